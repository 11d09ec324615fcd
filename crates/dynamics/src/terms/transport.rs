//! Advection and diffusion of the scalars, and their own sources, under either scheme.
//!
//! The scalars move after the air has, with the mass flux that moved it, so they are conserved and a
//! uniform one stays uniform. Heun's method is a mean of Euler steps, and keeps the bounds of the
//! advection scheme if each is short enough; a long step is divided until they are. Under it the other schemes
//! would slowly blow up, so they get the three stages of Shu and Osher (1988). In a step that is stiff,
//! vertical diffusion follows as one backward Euler step, which keeps the bounds too.

use std::rc::Rc;
use std::slice::from_mut;

use gea_input::Result;
use gea_mesh::{FaceField, Field, Halo};
use gea_parallel::Phase;
use gea_physics::BoundaryRule;
use gea_physics::parcel::Parcels;
use gea_physics::transported::TransportedLoop;
use gea_physics::variable::Role;
use gea_simd::{Greatest, Real};

use super::mixing::Mixing;
use super::vertical::VerticalDiffusion;
use crate::environment::Environment;
use crate::fv::{Cell, Interpolator, Position, RunView, Side, each_cell, each_run, each_side, share};
use crate::model::{self, Model, ScalarKind};
use crate::openings::Openings;
use crate::state::AirFields;

/// A step that needs more parts than this has blown up, which the measures after it show.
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
    /// During a step, work arrays for the results of the latest stage and of the next.
    latest: Vec<Field>,
    next: Vec<Field>,
    /// If the air is moist, how much of each scalar the last step has brought through this rank's openings (times kg).
    pub inflow: Vec<f64>,
    /// The same for the stages of a part so far.
    pending: Vec<f64>,
}

struct Scalar {
    /// Over the viscosity.
    diffusivity: f64,
    /// Its value in each ghost beyond an opening, if the air that comes in has one of its own.
    inlet: Vec<f64>,
    source: Option<Rc<dyn TransportedLoop>>,
    /// The least to which the source may take it.
    floor: f64,
    /// If used, only the departure from this diffuses, and always explicitly.
    background: Field,
}

/// A step, as the scalars see it.
#[derive(Clone, Copy)]
pub struct Span {
    pub start: f64,
    pub length: f64,
    /// Whether vertical diffusion is implicit.
    pub is_stiff: bool,
}

/// The air at the end of a step, and the mass `flux` that has brought it there.
#[derive(Clone, Copy)]
pub struct Flow<'a, const D: usize> {
    pub env: &'a Environment<D>,
    pub air: &'a AirFields<D>,
    pub flux: &'a FaceField,
    pub mixing: &'a Mixing<D>,
    pub openings: &'a Openings<D>,
    /// See [`Parcels::theta_shift`]; unused in dry air.
    pub theta_shift: &'a Field,
    pub step: Span,
}

/// One of the equal parts of a step.
#[derive(Clone, Copy)]
struct Part {
    duration: f64,
    /// From its end to that of the step.
    remaining: f64,
}

impl<const D: usize> Transport<D> {
    pub fn new(env: &Environment<D>, model: &Model) -> Result<Self> {
        let scalar = |scalar: &model::Scalar| {
            let variable = &scalar.variable;
            let ghosts = env.boundaries.outside().iter().filter(|_| variable.boundary == BoundaryRule::InitialInflow);
            let (mut background, closure) = (Field::empty(), model.closure.properties());
            if let (ScalarKind::Water(profile), true) = (&scalar.kind, closure.viscous && !closure.mixes_background) {
                background = env.grid.field();
                env.grid.all().for_each(|cell| cell.set(&mut background, profile(cell.height())));
                share!(env.grid, Halo::Near; background);
                env.boundaries.zero_gradient(Halo::Near, &mut background);
            }
            Ok(Scalar {
                background,
                diffusivity: match variable.role {
                    Role::Transported { diffuses_as_heat: true } => model.closure.properties().prandtl.recip(),
                    _ => 1.0,
                },
                inlet: ghosts.map(|ghost| scalar.initial(ghost.point)).collect::<Result<_>>()?,
                source: if let ScalarKind::Registered(field) = &scalar.kind { Some(field.clone()) } else { None },
                floor: if variable.is_bounded { 0.0 } else { f64::NEG_INFINITY },
            })
        };
        let schemes: Vec<_> = model.scalars.iter().map(|scalar| scalar.advection.clone()).collect();
        // All are made before any error returns, since that takes messages.
        let scalars: Vec<_> = model.scalars.iter().map(scalar).collect();
        let counted = vec![0.0; if model.is_moist() { scalars.len() } else { 0 }];
        Ok(Self {
            inflow: counted.clone(),
            pending: counted,
            stages: if schemes.iter().all(|scheme| scheme.is_bounded()) { HEUN } else { SHU_OSHER },
            interpolator: Interpolator::new(&env.grid, schemes),
            scalars: scalars.into_iter().collect::<Result<_>>()?,
            latest: Vec::new(),
            next: Vec::new(),
        })
    }

    /// Carries the scalars through a step. Their sources act for half of it before, and half after. Collective.
    pub fn advance(&mut self, mut flow: Flow<D>, vertical: &mut VerticalDiffusion<D>, values: &mut Vec<Field>) {
        flow.step.is_stiff &= self.scalars.iter().all(|scalar| !scalar.background.is_used());
        self.inflow.fill(0.0);
        let (grid, Span { start, length, is_stiff }) = (&flow.env.grid, flow.step);
        let _phase = grid.phase(Phase::Scalars);
        self.apply_sources(flow, start, values);
        let parts = (length * self.fastest_exchange(flow)).ceil().clamp(1.0, MOST_PARTS);
        share!(grid, Halo::Wide; *values);
        self.latest.extend(values.iter().map(|_| grid.work()));
        self.next.extend(values.iter().map(|_| grid.work()));
        for later in (0..parts as usize).rev() {
            let part = Part { duration: length / parts, remaining: length / parts * later as f64 };
            for (index, &stage) in self.stages.iter().enumerate() {
                self.take_stage(flow, part, stage, index == 0, values);
                std::mem::swap(&mut self.latest, &mut self.next);
            }
            std::mem::swap(values, &mut self.latest);
            self.inflow.iter_mut().zip(&mut self.pending).for_each(|(sum, part)| *sum += std::mem::take(part));
        }
        self.latest.clear();
        self.next.clear();
        if is_stiff {
            self.diffuse_columns(flow, vertical, values);
        }
        self.apply_sources(flow, start + length / 2.0, values);
    }

    /// For half the step from `time`.
    fn apply_sources(&self, Flow { env, air, step, theta_shift, .. }: Flow<D>, time: f64, values: &mut [Field]) {
        for (Scalar { source, floor, .. }, field) in self.scalars.iter().zip(values) {
            let Some(source) = source else { continue };
            for run in (0..env.grid.runs.len()).map(|index| RunView::single(&env.grid, index)) {
                let parcels = Parcels { theta_shift: env.or_zeros(run, theta_shift), ..env.parcels(run, air, time) };
                source.evolve(&parcels, step.length / 2.0, *floor, run.values_mut(field));
            }
        }
    }

    fn diffuse_columns(&self, flow: Flow<D>, vertical: &mut VerticalDiffusion<D>, values: &mut [Field]) {
        let Flow { env, air, step, .. } = flow;
        vertical.couple(env, flow.mixing);
        for (scalar, field) in self.scalars.iter().zip(values) {
            each_cell!(env.grid, |cell| {
                let amount = cell.get(&*field) * air.at(cell, &env.base).density() * cell.volume();
                cell.set(field, amount);
            });
            vertical.solve_scalars(env, air, step.length * scalar.diffusivity, from_mut(field));
        }
    }

    /// The greatest rate at which any cell exchanges its mass, by flow in and out and by diffusion (1/s).
    fn fastest_exchange(&self, flow: Flow<D>) -> f64 {
        let diffusivity = self.scalars.iter().map(|scalar| scalar.diffusivity).fold(0.0, f64::max);
        let mut fastest = Greatest::default();
        each_cell!(flow.env.grid, |cell| {
            let mut exchange = V::zero();
            each_side!(cell, |side| exchange += side.get(flow.flux).abs() + flow.conductance(side) * diffusivity);
            fastest.add(exchange / flow.mass(cell, 0.0).min(flow.mass(cell, flow.step.length)), cell.lanes());
        });
        flow.env.grid.world().max([fastest.get()])[0]
    }

    /// Advances the values at the `start` of the part, if the stage `is_first`, or else the latest, into the next.
    /// Diffusion has no correction for skewness, which would break the bounds.
    fn take_stage(
        &mut self,
        flow: Flow<D>,
        part: Part,
        Stage { kept, times }: Stage,
        is_first: bool,
        start: &mut [Field],
    ) {
        let (Part { duration, remaining }, Self { interpolator, scalars, latest, next, pending, .. }) = (part, self);
        for (scalar, field) in scalars.iter().zip(if is_first { &mut *start } else { &mut latest[..] }) {
            flow.env.boundaries.zero_gradient(Halo::Wide, field);
            flow.openings.impose(field, scalar.inlet.iter().copied());
        }
        let (start, from) = (&*start, if is_first { &*start } else { &latest[..] });
        interpolator.prepare(from);
        each_run!(flow.env.grid, share(Halo::Wide; *next), |run| {
            interpolator.fill(run, from, flow.flux);
            each_cell!(in run, |cell| {
                let first = flow.mass(cell, remaining + duration);
                let before = flow.mass(cell, remaining + duration * (1.0 - times[0]));
                let after = flow.mass(cell, remaining + duration * (1.0 - times[1]));
                for index in 0..from.len() {
                    let (from, faces) = (&from[index], &interpolator.values[index]);
                    let (scalar, mut gain) = (&scalars[index], V::zero());
                    each_side!(cell, |side| {
                        gain += flow.conductance(side) * scalar.diffusivity * scalar.jump(side, from) - side.outward(flow.flux) * side.get(faces);
                    });
                    let (old, advanced) = (first * cell.get(&start[index]), before * cell.get(from) + gain * duration);
                    cell.set(&mut next[index], (advanced + (old - advanced) * kept) / after);
                }
            });
        });
        if pending.is_empty() {
            return;
        }
        for (run, sides) in flow.openings.by_run(flow.env) {
            interpolator.fill(run, from, flow.flux);
            for side in sides {
                for (index, (scalar, sum)) in scalars.iter().zip(&mut *pending).enumerate() {
                    let diffused = flow.conductance(side) * scalar.diffusivity * scalar.jump(side, &from[index]);
                    *sum += (diffused - side.outward(flow.flux) * side.get(&interpolator.values[index])) * duration;
                }
            }
        }
        pending.iter_mut().for_each(|sum| *sum *= 1.0 - kept);
    }
}

impl Scalar {
    /// The difference down which `field` diffuses. A departure draws no more on a cell than an empty neighbour would.
    #[inline(always)]
    fn jump<V: Real, const D: usize>(&self, side: Side<V, D>, field: &Field) -> V {
        if !self.background.is_used() {
            return side.jump(field);
        }
        let jump = side.jump(field) - side.jump(&self.background);
        jump.max(-side.cell.get(field) + self.floor).min(side.across(field) - self.floor)
    }
}

impl<const D: usize> Flow<'_, D> {
    /// μ a, as far as it is explicit.
    #[inline(always)]
    fn conductance<V: Real>(&self, side: Side<V, D>) -> V {
        let whole = self.mixing.conductance(side);
        if self.step.is_stiff && side.is_in_column() { whole - side.if_inner(whole) } else { whole }
    }

    /// The mass of a cell, `earlier` than the end of the step.
    #[inline(always)]
    fn mass<V: Real>(&self, cell: Cell<V, D>, earlier: f64) -> V {
        let density = cell.get(&self.env.base.density) + cell.get(&self.air.density);
        density * cell.volume() + cell.outflow(self.flux) * earlier
    }
}
