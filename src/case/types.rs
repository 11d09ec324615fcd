//! A case after checking. SI units; z is up. Points and vectors have three entries, with y = 0 in 2D.

use std::path::PathBuf;

use super::{Expression, HeightGrid, Origin, Parameters, Sounding};

/// Everything a case file says, with defaults filled in.
#[derive(Clone, Debug)]
pub struct Case {
    /// The case file's stem.
    pub name: String,
    pub mesh: MeshSource,
    pub gas: Gas,
    pub atmosphere: Atmosphere,
    pub initial: Initial,
    /// Sides that are not listed are free-slip walls.
    pub boundaries: Vec<Boundary>,
    pub turbulence: Turbulence,
    /// The `[forcing.NAME]` tables.
    pub forcings: Vec<Choice>,
    pub tracers: Vec<Tracer>,
    pub time: Time,
    pub numerics: Numerics,
    pub output: Output,
}

/// A value with the place it was given, for errors that only a later stage can find.
#[derive(Clone, Debug)]
pub struct Given<T> {
    pub value: T,
    pub origin: Origin,
}

/// An entry of a registry, by name, with the keys that are its own to read.
#[derive(Clone, Debug)]
pub struct Choice {
    pub name: Given<String>,
    pub parameters: Parameters,
}

#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant, reason = "a run has one")]
pub enum MeshSource {
    Box(BoxMesh),
    Gmsh(Given<PathBuf>),
}

#[derive(Clone, Debug)]
pub struct BoxMesh {
    pub dimensions: usize,
    pub origin: [f64; 3],
    /// In 2D the y entry is 1 m.
    pub size: Given<[f64; 3]>,
    /// In 2D the y entry is 1. The origin is `mesh.cells` or `mesh.spacing`, whichever was given.
    pub cells: Given<[usize; 3]>,
    /// For x and y.
    pub periodic: [bool; 2],
    pub terrain: Option<Terrain>,
    /// Thickness of the top layer over that of the lowest.
    pub stretch: f64,
}

/// Height of the ground above the bottom of the box.
#[derive(Clone, Debug)]
pub enum Terrain {
    Expression(Expression),
    Grid(Given<HeightGrid>),
}

#[derive(Clone, Copy, Debug)]
pub struct Gas {
    pub gas_constant: f64,
    pub cp: f64,
    pub gravity: f64,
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
        wind: Option<Vector<Expression>>,
    },
    Sounding(Given<Sounding>),
}

/// One entry for each axis, as typed: two or three. A Gmsh mesh's dimension is known only once it is read.
pub type Vector<T> = Given<Vec<T>>;

#[derive(Clone, Debug)]
pub struct Initial {
    pub perturbation: Option<Perturbation>,
    /// Rebalance each column for the perturbation.
    pub hydrostatic: bool,
    /// Added to the background wind.
    pub velocity: Option<Vector<Expression>>,
    /// Half-width of uniform random noise on θ.
    pub theta_noise: Option<Expression>,
    /// Half-width of uniform random noise on each velocity component.
    pub velocity_noise: Option<Expression>,
    pub seed: u64,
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
    /// Kinematic heat flux into the air (K m/s); walls only.
    pub heat_flux: Option<Expression>,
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
pub struct Turbulence {
    /// `model`, with every other key of `[turbulence]` as its parameters.
    pub model: Choice,
}

#[derive(Clone, Debug)]
pub struct Tracer {
    pub name: String,
    pub initial: Expression,
}

#[derive(Clone, Debug)]
pub struct Time {
    pub step: Step,
    pub end: f64,
}

#[derive(Clone, Debug)]
pub enum Step {
    Fixed(Given<f64>),
    /// Without `cfl`, the scheme's own Courant number.
    Adaptive {
        cfl: Option<f64>,
        max_step: Option<f64>,
    },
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

#[derive(Clone, Debug)]
pub struct Output {
    pub interval: Option<f64>,
    pub checkpoint_interval: Option<f64>,
    /// Steps between rows of the series and of the probes.
    pub series_every: u64,
    pub probes: Vec<Probe>,
    pub lines: Vec<Line>,
    pub profiles: Option<Profiles>,
}

#[derive(Clone, Debug)]
pub struct Probe {
    pub name: String,
    pub at: Vector<f64>,
}

#[derive(Clone, Debug)]
pub struct Line {
    pub name: String,
    pub from: Vector<f64>,
    pub to: Vector<f64>,
    /// By default, about one for each cell crossed.
    pub points: Option<usize>,
}

/// Horizontal means, averaged in time.
#[derive(Clone, Copy, Debug)]
pub struct Profiles {
    /// The time at which averaging begins.
    pub start: f64,
    /// Steps between samples.
    pub every: u64,
}
