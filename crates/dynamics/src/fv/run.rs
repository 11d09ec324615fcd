//! One run of cells, as a kernel sees it.

use std::marker::PhantomData;

use gea_mesh::part::{Run, STRIP};
use gea_mesh::{CellTable, FaceField, Field, Mesh};
use gea_simd::{Real, Scalar, WIDEST, trace};

use super::streams::{Ahead, Share, lead};
use super::{Cell, Side};

/// How many shares of the next run's streams a loop along a run fetches.
const LOOP_SHARES: usize = 3;

#[derive(Clone, Copy)]
pub struct RunView<'a, V, const D: usize> {
    pub mesh: &'a Mesh,
    pub run: &'a Run,
    /// Its position among the mesh's runs.
    pub index: usize,
    ahead: Option<&'a Ahead>,
    width: PhantomData<V>,
}

impl<'a, const D: usize> RunView<'a, f64, D> {
    /// For work outside a sweep.
    pub fn single(mesh: &'a Mesh, index: usize) -> Self {
        Self::new(mesh, index, None)
    }
}

impl<'a, V: Real, const D: usize> RunView<'a, V, D> {
    #[inline(always)]
    pub(super) fn new(mesh: &'a Mesh, index: usize, ahead: Option<&'a Ahead>) -> Self {
        Self { mesh, run: &mesh.runs[index], index, ahead, width: PhantomData }
    }

    /// On an unstructured mesh it is a batch, and has the index of its first cell's run.
    #[inline(always)]
    pub(super) fn swept(mesh: &'a Mesh, index: usize, ahead: Option<&'a Ahead>) -> Self {
        if const { V::STRUCTURED } || mesh.structured {
            return Self::new(mesh, index, ahead);
        }
        let run = &mesh.batches[index];
        Self { run, ..Self::new(mesh, run.ordinal as usize, ahead) }
    }

    /// The same for a second pass along it, which need fetch nothing ahead.
    #[inline(always)]
    pub fn again(self) -> Self {
        Self { ahead: None, ..self }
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
        for field in fields {
            self.note(field, lead::FRONT + 2);
            self.note(field, if D == 3 { lead::FLANK + 2 } else { lead::OWN });
            self.fetch_ahead();
        }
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
    pub fn visit_cells(&self, kernel: impl FnMut(Cell<V, D>)) {
        self.climb(self.run.len as usize, LOOP_SHARES, kernel);
    }

    /// Fetches a share of the next run's streams at once, before work that is not a loop of the kernel's own.
    #[inline(always)]
    pub fn fetch_ahead(&self) {
        self.share(1).fetch_all(self.len());
    }

    #[inline(always)]
    fn share(&self, shares: usize) -> Share<'a> {
        match self.ahead {
            Some(ahead) if V::LANES != 1 && shares > 0 => ahead.take(shares),
            _ => Share::default(),
        }
    }

    /// Takes `kernel` up the first `cells`, and meanwhile fetches some `shares` of the next run's streams.
    #[inline(always)]
    fn climb(&self, cells: usize, shares: usize, mut kernel: impl FnMut(Cell<V, D>)) {
        let ahead = self.share(shares);
        Cell::new(self.mesh, self.run, 0).climb(
            cells,
            #[inline(always)]
            |cell| {
                if cell.step.is_multiple_of(WIDEST) {
                    ahead.fetch(cell.step);
                }
                kernel(cell);
            },
        );
        // The ghosts above the column.
        ahead.fetch(cells.next_multiple_of(WIDEST));
    }

    /// See [`each_face`](super::each_face). A cell's bottom is the top of the one below.
    #[inline(always)]
    pub fn visit_faces(&self, known: Known, mut kernel: impl FnMut(Side<V, D>)) {
        Cell::<V, D>::new(self.mesh, self.run, 0).visit_sides(
            #[inline(always)]
            |first| {
                let cells = match first.index {
                    0 if known.west => 0,
                    2 if known.south => 0,
                    index if index == 2 * D - 2 && first.cell.is_structured() => 1,
                    _ => self.run.len as usize,
                };
                self.climb(
                    cells,
                    first.index % 2 * LOOP_SHARES,
                    #[inline(always)]
                    |cell| kernel(cell.side(first.index)),
                );
            },
        );
    }
}

/// Which sides of a run a sweep has met already, as sides of other runs.
#[derive(Clone, Copy, Default)]
pub struct Known {
    pub west: bool,
    pub south: bool,
}

/// The faces whose values a sweep still holds: the place and number of those in each stack of slots.
pub struct KnownFaces([(u32, u32); 3 + 2 * STRIP]);

impl Default for KnownFaces {
    fn default() -> Self {
        Self([(0, 0); 3 + 2 * STRIP])
    }
}

impl KnownFaces {
    /// Moves on to `run`.
    #[inline(always)]
    pub fn pass<V: Real, const D: usize>(&mut self, run: RunView<V, D>) -> Known {
        if V::IS_TRACE || !run.mesh.structured {
            return Known::default();
        }
        let (sides, stack) = (
            &run.mesh.sides[run.run.sides[0] as usize..],
            (run.mesh.layers as u32 + 1).next_multiple_of(WIDEST as u32),
        );
        let mut meet = |side: usize| {
            let faces = (sides[side].face, run.run.len);
            std::mem::replace(&mut self.0[(sides[side].slot / stack) as usize], faces) == faces
        };
        let (west, _) = (meet(0), meet(1));
        Known { west, south: D == 3 && (meet(2), meet(3)).0 }
    }
}
