//! Advection and diffusion of tracers and subgrid energy, under either scheme.
//!
//! The scalars move after the air has, with the mass flux that moved it, so they are conserved and a
//! uniform one stays uniform. Heun's method is a mean of Euler steps, and keeps the bounds of the
//! advection scheme if each is short enough; a long step is divided until they are. In a step that is stiff,
//! vertical diffusion follows as one backward Euler step, which keeps the bounds too.

use std::slice::from_ref;

use super::Model;
use super::fluid::Fluid;
use crate::error::Result;
use crate::fv::{Boundaries, Cell, Cursor, Grid, Interpolator, Side, Streams, Sweep, each_cell, each_side};
use crate::mesh::part::Run;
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
    /// Its initial value in each ghost beyond an opening.
    inlet: Vec<f64>,
}

/// One of the equal parts of a step.
#[derive(Clone, Copy)]
struct Part<'a> {
    flux: &'a FaceField,
    duration: f64,
    /// From its end to that of the step.
    remaining: f64,
    is_stiff: bool,
}

impl<const D: usize> Transport<D> {
    pub fn new<V: Real>(grid: &Grid<V, D>, boundaries: &Boundaries, model: &Model) -> Result<Self> {
        let (count, properties) = (model.scalar_names().count(), model.closure.properties());
        let scalar = |index| {
            let is_k = index == 0 && properties.initial_k.is_some();
            Ok(Scalar {
                diffusivity: if is_k { 1.0 } else { properties.prandtl.recip() },
                inlet: boundaries
                    .outside()
                    .iter()
                    .map(|ghost| model.initial_scalar(index, ghost.point))
                    .collect::<Result<_>>()?,
            })
        };
        Ok(Self {
            interpolator: Interpolator::new(grid, model.scalar_advection.clone(), count),
            scalars: (0..count).map(scalar).collect::<Result<_>>()?,
            trial: (0..count).map(|_| grid.field()).collect(),
        })
    }

    /// Carries the scalars through a step in which `flux` has brought the density to the flow's.
    pub fn advance<V: Real>(&self, fluid: &Fluid<V, D>, flux: &FaceField, step: f64, is_stiff: bool) {
        let (grid, values) = (&fluid.grid, &fluid.flow.scalars[..]);
        let _phase = grid.phase(Phase::Scalars);
        if is_stiff {
            fluid.columns.couple(fluid);
        }
        let parts = (step * self.fastest_exchange(fluid, flux, step, is_stiff)).ceil().clamp(1.0, MOST_PARTS);
        grid.share(Reach::Wide, [values]);
        for later in (0..parts as usize).rev() {
            let part = Part { flux, duration: step / parts, remaining: step / parts * later as f64, is_stiff };
            self.euler(fluid, part, values, &self.trial, false);
            self.euler(fluid, part, &self.trial, values, true);
        }
        if is_stiff {
            self.mix_columns(fluid, step);
        }
    }

    fn mix_columns<V: Real>(&self, fluid: &Fluid<V, D>, step: f64) {
        for (scalar, field) in self.scalars.iter().zip(&fluid.flow.scalars) {
            each_cell!(fluid.grid, Streams::default().own([field, &fluid.flow.state.density]), |cell| {
                cell.set(field, cell.get(field) * fluid.air(cell).density() * cell.volume());
            });
            fluid.columns.solve_scalars(fluid, &fluid.flow.state, step * scalar.diffusivity, from_ref(field));
        }
    }

    /// The greatest rate at which any cell exchanges its mass, by flow in and out and by diffusion (1/s).
    fn fastest_exchange<V: Real>(&self, fluid: &Fluid<V, D>, flux: &FaceField, step: f64, is_stiff: bool) -> f64 {
        let diffusivity = self.scalars.iter().map(|scalar| scalar.diffusivity).fold(0.0, f64::max);
        let mut fastest = V::zero();
        each_cell!(fluid.grid, streams(fluid, flux), |cell| {
            let mut exchange = V::zero();
            each_side!(cell, |side| exchange +=
                side.get(flux).abs() + conductance(fluid, side, is_stiff) * diffusivity);
            let least_mass = mass(fluid, cell, flux, 0.0).min(mass(fluid, cell, flux, step));
            fastest = cell.masked(exchange / least_mass).max(fastest);
        });
        fluid.grid.world().max([fastest.reduce(f64::max)])[0]
    }

    /// An Euler step of `from` into `to`; with `average`, its mean with what `to` held.
    /// Diffusion has no correction for skewness, which would break the bounds.
    fn euler<V: Real>(
        &self,
        fluid: &Fluid<V, D>,
        Part { flux, duration, remaining, is_stiff }: Part,
        from: &[Field],
        to: &[Field],
        average: bool,
    ) {
        let (grid, boundaries) = (&fluid.grid, &fluid.boundaries);
        boundaries.mirror(Reach::Wide, |ghost| from.iter().for_each(|field| ghost.scalar(field)));
        self.scalars
            .iter()
            .zip(from)
            .for_each(|(scalar, field)| boundaries.impose(field, scalar.inlet.iter().copied()));
        self.interpolator.prepare(from);
        let face_values = |run: &Run| self.interpolator.fill(run, from, flux);
        let streams = streams(fluid, flux).wide(from).own(to);
        each_cell!(grid, streams, Sweep::sharing(Reach::Wide, [to]).before(&face_values), |cell| {
            let (start, end) = (mass(fluid, cell, flux, remaining + duration), mass(fluid, cell, flux, remaining));
            for index in 0..from.len() {
                let (from, to, faces) = (&from[index], &to[index], &self.interpolator.values[index]);
                let (diffusivity, mut gain) = (self.scalars[index].diffusivity, V::zero());
                each_side!(cell, |side| {
                    gain += conductance(fluid, side, is_stiff) * diffusivity * side.jump(from)
                        - side.outward(flux) * side.get(faces);
                });
                let amount = match average {
                    true => (start * cell.get(to) + end * cell.get(from) + gain * duration) * 0.5,
                    false => start * cell.get(from) + gain * duration,
                };
                cell.set(to, amount / end);
            }
        });
    }
}

/// Those of the air, which every kernel here has.
fn streams<V, const D: usize>(fluid: &Fluid<V, D>, flux: &FaceField) -> Streams {
    Streams::default().faces::<D>(flux).near([&fluid.mixing.viscosity]).own([&fluid.flow.state.density])
}

/// μ a, as far as it is explicit.
#[inline(always)]
fn conductance<V: Real, const D: usize>(fluid: &Fluid<V, D>, side: Side<V, D>, is_stiff: bool) -> V {
    let whole = fluid.mixing.conductance(side);
    if is_stiff && side.is_in_column() { whole - side.if_inner(whole) } else { whole }
}

/// The mass of a cell, `earlier` than the end of the step.
#[inline(always)]
fn mass<V: Real, const D: usize>(fluid: &Fluid<V, D>, cell: Cell<V, D>, flux: &FaceField, earlier: f64) -> V {
    fluid.air(cell).density() * cell.volume() + cell.outflow(flux) * earlier
}
