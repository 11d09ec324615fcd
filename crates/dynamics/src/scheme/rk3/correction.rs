//! The second half of the waves: the change of pressure, and what it does to the predicted air.
//!
//! The change is δp = Δt ρ̄θ̄ x. Its gradient and the weight of the air that it compresses then make one term,
//! -ρ̄θ̄ ∇x, and the equation for x is symmetric. With the actual air's p and ρ, and the weights of a [`Step`],
//!
//! (ρ̄θ̄)² x / γp - acoustic Δt² ∇·((ρ̄θ̄)² ∇x / ρ) = ρ̄θ̄ (p̂ - p) / (γp Δt) - flux ∇·(q̂ - qⁿ),
//!
//! where p̂ is the pressure of the predicted energy, and q̂ the trial flux.

use std::slice::from_ref;

use gea_input::Result;
use gea_mesh::Halo;
use gea_mesh::part::Run;
use gea_parallel::Phase;
use gea_simd::Real;

use super::prediction::{Fluxes, Totals};
use super::{Rk3, Step};
use crate::fv::{Cell, Cursor, Side, Streams, Sweep, each_cell, each_side};
use crate::linear::Equation;
use crate::physics::Air;
use crate::scheme::fluid::{Fluid, Income};
use crate::scheme::force::Force;

impl<V: Real, const D: usize> Rk3<V, D> {
    /// Returns the iterations taken. The first guess is the last step's rate.
    pub(super) fn solve_pressure(&mut self, fluid: &Fluid<V, D>, step: Step) -> Result<u32> {
        let (flow, predicted, tau) = (&fluid.flow, self.predicted(), step.acoustic_weight.sqrt() * step.length);
        let phase = fluid.grid.phase(Phase::Energy);
        let force = Force::new(fluid, &self.buoyant);
        let streams = Streams::default().wide(predicted.velocity).near(&self.force.cells).faces::<D>(&flow.flux);
        let streams = streams.near([&flow.pressure, &self.buoyant, predicted.mobility]).faces::<D>(&self.trial_flux);
        let streams = streams.own([predicted.energy, predicted.density, &flow.pressure_rate]);
        let streams = streams.own([&self.unknown, &self.compressibility]).owned(&self.solver.right_side);
        let fluxes = |run: &Run| {
            self.fluxes.fill(
                &fluid.grid,
                run,
                0,
                #[inline(always)]
                |side| side.set_outward(&self.trial_flux, self.trial_flux(fluid, side, force, step)),
            )
        };
        self.fluxes.forget();
        each_cell!(fluid.grid, streams, Sweep::default().before(&fluxes), |cell| {
            let mut change = V::zero();
            each_side!(cell, |side| change += side.outward(&self.trial_flux) - side.outward(&flow.flux));
            let (pressure, rho_theta) = (cell.get(&flow.pressure), cell.get(&fluid.reference.rho_theta));
            let background = fluid.reference.air(cell);
            let stiffness = (background.background_pressure() + pressure) * background.gas.gamma;
            let (softness, imbalance) = (rho_theta / stiffness, self.predicted_pressure(fluid, cell, step) - pressure);
            let right_side = imbalance * softness * cell.volume() * step.length.recip() - change * step.flux_weight;
            let leak = fluid.openings.admittance_of(cell) * (step.flux_weight * step.length);
            cell.set(&self.solver.right_side, right_side * tau.powi(-2));
            cell.set(&self.compressibility, (softness + leak) * rho_theta);
            cell.set(&self.unknown, cell.get(&flow.pressure_rate) * cell.get(&self.inverse_capacity) * cell.volume());
        });
        drop(phase);
        let mobility = self.start.fields().inverse_theta;
        let leak = fluid.openings.leak_rate * step.flux_weight * step.length;
        let equation = Equation { tau, leak, compressibility: Some(&self.compressibility), mobility: Some(mobility) };
        let iterations = self.solver.solve(equation, &self.unknown, Halo::Wide)?;
        fluid.boundaries.mirror(Halo::Wide, |ghost| ghost.pressure(&self.unknown));
        Ok(iterations)
    }

    /// q̂. It is rebuilt from the cells' velocity, so that the two cannot drift apart.
    #[inline(always)]
    fn trial_flux(&self, fluid: &Fluid<V, D>, side: Side<V, D>, force: Force, step: Step) -> V {
        let predicted = self.predicted();
        let response = side.mean(predicted.mobility) * side.get(&self.inverse_face_rho_theta) * (step.length / 2.0);
        side.fine_flux(predicted.velocity) * side.get(&fluid.reference.face_rho_theta)
            + self.force.on_side(side, force) * response
            + fluid.openings.outflow(side, side.cell.get(&fluid.flow.pressure))
    }

    /// p̂′, once the force has changed the kinetic energy.
    #[inline(always)]
    fn predicted_pressure(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>, step: Step) -> V {
        let (predicted, background) = (self.predicted(), fluid.reference.air(cell));
        let response = (background.background_density + cell.get(&self.buoyant)).recip() * (step.length / 2.0);
        let kinetic = (cell.get(predicted.velocity) + self.force.on_cell(cell) * response).kinetic();
        let air = Air { density_perturbation: cell.get(predicted.density), kinetic, ..background };
        air.pressure_at_energy(cell.get(predicted.energy))
    }

    /// Puts the end of the step into the flow, and qⁿ⁺¹ into [`Self::next_flux`].
    pub(super) fn correct(&self, fluid: &Fluid<V, D>, step: Step) -> Income {
        let (flow, predicted, [density, motion]) = (&fluid.flow, self.predicted(), fluid.flow.state.fields());
        let _phase = fluid.grid.phase(Phase::Correction);
        let streams = Streams::default().wide([&self.unknown, predicted.inverse_theta]).near(predicted.velocity);
        let streams = streams.near(&self.force.cells).near([&flow.pressure, predicted.mobility]).own(flow.state.iter());
        let streams = streams.own([predicted.energy, predicted.density, &self.buoyant, &flow.pressure_rate]);
        let streams = streams.faces::<D>(&flow.flux).faces::<D>(&self.trial_flux).faces::<D>(&self.next_flux);
        let results = [density, motion, from_ref(&flow.pressure_rate), from_ref(&self.theta.field)];
        let fluxes = |run: &Run| {
            self.fluxes.fill(
                &fluid.grid,
                run,
                D + 2,
                #[inline(always)]
                |side| self.correct_face(fluid, side, step),
            )
        };
        self.fluxes.forget();
        each_cell!(
            fluid.grid,
            streams.own([&self.theta.field]),
            Sweep::sharing(Halo::Wide, results).before(&fluxes),
            |cell| { self.correct_cell(fluid, cell, step) }
        );
        fluid.openings.income(&fluid.grid, step.length, &|_| (), |side| {
            let (_, fluxes) = self.new_fluxes(fluid, side, step);
            Income { mass: fluxes.mass, energy: fluxes.energy }
        })
    }

    #[inline(always)]
    fn correct_face(&self, fluid: &Fluid<V, D>, side: Side<V, D>, step: Step) {
        let (next, Fluxes { mass, energy, velocity, .. }) = self.new_fluxes(fluid, side, step);
        self.set_fluxes(side, Totals { mass, energy, momentum: velocity * mass });
        side.set_outward(&self.next_flux, next);
        if !fluid.flow.scalars.is_empty() {
            side.set_outward(&self.mass_flux[1], mass);
        }
    }

    #[inline(always)]
    fn correct_cell(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>, step: Step) {
        let (flow, predicted, background) = (&fluid.flow, self.predicted(), fluid.reference.air(cell));
        let (old_velocity, Totals { mass, energy, momentum }) =
            (cell.get(flow.state.motion.velocity()), self.totals(cell));
        let (per_volume, rho_theta) = (cell.inverse_volume() * step.length, cell.get(&fluid.reference.rho_theta));
        let impulse = (cell.get(predicted.velocity) - old_velocity)
            * (background.background_density + cell.get(&self.buoyant))
            + self.force.on_cell(cell) * (step.length / 2.0)
            - cell.fine_gradient(&self.unknown, rho_theta, &fluid.reference.face_rho_theta)
                * (step.pressure_weight * step.length * step.length)
            - (momentum - old_velocity * mass) * per_volume;
        let air = Air { density_perturbation: cell.get(predicted.density) - mass * per_volume, ..background };
        let velocity = old_velocity + impulse * air.density().recip();
        let air =
            Air { kinetic: velocity.kinetic(), ..air }.with_energy(cell.get(predicted.energy) - energy * per_volume);
        flow.state.set(cell, air, velocity);
        // From the air as it is stored, so that a restart finds the same bits.
        let stored = Air { enthalpy_perturbation: air.enthalpy_perturbation + air.kinetic - air.kinetic, ..air };
        cell.set(&self.theta.field, fluid.reference.inverse_theta_of(cell, stored));
        cell.set(&flow.pressure_rate, cell.get(&self.unknown) * rho_theta);
    }

    /// qⁿ⁺¹, and what is carried by the difference between the step's mean flux and qⁿ. That is O(Δt), so
    /// values of a low order suffice. The change of pressure also does work on the whole flux.
    #[inline(always)]
    fn new_fluxes<W: Real>(&self, fluid: &Fluid<V, D>, side: Side<W, D>, step: Step) -> (W, Fluxes<W, D>) {
        let (reference, predicted, x) = (&fluid.reference, self.predicted(), &self.unknown);
        let (old, change) = (side.outward(&fluid.flow.flux), side.cell.get(x) * side.cell.get(&reference.rho_theta));
        let trial = side.outward(&self.trial_flux) + fluid.openings.admittance(side) * change * step.length;
        let push = self.solver.flux(side, x) * side.mean(predicted.mobility) * (step.length * step.length);
        let rest = (trial - old) * step.flux_weight - push * step.acoustic_weight;

        let per_pressure = side.get(&reference.face_inverse_pressure);
        let pressure = side.mean(&fluid.flow.pressure) * per_pressure;
        let working = side.fine_mean(x) * side.get(&reference.face_rho_theta) * per_pressure;
        let work = (old + rest) * working * (reference.gas.kappa * step.pressure_weight * step.length);
        let values = (side.mean(predicted.velocity), self.theta.bounded_on_face(side, predicted.inverse_theta, rest));
        let rho_theta = rest * (reference.gas.compression(pressure) + 1.0);
        (
            trial - push * step.pressure_weight,
            Fluxes::new(fluid, side, rho_theta, values, rest * (pressure + 1.0) + work),
        )
    }
}
