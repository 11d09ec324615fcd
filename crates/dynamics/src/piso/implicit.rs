//! The implicit momentum and enthalpy equations of `piso`.
//!
//! Both are written for the change δ over the step, of u and of h + K:
//!
//! ρ* V δ/Δt + Σ φ δ_f - Σ μ a (δ_across - δ) = R,
//!
//! where ρ* is the intermediate density and δ_f is linear. R holds every term at time n, and so carries
//! the higher-order part of the advection and the rest of the stress as deferred corrections. The two
//! share their coefficients, and are relaxed together by δ += ω (R - left side) / (ρ* V/Δt).
//! The first sweep has ω = 1, which gets smooth changes right however few the others are.
//!
//! Where vertical diffusion or drag is strong, the left side is factorised: those two are solved along the columns
//! first, and the sweeps see to the rest.

use std::slice::from_ref;

use gea_input::{Error, Result};
use gea_mesh::{FaceTable, Field, Halo};
use gea_parallel::Phase;
use gea_physics::settings::BoundaryKind;
use gea_simd::{Real, Vector};

use crate::budget::{Income, Totals};
use crate::environment::Environment;
use crate::fv::{Cell, Grid, Interpolator, KnownFaces, Position, RunView, Side, each_cell, each_run, each_side, share};
use crate::model::Model;
use crate::scheme::Interval;
use crate::state::{Increments, Prognostic};
use crate::terms::{Mixing, Terms};

/// The most that the sweeps leave of the roughest mode of δ in the fastest cell. Smooth modes fall far lower.
const REDUCTION: f64 = 0.02;
/// The mean N² by which [`Implicit::excess_lifting`] has faded out (1/s²).
const NEARLY_NEUTRAL: f64 = 1e-6;
const MOST_SWEEPS: f64 = 5000.0;

pub struct Implicit<const D: usize> {
    predicts_momentum: bool,
    /// Make u and H′ on the faces.
    momentum: Interpolator<D>,
    enthalpy: Interpolator<D>,
    /// The w of the mass flux, averaged to the cells by the step before.
    pub flux_w: Field,
    /// a h² g / 4, with h the rise across a face; see [`Self::excess_lifting`].
    excess_weight: FaceTable,
    /// The background's h + gz, as a face carries it; see [`Self::lifting`].
    carried_energy: FaceTable,
}

/// The left side of both equations.
#[derive(Clone, Copy)]
pub struct LeftSide<'a, const D: usize> {
    pub env: &'a Environment<D>,
    pub state: &'a Prognostic<D>,
    pub mixing: &'a Mixing<D>,
    pub plan: Plan,
}

/// How a step solves them.
#[derive(Clone, Copy)]
pub struct Plan {
    predicts_momentum: bool,
    /// Whether vertical diffusion and drag are solved along the columns.
    pub is_stiff: bool,
    /// 1/Δt, and the ω of the later sweeps.
    rate: f64,
    weight: f64,
}

/// δ before the last sweep, which [`LeftSide::relaxed`] makes.
pub struct Iterates<const D: usize> {
    pub plan: Plan,
    /// After the first sweep, which is also R times a known factor.
    first: Increments<D>,
    later: Option<Increments<D>>,
}

impl<const D: usize> Implicit<D> {
    pub fn new(grid: &Grid<D>, model: &Model, predicts_momentum: bool) -> Self {
        let neutrality = match model.boundary_kinds().contains(&BoundaryKind::Open) {
            true => 0.0,
            false => (1.0 - model.background.mean_stratification() / NEARLY_NEUTRAL).clamp(0.0, 1.0),
        };
        Self {
            momentum: Interpolator::new(grid, vec![model.advection.clone(); D]),
            enthalpy: Interpolator::new(grid, vec![model.advection.clone()]),
            predicts_momentum,
            flux_w: grid.field(),
            excess_weight: grid.face_table(|side| {
                side.conductance() * side.delta().up().powi(2) * model.background.gas.gravity * neutrality / 4.0
            }),
            carried_energy: grid.face_table(|side| {
                let (z, rise) = (side.get(&grid.face.height), side.get(&grid.face.rise));
                model.background.static_energy(z + model.background.thinning(z, rise) * rise / 4.0)
            }),
        }
    }

    /// Makes every sweep but the last. Also returns what the sources and openings supply of energy. Collective.
    pub fn solve(
        &mut self,
        step: Interval<D>,
        state: &Prognostic<D>,
        terms: &mut Terms<D>,
    ) -> Result<(Iterates<D>, Income)> {
        let (env, measures) = (step.env, step.measures);
        // The sweeps leave drag explicit, and that would be the less accurate at any step.
        let is_stiff = env.limits.is_stiff(measures, step.length) || measures.drag_rate > 0.0;
        let diffusion_rate = if is_stiff { measures.horizontal_diffusion_rate } else { measures.diffusion_rate };
        let diffusion = diffusion_rate * terms.mixing.inverse_prandtl().max(1.0) * step.length;
        let (weight, sweeps) = plan(measures.advection_rate * step.length, diffusion)?;
        let plan = Plan { predicts_momentum: self.predicts_momentum, is_stiff, rate: step.length.recip(), weight };
        let (first, mut supply) = self.first_sweep(step, plan, state, terms);
        let (mut iterates, left) =
            (Iterates { plan, first, later: None }, LeftSide { env, state, mixing: &terms.mixing, plan });
        for _ in 2..sweeps {
            let (_phase, mut next) = (env.grid.phase(Phase::Implicit), Increments::work(&env.grid));
            each_cell!(env.grid, share(Halo::Near; next.velocity, next.heat), |cell| {
                let (velocity, enthalpy) = left.relaxed(cell, &iterates);
                next.set(cell, velocity, enthalpy);
            });
            fill_ghosts(env, &mut next);
            iterates.later = Some(next);
        }
        supply += self.inflow(step, state, terms);
        Ok((iterates, supply))
    }

    /// Computes R, and makes the first sweep, from δ = 0. Also returns what the sources supply.
    fn first_sweep(
        &mut self,
        step: Interval<D>,
        plan: Plan,
        state: &Prognostic<D>,
        terms: &mut Terms<D>,
    ) -> (Increments<D>, Income) {
        let (env, air, mut supply) = (step.env, &state.air, Income::default());
        let (_phase, mut first) = (env.grid.phase(Phase::Momentum), Increments::work(&env.grid));
        self.momentum.prepare(&air.velocity);
        self.enthalpy.prepare(from_ref(&air.enthalpy));
        let force = terms.curvature.force(env.gas.gravity, &state.pressure, &air.density);
        let (left, sources) = (LeftSide { env, state, mixing: &terms.mixing, plan }, &mut terms.sources);
        let (stress, mut known) = (&mut terms.diffusion, KnownFaces::default());
        each_run!(env.grid, share((!plan.is_stiff).then_some(Halo::Near); first.velocity, first.heat), |run| {
            self.fill(run, state);
            stress.fill(run, known.pass(run), left.mixing, air);
            sources.evaluate(run, env, air, step.time);
            sources.add_power(run, air, step.length, &mut supply.energy);
            each_cell!(in run, |cell| {
                let (diffusion, (source, heating)) = (stress.at(cell), sources.at(cell));
                let (momentum_loss, enthalpy_loss) = self.advection(cell, state);
                let power = heating + source.dot(cell.get(&air.velocity));
                let push = diffusion.force + (force.on_cell(cell) + source) * cell.volume() - momentum_loss
                    + env.filter.force(cell, &air.velocity);
                let heat = diffusion.heat + (cell.get(&state.pressure_rate) + power) * cell.volume()
                    - enthalpy_loss
                    - self.lifting(cell, env, state)
                    - self.excess_lifting(cell, env, state);
                let mass = if plan.is_stiff { left.density(cell) * cell.volume() } else { V::splat(1.0) };
                first.set(cell, push * (mass / left.first_resistance(cell)), heat * mass / left.inertia(cell));
            });
        });
        if plan.is_stiff {
            // With the old wind in its coefficient, backward Euler is exact for drag. With the old shear in an eddy
            // viscosity it would swing from step to step, so that gets half as much weight again.
            let (_phase, length) = (env.grid.phase(Phase::Implicit), plan.rate.recip());
            let weight = if terms.mixing.properties.mixes_background { 1.5 } else { 1.0 };
            terms.diffuse_columns(env, air, [weight * length, length], &mut first);
            share!(env.grid, Halo::Near; first.velocity, first.heat);
        }
        fill_ghosts(env, &mut first);
        (first, supply)
    }

    #[inline(always)]
    fn fill<V: Real>(&mut self, run: RunView<V, D>, state: &Prognostic<D>) {
        self.momentum.fill(run, &state.air.velocity, &state.flux);
        self.enthalpy.fill(run, from_ref(&state.air.enthalpy), &state.flux);
    }

    /// What the mass flux takes from a cell, in advective form: Σ φ (u_f - u) (N), and Σ φ (H′_f - H′) (W).
    #[inline(always)]
    fn advection<V: Real>(&self, cell: Cell<V, D>, state: &Prognostic<D>) -> (Vector<V, D>, V) {
        let (velocity, enthalpy) = (cell.get(&state.air.velocity), cell.get(&state.air.enthalpy));
        let (mut momentum_loss, mut enthalpy_loss) = (Vector::zero(), V::zero());
        each_side!(cell, |side| {
            let flux = side.outward(&state.flux);
            momentum_loss += (side.get(self.momentum.vector()) - velocity) * flux;
            enthalpy_loss += (side.get(self.enthalpy.scalar()) - enthalpy) * flux;
        });
        (momentum_loss, enthalpy_loss)
    }

    /// Σ φ (s_f - s): what the mass flux takes from a cell by moving the background's h + gz (W).
    ///
    /// s_f is from h²/4H above the face, with H the scale height of density. A cell is then lifted by the mean w of its
    /// faces, as they feel its weight. Otherwise short waves would gain energy as they rise.
    #[inline(always)]
    fn lifting<V: Real>(&self, cell: Cell<V, D>, env: &Environment<D>, state: &Prognostic<D>) -> V {
        let (here, mut sum) = (cell.get(&env.base.static_energy), V::zero());
        each_side!(cell, |side| {
            if side.rise().is_some() {
                sum += (side.get(&self.carried_energy) - here) * side.outward(&state.flux);
            }
        });
        sum
    }

    /// The energy that comes through the openings.
    fn inflow(&mut self, step: Interval<D>, state: &Prognostic<D>, terms: &Terms<D>) -> Income {
        let mut inflow = Income::default();
        for (run, sides) in terms.openings.by_run(step.env) {
            self.fill(run, state);
            for side in sides {
                let carried = side.get(self.enthalpy.scalar()) + side.get(&self.carried_energy);
                let advected = Totals { mass: 0.0, energy: side.outward(&state.flux) * carried };
                inflow += terms.with_diffusion(advected, side, &state.air) * -step.length;
            }
        }
        inflow
    }

    /// The weight of a cell times its w, less the same for the mean w of its faces (W).
    ///
    /// With w from the faces, the paper's ρgw and the advection of the background's h would together be
    /// [`Self::lifting`]. The paper takes w from the cell, which adds this: -(h²/4) ρgV ∂²w/∂z². It is
    /// made from the mass flux, because the cell's own w would let noise grow without bound.
    ///
    /// It acts as a stratification for short waves. In stable air it would make them as fast as long ones, and both would
    /// grow; an open boundary would take them for real. So it is left out there, and on sloping cells.
    #[inline(always)]
    fn excess_lifting<V: Real>(&self, cell: Cell<V, D>, env: &Environment<D>, state: &Prognostic<D>) -> V {
        let (here, mut excess) = (cell.get(&self.flux_w), V::zero());
        each_side!(cell, |side| {
            if side.rise().is_some() && !cell.is_skewed() {
                excess += side.get(&self.excess_weight)
                    * (here - side.coupling().if_positive(side.across(&self.flux_w), -here));
            }
        });
        excess * state.air.at(cell, &env.base).density()
    }
}

impl<const D: usize> LeftSide<'_, D> {
    /// δ of u and of h + K, after one more sweep. Without the predictor, the velocity changes by R/A.
    #[inline(always)]
    pub fn relaxed<V: Real>(self, cell: Cell<V, D>, iterates: &Iterates<D>) -> (Vector<V, D>, V) {
        let (latest, (first_velocity, first_enthalpy)) =
            (iterates.later.as_ref().unwrap_or(&iterates.first), iterates.first.at(cell));
        let ((velocity, enthalpy), response) = (latest.at(cell), self.inertia(cell).recip());
        let velocity = match self.plan.predicts_momentum {
            true => {
                velocity + (first_velocity - self.of_velocity(cell, &latest.velocity) * response) * self.plan.weight
            }
            false => first_velocity,
        };
        (velocity, enthalpy + (first_enthalpy - self.of_enthalpy(cell, &latest.heat) * response) * self.plan.weight)
    }

    /// δ of u, after one Jacobi sweep from `change`.
    #[inline(always)]
    pub fn revisited<V: Real>(self, cell: Cell<V, D>, iterates: &Iterates<D>, change: &[Field; D]) -> Vector<V, D> {
        let residual = cell.get(&iterates.first.velocity) * self.first_resistance(cell);
        cell.get(change) + (residual - self.of_velocity(cell, change)) * self.diagonal(cell).recip()
    }

    /// A V, where A is the diagonal of the momentum equation.
    #[inline(always)]
    pub fn diagonal<V: Real>(self, cell: Cell<V, D>) -> V {
        let mut sum = self.inertia(cell);
        each_side!(cell, |side| sum += self.swept_conductance(side));
        sum
    }

    /// μ a, as far as it is left to the sweeps.
    #[inline(always)]
    fn swept_conductance<V: Real>(self, side: Side<V, D>) -> V {
        if self.plan.is_stiff && side.is_in_column() { V::zero() } else { self.mixing.conductance(side) }
    }

    #[inline(always)]
    fn density<V: Real>(self, cell: Cell<V, D>) -> V {
        cell.get(&self.env.base.density) + cell.get(&self.state.air.density)
    }

    /// ρ* V/Δt.
    #[inline(always)]
    fn inertia<V: Real>(self, cell: Cell<V, D>) -> V {
        self.density(cell) * cell.volume() * self.plan.rate - cell.outflow(&self.state.flux)
    }

    /// R over the first δ, for the velocity.
    #[inline(always)]
    fn first_resistance<V: Real>(self, cell: Cell<V, D>) -> V {
        if self.plan.predicts_momentum { self.inertia(cell) } else { self.diagonal(cell) }
    }

    /// ρ* V/Δt + Σ φ is ρ V/Δt, which leaves only differences on the faces.
    #[inline(always)]
    fn of_velocity<V: Real>(self, cell: Cell<V, D>, change: &[Field; D]) -> Vector<V, D> {
        let mut sum = cell.get(change) * (self.density(cell) * cell.volume() * self.plan.rate);
        each_side!(cell, |side| {
            sum += side.jump(change) * (side.outward(&self.state.flux) * side.weight() - self.swept_conductance(side));
        });
        sum
    }

    #[inline(always)]
    fn of_enthalpy<V: Real>(self, cell: Cell<V, D>, change: &Field) -> V {
        let mut sum = cell.get(change) * (self.density(cell) * cell.volume() * self.plan.rate);
        each_side!(cell, |side| {
            let diffusion = self.swept_conductance(side) * self.mixing.inverse_prandtl();
            sum += side.jump(change) * (side.outward(&self.state.flux) * side.weight() - diffusion);
        });
        sum
    }
}

fn fill_ghosts<const D: usize>(env: &Environment<D>, change: &mut Increments<D>) {
    env.boundaries.velocity(Halo::Near, &mut change.velocity);
    env.boundaries.zero_gradient(Halo::Near, &mut change.heat);
}

/// ω and the number of sweeps, from the greatest Courant and diffusion numbers.
///
/// Over the inertia, the eigenvalues have real parts from 1 to 1 + 2 × diffusion, and imaginary parts up to
/// the Courant number. That bounds the convergence beforehand, so no sweep needs a global reduction.
fn plan(courant: f64, diffusion: f64) -> Result<(f64, usize)> {
    let contraction = |weight: f64| (1.0 - weight).max(weight * (1.0 + 2.0 * diffusion) - 1.0).hypot(weight * courant);
    let weight = if contraction(1.0) < 0.25 { 1.0 } else { (1.0 + diffusion.max(courant * courant)).recip() };
    match 1.0 + ((REDUCTION / contraction(1.0)).ln() / contraction(weight).ln()).ceil().max(1.0) {
        sweeps if contraction(weight) < 1.0 && sweeps <= MOST_SWEEPS => Ok((weight, sweeps as usize)),
        _ => Err(Error::Run(format!(
            "the momentum and enthalpy solves cannot converge at a Courant number of {courant:.3} and a diffusion number of {diffusion:.3}; use a shorter step"
        ))),
    }
}
