//! What a kernel can do with its numbers.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use crate::{Scalar, WIDEST, widen};

/// Where a vector starts, in arrays that have `size` values before their padding.
///
/// Vectors are loaded and stored without a check, which would be a tenth of a step. Their bounds are proved instead:
/// every index of a mesh once, by [`Index::check`], and every array of a kernel once a sweep, by its
/// [trace](crate::trace). With debug assertions each access is checked as well.
#[derive(Clone, Copy, Debug)]
pub struct Index {
    /// Always less than `size`.
    pub(crate) start: usize,
    pub(crate) size: u32,
    /// For a [`trace`](crate::trace).
    pub(crate) tag: u8,
}

impl Index {
    /// `step` along the stretch of `len` values from `first`. A trace reports the `tag`, which must be under 32.
    #[inline(always)]
    pub fn new(first: u32, len: u32, step: usize, size: u32, tag: u8) -> Self {
        debug_assert!(step < len as usize && u64::from(first) + u64::from(len) <= u64::from(size));
        Self { start: first as usize + step, size, tag }
    }

    /// Panics unless a stretch of `len` values from here lies within the size.
    pub fn check(self, len: u32) {
        assert!(self.start + len as usize <= self.size as usize);
    }
}

/// Where the lanes of a vector are, in arrays that have `size` values: at the places from `at` on in `all`.
///
/// Bounds are proved as for an [`Index`], by [`Places::check`].
#[derive(Clone, Copy)]
pub struct Places<'a> {
    pub all: &'a [u32],
    pub at: Index,
    pub size: u32,
}

impl Places<'_> {
    /// Panics unless `all` has `len` places and a vector more, and each is less than `size`.
    pub fn check(all: &[u32], len: u32, size: u32) {
        assert!(len as usize + WIDEST <= all.len() && all.iter().all(|&place| place < size.max(1)));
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
    /// How many numbers it holds.
    const LANES: usize;
    /// Whether this type is for flat boxes alone. Each width comes as two types, so that a kernel is compiled once
    /// for terrain and once for those, where it can leave out most of the geometry.
    const ALIGNED: bool = false;
    /// Whether this type is for unstructured meshes alone.
    const GATHERS: bool = false;
    /// Whether this type is for meshes of columns alone, as all other vectors are.
    const STRUCTURED: bool = Self::LANES > 1 && !Self::GATHERS;
    /// Whether this is [`Trace`](crate::trace::Trace), which computes nothing.
    const IS_TRACE: bool = false;

    /// Runs `kernel`, which must be `#[inline(always)]`, compiled for this width's instructions.
    #[inline(always)]
    fn run<R>(kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    /// `value` in every lane.
    fn splat(value: f64) -> Self;
    /// The values from `at` on.
    fn load(from: &[Scalar], at: Index) -> Self;
    /// Stores the first `lanes` lanes, or all if there are fewer.
    fn store(self, to: &mut [Scalar], at: Index, lanes: usize);
    /// The lanes, followed by zeros.
    fn to_array(self) -> [f64; WIDEST];
    /// The greater, or `other` if either is NaN.
    fn max(self, other: Self) -> Self;
    /// The lesser, or `other` if either is NaN.
    fn min(self, other: Self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// `then` where `self > 0`, and `otherwise` elsewhere, NaN included.
    fn if_positive(self, then: Self, otherwise: Self) -> Self;
    /// The first `lanes` lanes of `self`, and `otherwise` in the rest.
    fn keep(self, lanes: usize, otherwise: Self) -> Self;

    /// The values at some `places`.
    #[inline(always)]
    fn gather(from: &[Scalar], Places { all, at, size }: Places) -> Self {
        Self::load(from, Index::new(all[at.start], 1, 0, size, 0))
    }

    /// Stores the first `lanes` lanes at the start of a slice that has no padding.
    #[inline(always)]
    #[allow(clippy::manual_memcpy, reason = "`copy_from_slice` is not always inlined into a kernel")]
    fn store_f64(self, to: &mut [f64], lanes: usize) {
        let (values, to) = (self.to_array(), &mut to[..lanes.min(Self::LANES)]);
        if to.len() < Self::LANES {
            return to.copy_from_slice(&values[..lanes]);
        }
        for lane in 0..Self::LANES {
            to[lane] = values[lane];
        }
    }

    /// Negative zero, which, unlike the positive one, the compiler may drop from a sum.
    #[inline(always)]
    fn zero() -> Self {
        Self::splat(-0.0)
    }

    /// |x|.
    #[inline(always)]
    fn abs(self) -> Self {
        self.max(-self)
    }

    /// 1/x.
    #[inline(always)]
    fn recip(self) -> Self {
        Self::splat(1.0) / self
    }

    /// The one nearer to zero, or zero if their signs differ.
    #[inline(always)]
    fn minmod(self, other: Self) -> Self {
        self.min(other).max(self.max(other).min(Self::zero()))
    }

    /// No farther from zero than `limit`.
    #[inline(always)]
    fn within(self, limit: Self) -> Self {
        self.min(limit).max(-limit)
    }
}

/// One number at a time, for set-up and boundaries.
impl Real for f64 {
    const LANES: usize = 1;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn load(from: &[Scalar], at: Index) -> Self {
        widen(from[at.start])
    }

    #[inline(always)]
    fn store(self, to: &mut [Scalar], at: Index, _: usize) {
        to[at.start] = self as Scalar;
    }

    #[inline(always)]
    fn to_array(self) -> [f64; WIDEST] {
        let mut lanes = [0.0; WIDEST];
        lanes[0] = self;
        lanes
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
    fn sqrt(self) -> Self {
        f64::sqrt(self)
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
