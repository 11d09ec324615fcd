//! Subsidence, tendencies and nudging.
//!
//! They are slow, so their force and heat are found once, and held through a step. The scalars get theirs after it.

mod drive;
mod levels;
mod subsidence;

use gea_input::Result;
use gea_mesh::Field;
use gea_parallel::Phase;
use gea_physics::forcing::{self, Quantity};
use gea_simd::Real;

use self::drive::Drive;
use self::subsidence::Subsidence;
use super::moisture::Supply;
use super::sources::Held;
use crate::environment::Environment;
use crate::fv::{Cell, Position};
use crate::model::{Model, ScalarKind};
use crate::state::Prognostic;

pub struct LargeScale {
    subsidence: Option<Subsidence>,
    drives: Vec<Drive>,
    /// At time zero, of a response to the flow (1/s).
    pub fastest_rate: f64,
}

/// What a tendency or nudging acts on.
#[derive(Clone, Copy, PartialEq)]
pub enum Target {
    /// Along x or y.
    Wind(usize),
    Theta,
    Vapour,
    /// With its place among the scalars.
    Scalar(usize),
}

impl Target {
    pub fn named(Quantity { name, value }: &Quantity, model: &Model, dimensions: usize) -> Result<Self> {
        let mut known = vec![("u", Self::Wind(0)), ("theta", Self::Theta)];
        known.extend((dimensions == 3).then_some(("v", Self::Wind(1))));
        known.extend(model.is_moist().then_some(("vapour", Self::Vapour)));
        let passive = model
            .scalars
            .iter()
            .enumerate()
            .filter(|(_, it)| matches!(it.kind, ScalarKind::Tracer(..) | ScalarKind::Registered(_)));
        known.extend(passive.map(|(index, it)| (&*it.variable.name, Self::Scalar(index))));
        known.iter().find(|(known, _)| known == name).map(|&(_, target)| target).ok_or_else(|| {
            value.origin().error(match name.as_str() {
                "vapour" => "the air is dry; add [moisture], or remove this key".into(),
                "v" => "a 2D mesh has no v; remove this key".into(),
                _ => gea_input::unknown_name("field", name, &Vec::from_iter(known.iter().map(|known| known.0))),
            })
        })
    }
}

impl LargeScale {
    /// Collective, and so is its failure.
    pub fn new<const D: usize>(env: &Environment<D>, model: &Model) -> Result<Self> {
        let (world, mut all) = (env.grid.world(), Self { subsidence: None, drives: Vec::new(), fastest_rate: 0.0 });
        for forcing in &model.large_scale {
            let (quantities, nudging) = match forcing {
                forcing::LargeScale::Subsidence(settings) => {
                    let subsidence = all.subsidence.insert(Subsidence::new(env, model, settings)?);
                    all.fastest_rate = all.fastest_rate.max(subsidence.rate);
                    continue;
                }
                forcing::LargeScale::Tendency(quantities) => (quantities, None),
                forcing::LargeScale::Nudging(nudging) => (&nudging.targets, Some(nudging)),
            };
            all.fastest_rate = all.fastest_rate.max(nudging.map_or(0.0, |nudging| nudging.rate));
            for quantity in quantities {
                all.drives.push(world.agree(Drive::new(env, model, quantity, nudging))?);
            }
        }
        Ok(all)
    }

    /// Whether they ever push along `axis`.
    pub fn pushes(&self, axis: usize) -> bool {
        self.subsidence.as_ref().is_some_and(|it| it.moves_momentum)
            || self.drives.iter().any(|it| it.target == Target::Wind(axis))
    }

    pub fn heats(&self) -> bool {
        self.subsidence.is_some() || self.drives.iter().any(|it| it.target == Target::Theta)
    }

    /// Adds to the sources that are `held` through the step whose middle is at `time`. Collective, and so is its failure.
    pub fn begin_step<const D: usize>(
        &mut self,
        env: &Environment<D>,
        state: &Prognostic<D>,
        [time, length]: [f64; 2],
        held: &mut Held<D>,
    ) -> Result<()> {
        let _phase = env.grid.phase(Phase::Sources);
        if let Some(subsidence) = &mut self.subsidence {
            subsidence.begin_step(env, state, [time, length], held)?;
        }
        self.drives.iter_mut().try_for_each(|drive| drive.begin_step(env, state, time, held))
    }

    /// Lets them act on the scalars for the `step`. Collective.
    pub fn end_step<const D: usize>(
        &mut self,
        env: &Environment<D>,
        state: &mut Prognostic<D>,
        step: f64,
        supply: &mut Supply,
    ) {
        let _phase = env.grid.phase(Phase::Sources);
        self.subsidence.iter().for_each(|subsidence| subsidence.end_step(env, state, step, supply));
        self.drives.iter_mut().for_each(|drive| drive.end_step(env, state, step, supply));
    }
}

#[inline(always)]
fn add<V: Real, const D: usize>(cell: Cell<V, D>, field: &mut Field, value: V) {
    let sum = cell.get(&*field) + value;
    cell.set(field, sum);
}
