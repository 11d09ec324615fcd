//! The air on a mesh, and the terms of its equations that do not depend on the time scheme.

use std::slice::from_ref;

use super::Model;
use super::scalars::Transport;
use crate::case::BoundaryKind;
use crate::error::Result;
use crate::fv::{
    Boundaries, BoundaryFace, Cell, Cursor, Grid, Interpolator, Side, SideValues, Streams, Sweep, each_cell, each_side,
};
use crate::mesh::part::Run;
use crate::mesh::{Domain, FaceField, FaceTable, Field, Reach};
use crate::physics::{Air, Bends, Flow, Mixing, Motion, Reference, Resolved, Sources, State, Surface};
use crate::simd::{Real, Vector};

pub struct Fluid<V, const D: usize> {
    pub grid: Grid<V, D>,
    pub reference: Reference,
    pub flow: Flow<D>,
    pub boundaries: Boundaries,
    pub mixing: Mixing<D>,
    pub sources: Sources<D>,
    /// The fixed mass flux through the inlets, and zero elsewhere.
    pub inflow: FaceTable,
    bends: Bends,
    interpolator: Interpolator<D>,
    transport: Transport<D>,
    /// The background's wind in each ghost beyond an inlet.
    inlet_wind: Vec<Vector<f64, D>>,
    /// Inlets and outlets.
    openings: Vec<BoundaryFace>,
}

/// What the flow's mass flux m takes from a cell.
#[derive(Clone, Copy)]
pub struct Advection<V, const D: usize> {
    /// Σ m (kg/s).
    pub mass: V,
    /// Σ m (u_f - u): in advective form (N).
    pub momentum: Vector<V, D>,
    /// Σ m (H′_f - H′) (W).
    pub enthalpy: V,
}

/// Mass (kg) and energy (J) that sources and openings have brought to one rank's cells.
#[derive(Clone, Copy, Debug, Default)]
pub struct Income {
    pub mass: f64,
    pub energy: f64,
}

impl<V: Real, const D: usize> Fluid<V, D> {
    /// The background at rest.
    pub fn new(grid: Grid<V, D>, model: &Model, domain: &Domain) -> Result<Self> {
        let (background, kinds) = (&model.background, model.boundary_kinds());
        let boundaries = Boundaries::new(grid.shared_mesh(), kinds);
        let wind = |point: [f64; 3]| Vector::<f64, D>::from_xyz(background.wind(point[2]));
        let inflow = grid.face.height.map(|_| 0.0);
        for face in boundaries.faces(|_, kind| kind == BoundaryKind::Inflow) {
            let side = face.on::<D>(&grid);
            side.set_outward(&inflow, background.at(face.centre[2]).density * side.normal(wind(face.centre)));
        }
        let surface = Surface::new::<D>(&grid, &boundaries, &model.patches, background)?;
        Ok(Self {
            reference: Reference::new(background, &grid),
            flow: Flow::new(&grid, model.scalar_names().count()),
            mixing: Mixing::new(&grid, model.closure.clone(), background),
            sources: Sources::new(&grid, model.forcings.clone(), surface, background),
            inflow,
            bends: Bends::new(&grid, &boundaries, domain),
            interpolator: Interpolator::new(&grid, model.advection.clone(), D + 1),
            transport: Transport::new(&grid, &boundaries, model)?,
            inlet_wind: boundaries.inlet().map(wind).collect(),
            openings: boundaries.faces(|_, kind| matches!(kind, BoundaryKind::Inflow | BoundaryKind::Outflow)),
            boundaries,
            grid,
        })
    }

    /// Makes the first mass flux from the cells' momentum. Collective.
    pub fn start(&self) {
        let (momentum, flow) = (self.grid.vector_field(), &self.flow);
        each_cell!(self.grid, Streams::default(), Sweep::sharing(Reach::Near, [&momentum]), |cell| {
            cell.set(&momentum, cell.get(flow.state.motion.velocity()) * self.air(cell).density());
        });
        self.extend_to_outlets(&momentum);
        each_cell!(self.grid, |cell| each_side!(cell, |side| {
            side.set_outward(&flow.mass_flux, side.flux(&momentum) + side.outward(&self.inflow));
        }));
        self.refresh();
    }

    /// Derives everything else from the owned cells of the flow. Collective.
    pub fn refresh(&self) {
        let flow = &self.flow;
        self.grid.share(Reach::Wide, flow.state.fields());
        self.grid.share(Reach::Near, [from_ref(&flow.pressure), from_ref(&flow.pressure_rate)]);
        self.mirror(&flow.state);
        self.mix(&flow.state);
    }

    #[inline(always)]
    pub fn air<W: Real>(&self, cell: Cell<W, D>) -> Air<W> {
        self.flow.state.air(cell, &self.reference)
    }

    /// Applies the boundary conditions to a state that has been shared as far as it reaches.
    pub fn mirror(&self, state: &State<D>) {
        self.mirror_motion(&state.motion);
        self.boundaries.mirror(Reach::Near, |ghost| ghost.scalar(&state.density));
        self.boundaries.impose(&state.density, self.inlet_wind.iter().map(|_| 0.0));
    }

    pub fn mirror_motion(&self, motion: &Motion<D>) {
        let (boundaries, wind) = (&self.boundaries, &self.inlet_wind);
        boundaries.mirror(Reach::Wide, |ghost| {
            ghost.velocity(motion.velocity());
            ghost.scalar(motion.enthalpy());
        });
        (0..D).for_each(|i| boundaries.impose(&motion.velocity()[i], wind.iter().map(|wind| wind[i])));
        boundaries.impose(motion.enthalpy(), wind.iter().map(|wind| wind.kinetic()));
    }

    /// Fills the ghosts that [`Side::flux`] reads at an outlet.
    pub fn extend_to_outlets(&self, fields: &[Field]) {
        if !self.openings.is_empty() {
            self.boundaries.mirror(Reach::Near, |ghost| fields.iter().for_each(|field| ghost.scalar(field)));
        }
    }

    /// Brings the viscosity up to date with `state`.
    pub fn mix(&self, state: &State<D>) {
        self.mixing.update(&self.grid, self.resolved(state), &self.boundaries);
    }

    /// Sets what is held through a step.
    pub fn begin_step(&self) {
        self.sources.surface.adjust(&self.grid, &self.flow.state);
    }

    /// Evaluates the sources and the pressure on the walls for `state`, which stands at `time`.
    pub fn force(&self, state: &State<D>, time: f64) {
        self.sources.update(&self.grid, state, &self.reference, time);
        if self.grid.skewed {
            self.boundaries.mirror(Reach::Near, |ghost| ghost.pressure(&self.flow.pressure));
            self.bends.press(&self.grid, state, &self.reference, &self.flow.pressure);
        }
    }

    /// The streams of a kernel that takes the advection, diffusion and sources of `state`.
    pub fn tendency_streams(&self, state: &State<D>) -> Streams {
        let streams =
            Streams::default().wide(state.motion.fields()).near(self.mixing.fields()).own(self.sources.fields());
        streams.faces::<D>(&self.flow.mass_flux)
    }

    /// What a sweep must do [`before`](Sweep::before) each run, for its kernel to find the
    /// [`advection`](Self::advection) of `motion`. Collective.
    pub fn face_values<'a>(&'a self, motion: &'a Motion<D>) -> impl Fn(&Run) + 'a {
        self.interpolator.prepare(motion.fields());
        |run| self.interpolator.fill(run, motion.fields(), &self.flow.mass_flux)
    }

    #[inline(always)]
    pub fn advection(&self, cell: Cell<V, D>, motion: &Motion<D>) -> Advection<V, D> {
        let (face_velocity, face_enthalpy) = self.advected();
        let (velocity, enthalpy) = motion.get(cell);
        let mut sum = Advection { mass: V::zero(), momentum: Vector::zero(), enthalpy: V::zero() };
        each_side!(cell, |side| {
            let flux = side.outward(&self.flow.mass_flux);
            sum.mass += flux;
            sum.momentum += (side.get(face_velocity) - velocity) * flux;
            sum.enthalpy += (side.get(face_enthalpy) - enthalpy) * flux;
        });
        sum
    }

    /// Σ m (s_f - s): what the flow's mass flux takes from a cell by moving the background's h + gz (W).
    #[inline(always)]
    pub fn lifting(&self, cell: Cell<V, D>) -> V {
        let (here, mut sum) = (cell.get(&self.reference.static_energy), V::zero());
        each_side!(cell, |side| {
            if side.rise().is_some() {
                sum += (side.get(&self.reference.face_static_energy) - here) * side.outward(&self.flow.mass_flux);
            }
        });
        sum
    }

    /// What a step brings in from outside, with the latest sources, and the advection and diffusion of
    /// `state`. `more` is the mass and energy that leave through a side besides.
    pub fn income(&self, state: &State<D>, step: f64, more: impl Fn(Side<f64, D>) -> [f64; 2]) -> Income {
        let (mut mass, mut power) = (0.0, self.sources.total_power(&self.grid));
        for faces in self.openings.chunk_by(|a, b| a.run == b.run) {
            self.interpolator.fill(&self.grid.runs[faces[0].run], state.motion.fields(), &self.flow.mass_flux);
            for side in faces.iter().map(|face| face.on::<D>(&self.grid)) {
                let (flux, [more_mass, more_energy]) = (side.outward(&self.flow.mass_flux), more(side));
                mass -= flux + more_mass;
                power -=
                    flux * (side.get(self.advected().1) + side.get(&self.reference.face_static_energy)) + more_energy;
                if self.mixing.properties.viscous {
                    let diffusion = self.mixing.through(side, state);
                    power += diffusion.heat + diffusion.work;
                }
            }
        }
        Income { mass: mass * step, energy: power * step }
    }

    /// `income`, with the mass that the flow's latest flux brings in.
    pub fn with_mass_inflow(&self, income: Income, step: f64) -> Income {
        let outflow: f64 =
            self.openings.iter().map(|face| face.on::<D>(&self.grid).outward(&self.flow.mass_flux)).sum();
        Income { mass: -outflow * step, ..income }
    }

    /// Ends a step in which the state has been advanced and shared, and the pressure rate found.
    /// `flux` is what moved the mass; it is read only if there are scalars.
    pub fn end_step(&self, flux: &FaceField, step: f64) {
        let flow = &self.flow;
        flow.pressure.add_scaled(&flow.pressure_rate, step);
        self.mirror(&flow.state);
        if !flow.scalars.is_empty() {
            self.transport.advance(self, flux, step);
            self.mixing.evolve(&self.grid, self.resolved(&flow.state), step);
        }
        self.mix(&flow.state);
    }

    #[inline(always)]
    fn advected(&self) -> (&[SideValues; D], &SideValues) {
        let values = &self.interpolator.values;
        (values.first_chunk().expect("the velocity is advected"), &values[D])
    }

    fn resolved<'a>(&'a self, state: &'a State<D>) -> Resolved<'a, D> {
        Resolved { state, reference: &self.reference, scalars: &self.flow.scalars }
    }
}
