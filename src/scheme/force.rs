//! The force of pressure and gravity, -∇p′ - ρ′ g k.
//!
//! It is first integrated along the line between two cell centres. The force on a face and the force on
//! a cell are both made from those integrals, so air that balances along every line feels no force at
//! all, on any mesh.

use super::fluid::Fluid;
use crate::fv::{Cell, Cursor, Side, each_side};
use crate::mesh::Field;
use crate::simd::{Real, Vector};

#[derive(Clone, Copy)]
pub struct Force<'a> {
    pressure: &'a Field,
    density: &'a Field,
    half_gravity: f64,
}

impl<'a> Force<'a> {
    /// Of the flow's pressure, on the ρ′ of `density`.
    pub fn new<V, const D: usize>(fluid: &'a Fluid<V, D>, density: &'a Field) -> Self {
        Self { pressure: &fluid.flow.pressure, density, half_gravity: fluid.reference.gas.gravity / 2.0 }
    }

    /// The force on a cell (N/m³).
    #[inline(always)]
    pub fn on_cell<V: Real, const D: usize>(&self, cell: Cell<V, D>) -> Vector<V, D> {
        let mut moment = Vector::zero();
        each_side!(cell, |side| {
            // A wall that may be curved has a pressure behind it; see `Fluid::force`.
            let weight = if cell.is_skewed() { side.conductance() } else { side.coupling() };
            moment += side.moment(weight * self.along(side));
        });
        cell.fit(moment)
    }

    /// The force at a face, dotted with S (N/m). A skewed mesh also needs the forces on the `cells`.
    #[inline(always)]
    pub fn on_side<V: Real, const D: usize>(&self, side: Side<V, D>, cells: &[Field; D]) -> V {
        side.flux_along(self.along(side), cells)
    }

    #[inline(always)]
    fn along<V: Real, const D: usize>(&self, side: Side<V, D>) -> V {
        let push = -side.jump(self.pressure);
        match side.rise() {
            Some(rise) => push - (side.cell.get(self.density) + side.across(self.density)) * rise * self.half_gravity,
            None => push,
        }
    }
}
