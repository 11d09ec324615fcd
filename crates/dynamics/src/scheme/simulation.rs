//! A fluid and a time scheme, joined into a [`Solver`].

use std::cell::Cell as Slot;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::slice::from_ref;

use gea_input::Result;
use gea_mesh::{Description, Field, Fields, Halo, Mesh, Restartable};
use gea_simd::{Real, Vector};

use super::fluid::{Fluid, Income};
use super::output::{self, Output};
use super::survey::{self, Budget, Surveyor};
use super::{Fault, Measures, Model, Solver, Stepping, SubgridFluxes};
use crate::fv::{Cell, Cursor, Grid};
use crate::linear::{Medium, Multigrid, Petsc, PressureSolver};
use crate::physics::Carrier;

/// A time scheme.
pub trait Stepper<V, const D: usize> {
    /// Advances `fluid`, of which `survey` is the latest. Collective.
    fn advance(&mut self, fluid: &mut Fluid<V, D>, survey: &Measures, time: f64, step: f64) -> Result<Advanced>;

    /// The fields that it keeps from one step to the next, besides the flow, with their names in a checkpoint.
    fn memory(&self) -> Vec<(&'static str, &Field)> {
        Vec::new()
    }

    /// Derives what it needs from a flow that it has not made. Collective.
    fn refresh(&self, _fluid: &Fluid<V, D>) {}
}

/// What a scheme is built from.
#[derive(Clone, Copy)]
pub struct Equipment<'a> {
    pub model: &'a Model,
    /// From fine to coarse.
    pub meshes: &'a [Rc<Mesh>],
    pub petsc: &'a Petsc,
}

impl Equipment<'_> {
    /// Collective. `tolerance` holds unless the case has its own.
    pub fn pressure_solver<V: Real, const D: usize>(
        self,
        medium: Medium,
        tolerance: f64,
    ) -> Result<PressureSolver<V, D>> {
        let multigrid = Multigrid::new(self.meshes.iter().cloned().map(Grid::new), medium);
        PressureSolver::new(self.petsc, multigrid, self.model.case.numerics.pressure_tolerance.unwrap_or(tolerance))
    }
}

pub struct Advanced {
    /// Of the pressure solves.
    pub iterations: u32,
    pub income: Income,
}

pub struct Simulation<V, const D: usize> {
    fluid: Fluid<V, D>,
    stepper: Box<dyn Stepper<V, D>>,
    budget: Budget,
    surveyor: Surveyor,
    /// Whether a restart has brought the other scheme's flux.
    has_other_flux: bool,
    latest: Measures,
    outputs: Vec<Output>,
    quantities: Vec<Description>,
    mark: Option<Mark>,
}

/// A state to go back to.
struct Mark {
    /// The carried arrays, end to end.
    values: Vec<f64>,
    budget: Budget,
    latest: Measures,
}

/// An array of a checkpoint.
enum Kept<'a> {
    Cells(&'a Field),
    /// The flux through each cell's nth side. Unlike a list of faces, that has an order which
    /// does not depend on the partition.
    Side(usize),
}

impl<V: Real, const D: usize> Simulation<V, D> {
    /// Collective.
    pub fn new(fluid: Fluid<V, D>, stepper: Box<dyn Stepper<V, D>>, model: &Model) -> Self {
        let (outputs, quantities) =
            output::catalogue::<D>(model.scalar_names(), fluid.mixing.properties.initial_k.is_some());
        Self {
            budget: Budget::new(&fluid),
            surveyor: Surveyor::new(&fluid),
            has_other_flux: false,
            fluid,
            stepper,
            latest: Measures::default(),
            outputs,
            quantities,
            mark: None,
        }
    }

    fn cells(&self) -> impl Iterator<Item = Cell<'_, f64, D>> {
        Cell::all(&self.fluid.grid)
    }

    fn scalar_names(&self) -> Vec<&str> {
        let scalars = &self.quantities[self.quantities.len() - self.fluid.flow.scalars.len()..];
        scalars.iter().map(|quantity| quantity.name.as_str()).collect()
    }

    fn kept(&self) -> Vec<(String, Kept<'_>)> {
        let flow = &self.fluid.flow;
        let state = [
            ("density_perturbation", &flow.state.density),
            ("total_enthalpy_perturbation", flow.state.motion.enthalpy()),
            ("pressure_perturbation", &flow.pressure),
            ("pressure_rate", &flow.pressure_rate),
        ];
        let velocity = (0..D).map(|i| (["u", "v", "w"][Vector::<f64, D>::axis(i)], &flow.state.motion.velocity()[i]));
        let scalars =
            self.scalar_names().into_iter().zip(&flow.scalars).map(|(name, field)| (format!("scalar_{name}"), field));
        let fields = state.into_iter().chain(velocity).chain(self.stepper.memory()).chain(self.fluid.openings.memory());
        let fields = fields.map(|(name, field)| (name.to_owned(), field)).chain(scalars);
        let sides = flux_names::<D>(flow.carrier).enumerate().map(|(side, name)| (name, Kept::Side(side)));
        fields.map(|(name, field)| (name, Kept::Cells(field))).chain(sides).collect()
    }

    /// The whole of each array that one step hands to the next.
    fn carried(&self) -> impl Iterator<Item = &[Slot<f64>]> {
        let flow = &self.fluid.flow;
        let fields = flow.state.iter().chain([&flow.pressure, &flow.pressure_rate]).chain(&flow.scalars);
        let fields =
            fields.chain(self.stepper.memory().into_iter().chain(self.fluid.openings.memory()).map(|(_, field)| field));
        fields.map(|field| &field[..]).chain([&flow.flux[..]])
    }

    fn other_flux_names(&self) -> impl Iterator<Item = String> {
        flux_names::<D>(if self.fluid.flow.carrier == Carrier::Mass { Carrier::RhoTheta } else { Carrier::Mass })
    }

    fn find(&self, name: &str) -> Kept<'_> {
        self.kept().into_iter().find(|kept| kept.0 == name).expect("the name is one of `memory`").1
    }
}

/// The names in a checkpoint of the flux through each side of the cells.
fn flux_names<const D: usize>(carrier: Carrier) -> impl Iterator<Item = String> {
    let name = if carrier == Carrier::Mass { "mass_flux" } else { "rho_theta_flux" };
    (0..2 * D).map(move |side| format!("{name}_{side}"))
}

impl<V: Real, const D: usize> Stepping for Simulation<V, D> {
    fn advance(&mut self, time: f64, step: f64) -> Result<u32> {
        let advanced = self.stepper.advance(&mut self.fluid, &self.latest, time, step)?;
        self.budget.receive(advanced.income, step);
        Ok(advanced.iterations)
    }

    fn measure(&mut self, flag: u8) -> Measures {
        self.latest = self.surveyor.survey(&self.fluid, &mut self.budget, flag);
        self.latest
    }

    fn safe_step(&self, survey: &Measures, cfl: Option<f64>) -> f64 {
        self.fluid.limits.safe_step(survey, cfl)
    }

    fn fault(&self) -> Option<Fault> {
        let scalars = self.scalar_names();
        self.cells()
            .zip(self.mesh().cells())
            .find_map(|(cell, info)| survey::fault(&self.fluid, cell, info.centre, &scalars))
    }

    fn mark(&mut self) {
        let storage = self.mark.take().map(|mark| mark.values);
        let mut values = storage.unwrap_or_else(|| Vec::with_capacity(self.carried().map(<[_]>::len).sum()));
        values.clear();
        self.carried().for_each(|array| values.extend(array.iter().map(Slot::get)));
        self.mark = Some(Mark { values, budget: self.budget, latest: self.latest });
    }

    fn rewind(&mut self) {
        let mark = self.mark.as_ref().expect("a state has been marked");
        self.carried().flatten().zip(&mark.values).for_each(|(slot, &value)| slot.set(value));
        (self.budget, self.latest) = (mark.budget, mark.latest);
        self.fluid.refresh();
        self.stepper.refresh(&self.fluid);
    }
}

impl<V: Real, const D: usize> Solver for Simulation<V, D> {}

impl<V: Real, const D: usize> Restartable for Simulation<V, D> {
    fn saved_arrays(&self) -> Vec<String> {
        self.kept().into_iter().map(|kept| kept.0).collect()
    }

    fn accepted_arrays(&self) -> Vec<String> {
        self.saved_arrays().into_iter().chain(self.other_flux_names()).collect()
    }

    fn save(&self, name: &str) -> Vec<f64> {
        let (kept, mut values) = (self.find(name), Vec::with_capacity(self.mesh().len()));
        self.cells().for_each(|cell| {
            values.push(match kept {
                Kept::Cells(field) => cell.get(field),
                Kept::Side(index) => cell.sides().nth(index).map_or(0.0, |side| side.get(&self.fluid.flow.flux)),
            });
        });
        values
    }

    fn restore(&mut self, name: &str, values: &[f64]) {
        let other_side = self.other_flux_names().position(|other| other == name);
        self.has_other_flux |= other_side.is_some();
        let kept = other_side.map_or_else(|| self.find(name), Kept::Side);
        for (cell, &value) in self.cells().zip(values) {
            match kept {
                Kept::Cells(field) => cell.set(field, value),
                Kept::Side(index) => {
                    cell.sides().nth(index).into_iter().for_each(|side| side.set(&self.fluid.flow.flux, value))
                }
            }
        }
    }

    fn saved_numbers(&self) -> BTreeMap<String, f64> {
        self.budget.save()
    }

    fn resume(&mut self, numbers: &BTreeMap<String, f64>) {
        self.budget.restore(numbers);
        self.stepper.memory().into_iter().for_each(|(_, field)| self.fluid.grid.share(Halo::Near, [from_ref(field)]));
        if self.has_other_flux {
            self.fluid.convert_flux();
        }
        self.fluid.refresh();
        self.stepper.refresh(&self.fluid);
    }
}

impl<V: Real, const D: usize> Fields for Simulation<V, D> {
    fn mesh(&self) -> &Mesh {
        &self.fluid.grid
    }

    fn descriptions(&self) -> &[Description] {
        &self.quantities
    }

    fn values(&self, name: &str) -> Option<Vec<f64>> {
        let output = self.outputs[self.quantities.iter().position(|it| it.name == name)?];
        let mut values = Vec::with_capacity(self.mesh().len());
        self.cells().for_each(|cell| values.push(output.at(&self.fluid, cell)));
        Some(values)
    }

    fn values_at(&self, name: &str, cells: &[usize]) -> Option<Vec<f64>> {
        let output = self.outputs[self.quantities.iter().position(|it| it.name == name)?];
        let places = cells.iter().map(|&cell| self.mesh().locate(cell));
        Some(places.map(|(run, step)| output.at(&self.fluid, Cell::new(self.mesh(), run, step))).collect())
    }
}

impl<V: Real, const D: usize> SubgridFluxes for Simulation<V, D> {
    fn subgrid_flux(&self, name: &str) -> Option<Vec<f64>> {
        output::subgrid_fluxes(&self.fluid).into_iter().nth(["u", "v", "theta"].iter().position(|&it| it == name)?)
    }
}
