//! Fuzz targets for the parsers. None may panic or hang, and what one accepts must be fit for use.
//!
//! ```sh
//! cargo install cargo-fuzz
//! mkdir -p fuzz/corpus/case
//! cargo fuzz run -s none case fuzz/corpus/case cases -- -max_total_time=60
//! ```
//!
//! Seed `gmsh` with `tests/data/gmsh`, `foam` with the files of a mesh in `tests/data/foam` joined by `@@@@`,
//! and `sounding` and `height_grid` with the examples in `docs/case.md`. Seed
//! `raster` with small GeoTIFFs, and `radiosonde` with the texts in `crates/case/src/tests/sites.rs`.

use std::path::Path;

use gea_case::{Case, Loaded, Radiosonde};
use gea_geo::{EsriGrid, Map, Points, Raster, Reading};
use gea_input::{Result, text};
use gea_mesh::file::Usage;
use gea_mesh::{ElementMesh, foam};
use gea_mesh::HeightGrid;
use gea_physics::settings::{Gas, Sounding};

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
    let Ok(grid) = text::decode(bytes).and_then(|text| EsriGrid::parse(&text)) else { return };
    let grid = HeightGrid::new(grid.corner, grid.spacing, grid.counts, grid.values);
    for (x, y) in [(0.0, 0.0), (0.7, 1.2), (500.0, 333.0), (1500.0, 1000.0), (-1e300, 1e300)] {
        assert!(grid.height(x, y).ok().is_none_or(f64::is_finite));
    }
}

pub fn radiosonde(bytes: &[u8]) {
    let gas = Gas { gas_constant: 287.0, cp: 1002.5, gravity: 9.81 };
    let Ok(ascent) = text::decode(bytes).and_then(|text| Radiosonde::parse(&text, gas)) else { return };
    let Sounding { levels, surface_pressure, .. } = ascent.sounding(0.0, gas, true);
    assert!(surface_pressure.is_finite() && levels.len() >= 2 && levels.is_sorted_by(|a, b| a.z < b.z));
    assert!(levels.iter().all(|it| it.theta > 0.0 && [it.theta, it.vapour, it.u, it.v].iter().all(|x| x.is_finite())));
}

/// A GeoTIFF; or an ESRI grid, with its `.prj` file after any `@`.
pub fn raster(bytes: &[u8]) {
    let parts = str::from_utf8(bytes).ok().and_then(|text| text.split_once('@'));
    let (file, projection) = parts.map_or((bytes, None), |(grid, projection)| (grid.as_bytes(), Some(projection)));
    let Ok(mut map) = Raster::from_bytes(file, projection).and_then(Map::new) else { return };
    let [low, high] = map.extent();
    let points = Points { first: low, spacing: [0, 1].map(|axis| (high[axis] - low[axis]) / 7.0), counts: [8; 2] };
    if let Ok(sampled) = map.sample(points, Reading::Heights { unit: 1.0, in_gaps: None }) {
        assert!(sampled.surface.values.iter().all(|height| height.is_nan() || height.abs() < 1e5));
    }
}

pub fn gmsh(bytes: &[u8]) {
    gea_mesh::gmsh::parse(bytes, None).and_then(|mesh| Usage::default().gmsh(mesh)).iter().for_each(assert_fit);
}

/// The five files of a polyMesh, with `@@@@` between them.
pub fn foam(bytes: &[u8]) {
    let cuts = Vec::from_iter((0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"@@@@")).chain([bytes.len()]));
    let open = |name: &str| {
        let index = foam::FILES.iter().position(|&file| file == name).unwrap();
        let start = index.checked_sub(1).map_or(Some(0), |before| Some(cuts.get(before)? + 4));
        start.zip(cuts.get(index)).and_then(|(start, &end)| bytes.get(start..end)).ok_or_else(String::new)
    };
    foam::parse(open).and_then(|mesh| Usage { up: Some(1), boundaries: &[] }.foam(mesh)).iter().for_each(assert_fit);
}

fn assert_fit(mesh: &ElementMesh) {
    assert!(mesh.cells.iter().all(|cell| cell.volume > 0.0 && cell.centre.iter().all(|x| x.is_finite())));
    assert!(mesh.quality().non_orthogonality.value <= 90.0);
}
