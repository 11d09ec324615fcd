//! Means over horizontal layers, of which profiles and statistics are made.
//!
//! A layer is a level of a box, which follows the terrain, or a band of heights on an unstructured mesh.
//! Means over a layer are weighted by volume. Fluctuations are taken from the layer's mean at that
//! moment, so a trend in time adds no variance.

use gea_dynamics::Solver;
use gea_mesh::Domain;
use gea_parallel::{Sum, World};

pub struct Layers {
    /// The layer of each of this rank's cells, and the cell's share of that layer's volume.
    cells: Vec<(usize, f64)>,
    /// The mean height of each layer.
    pub heights: Vec<f64>,
}

impl Layers {
    /// `thickness` is that of the bands on an unstructured mesh. Collective.
    pub fn new(domain: &Domain, thickness: f64, solver: &dyn Solver) -> Self {
        let (mesh, [low, high]) = (solver.mesh(), domain.bounds());
        let count = match domain {
            Domain::Lattice(lattice) => lattice.cells[2],
            Domain::Unstructured(_) => {
                ((high[2] - low[2]) / thickness).round().clamp(1.0, domain.cells() as f64) as usize
            }
        };
        let band = |id: u64, z: f64| match domain {
            Domain::Lattice(_) => (id / (domain.cells() / count as u64)) as usize,
            Domain::Unstructured(_) => (((z - low[2]) / (high[2] - low[2]) * count as f64) as usize).min(count - 1),
        };
        let mut sums = vec![Sum::default(); 2 * count];
        for cell in mesh.cells() {
            let band = band(cell.id, cell.centre[2]);
            sums[band] += cell.volume;
            sums[count + band] += cell.volume * cell.centre[2];
        }
        let sums = totals(&sums, mesh.world());
        let (volumes, moments) = sums.split_at(count);
        // A band in a coarse part of an unstructured mesh may hold no cell's centre.
        let filled: Vec<usize> = (0..count).filter(|&band| volumes[band] > 0.0).collect();
        let cells = mesh.cells().map(|cell| {
            let band = band(cell.id, cell.centre[2]);
            (filled.partition_point(|&other| other < band), cell.volume / volumes[band])
        });
        Self { cells: cells.collect(), heights: filled.iter().map(|&band| moments[band] / volumes[band]).collect() }
    }

    /// This rank's share of the mean of `value(cell)` over each layer.
    pub fn share(&self, value: impl Fn(usize) -> f64) -> Vec<Sum> {
        let mut sums = vec![Sum::default(); self.heights.len()];
        self.cells.iter().enumerate().for_each(|(cell, &(layer, weight))| sums[layer] += weight * value(cell));
        sums
    }

    /// This rank's share of the mean of a field.
    pub fn mean(&self, field: &[f64]) -> Vec<Sum> {
        self.share(|cell| field[cell])
    }

    /// This rank's share of the mean of the product of two fluctuations.
    pub fn covariance(&self, a: &[f64], b: &[f64]) -> Vec<Sum> {
        self.share(|cell| a[cell] * b[cell])
    }

    /// Turns fields into their fluctuations. Collective.
    pub fn remove_means(&self, fields: Vec<&mut Vec<f64>>, world: &World) {
        let means = totals(&Vec::from_iter(fields.iter().flat_map(|field| self.mean(field))), world);
        for (field, means) in fields.into_iter().zip(means.chunks(self.heights.len())) {
            field.iter_mut().zip(&self.cells).for_each(|(value, &(layer, _))| *value -= means[layer]);
        }
    }

    /// A field of the solver. One that it lacks, as v may in 2D, is zero.
    pub fn values(&self, solver: &dyn Solver, name: &str) -> Vec<f64> {
        solver.values(name).unwrap_or_else(|| vec![0.0; self.cells.len()])
    }
}

/// Adds up the ranks' shares, to the same bits on any partition. Collective.
pub fn totals(shares: &[Sum], world: &World) -> Vec<f64> {
    let mut totals = vec![0.0; shares.len()];
    world.totals_into(shares, &mut totals, &mut []);
    totals
}

/// A number by which a checkpoint tells whether its averages are of the same fields.
pub fn fingerprint<'a>(names: impl Iterator<Item = &'a str>) -> f64 {
    f64::from(xxhash_rust::xxh3::xxh3_64(Vec::from_iter(names).join("\n").as_bytes()) as u32)
}
