//! The forcings and the surface fluxes, summed into a force and a heating for each cubic metre.
//!
//! They are evaluated one run at a time, just before a kernel reads them.

use std::rc::Rc;

use gea_mesh::Field;
use gea_parallel::Sum;
use gea_physics::forcing::ForcingLoop;
use gea_physics::parcel::Parcels;
use gea_simd::{Real, Vector};

use super::surface::Surface;
use crate::environment::Environment;
use crate::fv::{Cell, Position, RunValues, RunView, each_cell};
use crate::state::AirFields;

pub struct Sources<const D: usize> {
    forcings: Vec<Rc<dyn ForcingLoop>>,
    pub surface: Surface,
    pub held: Held<D>,
    is_active: bool,
    force: [RunValues; D],
    /// It includes what a wall's drag takes from the motion.
    heat: RunValues,
    /// Takes the force along y in 2D.
    discard: RunValues,
}

/// What stays the same through a step. A field is unused if the case has no need of it.
pub struct Held<const D: usize> {
    /// (N/m³).
    pub force: [Field; D],
    /// (W/m³).
    pub heat: Field,
    /// See [`Parcels::theta_shift`].
    pub theta_shift: Field,
}

impl<const D: usize> Held<D> {
    /// Starts the sums of a step, with the `latent` heating if that is used.
    pub fn reset(&mut self, latent: &Field) {
        self.force.iter_mut().for_each(|force| force.fill(0.0));
        if latent.is_used() { self.heat.copy_from_slice(latent) } else { self.heat.fill(0.0) }
    }

    /// The true θ.
    #[inline(always)]
    pub fn theta<V: Real>(&self, cell: Cell<V, D>, env: &Environment<D>, air: &AirFields<D>) -> V {
        let theta =
            env.background_theta(cell) + air.at(cell, &env.base).theta_perturbation(cell.get(&env.base.inverse_exner));
        if self.theta_shift.is_used() { theta + cell.get(&self.theta_shift) } else { theta }
    }
}

impl<const D: usize> Sources<D> {
    pub fn new(env: &Environment<D>, forcings: Vec<Rc<dyn ForcingLoop>>, surface: Surface, held: Held<D>) -> Self {
        Self {
            is_active: !forcings.is_empty()
                || !surface.is_empty()
                || held.force.iter().chain([&held.heat]).any(|it| it.is_used()),
            forcings,
            surface,
            held,
            force: std::array::from_fn(|_| env.grid.run_values()),
            heat: env.grid.run_values(),
            discard: env.grid.run_values(),
        }
    }

    /// Evaluates the sources along a run, for `air` at `time`.
    #[inline(always)]
    pub fn evaluate<V: Real>(&mut self, run: RunView<V, D>, env: &Environment<D>, air: &AirFields<D>, time: f64) {
        if self.is_active {
            run.fetch_ahead();
        }
        if self.is_active && !V::IS_TRACE {
            match run.mesh.structured {
                true => self.fill(RunView::single(run.mesh, run.index), env, air, time),
                false => self.fill_batch(run.index, run.len(), env, air, time),
            }
        }
    }

    /// The cells of a batch share no place, so each is evaluated alone. The first comes last, as they pass through its values.
    #[inline(never)]
    fn fill_batch(&mut self, first: usize, len: usize, env: &Environment<D>, air: &AirFields<D>, time: f64) {
        for step in (0..len).rev() {
            self.fill(RunView::single(&env.grid, first + step), env, air, time);
            self.force.iter_mut().chain([&mut self.heat]).for_each(|values| values[step] = values[0]);
        }
    }

    /// The force (N/m³) and the heating (W/m³), in a cell of the run that was evaluated last.
    #[inline(always)]
    pub fn at<V: Real>(&self, cell: Cell<V, D>) -> (Vector<V, D>, V) {
        if self.is_active { (cell.get(&self.force), cell.get(&self.heat)) } else { (Vector::zero(), V::zero()) }
    }

    /// Adds their heating and work in that run, over a `step`, to `energy` (J).
    #[inline(always)]
    pub fn add_power<V: Real>(&self, run: RunView<V, D>, air: &AirFields<D>, step: f64, energy: &mut Sum) {
        if self.is_active {
            each_cell!(in run.again(), |cell| {
                let (force, heat) = self.at(cell);
                energy.add((heat + force.dot(cell.get(&air.velocity))) * cell.volume() * step, cell.lanes());
            });
        }
    }

    #[inline(never)]
    fn fill(&mut self, run: RunView<f64, D>, env: &Environment<D>, air: &AirFields<D>, time: f64) {
        let len = run.len();
        for (values, held) in self.force.iter_mut().zip(&self.held.force) {
            if held.is_used() { values[..len].copy_from_slice(run.values(held)) } else { values[..len].fill(0.0) }
        }
        self.heat[..len].fill(0.0);
        if !self.forcings.is_empty() {
            let parcels =
                Parcels { theta_shift: env.or_zeros(run, &self.held.theta_shift), ..env.parcels(run, air, time) };
            let [x, between @ .., z] = &mut self.force[..] else { unreachable!() };
            let y = between.first_mut().unwrap_or(&mut self.discard);
            self.forcings.iter().for_each(|forcing| forcing.add(&parcels, [x, y, z], &mut self.heat[..len]));
        }
        if self.held.heat.is_used() {
            let sums = self.heat.iter_mut().zip(run.values(&self.held.heat));
            match &env.water {
                Some(water) => {
                    sums.zip(run.rows(&water.capacity)).for_each(|((sum, held), it)| *sum = *sum * it + held)
                }
                None => sums.for_each(|(sum, held)| *sum += held),
            }
        }
        for gain in self.surface.gains(run.index, env, air) {
            let cell = gain.face.on::<D>(&env.grid).cell;
            let force = cell.get(&self.force) + gain.force * cell.inverse_volume();
            let heat = cell.get(&self.heat) + (gain.heat + gain.friction) * cell.inverse_volume();
            cell.set(&mut self.force, force);
            cell.set(&mut self.heat, heat);
        }
    }
}
