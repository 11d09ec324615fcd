//! Two vectors side by side, as one of twice the width.
//!
//! Half of a kernel's instructions find and check its arrays. A pair shares those.

use std::cell::Cell;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use super::{Index, Real};

macro_rules! operator {
    ($operator:ident, $method:ident) => {
        impl<V: Half> $operator for Pair<V> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), self.1.$method(other.1))
            }
        }

        impl<V: Half> $operator<f64> for Pair<V> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::splat(other))
            }
        }
    };
}

/// A vector of half the [widest](super::WIDEST), two of which fit in the padding of an array.
pub trait Half: Real {
    fn load_two(from: &[Cell<f64>], at: Index) -> [Self; 2];
    fn store_two(both: [Self; 2], to: &[Cell<f64>], at: Index, lanes: usize);
}

#[derive(Clone, Copy)]
pub struct Pair<V>(V, V);

operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
operator!(Div, div);

impl<V: Half> Neg for Pair<V> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0, -self.1)
    }
}

impl<V: Half> AddAssign for Pair<V> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<V: Half> SubAssign for Pair<V> {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl<V: Half> Real for Pair<V> {
    const LANES: usize = 2 * V::LANES;
    const ALIGNED: bool = V::ALIGNED;

    #[inline(always)]
    fn run<R>(kernel: impl FnOnce() -> R) -> R {
        V::run(kernel)
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(V::splat(value), V::splat(value))
    }

    #[inline(always)]
    fn load(from: &[Cell<f64>], at: Index) -> Self {
        let [first, second] = V::load_two(from, at);
        Self(first, second)
    }

    #[inline(always)]
    fn store(self, to: &[Cell<f64>], at: Index, lanes: usize) {
        V::store_two([self.0, self.1], to, at, lanes);
    }

    #[inline(always)]
    fn store_within(self, to: &[Cell<f64>], lanes: usize) {
        self.0.store_within(to, lanes);
        if lanes > V::LANES {
            self.1.store_within(&to[V::LANES..], lanes - V::LANES);
        }
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0), self.1.max(other.1))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0), self.1.min(other.1))
    }

    #[inline(always)]
    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        Self(self.0.if_positive(then.0, otherwise.0), self.1.if_positive(then.1, otherwise.1))
    }

    #[inline(always)]
    fn keep(self, lanes: usize, otherwise: Self) -> Self {
        Self(self.0.keep(lanes, otherwise.0), self.1.keep(lanes.saturating_sub(V::LANES), otherwise.1))
    }
}
