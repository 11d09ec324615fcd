//! Rest and uniform winds, in which nothing feeds a disturbance.

use crate::common::Run;
use crate::support::*;

/// The noise is all kinetic at first, so its kinetic energy can never be greater.
#[track_caller]
pub fn quiet(name: &str, settings: &[&str], wind: Point) -> Run {
    let run = on_any_ranks(&case(name, settings));
    assert_below("the gain in the noise's energy", kinetic_energy_kept(&run, wind), 1.0);
    run
}

#[test]
fn noise_does_not_grow_in_a_jet() {
    quiet("jet", &[], [80.0, 0.0, 0.0]);
}

const SMALL_JET: &str = "mesh.size=[1600, 1600]";

#[test]
fn noise_does_not_grow_at_half_the_speed_of_sound() {
    quiet("jet", &[SMALL_JET, "atmosphere.wind=[170, 0]", "time.end=600"], [170.0, 0.0, 0.0]);
}

#[test]
fn noise_does_not_grow_in_an_easterly_jet_at_a_lower_courant_number() {
    quiet("jet", &[SMALL_JET, "atmosphere.wind=[-100, 0]", "time.cfl=0.4", "time.end=450"], [-100.0, 0.0, 0.0]);
}

#[test]
fn noise_does_not_grow_in_an_oblique_stratified_jet() {
    let oblique = [
        "mesh={size=[1000, 1000, 400], cells=[10, 10, 8], periodic=['x', 'y']}",
        "atmosphere={brunt_vaisala=0.02, wind=[-90, 140, 0]}",
        "time.end=400",
    ];
    quiet("jet", &oblique, [-90.0, 140.0, 0.0]);
}

#[test]
fn noise_does_not_grow_in_a_jet_under_piso() {
    quiet("jet", &[SMALL_JET, PISO, "time.end=600"], [80.0, 0.0, 0.0]);
}

#[test]
fn noise_does_not_grow_in_a_deep_atmosphere_under_piso() {
    quiet("piso_tall", &[], [0.0; 3]);
}

#[test]
fn noise_does_not_grow_in_a_deep_isothermal_atmosphere_under_either_scheme() {
    let isothermal = ["mesh={size=[24000, 50000], cells=[12, 25]}", "atmosphere={theta=250, brunt_vaisala=0.0196}"];
    for scheme in SCHEMES {
        quiet("piso_tall", &[&isothermal[..], &[scheme, "time.end=20000"]].concat(), [0.0; 3]);
    }
}

#[test]
fn noise_does_not_grow_in_a_deep_box_under_piso() {
    let solid = ["mesh.size=[12000, 12000, 30000]", "mesh.spacing=2000", PERIODIC_IN_X_AND_Y, "time.end=30000"];
    quiet("piso_tall", &solid, [0.0; 3]);
}

/// The wind allows 4800 s, and N = 0.002/s some hundreds. The acoustic cut-off, which would allow 17 s, must not count.
#[test]
fn cells_of_forty_kilometres_take_long_steps() {
    let coarse = ["mesh={size=[640000, 10000], cells=[16, 20], periodic=['x']}", "time.end=86400"];
    for air in ["atmosphere={wind=[10, 0]}", "atmosphere={wind=[10, 0], brunt_vaisala=0.002}"] {
        let run = quiet("jet", &[&coarse[..], &[air]].concat(), [10.0, 0.0, 0.0]);
        assert_below("the number of steps", run.number("steps"), 86400.0 / 100.0);
    }
}

/// The block goes round 70 times.
#[test]
fn a_tracer_does_not_grow_under_any_advection_scheme() {
    let carried =
        ["mesh={size=[2200, 400], cells=[22, 4], periodic=['x']}", "time.end=1925", "tracers.block='x < 900'"];
    for scheme in ["linear", "cubic", "upwind3", "upwind5", "bounded"] {
        let run = run(&case("jet", &carried).set(format!("numerics.scalar_advection={scheme}")));
        let squares = |snapshot| run.field_at(snapshot, "block").iter().map(|value| value * value).sum::<f64>();
        assert_below("the gain in the tracer's mean square", squares(1) / squares(0), 1.0);
    }
}
