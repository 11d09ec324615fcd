//! From time n to the middle of the step: half a step of the waves, then two stages of advection.
//!
//! These only have to be first order, so they are in advective form, and all use the flux qⁿ.

use std::slice::from_ref;

use gea_mesh::part::Run;
use gea_mesh::{Field, Halo};
use gea_parallel::Phase;
use gea_simd::{Real, Vector};

use super::{Rk3, Step};
use crate::fv::{Cell, Cursor, Grid, Streams, Sweep, each_cell, each_side};
use crate::physics::Air;
use crate::scheme::fluid::Fluid;

/// The most by which half a step compresses the air, as a share of its pressure. Sound that a step resolves
/// stays far below it; a wind that starts at a mountain or a wall would not.
const MOST_COMPRESSION: f64 = 0.02;

/// What the stages advect: u, χ and p′.
pub struct Stage<const D: usize>([Field; 5]);

/// The same, wherever it is kept.
#[derive(Clone, Copy)]
pub struct Advected<'a, const D: usize> {
    pub velocity: &'a [Field; D],
    pub inverse_theta: &'a Field,
    pub pressure: &'a Field,
}

impl<const D: usize> Stage<D> {
    pub fn new<V: Real>(grid: &Grid<V, D>) -> Self {
        Self([0, 1, 2, 3, 4].map(|index| grid.field_if(index < D + 2)))
    }

    pub fn all(&self) -> &[Field] {
        &self.0[..D + 2]
    }

    #[inline(always)]
    pub fn fields(&self) -> Advected<'_, D> {
        let velocity = self.0.first_chunk().expect("there are at most three dimensions");
        Advected { velocity, inverse_theta: &self.0[D], pressure: &self.0[D + 1] }
    }
}

impl<const D: usize> Advected<'_, D> {
    #[inline(always)]
    fn set<V: Real>(self, cell: Cell<V, D>, (velocity, inverse_theta, pressure): (Vector<V, D>, V, V)) {
        cell.set(self.velocity, velocity);
        cell.set(self.inverse_theta, inverse_theta);
        cell.set(self.pressure, pressure);
    }

    pub fn streams(self, streams: Streams) -> Streams {
        streams.wide(self.velocity).wide([self.inverse_theta]).near([self.pressure])
    }

    /// Air that comes in has not been compressed since time n. Were it given the compression inside, centred
    /// differences would amplify that.
    fn mirror<V: Real>(self, fluid: &Fluid<V, D>) {
        fluid.boundaries.mirror(Halo::Wide, |ghost| ghost.velocity(self.velocity));
        fluid.openings.admit_velocity(&fluid.boundaries, self.velocity);
        fluid.mirror_inverse_theta(self.inverse_theta);
        fluid.boundaries.mirror(Halo::Near, |ghost| ghost.scalar(self.pressure));
        fluid.openings.admit_image(&fluid.boundaries, self.pressure, &fluid.flow.pressure);
    }
}

impl<V: Real, const D: usize> Rk3<V, D> {
    /// Lifts and compresses the air for Δt/2, by the flux qⁿ.
    pub(super) fn lift(&self, fluid: &Fluid<V, D>, step: Step) {
        let (flow, reference, start) = (&fluid.flow, &fluid.reference, self.start.fields());
        let _phase = fluid.grid.phase(Phase::Advection);
        let upwind = self.limiter.as_ref().map_or(&[][..], |limiter| from_ref(&limiter.upwind));
        let streams = Streams::default().near([&self.theta.field]).faces::<D>(&flow.flux).own(upwind);
        let streams =
            streams.own([&flow.pressure, start.inverse_theta, start.pressure, &self.theta.lift, &self.buoyant]);
        let sweep = Sweep::sharing(Halo::Near, [from_ref(&self.buoyant), upwind, self.theta.shared_slope()]);
        each_cell!(fluid.grid, streams, sweep, |cell| {
            let (response, pressure) = (cell.get(&self.inverse_capacity) * step.length, cell.get(&flow.pressure));
            let expansion = cell.outflow(&flow.flux) * response;
            let whole_pressure = reference.air(cell).background_pressure() + pressure;
            if let Some(limiter) = &self.limiter {
                limiter.advect_upwind(cell, &self.theta.field, &flow.flux, response);
            }
            let lifted = cell.get(&self.theta.field) + self.theta.find_lift(cell, &flow.flux, response) * 0.5;
            cell.set(start.inverse_theta, lifted);
            cell.set(start.pressure, whole_pressure * expansion * (-0.5 * reference.gas.gamma));
            cell.set(&self.buoyant, reference.density_perturbation(cell, lifted, pressure));
        });
    }

    /// Lets pressure and gravity act for Δt/2. So do diffusion and the sources, unless they are implicit.
    pub(super) fn accelerate(&self, fluid: &Fluid<V, D>, step: Step) {
        let (flow, start, gas) = (&fluid.flow, self.start.fields(), fluid.reference.gas);
        let _phase = fluid.grid.phase(Phase::Momentum);
        let streams = fluid.tendency_streams(&flow.state).near(&self.force.cells).own(self.start.all());
        let streams = streams.own([&flow.pressure, &self.theta.field]);
        each_cell!(fluid.grid, streams, Sweep::sharing(Halo::Wide, [self.start.all()]), |cell| {
            let (air, half) = (fluid.air(cell), step.length / 2.0);
            let (mut force, mut heat) = (self.force.on_cell(cell), V::zero());
            if !step.is_stiff {
                let tendency = fluid.tendency(cell, &flow.state);
                (force, heat) = (force + tendency.force, tendency.heat * half);
            }
            let per_heat = (air.density() * air.temperature()).recip();
            let compression = cell.get(start.pressure) + heat * (gas.gamma - 1.0);
            let velocity = cell.get(flow.state.motion.velocity()) + force * (per_heat * air.temperature() * half);
            let heating = cell.get(&self.theta.field) * heat * per_heat * gas.inverse_cp;
            let pressure = Self::compressed(fluid, cell, compression);
            start.set(cell, (velocity, cell.get(start.inverse_theta) - heating, pressure));
        });
        start.mirror(fluid);
    }

    /// p′ after a `compression` (Pa) since time n.
    #[inline(always)]
    pub(super) fn compressed(fluid: &Fluid<V, D>, cell: Cell<V, D>, compression: V) -> V {
        let most = fluid.reference.air(cell).background_pressure() * MOST_COMPRESSION;
        cell.get(&fluid.flow.pressure) + compression.within(most)
    }

    /// Advects for Δt/3.
    pub(super) fn first_stage(&self, fluid: &Fluid<V, D>, step: Step) {
        let (start, third) = (self.start.fields(), self.third.fields());
        let _phase = fluid.grid.phase(Phase::Advection);
        let face_values = self.face_values(fluid, start, true);
        let streams = start.streams(Streams::default()).faces::<D>(&fluid.flow.flux);
        let streams = streams.own(self.third.all()).own([&self.theta.lift]);
        each_cell!(fluid.grid, streams, Sweep::sharing(Halo::Wide, [self.third.all()]).before(&face_values), |cell| {
            third.set(cell, self.advected(fluid, cell, start, step, 1.0 / 3.0));
        });
        third.mirror(fluid);
    }

    /// Advects for Δt/2, to the middle of the step.
    pub(super) fn second_stage(&self, fluid: &Fluid<V, D>, step: Step) {
        let (flow, third) = (&fluid.flow, self.third.fields());
        let _phase = fluid.grid.phase(Phase::Advection);
        let face_values = self.face_values(fluid, third, true);
        let streams = third.streams(Streams::default()).faces::<D>(&flow.flux).own(self.start.all());
        let streams = streams.own([&self.theta.lift, &flow.pressure, &flow.pressure_rate]);
        let streams = streams.own(self.middle.iter()).own(&self.middle_scalars);
        let sweep = if step.is_stiff { Sweep::default() } else { self.sharing_middle() };
        each_cell!(fluid.grid, streams, sweep.before(&face_values), |cell| {
            self.set_middle(fluid, cell, self.advected(fluid, cell, third, step, 0.5), step);
        });
        if step.is_stiff {
            self.mix_to_middle(fluid, step);
        }
        self.halfway().mirror(fluid);
        fluid.mirror_air(&self.middle, Halo::Near);
    }

    /// The middle of the step, as the last stage advects it.
    #[inline(always)]
    pub(super) fn halfway(&self) -> Advected<'_, D> {
        let [inverse_theta, pressure] = &self.middle_scalars;
        Advected { velocity: self.middle.motion.velocity(), inverse_theta, pressure }
    }

    pub(super) fn sharing_middle(&self) -> Sweep<'_> {
        let [density, motion] = self.middle.fields();
        Sweep::sharing(Halo::Wide, [density, motion, &self.middle_scalars])
    }

    /// The air that closures and forcings see has the pressure to which the last step's rate leads. The advected one
    /// is right only in its mean with the second half of the waves.
    #[inline(always)]
    pub(super) fn set_middle(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>, values: (Vector<V, D>, V, V), step: Step) {
        let (flow, reference, (velocity, inverse_theta, pressure)) = (&fluid.flow, &fluid.reference, values);
        let expected = cell.get(&flow.pressure) + cell.get(&flow.pressure_rate) * (step.length / 2.0);
        let density_perturbation = reference.density_perturbation(cell, inverse_theta, expected);
        let air = Air { density_perturbation, kinetic: velocity.kinetic(), ..reference.air(cell) };
        self.middle.set(cell, air.heated_to(expected), velocity);
        cell.set(&self.middle_scalars, Vector([inverse_theta, pressure]));
    }

    /// What a sweep must do before each run, for its kernel to find u on the faces, and χ if `with_theta`. Collective.
    pub(super) fn face_values<'a>(
        &'a self,
        fluid: &'a Fluid<V, D>,
        of: Advected<'a, D>,
        with_theta: bool,
    ) -> impl Fn(&Run) + 'a {
        self.momentum.prepare(of.velocity);
        let theta = with_theta.then(|| self.theta.face_values(of.inverse_theta, &fluid.flow.flux));
        move |run| {
            self.momentum.fill(run, of.velocity, &fluid.flow.flux);
            theta.iter().for_each(|theta| theta(run));
        }
    }

    /// u, χ and p′ of the start, after the advection of `latest` for a `share` of the step. The lifting is left out,
    /// as it belongs to the waves. Centred differences are enough for the pressure.
    #[inline(always)]
    fn advected(
        &self,
        fluid: &Fluid<V, D>,
        cell: Cell<V, D>,
        latest: Advected<D>,
        step: Step,
        share: f64,
    ) -> (Vector<V, D>, V, V) {
        let (velocity, inverse_theta) = (cell.get(latest.velocity), cell.get(latest.inverse_theta));
        let mut outflow = (Vector::zero(), V::zero(), V::zero());
        each_side!(cell, |side| {
            let flux = side.outward(&fluid.flow.flux);
            outflow.0 += (side.get(self.momentum.vector()) - velocity) * flux;
            outflow.1 += (self.theta.on_face(side, &fluid.flow.flux) - inverse_theta) * flux;
            outflow.2 += side.jump(latest.pressure) * side.weight() * flux;
        });
        let (start, response) = (self.start.fields(), cell.get(&self.inverse_capacity) * (step.length * share));
        (
            cell.get(start.velocity) - outflow.0 * response,
            cell.get(start.inverse_theta) - outflow.1 * response - cell.get(&self.theta.lift) * share,
            cell.get(start.pressure) - outflow.2 * response,
        )
    }
}
