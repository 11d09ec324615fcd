//! The fixtures are Gmsh's own output; `tests/data/gmsh/make.sh` writes them again.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::parse;
use crate::elements::{Across, ElementMesh, Point, Shape, difference, dot, length, scaled, sum};

const FORMATS: [&str; 4] = ["22", "22_binary", "41", "41_binary"];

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
    let message = parse(bytes.as_ref()).unwrap_err();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

/// Every cell is closed, and its faces enclose its volume.
fn assert_closed(mesh: &ElementMesh) {
    let mut totals = vec![([0.0; 3], 0.0, 0.0); mesh.cells.len()];
    for face in &mesh.faces {
        let mut add = |cell: u32, area: Point| {
            let (closure, surface, volume) = &mut totals[cell as usize];
            *closure = sum(*closure, area);
            *surface += length(area);
            *volume += dot(area, difference(face.centre, mesh.cells[cell as usize].centre)) / mesh.dimensions as f64;
        };
        add(face.owner, face.area);
        if let Across::Cell(neighbour) = face.across {
            assert!(face.owner < neighbour);
            add(neighbour, scaled(face.area, -1.0));
        }
    }
    for ((closure, surface, volume), cell) in totals.into_iter().zip(&mesh.cells) {
        assert!(length(closure) < 1e-14 * surface);
        assert!((volume / cell.volume - 1.0).abs() < 1e-12);
    }
}

/// The mesh fills a box from the origin to `size`, with its floor named `ground`.
fn assert_fills(mesh: &ElementMesh, size: Point) {
    assert_closed(mesh);
    assert_eq!(mesh.bounds(), [[0.0; 3], size]);
    let floor = size[0] * size[1].max(1.0);
    let volume: f64 = mesh.cells.iter().map(|cell| cell.volume).sum();
    assert!((volume / (floor * size[2]) - 1.0).abs() < 1e-13);
    let moment = mesh.cells.iter().fold([0.0; 3], |total, cell| sum(total, scaled(cell.centre, cell.volume / volume)));
    assert!(length(difference(moment, scaled(size, 0.5))) < 1e-9);
    let ground = Across::Patch(mesh.patches.iter().position(|name| name == "ground").unwrap() as u16);
    let area: f64 = mesh.faces.iter().filter(|face| face.across == ground).map(|face| face.area[2]).sum();
    assert!((area / floor + 1.0).abs() < 1e-13);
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
    let pyramid = parse(file(&CUBE, &[(7, "1 2 3 4 5")]).as_bytes()).unwrap().cells[0];
    assert!(length(difference(pyramid.centre, [0.375, 0.375, 0.25])) < 1e-15);
    let corners = [[0., 0., 0.], [2., 0., 0.], [1., 1., 0.], [0., 1., 0.]];
    let trapezium = parse(file(&corners, &[(3, "1 2 3 4")]).as_bytes()).unwrap().cells[0];
    assert!(length(difference(trapezium.centre, [7.0 / 9.0, 0.0, 4.0 / 9.0])) < 1e-15);
}

#[test]
fn quality_matches_a_sheared_pair() {
    let nodes = [[0., 0., 0.], [1., 0., 0.], [2., 0., 0.], [1., 1., 0.], [2., 1., 0.], [3., 1., 0.]];
    let quality = parse(file(&nodes, &[(3, "1 2 5 4"), (3, "2 3 6 5")]).as_bytes()).unwrap().quality();
    assert_eq!(
        quality.to_string(),
        "non-orthogonality up to 45.0° (mean 45.0°), skewness up to 0.00, aspect ratio up to 1.4, \
         cell volumes from 1.000e0 to 1.000e0 m³"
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
    assert_refused(fixture("plane_41_second_order"), &["element 1 ", "second-order", "-order 1"]);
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
            prop_assert!(mesh.quality().non_orthogonality < 90.0);
        }
    }

    #[test]
    fn warped_hexahedra_are_closed(shifts in prop::array::uniform8(prop::array::uniform3(-0.2..0.2))) {
        let nodes: Vec<Point> = CUBE.into_iter().zip(shifts).map(|(node, shift)| sum(node, shift)).collect();
        assert_closed(&parse(file(&nodes, &[(5, "1 2 3 4 5 6 7 8")]).as_bytes()).unwrap());
    }
}
