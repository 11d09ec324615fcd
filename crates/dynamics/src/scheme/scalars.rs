//! Advection and diffusion of tracers and subgrid energy, under either scheme.
//!
//! The scalars move after the air has, with the mass flux that moved it, so they are conserved and a
//! uniform one stays uniform. Heun's method is a mean of Euler steps, and keeps the bounds of the
//! advection scheme if each is short enough; a long step is divided until they are. Under it the other schemes
//! would slowly blow up, so they get the three stages of Shu and Osher (1988). In a step that is stiff,
//! vertical diffusion follows as one backward Euler step, which keeps the bounds too.

use std::slice::from_ref;

use gea_input::Result;
use gea_mesh::part::Run;
use gea_mesh::{FaceField, Field, Halo};
use gea_parallel::Phase;
use gea_simd::Real;

use super::Model;
use super::fluid::Fluid;
use crate::fv::{Boundaries, Cell, Cursor, Grid, Interpolator, Side, Streams, Sweep, each_cell, each_side};

/// A step that needs more parts than this has blown up, which the survey after it reports.
const MOST_PARTS: f64 = 1000.0;

/// An Euler step, and its mean with the start of the part.
#[derive(Clone, Copy)]
struct Stage {
    /// The weight of the start.
    kept: f64,
    /// The shares of the part at which the values that it reads and writes stand.
    times: [f64; 2],
}

const EULER: Stage = Stage { kept: 0.0, times: [0.0, 1.0] };
const HEUN: &[Stage] = &[EULER, Stage { kept: 0.5, times: [1.0, 1.0] }];
const SHU_OSHER: &[Stage] =
    &[EULER, Stage { kept: 0.75, times: [1.0, 0.5] }, Stage { kept: 1.0 / 3.0, times: [0.5, 1.0] }];

pub struct Transport<const D: usize> {
    interpolator: Interpolator<D>,
    scalars: Vec<Scalar>,
    stages: &'static [Stage],
    /// The result of each stage but the last, for each scalar.
    trials: Vec<Vec<Field>>,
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
        let stages = if model.scalar_advection.is_bounded() { HEUN } else { SHU_OSHER };
        Ok(Self {
            stages,
            interpolator: Interpolator::new(grid, model.scalar_advection.clone(), count),
            scalars: (0..count).map(scalar).collect::<Result<_>>()?,
            trials: stages[1..].iter().map(|_| (0..count).map(|_| grid.field()).collect()).collect(),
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
        grid.share(Halo::Wide, [values]);
        for later in (0..parts as usize).rev() {
            let part = Part { flux, duration: step / parts, remaining: step / parts * later as f64, is_stiff };
            let fields = |index: usize| {
                index.checked_sub(1).and_then(|index| self.trials.get(index)).map_or(values, Vec::as_slice)
            };
            for (index, &stage) in self.stages.iter().enumerate() {
                self.take_stage(fluid, part, fields(index), fields(index + 1), stage);
            }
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

    /// Advances `from` into `to`. Diffusion has no correction for skewness, which would break the bounds.
    fn take_stage<V: Real>(
        &self,
        fluid: &Fluid<V, D>,
        Part { flux, duration, remaining, is_stiff }: Part,
        from: &[Field],
        to: &[Field],
        Stage { kept, times }: Stage,
    ) {
        let (grid, boundaries) = (&fluid.grid, &fluid.boundaries);
        boundaries.mirror(Halo::Wide, |ghost| from.iter().for_each(|field| ghost.scalar(field)));
        self.scalars
            .iter()
            .zip(from)
            .for_each(|(scalar, field)| boundaries.impose(field, scalar.inlet.iter().copied()));
        self.interpolator.prepare(from);
        let face_values = |run: &Run| self.interpolator.fill(run, from, flux);
        let streams = streams(fluid, flux).wide(from).own(to);
        each_cell!(grid, streams, Sweep::sharing(Halo::Wide, [to]).before(&face_values), |cell| {
            let start = mass(fluid, cell, flux, remaining + duration);
            let before = mass(fluid, cell, flux, remaining + duration * (1.0 - times[0]));
            let after = mass(fluid, cell, flux, remaining + duration * (1.0 - times[1]));
            for index in 0..from.len() {
                let (from, to, faces) = (&from[index], &to[index], &self.interpolator.values[index]);
                let (diffusivity, mut gain) = (self.scalars[index].diffusivity, V::zero());
                each_side!(cell, |side| {
                    gain += conductance(fluid, side, is_stiff) * diffusivity * side.jump(from)
                        - side.outward(flux) * side.get(faces);
                });
                let (old, advanced) =
                    (start * cell.get(&fluid.flow.scalars[index]), before * cell.get(from) + gain * duration);
                cell.set(to, (advanced + (old - advanced) * kept) / after);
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
