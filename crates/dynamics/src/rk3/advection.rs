//! The first two stages of advection, which lead to the middle of the step.
//!
//! They only have to be first order, so they are in advective form. Both use the flux qⁿ.

use gea_mesh::{FaceField, Field, Halo};
use gea_parallel::Phase;
use gea_simd::{Real, Vector};

use super::irregular::{Damping, Skewness};
use super::stage::{Advected, Middle, Stage};
use super::step::Step;
use super::theta::Theta;
use crate::fv::{Cell, Interpolator, Position, RunView, each_cell, each_run, each_side};
use crate::openings::Openings;
use crate::state::Prognostic;

/// Makes u and χ on the faces.
pub struct Advection<const D: usize> {
    pub momentum: Interpolator<D>,
    pub theta: Theta<D>,
    pub damping: Damping,
    pub skewness: Skewness,
}

/// What every stage starts from.
#[derive(Clone, Copy)]
pub struct Start<'a, const D: usize> {
    pub step: Step<'a, D>,
    pub state: &'a Prognostic<D>,
    /// See [`Lifted`](super::waves::Lifted).
    pub lift: &'a Field,
}

impl<const D: usize> Advection<D> {
    /// X + (Δt/3) A X, where X is the air after the first half of the waves, `from` which every stage starts.
    pub fn first_stage(&mut self, start: Start<D>, from: &Stage<D>, openings: &Openings<D>) -> Stage<D> {
        let env = start.step.env;
        let (_phase, mut third) = (env.grid.phase(Phase::Advection), Stage::work(&env.grid));
        self.prepare(from);
        each_run!(env.grid, share(Halo::Wide; third.velocity, third.inverse_theta, third.pressure => Next), |run| {
            self.fill(run, from, &start.state.flux);
            each_cell!(in run, |cell| third.set(cell, self.advected(cell, start, (from.at(cell), from), 1.0 / 3.0)));
            third.mirror(env.boundaries.ending(run));
        });
        third.close(env, openings, start.state);
        third
    }

    /// X + (Δt/2) A `third`. Its halo is left for the implicit mixing, if there is to be any.
    pub fn second_stage(&mut self, start: Start<D>, from: Stage<D>, third: Stage<D>) -> Middle<D> {
        let (Start { step, state, .. }, grid) = (start, &start.step.env.grid);
        let (_phase, mut middle) = (grid.phase(Phase::Advection), Middle::replacing(grid, from));
        self.prepare(&third);
        let halo = (!step.is_stiff).then_some(Halo::Wide);
        each_run!(
            *grid,
            share(halo; middle.air.velocity, middle.inverse_theta, middle.air.density => Next, middle.air.enthalpy => Next, middle.pressure => Next),
            |run| {
                self.fill(run, &third, &state.flux);
                each_cell!(in run, |cell| middle.set(cell, step, state, self.advected(cell, start, (middle.at(cell), &third), 0.5)));
                middle.mirror(step.env.boundaries.ending(run));
            }
        );
        middle
    }

    fn prepare(&mut self, stage: &Stage<D>) {
        self.momentum.prepare(&stage.velocity);
        self.theta.prepare(&stage.inverse_theta);
    }

    #[inline(always)]
    fn fill<V: Real>(&mut self, run: RunView<V, D>, stage: &Stage<D>, flux: &FaceField) {
        self.momentum.fill(run, &stage.velocity, flux);
        self.theta.fill(run, &stage.inverse_theta, flux);
    }

    /// The air `from` which the stages start, after the advection of `latest` for a `share` of the step. The lifting is left out, as it belongs
    /// to the waves. Centred differences are enough for the pressure.
    #[inline(always)]
    fn advected<V: Real>(
        &self,
        cell: Cell<V, D>,
        start: Start<D>,
        (from, latest): (Advected<V, D>, &Stage<D>),
        share: f64,
    ) -> Advected<V, D> {
        let (velocity, inverse_theta) = (cell.get(&latest.velocity), cell.get(&latest.inverse_theta));
        let mut loss = Advected { velocity: Vector::zero(), inverse_theta: V::zero(), pressure: V::zero() };
        each_side!(cell, |side| {
            let flux = side.outward(&start.state.flux);
            loss.velocity += (side.get(self.momentum.vector()) - velocity) * flux;
            loss.inverse_theta += (self.theta.on_face(side, &start.state.flux) - inverse_theta) * flux;
            loss.pressure += side.jump(&latest.pressure) * side.weight() * flux;
        });
        let response = cell.get(&self.theta.inverse_capacity) * (start.step.length * share);
        Advected {
            velocity: from.velocity - loss.velocity * response,
            inverse_theta: from.inverse_theta - loss.inverse_theta * response - cell.get(start.lift) * share,
            pressure: from.pressure - loss.pressure * response,
        }
    }
}
