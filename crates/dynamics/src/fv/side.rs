//! A face as a kernel holds it, seen from a cell.

use std::ops::{Add, Mul, Sub};

use gea_mesh::{FaceTable, part, site};
use gea_simd::{Array, Index, Real, Vector};

use super::data::{At, Data, leading};
use super::streams::lead;
use super::{Cell, Position};

/// S is its area vector and d the vector to the centre of the cell across,
/// both outward; see [`part::FaceRow`].
#[derive(Clone, Copy)]
pub struct Side<'a, V, const D: usize> {
    pub(super) side: &'a part::Side,
    pub(super) sign: f64,
    /// Its position among the cell's sides.
    pub index: usize,
    pub cell: Cell<'a, V, D>,
}

impl<V: Real, const D: usize> Side<'_, V, D> {
    /// See [`Cell::check_indices`].
    pub(super) fn check_indices(&self, len: u32) {
        let beyond = self.cell.index(self.side.beyond[0], self.cell.sizes.cells, lead::NONE);
        let own = [At::<site::Faces>::at(self), At::<site::FaceRows>::at(self), At::<site::Sides>::at(self)];
        own.iter().chain(&[self.index_across(), beyond]).for_each(|at| at.check(len));
    }

    /// The value in the cell on the other side.
    #[inline(always)]
    pub fn across<T: Data<Site = site::Cells>>(&self, data: &T) -> T::Value<V> {
        data.read::<V>(self.index_across())
    }

    /// The value in the next cell of the line, past the one across. On a structured mesh only.
    #[inline(always)]
    pub fn beyond<T: Data<Site = site::Cells>>(&self, data: &T) -> T::Value<V> {
        data.read::<V>(self.cell.index(self.side.beyond[0], self.cell.sizes.cells, self.lead(2)))
    }

    /// The other side of the cell along the same line. On a structured mesh only.
    #[inline(always)]
    pub fn opposite(&self) -> Self {
        self.cell.side(self.index ^ 1)
    }

    /// Whether it is the bottom or the top of a cell in a column.
    #[inline(always)]
    pub fn is_in_column(&self) -> bool {
        self.cell.is_structured() && self.axis() == D - 1
    }

    /// Whether it lies between two columns, and so halfway between their centres, with S along its axis.
    #[inline(always)]
    fn is_upright(&self) -> bool {
        self.cell.is_structured() && self.axis() != D - 1
    }

    /// Whether S is known to lie along its axis.
    #[inline(always)]
    fn is_square(&self) -> bool {
        V::ALIGNED || V::STRUCTURED && self.is_upright()
    }

    /// Sets the ghost across a boundary.
    #[inline(always)]
    pub fn set_across(&self, field: &mut Array<site::Cells>, value: V) {
        field.write(self.index_across(), self.lanes(), value);
    }

    /// The value across less that in the cell.
    #[inline(always)]
    pub fn jump<T: Data<Site = site::Cells, Value<V>: Sub<Output = T::Value<V>>>>(&self, data: &T) -> T::Value<V> {
        self.across(data) - self.cell.get(data)
    }

    /// Linear interpolation to the face.
    #[inline(always)]
    pub fn mean<T, U>(&self, data: &T) -> U
    where
        T: Data<Site = site::Cells, Value<V> = U>,
        U: Copy + Add<Output = U> + Sub<Output = U> + Mul<V, Output = U>,
    {
        if self.is_upright() {
            return (self.cell.get(data) + self.across(data)) * V::splat(0.5);
        }
        self.cell.get(data) + self.jump(data) * self.weight()
    }

    /// The share of the cell across in linear interpolation.
    #[inline(always)]
    pub fn weight(&self) -> V {
        if self.is_upright() {
            return V::splat(0.5);
        }
        let weight = self.get(&self.cell.mesh.face.weight);
        if self.sign > 0.0 { weight } else { V::splat(1.0) - weight }
    }

    /// A flux or a difference that is stored for the face's own orientation, turned outward.
    #[inline(always)]
    pub fn outward<S>(&self, array: &Array<S>) -> V
    where
        Self: At<S>,
    {
        self.get(array) * self.sign
    }

    /// Turns an outward flux to the face's own orientation.
    #[inline(always)]
    pub fn turned(&self, flux: V) -> V {
        flux * self.sign
    }

    /// The cell across stores the same value, to round-off. Store after all else, since the compiler must
    /// load everything again after a store.
    #[inline(always)]
    pub fn set_outward<S>(&self, flux: &mut Array<S>, value: V)
    where
        Self: At<S>,
    {
        self.set(flux, self.turned(value));
    }

    /// a = S·S / S·d.
    #[inline(always)]
    pub fn conductance(&self) -> V {
        self.get(&self.cell.mesh.face.conductance)
    }

    /// a where pressure drives a flow, and zero on walls and inlets.
    #[inline(always)]
    pub fn coupling(&self) -> V {
        self.get(&self.cell.mesh.face.coupling)
    }

    /// `value` where pressure drives a flow, and zero on walls and inlets.
    #[inline(always)]
    pub fn if_open(&self, value: V) -> V {
        self.coupling().if_positive(value, V::zero())
    }

    /// `value` between two cells, and zero on a boundary.
    #[inline(always)]
    pub fn if_inner(&self, value: V) -> V {
        self.get(&self.cell.mesh.face.inner).if_positive(value, V::zero())
    }

    /// The vertical part of d, but zero on a boundary; nothing if it is known to be zero.
    #[inline(always)]
    pub fn rise(&self) -> Option<V> {
        if V::ALIGNED && self.axis() != D - 1 { None } else { Some(self.outward(&self.cell.mesh.face.rise)) }
    }

    /// Σ S_i × `components[i]`.
    #[inline(always)]
    pub fn normal<T: Copy + Add<Output = T> + Mul<V, Output = T>>(&self, components: Vector<T, D>) -> T {
        let area = &self.cell.mesh.face.area;
        if self.is_square() {
            components[self.axis()] * self.outward(&area[self.axis()])
        } else {
            components.dot(self.area())
        }
    }

    /// d·`vector`.
    #[inline(always)]
    pub fn along(&self, vector: Vector<V, D>) -> V {
        if !self.is_square() {
            return vector.dot(self.delta());
        }
        let level = vector[self.axis()] * self.outward(&self.cell.mesh.face.delta[self.axis()]);
        if const { V::ALIGNED } { level } else { level + vector.up() * self.outward(&self.cell.mesh.face.delta[D - 1]) }
    }

    /// `scale` × S.
    #[inline(always)]
    pub fn along_area(&self, scale: V) -> Vector<V, D> {
        self.scaled(&self.cell.mesh.face.area, scale)
    }

    /// The side's term in a least-squares fit: d times a difference, weighted by a.
    #[inline(always)]
    pub fn moment(&self, weighted_difference: V) -> Vector<V, D> {
        let (delta, mut moment) =
            (&self.cell.mesh.face.delta, self.scaled(&self.cell.mesh.face.delta, weighted_difference));
        if !V::ALIGNED && self.is_square() {
            moment[D - 1] = self.outward(&delta[D - 1]) * weighted_difference;
        }
        moment
    }

    #[inline(always)]
    pub fn area(&self) -> Vector<V, D> {
        self.along_area(V::splat(1.0))
    }

    #[inline(always)]
    pub fn delta(&self) -> Vector<V, D> {
        self.moment(V::splat(1.0))
    }

    /// Σ k_i × `components[i]`, where k = S - a d is the part of the area whose flux a difference along d misses.
    /// Between columns k is vertical.
    #[inline(always)]
    pub fn skew<T: Copy + Add<Output = T> + Mul<V, Output = T>>(&self, components: Vector<T, D>) -> T {
        if self.is_square() {
            return components.up() * -(self.outward(&self.cell.mesh.face.delta[D - 1]) * self.conductance());
        }
        components.dot(self.area() - self.moment(self.conductance()))
    }

    /// From halfway between the cells to the face's centre, on an unstructured mesh.
    #[inline(always)]
    pub fn offset(&self) -> Vector<V, D> {
        leading(&self.cell.mesh.face.offset, At::<site::FaceRows>::at(self))
    }

    /// Whether the cell across is the cell itself.
    #[inline(always)]
    pub fn is_loop(&self) -> bool {
        self.side.across == self.cell.run.place
    }

    /// On a structured mesh, the line on which it lies. On a flat box, S and d point along it.
    #[inline(always)]
    fn axis(&self) -> usize {
        self.index / 2
    }

    #[inline(always)]
    fn index_across(&self) -> Index {
        self.cell.index(self.side.across, self.cell.sizes.cells, self.lead(1))
    }

    /// For a read so many `cells` away through this side.
    #[inline(always)]
    fn lead(&self, cells: u8) -> u8 {
        if self.index == 2 * D - 3 { lead::FRONT + cells - 1 } else { lead::OWN }
    }

    #[inline(always)]
    fn scaled(&self, vector: &[FaceTable; 3], scale: V) -> Vector<V, D> {
        if !self.is_square() {
            return leading::<V, _, D>(vector, At::<site::FaceRows>::at(self)) * (scale * self.sign);
        }
        let mut scaled = Vector::zero();
        scaled[self.axis()] = self.outward(&vector[self.axis()]) * scale;
        scaled
    }
}

impl<const D: usize> Side<'_, f64, D> {
    /// Whether the face lies between two cells.
    #[inline(always)]
    pub fn is_inner(&self) -> bool {
        self.if_inner(1.0) > 0.0
    }
}

impl<V: Real, const D: usize> Position<V> for Side<'_, V, D> {
    #[inline(always)]
    fn lanes(&self) -> usize {
        self.cell.lanes()
    }
}

impl<V: Real, const D: usize> At<site::Faces> for Side<'_, V, D> {
    #[inline(always)]
    fn at(&self) -> Index {
        self.cell.index(self.side.face, self.cell.sizes.faces, lead::FACE + self.axis().min(D - 1) as u8)
    }
}

impl<V: Real, const D: usize> At<site::FaceRows> for Side<'_, V, D> {
    #[inline(always)]
    fn at(&self) -> Index {
        self.cell.index(self.side.row, self.cell.sizes.face_rows, lead::FACE_ROW + self.axis().min(D - 1) as u8)
    }
}

impl<V: Real, const D: usize> At<site::Sides> for Side<'_, V, D> {
    #[inline(always)]
    fn at(&self) -> Index {
        self.cell.index(self.side.slot, self.cell.sizes.slots, lead::NONE)
    }
}
