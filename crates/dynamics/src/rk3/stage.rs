//! The air at the stages of a step.

use gea_mesh::{Field, Halo};
use gea_physics::thermodynamics::Air;
use gea_simd::{Real, Vector};

use super::step::Step;
use super::theta;
use crate::environment::Environment;
use crate::fv::{Cell, Ghosts, Grid, Position};
use crate::openings::Openings;
use crate::state::{AirFields, Prognostic};

/// The most by which half a step compresses the air, as a share of its pressure. Sound that a step resolves stays
/// far below it; a wind that starts at a mountain or a wall would not.
const MOST_COMPRESSION: f64 = 0.02;

/// What the stages advect, in one cell.
#[derive(Clone, Copy)]
pub struct Advected<V, const D: usize> {
    pub velocity: Vector<V, D>,
    /// χ.
    pub inverse_theta: V,
    /// p′.
    pub pressure: V,
}

/// The same in every cell.
pub struct Stage<const D: usize> {
    pub velocity: [Field; D],
    pub inverse_theta: Field,
    pub pressure: Field,
}

/// The middle of the step: the air as closures and forcings see it, and the χ and p′ that the last stage advects.
pub struct Middle<const D: usize> {
    pub air: AirFields<D>,
    pub inverse_theta: Field,
    pub pressure: Field,
}

/// The end of the step, but for the second half of the waves.
pub struct Predicted<const D: usize> {
    pub velocity: [Field; D],
    pub inverse_theta: Field,
    /// (ρe)′.
    pub energy: Field,
    /// ρ′.
    pub density: Field,
    /// (ρ̄θ̄)²/ρ.
    pub mobility: Field,
}

impl<const D: usize> Stage<D> {
    pub fn work(grid: &Grid<D>) -> Self {
        Self { velocity: grid.work_vector(), inverse_theta: grid.work(), pressure: grid.work() }
    }

    #[inline(always)]
    pub fn at<V: Real>(&self, cell: Cell<V, D>) -> Advected<V, D> {
        let (velocity, inverse_theta) = (cell.get(&self.velocity), cell.get(&self.inverse_theta));
        Advected { velocity, inverse_theta, pressure: cell.get(&self.pressure) }
    }

    #[inline(always)]
    pub fn set<V: Real>(&mut self, cell: Cell<V, D>, values: Advected<V, D>) {
        cell.set(&mut self.velocity, values.velocity);
        cell.set(&mut self.inverse_theta, values.inverse_theta);
        cell.set(&mut self.pressure, values.pressure);
    }

    pub fn mirror(&mut self, ghosts: Ghosts<D>) {
        mirror(ghosts, (&mut self.velocity, &mut self.inverse_theta, &mut self.pressure));
    }

    /// Fills the ghosts that end no run.
    pub fn close(&mut self, env: &Environment<D>, openings: &Openings<D>, state: &Prognostic<D>) {
        env.boundaries.rest(|ghosts| self.mirror(ghosts));
        admit(env, openings, state, (&mut self.velocity, &mut self.inverse_theta, &mut self.pressure));
    }
}

impl<const D: usize> Middle<D> {
    /// In the arrays of the `start`, whose values it has until they are set.
    pub fn replacing(grid: &Grid<D>, start: Stage<D>) -> Self {
        let Stage { velocity, inverse_theta, pressure } = start;
        Self { air: AirFields { density: grid.work(), velocity, enthalpy: grid.work() }, inverse_theta, pressure }
    }

    #[inline(always)]
    pub fn at<V: Real>(&self, cell: Cell<V, D>) -> Advected<V, D> {
        let (velocity, inverse_theta) = (cell.get(&self.air.velocity), cell.get(&self.inverse_theta));
        Advected { velocity, inverse_theta, pressure: cell.get(&self.pressure) }
    }

    /// The air gets the pressure to which the last step's rate leads. The advected one is right only in its mean
    /// with the second half of the waves.
    #[inline(always)]
    pub fn set<V: Real>(&mut self, cell: Cell<V, D>, step: Step<D>, state: &Prognostic<D>, values: Advected<V, D>) {
        let (base, Advected { velocity, inverse_theta, pressure }) = (&step.env.base, values);
        let expected = cell.get(&state.pressure) + cell.get(&state.pressure_rate) * (step.length / 2.0);
        let density_perturbation = base.density_perturbation(cell, inverse_theta, expected);
        let air = Air { density_perturbation, kinetic: velocity.kinetic(), ..base.air(cell) };
        self.air.set(cell, air.heated_to(expected), velocity);
        cell.set(&mut self.inverse_theta, inverse_theta);
        cell.set(&mut self.pressure, pressure);
    }

    pub fn mirror(&mut self, ghosts: Ghosts<D>) {
        mirror(ghosts, (&mut self.air.velocity, &mut self.inverse_theta, &mut self.pressure));
        ghosts.zero_gradient(Halo::Near, &mut self.air.enthalpy);
        ghosts.zero_gradient(Halo::Near, &mut self.air.density);
    }

    /// Fills the ghosts that end no run.
    pub fn close(&mut self, env: &Environment<D>, openings: &Openings<D>, state: &Prognostic<D>) {
        env.boundaries.rest(|ghosts| self.mirror(ghosts));
        admit(env, openings, state, (&mut self.air.velocity, &mut self.inverse_theta, &mut self.pressure));
        openings.admit_air(&mut self.air);
    }

    /// By how much a joule in a cubic metre lowers χ.
    #[inline(always)]
    pub fn cooling_per_joule<V: Real>(&self, cell: Cell<V, D>, env: &Environment<D>) -> V {
        let air = self.air.at(cell, &env.base);
        env.base.whole(cell.get(&self.inverse_theta)) * air.gas.inverse_cp / (air.density() * air.temperature())
    }
}

impl<const D: usize> Predicted<D> {
    pub fn work(grid: &Grid<D>) -> Self {
        let [inverse_theta, energy, density, mobility] = [(); 4].map(|()| grid.work());
        Self { velocity: grid.work_vector(), inverse_theta, energy, density, mobility }
    }

    /// Stores the velocity that an `impulse` (kg/(m² s)) gives, and χ. Returns the ρ′ on which gravity acts next: that
    /// of air which has been advected for the whole step, but given only half its `lift`.
    #[inline(always)]
    pub fn set<V: Real>(
        &mut self,
        cell: Cell<V, D>,
        (env, state): (&Environment<D>, &Prognostic<D>),
        impulse: Vector<V, D>,
        (inverse_theta, lift): (V, V),
    ) -> V {
        let base = &env.base;
        let buoyant = base.density_perturbation(cell, inverse_theta - lift * 0.5, cell.get(&state.pressure));
        let (volume, rho_theta) = ((cell.get(&base.density) + buoyant).recip(), cell.get(&base.rho_theta));
        cell.set(&mut self.velocity, cell.get(&state.air.velocity) + impulse * volume);
        cell.set(&mut self.inverse_theta, inverse_theta);
        cell.set(&mut self.mobility, rho_theta * rho_theta * volume);
        buoyant
    }

    pub fn mirror(&mut self, ghosts: Ghosts<D>) {
        ghosts.velocity(Halo::Wide, &mut self.velocity);
        ghosts.zero_gradient(Halo::Near, &mut self.mobility);
        theta::mirror(ghosts, &mut self.inverse_theta);
    }

    /// Fills the ghosts that end no run.
    pub fn close(&mut self, env: &Environment<D>, openings: &Openings<D>) {
        env.boundaries.rest(|ghosts| self.mirror(ghosts));
        openings.admit_inverse_theta(env, &mut self.inverse_theta);
    }
}

/// The velocity, χ and p′ of a stage.
type Fields<'a, const D: usize> = (&'a mut [Field; D], &'a mut Field, &'a mut Field);

fn mirror<const D: usize>(ghosts: Ghosts<D>, (velocity, inverse_theta, pressure): Fields<D>) {
    ghosts.velocity(Halo::Wide, velocity);
    theta::mirror(ghosts, inverse_theta);
    ghosts.zero_gradient(Halo::Near, pressure);
}

/// Air that comes in has not been compressed since time n. Were it given the compression inside, centred differences
/// would amplify that.
fn admit<const D: usize>(env: &Environment<D>, openings: &Openings<D>, state: &Prognostic<D>, fields: Fields<D>) {
    let (velocity, inverse_theta, pressure) = fields;
    openings.admit_velocity(velocity);
    openings.admit_inverse_theta(env, inverse_theta);
    openings.admit_image(pressure, &state.pressure);
}

/// p′ after a `compression` (Pa) since time n.
#[inline(always)]
pub fn compressed<V: Real, const D: usize>(
    cell: Cell<V, D>,
    env: &Environment<D>,
    state: &Prognostic<D>,
    compression: V,
) -> V {
    cell.get(&state.pressure) + compression.within(env.base.air(cell).background_pressure() * MOST_COMPRESSION)
}
