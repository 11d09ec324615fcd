//! What the time loop and the schemes know of a state as a whole.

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
    pub theta: Range,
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
    /// If the air is moist, the change of its water and the fallen rain since time zero that no source accounts for,
    /// relative to the water.
    pub water_drift: Option<f64>,
    /// If the air is moist, the mean depth of the rain that has reached the ground (mm).
    pub rain: Option<f64>,
}

/// The extremes of a field.
#[derive(Clone, Copy, Debug, Default)]
pub struct Range {
    /// The least value.
    pub min: f64,
    /// The greatest value.
    pub max: f64,
}
