//! The pressure solve: its iterations on awkward meshes, its traffic on many ranks, and PETSc's options and errors.

mod common;

use common::{Job, Run, SMALL_CASE, assert_mentions, largest_difference};

/// Noise holds every wavelength, and the long step makes the equation nearly Poisson's.
const NOISE: &str = r#"
[atmosphere]
theta = 300
[initial]
velocity_noise = 0.01
theta_perturbation = "0.01 * exp(-(x/900)^2 - (z/700)^2)"
[numerics]
pressure_tolerance = 1e-5
[time]
step = 10
end = 20
"#;

fn iterations(run: &Run) -> f64 {
    run.number("pressure_iterations") / run.number("pressure_solves")
}

#[test]
fn iterations_are_few_on_any_box() {
    for (mesh, boundary) in [
        ("size=[6400, 3200], cells=[32, 16]", ""),
        ("size=[6400, 3200], cells=[257, 127], periodic=['x']", ""),
        ("size=[3300, 1900, 2100], cells=[33, 19, 21], periodic=['x', 'y']", ""),
        ("size=[3000, 3000, 2000], cells=[60, 7, 20]", ""),
        ("size=[3000, 100, 2000], cells=[30, 1, 20], periodic=['y']", ""),
        ("size=[200, 300, 2000], cells=[2, 3, 20], periodic=['x', 'y']", ""),
        ("size=[3000, 3000, 100], cells=[30, 30, 1]", ""),
        ("size=[2e5, 2e5, 2000], cells=[20, 20, 50]", ""),
        ("size=[200, 200, 8000], cells=[20, 20, 16]", ""),
        ("size=[2400, 2400, 9000], cells=[24, 24, 40], stretch=300", ""),
        ("size=[2400, 2400, 2000], cells=[24, 24, 20]", "west='inflow', east='outflow', top='outflow'"),
    ] {
        let run = Job::text(NOISE).set(format!("mesh={{{mesh}}}")).set(format!("boundary={{{boundary}}}")).run();
        assert!(iterations(&run) <= 7.0, "{mesh}: {}", iterations(&run));
    }
}

#[test]
fn iterations_grow_slowly_with_the_slope() {
    for (degrees, most) in [(10.0_f64, 8.0), (45.0, 16.0), (65.0, 40.0)] {
        // The steepest slope of this hill is 0.858 times its height over its width.
        let width = 0.858 * 500.0 / degrees.to_radians().tan();
        let hill = format!("mesh.terrain=500 * exp(-((x - 1600)^2 + (y - 1600)^2) / {width}^2)");
        let run = Job::text(NOISE).set("mesh={size=[3200, 3200, 3000], cells=[32, 32, 24]}").set(hill).run();
        assert!(iterations(&run) <= most, "{degrees}°: {}", iterations(&run));
    }
}

/// Sound crosses this box 2000 times in a step.
#[test]
fn no_solve_stalls_in_a_small_box_with_a_hill() {
    let run = Job::text(NOISE).sets(&[
        "mesh={size=[110.67, 16], cells=[31, 16], terrain='4 * cos(pi/2 * min(abs(x - 55.335) / 16, 1))^2'}",
        "atmosphere={theta=288, brunt_vaisala=0.005}",
        "initial={velocity_noise=0.001, seed=18}",
        "numerics={advection='linear'}",
        "turbulence={model='smagorinsky', stratification=true}",
        "time={end=30900}",
        "output.interval=10300",
    ]);
    assert_eq!(run.run().number("retried_steps"), 0.0);
}

#[test]
fn traffic_on_many_ranks_is_within_its_budget() {
    for (case, ranks, end, budget) in
        [("convective_boundary_layer", 64, 60, [30.0, 150.0, 4.0]), ("bubble_3d", 27, 40, [30.0, 150.0, 4.0])]
    {
        let run = Job::shipped(case).sets(&["time.step=5", &format!("time.end={end}"), "output={}"]).ranks(ranks).run();
        for (name, most) in ["exchanges", "messages", "reductions"].into_iter().zip(budget) {
            let count = run.number(&format!("traffic_per_step.{name}"));
            assert!(count <= most, "{case}: {count} {name}");
        }
    }
}

#[test]
fn petscs_own_solvers_give_the_same_answer() {
    let job = Job::text(SMALL_CASE).sets(&["numerics.pressure_tolerance=1e-10", "time.step=4"]).ranks(2);
    let ours = job.petsc(&["-ksp_view"]).run();
    assert_mentions(&ours.stdout, &["gea-mpi multigrid", "rows=384"]);
    for options in ["-pc_type gamg", "-pc_type jacobi -ksp_type gmres", "-ksp_type cg", "-ksp_type fbcgs"] {
        let other = job.output(&options.replace([' ', '-'], "")).petsc(&Vec::from_iter(options.split(' '))).run();
        for name in ["u", "w", "theta_perturbation"] {
            assert!(largest_difference(&ours.field(name), &other.field(name)) < 1e-7, "{options}: {name}");
        }
    }
}

#[test]
fn a_monitor_sees_the_true_residual_and_changes_nothing() {
    let job = Job::text(SMALL_CASE).sets(&["time.step=4", "time.end=8"]);
    let watched = job.output("watched").petsc(&["-ksp_monitor_true_residual"]).run();
    assert_eq!(watched.text("series.csv"), job.run().text("series.csv"));
    let lines = Vec::from_iter(watched.stdout.lines().filter(|line| line.contains("true resid norm")));
    assert!(lines.len() as f64 == watched.number("pressure_iterations") + 2.0, "{}", watched.stdout);
    for line in lines {
        let norms = Vec::from_iter(line.split_whitespace().filter_map(|word| word.parse::<f64>().ok()));
        assert!((norms[1] / norms[2] - 1.0).abs() < 1e-2, "{line}");
    }
}

/// A block's solver is first set up within the solve, where the other ranks then wait in a reduction.
#[test]
fn a_petsc_error_ends_the_job_whether_one_rank_meets_it_or_all() {
    let job = Job::text(SMALL_CASE).ranks(3);
    let all = job.petsc(&["-pc_type", "bjacobi", "-sub_pc_type", "nonsense"]).error(1);
    assert_mentions(&all, &["PETSc error", "nonsense"]);
    let one = job.output("one").petsc(&["-pc_type", "bjacobi"]);
    let one = one.prelude(r#"[ $RANK = 1 ] && set -- "$@" -sub_pc_type nonsense"#).error(1);
    assert_mentions(&one, &["rank 1", "PETSc error", "nonsense"]);
}
