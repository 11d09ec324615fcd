//! What water does in a step, apart from being carried.
//!
//! The stages are given the last step's latent heating. That heat is taken back from the water as it is carried. Then
//! the rain falls, and the water finds its equilibrium at fixed density and energy. The pressure that this makes enters
//! the next solve.

mod gain;
mod rain;

use std::rc::Rc;

use gea_mesh::{FaceField, Field};
use gea_parallel::{Phase, Sum};
use gea_physics::microphysics::{MicrophysicsLoop, MoistCells};
use gea_physics::thermodynamics::MoistAir;
use gea_simd::{Greatest, Real};

pub use self::gain::add_vapour;
use super::Span;
use crate::budget::{Income, WaterBudget};
use crate::environment::Environment;
use crate::fv::{Cell, Position, RunValues, each_cell, each_run};
use crate::measures::{Measures, Range};
use crate::model::Model;
use crate::state::Prognostic;
use crate::water::{AIRBORNE, ENERGY, RAIN};

pub struct Moisture {
    scheme: Rc<dyn MicrophysicsLoop>,
    scratch: [RunValues; 4],
    /// Of the latest state.
    tally: Tally,
    /// The level area of all the ground (m²).
    ground_area: f64,
}

/// What has been brought to this rank's cells.
#[derive(Clone, Copy, Default)]
pub struct Supply {
    pub income: Income,
    /// (kg). Rain that reaches the ground still counts as there.
    pub water: Sum,
}

/// This rank's sums and extremes.
#[derive(Default)]
struct Tally {
    water: Sum,
    fallen: Sum,
    energy: Sum,
    /// The greatest -θ′ and θ′.
    cold: Greatest,
    warm: Greatest,
}

impl Moisture {
    /// If the air is moist. Collective.
    pub fn new<const D: usize>(env: &Environment<D>, model: &Model) -> Option<Self> {
        let (scheme, area) = (model.microphysics.clone()?, env.grid.all().map(super::ground_area).collect());
        let ([ground_area], []) = env.grid.world().totals([area], []);
        Some(Self {
            scheme,
            scratch: std::array::from_fn(|_| env.grid.run_values()),
            tally: Tally::default(),
            ground_area,
        })
    }

    /// Takes half of a `step`'s estimated heat back, from the air as it was `earlier` than its end, when the mass `flux`
    /// had yet to move it.
    ///
    /// The air has moved that heat for half the step, so one half of the debt is carried with the water and the other is
    /// not. Were it all carried, the estimate would grow in a wind. The second half must come before any implicit mixing,
    /// which keeps a steady state only if it is given the whole.
    pub fn take_back<const D: usize>(
        &self,
        env: &Environment<D>,
        Prognostic { air, water, scalars, flux: own, .. }: &mut Prognostic<D>,
        flux: Option<&FaceField>,
        [step, earlier]: [f64; 2],
    ) {
        let (_phase, energy, flux) = (env.grid.phase(Phase::Sources), &mut scalars[ENERGY], flux.unwrap_or(own));
        each_cell!(env.grid, |cell| {
            let density = cell.get(&env.base.density)
                + cell.get(&air.density)
                + cell.outflow(flux) * cell.inverse_volume() * earlier;
            let owing = cell.get(&*energy) - cell.get(&water.heating) * (step / 2.0) / density;
            cell.set(energy, owing);
        });
    }

    /// Ends a `step` in which the water has been carried. Collective.
    pub fn advance<const D: usize>(
        &mut self,
        env: &Environment<D>,
        state: &mut Prognostic<D>,
        step: Span,
        supply: &mut Supply,
    ) {
        let _phase = env.grid.phase(Phase::Sources);
        if state.water.has_rain() {
            rain::fall(env, state, (&*self.scheme, &mut self.scratch), step.length, &mut supply.income);
        }
        self.adjust(env, state, step, &mut supply.income.energy);
    }

    /// Takes the heat that the stages had been given out of the `supply` (J).
    fn adjust<const D: usize>(
        &mut self,
        env: &Environment<D>,
        state: &mut Prognostic<D>,
        span: Span,
        supply: &mut Sum,
    ) {
        // The second half of the debt; see `take_back`.
        let (step, late) = (span.length, if span.is_stiff { 0.0 } else { span.length / 2.0 });
        let Some(base) = &env.water else { return };
        let Prognostic { air, scalars, water, .. } = state;
        let [airborne, energy, others @ ..] = &mut scalars[..] else { unreachable!() };
        let ([density, temperature, released, no_rain], has_rain) = (&mut self.scratch, water.has_rain());
        each_run!(env.grid, |run| {
            each_cell!(in run, |cell| {
                let (air, heating) = (air.at(cell, &env.base), cell.get(&water.heating));
                let owing = cell.get(&*energy) - heating * late / air.density();
                supply.add(heating * cell.volume() * -step, cell.lanes());
                cell.set(density, air.density());
                cell.set(temperature, air.temperature());
                cell.set(energy, owing);
            });
            let len = run.len();
            let cells = MoistCells {
                density: &density[..len],
                density_temperature: &temperature[..len],
                airborne: run.values_mut(airborne),
                cloud: run.values_mut(&mut water.cloud),
                rain: if has_rain { run.values_mut(&mut others[0]) } else { &mut no_rain[..len] },
                energy: run.values_mut(energy),
            };
            self.scheme.advance(&base.air, cells, step, &mut released[..len]);
            each_cell!(in run.again(), |cell| {
                let heat = cell.get(&*released);
                let enthalpy = cell.get(&air.enthalpy) + heat * env.gas.gamma;
                let heating = cell.get(&water.heating) + heat * cell.get(&*density) * step.recip();
                cell.set(&mut air.enthalpy, enthalpy);
                cell.set(&mut water.heating, heating);
            });
        });
    }

    /// Takes the sums of a state, and finds the true θ′ less θ_ρ′, and what latent heat takes from N² if that is used.
    pub fn derive<const D: usize>(
        &mut self,
        env: &Environment<D>,
        state: &Prognostic<D>,
        shift: &mut Field,
        latent: &mut Field,
    ) {
        let Some(base) = &env.water else { return };
        let (_phase, mut tally) = (env.grid.phase(Phase::Sources), Tally::default());
        each_cell!(env.grid, |cell| {
            let (air, water, lanes) = (state.air.at(cell, &env.base), state.composition(cell), cell.lanes());
            let (mass, airborne) = (air.density() * cell.volume(), cell.get(&state.scalars[AIRBORNE]));
            let (of_density, theta) = base.theta_perturbations(cell, &env.base, air, water);
            tally.water.add((airborne + water.rain) * mass, lanes);
            tally.energy.add((airborne * base.air.vapour_energy + cell.get(&state.scalars[ENERGY])) * mass, lanes);
            if state.water.has_rain() {
                tally.fallen.add(cell.get(&state.water.fallen), lanes);
            }
            tally.cold.add(-theta, lanes);
            tally.warm.add(theta, lanes);
            if latent.is_used() {
                let saturated = base.air.latent_stratification(air.temperature(), water);
                cell.set(latent, water.cloud.if_positive(saturated, V::zero()));
            }
            cell.set(shift, theta - of_density);
        });
        self.tally = tally;
    }

    /// At time zero. Collective.
    pub fn first_budget<const D: usize>(&self, env: &Environment<D>, state: &Prognostic<D>) -> WaterBudget {
        let gas_energy = env.grid.all().map(|cell| {
            let air = state.air.at(cell, &env.base);
            (air.background_density * air.background_energy() + air.energy_perturbation()) * cell.volume()
        });
        let ([initial, initial_energy, initial_gas_energy], []) =
            env.grid.world().totals([self.tally.water, self.tally.energy, gas_energy.collect()], []);
        WaterBudget { initial, initial_energy, initial_gas_energy, ..WaterBudget::default() }
    }

    /// The measures of moist air, from those of the `gas` that the dynamics move. Collective.
    pub fn complete<const D: usize>(&self, env: &Environment<D>, budget: &mut WaterBudget, gas: Measures) -> Measures {
        let Tally { water, fallen, energy, cold, warm } = &self.tally;
        let sums = [*water, *fallen, *energy, std::mem::take(&mut budget.pending)];
        let ([water, fallen, energy, supplied], [cold, warm]) = env.grid.world().totals(sums, [cold.get(), warm.get()]);
        budget.supplied += supplied;
        Measures {
            theta_perturbation: Range { min: 0.0 - cold, max: warm },
            energy: gas.energy + energy,
            energy_drift: budget.energy_drift(gas.energy_drift, energy),
            water_drift: Some(budget.drift(water + fallen)),
            rain: Some(fallen / self.ground_area.max(f64::MIN_POSITIVE) + 0.0),
            ..gas
        }
    }
}

impl Supply {
    /// Counts what [`add_vapour`] has brought to a cell.
    #[inline(always)]
    pub fn add_vapour<V: Real, const D: usize>(&mut self, cell: Cell<V, D>, (mass, energy): (V, V)) {
        self.income.mass.add(mass * cell.volume(), cell.lanes());
        self.income.energy.add(energy * cell.volume(), cell.lanes());
        self.water.add(mass * cell.volume(), cell.lanes());
    }

    /// Counts an `amount` (times kg) of the water's scalar at `index`, which has taken the place of as much air.
    #[inline(always)]
    pub fn add_scalar<V: Real>(&mut self, air: &MoistAir, index: usize, amount: V, lanes: usize) {
        if index != ENERGY {
            self.water.add(amount, lanes);
        }
        if index != RAIN {
            self.income.energy.add(amount * if index == AIRBORNE { air.vapour_energy } else { 1.0 }, lanes);
        }
    }
}
