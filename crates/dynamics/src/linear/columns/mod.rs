//! The multigrid of generated meshes: a V-cycle in single precision, which solves whole columns at once.
//!
//! It relaxes the columns in red-black order, and coarsens only across them, so layers may be as thin and as stretched
//! as they like. It has the background's coefficients, and of terrain only the thickness and the slope of each column.
//! Nothing that it computes depends on the partition.

mod axis;
mod level;
mod lines;
mod plane;
mod share;
mod store;

use gea_mesh::{Field, Halo, Lattice};
use gea_simd::{Scalar, widen};

use self::axis::{Axis, Finest};
use self::level::{Entry, Level};
use self::lines::{Air, Line};
use self::plane::Plane;
use self::store::{Scratch, Sums, flushed};
use super::Medium;
use crate::fv::{Grid, each_run};

/// The share of a column's coupling in its diagonal below which sweeps alone do as well as a coarser level.
const EASY: f64 = 0.45;
/// The bits of σ that are kept, so that an adaptive step seldom needs new factors.
const SIGMA_BITS: u32 = 7;

pub struct ColumnMultigrid<const D: usize> {
    grid: Grid<D>,
    levels: Vec<Level>,
    entries: Vec<Entry>,
    scratch: Scratch,
    /// See [`Line::least_softness`].
    softness: f64,
    /// What turns a right side into the units of x, roughly.
    per_right_side: f64,
}

impl<const D: usize> ColumnMultigrid<D> {
    /// `is_outflow` is by patch. Collective.
    pub fn new(grid: &Grid<D>, lattice: &Lattice, is_outflow: &[bool], medium: Medium) -> Self {
        let (widths, ends) = (lattice.widths([0; 3]), |axis: usize| [is_outflow[2 * axis], is_outflow[2 * axis + 1]]);
        let axis = |axis: usize| {
            let (count, spacing) = (lattice.cells[axis], widths[axis] / widths[0]);
            Axis::new(Finest { count, spacing, is_periodic: lattice.is_periodic(axis), is_outflow: ends(axis) })
        };
        let air = Air { lattice, medium, is_outflow: ends(2) };
        let (levels, entries) = level::levels(grid, Plane([axis(0), axis(1)]), air);
        Self {
            grid: grid.clone(),
            levels,
            entries,
            scratch: Scratch::new(lattice.cells[2]),
            softness: Line::least_softness(air),
            per_right_side: widths[0] / (widths[1] * widths[2] * (medium.mobility)(lattice.bounds()[0][2])),
        }
    }

    /// Approximates `x` for the right side `b`, and shares its `halo`. Collective.
    ///
    /// The `norm` of b keeps the numbers within the range of single precision. Without it, x must be over about 1e-27.
    pub fn cycle(&mut self, sigma: f64, (b, norm): (&Field, Option<f64>), x: &mut Field, halo: Option<Halo>) {
        let size = norm.map_or(1e-9, |norm| (norm * self.per_right_side).max(f64::MIN_POSITIVE));
        let (unit, per_unit) = (leading(size, 0), leading(size, 0).recip());
        let (Level { right_side, lines, .. }, entries) = (&mut self.levels[0], &self.entries);
        let right_side = right_side.values();
        each_run!(self.grid, |run| {
            let Entry { start, kind, layer } = entries[run.index];
            let scales = &lines.kinds[kind as usize].scales[layer as usize..];
            for ((slot, &b), scale) in right_side[start as usize..].iter_mut().zip(run.values(b)).zip(scales) {
                *slot = flushed((widen(b) * per_unit * scale) as f32);
            }
        });
        self.scratch.clear();
        let columns = cycle(&mut self.levels, &mut self.scratch, leading(sigma, SIGMA_BITS), self.softness);
        let solution = &*self.levels[0].solution.values();
        each_run!(self.grid, share(halo; *x), |run| {
            for (x, &value) in run.values_mut(x).iter_mut().zip(&solution[entries[run.index].start as usize..]) {
                *x = (f64::from(value) * unit) as Scalar;
            }
        });
        let bytes = size_of::<f32>() * (2 * self.grid.len() + 3 * columns * self.grid.layers as usize);
        self.grid.world().meter().count(|traffic| traffic.swept_bytes += bytes as u64);
    }
}

/// `value`, with so many `bits` after its first.
fn leading(value: f64, bits: u32) -> f64 {
    f64::from_bits(value.to_bits() >> (52 - bits) << (52 - bits))
}

/// Goes only as deep as σ requires: a short time step needs no coarse level. Returns how many columns it has written.
fn cycle(levels: &mut [Level], scratch: &mut Scratch, sigma: f64, softness: f64) -> usize {
    let (level, coarser) = levels.split_first_mut().expect("there is a level");
    let Level { lines, right_side, solution, .. } = level;
    let mut columns = level.earlier.iter().chain(&level.later).map(Sums::len).sum();
    lines.set_sigma(sigma);
    level.gather.update(right_side.values());
    level.earlier.iter().for_each(|pass| pass.relax(lines, right_side, solution, scratch));
    if level.coupling > EASY * (level.coupling + sigma * softness) {
        coarser[0].restriction.transfer(solution, &mut coarser[0].right_side, false);
        columns += cycle(coarser, scratch, sigma, softness);
        let coarse = &mut coarser[0];
        coarse.scatter.update(coarse.solution.values());
        coarse.prolongation.transfer(&coarse.solution, solution, true);
        columns += coarse.restriction.len() + coarse.prolongation.len();
    }
    level.later.iter().for_each(|pass| pass.relax(lines, right_side, solution, scratch));
    columns
}
