//! Brings a mesh into the solver's axes: z up, and in 2D no y.

use super::{Across, ElementMesh, Point, Shape, geometry, length, scaled};

/// How far a node may be from the side of a slab, over the slab's thickness.
const FLAT: f64 = 1e-4;

impl ElementMesh {
    /// Gives the mesh a quarter turn about the third axis, so that it has along `to` what it had along `from`. Along
    /// `from` it gets what it had along `to`, reversed within the same range.
    pub(crate) fn turn(&mut self, from: usize, to: usize) {
        let [low, high] = self.bounds();
        let turn = |vector: &mut Point, offset: f64| (vector[to], vector[from]) = (vector[from], offset - vector[to]);
        let centres = self.cells.iter_mut().map(|cell| &mut cell.centre);
        self.nodes.iter_mut().chain(centres).for_each(|point| turn(point, low[to] + high[to]));
        for face in &mut self.faces {
            turn(&mut face.centre, low[to] + high[to]);
            turn(&mut face.area, 0.0);
            face.spread.swap(from, to);
        }
        self.periods.iter_mut().for_each(|period| turn(period, 0.0));
    }

    /// Whether it is a 2D mesh that was drawn out along `axis` by one cell.
    pub(crate) fn is_slab(&self, axis: usize) -> bool {
        let [low, high] = self.bounds().map(|corner| corner[axis]);
        let is_outside = |node: &Point| (node[axis] - low).min(high - node[axis]) <= FLAT * (high - low);
        let mut lids = vec![0; self.cells.len()];
        for face in self.faces.iter().filter(|face| face.area[axis].abs() > 1e-3 * length(face.area)) {
            lids[face.owner as usize] += if matches!(face.across, Across::Patch(_)) { 1 } else { 3 };
        }
        self.dimensions == 3 && self.nodes.iter().all(is_outside) && lids.iter().all(|&count| count == 2)
    }

    /// Makes a 2D mesh of a [slab](Self::is_slab) along y.
    pub(crate) fn flatten(&mut self) {
        let [low, high] = self.bounds().map(|corner| corner[1]);
        for cell in &mut self.cells {
            // Anticlockwise from the south is anticlockwise in (x, z).
            let y =
                |face: &Vec<u32>| geometry::mean(&Vec::from_iter(face.iter().map(|&it| self.nodes[it as usize])))[1];
            let front = cell.shape.faces(&cell.nodes).into_iter().min_by(|a, b| y(a).total_cmp(&y(b)));
            cell.nodes = front.unwrap_or_default().into();
            (cell.shape, cell.volume) = (Shape::of_polygon(cell.nodes.len()), cell.volume / (high - low));
            cell.centre[1] = 0.0;
        }
        self.faces.retain(|face| face.area[1].abs() <= 1e-3 * length(face.area));
        for face in &mut self.faces {
            face.area = scaled([face.area[0], 0.0, face.area[2]], 1.0 / (high - low));
            face.centre[1] = 0.0;
        }
        self.nodes.iter_mut().chain(&mut self.periods).for_each(|point| point[1] = 0.0);
        self.dimensions = 2;
        self.tidy();
    }
}
