//! NEON, which every aarch64 processor has.
#![allow(unsafe_code)]

use crate::Scalar;
use crate::lanes::{Lanes, Register, run_with};
use crate::pair::Pair;

/// Its 32 registers have room for a kernel's values twice over.
pub type NarrowRegister = Pair<Neon>;
pub type Narrow<const ALIGNED: bool> = Lanes<NarrowRegister, ALIGNED>;
pub type Gathering = Lanes<NarrowRegister, false, true>;
pub type Wide<const ALIGNED: bool> = Narrow<ALIGNED>;

/// The width of the narrow and of the wide registers in `f64`s, if the processor has them.
pub fn widths() -> [Option<usize>; 2] {
    [Some(2), None]
}

/// Starts to bring a line into the cache.
#[inline(always)]
pub fn prefetch(address: *const Scalar) {
    // SAFETY: the instruction is a hint, and faults on no address.
    unsafe { std::arch::asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags)) }
}

#[cfg(not(feature = "single"))]
mod set {
    pub use std::arch::aarch64::{
        float64x2_t as Raw, vaddq_f64 as add, vbslq_f64 as select, vcgtq_f64 as greater, vdivq_f64 as div,
        vdupq_n_f64 as splat, vld1q_f64 as load, vmulq_f64 as mul, vsqrtq_f64 as sqrt, vst1q_f64 as store,
        vsubq_f64 as sub,
    };
}

#[cfg(feature = "single")]
mod set {
    pub use std::arch::aarch64::{
        float32x4_t as Raw, vaddq_f32 as add, vbslq_f32 as select, vcgtq_f32 as greater, vdivq_f32 as div,
        vdupq_n_f32 as splat, vld1q_f32 as load, vmulq_f32 as mul, vsqrtq_f32 as sqrt, vst1q_f32 as store,
        vsubq_f32 as sub,
    };
}

/// Calls intrinsics that touch no memory.
macro_rules! pure {
    ($call:expr) => {
        // SAFETY: every aarch64 processor has these instructions.
        unsafe { $call }
    };
}

macro_rules! arithmetic {
    ($($method:ident),*) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            Self(pure!(set::$method(self.0, other.0)))
        }
    )*};
}

#[derive(Clone, Copy)]
pub struct Neon(set::Raw);

impl Register for Neon {
    const LANES: usize = size_of::<Self>() / size_of::<Scalar>();

    arithmetic!(add, sub, mul, div);
    run_with!("neon");

    #[inline(always)]
    fn splat(value: Scalar) -> Self {
        Self(pure!(set::splat(value)))
    }

    #[inline(always)]
    unsafe fn load(from: *const Scalar) -> Self {
        // SAFETY: the caller vouches for the address.
        Self(unsafe { set::load(from) })
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut Scalar) {
        // SAFETY: the caller vouches for the address.
        unsafe { set::store(to, self.0) }
    }

    #[inline(always)]
    unsafe fn store_first(self, to: *mut Scalar, lanes: usize) {
        // SAFETY: the caller vouches for a whole vector.
        unsafe { self.keep(lanes, Self::load(to)).store(to) }
    }

    /// By a comparison, since NEON's own maximum treats NaN and the sign of zero in another way than x86's.
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(pure!(set::select(set::greater(self.0, other.0), self.0, other.0)))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(pure!(set::select(set::greater(other.0, self.0), self.0, other.0)))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(pure!(set::sqrt(self.0)))
    }

    #[inline(always)]
    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        Self(pure!(set::select(set::greater(self.0, set::splat(0.0)), then.0, otherwise.0)))
    }

    #[inline(always)]
    fn keep(self, lanes: usize, otherwise: Self) -> Self {
        static POSITIONS: [Scalar; 4] = [0.0, 1.0, 2.0, 3.0];
        // SAFETY: there are as many positions as any vector has lanes.
        let positions = unsafe { Self::load(POSITIONS.as_ptr()) };
        Self::splat(lanes.min(Self::LANES) as Scalar).sub(positions).if_positive(self, otherwise)
    }
}
