//! Second-order operators, at one cell or one of its sides.

use super::{Cell, Side, each_side};
use crate::mesh::{FaceField, Field};
use crate::simd::{Real, Vector};

impl<V: Real, const D: usize> Cell<'_, V, D> {
    /// The least-squares gradient, with weights a. Exact for a linear field on any mesh, and the central
    /// difference on a box.
    #[inline(always)]
    pub fn gradient(&self, field: &Field) -> Vector<V, D> {
        let mut moment = Vector::zero();
        each_side!(self, |side| moment += side.moment(side.conductance() * side.jump(field)));
        self.fit(moment)
    }

    /// The gradient of a pressure, which has none across a wall or an inlet.
    #[inline(always)]
    pub fn pressure_gradient(&self, pressure: &Field) -> Vector<V, D> {
        let mut moment = Vector::zero();
        each_side!(self, |side| moment += side.moment(side.coupling() * side.jump(pressure)));
        self.fit(moment)
    }

    /// The net flux out of the cell.
    #[inline(always)]
    pub fn outflow(&self, flux: &FaceField) -> V {
        let mut sum = V::zero();
        each_side!(self, |side| sum += side.outward(flux));
        sum
    }
}

impl<V: Real, const D: usize> Side<'_, V, D> {
    /// The flux of an interpolated vector field; zero through a wall or an inlet.
    #[inline(always)]
    pub fn flux(&self, field: &[Field; D]) -> V {
        self.if_open(self.normal(self.mean(field)))
    }

    /// The flux of a vector field, from its integral along d and, on a skewed mesh, its values in the
    /// cells; zero through a wall or an inlet.
    #[inline(always)]
    pub fn flux_along(&self, integral: V, field: &[Field; D]) -> V {
        let flux = self.coupling() * integral;
        if self.cell.is_skewed() { flux + self.if_open(self.mean(field).dot(self.skew())) } else { flux }
    }
}
