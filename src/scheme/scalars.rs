//! Advection and diffusion of tracers and subgrid energy, under either scheme.
//!
//! The scalars move after the air has, with the mass flux that moved it, so they are conserved and a
//! uniform one stays uniform. Heun's method is a mean of Euler steps, and keeps the bounds of the
//! advection scheme if each is short enough; a long step is divided until they are.

use super::Model;
use super::fluid::Fluid;
use crate::error::Result;
use crate::fv::{Boundaries, Cell, Cursor, Grid, Interpolator, OnFace, Shared, each_cell};
use crate::mesh::{FaceField, Field, Reach};
use crate::parallel::Phase;
use crate::simd::Real;

/// A step that needs more parts than this has blown up, which the survey after it reports.
const MOST_PARTS: f64 = 1000.0;

pub struct Transport<const D: usize> {
    interpolator: Interpolator<D>,
    scalars: Vec<Scalar>,
    /// The result of the first Euler step, for each scalar.
    trial: Vec<Field>,
}

struct Scalar {
    /// Over the viscosity.
    diffusivity: f64,
    /// Its initial value in each ghost beyond an inlet.
    inlet: Vec<f64>,
    faces: FaceField,
}

/// One of the equal parts of a step.
struct Part<'a> {
    old_density: &'a Field,
    flux: &'a FaceField,
    /// Its start and end, as fractions of the step.
    span: [f64; 2],
    duration: f64,
}

impl<const D: usize> Transport<D> {
    pub fn new<V: Real>(grid: &Grid<V, D>, boundaries: &Boundaries, model: &Model) -> Result<Self> {
        let (count, properties) = (model.scalar_names().count(), model.closure.properties());
        let scalar = |index| {
            let is_k = index == 0 && properties.initial_k.is_some();
            Ok(Scalar {
                diffusivity: if is_k { 1.0 } else { properties.prandtl.recip() },
                inlet: boundaries.inlet().map(|point| model.initial_scalar(index, point)).collect::<Result<_>>()?,
                faces: grid.face_field(),
            })
        };
        Ok(Self {
            interpolator: Interpolator::new(grid, model.scalar_advection.clone(), count),
            scalars: (0..count).map(scalar).collect::<Result<_>>()?,
            trial: (0..count).map(|_| grid.field()).collect(),
        })
    }

    /// See [`Fluid::end_step`].
    pub fn advance<V: Real>(&self, fluid: &Fluid<V, D>, old_density: &Field, flux: &FaceField, step: f64) {
        let (grid, values) = (&fluid.grid, &fluid.flow.scalars[..]);
        let _phase = grid.phase(Phase::Scalars, 3 + D);
        let parts = (step * self.fastest_exchange(fluid, old_density, flux)).ceil().clamp(1.0, MOST_PARTS);
        grid.share(Shared(Reach::Wide, &[values]));
        for index in 0..parts as usize {
            let part = Part {
                old_density,
                flux,
                span: [index, index + 1].map(|end| end as f64 / parts),
                duration: step / parts,
            };
            self.euler(fluid, &part, values, &self.trial, false);
            self.euler(fluid, &part, &self.trial, values, true);
        }
    }

    /// The greatest rate at which any cell exchanges its mass, by flow in and out and by diffusion (1/s).
    fn fastest_exchange<V: Real>(&self, fluid: &Fluid<V, D>, old_density: &Field, flux: &FaceField) -> f64 {
        let diffusivity = self.scalars.iter().map(|scalar| scalar.diffusivity).fold(0.0, f64::max);
        let mut fastest = V::zero();
        each_cell!(fluid.grid, |cell| {
            let mut exchange = V::zero();
            for side in cell.sides() {
                exchange += side.get(flux).abs() + fluid.mixing.conductance(cell, side) * diffusivity;
            }
            let density = cell.get(&fluid.reference.density) + cell.get(old_density).min(cell.get(&fluid.flow.density));
            fastest = cell.masked(exchange * cell.inverse_volume() / density).max(fastest);
        });
        fluid.grid.world().max([fastest.reduce(f64::max)])[0]
    }

    /// An Euler step of `from` into `to`; with `average`, its mean with what `to` held.
    fn euler<V: Real>(&self, fluid: &Fluid<V, D>, part: &Part, from: &[Field], to: &[Field], average: bool) {
        let grid = &fluid.grid;
        fluid.boundaries.mirror(Reach::Wide, |ghost| from.iter().for_each(|field| ghost.scalar(field)));
        self.scalars
            .iter()
            .zip(from)
            .for_each(|(scalar, field)| fluid.boundaries.impose(field, scalar.inlet.iter().copied()));
        self.interpolator.interpolate(
            grid,
            part.flux,
            from.iter().zip(self.scalars.iter().map(|scalar| &scalar.faces)),
        );
        grid.count_arrays(3 + D + from.len() * (2 + D));
        each_cell!(grid, Shared(Reach::Wide, &[to]), |cell| {
            let (old, new) = (cell.get(part.old_density), cell.get(&fluid.flow.density));
            let start = cell.get(&fluid.reference.density) + old + (new - old) * part.span[0];
            let end = cell.get(&fluid.reference.density) + old + (new - old) * part.span[1];
            for (index, scalar) in self.scalars.iter().enumerate() {
                let (from, to) = (&from[index], &to[index]);
                let gain = scalar.gain(fluid, cell, from, part.flux) * cell.inverse_volume() * part.duration;
                let amount = if average {
                    (start * cell.get(to) + end * cell.get(from) + gain) * 0.5
                } else {
                    start * cell.get(from) + gain
                };
                cell.set(to, amount / end);
            }
        });
    }
}

impl Scalar {
    /// The net flux into a cell. Diffusion has no correction for skewness, which would break the bounds.
    #[inline(always)]
    fn gain<V: Real, const D: usize>(
        &self,
        fluid: &Fluid<V, D>,
        cell: Cell<V, D>,
        values: &Field,
        flux: &FaceField,
    ) -> V {
        let (here, mut gain) = (cell.get(values), V::zero());
        for side in cell.sides() {
            let diffusion = fluid.mixing.conductance(cell, side) * self.diffusivity * (side.across(values) - here);
            gain += diffusion - side.outward(flux) * side.get(&self.faces);
        }
        gain
    }
}
