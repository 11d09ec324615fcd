//! What the tests of restarts share.
#![allow(dead_code, reason = "each test program uses its own part of this")]

use crate::common::{Job, Run, SMALL_CASE};

/// A small case with everything that a run has to remember.
pub fn busy_case() -> Job {
    Job::text(SMALL_CASE).sets(&[
        "initial.velocity_noise=0.5",
        "tracers.smoke=exp(-(x/2000)^2)",
        "boundary.bottom={type='rough', roughness=0.1, heat_flux=0.1}",
        "output={interval=10, probes={mast=[900, 500]}, lines={low={from=[0, 300], to=[6400, 300]}}}",
        "output.profiles={start=2, every=2}",
        "output.statistics={window=7, every=2}",
        "time.max_step=3",
    ])
}

/// Asserts that the snapshots, tables and results of two runs are the same to the last bit,
/// whatever has been set aside.
#[track_caller]
pub fn assert_same_results(one: &Run, other: &Run) {
    let results = |run: &Run| {
        let mut files = run.files();
        let history = ["checkpoints/", "set-aside/", "run.log", "summary.json", "case.toml", "gea-mpi.manifest"];
        files.retain(|name, _| !history.iter().any(|prefix| name.starts_with(prefix)));
        files
    };
    let (ones, others) = (results(one), results(other));
    assert_eq!(Vec::from_iter(ones.keys()), Vec::from_iter(others.keys()));
    assert_eq!(one.text("series.csv"), other.text("series.csv"));
    ones.iter().for_each(|(name, bytes)| assert!(others[name] == *bytes, "{name} differs"));
    for key in [
        "status",
        "time",
        "steps",
        "retried_steps",
        "min",
        "max",
        "energy_drift",
        "extrema_over_time",
        "pressure_iterations",
    ] {
        assert_eq!(one.summary()[key], other.summary()[key], "{key}");
    }
}

/// Asserts the same results, with nothing left set aside.
#[track_caller]
pub fn assert_identical(one: &Run, other: &Run) {
    assert_same_results(one, other);
    for run in [one, other] {
        assert!(!run.job.result("set-aside").exists(), "{:?}", run.files().keys());
    }
}
