//! The shapes of cells, and the order of their nodes.

use serde::{Deserialize, Serialize};

/// A fixed shape lists its nodes in the order of VTK and XDMF. In 2D they go anticlockwise in (x, z).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Shape {
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Hexahedron,
    Prism,
    Pyramid,
    /// Any other 2D cell.
    Polygon,
    /// Any other 3D cell. It lists the nodes of each face in turn, and ends each with its first node again.
    Polyhedron,
}

impl Shape {
    /// Zero unless the shape is fixed.
    pub fn node_count(self) -> usize {
        match self {
            Self::Triangle => 3,
            Self::Quadrilateral | Self::Tetrahedron => 4,
            Self::Pyramid => 5,
            Self::Prism => 6,
            Self::Hexahedron => 8,
            Self::Polygon | Self::Polyhedron => 0,
        }
    }

    /// The faces of a cell with these `nodes`, each anticlockwise from outside. In 2D they are edges.
    pub fn faces<T: Copy + PartialEq>(self, nodes: &[T]) -> Vec<Vec<T>> {
        match self {
            Self::Polygon => nodes.iter().zip(nodes.iter().cycle().skip(1)).map(|(&a, &b)| vec![a, b]).collect(),
            Self::Polyhedron => {
                let (mut rest, mut faces) = (nodes, Vec::new());
                while let Some(last) = rest.iter().skip(1).position(|&node| node == rest[0]) {
                    faces.push(rest[..=last].to_vec());
                    rest = &rest[last + 2..];
                }
                faces
            }
            _ => self.sides().iter().map(|side| side.iter().map(|&corner| nodes[corner]).collect()).collect(),
        }
    }

    /// The faces of a fixed shape, as positions among its nodes.
    pub fn sides(self) -> &'static [&'static [usize]] {
        match self {
            Self::Triangle => &[&[0, 1], &[1, 2], &[2, 0]],
            Self::Quadrilateral => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
            Self::Tetrahedron => &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[2, 0, 3]],
            Self::Pyramid => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
            Self::Prism => &[&[0, 1, 2], &[3, 5, 4], &[0, 3, 4, 1], &[1, 4, 5, 2], &[2, 5, 3, 0]],
            Self::Hexahedron => {
                &[&[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7]]
            }
            Self::Polygon | Self::Polyhedron => &[],
        }
    }

    /// Of a 2D cell with so many corners.
    pub(crate) fn of_polygon(corners: usize) -> Self {
        match corners {
            3 => Self::Triangle,
            4 => Self::Quadrilateral,
            _ => Self::Polygon,
        }
    }

    /// The shape and the nodes of the 3D cell that `faces` bound.
    pub(crate) fn recognise(faces: &[Vec<u32>]) -> (Self, Box<[u32]>) {
        let fixed = [Self::Tetrahedron, Self::Hexahedron, Self::Prism, Self::Pyramid];
        fixed.into_iter().find_map(|shape| Some((shape, shape.fitted(faces)?))).unwrap_or_else(|| {
            (Self::Polyhedron, faces.iter().flat_map(|face| face.iter().chain(&face[..1])).copied().collect())
        })
    }

    /// The nodes of a cell of this shape that has just these `faces`, if there is one.
    fn fitted(self, faces: &[Vec<u32>]) -> Option<Box<[u32]>> {
        let sides = self.sides();
        let base = faces.iter().find(|face| face.len() == sides[0].len()).filter(|_| faces.len() == sides.len())?;
        let mut nodes = vec![0; self.node_count()];
        sides[0].iter().zip(base).for_each(|(&corner, &node)| nodes[corner] = node);
        // Each of the other nodes is at the end of an edge that leaves the base.
        let edges = || faces.iter().flat_map(|face| face.iter().zip(face.iter().cycle().skip(1)));
        for corner in base.len()..nodes.len() {
            nodes[corner] = *edges().find(|&(&from, to)| from == nodes[corner - base.len()] && !base.contains(to))?.1;
        }
        let is_face = |side: &&[usize]| {
            faces.iter().any(|face| face.len() == side.len() && side.iter().all(|&at| face.contains(&nodes[at])))
        };
        sides.iter().all(is_face).then(|| nodes.into())
    }
}
