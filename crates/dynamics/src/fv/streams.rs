//! The arrays that a sweep passes through, so that they can be fetched ahead of it.
//!
//! A kernel draws on dozens of arrays at once, which is more than a processor's own prefetcher follows. On a mesh that
//! exceeds the cache, fetching the next run during this one nearly doubles the speed.

use std::cell::Cell;
use std::ops::Range;

use gea_mesh::Mesh;
use gea_mesh::part::{BATCH, Run, STRIP};
use gea_simd::{Scalar, WIDEST, prefetch};

/// A kernel with more streams than this does not get them all.
const MOST: usize = 180;
/// The most columns beside a strip that one run fetches.
const FLANKS: usize = 6;
const MOST_SHARES: usize = 31;

/// It is never read through.
type Address = *const Scalar;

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
    /// One cell along x in 3D, which may lie beside the strip; the next two tags are for two and three.
    pub const FLANK: u8 = 12;
}

/// Each stream is at a fixed distance from a run's own place, from its row, or from its top's row, wherever the mesh is
/// regular. Where it is not, a fetch is wasted.
pub struct Streams {
    addresses: [Address; MOST],
    /// Where the fields end among them, then the tables of cells, then those of faces.
    ends: [usize; 3],
    /// For each column of a strip, its part of the columns beside the next row.
    flanks: [[Address; STRIP]; FLANKS],
    flank_count: usize,
    /// A processor has room for only so many misses, so each loop of a kernel fetches some shares of the streams. This
    /// is how many pairs of them have been fetched after each share.
    fetched: [u8; MOST_SHARES + 1],
}

impl Streams {
    /// Those that `kernel` touches as a trace.
    pub fn of<const D: usize>(mesh: &Mesh, kernel: &mut dyn FnMut(&Ahead)) -> Self {
        let mut streams = Self {
            addresses: [std::ptr::null(); MOST],
            ends: [0; 3],
            flanks: [[std::ptr::null(); STRIP]; FLANKS],
            flank_count: 0,
            fetched: [0; MOST_SHARES + 1],
        };
        let (counter, (distances, east)) = (Ahead::none(), Self::distances::<D>(mesh));
        // The geometry of a flat box is that of one column, and stays in the cache.
        let last = if mesh.skewed { lead::NONE } else { lead::CELL_ROW };
        let usual_batch = mesh.batches.get(mesh.batches.len() / 2);
        gea_simd::trace::trace(&mut || kernel(&counter), &mut |array, leads| {
            let has = |lead: &u8| leads & (1 << lead) != 0;
            if let Some(&Run { sides: [first, end], .. }) = usual_batch {
                if (lead::FACE..lead::NONE).filter(has).any(|lead| lead != lead::CELL_ROW) {
                    (0..(end - first) as usize).for_each(|side| streams.push(2, array.wrapping_add(side * BATCH)));
                } else if (0..=lead::CELL_ROW).chain(lead::FLANK..lead::FLANK + 3).any(|lead| has(&lead)) {
                    streams.push(0, array);
                }
                return;
            }
            for lead in (0..lead::FACE).rfind(has).into_iter().chain((lead::FACE..last).filter(has)) {
                let kind = usize::from(lead >= lead::CELL_ROW) + usize::from(lead > lead::CELL_ROW);
                streams.push(kind, array.wrapping_offset(distances[lead as usize]));
            }
            let reach = (lead::FLANK..lead::FLANK + 3).rfind(has).map_or(0, |lead| lead + 1 - lead::FLANK);
            for column in (1..=isize::from(reach)).flat_map(|away| [-away, STRIP as isize - 1 + away]) {
                streams.push_flank(array.wrapping_offset(distances[lead::FRONT as usize] + column * east), east);
            }
        });
        let shares = counter.shares.get().clamp(1, MOST_SHARES);
        let pairs = (streams.ends[2] + streams.flank_count.div_ceil(STRIP)).div_ceil(2);
        streams.fetched = std::array::from_fn(|share| (pairs * share.min(shares)).div_ceil(shares) as u8);
        streams
    }

    /// For each lead, and to the next column along x.
    fn distances<const D: usize>(mesh: &Mesh) -> ([isize; lead::NONE as usize], isize) {
        let middle = mesh.runs.len() / 2 + (mesh.runs.len() / 4).min(STRIP / 2);
        let Some(run) = mesh.runs.get(middle).filter(|_| mesh.structured) else { return Default::default() };
        let sides = &mesh.sides[run.sides[0] as usize..][..2 * D];
        let (front, [x, y, z]) = (&sides[2 * D - 3], [&sides[1], &sides[3], &sides[2 * D - 1]]);
        let places = [front.across, front.beyond[0], front.beyond[1], x.face, y.face, z.face - 1, x.across];
        let [near, far, farthest, x_face, y_face, z_face, east] = places.map(|it| it as isize - run.place as isize);
        let [x_row, y_row] = [x.row, y.row].map(|row| row as isize - (z.row - 1) as isize);
        ([0, near, far, farthest, x_face, y_face, z_face, 0, x_row, y_row, 0], east)
    }

    fn push(&mut self, kind: usize, address: Address) {
        if self.ends[2] < MOST {
            self.addresses.copy_within(self.ends[kind]..self.ends[2], self.ends[kind] + 1);
            self.addresses[self.ends[kind]] = address;
            self.ends[kind..].iter_mut().for_each(|end| *end += 1);
        }
    }

    /// `address` is for the first column of a strip.
    fn push_flank(&mut self, address: Address, east: isize) {
        let (turn, column) = (self.flank_count / STRIP, self.flank_count % STRIP);
        if turn < FLANKS {
            let address = address.wrapping_offset(-east * column as isize);
            self.flanks[turn][column..].fill(address);
            self.flank_count += 1;
        }
    }

    /// How many values a cell has in them, apart from its geometry.
    pub fn fields(&self) -> usize {
        self.ends[0]
    }
}

/// The streams of the next run.
pub struct Ahead {
    /// Where it meets them.
    addresses: [[Address; 2]; MOST / 2 + FLANKS / 2 + 1],
    fetched: [u8; MOST_SHARES + 1],
    /// How many have been taken.
    shares: Cell<usize>,
}

impl Ahead {
    pub(super) fn none() -> Self {
        let addresses = [[std::ptr::null(); 2]; MOST / 2 + FLANKS / 2 + 1];
        Self { addresses, fetched: [0; MOST_SHARES + 1], shares: Cell::new(0) }
    }

    /// Moves on to `run`, of a structured mesh.
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "iterators are not always inlined into a kernel")]
    pub(super) fn aim(&mut self, streams: &Streams, mesh: &Mesh, run: &Run) {
        let (all, [fields, cell_tables, end]) = (self.addresses.as_flattened_mut(), streams.ends);
        let top = if end > cell_tables { mesh.sides[run.sides[1] as usize - 2].row } else { 0 };
        let mut shift = |range: Range<usize>, start: u32| {
            for i in range.start..range.end.min(MOST) {
                all[i] = streams.addresses[i].wrapping_add(start as usize);
            }
        };
        shift(0..fields, run.place);
        shift(fields..cell_tables, run.row);
        shift(cell_tables..end, top);
        let (column, turns) = (
            run.name as usize / mesh.layers as usize % mesh.row_length as usize % STRIP,
            streams.flank_count.div_ceil(STRIP),
        );
        for turn in 0..turns {
            all[end + turn] = streams.flanks[turn][column].wrapping_add(run.place as usize);
        }
        all[end + turns] = all[0];
        self.fetched = streams.fetched;
        self.shares.set(0);
    }

    /// Moves on to a `batch` of an unstructured mesh, whose faces lie together.
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "iterators are not always inlined into a kernel")]
    pub(super) fn aim_at_batch(&mut self, streams: &Streams, mesh: &Mesh, batch: &Run) {
        let (all, [cells, _, end]) = (self.addresses.as_flattened_mut(), streams.ends);
        let face = mesh.sides[batch.sides[0] as usize].face;
        for i in 0..end.min(MOST) {
            all[i] = streams.addresses[i].wrapping_add(if i < cells { batch.place } else { face } as usize);
        }
        all[end] = all[0];
        self.fetched = streams.fetched;
        self.shares.set(0);
    }

    /// Some more `shares` of them.
    #[inline(always)]
    pub(super) fn take(&self, shares: usize) -> Share<'_> {
        let before = self.shares.replace(self.shares.get() + shares);
        let [from, to] = [self.fetched[before.min(MOST_SHARES)], self.fetched[(before + shares).min(MOST_SHARES)]];
        Share(self.addresses.get(from as usize..to as usize).unwrap_or_default())
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Share<'a>(&'a [[Address; 2]]);

impl Share<'_> {
    /// Fetches the line of each stream that is `step` along the run.
    #[inline(always)]
    pub fn fetch(self, step: usize) {
        for &[a, b] in self.0 {
            prefetch(a.wrapping_add(step));
            prefetch(b.wrapping_add(step));
        }
    }

    /// Fetches all that a run of `len` cells needs, with the ghosts above it.
    #[inline(always)]
    pub fn fetch_all(self, len: usize) {
        for line in 0..len.div_ceil(WIDEST) + 1 {
            self.fetch(line * WIDEST);
        }
    }
}

/// Starts to bring a value into the cache.
#[inline(always)]
pub fn prefetch_all<T>(value: &T) {
    let start: Address = std::ptr::from_ref(value).cast();
    (0..=size_of::<T>().div_ceil(64)).for_each(|line| prefetch(start.wrapping_byte_add(64 * line)));
}
