//! The state as the named arrays of a checkpoint.

use std::collections::BTreeMap;

use gea_mesh::{Halo, Restartable};
use gea_physics::thermodynamics::Air;
use gea_physics::variable::checkpoint_name;
use gea_simd::Vector;

use super::simulation::Simulation;
use crate::fv::{Position, share};
use crate::state::{FluxKind, Stateful};

/// The names of the mesh's velocity among the numbers.
const FRAME: [&str; 2] = ["frame_u", "frame_v"];

impl<const D: usize> Simulation<D> {
    /// The flux is saved as that through each cell's first side, its second, and so on. Unlike a list of faces, that
    /// has an order which does not depend on the partition.
    fn flux_names(&self, kind: FluxKind) -> impl Iterator<Item = String> + use<D> {
        let name = if kind == FluxKind::Mass { "mass_flux" } else { "rho_theta_flux" };
        (0..self.gauge.most_sides).map(move |side| format!("{name}_{side}"))
    }

    fn other_flux_names(&self) -> impl Iterator<Item = String> + use<D> {
        self.flux_names(if self.state.flux_kind == FluxKind::Mass { FluxKind::RhoTheta } else { FluxKind::Mass })
    }

    /// Turns a flux that has been restored from the other scheme's into this one's. Collective.
    fn convert_flux(&mut self) {
        let (env, state) = (&self.env, &mut self.state);
        let (mut density, other) = (env.grid.field(), state.flux.map(|flux| flux));
        for cell in env.grid.all() {
            cell.set(&mut density, state.air.at(cell, &env.base).density() / cell.get(&env.base.rho_theta));
        }
        share!(env.grid, Halo::Near; density);
        env.boundaries.zero_gradient(Halo::Near, &mut density);
        for side in env.grid.all().flat_map(|cell| cell.sides()) {
            let ratio = (side.cell.get(&density) + side.across(&density)) / 2.0;
            let ratio = if state.flux_kind == FluxKind::Mass { ratio } else { ratio.recip() };
            side.set(&mut state.flux, side.get(&other) * ratio);
        }
    }

    /// Adds `change` to the velocity of a state that was saved on a mesh of another speed. Collective.
    fn change_frame(&mut self, change: Vector<f64, D>) {
        let (env, state, mut gain) = (&self.env, &mut self.state, gea_parallel::Sum::default());
        let density = if state.flux_kind == FluxKind::Mass { &env.base.face_density } else { &env.base.face_rho_theta };
        let old = state.flux.map(|flux| flux);
        for cell in env.grid.all() {
            let (air, velocity) = (state.air.at(cell, &env.base), cell.get(&state.air.velocity) + change);
            gain += (velocity.kinetic() - air.kinetic) * air.density() * cell.volume();
            state.air.set(cell, Air { kinetic: velocity.kinetic(), ..air }, velocity);
            for side in cell.sides() {
                side.set_outward(&mut state.flux, side.outward(&old) + side.normal(change) * side.get(density));
            }
        }
        let ([gain], []) = env.grid.world().totals([gain], []);
        self.history.numbers().filter(|number| number.0 == "energy_income").for_each(|number| *number.1 += gain);
    }
}

impl<const D: usize> Restartable for Simulation<D> {
    fn saved_arrays(&self) -> Vec<String> {
        let mut names = Vec::new();
        self.visit(&mut |variables, _| names.extend(variables.iter().map(checkpoint_name)));
        names.extend(self.flux_names(self.state.flux_kind));
        names
    }

    fn accepted_arrays(&self) -> Vec<String> {
        self.saved_arrays().into_iter().chain(self.other_flux_names()).collect()
    }

    fn save(&self, name: &str) -> Vec<f64> {
        let (grid, mut values) = (&self.env.grid, Vec::with_capacity(self.env.grid.len()));
        if let Some(index) = self.flux_names(self.state.flux_kind).position(|flux| flux == name) {
            values.extend(grid.all().map(|cell| {
                cell.sides().nth(index).map_or(0.0, |side| side.get(&self.state.flux) * side.orientation())
            }));
        }
        self.visit(&mut |variables, fields| {
            for (_, field) in variables.iter().zip(fields).filter(|(variable, _)| checkpoint_name(variable) == name) {
                grid.all().for_each(|cell| values.push(cell.get(field)));
            }
        });
        values
    }

    fn restore(&mut self, name: &str, values: &[f64]) {
        let (grid, other_side) = (self.env.grid.clone(), self.other_flux_names().position(|flux| flux == name));
        self.has_other_flux |= other_side.is_some();
        if let Some(index) = other_side.or(self.flux_names(self.state.flux_kind).position(|flux| flux == name)) {
            for (cell, &value) in grid.all().zip(values) {
                cell.sides()
                    .nth(index)
                    .into_iter()
                    .for_each(|side| side.set(&mut self.state.flux, value * side.orientation()));
            }
        }
        self.visit_mut(&mut |variables, fields| {
            for (_, field) in variables.iter().zip(fields).filter(|(variable, _)| checkpoint_name(variable) == name) {
                grid.all().zip(values).for_each(|(cell, &value)| cell.set(field, value));
            }
        });
    }

    fn saved_numbers(&self) -> BTreeMap<String, f64> {
        let (mut history, mut ledger) = (self.history, self.state.ledger);
        let own = history.numbers().chain(ledger.numbers()).map(|(name, value)| (name, *value));
        own.chain(FRAME.into_iter().zip(self.env.frame)).map(|(name, value)| (name.to_owned(), value)).collect()
    }

    fn resume(&mut self, numbers: &BTreeMap<String, f64>) {
        let own = self.history.numbers().chain(self.state.ledger.numbers());
        own.for_each(|(name, value)| *value = numbers.get(name).copied().unwrap_or(*value));
        if std::mem::take(&mut self.has_other_flux) {
            self.convert_flux();
        }
        let [u, v] = [0, 1].map(|axis| numbers.get(FRAME[axis]).unwrap_or(&0.0) - self.env.frame[axis]);
        if [u, v] != [0.0; 2] {
            self.change_frame(Vector::from_xyz([u, v, 0.0]));
        }
        self.refresh();
    }
}
