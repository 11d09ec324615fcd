//! The loops. A kernel says what happens at one cell or face; a [`Grid`] takes it everywhere.

use std::marker::PhantomData;
use std::ops::{Deref, Range};
use std::rc::Rc;

use super::cursor::{Cell, Face};
use crate::mesh::part::Run;
use crate::mesh::{FaceField, Field, Mesh, Reach};
use crate::parallel::Phase;
use crate::simd::Real;

/// A mesh of `D` dimensions, swept `V::LANES` cells at a time.
#[derive(Clone)]
pub struct Grid<V, const D: usize> {
    mesh: Rc<Mesh>,
    width: PhantomData<V>,
}

/// Fields whose ghosts a sweep brings up to date, in one message to each neighbour.
#[derive(Clone, Copy)]
pub struct Shared<'a>(pub Reach, pub &'a [&'a [Field]]);

/// Runs a kernel on every owned cell; with `sharing`, also updates other ranks' copies of its results.
macro_rules! each_cell {
    ($grid:expr, |$cell:ident| $body:expr) => {
        $grid.sweep_cells(
            None,
            #[inline(always)]
            |$cell| $body,
        )
    };
    ($grid:expr, $shared:expr, |$cell:ident| $body:expr) => {
        $grid.sweep_cells(
            Some($shared),
            #[inline(always)]
            |$cell| $body,
        )
    };
}

/// Runs a kernel on every face of an owned cell.
macro_rules! each_face {
    ($grid:expr, |$face:ident| $body:expr) => {
        $grid.sweep_faces(
            #[inline(always)]
            |$face| $body,
        )
    };
}

pub(crate) use {each_cell, each_face};

impl<V: Real, const D: usize> Grid<V, D> {
    pub fn new(mesh: Rc<Mesh>) -> Self {
        assert_eq!(mesh.dimensions, D);
        Self { mesh, width: PhantomData }
    }

    pub fn shared_mesh(&self) -> Rc<Mesh> {
        self.mesh.clone()
    }

    pub fn vector_field(&self) -> [Field; D] {
        std::array::from_fn(|_| self.field())
    }

    pub fn face_vector_field(&self) -> [FaceField; D] {
        std::array::from_fn(|_| self.face_field())
    }

    /// Times a phase until the guard is dropped, and counts its sweeps as streaming `arrays` arrays
    /// of one value a cell. A face field is `D` such arrays.
    #[must_use]
    pub fn phase(&self, phase: Phase, arrays: usize) -> impl Drop + '_ {
        self.count_arrays(arrays);
        self.world().meter().enter(phase)
    }

    pub fn count_arrays(&self, arrays: usize) {
        self.world().meter().count(|traffic| traffic.swept_bytes += (arrays * self.len() * size_of::<f64>()) as u64);
    }

    /// See [`each_cell`].
    #[expect(clippy::redundant_closure, reason = "a call through `&mut kernel` is not always inlined")]
    #[inline(always)]
    pub fn sweep_cells(&self, shared: Option<Shared>, mut kernel: impl FnMut(Cell<V, D>)) {
        self.runs(shared, &mut |runs| {
            self.cells_of(
                runs,
                #[inline(always)]
                |cell| kernel(cell),
            )
        });
    }

    /// Runs a kernel, which must be `#[inline(always)]`, on the cells of `runs`.
    #[inline(always)]
    pub fn cells_of(&self, runs: &[Run], mut kernel: impl FnMut(Cell<V, D>)) {
        let mesh: &Mesh = &self.mesh;
        V::run(
            #[inline(always)]
            || {
                for run in runs {
                    let (first, mut step) = (Cell::new(mesh, run, 0), 0);
                    while step < run.len as usize {
                        kernel(first.at_step(step));
                        step += V::LANES;
                    }
                }
            },
        );
    }

    /// Gives `work` every run. Those that other ranks need come first, and the rest are done while
    /// the messages travel.
    pub fn runs(&self, shared: Option<Shared>, work: &mut dyn FnMut(&[Run])) {
        let Some(shared) = shared else { return work(&self.mesh.runs) };
        let halo = self.halo(shared.0);
        let mut sweep = |ranges: &[Range<usize>]| ranges.iter().for_each(|range| work(&self.mesh.runs[range.clone()]));
        sweep(&halo.border);
        self.share_during(shared, &mut || sweep(&halo.interior));
    }

    /// See [`each_face`].
    #[inline(always)]
    pub fn sweep_faces(&self, mut kernel: impl FnMut(Face<V, D>)) {
        let mesh: &Mesh = &self.mesh;
        V::run(
            #[inline(always)]
            || {
                for &run in &mesh.face_runs {
                    let mut step = 0;
                    while step < run.len as usize {
                        kernel(Face::new(mesh, &run, step));
                        step += V::LANES;
                    }
                }
            },
        );
    }

    /// Updates other ranks' copies of fields, with nothing to do meanwhile.
    pub fn share(&self, shared: Shared) {
        self.share_during(shared, &mut || ());
    }

    fn share_during(&self, Shared(reach, groups): Shared, meanwhile: &mut dyn FnMut()) {
        let fields = groups.iter().flat_map(|group| group.iter().map(|field| &field[..]));
        self.halo(reach).exchange.share(fields, meanwhile);
    }
}

impl<V, const D: usize> Deref for Grid<V, D> {
    type Target = Mesh;

    #[inline(always)]
    fn deref(&self) -> &Mesh {
        &self.mesh
    }
}
