//! The loops. A kernel says what happens at one cell; a [`Grid`] takes it everywhere.
//!
//! A cheap flux is computed from both its cells, which costs less than storing it and fetching it again. For the
//! others, see [`RunFluxes`](super::RunFluxes).

use std::collections::HashSet;
use std::marker::PhantomData;
use std::ops::Deref;
use std::rc::Rc;

use gea_mesh::part::Run;
use gea_mesh::{CellTable, FaceTable, Field, Halo, Mesh};
use gea_parallel::Phase;
use gea_simd::Real;

use super::cursor::{Cell, Cursor, Side};
use super::streams::{Ahead, Streams};

/// Up to about this many cells the fields stay in the cache, and fetching ahead only costs time.
const CACHED_CELLS: usize = 40_000;

/// A mesh of `D` dimensions, swept `V::LANES` cells at a time.
#[derive(Clone)]
pub struct Grid<V, const D: usize> {
    mesh: Rc<Mesh>,
    prefetches: bool,
    width: PhantomData<V>,
}

/// What goes with a kernel.
#[derive(Clone, Copy, Default)]
pub struct Sweep<'a> {
    shared: Option<(Halo, [&'a [Field]; 5])>,
    before: Option<&'a dyn Fn(&Run)>,
    after: Option<&'a dyn Fn(&Run)>,
}

impl<'a> Sweep<'a> {
    /// Updates other ranks' copies of `fields`, in one message to each neighbour.
    pub fn sharing<const N: usize>(reach: Halo, fields: [&'a [Field]; N]) -> Self {
        let mut groups: [&[Field]; 5] = Default::default();
        groups[..N].copy_from_slice(&fields);
        Self { shared: Some((reach, groups)), ..Self::default() }
    }

    /// Calls `work` for each run before the kernel, which then finds its results in the cache.
    pub fn before(self, work: &'a dyn Fn(&Run)) -> Self {
        Self { before: Some(work), ..self }
    }

    /// Calls `work` for each run after the kernel, and before anything is shared.
    pub fn after(self, work: &'a dyn Fn(&Run)) -> Self {
        Self { after: Some(work), ..self }
    }
}

/// Runs a kernel on every owned cell of a [`Grid`], with its [`Streams`] and a [`Sweep`] or without.
macro_rules! each_cell {
    ($grid:expr, |$cell:ident| $body:expr) => {
        each_cell!($grid, $crate::fv::Streams::default(), |$cell| $body)
    };
    ($grid:expr, $streams:expr, |$cell:ident| $body:expr) => {
        each_cell!($grid, $streams, $crate::fv::Sweep::default(), |$cell| $body)
    };
    ($grid:expr, $streams:expr, $sweep:expr, |$cell:ident| $body:expr) => {
        $grid.sweep(
            &$streams,
            $sweep,
            #[inline(always)]
            |$cell| $body,
        )
    };
}

/// Runs a part of a kernel on every side of a cell.
macro_rules! each_side {
    ($cell:expr, |$side:ident| $body:expr) => {
        $cell.visit_sides(
            #[inline(always)]
            |$side| $body,
        )
    };
}

pub(crate) use {each_cell, each_side};

impl<V: Real, const D: usize> Grid<V, D> {
    pub fn new(mesh: Rc<Mesh>) -> Self {
        assert!(mesh.dimensions == D && !(V::ALIGNED && mesh.skewed));
        Self { prefetches: mesh.len() > CACHED_CELLS, mesh, width: PhantomData }
    }

    pub fn shared_mesh(&self) -> Rc<Mesh> {
        self.mesh.clone()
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

    /// A table of what depends on a cell's shape and height alone.
    pub fn cell_table(&self, value: impl Fn(Cell<f64, D>) -> f64) -> CellTable {
        let table = self.cell.volume.map(|_| 0.0);
        self.distinct_cells().for_each(|cell| cell.set(&table, value(cell)));
        table
    }

    /// The same for faces, whichever side they are seen from.
    pub fn face_table(&self, value: impl Fn(Side<f64, D>) -> f64) -> FaceTable {
        let table = self.face.height.map(|_| 0.0);
        self.distinct_cells().flat_map(Cell::sides).for_each(|side| side.set(&table, value(side)));
        table
    }

    /// The cells of one run of each shape.
    fn distinct_cells(&self) -> impl Iterator<Item = Cell<'_, f64, D>> {
        let mut seen = HashSet::new();
        let runs = self.runs.iter().filter(move |run| seen.insert((run.row, run.len)));
        runs.flat_map(move |run| (0..run.len as usize).map(move |step| Cell::new(self, run, step)))
    }

    /// `fields` on a skewed mesh, where they hold a correction, and nothing on any other.
    pub fn if_skewed<'a>(&self, fields: &'a [Field]) -> &'a [Field] {
        if self.skewed { fields } else { &[] }
    }

    /// Times a phase until the guard is dropped.
    #[must_use]
    pub fn phase(&self, phase: Phase) -> impl Drop + '_ {
        self.world().meter().enter(phase)
    }

    /// Counts the bytes of a pass through so many arrays. A sweep counts its own [`Streams`].
    pub fn count_arrays(&self, arrays: usize) {
        self.world().meter().count(|traffic| traffic.swept_bytes += (arrays * self.len() * size_of::<f64>()) as u64);
    }

    /// See [`each_cell`].
    #[inline(always)]
    pub fn sweep(&self, streams: &Streams, sweep: Sweep, mut kernel: impl FnMut(Cell<V, D>)) {
        let mesh: &Mesh = &self.mesh;
        self.count_arrays(streams.len());
        self.each_stretch(sweep, &mut |runs| {
            V::run(
                #[inline(always)]
                || {
                    let mut ahead = Ahead::none();
                    for (index, &run) in runs.iter().enumerate() {
                        let run = &mesh.runs[run as usize];
                        if let Some(&next) = runs.get(index + 1).filter(|_| V::LANES > 1 && self.prefetches) {
                            streams.aim::<D>(mesh, &mesh.runs[next as usize], &mut ahead);
                        }
                        if let Some(work) = sweep.before {
                            work(run);
                        }
                        Cell::along(mesh, run, &ahead, &mut kernel);
                        if let Some(work) = sweep.after {
                            work(run);
                        }
                    }
                },
            );
        });
    }

    /// Gives `work` the index of every run. Those that other ranks need come first, and the rest are done while
    /// the messages travel.
    pub fn each_stretch(&self, sweep: Sweep, work: &mut dyn FnMut(&[u32])) {
        let Some((reach, groups)) = sweep.shared else { return work(&self.order) };
        let halo = self.halo(reach);
        work(&halo.border);
        let fields = groups.iter().flat_map(|group| group.iter().map(|field| &field[..]));
        halo.exchange.share(fields, &mut || work(&halo.interior));
    }

    /// Updates other ranks' copies of fields, with nothing to do meanwhile.
    pub fn share<const N: usize>(&self, reach: Halo, fields: [&[Field]; N]) {
        self.each_stretch(Sweep::sharing(reach, fields), &mut |_| ());
    }
}

impl<V, const D: usize> Deref for Grid<V, D> {
    type Target = Mesh;

    #[inline(always)]
    fn deref(&self) -> &Mesh {
        &self.mesh
    }
}
