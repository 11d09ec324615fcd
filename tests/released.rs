//! Whole folders of results from release 0.1.0 go on with this program; see `data/format_1/runs/make.sh`.

mod common;

use std::fs;
use std::path::Path;

use common::{Job, assert_mentions, largest_difference, repository};

fn stored(name: &str) -> Vec<u8> {
    fs::read(repository("tests/data/format_1/runs").join(name)).unwrap()
}

/// The case of a stored run, to a later end, with a copy of its folder.
fn continuation(run: &str) -> Job {
    let job = Job::command(&["out/case.toml"]).output("out").set("time.end=40");
    let mut pending = vec![String::new()];
    while let Some(name) = pending.pop() {
        match fs::read_dir(repository("tests/data/format_1/runs").join(run).join(&name)) {
            Ok(entries) => {
                pending.extend(entries.map(|it| Path::new(&name).join(it.unwrap().file_name()).display().to_string()))
            }
            Err(_) => drop(job.file(&format!("out/{name}"), stored(&format!("{run}/{name}")))),
        }
    }
    job
}

fn assert_continues(mesh: &str, scheme: &str) {
    let name = format!("{mesh}_{scheme}");
    let unbroken = continuation(&name).output("unbroken").run();
    for ranks in [1, 3] {
        let job = continuation(&name);
        let run = job.restart().ranks(ranks).run();
        assert_eq!((run.stderr.as_str(), run.number("time"), run.number("retried_steps")), ("", 40.0, 0.0));
        assert!(run.number("leg_steps") <= run.number("steps") - 20.0 && !job.result("set-aside").exists());
        assert_eq!((0..3).map(|index| run.field_at(index, "time")[0]).collect::<Vec<_>>(), [0.0, 20.0, 40.0]);

        for (file, bytes) in run.files() {
            let Ok(old) = fs::read(repository("tests/data/format_1/runs").join(&name).join(&file)) else { continue };
            if file.starts_with("snapshots/") {
                assert!(bytes == old, "{name}: {file}");
            } else if file.ends_with(".csv") && file != "profiles.csv" {
                // A stop's own rows, at its extra snapshot, are not part of the run.
                let (old, times) = (String::from_utf8(old).unwrap(), run.column(&file, "time"));
                let rows = 1 + times.iter().filter(|&&time| time <= 20.0).count();
                assert!(rows > 2 && run.text(&file).lines().take(rows).eq(old.lines().take(rows)), "{name}: {file}");
                assert!(times.is_sorted() && times[times.len() - 1] == 40.0, "{name}: {file}");
            }
        }

        // Room for a better scheme. A flow that began again from rest at 20 s would be off by half.
        let fields = ["u", "w", "theta_perturbation", "smoke", "k"];
        for field in fields.into_iter().filter(|&field| run.summary()["max"].get(field).is_some()) {
            let range = unbroken.number(&format!("max.{field}")) - unbroken.number(&format!("min.{field}"));
            let difference = largest_difference(&run.field(field), &unbroken.field(field)) / range;
            assert!(difference < 0.1, "{name} on {ranks}: {field} is off by {difference} of its range");
        }
        if mesh != "terrain" {
            // An average of the second half alone would be about twice as great.
            let [ours, theirs] =
                [&run, &unbroken].map(|run| run.column("profiles.csv", "w_variance").iter().sum::<f64>());
            assert!((ours / theirs - 1.0).abs() < 0.2, "{name}: {ours} for {theirs}");
        }
        assert!(run.number("mass_drift").abs() < 1e-13);
        run.assert_totals_match_fields();
    }
}

#[test]
fn folders_of_rk3_continue() {
    ["box", "terrain", "gmsh"].into_iter().for_each(|mesh| assert_continues(mesh, "rk3"));
}

#[test]
fn folders_of_piso_continue() {
    ["box", "terrain", "gmsh"].into_iter().for_each(|mesh| assert_continues(mesh, "piso"));
}

#[test]
fn a_saved_partition_is_reused() {
    let job = continuation("box_piso").file("out/case.2.partition", stored("box.2.partition"));
    let run = job.restart().ranks(2).run();
    assert_mentions(&run.text("run.log"), &["Reusing the saved partition out/case.2.partition"]);
    assert!(!run.stderr.contains("damaged") && run.number("time") == 40.0, "{}", run.stderr);
}
