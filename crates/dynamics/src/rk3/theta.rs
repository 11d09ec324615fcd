//! χ = 1/θ, less a [constant](crate::base::BaseState::reference_inverse_theta): its values on the faces, and its lifting.
//!
//! The whole of χ is interpolated, so a profile gives the same flow whether the background or a perturbation holds it.

use std::slice::from_ref;

use gea_mesh::{CellTable, FaceField, FaceTable, Field, Halo, site};
use gea_parallel::Phase;
use gea_physics::background::Background;
use gea_simd::{Array, Real, Scalar};

use super::irregular::background_spread;
use super::limiter::{Limited, Limiter};
use super::step::Step;
use crate::environment::Environment;
use crate::fv::{Cell, Ghosts, Interpolator, Position, RunView, Side, each_cell, each_run, each_side, share};
use crate::model::Model;
use crate::openings::Openings;
use crate::state::Prognostic;

pub struct Theta<const D: usize> {
    /// χ at time n, with its ghosts.
    pub field: Field,
    pub limiter: Option<Limiter>,
    /// 1 / (ρ̄θ̄V), which turns a sum of q into a rate.
    pub inverse_capacity: CellTable,
    interpolator: Interpolator<D>,
    /// ∂χ/∂z; where the layers are not level.
    pub slope: Field,
    /// Over terrain, what the scheme misses of a stratification on each side of a run, for a flux along the faces' area
    /// vector and against it. It is a height of the ground, which the imprint and the local slope multiply. Without it, a
    /// level wind over rippled ground would seem to lift the air.
    defects: [Array<site::Stacks>; 2],
    /// On an unstructured mesh, what it misses of the background's χ in the same way.
    background_defects: [FaceField; 2],
    spread: CellTable,
    /// What puts the background's χ on a face h²/4H higher, with H the scale height of density. A cell is then lifted
    /// by the mean w of its faces, as they feel its weight. Otherwise short waves would gain energy as they rise.
    lean: FaceTable,
    /// Half of a cell's least width.
    half_width: CellTable,
}

impl<const D: usize> Theta<D> {
    /// Collective.
    pub fn new(
        env: &Environment<D>,
        model: &Model,
        is_limited: bool,
        state: &Prognostic<D>,
        openings: &Openings<D>,
    ) -> Self {
        let (grid, background) = (&env.grid, &model.background);
        let is_level = grid.structured && !grid.skewed;
        let mut theta = Self {
            field: grid.field(),
            limiter: None,
            inverse_capacity: env.base.rho_theta.map(f64::recip).times(&grid.cell.inverse_volume),
            interpolator: Interpolator::new(grid, vec![model.advection.clone()]).monotone_upward(is_limited),
            slope: grid.field_if(!is_level),
            defects: [Array::empty(), Array::empty()],
            background_defects: [FaceField::empty(), FaceField::empty()],
            spread: background_spread(env, background),
            lean: grid.face_table(|side| {
                let (z, rise) = (side.get(&grid.face.height), side.get(&grid.face.rise));
                let change = |from: f64| background.theta(from + rise).recip() - background.theta(from).recip();
                let change = change(z - rise).minmod(change(z));
                change * background.thinning(z, rise) / 4.0
            }),
            half_width: grid.cell.inverse_width.map(|inverse| 0.5 / inverse),
        };
        if grid.follows_terrain() {
            theta.defects = [1.0, -1.0].map(|direction| theta.defect(env, direction));
        } else if !grid.structured {
            theta.background_defects = [1.0, -1.0].map(|direction| theta.background_defect(env, background, direction));
        }
        theta.refresh(env, state, openings);
        theta.limiter = is_limited.then(|| Limiter::new(grid, &theta.field));
        theta
    }

    /// Derives [`Self::field`] from the state. Collective.
    pub fn refresh(&mut self, env: &Environment<D>, state: &Prognostic<D>, openings: &Openings<D>) {
        each_cell!(env.grid, share(Halo::Wide; self.field), |cell| {
            cell.set(&mut self.field, env.base.inverse_theta_of(cell, state.air.at(cell, &env.base)));
        });
        env.boundaries.all(|ghosts| mirror(ghosts, &mut self.field));
        openings.admit_inverse_theta(env, &mut self.field);
    }

    /// For a flux of the sign of `direction`. Collective.
    fn defect(&mut self, env: &Environment<D>, direction: f64) -> Array<site::Stacks> {
        let mut defect = env.grid.stack_values(|_| 0.0);
        self.interpolate(env, direction, &|cell| cell.ground(), &mut |side, value| {
            if !side.is_in_column() && side.is_inner() {
                defect.put(side.stack(), side.ground() - value);
            }
        });
        defect
    }

    /// Likewise. Air that comes in has the background's χ at the face's centre.
    fn background_defect(&mut self, env: &Environment<D>, background: &Background, direction: f64) -> FaceField {
        let (base, mut defect) = (&env.base, env.grid.face_field());
        self.interpolate(env, direction, &|cell| cell.get(&base.inverse_theta), &mut |side, value| {
            let is_entering = !side.is_inner() && direction < 0.0;
            let at_centre = || background.theta(side.height()).recip() - base.reference_inverse_theta;
            side.set(&mut defect, side.get(&base.face_inverse_theta) - if is_entering { at_centre() } else { value });
        });
        defect
    }

    /// Visits each side of the first cell of each run, with the scheme's value there of a `profile`. Collective.
    fn interpolate(
        &mut self,
        env: &Environment<D>,
        direction: f64,
        profile: &dyn Fn(Cell<f64, D>) -> f64,
        visit: &mut dyn FnMut(Side<f64, D>, f64),
    ) {
        let (grid, mut field, mut flux) = (&env.grid, env.grid.field(), env.grid.work_faces());
        grid.all().for_each(|cell| cell.set(&mut field, profile(cell)));
        share!(grid, Halo::Wide; field);
        env.boundaries.zero_gradient(Halo::Wide, &mut field);
        flux.fill(direction as Scalar);
        self.prepare(&field);
        for (index, run) in grid.runs.iter().enumerate() {
            self.fill(RunView::single(grid, index), &field, &flux);
            Cell::<f64, D>::new(grid, run, 0)
                .sides()
                .for_each(|side| visit(side, side.get(self.interpolator.scalar())));
        }
    }

    /// What the `flux` would add to χ in a step by moving the air up its own stratification, in a cell whose
    /// Δt / (ρ̄θ̄V) is `response`. Sets the cell's slope too.
    ///
    /// It is there for the sake of small waves, so the displacement counts only as far as the cell's edge.
    /// The stages see to the rest, as to any advection.
    #[inline(always)]
    pub fn find_lift<V: Real>(&mut self, cell: Cell<V, D>, flux: &FaceField, response: V) -> V {
        let mut moment = V::zero();
        each_side!(cell, |side| {
            if side.rise().is_some() {
                moment += side.outward(flux) * (side.height() - cell.height());
            }
        });
        let slope = if cell.is_structured() {
            let [bottom, top] = cell.column_sides();
            let below = bottom.jump(&self.field) * bottom.inverse_distance();
            (top.jump(&self.field) * top.inverse_distance()).minmod(-below)
        } else {
            cell.gradient(&self.field).up()
        };
        if !cell.is_level() {
            cell.set(&mut self.slope, slope);
        }
        -(slope * (moment * response).within(cell.get(&self.half_width)))
    }

    /// Gets ready to [`fill`](Self::fill) from `field`. Collective.
    pub fn prepare(&mut self, field: &Field) {
        self.interpolator.prepare(from_ref(field));
    }

    /// Interpolates `field` along a run, for a kernel to find it [on the faces](Self::on_face).
    #[inline(always)]
    pub fn fill<V: Real>(&mut self, run: RunView<V, D>, field: &Field, flux: &FaceField) {
        self.interpolator.fill(run, from_ref(field), flux);
    }

    /// Finds how much of the scheme's fluxes of the `middle` χ each cell can take, if there is a limiter. `upwind` is
    /// from [`upwind_half_step`](super::limiter::upwind_half_step). Collective.
    pub fn limit(&mut self, step: Step<D>, flux: &FaceField, middle: &Field, mut upwind: Field) -> Option<Limited> {
        let (env, range) = (step.env, self.limiter?.range(step.measures.theta, step.env.base.reference_inverse_theta));
        let _phase = env.grid.phase(Phase::Advection);
        // Beyond a boundary, χ stays as it was.
        env.boundaries.rest(|ghosts| ghosts.copy(&self.field, &mut upwind));
        let mut limited =
            Limited { upwind, values: env.grid.work_faces(), raising: env.grid.work(), lowering: env.grid.work() };
        self.prepare(middle);
        each_run!(env.grid, share(Halo::Near; limited.raising, limited.lowering), |run| {
            self.fill(run, middle, flux);
            env.boundaries.ending(run).copy(&self.field, &mut limited.upwind);
            each_cell!(in run, |cell| limited.set(
                cell,
                (&self.field, flux),
                (cell.get(&self.inverse_capacity) * step.length, range, &self.spread),
                #[inline(always)]
                |side| self.on_face(side, flux),
            ));
            limited.mirror(env.boundaries.ending(run));
        });
        env.boundaries.rest(|ghosts| limited.mirror(ghosts));
        Some(limited)
    }

    #[inline(always)]
    pub fn on_face<V: Real>(&self, side: Side<V, D>, flux: &FaceField) -> V {
        let mut value = side.get(self.interpolator.scalar());
        if !side.cell.is_structured() {
            let [outward, inward] = &self.background_defects;
            return value + (-side.get(flux)).if_positive(side.get(inward), side.get(outward));
        }
        if side.rise().is_some() {
            value += side.get(&self.lean);
        }
        if side.cell.is_level() || side.is_in_column() {
            return value;
        }
        let defect = (-side.get(flux)).if_positive(side.of_stack(&self.defects[1]), side.of_stack(&self.defects[0]));
        value + defect * side.cell.get(&side.cell.layers().imprint) * side.mean(&self.slope)
    }
}

/// `field` on a face, for a small `outflow` of either sign. It lies between the two cells' values, and makes
/// no new extreme. On mesh lines it is Koren's scheme; elsewhere it goes by the field's vertical `slope`.
#[inline(always)]
pub fn bounded_on_face<V: Real, const D: usize>(side: Side<V, D>, field: &Field, slope: &Field, outflow: V) -> V {
    let (here, across) = (side.cell.get(field), side.across(field));
    let (upwind, ahead) = (outflow.if_positive(here, across), outflow.if_positive(across - here, here - across));
    if side.cell.is_structured() {
        let behind = upwind - outflow.if_positive(side.opposite().across(field), side.beyond(field));
        return upwind + behind.minmod(ahead).minmod((behind + ahead + ahead) * (1.0 / 6.0));
    }
    let above = side.height() - side.cell.height();
    let from_across = side.across(slope) * (above - side.rise().unwrap_or(V::zero()));
    upwind + outflow.if_positive(side.cell.get(slope) * above, from_across).minmod(ahead)
}

/// The boundary conditions of χ, but for the air that comes in.
pub fn mirror<const D: usize>(ghosts: Ghosts<D>, field: &mut Field) {
    ghosts.zero_gradient(Halo::Wide, field);
    ghosts.continue_columns(field);
}
