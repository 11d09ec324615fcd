//! One rank's part of an unstructured mesh, laid out for vectors.
//!
//! Each cell is a run, and has its own copy of each of its faces, turned outward. A *batch* is up to [`BATCH`] cells in
//! a row. It stores all their first faces together, then all their second ones, so a kernel loads whole vectors of
//! everything but the values across, which it gathers. A cell with fewer faces than its batch gets some of no area.

use std::collections::HashMap;

use gea_decompose::{Ghosts, Span};
use gea_simd::WIDEST;

use super::cells::{Cells, Link};
use super::gradients::{levers, wide_fit};
use crate::elements::Across;
use crate::part::{BATCH, BoundaryRun, CellRow, Connectivity, FaceRow, Family, Mirror, Part, Run, Side, Sizes};

/// Where a rank keeps each of its cells and of its copies of others'.
struct Places<'a> {
    owners: &'a [u32],
    mine: &'a [usize],
    ghosts: HashMap<u32, u32>,
}

impl Places<'_> {
    fn of(&self, cell: u32) -> u32 {
        self.mine.binary_search(&(cell as usize)).map_or_else(|_| self.ghosts[&cell], |place| place as u32)
    }

    /// Makes room for those of `cells` that other ranks own.
    fn add(&mut self, cells: impl Iterator<Item = u32>) -> Vec<Ghosts> {
        let rank = self.mine.first().map(|&cell| self.owners[cell]);
        let cells = cells.map(|cell| (self.owners[cell as usize], cell));
        let mut cells = Vec::from_iter(cells.filter(|&(owner, _)| Some(owner) != rank));
        cells.sort_unstable();
        cells.dedup();
        let ghost = |(owner, cell): (u32, u32)| {
            let next = (self.mine.len() + self.ghosts.len()) as u32;
            Ghosts { owner, first: cell.into(), span: Span { start: *self.ghosts.entry(cell).or_insert(next), len: 1 } }
        };
        cells.into_iter().map(ghost).collect()
    }
}

impl Cells {
    /// The other ranks' cells that touch `mine`.
    pub fn ghosts(&self, owners: &[u32], mine: &[usize]) -> Vec<Ghosts> {
        Places { owners, mine, ghosts: HashMap::new() }.add(self.touching(mine))
    }

    fn touching(&self, cells: &[usize]) -> impl Iterator<Item = u32> {
        cells.iter().flat_map(|&cell| self.neighbours(cell).map(|(neighbour, _)| neighbour))
    }

    /// The part made of the cells `mine`. On a coarse level, `parents` has the parent of each cell that
    /// the same rank owns on the level above.
    pub fn part(&self, owners: &[u32], mine: &[usize], parents: Option<Vec<u32>>) -> Part {
        let mut places = Places { owners, mine, ghosts: HashMap::new() };
        let near = places.add(self.touching(mine));
        let mut part = Part {
            parents: places.add(parents.iter().flatten().copied()),
            wide: near.clone(),
            near,
            ..Part::default()
        };
        let batches = self.batches(mine);
        let most_sides = batches.iter().map(|batch| batch.1).fold(2 * self.dimensions, usize::max);
        let (cells, slots) = ((mine.len() + places.ghosts.len()) as u32, (most_sides * BATCH) as u32);
        part.connectivity = Connectivity {
            dimensions: self.dimensions,
            columns: self.len() as u64,
            layers: 1,
            row_length: self.len() as u64,
            skewed: true,
            sizes: Sizes { cells, slots, ..Sizes::default() },
            families: Family::from_pairs((0..).zip(parents.iter().flatten().map(|&parent| places.of(parent)))),
            ..Connectivity::default()
        };
        let faces = batches.iter().map(|(len, sides)| len * sides).sum();
        part.face_rows.reserve_exact(faces);
        batches.into_iter().for_each(|(len, sides)| self.add_batch(len, sides, &places, &mut part));
        part.connectivity.sizes.faces = faces as u32;
        part.connectivity.across.resize(faces + WIDEST, 0);
        part
    }

    /// How many cells each has, and how many sides. Each but the last is whole vectors.
    fn batches(&self, mine: &[usize]) -> Vec<(usize, usize)> {
        let sides = |cells: &[usize]| cells.iter().map(|&cell| self.links(cell).count()).max().unwrap_or(0);
        let mut batches = Vec::from_iter(mine.chunks(WIDEST).map(|cells| (cells.len(), sides(cells))));
        batches.dedup_by(|next, last| {
            let joins = last.1 == next.1 && last.0 < BATCH;
            last.0 += if joins { next.0 } else { 0 };
            joins
        });
        batches
    }

    fn add_batch(&self, len: usize, sides: usize, places: &Places, part: &mut Part) {
        let (first, first_face) = (part.cell_rows.len(), part.face_rows.len());
        let cells = &places.mine[first..first + len];
        for (place, &cell) in (0..sides).flat_map(|_| (first as u32..).zip(cells)) {
            part.face_rows.push(blank(self.centres[cell][2]));
            part.levers.push([0.0; 3]);
            part.connectivity.across.push(place);
            part.connectivity.is_inward.push(false);
        }
        for (step, &cell) in cells.iter().enumerate() {
            self.add_cell(cell, (first_face + step..).step_by(len), places, part);
        }
        let mesh = &mut part.connectivity;
        let (start, run) = (mesh.sides.len() as u32, mesh.runs[first]);
        mesh.sides.extend((0..sides).map(|side| {
            let (face, slot) = ((first_face + side * len) as u32, (side * len) as u32);
            Side { across: run.place, beyond: [0; 2], face, row: face, slot, sign: 1.0 }
        }));
        mesh.batches.push(Run { len: len as u32, sides: [start, mesh.sides.len() as u32], ..run });
    }

    /// `faces` are the places of its sides.
    fn add_cell(&self, cell: usize, faces: impl Iterator<Item = usize>, places: &Places, part: &mut Part) {
        let (place, [x, y, z], mesh) = (part.cell_rows.len() as u32, self.centres[cell], &mut part.connectivity);
        let (first_side, rows) = (mesh.sides.len() as u32, Vec::from_iter(self.links(cell).map(|link| self.row(link))));
        let mut levers = (!self.is_agglomerated).then(|| levers(self.dimensions, &rows, self.is_first_order[cell]));
        let mut on_ground = false;
        for (slot, ((link, row), at)) in (0..).zip(self.links(cell).zip(&rows).zip(faces)) {
            let (face, lever) = (at as u32, levers.as_mut().and_then(Iterator::next));
            let across = match link.across {
                Across::Cell(neighbour) => places.of(neighbour),
                Across::Patch(_) => {
                    mesh.sizes.cells += 1;
                    mesh.sizes.cells - 1
                }
            };
            let side = Side { across, beyond: [0; 2], face, row: face, slot, sign: 1.0 };
            mesh.sides.push(side);
            (mesh.across[at], mesh.is_inward[at]) = (across, link.is_inward);
            // What leaves a lone cell between periodic sides comes straight back.
            if across != place {
                (part.face_rows[at], part.levers[at]) = (*row, lever.unwrap_or_default());
            }
            if let Link { across: Across::Patch(patch), face: whole, .. } = link {
                let (xy, normal) = ([whole.centre[0], whole.centre[1]], row.normal(1.0));
                let mirror = Mirror { ghost: across, source: place, len: 1, patch, row: face, xy, normal };
                mesh.mirrors.push(mirror);
                mesh.boundary.push(BoundaryRun { mirror, side });
                on_ground |= normal[2] < -0.5;
            }
        }
        let mut row = CellRow::new(self.dimensions, self.volumes[cell], z, rows.iter().map(|&row| (row, 1.0)));
        if self.is_first_order[cell] {
            // Its values are not extrapolated to its faces.
            row.fit = [[0.0; 3]; 3];
        } else if !self.is_agglomerated {
            let others = self.neighbours(cell).map(|(other, _)| other as usize).filter(|&other| other != cell);
            let around = others.chain([cell]).flat_map(|cell| self.links(cell)).map(|link| self.row(link));
            row.fit = wide_fit(self.dimensions, &Vec::from_iter(around));
        }
        part.cell_rows.push(row);
        let (sides, name) = ([first_side, mesh.sides.len() as u32], cell as u64);
        mesh.runs.push(Run { place, len: 1, row: place, ordinal: place, sides, name, xy: [x, y], on_ground });
    }
}

/// A face of no area, far away, which is no inner face.
fn blank(height: f64) -> FaceRow {
    FaceRow { delta: [2e6, 0.0, 0.0], arm: [1e6, 0.0, 0.0], weight: 0.5, height, patch: Some(0), ..FaceRow::default() }
}
