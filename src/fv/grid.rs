//! The loops. A kernel says what happens at one cell; a [`Grid`] takes it everywhere.
//!
//! There is no loop over faces. A flux is computed from both its cells, which costs less than storing
//! it and fetching it again.

use std::marker::PhantomData;
use std::ops::{Deref, Range};
use std::rc::Rc;

use super::cursor::Cell;
use crate::mesh::part::Run;
use crate::mesh::{Field, Mesh, Reach};
use crate::parallel::Phase;
use crate::simd::Real;

/// A mesh of `D` dimensions, swept `V::LANES` cells at a time.
#[derive(Clone)]
pub struct Grid<V, const D: usize> {
    mesh: Rc<Mesh>,
    width: PhantomData<V>,
}

/// What goes with a kernel.
#[derive(Clone, Copy, Default)]
pub struct Sweep<'a> {
    shared: Option<(Reach, &'a [&'a [Field]])>,
    before: Option<&'a dyn Fn(&Run)>,
    after: Option<&'a dyn Fn(&Run)>,
}

impl<'a> Sweep<'a> {
    /// Updates other ranks' copies of `fields`, in one message to each neighbour.
    pub fn sharing(reach: Reach, fields: &'a [&'a [Field]]) -> Self {
        Self { shared: Some((reach, fields)), ..Self::default() }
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

/// Runs a kernel on every owned cell of a [`Grid`], with a [`Sweep`] or without.
macro_rules! each_cell {
    ($grid:expr, |$cell:ident| $body:expr) => {
        $grid.sweep(
            $crate::fv::Sweep::default(),
            #[inline(always)]
            |$cell| $body,
        )
    };
    ($grid:expr, $sweep:expr, |$cell:ident| $body:expr) => {
        $grid.sweep(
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
        Self { mesh, width: PhantomData }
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

    /// `fields` on a skewed mesh, where they hold a correction, and nothing on any other.
    pub fn if_skewed<'a>(&self, fields: &'a [Field]) -> &'a [Field] {
        if self.skewed { fields } else { &[] }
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
    #[inline(always)]
    pub fn sweep(&self, sweep: Sweep, mut kernel: impl FnMut(Cell<V, D>)) {
        let mesh: &Mesh = &self.mesh;
        self.each_stretch(sweep, &mut |runs| {
            V::run(
                #[inline(always)]
                || {
                    for run in runs {
                        sweep.before.inspect(|work| work(run));
                        Cell::along(mesh, run, &mut kernel);
                        sweep.after.inspect(|work| work(run));
                    }
                },
            );
        });
    }

    /// Gives `work` every run. Those that other ranks need come first, and the rest are done while
    /// the messages travel.
    pub fn each_stretch(&self, sweep: Sweep, work: &mut dyn FnMut(&[Run])) {
        let Some((reach, groups)) = sweep.shared else { return work(&self.mesh.runs) };
        let halo = self.halo(reach);
        let mut work = |ranges: &[Range<usize>]| ranges.iter().for_each(|range| work(&self.mesh.runs[range.clone()]));
        work(&halo.border);
        let fields = groups.iter().flat_map(|group| group.iter().map(|field| &field[..]));
        halo.exchange.share(fields, &mut || work(&halo.interior));
    }

    /// Updates other ranks' copies of fields, with nothing to do meanwhile.
    pub fn share(&self, reach: Reach, fields: &[&[Field]]) {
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
