//! Shares the columns of a lattice among ranks in closed form, at a cost that does not grow with the number of cells.
//!
//! The plan is cut along y into strips, and each strip along x into its ranks' rectangles. Where straight cuts balance
//! badly, each cut has a step of one column.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Lattice;
use super::blocks::Extent;

/// The work that a column at the low and high side of x and of y has beyond that of any other, in columns.
pub type SideCosts = [[f64; 2]; 2];

/// The work of exchanging the halo beside one column, in columns.
const HALO_COST: f64 = 1.0;
/// What more neighbours are taken to cost, as a factor. A rank has them if its cuts have steps, or do not meet
/// those of the next strip.
const NEIGHBOURS_COST: f64 = 1.02;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Strips {
    cells: [usize; 3],
    costs: SideCosts,
    /// The first rank of each strip, and then the number of ranks.
    first_ranks: Vec<usize>,
    /// The first column of each strip, counted along x and then y; and then the number of columns.
    first_columns: Vec<usize>,
    /// Where each rank begins within its strip, in columns of the whole lattice counted along y and then x.
    starts: Vec<usize>,
}

/// Columns along x and y.
type Rectangle = [Range<usize>; 2];

impl Strips {
    /// The quickest of a few ways to cut, if any leaves no rank empty.
    pub fn new(lattice: &Lattice, ranks: usize, costs: SideCosts) -> Option<Self> {
        let [nx, ny, _] = lattice.cells;
        let most = ny.min(ranks);
        let square = ((ranks as f64 * ny as f64 / nx as f64).sqrt().round() as usize).clamp(1, most);
        let divides = |count: &usize| ranks.is_multiple_of(*count);
        let mut counts = Vec::from_iter((square.max(2) - 1..=most.min(square + 1)).chain([1]));
        counts.extend((1..square).rev().filter(divides).take(2).chain((square..=most).filter(divides).take(2)));
        counts.sort_unstable();
        counts.dedup();
        let ways = counts.into_iter().flat_map(|count| [(count, false), (count, true)]);
        let timed = ways.filter_map(|(count, has_steps)| {
            let strips = Self::cut(lattice.cells, costs, ranks, count, has_steps);
            let irregularities = i32::from(has_steps) + i32::from(!divides(&count));
            Some((strips.slowest(lattice)? * NEIGHBOURS_COST.powi(irregularities), strips))
        });
        timed.min_by(|one, other| one.0.total_cmp(&other.0)).map(|(_, strips)| strips)
    }

    fn cut(cells: [usize; 3], costs: SideCosts, ranks: usize, count: usize, has_steps: bool) -> Self {
        let [nx, ny, _] = cells;
        let (columns, [along_x, along_y]) = (nx * ny, if has_steps { [1, 1] } else { [ny, nx] });
        let first_ranks = Vec::from_iter((0..=count).map(|strip| strip * ranks / count));
        let mut strips = Self { cells, costs, first_ranks, first_columns: Vec::new(), starts: Vec::new() };
        let work = |strip: Range<usize>, within: Range<usize>| strips.work(rectangles(cells, strip, within));
        let share_out = |share: f64, unit: usize, work_before: &dyn Fn(usize) -> f64| {
            unit * nearest(columns / unit, share * work_before(columns), |units| work_before(unit * units))
        };
        let first_columns = Vec::from_iter(
            strips
                .first_ranks
                .iter()
                .map(|&rank| share_out(rank as f64 / ranks as f64, along_y, &|column| work(0..column, 0..columns))),
        );
        let mut starts = Vec::with_capacity(ranks);
        for (strip, members) in first_columns.windows(2).zip(strips.first_ranks.windows(2)) {
            let members = members[1] - members[0];
            starts.push(0);
            starts.extend((1..members).map(|member| {
                share_out(member as f64 / members as f64, along_x, &|column| work(strip[0]..strip[1], 0..column))
            }));
        }
        (strips.first_columns, strips.starts) = (first_columns, starts);
        strips
    }

    /// The work of the busiest rank, with its halo, or `None` if a rank has no column.
    fn slowest(&self, lattice: &Lattice) -> Option<f64> {
        (0..self.ranks()).try_fold(0.0, |slowest: f64, rank| {
            let span = |axis: usize| {
                let ranges = self.rectangles(rank).map(|rectangle| rectangle[axis].clone());
                ranges.reduce(|all, range| all.start.min(range.start)..all.end.max(range.end))
            };
            let spans = [span(0)?, span(1)?];
            let cuts = |axis: usize| match [spans[axis].start > 0, spans[axis].end < self.cells[axis]] {
                [false, false] => 0,
                [low, high] if !lattice.is_periodic(axis) => usize::from(low) + usize::from(high),
                _ => 2,
            };
            let halo = cuts(0) * spans[1].len() + cuts(1) * spans[0].len();
            Some(slowest.max(self.work(self.rectangles(rank)) + HALO_COST * halo as f64))
        })
    }

    fn work(&self, rectangles: impl Iterator<Item = Rectangle>) -> f64 {
        let work = |rectangle: Rectangle| {
            let sides = |axis: usize| {
                let (range, [low, high]) = (&rectangle[axis], self.costs[axis]);
                let cost = f64::from(range.start == 0) * low + f64::from(range.end == self.cells[axis]) * high;
                cost * rectangle[1 - axis].len() as f64
            };
            (rectangle[0].len() * rectangle[1].len()) as f64 + sides(0) + sides(1)
        };
        rectangles.map(work).sum()
    }

    /// By how much the greatest work is above the mean, as a fraction.
    pub fn imbalance(&self) -> f64 {
        let works = (0..self.ranks()).map(|rank| self.work(self.rectangles(rank)));
        works.clone().fold(0.0, f64::max) * self.ranks() as f64 / works.sum::<f64>() - 1.0
    }

    pub fn ranks(&self) -> usize {
        self.starts.len()
    }

    pub fn fits(&self, lattice: &Lattice) -> bool {
        self.cells == lattice.cells
    }

    /// The rank that owns the column (i, j).
    pub fn owner(&self, i: usize, j: usize) -> u32 {
        let [nx, ny, _] = self.cells;
        let strip = self.first_columns.partition_point(|&first| first <= j * nx + i) - 1;
        let (first, end) = (self.first_ranks[strip], self.first_ranks[strip + 1]);
        (first + self.starts[first..end].partition_point(|&start| start <= i * ny + j) - 1) as u32
    }

    /// The cells of a rank.
    pub fn extents(&self, rank: usize) -> Vec<Extent> {
        self.rectangles(rank).map(|[x, y]| [x, y, 0..self.cells[2]]).collect()
    }

    /// The faces between ranks.
    pub fn edge_cut(&self, lattice: &Lattice) -> u64 {
        let next = |axis: usize, end: usize| match end == self.cells[axis] {
            true => lattice.is_periodic(axis).then_some(0),
            false => Some(end),
        };
        let columns = (0..self.ranks()).flat_map(|rank| self.rectangles(rank).map(move |it| (rank as u32, it)));
        let columns = columns.map(|(rank, [x, y])| {
            let east = next(0, x.end).map_or(0, |i| y.clone().filter(|&j| self.owner(i, j) != rank).count());
            east + next(1, y.end).map_or(0, |j| x.filter(|&i| self.owner(i, j) != rank).count())
        });
        columns.sum::<usize>() as u64 * self.cells[2] as u64
    }

    fn rectangles(&self, rank: usize) -> impl Iterator<Item = Rectangle> + use<> {
        let strip = self.first_ranks.partition_point(|&first| first <= rank) - 1;
        let is_last = rank + 1 == self.first_ranks[strip + 1];
        let end = if is_last { self.cells[0] * self.cells[1] } else { self.starts[rank + 1] };
        rectangles(self.cells, self.first_columns[strip]..self.first_columns[strip + 1], self.starts[rank]..end)
    }
}

impl Lattice {
    /// The same columns, each as one cell.
    pub(crate) fn plan(&self) -> Self {
        let mut plan = self.clone();
        (plan.cells[2], plan.levels) = (1, vec![0.0, self.levels[self.cells[2]]]);
        plan
    }
}

/// The columns that are both in `strip`, counted along x first, and in `within`, counted along y first.
fn rectangles([nx, ny, _]: [usize; 3], strip: Range<usize>, within: Range<usize>) -> impl Iterator<Item = Rectangle> {
    let common = |one: &Range<usize>, other: &Range<usize>| one.start.max(other.start)..one.end.min(other.end);
    let pairs = lines(strip, nx).flat_map(move |one| lines(within.clone(), ny).map(move |other| (one.clone(), other)));
    pairs
        .map(move |([y, x], [other_x, other_y])| [common(&x, &other_x), common(&y, &other_y)])
        .filter(|[x, y]| !x.is_empty() && !y.is_empty())
}

/// Positions in lines of `length`, as the lines and the places in them: the rest of one, whole ones, and the start of one.
fn lines(positions: Range<usize>, length: usize) -> impl Iterator<Item = [Range<usize>; 2]> {
    let head_end = positions.start.next_multiple_of(length).min(positions.end);
    let tail_start = (positions.end / length * length).max(head_end);
    let pieces = [positions.start..head_end, head_end..tail_start, tail_start..positions.end];
    pieces
        .into_iter()
        .filter(|piece| !piece.is_empty())
        .map(move |Range { start, end }| [start / length..end.div_ceil(length), start % length..(end - 1) % length + 1])
}

/// The count from 0 to `most` at which a rising function is nearest to `target`.
fn nearest(most: usize, target: f64, function: impl Fn(usize) -> f64) -> usize {
    let (mut low, mut high) = (0, most);
    while high - low > 1 {
        let middle = low.midpoint(high);
        *(if function(middle) < target { &mut low } else { &mut high }) = middle;
    }
    if target - function(low) <= function(high) - target { low } else { high }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_column_has_one_owner_and_steps_balance_to_a_column() {
        for (cells, ranks, count) in
            [([48, 48, 2], 27, 5), ([31, 7, 3], 11, 2), ([100, 1, 4], 7, 1), ([3, 90, 1], 9, 9)]
        {
            for has_steps in [false, true] {
                let strips = Strips::cut(cells, SideCosts::default(), ranks, count, has_steps);
                let mut loads = vec![0usize; ranks];
                for (rank, load) in loads.iter_mut().enumerate() {
                    for [x, y] in strips.rectangles(rank) {
                        *load += x.len() * y.len();
                        assert!(
                            x.flat_map(|i| y.clone().map(move |j| (i, j)))
                                .all(|(i, j)| strips.owner(i, j) == rank as u32)
                        );
                    }
                    assert!(has_steps || strips.rectangles(rank).count() == 1);
                }
                assert_eq!(loads.iter().sum::<usize>(), cells[0] * cells[1]);
                assert!(!has_steps || loads.iter().max().unwrap() - loads.iter().min().unwrap() <= 1, "{loads:?}");
            }
        }
    }

    #[test]
    fn a_rank_at_a_dear_side_gets_fewer_columns() {
        let strips = Strips::cut([75, 10, 1], [[5.0, 0.0], [0.0; 2]], 4, 1, false);
        assert_eq!([0, 1, 2, 3].map(|rank| strips.extents(rank)[0][0].len()), [15, 20, 20, 20]);
        assert_eq!(strips.imbalance(), 0.0);
    }
}
