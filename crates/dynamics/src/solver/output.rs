//! The fields that a user sees: those of the prognostic state that are written, and those that follow from it.

use gea_mesh::{Description, Fields, Mesh};
use gea_physics::Variable;
use gea_physics::thermodynamics::Air;
use gea_physics::variable::{Role, diagnostic};
use gea_simd::Vector;

use super::simulation::Simulation;
use crate::fv::{Cell, Position};
use crate::state::{Prognostic, Stateful};

/// What the diagnostic fields of a cell follow from.
struct Local {
    air: Air<f64>,
    /// p′.
    pressure: f64,
    inverse_exner: f64,
    viscosity: f64,
}

impl Local {
    fn theta_perturbation(&self) -> f64 {
        self.air.theta_perturbation(self.inverse_exner)
    }
}

type Formula = fn(&Local) -> f64;

static DIAGNOSTICS: [(Variable, Formula); 5] = [
    (diagnostic("p", "Pa", "pressure", Some("air_pressure")), |cell| cell.air.background_pressure() + cell.pressure),
    (diagnostic("rho", "kg m-3", "density", Some("air_density")), |cell| cell.air.density()),
    (diagnostic("theta", "K", "potential temperature", Some("air_potential_temperature")), |cell| {
        cell.air.background_temperature * cell.inverse_exner + cell.theta_perturbation()
    }),
    (diagnostic("theta_perturbation", "K", "potential temperature perturbation", None), Local::theta_perturbation),
    (diagnostic("viscosity", "kg m-1 s-1", "dynamic viscosity", None), |cell| cell.viscosity),
];

/// Every field that is written: the wind, the diagnostics, then the scalars.
pub fn descriptions<const D: usize>(state: &Prognostic<D>) -> Vec<Description> {
    let mut all: Vec<Variable> = DIAGNOSTICS.iter().map(|(variable, _)| variable.clone()).collect();
    state.visit(&mut |variables, _| all.extend(variables.iter().filter(|variable| variable.is_written).cloned()));
    all.sort_by_key(|variable| match variable.role {
        Role::Prognostic { .. } => 0,
        Role::Diagnostic => 1,
        Role::Transported { .. } => 2,
    });
    let describe = |variable: Variable| Description {
        name: variable.name.into_owned(),
        units: variable.units.to_owned(),
        long_name: variable.long_name.to_owned(),
        standard_name: variable.standard_name.map(str::to_owned),
    };
    all.into_iter().map(describe).collect()
}

impl<const D: usize> Simulation<D> {
    fn sample<'a>(&self, name: &str, cells: impl Iterator<Item = Cell<'a, f64, D>>, len: usize) -> Option<Vec<f64>> {
        let (base, state, mut values) = (&self.env.base, &self.state, Vec::with_capacity(len));
        if let Some((_, formula)) = DIAGNOSTICS.iter().find(|(variable, _)| variable.name == name) {
            cells.for_each(|cell| {
                values.push(formula(&Local {
                    air: state.air.at(cell, base),
                    pressure: cell.get(&state.pressure),
                    inverse_exner: cell.get(&base.inverse_exner),
                    viscosity: cell.get(&self.terms.mixing.viscosity),
                }));
            });
            return Some(values);
        }
        let mut cells = Some(cells);
        state.visit(&mut |variables, fields| {
            for (_, field) in variables.iter().zip(fields).filter(|(it, _)| it.is_written && it.name == name) {
                cells.take().into_iter().flatten().for_each(|cell| values.push(cell.get(field)));
            }
        });
        cells.is_none().then_some(values)
    }
}

impl<const D: usize> Fields for Simulation<D> {
    fn mesh(&self) -> &Mesh {
        &self.env.grid
    }

    fn descriptions(&self) -> &[Description] {
        &self.descriptions
    }

    fn values(&self, name: &str) -> Option<Vec<f64>> {
        self.sample(name, self.env.grid.all(), self.env.grid.len())
    }

    fn values_at(&self, name: &str, cells: &[usize]) -> Option<Vec<f64>> {
        let located = cells.iter().map(|&cell| self.mesh().locate(cell));
        self.sample(name, located.map(|(run, step)| Cell::new(self.mesh(), run, step)), cells.len())
    }
}

/// What the closure and the walls carry upward.
pub trait SubgridFluxes {
    /// The flux of `u` or `v` (m²/s²), of `theta` (K m/s) or of a written scalar at the cell centres, with the share
    /// of the surface flux in cells at a wall. Collective.
    fn subgrid_flux(&self, name: &str) -> Option<Vec<f64>>;

    /// For each owned cell, and zero off the ground: the level `area` of its ground (m²), and there the
    /// `friction_velocity` (m/s), `heat_flux` (K m/s), `moisture_flux` (m/s), `buoyancy_flux` (m²/s³) and the `rain` so
    /// far (mm).
    fn ground(&self, name: &str) -> Option<Vec<f64>>;
}

impl<const D: usize> SubgridFluxes for Simulation<D> {
    /// The flux in a cell is the sum of what leaves through each face, times the face's height above the centre, over
    /// the volume.
    fn subgrid_flux(&self, name: &str) -> Option<Vec<f64>> {
        let (env, air, terms) = (&self.env, &self.state.air, &self.terms);
        let gained: fn(Vector<f64, D>, f64) -> f64 = match name {
            "u" => |force, _| force.xyz()[0],
            "v" => |force, _| force.xyz()[1],
            "theta" => |_, theta| theta,
            _ => return None,
        };
        let mut flux = vec![0.0; env.grid.len()];
        let mut add = |cell: Cell<f64, D>, face_height: f64, force: Vector<f64, D>, heat: f64| {
            let scale = (cell.height() - face_height) * cell.inverse_volume() / air.at(cell, &env.base).density();
            flux[cell.ordinal()] += gained(force, heat * cell.get(&env.base.inverse_exner) / env.gas.cp) * scale;
        };
        for side in env.grid.all().filter(|_| terms.mixing.properties.viscous).flat_map(Cell::sides) {
            // The sides of a cell of a box are at its own height.
            if side.is_in_column() || !side.cell.is_level() {
                let gain = terms.mixing.through(side, air);
                add(side.cell, side.get(&env.grid.face.height), gain.force, gain.heat);
            }
        }
        for gain in (0..env.grid.runs.len()).flat_map(|run| terms.sources.surface.gains(run, env, air)) {
            add(gain.face.on(&env.grid).cell, gain.face.centre[2], gain.force, gain.heat);
        }
        Some(flux)
    }

    fn ground(&self, name: &str) -> Option<Vec<f64>> {
        let area = |cell: Cell<f64, D>| {
            cell.sides().filter(|side| !side.is_inner()).map(|side| (-side.area().up()).max(0.0)).sum()
        };
        (name == "area").then(|| self.env.grid.all().map(area).collect())
    }
}
