//! Sets a run up for `check`, without its folder, so that `check` refuses all that the run's start would.

use gea_dynamics::{Model, Petsc};
use gea_input::{Error, Result};
use gea_mesh::{Domain, MeshSource};
use gea_parallel::World;
use gea_physics::Registry;

use super::clock::Clock;
use super::field_files::Selections;
use super::memory::{self, Placement};
use super::problem::Problem;
use super::stepping::Stepper;
use super::stop::Request;
use crate::diagnostics::Diagnostics;

/// The memory that a rehearsal may take, which a login node can spare.
const MOST_BYTES: f64 = 5e8;

/// A box that is too large is built with fewer columns and the same layers. Collective, and so is its failure.
pub fn rehearse(problem: &Problem, bytes_per_cell: f64, registry: &Registry, world: &World) -> Result<()> {
    let (case, most) = (problem.case(), MOST_BYTES / bytes_per_cell);
    let mut mesh = case.mesh.clone();
    let mut cells = problem.domain.cells() as f64;
    if let MeshSource::Box(mesh) = &mut mesh {
        let counts = &mut mesh.cells.value;
        while cells > most && counts[0] * counts[1] > 1 {
            let axis = usize::from(counts[1] > counts[0]);
            counts[axis] = counts[axis].div_ceil(2);
            cells = counts.iter().map(|&count| count as f64).product();
        }
    }
    let here = Placement { ranks: world.size(), ranks_here: world.ranks_on_node() };
    if world.agree(memory::require(case, cells, bytes_per_cell, here)).is_err() {
        tracing::warn!("the mesh cannot be built in this memory, so its boundaries and outputs are not checked");
        return Ok(());
    }
    let is_whole = cells == problem.domain.cells() as f64;
    let fewer = (!is_whole).then(|| world.agree(Domain::new(&mesh, world))).transpose()?;
    let domain = fewer.as_ref().unwrap_or(&problem.domain);
    let petsc = world.agree(Petsc::start(world, &[]))?;
    let model = world.agree(Model::new(&case.settings, &mesh, domain, registry))?;
    let partition = world.on_root(|| domain.partition(world.size()))?;
    let mut solver = gea_dynamics::build(model, domain, &partition, &petsc, world)?;
    Diagnostics::check(case, [&problem.domain, domain], &*solver)?;
    Selections::checked(case, &problem.domain, &*solver)?;
    match solver.measure(Request::Continue as u8) {
        measures if measures.is_valid => Ok(()),
        measures => {
            Err(Error::Input(Stepper::new(problem).invalid_start(&*solver, &Clock::default(), &measures).to_string()))
        }
    }
}
