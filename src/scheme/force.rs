//! The force of pressure and gravity, -∇p′ - ρ′ g k.
//!
//! It is first integrated along the line between two cell centres. The force on a face and the force on
//! a cell are both made from those integrals, so air that balances along every line feels no force at
//! all, on any mesh.

use crate::fv::{Cell, Cursor, Face, OnFace};
use crate::mesh::Field;
use crate::simd::{Real, Vector};

#[derive(Clone, Copy)]
pub struct Force<'a> {
    pub pressure: &'a Field,
    pub density: &'a Field,
    pub gravity: f64,
}

impl Force<'_> {
    /// The force on a cell (N/m³).
    #[inline(always)]
    pub fn on_cell<V: Real, const D: usize>(&self, cell: Cell<V, D>) -> Vector<V, D> {
        let (pressure, density, mut moment) = (cell.get(self.pressure), cell.get(self.density), Vector::zero());
        for side in cell.sides() {
            let rise = side.get(&cell.mesh.face.rise) * side.sign();
            let integral =
                self.along([pressure, side.across(self.pressure)], [density, side.across(self.density)], rise);
            moment += side.moment(side.coupling() * integral);
        }
        cell.fit().times(moment)
    }

    /// The force at a face, dotted with S (N/m). A skewed mesh also needs the forces on the `cells`.
    #[inline(always)]
    pub fn on_face<V: Real, const D: usize>(&self, face: Face<V, D>, cells: &[Field; D]) -> V {
        let rise = face.get(&face.mesh().face.rise);
        face.flux_along(self.along(face.pair(self.pressure), face.pair(self.density), rise), cells)
    }

    #[inline(always)]
    fn along<V: Real>(&self, pressure: [V; 2], density: [V; 2], rise: V) -> V {
        pressure[0] - pressure[1] - (density[0] + density[1]) * rise * (0.5 * self.gravity)
    }
}
