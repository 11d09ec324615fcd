//! A V-cycle over agglomerated meshes, with Chebyshev smoothing.
//!
//! Neither the coarse meshes nor the smoother depend on the partition, so any number of ranks takes the
//! same iterations to the same answer. The cycle is symmetric and positive, as conjugate gradients need.

use std::f64::consts::PI;

use gea_simd::Real;

use super::level::{Level, Medium};
use crate::fv::Grid;

/// Jacobi sweeps before and after each coarse correction.
const SMOOTHING: usize = 2;
/// The spread of eigenvalues below which sweeps alone are cheaper than a coarser level.
const EASY: f64 = 0.8;
/// The factor by which the last level reduces its error.
const LAST_REDUCTION: f64 = 0.03;
/// A bound for the last level of a mesh in many pieces, which cannot be coarsened until it is easy.
const MOST_SWEEPS: usize = 16;

pub struct Multigrid<V, const D: usize> {
    levels: Vec<Level<V, D>>,
}

impl<V: Real, const D: usize> Multigrid<V, D> {
    /// Collective. `grids` go from fine to coarse.
    pub fn new(grids: impl Iterator<Item = Grid<V, D>>, medium: Medium) -> Self {
        Self { levels: grids.map(|grid| Level::new(grid, medium)).collect() }
    }

    #[inline(always)]
    pub(super) fn finest(&self) -> &Level<V, D> {
        &self.levels[0]
    }

    /// Approximates the solution of the finest level, from its right side.
    pub(super) fn cycle(&self, sigma: f64) {
        cycle(&self.levels, sigma);
    }
}

/// Goes only as deep as σ requires: a short time step needs no coarse level at all.
fn cycle<V: Real, const D: usize>(levels: &[Level<V, D>], sigma: f64) {
    let (level, spread) = (&levels[0], levels[0].spread(sigma));
    let Some(coarse) = levels.get(1).filter(|_| spread > EASY) else {
        let sweeps = sweeps_to_solve(spread);
        return smooth_from_zero(level, sigma, chebyshev(1.0 - spread, 1.0 + spread, sweeps), true);
    };
    // The smoother takes the modes that are short along at least one axis.
    let weights = chebyshev(1.0 - spread * (1.0 - 1.0 / D as f64), 1.0 + spread, SMOOTHING);
    smooth_from_zero(level, sigma, weights.clone(), false);
    level.restrict(sigma, coarse);
    cycle(&levels[1..], sigma);
    level.prolong(coarse);
    smooth(level, sigma, weights, true);
}

fn smooth_from_zero<V: Real, const D: usize>(
    level: &Level<V, D>,
    sigma: f64,
    mut weights: impl ExactSizeIterator<Item = f64>,
    ends_cycle: bool,
) {
    level.start(sigma, weights.next().expect("there is at least one sweep"));
    smooth(level, sigma, weights, ends_cycle);
}

fn smooth<V: Real, const D: usize>(
    level: &Level<V, D>,
    sigma: f64,
    mut weights: impl ExactSizeIterator<Item = f64>,
    ends_cycle: bool,
) {
    while let Some(weight) = weights.next() {
        level.relax(sigma, weight, ends_cycle && weights.len() == 0);
    }
}

/// The weights of `sweeps` Jacobi sweeps that best damp the eigenvalues from `low` to `high`.
fn chebyshev(low: f64, high: f64, sweeps: usize) -> impl ExactSizeIterator<Item = f64> + Clone {
    (0..sweeps).map(move |sweep| 2.0 / (high + low + (high - low) * (PI * (sweep as f64 + 0.5) / sweeps as f64).cos()))
}

/// Chebyshev's n sweeps reduce the error by cosh(n acosh(1/q)).
fn sweeps_to_solve(spread: f64) -> usize {
    ((LAST_REDUCTION.recip().acosh() / spread.recip().acosh()).ceil() as usize).clamp(1, MOST_SWEEPS)
}
