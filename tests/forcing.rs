//! Boundaries, forcings and backgrounds, against closed forms, under both schemes.

mod common;

use std::f64::consts::PI;

use common::{Job, Run};

/// One column of 32 layers, periodic in x and y.
const COLUMN: &str = "[mesh]\nsize = [100, 100, 320]\ncells = [1, 1, 32]\nperiodic = ['x', 'y']\n[atmosphere]\ntheta = 300\n[time]\nend = 1000\nstep = 1";

fn each_scheme(case: &str, settings: &[&str], check: impl Fn(&Run)) {
    for scheme in ["time.scheme=rk3", "time.scheme=piso"] {
        check(&Job::text(case).sets(settings).set(scheme).run());
    }
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value} is not {expected} ± {tolerance}");
}

#[test]
fn coriolis_turns_the_ageostrophic_wind_clockwise() {
    each_scheme(
        COLUMN,
        &["forcing.coriolis={parameter=1e-3, geostrophic_wind=[10, 0]}", "atmosphere.wind=[12, 0, 0]"],
        |run| {
            assert_near(run.number("max.u"), 10.0 + 2.0 * 1f64.cos(), 2e-3);
            assert_near(run.number("max.v"), -2.0 * 1f64.sin(), 2e-3);
        },
    );
}

#[test]
fn a_sponge_relaxes_its_own_layer_alone() {
    each_scheme(COLUMN, &["forcing.sponge={top=100, timescale=500}", "initial.velocity=[1, 0, 0]"], |run| {
        let (u, s) = (run.field("u"), 0.95);
        assert_near(u[31], f64::exp(-2.0 * s * s * (3.0 - 2.0 * s)), 1e-3);
        assert_near(u[10], 1.0, 1e-6);
    });
}

#[test]
fn shear_between_no_slip_walls_decays_at_the_viscous_rate() {
    let walls = [
        "boundary={bottom='no-slip', top='no-slip'}",
        "initial.velocity=['sin(pi*z/320)', 0, 0]",
        "turbulence={model='constant', kinematic_viscosity=10}",
    ];
    each_scheme(COLUMN, &walls, |run| {
        assert_near(run.number("max.u"), f64::exp(-10.0 * (PI / 320.0).powi(2) * 1000.0), 2e-3)
    });
}

#[test]
fn a_rough_wall_drags_by_the_log_law() {
    each_scheme(
        COLUMN,
        &[
            "boundary.bottom={type='rough', roughness=0.05}",
            "atmosphere.wind=[3, 4, 0]",
            "time.end=100",
            "time.step=0.1",
        ],
        |run| {
            // Without viscosity the lowest cell alone slows, by dU/dt = -(κ U / ln(z/z₀))² / Δz.
            let speed = 1.0 / (1.0 / 5.0 + (0.4 / 100f64.ln()).powi(2) * 100.0 / 10.0);
            assert_near(run.number("min.u"), 0.6 * speed, 2e-3);
            assert_near(run.number("min.v"), 0.8 * speed, 2e-3);
        },
    );
}

#[test]
fn a_heated_wall_adds_its_flux_to_the_energy() {
    let heated = ["boundary.bottom={heat_flux=0.1}", "turbulence={model='constant', kinematic_viscosity=10}"];
    let supplied = 1e5 / (287.0 * 300.0) * 1002.5 * 0.1 * 100.0 * 100.0 * 1000.0;
    each_scheme(COLUMN, &heated, |run| {
        let (first, last) = run.first_and_last_totals();
        assert_near((last.energy - first.energy) / supplied, 1.0, 2e-3);
    });
}

#[test]
fn the_budget_of_a_boundary_layer_closes_with_its_sources() {
    let run =
        Job::shipped("convective_boundary_layer").sets(&["mesh.cells=[12, 12, 24]", "time.end=900"]).ranks(2).run();
    let energy = run.series("energy");
    assert!(energy[energy.len() - 1] / energy[0] > 1.0 + 1e-4);
    assert_near(run.number("energy_drift"), 0.0, 1e-14);
    run.assert_totals_match_fields();
    run.assert_fields_keep_mass();
}

#[test]
fn a_tracer_crosses_an_open_channel_and_leaves() {
    let channel = "[mesh]\nsize = [8000, 1000]\nspacing = 100\n[atmosphere]\ntheta = 300\nbrunt_vaisala = 0.01\nwind = [10, 0]\n\
        [boundary]\nwest = 'inflow'\neast = 'outflow'\n[tracers]\nsmoke = 'exp(-((x - 2000)/500)^2)'\n[time]\nend = 900\n[output]\ninterval = 300";
    each_scheme(channel, &[], |run| {
        let (smoke, x) = (&run.field_at(1, "smoke")[..80], run.field("x"));
        assert_near(
            smoke.iter().zip(&x).map(|(smoke, x)| smoke * x).sum::<f64>() / smoke.iter().sum::<f64>(),
            5000.0,
            10.0,
        );
        assert_near(run.number("max.smoke"), 0.0, 1e-4);
        assert!(run.field("u").iter().all(|u| (u - 10.0).abs() < 1e-9));
    });
    let hilly = Job::shipped("tracer_channel").sets(&["time.end=600", "turbulence.model=smagorinsky"]).ranks(3).run();
    assert_near(hilly.number("mass_drift"), 0.0, 1e-14);
    assert_near(hilly.number("energy_drift"), 0.0, 1e-14);
    hilly.assert_totals_match_fields();
}

#[test]
fn a_sounding_gives_the_hydrostatic_pressure_of_its_theta() {
    let job = Job::text(COLUMN).file("sounding", "950 290 0\n0 290 0 1 2\n400 294 0 5 2\n");
    let run = job.sets(&["atmosphere={sounding='sounding'}", "time.end=1"]).run();
    let kappa = 287.0 / 1002.5;
    let exner = 0.95f64.powf(kappa) - 9.81 / 1002.5 / 0.01 * (293.15f64 / 290.0).ln();
    assert_near(run.field("p")[31], 1e5 * exner.powf(1.0 / kappa), 1e-6);
    assert_near(run.field("theta")[31], 293.15, 1e-10);
    assert_near(run.field("u")[31], 4.15, 1e-10);
}
