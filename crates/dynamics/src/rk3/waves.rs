//! The first half of the waves, which is explicit: (1 + Δt L/2) Xⁿ.

use gea_mesh::{Field, Halo};
use gea_parallel::Phase;
use gea_simd::Real;

use super::fine_force::FineForce;
use super::limiter;
use super::stage::{Advected, Stage, compressed};
use super::step::Step;
use super::theta::Theta;
use crate::fv::{KnownFaces, Position, each_cell, each_run};
use crate::state::Prognostic;
use crate::terms::Terms;

/// What the flux qⁿ does to the air at time n.
pub struct Lifted {
    /// What it would add to χ in a step, by moving the air up its own stratification.
    pub lift: Field,
    /// The change of pressure in half a step, -γp Δt ∇·qⁿ / 2ρ̄θ̄.
    compression: Field,
    /// χ after half a step of upwind advection, for the limiter if there is one.
    pub upwind: Field,
}

/// Lifts and compresses the air, and sets the ρ′ on which gravity acts to that of half the lift.
pub fn lift<const D: usize>(step: Step<D>, state: &Prognostic<D>, theta: &mut Theta<D>, buoyant: &mut Field) -> Lifted {
    let (grid, base) = (&step.env.grid, &step.env.base);
    let _phase = grid.phase(Phase::Advection);
    let (mut lift, mut compression, mut upwind) = (grid.work(), grid.work(), grid.work_if(theta.limiter.is_some()));
    each_cell!(*grid, share(Halo::Near; *buoyant, upwind, theta.slope), |cell| {
        let (response, pressure) = (cell.get(&theta.inverse_capacity) * step.length, cell.get(&state.pressure));
        let expansion = cell.outflow(&state.flux) * response;
        let whole_pressure = base.air(cell).background_pressure() + pressure;
        if theta.limiter.is_some() {
            cell.set(&mut upwind, limiter::upwind_half_step(cell, &theta.field, &state.flux, response));
        }
        let lifting = theta.find_lift(cell, &state.flux, response);
        let density = base.density_perturbation(cell, cell.get(&theta.field) + lifting * 0.5, pressure);
        cell.set(&mut lift, lifting);
        cell.set(&mut compression, whole_pressure * expansion * (-0.5 * base.gas.gamma));
        cell.set(buoyant, density);
    });
    Lifted { lift, compression, upwind }
}

/// Lets the `force` of pressure and gravity act. So do diffusion and the sources, unless they are implicit.
pub fn accelerate<const D: usize>(
    step: Step<D>,
    state: &Prognostic<D>,
    terms: &mut Terms<D>,
    (theta, lifted): (&Theta<D>, &mut Lifted),
    force: &FineForce<D>,
) -> Stage<D> {
    let (env, half) = (step.env, step.length / 2.0);
    let (_phase, mut start) = (env.grid.phase(Phase::Momentum), Stage::work(&env.grid));
    let mut known = KnownFaces::default();
    let compression = std::mem::replace(&mut lifted.compression, Field::empty());
    each_run!(env.grid, share(Halo::Wide; start.velocity, start.inverse_theta, start.pressure => Next), |run| {
        if !step.is_stiff {
            terms.diffusion.fill(run, known.pass(run), &terms.mixing, &state.air);
            terms.sources.evaluate(run, env, &state.air, step.time);
        }
        each_cell!(in run, |cell| {
            let (air, mut force, mut heat) = (state.air.at(cell, &env.base), force.on_cell(cell), V::zero());
            if !step.is_stiff {
                let tendency = terms.tendency(cell, env, &state.air);
                (force, heat) = (force + tendency.force, tendency.heat * half);
            }
            let (per_heat, inverse_theta) = ((air.density() * air.temperature()).recip(), cell.get(&theta.field));
            let heating = env.base.whole(inverse_theta) * heat * per_heat * env.gas.inverse_cp;
            let values = Advected {
                velocity: cell.get(&state.air.velocity) + force * (per_heat * air.temperature() * half),
                inverse_theta: inverse_theta + cell.get(&lifted.lift) * 0.5 - heating,
                pressure: compressed(cell, env, state, cell.get(&compression) + env.gas.pressure_of_heat(heat)),
            };
            start.set(cell, values);
        });
        start.mirror(env.boundaries.ending(run));
    });
    start.close(env, &terms.openings, state);
    start
}
