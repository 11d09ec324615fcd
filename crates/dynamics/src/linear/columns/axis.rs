//! The columns of one level along x or y, and how the next level is made from them.
//!
//! A coarser level keeps every other column, and interpolates linearly between those. Lengths are in finest columns.

/// An index along an axis, with a weight.
pub type Share = (usize, f64);

#[derive(Clone)]
pub struct Axis {
    /// Which of the finest columns these are.
    pub points: Vec<usize>,
    /// How many finest columns each stands for.
    pub widths: Vec<f64>,
    /// For each column of the next finer level, those of this one between which it is interpolated.
    pub parents: Vec<Vec<Share>>,
    /// For each column of this level, those of the next finer one that it averages.
    pub children: Vec<Vec<Share>>,
    pub finest: Finest,
}

/// What all levels have in common.
#[derive(Clone, Copy)]
pub struct Finest {
    pub count: usize,
    /// The width of a column, in the unit of length of the whole multigrid.
    pub spacing: f64,
    pub is_periodic: bool,
    /// Whether the pressure is zero one column beyond the low end, and the high one.
    pub is_outflow: [bool; 2],
}

impl Axis {
    pub fn new(finest: Finest) -> Self {
        let (points, widths) = ((0..finest.count).collect(), vec![1.0; finest.count]);
        Self { points, widths, parents: Vec::new(), children: Vec::new(), finest }
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// The mean distance between columns, if there are several.
    pub fn spacing(&self) -> f64 {
        if self.len() == 1 { f64::INFINITY } else { self.finest.spacing * self.finest.count as f64 / self.len() as f64 }
    }

    /// The neighbours of a column, with their coefficients in the second derivative.
    pub fn neighbours(&self, index: usize) -> impl Iterator<Item = Share> + '_ {
        let (before, after) = ((index + self.len() - 1) % self.len(), (index + 1) % self.len());
        let sides = [(before, before), (after, index)].into_iter().filter(|&(_, gap)| gap < self.gaps());
        sides.map(move |(other, gap)| (other, self.coefficient(index, self.gap(gap))))
    }

    /// The sum of those coefficients, and of any toward an outflow.
    pub fn coupling(&self, index: usize) -> f64 {
        let ends = [0, self.len() - 1].into_iter().zip(self.finest.is_outflow);
        let outflows = ends.filter(|&(end, is_outflow)| is_outflow && end == index).count();
        self.neighbours(index).map(|side| side.1).sum::<f64>() + outflows as f64 * self.coefficient(index, 1)
    }

    /// Whether it is the last of an odd number in a ring, and so has the parity of the first.
    pub fn is_seam(&self, index: usize) -> bool {
        self.finest.is_periodic && index > 0 && index.is_multiple_of(2) && index + 1 == self.len()
    }

    /// The next level's axis, which has the same columns unless it is `thinned`.
    pub fn coarsened(&self, thinned: bool) -> Self {
        let kept = if thinned { self.kept() } else { (0..self.len()).collect() };
        let distance = |from: usize, to: usize| {
            ((self.points[to] + self.finest.count - self.points[from]) % self.finest.count) as f64
        };
        let parents = |index: usize| {
            let before = kept.partition_point(|&kept| kept <= index) - 1;
            let after = (before + 1) % kept.len();
            if kept[before] == index || after == before {
                return vec![(before, 1.0)];
            }
            let share = distance(kept[before], index) / distance(kept[before], kept[after]);
            vec![(before, 1.0 - share), (after, share)]
        };
        let parents: Vec<Vec<Share>> = (0..self.len()).map(parents).collect();
        let mut children = vec![Vec::new(); kept.len()];
        for (child, shares) in parents.iter().enumerate() {
            shares.iter().for_each(|&(parent, share)| children[parent].push((child, share * self.widths[child])));
        }
        let widths: Vec<f64> = children.iter().map(|shares| shares.iter().map(|share| share.1).sum()).collect();
        for (shares, width) in children.iter_mut().zip(&widths) {
            shares.iter_mut().for_each(|share| share.1 /= width);
        }
        let points = kept.iter().map(|&index| self.points[index]).collect();
        Self { points, widths, parents, children, finest: self.finest }
    }

    /// Both ends, and a column for each pair of gaps. Of an odd number of gaps the widest is left as it is.
    fn kept(&self) -> Vec<usize> {
        let single = (0..self.gaps()).step_by(2).max_by_key(|&gap| self.gap(gap)).filter(|_| self.gaps() % 2 == 1);
        let is_kept = |&index: &usize| index % 2 == usize::from(single.is_some_and(|single| index > single));
        if self.len() <= 2 { vec![0] } else { (0..self.len()).filter(is_kept).collect() }
    }

    fn gaps(&self) -> usize {
        self.len() - usize::from(!self.finest.is_periodic || self.len() == 1)
    }

    /// The distance from a column to the next.
    fn gap(&self, index: usize) -> usize {
        self.points.get(index + 1).unwrap_or(&self.finest.count) - self.points[index]
    }

    fn coefficient(&self, index: usize, distance: usize) -> f64 {
        (self.finest.spacing.powi(2) * self.widths[index] * distance as f64).recip()
    }
}

#[cfg(test)]
mod tests {
    use super::{Axis, Finest};

    #[test]
    fn any_count_thins_evenly_to_one_column_and_keeps_its_length() {
        for (count, is_periodic) in (1..200).flat_map(|count| [(count, false), (count, true)]) {
            let mut axis = Axis::new(Finest { count, spacing: 1.0, is_periodic, is_outflow: [false; 2] });
            while axis.len() > 1 {
                let finer = axis.len();
                axis = axis.coarsened(true);
                assert!(axis.len() <= finer / 2 + 1 && axis.len() < finer);
                assert!((axis.widths.iter().sum::<f64>() - count as f64).abs() < 1e-9);
                let gaps = || (0..axis.gaps()).map(|gap| axis.gap(gap));
                assert!(gaps().max().unwrap_or(0) <= 2 * gaps().min().unwrap_or(0), "{count}: {:?}", axis.points);
            }
        }
    }
}
