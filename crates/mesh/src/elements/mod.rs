//! A whole unstructured mesh: cells of any shape, and the faces between them. Every reader gives one.

#[cfg(test)]
pub(crate) mod checks;
mod distortion;
pub(crate) mod geometry;
mod periodic;
pub(crate) mod polyhedra;
mod quality;
mod shape;
mod upright;

pub(crate) use distortion::LEAST_SPAN;
pub use quality::{Quality, Worst};
use serde::{Deserialize, Serialize};
pub use shape::Shape;

/// A point or a vector (m).
pub type Point = [f64; 3];

/// What is wrong with a mesh, and where in it.
pub type Parsed<T> = Result<T, String>;

/// A 2D mesh lies in the plane y = 0 and is 1 m deep.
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
    /// The translations that take one periodic side to another.
    pub periods: Vec<Point>,
    /// Whether each cell is too distorted for a second-order gradient. It may be empty if none is.
    pub is_first_order: Vec<bool>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cell {
    pub shape: Shape,
    pub(crate) nodes: Box<[u32]>,
    /// The centroid.
    pub centre: Point,
    pub volume: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Face {
    pub owner: u32,
    pub across: Across,
    /// On a periodic side, which of the [periods](ElementMesh::periods) brings the cell across to the owner's side. It
    /// counts from 1, and is negative for the way back. Elsewhere it is 0.
    pub wrap: i8,
    /// Area times the unit normal that points out of the owner.
    pub area: Point,
    /// The centroid, on the owner's side.
    pub centre: Point,
    /// The standard deviation of each coordinate over it.
    pub spread: [f32; 3],
}

/// What lies on the far side of a face.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Across {
    Cell(u32),
    Patch(u16),
}

impl Cell {
    /// Indices into [`ElementMesh::nodes`], in the order that its [`Shape`] says.
    pub fn nodes(&self) -> &[u32] {
        &self.nodes
    }
}

impl Face {
    /// What to add to a point of the cell across, to bring it to the owner's side.
    pub fn shift(&self, periods: &[Point]) -> Point {
        match self.wrap {
            0 => [0.0; 3],
            wrap => scaled(periods[usize::from(wrap.unsigned_abs()) - 1], wrap.signum().into()),
        }
    }
}

impl ElementMesh {
    /// The least and the greatest coordinates of the nodes.
    pub fn bounds(&self) -> [Point; 2] {
        bounds(self.nodes.iter().copied())
    }

    /// The same of one cell's.
    pub fn extent(&self, cell: &Cell) -> [Point; 2] {
        bounds(cell.nodes().iter().map(|&node| self.nodes[node as usize]))
    }

    /// The name of the patch that `face` is in.
    pub(crate) fn patch_of(&self, face: &Face) -> Option<&str> {
        if let Across::Patch(patch) = face.across { Some(&self.patches[usize::from(patch)]) } else { None }
    }

    /// Puts the faces and the patches in order, and drops the patches and the nodes that are not used. Nodes are
    /// numbered as the cells first use them.
    pub(crate) fn tidy(&mut self) {
        self.faces.sort_by_key(|face| face.owner);
        let used = self.faces.iter().filter_map(|face| self.patch_of(face));
        let names = Vec::from_iter(std::collections::BTreeSet::from_iter(used).into_iter().map(String::from));
        for face in &mut self.faces {
            if let Across::Patch(patch) = &mut face.across {
                *patch = names.partition_point(|name| *name < self.patches[usize::from(*patch)]) as u16;
            }
        }
        self.patches = names;
        let (mut places, old) = (vec![None; self.nodes.len()], std::mem::take(&mut self.nodes));
        for node in self.cells.iter_mut().flat_map(|cell| &mut cell.nodes) {
            *node = *places[*node as usize].get_or_insert_with(|| {
                self.nodes.push(old[*node as usize]);
                self.nodes.len() as u32 - 1
            });
        }
    }
}

/// A point as a message shows it.
pub(crate) fn place([x, y, z]: Point) -> String {
    format!("({}, {}, {})", x as f32, y as f32, z as f32)
}

/// The place of a point along Morton's curve through the box from `low` to `high`. The curve interleaves the bits of
/// the coordinates.
pub(crate) fn along_curve(point: Point, [low, high]: [Point; 2]) -> u64 {
    const BITS: u32 = 21;
    let scale = f64::from((1u32 << BITS) - 1) / length(difference(high, low));
    let [x, y, z] = difference(point, low).map(|offset| (offset * scale) as u64);
    (0..BITS).rev().fold(0, |key, bit| key << 3 | (x >> bit & 1) << 2 | (y >> bit & 1) << 1 | z >> bit & 1)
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
