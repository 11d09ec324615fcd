//! Takes the [`Measures`] of a state.

use gea_mesh::CellTable;
use gea_parallel::{Phase, Sum};
use gea_physics::thermodynamics::Air;
use gea_simd::{Greatest, Real, Scalar, widen};

use crate::budget::{Budget, Income, Totals};
use crate::environment::Environment;
use crate::fv::{Cell, Position, each_cell, each_side};
use crate::measures::Measures;
use crate::state::Prognostic;
use crate::terms::Terms;

/// A start is sudden if more than this share of a cell's throughput compresses it.
const SUDDEN: f64 = 0.01;
const SETTLING_STEPS: f64 = 40.0;

/// What the measures need to know of the past.
#[derive(Clone, Copy, Debug)]
pub struct History {
    pub latest: Measures,
    budget: Budget,
    /// The step since the latest measures, if there has been one.
    step: Option<f64>,
    /// How fast the advection rate had grown; negative if that is not known.
    acceleration_rate: f64,
    /// See [`Measures::settling`].
    settling: f64,
}

impl History {
    /// At time zero. Collective.
    pub fn new<const D: usize>(env: &Environment<D>, state: &Prognostic<D>) -> Self {
        let [mut volume, mut base_mass, mut base_energy, mut mass, mut energy] = [Sum::default(); 5];
        each_cell!(env.grid, |cell| {
            let (air, size, lanes) = (state.air.at(cell, &env.base), cell.volume(), cell.lanes());
            volume.add(size, lanes);
            base_mass.add(air.background_density * size, lanes);
            base_energy.add(air.background_density * air.background_energy() * size, lanes);
            mass.add(air.density_perturbation * size, lanes);
            energy.add(air.energy_perturbation() * size, lanes);
        });
        let ([volume, base_mass, base_energy, mass, energy], []) =
            env.grid.world().totals([volume, base_mass, base_energy, mass, energy], []);
        let (background, initial) = (Totals { mass: base_mass, energy: base_energy }, Totals { mass, energy });
        let budget = Budget { volume, background, initial, supplied: Totals::default(), pending: Income::default() };
        Self { latest: Measures::default(), budget, step: None, acceleration_rate: -1.0, settling: 0.0 }
    }

    pub fn note_step(&mut self, length: f64, supply: Income) {
        self.budget.pending += supply;
        (self.step, self.settling) = (Some(length), (self.settling - SETTLING_STEPS.recip()).max(0.0));
    }

    /// The numbers that a checkpoint holds, by name.
    pub fn numbers(&mut self) -> impl Iterator<Item = (&'static str, &mut f64)> {
        let own = [("acceleration_rate", &mut self.acceleration_rate), ("settling", &mut self.settling)];
        self.budget.numbers().into_iter().chain(own)
    }
}

/// The geometry that the measures need.
pub struct Gauge {
    /// Σ a / V over the sides whose diffusion is always explicit.
    horizontal_coupling: CellTable,
    /// The most that any cell of any rank has, and no fewer than a box's.
    pub most_sides: usize,
}

/// One rank's sums and maxima. The least of a field is the greatest of its negative.
#[derive(Default)]
struct Tally {
    mass: Sum,
    energy: Sum,
    viscosity: Sum,
    invalid: Greatest,
    advection_rate: Greatest,
    diffusion_rate: Greatest,
    horizontal_diffusion_rate: Greatest,
    buoyancy_rate: Greatest,
    stratification: Greatest,
    w: Extremes,
    theta_perturbation: Extremes,
    theta: Extremes,
}

#[derive(Default)]
struct Extremes {
    below: Greatest,
    above: Greatest,
}

impl Extremes {
    #[inline(always)]
    fn add<V: Real>(&mut self, value: V, lanes: usize) {
        self.below.add(-value, lanes);
        self.above.add(value, lanes);
    }
}

impl Gauge {
    /// Collective.
    pub fn new<const D: usize>(env: &Environment<D>) -> Self {
        let grid = &env.grid;
        let horizontal_coupling = grid.cell_table(|cell| {
            let explicit = cell.sides().filter(|side| !side.is_in_column() && !side.is_loop());
            explicit.map(|side| side.conductance()).sum::<f64>() * cell.inverse_volume()
        });
        let most_sides = grid.runs.iter().map(|run| run.sides[1] - run.sides[0]).fold(2 * D as u32, u32::max);
        Self { horizontal_coupling, most_sides: grid.world().max([most_sides.into()])[0] as usize }
    }

    /// See [`Stepping::measure`](super::Stepping::measure).
    pub fn measure<const D: usize>(
        &self,
        env: &Environment<D>,
        state: &Prognostic<D>,
        terms: &Terms<D>,
        flag: u8,
        history: &mut History,
    ) -> Measures {
        let (_phase, mut tally) = (env.grid.phase(Phase::Diagnostics), Tally::default());
        each_cell!(env.grid, |cell| self.tally(cell, env, state, cell.get(&terms.mixing.viscosity), &mut tally));

        let (surface, budget) = (&terms.sources.surface, &mut history.budget);
        let pending = std::mem::take(&mut budget.pending);
        let sums = [tally.mass, tally.energy, tally.viscosity, pending.mass, pending.energy];
        let (mut now, mut invalid, mut flag, mut buoyancy_rate) = (Measures::default(), 0.0, f64::from(flag), 0.0);
        let maxima = [
            (flag, &mut flag),
            (tally.invalid.get(), &mut invalid),
            (tally.buoyancy_rate.get(), &mut buoyancy_rate),
            (tally.advection_rate.get(), &mut now.advection_rate),
            (tally.diffusion_rate.get(), &mut now.diffusion_rate),
            (tally.horizontal_diffusion_rate.get(), &mut now.horizontal_diffusion_rate),
            (tally.stratification.get().max(surface.stratification()), &mut now.stratification),
            (surface.drag_rate(), &mut now.drag_rate),
            (tally.w.below.get(), &mut now.w.min),
            (tally.w.above.get(), &mut now.w.max),
            (tally.theta_perturbation.below.get(), &mut now.theta_perturbation.min),
            (tally.theta_perturbation.above.get(), &mut now.theta_perturbation.max),
            (tally.theta.below.get(), &mut now.theta.min),
            (tally.theta.above.get(), &mut now.theta.max),
        ];
        let ([mass, energy, viscosity, mass_income, energy_income], greatest) =
            env.grid.world().totals(sums, maxima.each_ref().map(|(own, _)| *own));
        maxima.into_iter().zip(greatest).for_each(|((_, slot), value)| *slot = value);
        [&mut now.w, &mut now.theta_perturbation, &mut now.theta].into_iter().for_each(|it| it.min = 0.0 - it.min);

        budget.supplied += Totals { mass: mass_income, energy: energy_income };
        let departure = Totals { mass, energy };
        let (total, drift) = (budget.background + departure, budget.drift(departure));
        (now.mass, now.energy, now.mass_drift, now.energy_drift) = (total.mass, total.energy, drift.mass, drift.energy);
        (now.is_valid, now.flag, now.mean_viscosity) = (invalid == 0.0, flag as u8, viscosity / budget.volume);
        if let Some(step) = history.step.take() {
            history.acceleration_rate = ((now.advection_rate - history.latest.advection_rate) / step).max(0.0);
        }
        now.is_start = history.acceleration_rate < 0.0;
        now.acceleration_rate = if now.is_start { buoyancy_rate } else { history.acceleration_rate };
        now.compression_rate = if now.is_start { compression_rate(env, state) } else { 0.0 };
        if env.limits.is_adaptive && now.compression_rate > SUDDEN * now.advection_rate {
            history.settling = 1.0;
        }
        now.settling = history.settling;
        history.latest = now;
        now
    }

    #[inline(always)]
    fn tally<V: Real, const D: usize>(
        &self,
        cell: Cell<V, D>,
        env: &Environment<D>,
        state: &Prognostic<D>,
        viscosity: V,
        tally: &mut Tally,
    ) {
        let (air, lanes) = (state.air.at(cell, &env.base), cell.lanes());
        let mut throughput = V::zero();
        each_side!(cell, |side| throughput += side.get(&state.flux).abs());
        let advection_rate = throughput * cell.inverse_volume() * 0.5 / state.carried(cell, &env.base, air);
        let inverse_both = (air.density() * air.temperature()).recip();
        let (inverse_density, inverse_width) =
            (inverse_both * air.temperature(), cell.get(&cell.mesh.cell.inverse_width));
        let buoyancy = air.density_perturbation.abs() * air.gas.gravity * inverse_density;
        let slope = self.steepest_static_energy(cell, env, state, air);

        let pressure = air.background_pressure() + cell.get(&state.pressure);
        let mut everything = air.density() + air.temperature() + pressure + viscosity + advection_rate;
        for scalar in &state.scalars {
            everything += cell.get(scalar);
        }
        // Zero times anything that is not finite is not a number, and so not positive.
        let least = air.density().min(air.temperature()).min(pressure).min(viscosity + widen(Scalar::MIN_POSITIVE));
        let invalid = (least + everything * 0.0).if_positive(V::zero(), V::splat(1.0));

        let (w, inverse_exner) = (cell.get(&state.air.velocity).up(), cell.get(&env.base.inverse_exner));
        let (theta, volume) = (air.theta_perturbation(inverse_exner), cell.volume());
        let horizontal_diffusion_rate = viscosity * inverse_density * cell.get(&self.horizontal_coupling);
        tally.mass.add(air.density_perturbation * volume, lanes);
        tally.energy.add(air.energy_perturbation() * volume, lanes);
        tally.viscosity.add(viscosity * volume, lanes);
        tally.invalid.add(invalid, lanes);
        tally.advection_rate.add(advection_rate, lanes);
        tally.diffusion_rate.add(viscosity * inverse_density * inverse_width * inverse_width * 2.0, lanes);
        tally.horizontal_diffusion_rate.add(horizontal_diffusion_rate, lanes);
        tally.buoyancy_rate.add(buoyancy * inverse_width, lanes);
        tally.stratification.add(slope * inverse_both * air.density() * (air.gas.gravity * air.gas.inverse_cp), lanes);
        tally.w.add(w, lanes);
        tally.theta_perturbation.add(theta, lanes);
        tally.theta.add(air.background_temperature * inverse_exner + theta, lanes);
    }

    /// The greatest |∂(h + gz)/∂z| toward the cell above, or any neighbour if there are no columns.
    #[inline(always)]
    fn steepest_static_energy<V: Real, const D: usize>(
        &self,
        cell: Cell<V, D>,
        env: &Environment<D>,
        state: &Prognostic<D>,
        air: Air<V>,
    ) -> V {
        let mut slope = V::zero();
        each_side!(cell, |side| {
            if !cell.is_structured() || side.index == 2 * D - 1 {
                let jump = state.air.enthalpy_across(side) - air.enthalpy_perturbation;
                let upward = side.rise().unwrap_or(V::zero()) * side.inverse_distance() * side.inverse_distance();
                slope = slope.max(((jump + side.outward(&env.base.static_energy_jump)) * upward).abs());
            }
        });
        slope
    }
}

/// The fastest rate at which the flux changes the density of a cell (1/s). Collective.
fn compression_rate<const D: usize>(env: &Environment<D>, state: &Prognostic<D>) -> f64 {
    let rate = |cell: Cell<f64, D>| {
        let carried = state.carried(cell, &env.base, state.air.at(cell, &env.base));
        cell.outflow(&state.flux).abs() * cell.inverse_volume() / carried
    };
    env.grid.world().max([env.grid.all().map(rate).fold(0.0, f64::max)])[0]
}
