//! The background's operator as a sparse matrix, from which PETSc's own preconditioners are built.

use gea_mesh::{CellTable, FaceTable, Halo};
use gea_simd::Vector;

use super::Medium;
use super::ffi::Rows;
use crate::fv::{Grid, Position, share};

/// How far σ may drift, as a factor, before the matrix is made again.
const STALE: f64 = 1.25;

pub struct Assembler {
    /// κ V.
    capacity: CellTable,
    /// m times a face's coupling.
    conductance: FaceTable,
    /// Of the latest matrix.
    sigma: f64,
}

impl Assembler {
    pub fn new<const D: usize>(grid: &Grid<D>, medium: Medium) -> Self {
        let (capacity, conductance) = medium.tables(grid);
        Self { capacity, conductance, sigma: 0.0 }
    }

    /// This rank's rows, unless the latest will still do. Collective.
    pub fn rows<const D: usize>(&mut self, grid: &Grid<D>, sigma: f64) -> Option<Rows> {
        if (self.sigma / STALE..self.sigma * STALE).contains(&sigma) {
            return None;
        }
        self.sigma = sigma;
        // Rows are numbered from 1 here, so that a boundary ghost, left at 0, has none. A field has 20 bits of each.
        let (mut parts, first) = ([(); 3].map(|()| grid.field()), grid.world().offset(grid.len() as u64));
        for (row, cell) in (first + 1..).zip(grid.all()) {
            cell.set(&mut parts, Vector([0, 20, 40].map(|shift| (row >> shift & 0xf_ffff) as f64)));
        }
        share!(grid, Halo::Near; parts);
        let number = |Vector([low, middle, high]): Vector<f64, 3>| {
            low as i64 + ((middle as i64) << 20) + ((high as i64) << 40) - 1
        };
        let (mut rows, mut entries) = (Rows::default(), Vec::new());
        for cell in grid.all() {
            let row = number(cell.get(&parts));
            entries.clear();
            entries.push((row, cell.get(&self.capacity) * sigma));
            for side in cell.sides() {
                let conductance = side.get(&self.conductance);
                entries.extend([(row, conductance), (number(side.across(&parts)), -conductance)]);
            }
            entries.retain(|entry| entry.0 >= 0);
            rows.push(&mut entries);
        }
        Some(rows)
    }
}
