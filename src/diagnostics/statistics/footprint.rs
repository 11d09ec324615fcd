//! The mesh as it is seen from above: its ground, and its columns.
//!
//! An unstructured mesh has no columns, so its cells are sorted into upright bins as wide as its mean cell.

use gea_dynamics::Solver;
use gea_mesh::Domain;
use gea_mesh::elements::Point;
use gea_parallel::{Sum, World};

pub struct Footprint {
    /// Of the ground, projected on a level (m²).
    pub area: f64,
    /// The mean z of the ground.
    pub elevation: f64,
    /// This rank's cells on the ground, each with its share of the area.
    ground: Vec<(usize, f64)>,
    /// The column of each of this rank's cells.
    columns: Vec<u64>,
    column_count: f64,
}

impl Footprint {
    /// `spacing` is the mean extent of a cell. Collective.
    pub fn new(domain: &Domain, spacing: Point, solver: &dyn Solver) -> Self {
        let (mesh, world, [low, high]) = (solver.mesh(), solver.mesh().world(), domain.bounds());
        let areas = solver.ground("area").expect("every solver knows its ground");
        let ([area, volume], []) =
            world.totals([areas.iter().copied().collect(), mesh.cells().map(|cell| cell.volume).collect()], []);
        let bins = [0, 1].map(|axis| ((high[axis] - low[axis]) / spacing[axis]).round().max(1.0));
        let bin = |centre: Point, axis: usize| {
            ((centre[axis] - low[axis]) / (high[axis] - low[axis]) * bins[axis]).min(bins[axis] - 1.0) as u64
        };
        let columns = Vec::from_iter(mesh.cells().map(|cell| match domain {
            Domain::Lattice(lattice) => cell.id % (lattice.cells[0] * lattice.cells[1]) as u64,
            Domain::Unstructured(_) => bin(cell.centre, 0) + bins[0] as u64 * bin(cell.centre, 1),
        }));
        Self {
            area,
            elevation: match domain {
                Domain::Lattice(lattice) if lattice.is_flat() => low[2],
                Domain::Lattice(_) => high[2] - volume / area,
                Domain::Unstructured(file) => file.facts.elevation,
            },
            ground: areas.iter().map(|own| own / area).enumerate().filter(|&(_, share)| share > 0.0).collect(),
            column_count: world.sum(&[distinct(columns.clone(), world)])[0],
            columns,
        }
    }

    /// This rank's share of the mean of `value(cell)` over the ground.
    pub fn share(&self, value: impl Fn(usize) -> f64) -> Sum {
        self.ground.iter().map(|&(cell, share)| share * value(cell)).collect()
    }

    /// The fraction of the columns that hold one of the ranks' `cells`. Collective.
    pub fn cover(&self, cells: &[usize], world: &World) -> f64 {
        world.sum(&[distinct(cells.iter().map(|&cell| self.columns[cell]).collect(), world)])[0] / self.column_count
    }
}

/// This rank's share of the number of different `columns` on all ranks. A column may span ranks, so one counts it.
fn distinct(mut columns: Vec<u64>, world: &World) -> f64 {
    let counter = |column: u64| (column % world.size() as u64) as usize;
    columns.sort_unstable();
    columns.dedup();
    columns.sort_by_key(|&column| counter(column));
    let mut counts = vec![0; world.size()];
    columns.iter().for_each(|&column| counts[counter(column)] += 1);
    let (mut mine, _) = world.all_to_all(&columns, &counts);
    mine.sort_unstable();
    mine.dedup();
    mine.len() as f64
}
