//! A rank's mesh, with the vector width of its kernels and their work arrays.

use std::collections::HashSet;
use std::ops::Deref;
use std::rc::Rc;

use gea_mesh::{CellTable, FaceField, FaceTable, Field, Mesh, site};
use gea_parallel::Phase;
use gea_simd::{Array, Places, Pool, Scalar, Width};

use super::{Cell, Position, RunValues, Side, SideValues};

/// Up to about this many cells the fields stay in the cache, and fetching ahead only costs time. An unstructured mesh has
/// some eight times the bytes a cell.
const CACHED_CELLS: usize = 40_000;

/// A mesh of `D` dimensions. A clone is another handle on the same.
#[derive(Clone)]
pub struct Grid<const D: usize> {
    mesh: Rc<Mesh>,
    width: Width,
    cell_pool: Rc<Pool<site::Cells>>,
    face_pool: Rc<Pool<site::Faces>>,
}

impl<const D: usize> Grid<D> {
    pub fn new(mesh: Mesh) -> Self {
        assert_eq!(mesh.dimensions, D);
        mesh.runs.iter().chain(&mesh.batches).for_each(|run| Cell::<f64, D>::new(&mesh, run, 0).check_indices());
        if !mesh.structured {
            Places::check(&mesh.across, mesh.sizes.faces, mesh.sizes.cells);
        }
        Self {
            width: if mesh.structured { Width::best(!mesh.skewed) } else { Width::gathering() },
            cell_pool: Rc::new(Pool::new(mesh.sizes.cells as usize)),
            face_pool: Rc::new(Pool::new(mesh.sizes.faces as usize)),
            mesh: Rc::new(mesh),
        }
    }

    #[inline(always)]
    pub fn width(&self) -> Width {
        self.width
    }

    #[inline(always)]
    pub(super) fn prefetches(&self) -> bool {
        self.len() > if self.structured { CACHED_CELLS } else { CACHED_CELLS / 8 }
    }

    /// Every owned cell, one at a time, in the order of [`Mesh::cells`].
    pub fn all(&self) -> impl Iterator<Item = Cell<'_, f64, D>> {
        self.runs.iter().flat_map(move |run| (0..run.len as usize).map(move |step| Cell::new(self, run, step)))
    }

    pub fn vector_field(&self) -> [Field; D] {
        self.vector_field_if(true)
    }

    /// A field that is empty, and must not be used, unless it is `needed`.
    pub fn field_if(&self, needed: bool) -> Field {
        if needed { self.field() } else { Field::empty() }
    }

    pub fn vector_field_if(&self, needed: bool) -> [Field; D] {
        std::array::from_fn(|_| self.field_if(needed))
    }

    /// A field for a part of a step. Whatever is read of it, ghosts included, must have been written first.
    pub fn work(&self) -> Field {
        self.cell_pool.take()
    }

    pub fn work_if(&self, needed: bool) -> Field {
        if needed { self.work() } else { Field::empty() }
    }

    pub fn work_vector(&self) -> [Field; D] {
        std::array::from_fn(|_| self.work())
    }

    pub fn work_faces(&self) -> FaceField {
        self.face_pool.take()
    }

    pub fn side_values(&self) -> SideValues {
        SideValues::zeros(self.sizes.slots as usize)
    }

    pub fn run_values(&self) -> RunValues {
        RunValues::zeros(self.sizes.slots as usize)
    }

    /// A value for each side of each run, from that side of its first cell.
    pub fn stack_values(&self, value: impl Fn(Side<f64, D>) -> f64) -> Array<site::Stacks> {
        self.runs.iter().flat_map(|run| Cell::new(self, run, 0).sides()).map(value).collect()
    }

    /// A table of what depends on a cell's shape and height alone.
    pub fn cell_table(&self, value: impl Fn(Cell<f64, D>) -> f64) -> CellTable {
        let mut table = self.cell.volume.map(|_| 0.0);
        self.distinct_cells().for_each(|cell| cell.set(&mut table, value(cell)));
        table
    }

    /// The same for faces, whichever side they are seen from.
    pub fn face_table(&self, value: impl Fn(Side<f64, D>) -> f64) -> FaceTable {
        let mut table = self.face.height.map(|_| 0.0);
        self.distinct_cells().flat_map(Cell::sides).for_each(|side| side.set(&mut table, value(side)));
        table
    }

    /// The cells of one run of each shape.
    fn distinct_cells(&self) -> impl Iterator<Item = Cell<'_, f64, D>> {
        let mut seen = HashSet::new();
        let runs = self.runs.iter().filter(move |run| seen.insert((run.row, run.len)));
        runs.flat_map(move |run| (0..run.len as usize).map(move |step| Cell::new(self, run, step)))
    }

    /// Times a phase until the guard is dropped.
    #[must_use]
    pub fn phase(&self, phase: Phase) -> impl Drop + '_ {
        self.world().meter().enter(phase)
    }

    /// Counts the bytes of a pass through so many arrays. A sweep counts its own.
    pub fn count_arrays(&self, arrays: usize) {
        self.world().meter().count(|traffic| traffic.swept_bytes += (arrays * self.len() * size_of::<Scalar>()) as u64);
    }
}

impl<const D: usize> Deref for Grid<D> {
    type Target = Mesh;

    #[inline(always)]
    fn deref(&self) -> &Mesh {
        &self.mesh
    }
}
