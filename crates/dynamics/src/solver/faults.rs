//! Finds where a state has gone wrong.

use crate::environment::Environment;
use crate::fv::{Cell, Position};
use crate::state::{Prognostic, Stateful};
use crate::terms::Terms;

/// Where a state has gone wrong.
#[derive(Clone, Debug)]
pub struct Fault {
    /// The name of the field.
    pub field: String,
    /// What it is there.
    pub value: f64,
    /// The centre of the cell (m).
    pub position: [f64; 3],
}

/// The first cell of this rank in which the measures would find the state invalid.
pub fn first<const D: usize>(env: &Environment<D>, state: &Prognostic<D>, terms: &Terms<D>) -> Option<Fault> {
    env.grid.all().zip(env.grid.cells()).find_map(|(cell, info)| {
        let (field, value) = of_cell(cell, env, state, terms)?;
        Some(Fault { field, value, position: info.centre })
    })
}

fn of_cell<const D: usize>(
    cell: Cell<f64, D>,
    env: &Environment<D>,
    state: &Prognostic<D>,
    terms: &Terms<D>,
) -> Option<(String, f64)> {
    let (air, mut found) = (state.air.at(cell, &env.base), None);
    let mut check = |name: &str, value: f64, floor: f64| {
        if found.is_none() && !(value.is_finite() && value > floor) {
            found = Some((name.to_owned(), value));
        }
    };
    let [u, v, w] = cell.get(&state.air.velocity).xyz();
    let anything = f64::NEG_INFINITY;
    [("u", u), ("v", v), ("w", w)].into_iter().for_each(|(name, value)| check(name, value, anything));
    check("rho", air.density(), 0.0);
    check("temperature", air.temperature(), 0.0);
    check("p", air.background_pressure() + cell.get(&state.pressure), 0.0);
    check("viscosity", cell.get(&terms.mixing.viscosity), -f64::MIN_POSITIVE);
    check("mass flux", cell.sides().map(|side| side.get(&state.flux).abs()).sum(), anything);
    state.visit(&mut |variables, fields| {
        variables.iter().zip(fields).for_each(|(variable, field)| check(&variable.name, cell.get(field), anything));
    });
    found
}
