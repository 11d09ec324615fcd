//! The terms of the equations that do not depend on the time scheme.

mod diffusion;
mod mixing;
mod sources;
mod surface;
mod transport;
mod vertical;

use gea_input::Result;
use gea_mesh::FaceField;
use gea_simd::{Real, Vector};

use self::diffusion::RunDiffusion;
pub use self::mixing::{Diffusion, Mixing};
use self::sources::Sources;
use self::surface::Surface;
use self::transport::Transport;
use self::vertical::VerticalDiffusion;
use crate::budget::Totals;
use crate::environment::Environment;
use crate::force::Curvature;
use crate::fv::{Cell, Position, Side};
use crate::measures::Measures;
use crate::model::Model;
use crate::openings::Openings;
use crate::state::{AirFields, Increments, Prognostic};

pub struct Terms<const D: usize> {
    pub openings: Openings<D>,
    pub mixing: Mixing<D>,
    pub diffusion: RunDiffusion<D>,
    pub vertical: VerticalDiffusion<D>,
    pub sources: Sources<D>,
    pub curvature: Curvature,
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
        let surface = world.agree(Surface::new(env, model))?;
        let mixing = Mixing::new(env, model);
        Ok(Self {
            transport: world.agree(Transport::new(env, model))?,
            openings: Openings::new(env, model),
            diffusion: RunDiffusion::new(&env.grid, &mixing),
            mixing,
            vertical: VerticalDiffusion::new(env),
            sources: Sources::new(env, model.forcings.clone(), surface),
            curvature: Curvature::new(&env.grid),
        })
    }

    /// Applies the boundary conditions to a state that has been shared, and finds the drag of the walls. Collective.
    pub fn apply_boundaries(&mut self, env: &Environment<D>, state: &mut Prognostic<D>) {
        state.fill_ghosts(&env.boundaries);
        self.openings.find_entries(env, state);
        self.openings.admit_velocity(&mut state.air.velocity);
        self.openings.admit_air(&mut state.air);
        self.sources.surface.adjust(&env.grid, &state.air);
    }

    /// Adds to the measures of the gas that the dynamics move what its water changes. Collective.
    #[allow(dead_code)]
    pub fn complete(&mut self, _env: &Environment<D>, _state: &mut Prognostic<D>, measures: Measures) -> Measures {
        measures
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

    /// Ends a step in which the air has been advanced and shared, and the pressure rate found. The air was moved by
    /// `mass_flux`, or else by the state's own flux. `is_stiff` makes the scalars' vertical diffusion implicit.
    pub fn end_step(
        &mut self,
        env: &Environment<D>,
        state: &mut Prognostic<D>,
        mass_flux: Option<&FaceField>,
        step: transport::Span,
    ) {
        state.pressure.add_scaled(&state.pressure_rate, step.length);
        state.ledger.time = step.start + step.length;
        self.apply_boundaries(env, state);
        if !state.scalars.is_empty() {
            let (air, flux) = (&state.air, mass_flux.unwrap_or(&state.flux));
            let (mixing, openings, theta_shift) = (&self.mixing, &self.openings, &self.sources.theta_shift);
            let flow = transport::Flow { env, air, flux, mixing, openings, theta_shift, step };
            self.transport.advance(flow, &mut self.vertical, &mut state.scalars);
            self.mixing.evolve(env, &state.air, step.length, &mut state.scalars);
        }
        self.mixing.update(env, &state.air, &state.scalars);
    }
}

pub use transport::Span;
