//! A case after checking. SI units; z is up. Points and vectors have three entries, with y = 0 in 2D.

use gea_geo::CoordinateSystem;
use gea_input::{Given, PerAxis};
use gea_mesh::MeshSource;
use gea_physics::settings::Settings;

/// Everything a case file says, with defaults filled in.
#[derive(Clone, Debug)]
pub struct Case {
    /// The case file's stem.
    pub name: String,
    pub mesh: MeshSource,
    /// That of x and y, if an elevation file gives one.
    pub coordinate_system: Option<CoordinateSystem>,
    pub settings: Settings,
    pub time: Time,
    pub output: Output,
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
pub struct Output {
    pub interval: Option<f64>,
    pub checkpoint_interval: Option<f64>,
    /// Steps between rows of the series and of the probes.
    pub series_every: u64,
    pub probes: Vec<Probe>,
    pub lines: Vec<Line>,
    pub profiles: Option<Profiles>,
    pub statistics: Option<Statistics>,
}

#[derive(Clone, Debug)]
pub struct Probe {
    pub name: String,
    pub at: PerAxis<f64>,
}

#[derive(Clone, Debug)]
pub struct Line {
    pub name: String,
    pub from: PerAxis<f64>,
    pub to: PerAxis<f64>,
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

/// Profiles and series, each record of which is averaged over a window of time.
#[derive(Clone, Debug)]
pub struct Statistics {
    pub window: Given<f64>,
    /// Steps between samples.
    pub every: u64,
}
