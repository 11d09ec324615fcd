//! From a model and a partition to a solver at time zero.

use gea_input::Result;
use gea_mesh::{Domain, Halo, Mesh, Partition};
use gea_parallel::World;
use gea_physics::initial::InitialCell;
use gea_physics::settings::{BoundaryKind, Scheme};

use super::gauge::{Gauge, History};
use super::simulation::{Mark, Simulation};
use super::{Solver, output};
use crate::environment::Environment;
use crate::fv::{Cell, Grid, Position, share};
use crate::linear::{Petsc, Setting};
use crate::model::Model;
use crate::piso::Piso;
use crate::rk3::Rk3;
use crate::scheme::TimeScheme;
use crate::state::{FluxKind, Prognostic, share_all};
use crate::terms::Terms;
use crate::water::{self, WaterFields};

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
    let is_outflow: Vec<bool> = model.boundary_kinds().iter().map(|&kind| kind == BoundaryKind::Outflow).collect();
    let meshes = domain.parts(partition, world).into_iter().map(|part| Mesh::new(part, &is_outflow, world)).collect();
    match domain.dimensions() {
        2 => Ok(Box::new(assemble::<2>(&model, domain, meshes, (petsc, &is_outflow))?)),
        _ => Ok(Box::new(assemble::<3>(&model, domain, meshes, (petsc, &is_outflow))?)),
    }
}

/// `meshes` go from fine to coarse.
fn assemble<const D: usize>(
    model: &Model,
    domain: &Domain,
    meshes: Vec<Mesh>,
    (petsc, is_outflow): (&Petsc, &[bool]),
) -> Result<Simulation<D>> {
    let grids: Vec<Grid<D>> = meshes.into_iter().map(Grid::new).collect();
    let mut env = Environment::new(grids[0].clone(), model, domain);
    model.relief.survey(&env);
    let mut terms = Terms::new(&env, model)?;
    env.limits.frequency = env.limits.frequency.max(terms.large_scale.fastest_rate);
    let scalars = model.scalars.iter().map(|scalar| scalar.variable.clone()).collect();
    let water = WaterFields::new(&env.grid, model.is_moist(), model.has_rain());
    let mut state = Prognostic::new(&env.grid, model.flux_kind(), scalars, water);
    env.grid.world().agree(set_cells(&env.grid, model, domain, &mut state))?;
    set_flux(&env, &terms, &mut state);
    share_all(&env.grid, &mut state);
    terms.apply_boundaries(&env, &mut state);
    state.ledger.water = terms.moisture.as_ref().map(|moisture| moisture.first_budget(&env, &state));
    terms.mixing.update(&env, &state.air, &state.scalars);
    let setting = Setting { petsc, domain, grids: &grids, is_outflow };
    let scheme: Box<dyn TimeScheme<D>> = match model.case.numerics.scheme {
        Scheme::Piso(settings) => Box::new(Piso::new(&env, model, settings, setting)?),
        Scheme::Rk3(settings) => Box::new(Rk3::new(&env, model, settings, setting, (&state, &terms))?),
    };
    Ok(Simulation {
        gauge: Gauge::new(&env),
        history: History::new(&env, &state),
        descriptions: output::descriptions(&state),
        has_other_flux: false,
        mark: Mark::default(),
        env,
        state,
        terms,
        scheme,
    })
}

/// Makes the first flux from the cells' velocity. Collective.
fn set_flux<const D: usize>(env: &Environment<D>, terms: &Terms<D>, state: &mut Prognostic<D>) {
    let (grid, base, is_mass) = (&env.grid, &env.base, state.flux_kind == FluxKind::Mass);
    let mut carried = grid.work_vector();
    for cell in grid.all() {
        let density = if is_mass { state.air.at(cell, base).density() / cell.get(&base.density) } else { 1.0 };
        cell.set(&mut carried, cell.get(&state.air.velocity) * density);
    }
    share!(grid, Halo::Wide; carried);
    env.boundaries.velocity(Halo::Wide, &mut carried);
    for side in grid.all().flat_map(Cell::sides) {
        let inner = match is_mass {
            true => side.flux(&carried) * side.get(&base.face_density),
            false => side.fine_flux(&carried) * side.get(&base.face_rho_theta),
        };
        side.set_outward(&mut state.flux, inner + terms.openings.outflow(side, side.cell.get(&state.pressure)));
    }
}

fn set_cells<const D: usize>(mesh: &Mesh, model: &Model, domain: &Domain, state: &mut Prognostic<D>) -> Result<()> {
    let height = |point| model.relief.height(point);
    let (initial, waters) = (model.initial_state(&height), model.waters());
    let mut cells = mesh.cells();
    for run in &mesh.runs {
        let mut balances = Vec::new();
        if model.case.initial.hydrostatic {
            balances = initial.balance(
                &domain.plumb_line(mesh, run, BALANCE_STEPS),
                domain.bounds().map(|corner| corner[2]),
                mesh.structured && mesh.skewed,
            )?;
            // Other ranks may have the foot of the column.
            balances.truncate(balances.len() - (run.name % mesh.layers) as usize);
        }
        for (step, info) in cells.by_ref().take(run.len as usize).enumerate() {
            let (cell, balance) = (Cell::<f64, D>::new(mesh, run, step), balances.pop());
            let InitialCell { air, velocity, moist } = initial.at(info.id, info.centre, balance)?;
            state.air.set(cell, air, velocity);
            cell.set(&mut state.pressure, balance.map_or(0.0, |balance| balance.pressure));
            if let Some((air, moist)) = model.background.moist.zip(moist) {
                cell.set(&mut state.water.cloud, moist.water.cloud);
                let values = state.scalars[..waters].iter_mut().zip(water::scalar_values(&air, moist));
                values.for_each(|(field, value)| cell.set(field, value));
            }
            for (scalar, field) in model.scalars.iter().zip(&mut state.scalars).skip(waters) {
                cell.set(field, scalar.initial(info.centre)?);
            }
        }
    }
    Ok(())
}
