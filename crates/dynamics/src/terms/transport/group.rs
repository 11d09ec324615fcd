//! Scalars that take the same stages.

use std::rc::Rc;

use gea_mesh::{Field, Halo};
use gea_physics::transported::TransportedLoop;
use gea_simd::{Greatest, Real};

use super::Flow;
use super::stages::{Method, SECOND_ORDER, Stage, THIRD_ORDER};
use crate::fv::{Grid, Interpolator, Position, Side, each_cell, each_run, each_side};
use crate::model;
use crate::terms::moisture::Supply;

/// How many times its own value a cell may put on a face under a bounded scheme.
const BOUNDED_EXCESS: f64 = 2.0;
/// The least that the water is allowed of that, under any other.
const LEAST_EXCESS: f64 = 1.25;
/// The share of its water that a cell may lose in a stage. Were it all, rounding could leave less than none.
const MOST_LOST: f64 = 0.999;

pub struct Group<const D: usize> {
    pub scalars: Vec<Scalar>,
    /// Water is stratified as θ is, and is interpolated as θ is, but for being kept positive.
    is_water: bool,
    /// The step must be divided until a cell can give so many times its own value to all the air that leaves it.
    excess: f64,
    methods: &'static [Method],
    interpolator: Interpolator<D>,
    /// During a step, work arrays for the results of the latest stage and of the next.
    latest: Vec<Field>,
    next: Vec<Field>,
}

pub struct Scalar {
    /// Over the viscosity.
    pub diffusivity: f64,
    /// Its value in each ghost beyond an opening, if the air that comes in has one of its own.
    pub inlet: Vec<f64>,
    pub source: Option<Rc<dyn TransportedLoop>>,
    /// The least to which the source may take it.
    pub floor: f64,
    /// If used, only the departure from this diffuses, and always explicitly.
    pub background: Field,
}

/// One of the equal parts of a step.
#[derive(Clone, Copy)]
struct Part {
    duration: f64,
    /// From its end to that of the step.
    remaining: f64,
    /// The length of an Euler step.
    stride: f64,
    /// How many times its own water a cell can put on its faces in that time.
    excess: f64,
}

impl<const D: usize> Group<D> {
    /// `is_monotone` is whether θ is, up the columns.
    pub fn new(grid: &Grid<D>, declared: &[model::Scalar], scalars: Vec<Scalar>, is_monotone: bool) -> Self {
        let is_water = declared.iter().all(|it| matches!(it.kind, model::ScalarKind::Water(_)));
        let is_bounded = declared.iter().all(|it| it.advection.is_bounded());
        let schemes = declared.iter().map(|it| it.advection.clone()).collect();
        Self {
            scalars,
            is_water,
            excess: if is_water && !is_bounded { LEAST_EXCESS } else { BOUNDED_EXCESS },
            methods: if is_bounded { SECOND_ORDER } else { THIRD_ORDER },
            interpolator: Interpolator::new(grid, schemes).monotone_upward(is_water && is_monotone),
            latest: Vec::new(),
            next: Vec::new(),
        }
    }

    /// The `flow` as these scalars see it.
    pub fn view<'a>(&self, mut flow: Flow<'a, D>) -> Flow<'a, D> {
        flow.step.is_stiff &= self.scalars.iter().all(|scalar| !scalar.background.is_used());
        flow
    }

    /// The greatest rate at which a cell of this rank can lose what it holds, by flow and by diffusion (1/s).
    pub fn fastest_loss(&self, flow: Flow<D>) -> f64 {
        let diffusivity = self.scalars.iter().map(|scalar| scalar.diffusivity).fold(0.0, f64::max);
        let (mut fastest, flow) = (Greatest::default(), self.view(flow));
        each_cell!(flow.env.grid, |cell| {
            let (mut throughput, mut conductance) = (V::zero(), V::zero());
            each_side!(cell, |side| {
                throughput += side.get(flow.flux).abs();
                conductance += flow.conductance(side);
            });
            let loss = (throughput + cell.outflow(flow.flux)) * (0.5 * self.excess) + conductance * diffusivity;
            fastest.add(loss / flow.mass(cell, 0.0).min(flow.mass(cell, flow.step.length)), cell.lanes());
        });
        fastest.get()
    }

    /// Advects and diffuses `values`, which have been shared, given the `fastest_loss` of any rank. Water that
    /// crosses an opening is counted in the `supply`. Collective.
    pub fn advance(&mut self, flow: Flow<D>, fastest_loss: f64, values: &mut [Field], supply: &mut Supply) {
        let (flow, grid, length) = (self.view(flow), &flow.env.grid, flow.step.length);
        let (method, parts) = Method::cheapest(self.methods, length * fastest_loss);
        let (duration, stride) = (length / parts as f64, length / parts as f64 * method.stride);
        let excess = (self.excess * MOST_LOST / (stride * fastest_loss)).min(BOUNDED_EXCESS);
        self.latest.extend(values.iter().map(|_| grid.work()));
        self.next.extend(values.iter().map(|_| grid.work()));
        for later in (0..parts).rev() {
            let part = Part { duration, remaining: duration * later as f64, stride, excess };
            for (index, &stage) in method.stages.iter().enumerate() {
                let halo = (later > 0 || index + 1 < method.stages.len()).then_some(Halo::Wide);
                self.take_stage(flow, (part, stage), index == 0, values, halo, (method.weight(index), supply));
                std::mem::swap(&mut self.latest, &mut self.next);
            }
            values.swap_with_slice(&mut self.latest);
        }
        self.latest.clear();
        self.next.clear();
    }

    /// Advances the values at the `start` of the part, if the stage `is_first`, or else the latest, into the next.
    fn take_stage(
        &mut self,
        flow: Flow<D>,
        (part, Stage { kept, times }): (Part, Stage),
        is_first: bool,
        start: &mut [Field],
        halo: Option<Halo>,
        (weight, supply): (f64, &mut Supply),
    ) {
        let Part { duration, remaining, stride, excess } = part;
        let Self { interpolator, scalars, latest, next, is_water, .. } = self;
        let crossing = Crossing { flow, excess: is_water.then_some(excess) };
        for (scalar, field) in scalars.iter().zip(if is_first { &mut *start } else { &mut latest[..] }) {
            flow.env.boundaries.zero_gradient(Halo::Wide, field);
            if *is_water {
                flow.env.boundaries.continue_columns(field);
            }
            flow.openings.impose(field, scalar.inlet.iter().copied());
        }
        let (start, from) = (&*start, if is_first { &*start } else { &latest[..] });
        interpolator.prepare(from);
        each_run!(flow.env.grid, share(halo; *next), |run| {
            interpolator.fill(run, from, flow.flux);
            each_cell!(in run, |cell| {
                let (last, outflow) = (flow.mass(cell, 0.0), cell.outflow(flow.flux));
                let first = last + outflow * (remaining + duration);
                let before = last + outflow * (remaining + duration * (1.0 - times[0]));
                let per_mass = (last + outflow * (remaining + duration * (1.0 - times[1]))).recip();
                for index in 0..from.len() {
                    let (from, faces) = (&from[index], &interpolator.values[index]);
                    let (scalar, mut gain) = (&scalars[index], V::zero());
                    each_side!(cell, |side| gain += crossing.gain(side, scalar, from, side.get(faces)));
                    let (old, advanced) = (first * cell.get(&start[index]), before * cell.get(from) + gain * stride);
                    cell.set(&mut next[index], (advanced + (old - advanced) * kept) * per_mass);
                }
            });
        });
        let Some(water) = flow.env.water.as_ref().filter(|_| *is_water) else { return };
        for (run, sides) in flow.openings.by_run(flow.env) {
            interpolator.fill(run, from, flow.flux);
            for side in sides {
                for (index, scalar) in scalars.iter().enumerate() {
                    let gain = crossing.gain(side, scalar, &from[index], side.get(&interpolator.values[index]));
                    supply.add_scalar(&water.air, index, gain * stride * weight, 1);
                }
            }
        }
    }
}

/// What carries a scalar through a face.
#[derive(Clone, Copy)]
struct Crossing<'a, const D: usize> {
    flow: Flow<'a, D>,
    /// For water, see [`Part::excess`].
    excess: Option<f64>,
}

impl<const D: usize> Crossing<'_, D> {
    /// What a cell gains in a second through a side, on which `field` has the value `face`. Diffusion has no correction
    /// for skewness, which would break the bounds.
    #[inline(always)]
    fn gain<V: Real>(&self, side: Side<V, D>, scalar: &Scalar, field: &Field, mut face: V) -> V {
        let (outflow, mut conductance) = (side.outward(self.flow.flux), self.flow.conductance(side));
        if let Some(excess) = self.excess {
            if side.is_in_column() {
                // The ghosts that continue a column are for advection alone.
                conductance = side.if_inner(conductance);
            }
            if scalar.floor == 0.0 {
                face = face.min(outflow.if_positive(side.cell.get(field), side.across(field)) * excess).max(V::zero());
            }
        }
        conductance * scalar.diffusivity * scalar.jump(side, field) - outflow * face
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
