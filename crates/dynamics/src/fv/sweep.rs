//! The loops. A kernel says what happens at one cell, and these take it everywhere.
//!
//! A kernel is compiled for each vector width, and within it `V` is that width's [`Real`]. It is also run once as a
//! [`Trace`], which checks its arrays and finds those to fetch ahead of it. It can write only what it borrows with `&mut`.

use gea_mesh::Halo;
use gea_parallel::Message;
use gea_simd::Real;
use gea_simd::trace::Trace;

use super::streams::{Ahead, Streams, prefetch_all};
use super::{Grid, RunView};

/// One turn of a sweep.
pub enum Task<'a, 'b> {
    /// Take the kernel along these runs.
    Compute(&'a [u32]),
    /// Give the fields that are shared to a message, which packs or unpacks them.
    Exchange(&'a mut Message<'b>),
}

/// Gives a kernel every run of owned cells, as a [`RunView`].
///
/// With `share(halo; a, b)` it then updates other ranks' copies of `a` and `b`, in one message to each neighbour. The
/// runs that they need come first, and the rest are done while the messages travel. `halo` may be an `Option`.
/// `b => Next` sends only so much of the halo of `b`: see [`Reach`](gea_mesh::Reach).
macro_rules! each_run {
    ($grid:expr, share($halo:expr; $($fields:expr $(=> $reach:ident)?),*), |$run:ident| $body:expr) => {{
        let grid: &$crate::fv::Grid<_> = &$grid;
        let streams = gea_simd::with_type!(gea_simd::trace::Trace, grid.trace(&mut |$run| $body));
        grid.sweep($halo.into(), &mut |task| match task {
            $crate::fv::Task::Compute(runs) => {
                gea_simd::with_lanes!(grid.width(), grid.walk::<V>(runs, &streams, #[inline(always)] |$run| $body))
            }
            $crate::fv::Task::Exchange(_message) => {
                $(
                    let fields = $crate::fv::AsFields::as_fields_mut(&mut $fields);
                    grid.reaches.carry(_message, fields, None$(.or(Some(gea_mesh::Reach::$reach)))?);
                )*
            }
        })
    }};
    ($grid:expr, |$run:ident| $body:expr) => {
        $crate::fv::each_run!($grid, share(None::<gea_mesh::Halo>;), |$run| $body)
    };
}

/// Gives a kernel every owned cell of a [`Grid`], as [`each_run`] does; or, with `in run`, those of one run.
macro_rules! each_cell {
    (in $run:expr, |$cell:ident| $body:expr) => {
        $run.visit_cells(
            #[inline(always)]
            |$cell| $body,
        )
    };
    ($grid:expr, |$cell:ident| $body:expr) => {
        $crate::fv::each_run!($grid, |run| $crate::fv::each_cell!(in run, |$cell| $body))
    };
    ($grid:expr, share $shared:tt, |$cell:ident| $body:expr) => {
        $crate::fv::each_run!($grid, share $shared, |run| $crate::fv::each_cell!(in run, |$cell| $body))
    };
}

/// Gives a kernel each face of a run once, but for those that are `known`: see
/// [`KnownFaces`](super::KnownFaces).
macro_rules! each_face {
    (in $run:expr, $known:expr, |$side:ident| $body:expr) => {
        $run.visit_faces(
            $known,
            #[inline(always)]
            |$side| $body,
        )
    };
}

/// Gives a part of a kernel every side of a cell. With `=> field`, stores what it returns on each face.
macro_rules! each_side {
    ($cell:expr => $field:expr, |$side:ident| $body:expr) => {
        $cell.map_sides(
            $field,
            #[inline(always)]
            |$side| $body,
        )
    };
    ($cell:expr, |$side:ident| $body:expr) => {
        $cell.visit_sides(
            #[inline(always)]
            |$side| $body,
        )
    };
}

/// Updates other ranks' copies of fields, with nothing to do meanwhile.
macro_rules! share {
    ($grid:expr, $halo:expr; $($fields:expr $(=> $reach:ident)?),*) => {
        $grid.sweep(Some($halo), &mut |task| {
            if let $crate::fv::Task::Exchange(message) = task {
                $(
                    let fields = $crate::fv::AsFields::as_fields_mut(&mut $fields);
                    $grid.reaches.carry(message, fields, None$(.or(Some(gea_mesh::Reach::$reach)))?);
                )*
            }
        })
    };
}

pub(crate) use {each_cell, each_face, each_run, each_side, share};

impl<const D: usize> Grid<D> {
    /// Finds the arrays that a kernel passes through, and counts their bytes.
    pub fn trace(&self, kernel: &mut dyn FnMut(RunView<Trace, D>)) -> Streams {
        let streams = Streams::of::<D>(self, &mut |ahead| {
            if !self.runs.is_empty() {
                kernel(RunView::new(self, 0, Some(ahead)));
            }
        });
        self.count_arrays(streams.fields());
        streams
    }

    /// See [`each_run`].
    pub fn sweep(&self, halo: Option<Halo>, work: &mut dyn FnMut(Task)) {
        let Some(halo) = halo.map(|halo| self.halo(halo)) else { return work(Task::Compute(&self.order)) };
        work(Task::Compute(&halo.border));
        halo.exchange.share(&mut |message| match message {
            Some(message) => work(Task::Exchange(message)),
            None => work(Task::Compute(&halo.interior)),
        });
    }

    /// Starts to fetch what describes the runs after the next of these.
    #[inline(always)]
    fn fetch_connectivity<V: Real>(&self, runs: &[u32]) {
        let Some(&run) = runs.get(3) else { return };
        prefetch_all(&self.runs[run as usize]);
        self.sides[2 * D * run as usize..].first_chunk::<6>().map(prefetch_all);
        if const { !V::ALIGNED } {
            prefetch_all(&self.terrain.shapes[run as usize]);
        }
    }

    /// Takes `kernel` along `runs`, and during each fetches the `streams` of the next.
    #[inline(always)]
    pub fn walk<V: Real>(&self, runs: &[u32], streams: &Streams, mut kernel: impl FnMut(RunView<V, D>)) {
        V::run(
            #[inline(always)]
            move || {
                let (mut ahead, prefetches) = (Ahead::none(), V::LANES > 1 && self.prefetches());
                for (index, &run) in runs.iter().enumerate() {
                    let next = runs.get(index + 1).filter(|_| prefetches);
                    if let Some(&next) = next {
                        if const { V::GATHERS } {
                            ahead.aim_at_batch(streams, self, &self.batches[next as usize]);
                        } else {
                            self.fetch_connectivity::<V>(&runs[index..]);
                            ahead.aim(streams, self, &self.runs[next as usize]);
                        }
                    }
                    kernel(RunView::swept(self, run as usize, next.map(|_| &ahead)));
                }
            },
        );
    }
}
