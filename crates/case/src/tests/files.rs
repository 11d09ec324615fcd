//! Soundings and height grids.

use gea_geo::EsriGrid;
use gea_mesh::{HeightGrid, Terrain};
use gea_physics::settings::{Level, Sounding};
use proptest::prelude::*;

use super::*;

const SOUNDING: &str = "1000.0 300.0 0.0\n100.0 301.0 0.0 5.0 -1.0\n900.0 305.0 0.0 8.0 -2.0\n";
const GRID: &str = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 500\nNODATA_value -9999\n10 20 30\n40 50 60\n";

fn parse_grid(text: &str) -> std::result::Result<HeightGrid, String> {
    EsriGrid::parse(text).map(|grid| HeightGrid::new(grid.corner, grid.spacing, grid.counts, grid.values))
}

/// Loads the smallest case with a file that holds `content` under `key`.
fn load_with(key: &str, content: &str, overrides: &[&str]) -> Result<Loaded> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("données 1.txt"), content).unwrap();
    load_in(folder.path(), SMALLEST, &[&[&*format!("{key}=données 1.txt")], overrides].concat())
}

#[test]
fn a_sounding_starts_at_the_ground() {
    let sounding = Sounding::parse(SOUNDING).unwrap();
    assert_eq!((sounding.surface_pressure, sounding.levels.len()), (1e5, 3));
    assert_eq!(sounding.levels[0], Level { z: 0.0, theta: 300.0, vapour: 0.0, u: 5.0, v: -1.0 });
    let from_zero = Sounding::parse(&SOUNDING.replace("\n100.0", "\n0")).unwrap();
    assert_eq!((from_zero.levels.len(), from_zero.levels[0].theta), (2, 301.0));
}

#[test]
fn other_spellings_give_the_clean_sounding() {
    let spellings = [
        (" ", "\t"),
        (" ", ","),
        (" ", ", "),
        (" ", ";"),
        ("\n", "  ! note\n\n,,,\n"),
        ("1000.0", "Norman, 12 UTC on 3 May 1999\n1.0D+03"),
        ("1000.0", "2024-05-03\n1000.0"),
        ("\n100.0", "\nz theta qv u v\n1d2"),
        ("-", "−"),
    ];
    for (old, new) in spellings {
        assert_eq!(Sounding::parse(&SOUNDING.replace(old, new)), Sounding::parse(SOUNDING), "{new}");
    }
}

#[test]
fn a_doubtful_sounding_is_refused_with_its_line() {
    let faults = [
        ("1000.0 300.0 0.0", "0 3 -9 288 0.0025 97200", "line 1", "single-column"),
        ("1000.0 300.0 0.0\n", "", "line 1", "surface pressure (hPa)"),
        ("1000.0", "100000", "line 1", "hPa"),
        (".", ",", "line 1", "decimal point"),
        ("\n100.0", "\n1OO.0", "line 2", "`1OO.0`"),
        ("\n100.0", "\n-5", "line 2", "below the surface"),
        ("301.0 0.0 5.0 -1.0", "NA NA NA NA", "line 2", "`NA`"),
        ("100.0 301.0 0.0 5.0 -1.0", "100.0", "line 2", "5 are expected"),
        ("900.0", "100.0", "line 3", "must rise"),
        ("305.0", "NaN", "line 3", "finite"),
        ("305.0", "-999", "line 3", "kelvin"),
        ("8.0", "-999", "line 3", "missing data"),
        (" -2.0\n", "", "line 3", "4 numbers"),
    ];
    for (old, new, line, cause) in faults {
        assert_mentions(&Sounding::parse(&SOUNDING.replace(old, new)).unwrap_err(), &[line, cause]);
    }
    assert_mentions(&Sounding::parse("1000 300 0").unwrap_err(), &["no row"]);
    assert_mentions(&Sounding::parse("").unwrap_err(), &["no header"]);
}

#[test]
fn a_sounding_must_reach_the_top_and_its_moisture_is_mentioned_once() {
    let key = "atmosphere.sounding";
    assert_refused(load_with(key, SOUNDING, &["mesh.size=[1000, 1000]"]), &["900 m", "1000 m", "mesh.size"]);
    assert!(load_with(key, SOUNDING, &["mesh.size=[1000, 900]", "mesh.periodic=x"]).unwrap().warnings.is_empty());
    let moist = load_with(key, &SOUNDING.replace(" 0.0", " 12.0"), &["mesh.periodic=x"]).unwrap();
    assert_eq!(moist.warnings.len(), 1);
    assert_mentions(&moist.warnings[0], &["moisture is ignored"]);
}

#[test]
fn the_resolved_case_names_the_copies_of_its_files() {
    for (key, content) in [("atmosphere.sounding", SOUNDING), ("mesh.terrain_file", GRID), ("mesh.file", "")] {
        let loaded = load_with(key, content, &[]).unwrap();
        let [(copy, source)] = &loaded.inputs[..] else { panic!("not one input") };
        assert!(source.ends_with("données 1.txt"));
        let results = tempfile::tempdir().unwrap();
        std::fs::write(results.path().join(copy), content).unwrap();
        assert_eq!(load_in(results.path(), &loaded.resolved, &[]).unwrap().resolved, loaded.resolved);
    }
}

#[test]
fn other_spellings_give_the_clean_grid() {
    let spellings = [
        ("", ""),
        ("xllcorner 0\nyllcorner 0", "XLLCENTER 250\nyllcentre 2.5D2"),
        ("cellsize 500", "dx 500\ndy 500"),
        ("NODATA_value -9999\n", ""),
        ("-9999", "nan"),
        ("ncols", "A small hill\n\nNCOLS"),
        ("20 30\n40 50 ", "20\n30\n40 50\n"),
        (" ", "\t"),
        (" ", ","),
    ];
    for (old, new) in spellings {
        let grid = parse_grid(&GRID.replace(old, new)).unwrap();
        let heights = [(250.0, 750.0), (500.0, 500.0), (1500.0, 0.0)].map(|(x, y)| grid.height(x, y));
        assert_eq!(heights, [Ok(10.0), Ok(30.0), Ok(60.0)], "{new}");
    }
}

#[test]
fn a_doubtful_grid_is_refused() {
    let faults = [
        ("ncols 3", "ncols 2.5", "whole number"),
        ("nrows 2", "nrows 1e18", "holds 6 heights"),
        ("ncols 3\nnrows 2", "ncols 1e300\nnrows 1e300", "holds 6 heights"),
        ("ncols 3\nnrows 2", "ncols 2\nnrows 3", "swapped"),
        ("nrows 2", "nrows 2\nnrows 2", "twice"),
        ("cellsize", "cellsise", "did you mean `cellsize`"),
        ("cellsize 500", "cellsize -500", "positive"),
        ("yllcorner 0\n", "", "yllcorner"),
        ("yllcorner 0", "yllcorner 0\nyllcenter 0", "both"),
        (" 60\n", "", "line 8"),
        ("40 50 60\n", "", "cut off"),
        ("50 60", "50,5 60", "decimal point"),
    ];
    for (old, new, cause) in faults {
        assert_mentions(&parse_grid(&GRID.replace(old, new)).unwrap_err(), &[cause]);
    }
}

#[test]
fn a_grid_must_have_data_under_the_whole_box() {
    let key = "mesh.terrain_file";
    assert_refused(load_with(key, GRID, &["mesh.size=[1600, 500]"]), &[key, "x = 0 to 1500", "mesh.origin"]);
    assert_refused(load_with(key, GRID, &["mesh.size=[1000, 1100, 500]"]), &[key, "y = 0 to 1000"]);
    assert_refused(load_with(key, &GRID.replace("40", "-32768"), &[]), &["row 2, column 1", "NODATA"]);
    let holed = GRID.replace("30", "-9999");
    assert_refused(load_with(key, &holed, &[]), &["row 1, column 3", "NODATA"]);
    assert!(load_with(key, &holed, &["mesh.size=[750, 500]", "mesh.spacing=250"]).is_ok());
}

#[test]
fn a_2d_box_cuts_the_grid_through_its_middle() {
    let case = load_with("mesh.terrain_file", &GRID.replace("yllcorner 0", "yllcorner 5e6"), &[]).unwrap().case;
    let Some(Terrain::Grid(grid)) = &box_of(&case).terrain else { panic!("no grid") };
    assert_eq!(grid.value.height(750.0, 0.0), Ok(35.0));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_written_sounding_is_read_back(
        rows in prop::collection::vec((0.1..500.0, 200.0..900.0, -90.0..90.0, -90.0..90.0), 1..20),
        gap in "[ \t]{1,3}|,|; ?",
        exponent in "[eEdD]",
    ) {
        let (mut text, mut levels, mut z) = ("1000 300 0\n".to_owned(), Vec::new(), 0.0);
        for (rise, theta, u, v) in rows {
            z += rise;
            levels.push(Level { z, theta, vapour: 0.0, u, v });
            let fields = [z, theta, 0.0, u, v].map(|value| format!("{value:e}").replace('e', &exponent));
            text += &(fields.join(&gap) + "\n");
        }
        prop_assert_eq!(&Sounding::parse(&text).unwrap().levels[1..], levels);
    }

    #[test]
    fn a_damaged_sounding_is_refused_or_sound(at in 0..SOUNDING.len(), inserted in "[-,.\n 0-9e]{0,3}") {
        let text = format!("{}{inserted}{}", &SOUNDING[..at], &SOUNDING[at + 1..]);
        if let Ok(Sounding { levels, .. }) = Sounding::parse(&text) {
            prop_assert!(levels[0].z == 0.0 && levels.is_sorted_by(|a, b| a.z < b.z));
            prop_assert!(levels.iter().all(|level| level.theta > 0.0 && level.theta.is_finite()));
        }
    }

    #[test]
    fn a_grid_reproduces_a_bilinear_surface(columns in 2..8_u32, rows in 2..8_u32, s in 0.0..1.0, t in 0.0..1.0) {
        let surface = |x: f64, y: f64| 7.0 + 2.0 * x - 3.0 * y + 0.5 * x * y;
        let mut text = format!("ncols {columns}\nnrows {rows}\nxllcenter 0\nyllcenter 0\ncellsize 1\n");
        for row in (0..rows).rev() {
            text.extend((0..columns).map(|column| format!("{} ", surface(column.into(), row.into()))));
            text.push('\n');
        }
        let (x, y) = (s * f64::from(columns - 1), t * f64::from(rows - 1));
        prop_assert!((parse_grid(&text).unwrap().height(x, y).unwrap() - surface(x, y)).abs() < 1e-12);
    }
}
