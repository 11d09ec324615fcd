//! The fixtures are Gmsh's own output; `tests/data/gmsh/make.sh` writes them again.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::elements::checks::{assert_closed, assert_fills, assert_mentions};
use crate::elements::{ElementMesh, Parsed, Point, Shape, difference, length, sum};
use crate::file::Usage;

const FORMATS: [&str; 4] = ["22", "22_binary", "41", "41_binary"];

fn parse(bytes: &[u8]) -> Parsed<ElementMesh> {
    super::parse(bytes, None)
}

/// A fixture, as a case with this vertical axis and these boundaries gets it.
fn used(name: &str, up: Option<usize>, boundaries: &[&str]) -> Parsed<ElementMesh> {
    let boundaries = &Vec::from_iter(boundaries.iter().map(|&name| name.to_owned()));
    Usage { up, boundaries }.gmsh(super::parse(&fixture(name), up)?)
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/../../tests/data/gmsh/{name}.msh", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// A file of format 2.2 with nodes numbered from 1, and elements from 101 as (type, nodes).
fn file(nodes: &[Point], elements: &[(u32, &str)]) -> String {
    let mut text = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", nodes.len());
    (1..).zip(nodes).for_each(|(tag, [x, y, z])| text += &format!("{tag} {x} {y} {z}\n"));
    text += &format!("$EndNodes\n$Elements\n{}\n", elements.len());
    (101..).zip(elements).for_each(|(tag, (code, nodes))| text += &format!("{tag} {code} 2 0 1 {nodes}\n"));
    text + "$EndElements\n"
}

const CUBE: [Point; 8] =
    [[0., 0., 0.], [1., 0., 0.], [1., 1., 0.], [0., 1., 0.], [0., 0., 1.], [1., 0., 1.], [1., 1., 1.], [0., 1., 1.]];

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, words: &[&str]) {
    assert_mentions(parse(bytes.as_ref()), words);
}

#[test]
fn every_format_gives_the_same_plane_mesh() {
    for format in FORMATS.iter().chain(&["22_parametric", "41_parametric", "22_partitioned", "41_partitioned"]) {
        let mesh = parse(&fixture(&format!("plane_{format}"))).unwrap();
        assert_fills(&mesh, [2000.0, 0.0, 1000.0]);
        assert_eq!(mesh.patches, ["7", "ground", "open sky", "walls"], "{format}");
        assert_eq!(mesh.cells.len(), parse(&fixture("plane_41")).unwrap().cells.len());
        assert_eq!(mesh.cells.iter().filter(|cell| cell.shape == Shape::Quadrilateral).count(), 4);
    }
}

#[test]
fn every_format_gives_the_same_solid_mesh() {
    for format in FORMATS {
        let mesh = parse(&fixture(&format!("solid_{format}"))).unwrap();
        assert_fills(&mesh, [2000.0, 1000.0, 2000.0]);
        assert_eq!(mesh.patches, ["ground", "walls"]);
        for shape in [Shape::Tetrahedron, Shape::Hexahedron, Shape::Prism, Shape::Pyramid] {
            assert!(mesh.cells.iter().any(|cell| cell.shape == shape), "{format} has no {shape:?}");
        }
    }
}

#[test]
fn second_order_elements_count_by_their_corners() {
    for (name, size) in [("plane", [2000.0, 0.0, 1000.0]), ("solid", [2000.0, 1000.0, 2000.0])] {
        let mesh = parse(&fixture(&format!("{name}_41_second_order"))).unwrap();
        assert_fills(&mesh, size);
        assert_eq!(mesh.nodes.len(), parse(&fixture(&format!("{name}_41"))).unwrap().nodes.len());
    }
}

#[test]
fn periodic_sides_are_joined() {
    for format in FORMATS {
        let mesh = used(&format!("periodic_{format}"), None, &[]).unwrap();
        assert_fills(&mesh, [2000.0, 1000.0, 1000.0]);
        assert!(mesh.is_periodic(0) && mesh.is_periodic(1));
        assert!(mesh.faces.iter().all(|face| mesh.patch_of(face).is_none() || face.area[..2] == [0.0; 2]));
    }
    let channel = used("periodic_41", None, &["south"]).unwrap();
    assert!(channel.is_periodic(0) && !channel.is_periodic(1));
    let turned = used("periodic_41", Some(1), &[]).unwrap();
    assert!(turned.is_periodic(0) && turned.periods.len() == 1);
}

#[test]
fn unnamed_faces_answer_to_the_sides_of_a_box() {
    let mesh = used("tetrahedra", None, &["West", "top", "ground"]).unwrap();
    assert_eq!(mesh.patches, ["ground", "top", "walls", "west"]);
    let west = mesh.faces.iter().filter(|face| mesh.patch_of(face) == Some("west"));
    assert!((west.map(|face| face.area[0]).sum::<f64>() + 1e6).abs() < 1e-6);
}

#[test]
fn a_slab_is_stood_up_or_refused() {
    let plane = used("slab", Some(1), &[]).unwrap();
    assert_fills(&plane, [2000.0, 0.0, 1000.0]);
    assert!(plane.cells.iter().all(|cell| cell.shape == Shape::Triangle));
    assert_eq!(used("slab", Some(0), &[]).unwrap().bounds()[1], [1000.0, 0.0, 2000.0]);
    assert_eq!(used("slab", Some(2), &[]).unwrap().dimensions, 3);
    assert_mentions(used("slab", None, &[]), &["one cell high", "mesh.up"]);
    assert_mentions(used("triangles", Some(2), &[]), &["no extent along z"]);
}

#[test]
fn text_may_be_saved_in_any_way() {
    for name in ["plane_22", "plane_41"] {
        let text = String::from_utf8(fixture(name)).unwrap();
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let variants = [
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            text.replace('\n', " \n\n").replace(" 0", "\t0").into_bytes(),
            text.replace(" 1000 ", " 1.0D+03 ").trim_end().into(),
            [b"Maill\xe9 hier\n$Comments\n$Nodes\n$EndComments\n", text.as_bytes()].concat(),
        ];
        variants.iter().for_each(|bytes| assert_eq!(parse(bytes), parse(text.as_bytes())));
    }
}

#[test]
fn big_endian_numbers_are_read() {
    let mut bytes = b"$MeshFormat\n2.2 1 8\n\0\0\0\x01\n$EndMeshFormat\n$Nodes\n3\n".to_vec();
    for (tag, node) in (1i32..).zip(&CUBE[..3]) {
        bytes.extend(tag.to_be_bytes().into_iter().chain(node.iter().flat_map(|entry| entry.to_be_bytes())));
    }
    bytes.extend(b"\n$EndNodes\n$Elements\n1\n");
    bytes.extend([2, 1, 0, 101, 1, 2, 3].into_iter().flat_map(i32::to_be_bytes));
    bytes.extend(b"\n$EndElements\n");
    assert_eq!(parse(&bytes).unwrap(), parse(file(&CUBE, &[(2, "1 2 3")]).as_bytes()).unwrap());
}

#[test]
fn a_plane_mesh_may_be_drawn_in_either_plane_and_direction() {
    for nodes in ["1 2 3 4", "1 4 3 2", "1 2 6 5", "5 6 2 1", "5 6 7 8"] {
        let mesh = parse(file(&CUBE, &[(3, nodes)]).as_bytes()).unwrap();
        assert_closed(&mesh);
        assert_eq!((mesh.cells[0].volume, mesh.cells[0].centre, mesh.nodes.len()), (1.0, [0.5, 0.0, 0.5], 4));
        assert_eq!(mesh.patches, ["walls"]);
    }
}

#[test]
fn centres_are_centroids() {
    let pyramid = parse(file(&CUBE, &[(7, "1 2 3 4 5")]).as_bytes()).unwrap().cells.remove(0);
    assert!(length(difference(pyramid.centre, [0.375, 0.375, 0.25])) < 1e-15);
    let corners = [[0., 0., 0.], [2., 0., 0.], [1., 1., 0.], [0., 1., 0.]];
    let trapezium = parse(file(&corners, &[(3, "1 2 3 4")]).as_bytes()).unwrap().cells.remove(0);
    assert!(length(difference(trapezium.centre, [7.0 / 9.0, 0.0, 4.0 / 9.0])) < 1e-15);
}

#[test]
fn quality_matches_a_sheared_pair() {
    let nodes = [[0., 0., 0.], [1., 0., 0.], [2., 0., 0.], [1., 1., 0.], [2., 1., 0.], [3., 1., 0.]];
    let quality = parse(file(&nodes, &[(3, "1 2 5 4"), (3, "2 3 6 5")]).as_bytes()).unwrap().quality();
    assert_eq!(
        quality.to_string(),
        "Cell volumes from 1.000e0 to 1.000e0 m³\n  \
         non-orthogonality up to 45.0° at (1.5, 0.5); mean 45.0°; 0 faces above 70°\n  \
         skewness up to 0.00\n  aspect ratio up to 1.4 at (1, 0.5)\n  volume ratio of neighbours up to 1.0"
    );
}

#[test]
fn bad_elements_are_named() {
    let refused = |elements: &[(u32, &str)], words: &[&str]| assert_refused(file(&CUBE, elements), words);
    refused(&[(2, "1 2 3"), (2, "1 4 3")], &["element 102", "inverted"]);
    refused(&[(4, "1 4 2 5")], &["element 101", "inverted"]);
    refused(&[(5, "5 6 7 8 1 2 3 4")], &["element 101", "inverted"]);
    refused(&[(4, "1 2 3 4")], &["element 101", "degenerate"]);
    refused(&[(3, "1 2 4 3")], &["element 101", "degenerate"]);
    refused(&[(2, "1 2 2")], &["element 101", "degenerate"]);
    refused(&[(2, "1 2 3"), (2, "1 2 4")], &["101", "102", "overlap"]);
    refused(&[(2, "1 2 9")], &["line 17", "element 101", "node 9"]);
    refused(&[(2, "1 2"), (2, "1 3 4")], &["line 17", "line ends"]);
    refused(&[(2, "1 2 3 4")], &["line 17", "`4`"]);
    refused(&[(999, "1 2 3")], &["element 101", "type 999"]);
    refused(&[(1, "1 2")], &["Physical Surface"]);
    refused(&[(2, "1 2 3"), (2, "1 2 6")], &["element 102", "Physical Volume"]);
    let split = [CUBE[0], CUBE[1], CUBE[2], CUBE[3], CUBE[0], CUBE[2]];
    assert_refused(file(&split, &[(2, "1 2 3"), (2, "5 6 4")]), &["101", "102", "Coherence"]);
    refused(&[(25, "1 2 3")], &["element 101", "-order 1"]);
}

#[test]
fn bad_files_are_refused_by_line() {
    let good = file(&CUBE, &[(2, "1 2 3")]);
    assert_refused("", &["empty"]);
    assert_refused("Point(1) = {0, 0, 0};\n", &["line 1", "not a Gmsh mesh"]);
    assert_refused(good.replace("2.2 0", "4 0"), &["line 2", "msh41"]);
    assert_refused(good.replace("\n8\n", "\n18446744073709551615\n"), &["line 14", "less than its header"]);
    assert_refused(good.replace("\n8\n", "\n7\n"), &["line 13", "more than its header"]);
    assert_refused(good.replace("2 1 0 0", "2 nan 0 0"), &["line 7", "node 2"]);
    assert_refused(good.replace("2 1 0 0", "2 1,5 0 0"), &["line 7", "`1,5`"]);
    assert_refused(good.replace("2 1 0 0", "1 1 0 0"), &["line 7", "twice"]);
}

#[test]
fn a_file_cut_anywhere_is_called_truncated() {
    for format in FORMATS {
        let bytes = fixture(&format!("plane_{format}"));
        let place = if format.ends_with("binary") { "" } else { "line " };
        ("$MeshFormat\n2.2 ".len()..bytes.len() - 1)
            .for_each(|end| assert_refused(&bytes[..end], &[place, "truncated"]));
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn damage_gives_a_message_or_a_sound_mesh(
        name in prop::sample::select(&["plane", "solid"][..]),
        format in prop::sample::select(&FORMATS[..]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![any::<u8>(), b'0'..=b'9']), 1..4),
    ) {
        let mut bytes = fixture(&format!("{name}_{format}"));
        edits.iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = *byte);
        if let Ok(mesh) = parse(&bytes) {
            prop_assert!(mesh.cells.iter().all(|cell| cell.volume > 0.0 && length(cell.centre).is_finite()));
            prop_assert!(mesh.quality().non_orthogonality.value < 90.0);
        }
    }

    #[test]
    fn warped_hexahedra_are_closed(shifts in prop::array::uniform8(prop::array::uniform3(-0.2..0.2))) {
        let nodes: Vec<Point> = CUBE.into_iter().zip(shifts).map(|(node, shift)| sum(node, shift)).collect();
        assert_closed(&parse(file(&nodes, &[(5, "1 2 3 4 5 6 7 8")]).as_bytes()).unwrap());
    }
}
