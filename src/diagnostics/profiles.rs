//! Horizontal means, variances and vertical fluxes, averaged in time.
//!
//! A layer is a level of a box, which follows the terrain, or a band of heights on a Gmsh mesh.
//! Means over a layer are weighted by volume. Fluctuations are taken from the layer's mean at that
//! moment, so a trend in time adds no variance.

use gea_case::Profiles;
use gea_dynamics::Solver;
use gea_mesh::Domain;

use super::table::Table;

/// The means that come first. A field that the solver lacks, as v may in 2D, is zero.
const LEADING: [&str; 5] = ["u", "v", "w", "theta", "viscosity"];

const MOMENTS: [&str; 10] = [
    "u_variance",
    "v_variance",
    "w_variance",
    "theta_variance",
    "u_flux_resolved",
    "u_flux_subgrid",
    "v_flux_resolved",
    "v_flux_subgrid",
    "theta_flux_resolved",
    "theta_flux_subgrid",
];

pub struct Averages {
    settings: Profiles,
    layers: Layers,
    /// The fields that are not among the leading ones.
    others: Vec<String>,
    /// The times of the first and the latest sample.
    span: [f64; 2],
    /// For each column but z, a value for each layer. Empty before the first sample.
    means: Vec<f64>,
}

struct Layers {
    /// The layer of each of this rank's cells, and the cell's share of that layer's volume.
    cells: Vec<(usize, f64)>,
    /// The mean height of each layer.
    heights: Vec<f64>,
}

impl Averages {
    /// `thickness` is that of the bands on a Gmsh mesh.
    pub fn new(settings: Profiles, domain: &Domain, thickness: f64, solver: &dyn Solver) -> Self {
        let names = solver.descriptions().iter().map(|field| field.name.clone());
        let others = names.filter(|name| !LEADING.contains(&name.as_str())).collect();
        Self { settings, layers: Layers::new(domain, thickness, solver), others, span: [0.0; 2], means: Vec::new() }
    }

    pub fn is_due(&self, time: f64, step_number: u64) -> bool {
        time >= self.settings.start && (self.means.is_empty() || step_number.is_multiple_of(self.settings.every))
    }

    /// Updates the time mean: mean += (t − t_latest) / (t − t_first) × (sample − mean). Each sample thus weighs
    /// the time since the one before, and the second replaces the first.
    pub fn sample(&mut self, solver: &dyn Solver, time: f64) {
        let sample = self.measure(solver);
        let [first, latest] = self.span;
        if self.means.is_empty() {
            (self.means, self.span) = (sample, [time; 2]);
        } else if time > latest {
            let weight = (time - latest) / (time - first);
            self.means.iter_mut().zip(sample).for_each(|(mean, value)| *mean += weight * (value - *mean));
            self.span = [first, time];
        }
    }

    pub fn table(&self) -> Option<Table> {
        let heights = &self.layers.heights;
        let row = |layer: usize| {
            let means = self.means[layer..].iter().step_by(heights.len());
            [&heights[layer]].into_iter().chain(means).copied().collect()
        };
        (!self.means.is_empty()).then(|| Table {
            columns: ["z"].into_iter().chain(self.columns()).map(String::from).collect(),
            labels: Vec::new(),
            rows: (0..heights.len()).map(row).collect(),
        })
    }

    pub fn save(&self) -> Vec<f64> {
        if self.means.is_empty() { Vec::new() } else { [&self.identity()[..], &self.span, &self.means].concat() }
    }

    pub fn restore(&mut self, saved: &[f64]) {
        let count = self.columns().count() * self.layers.heights.len();
        match saved.strip_prefix(&self.identity()).and_then(<[f64]>::split_first_chunk) {
            Some((&span, means)) if means.len() == count => (self.span, self.means) = (span, means.to_vec()),
            _ if saved.is_empty() => {}
            _ => tracing::warn!("the profiles' start time or fields have changed, so their averaging begins anew"),
        }
    }

    fn columns(&self) -> impl Iterator<Item = &str> {
        LEADING.into_iter().chain(MOMENTS).chain(self.others.iter().map(String::as_str))
    }

    /// What must be unchanged for an average to continue: its start, and a hash of its columns.
    fn identity(&self) -> [f64; 2] {
        let names = self.columns().collect::<Vec<_>>().join("\n");
        [self.settings.start, f64::from(xxhash_rust::xxh3::xxh3_64(names.as_bytes()) as u32)]
    }

    /// The profiles of this moment, laid out as `means` is, in two reductions.
    fn measure(&self, solver: &dyn Solver) -> Vec<f64> {
        let (layers, world) = (&self.layers, solver.mesh().world());
        let zeros = || vec![0.0; layers.cells.len()];
        let values = |name: &str| solver.values(name).unwrap_or_else(zeros);
        // θ′ in place of θ keeps the background's gradient across a sloping or thick layer out of the variance.
        let mut fields = ["u", "v", "w", "theta_perturbation"].map(values);
        let centres = world.sum(&fields.iter().flat_map(|field| layers.share(|cell| field[cell])).collect::<Vec<_>>());
        for (field, centres) in fields.iter_mut().zip(centres.chunks(layers.heights.len())) {
            field.iter_mut().zip(&layers.cells).for_each(|(value, &(layer, _))| *value -= centres[layer]);
        }
        let mean = |field: Vec<f64>| layers.share(|cell| field[cell]);
        let covariance = |a: &[f64], b: &[f64]| layers.share(|cell| a[cell] * b[cell]);
        let [u, v, w, theta] = &fields;
        let mut shares: Vec<f64> = LEADING.into_iter().map(values).flat_map(mean).collect();
        shares.extend(fields.iter().flat_map(|field| covariance(field, field)));
        for (name, field) in [("u", u), ("v", v), ("theta", theta)] {
            let subgrid = solver.subgrid_flux(name).unwrap_or_else(zeros);
            shares.extend(covariance(field, w).into_iter().chain(mean(subgrid)));
        }
        shares.extend(self.others.iter().map(|name| values(name)).flat_map(mean));
        world.sum(&shares)
    }
}

impl Layers {
    fn new(domain: &Domain, thickness: f64, solver: &dyn Solver) -> Self {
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
        let mut sums = vec![0.0; 2 * count];
        for cell in mesh.cells() {
            let band = band(cell.id, cell.centre[2]);
            sums[band] += cell.volume;
            sums[count + band] += cell.volume * cell.centre[2];
        }
        let sums = mesh.world().sum(&sums);
        let (volumes, moments) = sums.split_at(count);
        // A band in a coarse part of a Gmsh mesh may hold no cell's centre.
        let filled: Vec<usize> = (0..count).filter(|&band| volumes[band] > 0.0).collect();
        let cells = mesh.cells().map(|cell| {
            let band = band(cell.id, cell.centre[2]);
            (filled.partition_point(|&other| other < band), cell.volume / volumes[band])
        });
        Self { cells: cells.collect(), heights: filled.iter().map(|&band| moments[band] / volumes[band]).collect() }
    }

    /// This rank's share of the mean of `value(cell)` over each layer.
    fn share(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.heights.len()];
        self.cells.iter().enumerate().for_each(|(cell, &(layer, weight))| sums[layer] += weight * value(cell));
        sums
    }
}
