//! The names of the files in an output folder, apart from snapshots and checkpoints.

pub const SUMMARY: &str = "summary.json";
pub const CASE: &str = "case.toml";
pub const LOG: &str = "run.log";
pub const PARAVIEW: &str = "snapshots.xdmf";
pub const PROBES: &str = "probes.csv";
pub const PROFILES: &str = "profiles.csv";
pub const SERIES: &str = "series.csv";
pub const STATISTICS: &str = "statistics.nc";
pub const LINES: &str = "lines/";
