//! Vectors of `f64`, at a width chosen when the program starts.
//!
//! Kernels are written once, over [`Real`]. No operation is fused or approximated, so a cell gets the
//! same bits at every width.

mod array;
#[cfg(target_arch = "x86_64")]
mod pair;
#[cfg(target_arch = "x86_64")]
#[path = "x86.rs"]
mod platform;
mod vector;

use std::cell::Cell;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};
use std::sync::OnceLock;

pub use array::Array;
pub use platform::{at_best_width, prefetch};
pub use vector::{Tensor, Vector};

/// The most lanes of any [`Real`]. Runs are aligned to this, and arrays are padded by it.
pub const WIDEST: usize = 8;

/// Where a vector starts, checked against the `size` that some arrays have before their padding.
///
/// A load then compares only that size with its array. The compiler merges repeated comparisons, so a
/// kernel checks each stretch and each array once, and not every pairing of them.
#[derive(Clone, Copy, Debug)]
pub struct Index {
    /// Always less than `size`.
    start: usize,
    size: u32,
}

impl Index {
    /// `step` along the stretch of `len` values from `first`.
    #[inline(always)]
    pub fn new(first: u32, len: u32, step: usize, size: u32) -> Self {
        assert!(step < len as usize && u64::from(first) + u64::from(len) <= u64::from(size));
        Self { start: first as usize + step, size }
    }
}

/// One number, or several side by side.
pub trait Real:
    Copy
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
{
    const LANES: usize;
    /// Whether this type is for flat boxes alone. Each width comes as two types, so that a kernel is
    /// compiled once for any mesh and once for those, where it can leave out most of the geometry.
    const ALIGNED: bool = false;

    /// Runs `kernel`, which must be `#[inline(always)]`, compiled for this width's instructions.
    fn run<R>(kernel: impl FnOnce() -> R) -> R;

    fn splat(value: f64) -> Self;
    fn load(from: &[Cell<f64>], at: Index) -> Self;
    /// Stores the first `lanes` lanes, or all if there are fewer.
    fn store(self, to: &[Cell<f64>], at: Index, lanes: usize);
    /// The same, at the start of a slice that may end with the last lane stored.
    fn store_within(self, to: &[Cell<f64>], lanes: usize);
    fn max(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    /// `then` where `self > 0`, and `otherwise` elsewhere, NaN included.
    fn if_positive(self, then: Self, otherwise: Self) -> Self;
    /// The first `lanes` lanes of `self`, and `otherwise` in the rest.
    fn keep(self, lanes: usize, otherwise: Self) -> Self;

    /// Negative zero, which, unlike the positive one, the compiler may drop from a sum.
    #[inline(always)]
    fn zero() -> Self {
        Self::splat(-0.0)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.max(-self)
    }

    #[inline(always)]
    fn recip(self) -> Self {
        Self::splat(1.0) / self
    }

    /// The one nearer to zero, or zero if their signs differ.
    #[inline(always)]
    fn minmod(self, other: Self) -> Self {
        self.min(other).max(Self::zero()) + self.max(other).min(Self::zero())
    }

    /// No farther from zero than `limit`.
    #[inline(always)]
    fn within(self, limit: Self) -> Self {
        self.min(limit).max(-limit)
    }

    /// Combines the lanes.
    fn reduce(self, combine: fn(f64, f64) -> f64) -> f64 {
        let lanes: [Cell<f64>; WIDEST] = Default::default();
        self.store_within(&lanes, Self::LANES);
        lanes[1..Self::LANES].iter().map(Cell::get).fold(lanes[0].get(), combine)
    }
}

impl Real for f64 {
    const LANES: usize = 1;

    #[inline(always)]
    fn run<R>(kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn load(from: &[Cell<f64>], at: Index) -> Self {
        from[at.start].get()
    }

    #[inline(always)]
    fn store(self, to: &[Cell<f64>], at: Index, _: usize) {
        to[at.start].set(self);
    }

    #[inline(always)]
    fn store_within(self, to: &[Cell<f64>], _: usize) {
        to[0].set(self);
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        if self > other { self } else { other }
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        if self < other { self } else { other }
    }

    #[inline(always)]
    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        if self > 0.0 { then } else { otherwise }
    }

    #[inline(always)]
    fn keep(self, _: usize, _: Self) -> Self {
        self
    }
}

/// Work that can be done at any width.
pub trait AtWidth {
    type Output;
    fn at<V: Real>(self) -> Self::Output;
}

/// The lanes of this processor's widest vector of `f64`, or fewer if `GEA_VECTOR_WIDTH` says so.
#[inline]
pub fn vector_width() -> usize {
    static WIDTH: OnceLock<usize> = OnceLock::new();
    *WIDTH.get_or_init(|| {
        let limit = std::env::var("GEA_VECTOR_WIDTH").ok().and_then(|text| text.parse().ok()).unwrap_or(WIDEST);
        platform::widest(limit)
    })
}

/// Runs a loop of plain `f64` code, which the compiler vectorises, at [`vector_width`].
/// `kernel` must be `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    struct Loop<F>(F);
    impl<R, F: FnOnce() -> R> AtWidth for Loop<F> {
        type Output = R;
        #[inline(always)]
        fn at<V: Real>(self) -> R {
            V::run(self.0)
        }
    }
    at_best_width::<_, false>(Loop(kernel))
}

/// Other processors run the kernels one cell at a time.
#[cfg(not(target_arch = "x86_64"))]
mod platform {
    pub fn widest(_: usize) -> usize {
        1
    }

    pub fn prefetch(_: *const f64) {}

    pub fn at_best_width<W: super::AtWidth, const ALIGNED: bool>(work: W) -> W::Output {
        work.at::<f64>()
    }
}
