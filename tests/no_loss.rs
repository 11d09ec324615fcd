//! Only `--overwrite` deletes results. A restart sets aside what it replaces, and a read error changes nothing.

mod common;
mod restarts;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::os::unix::fs::symlink;
use std::process::Command;

use common::{Job, Run, assert_mentions, repository};
use restarts::{assert_identical, assert_same_results, busy_case};

type Files = BTreeMap<String, Vec<u8>>;

/// Ends with snapshots at 0, 10, 20 and 30 s, and checkpoints at 20 and 30 s.
fn case() -> Job {
    busy_case().sets(&["time={step=1, end=30}", "output.checkpoint_interval=10"]).restart()
}

/// The same, for a command line that names its own checkpoint.
fn case_from(job: &Job, checkpoint: &str) -> Job {
    let again = job.then(&["case.toml", "--restart", checkpoint]).output("out");
    again.file("case.toml", fs::read(job.result("case.toml")).unwrap())
}

/// With a file system that misbehaves at one call on one rank; see `restarts/faults.c`.
fn with_fault(job: &Job, fault: &str, file: &str, at: u32, rank: u32) -> Job {
    if !job.path("faults.so").exists() {
        let mut compile = Command::new("cc");
        compile.args(["-shared", "-fPIC", "-o"]).arg(job.path("faults.so")).arg(repository("tests/restarts/faults.c"));
        assert!(compile.status().unwrap().success());
    }
    let _ = fs::remove_file(job.path("fired"));
    let job = job.env("FAULT", fault).env("FAULT_FILE", file).env("FAULT_AT", at).env("GEA_IO_WRITERS", 3);
    job.prelude(&format!("if [ $RANK = {rank} ]; then export LD_PRELOAD=$PWD/faults.so; fi"))
}

fn put_back(job: &Job, files: &Files) {
    fs::remove_dir_all(job.result("")).unwrap();
    files.iter().for_each(|(name, bytes)| drop(job.file(&format!("out/{name}"), bytes)));
}

/// Asserts that each of the files from `before` is in its place or in `set-aside/1`, with all its bytes.
#[track_caller]
fn assert_kept(before: &Files, run: &Run) {
    let after = run.files();
    for (name, bytes) in before.iter().filter(|file| !["snapshots.xdmf", "gea-mpi.manifest"].contains(&&file.0[..])) {
        let places = [name.clone(), format!("set-aside/1/{name}"), name.replace(".h5", ".damaged")];
        let is_whole = |found: &Vec<u8>| found == bytes || name == "run.log" && found.starts_with(bytes);
        assert!(places.iter().filter_map(|place| after.get(place)).any(is_whole), "{name} is lost: {:?}", after.keys());
    }
}

#[test]
fn a_start_from_the_beginning_sets_everything_aside() {
    for (ranks, flags) in [(1, &[][..]), (3, &["--overwrite"])] {
        for is_deleted in [false, true] {
            let job = case().ranks(ranks);
            let first = job.run();
            for (checkpoint, bytes) in first.checkpoints().iter().zip(["", "no checkpoint"]) {
                if is_deleted { fs::remove_file(checkpoint) } else { fs::write(checkpoint, bytes) }.unwrap();
            }
            job.file("out/notes.txt", "mine");
            let before = first.files();
            let job = job.sets(&["time.end=5", "initial.velocity_noise=1", "output.lines=unset"]);
            let second = job.args(flags).run();
            assert_eq!(second.stdout.matches("set aside in out/set-aside/1\n").count(), 1, "{}", second.stdout);
            assert_eq!(second.stderr.matches("is damaged").count(), if is_deleted { 0 } else { 2 });
            assert_kept(&before, &second);
            assert_same_results(&second, &job.file("fresh/notes.txt", "mine").output("fresh").run());
            assert_mentions(&job.then(&["plot", "out/set-aside/1"]).run().stdout, &["000000030.png"]);

            let aside = |run: &Run| Files::from_iter(run.files().into_iter().filter(|it| it.0.starts_with("set-")));
            let kept = aside(&second);
            assert!(aside(&job.then(&["case.toml", "--overwrite"]).output("out").run()) == kept);
        }
    }
}

#[test]
fn a_start_from_an_older_checkpoint_sets_the_later_results_aside() {
    for (way, ranks) in [("named", 1), ("named", 3), ("damaged", 3), ("deleted", 1)] {
        let job = case();
        let first = job.run();
        let newest = first.checkpoints().pop().unwrap();
        let again = match way {
            "named" => case_from(&job, "out/checkpoints/checkpoint_000000020.h5"),
            "damaged" => File::options().write(true).open(newest).unwrap().set_len(3000).map(|()| job).unwrap(),
            _ => fs::remove_file(newest).map(|()| job).unwrap(),
        };
        let before = first.files();
        let second = again.sets(&["time.end=24", "boundary.bottom.heat_flux=1"]).ranks(ranks).run();
        assert_mentions(&second.stdout, &["t = 20 s (step 20)", "set aside in out/set-aside/1"]);
        assert_kept(&before, &second);
        assert_eq!(second.series("time"), (0..=24).map(f64::from).collect::<Vec<_>>());
        assert_eq!((0..4).map(|index| second.field_at(index, "time")[0]).collect::<Vec<_>>(), [0.0, 10.0, 20.0, 24.0]);
    }
}

#[test]
fn a_checkpoint_from_another_folder_costs_this_one_nothing() {
    let job = case();
    job.output("other").set("time.end=30").args(&["--wall-time", "00:00:00"]).run();
    job.output("other").sets(&["time.step=2", "time.end=15", "output.interval=unset"]).run();
    let before = job.run().files();
    let second = case_from(&job, "other/checkpoints/checkpoint_000000008.h5").set("time.end=50").ranks(3).run();
    assert_kept(&before, &second);
    assert!(second.series("time").is_sorted_by(|earlier, later| earlier < later));
}

#[test]
fn an_average_that_begins_anew_and_rows_after_a_spoilt_one_are_set_aside() {
    for change in ["output.profiles.start=35", "output.profiles=unset", "output.series_every=1"] {
        let job = case();
        let first = job.run();
        if change.contains("series") {
            job.file("out/series.csv", first.text("series.csv").replace("\n7,7.0,", "\n7,?,"));
        }
        let mut before = first.files();
        before.retain(|name, _| ["profiles.csv", "summary.json"].contains(&&name[..]));
        let series = first.text("series.csv");
        let second = job.sets(&["time.end=40", change]).run();
        assert_kept(&before, &second);
        assert!(second.text("series.csv").starts_with(&series) || second.text("set-aside/1/series.csv") == series);
    }
}

#[test]
fn a_read_that_fails_once_changes_nothing_and_condemns_no_checkpoint() {
    let job = case();
    let before = job.run().files();
    let job = job.set("time.end=31");
    let faults = [
        ("error", "checkpoint_", 1, 1),
        ("garble", "checkpoint_", 1, 2),
        ("error", "checkpoint_", 3, 17),
        ("garble", "checkpoint_", 3, 13),
        ("error", ".csv", 1, 1),
        ("error", "manifest", 3, 1),
        ("error", "snapshot_000000010", 1, 3),
    ];
    for (fault, file, ranks, stride) in faults {
        let (rank, mut stops) = (if file == "checkpoint_" { ranks - 1 } else { 0 }, 0);
        for at in (1..).step_by(stride) {
            put_back(&job, &before);
            let run = with_fault(&job.ranks(ranks as usize), fault, file, at, rank).attempt();
            let (context, after) = (format!("{fault} at read {at} of {file}: {}", run.stderr), run.files());
            assert!(after.keys().all(|name| !name.contains("damaged") && !name.contains("set-aside")), "{context}");
            if !job.path("fired").exists() {
                break;
            } else if run.status == Some(0) {
                // The byte was of no account, or a second try gave it.
                assert_eq!((run.number("leg_steps"), run.snapshots().len()), (1.0, 5), "{context}");
            } else if run.stderr.contains("cannot write") {
                // The table was being opened for new rows.
                assert!(file == ".csv" && after["series.csv"].starts_with(&before["series.csv"]), "{context}");
            } else {
                assert_mentions(&run.error(1), &["cannot read", file]);
                assert!(after == before, "{context}");
                stops += 1;
            }
        }
        assert!(stops > 0 || file.starts_with("snapshot"), "{fault} of {file}");
    }
}

#[test]
fn a_locked_checkpoint_or_a_folder_that_cannot_be_listed_stops_the_run() {
    for ranks in [1, 3] {
        let job = case().ranks(ranks);
        let first = job.run();
        let (job, before) = (job.set("time.end=40"), first.files());
        let held = File::open(first.checkpoints().pop().unwrap()).unwrap();
        held.lock().unwrap();
        let error = job.env("HDF5_USE_FILE_LOCKING", "TRUE").error(1);
        assert_mentions(&error, &["cannot read out/checkpoints/checkpoint_000000030.h5", "try again"]);
        drop(held);
        for subfolder in ["checkpoints", "snapshots"] {
            fs::rename(job.result(subfolder), job.path("away")).unwrap();
            symlink("unmounted/scratch", job.result(subfolder)).unwrap();
            assert_mentions(&job.error(1), &["cannot read", subfolder]);
            fs::remove_file(job.result(subfolder)).unwrap();
            fs::rename(job.path("away"), job.result(subfolder)).unwrap();
        }
        assert!(first.files() == before);
        assert_eq!(job.run().number("leg_steps"), 10.0);
    }
}

#[test]
fn a_kill_at_any_point_of_setting_aside_loses_nothing() {
    for damaged in [1, 2] {
        let job = case();
        let first = job.run();
        first.checkpoints().iter().rev().take(damaged).for_each(|file| fs::write(file, "spoilt").unwrap());
        let (before, job) = (first.files(), job.sets(&["time.end=22", "boundary.bottom.heat_flux=1"]));
        let expected = job.run().text("series.csv");
        for at in 1.. {
            put_back(&job, &before);
            let killed = with_fault(&job, "kill", "out/", at, 0).attempt();
            if killed.stdout.contains("wrote") {
                assert!(at > 8, "{at}");
                break;
            }
            assert_eq!(killed.status, None);
            let run = job.run();
            assert_kept(&before, &run);
            assert!(run.text("series.csv") == expected && !job.result("set-aside/incomplete").exists());
        }
    }
}

#[test]
fn what_a_killed_job_wrote_is_kept_until_it_has_been_written_again() {
    // Before the first checkpoint, and after it.
    for next in ["checkpoint_000000010", "checkpoint_000000020"] {
        let job = case();
        let killed = || assert_eq!(with_fault(&job, "kill", next, 1, 0).attempt().status, None);
        (0..4).for_each(|_| killed());
        assert_eq!(fs::read_dir(job.result("set-aside")).unwrap().count(), 1);
        assert_identical(&job.run(), &job.output("unbroken").run());

        fs::remove_dir_all(job.result("")).unwrap();
        let mut before = with_fault(&job, "kill", next, 1, 0).attempt().files();
        before.retain(|name, _| !name.contains("checkpoints/"));
        assert_kept(&before, &job.ranks(3).set("boundary.bottom.heat_flux=1").run());
    }
}
