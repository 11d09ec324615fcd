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
    /// Whether snapshots follow the CF conventions, as slices and means always do.
    pub is_cf: bool,
    /// Those of the snapshots; by default all.
    pub fields: Option<FieldNames>,
    pub is_single: bool,
    /// The level of deflate; 0 is none.
    pub compression: u8,
    /// Of time zero, as `2000-01-01 00:00:00`.
    pub date: String,
    pub probes: Vec<Probe>,
    pub lines: Vec<Line>,
    pub slices: Vec<Slice>,
    pub means: Option<Means>,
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

/// Which fields there are is known only once the solver is built.
pub type FieldNames = Given<Vec<String>>;

/// A surface on which fields are written.
#[derive(Clone, Debug)]
pub struct Slice {
    pub name: String,
    pub cut: Given<Cut>,
    /// By default, these are the snapshots'.
    pub interval: Option<f64>,
    pub fields: Option<FieldNames>,
}

#[derive(Clone, Copy, Debug)]
pub enum Cut {
    /// Where the coordinate along an axis has this value.
    Plane(usize, f64),
    /// Above the ground.
    Height(f64),
}

/// Means over time in each cell.
#[derive(Clone, Debug)]
pub struct Means {
    pub start: f64,
    /// Without it, there is one mean to the end.
    pub window: Option<f64>,
    pub fields: Option<FieldNames>,
    pub has_variances: bool,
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
