//! The forcings and the surface fluxes, summed into a force and a heating for each cubic metre.
//!
//! They are evaluated one run at a time, just before a kernel reads them.

use std::rc::Rc;

use gea_mesh::Field;
use gea_physics::forcing::ForcingLoop;
use gea_simd::{Real, Sum, Vector};

use super::surface::Surface;
use crate::environment::Environment;
use crate::fv::{Cell, Position, RunValues, RunView, each_cell};
use crate::state::AirFields;

pub struct Sources<const D: usize> {
    forcings: Vec<Rc<dyn ForcingLoop>>,
    pub surface: Surface,
    /// See [`Parcels::theta_shift`](gea_physics::parcel::Parcels::theta_shift); unused in dry air.
    pub theta_shift: Field,
    is_active: bool,
    force: [RunValues; D],
    /// It includes what a wall's drag takes from the motion.
    heat: RunValues,
    /// Takes the force along y in 2D.
    discard: RunValues,
}

impl<const D: usize> Sources<D> {
    pub fn new(env: &Environment<D>, forcings: Vec<Rc<dyn ForcingLoop>>, surface: Surface) -> Self {
        Self {
            is_active: !forcings.is_empty() || !surface.is_empty(),
            forcings,
            surface,
            theta_shift: Field::empty(),
            force: std::array::from_fn(|_| env.grid.run_values()),
            heat: env.grid.run_values(),
            discard: env.grid.run_values(),
        }
    }

    /// Evaluates the sources along a run, for `air` at `time`.
    #[inline(always)]
    pub fn evaluate<V: Real>(&mut self, run: RunView<V, D>, env: &Environment<D>, air: &AirFields<D>, time: f64) {
        if self.is_active && !V::IS_TRACE {
            self.fill(RunView::single(run.mesh, run.index), env, air, time);
        }
    }

    /// The force (N/m³) and the heating (W/m³), in a cell of the run that was evaluated last.
    #[inline(always)]
    pub fn at<V: Real>(&self, cell: Cell<V, D>) -> (Vector<V, D>, V) {
        if self.is_active { (cell.get(&self.force), cell.get(&self.heat)) } else { (Vector::zero(), V::zero()) }
    }

    /// Adds their heating and work in that run to `power` (W).
    #[inline(always)]
    pub fn add_power<V: Real>(&self, run: RunView<V, D>, air: &AirFields<D>, power: &mut Sum) {
        if self.is_active {
            each_cell!(in run.again(), |cell| {
                let (force, heat) = self.at(cell);
                power.add((heat + force.dot(cell.get(&air.velocity))) * cell.volume(), cell.lanes());
            });
        }
    }

    #[inline(never)]
    fn fill(&mut self, run: RunView<f64, D>, env: &Environment<D>, air: &AirFields<D>, time: f64) {
        let len = run.len();
        self.force.iter_mut().chain([&mut self.heat]).for_each(|values| values[..len].fill(0.0));
        if !self.forcings.is_empty() {
            let parcels = env.parcels(run, air, time);
            let [x, between @ .., z] = &mut self.force[..] else { unreachable!() };
            let y = between.first_mut().unwrap_or(&mut self.discard);
            self.forcings.iter().for_each(|forcing| forcing.add(&parcels, [x, y, z], &mut self.heat[..len]));
        }
        for gain in self.surface.gains(run.index, env, air) {
            let cell = gain.face.on::<D>(&env.grid).cell;
            let force = cell.get(&self.force) + gain.force * cell.inverse_volume();
            let heat = gain.heat - gain.force.dot(cell.get(&air.velocity));
            let heat = cell.get(&self.heat) + heat * cell.inverse_volume();
            cell.set(&mut self.force, force);
            cell.set(&mut self.heat, heat);
        }
    }
}
