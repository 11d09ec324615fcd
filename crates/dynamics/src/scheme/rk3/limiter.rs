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

use gea_mesh::{FaceField, Field};
use gea_simd::{Real, Vector};

use crate::fv::{Cell, Cursor, Grid, Side, each_side};

/// The most of the range that may lie hidden between the cells. A wave of 32 cells hides half as much.
const MOST_HIDDEN: f64 = 0.005;

pub struct Limiter {
    /// χ after the first upwind half step.
    pub upwind: Field,
    /// The least and the greatest χ at time zero, counting smooth extremes between the cells, and the walls.
    initial_range: [f64; 2],
}

/// What the limiter works on.
#[derive(Clone, Copy)]
pub struct Transport<'a> {
    /// χ at time n.
    pub field: &'a Field,
    pub flux: &'a FaceField,
    /// The advection scheme's value on each face.
    pub values: &'a FaceField,
    /// For each cell, the share that it can take of what would raise χ, and of what would lower it.
    pub shares: &'a [Field; 2],
}

impl Limiter {
    /// `field` is χ at time zero, with its ghosts. Collective.
    pub fn new<V: Real, const D: usize>(grid: &Grid<V, D>, field: &Field) -> Self {
        // Each pair is for -χ and for χ.
        let (cells, world) = (|| Cell::<f64, D>::all(grid), grid.world());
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
        Self { upwind: grid.field(), initial_range: [-least, greatest] }
    }

    /// The range that χ may fill, given the least and the greatest `theta` that there now is.
    pub fn range(&self, theta: [f64; 2]) -> [f64; 2] {
        [self.initial_range[0].min(theta[1].recip()), self.initial_range[1].max(theta[0].recip())]
    }

    /// Sets [`Self::upwind`], in a cell whose Δt / (ρ̄θ̄V) is `response`.
    #[inline(always)]
    pub fn advect_upwind<V: Real, const D: usize>(
        &self,
        cell: Cell<V, D>,
        field: &Field,
        flux: &FaceField,
        response: V,
    ) {
        let mut loss = V::zero();
        each_side!(cell, |side| loss += side.outward(flux).min(V::zero()) * side.jump(field));
        cell.set(&self.upwind, cell.get(field) - loss * response * 0.5);
    }

    /// Sets a cell's shares, and the values on its faces, which `on_face` gives.
    #[inline(always)]
    pub fn find_shares<V: Real, const D: usize>(
        &self,
        cell: Cell<V, D>,
        Transport { field, flux, values, shares }: Transport,
        (response, range): (V, [f64; 2]),
        on_face: impl Fn(Side<V, D>) -> V,
    ) {
        let (here, moved) = (cell.get(field), cell.get(&self.upwind));
        let (mut least, mut greatest) = (here.min(moved), here.max(moved));
        let (mut loss, mut raising, mut lowering) = (V::zero(), V::zero(), V::zero());
        let (mut peak, mut trough, mut on_faces) = (V::zero(), V::zero(), [V::zero(); 6]);
        each_side!(cell, |side| {
            let (outflow, across, moved_across) = (side.outward(flux), side.across(field), side.across(&self.upwind));
            (least, greatest) = (least.min(across.min(moved_across)), greatest.max(across.max(moved_across)));
            let safe = self.safe_on_face(side, field, outflow);
            on_faces[side.index] = on_face(side);
            let excess = outflow * (on_faces[side.index] - safe);
            loss += outflow * (safe - here);
            (raising, lowering) = (raising - excess.min(V::zero()), lowering + excess.max(V::zero()));
            if cell.is_structured() && side.index % 2 == 1 {
                let curvature = smooth_extreme(side, field);
                (peak, trough) = (peak + curvature.max(V::zero()), trough - curvature.min(V::zero()));
            }
        });
        let safe = here - loss * response;
        let (least, greatest) = (least.min(safe) - trough * 0.5, greatest.max(safe) + peak * 0.5);
        let room = [greatest.min(V::splat(range[1])) - safe, safe - least.max(V::splat(range[0]))];
        let room = [room[0].max(V::zero()), room[1].max(V::zero())];
        let (raising, lowering) = (raising * response + f64::MIN_POSITIVE, lowering * response + f64::MIN_POSITIVE);
        cell.set(shares, Vector([room[0].min(raising) / raising, room[1].min(lowering) / lowering]));
        each_side!(cell, |side| side.set(values, on_faces[side.index]));
    }

    /// The limited value on a face.
    #[inline(always)]
    pub fn limited<V: Real, const D: usize>(&self, side: Side<V, D>, transport: Transport) -> V {
        let (outflow, own, other) =
            (side.outward(transport.flux), side.cell.get(transport.shares), side.across(transport.shares));
        let (safe, value) = (self.safe_on_face(side, transport.field, outflow), side.get(transport.values));
        let share = (outflow * (value - safe)).if_positive(own[1].min(other[0]), own[0].min(other[1]));
        safe + (value - safe) * share
    }

    /// The mean of the upwind values in the two half steps.
    #[inline(always)]
    fn safe_on_face<V: Real, const D: usize>(&self, side: Side<V, D>, field: &Field, outflow: V) -> V {
        let own = side.cell.get(field) + side.cell.get(&self.upwind);
        outflow.if_positive(own, side.across(field) + side.across(&self.upwind)) * 0.5
    }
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
