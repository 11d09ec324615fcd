//! The force of pressure and gravity, -∇p′ - ρ′ g k.
//!
//! It is first integrated along the line between two cell centres. The force on a face and the force on
//! a cell are both made from those integrals, so air that balances along every line feels no force at
//! all, on any mesh.

use std::slice::from_ref;

use super::fluid::Fluid;
use crate::fv::{Cell, Cursor, Grid, Side, Streams, Sweep, each_cell, each_side};
use crate::mesh::{FaceTable, Field, Reach};
use crate::simd::{Real, Vector};

#[derive(Clone, Copy)]
pub struct Force<'a> {
    pressure: &'a Field,
    density: &'a Field,
    curvature: &'a Curvature,
    half_gravity: f64,
}

/// What makes the integrals along sloping layers agree with those along the columns, over terrain.
///
/// The trapezoidal rule over a rise r errs by r³ρ″/12. Over the same rise, a column of layers h thick errs by
/// r h²ρ″/12. The difference would drive a flow in air at rest, so the layers are given the columns' error.
pub struct Curvature {
    /// ∂²ρ′/∂z², but zero in the lowest and the highest cell.
    field: Field,
    /// (h² - r²)/6. It is zero where a layer rises by more than its thickness, as ρ″ then says little.
    weight: FaceTable,
}

impl Curvature {
    /// Collective.
    pub fn new<V: Real, const D: usize>(grid: &Grid<V, D>) -> Self {
        if !(grid.structured && grid.skewed) {
            return Self { field: Field::empty(), weight: FaceTable::empty() };
        }
        let thickness = grid.field();
        for cell in Cell::<f64, D>::all(grid) {
            cell.set(&thickness, cell.volume() / cell.column_sides()[1].area().up());
        }
        grid.share(Reach::Near, [from_ref(&thickness)]);
        let weight = grid.face_table(|side| match side.is_in_column() || !side.is_inner() {
            true => 0.0,
            false => (side.cell.get(&thickness) * side.across(&thickness) - side.delta().up().powi(2)).max(0.0) / 6.0,
        });
        Self { field: grid.field(), weight }
    }

    /// For the ρ′ of `density`. Collective.
    pub fn update<V: Real, const D: usize>(&self, grid: &Grid<V, D>, density: &Field) {
        if V::ALIGNED || !self.field.is_used() {
            return;
        }
        let streams = Streams::default().own([density, &self.field]);
        each_cell!(grid, streams, Sweep::sharing(Reach::Near, [from_ref(&self.field)]), |cell| {
            let [bottom, top] = cell.column_sides();
            let (below, above) = (-bottom.delta().up(), top.delta().up());
            let bend = (top.jump(density) * below + bottom.jump(density) * above) * 2.0;
            cell.set(&self.field, top.if_inner(bottom.if_inner(bend / (above * below * (above + below)))));
        });
    }
}

impl<'a> Force<'a> {
    /// Of the flow's pressure, on the ρ′ of `density`, after [`Fluid::pressure_force`] for that or a like one.
    pub fn new<V, const D: usize>(fluid: &'a Fluid<V, D>, density: &'a Field) -> Self {
        let half_gravity = fluid.reference.gas.gravity / 2.0;
        Self { pressure: &fluid.flow.pressure, density, curvature: &fluid.curvature, half_gravity }
    }

    /// The force on a cell (N/m³).
    #[inline(always)]
    pub fn on_cell<V: Real, const D: usize>(&self, cell: Cell<V, D>) -> Vector<V, D> {
        let mut moment = Vector::zero();
        each_side!(cell, |side| {
            // A wall that may be curved has a pressure behind it; see `Fluid::pressure_force`.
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

    /// The integral from the cell's centre to the one across (Pa).
    #[inline(always)]
    pub fn along<V: Real, const D: usize>(&self, side: Side<V, D>) -> V {
        let push = -side.jump(self.pressure);
        let Some(rise) = side.rise() else { return push };
        let mut density = side.cell.get(self.density) + side.across(self.density);
        if side.cell.is_skewed() && side.cell.is_structured() && !side.is_in_column() {
            let Curvature { field, weight } = self.curvature;
            density += (side.cell.get(field) + side.across(field)) * side.get(weight) * 0.5;
        }
        push - density * rise * self.half_gravity
    }
}
