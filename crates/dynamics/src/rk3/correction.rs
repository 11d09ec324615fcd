//! What the change of pressure δp = Δt ρ̄θ̄ x does to the predicted air.
//!
//! qⁿ⁺¹ = q̂ - w_p Δt² (ρ̄θ̄)² ∇x·S / ρ, and the momentum gains -w_p Δt² ρ̄θ̄ ∇x. Mass, momentum and energy are then
//! moved by the difference between the step's mean flux and qⁿ.

use gea_mesh::{FaceField, Field, Halo};
use gea_parallel::Phase;
use gea_physics::thermodynamics::Air;
use gea_simd::{Real, Vector};

use super::fluxes::{Conserved, RunFluxes};
use super::pressure::{PressureEquation, SecondHalf};
use super::theta::{self, bounded_on_face};
use crate::budget::{Income, Totals};
use crate::fv::{Cell, KnownFaces, Position, Side, each_cell, each_face, each_run};
use crate::state::Prognostic;

/// A solved pressure equation.
#[derive(Clone, Copy)]
pub struct Correction<'a, const D: usize> {
    pub half: SecondHalf<'a, D>,
    pub equation: &'a PressureEquation<D>,
    /// q̂.
    pub trial: &'a FaceField,
    /// ∂χ/∂z, where the layers are not level.
    pub slope: &'a Field,
}

impl<const D: usize> Correction<'_, D> {
    /// Brings `state` and its `inverse_theta` to the end of the step, but for the pressure itself. Adds to the
    /// `mass_flux`, if it is used, and returns what has come through the openings. Collective.
    pub fn apply(
        self,
        fluxes: &mut RunFluxes<D>,
        (state, inverse_theta): (&mut Prognostic<D>, &mut Field),
        mass_flux: &mut FaceField,
    ) -> Income {
        let (env, x, mut known) = (self.half.step.env, &self.equation.unknown, KnownFaces::default());
        let (_phase, mut next_flux) = (env.grid.phase(Phase::Correction), env.grid.work_faces());
        let mut more_mass = if mass_flux.is_used() { env.grid.work_faces() } else { FaceField::empty() };
        let Prognostic { air, pressure, pressure_rate, flux, .. } = state;
        each_run!(env.grid, share(Halo::Wide; air.density => Next, air.velocity => Next, air.enthalpy => Next, *pressure_rate => Second, *inverse_theta => Second), |run| {
            each_face!(in run, known.pass(run), |side| {
                let (next, carried) = self.on_face(side, flux, pressure);
                fluxes.set(side, carried);
                side.set_outward(&mut next_flux, next);
                if more_mass.is_used() {
                    side.set_outward(&mut more_mass, carried.mass);
                }
            });
            each_cell!(in run, |cell| {
                let (new, velocity) = self.in_cell(cell, cell.get(&air.velocity), fluxes.outflow(cell));
                // From the air as it is stored, so that a restart finds the same bits.
                let stored = Air { enthalpy_perturbation: new.enthalpy_perturbation + new.kinetic - new.kinetic, ..new };
                let (chi, rate) = (env.base.inverse_theta_of(cell, stored), cell.get(x) * cell.get(&env.base.rho_theta));
                air.set(cell, new, velocity);
                cell.set(inverse_theta, chi);
                cell.set(pressure_rate, rate);
            });
            theta::mirror(env.boundaries.ending(run), inverse_theta);
        });
        let supply = self.half.terms.openings.supply(env, self.half.step.length, |side| {
            let (_, Conserved { mass, energy, .. }) = self.on_face(side, flux, pressure);
            Totals { mass, energy }
        });
        mass_flux.add_scaled(&more_mass, 1.0);
        *flux = next_flux;
        supply
    }

    /// qⁿ⁺¹, and the transport by the change of flux. That is O(Δt), so face values of a low order suffice. The change
    /// of pressure also does work on the whole flux.
    #[inline(always)]
    fn on_face<V: Real>(self, side: Side<V, D>, flux: &FaceField, pressure: &Field) -> (V, Conserved<V, D>) {
        let (SecondHalf { step, terms, predicted, .. }, x) = (self.half, &self.equation.unknown);
        let (env, base) = (step.env, &step.env.base);
        let (old, change) = (side.outward(flux), side.cell.get(x) * side.cell.get(&base.rho_theta));
        let trial = side.outward(self.trial) + terms.openings.admittance(side) * change * step.length;
        let push = self.equation.solver.flux(side, x) * side.mean(&predicted.mobility) * (step.length * step.length);
        let extra = (trial - old) * step.flux_weight - push * step.acoustic_weight;

        let per_pressure = side.get(&base.face_inverse_pressure);
        let pressure = side.mean(pressure) * per_pressure;
        let working = side.fine_mean(x) * side.get(&base.face_rho_theta) * per_pressure;
        let work = (old + extra) * working * (env.gas.kappa * step.pressure_weight * step.length);
        let values =
            (side.mean(&predicted.velocity), bounded_on_face(side, &predicted.inverse_theta, self.slope, extra));
        let carried =
            Conserved::excess(side, env, (extra, env.gas.compression(pressure)), values, extra * pressure + work);
        (trial - push * step.pressure_weight, carried.whole(env, extra))
    }

    /// The air at the end of the step and its velocity, given the `old` velocity and what goes `out` with the change of flux.
    #[inline(always)]
    fn in_cell<V: Real>(self, cell: Cell<V, D>, old: Vector<V, D>, out: Conserved<V, D>) -> (Air<V>, Vector<V, D>) {
        let (SecondHalf { step, predicted, buoyant, force, .. }, base) = (self.half, &self.half.step.env.base);
        let (background, per_volume) = (base.air(cell), cell.inverse_volume() * step.length);
        let gradient = cell.fine_gradient(&self.equation.unknown, cell.get(&base.rho_theta), &base.face_rho_theta);
        let impulse = (cell.get(&predicted.velocity) - old) * (background.background_density + cell.get(buoyant))
            + force.on_cell(cell) * (step.length / 2.0)
            - gradient * (step.pressure_weight * step.length * step.length)
            - (out.momentum - old * out.mass) * per_volume;
        let air = Air { density_perturbation: cell.get(&predicted.density) - out.mass * per_volume, ..background };
        let velocity = old + impulse * air.density().recip();
        let energy = cell.get(&predicted.energy) - out.energy * per_volume;
        (Air { kinetic: velocity.kinetic(), ..air }.with_energy(energy), velocity)
    }
}
