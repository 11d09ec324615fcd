//! A weak filter of the velocity up the columns, where layers slope.
//!
//! There the force of gravity is corrected for curvature and the lifting of the air is not, so that waves two or three
//! layers long would grow, at a few thousandths of the buoyancy frequency. The filter is -δ²(k δ²u), which only takes
//! energy away.

use gea_mesh::{Field, Halo};
use gea_simd::{Real, Vector};

use crate::base::BaseState;
use crate::fv::{Cell, Grid, Position, Side, share};

/// The rate at which it damps a wave of two layers, as a share of the buoyancy frequency of isothermal air. That
/// is for layers that rise by their thickness or more from cell to cell. A wave of 20 layers feels 1/1700 of it.
const RATE: f64 = 0.06;

/// k (kg/s), which is zero at the ends of the columns.
pub struct Filter(Field);

impl Filter {
    /// Collective.
    pub fn new<const D: usize>(grid: &Grid<D>, base: &BaseState) -> Self {
        let (gas, mut strength) = (base.gas, grid.field_if(grid.structured && grid.skewed));
        if strength.is_used() {
            for cell in grid.all().filter(|cell| cell.column_sides().iter().all(Side::is_inner)) {
                let rises =
                    cell.sides().filter(|side| !side.is_in_column()).map(|side| side.get(&grid.face.rise).abs());
                let slope = rises.fold(0.0, f64::max) * cell.column_sides()[1].area().up() * cell.inverse_volume();
                let frequency = gas.isothermal_frequency(cell.get(&base.temperature));
                let mass = cell.get(&base.density) * cell.volume();
                cell.set(&mut strength, RATE * frequency * slope.min(1.0) * mass / 16.0);
            }
            share!(grid, Halo::Near; strength);
        }
        Self(strength)
    }

    /// The fastest decay that it makes (1/s). Collective.
    pub fn rate<const D: usize>(&self, grid: &Grid<D>, base: &BaseState) -> f64 {
        let cells = grid.all().filter(|_| self.0.is_used());
        let rates = cells.map(|cell| 16.0 * cell.get(&self.0) * cell.inverse_volume() / cell.get(&base.density));
        grid.world().max([rates.fold(0.0, f64::max)])[0]
    }

    /// The force (N) on a cell, for a `velocity` that has been shared widely.
    #[inline(always)]
    pub fn force<V: Real, const D: usize>(&self, cell: Cell<V, D>, velocity: &[Field; D]) -> Vector<V, D> {
        let mut force = Vector::zero();
        if cell.is_structured() && cell.is_skewed() {
            for side in cell.column_sides() {
                let next = side.beyond(velocity) - side.across(velocity) - side.jump(velocity);
                force += side.jump(velocity) * (cell.get(&self.0) * 2.0) - next * side.across(&self.0);
            }
        }
        force
    }
}
