//! The checked settings of the physics and the numerics, which a case fills. SI units; z is up.

use std::sync::Arc;

use gea_input::{Choice, Expression, Given, PerAxis, Point, Result};

pub use crate::sounding::{Level, Sounding};

/// All that a solver needs to know of a case, apart from its mesh.
#[derive(Clone, Debug)]
pub struct Settings {
    pub gas: Gas,
    pub water: Water,
    pub atmosphere: Atmosphere,
    /// `moisture.model`, with every other key of `[moisture]` as its parameters. Without it the air is dry.
    pub moisture: Option<Choice>,
    pub initial: Initial,
    /// Sides that are not listed are free-slip walls.
    pub boundaries: Vec<Boundary>,
    /// `turbulence.model`, with every other key of `[turbulence]` as its parameters.
    pub turbulence: Choice,
    /// The `[forcing.NAME]` tables.
    pub forcings: Vec<Choice>,
    /// The `[fields.NAME]` tables: transported fields from the registry.
    pub fields: Vec<Choice>,
    pub tracers: Vec<Tracer>,
    pub numerics: Numerics,
    /// Whether the time step follows the flow, as opposed to being fixed.
    pub is_step_adaptive: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Gas {
    pub gas_constant: f64,
    pub cp: f64,
    pub gravity: f64,
}

/// The constants of water.
#[derive(Clone, Copy, Debug)]
pub struct Water {
    /// Of the vapour.
    pub gas_constant: f64,
    /// Of the vapour.
    pub cp: f64,
    pub liquid_heat_capacity: f64,
    /// Of evaporation, at 273.15 K.
    pub latent_heat: f64,
}

/// The hydrostatic background.
#[derive(Clone, Debug)]
pub enum Atmosphere {
    Analytic {
        /// At z = 0.
        surface_pressure: f64,
        /// θ(z); with `brunt_vaisala`, a constant: the value at z = 0.
        theta: Expression,
        brunt_vaisala: Option<f64>,
        wind: Option<PerAxis<Expression>>,
        humidity: Option<Humidity>,
    },
    Sounding(Given<Sounding>),
}

/// The background's water, in z. Mixing ratios are per kilogram of dry air.
#[derive(Clone, Debug)]
pub enum Humidity {
    Vapour(Expression),
    /// From 0 to 1, with the mixing ratio held to `max_vapour`.
    Relative {
        humidity: Expression,
        max_vapour: Option<f64>,
    },
    /// Saturated air, whose θ follows from these.
    Saturated {
        theta_e: Expression,
        total_water: Expression,
    },
}

#[derive(Clone, Debug)]
pub struct Initial {
    pub perturbation: Option<Perturbation>,
    /// Relative change of the density potential temperature, in place of `perturbation`.
    pub buoyancy_perturbation: Option<Expression>,
    /// Added to the background's vapour.
    pub vapour_perturbation: Option<Expression>,
    /// Rebalance each column for the perturbation.
    pub hydrostatic: bool,
    /// Added to the background wind.
    pub velocity: Option<PerAxis<Expression>>,
    /// Half-width of uniform random noise on θ.
    pub theta_noise: Option<Expression>,
    /// Half-width of uniform random noise on each velocity component.
    pub velocity_noise: Option<Expression>,
    /// Half-width of uniform random noise on the vapour.
    pub vapour_noise: Option<Expression>,
    pub seed: u64,
}

impl Initial {
    pub fn has_noise(&self) -> bool {
        self.theta_noise.is_some() || self.velocity_noise.is_some() || self.vapour_noise.is_some()
    }
}

#[derive(Clone, Debug)]
pub enum Perturbation {
    Temperature(Expression),
    Theta(Expression),
}

#[derive(Clone, Debug)]
pub struct Boundary {
    /// `west`, `east`, `south`, `north`, `bottom` or `top` on a box; a physical name on a Gmsh mesh.
    pub name: Given<String>,
    pub kind: BoundaryKind,
    /// Of a rough wall, in place of the one length in its `kind`.
    pub roughness_map: Option<RoughnessMap>,
    /// Of an inflow or an open boundary.
    pub turbulence: Option<InflowTurbulence>,
    /// Kinematic heat flux into the air (K m/s); walls only.
    pub heat_flux: Option<Expression>,
    /// The potential temperature of a rough or no-slip wall, in place of `heat_flux`.
    pub theta: Option<Expression>,
    /// Roughness length for heat of a rough wall with a `theta`, if it is not that for momentum.
    pub heat_roughness: Option<f64>,
    /// β in φ = 1 + β z/L of a rough wall under stable air, for momentum and for heat.
    pub stable_slopes: Option<[f64; 2]>,
    /// Kinematic flux of vapour into the air (kg/kg m/s); walls only.
    pub moisture_flux: Option<Expression>,
    /// Sets the stress on a rough wall, in place of the similarity law.
    pub friction_velocity: Option<Expression>,
    /// Of a no-slip wall, along itself.
    pub velocity: Option<PerAxis<Expression>>,
}

/// A roughness length that varies from place to place.
#[derive(Clone, Debug)]
pub enum RoughnessMap {
    Formula(Expression),
    /// One for each column of a box, along x first.
    Columns {
        corner: [f64; 2],
        spacing: [f64; 2],
        counts: [usize; 2],
        lengths: Arc<[f64]>,
    },
}

impl RoughnessMap {
    pub fn at(&self, position: [f64; 3]) -> Result<f64> {
        match self {
            Self::Formula(formula) => match formula.finite(Point { position, ..Point::default() })? {
                length if length > 0.0 => Ok(length),
                length => Err(formula.origin().error(format!("it is {length} at {position:?}; it must be positive"))),
            },
            Self::Columns { corner, spacing, counts, lengths } => {
                let [i, j] = [0, 1]
                    .map(|axis| (((position[axis] - corner[axis]) / spacing[axis]) as usize).min(counts[axis] - 1));
                Ok(lengths[j * counts[0] + i])
            }
        }
    }
}

/// The eddies that the wind brings in.
#[derive(Clone, Debug)]
pub struct InflowTurbulence {
    /// The r.m.s. of each component of their velocity.
    pub strength: Expression,
    /// Their integral length.
    pub eddy_size: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BoundaryKind {
    FreeSlip,
    NoSlip,
    /// A Monin-Obukhov wall with this roughness length.
    Rough {
        roughness: f64,
    },
    Inflow,
    Outflow,
    /// Lets air and waves out, and the background in, as the flow decides.
    Open,
}

impl BoundaryKind {
    pub fn is_wall(self) -> bool {
        !matches!(self, Self::Inflow | Self::Outflow | Self::Open)
    }
}

#[derive(Clone, Debug)]
pub struct Tracer {
    pub name: String,
    pub initial: Expression,
}

#[derive(Clone, Debug)]
pub struct Numerics {
    pub scheme: Scheme,
    /// For momentum and energy. The default depends on the scheme and the mesh.
    pub advection: Option<Given<String>>,
    /// For tracers and subgrid energy.
    pub scalar_advection: Option<Given<String>>,
    /// Relative residual of a pressure solve. The default depends on the scheme.
    pub pressure_tolerance: Option<f64>,
    /// Of the mesh over the ground, as x, y and z.
    pub frame_velocity: [f64; 3],
}

#[derive(Clone, Copy, Debug)]
pub enum Scheme {
    Piso(PisoSettings),
    Rk3(Rk3Settings),
}

#[derive(Clone, Copy, Debug)]
pub struct PisoSettings {
    pub momentum_predictor: bool,
    pub correctors: usize,
    /// Keep ∂K/∂t in the enthalpy equation.
    pub kinetic_energy_tendency: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Rk3Settings {
    /// α, the weight of the new time level in the acoustic terms: from 0.5 to 1.
    pub implicit_weight: f64,
    /// Correct the fluxes of θ, so that advection makes no new extreme.
    pub theta_limiter: bool,
}
