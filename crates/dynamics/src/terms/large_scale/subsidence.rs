//! -W ∂φ/∂z of θ, the level wind and every scalar but k, by upwind differences in each cell.

use gea_input::Result;
use gea_mesh::Halo;
use gea_physics::forcing;
use gea_simd::{Greatest, Real, Vector};

use super::add;
use crate::environment::Environment;
use crate::fv::{Position, Side, each_cell, each_side, share};
use crate::model::{Model, ScalarKind};
use crate::state::Prognostic;
use crate::terms::moisture::Supply;
use crate::terms::sources::Held;
use crate::terms::tabulated::Tabulated;

pub struct Subsidence {
    velocity: Tabulated,
    pub moves_momentum: bool,
    scalars: Vec<usize>,
    /// How many of the first scalars are the water's.
    waters: usize,
    /// Whether the cell above or below one of any rank's can belong to another.
    crosses_ranks: bool,
    /// The fastest at which it renews a cell of any rank (1/s).
    pub rate: f64,
}

impl Subsidence {
    /// Collective, and so is its failure.
    pub fn new<const D: usize>(env: &Environment<D>, model: &Model, settings: &forcing::Subsidence) -> Result<Self> {
        let is_moved = |&index: &usize| !matches!(model.scalars[index].kind, ScalarKind::SubgridEnergy(_));
        let (grid, world) = (&env.grid, env.grid.world());
        let is_cut = !grid.structured || grid.runs.iter().any(|run| u64::from(run.len) < grid.layers);
        let mut subsidence = Self {
            velocity: world.agree(Tabulated::new(grid, &model.relief, &settings.velocity))?,
            crosses_ranks: world.max([f64::from(is_cut)])[0] > 0.0,
            moves_momentum: settings.moves_momentum,
            scalars: (0..model.scalars.len()).filter(is_moved).collect(),
            waters: model.waters(),
            rate: 0.0,
        };
        subsidence.find_rate(env);
        Ok(subsidence)
    }

    /// Collective.
    fn find_rate<const D: usize>(&mut self, env: &Environment<D>) {
        let mut fastest = Greatest::default();
        each_cell!(env.grid, |cell| {
            let mut rate = V::zero();
            each_side!(cell, |side| rate += self.inflow(side).unwrap_or(V::zero()));
            fastest.add(rate, cell.lanes());
        });
        [self.rate] = env.grid.world().max([fastest.get()]);
    }

    /// Collective, and so is its failure.
    pub fn begin_step<const D: usize>(
        &mut self,
        env: &Environment<D>,
        state: &Prognostic<D>,
        [time, length]: [f64; 2],
        held: &mut Held<D>,
    ) -> Result<()> {
        if self.velocity.expression.uses_time() {
            env.grid.world().agree(self.velocity.evaluate(&env.grid, time))?;
            self.find_rate(env);
        }
        if self.rate * length > 1.0 {
            let problem =
                format!("it crosses more than a cell in a step of {length} s; give it in m/s, or shorten the step");
            return env.grid.world().agree(Err(self.velocity.expression.origin().error(problem)));
        }
        let (fields, base) = (&state.air, &env.base);
        each_cell!(env.grid, |cell| {
            let (air, mut heating, mut acceleration) = (fields.at(cell, base), V::zero(), Vector::zero());
            each_side!(cell, |side| {
                if let Some(inflow) = self.inflow(side) {
                    // Beyond a boundary, θ goes on as the background's does.
                    let beyond = cell.get(&base.static_energy_slope) * side.delta().up();
                    let jump = fields.enthalpy_across(side) - air.enthalpy_perturbation
                        + side.outward(&base.static_energy_jump);
                    heating += (beyond + side.if_inner(jump - beyond)) * inflow;
                    acceleration += side.jump(&fields.velocity) * side.if_inner(inflow);
                }
            });
            add(cell, &mut held.heat, heating * air.density());
            for axis in 0..if self.moves_momentum { D - 1 } else { 0 } {
                add(cell, &mut held.force[axis], acceleration[axis] * air.density());
            }
        });
        Ok(())
    }

    /// Collective.
    pub fn end_step<const D: usize>(
        &self,
        env: &Environment<D>,
        state: &mut Prognostic<D>,
        step: f64,
        supply: &mut Supply,
    ) {
        if self.crosses_ranks && !self.scalars.is_empty() {
            share!(env.grid, Halo::Near; state.scalars);
        }
        for &index in &self.scalars {
            let (old, mut new, water) =
                (&state.scalars[index], env.grid.work(), env.water.as_ref().filter(|_| index < self.waters));
            each_cell!(env.grid, |cell| {
                let mut change = V::zero();
                each_side!(cell, |side| {
                    if let Some(inflow) = self.inflow(side) {
                        change += side.if_inner(side.jump(old) * inflow * step);
                    }
                });
                if let Some(water) = water {
                    let density = cell.get(&env.base.density) + cell.get(&state.air.density);
                    supply.add_scalar(&water.air, index, change * density * cell.volume(), cell.lanes());
                }
                cell.set(&mut new, cell.get(old) + change);
            });
            state.scalars[index] = new;
        }
    }

    /// The share of a cell that comes in through a side in a second, unless that side is upright.
    #[inline(always)]
    fn inflow<V: Real, const D: usize>(&self, side: Side<V, D>) -> Option<V> {
        if side.cell.is_structured() && !side.is_in_column() {
            return None;
        }
        Some((-(self.velocity.at(side.cell) * side.area().up())).max(V::zero()) * side.cell.inverse_volume())
    }
}
