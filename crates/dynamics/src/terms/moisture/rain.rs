//! The fall of rain through the air: upwind, in as many parts as keep it within a cell.
//!
//! Rain takes with it the velocity, the temperature and the height of the cell that it leaves. What it loses of them
//! heats the air, and what reaches the ground is gone from the air's budgets.

use gea_mesh::{Field, Halo};
use gea_physics::microphysics::MicrophysicsLoop;
use gea_physics::thermodynamics::Composition;
use gea_simd::{Greatest, Real, Vector};

use super::gain::Gain;
use crate::budget::Income;
use crate::environment::Environment;
use crate::fv::{Cell, Position, RunValues, each_cell, each_run, each_side};
use crate::state::Prognostic;
use crate::water::RAIN;

/// The most of a cell's rain that leaves it in one part.
const COURANT: f64 = 0.9;
/// A step that needs more parts than this has blown up, which the measures after it show.
const MOST_PARTS: usize = 2000;

/// Lets the rain fall for a `step`, and counts what the air loses in its `income`. Collective.
pub fn fall<const D: usize>(
    env: &Environment<D>,
    state: &mut Prognostic<D>,
    scheme: (&dyn MicrophysicsLoop, &mut [RunValues; 4]),
    step: f64,
    income: &mut Income,
) {
    let (Some(base), Some((rain, mut passed))) = (&env.water, descend(env, state, scheme, step)) else {
        return;
    };
    let own_energy = Composition { vapour: 0.0, cloud: 0.0, rain: 1.0 };
    let (at_zero, capacity) = (base.air.water_energy(0.0, own_energy), base.air.water.liquid_heat_capacity);
    let (mut momentum, mut energy) = (env.grid.work_vector(), env.grid.work());
    each_cell!(env.grid, share(Halo::Near; passed, momentum, energy), |cell| {
        let (air, mass) = (state.air.at(cell, &env.base), cell.get(&passed));
        let own = base.air.temperature(air.temperature(), state.composition(cell)) * capacity + at_zero;
        cell.set(&mut energy, (own + air.kinetic + air.height * env.gas.gravity) * mass);
        cell.set(&mut momentum, cell.get(&state.air.velocity) * mass);
    });
    each_cell!(env.grid, |cell| {
        let (air, mass, mut impulse) = (state.air.at(cell, &env.base), gain(cell, &passed), Vector::zero());
        for i in 0..D {
            impulse[i] = gain(cell, &momentum[i]);
        }
        let water_energy =
            (base.air.temperature(air.temperature(), state.composition(cell)) * capacity + at_zero) * mass;
        let volume = Gain { mass, momentum: impulse, energy: gain(cell, &energy) - water_energy, water_energy }
            .apply(cell, air, state);
        let [floor, inner] = floors(cell);
        let landed = cell.get(&passed) * (floor - inner);
        income.mass.add(-landed, cell.lanes());
        income.energy.add(cell.get(&energy) * (inner - floor), cell.lanes());
        let fallen = cell.get(&state.water.fallen) + landed;
        cell.set(&mut state.water.fallen, fallen);
        cell.set(&mut state.scalars[RAIN], cell.get(&rain) * volume);
    });
}

/// If any rain falls, how much is in each cell afterwards (kg/m³), and how much has left it (kg/m²). Collective.
fn descend<const D: usize>(
    env: &Environment<D>,
    state: &Prognostic<D>,
    (scheme, [content, dry, speed, _]): (&dyn MicrophysicsLoop, &mut [RunValues; 4]),
    step: f64,
) -> Option<(Field, Field)> {
    let (grid, mut remaining) = (&env.grid, step);
    let (mut rain, mut flux, mut passed) = (grid.work(), grid.work(), grid.work());
    for part in 0..MOST_PARTS {
        let mut fastest = Greatest::default();
        each_run!(*grid, share(Halo::Near; flux), |run| {
            each_cell!(in run, |cell| {
                let (density, water) = (cell.get(&env.base.density) + cell.get(&state.air.density), state.composition(cell));
                cell.set(content, if part == 0 { density * water.rain } else { cell.get(&rain) });
                cell.set(dry, density * water.dry());
            });
            scheme.fall_speeds(&content[..run.len()], &dry[..run.len()], &mut speed[..run.len()]);
            each_cell!(in run.again(), |cell| {
                let (content, speed) = (cell.get(&*content), cell.get(&*speed));
                fastest.add(speed * floors(cell)[0] * cell.inverse_volume(), cell.lanes());
                cell.set(&mut rain, content);
                cell.set(&mut flux, content * speed);
            });
        });
        let [fastest] = grid.world().max([fastest.get()]);
        if part == 0 && fastest <= 0.0 {
            return None;
        }
        let duration = remaining / (remaining * fastest / COURANT).ceil().max(1.0);
        each_cell!(*grid, |cell| {
            let content = cell.get(&rain) + gain(cell, &flux) * duration;
            let so_far = if part == 0 { V::zero() } else { cell.get(&passed) };
            cell.set(&mut rain, content);
            cell.set(&mut passed, so_far + cell.get(&flux) * duration);
        });
        remaining -= duration;
        if remaining <= 0.0 {
            break;
        }
    }
    Some((rain, passed))
}

/// What a cubic metre gains from a `flux` that leaves each cell straight down.
#[inline(always)]
fn gain<V: Real, const D: usize>(cell: Cell<V, D>, flux: &Field) -> V {
    let mut sum = V::zero();
    each_side!(cell, |side| {
        if side.is_in_column() || !cell.is_structured() {
            let up = side.area().up();
            sum += up.if_positive(side.if_inner(side.across(flux)), cell.get(flux)) * up;
        }
    });
    sum * cell.inverse_volume()
}

/// The level area through which rain leaves a cell, and the part of it that leads to other cells.
#[inline(always)]
fn floors<V: Real, const D: usize>(cell: Cell<V, D>) -> [V; 2] {
    let (mut all, mut inner) = (V::zero(), V::zero());
    each_side!(cell, |side| {
        if side.is_in_column() || !cell.is_structured() {
            let down = (-side.area().up()).max(V::zero());
            (all, inner) = (all + down, inner + side.if_inner(down));
        }
    });
    [all, inner]
}
