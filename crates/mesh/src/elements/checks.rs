//! What the tests of all readers ask of a mesh.

use super::{Across, ElementMesh, Parsed, Point, Shape, difference, dot, length, scaled, sum};

#[track_caller]
pub fn assert_mentions(refused: Parsed<ElementMesh>, words: &[&str]) {
    let message = refused.map(drop).unwrap_err();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

/// Every cell is closed, and its faces enclose its volume.
pub fn assert_closed(mesh: &ElementMesh) {
    let mut totals = vec![([0.0; 3], 0.0, 0.0); mesh.cells.len()];
    for face in &mesh.faces {
        let mut add = |cell: u32, area: Point, centre: Point| {
            let (closure, surface, volume) = &mut totals[cell as usize];
            *closure = sum(*closure, area);
            *surface += length(area);
            *volume += dot(area, difference(centre, mesh.cells[cell as usize].centre)) / mesh.dimensions as f64;
        };
        add(face.owner, face.area, face.centre);
        if let Across::Cell(neighbour) = face.across {
            assert!(face.owner < neighbour);
            add(neighbour, scaled(face.area, -1.0), difference(face.centre, face.shift(&mesh.periods)));
        }
    }
    for ((closure, surface, volume), cell) in totals.into_iter().zip(&mesh.cells) {
        assert!(length(closure) < 1e-14 * surface);
        // A polyhedron's faces are so warped that their centroids give its volume only roughly.
        assert!((volume / cell.volume - 1.0).abs() < if cell.shape == Shape::Polyhedron { 0.05 } else { 1e-12 });
    }
}

/// The mesh fills a box from the origin to `size`, with its floor named `ground`.
pub fn assert_fills(mesh: &ElementMesh, size: Point) {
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
