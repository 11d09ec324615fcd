//! Stopping and going on: a broken run must end as an unbroken one does.

mod common;
mod restarts;

use std::fs;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use common::{Job, Run, Running, SMALL_CASE, assert_mentions, largest_difference, signal};
use restarts::{assert_identical, assert_same_results, busy_case};

/// A case that goes on until it is stopped.
fn endless_case() -> Job {
    Job::text(SMALL_CASE).sets(&["time.step=0.01", "time.end=1e6"])
}

fn under_way(job: &Job) -> Running {
    job.start().until_printed("snapshot_")
}

#[track_caller]
fn assert_restart_is_exact(job: &Job) {
    job.set("time.end=10").run();
    let resumed = job.restart().run();
    assert!(resumed.number("leg_steps") < resumed.number("steps") && resumed.text("profiles.csv").contains("smoke"));
    assert_identical(&resumed, &job.set("output.checkpoint_interval=3.3").output("unbroken").run());
}

fn restart_with_every_closure(scheme: &str) {
    let closures = ["'none'", "'constant', kinematic_viscosity=50", "'smagorinsky'", "'k-equation'"];
    for (closure, ranks) in closures.into_iter().zip([1, 1, 1, 2]) {
        let job = busy_case().set(format!("time.scheme={scheme}")).set(format!("turbulence={{model={closure}}}"));
        assert_restart_is_exact(&job.ranks(ranks));
    }
}

#[test]
fn rk3_restarts_bit_for_bit_with_every_closure() {
    restart_with_every_closure("rk3");
}

#[test]
fn piso_restarts_bit_for_bit_with_every_closure() {
    restart_with_every_closure("piso");
}

#[test]
fn open_terrain_and_gmsh_runs_restart_bit_for_bit() {
    let hill = [
        "mesh={size=[2400, 1200, 2400], cells=[8, 4, 8], periodic=['y'], terrain='200 * exp(-((x - 1200)/600)^2)'}",
        "atmosphere.wind=[10, 2, 0]",
        "boundary={west='inflow', east='outflow'}",
        "forcing={sponge={top=800}, coriolis={parameter=1e-4}}",
    ];
    let gmsh = format!("mesh={{file={:?}}}", common::repository("tests/data/gmsh/plane_41.msh"));
    for scheme in ["time.scheme=rk3", "time.scheme=piso"] {
        let job =
            || busy_case().sets(&[scheme, "turbulence.model=k-equation", "output.probes=unset", "output.lines=unset"]);
        assert_restart_is_exact(&job().sets(&hill));
        assert_restart_is_exact(&job().set(&gmsh).set("boundary=unset"));
    }
}

#[test]
fn a_restart_on_other_ranks_agrees_to_the_solver_tolerance() {
    for scheme in ["time.scheme=rk3", "time.scheme=piso"] {
        let job = busy_case().sets(&[scheme, "time.max_step=1", "numerics.pressure_tolerance=1e-10"]);
        job.set("time.end=10").ranks(3).run();
        let (resumed, unbroken) = (job.restart().ranks(2).run(), job.output("unbroken").run());
        assert_eq!(resumed.series("time"), unbroken.series("time"));
        for name in ["u", "w", "theta_perturbation", "smoke"] {
            let difference = largest_difference(&resumed.field(name), &unbroken.field(name));
            assert!(difference < 1e-6, "{scheme}, {name}: {difference}");
        }
    }
}

#[test]
fn a_restart_may_change_the_closure_and_the_scheme_but_not_the_mesh() {
    let job = busy_case().restart();
    let first = job.set("time.end=10").run();
    let before = first.files();
    assert_mentions(&job.set("mesh.spacing=400").ranks(2).error(2), &["cells was [32, 12] and is now [16, 6]"]);
    assert_mentions(&job.set("mesh.terrain=x/100").error(2), &["mesh has changed", "terrain"]);
    assert_mentions(&job.set("time.end=5").error(2), &["time.end"]);
    assert_mentions(&job.set("time.end=10").run().stdout, &["finished already"]);
    assert!(first.files() == before);

    let second = job.set("turbulence.model=k-equation").run();
    assert_mentions(&second.stdout, &["Changed since the checkpoint", "turbulence.model"]);
    let k = second.column("probes.csv", "k");
    assert!(k[0].is_nan() && k[k.len() - 1] > 0.0);
    let third = job.sets(&["time.scheme=piso", "time.end=30"]).run();
    assert_eq!(third.column("probes.csv", "time"), third.series("time"));
    assert_eq!(third.series("step"), (0..=third.number("steps") as u32).map(f64::from).collect::<Vec<_>>());
    let unchanged = job.set("time.end=30").output("unchanged").run();
    assert!((third.number("min.w") / unchanged.number("min.w") - 1.0).abs() < 0.1);
}

#[test]
fn a_damaged_checkpoint_is_reported_and_the_older_one_used() {
    let job = busy_case().set("output.checkpoint_interval=4");
    let unbroken = job.output("unbroken").run();
    assert_eq!(unbroken.checkpoints().len(), 2);
    let damages: [fn(&mut Vec<u8>); 4] = [
        |bytes| bytes.truncate(bytes.len() / 2),
        |bytes| bytes[100] ^= 1,
        |bytes| *bytes.iter_mut().nth_back(2000).unwrap() ^= 1,
        |bytes| {
            let digit = bytes.windows(8).position(|text| text == b"\"steps\":").unwrap() + 8;
            bytes[digit] ^= 1;
        },
    ];
    let mut run = job.run();
    for damage in damages {
        let newest = run.checkpoints().pop().unwrap();
        let mut bytes = fs::read(&newest).unwrap();
        damage(&mut bytes);
        fs::write(&newest, bytes).unwrap();
        assert_mentions(&job.args(&["--restart", newest.to_str().unwrap()]).error(2), &["damaged"]);
        run = job.restart().run();
        assert_mentions(&run.stderr, &["damaged", newest.file_name().unwrap().to_str().unwrap()]);
        assert!(run.number("leg_steps") < run.number("steps"));
        assert_same_results(&run, &unbroken);
    }
    assert_eq!(run.files().keys().filter(|name| name.ends_with(".damaged")).count(), damages.len());
}

#[test]
fn a_named_checkpoint_rewinds_its_own_folder_or_starts_a_new_one() {
    let job = busy_case().set("time.end=30");
    let unbroken = job.output("unbroken").run();
    fs::copy(job.set("time.end=10").run().checkpoints().pop().unwrap(), job.path("kept.h5")).unwrap();
    job.set("time.end=50").restart().run();
    let from_kept = job.args(&["--restart", "kept.h5"]);
    assert_same_results(&from_kept.run(), &unbroken);

    assert_mentions(&from_kept.output("unbroken").error(2), &["another run", "--overwrite"]);
    let branch = from_kept.output("branch").run();
    assert_eq!((branch.series("time")[0], branch.snapshots().len()), (10.0, 3));
    assert_eq!(branch.field("w"), unbroken.field("w"));
    let snapshot = unbroken.snapshots().pop().unwrap();
    assert_mentions(&job.args(&["--restart", snapshot.to_str().unwrap()]).error(2), &["not a checkpoint"]);
}

/// Asserts a clean stop, and that the run then goes on as if there had been none.
#[track_caller]
fn assert_stopped_cleanly(job: &Job, stopped: &Run, reason: &str) {
    assert_eq!(stopped.summary()["status"], "stopped");
    assert_mentions(stopped.summary()["reason"].as_str().unwrap(), &[reason]);
    assert_eq!(stopped.field("time"), [stopped.number("time")]);
    let job = job.set(format!("time.end={}", (stopped.number("steps") + 3.0) / 100.0));
    let resumed = job.restart().run();
    assert_eq!(resumed.number("leg_steps"), 3.0);
    assert_identical(&resumed, &job.output("unbroken").run());
}

#[test]
fn each_signal_leads_to_a_checkpoint_and_a_clean_stop() {
    for name in ["USR1", "TERM", "INT"] {
        let job = endless_case().set("output.series_every=7");
        let running = under_way(&job);
        signal(name, &[running.id()]);
        assert_stopped_cleanly(&job, &running.succeed(), name);
    }
}

#[test]
fn a_signal_to_mpirun_or_to_one_rank_stops_them_all() {
    for name in ["USR1", "TERM"] {
        let job = endless_case().ranks(2);
        let running = under_way(&job);
        signal(name, &[if name == "USR1" { running.id() } else { running.ranks()[1] }]);
        assert_stopped_cleanly(&job, &running.succeed(), name);
    }
}

#[test]
fn time_limits_lead_to_a_checkpoint_and_a_clean_stop() {
    let job = endless_case();
    assert_stopped_cleanly(&job, &job.args(&["--wall-time", "00:00:00"]).run(), "wall time");

    let end = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs() + 1;
    let announced = endless_case().env("SLURM_JOB_END_TIME", end).run();
    assert_mentions(&announced.stdout, &["Stopped by the SLURM job's time limit"]);

    let older_slurm = endless_case().file("bin/squeue", "#!/bin/sh\necho 0:01\n").env("SLURM_JOB_ID", 7);
    let queried = older_slurm.prelude("chmod +x bin/squeue; PATH=$PWD/bin:$PATH").run();
    assert_mentions(&queried.stdout, &["Stopped by the SLURM job's time limit"]);
}

#[test]
fn two_jobs_cannot_write_one_folder_and_a_killed_job_leaves_no_lock() {
    let job = endless_case().set("output.series_every=1000");
    let first = under_way(&job);
    let second = [job.restart().start(), job.args(&["--overwrite"]).start()];
    second.into_iter().for_each(|job| assert_mentions(&job.wait().error(2), &["in use by another job"]));
    assert!(job.result("snapshots/snapshot_000000000.h5").exists());
    drop(first);
    assert_eq!(job.set("time.end=0.1").restart().run().series("step"), [0.0, 10.0]);
}

/// The files that are being written, or were when a job was killed.
fn partial_files(job: &Job, subfolder: &str) -> Vec<String> {
    let files = fs::read_dir(job.result(subfolder)).into_iter().flatten().flatten();
    files.map(|file| file.file_name().display().to_string()).filter(|name| name.contains("partial")).collect()
}

#[test]
fn fifty_kills_at_random_moments_lose_nothing() {
    let settings = ["turbulence.model=k-equation", "time.end=60", "time.max_step=0.25", "output.checkpoint_interval=2"];
    let job = busy_case().sets(&settings).ranks(2).env("GEA_IO_WRITERS", 2).restart();
    let unbroken = job.output("unbroken").run();
    let mut draws = (0u64..).map(|count| xxhash_rust::xxh3::xxh3_64_with_seed(&count.to_le_bytes(), 2026));
    let mut random = |bound: u64| draws.next().unwrap() % bound;
    let (mut kills, mut in_writes) = (0, 0);
    for round in 0.. {
        let job = job.output(&format!("round{round}"));
        // Several kills in a row, so that some fall within a restart.
        for _ in 0..(50 - kills).min(10) {
            let stale = [partial_files(&job, "checkpoints"), partial_files(&job, "snapshots")].concat();
            let is_writing = |subfolder: &str| partial_files(&job, subfolder).iter().any(|file| !stale.contains(file));
            let mut running = job.start();
            running.until(|running| running.printed()[0].contains("Case "));
            let (ranks, moment) = (running.ranks(), Instant::now() + Duration::from_micros(random(60_000)));
            let awaited = [None, Some("checkpoints"), Some("snapshots")][random(3) as usize];
            if !running.until(|_| Instant::now() > moment && awaited.is_none_or(is_writing)) || ranks.len() < 2 {
                break;
            }
            signal("KILL", [&ranks[..1], &ranks[1..], &ranks[..]][random(3) as usize]);
            let killed = running.wait();
            assert!(!killed.stderr.contains("damaged"), "{}", killed.stderr);
            kills += usize::from(killed.status != Some(0));
            in_writes += usize::from(is_writing("checkpoints") || is_writing("snapshots"));
        }
        assert_identical(&job.run(), &unbroken);
        if kills == 50 {
            break;
        }
    }
    println!("{in_writes} of {kills} kills fell within a write");
    assert!(in_writes > 0);
}
