//! A mesh that moves over the ground gives the flow of one that stands still.

use crate::common::{Job, Run, assert_mentions, largest_difference};
use crate::support::*;

/// In its 200 s, a mesh at 8 m/s comes round to where it started.
const DRIFTING: &str = r#"
[mesh]
size = [1600, 50, 800]
cells = [32, 1, 16]
periodic = ["x", "y"]
[atmosphere]
theta = "300 + 0.003 * z"
wind = [9, 1, 0]
[initial]
theta_perturbation = "0.3 * exp(-((x - 800)/250)^2 - ((z - 350)/200)^2)"
[boundary]
bottom = { type = "rough", roughness = 0.1, theta = 299 }
[turbulence]
model = "constant"
kinematic_viscosity = 10
[forcing]
coriolis = { parameter = 2e-3, geostrophic_wind = [10, 0] }
sponge = { top = 200 }
nudging = { timescale = 500, u = 7 }
[time]
step = 0.5
end = 200
[output]
interval = 100
"#;

const MOVING: &str = "numerics.frame_velocity=[8, -3]";

#[track_caller]
fn assert_same_flow(one: &Run, other: &Run) {
    for (name, tolerance) in [("u", 0.02), ("v", 0.01), ("w", 0.02), ("theta", 0.01)] {
        assert_below(name, largest_difference(&one.field(name), &other.field(name)), tolerance);
    }
}

#[test]
fn walls_forcings_and_results_see_the_wind_over_the_ground() {
    // The errors of `piso`'s advection do depend on the frame. They are of first order in the step, and second in the spacing.
    for job in [Job::text(DRIFTING), Job::text(DRIFTING).sets(&[PISO, "time.step=0.1", "mesh.cells=[64, 1, 16]"])] {
        assert_same_flow(&run(&job.set(MOVING)), &run(&job));
    }
}

#[test]
fn a_restart_may_change_the_speed_of_the_mesh() {
    let job = Job::text(DRIFTING);
    let still = run(&job);
    job.sets(&["numerics.frame_velocity=[16, 2]", "time.end=100"]).run();
    let resumed = job.ranks(2).restart().run();
    assert_same_flow(&resumed, &still);
    assert_below("the drift of energy", resumed.number("energy_drift").abs(), 1e-12);
}

#[test]
fn what_cannot_move_with_the_mesh_is_named() {
    for (setting, words) in [
        ("mesh.terrain='20 * sin(pi * x/800)^2'", ["frame_velocity", "flat ground"]),
        ("mesh.periodic=['y']", ["frame_velocity", "west side is a wall"]),
        ("boundary.top='no-slip'", ["frame_velocity", "no-slip top"]),
        ("boundary.bottom.theta='299 + x/1600'", ["boundary.bottom.theta", "move with the mesh"]),
        ("boundary.bottom.roughness='0.1 + x/1e4'", ["frame_velocity", "map of roughness"]),
        ("numerics.frame_velocity=[8]", ["frame_velocity", "[u, v]"]),
    ] {
        assert_mentions(&Job::text(DRIFTING).sets(&[MOVING, setting]).error(2), &words);
    }
}
