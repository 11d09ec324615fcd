//! The multigrid of unstructured meshes: a V-cycle over agglomerated cells, with Chebyshev smoothing.
//!
//! Neither the coarse meshes nor the smoother depend on the partition, so any number of ranks takes the
//! same iterations to the same answer, but for round-off. The cycle is symmetric and positive, as conjugate gradients need.

mod level;

use std::f64::consts::PI;

use gea_mesh::{Field, Halo};

use self::level::Level;
use super::Medium;
use crate::fv::{Grid, Position, each_cell};

/// Jacobi sweeps before and after each coarse correction.
const SMOOTHING: usize = 2;
/// The spread of eigenvalues below which sweeps alone are cheaper than a coarser level.
const EASY: f64 = 0.8;
/// The factor by which the last level reduces its error.
const LAST_REDUCTION: f64 = 0.03;
/// A bound for the last level of a mesh in many pieces, which cannot be coarsened until it is easy.
const MOST_SWEEPS: usize = 16;

pub struct AgglomeratedMultigrid<const D: usize> {
    levels: Vec<Level<D>>,
}

impl<const D: usize> AgglomeratedMultigrid<D> {
    /// Collective. `grids` go from fine to coarse.
    pub fn new(grids: &[Grid<D>], medium: Medium) -> Self {
        Self { levels: grids.iter().map(|grid| Level::new(grid.clone(), medium)).collect() }
    }

    /// Approximates `x` for the right side `b`, and shares its `halo`. Collective.
    pub fn cycle(&mut self, sigma: f64, b: &Field, x: &mut Field, halo: Option<Halo>) {
        let solution = cycle(&mut self.levels, sigma, b);
        each_cell!(self.levels[0].grid, share(halo; *x), |cell| cell.set(x, cell.get(&solution)));
    }
}

/// Goes only as deep as σ requires: a short time step needs no coarse level at all.
fn cycle<const D: usize>(levels: &mut [Level<D>], sigma: f64, b: &Field) -> Field {
    let (level, coarser) = levels.split_first_mut().expect("there is a level");
    let spread = level.spread(sigma);
    level.set_sigma(sigma);
    let Some(coarse) = coarser.first().map(|coarse| coarse.grid.clone()).filter(|_| spread > EASY) else {
        return smooth(level, b, None, chebyshev(1.0 - spread, 1.0 + spread, sweeps_to_solve(spread)), true);
    };
    // The smoother takes the modes that are short along at least one axis.
    let weights = chebyshev(1.0 - spread * (1.0 - 1.0 / D as f64), 1.0 + spread, SMOOTHING);
    let mut x = smooth(level, b, None, weights.clone(), false);
    let mut correction = cycle(coarser, sigma, &level.restrict(b, &x, &coarse));
    level.prolong(&coarse, &mut correction, &mut x);
    smooth(level, b, Some(x), weights, true)
}

/// Sweeps from `x`, or from zero.
fn smooth<const D: usize>(
    level: &Level<D>,
    b: &Field,
    x: Option<Field>,
    mut weights: impl ExactSizeIterator<Item = f64>,
    ends_cycle: bool,
) -> Field {
    let mut x = x.unwrap_or_else(|| level.start(b, weights.next().expect("there is at least one sweep")));
    while let Some(weight) = weights.next() {
        x = level.relax(b, &x, weight, ends_cycle && weights.len() == 0);
    }
    x
}

/// The weights of `sweeps` Jacobi sweeps that best damp the eigenvalues from `low` to `high`.
fn chebyshev(low: f64, high: f64, sweeps: usize) -> impl ExactSizeIterator<Item = f64> + Clone {
    (0..sweeps).map(move |sweep| 2.0 / (high + low + (high - low) * (PI * (sweep as f64 + 0.5) / sweeps as f64).cos()))
}

/// Chebyshev's n sweeps reduce the error by cosh(n acosh(1/q)).
fn sweeps_to_solve(spread: f64) -> usize {
    ((LAST_REDUCTION.recip().acosh() / spread.recip().acosh()).ceil() as usize).clamp(1, MOST_SWEEPS)
}
