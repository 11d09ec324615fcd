//! The arrays that a sweep passes through, so that they can be fetched ahead of it.
//!
//! A kernel draws on dozens of arrays at once, which is more than a processor's own prefetcher follows. On a mesh that
//! exceeds the cache, fetching the next run during this one nearly doubles the speed.

use gea_mesh::Mesh;
use gea_mesh::part::Run;
use gea_simd::{Scalar, prefetch};

/// A kernel with more streams than this does not get them all.
const MOST: usize = 96;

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

pub struct Streams {
    /// Each with its address and its [`lead`].
    arrays: [(*const Scalar, u8); MOST],
    len: usize,
}

impl Streams {
    /// Those that `kernel` touches as a trace.
    pub fn of(mesh: &Mesh, kernel: &mut dyn FnMut()) -> Self {
        let mut streams = Self { arrays: [(std::ptr::null(), 0); MOST], len: 0 };
        // The geometry of a flat box is that of one column, and stays in the cache.
        let last = if mesh.skewed { lead::NONE } else { lead::CELL_ROW };
        gea_simd::trace::trace(kernel, &mut |array, leads| {
            let has = |lead: &u8| leads & (1 << lead) != 0;
            for lead in (0..lead::FACE).rfind(has).into_iter().chain((lead::FACE..last).filter(has)) {
                if streams.len < MOST {
                    streams.arrays[streams.len] = (array, lead);
                    streams.len += 1;
                }
            }
        });
        streams
    }

    /// How many values a cell has in them, apart from its geometry.
    pub fn fields(&self) -> usize {
        self.arrays[..self.len].iter().filter(|(_, lead)| *lead < lead::CELL_ROW).count()
    }

    /// Sets `ahead` to where `run`, of a structured mesh, first meets each array.
    #[inline]
    pub(super) fn aim<const D: usize>(&self, mesh: &Mesh, run: &Run, ahead: &mut Ahead) {
        let sides = &mesh.sides[run.sides[0] as usize..][..2 * D];
        let (front, [x, y, z]) = (&sides[2 * D - 3], [&sides[1], &sides[3], &sides[2 * D - 1]]);
        let [near, far] = front.beyond;
        let starts = [run.place, front.across, near, far, x.face, y.face, z.face, run.row, x.row, y.row, z.row];
        ahead.len = self.len;
        for (address, &(array, lead)) in ahead.addresses.iter_mut().zip(&self.arrays[..self.len]) {
            *address = array.wrapping_add(starts[lead as usize] as usize);
        }
    }
}

/// Addresses to fetch from. They are never read through.
pub struct Ahead {
    addresses: [*const Scalar; MOST],
    len: usize,
}

impl Ahead {
    pub const NONE: Self = Self { addresses: [std::ptr::null(); MOST], len: 0 };

    #[inline(always)]
    pub fn fetch(&self, step: usize) {
        for address in &self.addresses[..self.len] {
            prefetch(address.wrapping_add(step));
        }
    }
}
