//! What a cluster puts around a run: launchers, SLURM's job scripts, shared folders, and very many ranks.

#[path = "../common/mod.rs"]
mod common;

use std::fs;
use std::process::Command;

use common::{Job, SMALL_CASE, assert_mentions, repository, signal};

fn endless_case() -> Job {
    Job::text(SMALL_CASE).sets(&["time.step=0.01", "time.end=1e6"])
}

#[test]
fn ranks_that_mpi_has_not_joined_are_refused_once() {
    let job = Job::text(SMALL_CASE);
    let foreign = "unset ${!OMPI_@} ${!PMIX_@}; export PMI_RANK=$RANK PMI_SIZE=3 OMPI_MCA_ess_singleton_isolated=1 \
                   OMPI_MCA_orte_create_session_dirs=0 OMPI_MCA_pml=ob1";
    assert_mentions(&job.ranks(3).prelude(foreign).error(2), &["3 processes (PMI_SIZE)", "finds 1 rank", "MPI"]);
    let srun = job.prelude("export SLURM_STEP_ID=0 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4");
    assert_mentions(&srun.error(2), &["4 processes (SLURM_STEP_NUM_TASKS)", "srun --mpi=list"]);
    assert!(!job.path("out").exists());
    // As when mpirun is typed into the shell of a larger step.
    assert_eq!(srun.ranks(2).run().number("ranks"), 2.0);
}

#[test]
fn commands_typed_into_the_shell_of_srun_run_alone() {
    let step = "export SLURM_STEP_ID=0 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4 PMI_RANK=0 PMI_SIZE=4 PMIX_RANK=0 \
                PMIX_NAMESPACE=slurm.pmix.7.0";
    let job = Job::text(SMALL_CASE);
    assert_mentions(&job.then(&["--version"]).prelude(step).run().stdout, &["PETSc"]);
    let shell = r#"SHELL=$BASH exec script -qec "export SLURM_TASK_PID=\$\$; set -m; ${*@Q}; exit" /dev/null"#;
    let typed = job.prelude(&format!("{step}; {shell}"));
    assert_mentions(&typed.then(&["check", "case.toml"]).run().stdout, &["valid"]);
    assert_eq!(typed.run().number("ranks"), 1.0);
}

#[test]
fn a_run_that_leaves_the_nodes_of_its_job_idle_says_so() {
    let run = Job::text(SMALL_CASE).set("time.end=1").env("SLURM_JOB_NUM_NODES", 4).run();
    assert_mentions(&run.stderr, &["warning", "4 nodes", "1 rank"]);
}

#[test]
fn a_stop_file_ends_one_job_with_a_checkpoint() {
    let job = endless_case().ranks(2);
    let running = job.start().until_printed("snapshot_");
    job.file("out/gea-mpi.stop", "");
    let stopped = running.succeed();
    assert_mentions(&stopped.stdout, &["Stopped by gea-mpi.stop"]);
    let end = format!("time.end={}", (stopped.number("steps") + 3.0) / 100.0);
    assert_eq!(job.set(end).restart().run().number("leg_steps"), 3.0);
}

/// A job script on three nodes, without `--ntasks`. Its launcher notes the ranks that it is asked for, starts one,
/// and dies of any signal.
fn batch(script: &str, arguments: &[&str]) -> Job {
    Job::command(&[&["case.toml"], arguments].concat())
        .file("case.toml", SMALL_CASE)
        .sets(&["time.step=0.01", "time.end=1e6"])
        .program(repository(&format!("scripts/slurm/{script}")))
        .file("bin/srun", "#!/bin/sh\necho $2 >ranks; shift 2; \"$@\"\n")
        .file("bin/scontrol", "#!/bin/sh\necho \"$@\" >asked\n")
        .prelude("chmod +x bin/*; PATH=$PWD/bin:$PATH; unset SLURM_NTASKS")
        .env("GEA_LAUNCHER", "srun")
        .env("GEA_MPI", env!("CARGO_BIN_EXE_gea-mpi"))
        .env("SLURM_JOB_ID", 7)
        .env("SLURM_JOB_END_TIME", u32::MAX)
        .env("SLURM_TASKS_PER_NODE", "12(x2),5")
}

#[test]
fn the_job_scripts_use_every_task_and_stop_without_signalling_the_launcher() {
    let (once, chain) = (batch("job.sbatch", &["--output", "out"]), || batch("requeue.sbatch", &["out"]));
    for (job, request, requeues) in
        [(once, "USR1", false), (chain(), "USR1", true), (chain(), "TERM", false), (chain(), "file", false)]
    {
        let running = job.start().until_printed("snapshot_");
        match request {
            "file" => drop(job.file("out/gea-mpi.stop", "")),
            name => signal(name, &[running.id()]),
        }
        assert_eq!(running.succeed().summary()["status"], "stopped");
        assert_eq!(fs::read_to_string(job.path("ranks")).unwrap(), "29\n");
        assert_eq!(job.path("asked").exists(), requeues, "{request}");
        assert!(!job.path(".gea-mpi-7.stop").exists());
    }
}

#[test]
fn a_failed_mpi_call_on_one_rank_aborts_the_job() {
    let job = Job::text(SMALL_CASE).set("time.step=0.1").args(&["--overwrite"]).ranks(2);
    let mut compile = Command::new(std::env::var_os("MPICC").unwrap_or("mpicc".into()));
    compile.args(["-shared", "-fPIC", "-o"]).arg(job.path("failing.so")).arg(repository("tests/launch/failing_mpi.c"));
    assert!(compile.status().unwrap().success());
    let job = job.prelude("if [ $RANK = 1 ]; then export LD_PRELOAD=$PWD/failing.so; fi");
    for (function, at) in [("Isend", 100), ("Issend", 5), ("Bcast", 20)] {
        assert_mentions(
            &job.env("FAIL", function).env("FAIL_AT", at).error(1),
            &["MPI call failed on rank 1", "count"],
        );
    }
}

#[test]
fn files_are_the_same_whoever_writes_them_and_however_long_their_path() {
    let job = Job::text(SMALL_CASE).sets(&["mesh.terrain=x/30", "initial.theta_noise=0.1", "time={step=1, end=2}"]);
    let job = job.ranks(5);
    let results = |job: Job| {
        job.set("time.end=1").run();
        let mut files = job.restart().run().files();
        files.retain(|name, _| name.starts_with("snapshots/"));
        files
    };
    let by_one = results(job.clone());
    let long = format!("scratch:a/{}", vec!["x".repeat(200); 4].join("/"));
    // The root's settings count, as not every launcher passes variables on.
    assert!(by_one == results(job.output(&long).prelude("[ $RANK != 0 ] || export GEA_IO_WRITERS=2")));
    assert!(by_one == results(job.output("all").env("GEA_IO_WRITERS", 9).env("GEA_IO_HINTS", "cb_nodes=2")));
    for (variable, value) in [("GEA_IO_WRITERS", "0"), ("GEA_IO_HINTS", "cb_nodes")] {
        assert_mentions(&job.ranks(1).output("refused").env(variable, value).error(2), &[variable]);
    }
}

#[test]
fn a_rank_that_writes_no_slab_needs_no_sight_of_the_folder() {
    let job = Job::text(SMALL_CASE).file("other/case.toml", SMALL_CASE).ranks(3).env("GEA_IO_WRITERS", 2);
    let job = job.prelude("if [ $RANK = 2 ]; then cd other; fi");
    job.set("time.end=1").run();
    assert_eq!(job.restart().run().summary()["status"], "finished");
    assert!(!job.path("other/out").exists());
}

#[test]
fn a_box_is_cut_into_rectangles_of_equal_work() {
    let decompose = |ranks: &str, settings: &[&str]| {
        Job::text(SMALL_CASE).then(&["decompose", "case.toml", "-n", ranks]).sets(settings).run().stdout
    };
    let huge = decompose("1024", &["mesh={size=[1e5, 1e5, 1e4], cells=[512, 512, 256], periodic=['x', 'y']}"]);
    let (cut, halo) = (format!("Edge cut: {} faces", 1024 * 2 * 16 * 256), format!("most {}", 4 * 3 * 16 * 256));
    assert_mentions(&huge, &["imbalance 0.00%", &cut, &halo, "Neighbours a rank: least 4, mean 4, most 4"]);

    let awkward = decompose("97", &["mesh={size=[1e4, 1e4, 1e3], cells=[101, 96, 10]}"]);
    assert_mentions(&awkward, &["most 1000;"]);
    let open = decompose("5", &["mesh.cells=[90, 10]", "boundary={west='open', east='open'}"]);
    assert_mentions(&open, &["least 150, mean 180, most 200", "sides: imbalance 0.00%"]);
}
