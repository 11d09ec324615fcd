//! The second half of the waves, which is implicit: the equation for the change of pressure.
//!
//! The change is δp = Δt ρ̄θ̄ x. Its gradient and the weight of the air that it compresses then make one term,
//! -ρ̄θ̄ ∇x, and the equation for x is symmetric. With the actual air's p and ρ, and the weights of a [`Step`],
//!
//! (ρ̄θ̄)² x / γp - w_a Δt² ∇·((ρ̄θ̄)² ∇x / ρ) = ρ̄θ̄ (p̂ - p) / (γp Δt) - w_q ∇·(q̂ - qⁿ),
//!
//! where p̂ is the pressure of the predicted energy, and q̂ the trial flux.

use gea_input::Result;
use gea_mesh::{FaceField, FaceTable, Field, Halo};
use gea_parallel::Phase;
use gea_physics::defaults;
use gea_physics::thermodynamics::Air;
use gea_simd::{Real, widen};

use super::fine_force::FineForce;
use super::stage::Predicted;
use super::step::Step;
use crate::environment::Environment;
use crate::fv::{Cell, KnownFaces, Position, Side, each_cell, each_face, each_run, each_side};
use crate::linear::{Equation, Guess, Medium, PressureSolver, Setting};
use crate::model::Model;
use crate::state::Prognostic;
use crate::terms::Terms;

pub struct PressureEquation<const D: usize> {
    pub solver: PressureSolver<D>,
    /// x.
    pub unknown: Field,
    inverse_face_rho_theta: FaceTable,
    /// In moist air, h/g for the thinnest cell (s²). What a solve leaves compresses the air, and in a cloud that makes a
    /// buoyancy, which in a step undoes gΔt²/h of it. So the tolerance must be under the inverse of that.
    cloudy_tolerance: f64,
}

/// What the second half of the waves works from.
#[derive(Clone, Copy)]
pub struct SecondHalf<'a, const D: usize> {
    pub step: Step<'a, D>,
    pub terms: &'a Terms<D>,
    pub predicted: &'a Predicted<D>,
    /// See [`Skewness`](super::irregular::Skewness).
    pub skew_flux: &'a FaceField,
    /// The ρ′ on which gravity acts: at the old pressure, since the solve adds the weight of any compression.
    pub buoyant: &'a Field,
    /// Of the old pressure, and of gravity on that.
    pub force: &'a FineForce<D>,
}

impl<const D: usize> PressureEquation<D> {
    /// Collective.
    pub fn new(env: &Environment<D>, model: &Model, setting: Setting<D>) -> Result<Self> {
        let background = &model.background;
        let mobility = |z| background.at(z).density * background.theta(z).powi(2);
        let compressibility = |z| mobility(z) / env.gas.sound_speed_squared(background.at(z).temperature);
        let tolerance = model.case.numerics.pressure_tolerance.unwrap_or(defaults::RK3.pressure_tolerance);
        let medium = Medium { compressibility: &compressibility, mobility: &mobility };
        let thinnest = env.grid.cell.inverse_width.iter().copied().map(widen).fold(0.0, f64::max);
        let [acceleration] = env.grid.world().max([env.gas.gravity * thinnest]);
        Ok(Self {
            cloudy_tolerance: if model.is_moist() { acceleration.recip() } else { f64::INFINITY },
            solver: PressureSolver::new(setting, medium, tolerance)?,
            unknown: env.grid.field(),
            inverse_face_rho_theta: env.base.face_rho_theta.map(f64::recip),
        })
    }

    /// Finds x, and returns q̂ and the iterations taken. The last step's x would be no better a
    /// guess than zero, as sound changes its sign at every long step. Collective.
    pub fn solve(&mut self, half: SecondHalf<D>, state: &Prognostic<D>) -> Result<(FaceField, u32)> {
        let (step, env, openings) = (half.step, half.step.env, &half.terms.openings);
        let (phase, tau) = (env.grid.phase(Phase::Energy), step.acoustic_weight.sqrt() * step.length);
        let (mut trial, mut compressibility, mut b, mut known) =
            (env.grid.work_faces(), env.grid.work(), env.grid.work(), KnownFaces::default());
        each_run!(env.grid, |run| {
            each_face!(in run, known.pass(run), |side| {
                side.set_outward(&mut trial, half.trial_flux(side, state, &self.inverse_face_rho_theta));
            });
            each_cell!(in run, |cell| {
                let mut change = V::zero();
                each_side!(cell, |side| change += side.outward(&trial) - side.outward(&state.flux));
                let (pressure, rho_theta) = (cell.get(&state.pressure), cell.get(&env.base.rho_theta));
                let softness = rho_theta / env.gas.bulk_modulus(env.base.air(cell).background_pressure() + pressure);
                let imbalance = half.predicted_pressure(cell) - pressure;
                let right_side = imbalance * softness * cell.volume() * step.length.recip() - change * step.flux_weight;
                let leak = openings.admittance_of(cell) * (step.flux_weight * step.length);
                cell.set(&mut b, right_side * tau.powi(-2));
                cell.set(&mut compressibility, (softness + leak) * rho_theta);
            });
        });
        drop(phase);
        let (leak, mobility) = (openings.leak_rate * step.flux_weight * step.length, Some(&half.predicted.mobility));
        let equation = Equation { tau, leak, compressibility: &compressibility, mobility };
        self.solver.limit_tolerance(self.cloudy_tolerance / (step.length * step.length));
        let iterations = self.solver.solve(equation, b, (&mut self.unknown, Guess::Zero), Halo::Wide)?;
        env.boundaries.pressure(Halo::Wide, &mut self.unknown);
        Ok((trial, iterations))
    }
}

impl<const D: usize> SecondHalf<'_, D> {
    /// q̂, which is qⁿ⁺¹ were the pressure not to change. It is rebuilt from the cells' velocity, so that the two
    /// cannot drift apart.
    #[inline(always)]
    fn trial_flux<V: Real>(self, side: Side<V, D>, state: &Prognostic<D>, inverse_rho_theta: &FaceTable) -> V {
        let (Self { step, terms, predicted, .. }, env) = (self, self.step.env);
        let force = terms.curvature.force(env.gas.gravity, &state.pressure, self.buoyant);
        let response = side.mean(&predicted.mobility) * side.get(inverse_rho_theta) * (step.length / 2.0);
        let mut flux = side.fine_flux(&predicted.velocity);
        if const { !V::STRUCTURED } && !side.cell.is_structured() {
            flux += side.outward(self.skew_flux);
        }
        flux * side.get(&env.base.face_rho_theta)
            + self.force.on_side(side, force) * response
            + terms.openings.outflow(side, side.cell.get(&state.pressure))
    }

    /// p̂′, once the force has changed the kinetic energy.
    #[inline(always)]
    fn predicted_pressure<V: Real>(self, cell: Cell<V, D>) -> V {
        let (predicted, background) = (self.predicted, self.step.env.base.air(cell));
        let response = (background.background_density + cell.get(self.buoyant)).recip() * (self.step.length / 2.0);
        let kinetic = (cell.get(&predicted.velocity) + self.force.on_cell(cell) * response).kinetic();
        let air = Air { density_perturbation: cell.get(&predicted.density), kinetic, ..background };
        air.pressure_at_energy(cell.get(&predicted.energy))
    }
}
