//! A whole unstructured mesh as cells and faces alone: its parts, and its coarse levels.

use std::collections::{BTreeMap, HashMap};

use gea_decompose::{Ghosts, Graph, Span};
use gea_simd::Vector;

use crate::elements::{Across, ElementMesh, Face};
use crate::part::{BoundaryRun, CellRow, Connectivity, FaceRow, Family, Mirror, Part, Run, Side, Sizes};

pub struct Cells {
    dimensions: usize,
    centres: Vec<[f64; 3]>,
    volumes: Vec<f64>,
    faces: Vec<Face>,
    /// Each cell's faces, with 1 where it is the owner and -1 where it is the neighbour.
    sides: Vec<Vec<(u32, f32)>>,
    /// Agglomerated cells may have any shape, so only their distance and common area are used.
    agglomerated: bool,
}

impl Cells {
    pub fn of(mesh: &ElementMesh) -> Self {
        let (centres, volumes) = mesh.cells.iter().map(|cell| (cell.centre, cell.volume)).unzip();
        Self::new(mesh.dimensions, centres, volumes, mesh.faces.clone(), false)
    }

    fn new(dimensions: usize, centres: Vec<[f64; 3]>, volumes: Vec<f64>, faces: Vec<Face>, agglomerated: bool) -> Self {
        let mut sides = vec![Vec::new(); centres.len()];
        for (index, face) in (0..).zip(&faces) {
            sides[face.owner as usize].push((index, 1.0));
            if let Across::Cell(neighbour) = face.across {
                sides[neighbour as usize].push((index, -1.0));
            }
        }
        Self { dimensions, centres, volumes, faces, sides, agglomerated }
    }

    pub fn len(&self) -> usize {
        self.centres.len()
    }

    /// A cell weighs its faces, since a kernel's work lies there.
    pub fn graph(&self) -> Graph {
        let mut graph = Graph::default();
        for (cell, sides) in self.sides.iter().enumerate() {
            graph.push(sides.len() as u64, self.neighbours(cell).map(|(neighbour, _)| (neighbour, 1)));
        }
        graph
    }

    /// The cells that touch `cell`, with the face between.
    fn neighbours(&self, cell: usize) -> impl Iterator<Item = (u32, &Face)> {
        self.sides[cell].iter().filter_map(|&(face, sign)| {
            let face = &self.faces[face as usize];
            let Across::Cell(neighbour) = face.across else { return None };
            Some((if sign > 0.0 { neighbour } else { face.owner }, face))
        })
    }

    fn row(&self, face: &Face) -> FaceRow {
        let owner = self.centres[face.owner as usize];
        let mut row = match face.across {
            Across::Cell(neighbour) => {
                FaceRow::interior(face.area, [owner, face.centre, self.centres[neighbour as usize]])
            }
            Across::Patch(patch) => FaceRow::boundary(face.area, owner, face.centre, patch),
        };
        if self.agglomerated {
            let least = 0.1 * self.volumes[face.owner as usize] / Vector(face.area).dot(Vector(face.area)).sqrt();
            row.delta = (Vector(row.normal(1.0)) * Vector(row.delta).dot(Vector(row.delta)).sqrt().max(least)).0;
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
    /// one is strongly coupled, to the strongest one's pair.
    fn paired(&self) -> (Self, Vec<u32>) {
        let (mut parents, mut count) = (vec![u32::MAX; self.len()], 0);
        for cell in 0..self.len() {
            if parents[cell] != u32::MAX {
                continue;
            }
            let preference = |(neighbour, face): (u32, &Face)| {
                let is_free = parents[neighbour as usize] == u32::MAX;
                (neighbour as usize, self.row(face).conductance() * if is_free { 4.0 } else { 1.0 })
            };
            let partner =
                self.neighbours(cell).map(preference).max_by(|a, b| a.1.total_cmp(&b.1)).map_or(cell, |best| best.0);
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
        let mut faces: BTreeMap<(u32, Result<u32, u16>), Face> = BTreeMap::new();
        for face in &self.faces {
            let owner = parents[face.owner as usize];
            let (owner, across, sign) = match face.across {
                Across::Patch(patch) => (owner, Err(patch), 1.0),
                Across::Cell(cell) => match parents[cell as usize] {
                    other if other == owner => continue,
                    other => (owner.min(other), Ok(owner.max(other)), if owner < other { 1.0 } else { -1.0 }),
                },
            };
            let blank = Face {
                owner,
                across: across.map_or_else(Across::Patch, Across::Cell),
                area: [0.0; 3],
                centre: face.centre,
            };
            let merged = faces.entry((owner, across)).or_insert(blank);
            merged.area = (Vector(merged.area) + Vector(face.area) * sign).0;
        }
        let centres = moments.iter().zip(&volumes).map(|(&moment, volume)| (moment * (1.0 / volume)).0).collect();
        let faces = faces.into_values().filter(|face| face.area != [0.0; 3]).collect();
        Self::new(self.dimensions, centres, volumes, faces, true)
    }

    /// The part made of the cells `mine`. On a coarse level, `parents` has the parent of each cell that
    /// the same rank owns on the level above.
    pub fn part(&self, owners: &[u32], mine: &[usize], parents: Option<Vec<u32>>) -> Part {
        let mut places: HashMap<u32, u32> = mine.iter().map(|&cell| cell as u32).zip(0..).collect();
        let mut ghosts = |cells: &mut dyn Iterator<Item = u32>| -> Vec<Ghosts> {
            let mut cells: Vec<(u32, u32)> = cells.map(|cell| (owners[cell as usize], cell)).collect();
            cells.sort_unstable();
            cells.dedup();
            let ghost = |(owner, cell): (u32, u32)| {
                let next = places.len() as u32;
                let start = *places.entry(cell).or_insert(next);
                (start as usize >= mine.len()).then_some(Ghosts {
                    owner,
                    first: cell.into(),
                    span: Span { start, len: 1 },
                })
            };
            cells.into_iter().filter_map(ghost).collect()
        };
        let near = ghosts(&mut mine.iter().flat_map(|&cell| self.neighbours(cell).map(|(neighbour, _)| neighbour)));
        let mut part = Part {
            parents: ghosts(&mut parents.iter().flatten().copied()),
            wide: near.clone(),
            near,
            ..Part::default()
        };
        let most_sides = mine.iter().map(|&cell| self.sides[cell].len()).fold(2 * self.dimensions, usize::max);
        part.connectivity = Connectivity {
            dimensions: self.dimensions,
            columns: self.len() as u64,
            layers: 1,
            row_length: self.len() as u64,
            skewed: true,
            sizes: Sizes { cells: places.len() as u32, slots: most_sides as u32, ..Sizes::default() },
            families: Family::from_pairs((0..).zip(parents.iter().flatten().map(|parent| places[parent]))),
            ..Connectivity::default()
        };
        let mut face_places = HashMap::new();
        for &cell in mine {
            self.add_cell(cell, &places, &mut face_places, &mut part);
        }
        part.connectivity.sizes.faces = part.face_rows.len() as u32;
        part
    }

    fn add_cell(&self, cell: usize, places: &HashMap<u32, u32>, face_places: &mut HashMap<u32, u32>, part: &mut Part) {
        let (place, [x, y, z]) = (places[&(cell as u32)], self.centres[cell]);
        let first_side = part.connectivity.sides.len();
        let mut on_ground = false;
        for &(index, sign) in &self.sides[cell] {
            let face = &self.faces[index as usize];
            let row = *face_places.entry(index).or_insert_with(|| {
                part.face_rows.push(self.row(face));
                part.face_rows.len() as u32 - 1
            });
            let mesh = &mut part.connectivity;
            let across = match face.across {
                Across::Cell(neighbour) => places[if sign > 0.0 { &neighbour } else { &face.owner }],
                Across::Patch(_) => {
                    mesh.sizes.cells += 1;
                    mesh.sizes.cells - 1
                }
            };
            let slot = (mesh.sides.len() - first_side) as u32;
            let side = Side { across, beyond: [0; 2], face: row, row, slot, sign: sign.into() };
            mesh.sides.push(side);
            if let Across::Patch(patch) = face.across {
                let normal = part.face_rows[row as usize].normal(1.0);
                let mirror = Mirror {
                    ghost: across,
                    source: place,
                    len: 1,
                    patch,
                    row,
                    xy: [face.centre[0], face.centre[1]],
                    normal,
                };
                mesh.mirrors.push(mirror);
                mesh.boundary.push(BoundaryRun { mirror, side });
                on_ground |= normal[2] < -0.5;
            }
        }
        let mesh = &mut part.connectivity;
        let faces = mesh.sides[first_side..].iter().map(|side| (part.face_rows[side.row as usize], side.sign));
        part.cell_rows.push(CellRow::new(self.dimensions, self.volumes[cell], z, faces));
        let sides = [first_side as u32, mesh.sides.len() as u32];
        mesh.runs.push(Run {
            place,
            len: 1,
            row: place,
            ordinal: place,
            sides,
            name: cell as u64,
            xy: [x, y],
            on_ground,
        });
    }
}
