//! Runs in which no step is retried, and measures of their fields.

use std::f64::consts::PI;
use std::fs;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::common::{Job, Run, largest_difference, repository};

/// As x, y and z.
pub type Point = [f64; 3];

/// Leaves the density uniform and θ without buoyancy, as the classical solutions assume.
pub const WEIGHTLESS: &str = "gas.gravity=1e-6";

pub const PISO: &str = "time.scheme=piso";
pub const SCHEMES: [&str; 2] = ["time.scheme=rk3", PISO];
pub const PERIODIC_IN_X_AND_Y: &str = "mesh.periodic=['x', 'y']";

/// `tests/data/flow/NAME.toml`, with overrides.
pub fn case(name: &str, settings: &[&str]) -> Job {
    Job::text(&fs::read_to_string(repository(&format!("tests/data/flow/{name}.toml"))).unwrap()).sets(settings)
}

/// Runs into a new folder. Every run goes through here, since no test may pass thanks to a retried step.
#[track_caller]
pub fn run(job: &Job) -> Run {
    static RUNS: AtomicUsize = AtomicUsize::new(0);
    let run = job.output(&format!("out{}", RUNS.fetch_add(1, Ordering::Relaxed))).run();
    let retried = run.summary()["retried_steps"].take();
    assert!(retried.is_null() || retried == 0, "{retried} steps were retried");
    run
}

#[track_caller]
pub fn on_one_and_three_ranks(job: &Job) -> [Run; 2] {
    [run(job), run(&job.ranks(3))]
}

/// For a flow that does not amplify round-off: three ranks must give that of one, which is returned.
#[track_caller]
pub fn on_any_ranks(job: &Job) -> Run {
    let [one, three] = on_one_and_three_ranks(job);
    for name in ["u", "w", "theta"] {
        // Round-off changes what a loose solve leaves, by 1e-5 in a stiff column; a seam between its segments leaves far more.
        let difference = largest_difference(&one.field(name), &three.field(name));
        assert_below(&format!("the effect of the ranks on {name}"), difference, 1e-4);
    }
    one
}

#[track_caller]
pub fn assert_below(what: &str, value: f64, limit: f64) {
    println!("{what}: {value:.3e}, limit {limit:.3e}");
    assert!(value <= limit, "{what} is {value}, which is above {limit}");
}

#[track_caller]
pub fn assert_between(what: &str, values: &[f64], [low, high]: [f64; 2]) {
    let outside = values.iter().find(|value| !(low..=high).contains(value));
    assert_eq!(outside, None, "{what} leaves the range from {low} to {high}");
}

/// At every step, θ′ is between 0 and `amplitude`, to within the `share` of it.
#[track_caller]
pub fn assert_no_new_extreme(run: &Run, amplitude: f64, share: f64) {
    let extremes = [run.series("theta_perturbation_min"), run.series("theta_perturbation_max")].concat();
    let beyond = largest(extremes.iter().map(|theta| theta / amplitude - 0.5)) - 0.5;
    assert_below("the overshoot of θ′ over its range", beyond, share);
}

/// Mass and energy are accounted for, to round-off, and are those of the written fields.
#[track_caller]
pub fn assert_budgets_close(run: &Run) {
    run.assert_totals_match_fields();
    for key in ["mass_drift", "energy_drift"] {
        assert_below(key, run.number(key).abs(), 1e-12);
    }
}

/// The largest magnitude.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap()
}

/// The largest |w| at any step.
pub fn strongest_w(run: &Run) -> f64 {
    largest([run.series("w_min"), run.series("w_max")].concat())
}

/// The velocity's components that the run has, each with its axis.
pub fn components(run: &Run) -> Vec<(usize, &'static str)> {
    let extremes = run.summary()["max"].take();
    ["u", "v", "w"].into_iter().enumerate().filter(|(_, name)| extremes.get(name).is_some()).collect()
}

/// The largest speed along an axis in any snapshot.
pub fn fastest(run: &Run) -> f64 {
    let history = |name| (0..run.snapshots().len()).flat_map(move |snapshot| run.field_at(snapshot, name));
    largest(components(run).into_iter().flat_map(|(_, name)| history(name)))
}

/// The kinetic energy of the departure from a uniform `wind`, at the end over that at the start. For equal cells.
pub fn kinetic_energy_kept(run: &Run, wind: Point) -> f64 {
    let [first, last] = [0, run.snapshots().len() - 1].map(|snapshot| {
        let density = run.field_at(snapshot, "rho");
        let along = |(axis, name): (usize, &str)| -> f64 {
            run.field_at(snapshot, name).iter().zip(&density).map(|(u, rho)| rho * (u - wind[axis]).powi(2)).sum()
        };
        components(run).into_iter().map(along).sum::<f64>()
    });
    last / first
}

/// ρθ′ in each cell, whose sum over equal cells adiabatic flow keeps.
pub fn heat(run: &Run, snapshot: usize) -> Vec<f64> {
    let theta = run.field_at(snapshot, "theta_perturbation");
    run.field_at(snapshot, "rho").iter().zip(theta).map(|(rho, theta)| rho * theta).collect()
}

/// The centres of a flat box's cells, in the order of its fields.
pub fn centres(run: &Run) -> Vec<Point> {
    let (x, z) = (run.field("x"), run.field("z"));
    let y = if components(run).len() == 3 { run.field("y") } else { vec![0.0] };
    let centre = |cell: usize| [x[cell % x.len()], y[cell / x.len() % y.len()], z[cell / x.len() / y.len()]];
    (0..x.len() * y.len() * z.len()).map(centre).collect()
}

pub fn sampled(run: &Run, function: impl Fn(Point) -> f64) -> Vec<f64> {
    centres(run).into_iter().map(function).collect()
}

/// The last snapshot's field is everywhere within `tolerance` of `exact`.
#[track_caller]
pub fn assert_field(run: &Run, name: &str, tolerance: f64, exact: impl Fn(Point) -> f64) {
    let error = largest_difference(&run.field(name), &sampled(run, exact));
    assert_below(&format!("the error of {name}"), error, tolerance);
}

/// The root mean square of the difference, over that of `reference`.
pub fn relative_error(field: &[f64], reference: &[f64]) -> f64 {
    assert_eq!(field.len(), reference.len());
    let squares: f64 = field.iter().zip(reference).map(|(one, other)| (one - other).powi(2)).sum();
    (squares / reference.iter().map(|value| value * value).sum::<f64>()).sqrt()
}

/// By Simpson's rule.
pub fn integral(function: impl Fn(f64) -> f64, from: f64, to: f64) -> f64 {
    let width = (to - from) / 500.0;
    let panel = |start: f64| function(start) + 4.0 * function(start + width / 2.0) + function(start + width);
    (0..500).map(|index| panel(from + width * f64::from(index))).sum::<f64>() * width / 6.0
}

/// What diffusion has made of a unit jump after `time`: erf(distance / 2√(diffusivity × time)).
pub fn diffused(distance: f64, diffusivity: f64, time: f64) -> f64 {
    2.0 / PI.sqrt() * integral(|s| (-s * s).exp(), 0.0, distance / (2.0 * (diffusivity * time).sqrt()))
}

/// The wind along a unit geostrophic wind and to its left, at `height` in the spiral of `ekman.toml`.
pub fn spiral(height: f64) -> [f64; 2] {
    let s = height / f64::sqrt(2.0 * 5.0 / 1e-4);
    [1.0 - (-s).exp() * s.cos(), (-s).exp() * s.sin()]
}
