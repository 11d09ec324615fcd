//! Large-scale forcings, and walls that move or have a temperature.

use crate::common::{Job, assert_mentions, largest_difference};
use crate::support::*;

const COLUMN: &str = r#"
[mesh]
size = [400, 100]
cells = [4, 20]
periodic = ["x"]
[time]
step = 2
end = 400
"#;

const VISCOUS: &str = "turbulence={model='constant', kinematic_viscosity=50}";

fn column(settings: &[&str]) -> Job {
    Job::text(COLUMN).sets(settings)
}

#[test]
fn a_moving_lid_and_a_pressure_gradient_make_a_couette_poiseuille_flow() {
    let walls = "boundary={bottom='no-slip', top={type='no-slip', velocity=['min(t/50, 1)', 0]}}";
    let job = column(&[WEIGHTLESS, VISCOUS, walls, "forcing.pressure_gradient.acceleration=[0.02, 0]"]);
    let exact = |[_, _, z]: Point| z / 100.0 + 0.02 / 100.0 * z * (100.0 - z);
    let run = on_any_ranks(&job);
    // The wall's ghost costs a δz²/8ν, which is 1.25e-3 m/s.
    assert_field(&run, "u", 1.5e-3, exact);
    assert_budgets_close(&run);
    assert_field(&crate::support::run(&job.sets(&[PISO, "time.step=0.25"])), "u", 1.5e-3, exact);
}

/// Both steps are stable, and in the longer one the diffusion is implicit.
#[test]
fn a_moving_wall_heats_the_air_as_a_still_one_does_in_the_same_relative_wind() {
    for step in ["time.step=0.05", "time.step=2"] {
        let job = column(&[VISCOUS, step, "time.end=20", "boundary.bottom={type='no-slip'}"]);
        let still = run(&job.set("atmosphere.wind=[20, 0]"));
        let moving = run(&job.sets(&["atmosphere.wind=[35, 0]", "boundary.bottom.velocity=[15, 0]"]));
        assert!(still.number("max.theta_perturbation") > 0.1);
        assert_below("θ", largest_difference(&still.field("theta"), &moving.field("theta")), 2e-3);
        assert_budgets_close(&moving);
    }
}

#[test]
fn heat_is_conducted_between_no_slip_walls() {
    let walls = "boundary={bottom={type='no-slip', theta=299}, top={type='no-slip', theta='300 + min(t/50, 1)'}}";
    let job = column(&[WEIGHTLESS, VISCOUS, walls, "output.statistics.window=100"]);
    for settings in [["time.step=2", SCHEMES[0]], ["time.step=0.1", SCHEMES[0]], ["time.step=0.5", PISO]] {
        let run = run(&job.sets(&settings).ranks(3));
        assert_field(&run, "theta", 2e-3, |[_, _, z]| 299.0 + 0.02 * z);
        assert_below("the error of the flux", (run.statistic("surface_heat_flux")[3] + 50.0 * 0.02).abs(), 0.01);
        if settings[1] != PISO {
            assert_budgets_close(&run);
        }
    }
}

#[test]
fn subsidence_lowers_the_profiles() {
    let profiles = ["atmosphere={theta='300 + 0.01 * z', wind=['0.02 * z', 0]}", "tracers.smoke='z'"];
    let run = on_any_ranks(&column(&profiles).set("forcing.subsidence.velocity='-1e-4 * t/400 * min(z, 100 - z)'"));
    // Air in the lower half has come down from e^0.02 times its height.
    for (name, slope) in [("theta", 0.01), ("u", 0.02), ("smoke", 1.0)] {
        let (change, z) = (run.field(name)[16] - run.field_at(0, name)[16], centres(&run)[16][2]);
        assert_below(name, (change / (slope * z * 0.02f64.exp_m1()) - 1.0).abs(), 0.01);
    }
    assert_budgets_close(&run);
}

#[test]
fn tendencies_add_up_over_time() {
    // `piso` is first order in time.
    for scheme in [SCHEMES[0], "time={scheme='piso', step=0.5, end=400}"] {
        let run = run(&column(&[
            scheme,
            "tracers.smoke=1",
            "forcing.tendency={theta='1e-5 * t', u=0.01, smoke='1e-4 * height'}",
        ]));
        assert_field(&run, "theta_perturbation", 2e-3, |_| 0.8);
        assert_field(&run, "u", 1e-3, |_| 4.0);
        assert_field(&run, "smoke", 1e-3, |[_, _, z]| 1.0 + 0.04 * z);
    }
}

#[test]
fn nudging_moves_the_mean_and_leaves_the_eddies() {
    let job = column(&["tracers.smoke='cos(pi * x/200)'", "forcing.nudging={timescale=200, above=50, smoke='z/100'}"]);
    let mean = |z: f64| if z > 50.0 { z / 100.0 * (1.0 - f64::exp(-2.0)) } else { 0.0 };
    assert_field(&on_any_ranks(&job), "smoke", 2e-3, |[x, _, z]| (std::f64::consts::PI * x / 200.0).cos() + mean(z));
}

#[test]
fn a_given_friction_velocity_takes_its_momentum() {
    let run = run(&column(&[
        WEIGHTLESS,
        VISCOUS,
        "atmosphere.wind=[5, 0]",
        "boundary.bottom={type='rough', friction_velocity=0.5}",
    ]));
    assert_below("the error of the mean wind", (run.field("u").iter().sum::<f64>() / 80.0 - 4.0).abs(), 0.01);
}

/// One column of the case, which has no eddies but those of the closure. The wind is light, so that its friction
/// heats the air by little.
#[test]
fn the_ground_of_gabls1_cools_the_air_and_turns_the_wind() {
    let run = run(&Job::shipped("gabls1").sets(&[
        "mesh.size=[12.5, 12.5, 400]",
        "atmosphere.wind=[2, 0, 0]",
        "numerics={}",
        "turbulence.ck=0.094",
        "time.end=7200",
        "output={statistics={window=3600}}",
    ]));
    let [u, v, theta] = ["u", "v", "theta"].map(|name| run.field(name)[0]);
    assert!(v > 0.2 * u && (264.5..264.95).contains(&theta), "{u} {v} {theta}");
    // The heat that the air has lost is what the statistics say that the ground has taken.
    let lost =
        run.field("theta").iter().zip(run.field_at(0, "theta")).map(|(now, first)| now - first).sum::<f64>() * 12.5;
    assert_below(
        "the heat that is missing",
        (run.statistic("surface_heat_flux").iter().sum::<f64>() * 3600.0 / lost - 1.0).abs(),
        0.03,
    );
    assert_budgets_close(&run);
}

#[test]
fn a_forcing_that_fails_later_is_named() {
    let failed = column(&["forcing.tendency.theta='1e-4 * sqrt(100 - t)'"]).ranks(2).attempt();
    assert_mentions(&failed.error(2), &["forcing.tendency.theta", "t = 101"]);
}
