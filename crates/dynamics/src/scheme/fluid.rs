//! The air on a mesh, and the terms of its equations that do not depend on the time scheme.

use std::ops::Add;
use std::slice::from_ref;

use gea_input::Result;
use gea_mesh::part::Run;
use gea_mesh::{Domain, FaceField, Field, Halo};
use gea_simd::{Real, Vector};

use super::Model;
use super::columns::Columns;
use super::filter::Filter;
use super::force::{Curvature, Force};
use super::limits::Limits;
use super::openings::Openings;
use super::scalars::Transport;
use crate::fv::{Boundaries, Cell, Cursor, Grid, Side, Streams, Sweep, each_cell, each_side};
use crate::physics::{Air, Bends, Carrier, Diffusion, Flow, Mixing, Reference, Resolved, Sources, State, Surface};

pub struct Fluid<V, const D: usize> {
    pub grid: Grid<V, D>,
    pub reference: Reference,
    pub flow: Flow<D>,
    pub boundaries: Boundaries,
    pub openings: Openings<D>,
    pub mixing: Mixing<D>,
    pub columns: Columns<D>,
    pub sources: Sources<D>,
    pub bends: Bends,
    pub curvature: Curvature,
    pub filter: Filter,
    pub limits: Limits,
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

/// Mass (kg) and energy (J) that sources and openings have brought to one rank's cells.
#[derive(Clone, Copy, Debug, Default)]
pub struct Income {
    pub mass: f64,
    pub energy: f64,
}

impl Add for Income {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { mass: self.mass + other.mass, energy: self.energy + other.energy }
    }
}

impl<V: Real, const D: usize> Fluid<V, D> {
    /// The background at rest. Collective, and so is its failure.
    pub fn new(grid: Grid<V, D>, model: &Model, domain: &Domain) -> Result<Self> {
        let (background, world) = (&model.background, grid.world());
        let boundaries = Boundaries::new(grid.shared_mesh(), model.boundary_kinds());
        let surface = world.agree(Surface::new::<D>(&grid, &boundaries, &model.patches, background))?;
        let transport = world.agree(Transport::new(&grid, &boundaries, model))?;
        let reference = Reference::new(background, &grid);
        let filter = Filter::new(&grid, &reference);
        Ok(Self {
            flow: Flow::new(&grid, model.carrier(), model.scalar_names().count()),
            openings: Openings::new(&grid, &boundaries, &reference, model),
            mixing: Mixing::new(&grid, model.closure.clone(), &reference),
            columns: Columns::new(&grid, &boundaries),
            sources: Sources::new(&grid, model.forcings.clone(), surface, background),
            bends: Bends::new(&grid, &boundaries, domain),
            curvature: Curvature::new(&grid),
            limits: Limits { filter_rate: filter.rate(&grid, &reference), ..model.limits.on(&grid) },
            filter,
            transport,
            reference,
            boundaries,
            grid,
        })
    }

    /// Makes the first flux from the cells' velocity. Collective.
    pub fn start(&self) {
        let (flow, carried) = (&self.flow, self.grid.vector_field());
        let is_mass = flow.carrier == Carrier::Mass;
        each_cell!(self.grid, Streams::default(), Sweep::sharing(Halo::Wide, [&carried]), |cell| {
            let density =
                if is_mass { self.air(cell).density() / cell.get(&self.reference.density) } else { V::splat(1.0) };
            cell.set(&carried, cell.get(flow.state.motion.velocity()) * density);
        });
        self.boundaries.mirror(Halo::Wide, |ghost| ghost.velocity(&carried));
        for side in Cell::<f64, D>::all(&self.grid).flat_map(Cell::sides) {
            let inner = match is_mass {
                true => side.flux(&carried) * side.get(&self.reference.face_density),
                false => side.fine_flux(&carried) * side.get(&self.reference.face_rho_theta),
            };
            side.set_outward(&flow.flux, inner + self.openings.outflow(side, side.cell.get(&flow.pressure)));
        }
        self.refresh();
    }

    /// Turns a flux that has been restored from the other scheme's into this one's. Collective.
    pub fn convert_flux(&self) {
        let (flow, density, other) = (&self.flow, self.grid.field(), self.flow.flux.map(|flux| flux));
        let cells = || Cell::<f64, D>::all(&self.grid);
        cells().for_each(|cell| cell.set(&density, self.air(cell).density() / cell.get(&self.reference.rho_theta)));
        self.grid.share(Halo::Near, [from_ref(&density)]);
        self.boundaries.mirror(Halo::Near, |ghost| ghost.scalar(&density));
        for side in cells().flat_map(Cell::sides) {
            let ratio = (side.cell.get(&density) + side.across(&density)) / 2.0;
            side.set(&flow.flux, side.get(&other) * if flow.carrier == Carrier::Mass { ratio } else { ratio.recip() });
        }
    }

    /// Derives everything else from the owned cells of the flow. Collective.
    pub fn refresh(&self) {
        let flow = &self.flow;
        self.grid.share(Halo::Wide, flow.state.fields());
        self.grid.share(Halo::Wide, [from_ref(&flow.pressure), from_ref(&flow.pressure_rate)]);
        self.mirror_flow();
        self.mix(&flow.state);
    }

    #[inline(always)]
    pub fn air<W: Real>(&self, cell: Cell<W, D>) -> Air<W> {
        self.flow.state.air(cell, &self.reference)
    }

    /// Applies the boundary conditions to the flow, which has been shared, and finds the drag of the walls.
    fn mirror_flow(&self) {
        let (state, reach) = (&self.flow.state, self.flow.carrier.reach());
        self.boundaries.mirror(reach, |ghost| ghost.velocity(state.motion.velocity()));
        self.openings.find_entries(self);
        self.openings.admit_velocity(&self.boundaries, state.motion.velocity());
        self.mirror_air(state, reach);
        self.boundaries.mirror(Halo::Wide, |ghost| ghost.pressure(&self.flow.pressure));
        self.sources.surface.adjust(&self.grid, state);
    }

    /// Applies the boundary conditions to the density and enthalpy of a state that has been shared as far as `reach`.
    pub fn mirror_air(&self, state: &State<D>, reach: Halo) {
        self.boundaries.mirror(reach, |ghost| {
            ghost.scalar(state.motion.enthalpy());
            ghost.scalar(&state.density);
        });
        self.openings.admit_air(&self.boundaries, state);
    }

    /// The same for 1/θ.
    pub fn mirror_inverse_theta(&self, field: &Field) {
        self.boundaries.mirror(Halo::Wide, |ghost| ghost.scalar(field));
        self.boundaries.continue_columns(field);
        self.openings.admit_inverse_theta(&self.boundaries, field);
    }

    /// Brings the viscosity up to date with `state`.
    pub fn mix(&self, state: &State<D>) {
        self.mixing.update(&self.grid, self.resolved(state), &self.boundaries);
    }

    /// Evaluates the sources for `state`, which stands at `time`.
    pub fn update_sources(&self, state: &State<D>, time: f64) {
        self.sources.update(&self.grid, state, &self.reference, time);
    }

    /// The force of the flow's pressure and of gravity on the ρ′ of `density`, in air that follows the
    /// ground with `velocity`. Collective.
    pub fn pressure_force<'a>(&'a self, density: &'a Field, velocity: &[Field; D]) -> Force<'a> {
        self.bends.press(&self.grid, (density, velocity), &self.reference, &self.flow.pressure);
        self.curvature.update(&self.grid, density);
        Force::new(self, density)
    }

    /// With the latest viscosity and sources, which must be those of `state`.
    #[inline(always)]
    pub fn tendency(&self, cell: Cell<V, D>, state: &State<D>) -> Tendency<V, D> {
        self.tendency_with(cell, state, self.mixing.diffusion(cell, state))
    }

    /// The same, given the `diffusion`.
    #[inline(always)]
    pub fn tendency_with(&self, cell: Cell<V, D>, state: &State<D>, diffusion: Diffusion<V, D>) -> Tendency<V, D> {
        let (force, heat) = self.sources.at(cell);
        Tendency {
            force: (diffusion.force + self.filter.force(cell, state.motion.velocity())) * cell.inverse_volume() + force,
            heat: diffusion.heat * cell.inverse_volume() + heat,
            work: diffusion.work * cell.inverse_volume() + force.dot(cell.get(state.motion.velocity())),
        }
    }

    /// The streams of [`Self::tendency`].
    pub fn tendency_streams(&self, state: &State<D>) -> Streams {
        let streams = Streams::default().near(state.motion.fields()).own([&state.density]);
        streams.near(self.mixing.fields()).own(self.sources.fields())
    }

    /// What a step brings in from outside: by the latest sources, by diffusion in `state`, and less the `outflow`
    /// through each opening in a second, which may need `before` for its run.
    pub fn income(
        &self,
        state: &State<D>,
        step: f64,
        before: &dyn Fn(&Run),
        outflow: impl Fn(Side<f64, D>) -> Income,
    ) -> Income {
        let sources = Income { mass: 0.0, energy: self.sources.total_power() * step };
        let with_diffusion =
            |side: Side<f64, D>| match self.mixing.properties.viscous.then(|| self.mixing.through(side, state)) {
                Some(gain) => outflow(side) + Income { mass: 0.0, energy: -gain.heat - gain.work },
                None => outflow(side),
            };
        sources + self.openings.income(&self.grid, step, before, with_diffusion)
    }

    /// Ends a step in which the state has been advanced and shared, and the pressure rate found. `mass_flux` is
    /// what moved the air; it is read only if there are scalars. `is_stiff` makes their vertical diffusion implicit.
    pub fn end_step(&self, mass_flux: &FaceField, step: f64, is_stiff: bool) {
        let flow = &self.flow;
        flow.pressure.add_scaled(&flow.pressure_rate, step);
        self.mirror_flow();
        if !flow.scalars.is_empty() {
            self.transport.advance(self, mass_flux, step, is_stiff);
            self.mixing.evolve(&self.grid, self.resolved(&flow.state), step);
        }
        self.mix(&flow.state);
    }

    /// Half the sum of the sizes of a cell's fluxes, over what it holds: the Courant number of a second.
    #[inline(always)]
    pub fn advection_rate(&self, cell: Cell<V, D>, air: Air<V>) -> V {
        let mut throughput = V::zero();
        each_side!(cell, |side| throughput += side.get(&self.flow.flux).abs());
        throughput * cell.inverse_volume() * 0.5 / self.carried(cell, air)
    }

    /// The density of what the flux carries.
    #[inline(always)]
    pub fn carried<W: Real>(&self, cell: Cell<W, D>, air: Air<W>) -> W {
        if self.flow.carrier == Carrier::Mass { air.density() } else { cell.get(&self.reference.rho_theta) }
    }

    fn resolved<'a>(&'a self, state: &'a State<D>) -> Resolved<'a, D> {
        Resolved { state, reference: &self.reference, scalars: &self.flow.scalars }
    }
}
