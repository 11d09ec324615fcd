//! Measures a state, and keeps its budgets.

use std::collections::BTreeMap;

use gea_mesh::{CellTable, FaceTable};
use gea_parallel::Phase;
use gea_simd::Real;

use super::fluid::{Fluid, Income};
use super::{Fault, Measures, Range};
use crate::fv::{Cell, Cursor, Streams, each_cell, each_side};

/// A start is sudden if more than this share of a cell's throughput compresses it.
const SUDDEN: f64 = 0.01;
const SETTLING_STEPS: f64 = 40.0;

/// The totals of mass and of energy, each kept as the background's and a departure, so that a drift
/// far below the round-off of the total can be seen.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    volume: f64,
    background: [f64; 2],
    /// The departures at time zero.
    initial: [f64; 2],
    /// From sources and openings since then.
    income: [f64; 2],
    /// This rank's income that has not been summed yet.
    pending: Income,
    /// The step since the last survey, if there has been one.
    step: Option<f64>,
    /// The advection rate of the last survey, and how fast it had grown; negative if that is not known.
    advection_rate: f64,
    acceleration_rate: f64,
    /// See [`Measures::settling`].
    settling: f64,
}

/// The geometry that a survey needs.
pub struct Surveyor {
    /// Σ a / V over the sides whose diffusion is always explicit.
    horizontal_coupling: CellTable,
    /// Turns the jump of h + gz across a face into its part of cp T N² / g.
    upward: FaceTable,
    /// The N² that heated or cooled walls will soon make, however neutral the air.
    heated_stratification: f64,
}

impl Budget {
    /// Collective.
    pub fn new<V: Real, const D: usize>(fluid: &Fluid<V, D>) -> Self {
        let mut sums = [V::zero(); 5];
        each_cell!(fluid.grid, |cell| {
            let air = fluid.air(cell);
            let background_energy = air.background_density * air.background_energy();
            let amounts = [
                V::splat(1.0),
                air.background_density,
                background_energy,
                air.density_perturbation,
                air.energy_perturbation(),
            ];
            integrate(cell, amounts, &mut sums);
        });
        let ([volume, mass, energy, initial @ ..], []) = fluid.grid.world().sum_and_max(sums.map(total), []);
        Self {
            volume,
            background: [mass, energy],
            initial,
            income: [0.0; 2],
            pending: Income::default(),
            step: None,
            advection_rate: 0.0,
            acceleration_rate: -1.0,
            settling: 0.0,
        }
    }

    pub fn receive(&mut self, income: Income, step: f64) {
        (self.pending, self.step) = (self.pending + income, Some(step));
        self.settling = (self.settling - SETTLING_STEPS.recip()).max(0.0);
    }

    /// The numbers that a restart needs, by name.
    fn entries(&mut self) -> [(&'static str, &mut f64); 6] {
        let ([mass, energy], [mass_income, energy_income]) = (&mut self.initial, &mut self.income);
        [
            ("initial_mass", mass),
            ("initial_energy", energy),
            ("mass_income", mass_income),
            ("energy_income", energy_income),
            ("acceleration_rate", &mut self.acceleration_rate),
            ("settling", &mut self.settling),
        ]
    }

    pub fn save(mut self) -> BTreeMap<String, f64> {
        self.entries().into_iter().map(|(name, value)| (name.to_owned(), *value)).collect()
    }

    pub fn restore(&mut self, numbers: &BTreeMap<String, f64>) {
        self.entries().into_iter().for_each(|(name, value)| *value = numbers.get(name).copied().unwrap_or(*value));
    }
}

impl Surveyor {
    pub fn new<V: Real, const D: usize>(fluid: &Fluid<V, D>) -> Self {
        let grid = &fluid.grid;
        let horizontal_coupling = grid.cell_table(|cell| {
            let explicit = cell.sides().filter(|side| !side.is_in_column() && !side.is_loop());
            explicit.map(|side| side.conductance()).sum::<f64>() * cell.inverse_volume()
        });
        let upward = grid.face_table(|side| side.get(&grid.face.rise).abs() / side.delta().dot(side.delta()));
        Self { horizontal_coupling, upward, heated_stratification: fluid.sources.surface.stratification() }
    }

    /// See [`Stepping::measure`](super::Stepping::measure).
    pub fn survey<V: Real, const D: usize>(&self, fluid: &Fluid<V, D>, budget: &mut Budget, flag: u8) -> Measures {
        let _phase = fluid.grid.phase(Phase::Diagnostics);
        let (mut sums, mut maxima) = ([V::zero(); 3], [V::splat(f64::NEG_INFINITY); 12]);
        let streams =
            Streams::default().own(fluid.flow.state.iter()).own(&fluid.flow.scalars).faces::<D>(&fluid.flow.flux);
        let streams = streams.own([&fluid.flow.pressure, &fluid.mixing.viscosity]);
        each_cell!(fluid.grid, streams, |cell| {
            let (amounts, measures) = self.measure(fluid, cell);
            integrate(cell, amounts, &mut sums);
            for i in 0..measures.len() {
                maxima[i] = measures[i].keep(cell.lanes(), maxima[i]).max(maxima[i]);
            }
        });
        let ([mass, energy, viscosity], pending) = (sums.map(total), std::mem::take(&mut budget.pending));
        let mut greatest = [f64::from(flag); 14];
        greatest[..12].copy_from_slice(&maxima.map(|lanes| lanes.reduce(f64::max)));
        greatest[5] = greatest[5].max(self.heated_stratification);
        greatest[12] = fluid.sources.surface.drag_rate();
        let (sums, greatest) =
            fluid.grid.world().sum_and_max([mass, energy, viscosity, pending.mass, pending.energy], greatest);

        let [mass, energy, viscosity, mass_income, energy_income] = sums;
        let [unsound, advection_rate, diffusion_rate, horizontal_diffusion_rate, buoyancy, stratification, rest @ ..] =
            greatest;
        let [down, up, cold, warm, coldest, warmest, drag_rate, flag] = rest;
        budget.income = [budget.income[0] + mass_income, budget.income[1] + energy_income];
        if let Some(step) = budget.step.take() {
            budget.acceleration_rate = ((advection_rate - budget.advection_rate) / step).max(0.0);
        }
        budget.advection_rate = advection_rate;
        let is_start = budget.acceleration_rate < 0.0;
        let compression_rate = if is_start { compression_rate(fluid) } else { 0.0 };
        if fluid.limits.is_adaptive && compression_rate > SUDDEN * advection_rate {
            budget.settling = 1.0;
        }
        let drift = |index: usize, now: f64| {
            (now - budget.initial[index] - budget.income[index]) / (budget.background[index] + budget.initial[index])
        };
        Measures {
            is_valid: unsound == 0.0,
            flag: flag as u8,
            advection_rate,
            acceleration_rate: if is_start { buoyancy } else { budget.acceleration_rate },
            is_start,
            settling: budget.settling,
            compression_rate,
            diffusion_rate,
            horizontal_diffusion_rate,
            drag_rate,
            stratification,
            theta: [-coldest, warmest],
            w: Range { min: 0.0 - down, max: up },
            theta_perturbation: Range { min: 0.0 - cold, max: warm },
            mean_viscosity: viscosity / budget.volume,
            mass: budget.background[0] + mass,
            energy: budget.background[1] + energy,
            mass_drift: drift(0, mass),
            energy_drift: drift(1, energy),
        }
    }

    /// A cell's amounts for each cubic metre, and the measures of which the greatest is wanted.
    #[inline(always)]
    fn measure<V: Real, const D: usize>(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>) -> ([V; 3], [V; 12]) {
        let (air, flow, viscosity) = (fluid.air(cell), &fluid.flow, cell.get(&fluid.mixing.viscosity));
        let (advection_rate, inverse_both) =
            (fluid.advection_rate(cell, air), (air.density() * air.temperature()).recip());
        let (inverse_density, inverse_width) =
            (inverse_both * air.temperature(), cell.get(&cell.mesh.cell.inverse_width));
        let buoyancy = air.density_perturbation.abs() * air.gas.gravity * inverse_density;

        let mut slope = V::zero();
        each_side!(cell, |side| {
            if !cell.is_structured() || side.index == 2 * D - 1 {
                let enthalpy =
                    side.across(flow.state.motion.enthalpy()) - side.across(flow.state.motion.velocity()).kinetic();
                let jump = enthalpy - air.enthalpy_perturbation + side.outward(&fluid.reference.static_energy_jump);
                slope = slope.max(jump.abs() * side.get(&self.upward));
            }
        });

        let pressure = air.background_pressure() + cell.get(&flow.pressure);
        let mut everything = air.density() + air.temperature() + pressure + viscosity + advection_rate;
        for scalar in &flow.scalars {
            everything += cell.get(scalar);
        }
        // Zero times anything that is not finite is not a number, and so not positive.
        let least = air.density().min(air.temperature()).min(pressure).min(viscosity + f64::MIN_POSITIVE);
        let unsound = (least + everything * 0.0).if_positive(V::zero(), V::splat(1.0));

        let (w, inverse_exner) =
            (cell.get(flow.state.motion.velocity()).up(), cell.get(&fluid.reference.inverse_exner));
        let theta = air.theta_perturbation(inverse_exner);
        let whole_theta = air.background_temperature * inverse_exner + theta;
        (
            [air.density_perturbation, air.energy_perturbation(), viscosity],
            [
                unsound,
                advection_rate,
                viscosity * inverse_density * inverse_width * inverse_width * 2.0,
                viscosity * inverse_density * cell.get(&self.horizontal_coupling),
                buoyancy * inverse_width,
                slope * inverse_both * air.density() * (air.gas.gravity * air.gas.inverse_cp),
                -w,
                w,
                -theta,
                theta,
                -whole_theta,
                whole_theta,
            ],
        )
    }
}

/// The fastest rate at which the flux changes the density of a cell (1/s). Collective.
fn compression_rate<V: Real, const D: usize>(fluid: &Fluid<V, D>) -> f64 {
    let rate = |cell: Cell<f64, D>| {
        cell.outflow(&fluid.flow.flux).abs() * cell.inverse_volume() / fluid.carried(cell, fluid.air(cell))
    };
    fluid.grid.world().max([Cell::all(&fluid.grid).map(rate).fold(0.0, f64::max)])[0]
}

#[inline(always)]
fn integrate<V: Real, const D: usize, const N: usize>(cell: Cell<V, D>, densities: [V; N], sums: &mut [V; N]) {
    for i in 0..N {
        sums[i] += cell.masked(densities[i] * cell.volume());
    }
}

fn total<V: Real>(lanes: V) -> f64 {
    lanes.reduce(|a, b| a + b)
}

/// What is wrong with a cell, if the survey would find it unsound.
pub fn fault<V: Real, const D: usize>(
    fluid: &Fluid<V, D>,
    cell: Cell<f64, D>,
    position: [f64; 3],
    scalars: &[&str],
) -> Option<Fault> {
    let (air, flow) = (fluid.air(cell), &fluid.flow);
    let pressure = air.background_pressure() + cell.get(&flow.pressure);
    let flux = cell.sides().map(|side| side.get(&flow.flux).abs()).sum();
    let anything = f64::NEG_INFINITY;
    let velocity = ["u", "v", "w"]
        .into_iter()
        .zip(cell.get(flow.state.motion.velocity()).xyz())
        .map(|(name, value)| (name, value, anything));
    let others = [
        ("rho", air.density(), 0.0),
        ("temperature", air.temperature(), 0.0),
        ("p", pressure, 0.0),
        ("viscosity", cell.get(&fluid.mixing.viscosity), -f64::MIN_POSITIVE),
        ("mass flux", flux, anything),
    ];
    let scalars = scalars.iter().zip(&flow.scalars).map(|(&name, field)| (name, cell.get(field), anything));
    let (field, value, _) =
        velocity.chain(others).chain(scalars).find(|&(_, value, floor)| !(value.is_finite() && value > floor))?;
    Some(Fault { field: field.to_owned(), value, position })
}
