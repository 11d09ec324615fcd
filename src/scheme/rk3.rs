//! `rk3`: three Runge-Kutta stages at the flow's own time step, with one implicit solve for sound.
//!
//! Every stage starts again from time n, over Δt/3, Δt/2 and Δt. The first two only have to bring the
//! state to the middle of the step, at first order and with stable advection. So they advect with the old
//! mass flux, hold every other term at time n, and need no solve.
//!
//! The last stage evaluates everything at that middle. It updates mass and total energy in flux form with
//! one mass flux, ā = α m_new + (1 - α) m_old, so they are conserved however loosely the pressure is solved.
//!
//! The change of pressure is δp = Δt ρθ x, with the background's ρθ. Its gradient and the weight of the
//! air that it compresses then make one term, -ρθ∇x, and the equation for x is symmetric:
//! (ρθ²/c²) x - (αΔt)² ∇·(ρθ² ∇x) = θ (ρRT - p) / (c² Δt), where ρRT is what the old pressure would leave.

use std::slice::from_ref;

use super::Survey;
use super::fluid::{Fluid, Income};
use super::force::Force;
use super::simulation::{Advanced, Equipment, Stepper};
use crate::case::Rk3Settings;
use crate::error::Result;
use crate::fv::{Cell, Cursor, Grid, Side, Streams, Sweep, each_cell, each_side};
use crate::linear::{Equation, Medium, PressureSolver};
use crate::mesh::{CellTable, FaceField, FaceTable, Field, Reach};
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
    /// x, and the background's ρθ.
    unknown: Field,
    rho_theta: CellTable,
    face_rho_theta: FaceTable,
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
        let iterations = self.solver.solve(equation, &self.unknown)?;
        self.update(fluid, step);

        let income = self.income(fluid, step);
        self.keep_flux(fluid);
        fluid.end_step(&self.other_flux, step);
        Ok(Advanced { iterations, income })
    }
}

impl<V: Real, const D: usize> Rk3<V, D> {
    pub fn new(grid: &Grid<V, D>, settings: Rk3Settings, equipment: Equipment) -> Result<Self> {
        let (background, gas) = (&equipment.model.background, equipment.model.background.gas);
        let rho_theta = |z| background.at(z).density * background.at(z).theta;
        let mobility = |z| rho_theta(z) * background.at(z).theta;
        let compressibility = |z| mobility(z) / (gas.gamma * gas.gas_constant * background.at(z).temperature);
        let medium = Medium { compressibility: &compressibility, mobility: &mobility };
        Ok(Self {
            unknown: grid.field(),
            rho_theta: grid.cell.height.map(rho_theta),
            face_rho_theta: grid.face.height.map(rho_theta),
            weight: settings.implicit_weight,
            solver: equipment.pressure_solver(medium, TOLERANCE)?,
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
        let _phase = fluid.grid.phase(Phase::Advection);
        let (force, face_values) = (Force::new(fluid, &state.density), fluid.face_values(&state.motion));
        let streams = fluid.tendency_streams(state).near([&flow.pressure, &state.density]).own([&flow.pressure_rate]);
        let streams = streams.own(self.work.fields()).own(self.third.fields());
        let sweep = Sweep::sharing(Reach::Wide, [self.third.fields()]).before(&face_values);
        each_cell!(fluid.grid, streams, sweep, |cell| {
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
    /// The density is the one on which gravity will act. It is taken at the old pressure, since the solve
    /// adds the weight of any compression. And it goes only 1 - α of the step: the flux that lifts the air
    /// stands at α, and with the two placed evenly about the middle, α damps sound but not gravity waves.
    fn second_stage(&self, fluid: &Fluid<V, D>, step: f64) {
        let (flow, gas) = (&fluid.flow, fluid.reference.gas);
        let _phase = fluid.grid.phase(Phase::Advection);
        let (face_values, share) = (fluid.face_values(&self.third), 2.0 * (1.0 - self.weight));
        let inverse_stiffness = (gas.gamma * gas.gas_constant).recip();
        let streams = Streams::default().wide(self.third.fields()).faces::<D>(&flow.mass_flux).own(self.work.fields());
        let streams = streams.own(flow.state.iter()).own([&flow.pressure, &flow.pressure_rate]).own(self.middle.iter());
        let sweep = Sweep::sharing(Reach::Wide, self.middle.fields()).before(&face_values);
        each_cell!(fluid.grid, streams, sweep, |cell| {
            let (velocity, enthalpy) = Self::advected(fluid, cell, &self.third, self.work.get(cell), step / 2.0);
            let enthalpy = enthalpy - self.further_lifting(fluid, cell) * (step / 2.0);
            let (old, compression) = (fluid.air(cell), cell.get(&flow.pressure_rate) * (step / 2.0));
            let new = Air { enthalpy_perturbation: enthalpy - velocity.kinetic(), ..old }
                .with_pressure(old.pressure_perturbation() + compression);
            let excess = old.pressure_perturbation() - cell.get(&flow.pressure) + compression * share;
            let change = (new.density_perturbation - old.density_perturbation) * share
                - excess * inverse_stiffness / old.temperature();
            cell.set(&self.middle.density, old.density_perturbation + change);
            self.middle.motion.set(cell, velocity, enthalpy);
        });
        fluid.mirror(&self.middle);
    }

    /// How much faster than at time n the first stage's wind lifts the background's h + gz (W/kg).
    /// Were that held too, gravity waves in a wind would slowly grow.
    #[inline(always)]
    fn further_lifting(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>) -> V {
        let (reference, mut sum) = (&fluid.reference, V::zero());
        each_side!(cell, |side| {
            if side.rise().is_some() {
                let faster = side.flux(self.third.velocity()) - side.flux(fluid.flow.state.motion.velocity());
                sum += faster * (side.get(&reference.face_static_energy) - cell.get(&reference.static_energy));
            }
        });
        sum * cell.inverse_volume()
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
        let _phase = grid.phase(Phase::Momentum);
        let (force, face_values) = (Force::new(fluid, &middle.density), fluid.face_values(&middle.motion));
        let results = [&self.work.velocity()[..], grid.if_skewed(&self.cell_force)];
        let streams = fluid.tendency_streams(middle).own(fluid.flow.state.iter()).own(self.work.fields());
        each_cell!(grid, streams, Sweep::sharing(Reach::Near, results).before(&face_values), |cell| {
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

    /// The right side of the pressure equation: how far ρRT would end from p were p not to change.
    /// The first guess is the last step's rate.
    fn measure_imbalance(&self, fluid: &Fluid<V, D>, step: f64) {
        let (gas, force) = (fluid.reference.gas, Force::new(fluid, &self.middle.density));
        let scale = (gas.gamma * gas.gas_constant * (self.weight * step).powi(2) * step).recip();
        let _phase = fluid.grid.phase(Phase::Energy);
        let streams = self.outcome_streams(fluid).own([&self.unknown]).owned(&self.solver.right_side);
        each_cell!(fluid.grid, streams, |cell| {
            let mut carried = Carried::new();
            each_side!(cell, |side| self.carry(fluid, side, self.trial_flux(fluid, side, force, step), &mut carried));
            let (trial, _) = self.outcome(fluid, cell, carried, force.on_cell(cell), step);
            let imbalance = trial.pressure_perturbation() - cell.get(&fluid.flow.pressure);
            // The pressure is linear in the flux, with the c² of the enthalpy that the flux carries.
            let temperature = self.middle.air(cell, &fluid.reference).temperature();
            let theta = trial.background_temperature * cell.get(&fluid.reference.inverse_exner);
            cell.set(&self.solver.right_side, imbalance * theta * cell.volume() * scale / temperature);
            cell.set(&self.unknown, cell.get(&fluid.flow.pressure_rate) / cell.get(&self.rho_theta));
        });
    }

    /// The same again with the change of pressure, into the flow.
    fn update(&self, fluid: &Fluid<V, D>, step: f64) {
        let (flow, force) = (&fluid.flow, Force::new(fluid, &self.middle.density));
        let _phase = fluid.grid.phase(Phase::Correction);
        let (x, acting, [density, motion]) = (&self.unknown, self.weight * step, flow.state.fields());
        let streams = self.outcome_streams(fluid).near([x]).own(motion).faces::<D>(&self.other_flux);
        let sweep = Sweep::sharing(Reach::Wide, [density, motion, from_ref(&flow.pressure_rate)]);
        each_cell!(fluid.grid, streams, sweep, |cell| {
            let (mut carried, mut fluxes) = (Carried::new(), [V::zero(); 6]);
            let cell_force = force.on_cell(cell) - cell.pressure_gradient(x) * (cell.get(&self.rho_theta) * acting);
            each_side!(cell, |side| {
                let correction = self.solver.flux(side, x) * side.get(&self.face_rho_theta) * (acting * step);
                let flux = self.trial_flux(fluid, side, force, step) - correction;
                self.carry(fluid, side, flux, &mut carried);
                fluxes[side.index] = flux;
            });
            let (air, velocity) = self.outcome(fluid, cell, carried, cell_force, step);
            each_side!(cell, |side| side.set_outward(&self.other_flux, fluxes[side.index]));
            flow.state.set(cell, air, velocity);
            cell.set(&flow.pressure_rate, cell.get(x) * cell.get(&self.rho_theta));
        });
    }

    /// The streams of [`Self::trial_flux`], [`Self::carry`] and [`Self::outcome`].
    fn outcome_streams(&self, fluid: &Fluid<V, D>) -> Streams {
        let (flow, work) = (&fluid.flow, &self.work);
        let streams = Streams::default()
            .near(self.middle.iter())
            .near(work.velocity())
            .near(&self.cell_force)
            .near([&flow.pressure]);
        streams.own([work.enthalpy(), &flow.state.density, &flow.pressure_rate]).faces::<D>(&flow.mass_flux)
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
