//! The cells of an unstructured mesh as XDMF's mixed topology: for each, a code and its nodes.
//!
//! A polygon has a count before its nodes. A polyhedron has a count of faces, and then each face as a polygon.

use gea_mesh::elements::{Cell, Shape};

const CODES: [(Shape, usize); 8] = [
    (Shape::Polygon, 3),
    (Shape::Triangle, 4),
    (Shape::Quadrilateral, 5),
    (Shape::Tetrahedron, 6),
    (Shape::Pyramid, 7),
    (Shape::Prism, 8),
    (Shape::Hexahedron, 9),
    (Shape::Polyhedron, 16),
];

pub fn encode(cells: &[Cell]) -> Vec<i64> {
    let mut words = Vec::new();
    let counted =
        |nodes: &[u32]| Vec::from_iter([nodes.len() as i64].into_iter().chain(nodes.iter().map(|&it| it.into())));
    for cell in cells {
        words.extend(CODES.iter().filter(|entry| entry.0 == cell.shape).map(|entry| entry.1 as i64));
        match cell.shape {
            Shape::Polygon => words.extend(counted(cell.nodes())),
            Shape::Polyhedron => {
                let faces = cell.shape.faces(cell.nodes());
                words.push(faces.len() as i64);
                words.extend(faces.iter().flat_map(|face| counted(face)));
            }
            _ => words.extend(cell.nodes().iter().map(|&node| i64::from(node))),
        }
    }
    words
}

/// Each cell's shape and its indices among so many `nodes`; nothing if the `words` are damaged.
pub fn decode(mut words: &[usize], nodes: usize) -> Option<Vec<(Shape, Vec<usize>)>> {
    fn polygon<'a>(words: &mut &'a [usize]) -> Option<&'a [usize]> {
        let count = *words.split_off_first().filter(|&&count| count >= 3)?;
        words.split_off(..count)
    }
    let mut cells = Vec::new();
    while let Some(&code) = words.split_off_first() {
        let shape = CODES.iter().find(|entry| entry.1 == code)?.0;
        let mut corners = Vec::new();
        match shape {
            Shape::Polygon => corners.extend(polygon(&mut words)?),
            Shape::Polyhedron => {
                for _ in 0..*words.split_off_first().filter(|&&faces| faces > 0)? {
                    let face = polygon(&mut words)?;
                    corners.extend(face.iter().chain(&face[..1]));
                }
            }
            _ => corners.extend(words.split_off(..shape.node_count())?),
        }
        cells.push((shape, Some(corners).filter(|corners| corners.iter().all(|&node| node < nodes))?));
    }
    Some(cells)
}
