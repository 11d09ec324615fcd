//! What the rest of the program sees of a flow being solved.
//!
//! Arrays that cross this boundary hold one value for each cell of this rank, in the order of
//! [`Mesh::cells`](gea_mesh::Mesh::cells).

use gea_input::Result;
use gea_mesh::Restartable;

/// A scheme with its mesh and state. Methods marked collective must be called by every rank.
pub trait Stepping {
    /// Advances the state from `time` by `step`, and returns the pressure iterations taken.
    /// Collective, and so is its failure.
    fn advance(&mut self, time: f64, step: f64) -> Result<u32>;

    /// Measures the state in one global reduction, which also spreads the largest `flag` of any
    /// rank. Collective. Call it before every `advance`.
    fn measure(&mut self, flag: u8) -> Measures;

    /// The longest step that is safe for the surveyed state, at the Courant number `cfl` or the
    /// scheme's own. Finite.
    fn safe_step(&self, survey: &Measures, cfl: Option<f64>) -> f64;

    /// The first cell of this rank whose state is not finite or not positive.
    fn fault(&self) -> Option<Fault>;

    /// Copies all that a step changes, for `rewind`. Valid after `measure`.
    fn mark(&mut self);

    /// Goes back to the latest `mark`, however the steps since have ended. The same steps then give
    /// the same bits again. Collective.
    fn rewind(&mut self);
}

/// The fluxes that the closure and the walls carry.
pub trait SubgridFluxes {
    /// The upward subgrid flux of `u`, `v` (m²/s²) or `theta` (K m/s) at the cell centres.
    fn subgrid_flux(&self, name: &str) -> Option<Vec<f64>>;
}

/// A flow being solved.
pub trait Solver: Stepping + Restartable + SubgridFluxes {}

/// The least and the greatest value.
#[derive(Clone, Copy, Debug, Default)]
pub struct Range {
    pub min: f64,
    pub max: f64,
}

/// Global measures of a state, the same on every rank.
#[derive(Clone, Copy, Debug, Default)]
pub struct Measures {
    /// Whether every cell is finite, with positive density, temperature and pressure.
    pub is_valid: bool,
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
    pub w: Range,
    /// Least and greatest θ′.
    pub theta_perturbation: Range,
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
