//! Output times leave no sliver of a step, and no twin of a snapshot.

mod common;
mod restarts;

use common::{Job, Run};
use restarts::assert_identical;

/// Three snapshots in 100 s, as a user would ask for them.
const THIRDS: &str = r#"
[mesh]
size = [3200, 3200]
spacing = 100
[initial]
theta_perturbation = "2 * exp(-((x - 1600)^2 + (z - 1000)^2) / 400^2)"
[time]
end = 100
[output]
interval = 33.3333
"#;

#[track_caller]
fn assert_tidy(run: &Run, snapshots: &[f64]) {
    let steps = &run.series("dt")[1..];
    assert!(steps.windows(2).all(|pair| pair[1] > 0.2 * pair[0]), "{steps:?}");
    let times: Vec<f64> = (0..run.snapshots().len()).map(|index| run.field_at(index, "time")[0]).collect();
    assert_eq!((&times[..], run.number("retried_steps")), (snapshots, 0.0));
}

#[test]
fn an_output_time_just_before_the_end_gives_way_to_it() {
    let variations: [(&[&str], &[f64]); 7] = [
        (&[], &[0.0, 33.3333, 66.6666, 100.0]),
        (&["time.scheme=piso", "output.interval=33.3"], &[0.0, 33.3, 66.6, 100.0]),
        (&["time.step=2", "output.interval=49.8"], &[0.0, 49.8, 100.0]),
        (&["time.step=0.01", "time.end=1", "output.interval=0.333"], &[0.0, 0.333, 0.666, 1.0]),
        (&["output.interval=99.99", "output.checkpoint_interval=24.9999"], &[0.0, 100.0]),
        (&["output.interval=50", "time.end=100.001"], &[0.0, 50.0, 100.001]),
        (&["output.interval=45"], &[0.0, 45.0, 90.0, 100.0]),
    ];
    for ranks in [1, 3] {
        for (settings, snapshots) in variations {
            assert_tidy(&Job::text(THIRDS).sets(settings).ranks(ranks).run(), snapshots);
        }
    }
}

#[test]
fn a_restart_with_another_end_or_interval_leaves_no_sliver() {
    for (ranks, step) in [(1, "time.step=2"), (1, "time.max_step=5"), (3, "time.max_step=5")] {
        let job = || Job::text(THIRDS).set(step).ranks(ranks).restart();
        let later_end = job().set("output.interval=50");
        later_end.set("time.end=49.999").run();
        assert_tidy(&later_end.run(), &[0.0, 49.999, 100.0]);

        // The first output time is a hair after the checkpoint of a stop, which then stands for it.
        let stopped = job();
        let time = stopped.args(&["--wall-time", "00:00:00"]).run().number("time");
        let (interval, end) = (time + 1e-4, 2.0 * (time + 1e-4));
        assert_tidy(
            &stopped.set(format!("output.interval={interval}")).set(format!("time.end={end}")).run(),
            &[0.0, time, end],
        );
    }
}

#[test]
fn a_run_stopped_at_every_step_lands_as_an_unbroken_one_does() {
    let job = Job::text(THIRDS).set("output.interval=33.1").restart();
    let mut legs = std::iter::repeat_with(|| job.args(&["--wall-time", "00:00:00"]).run());
    let last = legs.find(|leg| leg.summary()["status"] == "finished").unwrap();
    assert_identical(&last, &job.set("output.checkpoint_interval=11.0333").output("unbroken").run());
}
