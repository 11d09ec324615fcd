//! From a model and a partition to a solver at time zero.

use std::rc::Rc;

use gea_input::Result;
use gea_mesh::{Domain, Mesh, Partition};
use gea_parallel::World;
use gea_physics::settings::{BoundaryKind, Scheme};
use gea_simd::{AtWidth, Real, at_best_width};

use super::fluid::Fluid;
use super::piso::Piso;
use super::rk3::Rk3;
use super::simulation::{Equipment, Simulation, Stepper};
use super::{Model, Solver};
use crate::fv::{Cell, Cursor, Grid};
use crate::linear::Petsc;

/// Steps in which the weight of the air above a cell of an unstructured mesh is summed.
const BALANCE_STEPS: usize = 64;

/// Builds this rank's mesh and initial state. Collective, and so is its failure.
pub fn build(
    model: Model,
    domain: &Domain,
    partition: &Partition,
    petsc: &Petsc,
    world: &World,
) -> Result<Box<dyn Solver>> {
    let kinds = Vec::from_iter(model.boundary_kinds().into_iter().map(|kind| kind == BoundaryKind::Outflow));
    let meshes =
        domain.parts(partition, world).into_iter().map(|part| Rc::new(Mesh::new(part, &kinds, world))).collect();
    let job = Job { model, domain, meshes, petsc };
    match domain {
        Domain::Lattice(lattice) if lattice.is_flat() => at_best_width::<_, true>(job),
        Domain::Lattice(_) => at_best_width::<_, false>(job),
        // Runs of one cell have no use for lanes.
        Domain::Unstructured(_) => job.at::<f64>(),
    }
}

struct Job<'a> {
    model: Model,
    domain: &'a Domain,
    /// From fine to coarse.
    meshes: Vec<Rc<Mesh>>,
    petsc: &'a Petsc,
}

impl AtWidth for Job<'_> {
    type Output = Result<Box<dyn Solver>>;

    fn at<V: Real>(self) -> Self::Output {
        if self.domain.dimensions() == 2 { self.assemble::<V, 2>() } else { self.assemble::<V, 3>() }
    }
}

impl Job<'_> {
    fn assemble<V: Real, const D: usize>(self) -> Result<Box<dyn Solver>> {
        let (model, world) = (&self.model, self.meshes[0].world());
        let grid = Grid::<V, D>::new(self.meshes[0].clone());
        let fluid = Fluid::new(grid, model, self.domain)?;
        world.agree(self.initialise(&fluid))?;
        fluid.start();

        let equipment = Equipment { model, meshes: &self.meshes, petsc: self.petsc };
        let stepper: Box<dyn Stepper<V, D>> = match model.case.numerics.scheme {
            Scheme::Piso(settings) => Box::new(Piso::new(&fluid.grid, settings, equipment)?),
            Scheme::Rk3(settings) => Box::new(Rk3::new(&fluid, settings, equipment)?),
        };
        Ok(Box::new(Simulation::new(fluid, stepper, model)))
    }

    fn initialise<V: Real, const D: usize>(&self, fluid: &Fluid<V, D>) -> Result<()> {
        let (mesh, flow, initial): (&Mesh, _, _) = (&fluid.grid, &fluid.flow, self.model.initial_state());
        let mut cells = mesh.cells();
        for run in &mesh.runs {
            let mut balances = Vec::new();
            if self.model.case.initial.hydrostatic {
                balances = initial.balance(
                    &self.domain.plumb_line(mesh, run, BALANCE_STEPS),
                    self.domain.bounds().map(|corner| corner[2]),
                    mesh.structured && mesh.skewed,
                )?;
                // Other ranks may have the foot of the column.
                balances.truncate(balances.len() - (run.name % mesh.layers) as usize);
            }
            for (step, info) in cells.by_ref().take(run.len as usize).enumerate() {
                let (cell, balance) = (Cell::<f64, D>::new(mesh, run, step), balances.pop());
                let (air, velocity) = initial.at(info.id, info.centre, balance)?;
                flow.state.set(cell, air, velocity);
                cell.set(&flow.pressure, balance.map_or(0.0, |balance| balance.pressure));
                for (index, field) in flow.scalars.iter().enumerate() {
                    cell.set(field, self.model.initial_scalar(index, info.centre)?);
                }
            }
        }
        Ok(())
    }
}
