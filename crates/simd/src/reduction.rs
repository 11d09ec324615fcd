//! Sums and maxima over a sweep, kept lane by lane.
#![allow(clippy::needless_range_loop, reason = "iterators are not always inlined into a kernel")]

use crate::{Real, WIDEST};

/// A sum, in double precision.
#[derive(Clone, Copy, Debug)]
pub struct Sum([f64; WIDEST]);

impl Default for Sum {
    fn default() -> Self {
        Self([-0.0; WIDEST])
    }
}

impl Sum {
    /// Adds the first `lanes` lanes of `value`.
    #[inline(always)]
    pub fn add<V: Real>(&mut self, value: V, lanes: usize) {
        let value = value.keep(lanes, V::zero()).to_array();
        for i in 0..V::LANES {
            self.0[i] += value[i];
        }
    }

    /// The sum so far.
    pub fn get(&self) -> f64 {
        self.0.iter().sum()
    }
}

/// A maximum, which passes over NaN.
#[derive(Clone, Copy, Debug)]
pub struct Greatest([f64; WIDEST]);

impl Default for Greatest {
    fn default() -> Self {
        Self([f64::NEG_INFINITY; WIDEST])
    }
}

impl Greatest {
    /// Takes in the first `lanes` lanes of `value`.
    #[inline(always)]
    pub fn add<V: Real>(&mut self, value: V, lanes: usize) {
        let value = value.keep(lanes, V::splat(f64::NEG_INFINITY)).to_array();
        for i in 0..V::LANES {
            self.0[i] = Real::max(value[i], self.0[i]);
        }
    }

    /// The maximum so far.
    pub fn get(&self) -> f64 {
        self.0.iter().copied().fold(f64::NEG_INFINITY, f64::max)
    }
}
