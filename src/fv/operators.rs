//! Second-order operators, at one cell or face.
//!
//! S is a face's area vector, d the vector between the centres on its two sides, and a = S·S / S·d.

use std::ops::{Add, Mul, Sub};

use super::cursor::{Cell, Cursor, Face, OnFace, Side};
use crate::mesh::{FaceField, Field};
use crate::simd::{Real, Tensor, Vector};

impl<V: Real, const D: usize> Cell<'_, V, D> {
    /// The least-squares gradient, with weights a. Exact for a linear field on any mesh, and the central
    /// difference on a box.
    #[inline(always)]
    pub fn gradient(&self, field: &Field) -> Vector<V, D> {
        let (here, mut moment) = (self.get(field), Vector::zero());
        for side in self.sides() {
            moment += side.moment(side.conductance() * (side.across(field) - here));
        }
        self.fit().times(moment)
    }

    /// [`Self::gradient`] of each component.
    #[inline(always)]
    pub fn vector_gradient(&self, field: &[Field; D]) -> Tensor<V, D> {
        let (here, mut moments) = (self.get(field), Tensor::zeros());
        for side in self.sides() {
            moments += (side.across(field) - here).outer(side.moment(side.conductance()));
        }
        let fit = self.fit();
        for i in 0..D {
            moments[i] = fit.times(moments[i]);
        }
        moments
    }

    /// The gradient of a pressure, which has none across a wall or an inlet.
    #[inline(always)]
    pub fn pressure_gradient(&self, pressure: &Field) -> Vector<V, D> {
        let (here, mut moment) = (self.get(pressure), Vector::zero());
        for side in self.sides() {
            moment += side.moment(side.coupling() * (side.across(pressure) - here));
        }
        self.fit().times(moment)
    }

    /// The net flux out of the cell.
    #[inline(always)]
    pub fn outflow(&self, flux: &FaceField) -> V {
        let mut sum = V::zero();
        for side in self.sides() {
            sum += side.outward(flux);
        }
        sum
    }
}

impl<V: Real, const D: usize> Side<'_, V, D> {
    /// The side's term in a least-squares fit: the outward d times a weighted difference.
    #[inline(always)]
    pub fn moment(&self, difference: V) -> Vector<V, D> {
        self.delta() * (difference * self.sign())
    }

    /// Linear interpolation between the value in the cell and the one across.
    #[inline(always)]
    pub fn between<T>(&self, here: T, across: T) -> T
    where
        T: Copy + Add<Output = T> + Sub<Output = T> + Mul<V, Output = T>,
    {
        here + (across - here) * self.weight()
    }

    /// S - a d, outward: the part of the area whose flux a difference along d misses.
    #[inline(always)]
    pub fn skew(&self) -> Vector<V, D> {
        (self.area() - self.delta() * self.conductance()) * self.sign()
    }
}

impl<V: Real, const D: usize> Face<'_, V, D> {
    /// Linear interpolation of a [`Face::pair`].
    #[inline(always)]
    pub fn between<T>(&self, [owner, neighbour]: [T; 2]) -> T
    where
        T: Copy + Add<Output = T> + Sub<Output = T> + Mul<V, Output = T>,
    {
        owner + (neighbour - owner) * self.weight()
    }

    /// The neighbour's value less the owner's.
    #[inline(always)]
    pub fn jump(&self, field: &Field) -> V {
        let [owner, neighbour] = self.pair(field);
        neighbour - owner
    }

    /// The flux of an interpolated vector field; zero through a wall or an inlet.
    #[inline(always)]
    pub fn flux(&self, field: &[Field; D]) -> V {
        self.coupling().if_positive(self.between(self.pair(field)).dot(self.area()), V::zero())
    }

    /// The flux of a vector field, from its integral along d and, on a skewed mesh, its values in the
    /// cells; zero through a wall or an inlet.
    #[inline(always)]
    pub fn flux_along(&self, integral: V, field: &[Field; D]) -> V {
        let coupling = self.coupling();
        if !self.mesh().skewed {
            return coupling * integral;
        }
        let skew = self.area() - self.delta() * coupling;
        coupling * integral + coupling.if_positive(self.between(self.pair(field)).dot(skew), V::zero())
    }
}
