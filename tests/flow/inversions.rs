//! Sharp inversions, which advection must not overshoot, and smooth θ, which it must not clip.

use std::f64::consts::PI;

use crate::common::{Job, Run, largest_difference};
use crate::noise::quiet;
use crate::support::*;

const SOLID: &str = "mesh={size=[100, 100, 200], spacing=12.5, periodic=['x', 'y']}";

/// Only a noise of 0.001 K drives the air. Its buoyancy gives a few cm/s in the neutral part.
#[track_caller]
fn assert_stays_still(settings: &[&str]) {
    for run in on_one_and_three_ranks(&case("cold_layer", settings)) {
        assert_below("|w|", strongest_w(&run), 0.05);
    }
}

#[test]
fn air_cooled_from_below_stays_still() {
    assert_stays_still(&[]);
}

#[test]
fn air_warmed_from_above_stays_still() {
    assert_stays_still(&["boundary={top={heat_flux=0.02}}"]);
}

#[test]
fn air_cooled_from_below_stays_still_in_three_dimensions() {
    assert_stays_still(&[SOLID, "turbulence.prandtl=0.33"]);
}

#[test]
fn stretched_layers_cooled_from_below_stay_still_under_the_k_equation() {
    assert_stays_still(&["mesh.stretch=4", "turbulence.model=k-equation", "time.end=1800"]);
}

#[test]
fn noise_does_not_grow_at_a_sharp_inversion() {
    quiet("inversion", &[], [0.0; 3]);
}

#[test]
fn noise_does_not_grow_under_a_strong_warm_lid_in_three_dimensions() {
    quiet("inversion", &[SOLID, "initial.theta_perturbation='if(z > 130, 10, 0)'", "time.end=1800"], [0.0; 3]);
}

#[test]
fn noise_does_not_grow_at_a_sharp_inversion_in_a_wind() {
    quiet("inversion", &["mesh.size=[200, 200]", "atmosphere.wind=[-3, 0]"], [-3.0, 0.0, 0.0]);
}

/// Bounded advection must mix a jump that lies between two cells, and the mixed air spreads. That stops once the jump is
/// a few per cent wider, far below the √(g′Δz) = 1.1 m/s of a wave on it.
#[test]
fn a_jump_of_the_background_within_one_face_stays_nearly_still() {
    let background = ["atmosphere.theta='297 + 3 * min(max((z - 95) / 10, 0), 1)'", "initial={velocity_noise=0.001}"];
    for run in on_one_and_three_ranks(&case("inversion", &background)) {
        assert_below("|w|", strongest_w(&run), 0.02 * 1.1);
        assert_field(&run, "theta_perturbation", 0.03 * 3.0, |_| 0.0);
    }
}

/// An unlimited scheme overshoots by a tenth of the jump. A hundredth allows for the heat of dissipated motion.
#[track_caller]
fn assert_jump_is_kept(settings: &[&str]) {
    for run in on_one_and_three_ranks(&case("inversion", &["time.end=300"]).sets(settings)) {
        assert_no_new_extreme(&run, -3.0, 0.01);
    }
}

#[test]
fn a_front_carried_by_the_wind_makes_no_new_extreme() {
    let block = "initial={theta_perturbation='if((abs(x - 50) < 25) * (abs(y - 50) < 25), -3, 0)'}";
    assert_jump_is_kept(&[SOLID, WEIGHTLESS, "atmosphere.wind=[4, -3, 0]", block, "time.end=60"]);
    assert_jump_is_kept(&[WEIGHTLESS, "atmosphere.wind=[10, 0]", "initial={theta_perturbation='if(x < 200, -3, 0)'}"]);
}

#[test]
fn a_wave_on_an_inversion_makes_no_new_extreme() {
    let wave = "initial.theta_perturbation='if(z < 200 + 40 * sin(2*pi*x/400), -3, 0)'";
    assert_jump_is_kept(&[wave]);
    assert_jump_is_kept(&[wave, "atmosphere.wind=[-5, 0]", "mesh.stretch=3"]);
}

#[test]
fn an_inversion_blown_over_a_hill_makes_no_new_extreme() {
    assert_jump_is_kept(&["mesh.terrain='20 * (1 - cos(2*pi*x/400))'", "atmosphere.wind=[3, 0]"]);
}

/// The fifth-order upwind scheme damps by (kΔx)⁵/60 a radian, which is 2.4e-7 here on the finer mesh.
#[test]
fn a_smooth_wave_of_theta_is_carried_at_fifth_order() {
    let wave = [
        WEIGHTLESS,
        "atmosphere.wind=[10, 0]",
        "initial={theta_perturbation='0.01 * sin(2*pi*x/1000)'}",
        "time={end=25, step=0.01}",
    ];
    let [coarse, fine] = [16, 64].map(|cells| {
        let run = run(
            &case("inversion", &wave).set(format!("mesh={{size=[1000, 100], cells=[{cells}, 2], periodic=['x']}}"))
        );
        let exact = sampled(&run, |[x, _, _]| 0.01 * (2.0 * PI * (x - 250.0) / 1000.0).sin());
        relative_error(&run.field("theta_perturbation"), &exact)
    });
    assert_below("the error on the finer mesh", fine, 2e-6);
    assert_below("the finer error over the coarser", fine / coarse, 4f64.powf(-4.5));
}

/// Neutral air under a lid of 6 K, whose two kinks are at the centres of cells.
///
/// The averaging of a hydrostatic start moves θ′ at a kink by the change of slope × Δz/6. `unaveraged` takes that
/// back, with a function whose triangular average is 1 in that cell and 0 in its neighbours.
const LID: &str = r#"
[mesh]
size = [1000, 1000]
spacing = 25
periodic = ["x"]
[variables]
lid = "0.06 * min(max(z - 412.5, 0), 100)"
low = "abs(z - 412.5) / 25"
high = "abs(z - 512.5) / 25"
unaveraged = "lid - 0.06 * 25/6 * (if(low < 1, 2 - 3*low, 0) - if(high < 1, 2 - 3*high, 0))"
[initial]
pressure = "hydrostatic"
[turbulence]
model = "smagorinsky"
stratification = true
[time]
step = 2
"#;

/// The lid as the background and as a perturbation, each with the θ′ of `thermal`.
fn both_ways(job: &Job, thermal: &str) -> [Run; 2] {
    // A hydrostatic start keeps the background's pressure in the top cells, so the two backgrounds must agree there.
    let excess = |z: f64| 1.0 / 300.0 - 1.0 / (300.0 + 0.06 * (z - 412.5).clamp(0.0, 100.0));
    let pressure = 1e5 * (1.0 + 9.81 / 1002.5 * integral(excess, 0.0, 987.5)).powf(1002.5 / 287.0);
    let background = job.set("atmosphere.theta='300 + lid'").set(format!("initial.theta_perturbation='{thermal}'"));
    let perturbation = job.set(format!("initial.theta_perturbation='{thermal} + unaveraged'"));
    [run(&background), run(&perturbation.set(format!("atmosphere.surface_pressure={pressure}")))]
}

/// The flow dents the lid by over 1 K. The two forms may differ by 0.1 K, and by 3% in w, which is about what the
/// choice between two smooth backgrounds is worth on this mesh.
#[track_caller]
fn assert_same_either_way(settings: &[&str], thermal: &str) {
    let [one, other] = both_ways(&Job::text(LID).sets(settings), thermal);
    let difference =
        |snapshot, name| largest_difference(&one.field_at(snapshot, name), &other.field_at(snapshot, name));
    assert_below("the difference in θ at the start", difference(0, "theta"), 2e-3);
    assert_below("the difference in p at the start", difference(0, "p"), 0.5);
    assert!(largest(one.field("theta_perturbation").into_iter().skip(16 * 40)) > 1.0, "the lid is untouched");
    assert_below("the difference in θ", difference(1, "theta"), 0.1);
    assert_below("the difference in w", relative_error(&one.field("w"), &other.field("w")), 0.03);
}

#[test]
fn a_thermal_meets_the_same_lid_as_the_background_or_as_a_perturbation() {
    assert_same_either_way(&["time.end=300"], "2 * exp(-((x - 500)^2 + (z - 150)^2) / 100^2)");
}

#[test]
fn heated_ground_erodes_the_same_lid_as_the_background_or_as_a_perturbation() {
    assert_same_either_way(&["time.end=600", "boundary.bottom.heat_flux='0.2 * (1 - cos(2*pi*x/1000))'"], "0");
}
