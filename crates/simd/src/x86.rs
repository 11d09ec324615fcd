//! AVX2 and AVX-512.
//!
//! Only [`with_lanes`](crate::with_lanes) names these types, and only for a [`Width`](crate::Width) that the
//! processor has. That is what makes every intrinsic below safe to call.
#![allow(unsafe_code)]

use std::arch::x86_64::{_CMP_GT_OQ, _MM_HINT_T1, _mm_prefetch};

use crate::Scalar;
use crate::lanes::{Lanes, Register, run_with};
use crate::pair::Pair;

pub type NarrowRegister = Pair<Avx2>;
pub type WideRegister = Avx512;
pub type Narrow<const ALIGNED: bool> = Lanes<NarrowRegister, ALIGNED>;
pub type Gathering = Lanes<NarrowRegister, false, true>;
pub type Wide<const ALIGNED: bool> = Lanes<WideRegister, ALIGNED>;

/// The width of the narrow and of the wide registers in `f64`s, if the processor has them.
pub fn widths() -> [Option<usize>; 2] {
    [
        (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")).then_some(4),
        is_x86_feature_detected!("avx512f").then_some(8),
    ]
}

/// Starts to bring a line into the cache.
#[inline(always)]
pub fn prefetch(address: *const Scalar) {
    // SAFETY: every x86-64 has the instruction, and it faults on no address.
    unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast()) }
}

/// Calls intrinsics that touch no memory.
macro_rules! pure {
    ($call:expr) => {
        // SAFETY: the processor has these instructions; see the module's comment.
        unsafe { $call }
    };
}

/// The methods that differ between the widths only by the module of their intrinsics.
macro_rules! common {
    ($set:ident: $($method:ident),*) => {
        const LANES: usize = size_of::<Self>() / size_of::<Scalar>();

        $(#[inline(always)]
        fn $method(self, other: Self) -> Self {
            Self(pure!($set::$method(self.0, other.0)))
        })*

        #[inline(always)]
        fn splat(value: Scalar) -> Self {
            Self(pure!($set::splat(value)))
        }

        #[inline(always)]
        fn sqrt(self) -> Self {
            Self(pure!($set::sqrt(self.0)))
        }

        #[inline(always)]
        unsafe fn load(from: *const Scalar) -> Self {
            // SAFETY: the caller vouches for the address.
            Self(unsafe { $set::load(from) })
        }

        #[inline(always)]
        unsafe fn store(self, to: *mut Scalar) {
            // SAFETY: the caller vouches for the address.
            unsafe { $set::store(to, self.0) }
        }
    };
}

#[cfg(not(feature = "single"))]
mod avx2 {
    pub use std::arch::x86_64::{
        __m256d as Raw, _mm256_add_pd as add, _mm256_blendv_pd as blend, _mm256_cmp_pd as compare,
        _mm256_div_pd as div, _mm256_loadu_pd as load, _mm256_max_pd as max, _mm256_min_pd as min,
        _mm256_mul_pd as mul, _mm256_set1_pd as splat, _mm256_sqrt_pd as sqrt, _mm256_storeu_pd as store,
        _mm256_sub_pd as sub,
    };
}

#[cfg(not(feature = "single"))]
mod avx512 {
    pub use std::arch::x86_64::{
        __m512d as Raw, __mmask8 as Mask, _mm512_add_pd as add, _mm512_cmp_pd_mask as compare, _mm512_div_pd as div,
        _mm512_loadu_pd as load, _mm512_mask_blend_pd as blend, _mm512_mask_storeu_pd as store_masked,
        _mm512_max_pd as max, _mm512_min_pd as min, _mm512_mul_pd as mul, _mm512_set1_pd as splat,
        _mm512_sqrt_pd as sqrt, _mm512_storeu_pd as store, _mm512_sub_pd as sub,
    };
}

#[cfg(feature = "single")]
mod avx2 {
    pub use std::arch::x86_64::{
        __m256 as Raw, _mm256_add_ps as add, _mm256_blendv_ps as blend, _mm256_cmp_ps as compare, _mm256_div_ps as div,
        _mm256_loadu_ps as load, _mm256_max_ps as max, _mm256_min_ps as min, _mm256_mul_ps as mul,
        _mm256_set1_ps as splat, _mm256_sqrt_ps as sqrt, _mm256_storeu_ps as store, _mm256_sub_ps as sub,
    };
}

#[cfg(feature = "single")]
mod avx512 {
    pub use std::arch::x86_64::{
        __m512 as Raw, __mmask16 as Mask, _mm512_add_ps as add, _mm512_cmp_ps_mask as compare, _mm512_div_ps as div,
        _mm512_loadu_ps as load, _mm512_mask_blend_ps as blend, _mm512_mask_storeu_ps as store_masked,
        _mm512_max_ps as max, _mm512_min_ps as min, _mm512_mul_ps as mul, _mm512_set1_ps as splat,
        _mm512_sqrt_ps as sqrt, _mm512_storeu_ps as store, _mm512_sub_ps as sub,
    };
}

#[derive(Clone, Copy)]
pub struct Avx2(avx2::Raw);

impl Register for Avx2 {
    common!(avx2: add, sub, mul, div, max, min);
    run_with!("avx2,fma");

    /// By a blend, since a masked store takes some 40 operations on AMD's processors.
    #[inline(always)]
    unsafe fn store_first(self, to: *mut Scalar, lanes: usize) {
        // SAFETY: the caller vouches for a whole vector.
        unsafe { self.keep(lanes, Self::load(to)).store(to) }
    }

    #[inline(always)]
    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        Self(pure!(avx2::blend(otherwise.0, then.0, avx2::compare::<_CMP_GT_OQ>(self.0, avx2::splat(0.0)))))
    }

    #[inline(always)]
    fn keep(self, lanes: usize, otherwise: Self) -> Self {
        // A blend goes by the signs.
        static SIGNS: [[Scalar; Avx2::LANES]; 2] = [[-1.0; Avx2::LANES], [1.0; Avx2::LANES]];
        let signs = &SIGNS.as_flattened()[Self::LANES - lanes.min(Self::LANES)..];
        // SAFETY: at least a whole vector of signs is left, and the processor has these instructions.
        Self(unsafe { avx2::blend(otherwise.0, self.0, avx2::load(signs.as_ptr())) })
    }
}

#[derive(Clone, Copy)]
pub struct Avx512(avx512::Raw);

impl Avx512 {
    #[inline(always)]
    fn first(lanes: usize) -> avx512::Mask {
        ((1u32 << lanes.min(Self::LANES)) - 1) as avx512::Mask
    }
}

impl Register for Avx512 {
    common!(avx512: add, sub, mul, div, max, min);
    run_with!("avx512f");

    #[inline(always)]
    unsafe fn store_first(self, to: *mut Scalar, lanes: usize) {
        // SAFETY: the caller vouches for a whole vector.
        unsafe { avx512::store_masked(to, Self::first(lanes), self.0) }
    }

    #[inline(always)]
    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        Self(pure!(avx512::blend(avx512::compare::<_CMP_GT_OQ>(self.0, avx512::splat(0.0)), otherwise.0, then.0)))
    }

    #[inline(always)]
    fn keep(self, lanes: usize, otherwise: Self) -> Self {
        Self(pure!(avx512::blend(Self::first(lanes), otherwise.0, self.0)))
    }
}
