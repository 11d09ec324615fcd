//! Measures a state, keeps its budgets, and says how long the next step may be.

use std::collections::BTreeMap;

use super::fluid::{Fluid, Income};
use super::{Fault, Survey};
use crate::fv::{Cell, Cursor, Streams, each_cell, each_side};
use crate::parallel::Phase;
use crate::simd::Real;

/// What bounds a step, apart from the state.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The scheme's own Courant number.
    pub courant: f64,
    /// Of the fastest oscillation or relaxation that is explicit: buoyancy, and the forcings (1/s).
    pub frequency: f64,
}

impl Limits {
    /// The greatest frequency times the step, for each unit of Courant number.
    const PHASE: f64 = 1.0 / 3.0;
    /// Diffusion may take this share of a Courant number's stability region. At 1.2, `rk3` then reaches
    /// -2.3 on the real axis, with upwinding counted; its limit is -2.51.
    const DECAY: f64 = 1.9;

    pub fn safe_step(&self, survey: &Survey, courant: Option<f64>) -> f64 {
        let courant = courant.unwrap_or(self.courant);
        let (advection, acceleration) = (survey.advection_rate, 2.0 * survey.acceleration_rate);
        // Air that accelerates throughout the step must still end it within the Courant number.
        let moving = (advection + (advection * advection + 4.0 * acceleration * courant).sqrt()) / 2.0;
        let decaying = (2.0 * survey.diffusion_rate + 1.1 * advection) / Self::DECAY;
        // A wave in a wind has the sum of the two frequencies, and fifth-order advection's is 1.37 times its rate.
        let oscillating = (moving + self.frequency / 1.37).max(self.frequency / Self::PHASE);
        courant / oscillating.max(decaying).max(f64::EPSILON)
    }
}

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
        Self { volume, background: [mass, energy], initial, income: [0.0; 2], pending: Income::default() }
    }

    pub fn receive(&mut self, income: Income) {
        self.pending = Income { mass: self.pending.mass + income.mass, energy: self.pending.energy + income.energy };
    }

    /// The numbers that a restart needs, by name.
    fn entries(&mut self) -> [(&'static str, &mut f64); 4] {
        let ([mass, energy], [mass_income, energy_income]) = (&mut self.initial, &mut self.income);
        [
            ("initial_mass", mass),
            ("initial_energy", energy),
            ("mass_income", mass_income),
            ("energy_income", energy_income),
        ]
    }

    pub fn save(mut self) -> BTreeMap<String, f64> {
        self.entries().into_iter().map(|(name, value)| (name.to_owned(), *value)).collect()
    }

    pub fn restore(&mut self, numbers: &BTreeMap<String, f64>) {
        self.entries().into_iter().for_each(|(name, value)| *value = numbers.get(name).copied().unwrap_or(*value));
    }

    /// See [`Solver::survey`](super::Solver::survey).
    pub fn survey<V: Real, const D: usize>(&mut self, fluid: &Fluid<V, D>, flag: u8) -> Survey {
        let _phase = fluid.grid.phase(Phase::Diagnostics);
        let (mut sums, mut maxima) = ([V::zero(); 3], [V::splat(f64::NEG_INFINITY); 8]);
        let streams =
            Streams::default().own(fluid.flow.state.iter()).own(&fluid.flow.scalars).faces::<D>(&fluid.flow.mass_flux);
        let streams = streams.own([&fluid.flow.pressure, &fluid.mixing.viscosity]);
        each_cell!(fluid.grid, streams, |cell| {
            let (amounts, measures) = measure(fluid, cell);
            integrate(cell, amounts, &mut sums);
            for i in 0..measures.len() {
                maxima[i] = measures[i].keep(cell.lanes(), maxima[i]).max(maxima[i]);
            }
        });
        let ([mass, energy, viscosity], pending) = (sums.map(total), std::mem::take(&mut self.pending));
        let mut greatest = [f64::from(flag); 9];
        greatest[..8].copy_from_slice(&maxima.map(|lanes| lanes.reduce(f64::max)));
        let (sums, greatest) =
            fluid.grid.world().sum_and_max([mass, energy, viscosity, pending.mass, pending.energy], greatest);

        let [mass, energy, viscosity, mass_income, energy_income] = sums;
        let [unsound, advection_rate, diffusion_rate, acceleration_rate, down, up, cold, warm, flag] = greatest;
        self.income = [self.income[0] + mass_income, self.income[1] + energy_income];
        let drift = |index: usize, now: f64| {
            (now - self.initial[index] - self.income[index]) / (self.background[index] + self.initial[index])
        };
        Survey {
            sound: unsound == 0.0,
            flag: flag as u8,
            advection_rate,
            diffusion_rate: diffusion_rate * fluid.mixing.inverse_prandtl().max(1.0),
            acceleration_rate,
            w: [0.0 - down, up],
            theta_perturbation: [0.0 - cold, warm],
            mean_viscosity: viscosity / self.volume,
            mass: self.background[0] + mass,
            energy: self.background[1] + energy,
            mass_drift: drift(0, mass),
            energy_drift: drift(1, energy),
        }
    }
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

/// A cell's amounts for each cubic metre, and the measures of which the greatest is wanted.
#[inline(always)]
fn measure<V: Real, const D: usize>(fluid: &Fluid<V, D>, cell: Cell<V, D>) -> ([V; 3], [V; 8]) {
    let (air, flow, viscosity) = (fluid.air(cell), &fluid.flow, cell.get(&fluid.mixing.viscosity));
    let mut throughput = V::zero();
    each_side!(cell, |side| throughput += side.get(&flow.mass_flux).abs());
    let (inverse_density, inverse_width) = (air.density().recip(), cell.get(&cell.mesh.cell.inverse_width));
    let buoyancy = air.density_perturbation.abs() * air.gas.gravity * inverse_density;

    let pressure = air.background_pressure() + cell.get(&flow.pressure);
    let mut everything = air.density() + air.temperature() + pressure + viscosity + throughput;
    for scalar in &flow.scalars {
        everything += cell.get(scalar);
    }
    // Zero times anything that is not finite is not a number, and so not positive.
    let least = air.density().min(air.temperature()).min(pressure).min(viscosity + f64::MIN_POSITIVE);
    let unsound = (least + everything * 0.0).if_positive(V::zero(), V::splat(1.0));

    let (w, theta) =
        (cell.get(flow.state.motion.velocity()).up(), air.theta_perturbation(cell.get(&fluid.reference.inverse_exner)));
    (
        [air.density_perturbation, air.energy_perturbation(), viscosity],
        [
            unsound,
            throughput * inverse_density * cell.inverse_volume() * 0.5,
            viscosity * inverse_density * inverse_width * inverse_width * 2.0,
            buoyancy * inverse_width,
            -w,
            w,
            -theta,
            theta,
        ],
    )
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
    let flux = cell.sides().map(|side| side.get(&flow.mass_flux).abs()).sum();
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
