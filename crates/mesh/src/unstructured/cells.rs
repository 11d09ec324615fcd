//! A whole unstructured mesh as cells and faces alone, and its coarse levels.

use gea_decompose::Graph;
use gea_simd::Vector;

use crate::elements::polyhedra::{Lists, sides};
use crate::elements::{Across, ElementMesh, Face, Point, difference, length, scaled, sum};
use crate::part::FaceRow;

pub struct Cells {
    pub dimensions: usize,
    pub centres: Vec<Point>,
    pub volumes: Vec<f64>,
    faces: Vec<Face>,
    periods: Vec<Point>,
    /// See [`sides`].
    sides: Lists,
    /// Agglomerated cells may have any shape, so only their distance and common area are used.
    pub is_agglomerated: bool,
    /// See [`ElementMesh::is_first_order`].
    pub is_first_order: Vec<bool>,
}

/// A face, as one of its cells sees it.
#[derive(Clone, Copy)]
pub struct Link<'a> {
    pub face: &'a Face,
    cell: usize,
    pub across: Across,
    /// Whether the face's own area vector points into the cell.
    pub is_inward: bool,
}

impl Cells {
    pub fn of(mesh: &ElementMesh) -> Self {
        let (centres, volumes) = mesh.cells.iter().map(|cell| (cell.centre, cell.volume)).unzip();
        let sides = sides(mesh.cells.len(), mesh.faces.iter().map(|face| (face.owner, face.across)));
        let (faces, periods) = (mesh.faces.clone(), mesh.periods.clone());
        Self {
            dimensions: mesh.dimensions,
            centres,
            volumes,
            faces,
            periods,
            sides,
            is_agglomerated: false,
            is_first_order: (0..mesh.cells.len()).map(|cell| mesh.is_first_order.get(cell) == Some(&true)).collect(),
        }
    }

    pub fn len(&self) -> usize {
        self.centres.len()
    }

    /// A cell weighs its faces, since a kernel's work lies there.
    pub fn graph(&self) -> Graph {
        let mut graph = Graph::default();
        for cell in 0..self.len() {
            graph.push(self.sides.get(cell).len() as u64, self.neighbours(cell).map(|(neighbour, _)| (neighbour, 1)));
        }
        graph
    }

    pub fn links(&self, cell: usize) -> impl Iterator<Item = Link<'_>> {
        self.sides.get(cell).iter().map(move |&side| {
            let (face, is_inward) = (&self.faces[side as usize / 2], side % 2 == 1);
            Link { face, cell, across: if is_inward { Across::Cell(face.owner) } else { face.across }, is_inward }
        })
    }

    /// The cells that touch `cell`.
    pub fn neighbours(&self, cell: usize) -> impl Iterator<Item = (u32, Link<'_>)> {
        self.links(cell)
            .filter_map(|link| if let Across::Cell(other) = link.across { Some((other, link)) } else { None })
    }

    /// The face's geometry, turned outward. Its two cells find the same S and d to the bit, but for the sign.
    pub fn row(&self, Link { face, cell, is_inward, .. }: Link) -> FaceRow {
        let owner = self.centres[face.owner as usize];
        let mut row = match face.across {
            Across::Cell(other) => {
                let neighbour = sum(self.centres[other as usize], face.shift(&self.periods));
                let row = FaceRow::interior(face.area, [owner, face.centre, neighbour]);
                row.beside([face.owner, other].iter().map(|&it| u8::from(self.is_first_order[it as usize])).sum())
            }
            Across::Patch(patch) => FaceRow {
                arm: difference(face.centre, self.centres[cell]),
                ..FaceRow::boundary(face.area, owner, face.centre, patch)
            },
        };
        row.spread = face.spread[2];
        if self.is_agglomerated {
            let least = 0.1 * self.volumes[face.owner as usize] / length(face.area);
            row.delta = scaled(row.normal(1.0), length(row.delta).max(least));
        }
        if is_inward {
            let [area, delta] = [row.area, row.delta].map(|vector| scaled(vector, -1.0));
            row = FaceRow { area, delta, arm: sum(row.arm, delta), weight: 1.0 - row.weight, ..row };
        }
        row
    }

    /// The next level of multigrid, about a quarter the size, and the parent of each cell.
    pub fn coarsened(&self) -> Option<(Self, Vec<u32>)> {
        let (pairs, first) = self.paired();
        let (coarse, second) = pairs.paired();
        (coarse.len() < self.len()).then(|| (coarse, first.iter().map(|&pair| second[pair as usize]).collect()))
    }

    /// Joins each cell to the free neighbour with which it is most strongly coupled, or, if no free
    /// one is strongly coupled, to the strongest one's pair. No pair spans a periodic side.
    fn paired(&self) -> (Self, Vec<u32>) {
        let (mut parents, mut count) = (vec![u32::MAX; self.len()], 0);
        for cell in 0..self.len() {
            if parents[cell] != u32::MAX {
                continue;
            }
            let preference = |(neighbour, link): (u32, Link)| {
                let is_free = parents[neighbour as usize] == u32::MAX;
                (neighbour as usize, self.row(link).conductance() * if is_free { 4.0 } else { 1.0 })
            };
            let candidates = self.neighbours(cell).filter(|(_, link)| link.face.wrap == 0).map(preference);
            let partner = candidates.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(cell, |best| best.0);
            if parents[partner] == u32::MAX {
                parents[partner] = count;
                count += 1;
            }
            parents[cell] = parents[partner];
        }
        (self.merged(&parents, count as usize), parents)
    }

    fn merged(&self, parents: &[u32], count: usize) -> Self {
        let (mut moments, mut volumes) = (vec![Vector::<f64, 3>::zero(); count], vec![0.0; count]);
        for ((&parent, &centre), &volume) in parents.iter().zip(&self.centres).zip(&self.volumes) {
            moments[parent as usize] += Vector(centre) * volume;
            volumes[parent as usize] += volume;
        }
        let between_parents = |face: &Face| {
            let owner = parents[face.owner as usize];
            let Across::Cell(neighbour) = face.across else { return Some(Face { owner, ..*face }) };
            match parents[neighbour as usize] {
                other if other == owner => None,
                other if other > owner => Some(Face { owner, across: Across::Cell(other), ..*face }),
                other => Some(Face {
                    owner: other,
                    across: Across::Cell(owner),
                    wrap: -face.wrap,
                    area: scaled(face.area, -1.0),
                    centre: difference(face.centre, face.shift(&self.periods)),
                    spread: face.spread,
                }),
            }
        };
        let (mut faces, key) =
            (Vec::from_iter(self.faces.iter().filter_map(between_parents)), |it: &Face| (it.owner, it.across, it.wrap));
        faces.sort_by_key(key);
        faces.dedup_by(|next, last| {
            last.area = if key(next) == key(last) { sum(last.area, next.area) } else { last.area };
            key(next) == key(last)
        });
        faces.retain(|face| face.area != [0.0; 3]);
        faces.shrink_to_fit();
        Self {
            dimensions: self.dimensions,
            centres: moments.iter().zip(&volumes).map(|(&moment, volume)| (moment * (1.0 / volume)).0).collect(),
            volumes,
            sides: sides(count, faces.iter().map(|face| (face.owner, face.across))),
            faces,
            periods: self.periods.clone(),
            is_agglomerated: true,
            is_first_order: vec![false; count],
        }
    }
}
