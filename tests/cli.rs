//! The commands, their mistakes, and what they do to a folder.

mod common;

use std::fs;

use common::{Job, SMALL_CASE, assert_mentions, repository};

#[test]
fn version_help_completions_and_schema_are_printed() {
    let print = |arguments: &[&str]| Job::command(arguments).run().stdout;
    assert_mentions(
        &print(&["--version"]),
        &[env!("CARGO_PKG_VERSION"), "MPI: ", "PETSc: 3.", "HDF5: ", "Precision: "],
    );
    assert_eq!(Job::command(&["--version"]).ranks(2).run().stdout, print(&["--version"]));
    assert_mentions(&print(&["--help"]), &["--set", "--restart", "--wall-time", "check", "decompose", "plot", "new"]);
    for shell in ["bash", "zsh", "fish"] {
        assert_mentions(&print(&["completions", shell]), &["gea-mpi", "wall-time", "decompose"]);
    }
    let schema: serde_json::Value = serde_json::from_str(&print(&["schema"])).unwrap();
    assert!(schema["properties"]["mesh"].is_object());
}

#[test]
fn a_new_case_runs_into_the_default_folder() {
    let job = Job::command(&["new"]);
    assert_mentions(&job.run().stdout, &["density_current", "rising_bubble"]);
    let new = job.args(&["density_current"]);
    new.run();
    let written = fs::read(job.path("density_current.toml")).unwrap();
    assert!(written.starts_with(&fs::read(repository("cases/density_current.toml")).unwrap()));
    assert_mentions(&new.error(2), &["density_current.toml", "exists"]);
    assert_mentions(&job.args(&["density_curent"]).error(2), &["did you mean `density_current`"]);

    let run = job.then(&["density_current.toml"]).sets(&["mesh.spacing=800", "time.end=1"]).run();
    assert!(job.path("output/density_current/summary.json").exists());
    assert!(run.stderr.is_empty() && !run.stdout.contains(['\r', '\x1b']), "{}{}", run.stdout, run.stderr);
}

/// The list comes from the table of keys, but the solver applies some of the defaults itself.
#[test]
fn the_defaults_that_a_new_case_lists_are_those_in_use() {
    for name in ["straka", "density_current_k_equation", "mountain_schaer"] {
        let (new, file) = (Job::command(&["new", name]), format!("{name}.toml"));
        new.run();
        let text = fs::read_to_string(new.path(&file)).unwrap();
        let listed = text.lines().filter_map(|line| line.strip_prefix("#   ")?.split("  #").next());
        let listed = Vec::from_iter(listed.map(|assignment| assignment.replace(' ', "")));
        assert!(listed.iter().any(|assignment| assignment.starts_with("numerics.pressure_tolerance=")), "{text}");
        let job = new.then(&[&file]).sets(&["mesh.cells=[48, 24]", "time.end=200"]);
        let explicit = listed.iter().fold(job.output("explicit"), |job, assignment| job.set(assignment)).run();
        assert!(explicit.text("series.csv") == job.output("implicit").run().text("series.csv"), "{name}");
    }
}

#[test]
fn a_mistake_exits_2_with_one_message_and_leaves_no_folder() {
    let job = Job::text(SMALL_CASE);
    let mistakes: [(Job, &[&str]); 12] = [
        (job.then(&[]), &["Usage"]),
        (job.then(&["chek", "case.toml"]), &["did you mean `check`"]),
        (job.then(&["check", "case.toml", "-n", "0"]), &["--ranks"]),
        (job.then(&["absent.toml"]), &["absent.toml"]),
        (job.args(&["--overwirte"]).ranks(3), &["--overwrite"]),
        (job.args(&["--wall-time", "90"]), &["--wall-time", "01:30:00"]),
        (job.args(&["--restart", "absent.h5"]), &["absent.h5"]),
        (job.output("case.toml/out"), &["case.toml is a file"]),
        (job.set("time.ned=3").ranks(3), &["did you mean `end`"]),
        (job.set("time.step=1e-20"), &["time.step", "too short"]),
        (job.set("mesh.spacing=0.002").ranks(2), &["mesh.spacing", "memory"]),
        (job.set("mesh.cells=[2, 1]").ranks(3), &["too many ranks"]),
    ];
    for (mistake, words) in mistakes {
        assert_mentions(&mistake.error(2), words);
        assert!(!job.path("out").exists() && !job.path("output").exists(), "{words:?}");
    }
}

#[test]
fn a_mesh_is_refused_if_it_passes_the_limit_of_the_process() {
    let job = Job::text(SMALL_CASE).set("mesh.cells=[6000, 2000]").prelude("ulimit -v 4000000");
    assert_mentions(&job.error(2), &["mesh.cells", "cannot fit in memory"]);
}

#[test]
fn check_estimates_and_runs_nothing() {
    let check = Job::text(SMALL_CASE).then(&["check", "case.toml"]);
    let run = check.args(&["-n", "4"]).run();
    assert_mentions(&run.stdout, &["384 cells", "4 ranks", "Memory", "adaptive", "valid"]);
    assert_eq!(fs::read_dir(check.path("")).unwrap().count(), 1);
    assert_mentions(&check.set("time.step=1000").run().stderr, &["warning", "time.step", "unstable"]);
    assert_mentions(&check.args(&["-n", "1000"]).error(2), &["too many ranks"]);
    assert_mentions(&check.set("initial.theta_perturbation=log(x - 500)").error(2), &["theta_perturbation"]);
}

#[test]
fn a_saved_partition_is_reused_unless_it_is_stale_or_damaged() {
    let job = Job::text(SMALL_CASE).set("time.end=1").args(&["--overwrite"]).ranks(2);
    let report = job.then(&["decompose", "case.toml", "-n", "2"]).run().stdout;
    assert_mentions(&report, &["imbalance 0.00%", "Edge cut: 12 faces", "Halo cells", "case.2.partition"]);
    assert_mentions(&job.run().stdout, &["Reusing the saved partition"]);
    assert_mentions(&job.set("mesh.spacing=400").run().stderr, &["case.2.partition", "stale"]);
    let saved = fs::read(job.path("case.2.partition")).unwrap();
    assert_mentions(&job.file("case.2.partition", &saved[..saved.len() - 1]).run().stderr, &["damaged"]);
}

#[test]
fn results_are_left_alone_and_overwrite_removes_only_ours() {
    let job = Job::text(SMALL_CASE);
    let run = job.sets(&["output.interval=10", "output.probes.mast=[500, 500]"]).run();
    let picture = job.then(&["plot", "out"]).run().stdout.lines().last().unwrap().to_owned();
    let theirs = ["notes.txt", "snapshots/snapshot_best.h5", "checkpoints/mine.h5", "lines/mine.csv"];
    theirs.iter().for_each(|name| drop(job.file(&format!("out/{name}"), "mine")));
    let before = run.files();
    assert_mentions(&job.error(2), &["out holds results", "--overwrite", "--restart"]);
    job.set("time.ned=1").args(&["--overwrite"]).error(2);
    assert!(run.files() == before && job.path(&picture).exists());

    let after = job.set("time.end=1").args(&["--overwrite"]).run().files();
    let fresh = job.set("time.end=1").output("fresh").run().files();
    let kept: Vec<&String> = after.keys().filter(|&name| !fresh.contains_key(name)).collect();
    assert!(kept.len() == theirs.len() && theirs.iter().all(|&name| after[name] == b"mine"), "{kept:?}");
    assert_eq!(after["series.csv"], fresh["series.csv"]);
}

#[test]
fn a_file_of_the_users_is_never_replaced() {
    let job = Job::text(SMALL_CASE).output(".").args(&["--overwrite"]);
    assert_mentions(&job.error(2), &["case.toml was not written by gea-mpi"]);
    assert_eq!(fs::read_to_string(job.path("case.toml")).unwrap(), SMALL_CASE);
}

#[test]
fn a_run_can_be_repeated_from_its_folder() {
    let job = Job::text(SMALL_CASE).file("ascent", "1000 300 0\n0 300 0 0 0\n5000 315 0 0 0\n");
    let first = job.sets(&["atmosphere={sounding='ascent'}", "time.end=5"]).run();
    let series = first.text("series.csv");
    fs::remove_file(job.path("ascent")).unwrap();
    let again = job.then(&["out/case.toml", "--overwrite"]);
    for folder in ["out", "elsewhere"] {
        assert_eq!(again.output(folder).run().text("series.csv"), series);
    }
}

#[test]
fn options_reach_petsc_and_an_unused_one_is_reported() {
    let run = Job::text(SMALL_CASE).set("time.end=0.1").petsc(&["-ksp_view", "-pc_tpye", "none"]).run();
    assert_mentions(&run.stdout, &["KSP Object"]);
    assert_mentions(&run.stderr, &["warning", "pc_tpye"]);
}

#[test]
fn jobs_without_a_launcher_can_start_and_end_together() {
    let job = Job::text(SMALL_CASE);
    let job = job.env("TMPDIR", job.path("").display()).then(&["check", "case.toml"]);
    let jobs: Vec<_> = (0..12).map(|_| job.start()).collect();
    jobs.into_iter().for_each(|job| assert_eq!(job.succeed().stderr, ""));
}

/// It tells something where the BLAS is a threaded OpenBLAS, which is the one that Debian and Ubuntu install.
#[test]
fn a_rank_keeps_no_threads_of_the_blas() {
    let threads = |job: Job| {
        let running = job.set("time.end=1e6").start().until_printed("wrote");
        std::fs::read_dir(format!("/proc/{}/task", running.id())).unwrap().count()
    };
    let job = Job::text(SMALL_CASE).prelude("unset OPENBLAS_NUM_THREADS GOTO_NUM_THREADS OMP_NUM_THREADS");
    assert_eq!(threads(job.clone()), threads(job.output("told").prelude("export OPENBLAS_NUM_THREADS=1")));
}
