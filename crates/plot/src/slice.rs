//! Plane cuts through a mesh, as one polygon for each cell that is cut.

use gea_io::Geometry;
use gea_mesh::elements::{Point, Shape, bounds};

use super::axis::rounded;

/// A place in a slice (m): across, then up the page.
type Place = [f64; 2];

pub struct Slice {
    pub axes: [&'static str; 2],
    /// The range of each axis.
    pub extent: [[f64; 2]; 2],
    /// Where a 3D mesh was cut.
    pub place: Option<String>,
    /// Each polygon's cell and number of corners.
    polygons: Vec<(usize, usize)>,
    corners: Vec<Place>,
}

impl Slice {
    /// The whole of a 2D mesh.
    pub fn whole(geometry: &Geometry) -> Self {
        let mut slice = Self::empty(geometry, 2, None);
        for cell in 0..cell_count(geometry) {
            slice.push(cell, corners(geometry, cell, 2).1.iter().map(|&[x, _, z]| [x, z]));
        }
        slice
    }

    /// A vertical and a horizontal cut of a 3D mesh, through the middle of the cell `focus`.
    pub fn through(geometry: &Geometry, focus: usize) -> [Self; 2] {
        let (_, around) = corners(geometry, focus, 3);
        [(1, 2, "y"), (2, 1, "z")].map(|(normal, up, name)| {
            let level = around.iter().map(|corner| corner[normal]).sum::<f64>() / around.len() as f64;
            let mut slice = Self::empty(geometry, up, Some(format!("{name} = {} m", rounded(level, 5))));
            for cell in 0..cell_count(geometry) {
                let (shape, mut corners) = corners(geometry, cell, 3);
                corners.iter_mut().for_each(|point| *point = [point[0], point[up], point[normal] - level]);
                slice.push(cell, cut(shape, &corners));
            }
            slice
        })
    }

    /// A level grid of `bins`, which are numbered along x first.
    pub fn plan(extent: [[f64; 2]; 2], bins: [usize; 2]) -> Self {
        let mut slice = Self { axes: ["x", "y"], extent, place: None, polygons: Vec::new(), corners: Vec::new() };
        let edge = |axis: usize, index: usize| {
            extent[axis][0] + (extent[axis][1] - extent[axis][0]) * index as f64 / bins[axis] as f64
        };
        for bin in 0..bins[0] * bins[1] {
            let (i, j) = (bin % bins[0], bin / bins[0]);
            slice.push(bin, [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]].map(|[i, j]| [edge(0, i), edge(1, j)]));
        }
        slice
    }

    /// Rows of cells between the edges `across`, where `up(edge, row)` is the height of a corner. Cells are numbered
    /// along the rows, and those that `exist` are kept.
    pub fn rows(
        (axes, place): ([&'static str; 2], String),
        (across, rows): (&[f64], usize),
        up: impl Fn(usize, usize) -> f64,
        exists: impl Fn(usize) -> bool,
    ) -> Self {
        let (count, up) = (across.len() - 1, &up);
        let heights = [0, rows].into_iter().flat_map(|row| (0..=count).map(move |edge| up(edge, row)));
        let extent = [[across[0], across[count]], super::axis::range(heights)];
        let mut slice = Self { axes, extent, place: Some(place), polygons: Vec::new(), corners: Vec::new() };
        for cell in (0..count * rows).filter(|&cell| exists(cell)) {
            let (i, k) = (cell % count, cell / count);
            slice.push(cell, [[i, k], [i + 1, k], [i + 1, k + 1], [i, k + 1]].map(|[i, k]| [across[i], up(i, k)]));
        }
        slice
    }

    /// Each cell, with the corners of its polygon.
    pub fn cells(&self) -> impl Iterator<Item = (usize, &[Place])> {
        let mut rest = &self.corners[..];
        self.polygons.iter().map(move |&(cell, count)| (cell, rest.split_off(..count).unwrap_or_default()))
    }

    /// The width over the height.
    pub fn aspect(&self) -> f64 {
        let [width, height] = self.extent.map(|[low, high]| high - low);
        width / height
    }

    fn empty(geometry: &Geometry, up: usize, place: Option<String>) -> Self {
        let (Geometry::Box { nodes, .. } | Geometry::Elements { nodes, .. }) = geometry;
        let [low, high] = bounds(nodes.iter().copied());
        let extent = [0, up].map(|axis| [low[axis], high[axis]]);
        Self { axes: ["x", if up == 1 { "y" } else { "z" }], extent, place, polygons: Vec::new(), corners: Vec::new() }
    }

    fn push(&mut self, cell: usize, corners: impl IntoIterator<Item = Place>) {
        let before = self.corners.len();
        self.corners.extend(corners);
        if self.corners.len() > before {
            self.polygons.push((cell, self.corners.len() - before));
        }
    }
}

pub fn cell_count(geometry: &Geometry) -> usize {
    match geometry {
        Geometry::Box { cells, .. } => cells.iter().product(),
        Geometry::Elements { elements, .. } => elements.len(),
    }
}

/// A cell's shape and its corners.
pub fn corners(geometry: &Geometry, cell: usize, dimensions: usize) -> (Shape, Vec<Point>) {
    match geometry {
        Geometry::Box { cells: [nx, ny, _], nodes } => {
            let (i, j, k) = (cell % nx, cell / nx % ny, cell / (nx * ny));
            let row = nx + 1;
            let (shape, layer) =
                if dimensions == 2 { (Shape::Quadrilateral, row) } else { (Shape::Hexahedron, row * (ny + 1)) };
            let base = [0, 1, row + 1, row].map(|step| k * layer + j * row + i + step);
            let above = if dimensions == 2 { 0 } else { layer };
            (shape, (0..shape.node_count()).map(|corner| nodes[base[corner % 4] + corner / 4 * above]).collect())
        }
        Geometry::Elements { nodes, elements } => {
            let (shape, indices) = &elements[cell];
            (*shape, indices.iter().map(|&node| nodes[node]).collect())
        }
    }
}

/// The polygon in which a cell meets the plane where the third coordinate is zero.
fn cut(shape: Shape, corners: &[Point]) -> Vec<Place> {
    if corners.iter().all(|corner| corner[2] < 0.0) || corners.iter().all(|corner| corner[2] >= 0.0) {
        return Vec::new();
    }
    // Each edge is in two faces, once in each direction, so the upward crossings count it once.
    let faces = shape.faces(corners);
    let edges = faces.iter().flat_map(|face| face.iter().zip(face.iter().cycle().skip(1)));
    let mut polygon: Vec<Place> = edges
        .filter(|(a, b)| a[2] < 0.0 && b[2] >= 0.0)
        .map(|(a, b)| [0, 1].map(|axis| a[axis] + (b[axis] - a[axis]) * a[2] / (a[2] - b[2])))
        .collect();
    let middle = [0, 1].map(|axis| polygon.iter().map(|place| place[axis]).sum::<f64>() / polygon.len() as f64);
    let bearing = |place: &Place| (place[1] - middle[1]).atan2(place[0] - middle[0]);
    polygon.sort_by(|a, b| bearing(a).total_cmp(&bearing(b)));
    polygon
}
