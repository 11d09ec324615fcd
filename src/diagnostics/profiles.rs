//! Horizontal means, variances and vertical fluxes, averaged in time.

use gea_case::Profiles;
use gea_dynamics::Solver;
use gea_mesh::Domain;
use gea_parallel::Sum;

use super::layers::{Layers, fingerprint, totals};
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

impl Averages {
    /// `thickness` is that of the bands on an unstructured mesh.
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
        [self.settings.start, fingerprint(self.columns())]
    }

    /// The profiles of this moment, laid out as `means` is, in two reductions.
    fn measure(&self, solver: &dyn Solver) -> Vec<f64> {
        let (layers, world) = (&self.layers, solver.mesh().world());
        let values = |name: &str| layers.values(solver, name);
        // θ′ in place of θ keeps the background's gradient across a sloping or thick layer out of the variance.
        let mut fields = ["u", "v", "w", "theta_perturbation"].map(values);
        layers.remove_means(fields.iter_mut().collect(), world);
        let mean = |field: Vec<f64>| layers.mean(&field);
        let [u, v, w, theta] = &fields;
        let mut shares: Vec<Sum> = LEADING.into_iter().map(values).flat_map(mean).collect();
        shares.extend(fields.iter().flat_map(|field| layers.covariance(field, field)));
        for (name, field) in [("u", u), ("v", v), ("theta", theta)] {
            let subgrid = solver.subgrid_flux(name).map_or_else(|| vec![Sum::default(); layers.heights.len()], mean);
            shares.extend(layers.covariance(field, w).into_iter().chain(subgrid));
        }
        shares.extend(self.others.iter().map(|name| values(name)).flat_map(mean));
        totals(&shares, world)
    }
}
