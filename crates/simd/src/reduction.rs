//! Sums and maxima over a sweep, kept lane by lane.
#![allow(clippy::needless_range_loop, reason = "iterators are not always inlined into a kernel")]

use crate::{Index, Real, Scalar, WIDEST, widen};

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
        let value = if lanes < V::LANES { value.keep(lanes, V::zero()) } else { value }.to_array();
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
#[repr(align(64))]
pub struct Greatest([Scalar; 1 + WIDEST]);

impl Default for Greatest {
    fn default() -> Self {
        Self([Scalar::NEG_INFINITY; 1 + WIDEST])
    }
}

impl Greatest {
    /// Takes in the first `lanes` lanes of `value`.
    #[inline(always)]
    pub fn add<V: Real>(&mut self, value: V, lanes: usize) {
        if !V::IS_TRACE {
            let (value, start) = (
                if lanes < V::LANES { value.keep(lanes, V::splat(f64::NEG_INFINITY)) } else { value },
                Index::new(0, 1, 0, 1, 0),
            );
            value.max(V::load(&self.0, start)).store(&mut self.0, start, WIDEST);
        }
    }

    /// The maximum so far.
    pub fn get(&self) -> f64 {
        self.0.iter().copied().map(widen).fold(f64::NEG_INFINITY, f64::max)
    }
}
