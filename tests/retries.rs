//! The net under the time loop: an adaptive step that fails is taken again, shorter.
//!
//! This program is also a gea-mpi of its own, with a forcing that spoils steps to order.

mod common;
mod restarts;

use std::cell::Cell;
use std::process::ExitCode;

use common::{Job, SMALL_CASE, assert_mentions, largest_difference, repository};
use gea_mpi::{Forcing, Parcel, Registry, Tendency};
use libtest_mimic::{Arguments, Trial};
use restarts::{assert_identical, busy_case};

const AS_SOLVER: &str = "GEA_TEST_AS_SOLVER";

/// Heats one cell without bound, in the first `count` tries of a step that starts at `time`, then
/// likewise `every` so many seconds.
struct Spoiler {
    time: Cell<f64>,
    every: f64,
    heating: f64,
    count: f64,
    tries: Cell<f64>,
    cell: Cell<Option<[f64; 3]>>,
}

impl Forcing for Spoiler {
    fn tendency(&self, parcel: &Parcel) -> Tendency {
        let [x, _, z] = parcel.position;
        let is_due = (0.0..0.25).contains(&(parcel.time - self.time.get())) && x < 700.0 && (300.0..700.0).contains(&z);
        if !is_due || self.cell.get().is_some_and(|cell| cell != parcel.position) {
            return Tendency::default();
        }
        self.cell.set(Some(parcel.position));
        self.tries.set(self.tries.get() + 1.0);
        if self.tries.get() == self.count {
            self.tries.set(0.0);
            self.time.set(self.time.get() + self.every);
        }
        Tendency { heating: self.heating, ..Tendency::default() }
    }
}

fn solver() -> ExitCode {
    gea_mpi::main(Registry::default().forcing("spoiler", |keys, _| {
        Ok(Spoiler {
            time: Cell::new(keys.number("time")?.unwrap_or(0.0)),
            every: keys.number("every")?.unwrap_or(f64::INFINITY),
            heating: keys.number("heating")?.unwrap_or(f64::NAN),
            count: keys.number("count")?.unwrap_or(1.0),
            tries: Cell::default(),
            cell: Cell::default(),
        })
    }))
}

fn spoilt(job: Job, keys: &str) -> Job {
    let job = job.program(std::env::current_exe().unwrap()).env(AS_SOLVER, 1);
    job.set("time.max_step=0.25").set(format!("forcing.spoiler={{{keys}}}"))
}

/// The failure comes some 60 steps after the start and 16 after the restart, so the two go back by different amounts.
fn a_spoilt_step_is_retried_and_leaves_no_trace_but_its_length() {
    let hill =
        "mesh={size=[2400, 1200, 2400], cells=[8, 4, 8], periodic=['y'], terrain='200 * exp(-((x - 1200)/600)^2)'}";
    let gmsh = format!("mesh={{file={:?}}}", repository("tests/data/gmsh/triangles.msh"));
    let meshes: [&[&str]; 3] = [
        &[],
        &[hill, "atmosphere.wind=[10, 2, 0]", "boundary={west='inflow', east='outflow'}", "output={interval=10}"],
        &[&gmsh, "boundary=unset", "output={interval=10}"],
    ];
    for (scheme, mesh) in ["rk3", "piso"].into_iter().flat_map(|scheme| meshes.map(|mesh| (scheme, mesh))) {
        // `rk3` asks a forcing twice in a step, and can outlive a finite blow in the first.
        let chill = if scheme == "rk3" { "time=14, heating=-1e7, count=2" } else { "time=14, heating=-1e7" };
        for (ranks, keys) in [(1, "time=14"), (3, "time=14"), (1, chill)] {
            let job = busy_case().sets(mesh).set(format!("time.scheme={scheme}")).set("turbulence.model=k-equation");
            let job = spoilt(job, keys).ranks(ranks);
            let unbroken = job.output("unbroken").run();
            assert_eq!(unbroken.summary()["retried_steps"], 1, "{scheme} {mesh:?} {keys}");
            assert_eq!(unbroken.stderr.matches("It is retried at 0.125 s").count(), 1, "{}", unbroken.stderr);
            assert_mentions(&unbroken.text("run.log"), &["warning: a step failed at time 14.25 s (step "]);
            assert!(unbroken.number("mass_drift").abs() < 1e-13);
            unbroken.assert_totals_match_fields();

            let clean = job.set("forcing.spoiler.time=1000").output("clean").run();
            assert_eq!(clean.summary()["retried_steps"], 0);
            let rows = 1 + clean.series("time").iter().filter(|&&time| time <= 14.0).count();
            assert!(unbroken.text("series.csv").lines().take(rows).eq(clean.text("series.csv").lines().take(rows)));
            assert!(largest_difference(&unbroken.field("w"), &clean.field("w")) < 0.02 * -clean.number("min.w"));

            job.set("time.end=10").run();
            assert_identical(&job.restart().run(), &unbroken);
            assert_eq!(job.restart().set("time.end=21").run().summary()["retried_steps"], 1);
        }
    }
}

fn retries_are_bounded_and_a_fixed_step_has_none() {
    for ranks in [1, 3] {
        let job = |keys| spoilt(Job::text(SMALL_CASE), keys).set("time.scheme=piso").ranks(ranks);
        let rescued = job("time=5, count=3").run();
        assert_eq!((rescued.number("retried_steps"), rescued.stderr.matches("is retried").count()), (1.0, 3));
        assert!((rescued.series("dt")[21] * 32.0 - 1.0).abs() < 0.01);

        let hopeless = job("time=5, count=1000").attempt();
        assert_mentions(&hopeless.error(1), &["step 21", "even with the step cut to 1/64"]);
        assert_eq!((hopeless.number("time"), hopeless.series("step").len()), (5.0, 21));

        let fixed = job("time=5").set("time={step=0.25, end=20}").attempt();
        assert_mentions(&fixed.error(1), &["the run failed at time 5.25 s"]);
        assert!(!fixed.stderr.contains("retried") && fixed.summary()["retried_steps"] == 0);
    }
}

fn many_retries_do_not_flood_the_log() {
    let run = spoilt(Job::text(SMALL_CASE), "time=1, every=2").sets(&["time.scheme=piso", "time.end=80"]).run();
    assert_eq!((run.number("retried_steps"), run.stderr.matches("is retried").count()), (40.0, 10));
    assert_mentions(&run.stderr, &["40 steps of this run failed at first"]);
}

/// Whether one such run can be saved is luck, since its flow is spoilt before a step fails.
fn a_courant_number_far_too_high_can_be_survived() {
    let job = Job::shipped("straka").sets(&["mesh.spacing=200", "output={interval=300}"]);
    let front = job.output("safe").run().number("front_position");
    let mut saved = 0;
    for cfl in [3, 4, 5, 6] {
        let job = job.set(format!("time.cfl={cfl}"));
        let run = job.output(&format!("unbroken{cfl}")).attempt();
        if run.status == Some(0) && run.number("retried_steps") > 0.0 {
            assert!((run.number("front_position") / front - 1.0).abs() < 0.1);
            let job = job.output(&format!("broken{cfl}")).restart();
            job.set("time.end=600").run();
            assert_identical(&job.run(), &run);
            saved += 1;
        }
    }
    assert!(saved > 0);
}

fn main() -> ExitCode {
    if std::env::var_os(AS_SOLVER).is_some() {
        return solver();
    }
    let tests: [(&str, fn()); 4] = [
        ("a_high_courant_number", a_courant_number_far_too_high_can_be_survived),
        ("a_spoilt_step_is_retried", a_spoilt_step_is_retried_and_leaves_no_trace_but_its_length),
        ("retries_are_bounded", retries_are_bounded_and_a_fixed_step_has_none),
        ("many_retries_do_not_flood_the_log", many_retries_do_not_flood_the_log),
    ];
    let trial = |(name, test): (&str, fn())| {
        Trial::test(name, move || {
            test();
            Ok(())
        })
    };
    libtest_mimic::run(&Arguments::from_args(), tests.map(trial).into()).exit_code()
}
