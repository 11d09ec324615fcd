//! A [`Real`] from any processor's vector register.
#![allow(unsafe_code)]

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use crate::{Index, Places, Real, Scalar, WIDEST, widen};

/// The instructions of one width. See [`Real`] for what they do.
pub trait Register: Copy + 'static {
    const LANES: usize;

    /// The outputs are arguments of their own, which tells the compiler that they overlap nothing.
    fn run<R>(outputs: [&mut [Scalar]; 4], kernel: impl FnOnce([&mut [Scalar]; 4]) -> R) -> R;
    fn splat(value: Scalar) -> Self;
    /// # Safety
    /// `from` must point at `LANES` values.
    unsafe fn load(from: *const Scalar) -> Self;
    /// # Safety
    /// `to` must be writable for `LANES` values.
    unsafe fn store(self, to: *mut Scalar);
    /// # Safety
    /// The same, although only the first `lanes` change.
    unsafe fn store_first(self, to: *mut Scalar, lanes: usize);
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    fn div(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn sqrt(self) -> Self;
    fn if_positive(self, then: Self, otherwise: Self) -> Self;
    fn keep(self, lanes: usize, otherwise: Self) -> Self;
}

/// Defines [`Register::run`] for a set of instructions.
macro_rules! run_with {
    ($feature:literal) => {
        #[inline(always)]
        fn run<R>([a, b, c, d]: [&mut [Scalar]; 4], kernel: impl FnOnce([&mut [Scalar]; 4]) -> R) -> R {
            // `inline` has each kernel compiled with its own module, and so in parallel with the others.
            #[inline]
            #[target_feature(enable = $feature)]
            fn enabled<R>(
                a: &mut [Scalar],
                b: &mut [Scalar],
                c: &mut [Scalar],
                d: &mut [Scalar],
                kernel: impl FnOnce([&mut [Scalar]; 4]) -> R,
            ) -> R {
                kernel([a, b, c, d])
            }
            // SAFETY: a register is named only for a `Width` that the processor has.
            unsafe { enabled(a, b, c, d, kernel) }
        }
    };
}

#[allow(unused_imports, reason = "not every platform has vectors")]
pub(crate) use run_with;

#[derive(Clone, Copy)]
pub struct Lanes<R, const ALIGNED: bool, const GATHERS: bool = false>(R);

macro_rules! operator {
    ($operator:ident, $method:ident) => {
        impl<R: Register, const ALIGNED: bool, const GATHERS: bool> $operator for Lanes<R, ALIGNED, GATHERS> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }

        impl<R: Register, const ALIGNED: bool, const GATHERS: bool> $operator<f64> for Lanes<R, ALIGNED, GATHERS> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                Self(self.0.$method(R::splat(other as Scalar)))
            }
        }
    };
}

operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
operator!(Div, div);

impl<R: Register, const ALIGNED: bool, const GATHERS: bool> Neg for Lanes<R, ALIGNED, GATHERS> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(R::splat(-0.0).sub(self.0))
    }
}

impl<R: Register, const ALIGNED: bool, const GATHERS: bool> AddAssign for Lanes<R, ALIGNED, GATHERS> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.0 = self.0.add(other.0);
    }
}

impl<R: Register, const ALIGNED: bool, const GATHERS: bool> SubAssign for Lanes<R, ALIGNED, GATHERS> {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        self.0 = self.0.sub(other.0);
    }
}

impl<R: Register, const ALIGNED: bool, const GATHERS: bool> Real for Lanes<R, ALIGNED, GATHERS> {
    const LANES: usize = R::LANES;
    const ALIGNED: bool = ALIGNED;
    const GATHERS: bool = GATHERS;

    #[inline(always)]
    fn run<T>(kernel: impl FnOnce() -> T) -> T {
        R::run(
            Default::default(),
            #[inline(always)]
            |_| kernel(),
        )
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(R::splat(value as Scalar))
    }

    #[inline(always)]
    fn load(from: &[Scalar], at: Index) -> Self {
        debug_assert!(at.size as usize + WIDEST <= from.len());
        // SAFETY: `at.start` is less than `at.size`, and the slice is a vector longer; see `Index` for the proof.
        Self(unsafe { R::load(from.as_ptr().add(at.start)) })
    }

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "iterators are not always inlined into a kernel")]
    fn gather(from: &[Scalar], places: Places) -> Self {
        debug_assert!(places.size as usize <= from.len() && places.at.size as usize + WIDEST <= places.all.len());
        // One by one, since the gather instruction is no faster on most processors.
        let mut values = [0.0; WIDEST];
        for i in 0..R::LANES {
            // SAFETY: `all` is padded as an array is, and each place in it is within `size`; see `Places`.
            values[i] = unsafe { *from.get_unchecked(*places.all.get_unchecked(places.at.start + i) as usize) };
        }
        // SAFETY: no register has more than `WIDEST` lanes.
        Self(unsafe { R::load(values.as_ptr()) })
    }

    #[inline(always)]
    fn store(self, to: &mut [Scalar], at: Index, lanes: usize) {
        debug_assert!(at.size as usize + WIDEST <= to.len());
        // SAFETY: as for `load`.
        unsafe {
            let to = to.as_mut_ptr().add(at.start);
            if lanes >= R::LANES { self.0.store(to) } else { self.0.store_first(to, lanes) }
        }
    }

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "iterators are not always inlined into a kernel")]
    fn to_array(self) -> [f64; WIDEST] {
        let (mut stored, mut lanes) = ([0.0; WIDEST], [0.0; WIDEST]);
        // SAFETY: no register has more than `WIDEST` lanes.
        unsafe { self.0.store(stored.as_mut_ptr()) };
        for i in 0..R::LANES {
            lanes[i] = widen(stored[i]);
        }
        lanes
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    #[inline(always)]
    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        Self(self.0.if_positive(then.0, otherwise.0))
    }

    #[inline(always)]
    fn keep(self, lanes: usize, otherwise: Self) -> Self {
        Self(self.0.keep(lanes, otherwise.0))
    }
}
