//! The columns of one whole level, and the sums over them that make up a cycle. It knows nothing of ranks.

use std::collections::BTreeMap;

use super::axis::{Axis, Share};

/// Columns are thinned along an axis unless they are this much farther apart than along the other.
const ANISOTROPY: f64 = 1.5;
/// Red and black. Each has a second shade, for the seam of a periodic side with an odd number of columns.
pub const COLOURS: usize = 4;

/// A column is known by its key, which counts along x first.
#[derive(Clone)]
pub struct Plane(pub [Axis; 2]);

impl Plane {
    pub fn key(&self, [i, j]: [usize; 2]) -> usize {
        j * self.0[0].len() + i
    }

    pub fn indices(&self, key: usize) -> [usize; 2] {
        [key % self.0[0].len(), key / self.0[0].len()]
    }

    /// The finest column in the same place.
    pub fn point(&self, key: usize) -> [usize; 2] {
        [0, 1].map(|axis| self.0[axis].points[self.indices(key)[axis]])
    }

    /// The column in the place of that finest one, if there is any.
    pub fn at_point(&self, point: [usize; 2]) -> Option<usize> {
        let [i, j] = [0, 1].map(|axis| self.0[axis].points.binary_search(&point[axis]).ok());
        Some(self.key([i?, j?]))
    }

    pub fn coarsened(&self) -> Option<Self> {
        let least = self.0[0].spacing().min(self.0[1].spacing());
        least.is_finite().then(|| Self(self.0.each_ref().map(|it| it.coarsened(it.spacing() <= ANISOTROPY * least))))
    }

    /// The order in which a column is relaxed. No neighbour has the same.
    pub fn colour(&self, key: usize) -> usize {
        let [i, j] = self.indices(key);
        (i + j) % 2 * 2 + usize::from(self.0[0].is_seam(i) != self.0[1].is_seam(j))
    }

    /// With their coefficients in the level Laplacian.
    pub fn neighbours(&self, key: usize) -> impl Iterator<Item = Share> + '_ {
        let [i, j] = self.indices(key);
        let along_x = self.0[0].neighbours(i).map(move |(i, weight)| (self.key([i, j]), weight));
        along_x.chain(self.0[1].neighbours(j).map(move |(j, weight)| (self.key([i, j]), weight)))
    }

    /// The column's own coefficient in that, negated.
    pub fn coupling(&self, key: usize) -> f64 {
        (0..2).map(|axis| self.0[axis].coupling(self.indices(key)[axis])).sum()
    }

    /// The same where the columns are evenly spaced.
    pub fn usual_coupling(&self) -> f64 {
        self.0.iter().map(|axis| 2.0 / axis.spacing().powi(2)).sum()
    }

    /// The columns of this level from which one of `finer` is interpolated.
    pub fn prolongation(&self, finer: &Self, key: usize) -> Vec<Share> {
        let [i, j] = finer.indices(key);
        self.product(&self.0[0].parents[i], &self.0[1].parents[j]).collect()
    }

    /// A column's right side, as a sum over the solution on `finer` after one sweep from zero. That leaves in each
    /// column the residual that the neighbours have made which were relaxed after it.
    pub fn restriction(&self, finer: &Self, key: usize) -> Vec<Share> {
        let ([i, j], mut terms) = (self.indices(key), BTreeMap::new());
        for (child, share) in finer.product(&self.0[0].children[i], &self.0[1].children[j]) {
            for (other, weight) in finer.neighbours(child).filter(|other| finer.colour(other.0) > finer.colour(child)) {
                *terms.entry(other).or_insert(0.0) += share * weight;
            }
        }
        terms.into_iter().collect()
    }

    fn product<'a>(&'a self, along_x: &'a [Share], along_y: &'a [Share]) -> impl Iterator<Item = Share> + 'a {
        along_y.iter().flat_map(move |&(j, y)| along_x.iter().map(move |&(i, x)| (self.key([i, j]), x * y)))
    }
}
