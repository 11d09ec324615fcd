//! One run of cells, as a kernel sees it.

use std::marker::PhantomData;

use gea_mesh::part::Run;
use gea_mesh::{CellTable, FaceField, Field, Mesh};
use gea_simd::{Real, Scalar, WIDEST, trace};

use super::streams::{Ahead, lead};
use super::{Cell, Side, SideValues};

#[derive(Clone, Copy)]
pub struct RunView<'a, V, const D: usize> {
    pub mesh: &'a Mesh,
    pub run: &'a Run,
    /// Its position among the mesh's runs.
    pub index: usize,
    ahead: &'a Ahead,
    width: PhantomData<V>,
}

impl<'a, const D: usize> RunView<'a, f64, D> {
    /// For work outside a sweep.
    pub fn single(mesh: &'a Mesh, index: usize) -> Self {
        Self::new(mesh, index, &Ahead::NONE)
    }
}

impl<'a, V: Real, const D: usize> RunView<'a, V, D> {
    #[inline(always)]
    pub(super) fn new(mesh: &'a Mesh, index: usize, ahead: &'a Ahead) -> Self {
        Self { mesh, run: &mesh.runs[index], index, ahead, width: PhantomData }
    }

    /// The same for a second pass along it, which need fetch nothing ahead.
    #[inline(always)]
    pub fn again(self) -> Self {
        Self { ahead: &Ahead::NONE, ..self }
    }

    /// How many cells it has. A trace has none, and so changes nothing.
    #[inline(always)]
    pub fn len(&self) -> usize {
        if V::IS_TRACE { 0 } else { self.run.len as usize }
    }

    /// Its values of a field.
    #[inline(always)]
    pub fn values<'f>(&self, field: &'f Field) -> &'f [Scalar] {
        self.note(field, lead::OWN);
        &field[self.run.place as usize..][..self.len()]
    }

    #[inline(always)]
    pub fn values_mut<'f>(&self, field: &'f mut Field) -> &'f mut [Scalar] {
        self.note(field, lead::OWN);
        &mut field[self.run.place as usize..][..self.len()]
    }

    /// Its values of a table.
    #[inline(always)]
    pub fn rows<'f>(&self, table: &'f CellTable) -> &'f [Scalar] {
        self.note(table, lead::CELL_ROW);
        &table[self.run.row as usize..][..self.len()]
    }

    /// Tells a trace that the widest stencil of `fields` is read, with the `flux`.
    #[inline(always)]
    pub(super) fn note_advection(&self, fields: &[Field], flux: &FaceField) {
        fields.iter().for_each(|field| self.note(field, lead::FRONT + 2));
        (0..D as u8).for_each(|axis| self.note(flux, lead::FACE + axis));
    }

    #[inline(always)]
    fn note(&self, array: &[Scalar], lead: u8) {
        if V::IS_TRACE {
            trace::note(array.as_ptr(), lead);
        }
    }

    /// See [`each_cell`](super::each_cell).
    #[inline(always)]
    pub fn visit_cells(&self, mut kernel: impl FnMut(Cell<V, D>)) {
        Cell::new(self.mesh, self.run, 0).climb(
            self.run.len as usize,
            #[inline(always)]
            |cell| {
                if V::LANES > 1 && cell.step.is_multiple_of(WIDEST) {
                    self.ahead.fetch(cell.step);
                }
                kernel(cell);
            },
        );
        if V::LANES > 1 {
            // The ghosts above the column.
            self.ahead.fetch((self.run.len as usize).next_multiple_of(WIDEST));
        }
    }

    /// See [`each_face`](super::each_face). A cell's bottom is the top of the one below.
    #[inline(always)]
    pub fn visit_faces(&self, is_west_known: bool, mut kernel: impl FnMut(Side<V, D>)) {
        Cell::<V, D>::new(self.mesh, self.run, 0).visit_sides(
            #[inline(always)]
            |first| {
                let cells = match first.index {
                    0 if is_west_known => 0,
                    index if index == 2 * D - 2 && first.cell.is_structured() => 1,
                    _ => self.run.len as usize,
                };
                first.cell.climb(
                    cells,
                    #[inline(always)]
                    |cell| kernel(cell.side(first.index)),
                );
            },
        );
    }
}

/// The east faces of the run before, which are usually the west faces of the next.
#[derive(Default)]
pub struct PreviousRun(Option<(u32, u32)>);

impl PreviousRun {
    /// Moves on to `run`, and says whether its west faces are known. If so, copies them into place in `values`.
    #[inline]
    pub fn pass<'v, V: Real, const D: usize>(
        &mut self,
        run: RunView<V, D>,
        values: impl IntoIterator<Item = &'v mut SideValues>,
    ) -> bool {
        if V::IS_TRACE || !run.mesh.structured {
            return false;
        }
        let (sides, len) = (&run.mesh.sides[run.run.sides[0] as usize..], run.run.len);
        let (west, east) = (&sides[0], &sides[1]);
        let is_known = self.0.replace((east.face, len)) == Some((west.face, len));
        for values in values.into_iter().filter(|_| is_known) {
            values.copy_within(east.slot as usize..(east.slot + len) as usize, west.slot as usize);
        }
        is_known
    }
}
