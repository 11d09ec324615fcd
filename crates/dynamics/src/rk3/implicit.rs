//! Diffusion, drag and the sources in a step that is too long for them to be explicit.
//!
//! It is the second-order Rosenbrock method of Verwer et al. (1999). With f every tendency, advection and
//! pressure included, J the vertical diffusion and the drag, and M = (1 - γΔt J)⁻¹,
//!
//! k₁ = M f(Xⁿ),   k₂ = k₁ + M (f(Xⁿ + Δt k₁/2) - k₁),   Xⁿ⁺¹ = Xⁿ + Δt k₂.
//!
//! A steady state stays steady at any step. Nothing rings or overshoots, even where the true Jacobian is several
//! times J, as it is for a viscosity that grows with the shear.

use gea_mesh::{Field, Halo};
use gea_parallel::Phase;
use gea_simd::{Real, Vector};

use super::prediction::{LastStage, Prediction};
use super::stage::{Advected, Middle, compressed};
use super::step::Step;
use crate::environment::Environment;
use crate::fv::{Cell, KnownFaces, Position, each_cell, each_run};
use crate::state::{AirFields, Increments, Prognostic};
use crate::terms::Terms;

/// γ.
const WEIGHT: f64 = 1.0 + std::f64::consts::FRAC_1_SQRT_2;
/// The same for drag, whose coefficient is held. This weight makes a decay by the square of the wind third order.
const DRAG_WEIGHT: f64 = 1.5;

/// Adds the tendencies of time n to the `middle` of the step, which has had all the others. `old` is χ at time n.
pub fn mix_to_middle<const D: usize>(
    step: Step<D>,
    (state, old): (&Prognostic<D>, &Field),
    terms: &mut Terms<D>,
    middle: &mut Middle<D>,
) {
    let (env, half) = (step.env, step.length / 2.0);
    let (_phase, mut increments) = (env.grid.phase(Phase::Implicit), Increments::work(&env.grid));
    let mut known = KnownFaces::default();
    each_run!(env.grid, |run| {
        terms.diffusion.fill(run, known.pass(run), &terms.mixing, &state.air);
        terms.sources.evaluate(run, env, &state.air, step.time);
        each_cell!(in run, |cell| {
            let (air, tendency) = (state.air.at(cell, &env.base), terms.tendency(cell, env, &state.air));
            let velocity = cell.get(&middle.air.velocity) - cell.get(&state.air.velocity);
            let warming = (cell.get(old) - cell.get(&middle.inverse_theta)) / env.base.whole(cell.get(old)) * air.temperature();
            let heat = (warming - mismatch(cell, env, state)) * air.density() + tendency.heat * (half * env.gas.inverse_cp);
            let impulse = velocity * air.density() + tendency.force * half;
            increments.set(cell, impulse * cell.volume(), heat * cell.volume());
        });
    });
    terms.add_water_heat(env, state, half, &mut increments);
    damp(step, terms, &state.air, &mut increments);
    each_cell!(
        env.grid,
        share(Halo::Wide; middle.air.velocity, middle.inverse_theta, middle.air.density => Next, middle.air.enthalpy => Next, middle.pressure => Next),
        |cell| {
            let (air, (velocity, warming), pressure) = (state.air.at(cell, &env.base), increments.at(cell), cell.get(&state.pressure));
            let warming = warming + mismatch(cell, env, state);
            let inverse_theta = cell.get(old) - env.base.whole(cell.get(old)) * warming / air.temperature();
            let heating = (cell.get(&middle.inverse_theta) - inverse_theta) / env.base.whole(inverse_theta);
            let compression = cell.get(&middle.pressure) - pressure + env.gas.bulk_modulus(heating * (air.background_pressure() + pressure));
            let (velocity, pressure) = (cell.get(&state.air.velocity) + velocity, compressed(cell, env, state, compression));
            middle.set(cell, step, state, Advected { velocity, inverse_theta, pressure });
        }
    );
    env.boundaries.all(|ghosts| middle.mirror(ghosts));
}

/// Adds the tendencies of the middle to the `prediction`, which has had all the others. The first half's pressure and
/// gravity stand in for the second's. `old` is χ at time n.
pub fn mix_to_end<const D: usize>(
    stage: LastStage<D>,
    old: &Field,
    terms: &mut Terms<D>,
    prediction: &mut Prediction<D>,
    buoyant: &mut Field,
) {
    let (LastStage { step, state, middle, .. }, env, predicted) = (stage, stage.step.env, &mut prediction.air);
    let (_phase, mut increments) = (env.grid.phase(Phase::Implicit), Increments::work(&env.grid));
    let mut known = KnownFaces::default();
    each_run!(env.grid, |run| {
        terms.diffusion.fill(run, known.pass(run), &terms.mixing, &middle.air);
        terms.sources.evaluate(run, env, &middle.air, step.time + step.length / 2.0);
        terms.sources.add_power(run, &middle.air, step.length, &mut prediction.supply.energy);
        each_cell!(in run, |cell| {
            let (tendency, velocity) = (terms.tendency(cell, env, &middle.air), cell.get(&state.air.velocity));
            let density = cell.get(&env.base.density) + cell.get(&*buoyant);
            let impulse = (cell.get(&predicted.velocity) - velocity) * density + tendency.force * step.length
                - first_impulse(cell, stage);
            let heat = heat_since_first(cell, stage, old, &predicted.inverse_theta) + tendency.heat * step.length;
            let energy = cell.get(&predicted.energy) + tendency.work * step.length;
            increments.set(cell, impulse * cell.volume(), heat * cell.volume() * env.gas.cp.recip());
            cell.set(&mut predicted.energy, energy);
        });
    });
    terms.add_water_heat(env, state, step.length, &mut increments);
    damp(step, terms, &middle.air, &mut increments);
    let (walls, accounts) =
        ((env, &terms.mixing, &terms.sources.surface), (&mut predicted.energy, &mut prediction.supply.energy));
    terms.vertical.settle_with_walls(walls, (&increments, WEIGHT * step.length), &middle.air.velocity, accounts);
    terms.vertical.share(&mut increments.velocity);
    each_cell!(env.grid, share(Halo::Wide; predicted.velocity => Second, predicted.inverse_theta => Second, predicted.mobility => Next, *buoyant => Next), |cell| {
        let (density, (velocity, warming)) = (middle.air.at(cell, &env.base).density(), increments.at(cell));
        let heat = warming * density * env.gas.cp - heat_since_first(cell, stage, old, &predicted.inverse_theta);
        let work = terms.vertical.work(cell, &increments.velocity, &middle.air.velocity);
        let inverse_theta = cell.get(&predicted.inverse_theta) - heat * middle.cooling_per_joule(cell, env);
        let energy = cell.get(&predicted.energy) + heat + work * (WEIGHT * step.length);
        let impulse = velocity * density + first_impulse(cell, stage);
        cell.set(buoyant, predicted.set(cell, (env, state), impulse, (inverse_theta, cell.get(stage.lift))));
        cell.set(&mut predicted.energy, energy);
    });
    env.boundaries.all(|ghosts| predicted.mirror(ghosts));
}

/// Applies M to the `increments`, from impulse (kg m/s) and heat over cp (kg K) to velocity and temperature.
fn damp<const D: usize>(step: Step<D>, terms: &mut Terms<D>, air: &AirFields<D>, increments: &mut Increments<D>) {
    terms.diffuse_columns(step.env, air, [WEIGHT * step.length, DRAG_WEIGHT * step.length], increments);
}

/// δ/2γ, where δ is the warmth of the compression that a loose solve has left. Were δ to diffuse, it would become
/// buoyancy, and in thin layers leave more for the next solve. (Δt/2) MJδ = (M - 1) δ/2γ takes that back.
#[inline(always)]
fn mismatch<V: Real, const D: usize>(cell: Cell<V, D>, env: &Environment<D>, state: &Prognostic<D>) -> V {
    let air = state.air.at(cell, &env.base);
    (air.pressure_perturbation() - cell.get(&state.pressure)) / air.density() * (air.gas.inverse_cp * 0.5 / WEIGHT)
}

/// ρ Δt k₁, less the second half of pressure and gravity.
#[inline(always)]
fn first_impulse<V: Real, const D: usize>(cell: Cell<V, D>, stage: LastStage<D>) -> Vector<V, D> {
    let (middle, step) = (&stage.middle.air, stage.step);
    let change = cell.get(&middle.velocity) - cell.get(&stage.state.air.velocity);
    change * (middle.at(cell, &step.env.base).density() * 2.0) - stage.force.on_cell(cell) * (step.length / 2.0)
}

/// The heat (J/m³) that would bring χ from where Δt k₁ leads to the `predicted` one.
#[inline(always)]
fn heat_since_first<V: Real, const D: usize>(
    cell: Cell<V, D>,
    stage: LastStage<D>,
    old: &Field,
    predicted: &Field,
) -> V {
    let (old, middle) = (cell.get(old), cell.get(&stage.middle.inverse_theta));
    ((middle - old) * 2.0 - (cell.get(predicted) - old)) / stage.middle.cooling_per_joule(cell, stage.step.env)
}
