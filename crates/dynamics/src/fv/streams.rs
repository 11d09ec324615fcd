//! The arrays that a sweep passes through, so that they can be fetched ahead of it.
//!
//! A kernel draws on dozens of arrays at once, which is more than a processor's own prefetcher follows. On a mesh that
//! exceeds the cache, fetching the next run during this one nearly doubles the speed.

use std::cell::Cell;

use gea_mesh::Mesh;
use gea_mesh::part::Run;
use gea_simd::{Real, Scalar, prefetch};

/// A kernel with more streams than this of one kind does not get them all.
const MOST: usize = 64;

/// Where a kernel reaches an array, as the tag of an index. Runs are ordered along x, then y, so a sweep first meets
/// each value at the *front*: the high side of the last horizontal axis.
pub mod lead {
    pub const OWN: u8 = 0;
    /// One cell to the front; the next two tags are for two and three.
    pub const FRONT: u8 = 1;
    /// The faces normal to the first axis; the next two tags are for the other axes.
    pub const FACE: u8 = 4;
    pub const CELL_ROW: u8 = 7;
    /// As [`FACE`].
    pub const FACE_ROW: u8 = 8;
    /// What never leaves the cache.
    pub const NONE: u8 = 11;
}

/// Each stream is at a fixed distance from a run's own place, from its row, or from its top's row, wherever the mesh is
/// regular. Where it is not, a fetch is wasted.
pub struct Streams {
    fields: Addresses,
    cell_tables: Addresses,
    face_tables: Addresses,
}

/// They are never read through.
struct Addresses {
    all: [*const Scalar; MOST],
    len: usize,
}

impl Addresses {
    const NONE: Self = Self { all: [std::ptr::null(); MOST], len: 0 };

    fn push(&mut self, array: *const Scalar, distance: u32) {
        if self.len < MOST {
            self.all[self.len] = array.wrapping_offset(distance as i32 as isize);
            self.len += 1;
        }
    }

    /// In fours, so that the loop costs little. The first address fills up the last four.
    fn fours(&self) -> &[[*const Scalar; 4]] {
        &self.all.as_chunks().0[..self.len.div_ceil(4)]
    }

    fn pad(&mut self) {
        let first = self.all[0];
        self.all[self.len..self.len.next_multiple_of(4)].fill(first);
    }
}

impl Streams {
    /// Those that `kernel` touches as a trace.
    pub fn of<const D: usize>(mesh: &Mesh, kernel: &mut dyn FnMut()) -> Self {
        let mut streams = Self { fields: Addresses::NONE, cell_tables: Addresses::NONE, face_tables: Addresses::NONE };
        let distances =
            mesh.runs.get(mesh.runs.len() / 2).filter(|_| mesh.structured).map_or([0; lead::NONE as usize], |run| {
                let sides = &mesh.sides[run.sides[0] as usize..][..2 * D];
                let (front, [x, y, z]) = (&sides[2 * D - 3], [&sides[1], &sides[3], &sides[2 * D - 1]]);
                let fields = [run.place, front.across, front.beyond[0], front.beyond[1], x.face, y.face, z.face - 1];
                let [own, near, far, farthest, x_face, y_face, z_face] =
                    fields.map(|place| place.wrapping_sub(run.place));
                let [x_row, y_row, z_row] = [x.row, y.row, z.row - 1].map(|row| row.wrapping_sub(z.row - 1));
                [own, near, far, farthest, x_face, y_face, z_face, 0, x_row, y_row, z_row]
            });
        // The geometry of a flat box is that of one column, and stays in the cache.
        let last = if mesh.skewed { lead::NONE } else { lead::CELL_ROW };
        gea_simd::trace::trace(kernel, &mut |array, leads| {
            let has = |lead: &u8| leads & (1 << lead) != 0;
            for lead in (0..lead::FACE).rfind(has).into_iter().chain((lead::FACE..last).filter(has)) {
                let list = match lead {
                    ..lead::CELL_ROW => &mut streams.fields,
                    lead::CELL_ROW => &mut streams.cell_tables,
                    _ => &mut streams.face_tables,
                };
                list.push(array, distances[lead as usize]);
            }
        });
        [&mut streams.fields, &mut streams.cell_tables, &mut streams.face_tables].into_iter().for_each(Addresses::pad);
        streams
    }

    /// How many values a cell has in them, apart from its geometry.
    pub fn fields(&self) -> usize {
        self.fields.len
    }

    /// Where `run`, of a structured mesh, meets them. `fetched` starts at zero.
    #[inline(always)]
    pub(super) fn ahead<'a>(&'a self, mesh: &Mesh, run: &Run, fetched: &'a Cell<usize>) -> Ahead<'a> {
        Ahead {
            fetched: Some(fetched),
            fields: (self.fields.fours(), run.place),
            cell_tables: (self.cell_tables.fours(), run.row),
            face_tables: (self.face_tables.fours(), mesh.sides[run.sides[1] as usize - 2].row),
        }
    }
}

/// Addresses, and how far beyond each a run starts.
type Lead<'a> = (&'a [[*const Scalar; 4]], u32);

/// The streams of the next run.
#[derive(Clone, Copy)]
pub struct Ahead<'a> {
    fields: Lead<'a>,
    cell_tables: Lead<'a>,
    face_tables: Lead<'a>,
    /// How many of their [`SHARES`](Self::SHARES) have been taken.
    fetched: Option<&'a Cell<usize>>,
}

impl<'a> Ahead<'a> {
    pub const NONE: Self = Self { fields: (&[], 0), cell_tables: (&[], 0), face_tables: (&[], 0), fetched: None };
    /// A processor has room for only some twenty misses, so each loop of a kernel fetches a share of the streams.
    pub const SHARES: usize = 4;

    /// As many more `shares` of the streams as are left.
    #[inline(always)]
    pub fn take(self, shares: usize) -> Self {
        let Some(fetched) = self.fetched else { return self };
        let (from, to) = (fetched.get(), Self::SHARES.min(fetched.get() + shares));
        fetched.set(to);
        let part =
            |(all, start): Lead<'a>| (&all[all.len() * from / Self::SHARES..all.len() * to / Self::SHARES], start);
        Self {
            fields: part(self.fields),
            cell_tables: part(self.cell_tables),
            face_tables: part(self.face_tables),
            ..self
        }
    }

    /// Fetches the line of each stream that is `step` along the run.
    #[inline(always)]
    pub fn fetch<V: Real>(&self, step: usize) {
        fetch(self.fields, step);
        if const { !V::ALIGNED } {
            fetch(self.cell_tables, step);
            fetch(self.face_tables, step);
        }
    }
}

#[inline(always)]
pub(super) fn prefetch_all<T>(value: &T) {
    let start: *const Scalar = std::ptr::from_ref(value).cast();
    (0..=size_of::<T>() / 64).for_each(|line| prefetch(start.wrapping_byte_add(64 * line)));
}

#[inline(always)]
fn fetch((addresses, start): Lead, step: usize) {
    let offset = start as usize + step;
    for &[a, b, c, d] in addresses {
        prefetch(a.wrapping_add(offset));
        prefetch(b.wrapping_add(offset));
        prefetch(c.wrapping_add(offset));
        prefetch(d.wrapping_add(offset));
    }
}
