//! Moves a field between the partition and slabs: equal, consecutive shares of the global order.

use std::ops::Range;

use gea_mesh::Mesh;
use gea_parallel::World;

/// This rank's share of `total` positions.
pub fn share(total: u64, world: &World) -> Range<u64> {
    bound(total, world.rank(), world.size())..bound(total, world.rank() + 1, world.size())
}

fn bound(total: u64, rank: usize, ranks: usize) -> u64 {
    (u128::from(total) * rank as u128 / ranks as u128) as u64
}

/// The rank whose share holds `position`.
fn holder(total: u64, position: u64, ranks: usize) -> usize {
    (((u128::from(position) + 1) * ranks as u128 - 1) / u128::from(total)) as usize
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

/// The routes between this rank's cells and the slabs.
pub struct Slabs {
    world: World,
    /// This rank's cells, by the rank that holds their slab.
    cells: Route,
    /// Places in this rank's slab, by the rank that owns their cell.
    places: Route,
}

struct Route {
    indices: Vec<u32>,
    counts: Vec<usize>,
}

impl Slabs {
    /// Collective.
    pub fn new(mesh: &Mesh, total: u64) -> Self {
        let world = mesh.world();
        let ids: Vec<u64> = mesh.cells().map(|cell| cell.id).collect();
        let mut counts = vec![0; world.size()];
        let holders: Vec<u32> = ids.iter().map(|&id| holder(total, id, world.size()) as u32).collect();
        holders.iter().for_each(|&rank| counts[rank as usize] += 1);
        let mut indices: Vec<u32> = (0..ids.len() as u32).collect();
        indices.sort_by_key(|&cell| holders[cell as usize]);
        let cells = Route { indices, counts };
        let outgoing = cells.pick(ids);
        let (arrived, counts) = world.all_to_all(&outgoing, &cells.counts);
        let first = share(total, world).start;
        let places = Route { indices: arrived.iter().map(|id| (id - first) as u32).collect(), counts };
        Self { world: world.clone(), cells, places }
    }

    /// From one value for each of this rank's cells to its slab. Collective.
    pub fn collect(&self, values: Vec<f64>) -> Vec<f64> {
        self.carry(values, &self.cells, &self.places)
    }

    /// The reverse of `collect`. Collective.
    pub fn spread(&self, slab: Vec<f64>) -> Vec<f64> {
        self.carry(slab, &self.places, &self.cells)
    }

    fn carry(&self, values: Vec<f64>, from: &Route, to: &Route) -> Vec<f64> {
        let (arrived, _) = self.world.all_to_all(&from.pick(values), &from.counts);
        let mut placed = vec![0.0; arrived.len()];
        to.indices.iter().zip(arrived).for_each(|(&index, value)| placed[index as usize] = value);
        placed
    }
}

impl Route {
    fn pick<T: Copy>(&self, values: Vec<T>) -> Vec<T> {
        self.indices.iter().map(|&index| values[index as usize]).collect()
    }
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
        for rank in 0..ranks {
            let range = bound(total, rank, ranks)..bound(total, rank + 1, ranks);
            assert_eq!([range.start, range.end - 1].map(|position| holder(total, position, ranks)), [rank; 2]);
            let sizes = blocks(&shape, range.clone()).into_iter().map(|(_, extent)| extent.iter().product::<u64>());
            assert_eq!(sizes.sum::<u64>(), range.end - range.start);
        }
        assert_eq!(bound(total, ranks, ranks), total);
    }
}
