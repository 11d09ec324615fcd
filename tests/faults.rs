//! Whatever goes wrong, and on whichever rank, the job ends with one message and its checkpoints whole.

mod common;

use std::fs;

use common::{Job, Run, SMALL_CASE, assert_mentions};
use gea_mpi::{Forcing, Parcel, Registry, Tendency};

/// Limits the files of the ranks that `condition` picks, as a full disk or a quota would.
fn with_size_limit(job: &Job, condition: &str, kibibytes: u32) -> Job {
    // Open MPI's shared memory is a file too, so the ranks talk over loopback.
    let job = job.env("OMPI_MCA_btl", "self,tcp").env("OMPI_MCA_btl_tcp_if_include", "lo");
    job.prelude(&format!("if {condition}; then ulimit -f {kibibytes}; fi"))
}

/// A run that has reached a checkpoint, and is to go on from it.
fn half_run() -> (Job, Run) {
    let job = Job::text(SMALL_CASE).sets(&["mesh.spacing=50", "time.step=0.5", "output.checkpoint_interval=1"]);
    (job.set("time.end=4").restart(), job.set("time.end=2").ranks(2).run())
}

#[track_caller]
fn assert_recovers(job: &Job) {
    let resumed = job.run();
    assert_eq!((resumed.stderr.as_str(), resumed.number("leg_steps")), ("", 4.0));
    assert_eq!(resumed.series("step"), (0..=8).map(f64::from).collect::<Vec<_>>());
    assert!(resumed.files().keys().all(|name| !name.contains("partial")));
}

#[test]
fn a_checkpoint_that_does_not_fit_fails_the_run_and_spares_the_last() {
    let (job, first) = half_run();
    let checkpoints = first.checkpoints();
    for (ranks, kibibytes) in [(2, 100), (1, 100), (2, 2)] {
        let error = with_size_limit(&job.ranks(ranks), "true", kibibytes).error(1);
        assert_mentions(&error, &["cannot write", "File too large"]);
        assert_eq!(first.checkpoints(), checkpoints);
        assert!(kibibytes == 2 || first.summary()["status"] == "failed");
    }
    assert_recovers(&job);
}

#[test]
fn a_write_that_fails_inside_mpi_io_on_one_rank_is_noticed() {
    let (job, _) = half_run();
    let failing = with_size_limit(&job.ranks(3), "[ $RANK = 1 ]", 100).env("GEA_IO_WRITERS", 3);
    // Each of Open MPI's two I/O libraries. In a collective write, ROMIO tells one rank and strands the others.
    let romio = failing.env("OMPI_MCA_io", "^ompio");
    for failing in [failing, romio.clone(), romio.env("GEA_IO_HINTS", "romio_cb_write=disable")] {
        assert_mentions(&failing.error(1), &["cannot write", "checkpoint_"]);
    }
    assert_recovers(&job);
}

#[test]
fn a_table_that_the_root_cannot_write_stops_every_rank() {
    let job = Job::text(SMALL_CASE).sets(&["time.step=0.01", "time.end=1e6"]).ranks(2);
    let run = with_size_limit(&job, "true", 64).attempt();
    assert_mentions(&run.error(1), &["cannot write", "series.csv"]);
    assert_eq!(run.summary()["status"], "failed");
}

#[test]
fn a_folder_that_cannot_be_written_ends_every_rank() {
    let job = Job::text(SMALL_CASE).ranks(3);
    std::os::unix::fs::symlink("unmounted/scratch", job.path("link")).unwrap();
    assert_mentions(&job.output("link/out").error(1), &["cannot write link/out"]);

    let running = job.sets(&["time.step=0.01", "time.end=1e6", "output.interval=0.1"]).start().until_printed("wrote");
    fs::rename(job.result("snapshots"), job.path("moved")).unwrap();
    let error = running.wait().error(1);
    assert_mentions(&error, &["cannot", "snapshot_"]);
}

#[test]
fn a_file_that_one_rank_cannot_see_ends_every_rank() {
    let job = Job::text(SMALL_CASE).file("other/notes", "").ranks(3).prelude("if [ $RANK = 2 ]; then cd other; fi");
    assert_mentions(&job.error(2), &["case.toml"]);
    // As when the output folder is on a disk that the nodes do not share.
    let job = job.env("GEA_IO_WRITERS", 3);
    assert_mentions(&job.file("other/case.toml", SMALL_CASE).error(1), &["snapshot_", "on rank 2"]);
}

#[test]
fn a_blow_up_is_reported_with_its_time_place_field_and_courant_number() {
    for ranks in [1, 3] {
        let job = Job::text(SMALL_CASE).sets(&["time.step=30", "time.end=1e5", "output.checkpoint_interval=1"]);
        let run = job.ranks(ranks).attempt();
        assert_mentions(&run.error(1), &["at time ", " is ", "at x = ", "z = ", "Courant number"]);
        assert_mentions(&run.stderr, &["warning: time.step", "unstable"]);
        assert_mentions(&run.text("run.log"), &["error: the run failed"]);
        assert_eq!(run.summary()["status"], "failed");
        assert!(run.series("mass").iter().all(|mass| mass.is_finite()));
        let last_sound = format!("checkpoint_{:09}.h5", run.number("steps") as u64);
        assert!(run.checkpoints().pop().unwrap().ends_with(last_sound));
    }
}

#[test]
fn a_temperature_below_zero_within_a_piso_step_is_named() {
    let job = Job::text(SMALL_CASE).sets(&["time.scheme=piso", "time.step=0.1", "boundary.bottom.heat_flux=-1e6"]);
    assert_mentions(&job.ranks(2).error(1), &["temperature is -", "z = 100 m", "Courant number"]);
}

#[test]
fn a_pressure_solve_that_does_not_converge_fails_the_run() {
    let job = Job::text(SMALL_CASE).set("numerics.pressure_tolerance=1e-12").petsc(&["-ksp_max_it", "1"]);
    assert_mentions(&job.ranks(2).error(1), &["pressure", "converge", "step 1"]);
}

/// A user's forcing with a bug that shows in the last column, some steps into the run.
struct Buggy {
    /// Whether it works in a thread of its own, which must not call MPI.
    has_thread: bool,
}

impl Forcing for Buggy {
    fn tendency(&self, parcel: &Parcel) -> Tendency {
        if parcel.time >= 2.0 && parcel.position[0] > 6200.0 {
            let bug = || panic!("a bug in the forcing");
            if self.has_thread { std::thread::spawn(bug).join().unwrap_or_default() } else { bug() }
        }
        Tendency::default()
    }
}

/// The ranks are this very test program. Its one argument picks this test, and names the case file.
#[test]
fn a_panic_on_one_rank_aborts_the_job() {
    const NAME: &str = "a_panic_on_one_rank_aborts_the_job";
    if let Ok(place) = std::env::var(NAME) {
        gea_mpi::main(Registry::default().forcing("buggy", move |_, _| Ok(Buggy { has_thread: place == "thread" })));
        return;
    }
    let job = Job::command(&[NAME]).file(NAME, format!("{SMALL_CASE}step = 1\n[forcing.buggy]\n"));
    let job = job.program(std::env::current_exe().unwrap()).env("RUST_TEST_NOCAPTURE", 1);
    for place in ["main", "thread"] {
        let _ = fs::remove_dir_all(job.path("output"));
        let run = job.env(NAME, place).ranks(3).attempt();
        assert_mentions(&run.error(1), &["rank", "panicked"]);
        assert_mentions(&run.stderr, &["a bug in the forcing"]);
        assert!(place == "main" || !run.stderr.contains("MPI_ABORT"), "{}", run.stderr);
    }
}
