//! The forcings and the surface fluxes, summed into a force and a heating for each cubic metre.

use std::cell::Cell as Slot;
use std::rc::Rc;

use gea_mesh::{CellTable, Field};
use gea_parallel::Phase;
use gea_simd::{Real, Vector};

use super::forcing::{Column, ForcingLoop};
use super::{Background, Reference, State, Surface};
use crate::fv::{Cell, Cursor, Grid, each_cell};

pub struct Sources<const D: usize> {
    forcings: Vec<Rc<dyn ForcingLoop>>,
    pub surface: Surface,
    /// Without any, the fields are empty.
    active: bool,
    force: [Field; D],
    /// It includes what a wall's drag takes from the motion.
    heat: Field,
    /// The heating and the work in all this rank's cells (W).
    total_power: Slot<f64>,
    wind: [CellTable; 3],
    zeros: Field,
    /// Takes the force along y in 2D.
    discard: Field,
}

impl<const D: usize> Sources<D> {
    pub fn new<V: Real>(
        grid: &Grid<V, D>,
        forcings: Vec<Rc<dyn ForcingLoop>>,
        surface: Surface,
        background: &Background,
    ) -> Self {
        let wind = |axis: usize| match forcings.is_empty() {
            true => CellTable::empty(),
            false => grid.cell.height.map(|z| if D == 2 && axis == 1 { 0.0 } else { background.wind(z)[axis] }),
        };
        let active = !forcings.is_empty() || surface.faces().next().is_some();
        Self {
            active,
            wind: [0, 1, 2].map(wind),
            forcings,
            surface,
            force: grid.vector_field_if(active),
            heat: grid.field_if(active),
            total_power: Slot::new(0.0),
            zeros: Field::zeros(grid.layers as usize),
            discard: Field::zeros(grid.layers as usize),
        }
    }

    /// Evaluates the sources for `state` at `time`.
    pub fn update<V: Real>(&self, grid: &Grid<V, D>, state: &State<D>, reference: &Reference, time: f64) {
        if !self.active {
            return;
        }
        let _phase = grid.phase(Phase::Sources);
        for cell in self.surface.faces().map(|face| face.on::<D>(grid).cell) {
            cell.set(&self.force, Vector::zero());
            cell.set(&self.heat, 0.0);
        }
        grid.count_arrays(if self.forcings.is_empty() { 0 } else { 2 * D + 3 });
        self.apply_forcings(grid, state, reference, time);
        for gain in self.surface.gains(grid, state, reference) {
            let cell = gain.face.on::<D>(grid).cell;
            cell.set(&self.force, cell.get(&self.force) + gain.force * cell.inverse_volume());
            let heat = gain.heat - gain.force.dot(cell.get(state.motion.velocity()));
            cell.set(&self.heat, cell.get(&self.heat) + heat * cell.inverse_volume());
        }
        let mut total = V::zero();
        each_cell!(grid, |cell| {
            let (force, heat) = self.at(cell);
            total += cell.masked((heat + force.dot(cell.get(state.motion.velocity()))) * cell.volume());
        });
        self.total_power.set(total.reduce(|a, b| a + b));
    }

    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.force.iter().chain([&self.heat])
    }

    /// The force (N/m³) and the heating (W/m³).
    #[inline(always)]
    pub fn at<V: Real>(&self, cell: Cell<V, D>) -> (Vector<V, D>, V) {
        if self.active { (cell.get(&self.force), cell.get(&self.heat)) } else { (Vector::zero(), V::zero()) }
    }

    /// The power in all this rank's cells (W).
    pub fn total_power(&self) -> f64 {
        self.total_power.get()
    }

    fn apply_forcings<V: Real>(&self, grid: &Grid<V, D>, state: &State<D>, reference: &Reference, time: f64) {
        for run in grid.runs.iter().filter(|_| !self.forcings.is_empty()) {
            let (place, row, zeros) = (run.place as usize, run.row as usize, &self.zeros[..]);
            let (v, force_y) = if D == 3 {
                (&state.motion.velocity()[1][place..], &self.force[1][place..])
            } else {
                (zeros, &self.discard[..])
            };
            let sums = [&self.force[0][place..], force_y, &self.force[D - 1][place..], &self.heat[place..]];
            let [u, w, density, enthalpy] =
                [&state.motion.velocity()[0], &state.motion.velocity()[D - 1], &state.density, state.motion.enthalpy()]
                    .map(|field| &field[place..]);
            let [wind_u, wind_v, wind_w] = &self.wind;
            let tables = [
                wind_u,
                wind_v,
                wind_w,
                &reference.density,
                &reference.temperature,
                &reference.inverse_exner,
                &grid.cell.height,
            ];
            let mut column =
                Column { gas: reference.gas, time, xy: run.xy, inputs: [zeros; 16], sums, len: run.len as usize };
            column.inputs[..5].copy_from_slice(&[u, v, w, density, enthalpy]);
            column.inputs[5..12].copy_from_slice(&tables.map(|table| &table[row..]));
            for forcing in &self.forcings {
                forcing.add(&column);
                column.inputs[12..].copy_from_slice(&sums);
            }
        }
    }
}
