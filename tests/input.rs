//! Input as people write it, through the whole program.

mod common;

use std::fs;

use common::{Job, SMALL_CASE, assert_mentions, repository};
use serde_json::Value;

const SOUNDING: &str = "1000.0 300.0 9.0\n500.0 301.0 8.0 0.0 0.0\n3000.0 310.0 2.0 0.0 0.0\n";
const GRID: &str = "ncols 3\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 2200\n0 100.0 0\n";

/// Asserts exit status 2 with one message that has all the `parts`, before anything is written.
#[track_caller]
fn assert_refused(job: &Job, parts: &[&str]) {
    assert_mentions(&job.error(2), parts);
    assert!(!job.result("").exists(), "a folder is left after {parts:?}");
}

/// UTF-16 with a byte-order mark, CRLF and tabs, under a title.
fn as_saved_on_windows(text: &str) -> Vec<u8> {
    let text = format!("\u{feff}Essai numéro un\n\n{text}\n").replace('\n', "\r\n").replace(" 0", "\t0");
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn files_as_people_save_them_give_the_clean_result() {
    let case = |sounding: &str, grid: &str| {
        let case = SMALL_CASE.replace("theta = 300", &format!("sounding = '{sounding}'"));
        case.replace("spacing = 200", &format!("spacing = 200\nterrain_file = '{grid}'"))
    };
    let clean = Job::text(&case("sounding", "grid")).file("sounding", SOUNDING).file("grid", GRID).ranks(2).run();

    let untidy = case("sondage d’été", "relief\\côte.asc").replace("end = 20", "end = 2.0D+01\nscheme = 'RK3'");
    let untidy = Job::command(&["mes essais/bulle é.toml"])
        .file("mes essais/bulle é.toml", as_saved_on_windows(&untidy))
        .file("mes essais/sondage d’été", [b"! \xe9t\xe9\n", SOUNDING.replace("500.0", "5.0D+02").as_bytes()].concat())
        .file("mes essais/relief/côte.asc", as_saved_on_windows(&GRID.to_uppercase()))
        .output("mes résultats")
        .ranks(2)
        .run();
    assert_eq!(untidy.field("w"), clean.field("w"));
    assert_eq!([untidy.stdout, untidy.stderr].concat().matches("moisture is ignored").count(), 1);
}

#[test]
fn a_mistake_is_printed_once_however_late_it_shows() {
    let mistakes: &[(&str, &[&str])] = &[
        ("stpe = 1", &["line 11", "did you mean `step`"]),
        ("[turbulence]\nmodel = 'smagorinski'", &["line 12", "did you mean `smagorinsky`"]),
        ("[turbulence]\nmodel = 'smagorinsky'\ninitial_k = 1", &["line 13", "no effect"]),
        // Only the ranks at the eastern end meet these.
        ("[tracers]\nsmoke = 'sqrt(6200 - x)'", &["line 12", "not finite", "x = 6300"]),
        ("[boundary]\nbottom.heat_flux = 'log(6200 - x)'", &["boundary.bottom.heat_flux", "not finite"]),
    ];
    for (lines, parts) in mistakes {
        assert_refused(&Job::text(&format!("{SMALL_CASE}{lines}")).ranks(3), parts);
    }
}

#[test]
fn mistakes_that_need_the_mesh_or_the_physics_name_their_key() {
    let mistakes: &[(&[&str], &[&str])] = &[
        (&["mesh.size=[6400, 40000]"], &["mesh.size", "pressure falls to zero"]),
        (&["mesh.spacing=0.001"], &["mesh.spacing", "memory"]),
        (&["mesh.terrain=x/2"], &["mesh.terrain", "mesh.size"]),
        (&["mesh.terrain=1/(x - 200)"], &["mesh.terrain", "finite"]),
        (&["atmosphere.theta=300 - z"], &["atmosphere.theta", "above zero"]),
        (&["initial.theta_perturbation=-400"], &["initial.theta_perturbation"]),
        (&["initial.velocity=[0, log(x - 500)]"], &["initial.velocity", "not finite"]),
        (&["turbulence.model=constant"], &["viscosity"]),
        (&["turbulence.model=constant", "turbulence.dynamic_viscosity=-1"], &["dynamic_viscosity", "negative"]),
        (&["turbulence.kinematic_viscosity=75"], &["turbulence.kinematic_viscosity", "no effect"]),
        (&["numerics.advection=upwind4"], &["numerics.advection", "upwind5"]),
        (&["forcing.spunge.top=500"], &["did you mean `sponge`"]),
        (&["output.probes.far=[9000, 100]"], &["output.probes.far", "outside"]),
    ];
    for (settings, parts) in mistakes {
        assert_refused(&Job::text(SMALL_CASE).sets(settings), parts);
    }
}

#[test]
fn likely_slips_are_mentioned_once_and_the_run_goes_on() {
    let run = Job::text(SMALL_CASE).set("atmosphere.surface_pressure=1000").ranks(2).run();
    assert_eq!([run.stdout, run.stderr].concat().matches("hPa").count(), 1);
}

/// `KEY=DEFAULT` for each of `keys`, from the schema. Closures and forcings fill in their defaults themselves.
fn stated_defaults(schema: &Value, keys: &[&str]) -> Vec<String> {
    let default = |key: &str| &key.split('.').fold(schema, |table, name| &table["properties"][name])["default"];
    keys.iter().map(|key| format!("{key}={}", default(key))).collect()
}

#[track_caller]
fn assert_no_change(job: &Job, settings: &[String]) {
    let explicit = settings.iter().fold(job.output("explicit"), |job, setting| job.set(setting)).run();
    assert_eq!(explicit.field("w"), job.run().field("w"), "{settings:?}");
}

#[test]
fn the_defaults_in_the_schema_are_those_in_use() {
    let schema = serde_json::from_str(&Job::command(&["schema"]).run().stdout).unwrap();
    let keys = [
        "turbulence.prandtl",
        "turbulence.ck",
        "turbulence.ce",
        "turbulence.filter_width",
        "turbulence.stratification",
        "turbulence.initial_k",
        "forcing.sponge.timescale",
        "numerics.scalar_advection",
    ];
    let small = || Job::text(SMALL_CASE).sets(&["mesh.spacing=[400, 200]", "time.max_step=4"]);
    let les = small().sets(&["turbulence.model=k-equation", "forcing.sponge.top=1000"]);
    assert_no_change(&les, &stated_defaults(&schema, &keys));
    let constant = small().sets(&["turbulence.model=constant", "turbulence.kinematic_viscosity=75"]);
    assert_no_change(&constant, &stated_defaults(&schema, &keys[..1]));
}

#[test]
fn the_manuals_defaults_by_scheme_are_those_in_use() {
    let manual = fs::read_to_string(repository("docs/case.md")).unwrap().replace('`', "");
    let table = manual.split_once("### Defaults by scheme\n\n").unwrap().1.lines().take_while(|row| !row.is_empty());
    let rows: Vec<Vec<&str>> = table.map(|row| row.trim_matches('|').split('|').map(str::trim).collect()).collect();
    assert_eq!((rows.len(), rows[0].len()), (5, 3));
    for column in 1..3 {
        // The wind is strong enough for the Courant number to set the step.
        let job = Job::text(SMALL_CASE).sets(&["mesh.periodic=x", "atmosphere.wind=[80, 0]"]);
        let settings = rows[2..].iter().map(|row| format!("{}={}", row[0], row[column]));
        assert_no_change(&job.set(format!("time.scheme={}", rows[0][column])), &Vec::from_iter(settings));
    }
}
