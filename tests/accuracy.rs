//! Orders of convergence, and the benchmarks at sizes that take seconds. docs/validation.md has the rest.

mod common;

use common::{Job, Run, largest_difference};

/// A sheared, stratified, viscous flow with sound and gravity waves in it, smooth at every wall.
const SMOOTH: &str = r#"
[mesh]
size = [4000, 2000]
periodic = ["x"]
cells = [64, 32]
[atmosphere]
theta = 300
brunt_vaisala = 0.01
wind = [5, 0]
[initial]
theta_perturbation = "3 * sin(2*pi*x/4000) * sin(pi*z/2000)^4"
velocity = ["4 * sin(2*pi*x/4000) * cos(pi*z/2000)", "-4 * cos(2*pi*x/4000) * sin(pi*z/2000)"]
[turbulence]
model = "constant"
kinematic_viscosity = 100
[numerics]
pressure_tolerance = 1e-9
[time]
end = 8
"#;

fn rms(values: impl Iterator<Item = f64>) -> f64 {
    let squares: Vec<f64> = values.map(|value| value * value).collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

/// Means of 2 × 2 cells of a field that is twice as wide as tall.
fn coarsened(field: &[f64]) -> Vec<f64> {
    let width = (2 * field.len()).isqrt();
    let corners = (0..field.len()).filter(|cell| cell.is_multiple_of(2) && (cell / width).is_multiple_of(2));
    corners.map(|cell| (field[cell] + field[cell + 1] + field[cell + width] + field[cell + width + 1]) / 4.0).collect()
}

/// From three runs, each twice as fine as the one before.
#[track_caller]
fn assert_order(runs: [Run; 3], expected: f64) {
    for name in ["u", "w", "theta_perturbation"] {
        let [coarse, fine] = [0, 1].map(|index| {
            let (one, mut next) = (runs[index].field(name), runs[index + 1].field(name));
            if next.len() > one.len() {
                next = coarsened(&next);
            }
            rms(one.iter().zip(next).map(|(one, next)| one - next))
        });
        let order = (coarse / fine).log2();
        assert!((order - expected).abs() < 0.25, "{name} converges at order {order}");
    }
}

fn with_steps(settings: &[&str], steps: [f64; 3]) -> [Run; 3] {
    steps.map(|step| Job::text(SMOOTH).sets(settings).set(format!("time.step={step}")).run())
}

#[test]
fn piso_is_first_order_in_time() {
    assert_order(with_steps(&["time.scheme=piso", "time.end=2"], [0.02, 0.01, 0.005]), 1.0);
}

/// The mesh is fine, since rebuilding the flux from the cells adds a term in Δt h².
#[test]
fn rk3_with_centred_weights_is_second_order_in_time() {
    assert_order(with_steps(&["numerics.implicit_weight=0.5", "mesh.cells=[256, 128]"], [0.2, 0.1, 0.05]), 2.0);
}

#[test]
fn both_schemes_are_second_order_in_space() {
    for scheme in ["rk3", "piso"] {
        let job = || Job::text(SMOOTH).sets(&["time.step=0.05", &format!("time.scheme={scheme}")]);
        assert_order([16, 32, 64].map(|n| job().set(format!("mesh.cells=[{}, {n}]", 2 * n)).run()), 2.0);
    }
}

#[test]
fn uniform_theta_stays_uniform_to_second_order() {
    let stirred = [
        "atmosphere.brunt_vaisala=unset",
        "initial.theta_perturbation=0",
        "turbulence={}",
        "time.end=60",
        "numerics.implicit_weight=0.5",
    ];
    let [coarse, middle, fine] = [32, 64, 128].map(|n| {
        let job = Job::text(SMOOTH).sets(&stirred).set(format!("mesh.cells=[{}, {n}]", 2 * n));
        rms(job.set(format!("time.step={}", 16.0 / n as f64)).run().field("theta_perturbation").into_iter())
    });
    assert!(coarse < 1e-3 && coarse / middle > 3.4 && middle / fine > 3.4, "{coarse} {middle} {fine}");
}

#[track_caller]
fn assert_within(run: &Run, key: &str, expected: f64, tolerance: f64) {
    assert!(
        (run.number(key) - expected).abs() <= tolerance,
        "{key} is {}, not {expected} ± {tolerance}",
        run.number(key)
    );
}

/// The values are those of the paper's own solver, GEA, with its predictor on.
#[test]
fn the_papers_density_current() {
    let run = Job::shipped("density_current").run();
    assert_within(&run, "front_position", 15425.0, 125.0);
    assert_within(&run, "min.w", -15.18, 0.08 * 15.18);
    assert_within(&run, "max.w", 13.54, 0.08 * 13.54);
    assert_within(&run, "mass_drift", 0.0, 1e-12);
    run.assert_fields_keep_mass();
}

#[test]
fn the_papers_front_without_the_predictor_and_the_kinetic_tendency() {
    let reduced = ["numerics.momentum_predictor=false", "numerics.kinetic_energy_tendency=false"];
    assert_within(&Job::shipped("density_current").sets(&reduced).run(), "front_position", 15282.0, 152.0);
}

#[test]
fn the_papers_bubble() {
    let run = Job::shipped("rising_bubble").run();
    for (key, value) in [("min.w", -10.14), ("max.w", 12.80), ("max.theta_perturbation", 1.54)] {
        assert_within(&run, key, value, 0.05 * f64::abs(value));
    }
    assert_within(&run, "mass_drift", 0.0, 1e-12);
    run.assert_fields_keep_mass();
}

#[test]
fn the_variants_of_piso_agree_at_a_short_step() {
    let job = || Job::shipped("density_current").sets(&["mesh.spacing=400", "time.end=100"]);
    let plain = job().run().field("w");
    for variant in ["numerics.correctors=3", "numerics.momentum_predictor=false"] {
        let difference = largest_difference(&job().set(variant).run().field("w"), &plain);
        assert!(difference > 0.0 && difference < 0.02, "{variant}: {difference}");
    }
}

/// The values are CM1's at 25 m.
#[test]
fn strakas_density_current() {
    let run = Job::shipped("straka").run();
    assert_within(&run, "front_position", 15444.0, 60.0);
    assert_within(&run, "min.theta_perturbation", -9.79, 0.1);
    assert_within(&run, "max.u", 36.24, 0.55);
    assert!(run.number("steps") < 600.0);
}

/// The values are the linear solution's.
#[test]
fn the_inertia_gravity_wave() {
    let run = Job::shipped("gravity_wave").run();
    assert_within(&run, "min.theta_perturbation", -1.519e-3, 1.519e-5);
    assert_within(&run, "max.theta_perturbation", 2.788e-3, 2.788e-5);
}

/// Linear theory gives ±0.15 m/s on the lowest level, of which a wall that exerts no force leaves two thirds.
#[test]
fn the_lowest_cells_follow_rippled_ground() {
    let small = [
        "variables.height=25",
        "mesh.size=[48000, 9000]",
        "mesh.origin=[-24000, 0]",
        "forcing.sponge={top=4000, sides=8000}",
    ];
    let lowest = &Job::shipped("mountain_schaer").sets(&small).set("time.end=3600").run().field("w")[..96];
    let strongest = lowest.iter().fold(0.0, |strongest, w| w.abs().max(strongest));
    assert!((strongest - 0.155).abs() < 0.015, "{strongest}");
}
