//! A face as a kernel holds it, seen from a cell.

use std::ops::{Add, Mul, Sub};

use gea_mesh::{part, site};
use gea_simd::{Array, Index, Places, Real, widen};

use super::data::{At, Data};
use super::streams::lead;
use super::{Cell, Position};

/// Its area and the like are in [`geometry`](super::geometry).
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
        if self.cell.follows_terrain() {
            At::<site::Layers>::at(self).check(len);
        }
    }

    /// The value in the cell on the other side.
    #[inline(always)]
    pub fn across<T: Data<Site = site::Cells>>(&self, data: &T) -> T::Value<V> {
        if const { V::STRUCTURED } || (const { !V::GATHERS } && self.cell.mesh.structured) {
            return data.read::<V>(self.index_across());
        }
        let (all, size) = (&self.cell.mesh.across[..], self.cell.sizes.cells);
        data.gather::<V>(Places { all, at: At::<site::Faces>::at(self), size })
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
    pub(super) fn is_upright(&self) -> bool {
        self.cell.is_structured() && self.axis() != D - 1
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
        // From below, so that both cells find the same bits.
        if self.is_in_column() && self.sign < 0.0 {
            return self.across(data) + (self.cell.get(data) - self.across(data)) * self.forward_weight();
        }
        self.cell.get(data) + self.jump(data) * self.weight()
    }

    /// The share of the cell across in linear interpolation.
    #[inline(always)]
    pub fn weight(&self) -> V {
        let weight = self.forward_weight();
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

    /// The cell across stores the same value. Store after all else, since the compiler must
    /// load everything again after a store.
    #[inline(always)]
    pub fn set_outward<S>(&self, flux: &mut Array<S>, value: V)
    where
        Self: At<S>,
    {
        self.set(flux, self.turned(value));
    }

    /// A value that holds for this side of the whole run.
    #[inline(always)]
    pub fn of_stack(&self, values: &Array<site::Stacks>) -> V {
        V::splat(widen(values[self.stack()]))
    }

    /// Its index in an array of such values.
    #[inline(always)]
    pub fn stack(&self) -> usize {
        self.cell.run.sides[0] as usize + self.index
    }

    /// Whether the cell across is the cell itself. An unstructured mesh has no such faces.
    #[inline(always)]
    pub fn is_loop(&self) -> bool {
        self.cell.is_structured() && self.side.across == self.cell.run.place
    }

    /// On a structured mesh, the line on which it lies. On a flat box, S and d point along it.
    #[inline(always)]
    pub(super) fn axis(&self) -> usize {
        self.index / 2
    }

    #[inline(always)]
    fn index_across(&self) -> Index {
        self.cell.index(self.side.across, self.cell.sizes.cells, self.lead(1))
    }

    /// For a read so many `cells` away through this side.
    #[inline(always)]
    fn lead(&self, cells: u8) -> u8 {
        match self.index {
            index if index == 2 * D - 3 => lead::FRONT + cells - 1,
            1 => lead::FLANK + cells - 1,
            _ => lead::OWN,
        }
    }
}

impl<const D: usize> Side<'_, f64, D> {
    /// What turns a stored flux to the face's orientation in the whole mesh, and back.
    pub fn orientation(&self) -> f64 {
        if self.cell.mesh.is_inward.get(self.side.face as usize) == Some(&true) { -1.0 } else { 1.0 }
    }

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

impl<V: Real, const D: usize> At<site::Layers> for Side<'_, V, D> {
    #[inline(always)]
    fn at(&self) -> Index {
        let face = self.cell.lowest + u32::from(self.index == 2 * D - 1);
        self.cell.index(face, self.cell.mesh.terrain.size, lead::NONE)
    }
}

impl<V: Real, const D: usize> At<site::Sides> for Side<'_, V, D> {
    #[inline(always)]
    fn at(&self) -> Index {
        self.cell.index(self.side.slot, self.cell.sizes.slots, lead::NONE)
    }
}
