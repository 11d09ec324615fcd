//! Vertical diffusion and the drag of walls, implicit along each column.

use std::slice::from_mut;

use gea_mesh::{CellTable, FaceField, Field};
use gea_physics::settings::BoundaryKind;
use gea_simd::{Real, Vector};

use super::mixing::Mixing;
use super::surface::Surface;
use crate::environment::Environment;
use crate::fv::{BoundaryFace, Cell, Position, Side, Tridiagonal, each_cell};
use crate::state::{AirFields, Increments};

pub struct VerticalDiffusion<const D: usize> {
    columns: Tridiagonal<D>,
    /// μ a between the cells of a column (kg/s), and zero on any other face.
    coupling: FaceField,
    /// The walls below and above the columns.
    ends: Vec<BoundaryFace>,
    /// The unit normal of a cell's layer. A wall holds the velocity along it even if it is free-slip.
    normal: [CellTable; D],
}

impl<const D: usize> VerticalDiffusion<D> {
    /// Collective.
    pub fn new(env: &Environment<D>) -> Self {
        let grid = &env.grid;
        let normal = |cell: Cell<f64, D>, i: usize| {
            if !cell.is_structured() {
                return f64::from(i == D - 1);
            }
            let [bottom, top] = cell.column_sides();
            let area = top.area() - bottom.area();
            area[i] / area.dot(area).sqrt()
        };
        let mut ends = env.boundaries.faces(|_, kind| kind.is_wall());
        ends.retain(|face| face.on::<D>(grid).is_in_column());
        Self {
            columns: Tridiagonal::new(grid, |_| true),
            coupling: grid.face_field(),
            ends,
            normal: std::array::from_fn(|i| grid.cell_table(|cell| normal(cell, i))),
        }
    }

    /// Takes the viscosity as it now is.
    pub fn couple(&mut self, env: &Environment<D>, mixing: &Mixing<D>) {
        if env.grid.structured {
            each_cell!(env.grid, |cell| {
                for side in cell.column_sides() {
                    side.set(&mut self.coupling, side.if_inner(mixing.conductance(side)));
                }
            });
        }
    }

    /// μ a, as far as it is implicit.
    #[inline(always)]
    pub fn coupling<V: Real>(&self, side: Side<V, D>) -> V {
        if side.is_in_column() { side.get(&self.coupling) } else { V::zero() }
    }

    /// Solves (ρV - τJ) x = b for the velocity and for heat, with J the diffusion and drag of `air`. `x` holds b at
    /// first. The two times are the τ of diffusion and of drag. Collective.
    pub fn solve_motion(
        &mut self,
        env: &Environment<D>,
        (mixing, surface): (&Mixing<D>, &Surface),
        air: &AirFields<D>,
        [diffusing, dragging]: [f64; 2],
        x: &mut Increments<D>,
    ) {
        let (grid, velocity) = (&env.grid, &mut x.velocity);
        self.couple(env, mixing);
        self.solve_scalars(env, air, diffusing * mixing.inverse_prandtl(), from_mut(&mut x.heat));

        let mut across_layers = grid.work_if(grid.skewed);
        if grid.skewed {
            each_cell!(*grid, |cell| {
                let (whole, normal) = (cell.get(&*velocity), cell.get(&self.normal));
                cell.set(velocity, whole - normal * whole.dot(normal));
                cell.set(&mut across_layers, whole.dot(normal));
            });
        }
        let (along, across) =
            if grid.skewed { (&mut velocity[..], from_mut(&mut across_layers)) } else { velocity.split_at_mut(D - 1) };
        for (fields, is_across) in [(along, false), (across, true)] {
            let mut diagonal = self.diagonal(env, air, diffusing);
            let mut add = |side: Side<f64, D>, term: f64| {
                let sum = side.cell.get(&diagonal) + term;
                side.cell.set(&mut diagonal, sum);
            };
            for face in self.ends.iter().filter(|face| is_across || face.kind == BoundaryKind::NoSlip) {
                add(face.on(grid), 2.0 * diffusing * mixing.conductance(face.on::<D>(grid)));
            }
            for (face, resistance) in surface.resistances(env, air) {
                if !(is_across && face.on::<D>(grid).is_in_column()) {
                    add(face.on(grid), dragging * resistance);
                }
            }
            self.columns.solve(&mut diagonal, &self.coupling, diffusing, fields);
        }
        if grid.skewed {
            each_cell!(*grid, |cell| {
                let whole = cell.get(&*velocity) + cell.get(&self.normal) * cell.get(&across_layers);
                cell.set(velocity, whole);
            });
        }
    }

    /// Solves (ρV - τJ) x = b for `fields` that cross no wall, after [`Self::couple`]. Collective.
    pub fn solve_scalars(&self, env: &Environment<D>, air: &AirFields<D>, duration: f64, fields: &mut [Field]) {
        self.columns.solve(&mut self.diagonal(env, air, duration), &self.coupling, duration, fields);
    }

    /// Gives other ranks the values that [`Self::work`] reads. Collective.
    pub fn share(&self, fields: &mut [Field]) {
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

    /// ρV + τ Σ μ a.
    fn diagonal(&self, env: &Environment<D>, air: &AirFields<D>, duration: f64) -> Field {
        let mut diagonal = env.grid.work();
        each_cell!(env.grid, |cell| {
            let mut sum = (cell.get(&env.base.density) + cell.get(&air.density)) * cell.volume();
            if cell.is_structured() {
                let [bottom, top] = cell.column_sides();
                sum += (self.coupling(bottom) + self.coupling(top)) * duration;
            }
            cell.set(&mut diagonal, sum);
        });
        diagonal
    }
}
