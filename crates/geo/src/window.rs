//! The part of a raster that lies under a mesh, in memory: its gaps are filled, and it is averaged.

use std::ops::Range;

use crate::raster::Raster;

/// A window of more pixels than this is averaged in blocks as it is read, if the mesh is coarse enough.
const MANY_PIXELS: usize = 1 << 22;
/// The fewest blocks across a cell of the mesh.
const BLOCKS_A_CELL: f64 = 4.0;
const MOST_PIXELS: usize = 1 << 32;
const MOST_BLOCKS: usize = 1 << 27;
/// A gap is filled as far inward as this many pixels, or this share of the window's shorter side.
const REACH: (usize, f64) = (8, 0.03);
/// Passes that smooth a filled gap, for each pixel of its depth.
const SMOOTHING_PASSES: usize = 4;

pub struct Window {
    /// The column and the row at which it starts in the raster.
    start: [usize; 2],
    /// The pixels in one of its blocks.
    block: [usize; 2],
    counts: [usize; 2],
    /// NaN in a gap.
    pub values: Vec<f64>,
}

impl Window {
    /// Reads `pixels` through `convert`, for cells that are `footprint` pixels wide.
    pub fn read(
        raster: &mut Raster,
        pixels: &[Range<usize>; 2],
        footprint: [f64; 2],
        mut convert: impl FnMut(f64) -> f64,
    ) -> Result<Self, String> {
        let total = pixels[0].len().saturating_mul(pixels[1].len());
        let block =
            footprint.map(|width| if total > MANY_PIXELS { ((width / BLOCKS_A_CELL) as usize).max(1) } else { 1 });
        let (start, counts) =
            ([0, 1].map(|axis| pixels[axis].start), [0, 1].map(|i| pixels[i].len().div_ceil(block[i])));
        if total > MOST_PIXELS || counts[0] * counts[1] > MOST_BLOCKS {
            return Err(format!(
                "{total} of its pixels are under the mesh, which is too many; coarsen it with gdalwarp -tr"
            ));
        }
        let (mut values, mut tallies) = (vec![0.0; counts[0] * counts[1]], vec![0u32; counts[0] * counts[1]]);
        raster.visit(pixels, |pixel, value| {
            let ([column, row], value) = ([0, 1].map(|axis| (pixel[axis] - start[axis]) / block[axis]), convert(value));
            if !value.is_nan() {
                values[row * counts[0] + column] += value;
                tallies[row * counts[0] + column] += 1;
            }
        })?;
        values.iter_mut().zip(tallies).for_each(|(sum, tally)| *sum /= f64::from(tally));
        Ok(Self { start, block, counts, values })
    }

    fn neighbours(&self, index: usize) -> impl Iterator<Item = usize> + use<> {
        let ([columns, rows], column, row) = (self.counts, index % self.counts[0], index / self.counts[0]);
        let sides = [
            (column > 0).then(|| index - 1),
            (column + 1 < columns).then_some(index + 1),
            (row > 0).then(|| index - columns),
            (row + 1 < rows).then_some(index + columns),
        ];
        sides.into_iter().flatten()
    }

    /// The mean of the neighbours that have a value.
    fn surroundings(&self, index: usize) -> f64 {
        let known = self.neighbours(index).map(|other| self.values[other]).filter(|value| !value.is_nan());
        let (sum, count) = known.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
        sum / count
    }

    /// Fills gaps ring by ring from their rims, as far as is safe, and relaxes them toward a harmonic surface.
    pub fn fill_gaps(&mut self) {
        let reach = REACH.0.max((REACH.1 * self.counts[0].min(self.counts[1]) as f64) as usize);
        let is_rim = |&index: &usize| self.values[index].is_nan() && !self.surroundings(index).is_nan();
        let (mut ring, mut filled, mut depth) = (Vec::from_iter((0..self.values.len()).filter(is_rim)), Vec::new(), 0);
        while !ring.is_empty() && depth < reach {
            let means = Vec::from_iter(ring.iter().map(|&index| self.surroundings(index)));
            ring.iter().zip(means).for_each(|(&index, mean)| self.values[index] = mean);
            filled.extend_from_slice(&ring);
            ring =
                ring.iter().flat_map(|&index| self.neighbours(index)).filter(|&it| self.values[it].is_nan()).collect();
            ring.sort_unstable();
            ring.dedup();
            depth += 1;
        }
        for _ in 0..SMOOTHING_PASSES * depth.min(2 * REACH.0) {
            filled.iter().for_each(|&index| self.values[index] = self.surroundings(index));
        }
    }

    /// The mean over a rectangle of `widths` about a place, both in the raster's pixels. Over one pixel that is
    /// bilinear interpolation. Near an edge the rectangle shrinks, so that it stays centred.
    pub fn mean(&self, place: [f64; 2], widths: [f64; 2]) -> f64 {
        let [columns, rows] = [0, 1].map(|axis| {
            let (count, block) = (self.counts[axis] as f64, self.block[axis] as f64);
            let middle = ((place[axis] - self.start[axis] as f64) / block).clamp(0.5, count - 0.5);
            let half = (widths[axis] / block / 2.0).min(middle).min(count - middle).max(0.5);
            let (low, high) = (middle - half, middle + half);
            let share = move |index: usize| (high.min(index as f64 + 1.0) - low.max(index as f64)) / (2.0 * half);
            (low as usize..(high.ceil() as usize).min(self.counts[axis])).map(move |index| (index, share(index)))
        });
        let along_row = |row: usize| -> f64 {
            columns.clone().map(|(column, share)| share * self.values[row * self.counts[0] + column]).sum()
        };
        rows.map(|(row, share)| share * along_row(row)).sum()
    }
}
