//! The fixtures are OpenFOAM's own output; `tests/data/foam/make.sh` writes them again.

use std::io::{Read, Write};
use std::path::PathBuf;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{FILES, locate, member, parse};
use crate::elements::checks::{assert_closed, assert_fills, assert_mentions};
use crate::elements::{Across, ElementMesh, Parsed, Shape};
use crate::file::Usage;

fn folder(name: &str) -> PathBuf {
    format!("{}/../../tests/data/foam/{name}", env!("CARGO_MANIFEST_DIR")).into()
}

/// The fixture, after an `edit` of each of its files.
fn edited(name: &str, up: Option<usize>, edit: impl Fn(&str, Vec<u8>) -> Vec<u8>) -> Parsed<ElementMesh> {
    let bytes = |file: &str| edit(file, std::fs::read(member(&folder(name), file).unwrap()).unwrap());
    Usage { up, boundaries: &[] }.foam(parse(|file| Ok(std::io::Cursor::new(bytes(file))))?)
}

fn fixture(name: &str, up: Option<usize>) -> Parsed<ElementMesh> {
    edited(name, up, |_, bytes| bytes)
}

/// The plane mesh, with the first `old` in one `file` made `new`.
fn replaced(file: &str, old: &str, new: &str) -> Parsed<ElementMesh> {
    edited("plane", Some(1), |name, bytes| {
        let text = String::from_utf8(bytes).unwrap();
        assert!(name != file || text.contains(old));
        if name == file { text.replacen(old, new, 1).into() } else { text.into() }
    })
}

#[test]
fn every_format_gives_the_same_periodic_plane() {
    for name in ["plane", "plane_binary", "plane_gzipped"] {
        let mesh = fixture(name, Some(1)).unwrap();
        assert_fills(&mesh, [2000.0, 0.0, 1000.0]);
        assert_eq!((mesh.dimensions, &mesh.patches[..]), (2, &["ground", "top"].map(String::from)[..]));
        assert!(mesh.cells.iter().all(|cell| cell.shape == Shape::Quadrilateral));
        assert_eq!(mesh.faces.iter().filter(|face| face.wrap != 0).count(), 5);
        assert!(mesh.is_periodic(0) && mesh.quality().non_orthogonality.value < 1e-9);
    }
}

#[test]
fn polyhedra_fill_their_box() {
    let dual = fixture("dual", None).unwrap();
    assert_fills(&dual, [2000.0, 1000.0, 1000.0]);
    assert!(dual.cells.iter().any(|cell| cell.shape == Shape::Polyhedron));

    let town = fixture("building", None).unwrap();
    assert_closed(&town);
    // What `checkMesh` reports. Snapping has rounded the building.
    assert!((town.cells.iter().map(|cell| cell.volume).sum::<f64>() / 1.95901e9 - 1.0).abs() < 1e-5);
    assert_eq!(town.patches, ["building", "ground", "inlet", "north", "outlet", "south", "top"]);
    for cell in town.cells.iter().filter(|cell| cell.shape == Shape::Hexahedron) {
        let corners = Vec::from_iter(cell.nodes().iter().map(|&node| town.nodes[node as usize]));
        assert!((crate::elements::geometry::cell(cell.shape, &corners).0 / cell.volume - 1.0).abs() < 1e-12);
    }
}

#[test]
fn any_axis_may_be_up() {
    let mesh = fixture("dual", Some(0)).unwrap();
    assert_closed(&mesh);
    assert_eq!(mesh.bounds(), [[0.0; 3], [1000.0, 1000.0, 2000.0]]);
    // The file's z is reversed.
    let ground = mesh.faces.iter().find(|face| mesh.patch_of(face) == Some("ground")).unwrap();
    assert!(ground.area[0] > 0.0 && ground.centre[0] == 1000.0);
    assert_mentions(fixture("plane", None), &["one cell high", "mesh.up"]);
    assert_mentions(fixture("plane", Some(2)), &["`back`", "empty"]);
    assert_mentions(fixture("plane", Some(0)), &["cyclic", "heights"]);
}

#[test]
fn text_may_be_saved_in_any_way() {
    let ways: [fn(String) -> String; 5] = [
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")),
        |text| text.replace('\n', "\r"),
        |text| text.replace("\n(\n", "/* ) */(// (\n").replace(' ', "\t "),
        |text| text.replace("\n215\n", "\n").replace("\n132\n", "\n").replace("1(wall)", "List<word> 1(wall)"),
        |text| {
            text.replace("\n85\n(", "\n87\n(").replace("49\n)", "49 -1 -1\n)").replace("nFaces ", "a { b 1; } nFaces ")
        },
    ];
    for way in ways {
        let edit = |file: &str, bytes| {
            let text = way(String::from_utf8(bytes).unwrap());
            if file == "neighbour" { text.into() } else { text.replace(" -1 -1", "").into() }
        };
        assert_eq!(edited("plane", Some(1), edit), fixture("plane", Some(1)));
    }
}

#[test]
fn wide_labels_and_big_endian_numbers_are_read() {
    let edit = |file: &str, bytes: Vec<u8>| {
        let text = String::from_utf8(bytes).unwrap();
        let Some((_, list)) = text.split_once("215\n(").filter(|_| file == "owner") else { return text.into() };
        let labels = list.split_whitespace().map_while(|word| word.parse().ok()).flat_map(i64::to_be_bytes);
        b"FoamFile{format binary;arch \"MSB;label=64;scalar=64\";}215("
            .iter()
            .copied()
            .chain(labels)
            .chain(*b")")
            .collect()
    };
    assert_eq!(edited("plane", Some(1), edit), fixture("plane", Some(1)));
}

#[test]
fn faults_are_named() {
    assert_mentions(replaced("points", "(200 0 0)", "(200,5 0 0)"), &["`points`", "line ", "`200,5`"]);
    assert_mentions(replaced("points", "(200 0 0)", "(nan 0 0)"), &["`points`", "NaN"]);
    assert_mentions(replaced("points", "(200 200 0)", "(-2000 -2000 0)"), &["cell 0", "inverted"]);
    assert_mentions(replaced("points", "\n132\n", "\n133\n"), &["`points`", "less than its count"]);
    assert_mentions(replaced("points", "\n132\n", "\n131\n"), &["`points`", "131 items"]);
    assert_mentions(replaced("points", "\n132\n", "\n99999999999999\n"), &["`points`", "99999999999999"]);
    assert_mentions(replaced("faces", "4(1 12 78 67)", "4(1 12 78 670)"), &["`faces`", "point 670"]);
    assert_mentions(replaced("faces", "4(1 12 78 67)", "4(67 78 12 1)"), &["cell 0", "not closed"]);
    assert_mentions(replaced("faces", "4(1 12 78 67)", "4(1 12 1 67)"), &["face 0", "twice"]);
    assert_mentions(replaced("owner", "\n(\n0\n", "\n(\n2000000000\n"), &["`owner`", "no cell 2000000000"]);
    assert_mentions(replaced("boundary", " wall;", " wedge;"), &["`ground`", "wedge"]);
    assert_mentions(replaced("boundary", " wall;", " processor;"), &["`ground`", "reconstructParMesh"]);
    assert_mentions(replaced("boundary", " 85;", " 84;"), &["`left`", "face 84"]);
    assert_mentions(replaced("boundary", " right;", " east;"), &["no patch `east`"]);
    assert_mentions(replaced("points", "(2000 200 0)", "(2000 250 0)"), &["`back`"]);
    assert_mentions(replaced("neighbour", "FoamFile", "$MeshFormat"), &["`neighbour`", "FoamFile"]);
}

#[test]
fn cyclic_patches_must_match() {
    let edit = |_: &str, bytes| {
        String::from_utf8(bytes).unwrap().replace("(2000 200 ", "(2000 250 ").replace("(2000 400 ", "(2000 350 ").into()
    };
    assert_mentions(edited("plane", Some(1), edit), &["cyclic", "`left`", "no translated copy"]);
}

#[test]
fn a_file_cut_anywhere_is_called_truncated() {
    for (name, cut) in
        ["plane", "plane_binary", "plane_gzipped"].into_iter().flat_map(|name| FILES.map(|it| (name, it)))
    {
        for percent in (65..88).step_by(2) {
            let edit = |file: &str, bytes: Vec<u8>| {
                bytes[..bytes.len() * if file == cut { percent } else { 100 } / 100].into()
            };
            assert_mentions(edited(name, Some(1), edit), &[cut, "truncated"]);
        }
    }
}

#[test]
fn an_endless_file_is_refused_at_once() {
    for (byte, cause) in [(b' ', "does not end"), (b'7', "expected a word"), (0, "expected a word")] {
        let endless = |_: &str| Ok(b"FoamFile {} 1 (".chain(std::io::repeat(byte)));
        assert_mentions(parse(endless).map(|it| it.mesh), &[cause]);
    }
}

#[test]
fn a_mesh_is_found_from_its_case() {
    let case = tempfile::tempdir().unwrap();
    let mesh = case.path().join("constant/polyMesh");
    std::fs::create_dir_all(&mesh).unwrap();
    assert_eq!(locate(case.path()), None);
    for file in [mesh.join("points.gz"), case.path().join("a.foam")] {
        std::fs::File::create(file).unwrap().flush().unwrap();
    }
    for path in ["", "constant", "constant/polyMesh", "constant/polyMesh/points.gz", "a.foam"] {
        assert_eq!(locate(&case.path().join(path)).as_ref(), Some(&mesh), "{path}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn damage_gives_a_message_or_a_sound_mesh(
        name in prop::sample::select(&["plane", "plane_binary", "plane_gzipped"][..]),
        damaged in prop::sample::select(&FILES[..]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![any::<u8>(), b'0'..=b'9']), 1..4),
    ) {
        let edit = |file: &str, mut bytes: Vec<u8>| {
            edits.iter().filter(|_| file == damaged).for_each(|(at, byte)| *at.get_mut(&mut bytes) = *byte);
            bytes
        };
        if let Ok(mesh) = edited(name, Some(1), edit) {
            prop_assert!(mesh.cells.iter().all(|cell| cell.volume > 0.0));
            prop_assert!(mesh.faces.iter().all(|face| face.across != Across::Cell(face.owner)));
            prop_assert!(mesh.quality().non_orthogonality.value < 90.0);
        }
    }
}
