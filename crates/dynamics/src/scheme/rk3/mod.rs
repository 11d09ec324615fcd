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

mod correction;
mod fine_force;
mod limiter;
mod mixing;
mod prediction;
mod stages;
mod theta;

use std::f64::consts::TAU;

use gea_input::Result;
use gea_mesh::{CellTable, FaceField, FaceTable, Field};
use gea_physics::settings::Rk3Settings;
use gea_simd::Real;

use self::fine_force::FineForce;
use self::limiter::Limiter;
use self::stages::Stage;
use self::theta::Theta;
use super::Measures;
use super::fluid::Fluid;
use super::simulation::{Advanced, Equipment, Stepper};
use crate::fv::{Cell, Cursor, Interpolator, RunFluxes};
use crate::linear::{Medium, PressureSolver};
use crate::physics::{Motion, State};

/// The default Courant number. Fifth-order advection is stable to 1.43.
pub const COURANT: f64 = gea_physics::defaults::RK3.courant;
/// The default relative residual of a solve. What it leaves is corrected by the next.
const TOLERANCE: f64 = gea_physics::defaults::RK3.pressure_tolerance;

/// The least α - ½ that is stable in a wind, once a step is long for the wind or for sound as deep as the domain.
const LEAST_EXCESS: f64 = 0.04;

pub struct Rk3<V, const D: usize> {
    /// α.
    implicit_weight: f64,
    /// The Courant number of sound in a second, in the thinnest cell.
    acoustic_rate: f64,
    solver: PressureSolver<V, D>,
    force: FineForce<D>,
    theta: Theta<D>,
    limiter: Option<Limiter>,
    /// Makes the velocity on the faces.
    momentum: Interpolator<D>,
    /// See [`Totals`](prediction::Totals).
    fluxes: RunFluxes<7>,
    /// 1 / (ρ̄θ̄V), which turns a sum of q into a rate.
    inverse_capacity: CellTable,
    inverse_face_rho_theta: FaceTable,
    /// After the first half of the waves, and after the first stage. See also [`Self::predicted`].
    start: Stage<D>,
    third: Stage<D>,
    /// After the second stage: the air, and its χ and p′.
    middle: State<D>,
    middle_scalars: [Field; 2],
    /// The ρ′ on which gravity acts: at the old pressure, since the solve adds the weight of any compression.
    buoyant: Field,
    /// The unknowns of the implicit mixing.
    increments: Motion<D>,
    /// x, where the change of pressure is Δt ρ̄θ̄ x, and the coefficient of x in its equation.
    unknown: Field,
    compressibility: Field,
    /// qⁿ⁺¹ were the pressure not to change.
    trial_flux: FaceField,
    /// Receives qⁿ⁺¹, and is then swapped with the flow's.
    next_flux: FaceField,
    /// For the scalars alone: the mass flux that goes with qⁿ, and that of the rest.
    mass_flux: [FaceField; 2],
}

/// What a step is made with.
#[derive(Clone, Copy)]
struct Step {
    /// Δt.
    length: f64,
    /// Whether diffusion and drag are implicit along the columns.
    is_stiff: bool,
    /// The least and the greatest θ at its start.
    theta_range: [f64; 2],
    /// The share of the change of pressure that accelerates the air.
    pressure_weight: f64,
    /// The share of the change of flux that moves the air.
    flux_weight: f64,
    /// The share of Δt² ∇x that moves the air: the product of those two, and a little more.
    acoustic_weight: f64,
}

impl<V: Real, const D: usize> Stepper<V, D> for Rk3<V, D> {
    fn advance(&mut self, fluid: &mut Fluid<V, D>, survey: &Measures, time: f64, length: f64) -> Result<Advanced> {
        let step = self.plan(fluid, survey, length);

        // The first half of the waves.
        self.lift(fluid, step);
        fluid.update_sources(&fluid.flow.state, time);
        self.force.update(fluid, &self.buoyant, fluid.flow.state.motion.velocity());
        self.accelerate(fluid, step);

        // Advection by qⁿ, with diffusion and sources at the middle of the step.
        self.first_stage(fluid, step);
        self.second_stage(fluid, step);
        fluid.mix(&self.middle);
        fluid.update_sources(&self.middle, time + length / 2.0);
        let income = self.third_stage(fluid, step);

        // The second half of the waves.
        self.force.update(fluid, &self.buoyant, self.predicted().velocity);
        fluid.openings.radiate(fluid, &self.buoyant, survey, length);
        let iterations = self.solve_pressure(fluid, step)?;
        let income = income + self.correct(fluid, step);

        std::mem::swap(&mut fluid.flow.flux, &mut self.next_flux);
        let income = income + fluid.openings.follow_faces(fluid).inspect(|_| self.refresh(fluid)).unwrap_or_default();
        self.end_step(fluid, step);
        Ok(Advanced { iterations, income })
    }

    fn refresh(&self, fluid: &Fluid<V, D>) {
        self.theta.refresh(fluid);
    }
}

impl<V: Real, const D: usize> Rk3<V, D> {
    /// Collective.
    pub fn new(fluid: &Fluid<V, D>, settings: Rk3Settings, equipment: Equipment) -> Result<Self> {
        let (grid, reference, model) = (&fluid.grid, &fluid.reference, equipment.model);
        let (background, gas) = (&model.background, model.background.gas);
        let mobility = |z| background.at(z).density * background.theta(z).powi(2);
        let compressibility = |z| mobility(z) / (gas.gamma * gas.gas_constant * background.at(z).temperature);
        let medium = Medium { compressibility: &compressibility, mobility: &mobility };
        let acoustic_rate = |cell: Cell<f64, D>| {
            let nearest = cell.sides().map(|side| side.delta().length()).fold(f64::INFINITY, f64::min);
            (gas.gamma * gas.gas_constant * cell.get(&reference.temperature)).sqrt() / nearest
        };
        let [acoustic_rate] = grid.world().max([Cell::all(grid).map(acoustic_rate).fold(0.0, f64::max)]);
        let theta = Theta::new(fluid, model, settings.theta_limiter);
        Ok(Self {
            implicit_weight: settings.implicit_weight,
            acoustic_rate,
            solver: equipment.pressure_solver(medium, TOLERANCE)?,
            force: FineForce::new(grid),
            limiter: settings.theta_limiter.then(|| Limiter::new(grid, &theta.field)),
            theta,
            momentum: Interpolator::new(grid, model.advection.clone(), D),
            fluxes: RunFluxes::new(grid),
            inverse_capacity: reference.rho_theta.map(f64::recip).times(&grid.cell.inverse_volume),
            inverse_face_rho_theta: reference.face_rho_theta.map(f64::recip),
            start: Stage::new(grid),
            third: Stage::new(grid),
            middle: State::new(grid),
            middle_scalars: [grid.field(), grid.field()],
            buoyant: grid.field(),
            increments: Motion::new(grid),
            unknown: grid.field(),
            compressibility: grid.field(),
            trial_flux: grid.face_field(),
            next_flux: grid.face_field(),
            mass_flux: [grid.face_field(), grid.face_field()],
        })
    }

    /// Chooses the weights of the new time level.
    ///
    /// With the weights 2α - ½ and ½, and α² in all, sound is damped as if both were α. But the air is moved by a
    /// centred flux, and an error in the pressure is a gradient that the solve removes, so all else is second order.
    /// Steps that are long for sound, or for a parcel's oscillation, get a little more damping, which falls as Δt².
    fn plan(&self, fluid: &Fluid<V, D>, survey: &Measures, length: f64) -> Step {
        let how_long = |phase_squared: f64| phase_squared / (1.0 + phase_squared);
        let (sound, buoyancy) =
            (how_long((self.acoustic_rate * length).powi(2)), how_long(survey.stratification * length * length));
        let deep_sound = how_long((TAU * fluid.limits.sound_speed * length / fluid.limits.depth).powi(2));
        let least = LEAST_EXCESS * deep_sound.max((3.5 * survey.advection_rate * length).min(1.0));
        // The sound of a sudden start is taken out before the steps grow long.
        let excess = (self.implicit_weight - 0.5).max(least).max(0.5 * survey.settling) * sound;
        let (pressure_weight, flux_weight) = (0.5 + 2.0 * excess + 0.5 * buoyancy, 0.5 + 0.03 * buoyancy);
        // Without the second term, the errors of a loose solve could feed a flux that changes sign at every step.
        let margin = (excess * excess + 0.015 * sound) * (1.0 - buoyancy);
        Step {
            length,
            is_stiff: fluid.limits.is_stiff(survey, length),
            theta_range: survey.theta,
            pressure_weight,
            flux_weight,
            acoustic_weight: pressure_weight * flux_weight + margin,
        }
    }

    fn end_step(&self, fluid: &Fluid<V, D>, step: Step) {
        let [mass_flux, rest] = &self.mass_flux;
        if !fluid.flow.scalars.is_empty() {
            mass_flux.add_scaled(rest, 1.0);
        }
        fluid.end_step(mass_flux, step.length, step.is_stiff);
        fluid.mirror_inverse_theta(&self.theta.field);
    }
}
