//! Second-order operators, at one cell or one of its sides.

use super::data::At;
use super::{Cell, Position, Side, each_side};
use gea_mesh::{FaceTable, Field};
use gea_simd::{Array, Real, Vector};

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

    /// A weight times the gradient of a pressure whose ghosts are mirrored, to fourth order along mesh lines. It is
    /// the adjoint of the weight times [`Side::fine_flux`]. The weight is `own` here, and `on_faces` on the faces.
    #[inline(always)]
    pub fn fine_gradient(&self, pressure: &Field, own: V, on_faces: &FaceTable) -> Vector<V, D> {
        let mut moment = Vector::zero();
        each_side!(self, |side| {
            let weight = side.get(on_faces);
            let mut integral = side.jump(pressure) * weight;
            if self.is_structured() {
                let far = (side.beyond(pressure) - side.across(pressure)) * (weight + (weight - own) * 2.0);
                integral += (integral - far) * (1.0 / 6.0);
            }
            moment += side.moment(side.conductance() * integral);
        });
        self.fit(moment)
    }

    /// The net flux out of the cell.
    #[inline(always)]
    pub fn outflow<S>(&self, flux: &Array<S>) -> V
    where
        for<'s> Side<'s, V, D>: At<S>,
    {
        let mut sum = V::zero();
        each_side!(self, |side| sum += side.outward(flux));
        sum
    }
}

impl<V: Real, const D: usize> Side<'_, V, D> {
    /// Interpolation to the face. Along a layer it is from four cells, and its differences are the gradient to fourth order.
    #[inline(always)]
    pub fn fine_mean(&self, field: &Field) -> V {
        if !self.cell.is_structured() || self.is_in_column() {
            return self.mean(field);
        }
        (self.cell.get(field) + self.across(field)) * (7.0 / 12.0)
            - (self.opposite().across(field) + self.beyond(field)) * (1.0 / 12.0)
    }

    /// The flux of an interpolated vector field; zero through a wall or an inlet.
    #[inline(always)]
    pub fn flux(&self, field: &[Field; D]) -> V {
        self.if_open(self.normal(self.mean(field)))
    }

    /// The same from four cells of a mesh line, which makes the divergence fourth order.
    #[inline(always)]
    pub fn fine_flux(&self, field: &[Field; D]) -> V {
        if !self.cell.is_structured() {
            return self.flux(field);
        }
        let (inner, outer) =
            (self.cell.get(field) + self.across(field), self.opposite().across(field) + self.beyond(field));
        self.if_open(self.normal(self.mean(field) + (inner - outer) * V::splat(1.0 / 12.0)))
    }

    /// The flux of a vector field, from its integral along d and, on a skewed mesh, its values in the
    /// cells; zero through a wall or an inlet.
    #[inline(always)]
    pub fn flux_along(&self, integral: V, field: &[Field; D]) -> V {
        let flux = self.coupling() * integral;
        if self.cell.is_skewed() { flux + self.if_open(self.skew(self.mean(field))) } else { flux }
    }
}
