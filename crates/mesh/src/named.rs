//! Named arrays on a mesh: all that output and checkpoints see of a solver.
//!
//! Each array holds one value for each cell of this rank, in the order of [`Mesh::cells`].

use std::collections::BTreeMap;

use crate::local::Mesh;

/// What an output field is, in the terms of the CF conventions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Description {
    pub name: String,
    pub units: String,
    pub long_name: String,
    pub standard_name: Option<String>,
}

/// The fields of snapshots, probes and profiles.
pub trait Fields {
    /// This rank's part of the mesh.
    fn mesh(&self) -> &Mesh;

    /// Every output field, in the order in which they are written.
    fn descriptions(&self) -> &[Description];

    /// The values of the field `name`, if there is such a field.
    fn values(&self, name: &str) -> Option<Vec<f64>>;

    /// Its values in `cells` alone, which are positions in [`Mesh::cells`].
    fn values_at(&self, name: &str, cells: &[usize]) -> Option<Vec<f64>>;
}

/// A state that a checkpoint can save and restore.
pub trait Restartable: Fields {
    /// The names of the arrays that a checkpoint must hold.
    fn saved_arrays(&self) -> Vec<String>;

    /// The names that [`Self::restore`] accepts: the saved arrays, and those of another scheme that it can convert.
    fn accepted_arrays(&self) -> Vec<String>;

    /// One of the saved arrays. Its values do not depend on the partition.
    fn save(&self, name: &str) -> Vec<f64>;

    /// Sets one of the accepted arrays from a checkpoint. An array that the checkpoint lacks, because the closure or
    /// the scheme has changed, keeps its initial values.
    fn restore(&mut self, name: &str, values: &[f64]);

    /// The numbers that a checkpoint must hold, the same on every rank. Valid once the state has been measured.
    fn saved_numbers(&self) -> BTreeMap<String, f64>;

    /// Ends a restart: takes the saved numbers, and derives halos and the rest from the restored arrays. Collective.
    fn resume(&mut self, numbers: &BTreeMap<String, f64>);
}
