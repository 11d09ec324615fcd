//! Moves a field between the partition and slabs: large, consecutive shares of the global order, which a few ranks hold.
//!
//! Each of these writers first takes the cells of a group of consecutive ranks, and the writers then trade among
//! themselves. So any other rank sends one message for a field, and never opens the file.

use std::collections::BTreeMap;
use std::ops::Range;

use gea_input::{Error, Result};
use gea_mesh::Mesh;
use gea_parallel::{Addressed, World};

/// The environment variable that sets the number of writers.
const WRITERS_VARIABLE: &str = "GEA_IO_WRITERS";
/// The values in a slab, unless the array has fewer: 16 MiB of doubles.
const SHORTEST: u64 = 1 << 21;
/// The most values in a slab that the user can ask for, well within MPI's 32-bit counts of bytes.
const LONGEST: u64 = 1 << 27;
/// In a file, slabs start at multiples of this many bytes, the usual stripe of a parallel file system.
pub const ALIGNMENT: u64 = 1 << 20;
/// The bytes of the smallest array that has two slabs.
pub const LEAST_ALIGNED: u64 = 2 * SHORTEST * size_of::<f32>() as u64;

/// This rank's share of `total` positions, which is empty unless it is a writer.
pub fn share(total: u64, world: &World) -> Range<u64> {
    Division::new(total, world).share(world.rank())
}

/// The number of writers that the user has asked for.
pub fn wanted_writers(world: &World) -> Result<Option<u64>> {
    let count = |text: &str| {
        let count = text.trim().parse().ok().filter(|&count| count > 0);
        count.ok_or_else(|| Error::Input(format!("{WRITERS_VARIABLE} is `{text}`, not a number of ranks")))
    };
    world.variable(WRITERS_VARIABLE).filter(|text| !text.is_empty()).map(count).transpose()
}

/// How an array is shared among writers, which are spread evenly over the ranks, and so over the nodes.
struct Division {
    /// Where each slab starts, and the last ends.
    bounds: Vec<u64>,
    /// The rank that holds each slab.
    writers: Vec<usize>,
}

impl Division {
    fn new(total: u64, world: &World) -> Self {
        Self::among(total, world.size() as u64, wanted_writers(world).unwrap_or(None))
    }

    fn among(total: u64, ranks: u64, wanted: Option<u64>) -> Self {
        let count = wanted.map_or(total / SHORTEST, |wanted| wanted.max(total.div_ceil(LONGEST))).clamp(1, ranks);
        let unit = if total / count < SHORTEST { 1 } else { ALIGNMENT / size_of::<f32>() as u64 };
        let start = |slab: u64| (u128::from(total) * u128::from(slab) / u128::from(count)) as u64 / unit * unit;
        Self {
            bounds: (0..count).map(start).chain([total]).collect(),
            writers: (0..count).map(|slab| (slab * ranks / count) as usize).collect(),
        }
    }

    fn share(&self, rank: usize) -> Range<u64> {
        self.writers.binary_search(&rank).map_or(0..0, |slab| self.bounds[slab]..self.bounds[slab + 1])
    }

    /// The writer whose slab holds `position`.
    fn holder(&self, position: u64) -> usize {
        self.writers[self.bounds.partition_point(|&start| start <= position) - 1]
    }

    /// The writer of the group that `rank` is in.
    fn leader(&self, rank: usize) -> usize {
        self.writers[self.writers.partition_point(|&writer| writer <= rank) - 1]
    }
}

/// Covers the row-major positions `range` of an array with boxes, as (corner, extent).
pub fn blocks(shape: &[u64], mut range: Range<u64>) -> Vec<(Vec<u64>, Vec<u64>)> {
    let strides: Vec<u64> = (0..shape.len()).map(|axis| shape[axis + 1..].iter().product()).collect();
    let mut blocks = Vec::new();
    while let Some(axis) =
        strides.iter().position(|&stride| range.start.is_multiple_of(stride) && range.start + stride <= range.end)
    {
        let corner: Vec<u64> = strides.iter().zip(shape).map(|(stride, size)| range.start / stride % size).collect();
        let mut extent = shape.to_vec();
        extent[..axis].fill(1);
        extent[axis] = ((range.end - range.start) / strides[axis]).min(shape[axis] - corner[axis]);
        range.start += extent[axis] * strides[axis];
        blocks.push((corner, extent));
    }
    blocks
}

/// The routes between this rank's cells and the slabs. All but `leader` are empty unless it is a writer.
pub struct Slabs {
    world: World,
    leader: usize,
    /// The ranks of the group, with how many values each has.
    members: Vec<(usize, usize)>,
    /// Places among the group's values, by the writer whose slab holds them.
    in_group: Vec<Addressed<u32>>,
    /// Places in this rank's slab, by the writer whose group owns them.
    in_slab: Vec<Addressed<u32>>,
}

impl Slabs {
    /// For all the cells of a mesh. Collective.
    pub fn new(mesh: &Mesh, total: u64) -> Self {
        Self::of(mesh.world(), mesh.cells().map(|cell| cell.id).collect(), total)
    }

    /// For an array of `total` values, of which this rank has those at `positions`. Collective.
    pub fn of(world: &World, positions: Vec<u64>, total: u64) -> Self {
        let division = Division::new(total, world);
        let leader = division.leader(world.rank());
        let group = world.deliver([(leader, positions)]);
        let members = group.iter().map(|(rank, positions)| (*rank, positions.len())).collect();
        let positions = joined(group);
        let mut by_holder = BTreeMap::<usize, Vec<u32>>::new();
        for (place, &position) in (0..).zip(&positions) {
            by_holder.entry(division.holder(position)).or_default().push(place);
        }
        let in_group = Vec::from_iter(by_holder);
        let first = division.share(world.rank()).start;
        let places =
            |(rank, positions): Addressed<u64>| (rank, positions.iter().map(|at| (at - first) as u32).collect());
        let in_slab = world.deliver(picked(positions, &in_group)).into_iter().map(places).collect();
        Self { world: world.clone(), leader, members, in_group, in_slab }
    }

    /// From one value for each of this rank's cells to its slab. Collective.
    pub fn collect(&self, values: Vec<f64>) -> Vec<f64> {
        self.trade(joined(self.world.deliver([(self.leader, values)])), &self.in_group, &self.in_slab)
    }

    /// The reverse of `collect`. Collective.
    pub fn spread(&self, slab: Vec<f64>) -> Vec<f64> {
        let mut group = self.trade(slab, &self.in_slab, &self.in_group).into_iter();
        let pieces = self.members.iter().map(move |&(rank, count)| (rank, group.by_ref().take(count).collect()));
        joined(self.world.deliver(pieces))
    }

    fn trade(&self, values: Vec<f64>, from: &[Addressed<u32>], to: &[Addressed<u32>]) -> Vec<f64> {
        let arrived = self.world.deliver(picked(values, from));
        let mut placed = vec![0.0; to.iter().map(|(_, places)| places.len()).sum()];
        for ((_, places), (_, values)) in to.iter().zip(arrived) {
            places.iter().zip(values).for_each(|(&place, value)| placed[place as usize] = value);
        }
        placed
    }
}

fn picked<T: Copy>(values: Vec<T>, route: &[Addressed<u32>]) -> Vec<Addressed<T>> {
    route.iter().map(|(rank, places)| (*rank, places.iter().map(|&place| values[place as usize]).collect())).collect()
}

fn joined<T>(messages: Vec<Addressed<T>>) -> Vec<T> {
    let mut pieces = messages.into_iter().map(|(_, values)| values);
    let mut all = pieces.next().unwrap_or_default();
    pieces.for_each(|piece| all.extend(piece));
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_cover_every_range_once_and_in_order() {
        for (start, end) in (0..=60).flat_map(|end| (0..=end).map(move |start| (start, end))) {
            let mut covered = Vec::new();
            for (corner, extent) in blocks(&[3, 4, 5], start..end) {
                let along = |axis: usize| corner[axis]..corner[axis] + extent[axis];
                for (k, j) in along(0).flat_map(|k| along(1).map(move |j| (k, j))) {
                    covered.extend(along(2).map(|i| (k * 4 + j) * 5 + i));
                }
            }
            assert_eq!(covered, (start..end).collect::<Vec<_>>());
        }
    }

    #[test]
    fn shares_and_blocks_hold_far_past_32_bits() {
        let (shape, ranks) = ([1001, 30_011, 40_009], 4099);
        let total: u64 = shape.iter().product();
        let (division, mut next) = (Division::among(total, ranks as u64, None), 0);
        for rank in 0..ranks {
            let range = division.share(rank);
            assert_eq!(std::mem::replace(&mut next, range.end), range.start);
            assert_eq!([range.start, range.end - 1].map(|position| division.holder(position)), [rank; 2]);
            let sizes = blocks(&shape, range.clone()).into_iter().map(|(_, extent)| extent.iter().product::<u64>());
            assert_eq!(sizes.sum::<u64>(), range.end - range.start);
        }
        assert_eq!(next, total);
    }

    #[test]
    fn few_ranks_write_and_their_slabs_are_large_and_aligned() {
        for (total, ranks, writers) in [(262_144, 64, 1), (10_000_019, 1000, 4), (1 << 30, 16_384, 512)] {
            let division = Division::among(total, ranks, None);
            let slabs =
                Vec::from_iter((0..ranks as usize).map(|rank| division.share(rank)).filter(|it| !it.is_empty()));
            assert_eq!(slabs.len(), writers);
            assert!(slabs.iter().all(|slab| (4 * slab.start).is_multiple_of(ALIGNMENT)));
            assert!(slabs.iter().all(|slab| slab.end - slab.start >= total.min(SHORTEST)));
            assert!((0..ranks as usize).all(|rank| rank - division.leader(rank) <= ranks as usize / writers));
        }
    }
}
