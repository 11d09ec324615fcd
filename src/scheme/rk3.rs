//! `rk3`: three Runge-Kutta stages at the flow's own time step, with one implicit solve for sound.
//!
//! Every stage starts again from time n, over Δt/3, Δt/2 and Δt. The first two only have to bring the
//! state to the middle of the step, at first order and with stable advection. So they advect with the old
//! mass flux, hold every other term at time n, and need no solve.
//!
//! The last stage evaluates everything at that middle. It updates mass and total energy in flux form with
//! one mass flux, ā = α m_new + (1 - α) m_old, so they are conserved however loosely the pressure is solved.

use super::Survey;
use super::fluid::{Fluid, Income};
use super::force::Force;
use super::simulation::{Advanced, Stepper};
use crate::case::Rk3Settings;
use crate::error::Result;
use crate::fv::{Cell, Cursor, Grid, Side, Sweep, each_cell, each_side};
use crate::linear::{Equation, Multigrid, Petsc, PressureSolver};
use crate::mesh::{FaceField, Field, Reach};
use crate::parallel::Phase;
use crate::physics::{Air, Motion, State};
use crate::simd::{Real, Vector};

/// The default Courant number. Fifth-order advection is stable to 1.43.
pub const COURANT: f64 = 1.2;
/// The default relative residual of a solve. What it leaves is corrected by the next.
const TOLERANCE: f64 = 1e-2;

pub struct Rk3<V, const D: usize> {
    /// α.
    weight: f64,
    solver: PressureSolver<V, D>,
    /// In the early stages, the force (N) and power (W) of the terms that are held. In the last, ρu in
    /// advective form without pressure and gravity, and (ρe)′, both as the old mass flux leaves them.
    work: Motion<D>,
    /// After the first stage.
    third: Motion<D>,
    /// After the second.
    middle: State<D>,
    /// The force of pressure and gravity; on a skewed mesh only.
    cell_force: [Field; D],
    /// Receives m_new, and is then swapped with the flow's.
    other_flux: FaceField,
}

impl<V: Real, const D: usize> Stepper<V, D> for Rk3<V, D> {
    fn advance(&mut self, fluid: &mut Fluid<V, D>, _: &Survey, time: f64, step: f64) -> Result<Advanced> {
        fluid.begin_step();
        fluid.force(&fluid.flow.state, time);
        self.first_stage(fluid, step);
        self.second_stage(fluid, step);

        fluid.mix(&self.middle);
        fluid.force(&self.middle, time + step / 2.0);
        self.predict(fluid, step);
        self.measure_imbalance(fluid, step);
        let equation = Equation { tau: self.weight * step, compressibility: None, mobility: None };
        let iterations = self.solver.solve(equation, &fluid.flow.pressure_rate)?;
        self.update(fluid, step);

        let income = self.income(fluid, step);
        self.keep_flux(fluid);
        fluid.end_step(&self.other_flux, step);
        Ok(Advanced { iterations, income })
    }
}

impl<V: Real, const D: usize> Rk3<V, D> {
    pub fn new(
        grid: &Grid<V, D>,
        settings: Rk3Settings,
        petsc: &Petsc,
        multigrid: Multigrid<V, D>,
        tolerance: Option<f64>,
    ) -> Result<Self> {
        Ok(Self {
            weight: settings.implicit_weight,
            solver: PressureSolver::new(petsc, multigrid, tolerance.unwrap_or(TOLERANCE))?,
            work: Motion::new(grid),
            third: Motion::new(grid),
            middle: State::new(grid),
            cell_force: grid.vector_field_if(grid.skewed),
            other_flux: grid.face_field(),
        })
    }

    /// Evaluates the terms that are held, and advances to Δt/3.
    fn first_stage(&self, fluid: &Fluid<V, D>, step: f64) {
        let (flow, state) = (&fluid.flow, &fluid.flow.state);
        let _phase = fluid.grid.phase(Phase::Advection, 7 + 4 * D + D * D);
        let (force, face_values) = (Force::new(fluid, &state.density), fluid.face_values(&state.motion));
        each_cell!(fluid.grid, Sweep::sharing(Reach::Wide, &[self.third.fields()]).before(&face_values), |cell| {
            let (diffusion, (source, power)) = (fluid.mixing.diffusion(cell, state), fluid.sources.at(cell));
            let force = force.on_cell(cell) + source;
            let power = (power + cell.get(&flow.pressure_rate)) * cell.volume() - fluid.lifting(cell);
            let held = (diffusion.force + force * cell.volume(), diffusion.heat + diffusion.work + power);
            let (velocity, enthalpy) = Self::advected(fluid, cell, &state.motion, held, step / 3.0);
            self.work.set(cell, held.0, held.1);
            self.third.set(cell, velocity, enthalpy);
        });
        fluid.mirror_motion(&self.third);
    }

    /// Advances to Δt/2.
    ///
    /// The density, on which gravity will act, goes only 1 - α of the step. The flux that lifts the air
    /// stands at α; with the two placed evenly about the middle, α damps sound but not gravity waves.
    fn second_stage(&self, fluid: &Fluid<V, D>, step: f64) {
        let _phase = fluid.grid.phase(Phase::Advection, 7 + 5 * D);
        let (face_values, share) = (fluid.face_values(&self.third), 2.0 * (1.0 - self.weight));
        each_cell!(fluid.grid, Sweep::sharing(Reach::Wide, &self.middle.fields()).before(&face_values), |cell| {
            let (velocity, enthalpy) = Self::advected(fluid, cell, &self.third, self.work.get(cell), step / 2.0);
            let (old, kinetic) = (fluid.air(cell), velocity.kinetic());
            let pressure = old.pressure_perturbation() + cell.get(&fluid.flow.pressure_rate) * (step / 2.0);
            let mut air = Air { enthalpy_perturbation: enthalpy - kinetic, kinetic, ..old }.with_pressure(pressure);
            air.density_perturbation =
                old.density_perturbation + (air.density_perturbation - old.density_perturbation) * share;
            self.middle.set(cell, air, velocity);
        });
        fluid.mirror(&self.middle);
    }

    /// u and H′ after `tau`, under the `held` terms and the advection of `motion`.
    #[inline(always)]
    fn advected(
        fluid: &Fluid<V, D>,
        cell: Cell<V, D>,
        motion: &Motion<D>,
        held: (Vector<V, D>, V),
        tau: f64,
    ) -> (Vector<V, D>, V) {
        let (advection, (velocity, enthalpy)) = (fluid.advection(cell, motion), fluid.flow.state.motion.get(cell));
        let response = cell.inverse_volume() * tau / fluid.air(cell).density();
        (velocity + (held.0 - advection.momentum) * response, enthalpy + (held.1 - advection.enthalpy) * response)
    }

    /// Applies, over the whole step, the terms that do not depend on the new flux or pressure.
    fn predict(&self, fluid: &Fluid<V, D>, step: f64) {
        let (grid, middle) = (&fluid.grid, &self.middle);
        let _phase = grid.phase(Phase::Momentum, 5 + 4 * D + D * D);
        let (force, face_values) = (Force::new(fluid, &middle.density), fluid.face_values(&middle.motion));
        let results = [&self.work.velocity()[..], grid.if_skewed(&self.cell_force)];
        each_cell!(grid, Sweep::sharing(Reach::Near, &results).before(&face_values), |cell| {
            let (diffusion, (source, power)) = (fluid.mixing.diffusion(cell, middle), fluid.sources.at(cell));
            let (advection, old, per_volume) =
                (fluid.advection(cell, &middle.motion), fluid.air(cell), cell.inverse_volume() * step);
            let own_energy = cell.get(middle.motion.enthalpy()) + cell.get(&fluid.reference.static_energy);
            let outflow = advection.enthalpy + fluid.lifting(cell) + advection.mass * own_energy;
            let momentum = cell.get(fluid.flow.state.motion.velocity()) * old.density();
            self.work.set(
                cell,
                momentum + (diffusion.force - advection.momentum) * per_volume + source * step,
                old.energy_perturbation() + (diffusion.heat + diffusion.work - outflow) * per_volume + power * step,
            );
            if cell.is_skewed() {
                cell.set(&self.cell_force, force.on_cell(cell));
            }
        });
        fluid.extend_to_outlets(self.work.velocity());
    }

    /// The right side of the pressure equation: how far ρRT would end from p were p not to change, over c².
    fn measure_imbalance(&self, fluid: &Fluid<V, D>, step: f64) {
        let (gas, force) = (fluid.reference.gas, Force::new(fluid, &self.middle.density));
        let scale = (gas.gamma() * gas.gas_constant * (self.weight * step).powi(2) * step).recip();
        let _phase = fluid.grid.phase(Phase::Energy, 6 + 3 * D);
        each_cell!(fluid.grid, |cell| {
            let mut carried = Carried::new();
            each_side!(cell, |side| self.carry(fluid, side, self.trial_flux(fluid, side, force, step), &mut carried));
            let (trial, _) = self.outcome(fluid, cell, carried, force.on_cell(cell), step);
            let imbalance = trial.pressure_perturbation() - cell.get(&fluid.flow.pressure);
            // The pressure is linear in the flux, with the c² of the enthalpy that the flux carries.
            let temperature = self.middle.air(cell, &fluid.reference).temperature();
            cell.set(&self.solver.right_side, imbalance * cell.volume() * scale / temperature);
        });
    }

    /// The same again with the change of pressure, into the flow.
    fn update(&self, fluid: &Fluid<V, D>, step: f64) {
        let (flow, force) = (&fluid.flow, Force::new(fluid, &self.middle.density));
        let _phase = fluid.grid.phase(Phase::Correction, 8 + 5 * D);
        let (rate, acting) = (&flow.pressure_rate, self.weight * step);
        each_cell!(fluid.grid, Sweep::sharing(Reach::Wide, &flow.state.fields()), |cell| {
            let mut carried = Carried::new();
            let cell_force = force.on_cell(cell) - cell.pressure_gradient(rate) * acting;
            each_side!(cell, |side| {
                let flux = self.trial_flux(fluid, side, force, step) - self.solver.flux(side, rate) * (acting * step);
                self.carry(fluid, side, flux, &mut carried);
                side.set_outward(&self.other_flux, flux);
            });
            let (air, velocity) = self.outcome(fluid, cell, carried, cell_force, step);
            flow.state.set(cell, air, velocity);
        });
    }

    /// m_new, were the pressure not to change. It is rebuilt from the cells' momentum, so that the two
    /// cannot drift apart.
    #[inline(always)]
    fn trial_flux(&self, fluid: &Fluid<V, D>, side: Side<V, D>, force: Force, step: f64) -> V {
        side.flux(self.work.velocity()) + force.on_side(side, &self.cell_force) * step + side.outward(&fluid.inflow)
    }

    /// Adds what leaves through a side whose m_new is `flux`. [`Self::predict`] has done the advection by
    /// m_old; the small rest of ā carries linear face values.
    #[inline(always)]
    fn carry<W: Real>(&self, fluid: &Fluid<V, D>, side: Side<W, D>, flux: W, sum: &mut Carried<W, D>) {
        let (old, motion) = (side.outward(&fluid.flow.mass_flux), &self.middle.motion);
        let rest = (flux - old) * self.weight;
        sum.old_mass += old;
        sum.mass += rest;
        sum.momentum += side.mean(motion.velocity()) * rest;
        sum.energy += (side.mean(motion.enthalpy()) + side.get(&fluid.reference.face_static_energy)) * rest;
    }

    /// The air and its velocity at the end of the step.
    #[inline(always)]
    fn outcome(
        &self,
        fluid: &Fluid<V, D>,
        cell: Cell<V, D>,
        out: Carried<V, D>,
        force: Vector<V, D>,
        step: f64,
    ) -> (Air<V>, Vector<V, D>) {
        let ((momentum, energy), per_volume) = (self.work.get(cell), cell.inverse_volume() * step);
        let density_perturbation = cell.get(&fluid.flow.state.density) - (out.old_mass + out.mass) * per_volume;
        let air = Air { density_perturbation, ..fluid.reference.air(cell) };
        let outflow = out.momentum + cell.get(self.middle.motion.velocity()) * out.old_mass;
        let velocity = (momentum + force * step - outflow * per_volume) * air.density().recip();
        (Air { kinetic: velocity.kinetic(), ..air }.with_energy(energy - out.energy * per_volume), velocity)
    }

    fn income(&self, fluid: &Fluid<V, D>, step: f64) -> Income {
        fluid.income(&self.middle, step, |side| {
            let mut rest = Carried::new();
            self.carry(fluid, side, side.outward(&self.other_flux), &mut rest);
            [rest.mass, rest.energy]
        })
    }

    /// Gives the flow m_new, and keeps ā for the scalars.
    fn keep_flux(&mut self, fluid: &mut Fluid<V, D>) {
        std::mem::swap(&mut fluid.flow.mass_flux, &mut self.other_flux);
        if !fluid.flow.scalars.is_empty() {
            self.other_flux.move_toward(&fluid.flow.mass_flux, self.weight);
        }
    }
}

/// Rates at which things leave a cell.
#[derive(Clone, Copy)]
struct Carried<V, const D: usize> {
    /// By m_old.
    old_mass: V,
    /// These three by ā - m_old.
    mass: V,
    momentum: Vector<V, D>,
    energy: V,
}

impl<V: Real, const D: usize> Carried<V, D> {
    #[inline(always)]
    fn new() -> Self {
        Self { old_mass: V::zero(), mass: V::zero(), momentum: Vector::zero(), energy: V::zero() }
    }
}
