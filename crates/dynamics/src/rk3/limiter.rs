//! Flux-corrected transport of χ = 1/θ (Zalesak 1979), in the last stage.
//!
//! Two upwind half steps make no new extreme, up to a Courant number of 2. Each face takes as much of the
//! difference from the advection scheme's value as keeps both its cells within the values around them. The
//! bounds give way at a smooth extreme, so smooth flow keeps the scheme's own order, but never beyond the
//! range of the whole domain.
//!
//! Bounds on the cells are not enough where gravity acts. Beside a sharp inversion the scheme's face values
//! overshoot, and air that is lifted across them gets warmer as if it were unstably stratified. So those
//! values are first made monotone, in every stage.

use gea_mesh::{CellTable, FaceField, Field, Halo};
use gea_simd::{Real, Scalar, widen};

use crate::fv::{Cell, Ghosts, Grid, Position, Side, each_side};
use crate::measures::Range;

/// The most of the range that may lie hidden between the cells. A wave of 32 cells hides half as much.
const MOST_HIDDEN: f64 = 0.005;

#[derive(Clone, Copy)]
pub struct Limiter {
    /// Of χ at time zero, counting smooth extremes between the cells, and the walls.
    initial: Range,
}

/// What gives the limited values of χ on the faces.
pub struct Limited {
    /// χ after the first upwind half step.
    pub upwind: Field,
    /// The advection scheme's value on each face.
    pub values: FaceField,
    /// For each cell, the share that it can take of what would raise χ, and of what would lower it.
    pub raising: Field,
    pub lowering: Field,
}

impl Limiter {
    /// `field` is χ at time zero, with its ghosts. Collective.
    pub fn new<const D: usize>(grid: &Grid<D>, field: &Field) -> Self {
        // Each pair is for -χ and for χ.
        let (cells, world) = (|| grid.all(), grid.world());
        let greatest = |value: &dyn Fn(Cell<f64, D>, f64) -> f64| {
            world.max([-1.0, 1.0].map(|sign| cells().map(|cell| value(cell, sign)).fold(f64::NEG_INFINITY, f64::max)))
        };
        let in_cells = greatest(&|cell, sign| sign * cell.get(field));
        let apexes = greatest(&|cell, sign| {
            let lines = cell.sides().filter(|side| cell.is_structured() && side.index % 2 == 1);
            sign * (cell.get(field) + lines.map(|side| smooth_extreme(side, field)).sum::<f64>() / 4.0)
        });
        // A stratification goes on to the ground and the top, in all the cells that hold the extreme.
        let at_walls = greatest(&|cell, sign| match sign * cell.get(field) == in_cells[usize::from(sign > 0.0)] {
            true => -cell.sides().map(|side| extrapolated(side, field, sign)).fold(f64::NEG_INFINITY, f64::max),
            false => f64::NEG_INFINITY,
        });
        let most = (in_cells[0] + in_cells[1]) * MOST_HIDDEN;
        let [least, greatest] = [0, 1].map(|i| apexes[i].clamp(in_cells[i], in_cells[i] + most).max(-at_walls[i]));
        Self { initial: Range { min: -least, max: greatest } }
    }

    /// The range that χ may fill, given that which `theta` now has, and χ₀.
    pub fn range(&self, theta: Range, reference: f64) -> Range {
        let [min, max] = [theta.max, theta.min].map(|theta| theta.recip() - reference);
        Range { min: self.initial.min.min(min), max: self.initial.max.max(max) }
    }
}

/// `field` after half a step of upwind advection, in a cell whose Δt / (ρ̄θ̄V) is `response`.
#[inline(always)]
pub fn upwind_half_step<V: Real, const D: usize>(cell: Cell<V, D>, field: &Field, flux: &FaceField, response: V) -> V {
    let mut loss = V::zero();
    each_side!(cell, |side| loss += side.outward(flux).min(V::zero()) * side.jump(field));
    cell.get(field) - loss * response * 0.5
}

impl Limited {
    /// Sets a cell's shares, and the values on its faces, which `on_face` gives. `field` is χ at time n. `spread` is
    /// from [`background_spread`](super::irregular::background_spread).
    #[inline(always)]
    pub fn set<V: Real, const D: usize>(
        &mut self,
        cell: Cell<V, D>,
        (field, flux): (&Field, &FaceField),
        (response, range, spread): (V, Range, &CellTable),
        on_face: impl Fn(Side<V, D>) -> V,
    ) {
        let (here, moved) = (cell.get(field), cell.get(&self.upwind));
        let (mut least, mut greatest) = (here.min(moved), here.max(moved));
        let (mut loss, mut raising, mut lowering) = (V::zero(), V::zero(), V::zero());
        let (mut peak, mut trough) = (V::zero(), V::zero());
        each_side!(cell => &mut self.values, |side| {
            let (outflow, across, moved_across) = (side.outward(flux), side.across(field), side.across(&self.upwind));
            (least, greatest) = (least.min(across.min(moved_across)), greatest.max(across.max(moved_across)));
            let (safe, value) = (safe_on_face(side, field, &self.upwind, outflow), on_face(side));
            let excess = outflow * (value - safe);
            loss += outflow * (safe - here);
            (raising, lowering) = (raising - excess.min(V::zero()), lowering + excess.max(V::zero()));
            if cell.is_structured() && side.index % 2 == 1 {
                let curvature = smooth_extreme(side, field);
                (peak, trough) = (peak + curvature.max(V::zero()), trough - curvature.min(V::zero()));
            }
            value
        });
        let safe = here - loss * response;
        let (least, greatest) = (least.min(safe) - trough * 0.5, greatest.max(safe) + peak * 0.5);
        let mut above = (greatest.min(V::splat(range.max)) - safe).max(V::zero());
        let mut below = (safe - least.max(V::splat(range.min))).max(V::zero());
        if !cell.is_structured() {
            let mut throughput = V::zero();
            each_side!(cell, |side| throughput += side.get(flux).abs());
            let room = throughput * response * cell.get(spread) * 0.5;
            (above, below) = (above + room, below + room);
        }
        let tiny = widen(Scalar::MIN_POSITIVE);
        let (raising, lowering) = (raising * response + tiny, lowering * response + tiny);
        cell.set(&mut self.raising, above.min(raising) / raising);
        cell.set(&mut self.lowering, below.min(lowering) / lowering);
    }

    pub fn mirror<const D: usize>(&mut self, ghosts: Ghosts<D>) {
        ghosts.zero_gradient(Halo::Near, &mut self.raising);
        ghosts.zero_gradient(Halo::Near, &mut self.lowering);
    }

    /// The limited value on a face.
    #[inline(always)]
    pub fn on_face<V: Real, const D: usize>(&self, side: Side<V, D>, field: &Field, flux: &FaceField) -> V {
        let (outflow, value) = (side.outward(flux), side.get(&self.values));
        let safe = safe_on_face(side, field, &self.upwind, outflow);
        let giving = side.cell.get(&self.lowering).min(side.across(&self.raising));
        let taking = side.cell.get(&self.raising).min(side.across(&self.lowering));
        safe + (value - safe) * (outflow * (value - safe)).if_positive(giving, taking)
    }
}

/// The mean of the upwind values in the two half steps, of `field` and of what the first makes of it.
#[inline(always)]
fn safe_on_face<V: Real, const D: usize>(side: Side<V, D>, field: &Field, upwind: &Field, outflow: V) -> V {
    let own = side.cell.get(field) + side.cell.get(upwind);
    outflow.if_positive(own, side.across(field) + side.across(upwind)) * 0.5
}

/// `sign` times `field` on a face. At the end of a column it is the lesser of what a line and a parabola give.
fn extrapolated<const D: usize>(side: Side<f64, D>, field: &Field, sign: f64) -> f64 {
    let (linear, back) = (sign * side.mean(field), side.is_in_column().then(|| side.opposite()));
    let parabola =
        |back: Side<f64, D>| 15.0 * side.cell.get(field) - 10.0 * back.across(field) + 3.0 * back.beyond(field);
    back.map_or(linear, |back| linear.min(sign * parabola(back) / 8.0))
}

/// Minus the second difference along the line of `side`, if five cells show a peak or a trough that is curved
/// the same way throughout. At a step or a plateau it is zero.
#[inline(always)]
fn smooth_extreme<V: Real, const D: usize>(side: Side<V, D>, field: &Field) -> V {
    let back = side.opposite();
    let (fall, far_fall) = (-side.jump(field), side.across(field) - side.beyond(field));
    let (rise, far_rise) = (-back.jump(field), back.across(field) - back.beyond(field));
    let (flanks, middle) = (far_fall.minmod(far_rise), rise + fall);
    (flanks + flanks).minmod(middle).minmod((far_fall - fall).minmod(far_rise - rise))
}
