//! On a generated mesh, any number of ranks gives the same bits, and so does a restart on other ranks.

mod common;
mod restarts;

use common::Job;
use restarts::assert_identical;

const BASE: &str = r#"
[mesh]
size = [3800, 2600, 3000]
cells = [19, 13, 20]
[atmosphere]
theta = "300 + 0.003 * z"
wind = [6, 2, 0]
[initial]
theta_perturbation = "4 * exp(-((x - 1500)^2 + (y - 1200)^2 + (z - 700)^2) / 600^2)"
velocity_noise = 0.5
[turbulence]
model = "smagorinsky"
stratification = true
[time]
end = 40
[output]
interval = 20
"#;

const HILL: &str = "mesh.terrain=300 * sin(pi*x/3800)^2 * sin(pi*y/2600)^2";
const PERIODIC: &str = "mesh.periodic=['x', 'y']";
const PISO: &str = "time.scheme=piso";

/// One rank against two runs that change ranks halfway. The first has whole columns, and the second so few that they
/// are cut into segments.
#[track_caller]
fn assert_same_on_any_ranks(settings: &[&str]) {
    for (cells, before, after) in [("[19, 13, 20]", 5, 2), ("[5, 3, 20]", 3, 7)] {
        let job = Job::text(BASE).sets(settings).set(format!("mesh.cells={cells}"));
        job.set("time.end=20").ranks(before).run();
        assert_identical(&job.restart().ranks(after).run(), &job.output("alone").run());
    }
}

#[test]
fn a_forced_box_with_tracers() {
    assert_same_on_any_ranks(&[
        PERIODIC,
        "boundary.bottom={type='rough', roughness=0.1, heat_flux=0.2}",
        "tracers={smoke='exp(-z/500)', dye='if(x < 900, 1, 0)'}",
        "forcing={coriolis={parameter=1e-4}, sponge={top=600}, subsidence={velocity='-1e-5 * z'}}",
        "forcing.nudging={timescale=300, theta='301 + 0.003 * z', u=5, smoke=0.5}",
    ]);
}

#[test]
fn stretched_terrain_with_implicit_mixing() {
    assert_same_on_any_ranks(&[
        PERIODIC,
        HILL,
        "mesh.stretch=100",
        "turbulence={model='k-equation', initial_k=1}",
        "boundary.bottom={type='rough', roughness=0.1, theta=298}",
    ]);
}

#[test]
fn rain_over_terrain_with_open_sides() {
    assert_same_on_any_ranks(&[
        HILL,
        "atmosphere.relative_humidity=0.98",
        "initial.vapour_perturbation=0.004 * exp(-((z - 1000)/400)^2)",
        "moisture={model='kessler', autoconversion_threshold=1e-5, autoconversion_rate=0.05}",
        "boundary={west='open', east='open', south='open', north='open', bottom={moisture_flux=1e-4}}",
    ]);
}

#[test]
fn a_turbulent_inflow_and_an_outflow() {
    let sides = "boundary={west={type='inflow', turbulence=0.5, eddy_size=500}, east='outflow', bottom='no-slip'}";
    assert_same_on_any_ranks(&["mesh.periodic=['y']", sides, "tracers.smoke=exp(-z/500)"]);
}

#[test]
fn piso_in_a_box() {
    assert_same_on_any_ranks(&[
        PISO,
        PERIODIC,
        "time.max_step=2",
        "numerics.correctors=2",
        "turbulence.model=k-equation",
    ]);
}

#[test]
fn piso_over_terrain_with_open_sides() {
    assert_same_on_any_ranks(&[
        PISO,
        HILL,
        "time.max_step=2",
        "mesh.periodic=['y']",
        "boundary={west='open', east='open'}",
    ]);
}

#[test]
fn probes_lines_profiles_and_statistics_of_a_cloud() {
    assert_same_on_any_ranks(&[
        PERIODIC,
        HILL,
        "atmosphere.relative_humidity=0.98",
        "initial.vapour_perturbation=0.004 * exp(-((z - 1000)/400)^2)",
        "moisture.model=saturation",
        "boundary.bottom={type='rough', roughness=0.1, heat_flux=0.2}",
        "output.probes={mast=[1900, 1300, 900]}",
        "output.lines={across={from=[0, 0, 600], to=[3800, 2600, 2000]}}",
        "output.profiles={start=0, every=1}",
        "output.statistics={window=20, every=1}",
    ]);
}
