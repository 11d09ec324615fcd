//! Vertical diffusion and the drag of walls, implicit along each column.

use std::slice::from_ref;

use gea_mesh::{CellTable, FaceField, Field};
use gea_physics::settings::BoundaryKind;
use gea_simd::{Real, Vector};

use super::fluid::Fluid;
use crate::fv::{self, Boundaries, BoundaryFace, Cell, Cursor, Grid, Side, Streams, each_cell};
use crate::physics::{Motion, State};

pub struct Columns<const D: usize> {
    columns: fv::Columns<D>,
    /// μ a between the cells of a column (kg/s), and zero on any other face.
    coupling: FaceField,
    diagonal: Field,
    /// The walls below and above the columns.
    ends: Vec<BoundaryFace>,
    /// The unit normal of a cell's layer, and the velocity along it. A wall holds that even if it is free-slip.
    normal: [CellTable; D],
    across_layers: Field,
}

impl<const D: usize> Columns<D> {
    /// Collective.
    pub fn new<V: Real>(grid: &Grid<V, D>, boundaries: &Boundaries) -> Self {
        let normal = |cell: Cell<f64, D>, i: usize| {
            if !cell.is_structured() {
                return f64::from(i == D - 1);
            }
            let [bottom, top] = cell.column_sides();
            let area = top.area() - bottom.area();
            area[i] / area.dot(area).sqrt()
        };
        let mut ends = boundaries.faces(|_, kind| kind.is_wall());
        ends.retain(|face| face.on::<D>(grid).is_in_column());
        Self {
            columns: fv::Columns::new(grid.shared_mesh(), |_| true),
            coupling: grid.face_field(),
            diagonal: grid.field(),
            ends,
            normal: std::array::from_fn(|i| grid.cell_table(|cell| normal(cell, i))),
            across_layers: grid.field(),
        }
    }

    /// Takes the viscosity as it now is.
    pub fn couple<V: Real>(&self, fluid: &Fluid<V, D>) {
        if fluid.grid.structured {
            each_cell!(fluid.grid, Streams::default().near([&fluid.mixing.viscosity]), |cell| {
                for side in cell.column_sides() {
                    side.set(&self.coupling, side.if_inner(fluid.mixing.conductance(side)));
                }
            });
        }
    }

    /// μ a, as far as it is implicit.
    #[inline(always)]
    pub fn coupling<V: Real>(&self, side: Side<V, D>) -> V {
        if side.is_in_column() { side.get(&self.coupling) } else { V::zero() }
    }

    /// Solves (ρV - τJ) x = b for the velocity and for heat, with J the diffusion and drag of `state`. `motion` holds
    /// b and gets x. `durations` are the τ of diffusion and of drag. Collective.
    pub fn solve_motion<V: Real>(
        &self,
        fluid: &Fluid<V, D>,
        state: &State<D>,
        durations: [f64; 2],
        motion: &Motion<D>,
    ) {
        let (grid, velocity, [diffusing, dragging]) = (&fluid.grid, motion.velocity(), durations);
        self.couple(fluid);
        self.solve_scalars(fluid, state, diffusing * fluid.mixing.inverse_prandtl(), from_ref(motion.enthalpy()));

        let streams = Streams::default().own(velocity).own([&self.across_layers]);
        if grid.skewed {
            each_cell!(grid, streams, |cell| {
                let across = cell.get(velocity).dot(cell.get(&self.normal));
                cell.set(velocity, cell.get(velocity) - cell.get(&self.normal) * across);
                cell.set(&self.across_layers, across);
            });
        }
        let (along, across) =
            if grid.skewed { (&velocity[..], from_ref(&self.across_layers)) } else { velocity.split_at(D - 1) };
        for (fields, is_across) in [(along, false), (across, true)] {
            self.fill_diagonal(fluid, state, diffusing);
            let add =
                |side: Side<f64, D>, term: f64| side.cell.set(&self.diagonal, side.cell.get(&self.diagonal) + term);
            for face in self.ends.iter().filter(|face| is_across || face.kind == BoundaryKind::NoSlip) {
                add(face.on(grid), 2.0 * diffusing * fluid.mixing.conductance(face.on::<D>(grid)));
            }
            for (face, resistance) in fluid.sources.surface.resistances(grid, state, &fluid.reference) {
                if !(is_across && face.on::<D>(grid).is_in_column()) {
                    add(face.on(grid), dragging * resistance);
                }
            }
            self.columns.solve(&self.diagonal, &self.coupling, diffusing, fields);
        }
        if grid.skewed {
            each_cell!(grid, streams, |cell| {
                cell.set(velocity, cell.get(velocity) + cell.get(&self.normal) * cell.get(&self.across_layers));
            });
        }
    }

    /// Solves (ρV - τJ) x = b for `fields` that cross no wall, after [`Self::couple`]. Collective.
    pub fn solve_scalars<V: Real>(&self, fluid: &Fluid<V, D>, state: &State<D>, duration: f64, fields: &[Field]) {
        self.fill_diagonal(fluid, state, duration);
        self.columns.solve(&self.diagonal, &self.coupling, duration, fields);
    }

    /// Gives other ranks the values that [`Self::work`] reads. Collective.
    pub fn share(&self, fields: &[Field]) {
        self.columns.share(fields);
    }

    /// The work (W/m³) on air that moves at `velocity`, of the stress that goes with the velocity `change`.
    #[inline(always)]
    pub fn work<V: Real>(&self, cell: Cell<V, D>, change: &[Field; D], velocity: &[Field; D]) -> V {
        let mut sum = V::zero();
        if cell.is_structured() {
            for side in cell.column_sides() {
                let stress: Vector<V, D> = side.jump(change) * self.coupling(side);
                sum += side.if_inner(stress.dot(side.mean(velocity)));
            }
        }
        sum * cell.inverse_volume()
    }

    fn fill_diagonal<V: Real>(&self, fluid: &Fluid<V, D>, state: &State<D>, duration: f64) {
        each_cell!(fluid.grid, Streams::default().own([&state.density, &self.diagonal]), |cell| {
            let mut diagonal = (cell.get(&fluid.reference.density) + cell.get(&state.density)) * cell.volume();
            if cell.is_structured() {
                let [bottom, top] = cell.column_sides();
                diagonal += (self.coupling(bottom) + self.coupling(top)) * duration;
            }
            cell.set(&self.diagonal, diagonal);
        });
    }
}
