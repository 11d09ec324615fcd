//! The files of a run, opened by the programs that users open them with.

mod common;

use std::process::Command;

use common::{Job, SMALL_CASE, assert_mentions, repository};

/// With the θ′ that tests/python/open_results.py expects at each cell's coordinates.
fn tilted(mesh: &str, y: &str) -> Job {
    let initial = format!("[initial]\ntheta_perturbation = \"1e-4*x + {y} 7e-4*z\"\n[tracers]\nsmoke = \"z\"");
    Job::text(&format!("[mesh]\n{mesh}\n{initial}\n[time]\nstep = 0.001\nend = 0.004\n[output]\ninterval = 0.002\n"))
}

#[test]
fn xarray_and_vtk_open_what_three_ranks_wrote_on_every_kind_of_mesh() {
    let (flat, solid) = ("size = [1400, 500]\ncells = [14, 5]", "size = [700, 500, 400]\ncells = [7, 5, 4]");
    let gmsh = |name: &str| format!("file = {:?}", repository(&format!("tests/data/gmsh/{name}.msh")));
    let meshes = [
        (format!("{flat}\norigin = [-300, 0]\nstretch = 2"), "", "z,x"),
        (format!("{solid}\nstretch = 2"), "3e-4*y +", "z,y,x"),
        (format!("{flat}\nterrain = \"x / 10\""), "", "level,x"),
        (format!("{solid}\nterrain = \"x / 10 + y / 5\""), "3e-4*y +", "level,y,x"),
        (gmsh("plane_41"), "", "cell"),
        (gmsh("solid_41"), "3e-4*y +", "cell"),
    ];
    let cf = ["output.format=cf", "output.precision=single", "output.compression=1", "output.date=1983-10-03T12:30:00"];
    let runs = Vec::from_iter(meshes.iter().flat_map(|(mesh, y, axes)| {
        let released = tilted(mesh, y).output("résultats & <co>").ranks(3).run();
        [(released, axes.to_string()), (tilted(mesh, y).sets(&cf).run(), format!("time,{axes}"))]
    }));

    let python = std::env::var_os("GEA_PYTHON").map_or_else(|| repository(".venv/bin/python"), Into::into);
    let arguments = runs.iter().map(|(run, axes)| format!("{}:{axes}", run.job.result("").display()));
    let opened = Command::new(&python).arg(repository("tests/python/open_results.py")).args(arguments).output();
    let opened = opened.unwrap_or_else(|error| panic!("{}: {error}; scripts/test sets it up", python.display()));
    let [stdout, stderr] = [&opened.stdout, &opened.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(opened.status.success() && stdout.matches("opened").count() == runs.len(), "{stdout}{stderr}");
}

#[test]
fn a_snapshot_does_not_depend_on_the_partition() {
    let job = Job::text(SMALL_CASE).sets(&["initial.theta_noise=0.1", "time.end=1"]);
    let [one, five] = [1, 5].map(|ranks| job.ranks(ranks).output(&format!("on{ranks}")).run());
    for name in ["theta", "rho", "p", "x", "z", "mesh/nodes"] {
        assert_eq!(one.field_at(0, name), five.field_at(0, name), "{name}");
    }
}

#[test]
fn the_summary_and_the_series_tell_the_same_run() {
    let settings = ["time.step=0.1", "time.end=2.5", "output.interval=1", "output.series_every=10"];
    let run = Job::text(SMALL_CASE).sets(&settings).ranks(2).run();
    assert_eq!(
        run.text("series.csv").lines().next().unwrap(),
        "step,time,dt,courant,w_min,w_max,theta_perturbation_min,theta_perturbation_max,mean_viscosity,mass,energy,\
         pressure_iterations,mass_drift,energy_drift"
    );
    assert_eq!(run.series("time"), [0.0, 1.0, 2.0, 2.5]);
    assert_eq!(run.series("dt"), [0.0, 0.1, 0.1, 0.1]);
    assert_eq!((0..4).map(|index| run.field_at(index, "time")[0]).collect::<Vec<_>>(), run.series("time"));
    assert_eq!(run.summary()["status"], "finished");
    assert_eq!(["time", "steps", "cells", "ranks"].map(|key| run.number(key)), [2.5, 25.0, 384.0, 2.0]);
    assert!((run.series("w_min")[3] / run.number("min.w") - 1.0).abs() < 1e-12);
    assert_eq!(run.number("extrema_over_time.w_min.value"), run.series("w_min")[3]);
    assert_eq!(run.number("mass_drift"), run.series("mass_drift")[3]);
    // The lowest cells start with θ′ = −1 K at x = 1455 m.
    assert!((run.number("front_position") - 1455.0).abs() < 20.0);
    assert!((run.number("ns_per_cell_step") * 384.0 * 25.0 / 1e9 / run.number("step_seconds") - 1.0).abs() < 1e-12);
    for key in
        ["wall_seconds", "phases.pressure", "phases.io", "pressure_solves", "traffic_per_step.bytes", "memory.idle"]
    {
        assert!(run.number(key) > 0.0, "{key}");
    }
    assert_mentions(&run.text("run.log"), &[env!("CARGO_PKG_VERSION"), "384 cells", "Finished"]);
}

/// The files were written by release 0.1.0, and must never be made anew.
#[test]
fn files_of_format_1_still_open() {
    let stored = |name: &str| std::fs::read(repository(&format!("tests/data/format_1/{name}"))).unwrap();
    let job = Job::text(&String::from_utf8(stored("case.toml")).unwrap()).set("time.end=4");
    let unbroken = job.output("unbroken").run();
    let job = job.file("out/checkpoints/checkpoint_000000002.h5", stored("checkpoint.h5"));
    let resumed = job.file("out/snapshots/snapshot_000000002.h5", stored("snapshot.h5")).restart().run();
    assert_eq!((resumed.stderr.as_str(), resumed.number("leg_steps"), resumed.snapshots().len()), ("", 2.0, 2));
    // Room for a better scheme, and far below the effect of a lost array. On four layers, w is mostly sound.
    for (name, share) in [("u", 0.1), ("theta_perturbation", 0.002), ("smoke", 0.002), ("k", 0.01)] {
        let size = unbroken.number(&format!("max.{name}")).max(-unbroken.number(&format!("min.{name}")));
        assert!(common::largest_difference(&resumed.field(name), &unbroken.field(name)) < share * size, "{name}");
    }
    assert_mentions(&job.then(&["plot", "out"]).run().stdout, &[".png"]);
}
