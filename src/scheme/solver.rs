//! What the rest of the program sees of a flow being solved.
//!
//! Arrays that cross this boundary hold one value for each cell of this rank, in the order of
//! [`Mesh::cells`](crate::mesh::Mesh::cells).

use std::collections::BTreeMap;

use crate::error::Result;
use crate::mesh::Mesh;

/// A scheme with its mesh and state. Methods marked collective must be called by every rank.
pub trait Solver {
    /// This rank's part of the mesh.
    fn mesh(&self) -> &Mesh;

    /// Advances the state from `time` by `step`, and returns the pressure iterations taken.
    /// Collective, and so is its failure.
    fn advance(&mut self, time: f64, step: f64) -> Result<u32>;

    /// Measures the state in one global reduction, which also spreads the largest `flag` of any
    /// rank. Collective. Call it before every `advance`.
    fn survey(&mut self, flag: u8) -> Survey;

    /// The longest step that is safe for the surveyed state, at the Courant number `cfl` or the
    /// scheme's own. Finite.
    fn safe_step(&self, survey: &Survey, cfl: Option<f64>) -> f64;

    /// The first cell of this rank whose state is not finite or not positive.
    fn fault(&self) -> Option<Fault>;

    /// The fields of a snapshot.
    fn quantities(&self) -> &[Quantity];

    /// The value of `quantities()[quantity]` in one of this rank's cells.
    fn value(&self, quantity: usize, cell: usize) -> f64;

    /// The values of `quantities()[quantity]`.
    fn values(&self, quantity: usize) -> Vec<f64>;

    /// Upward subgrid fluxes of u and v (m²/s²) and of θ (K m/s) at the cell centres, with the share
    /// of the surface fluxes in cells at a wall.
    fn subgrid_fluxes(&self) -> [Vec<f64>; 3];

    /// Names of the arrays that a checkpoint must hold.
    fn memory(&self) -> Vec<String>;

    /// Those, and the arrays of the other scheme's checkpoints that can stand in for some of them.
    fn restorable(&self) -> Vec<String>;

    /// One of the arrays of `memory()`. Its values do not depend on the partition.
    fn save(&self, name: &str) -> Vec<f64>;

    /// Puts back one of the arrays of `restorable()`. Those that a checkpoint lacks, because the closure
    /// or the scheme has changed, keep their initial values.
    fn restore(&mut self, name: &str, values: &[f64]);

    /// The numbers that a checkpoint must hold, the same on every rank. Valid after `survey`.
    fn numbers(&self) -> BTreeMap<String, f64>;

    /// Ends a restart, after every `restore`. Collective.
    fn resume(&mut self, numbers: &BTreeMap<String, f64>);

    /// Copies all that a step changes, for `rewind`. Valid after `survey`.
    fn mark(&mut self);

    /// Goes back to the latest `mark`, however the steps since have ended. The same steps then give
    /// the same bits again. Collective.
    fn rewind(&mut self);
}

/// A field of the output.
#[derive(Clone, Debug)]
pub struct Quantity {
    pub name: String,
    pub units: &'static str,
    pub description: &'static str,
}

/// Global measures of a state, the same on every rank.
#[derive(Clone, Copy, Debug, Default)]
pub struct Survey {
    /// Whether every cell is finite, with positive density, temperature and pressure.
    pub sound: bool,
    /// The largest flag of any rank.
    pub flag: u8,
    /// The largest Courant number (summed over the axes) of a one-second step.
    pub advection_rate: f64,
    /// How fast that has grown in the last step; at the start, the most that buoyancy can make it grow (1/s²).
    pub acceleration_rate: f64,
    /// Whether no step is known to have been taken.
    pub is_start: bool,
    /// One after a sudden start, such as a wind's that meets a hill, falling to zero over some tens of steps.
    pub settling: f64,
    /// At the start, the fastest rate at which the flux compresses or expands the air (1/s).
    pub compression_rate: f64,
    /// The largest diffusion number of a one-second step, for momentum.
    pub diffusion_rate: f64,
    /// The same without what can be implicit along columns.
    pub horizontal_diffusion_rate: f64,
    /// The fastest slowing of a cell by a rough wall (1/s).
    pub drag_rate: f64,
    /// The largest size of N² (1/s²).
    pub stratification: f64,
    /// Least and greatest θ.
    pub theta: [f64; 2],
    /// Least and greatest w.
    pub w: [f64; 2],
    /// Least and greatest θ′.
    pub theta_perturbation: [f64; 2],
    /// Volume mean of the dynamic viscosity.
    pub mean_viscosity: f64,
    /// Total mass (kg; in 2D, for each metre of y).
    pub mass: f64,
    /// Total energy: internal, kinetic and potential (J; in 2D, for each metre of y).
    pub energy: f64,
    /// Change of mass since time zero that no open boundary accounts for, relative to the mass then.
    pub mass_drift: f64,
    /// Change of energy since time zero that no source accounts for, relative to the energy then.
    pub energy_drift: f64,
}

/// Where a state has gone wrong.
#[derive(Clone, Debug)]
pub struct Fault {
    pub field: String,
    pub value: f64,
    pub position: [f64; 3],
}
