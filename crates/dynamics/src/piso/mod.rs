//! `piso`: the three-step splitting of Girfoglio, Quaini and Rozza (2023), first order in time.
//!
//! 1. An intermediate density from the old mass flux, and an implicit momentum predictor.
//! 2. The implicit enthalpy equation, then the temperature, and the density at the old pressure.
//! 3. The pressure equation, with ψ = 1/RT as the compressibility, then flux, velocity and density.

mod correction;
mod implicit;

use gea_input::Result;
use gea_mesh::Field;
use gea_parallel::Phase;
use gea_physics::settings::PisoSettings;
use gea_physics::variable::prognostic;
use gea_physics::{BoundaryRule, Variable, defaults};

use self::correction::Intermediate;
use self::implicit::{Implicit, Iterates, LeftSide};
use crate::budget::Totals;
use crate::environment::Environment;
use crate::fv::{Position, each_cell};
use crate::linear::{Equation, Guess, Medium, PressureSolver, Setting};
use crate::model::Model;
use crate::scheme::{Advanced, Interval, TimeScheme};
use crate::state::{Prognostic, Stateful, table};
use crate::terms::{Span, Terms};

const FLUX_W: Variable = prognostic("flux_w", "m s-1", "w of the mass flux", None, (BoundaryRule::Unused, 1));
const EARLIER_RATE: Variable = prognostic(
    "earlier_pressure_rate",
    "Pa s-1",
    "∂p/∂t over the step before the last",
    None,
    (BoundaryRule::Unused, 0),
);
const KINETIC_RATE: Variable =
    prognostic("kinetic_energy_rate", "m2 s-3", "∂K/∂t over the last step", None, (BoundaryRule::Unused, 0));

pub struct Piso<const D: usize> {
    correctors: usize,
    implicit: Implicit<D>,
    intermediate: Intermediate<D>,
    solver: PressureSolver<D>,
    /// Used if it stands in for the ∂K/∂t of the predictor.
    kinetic_rate: Field,
    earlier_rate: Field,
}

impl<const D: usize> Stateful for Piso<D> {
    table! { self:
        [FLUX_W] => self.implicit.flux_w,
        [EARLIER_RATE] => self.earlier_rate,
        [KINETIC_RATE] => self.kinetic_rate,
    }
}

impl<const D: usize> TimeScheme<D> for Piso<D> {
    fn advance(&mut self, step: Interval<D>, state: &mut Prognostic<D>, terms: &mut Terms<D>) -> Result<Advanced> {
        let env = step.env;
        terms.begin_step(step, state)?;

        // 1 and 2. The momentum predictor and the enthalpy; then T, and ρ = ψpⁿ.
        terms.curvature.update(env, (&state.air.density, &state.air.velocity), &mut state.pressure);
        let (iterates, mut supply) = self.implicit.solve(step, state, terms)?;
        self.intermediate.find(step, state, terms, &iterates, &self.kinetic_rate);
        terms.openings.radiate(step, state, &self.intermediate.density);

        // 3. The pressure; then the flux, velocity and density.
        let iterations = self.solve_pressure(step, state, terms, &iterates)?;
        let memory = (&mut self.implicit.flux_w, &mut self.kinetic_rate);
        self.intermediate.correct(step, &self.solver, terms, state, memory);

        supply += terms.openings.follow_faces(env, state).unwrap_or_default();
        supply +=
            terms.openings.supply(env, step.length, |side| Totals { mass: side.outward(&state.flux), energy: 0.0 });
        terms.end_step(
            env,
            state,
            None,
            Span { start: step.time, length: step.length, is_stiff: iterates.plan.is_stiff },
        );
        Ok(Advanced { iterations, supply })
    }
}

impl<const D: usize> Piso<D> {
    /// ψ δp/Δt - ∇·((ρ/A) ∇δp) = -(ρ - ρⁿ)/Δt - ∇·φ, with φ the flux at the old pressure. The unknown is δp/Δt.
    fn solve_pressure(
        &mut self,
        step: Interval<D>,
        state: &mut Prognostic<D>,
        terms: &Terms<D>,
        iterates: &Iterates<D>,
    ) -> Result<u32> {
        let (env, mut iterations) = (step.env, 0);
        self.guess_pressure(env, &mut state.pressure_rate);
        for corrector in 0..self.correctors {
            if corrector > 0 {
                let left = LeftSide { env, state, mixing: &terms.mixing, plan: iterates.plan };
                self.intermediate.repredict(step, left, terms, iterates);
            }
            let b = self.intermediate.imbalance(step, state, terms);
            let equation = Equation {
                tau: step.length,
                leak: terms.openings.leak_rate * step.length * env.gas.inverse_gamma,
                compressibility: &self.intermediate.compressibility,
                mobility: self.intermediate.mobility.as_ref(),
            };
            let solved = self.solver.solve(
                equation,
                b,
                (&mut state.pressure_rate, Guess::Given),
                terms.openings.pressure_halo(),
            );
            iterations += solved.inspect_err(|_| self.intermediate.expose(env, &mut state.air))?;
        }
        Ok(iterations)
    }

    /// Extrapolates ∂p/∂t from the last two steps, as the solve's first guess.
    fn guess_pressure(&mut self, env: &Environment<D>, latest: &mut Field) {
        let _phase = env.grid.phase(Phase::Pressure);
        each_cell!(env.grid, |cell| {
            let (rate, earlier) = (cell.get(&*latest), cell.get(&self.earlier_rate));
            cell.set(latest, rate + rate - earlier);
            cell.set(&mut self.earlier_rate, rate);
        });
    }

    /// Collective.
    pub fn new(env: &Environment<D>, model: &Model, settings: PisoSettings, setting: Setting<D>) -> Result<Self> {
        let compressibility = |z| (env.gas.gas_constant * model.background.at(z).temperature).recip();
        let medium = Medium { compressibility: &compressibility, mobility: &|_| 1.0 };
        let tolerance = model.case.numerics.pressure_tolerance.unwrap_or(defaults::PISO.pressure_tolerance);
        Ok(Self {
            correctors: settings.correctors,
            implicit: Implicit::new(&env.grid, model, settings.momentum_predictor),
            intermediate: Intermediate::new(&env.grid, model, settings),
            solver: PressureSolver::new(setting, medium, tolerance)?,
            kinetic_rate: env.grid.field_if(settings.kinetic_energy_tendency && !settings.momentum_predictor),
            earlier_rate: env.grid.field(),
        })
    }
}
