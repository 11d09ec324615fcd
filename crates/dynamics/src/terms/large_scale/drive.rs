//! A tendency of one field: as given, or that which brings its level means back to a profile.

use gea_input::Result;
use gea_physics::forcing::{Nudging, Quantity};
use gea_simd::{Real, Scalar, Sum, widen};

use super::{Target, add};
use crate::environment::Environment;
use crate::fv::{Cell, Grid, Position, RunValues, RunView, each_cell, each_run};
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
    levels: Option<Levels>,
    /// The least to which it may take a scalar.
    floor: f64,
    scratch: RunValues,
}

/// The layers of a generated mesh, or slabs about as thick as the cells of another.
struct Levels {
    rate: f64,
    above: f64,
    /// The z at which the slabs start, and how many there are in a metre.
    slabs: [f64; 2],
    volumes: Vec<f64>,
    /// Of the departure from the profile, over this rank's volume and then over all.
    own: Vec<f64>,
    sums: Vec<f64>,
}

impl Drive {
    /// Collective.
    pub fn new<const D: usize>(
        env: &Environment<D>,
        model: &Model,
        quantity: &Quantity,
        nudging: Option<&Nudging>,
    ) -> Result<Self> {
        let (levels, target) =
            (nudging.map(|nudging| Levels::new(&env.grid, nudging)), Target::named(quantity, model, D)?);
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
            levels,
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
        let Self { target, given, levels, scratch, .. } = self;
        if let Some(levels) = levels {
            levels.own.fill(0.0);
            each_run!(env.grid, |run| {
                each_cell!(in run, |cell| cell.set(scratch, (value(*target, cell, env, state, held) - given.at(cell)) * cell.volume()));
                let first = levels.first(run);
                levels.own[first..]
                    .iter_mut()
                    .zip(&scratch[..run.len()])
                    .for_each(|(sum, &value)| *sum += widen(value));
            });
            env.grid.world().sum_into(&levels.own, &mut levels.sums);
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
                let [mut mass, mut energy] = [Sum::default(); 2];
                each_run!(env.grid, |run| {
                    self.fill(run);
                    each_cell!(in run, |cell| {
                        let dry = state.air.at(cell, &env.base).density() * state.composition(cell).dry();
                        let gained = add_vapour(cell, (env, base), state, self.rate(cell) * dry * step);
                        mass.add(gained.0 * cell.volume(), cell.lanes());
                        energy.add(gained.1 * cell.volume(), cell.lanes());
                    });
                });
                supply.add_vapour(mass.get(), energy.get());
            }
            _ => (),
        }
    }

    /// Gets ready to give the [`rate`](Self::rate) along a run.
    #[inline(always)]
    fn fill<V: Real, const D: usize>(&mut self, run: RunView<V, D>) {
        if let Some(levels) = &self.levels {
            let (first, len) = (levels.first(run), run.len());
            let means = levels.sums[first..].iter().zip(&levels.volumes[first..]).map(|(sum, volume)| sum / volume);
            self.scratch[..len].iter_mut().zip(means).for_each(|(rate, mean)| *rate = (-levels.rate * mean) as Scalar);
        }
    }

    #[inline(always)]
    fn rate<V: Real, const D: usize>(&self, cell: Cell<V, D>) -> V {
        match &self.levels {
            Some(levels) => (cell.height() - levels.above).if_positive(cell.get(&self.scratch), V::zero()),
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
        Target::Wind(axis) => cell.get(&state.air.velocity[axis]),
        Target::Theta => held.theta(cell, env, &state.air),
        Target::Vapour => {
            let water = state.composition(cell);
            (water.vapour + water.cloud) / water.dry()
        }
        Target::Scalar(index) => cell.get(&state.scalars[index]),
    }
}

impl Levels {
    /// Collective.
    fn new<const D: usize>(grid: &Grid<D>, &Nudging { rate, above, .. }: &Nudging) -> Self {
        let extreme = |sign: f64| grid.all().map(|cell| sign * cell.height()).fold(f64::NEG_INFINITY, f64::max);
        let sums = [grid.all().map(|cell| cell.volume()).sum(), grid.len() as f64];
        let ([volume, cells], [below, top]) = grid.world().sum_and_max(sums, [extreme(-1.0), extreme(1.0)]);
        // Twice the side of a mean cell, so that no slab is left with a few cells. It is rounded, so as not to depend on
        // the order of the sum.
        let per_metre = f64::from((cells / volume).powf(1.0 / D as f64) as f32) / 2.0;
        let count = if grid.structured { grid.layers as usize } else { ((top + below) * per_metre) as usize + 1 };
        let mut levels = Self {
            rate,
            above,
            slabs: [-below, per_metre],
            volumes: Vec::new(),
            own: vec![0.0; count],
            sums: vec![0.0; count],
        };
        for run in (0..grid.runs.len()).map(|index| RunView::<f64, D>::single(grid, index)) {
            let first = levels.first(run);
            levels.own[first..]
                .iter_mut()
                .zip(run.rows(&grid.cell.volume))
                .for_each(|(sum, &volume)| *sum += widen(volume));
        }
        levels.volumes = grid.world().sum(&levels.own);
        levels
    }

    /// That of a run's first cell.
    #[inline(always)]
    fn first<V: Real, const D: usize>(&self, RunView { mesh, run, .. }: RunView<V, D>) -> usize {
        match mesh.structured {
            true => (run.name % mesh.layers) as usize,
            false => ((mesh.cell.height.at(run.row as usize) - self.slabs[0]) * self.slabs[1]) as usize,
        }
    }
}
