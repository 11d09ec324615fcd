//! Fuzz targets for the parsers. None may panic or hang, and what one accepts must be fit for use.
//!
//! ```sh
//! cargo install cargo-fuzz
//! mkdir -p fuzz/corpus/case
//! cargo fuzz run -s none case fuzz/corpus/case cases -- -max_total_time=60
//! ```
//!
//! Seed `gmsh` with `tests/data/gmsh`, and `sounding` and `height_grid` with the examples in `docs/case.md`.

use std::path::Path;

use gea_case::{Case, Loaded};
use gea_input::{Result, text};
use gea_mesh::HeightGrid;
use gea_physics::settings::Sounding;

/// In a folder that does not exist, so that relative paths lead nowhere.
fn load(text: &str, overrides: &[String]) -> Result<Loaded> {
    Case::from_text(text, Path::new("absent"), overrides)
}

/// A case, with overrides after any `@`. Its resolved form must load as the same case.
pub fn case(bytes: &[u8]) {
    let Ok(text) = text::decode(bytes) else { return };
    let mut parts = text.split('@');
    let file = parts.next().unwrap_or_default();
    let Ok(loaded) = load(file, &Vec::from_iter(parts.map(String::from))) else { return };
    if loaded.inputs.is_empty() {
        assert_eq!(load(&loaded.resolved, &[]).unwrap().resolved, loaded.resolved);
    }
}

/// Expressions between semicolons: a tracer, then the variables `a`, `b` and `c`.
pub fn expression(bytes: &[u8]) {
    let Ok(text) = str::from_utf8(bytes) else { return };
    let keys = ["tracers.smoke", "variables.a", "variables.b", "variables.c"];
    let overrides = keys.iter().zip(text.split(';')).map(|(key, formula)| format!("{key}='{formula}'"));
    let Ok(loaded) = load("mesh = { size = [1, 1], spacing = 1 }\ntime.end = 1", &Vec::from_iter(overrides)) else {
        return;
    };
    let expression = &loaded.case.settings.tracers[0].initial;
    let value = expression.eval([1.0, -2.0, 3.0]);
    assert!(expression.constant().is_none_or(|constant| constant == value));
}

pub fn sounding(bytes: &[u8]) {
    let Ok(Sounding { levels, .. }) = text::decode(bytes).and_then(|text| Sounding::parse(&text)) else { return };
    assert!(levels.len() >= 2 && levels[0].z == 0.0 && levels.is_sorted_by(|a, b| a.z < b.z));
    assert!(levels.iter().all(|level| level.theta > 0.0 && [level.z, level.u, level.v].iter().all(|x| x.is_finite())));
}

pub fn height_grid(bytes: &[u8]) {
    let Ok(grid) = text::decode(bytes).and_then(|text| HeightGrid::parse(&text)) else { return };
    for (x, y) in [(0.0, 0.0), (0.7, 1.2), (500.0, 333.0), (1500.0, 1000.0), (-1e300, 1e300)] {
        assert!(grid.height(x, y).ok().is_none_or(f64::is_finite));
    }
}

pub fn gmsh(bytes: &[u8]) {
    drop(gea_mesh::gmsh::parse(bytes));
}
