//! Vertical diffusion and the drag of walls, implicit along each column.

use std::slice::from_mut;

use gea_mesh::{CellTable, FaceField, Field};
use gea_parallel::Sum;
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
        let conducting = diffusing * mixing.inverse_prandtl();
        let mut diagonal = self.diagonal(env, air, conducting);
        for (face, conductance) in surface.conductors(env) {
            let cell = face.on::<D>(grid).cell;
            let sum = cell.get(&diagonal) + diffusing * conductance;
            cell.set(&mut diagonal, sum);
        }
        self.columns.solve(&mut diagonal, &self.coupling, conducting, from_mut(&mut x.heat));
        drop(diagonal);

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

    /// One backward Euler step of a `field` that crosses no wall, after [`Self::couple`]. Collective.
    pub fn diffuse(&self, env: &Environment<D>, air: &AirFields<D>, duration: f64, field: &mut Field) {
        each_cell!(env.grid, |cell| {
            let amount = cell.get(&*field) * air.at(cell, &env.base).density() * cell.volume();
            cell.set(field, amount);
        });
        self.columns.solve(&mut self.diagonal(env, air, duration), &self.coupling, duration, from_mut(field));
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

    /// Counts in the `supply` (J) what the walls give for the `change` that [`Self::solve_motion`] has found, with τ the
    /// `duration`. Moving walls do work, which is added to the `energy` (J/m³) too.
    pub fn settle_with_walls(
        &self,
        (env, mixing, surface): (&Environment<D>, &Mixing<D>, &Surface),
        (change, duration): (&Increments<D>, f64),
        velocity: &[Field; D],
        (energy, supply): (&mut Field, &mut Sum),
    ) {
        for side in
            self.ends.iter().filter(|face| face.kind == BoundaryKind::NoSlip).map(|face| face.on::<D>(&env.grid))
        {
            let impulse = side.cell.get(&change.velocity) * (-2.0 * duration * mixing.conductance(side));
            let work = impulse.dot(side.mean(velocity));
            let sum = side.cell.get(&*energy) + work * side.cell.inverse_volume();
            side.cell.set(energy, sum);
            *supply += work;
        }
        for (face, conductance) in surface.conductors(env) {
            *supply += -duration * conductance * env.gas.cp * face.on::<D>(&env.grid).cell.get(&change.heat);
        }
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

/// Adds to `sums` what each cell gains of a `field` by viscous diffusion along its column, times `scale`.
pub fn add_gain<const D: usize>(
    (env, mixing): (&Environment<D>, &Mixing<D>),
    field: &Field,
    scale: f64,
    sums: &mut Field,
) {
    if env.grid.structured {
        each_cell!(env.grid, |cell| {
            let mut sum = cell.get(&*sums);
            for side in cell.column_sides() {
                sum += side.if_inner(mixing.conductance(side) * side.jump(field)) * scale;
            }
            cell.set(sums, sum);
        });
    }
}
