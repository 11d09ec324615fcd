//! Whole runs on OpenFOAM's meshes.

use crate::common::{Job, assert_mentions, largest_difference, repository};

const BUBBLE: &str = "initial.theta_perturbation='2 * exp(-((x - 1400)/400)^2 - ((z - 400)/300)^2)'";

fn on(mesh: &str) -> Job {
    let folder = repository(&format!("tests/data/foam/{mesh}"));
    Job::text(&format!(
        "mesh.file = '{}'\ntime = {{ step = 2, end = 40 }}\nnumerics.pressure_tolerance = 1e-11",
        folder.display()
    ))
}

#[test]
fn a_periodic_plane_gives_the_flow_of_the_box() {
    let plane = on("plane_binary").sets(&["mesh.up=y", "atmosphere.wind=[20, 0]", BUBBLE]).ranks(2).run();
    // Taking its top layer out makes the box unstructured too.
    let mesh = "mesh={ size = [2000, 1200], spacing = 200, periodic = 'x', obstacle = { from = [0, 1000], to = [2000, 1200] } }";
    let boxed = on("plane").sets(&[mesh, "atmosphere.wind=[20, 0]", BUBBLE]).run();
    // The bubble has gone out in the east, and come in again.
    let warmest = plane.field("x").into_iter().zip(plane.field("theta")).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    assert!(warmest.0 < 400.0, "{warmest:?}");
    for key in ["max.w", "max.theta_perturbation"] {
        assert!((plane.number(key) / boxed.number(key) - 1.0).abs() < 1e-6, "{key}");
    }
}

#[test]
fn a_bubble_rises_among_polyhedra_on_any_ranks_and_is_drawn() {
    for mesh in ["dual", "building"] {
        let job = on(mesh).set(BUBBLE);
        let (one, three) = (job.run(), on(mesh).set(BUBBLE).ranks(3).run());
        assert!((0.1..1.5).contains(&one.number("max.w")), "{mesh}: {}", one.number("max.w"));
        assert!(largest_difference(&one.field("w"), &three.field("w")) < 1e-6, "{mesh}");
        three.assert_fields_keep_mass_and_energy();
        assert_mentions(&job.then(&["plot", "out"]).run().stdout, &[".png"]);
    }
}

#[test]
fn a_run_can_be_repeated_from_its_folder() {
    let job = on("building").sets(&["boundary.inlet=inflow", "boundary.outlet=outflow", "atmosphere.wind=[5, 0, 0]"]);
    let first = job.run();
    assert_mentions(&first.text("case.toml"), &["file = \"polyMesh\""]);
    job.then(&["out/case.toml", "--output", "again"]).run();
    assert_eq!(std::fs::read_to_string(job.path("again/series.csv")).unwrap(), first.text("series.csv"));
}

#[test]
fn a_mesh_that_cannot_run_is_one_error() {
    assert_mentions(&on("plane").ranks(2).error(2), &["one cell high", "mesh.up = \"y\""]);
    assert_mentions(&on("plane").sets(&["mesh.up=y", "boundary.left=open"]).error(2), &["left", "ground"]);
    assert_mentions(&on("..").error(2), &["mesh.file", "no OpenFOAM mesh"]);
}
