//! Two registers side by side, as one of twice the width.
//!
//! Half of a kernel's instructions find and check its arrays. A pair shares those.
#![allow(unsafe_code)]

use crate::Scalar;
use crate::lanes::Register;

#[derive(Clone, Copy)]
pub struct Pair<R>(R, R);

macro_rules! both {
    ($($method:ident),*) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            Self(self.0.$method(other.0), self.1.$method(other.1))
        }
    )*};
}

impl<R: Register> Register for Pair<R> {
    const LANES: usize = 2 * R::LANES;

    both!(add, sub, mul, div, max, min);

    #[inline(always)]
    fn run<T>(outputs: [&mut [Scalar]; 4], kernel: impl FnOnce([&mut [Scalar]; 4]) -> T) -> T {
        R::run(outputs, kernel)
    }

    #[inline(always)]
    fn splat(value: Scalar) -> Self {
        Self(R::splat(value), R::splat(value))
    }

    #[inline(always)]
    unsafe fn load(from: *const Scalar) -> Self {
        // SAFETY: the caller vouches for both halves.
        unsafe { Self(R::load(from), R::load(from.add(R::LANES))) }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut Scalar) {
        // SAFETY: the caller vouches for both halves.
        unsafe {
            self.0.store(to);
            self.1.store(to.add(R::LANES));
        }
    }

    #[inline(always)]
    unsafe fn store_first(self, to: *mut Scalar, lanes: usize) {
        // SAFETY: the caller vouches for both halves.
        unsafe {
            self.0.store_first(to, lanes);
            self.1.store_first(to.add(R::LANES), lanes.saturating_sub(R::LANES));
        }
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt(), self.1.sqrt())
    }

    #[inline(always)]
    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        Self(self.0.if_positive(then.0, otherwise.0), self.1.if_positive(then.1, otherwise.1))
    }

    #[inline(always)]
    fn keep(self, lanes: usize, otherwise: Self) -> Self {
        Self(self.0.keep(lanes, otherwise.0), self.1.keep(lanes.saturating_sub(R::LANES), otherwise.1))
    }
}
