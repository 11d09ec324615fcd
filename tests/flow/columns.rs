//! Diffusion and drag that are much quicker than the wind's step. Three ranks cut these few columns into segments.

use crate::common::{Job, Run, largest_difference};
use crate::support::*;

/// The run took about the steps of a Courant number of 1.2 in a wind of `speed`, summed over the axes: at most half as
/// many again, and 25 in which a cautious first step may grow a hundredfold.
#[track_caller]
fn assert_advective_step(run: &Run, speed: f64) {
    let x = run.field("x");
    let advective = run.number("time") * speed / (1.2 * (x[1] - x[0]));
    assert_below("the number of steps", run.number("steps"), 1.5 * advective + 25.0);
}

/// A wall at `distance` stops the component `name` of a `wind`. Some ten steps from a jump leave up to 2% of it.
#[track_caller]
fn assert_stokes_layer(settings: &[&str], winds: &[(&str, f64)], distance: fn(Point) -> f64) {
    let run = on_any_ranks(&case("stokes", settings));
    for &(name, wind) in winds {
        assert_field(&run, name, 0.02 * wind.abs(), |point| wind * diffused(distance(point), 1.0, 200.0));
        assert_between(name, &run.field(name).iter().map(|u| u / wind).collect::<Vec<_>>(), [0.0, 1.001]);
    }
}

#[test]
fn a_no_slip_floor_stops_the_wind_as_stokes_found() {
    for settings in [&[][..], &["time.cfl=0.4"], &[PISO]] {
        assert_stokes_layer(settings, &[("u", 1.0)], |[_, _, z]| z);
    }
}

#[test]
fn a_no_slip_top_stops_an_oblique_wind_on_stretched_layers() {
    let hanging = [
        "mesh={size=[100, 100, 100], cells=[3, 3, 50], stretch=0.1, periodic=['x', 'y']}",
        "atmosphere.wind=[-2, 1, 0]",
        "boundary={top='no-slip'}",
    ];
    assert_stokes_layer(&hanging, &[("u", -2.0), ("v", 1.0)], |[_, _, z]| 100.0 - z);
}

#[test]
fn a_no_slip_side_stops_the_wind_along_it() {
    let sideways = [
        "mesh={size=[100, 100, 100], cells=[50, 3, 3], periodic=['y']}",
        "atmosphere.wind=[0, -1, 0]",
        "boundary={west='no-slip'}",
    ];
    assert_stokes_layer(&sideways, &[("v", -1.0)], |[x, _, _]| x);
}

#[test]
fn a_jump_of_theta_spreads_at_the_viscosity_over_the_prandtl_number() {
    for prandtl in [0.2, 4.0] {
        let job = case("stokes", &[WEIGHTLESS, "boundary={}", "initial.theta_perturbation='if(z < 50, -0.1, 0.1)'"]);
        let job = job.set(format!("turbulence.kinematic_viscosity={}", 0.5 * prandtl));
        let run = on_any_ranks(&job.set(format!("turbulence.prandtl={prandtl}")));
        assert_field(&run, "theta_perturbation", 0.02 * 0.1, |[_, _, z]| 0.1 * diffused(z - 50.0, 0.5, 200.0));
    }
}

/// The spiral stays to 0.1 m/s. `wind` makes u and v of the height.
#[track_caller]
fn steady_spiral(settings: &[&str], wind: fn(f64) -> [f64; 2]) -> Run {
    let run = on_any_ranks(&case("ekman", settings));
    for (axis, name) in ["u", "v"].into_iter().enumerate() {
        assert_field(&run, name, 0.1, |[_, _, z]| 10.0 * wind(z)[axis]);
    }
    run
}

/// The greatest |u| + |v| in the spiral.
const SPIRAL_SPEED: f64 = 12.1;

#[test]
fn the_ekman_spiral_is_steady_at_the_advective_step() {
    assert_advective_step(&steady_spiral(&[], spiral), SPIRAL_SPEED);
}

#[test]
fn a_southern_spiral_under_a_south_wind_is_steady_on_stretched_layers() {
    let southern = [
        "mesh={size=[2000, 2000, 3000], cells=[2, 2, 120], stretch=100, periodic=['x', 'y']}",
        "forcing.coriolis.parameter=-1e-4",
        "atmosphere.wind=[0, 10, 0]",
        "initial.velocity=['10 * exp(-s) * sin(s)', '-10 * exp(-s) * cos(s)', 0]",
    ];
    assert_advective_step(&steady_spiral(&southern, |z| [spiral(z)[1], spiral(z)[0]]), SPIRAL_SPEED);
}

#[test]
fn a_spiral_under_a_no_slip_top_is_steady() {
    let hanging = ["boundary={top='no-slip'}", "variables.s='(3000 - z) / sqrt(1e5)'", "mesh.cells=[4, 1, 300]"];
    assert_advective_step(&steady_spiral(&hanging, |z| spiral(3000.0 - z)), SPIRAL_SPEED);
}

#[test]
fn the_ekman_spiral_is_steady_under_piso() {
    steady_spiral(&[PISO, "mesh.cells=[4, 1, 150]", "time.end=5000"], spiral);
}

/// Without viscosity, the layer at the wall obeys dU/dt = -(κ U / ln(z/z₀))² / Δz, and the others keep their `wind`.
/// That layer loses nine tenths of its speed within a few steps, and may be off by 5% of what is left. The heat of
/// that, U²/2cpT, makes it swell into the next layer, and the errors of both may be three times as much.
#[track_caller]
fn dragged(settings: &[&str], wind: [f64; 2], roughness: f64, distance: fn(f64) -> f64) -> Run {
    let run = on_any_ranks(&case("drag", settings));
    let nearest = run.field("z").into_iter().map(distance).fold(f64::MAX, f64::min);
    let rate = (0.4 / (nearest / roughness).ln()).powi(2) * wind[0].hypot(wind[1]) / (2.0 * nearest);
    let swelling = 3.0 * (wind[0].powi(2) + wind[1].powi(2)) / (2.0 * 1002.5 * 300.0);
    let left = 1.0 / (1.0 + rate * run.number("time"));
    for (axis, name) in components(&run).into_iter().filter(|&(axis, _)| axis < 2) {
        for (u, [_, _, z]) in run.field(name).into_iter().zip(centres(&run)) {
            let range =
                if distance(z) == nearest { [0.95 * left, 1.05 * left] } else { [1.0 - swelling, 1.0 + swelling] };
            assert_between(&format!("{name} over the wind at z = {z}"), &[u / wind[axis]], range);
        }
    }
    run
}

#[test]
fn drag_slows_a_thin_lowest_layer_by_the_log_law() {
    assert_advective_step(&dragged(&[], [10.0, 0.0], 0.5, |z| z), 10.0);
}

#[test]
fn drag_slows_a_strong_oblique_wind_without_turning_it() {
    let oblique = ["mesh.size=[300, 300, 1000]", "mesh.cells=[3, 3, 40]", "atmosphere.wind=[-24, 18, 0]"];
    assert_advective_step(&dragged(&[&oblique[..], &[PERIODIC_IN_X_AND_Y]].concat(), [-24.0, 18.0], 0.5, |z| z), 42.0);
}

#[test]
fn a_rough_top_drags_as_the_ground_does() {
    let hanging = ["mesh.stretch=0.05", "boundary={top={type='rough', roughness=0.1}}"];
    dragged(&hanging, [10.0, 0.0], 0.1, |z| 1000.0 - z);
}

#[test]
fn drag_slows_a_thin_lowest_layer_under_piso() {
    dragged(&[PISO], [10.0, 0.0], 0.5, |z| z);
}

/// Over flat ground, u rises from well under the `wind` to nearly all of it, and never beyond. There is no closed
/// form, so steps a quarter as long must give the same to 2% of the wind.
#[track_caller]
fn boundary_layer(job: &Job, wind: f64) -> Run {
    let default = on_any_ranks(job);
    let u = default.field("u");
    let profile: Vec<f64> = u.iter().step_by(u.len() / default.field("z").len()).map(|u| u / wind).collect();
    assert_between("the lowest u over the wind", &profile[..1], [0.0, 0.8]);
    assert_between("the highest u over the wind", &profile[profile.len() - 1..], [0.9, 1.001]);
    assert!(profile.windows(2).all(|pair| pair[1] > pair[0] - 1e-4), "u does not rise: {profile:?}");
    let shorter = run(&job.set(format!("time.max_step={}", default.number("time") / default.number("steps") / 4.0)));
    assert_below("the effect of the step on u", largest_difference(&u, &shorter.field("u")), 0.02 * wind.abs());
    default
}

#[test]
fn the_k_equation_mixes_a_column_over_rough_ground() {
    assert_advective_step(&boundary_layer(&case("k_column", &[]), 10.0), 10.0);
}

#[test]
fn the_k_equation_mixes_a_stretched_column_in_an_oblique_wind() {
    let oblique = [
        "mesh={size=[600, 600, 1000], cells=[3, 3, 40], stretch=10, periodic=['x', 'y']}",
        "atmosphere.wind=[-16, 12, 0]",
        "turbulence.prandtl=0.33",
        "time.end=900",
    ];
    assert_advective_step(&boundary_layer(&case("k_column", &oblique), -16.0), 28.0);
}

#[test]
fn smagorinskys_model_mixes_a_column_over_rough_ground() {
    assert_advective_step(&boundary_layer(&case("k_column", &["turbulence.model=smagorinsky"]), 10.0), 10.0);
}

#[test]
fn the_k_equation_mixes_a_column_under_piso() {
    boundary_layer(&case("k_column", &[PISO, "mesh.cells=[4, 40]", "time.end=1200"]), 10.0);
}

#[test]
fn thin_layers_under_a_mesoscale_grid_take_the_advective_step() {
    assert_advective_step(&boundary_layer(&case("thin_layers", &[]), 10.0), 10.0);
}

/// The lowest of these layers is 1 m thick.
const METRE_LAYER: [&str; 2] = ["mesh={size=[800, 1000], cells=[8, 46], stretch=100, periodic=['x']}", "time.end=600"];

#[test]
fn a_one_metre_layer_under_a_hundred_metre_grid_takes_the_advective_step() {
    let job = case("thin_layers", &METRE_LAYER).set("boundary.bottom.roughness=0.03");
    let run = boundary_layer(&job.set("tracers.smoke='if(z < 5, 1, 0)'"), 10.0);
    assert_between("the tracer", &run.field("smoke"), [-1e-12, 1.0]);
    assert_advective_step(&run, 10.0);
}

#[test]
fn a_cooled_no_slip_floor_under_a_one_metre_layer_takes_the_advective_step() {
    let viscous = [
        "turbulence={model='constant', kinematic_viscosity=5, prandtl=0.5}",
        "boundary.bottom={type='no-slip', heat_flux=-0.02}",
    ];
    assert_advective_step(&boundary_layer(&case("thin_layers", &METRE_LAYER).sets(&viscous), 10.0), 10.0);
}

/// Potential flow speeds up by k h = 12% over this hill, and 13 m/s leaves as much again for its waves.
#[test]
fn thin_layers_over_a_hill_take_the_advective_step() {
    let hill = ["mesh.terrain='75 * (1 - cos(2*pi*x/4000))'", "mesh.cells=[16, 60]", "time.end=1200"];
    let run = on_any_ranks(&case("thin_layers", &hill));
    assert_below("the speed", fastest(&run), 13.0);
    assert_advective_step(&run, 13.0);
}
