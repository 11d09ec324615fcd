//! The fields that a user sees: those of the prognostic state that are written, and those that follow from it.

use gea_mesh::{Description, Fields, Mesh};
use gea_physics::Variable;
use gea_physics::thermodynamics::{Air, Composition, MoistAir, MoistState};
use gea_physics::variable::{Role, diagnostic};

use super::simulation::Simulation;
use crate::fv::{Cell, Position};
use crate::state::{Prognostic, Stateful};

/// What the diagnostic fields of a cell follow from.
#[derive(Clone, Copy)]
pub struct Local<'a> {
    air: Air<f64>,
    /// p′.
    pressure: f64,
    inverse_exner: f64,
    viscosity: f64,
    /// In moist air, its constants and the background's water.
    moist: Option<(&'a MoistAir, Composition<f64>)>,
    water: Composition<f64>,
}

impl Local<'_> {
    /// The background in the same cell.
    pub fn background(self) -> Self {
        let air = Air { density_perturbation: 0.0, enthalpy_perturbation: 0.0, ..self.air };
        Self { air, pressure: 0.0, water: self.moist.map_or(self.water, |(_, water)| water), ..self }
    }

    pub fn theta(&self) -> f64 {
        let background = self.air.background_temperature * self.inverse_exner;
        self.moist.map_or(background, |(air, water)| air.temperature(background, water)) + self.theta_perturbation()
    }

    fn theta_perturbation(&self) -> f64 {
        let (theta, background) =
            (self.air.theta_perturbation(self.inverse_exner), self.air.background_temperature * self.inverse_exner);
        self.moist.map_or(theta, |(air, base)| air.theta_perturbation(theta, self.water, (background, base)))
    }

    fn theta_e(&self) -> f64 {
        let (water, pressure) = (self.water, self.air.background_pressure() + self.air.pressure_perturbation());
        self.moist.map_or(0.0, |(air, _)| {
            air.theta_e(MoistState { temperature: air.temperature(self.air.temperature(), water), water }, pressure)
        })
    }

    /// L / (c_p Π): by how much the condensation of each kg/kg raises θ.
    pub fn latent_warming(&self) -> f64 {
        self.moist.map_or(0.0, |(air, _)| air.water.latent_heat * air.gas.inverse_cp * self.inverse_exner)
    }
}

type Formula = fn(&Local) -> f64;

static DIAGNOSTICS: [(Variable, Formula); 5] = [
    (diagnostic("p", "Pa", "pressure", Some("air_pressure")), |cell| cell.air.background_pressure() + cell.pressure),
    (diagnostic("rho", "kg m-3", "density", Some("air_density")), |cell| cell.air.density()),
    (diagnostic("theta", "K", "potential temperature", Some("air_potential_temperature")), |cell| cell.theta()),
    (diagnostic("theta_perturbation", "K", "potential temperature perturbation", None), |cell| {
        cell.theta_perturbation()
    }),
    (diagnostic("viscosity", "kg m-1 s-1", "dynamic viscosity", None), |cell| cell.viscosity),
];

/// Those of moist air. The last is given only when it is asked for.
static MOIST_DIAGNOSTICS: [(Variable, Formula); 5] = [
    (diagnostic("qv", "kg kg-1", "mixing ratio of vapour", Some("humidity_mixing_ratio")), |cell| {
        cell.water.vapour / cell.water.dry()
    }),
    (diagnostic("qc", "kg kg-1", "mixing ratio of cloud", Some("cloud_liquid_water_mixing_ratio")), |cell| {
        cell.water.cloud / cell.water.dry()
    }),
    (diagnostic("qr", "kg kg-1", "mixing ratio of rain", None), |cell| cell.water.rain / cell.water.dry()),
    (
        diagnostic("theta_e", "K", "equivalent potential temperature", Some("air_equivalent_potential_temperature")),
        |cell| cell.theta_e(),
    ),
    (diagnostic("theta_l", "K", "liquid-water potential temperature", None), |cell| {
        cell.theta() - cell.latent_warming() * cell.water.cloud
    }),
];

/// Every field that is written: the wind, the diagnostics, then the scalars.
pub fn descriptions<const D: usize>(state: &Prognostic<D>) -> Vec<Description> {
    let mut all: Vec<Variable> = DIAGNOSTICS.iter().map(|(variable, _)| variable.clone()).collect();
    let moist = MOIST_DIAGNOSTICS.iter().rev().skip(1).rev().filter(|_| state.water.cloud.is_used());
    all.extend(moist.map(|(variable, _)| variable.clone()));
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
    /// That of a diagnostic field.
    pub(super) fn formula(&self, name: &str) -> Option<Formula> {
        let mut all = DIAGNOSTICS.iter().chain(MOIST_DIAGNOSTICS.iter().filter(|_| self.env.water.is_some()));
        all.find(|(variable, _)| variable.name == name).map(|&(_, formula)| formula)
    }

    #[inline]
    pub(super) fn local(&self, cell: Cell<f64, D>) -> Local<'_> {
        let (base, state, water) = (&self.env.base, &self.state, self.env.water.as_ref());
        Local {
            air: state.air.at(cell, base),
            pressure: cell.get(&state.pressure),
            inverse_exner: cell.get(&base.inverse_exner),
            viscosity: cell.get(&self.terms.mixing.viscosity),
            moist: water.map(|water| (&water.air, water.at(cell))),
            water: water.map_or(Composition::default(), |_| state.composition(cell)),
        }
    }

    fn sample<'a>(&self, name: &str, cells: impl Iterator<Item = Cell<'a, f64, D>>, len: usize) -> Option<Vec<f64>> {
        let (state, mut values) = (&self.state, Vec::with_capacity(len));
        if let Some(formula) = self.formula(name) {
            values.extend(cells.map(|cell| formula(&self.local(cell))));
            return Some(values);
        }
        let frame = ["u", "v"].iter().position(|&it| it == name).map_or(0.0, |axis| self.env.frame[axis]);
        let mut cells = Some(cells);
        state.visit(&mut |variables, fields| {
            for (_, field) in variables.iter().zip(fields).filter(|(it, _)| it.is_written && it.name == name) {
                cells.take().into_iter().flatten().for_each(|cell| values.push(cell.get(field) + frame));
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
