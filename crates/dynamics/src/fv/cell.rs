//! A cell as a kernel holds it, `V::LANES` cells wide.
//!
//! On a mesh of columns (`V::STRUCTURED`) the loop over its sides is unrolled, and each side's axis is a constant. So
//! the terms that are zero there, or on a flat box (`V::ALIGNED`), are never computed.

use std::marker::PhantomData;

use gea_mesh::columns::Column;
use gea_mesh::part::{self, Run};
use gea_mesh::{FaceField, Mesh, site};
use gea_simd::{Index, Real};

use super::data::At;
use super::streams::lead;
use super::{Position, Side};

#[derive(Clone, Copy)]
pub struct Cell<'a, V, const D: usize> {
    pub mesh: &'a Mesh,
    sides: &'a [part::Side],
    pub(super) run: &'a Run,
    pub(super) sizes: &'a part::Sizes,
    /// Over terrain, its column and the layer in which the run starts.
    pub(super) column: &'a Column,
    pub(super) lowest: u32,
    /// How far along the run it is.
    pub(super) step: usize,
    width: PhantomData<V>,
}

impl<'a, const D: usize> Cell<'a, f64, D> {
    /// Kernels use [`each_side`](super::each_side).
    pub fn sides(self) -> impl Iterator<Item = Side<'a, f64, D>> {
        (0..self.sides.len()).map(move |index| self.side(index))
    }
}

impl<'a, V: Real, const D: usize> Cell<'a, V, D> {
    /// The cells from `step` along `run`.
    #[inline(always)]
    pub fn new(mesh: &'a Mesh, run: &'a Run, step: usize) -> Self {
        let sides = &mesh.sides[run.sides[0] as usize..run.sides[1] as usize];
        let shapes = if const { V::ALIGNED || V::GATHERS } { &[] } else { &mesh.terrain.shapes[..] };
        let column = shapes.get(run.sides[0] as usize / (2 * D)).unwrap_or(&Column::NONE);
        Self { mesh, sides, run, sizes: &mesh.sizes, column, lowest: column.lowest, step, width: PhantomData }
    }

    /// Takes `kernel` from the first cell of a run, up so many of its `cells`.
    #[inline(always)]
    pub(super) fn climb(self, cells: usize, mut kernel: impl FnMut(Cell<V, D>)) {
        if const { V::IS_TRACE } {
            return kernel(self);
        }
        // The compiler can tell that no store changes these copies, and so need not load them again.
        let (run, sizes, all) = (&{ *self.run }, &{ *self.sizes }, self.sides);
        let copy;
        let sides = if const { V::STRUCTURED } {
            copy = [all[0], all[1], all[2], all[3], all[2 * D - 2], all[2 * D - 1]];
            &copy
        } else {
            all
        };
        let mut cell = Cell::<V, D> { sides, run, sizes, step: 0, ..self };
        while cell.step < cells.min(run.len as usize) {
            kernel(cell);
            cell.step += V::LANES;
        }
    }

    /// Panics unless every index along the run, of which this is the first cell, lies within its arrays.
    pub(super) fn check_indices(&self) {
        let len = self.run.len;
        [At::<site::Cells>::at(self), At::<site::CellRows>::at(self), At::<site::Run>::at(self)]
            .iter()
            .for_each(|at| at.check(len));
        self.visit_sides(|side| side.check_indices(len));
    }

    /// Its index in a stretch that has a value for each cell of the run, from `first` on.
    #[inline(always)]
    pub(super) fn index(&self, first: u32, size: u32, lead: u8) -> Index {
        Index::new(first, self.run.len, self.step, size, lead)
    }

    /// Its position in [`Mesh::cells`].
    #[inline(always)]
    pub fn ordinal(&self) -> usize {
        self.run.ordinal as usize + self.step
    }

    /// Whether faces need a correction for not being normal to the line between their cells.
    #[inline(always)]
    pub fn is_skewed(&self) -> bool {
        !V::ALIGNED && (V::LANES > 1 || self.mesh.skewed)
    }

    /// Whether cells lie in lines and columns.
    #[inline(always)]
    pub fn is_structured(&self) -> bool {
        V::STRUCTURED || (!V::GATHERS && self.mesh.structured)
    }

    /// Whether it is a cell of a generated mesh with terrain.
    #[inline(always)]
    pub fn follows_terrain(&self) -> bool {
        self.is_structured() && self.is_skewed()
    }

    /// Whether it is a cell of a flat box.
    #[inline(always)]
    pub fn is_level(&self) -> bool {
        self.is_structured() && !self.is_skewed()
    }

    /// Its bottom and its top. On a structured mesh only.
    #[inline(always)]
    pub fn column_sides(&self) -> [Side<'a, V, D>; 2] {
        [self.side(2 * D - 2), self.side(2 * D - 1)]
    }

    /// See [`each_side`](super::each_side).
    #[inline(always)]
    pub fn visit_sides(&self, mut visit: impl FnMut(Side<'a, V, D>)) {
        if const { V::STRUCTURED } {
            visit(self.side(0));
            visit(self.side(1));
            visit(self.side(2));
            visit(self.side(3));
            if const { D == 3 } {
                visit(self.side(4));
                visit(self.side(5));
            }
        } else {
            for index in 0..self.sides.len() {
                visit(self.side(index));
            }
        }
    }

    /// See [`each_side`](super::each_side). With vectors the stores come last, since the compiler must load
    /// everything again after each.
    #[inline(always)]
    pub fn map_sides(&self, field: &mut FaceField, mut value: impl FnMut(Side<'a, V, D>) -> V) {
        let mut held = [V::zero(); 6];
        self.visit_sides(
            #[inline(always)]
            |side| match value(side) {
                value if const { V::STRUCTURED } => held[side.index] = value,
                value => side.set(field, value),
            },
        );
        if const { V::STRUCTURED } {
            self.visit_sides(
                #[inline(always)]
                |side| side.set(field, held[side.index]),
            );
        }
    }

    #[inline(always)]
    pub fn side(&self, index: usize) -> Side<'a, V, D> {
        let side = &self.sides[index];
        let sign = if const { V::STRUCTURED } {
            (index % 2 * 2) as f64 - 1.0
        } else if const { V::GATHERS } {
            1.0
        } else {
            side.sign
        };
        Side { side, sign, index, cell: *self }
    }

    /// Stores into a vector of the pressure solver, which has a value for each owned cell.
    #[inline(always)]
    pub fn put(&self, owned: &mut [f64], value: V) {
        value.store_f64(&mut owned[self.ordinal()..], self.lanes());
    }
}

impl<V: Real, const D: usize> Position<V> for Cell<'_, V, D> {
    #[inline(always)]
    fn lanes(&self) -> usize {
        self.run.len as usize - self.step
    }
}

impl<V: Real, const D: usize> At<site::Cells> for Cell<'_, V, D> {
    #[inline(always)]
    fn at(&self) -> Index {
        self.index(self.run.place, self.sizes.cells, lead::OWN)
    }
}

impl<V: Real, const D: usize> At<site::CellRows> for Cell<'_, V, D> {
    #[inline(always)]
    fn at(&self) -> Index {
        self.index(self.run.row, self.sizes.cell_rows, lead::CELL_ROW)
    }
}

impl<V: Real, const D: usize> At<site::Layers> for Cell<'_, V, D> {
    #[inline(always)]
    fn at(&self) -> Index {
        self.index(self.lowest, self.mesh.terrain.size, lead::NONE)
    }
}

impl<V: Real, const D: usize> At<site::Run> for Cell<'_, V, D> {
    #[inline(always)]
    fn at(&self) -> Index {
        self.index(0, self.sizes.slots, lead::NONE)
    }
}
