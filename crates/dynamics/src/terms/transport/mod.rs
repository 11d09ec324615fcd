//! Advection and diffusion of the scalars, and their own sources, under either scheme.
//!
//! The scalars move after the air has, with the mass flux that moved it, so they are conserved and a
//! uniform one stays uniform. Each stage is an Euler step, and keeps the bounds of the advection scheme if it is short
//! enough; a long step is divided until they are. In a step that is stiff, vertical diffusion follows as one backward
//! Euler step, which keeps the bounds too.

mod group;
mod stages;

use gea_input::Result;
use gea_mesh::{FaceField, Field, Halo};
use gea_parallel::Phase;
use gea_physics::BoundaryRule;
use gea_physics::parcel::Parcels;
use gea_physics::settings::Scheme;
use gea_physics::variable::Role;
use gea_simd::Real;

use self::group::{Group, Scalar};
use super::mixing::Mixing;
use super::moisture::Supply;
use super::vertical::VerticalDiffusion;
use crate::environment::Environment;
use crate::fv::{Cell, Position, RunView, Side, share};
use crate::model::{self, Model, ScalarKind};
use crate::openings::Openings;
use crate::state::AirFields;
use crate::water::ENERGY;

pub struct Transport<const D: usize> {
    /// The water, and the other scalars. Either may have none.
    groups: [Group<D>; 2],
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

impl<const D: usize> Transport<D> {
    pub fn new(env: &Environment<D>, model: &Model) -> Result<Self> {
        // All are made before any error returns, since that takes messages.
        let scalars: Vec<_> = model.scalars.iter().map(|scalar| Self::scalar(env, model, scalar)).collect();
        let mut water: Vec<_> = scalars.into_iter().collect::<Result<_>>()?;
        let (others, declared) = (water.split_off(model.waters()), model.scalars.split_at(model.waters()));
        let is_monotone = matches!(model.case.numerics.scheme, Scheme::Rk3(settings) if settings.theta_limiter);
        let group = |(declared, scalars)| Group::new(&env.grid, declared, scalars, is_monotone);
        Ok(Self { groups: [(declared.0, water), (declared.1, others)].map(group) })
    }

    /// Collective.
    fn scalar(env: &Environment<D>, model: &Model, scalar: &model::Scalar) -> Result<Scalar> {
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
                Role::Transported { diffuses_as_heat: true } => closure.prandtl.recip(),
                _ => 1.0,
            },
            inlet: ghosts.map(|ghost| scalar.initial(ghost.point)).collect::<Result<_>>()?,
            source: if let ScalarKind::Registered(field) = &scalar.kind { Some(field.clone()) } else { None },
            floor: if variable.is_bounded { 0.0 } else { f64::NEG_INFINITY },
        })
    }

    /// Carries the scalars through a step, after half of their sources. Collective.
    pub fn advance(&mut self, flow: Flow<D>, values: &mut [Field], supply: &mut Supply) {
        let (grid, _phase) = (&flow.env.grid, flow.env.grid.phase(Phase::Scalars));
        self.apply_sources(flow, flow.step.start, values);
        let losses = self.groups.each_ref().map(|it| if it.scalars.is_empty() { 0.0 } else { it.fastest_loss(flow) });
        let losses = grid.world().max(losses);
        share!(grid, Halo::Wide; *values);
        let (water, others) = values.split_at_mut(self.groups[0].scalars.len());
        for ((group, loss), values) in self.groups.iter_mut().zip(losses).zip([water, others]) {
            if !values.is_empty() {
                group.advance(flow, loss, values, supply);
            }
        }
    }

    /// Follows that with what is implicit, and the other half. If it is used, `mixed` is the water's energy at the start
    /// of the step, whose gradient the air's heat has followed; only its change is left to diffuse. Collective.
    pub fn finish(&self, flow: Flow<D>, vertical: &mut VerticalDiffusion<D>, values: &mut [Field], mixed: &Field) {
        let (Flow { env, air, step, .. }, _phase) = (flow, flow.env.grid.phase(Phase::Scalars));
        if step.is_stiff {
            vertical.couple(env, flow.mixing);
        }
        let scalars = self.groups.iter().flat_map(|it| it.scalars.iter().map(move |scalar| (it, scalar)));
        for (index, ((group, scalar), field)) in scalars.zip(&mut *values).enumerate() {
            if !group.view(flow).step.is_stiff {
                continue;
            }
            let mixed = Some(mixed).filter(|it| index == ENERGY && it.is_used());
            mixed.inspect(|mixed| field.add_scaled(mixed, -1.0));
            vertical.diffuse(env, air, step.length * scalar.diffusivity, field);
            mixed.inspect(|mixed| field.add_scaled(mixed, 1.0));
        }
        self.apply_sources(flow, step.start + step.length / 2.0, values);
    }

    /// For half the step from `time`.
    fn apply_sources(&self, Flow { env, air, step, theta_shift, .. }: Flow<D>, time: f64, values: &mut [Field]) {
        for (Scalar { source, floor, .. }, field) in self.groups.iter().flat_map(|it| &it.scalars).zip(values) {
            let Some(source) = source else { continue };
            for run in (0..env.grid.runs.len()).map(|index| RunView::single(&env.grid, index)) {
                let parcels = Parcels { theta_shift: env.or_zeros(run, theta_shift), ..env.parcels(run, air, time) };
                source.evolve(&parcels, step.length / 2.0, *floor, run.values_mut(field));
            }
        }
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
