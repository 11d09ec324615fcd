//! Vectors in space, whose components may be numbers, lanes of numbers, or vectors again.
//!
//! Plain loops stand here in place of iterators and `array::map`, which the compiler does not always
//! inline into a kernel.
#![allow(clippy::needless_range_loop)]

use std::ops::{Add, AddAssign, Index, IndexMut, Mul, Sub, SubAssign};

use crate::Real;

/// `D` components: x and z, or x, y and z. The last is always upward.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vector<T, const D: usize>(pub [T; D]);

/// A matrix by rows. In a gradient, row i is the gradient of component i.
pub type Tensor<V, const D: usize> = Vector<Vector<V, D>, D>;

impl<T: Copy, const D: usize> Vector<T, D> {
    /// The upward component.
    #[inline(always)]
    pub fn up(self) -> T {
        self.0[D - 1]
    }

    /// `Σ self[i] * weights[i]`: the dot product of vectors, or, for a tensor, its transpose times a vector.
    #[inline(always)]
    pub fn dot<V: Copy>(self, weights: Vector<V, D>) -> T
    where
        T: Add<Output = T> + Mul<V, Output = T>,
    {
        let mut sum = self[0] * weights[0];
        for i in 1..D {
            sum = sum + self[i] * weights[i];
        }
        sum
    }
}

impl<V: Real, const D: usize> Vector<V, D> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self([V::zero(); D])
    }

    /// The kinetic energy of a velocity, for each kilogram.
    #[inline(always)]
    pub fn kinetic(self) -> V {
        self.dot(self) * 0.5
    }

    /// The tensor whose row i is `self[i] * other`.
    #[inline(always)]
    pub fn outer(self, other: Self) -> Tensor<V, D> {
        let mut rows = Vector([other; D]);
        for i in 0..D {
            rows[i] = other * self[i];
        }
        rows
    }
}

impl<V: Real, const D: usize> Tensor<V, D> {
    #[inline(always)]
    pub fn zeros() -> Self {
        Self([Vector::zero(); D])
    }

    /// Rows for columns.
    #[inline(always)]
    pub fn transposed(self) -> Self {
        let mut columns = self;
        for i in 0..D {
            for j in 0..D {
                columns[j][i] = self[i][j];
            }
        }
        columns
    }

    /// The matrix times `vector`.
    #[inline(always)]
    pub fn times(self, vector: Vector<V, D>) -> Vector<V, D> {
        let mut product = vector;
        for i in 0..D {
            product[i] = self[i].dot(vector);
        }
        product
    }

    #[inline(always)]
    pub fn trace(self) -> V {
        let mut sum = self[0][0];
        for i in 1..D {
            sum += self[i][i];
        }
        sum
    }
}

impl<const D: usize> Vector<f64, D> {
    #[inline(always)]
    pub fn length(self) -> f64 {
        self.dot(self).sqrt()
    }

    /// Drops y in 2D.
    #[inline(always)]
    pub fn from_xyz(xyz: [f64; 3]) -> Self {
        let mut vector = Self::zero();
        for i in 0..D {
            vector[i] = xyz[Self::axis(i)];
        }
        vector
    }

    /// With y = 0 in 2D.
    #[inline(always)]
    pub fn xyz(self) -> [f64; 3] {
        [self[0], if D == 3 { self[1] } else { 0.0 }, self.up()]
    }

    /// Which of x, y and z a component is.
    #[inline(always)]
    pub const fn axis(component: usize) -> usize {
        if component == D - 1 { 2 } else { component }
    }
}

macro_rules! componentwise {
    ($operator:ident, $method:ident, $assign:ident, $assign_method:ident) => {
        impl<T: Copy + $operator<Output = T>, const D: usize> $operator for Vector<T, D> {
            type Output = Self;
            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for i in 0..D {
                    self[i] = self[i].$method(other[i]);
                }
                self
            }
        }

        impl<T: Copy + $operator<Output = T>, const D: usize> $assign for Vector<T, D> {
            #[inline(always)]
            fn $assign_method(&mut self, other: Self) {
                *self = self.$method(other);
            }
        }
    };
}

componentwise!(Add, add, AddAssign, add_assign);
componentwise!(Sub, sub, SubAssign, sub_assign);

impl<T: Copy + Mul<S, Output = T>, S: Copy, const D: usize> Mul<S> for Vector<T, D> {
    type Output = Self;
    #[inline(always)]
    fn mul(mut self, scale: S) -> Self {
        for i in 0..D {
            self[i] = self[i] * scale;
        }
        self
    }
}

impl<T, const D: usize> Index<usize> for Vector<T, D> {
    type Output = T;
    #[inline(always)]
    fn index(&self, component: usize) -> &T {
        &self.0[component]
    }
}

impl<T, const D: usize> IndexMut<usize> for Vector<T, D> {
    #[inline(always)]
    fn index_mut(&mut self, component: usize) -> &mut T {
        &mut self.0[component]
    }
}
