//! Whole runs on Gmsh meshes of each kind of element.

use crate::common::{Job, assert_mentions, largest_difference, repository};

/// `solid_41_binary` joins hexahedra and prisms to tetrahedra through pyramids.
const MESHES: [&str; 7] =
    ["triangles", "quadrilaterals", "plane_22", "tetrahedra", "prisms", "hexahedra", "solid_41_binary"];

const CASE: &str = r#"
[mesh]
file = "mesh.msh"
[atmosphere]
theta = 300
[time]
step = 1
end = 20
[numerics]
pressure_tolerance = 1e-11
"#;

const BUBBLE: &str = "initial.theta_perturbation='2 * exp(-((x - 1000)/500)^2 - ((z - 400)/400)^2)'";

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(repository(&format!("tests/data/gmsh/{name}.msh"))).unwrap()
}

fn on(mesh: &str) -> Job {
    Job::text(CASE).file("mesh.msh", fixture(mesh))
}

#[test]
fn a_bubble_rises_alike_on_one_rank_and_three() {
    for mesh in MESHES {
        let [one, three] = [1, 3].map(|ranks| on(mesh).set(BUBBLE).ranks(ranks).run());
        // The air that must make way takes much of the speed of a free ascent, at the θ′ that the mesh holds.
        let share = one.number("max.w") / (9.81 * one.number("max.theta_perturbation") / 300.0 * 20.0);
        assert!((0.1..0.75).contains(&share), "{mesh}: {share}");
        for field in ["u", "w", "theta_perturbation"] {
            assert!(largest_difference(&one.field(field), &three.field(field)) < 1e-6, "{field} on {mesh}");
        }
        assert!(three.number("mass_drift").abs() < 1e-12 && three.number("energy_drift").abs() < 1e-12, "{mesh}");
        three.assert_fields_keep_mass_and_energy();
    }
}

#[test]
fn stratified_air_stays_at_rest_under_both_schemes() {
    for (mesh, scheme) in ["plane_22", "solid_41_binary"].into_iter().flat_map(|mesh| [(mesh, "rk3"), (mesh, "piso")]) {
        let run = on(mesh).set("atmosphere.brunt_vaisala=0.01").set(format!("time.scheme={scheme}")).run();
        assert!(run.field("w").iter().all(|w| w.abs() < 1e-10), "{scheme} on {mesh}");
        assert_mentions(&run.stdout, &["non-orthogonality", "skewness"]);
    }
}

#[test]
fn physical_names_are_boundaries() {
    let heated = on("triangles").set("boundary.ground.heat_flux=0.1").run();
    let cells = heated.field("z").into_iter().zip(heated.field("theta_perturbation"));
    let (height, warmth) = cells.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    assert!(height < 100.0 && warmth > 0.01, "{warmth} K at {height} m");
    assert_mentions(&on("triangles").set("boundary.grund=no-slip").error(2), &["grund", "ground"]);
}

#[test]
fn a_hanging_node_that_divides_the_mesh_is_reported() {
    let nodes = "6\n1 0 0 0\n2 900 0 0\n3 900 900 0\n4 0 900 0\n5 450 450 0\n6 0 450 0";
    let elements = "3\n11 2 0 1 2 3\n12 2 0 1 5 6\n13 3 0 6 5 3 4";
    let mesh = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{nodes}\n$EndNodes\n$Elements\n{elements}\n$EndElements"
    );
    let run = Job::text(CASE).file("mesh.msh", mesh).run();
    assert_mentions(&(run.stdout + &run.stderr), &["11", "share no face"]);
}

#[test]
fn a_bad_mesh_is_one_error_on_any_number_of_ranks() {
    let cut = Job::text(CASE).file("mesh.msh", &fixture("triangles")[..3000]);
    assert_mentions(&cut.ranks(3).error(2), &["mesh.msh", "line ", "truncated"]);
    assert_mentions(&on("slab").error(2), &["mesh.msh", "one cell high", "mesh.up"]);
    assert_mentions(&Job::text(CASE).error(2), &["mesh.msh"]);
}
