//! `rk3`: advection by three Runge-Kutta stages, between two halves of a step of the waves.
//!
//! With L the terms of sound and gravity waves and A the advection, a step is
//!
//! (1 - Δt L/2) Xⁿ⁺¹ = A (1 + Δt L/2) Xⁿ.
//!
//! In a uniform wind the two commute, so the step is stable whenever each of them is, at any Mach number.
//! Sound is implicit, with one solve. Buoyancy acts on air that has been lifted for half the step, which is
//! Verlet's method, and is stable while the waves' true frequency is under 2/Δt.
//!
//! The flux on a face is q = ρ̄θ̄ u·S, with the background's ρθ. Unlike the mass flux it is smooth where hot and
//! cold air meet. What it carries is χ = 1/θ, whole, so that the mass flux is qχ but for the compression of the air.
//! Mass, momentum and total energy are updated in flux form, so they are conserved however loosely the pressure is solved.

mod advection;
mod correction;
mod fine_force;
mod fluxes;
mod implicit;
mod irregular;
mod limiter;
mod prediction;
mod pressure;
mod stage;
mod step;
mod theta;
mod waves;

use gea_input::Result;
use gea_mesh::Field;
use gea_physics::settings::Rk3Settings;

use self::advection::{Advection, Start};
use self::correction::Correction;
use self::fine_force::FineForce;
use self::fluxes::RunFluxes;
use self::irregular::{Damping, Skewness};
use self::prediction::{LastStage, Prediction};
use self::pressure::{PressureEquation, SecondHalf};
use self::step::{Step, Weights};
use self::theta::Theta;
use crate::budget::Income;
use crate::environment::Environment;
use crate::fv::Interpolator;
use crate::linear::Setting;
use crate::model::Model;
use crate::scheme::{Advanced, Interval, TimeScheme};
use crate::state::{Prognostic, Stateful};
use crate::terms::{Span, Terms};

pub struct Rk3<const D: usize> {
    weights: Weights,
    advection: Advection<D>,
    equation: PressureEquation<D>,
    fluxes: RunFluxes<D>,
    /// The ρ′ on which gravity acts, in each half of the waves.
    buoyant: Field,
}

impl<const D: usize> TimeScheme<D> for Rk3<D> {
    fn advance(&mut self, interval: Interval<D>, state: &mut Prognostic<D>, terms: &mut Terms<D>) -> Result<Advanced> {
        let (step, env) = (self.weights.plan(interval), interval.env);
        terms.begin_step(interval, state)?;
        let mut prediction = self.predict(step, state, terms);
        let (iterations, mut supply) = self.correct(step, state, terms, &mut prediction)?;
        let Prediction { mass_flux, air, .. } = prediction;
        drop(air);
        if let Some(work) = terms.openings.follow_faces(env, state) {
            supply += work;
            self.refresh(env, state, terms);
        }
        let span = Span { start: step.time, length: step.length, is_stiff: step.is_stiff };
        if let Some(by_water) = terms.end_step(env, state, Some(&mass_flux), span) {
            supply += by_water;
            self.refresh(env, state, terms);
        }
        env.boundaries.rest(|ghosts| theta::mirror(ghosts, &mut self.advection.theta.field));
        terms.openings.admit_inverse_theta(env, &mut self.advection.theta.field);
        Ok(Advanced { iterations, supply })
    }

    fn refresh(&mut self, env: &Environment<D>, state: &Prognostic<D>, terms: &Terms<D>) {
        self.advection.theta.refresh(env, state, &terms.openings);
    }
}

impl<const D: usize> Rk3<D> {
    /// A (1 + Δt L/2) Xⁿ.
    fn predict(&mut self, step: Step<D>, state: &mut Prognostic<D>, terms: &mut Terms<D>) -> Prediction<D> {
        let (Self { advection, fluxes, buoyant, .. }, env) = (self, step.env);

        // 1. Half a step of the waves: qⁿ lifts and compresses the air, and pressure and gravity accelerate it.
        let mut lifted = waves::lift(step, state, &mut advection.theta, buoyant);
        let force = FineForce::new(env, &mut terms.curvature, &mut state.pressure, (buoyant, &state.air.velocity));
        let stage = waves::accelerate(step, state, terms, (&advection.theta, &mut lifted), &force);

        // 2. Advection by qⁿ for Δt/3, and for Δt/2, which gives the viscosity and the sources of the middle.
        let start = Start { step, state, lift: &lifted.lift };
        let third = advection.first_stage(start, &stage, &terms.openings);
        let mut middle = advection.second_stage(start, stage, third);
        if step.is_stiff {
            implicit::mix_to_middle(step, (state, &advection.theta.field), terms, &mut middle);
        }
        middle.close(env, &terms.openings, state);
        let limited = advection.theta.limit(step, &state.flux, &middle.inverse_theta, lifted.upwind);
        terms.mixing.update(env, &middle.air, &state.scalars);
        if step.is_stiff {
            terms.mixing.look_ahead((env, &mut terms.vertical), &middle.air, &state.scalars, step.length / 2.0);
        }

        // Then for Δt, in flux form.
        let last = LastStage { step, state, middle: &middle, force: &force, lift: &lifted.lift };
        let mut prediction = last.predict(limited, advection, (terms, fluxes), buoyant);
        if step.is_stiff {
            implicit::mix_to_end(last, &advection.theta.field, terms, &mut prediction, buoyant);
        }
        prediction.air.close(env, &terms.openings);
        prediction
    }

    /// (1 - Δt L/2) Xⁿ⁺¹ = the `prediction`. Returns the iterations taken, and the whole step's supply.
    fn correct(
        &mut self,
        step: Step<D>,
        state: &mut Prognostic<D>,
        terms: &mut Terms<D>,
        Prediction { air: predicted, mass_flux, skew_flux, supply }: &mut Prediction<D>,
    ) -> Result<(u32, Income)> {
        let Self { advection: Advection { theta, .. }, equation, fluxes, buoyant, .. } = self;

        // 3. The force of the old pressure, and of gravity on the predicted air, gives q̂; then the solve gives x.
        let force = FineForce::new(step.env, &mut terms.curvature, &mut state.pressure, (buoyant, &predicted.velocity));
        terms.openings.radiate(step.interval, state, buoyant);
        let half = SecondHalf { step, terms, predicted, skew_flux, buoyant, force: &force };
        let (trial, iterations) = equation.solve(half, state)?;

        // 4. δp corrects the flux and the momentum, and the change of flux moves mass, momentum and energy.
        let correction = Correction { half, equation, trial: &trial, slope: &theta.slope };
        *supply += correction.apply(fluxes, (state, &mut theta.field), mass_flux);
        Ok((iterations, *supply))
    }

    /// Collective.
    pub fn new(
        env: &Environment<D>,
        model: &Model,
        settings: Rk3Settings,
        solver: Setting<D>,
        (state, terms): (&Prognostic<D>, &Terms<D>),
    ) -> Result<Self> {
        let theta = Theta::new(env, model, settings.theta_limiter, state, &terms.openings);
        Ok(Self {
            weights: Weights::new(env, settings.implicit_weight),
            advection: Advection {
                momentum: Interpolator::new(&env.grid, vec![model.advection.clone(); D]),
                theta,
                damping: Damping::new(env),
                skewness: Skewness::new(env),
            },
            equation: PressureEquation::new(env, model, solver)?,
            fluxes: RunFluxes::new(&env.grid),
            buoyant: env.grid.field(),
        })
    }
}

/// It keeps nothing that does not follow from the prognostic state.
impl<const D: usize> Stateful for Rk3<D> {}
