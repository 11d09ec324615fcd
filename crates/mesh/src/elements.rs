//! A whole unstructured mesh: its cells, the faces between them, and how good they are.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A point or a vector (m).
pub type Point = [f64; 3];

/// Cells of mixed shapes. A 2D mesh lies in the plane y = 0 and is 1 m deep.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ElementMesh {
    pub dimensions: usize,
    /// Only those that a cell uses.
    pub nodes: Vec<Point>,
    /// Along a space-filling curve, so that neighbours in space are close in memory.
    pub cells: Vec<Cell>,
    /// In order of their owners. Of two cells, the earlier owns the face between them.
    pub faces: Vec<Face>,
    /// Names of the parts of the boundary, in alphabetical order. Each has a face.
    pub patches: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Shape {
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Hexahedron,
    Prism,
    Pyramid,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cell {
    pub shape: Shape,
    nodes: [u32; 8],
    /// The centroid.
    pub centre: Point,
    pub volume: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Face {
    pub owner: u32,
    pub across: Across,
    /// Area times the unit normal that points out of the owner.
    pub area: Point,
    /// The centroid.
    pub centre: Point,
}

/// What lies on the far side of a face.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Across {
    Cell(u32),
    Patch(u16),
}

impl Shape {
    pub fn node_count(self) -> usize {
        match self {
            Self::Triangle => 3,
            Self::Quadrilateral | Self::Tetrahedron => 4,
            Self::Pyramid => 5,
            Self::Prism => 6,
            Self::Hexahedron => 8,
        }
    }

    /// Each face as positions in [`Cell::nodes`], anticlockwise from outside.
    pub fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Self::Triangle => &[&[0, 1], &[1, 2], &[2, 0]],
            Self::Quadrilateral => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
            Self::Tetrahedron => &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[2, 0, 3]],
            Self::Pyramid => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
            Self::Prism => &[&[0, 1, 2], &[3, 5, 4], &[0, 3, 4, 1], &[1, 4, 5, 2], &[2, 5, 3, 0]],
            Self::Hexahedron => {
                &[&[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7]]
            }
        }
    }
}

impl Cell {
    /// Entries of `nodes` past the shape's count are ignored.
    pub(super) fn new(shape: Shape, nodes: [u32; 8], centre: Point, volume: f64) -> Self {
        Self { shape, nodes, centre, volume }
    }

    /// Indices into [`ElementMesh::nodes`], in the order of VTK and XDMF. Anticlockwise in (x, z) in 2D.
    pub fn nodes(&self) -> &[u32] {
        &self.nodes[..self.shape.node_count()]
    }
}

impl ElementMesh {
    /// The least and the greatest coordinates of the nodes.
    pub fn bounds(&self) -> [Point; 2] {
        bounds(self.nodes.iter().copied())
    }

    pub fn quality(&self) -> Quality {
        let mut quality = Quality { volume: [f64::INFINITY, 0.0], ..Quality::default() };
        let mut reach = vec![[f64::INFINITY, 0.0]; self.cells.len()];
        let mut interior = 0;
        for face in &self.faces {
            let mut measure_from = |cell: u32| {
                let offset = difference(face.centre, self.cells[cell as usize].centre);
                widen(&mut reach[cell as usize], dot(offset, face.area).abs() / length(face.area));
                offset
            };
            let to_face = measure_from(face.owner);
            let Across::Cell(neighbour) = face.across else { continue };
            let link = difference(to_face, measure_from(neighbour));
            let angle = length(cross(link, face.area)).atan2(dot(link, face.area)).to_degrees();
            let crossing = scaled(link, dot(to_face, face.area) / dot(link, face.area));
            quality.non_orthogonality = quality.non_orthogonality.max(angle);
            quality.mean_non_orthogonality += angle;
            quality.skewness = quality.skewness.max(length(difference(to_face, crossing)) / length(link));
            interior += 1;
        }
        quality.mean_non_orthogonality /= f64::from(interior.max(1));
        quality.aspect = reach.iter().map(|[near, far]| far / near).fold(1.0, f64::max);
        self.cells.iter().for_each(|cell| widen(&mut quality.volume, cell.volume));
        quality
    }
}

/// The worst of a mesh, by the measures that bear on a finite-volume method's accuracy.
#[derive(Clone, Copy, Debug, Default)]
pub struct Quality {
    /// Greatest angle between a face's normal and the line that joins its cells' centres (degrees).
    pub non_orthogonality: f64,
    pub mean_non_orthogonality: f64,
    /// Greatest distance from a face's centre to where that line crosses it, over the line's length.
    pub skewness: f64,
    /// Greatest ratio of the distances from a cell's centre to its farthest and nearest faces.
    pub aspect: f64,
    /// Least and greatest cell volume (m³).
    pub volume: [f64; 2],
}

impl fmt::Display for Quality {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { non_orthogonality, mean_non_orthogonality, skewness, aspect, volume: [least, greatest] } = self;
        write!(
            out,
            "non-orthogonality up to {non_orthogonality:.1}° (mean {mean_non_orthogonality:.1}°), \
             skewness up to {skewness:.2}, aspect ratio up to {aspect:.1}, \
             cell volumes from {least:.3e} to {greatest:.3e} m³"
        )
    }
}

fn widen(range: &mut [f64; 2], value: f64) {
    *range = [range[0].min(value), range[1].max(value)];
}

/// The least and the greatest coordinates of `points`.
pub fn bounds(points: impl Iterator<Item = Point>) -> [Point; 2] {
    points.fold([[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]], |[low, high], point| {
        [[0, 1, 2].map(|axis| low[axis].min(point[axis])), [0, 1, 2].map(|axis| high[axis].max(point[axis]))]
    })
}

pub fn sum(a: Point, b: Point) -> Point {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

pub fn difference(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

pub fn scaled(a: Point, factor: f64) -> Point {
    a.map(|entry| entry * factor)
}

pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

pub fn length(a: Point) -> f64 {
    dot(a, a).sqrt()
}
