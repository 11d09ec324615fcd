//! AVX2 and AVX-512.
//!
//! The two vector types are private, and [`at_best_width`] names one only on a processor that has its
//! instructions. That is what makes every intrinsic below safe to call.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::cell::Cell;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use super::pair::{Half, Pair};
use super::{AtWidth, Index, Real, WIDEST, vector_width};

/// Whether this is a development build, which leaves out AVX-512.
const ONE_WIDTH: bool = cfg!(feature = "one-width");

/// The widest supported vector of at most `limit` lanes.
pub fn widest(limit: usize) -> usize {
    match limit {
        8.. if !ONE_WIDTH && is_x86_feature_detected!("avx512f") => 8,
        4.. if is_x86_feature_detected!("avx2") => 4,
        _ => 1,
    }
}

/// Starts to bring a line into the cache.
#[inline(always)]
pub fn prefetch(address: *const f64) {
    // SAFETY: every x86-64 has the instruction, and it faults on no address.
    unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast()) }
}

/// Does `work` at [`vector_width`], with the lanes for flat boxes if `ALIGNED`.
#[inline(always)]
pub fn at_best_width<W: AtWidth, const ALIGNED: bool>(work: W) -> W::Output {
    match vector_width() {
        8 if const { !ONE_WIDTH } => work.at::<F64x8<ALIGNED>>(),
        4 => work.at::<Pair<F64x4<ALIGNED>>>(),
        _ => work.at::<f64>(),
    }
}

#[derive(Clone, Copy)]
struct F64x8<const ALIGNED: bool>(__m512d);

#[derive(Clone, Copy)]
struct F64x4<const ALIGNED: bool>(__m256d);

/// Calls intrinsics that touch no memory.
macro_rules! pure {
    ($call:expr) => {
        // SAFETY: the processor has these instructions; see the module's comment.
        unsafe { $call }
    };
}

macro_rules! operator {
    ($vector:ident, $operator:ident, $method:ident, $intrinsic:ident) => {
        impl<const ALIGNED: bool> $operator for $vector<ALIGNED> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(pure!($intrinsic(self.0, other.0)))
            }
        }

        impl<const ALIGNED: bool> $operator<f64> for $vector<ALIGNED> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::splat(other))
            }
        }
    };
}

macro_rules! arithmetic {
    ($vector:ident, $add:ident, $sub:ident, $mul:ident, $div:ident) => {
        operator!($vector, Add, add, $add);
        operator!($vector, Sub, sub, $sub);
        operator!($vector, Mul, mul, $mul);
        operator!($vector, Div, div, $div);

        impl<const ALIGNED: bool> Neg for $vector<ALIGNED> {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self::splat(-0.0) - self
            }
        }

        impl<const ALIGNED: bool> AddAssign for $vector<ALIGNED> {
            #[inline(always)]
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }

        impl<const ALIGNED: bool> SubAssign for $vector<ALIGNED> {
            #[inline(always)]
            fn sub_assign(&mut self, other: Self) {
                *self = *self - other;
            }
        }
    };
}

/// The methods of `Real` that differ between the widths only by the names of the intrinsics.
macro_rules! common {
    ($lanes:literal, $feature:literal, $splat:ident, $load:ident, $max:ident, $min:ident) => {
        const LANES: usize = $lanes;
        const ALIGNED: bool = ALIGNED;

        #[inline(always)]
        fn run<R>(kernel: impl FnOnce() -> R) -> R {
            // `inline` has each kernel compiled with its own module, and so in parallel with the others.
            #[inline]
            #[target_feature(enable = $feature)]
            fn enabled<R>(kernel: impl FnOnce() -> R) -> R {
                kernel()
            }
            pure!(enabled(kernel))
        }

        #[inline(always)]
        fn splat(value: f64) -> Self {
            Self(pure!($splat(value)))
        }

        #[inline(always)]
        fn load(from: &[Cell<f64>], at: Index) -> Self {
            let from = window(from, at);
            // SAFETY: `from` points at one whole vector of initialised values.
            Self(unsafe { $load(from) })
        }

        #[inline(always)]
        fn store(self, to: &[Cell<f64>], at: Index, lanes: usize) {
            // SAFETY: the window is one whole vector of `Cell`s, which a shared reference may write.
            unsafe { self.store_at(window(to, at), lanes) }
        }

        #[inline(always)]
        fn store_within(self, to: &[Cell<f64>], lanes: usize) {
            // SAFETY: the slice holds as many `Cell`s as are stored.
            unsafe { self.store_at(to[..lanes.min($lanes)].as_ptr().cast::<f64>().cast_mut(), lanes) }
        }

        #[inline(always)]
        fn max(self, other: Self) -> Self {
            Self(pure!($max(self.0, other.0)))
        }

        #[inline(always)]
        fn min(self, other: Self) -> Self {
            Self(pure!($min(self.0, other.0)))
        }
    };
}

/// A pointer to `WIDEST` values from `at`.
#[inline(always)]
fn window(values: &[Cell<f64>], at: Index) -> *mut f64 {
    assert!(at.size as usize + WIDEST <= values.len());
    values.as_ptr().wrapping_add(at.start).cast::<f64>().cast_mut()
}

arithmetic!(F64x8, _mm512_add_pd, _mm512_sub_pd, _mm512_mul_pd, _mm512_div_pd);
arithmetic!(F64x4, _mm256_add_pd, _mm256_sub_pd, _mm256_mul_pd, _mm256_div_pd);

impl<const ALIGNED: bool> F64x8<ALIGNED> {
    #[inline(always)]
    fn first(lanes: usize) -> __mmask8 {
        ((1u32 << lanes.min(8)) - 1) as u8
    }

    /// `to` must be writable for `lanes` values, or for 8 if that is fewer.
    #[inline(always)]
    unsafe fn store_at(self, to: *mut f64, lanes: usize) {
        // SAFETY: the mask confines the store to what the caller vouches for.
        unsafe {
            if lanes < 8 { _mm512_mask_storeu_pd(to, Self::first(lanes), self.0) } else { _mm512_storeu_pd(to, self.0) }
        }
    }
}

impl<const ALIGNED: bool> Real for F64x8<ALIGNED> {
    common!(8, "avx512f", _mm512_set1_pd, _mm512_loadu_pd, _mm512_max_pd, _mm512_min_pd);

    #[inline(always)]
    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        Self(pure!(_mm512_mask_blend_pd(
            _mm512_cmp_pd_mask::<_CMP_GT_OQ>(self.0, _mm512_setzero_pd()),
            otherwise.0,
            then.0
        )))
    }

    #[inline(always)]
    fn keep(self, lanes: usize, otherwise: Self) -> Self {
        Self(pure!(_mm512_mask_blend_pd(Self::first(lanes), otherwise.0, self.0)))
    }
}

impl<const ALIGNED: bool> F64x4<ALIGNED> {
    #[inline(always)]
    fn first(lanes: usize) -> __m256i {
        pure!(_mm256_cmpgt_epi64(_mm256_set1_epi64x(lanes.min(4) as i64), _mm256_setr_epi64x(0, 1, 2, 3)))
    }

    /// `to` must be writable for `lanes` values, or for 4 if that is fewer.
    #[inline(always)]
    unsafe fn store_at(self, to: *mut f64, lanes: usize) {
        // SAFETY: the mask confines the store to what the caller vouches for.
        unsafe {
            if lanes < 4 { _mm256_maskstore_pd(to, Self::first(lanes), self.0) } else { _mm256_storeu_pd(to, self.0) }
        }
    }
}

impl<const ALIGNED: bool> Real for F64x4<ALIGNED> {
    common!(4, "avx2", _mm256_set1_pd, _mm256_loadu_pd, _mm256_max_pd, _mm256_min_pd);

    #[inline(always)]
    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        Self(pure!(_mm256_blendv_pd(otherwise.0, then.0, _mm256_cmp_pd::<_CMP_GT_OQ>(self.0, _mm256_setzero_pd()))))
    }

    #[inline(always)]
    fn keep(self, lanes: usize, otherwise: Self) -> Self {
        Self(pure!(_mm256_blendv_pd(otherwise.0, self.0, _mm256_castsi256_pd(Self::first(lanes)))))
    }
}

impl<const ALIGNED: bool> Half for F64x4<ALIGNED> {
    #[inline(always)]
    fn load_two(from: &[Cell<f64>], at: Index) -> [Self; 2] {
        let from = window(from, at);
        // SAFETY: the window holds eight initialised values.
        unsafe { [Self(_mm256_loadu_pd(from)), Self(_mm256_loadu_pd(from.add(4)))] }
    }

    #[inline(always)]
    fn store_two([first, second]: [Self; 2], to: &[Cell<f64>], at: Index, lanes: usize) {
        let to = window(to, at);
        // SAFETY: the window is eight `Cell`s, which a shared reference may write.
        unsafe {
            if lanes >= 8 {
                first.store_at(to, 4);
                second.store_at(to.add(4), 4);
            } else {
                _mm256_maskstore_pd(to, Self::first(lanes), first.0);
                _mm256_maskstore_pd(to.add(4), Self::first(lanes.saturating_sub(4)), second.0);
            }
        }
    }
}
