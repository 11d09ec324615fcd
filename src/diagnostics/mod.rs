//! Measurements of a flow: the front, point probes, samples along lines, slices, means, profiles and statistics.
//!
//! Every method that takes a solver is collective, and gives every rank the same result. Results
//! depend on the partition only through the order of sums.

mod front;
mod lattice;
mod layers;
mod means;
mod profiles;
mod sampler;
mod selection;
pub mod slices;
mod statistics;
mod stencil;
mod table;
mod unstructured;

use gea_case::Case;
use gea_dynamics::Solver;
use gea_input::Result;
use gea_mesh::Domain;

pub use self::means::{Means, WithMeans};
use self::profiles::Averages;
use self::sampler::{Locator, Sampler};
pub use self::selection::Selection;
pub use self::statistics::Statistics;
pub use self::table::Table;

/// The measurements that a case asks for.
pub struct Diagnostics {
    /// On a box, the number of cells along x.
    row_length: Option<u64>,
    probes: Option<(Vec<String>, Sampler)>,
    lines: Vec<(String, Sampler)>,
    averages: Option<Averages>,
    pub statistics: Option<Statistics>,
}

impl Diagnostics {
    /// Finds the cells around every point. A point outside the mesh is bad input on every rank.
    pub fn new(case: &Case, domain: &Domain, solver: &dyn Solver) -> Result<Self> {
        let output = &case.output;
        let locator = Locator::new(domain, solver.mesh());
        let names: Vec<String> = output.probes.iter().map(|probe| probe.name.clone()).collect();
        let lines = output.lines.iter().map(|line| Ok((line.name.clone(), locator.line(line)?)));
        Ok(Self {
            row_length: match domain {
                Domain::Lattice(lattice) => Some(lattice.cells[0] as u64),
                Domain::Unstructured(_) => None,
            },
            probes: if names.is_empty() { None } else { Some((names, locator.probes(&output.probes)?)) },
            lines: lines.collect::<Result<_>>()?,
            averages: output.profiles.map(|settings| Averages::new(settings, domain, locator.spacing[2], solver)),
            statistics: Statistics::new(case, domain, locator.spacing, solver)?,
        })
    }

    /// Refuses what [`Self::new`] would. The solver is `built` on a box that may have fewer columns.
    pub fn check(case: &Case, [domain, built]: [&Domain; 2], solver: &dyn Solver) -> Result<()> {
        let locator = Locator::new(domain, solver.mesh());
        locator.probes(&case.output.probes)?;
        case.output.lines.iter().try_for_each(|line| locator.line(line).map(drop))?;
        Statistics::new(case, built, locator.spacing, solver).map(drop)
    }

    /// The greatest x at which θ′ crosses −1 K in the cells on the ground.
    pub fn front_position(&self, solver: &dyn Solver) -> Option<f64> {
        front::position(solver, self.row_length)
    }

    /// A row for each probe: its place, then every field. Without probes nothing is sent.
    pub fn probes(&self, solver: &dyn Solver) -> Option<Table> {
        self.probes.as_ref().map(|(names, sampler)| Table { labels: names.clone(), ..sampler.sample(solver) })
    }

    /// For each line, a row for each of its points in the air: the place, then every field.
    pub fn lines(&self, solver: &dyn Solver) -> Vec<(String, Table)> {
        self.lines.iter().map(|(name, sampler)| (name.clone(), sampler.sample(solver))).collect()
    }

    /// Adds the state to the profiles if a sample is due. Call it after every step.
    pub fn sample_profiles(&mut self, solver: &dyn Solver, time: f64, step_number: u64) {
        if let Some(averages) = self.averages.as_mut().filter(|averages| averages.is_due(time, step_number)) {
            averages.sample(solver, time);
        }
    }

    /// The profiles so far, from the ground up; none before the first sample.
    pub fn profiles(&self) -> Option<Table> {
        self.averages.as_ref()?.table()
    }

    /// What a checkpoint must hold: the same on every rank, and perhaps nothing.
    pub fn save(&self) -> Vec<f64> {
        self.averages.as_ref().map(Averages::save).unwrap_or_default()
    }

    /// Takes up the averages of a checkpoint, unless they were of other fields or from another time.
    pub fn restore(&mut self, saved: &[f64]) {
        if let Some(averages) = &mut self.averages {
            averages.restore(saved);
        }
    }
}
