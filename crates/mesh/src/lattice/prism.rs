//! The geometry of a column, computed once for each different shape.

use std::collections::HashMap;

use gea_simd::WIDEST;

use super::Lattice;
use crate::part::{CellRow, FaceRow};

/// A prism's numbers, in a form that can be hashed.
type Key = [u64; 6];

/// A column, apart from where it stands.
#[derive(Clone, Copy, Debug)]
pub struct Prism {
    width: [f64; 2],
    /// At the corners, as `[east][north]`.
    ground: [[f64; 2]; 2],
}

impl Lattice {
    pub(super) fn prism(&self, i: usize, j: usize) -> Prism {
        Prism {
            width: [self.width(0, i), self.width(1, j)],
            ground: [0, 1].map(|east| [0, 1].map(|north| self.ground(i + east, j + north))),
        }
    }
}

impl Prism {
    pub fn mean_ground(&self) -> f64 {
        (self.edge(0, 0) + self.edge(0, 1)) / 2.0
    }

    /// The mean ground along the low (0) or high (1) side of an axis.
    fn edge(&self, axis: usize, end: usize) -> f64 {
        let ground = self.ground;
        if axis == 0 { (ground[end][0] + ground[end][1]) / 2.0 } else { (ground[0][end] + ground[1][end]) / 2.0 }
    }

    fn bits(&self) -> Key {
        let [[a, b], [c, d]] = self.ground;
        [self.width[0], self.width[1], a, b, c, d].map(f64::to_bits)
    }
}

/// The geometry tables of a part. Each method returns the row of layer 0.
pub struct Rows<'a> {
    lattice: &'a Lattice,
    pub cells: Vec<CellRow>,
    pub faces: Vec<FaceRow>,
    known_cells: HashMap<Vec<u32>, u32>,
    known_faces: HashMap<(usize, [Option<Key>; 2]), u32>,
}

impl<'a> Rows<'a> {
    pub fn new(lattice: &'a Lattice) -> Self {
        Self { lattice, cells: Vec::new(), faces: Vec::new(), known_cells: HashMap::new(), known_faces: HashMap::new() }
    }

    /// The faces normal to x or y between two columns, of which one may be outside the mesh.
    pub fn between(&mut self, axis: usize, columns: [Option<Prism>; 2]) -> u32 {
        let lattice = self.lattice;
        let (end, inside) = match columns {
            [Some(low), _] => (1, low),
            [None, high] => (0, high.expect("a face touches a cell")),
        };
        let point = |along: f64, ground: f64, k: usize| {
            let mut point = [0.0, 0.0, lattice.height(ground, lattice.middle_level(k))];
            point[axis] = along;
            point
        };
        let centre = |prism: Prism, side: f64, k: usize| point(side * prism.width[axis] / 2.0, prism.mean_ground(), k);
        let faces = (0..lattice.cells[2]).map(|k| {
            let ground = inside.edge(axis, end);
            let mut area = [0.0; 3];
            area[axis] = inside.width[1 - axis] * lattice.width(2, k) * lattice.imprint(ground);
            let face = point(0.0, ground, k);
            match columns {
                [Some(low), Some(high)] => FaceRow::interior(area, [centre(low, -1.0, k), face, centre(high, 1.0, k)]),
                _ => FaceRow::boundary(area, centre(inside, 1.0, k), face, (2 * axis + end) as u16),
            }
        });
        let key = (axis, columns.map(|prism| prism.map(|prism| prism.bits())));
        *self.known_faces.entry(key).or_insert_with(|| append(&mut self.faces, faces.map(regular)))
    }

    /// The faces between the layers of a column, from the ground to the top.
    pub fn within(&mut self, prism: Prism) -> u32 {
        let (lattice, layers) = (self.lattice, self.lattice.cells[2]);
        let point = |level: f64| [0.0, 0.0, lattice.height(prism.mean_ground(), level)];
        let centre = |k: usize| point(lattice.middle_level(k));
        let faces = (0..=layers).map(|k| {
            let tilt = |axis| (prism.edge(axis, 0) - prism.edge(axis, 1)) * lattice.imprint(lattice.level(k));
            let area = [tilt(0) * prism.width[1], tilt(1) * prism.width[0], prism.width[0] * prism.width[1]];
            let face = point(lattice.level(k));
            match k {
                0 => FaceRow::boundary(area, centre(0), face, 4),
                _ if k == layers => FaceRow::boundary(area, centre(k - 1), face, 5),
                _ => FaceRow::interior(area, [centre(k - 1), face, centre(k)]),
            }
        });
        *self
            .known_faces
            .entry((2, [Some(prism.bits()), None]))
            .or_insert_with(|| append(&mut self.faces, faces.map(regular)))
    }

    /// The cells of a column, given the rows of the lowest cell's faces, low then high along each axis.
    pub fn column(&mut self, prism: Prism, sides: Vec<u32>) -> u32 {
        let (lattice, ground) = (self.lattice, prism.mean_ground());
        *self.known_cells.entry(sides).or_insert_with_key(|sides| {
            let cells = (0..lattice.cells[2]).map(|k| {
                let volume = prism.width[0] * prism.width[1] * lattice.width(2, k) * lattice.imprint(ground);
                let faces = sides.iter().map(|&row| self.faces[row as usize + k]).zip([-1.0, 1.0].into_iter().cycle());
                CellRow::new(lattice.spec.dimensions, volume, lattice.height(ground, lattice.middle_level(k)), faces)
            });
            append(&mut self.cells, cells)
        })
    }
}

fn regular(face: FaceRow) -> FaceRow {
    FaceRow { is_regular: true, ..face }
}

/// Appends `rows`, and repeats the last so that the next column is aligned to a SIMD vector.
fn append<T: Copy>(table: &mut Vec<T>, rows: impl Iterator<Item = T>) -> u32 {
    let start = table.len();
    table.extend(rows);
    table.resize(table.len().next_multiple_of(WIDEST), table[table.len() - 1]);
    start as u32
}
