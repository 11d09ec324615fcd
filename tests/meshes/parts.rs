//! Runs from the parts that `decompose` saves.

use crate::common::{Job, assert_mentions};
use crate::simplices::Simplices;

const FLOW: &str = r#"
initial.theta_perturbation = "2 * exp(-((x - 400)/300)^2 - ((z - 400)/300)^2)"
time.end = 10
[output]
probes = { corner = [0, 0, 0], middle = [500, 125, 500] }
lines.slant = { from = [0, 10, 0], to = [1000, 240, 1000], points = 40 }
"#;

fn tetrahedra(jitter: f64) -> String {
    Simplices { jitter, is_periodic: true, ..Simplices::new([8, 2, 8], [1000.0, 250.0, 1000.0]) }.file()
}

fn decomposed(job: &Job) {
    assert_mentions(&job.then(&["decompose", "case.toml", "-n", "3"]).run().stdout, &["case.3.parts"]);
}

#[test]
fn saved_parts_give_the_results_of_the_whole_mesh() {
    let refined =
        "mesh = { size = [1000, 250, 1000], spacing = 125, refine = { from = [0, 0, 0], to = [300, 100, 300] } }";
    for mesh in ["mesh.file = 'mesh.msh'", refined] {
        let job = Job::text(&format!("{mesh}\n{FLOW}")).file("mesh.msh", tetrahedra(0.2)).ranks(3);
        let whole = job.output("whole").run();
        decomposed(&job);
        let from_parts = job.output("parts").run();
        assert_mentions(&from_parts.stdout, &["Each rank reads its part"]);
        let (mut expected, found) = (whole.files(), from_parts.files());
        expected.retain(|name, _| name.ends_with(".csv") || name.starts_with("snapshots/"));
        assert!(expected.len() >= 5, "{:?}", expected.keys());
        expected.iter().for_each(|(name, bytes)| assert!(found[name] == *bytes, "{name} differs"));
    }
}

#[test]
fn parts_that_are_stale_or_damaged_are_passed_over() {
    let job = Job::text(&format!("mesh.file = 'mesh.msh'\n{FLOW}")).file("mesh.msh", tetrahedra(0.2));
    let job = job.args(&["--overwrite"]).ranks(3);
    decomposed(&job);
    assert_mentions(&job.set("boundary.bottom.heat_flux=0.1").run().stderr, &["case.3.parts", "stale"]);
    let mut saved = std::fs::read(job.path("case.3.parts")).unwrap();
    assert_mentions(&job.file("mesh.msh", tetrahedra(0.1)).run().stderr, &["case.3.parts", "stale"]);
    let (job, middle) = (job.file("mesh.msh", tetrahedra(0.2)), saved.len() / 2);
    saved[middle] ^= 1;
    for bytes in [&saved[..], &saved[..middle], &[]] {
        let warnings = job.file("case.3.parts", bytes).run().stderr;
        assert_eq!(warnings.matches("damaged").count(), 1, "{warnings}");
    }
}
