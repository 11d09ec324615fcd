//! A tendency of one field: as given, or that which brings its level means back to a profile.

use gea_input::Result;
use gea_physics::forcing::{Nudging, Quantity};
use gea_simd::{Real, Scalar};

use super::levels::Levels;
use super::{Target, add};
use crate::environment::Environment;
use crate::fv::{Cell, Position, RunValues, RunView, each_cell, each_run};
use crate::model::Model;
use crate::state::Prognostic;
use crate::terms::moisture::{Supply, add_vapour};
use crate::terms::sources::Held;
use crate::terms::tabulated::Tabulated;

/// Beyond these, vapour (kg/kg) and its tendency (kg/kg/s) are taken for a mistake of units.
const MOST_VAPOUR: [f64; 2] = [0.1, 1e-4];
/// Below this, θ is taken for a temperature in Celsius or a perturbation (K).
const LEAST_THETA: f64 = 100.0;

pub struct Drive {
    pub target: Target,
    /// The tendency, or the profile.
    given: Tabulated,
    /// With the mean departures from the profile.
    nudging: Option<(Levels, Pull)>,
    /// The least to which it may take a scalar.
    floor: f64,
    scratch: RunValues,
}

/// Of nudging: its rate (1/s), and the z above which it acts.
struct Pull {
    rate: f64,
    above: f64,
}

impl Drive {
    /// Collective.
    pub fn new<const D: usize>(
        env: &Environment<D>,
        model: &Model,
        quantity: &Quantity,
        nudging: Option<&Nudging>,
    ) -> Result<Self> {
        let pull = nudging.map(|&Nudging { rate, above, .. }| (Levels::new(&env.grid), Pull { rate, above }));
        let target = Target::named(quantity, model, D)?;
        let given = Tabulated::new(&env.grid, &model.relief, &quantity.value)?;
        let (range, unit) = match (target, nudging) {
            (Target::Vapour, Some(_)) => (0.0..=MOST_VAPOUR[0], "kg/kg"),
            (Target::Vapour, None) => (-MOST_VAPOUR[1]..=MOST_VAPOUR[1], "kg/kg for each second"),
            (Target::Theta, Some(_)) => (LEAST_THETA..=f64::INFINITY, "kelvin"),
            _ => (f64::NEG_INFINITY..=f64::INFINITY, ""),
        };
        if let Some(value) = env.grid.all().map(|cell| given.at(cell)).find(|value| !range.contains(value)) {
            return Err(quantity.value.origin().error(format!("it reaches {value}; give it in {unit}")));
        }
        let is_bounded = matches!(target, Target::Scalar(index) if model.scalars[index].variable.is_bounded);
        Ok(Self {
            target,
            given,
            nudging: pull,
            floor: if is_bounded { 0.0 } else { f64::NEG_INFINITY },
            scratch: env.grid.run_values(),
        })
    }

    /// Collective, and so is its failure.
    pub fn begin_step<const D: usize>(
        &mut self,
        env: &Environment<D>,
        state: &Prognostic<D>,
        time: f64,
        held: &mut Held<D>,
    ) -> Result<()> {
        if self.given.expression.uses_time() {
            env.grid.world().agree(self.given.evaluate(&env.grid, time))?;
        }
        let Self { target, given, nudging, scratch, .. } = self;
        if let Some((levels, _)) = nudging {
            each_run!(env.grid, |run| {
                each_cell!(in run, |cell| cell.set(scratch, value(*target, cell, env, state, held) - given.at(cell)));
                levels.add(run, scratch);
            });
            levels.find_means(env.grid.world());
        }
        let (field, is_heat) = match *target {
            Target::Wind(axis) => (&mut held.force[axis], false),
            Target::Theta => (&mut held.heat, true),
            _ => return Ok(()),
        };
        each_run!(env.grid, |run| {
            self.fill(run);
            each_cell!(in run, |cell| {
                let gain = self.rate(cell) * (cell.get(&env.base.density) + cell.get(&state.air.density));
                add(cell, field, if is_heat { gain * env.heat_per_kelvin(cell) } else { gain });
            });
        });
        Ok(())
    }

    pub fn end_step<const D: usize>(
        &mut self,
        env: &Environment<D>,
        state: &mut Prognostic<D>,
        step: f64,
        supply: &mut Supply,
    ) {
        match (self.target, &env.water) {
            (Target::Scalar(index), _) => each_run!(env.grid, |run| {
                self.fill(run);
                each_cell!(in run, |cell| {
                    let value = cell.get(&state.scalars[index]) + self.rate(cell) * step;
                    cell.set(&mut state.scalars[index], V::splat(self.floor).max(value));
                });
            }),
            (Target::Vapour, Some(base)) => {
                each_run!(env.grid, |run| {
                    self.fill(run);
                    each_cell!(in run, |cell| {
                        let dry = state.air.at(cell, &env.base).density() * state.composition(cell).dry();
                        supply.add_vapour(cell, add_vapour(cell, (env, base), state, self.rate(cell) * dry * step));
                    });
                });
            }
            _ => (),
        }
    }

    /// Gets ready to give the [`rate`](Self::rate) along a run.
    #[inline(always)]
    fn fill<V: Real, const D: usize>(&mut self, run: RunView<V, D>) {
        if let Some((levels, Pull { rate, .. })) = &self.nudging {
            let rates = self.scratch[..run.len()].iter_mut().zip(levels.means(run));
            rates.for_each(|(own, mean)| *own = (-rate * mean) as Scalar);
        }
    }

    #[inline(always)]
    fn rate<V: Real, const D: usize>(&self, cell: Cell<V, D>) -> V {
        match &self.nudging {
            Some((_, Pull { above, .. })) => (cell.height() - *above).if_positive(cell.get(&self.scratch), V::zero()),
            None => self.given.at(cell),
        }
    }
}

/// What is nudged. Vapour counts with the cloud.
#[inline(always)]
fn value<V: Real, const D: usize>(
    target: Target,
    cell: Cell<V, D>,
    env: &Environment<D>,
    state: &Prognostic<D>,
    held: &Held<D>,
) -> V {
    match target {
        Target::Wind(axis) => cell.get(&state.air.velocity[axis]) + env.frame[axis],
        Target::Theta => held.theta(cell, env, &state.air),
        Target::Vapour => {
            let water = state.composition(cell);
            (water.vapour + water.cloud) / water.dry()
        }
        Target::Scalar(index) => cell.get(&state.scalars[index]),
    }
}
