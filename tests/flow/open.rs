//! The open boundary, which lets waves and air out and the background in.

use crate::common::{Job, Run, largest_difference};
use crate::support::*;

const CHANNEL: &str = r#"
[mesh]
size = [4000, 1000]
spacing = 100
[boundary]
west = "open"
east = "open"
[time]
end = 900
"#;

const OPEN_BOX: [&str; 2] = [
    "mesh={size=[2000, 2000, 1000], cells=[12, 12, 6]}",
    "boundary={west='open', east='open', south='open', north='open'}",
];

/// Checks each scheme, on any ranks. The budget of energy closes only under `rk3`.
#[track_caller]
fn each_scheme(job: &Job, check: impl Fn(&Job, &Run)) {
    for scheme in SCHEMES {
        let job = job.set(scheme);
        let run = on_any_ranks(&job);
        check(&job, &run);
        assert_below("mass_drift", run.number("mass_drift").abs(), 1e-12);
        run.assert_totals_match_fields();
        if scheme != PISO {
            assert_budgets_close(&run);
        }
    }
}

/// A packet of the gravest mode, 20 km long, which splits into two that travel at 11 m/s.
const PACKET: &str = r#"
[mesh]
origin = [-40000, 0]
size = [80000, 5000]
spacing = [1000, 500]
[atmosphere]
brunt_vaisala = 0.01
[variables]
mode = 1
[initial]
theta_perturbation = "0.01 * sin(mode*pi*z/5000) * cos(mode*2*pi*x/20000) * exp(-(x/10000)^2)"
[boundary]
west = "open"
east = "open"
[time]
end = 9000
[output]
interval = 750
"#;

/// So wide that no gravity wave comes round in the time.
const WIDE: [&str; 3] = ["mesh.origin=[-140000, 0]", "mesh.size=[280000, 5000]", "mesh.periodic=['x']"];

/// What comes back is the difference from a larger domain. At all times it is under a tenth of the waves that leave,
/// whose amplitude is the greatest that the larger domain has beyond the smaller.
#[track_caller]
fn assert_packet_leaves(job: &Job, schemes: &[&str], names: &[&str]) {
    for job in schemes.iter().map(|scheme| job.set(scheme)) {
        let small = &on_any_ranks(&job);
        let large = run(&job.sets(&WIDE).set("boundary={}"));
        let corner = *centres(small).last().unwrap();
        let beyond = sampled(&large, |[x, _, z]| (x.abs() - corner[0]).max(z - corner[2]));
        for name in names {
            let (mut reflected, mut amplitude) = (0f64, 0f64);
            for snapshot in 0..small.snapshots().len() {
                let field = large.field_at(snapshot, name);
                let part = |inside| field.iter().zip(&beyond).filter(move |it| (*it.1 < 1.0) == inside).map(|it| *it.0);
                reflected =
                    reflected.max(largest_difference(&small.field_at(snapshot, name), &Vec::from_iter(part(true))));
                amplitude = amplitude.max(largest(part(false)));
            }
            assert_below(&format!("the reflection of {name}"), reflected / amplitude, 0.1);
        }
    }
}

#[test]
fn a_gravity_wave_packet_leaves_calm_air() {
    assert_packet_leaves(&Job::text(PACKET), &SCHEMES, &["w", "theta_perturbation"]);
}

/// w is left out: the cells next to the inflow have short waves of up to a fifth of its amplitude.
#[test]
fn a_gravity_wave_packet_leaves_with_the_wind_and_against_it() {
    assert_packet_leaves(&Job::text(PACKET).set("atmosphere.wind=[-5, 0]"), &SCHEMES[..1], &["theta_perturbation"]);
}

#[test]
fn a_slower_gravity_wave_packet_leaves_too() {
    assert_packet_leaves(
        &Job::text(PACKET).sets(&["variables.mode=2", "time.end=12000"]),
        &SCHEMES[..1],
        &["theta_perturbation"],
    );
}

/// The pulse splits into two of 0.5 m/s. At the end, an echo of either would be 1 km or more inside.
#[track_caller]
fn assert_sound_leaves(settings: &[&str]) {
    let job = Job::text(CHANNEL).set("time={end=9, step=0.025}").sets(settings);
    each_scheme(&job, |_, run| {
        assert_below("the echo", largest([run.field("u"), run.field("w")].concat()), 0.1 * 0.5);
    });
}

#[test]
fn a_sound_pulse_leaves_through_the_sides() {
    assert_sound_leaves(&["mesh.spacing=[40, 250]", "initial.velocity=['exp(-((x - 2000)/400)^2)', 0]"]);
}

/// The half that goes down comes back from the ground, and leaves as well.
#[test]
fn a_sound_pulse_leaves_through_the_top() {
    assert_sound_leaves(&[
        "mesh={size=[400, 3000], cells=[4, 75]}",
        "boundary={top='open'}",
        "initial.velocity=[0, 'exp(-((z - 1500)/400)^2)']",
        "time.end=16",
    ]);
}

/// The background is an exact solution, so only round-off may change it.
#[track_caller]
fn assert_unchanged(settings: &[&str]) {
    each_scheme(&Job::text(CHANNEL).set("atmosphere.brunt_vaisala=0.01").sets(settings), |_, run| {
        for name in components(run).into_iter().map(|(_, name)| name).chain(["theta"]) {
            assert_below(
                &format!("the change in {name}"),
                largest_difference(&run.field(name), &run.field_at(0, name)),
                1e-8,
            );
        }
    });
}

#[test]
fn rest_stays_rest_between_open_boundaries() {
    assert_unchanged(&["boundary.top=open", "mesh.terrain='x/20'", "mesh.stretch=3"]);
}

#[test]
fn a_uniform_wind_passes_unchanged_in_either_direction() {
    assert_unchanged(&["atmosphere.wind=[10, 0]"]);
    assert_unchanged(&["atmosphere.wind=[-20, 0]", "boundary.top=open"]);
}

#[test]
fn a_wind_that_reverses_with_height_passes_unchanged() {
    assert_unchanged(&["atmosphere.wind=['(z - 400) / 100', 0]"]);
}

#[test]
fn an_oblique_sheared_wind_passes_unchanged() {
    assert_unchanged(&[&OPEN_BOX[..], &["atmosphere.wind=['-5 - z/200', 7, 0]"]].concat());
}

/// Rest with nothing to disturb it would hide a boundary that feeds what reaches it.
#[test]
fn noise_does_not_grow_between_open_boundaries() {
    let noisy = ["boundary.top=open", "atmosphere.brunt_vaisala=0.01", "initial.velocity_noise=1e-3", "time.end=3600"];
    each_scheme(&Job::text(CHANNEL).sets(&noisy), |_, run| {
        assert_below("the gain in the noise's energy", kinetic_energy_kept(run, [0.0; 3]), 1.0);
    });
}

/// The wind crosses the domain more than twice. It must leave under 2% of the `warmth` and of the tracer, and of itself
/// under 2% as eddies.
#[track_caller]
fn assert_flushed(settings: &[&str], warmth: &str, wind: Point) {
    let job = Job::text(CHANNEL).sets(settings).set(format!("initial.theta_perturbation='{warmth}'"));
    let job = job.set("variables.blob='exp(-((x - 1000)^2 + (z - 400)^2) / 250^2) * if(y, exp(-(y/250 - 4)^2), 1)'");
    // The centred advection of `piso` would send ripples upstream from any outlet.
    each_scheme(&job.sets(&["tracers.smoke='blob'", "numerics.advection=upwind5"]), |_, run| {
        for name in ["theta_perturbation", "smoke"] {
            assert_field(run, name, 0.02 * largest(run.field_at(0, name)), |_| 0.0);
        }
        for (axis, name) in components(run) {
            assert_field(run, name, 0.02 * largest(wind), |_| wind[axis]);
        }
    });
}

#[test]
fn the_wind_carries_a_thermal_and_a_tracer_out() {
    assert_flushed(&["atmosphere.wind=[10, 0]"], "blob", [10.0, 0.0, 0.0]);
}

#[test]
fn an_oblique_wind_carries_a_thermal_and_a_tracer_out_at_a_corner() {
    assert_flushed(&[&OPEN_BOX[..], &["atmosphere.wind=[6, -6, 0]"]].concat(), "blob", [6.0, -6.0, 0.0]);
}

#[test]
fn the_background_comes_in_and_replaces_warmer_air() {
    assert_flushed(&["atmosphere.wind=[-12, 0]"], "0.2", [-12.0, 0.0, 0.0]);
}

/// Under a lid all the heat would stay; an open top yields slowly, and lets over a quarter out in this time.
/// The thermal's buoyancy can give it √(2 g H θ′/θ) = 11 m/s at the most.
#[test]
fn a_thermal_pushes_out_through_the_top() {
    let rising = [
        "mesh={size=[2000, 1000], spacing=50}",
        "boundary.top=open",
        "initial.theta_perturbation='2 * exp(-((x - 1000)^2 + (z - 400)^2) / 200^2)'",
    ];
    for scheme in SCHEMES {
        for run in on_one_and_three_ranks(&Job::text(CHANNEL).sets(&rising).set(scheme)) {
            let [before, after] = [0, 1].map(|snapshot| heat(&run, snapshot).iter().sum::<f64>());
            assert_below("the share of the heat that is left", (after / before).abs(), 0.75);
            assert_below("the speed", fastest(&run).max(strongest_w(&run)), 11.0);
        }
    }
}

#[test]
fn noise_does_not_grow_between_open_sides_in_a_strong_sponge() {
    let damped = [
        "mesh={size=[216, 274], cells=[26, 33]}",
        "atmosphere.brunt_vaisala=0.02",
        "initial.velocity_noise=1e-3",
        "forcing.sponge={sides=32, top=110, timescale=13}",
        "time.end=4000",
    ];
    let run = run(&Job::text(CHANNEL).sets(&damped));
    assert_below("the gain in the noise's energy", kinetic_energy_kept(&run, [0.0; 3]), 1.0);
}
