//! The force of pressure and gravity, -∇p′ - ρ′ g k.
//!
//! It is first integrated along the line between two cell centres. The force on a face and the force on
//! a cell are both made from those integrals, so air that balances along every line feels no force at
//! all, on any mesh.

use std::slice::from_ref;

use gea_mesh::{FaceTable, Field, Halo};
use gea_simd::{Real, Vector};

use super::fluid::Fluid;
use crate::fv::{Cell, Cursor, Grid, Side, Streams, Sweep, each_cell, each_side};

#[derive(Clone, Copy)]
pub struct Force<'a> {
    pressure: &'a Field,
    density: &'a Field,
    curvature: &'a Curvature,
    half_gravity: f64,
}

/// What makes the integrals of the weight fourth order, over terrain.
///
/// The trapezoidal rule over a rise r errs by r³ρ″/12, which is taken off. Up a column of layers h thick, that leaves
/// an error for waves a few layers long. Were the layers to lack it, air at rest would flow, so they are given it too.
pub struct Curvature {
    /// ρ″ = ∂²ρ′/∂z², and its second difference up the column. Both are zero in the lowest and the highest cell.
    fields: [Field; 2],
    /// What their sums over a face's two cells add to the sum of ρ′.
    weights: [FaceTable; 2],
}

impl Curvature {
    /// The share of the fourth difference of ρ′ that is the columns' error, in a wave three layers long.
    const COLUMN_ERROR: f64 = -0.0271;

    /// Collective.
    pub fn new<V: Real, const D: usize>(grid: &Grid<V, D>) -> Self {
        if !(grid.structured && grid.skewed) {
            return Self {
                fields: [Field::empty(), Field::empty()],
                weights: [FaceTable::empty(), FaceTable::empty()],
            };
        }
        let thickness = grid.field();
        for cell in Cell::<f64, D>::all(grid) {
            cell.set(&thickness, cell.volume() / cell.column_sides()[1].area().up());
        }
        grid.share(Halo::Near, [from_ref(&thickness)]);
        // h² and r². Where a layer rises by more than its thickness, ρ″ says little of what lies between its cells.
        let squares = |side: Side<f64, D>| {
            let rise = side.delta().up().powi(2);
            let thickness =
                if side.is_in_column() { rise } else { side.cell.get(&thickness) * side.across(&thickness) };
            (thickness, rise.min(thickness))
        };
        let weights = |side: Side<f64, D>| match squares(side) {
            (h, r) if side.is_inner() => [-r / 12.0, Self::COLUMN_ERROR * (h - r * r / h)],
            _ => [0.0; 2],
        };
        Self { fields: [grid.field(), grid.field()], weights: [0, 1].map(|i| grid.face_table(|side| weights(side)[i])) }
    }

    /// For the ρ′ of `density`. Collective.
    pub fn update<V: Real, const D: usize>(&self, grid: &Grid<V, D>, density: &Field) {
        let [curvature, difference] = &self.fields;
        if V::ALIGNED || !curvature.is_used() {
            return;
        }
        let streams = Streams::default().own([density, curvature]);
        each_cell!(grid, streams, Sweep::sharing(Halo::Near, [from_ref(curvature)]), |cell| {
            let [bottom, top] = cell.column_sides();
            let (below, above) = (-bottom.delta().up(), top.delta().up());
            let bend = (top.jump(density) * below + bottom.jump(density) * above) * 2.0;
            cell.set(curvature, top.if_inner(bottom.if_inner(bend / (above * below * (above + below)))));
        });
        let streams = Streams::default().own(&self.fields);
        each_cell!(grid, streams, Sweep::sharing(Halo::Near, [from_ref(difference)]), |cell| {
            let [bottom, top] = cell.column_sides();
            cell.set(difference, top.if_inner(bottom.if_inner(top.jump(curvature) + bottom.jump(curvature))));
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
        if side.cell.is_skewed() && side.cell.is_structured() {
            let Curvature { fields, weights } = self.curvature;
            density += (side.cell.get(fields) + side.across(fields)).dot(side.get(weights));
        }
        push - density * rise * self.half_gravity
    }
}
