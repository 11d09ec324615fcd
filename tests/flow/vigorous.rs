//! Strong flows at the default step: very hot and very cold air, vortices, and eddies at an outflow.

use crate::common::Job;
use crate::support::*;

/// The thermal moves by more than its radius, the way that it should. Its θ′ keeps its range and its sum to a few
/// per cent, which is what the heat of the dissipated motion can come to.
#[track_caller]
fn assert_thermal_moves(job: &Job, amplitude: f64) {
    for run in on_one_and_three_ranks(job) {
        let heights = sampled(&run, |[_, _, z]| z);
        let [before, after] = [0, 1].map(|snapshot| {
            let heat = heat(&run, snapshot);
            let sum: f64 = heat.iter().sum();
            (sum, heat.iter().zip(&heights).map(|(heat, z)| heat * z).sum::<f64>() / sum)
        });
        assert_between("the distance travelled", &[(after.1 - before.1) * amplitude.signum()], [400.0, 3000.0]);
        assert_below("the change in the sum of ρθ′", (after.0 / before.0 - 1.0).abs(), 0.05);
        assert_budgets_close(&run);
        run.assert_fields_keep_mass_and_energy();
        assert_no_new_extreme(&run, amplitude, 0.03);
    }
}

/// On a coarser mesh. A cold one starts high.
fn thermal(amplitude: f64) -> Job {
    let height = if amplitude > 0.0 { 1000 } else { 3000 };
    let shape = format!("exp(-((x - 2000)^2 + y^2 + (z - {height})^2) / 400^2)");
    case("hot", &["mesh.spacing=80", "time.end=60"]).set(format!("initial.theta_perturbation='{amplitude} * {shape}'"))
}

#[test]
fn a_thermal_as_hot_as_a_fires_rises() {
    assert_thermal_moves(&case("hot", &[]), 300.0);
}

#[test]
fn thermals_from_100_to_500_kelvin_rise() {
    for amplitude in [100.0, 500.0] {
        assert_thermal_moves(&thermal(amplitude), amplitude);
    }
}

#[test]
fn air_as_cold_as_a_spills_falls() {
    for amplitude in [-120.0, -130.0] {
        assert_thermal_moves(&thermal(amplitude), amplitude);
    }
}

#[test]
fn a_hot_sphere_rises_under_smagorinskys_model() {
    let quarter = "mesh={origin=[2000, 0, 0], size=[1200, 1200, 4000], spacing=100}";
    assert_thermal_moves(&thermal(500.0).sets(&[quarter, "turbulence.model=smagorinsky", "time.end=40"]), 500.0);
}

#[track_caller]
fn assert_vortices_last(settings: &[&str], wind: f64) {
    let kept = kinetic_energy_kept(&on_any_ranks(&case("vortices", settings)), [wind, 0.0, 0.0]);
    assert_below("the change in kinetic energy", (kept - 1.0).abs(), 0.02);
}

#[test]
fn inviscid_vortices_keep_their_energy() {
    assert_vortices_last(&[], 0.0);
}

#[test]
fn inviscid_vortices_keep_their_energy_at_a_lower_courant_number() {
    assert_vortices_last(&["time.cfl=0.6"], 0.0);
}

#[test]
fn inviscid_vortices_keep_their_energy_in_a_wind() {
    assert_vortices_last(&["mesh.periodic=['x']", "atmosphere.wind=[-10, 0]"], -10.0);
}

#[test]
fn inviscid_vortices_about_the_vertical_keep_their_energy() {
    let level = [
        "mesh={size=[1000, 1000, 100], cells=[32, 32, 2], periodic=['x', 'y']}",
        "gas={}",
        "variables.k='2*pi/1000'",
        "initial.velocity=['-5 * sin(k*x) * cos(k*y)', '5 * cos(k*x) * sin(k*y)', 0]",
    ];
    assert_vortices_last(&level, 0.0);
}

/// Speeds stay under 10 m/s, though air does turn back in, at the outflow that lies toward the `sign` of x.
#[track_caller]
fn assert_survives_backflow(settings: &[&str], sign: f64) {
    for run in on_one_and_three_ranks(&case("backflow", settings).set("output.interval=200")) {
        assert_below("the speed", fastest(&run).max(strongest_w(&run)), 10.0);
        let width = run.field("x").len();
        let edge = if sign > 0.0 { width - 1 } else { 0 };
        let enters = |snapshot| run.field_at(snapshot, "u")[edge..].iter().step_by(width).any(|u| u * sign < -0.1);
        assert!((0..run.snapshots().len()).any(enters), "no air came back in");
    }
}

#[test]
fn an_outflow_survives_the_backflow_of_thermals() {
    assert_survives_backflow(&[], 1.0);
}

#[test]
fn a_western_outflow_survives_backflow_under_either_scheme() {
    let easterly = [
        "mesh={size=[4000, 3000], cells=[40, 30]}",
        "atmosphere.wind=[-1, 0]",
        "boundary.west=outflow",
        "boundary.east=inflow",
    ];
    for scheme in SCHEMES {
        assert_survives_backflow(&[&easterly[..], &[scheme]].concat(), -1.0);
    }
}

#[test]
fn an_outflow_survives_backflow_in_three_dimensions() {
    let solid = [
        "mesh={size=[3000, 1200, 2400], cells=[20, 8, 20], periodic=['y']}",
        "atmosphere.wind=[1, 1, 0]",
        "turbulence.model=k-equation",
    ];
    assert_survives_backflow(&solid, 1.0);
}

/// Its buoyancy can give this thermal √(2 g H θ′/θ) = 9.9 m/s at the most.
#[test]
fn an_outflow_survives_an_inviscid_thermal_that_draws_air_in() {
    let calm = [
        "mesh={size=[3000, 1500], cells=[40, 20]}",
        "atmosphere={}",
        "turbulence={}",
        "boundary={east='outflow'}",
        "initial={theta_perturbation='exp(-((x - 2500)^2 + (z - 400)^2) / 300^2)'}",
    ];
    assert_survives_backflow(&calm, 1.0);
}
