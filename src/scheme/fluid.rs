//! The air on a mesh, and the terms of its equations that do not depend on the time scheme.

use std::iter::once;
use std::slice::from_ref;

use super::Model;
use super::scalars::Transport;
use crate::case::BoundaryKind;
use crate::error::Result;
use crate::fv::{Boundaries, BoundaryFace, Cell, Cursor, Grid, Interpolator, OnFace, Shared, each_cell, each_face};
use crate::mesh::{FaceField, Field, Reach};
use crate::physics::{Air, Flow, Mixing, Reference, Sources, Surface};
use crate::simd::{Real, Vector};

pub struct Fluid<V, const D: usize> {
    pub grid: Grid<V, D>,
    pub reference: Reference,
    pub flow: Flow<D>,
    pub boundaries: Boundaries,
    pub mixing: Mixing<D>,
    pub sources: Sources<D>,
    /// The advected u and H′, from [`Self::prepare`].
    pub face_velocity: [FaceField; D],
    pub face_enthalpy: FaceField,
    interpolator: Interpolator<D>,
    transport: Transport<D>,
    /// The background's wind in each ghost beyond an inlet.
    inlet_wind: Vec<Vector<f64, D>>,
    /// Inlets, with their fixed mass flux, and outlets.
    openings: Vec<(BoundaryFace, Option<f64>)>,
}

/// Mass (kg) and energy (J) that sources and openings have brought to one rank's cells.
#[derive(Clone, Copy, Debug, Default)]
pub struct Income {
    pub mass: f64,
    pub energy: f64,
}

impl<V: Real, const D: usize> Fluid<V, D> {
    /// The background at rest.
    pub fn new(grid: Grid<V, D>, model: &Model) -> Result<Self> {
        let (background, kinds) = (&model.background, model.boundary_kinds());
        let boundaries = Boundaries::new(grid.shared_mesh(), kinds.clone());
        let wind = |point: [f64; 3]| Vector::<f64, D>::from_xyz(background.wind(point[2]));
        let opening = |face: BoundaryFace| {
            let flux = background.at(face.centre[2]).density * wind(face.centre).dot(face.on(&grid).1.area());
            (face, (kinds[face.patch] == BoundaryKind::Inflow).then_some(flux))
        };
        let openings = boundaries.faces(|_, kind| matches!(kind, BoundaryKind::Inflow | BoundaryKind::Outflow));
        let surface = Surface::new::<D>(&grid, &boundaries, &model.patches, background)?;
        Ok(Self {
            reference: Reference::new(background, &grid),
            flow: Flow::new(&grid, model.scalar_names().count()),
            mixing: Mixing::new(&grid, model.closure.clone(), background),
            sources: Sources::new(&grid, model.forcings.clone(), surface, background),
            face_velocity: grid.face_vector_field(),
            face_enthalpy: grid.face_field(),
            interpolator: Interpolator::new(&grid, model.advection.clone(), D + 1),
            transport: Transport::new(&grid, &boundaries, model)?,
            inlet_wind: boundaries.inlet().map(wind).collect(),
            openings: openings.into_iter().map(opening).collect(),
            boundaries,
            grid,
        })
    }

    /// Makes the first mass flux from the cells' momentum. Collective.
    pub fn start(&self) {
        let (momentum, flow) = (self.grid.vector_field(), &self.flow);
        each_cell!(self.grid, Shared(Reach::Near, &[&momentum]), |cell| {
            cell.set(&momentum, cell.get(&flow.velocity) * self.air(cell).density());
        });
        self.extend_to_outlets(&momentum);
        each_face!(self.grid, |face| face.set(&flow.mass_flux, face.flux(&momentum)));
        self.impose_inflow(&flow.mass_flux);
        self.refresh();
    }

    /// Derives everything else from the owned cells of the flow. Collective.
    pub fn refresh(&self) {
        self.grid.share(Shared(Reach::Wide, &self.advanced()));
        self.grid.share(Shared(Reach::Near, &[from_ref(&self.flow.pressure)]));
        self.mirror();
        self.mix();
    }

    #[inline(always)]
    pub fn air<W: Real>(&self, cell: Cell<W, D>) -> Air<W> {
        self.flow.air(cell, &self.reference)
    }

    /// The fields that [`Flow::set`] writes, which other ranks need as far as they reach.
    pub fn advanced(&self) -> [&[Field]; 3] {
        [from_ref(&self.flow.density), &self.flow.velocity, from_ref(&self.flow.total_enthalpy)]
    }

    /// Applies the boundary conditions to those fields.
    pub fn mirror(&self) {
        let (flow, boundaries) = (&self.flow, &self.boundaries);
        boundaries.mirror(Reach::Wide, |ghost| {
            ghost.scalar(&flow.density);
            ghost.velocity(&flow.velocity);
            ghost.scalar(&flow.total_enthalpy);
        });
        boundaries.impose(&flow.density, self.inlet_wind.iter().map(|_| 0.0));
        (0..D).for_each(|i| boundaries.impose(&flow.velocity[i], self.inlet_wind.iter().map(|wind| wind[i])));
        boundaries.impose(&flow.total_enthalpy, self.inlet_wind.iter().map(|wind| wind.kinetic()));
    }

    /// Brings the viscosity up to date with the flow.
    pub fn mix(&self) {
        self.mixing.update(&self.grid, &self.flow, &self.reference, &self.boundaries);
    }

    /// Sets what is held through a step.
    pub fn begin_step(&self) {
        self.sources.surface.adjust(&self.grid, &self.flow);
    }

    /// Evaluates the face values and the sources for the flow, which stands at `time`.
    pub fn prepare(&self, time: f64) {
        let flow = &self.flow;
        let pairs =
            flow.velocity.iter().zip(&self.face_velocity).chain(once((&flow.total_enthalpy, &self.face_enthalpy)));
        self.interpolator.interpolate(&self.grid, &flow.mass_flux, pairs);
        self.sources.update(&self.grid, flow, &self.reference, time);
    }

    /// Σ m (u_f - u): the momentum that advection takes from a cell, at fixed density (N).
    #[inline(always)]
    pub fn advection(&self, cell: Cell<V, D>) -> Vector<V, D> {
        let (here, mut sum) = (cell.get(&self.flow.velocity), Vector::zero());
        for side in cell.sides() {
            sum += (side.get(&self.face_velocity) - here) * side.outward(&self.flow.mass_flux);
        }
        sum
    }

    /// The mass (kg/s), momentum (N) and total energy (W) that `flux` carries out of a cell.
    #[inline(always)]
    pub fn outflow(&self, cell: Cell<V, D>, flux: &FaceField) -> (V, Vector<V, D>, V) {
        let (mut mass, mut momentum, mut energy) = (V::zero(), Vector::zero(), V::zero());
        for side in cell.sides() {
            let flux = side.outward(flux);
            mass += flux;
            momentum += side.get(&self.face_velocity) * flux;
            energy += (side.get(&self.face_enthalpy) + side.get(&self.reference.face_static_energy)) * flux;
        }
        (mass, momentum, energy)
    }

    /// Fills the ghosts that [`Face::flux`](crate::fv::Face::flux) reads at an outlet.
    pub fn extend_to_outlets(&self, fields: &[Field]) {
        if !self.openings.is_empty() {
            self.boundaries.mirror(Reach::Near, |ghost| fields.iter().for_each(|field| ghost.scalar(field)));
        }
    }

    pub fn impose_inflow(&self, flux: &FaceField) {
        for (face, inflow) in &self.openings {
            inflow.inspect(|&inflow| face.on::<D>(&self.grid).1.set(flux, inflow));
        }
    }

    /// What a step with the mass flux `flux` and the prepared terms brings in from outside.
    pub fn income(&self, flux: &FaceField, step: f64) -> Income {
        let (mut mass, mut power) = (0.0, self.sources.total_power(&self.grid));
        for (cell, side) in self.openings.iter().map(|(face, _)| face.on::<D>(&self.grid)) {
            let diffusion = self.mixing.through(cell, side, &self.flow);
            let energy = side.get(&self.face_enthalpy) + side.get(&self.reference.face_static_energy);
            mass -= side.outward(flux);
            power += diffusion.heat + diffusion.work - side.outward(flux) * energy;
        }
        Income { mass: mass * step, energy: power * step }
    }

    /// Carries the scalars through a step in which `flux` took ρ′ from `old_density` to the flow's,
    /// then brings the viscosity up to date.
    pub fn end_step(&self, old_density: &Field, flux: &FaceField, step: f64) {
        if !self.flow.scalars.is_empty() {
            self.transport.advance(self, old_density, flux, step);
            self.mixing.evolve(&self.grid, &self.flow, &self.reference, step);
        }
        self.mix();
    }
}
