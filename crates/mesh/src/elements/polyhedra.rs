//! Makes cells of faces: measures them, refuses those that cannot run, and puts them in order.

use super::{Across, Cell, ElementMesh, Face, Parsed, Point, Shape};
use super::{along_curve, bounds, difference, dot, geometry, length, place, scaled, sum};

/// Cells with as many faces are put together within so many, which spares a sweep the padding of short ones.
const WINDOW: usize = 512;
/// The share of its surface by which a cell's area vectors may fail to cancel.
const LEAK: f64 = 1e-6;

/// A mesh as a list of faces. All its indices are within range.
pub struct Polyhedra {
    pub dimensions: usize,
    pub nodes: Vec<Point>,
    pub cells: usize,
    /// Each face's owner, and what lies across it.
    pub links: Vec<(u32, Across)>,
    /// Each face's nodes, anticlockwise from outside its owner.
    pub corners: Lists,
    pub patches: Vec<String>,
}

/// Lists of indices, end to end.
#[derive(Default)]
pub struct Lists {
    pub items: Vec<u32>,
    /// Where each list ends in `items`.
    pub ends: Vec<usize>,
}

impl Lists {
    /// Ends a list with the last of the items.
    pub fn close(&mut self) {
        self.ends.push(self.items.len());
    }

    pub fn get(&self, index: usize) -> &[u32] {
        &self.items[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }

    /// So many `lists`, from pairs of a list and an item, whose order they keep.
    pub fn gather(lists: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut ends = vec![0; lists];
        pairs.clone().for_each(|(list, _)| ends[list as usize] += 1);
        let total = ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        let mut items = vec![0; total];
        for (list, item) in pairs {
            items[ends[list as usize]] = item;
            ends[list as usize] += 1;
        }
        Self { items, ends }
    }
}

/// Each cell's sides: twice a face's index, and one more if the cell is not its owner.
pub fn sides(cells: usize, links: impl Iterator<Item = (u32, Across)> + Clone) -> Lists {
    let pairs = (0..).step_by(2).zip(links).flat_map(|(side, (owner, across))| {
        let neighbour = if let Across::Cell(cell) = across { Some((cell, side + 1)) } else { None };
        [(owner, side)].into_iter().chain(neighbour)
    });
    Lists::gather(cells, pairs)
}

impl Polyhedra {
    /// `outline` gives the shape and the nodes of a cell, from its index and its faces.
    pub fn build(self, outline: impl Fn(usize, &[Vec<u32>]) -> (Shape, Box<[u32]>)) -> Parsed<ElementMesh> {
        let sides = sides(self.cells, self.links.iter().copied());
        let cell = |index: usize| {
            let faces = Vec::from_iter(sides.get(index).iter().map(|&side| self.seen_from(side)));
            let (volume, centre) = self.measure(index, &faces)?;
            let (shape, nodes) = outline(index, &faces);
            Ok(Cell { shape, nodes, centre, volume })
        };
        let cells = (0..self.cells).map(cell).collect::<Parsed<Vec<_>>>()?;
        let mut faces = (0..self.links.len()).map(|face| self.face(face, &cells)).collect::<Parsed<Vec<_>>>()?;

        let (extent, mut cells) = (bounds(cells.iter().map(|cell| cell.centre)), Vec::from_iter((0..).zip(cells)));
        cells.sort_by_cached_key(|(_, cell)| along_curve(cell.centre, extent));
        cells.chunks_mut(WINDOW).for_each(|window| window.sort_by_key(|&(index, _)| sides.get(index).len()));
        let mut places = vec![0; cells.len()];
        (0..).zip(&cells).for_each(|(place, &(index, _))| places[index] = place);
        for face in &mut faces {
            face.owner = places[face.owner as usize];
            let Across::Cell(neighbour) = &mut face.across else { continue };
            *neighbour = places[*neighbour as usize];
            if *neighbour < face.owner {
                std::mem::swap(neighbour, &mut face.owner);
                face.area = scaled(face.area, -1.0);
            }
        }
        let (Self { dimensions, nodes, patches, .. }, cells) = (self, cells.into_iter().map(|it| it.1).collect());
        let mut mesh =
            ElementMesh { dimensions, nodes, cells, faces, patches, periods: Vec::new(), is_first_order: Vec::new() };
        mesh.tidy();
        Ok(mesh)
    }

    fn seen_from(&self, side: u32) -> Vec<u32> {
        let mut corners = self.corners.get(side as usize / 2).to_vec();
        if side % 2 == 1 {
            corners.reverse();
        }
        corners
    }

    fn points(&self, corners: &[u32]) -> Vec<Point> {
        corners.iter().map(|&node| self.nodes[node as usize]).collect()
    }

    /// The volume and the centroid; see [`geometry::cell`].
    fn measure(&self, index: usize, faces: &[Vec<u32>]) -> Parsed<(f64, Point)> {
        if faces.len() <= self.dimensions {
            return Err(format!("cell {index} has {} faces, which enclose nothing", faces.len()));
        }
        let (apex, dimensions) = (geometry::mean(&self.points(&faces.concat())), self.dimensions as f64);
        let (mut volume, mut moment, mut leak, mut surface) = (0.0, [0.0; 3], [0.0; 3], 0.0);
        for face in faces {
            for (area, offset) in geometry::facets(&self.points(face), apex) {
                let cone = dot(area, offset) / dimensions;
                moment = sum(moment, scaled(offset, cone * dimensions / (dimensions + 1.0)));
                (volume, leak, surface) = (volume + cone, sum(leak, area), surface + length(area));
            }
        }
        let fault = |cause: &str| Err(format!("cell {index}, near {}, {cause}", place(apex)));
        if length(leak) > LEAK * surface {
            return fault("is not closed: one of its faces is missing, or is wound the wrong way");
        }
        if volume <= 1e-9 * surface.powf(dimensions / (dimensions - 1.0)) {
            return fault("is inverted, or flat: it has no volume");
        }
        Ok((volume, sum(apex, scaled(moment, 1.0 / volume))))
    }

    fn face(&self, index: usize, cells: &[Cell]) -> Parsed<Face> {
        let ((owner, across), corners) = (self.links[index], self.points(self.corners.get(index)));
        let (area, centre) = geometry::face(&corners);
        let fault = |cause: &str| Err(format!("face {index}, near {}, {cause}", place(corners[0])));
        if length(area) <= 1e-12 * geometry::diameter(&corners).powi(self.dimensions as i32 - 1) {
            return fault("has no area");
        }
        let beyond = if let Across::Cell(neighbour) = across { cells[neighbour as usize].centre } else { centre };
        if dot(area, difference(beyond, cells[owner as usize].centre)) <= 0.0 {
            return fault("is 90° or more from orthogonal: a cell is so twisted or concave that no flux can be found");
        }
        Ok(Face { owner, across, wrap: 0, area, centre, spread: geometry::spread(&corners, centre) })
    }
}
