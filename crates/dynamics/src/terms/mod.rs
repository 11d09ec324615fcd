//! The terms of the equations that do not depend on the time scheme.

mod diffusion;
mod large_scale;
mod mixing;
mod moisture;
mod sources;
mod surface;
mod tabulated;
mod transport;
mod vertical;
mod wall_layer;

use gea_input::Result;
use gea_mesh::{FaceField, Halo};
use gea_simd::{Real, Vector};

use self::diffusion::RunDiffusion;
use self::large_scale::LargeScale;
pub use self::large_scale::Target;
pub use self::mixing::{Diffusion, Mixing};
use self::moisture::{Moisture, Supply};
use self::sources::{Held, Sources};
use self::surface::Surface;
pub use self::surface::Wall;
use self::transport::{Flow, Transport};
use self::vertical::VerticalDiffusion;
use crate::budget::{Income, Totals};
use crate::environment::Environment;
use crate::force::Curvature;
use crate::fv::{Cell, Position, Side, share};
use crate::measures::Measures;
use crate::model::Model;
use crate::openings::Openings;
use crate::scheme::Interval;
use crate::state::{AirFields, Increments, Prognostic};
use crate::water::ENERGY;

pub struct Terms<const D: usize> {
    pub openings: Openings<D>,
    pub mixing: Mixing<D>,
    pub diffusion: RunDiffusion<D>,
    pub vertical: VerticalDiffusion<D>,
    pub sources: Sources<D>,
    pub curvature: Curvature,
    /// If the air is moist.
    pub moisture: Option<Moisture>,
    pub large_scale: LargeScale,
    transport: Transport<D>,
}

/// What diffusion and the sources bring to a cubic metre.
#[derive(Clone, Copy)]
pub struct Tendency<V, const D: usize> {
    /// (N/m³).
    pub force: Vector<V, D>,
    /// (W/m³).
    pub heat: V,
    /// Of the stress and the sources' force (W/m³).
    pub work: V,
}

impl<const D: usize> Terms<D> {
    /// Collective, and so is its failure.
    pub fn new(env: &Environment<D>, model: &Model) -> Result<Self> {
        let world = env.grid.world();
        let (surface, large_scale) = (world.agree(Surface::new(env, model))?, LargeScale::new(env, model)?);
        let held = Held {
            force: std::array::from_fn(|axis| env.grid.field_if(axis < D - 1 && large_scale.pushes(axis))),
            heat: env.grid.field_if(model.is_moist() || large_scale.heats()),
            theta_shift: env.grid.field_if(model.is_moist()),
        };
        let mut openings = Openings::new(env, model)?;
        world.agree(openings.moving_walls.evaluate(0.0))?;
        let mixing = Mixing::new(env, model);
        Ok(Self {
            transport: world.agree(Transport::new(env, model))?,
            openings,
            diffusion: RunDiffusion::new(&env.grid, &mixing),
            mixing,
            vertical: VerticalDiffusion::new(env),
            sources: Sources::new(env, model.forcings.clone(), surface, held),
            curvature: Curvature::new(&env.grid),
            moisture: Moisture::new(env, model),
            large_scale,
        })
    }

    /// Applies the boundary conditions to a state that has been shared, and finds what follows from its water and the
    /// exchange with the walls. Collective.
    pub fn apply_boundaries(&mut self, env: &Environment<D>, state: &mut Prognostic<D>) {
        self.fill_ghosts(env, state);
        let Sources { surface, held, .. } = &mut self.sources;
        if let Some(moisture) = &mut self.moisture {
            moisture.derive(env, state, &mut held.theta_shift, &mut self.mixing.latent_stratification);
        }
        surface.adjust(env, state, held);
    }

    fn fill_ghosts(&mut self, env: &Environment<D>, state: &mut Prognostic<D>) {
        if self.openings.moving_walls.is_unsteady() {
            // The next step starts by reporting a failure.
            let _ = self.openings.moving_walls.evaluate(state.ledger.time);
        }
        state.fill_ghosts(&env.boundaries);
        self.openings.find_entries(env, state);
        self.openings.admit_velocity(&mut state.air.velocity);
        self.openings.admit_air(&mut state.air);
    }

    /// Finds what is held through a step. Collective, and so is its failure.
    pub fn begin_step(&mut self, step: Interval<D>, state: &Prognostic<D>) -> Result<()> {
        let (env, middle, walls) =
            (step.env, [step.time + step.length / 2.0, step.length], &mut self.openings.moving_walls);
        if walls.is_unsteady() {
            env.grid.world().agree(walls.evaluate(state.ledger.time).and(walls.evaluate(middle[0])))?;
        }
        self.sources.surface.begin_step(env, middle)?;
        self.sources.surface.conduct(env, &state.air, &self.sources.held, &self.mixing);
        self.sources.held.reset(&state.water.heating);
        self.large_scale.begin_step(env, state, middle, &mut self.sources.held)
    }

    /// Adds to the measures of the gas that the dynamics move what its water changes. Collective.
    pub fn complete(&self, env: &Environment<D>, state: &mut Prognostic<D>, measures: Measures) -> Measures {
        match self.moisture.as_ref().zip(state.ledger.water.as_mut()) {
            Some((moisture, budget)) => moisture.complete(env, budget, measures),
            None => measures,
        }
    }

    /// With the diffusion and the sources of the cell's run, which must both be those of `air`.
    #[inline(always)]
    pub fn tendency<V: Real>(&self, cell: Cell<V, D>, env: &Environment<D>, air: &AirFields<D>) -> Tendency<V, D> {
        self.tendency_with(cell, env, air, self.diffusion.at(cell))
    }

    /// The same, given the `diffusion`.
    #[inline(always)]
    pub fn tendency_with<V: Real>(
        &self,
        cell: Cell<V, D>,
        env: &Environment<D>,
        air: &AirFields<D>,
        diffusion: Diffusion<V, D>,
    ) -> Tendency<V, D> {
        let (force, heat) = self.sources.at(cell);
        Tendency {
            force: (diffusion.force + env.filter.force(cell, &air.velocity)) * cell.inverse_volume() + force,
            heat: diffusion.heat * cell.inverse_volume() + heat,
            work: diffusion.work * cell.inverse_volume() + force.dot(cell.get(&air.velocity)),
        }
    }

    /// What leaves through a boundary face in a second: what is `advected`, and what diffuses in `air`.
    pub fn with_diffusion(&self, advected: Totals, side: Side<f64, D>, air: &AirFields<D>) -> Totals {
        match self.mixing.properties.viscous.then(|| self.mixing.through(side, air)) {
            Some(gain) => advected + Totals { mass: 0.0, energy: -gain.heat - gain.work },
            None => advected,
        }
    }

    /// See [`VerticalDiffusion::solve_motion`].
    pub fn diffuse_columns(
        &mut self,
        env: &Environment<D>,
        air: &AirFields<D>,
        times: [f64; 2],
        x: &mut Increments<D>,
    ) {
        self.vertical.solve_motion(env, (&self.mixing, &self.sources.surface), air, times, x);
    }

    /// In a stiff step, adds to the `increments` of a `duration` the heat that follows the gradient of the water's energy.
    pub fn add_water_heat(
        &self,
        env: &Environment<D>,
        state: &Prognostic<D>,
        duration: f64,
        increments: &mut Increments<D>,
    ) {
        if self.mixes_water_with_heat() {
            let scale = duration * self.mixing.inverse_prandtl() * env.gas.inverse_cp;
            vertical::add_gain((env, &self.mixing), &state.scalars[ENERGY], scale, &mut increments.heat);
        }
    }

    /// In a cloud, heat and the water's energy have steep gradients that cancel. They must do so in one implicit solve, or
    /// a viscosity that changes in the step would leave their difference as noise.
    fn mixes_water_with_heat(&self) -> bool {
        self.moisture.is_some() && self.mixing.properties.mixes_background
    }

    /// Ends a step in which the air has been advanced and shared, and the pressure rate found. The air was moved by
    /// `mass_flux`, or else by the state's own flux. `is_stiff` makes the scalars' vertical diffusion implicit.
    /// If water has changed the air, returns what it has supplied.
    pub fn end_step(
        &mut self,
        env: &Environment<D>,
        state: &mut Prognostic<D>,
        mass_flux: Option<&FaceField>,
        step: transport::Span,
    ) -> Option<Income> {
        state.pressure.add_scaled(&state.pressure_rate, step.length);
        state.ledger.time = step.start + step.length;
        let mut supply = Supply::default();
        if self.moisture.is_some() {
            self.fill_ghosts(env, state)
        } else {
            self.apply_boundaries(env, state)
        }
        if !state.scalars.is_empty() {
            self.carry_scalars(env, state, mass_flux, step, &mut supply);
            self.mixing.evolve(env, &state.air, step.length, &mut state.scalars);
            self.large_scale.end_step(env, state, step.length, &mut supply);
        }
        if let Some(moisture) = &mut self.moisture {
            moisture.advance(env, state, step, &mut supply);
            state.ledger.water.iter_mut().for_each(|budget| budget.pending += supply.water);
            share!(env.grid, Halo::Wide; state.air.density, state.air.velocity, state.air.enthalpy);
            self.vertical.share(&mut state.scalars[ENERGY..=ENERGY]);
            self.apply_boundaries(env, state);
        }
        self.mixing.update(env, &state.air, &state.scalars);
        self.sources.surface.conduct(env, &state.air, &self.sources.held, &self.mixing);
        self.moisture.is_some().then_some(supply.income)
    }

    /// The ground's vapour comes before the implicit diffusion, which would otherwise leave a step of it in one cell.
    fn carry_scalars(
        &mut self,
        env: &Environment<D>,
        state: &mut Prognostic<D>,
        mass_flux: Option<&FaceField>,
        step: Span,
        supply: &mut Supply,
    ) {
        let mut mixed = env.grid.work_if(step.is_stiff && self.mixes_water_with_heat());
        if mixed.is_used() {
            mixed.copy_from_slice(&state.scalars[ENERGY]);
        }
        if let Some(moisture) = &self.moisture {
            moisture.take_back(env, state, mass_flux, [step.length; 2]);
        }
        let (mixing, openings, theta_shift) = (&self.mixing, &self.openings, &self.sources.held.theta_shift);
        let (air, flux) = (&state.air, mass_flux.unwrap_or(&state.flux));
        self.transport.advance(
            Flow { env, air, flux, mixing, openings, theta_shift, step },
            &mut state.scalars,
            supply,
        );
        if let Some(moisture) = self.moisture.as_ref().filter(|_| step.is_stiff) {
            moisture.take_back(env, state, mass_flux, [step.length, 0.0]);
        }
        self.sources.surface.evaporate(env, state, step.length, supply);
        let (air, flux) = (&state.air, mass_flux.unwrap_or(&state.flux));
        let flow = Flow { env, air, flux, mixing, openings, theta_shift, step };
        self.transport.finish(flow, &mut self.vertical, &mut state.scalars, &mixed);
    }
}

/// The level area of a cell's boundary faces that rain can land on (m²).
pub fn ground_area<const D: usize>(cell: Cell<f64, D>) -> f64 {
    cell.sides().filter(|side| !side.is_inner()).map(|side| (-side.area().up()).max(0.0)).sum()
}

pub use transport::Span;
