//! Values on regular points, and the ways to tame them as terrain.

use std::collections::VecDeque;

/// A slope that is too steep is cut to this share of the limit, so that smoothing ends.
const OVERSHOOT: f64 = 0.98;

/// Regular points, numbered along x first, from the south-west.
#[derive(Clone, Copy, Debug)]
pub struct Points {
    pub first: [f64; 2],
    pub spacing: [f64; 2],
    pub counts: [usize; 2],
}

impl Points {
    pub fn all(self) -> impl Iterator<Item = [f64; 2]> {
        let along = move |axis: usize, index: usize| self.first[axis] + self.spacing[axis] * index as f64;
        (0..self.counts[1]).flat_map(move |j| (0..self.counts[0]).map(move |i| [along(0, i), along(1, j)]))
    }

    pub fn middle(self) -> [f64; 2] {
        [0, 1].map(|axis| self.first[axis] + self.spacing[axis] * (self.counts[axis] - 1) as f64 / 2.0)
    }
}

#[derive(Clone, Debug)]
pub struct Surface {
    pub points: Points,
    pub values: Vec<f64>,
}

impl Surface {
    /// The least and the greatest value.
    pub fn range(&self) -> [f64; 2] {
        self.values.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], &it| [low.min(it), high.max(it)])
    }

    /// The first point that has no value.
    pub fn gap(&self) -> Option<[f64; 2]> {
        self.points.all().zip(&self.values).find(|(_, value)| value.is_nan()).map(|(point, _)| point)
    }

    /// The greatest rise over run.
    pub fn steepest(&self) -> f64 {
        self.cells().map(|cell| self.slope(cell)).fold(0.0, f64::max)
    }

    /// Each cell between the points, by its south-west corner. A single row has cells too.
    fn cells(&self) -> impl Iterator<Item = usize> + use<> {
        let [columns, rows] = self.points.counts;
        (0..rows.max(2) - 1).flat_map(move |row| row * columns..(row + 1) * columns - 1)
    }

    fn corners(&self, cell: usize) -> [usize; 4] {
        let north = if self.points.counts[1] > 1 { self.points.counts[0] } else { 0 };
        [cell, cell + 1, cell + north, cell + north + 1]
    }

    /// At the steepest corner of a cell.
    fn slope(&self, cell: usize) -> f64 {
        let ([a, b, c, d], [dx, dy]) = (self.corners(cell).map(|corner| self.values[corner]), self.points.spacing);
        let along_y = if self.points.counts[1] > 1 { (c - a).abs().max((d - b).abs()) / dy } else { 0.0 };
        ((b - a).abs().max((d - c).abs()) / dx).hypot(along_y)
    }

    /// Moves earth downhill, in the cells that are steeper than `limit` and no others, until none is.
    pub fn limit_slope(&mut self, limit: f64) {
        let (columns, mut is_waiting) = (self.points.counts[0], vec![true; self.values.len()]);
        let mut waiting = VecDeque::from_iter(self.cells());
        while let Some(cell) = waiting.pop_front() {
            is_waiting[cell] = false;
            let (slope, corners) = (self.slope(cell), self.corners(cell));
            if slope <= limit {
                continue;
            }
            let heights = corners.map(|corner| self.values[corner]);
            let mean = heights.iter().sum::<f64>() / 4.0;
            for (corner, height) in corners.into_iter().zip(heights) {
                self.values[corner] = mean + (height - mean) * OVERSHOOT * limit / slope;
            }
            // What is no cell never stops waiting, and so is never queued.
            let rows = [cell.wrapping_sub(columns), cell, cell + columns];
            for other in rows.into_iter().flat_map(|it| [it.wrapping_sub(1), it, it.wrapping_add(1)]) {
                if is_waiting.get(other) == Some(&false) {
                    is_waiting[other] = true;
                    waiting.push_back(other);
                }
            }
        }
    }

    /// Blends the values within `width` of the sides into their mean along the sides.
    pub fn taper(&mut self, width: f64) {
        let Points { spacing, counts, .. } = self.points;
        let weight = |index: usize| -> f64 {
            let along = |(axis, at): (usize, usize)| {
                let share = (at.min(counts[axis] - 1 - at) as f64 * spacing[axis] / width).min(1.0);
                if counts[axis] > 1 { share * share * (3.0 - 2.0 * share) } else { 1.0 }
            };
            [(0, index % counts[0]), (1, index / counts[0])].map(along).iter().product()
        };
        let rim = Vec::from_iter((0..self.values.len()).filter(|&it| weight(it) == 0.0).map(|it| self.values[it]));
        let level = rim.iter().sum::<f64>() / rim.len() as f64;
        self.values.iter_mut().enumerate().for_each(|(index, value)| *value = level + (*value - level) * weight(index));
    }
}
