//! An expression's values in the cells.

use gea_input::{Expression, Point, Result};
use gea_mesh::{CellTable, Field};
use gea_simd::Real;

use crate::fv::{Cell, Grid, Position};
use crate::relief::Relief;

pub struct Tabulated {
    pub expression: Expression,
    /// Used unless it depends on x or y.
    rows: CellTable,
    cells: Field,
    /// If it depends on time, the runs in which it is evaluated, each with the z of its ground.
    runs: Vec<(usize, f64)>,
}

impl Tabulated {
    /// At time zero.
    pub fn new<const D: usize>(grid: &Grid<D>, relief: &Relief, expression: &Expression) -> Result<Self> {
        // Cells of an unstructured mesh may share a row although their ground differs.
        let is_local = expression.uses(0) || expression.uses(1) || !grid.structured;
        let mut seen = std::collections::HashSet::new();
        let runs = grid.runs.iter().enumerate().filter(|(_, run)| is_local || seen.insert((run.row, run.len)));
        let runs = runs.map(|(index, run)| {
            let z = grid.cell.height.at(run.row as usize);
            (index, z - relief.point([expression], [run.xy[0], run.xy[1], z]).height)
        });
        let rows = if is_local { CellTable::empty() } else { grid.cell.height.map(|_| 0.0) };
        let mut table =
            Self { expression: expression.clone(), rows, cells: grid.field_if(is_local), runs: runs.collect() };
        table.evaluate(grid, 0.0)?;
        if !expression.uses_time() {
            table.runs = Vec::new();
        }
        Ok(table)
    }

    /// Brings it to `time`.
    pub fn evaluate<const D: usize>(&mut self, grid: &Grid<D>, time: f64) -> Result<()> {
        for (run, ground) in self.runs.iter().map(|&(index, ground)| (&grid.runs[index], ground)) {
            for cell in (0..run.len as usize).map(|step| Cell::<f64, D>::new(grid, run, step)) {
                let z = cell.height();
                let value =
                    self.expression.finite(Point { position: [run.xy[0], run.xy[1], z], height: z - ground, time })?;
                if self.rows.is_used() { cell.set(&mut self.rows, value) } else { cell.set(&mut self.cells, value) }
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub fn at<V: Real, const D: usize>(&self, cell: Cell<V, D>) -> V {
        if self.rows.is_used() { cell.get(&self.rows) } else { cell.get(&self.cells) }
    }
}
