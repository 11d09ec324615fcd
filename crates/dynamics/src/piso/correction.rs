//! The air between steps 2 and 3 of `piso`, and what the change of pressure does to it.

use gea_mesh::{CellTable, Field, Halo};
use gea_parallel::Phase;
use gea_physics::settings::PisoSettings;
use gea_physics::thermodynamics::Air;
use gea_simd::{Real, Vector};

use super::implicit::{Iterates, LeftSide};
use crate::environment::Environment;
use crate::force::Force;
use crate::fv::{Cell, Grid, Position, Side, each_cell, each_side};
use crate::linear::PressureSolver;
use crate::model::Model;
use crate::scheme::Interval;
use crate::state::{AirFields, Prognostic};
use crate::terms::Terms;

pub struct Intermediate<const D: usize> {
    keeps_kinetic_tendency: bool,
    /// After step 2: h′, ρ′ and ψ.
    enthalpy: Field,
    pub density: Field,
    pub compressibility: Field,
    /// The ρ′ on which gravity then acts: a step further on, by its trend and by the last step's ∂p/∂t. The old flux
    /// has moved the air, and this makes up for that lag, which in a wind would let gravity waves grow.
    buoyant: Field,
    /// ρ/(A Δt), where A is the diagonal of the momentum equation, unless it is 1.
    pub mobility: Option<Field>,
    /// ρH/A, the momentum without pressure and gravity, over the background's density. Were the momentum itself
    /// interpolated, short waves of sound would grow in thick layers.
    predicted: [Field; D],
    background_volume: CellTable,
    /// Their force at time n; on a skewed mesh only.
    cell_force: [Field; D],
}

impl<const D: usize> Intermediate<D> {
    pub fn new(grid: &Grid<D>, model: &Model, settings: PisoSettings) -> Self {
        // A needs its viscous part to be stable whenever it advances the velocity in place of a solve. Otherwise
        // inertia alone, as the paper writes it, is the more accurate: viscosity hardly resists a smooth correction.
        let viscous_diagonal = !settings.momentum_predictor || settings.correctors > 1;
        Self {
            keeps_kinetic_tendency: settings.kinetic_energy_tendency,
            enthalpy: grid.field(),
            density: grid.field(),
            buoyant: grid.field(),
            compressibility: grid.field(),
            mobility: viscous_diagonal.then(|| grid.field()),
            predicted: grid.vector_field(),
            background_volume: grid.cell.height.map(|z| model.background.at(z).density.recip()),
            cell_force: grid.vector_field_if(grid.skewed),
        }
    }

    /// The rest of step 2: makes the last sweep, takes ∂K/∂t out of the change of h + K, and finds the density. If
    /// `kinetic_rate` is used, it stands in for the predictor's. Collective.
    pub fn find(
        &mut self,
        step: Interval<D>,
        state: &Prognostic<D>,
        terms: &Terms<D>,
        iterates: &Iterates<D>,
        kinetic_rate: &Field,
    ) {
        let (env, step) = (step.env, step.length);
        let (_phase, left) =
            (env.grid.phase(Phase::Energy), LeftSide { env, state, mixing: &terms.mixing, plan: iterates.plan });
        let force = terms.curvature.force(env.gas.gravity, &state.pressure, &state.air.density);
        each_cell!(env.grid, share(Halo::Near; self.predicted, self.buoyant, self.mobility, self.cell_force), |cell| {
            let (old, (velocity_change, enthalpy_change)) = (state.air.at(cell, &env.base), left.relaxed(cell, iterates));
            let (velocity, force) = (cell.get(&state.air.velocity) + velocity_change, force.on_cell(cell));
            let kinetic_change = match kinetic_rate.is_used() {
                true => cell.get(kinetic_rate) * step,
                false if self.keeps_kinetic_tendency => velocity.kinetic() - old.kinetic,
                false => V::zero(),
            };
            let enthalpy_perturbation = old.enthalpy_perturbation + enthalpy_change - kinetic_change;
            let air = Air { enthalpy_perturbation, ..old }.with_pressure(cell.get(&state.pressure));
            let mut response = V::splat(step);
            if let Some(mobility) = &mut self.mobility {
                response = air.density() * cell.volume() / left.diagonal(cell);
                cell.set(mobility, response * step.recip());
            }
            let (leak, compressibility) = (terms.openings.admittance_of(cell) * step, air.compressibility());
            let compression = cell.get(&state.pressure_rate) * compressibility * step;
            let predicted = velocity + (velocity * air.density_perturbation - force * response) * cell.get(&self.background_volume);
            cell.set(&mut self.enthalpy, enthalpy_perturbation);
            cell.set(&mut self.density, air.density_perturbation);
            cell.set(&mut self.compressibility, compressibility + leak);
            cell.set(&mut self.buoyant, air.density_perturbation * 2.0 - old.density_perturbation + compression);
            cell.set(&mut self.predicted, predicted);
            if cell.is_skewed() {
                cell.set(&mut self.cell_force, force);
            }
        });
        terms.openings.extend(env, self.mobility.as_mut_slice());
        terms.openings.extend(env, &mut self.predicted);
    }

    /// Evaluates H again with the corrected velocity, for the next corrector. Collective.
    pub fn repredict(&mut self, step: Interval<D>, left: LeftSide<D>, terms: &Terms<D>, iterates: &Iterates<D>) {
        let (env, state, gravity) = (step.env, left.state, step.env.gas.gravity);
        let (_phase, mut change) = (env.grid.phase(Phase::Momentum), env.grid.work_vector());
        let force = terms.curvature.force(gravity, &state.pressure, &self.buoyant);
        each_cell!(env.grid, share(Halo::Near; change), |cell| {
            let velocity = self.corrected_velocity(cell, step, force, &state.pressure_rate);
            cell.set(&mut change, velocity - cell.get(&state.air.velocity));
        });
        env.boundaries.velocity(Halo::Near, &mut change);
        let old_force = terms.curvature.force(gravity, &state.pressure, &state.air.density);
        each_cell!(env.grid, share(Halo::Near; self.predicted), |cell| {
            let velocity = cell.get(&state.air.velocity) + left.revisited(cell, iterates, &change);
            let excess = velocity * cell.get(&self.density) - old_force.on_cell(cell) * self.response(cell, step.length);
            cell.set(&mut self.predicted, velocity + excess * cell.get(&self.background_volume));
        });
        terms.openings.extend(env, &mut self.predicted);
    }

    /// The right side of the pressure equation: the mass that continuity would leave unaccounted for, were the
    /// pressure not to change.
    pub fn imbalance(&self, step: Interval<D>, state: &Prognostic<D>, terms: &Terms<D>) -> Field {
        let (env, rate, mut right_side) = (step.env, step.length.recip(), step.env.grid.work());
        let (_phase, force) =
            (env.grid.phase(Phase::Correction), terms.curvature.force(env.gas.gravity, &state.pressure, &self.buoyant));
        each_cell!(env.grid, |cell| {
            let mut gain = (cell.get(&state.air.density) - cell.get(&self.density)) * cell.volume() * rate;
            each_side!(cell, |side| gain -=
                self.flux(side, step, terms, &state.pressure, force.on_side(side, &self.cell_force)));
            cell.set(&mut right_side, gain * (rate * rate));
        });
        right_side
    }

    /// Brings the flux and the air to the end of the step, with the w of that flux and, if it is used, ∂K/∂t. The
    /// density comes from the flux, so mass is conserved to round-off. It is ψp to within the residual of the solve.
    pub fn correct(
        &self,
        step: Interval<D>,
        solver: &PressureSolver<D>,
        terms: &Terms<D>,
        Prognostic { air, pressure, pressure_rate, flux, .. }: &mut Prognostic<D>,
        (flux_w, kinetic_rate): (&mut Field, &mut Field),
    ) {
        let (env, length, pressure, rate) = (step.env, step.length, &*pressure, &*pressure_rate);
        let (_phase, force) =
            (env.grid.phase(Phase::Correction), terms.curvature.force(env.gas.gravity, pressure, &self.buoyant));
        each_cell!(env.grid, share(Halo::Wide; air.density, air.velocity, air.enthalpy, *flux_w), |cell| {
            let (velocity, mut outflow, mut upflow) = (self.corrected_velocity(cell, step, force, rate), V::zero(), V::zero());
            each_side!(cell => flux, |side| {
                let force = force.on_side(side, &self.cell_force) - solver.flux(side, rate) * length;
                let leak = terms.openings.admittance(side) * cell.get(rate) * length;
                let flux = self.flux(side, step, terms, pressure, force) + leak;
                outflow += flux;
                if side.rise().is_some() {
                    upflow += flux * (side.height() - cell.height());
                }
                side.turned(flux)
            });
            if kinetic_rate.is_used() {
                cell.set(kinetic_rate, (velocity.kinetic() - cell.get(&air.velocity).kinetic()) * length.recip());
            }
            let new = Air {
                density_perturbation: cell.get(&air.density) - outflow * cell.inverse_volume() * length,
                enthalpy_perturbation: cell.get(&self.enthalpy),
                kinetic: velocity.kinetic(),
                ..env.base.air(cell)
            };
            cell.set(flux_w, upflow * cell.inverse_volume() / new.background_density);
            air.set(cell, new, velocity);
        });
    }

    /// Puts the temperature of step 2 into `air`, where a report on a failed solve can find what is wrong with it.
    pub fn expose(&self, env: &Environment<D>, air: &mut AirFields<D>) {
        for cell in env.grid.all() {
            cell.set(&mut air.enthalpy, cell.get(&self.enthalpy) + cell.get(&air.velocity).kinetic());
        }
    }

    /// φ = (ρH/A)_f·S + (ρ/A)_f × `force`.
    #[inline(always)]
    fn flux<V: Real>(&self, side: Side<V, D>, step: Interval<D>, terms: &Terms<D>, pressure: &Field, force: V) -> V {
        let push = match &self.mobility {
            Some(mobility) => force * side.mean(mobility),
            None => force,
        };
        side.flux(&self.predicted) * side.get(&step.env.base.face_density)
            + push * step.length
            + terms.openings.outflow(side, side.cell.get(pressure))
    }

    /// ρ/A.
    #[inline(always)]
    fn response<V: Real>(&self, cell: Cell<V, D>, step: f64) -> V {
        match &self.mobility {
            Some(mobility) => cell.get(mobility) * step,
            None => V::splat(step),
        }
    }

    /// u = (ρH/A + (ρ/A) (`force` - Δt ∇`rate`)) / ρ, where the rate is that of the pressure. It is formed as a small
    /// change, since ρ/ρ would be rounded the same way in every step.
    #[inline(always)]
    fn corrected_velocity<V: Real>(
        &self,
        cell: Cell<V, D>,
        step: Interval<D>,
        force: Force,
        rate: &Field,
    ) -> Vector<V, D> {
        let (force, base) =
            (force.on_cell(cell) - cell.pressure_gradient(rate) * step.length, cell.get(&step.env.base.density));
        let (predicted, density) = (cell.get(&self.predicted), cell.get(&self.density));
        predicted + (force * self.response(cell, step.length) - predicted * density) * (base + density).recip()
    }
}
