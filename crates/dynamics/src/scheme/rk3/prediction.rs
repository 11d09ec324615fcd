//! The last stage: the whole step's advection by qⁿ, in flux form, with diffusion and the sources.

use std::slice::from_ref;

use gea_mesh::part::Run;
use gea_mesh::{Field, Halo};
use gea_parallel::Phase;
use gea_simd::{Real, Vector};

use super::limiter::Transport;
use super::{Rk3, Step};
use crate::fv::{Cell, Cursor, Side, Streams, Sweep, each_cell, each_side};
use crate::physics::Diffusion;
use crate::scheme::fluid::{Fluid, Income};

/// The end of the step, but for the second half of the waves.
#[derive(Clone, Copy)]
pub struct Predicted<'a, const D: usize> {
    pub velocity: &'a [Field; D],
    pub inverse_theta: &'a Field,
    /// (ρe)′ and ρ′.
    pub energy: &'a Field,
    pub density: &'a Field,
    /// (ρ̄θ̄)²/ρ.
    pub mobility: &'a Field,
}

/// What crosses a face in a second, outward.
#[derive(Clone, Copy)]
pub struct Fluxes<V, const D: usize> {
    pub mass: V,
    pub energy: V,
    /// The values that they carry.
    pub velocity: Vector<V, D>,
    pub inverse_theta: V,
}

/// What leaves a cell in a second, as it is summed from [`Rk3::fluxes`]. Their first is mass, then come energy and
/// momentum. The last stage also has qχ and the heat that diffuses in.
pub struct Totals<V, const D: usize> {
    pub mass: V,
    pub energy: V,
    pub momentum: Vector<V, D>,
}

impl<V: Real, const D: usize> Rk3<V, D> {
    #[inline(always)]
    pub(super) fn set_fluxes(&self, side: Side<V, D>, Totals { mass, energy, momentum }: Totals<V, D>) {
        let values = &self.fluxes.values;
        side.set_outward(&values[0], mass);
        side.set_outward(&values[1], energy);
        for i in 0..D {
            side.set_outward(&values[2 + i], momentum[i]);
        }
    }

    /// The sum of one of [`Self::fluxes`] out of a cell.
    #[inline(always)]
    fn total(&self, cell: Cell<V, D>, index: usize) -> V {
        let mut sum = V::zero();
        each_side!(cell, |side| sum += side.outward(&self.fluxes.values[index]));
        sum
    }

    #[inline(always)]
    pub(super) fn totals(&self, cell: Cell<V, D>) -> Totals<V, D> {
        let mut momentum = Vector::zero();
        for i in 0..D {
            momentum[i] = self.total(cell, 2 + i);
        }
        Totals { mass: self.total(cell, 0), energy: self.total(cell, 1), momentum }
    }

    /// It takes the place of the stages before the middle, which are no longer needed.
    #[inline(always)]
    pub(super) fn predicted(&self) -> Predicted<'_, D> {
        let (start, third) = (self.start.fields(), self.third.fields());
        Predicted {
            velocity: third.velocity,
            inverse_theta: third.inverse_theta,
            energy: third.pressure,
            density: start.pressure,
            mobility: start.inverse_theta,
        }
    }

    /// So do the limiter's shares. Its face values take that of the trial flux, which is not needed yet.
    #[inline(always)]
    fn transport<'a>(&'a self, fluid: &'a Fluid<V, D>) -> Transport<'a> {
        let shares = self.start.fields().velocity.first_chunk().expect("there are at least two dimensions");
        Transport { field: &self.theta.field, flux: &fluid.flow.flux, values: &self.trial_flux, shares }
    }

    pub(super) fn third_stage(&self, fluid: &Fluid<V, D>, step: Step) -> Income {
        self.limit(fluid, step);
        let (flow, halfway, predicted) = (&fluid.flow, self.halfway(), self.predicted());
        let _phase = fluid.grid.phase(Phase::Advection);
        let face_values = self.face_values(fluid, halfway, self.limiter.is_none());
        let streams = halfway.streams(fluid.tendency_streams(&self.middle)).faces::<D>(&flow.flux);
        let streams = streams.near(&self.force.cells).near([&flow.pressure, &self.theta.field]).own(flow.state.iter());
        let streams = streams
            .near(self.transport(fluid).shares)
            .near(self.limiter.as_ref().map(|it| &it.upwind))
            .faces::<D>(&self.trial_flux);
        let streams = streams.own(self.third.all()).own([predicted.density, predicted.mobility, &self.buoyant]);
        let sweep = if step.is_stiff { Sweep::default() } else { self.sharing_prediction() };
        let fluxes = |run: &Run| {
            face_values(run);
            self.fluxes.fill(
                &fluid.grid,
                run,
                D + 4,
                #[inline(always)]
                |side| self.cross(fluid, side, step),
            );
        };
        self.fluxes.forget();
        each_cell!(fluid.grid, streams.own([&self.theta.lift]), sweep.before(&fluxes), |cell| {
            self.predict(fluid, cell, step)
        });
        let income = fluid.income(&self.middle, step.length, &face_values, |side| {
            let fluxes = self.old_fluxes(fluid, side);
            Income { mass: fluxes.mass, energy: fluxes.energy }
        });
        if step.is_stiff {
            self.mix_to_end(fluid, step);
        }
        fluid.boundaries.mirror(Halo::Wide, |ghost| ghost.velocity(predicted.velocity));
        fluid.boundaries.mirror(Halo::Near, |ghost| ghost.scalar(predicted.mobility));
        fluid.mirror_inverse_theta(predicted.inverse_theta);
        income
    }

    pub(super) fn sharing_prediction(&self) -> Sweep<'_> {
        Sweep::sharing(
            Halo::Wide,
            [&self.third.all()[..=D], from_ref(self.predicted().mobility), from_ref(&self.buoyant)],
        )
    }

    /// Finds how much of the scheme's fluxes of χ each cell can take.
    fn limit(&self, fluid: &Fluid<V, D>, step: Step) {
        let Some(limiter) = &self.limiter else { return };
        let (transport, inverse_theta) = (self.transport(fluid), self.halfway().inverse_theta);
        let _phase = fluid.grid.phase(Phase::Advection);
        fluid.boundaries.mirror(Halo::Near, |ghost| {
            // Beyond a boundary, χ stays as it was.
            ghost.copy(transport.field, &limiter.upwind)
        });
        let (face_values, range) =
            (self.theta.face_values(inverse_theta, transport.flux), limiter.range(step.theta_range));
        let streams = Streams::default().wide([transport.field, inverse_theta]).near([&limiter.upwind]);
        let streams = streams.faces::<D>(transport.flux).faces::<D>(transport.values).own(transport.shares);
        each_cell!(fluid.grid, streams, Sweep::sharing(Halo::Near, [transport.shares]).before(&face_values), |cell| {
            limiter.find_shares(
                cell,
                transport,
                (cell.get(&self.inverse_capacity) * step.length, range),
                #[inline(always)]
                |side| self.theta.on_face(side, transport.flux),
            );
        });
        fluid.boundaries.mirror(Halo::Near, |ghost| transport.shares.iter().for_each(|share| ghost.scalar(share)));
    }

    /// Sets a face's fluxes, with the stress unless it is implicit.
    #[inline(always)]
    fn cross(&self, fluid: &Fluid<V, D>, side: Side<V, D>, step: Step) {
        let Fluxes { mass, mut energy, velocity, inverse_theta } = self.old_fluxes(fluid, side);
        let (mut momentum, mut heat) = (velocity * mass, V::zero());
        let carried = inverse_theta * side.outward(&fluid.flow.flux);
        if fluid.mixing.properties.viscous && !step.is_stiff {
            let gain = fluid.mixing.through(side, &self.middle);
            (momentum, energy, heat) = (momentum - gain.force, energy - gain.work, gain.heat);
        }
        self.set_fluxes(side, Totals { mass, energy, momentum });
        side.set_outward(&self.fluxes.values[D + 2], carried);
        side.set_outward(&self.fluxes.values[D + 3], heat);
        if !fluid.flow.scalars.is_empty() {
            side.set_outward(&self.mass_flux[0], mass);
        }
    }

    #[inline(always)]
    fn predict(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>, step: Step) {
        let (old, velocity, out) = (fluid.air(cell), cell.get(fluid.flow.state.motion.velocity()), self.totals(cell));
        let loss = self.total(cell, D + 2) - cell.get(self.halfway().inverse_theta) * cell.outflow(&fluid.flow.flux);
        let per_volume = cell.inverse_volume() * step.length;
        let mut impulse =
            self.force.on_cell(cell) * (step.length / 2.0) - (out.momentum - velocity * out.mass) * per_volume;
        let mut energy = old.energy_perturbation() - out.energy * per_volume;
        let mut advected = cell.get(&self.theta.field) - loss * cell.get(&self.inverse_capacity) * step.length;
        if !step.is_stiff {
            let heating = Diffusion { force: Vector::zero(), heat: self.total(cell, D + 3), work: V::zero() };
            let tendency = fluid.tendency_with(cell, &self.middle, heating);
            impulse += tendency.force * step.length;
            energy += (tendency.heat + tendency.work) * step.length;
            advected -= tendency.heat * self.per_heat(fluid, cell) * step.length;
        }
        self.set_prediction(fluid, cell, impulse, advected);
        cell.set(self.predicted().energy, energy);
        cell.set(self.predicted().density, old.density_perturbation - out.mass * per_volume);
    }

    /// By how much a joule in a cubic metre lowers χ, at the middle of the step.
    #[inline(always)]
    pub(super) fn per_heat(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>) -> V {
        let air = self.middle.air(cell, &fluid.reference);
        cell.get(self.halfway().inverse_theta) * air.gas.inverse_cp / (air.density() * air.temperature())
    }

    /// Stores the velocity that an `impulse` (kg/(m² s)) gives, and χ. Gravity acts next on air that has
    /// been advected for the whole step, but lifted for half of it.
    #[inline(always)]
    pub(super) fn set_prediction(
        &self,
        fluid: &Fluid<V, D>,
        cell: Cell<V, D>,
        impulse: Vector<V, D>,
        inverse_theta: V,
    ) {
        let (reference, predicted) = (&fluid.reference, self.predicted());
        let half_lifted = inverse_theta - cell.get(&self.theta.lift) * 0.5;
        let buoyant = reference.density_perturbation(cell, half_lifted, cell.get(&fluid.flow.pressure));
        let (volume, rho_theta) = ((cell.get(&reference.density) + buoyant).recip(), cell.get(&reference.rho_theta));
        cell.set(predicted.velocity, cell.get(fluid.flow.state.motion.velocity()) + impulse * volume);
        cell.set(predicted.inverse_theta, inverse_theta);
        cell.set(predicted.mobility, rho_theta * rho_theta * volume);
        cell.set(&self.buoyant, buoyant);
    }

    /// What qⁿ carries. The enthalpy's share 1/γ is internal energy, which has the advected pressure. The rest is
    /// the work of the pressure that accelerates the air.
    #[inline(always)]
    fn old_fluxes<W: Real>(&self, fluid: &Fluid<V, D>, side: Side<W, D>) -> Fluxes<W, D> {
        let (flow, reference, gas) = (&fluid.flow, &fluid.reference, fluid.reference.gas);
        let inverse_theta = match &self.limiter {
            Some(limiter) => limiter.limited(side, self.transport(fluid)),
            None => self.theta.on_face(side, &flow.flux),
        };
        let (flux, per_pressure) = (side.outward(&flow.flux), side.get(&reference.face_inverse_pressure));
        let advected = side.mean(self.halfway().pressure) * per_pressure;
        let enthalpy = advected * gas.inverse_gamma + side.fine_mean(&flow.pressure) * per_pressure * gas.kappa + 1.0;
        let values = (side.get(self.momentum.vector()), inverse_theta);
        Fluxes::new(fluid, side, flux * (gas.compression(advected) + 1.0), values, flux * enthalpy)
    }
}

impl<W: Real, const D: usize> Fluxes<W, D> {
    /// For a flux `rho_theta` of ρθ, which carries u and χ, and a flux of enthalpy in units of the background's cp T/θ.
    #[inline(always)]
    pub fn new<V>(
        fluid: &Fluid<V, D>,
        side: Side<W, D>,
        rho_theta: W,
        (velocity, inverse_theta): (Vector<W, D>, W),
        enthalpy: W,
    ) -> Self {
        let (mass, reference) = (rho_theta * inverse_theta, &fluid.reference);
        let mechanical = velocity.kinetic() + side.get(&side.cell.mesh.face.height) * reference.gas.gravity;
        Self {
            mass,
            energy: mass * mechanical + enthalpy * side.get(&reference.face_enthalpy),
            velocity,
            inverse_theta,
        }
    }
}
