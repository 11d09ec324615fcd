//! The state at time zero, as a function of place alone.
//!
//! In moist air θ′ here is that of the density potential temperature, once the perturbed air is in equilibrium.

use gea_input::{Expression, Point, Result};
use gea_simd::Vector;

use crate::background::{Background, Level, xyz};
use crate::settings::{Initial, Perturbation};
use crate::thermodynamics::{Air, MoistState};

/// Passes in which a cell's pressure and weight settle together. Each gains a factor of g Δz / 2c².
const BALANCE_PASSES: usize = 8;

/// Passes in which the curvature of ρ′ settles. Each gains the square of that factor.
const CURVATURE_PASSES: usize = 4;

/// Points in each layer over which θ′ is averaged.
const LAYER_SAMPLES: usize = 16;

/// θ′ and p′ of a cell in a column that is in hydrostatic balance.
#[derive(Clone, Copy)]
pub struct Balance {
    theta: f64,
    pub pressure: f64,
}

pub struct InitialState<'a> {
    pub initial: &'a Initial,
    pub background: &'a Background,
    /// The height of a point above the ground.
    pub height: &'a dyn Fn([f64; 3]) -> f64,
}

/// One cell at time zero.
pub struct InitialCell<const D: usize> {
    pub air: Air<f64>,
    pub velocity: Vector<f64, D>,
    pub moist: Option<MoistState>,
}

/// What is added to the background's θ and to its mixing ratio of vapour, besides the case's perturbations.
#[derive(Clone, Copy, Default)]
struct Noise {
    theta: f64,
    vapour: f64,
}

impl InitialState<'_> {
    /// The air and its velocity in the cell `id`, at the background's pressure unless it has a `balance`.
    pub fn at<const D: usize>(&self, id: u64, point: [f64; 3], balance: Option<Balance>) -> Result<InitialCell<D>> {
        let noise = |amplitude: &Option<Expression>, stream: usize| match amplitude {
            Some(amplitude) => self.value(amplitude, point).map(|amplitude| amplitude * self.random(id, stream)),
            None => Ok(0.0),
        };
        let mut velocity = Vector(self.background.wind_at(point, self.height));
        if let Some(components) = &self.initial.velocity {
            components.value.iter().try_for_each(|component| self.value(component, point).map(drop))?;
            velocity += Vector(xyz(&components.value, |component| component.at(self.point(component, point))));
        }
        for axis in 0..3 {
            velocity[axis] += noise(&self.initial.velocity_noise, axis)?;
        }
        let (velocity, level) = (Vector::from_xyz(velocity.0), self.background.at(point[2]));
        let Balance { theta, pressure } = match balance {
            Some(balance) => balance,
            None => Balance { theta: self.theta_perturbation(point)?, pressure: 0.0 },
        };
        let mut air = self.air(point[2], level, theta, pressure);
        let given =
            self.initial.perturbation.iter().map(|(Perturbation::Temperature(it) | Perturbation::Theta(it))| it);
        given.chain(&self.initial.buoyancy_perturbation).try_for_each(|cause| check(air, cause, point))?;
        let noise =
            Noise { theta: noise(&self.initial.theta_noise, 3)?, vapour: noise(&self.initial.vapour_noise, 4)? };
        let (noisy, total) = self.perturbed(point, noise)?;
        if let Some(cause) = self.initial.theta_noise.as_ref().or(self.initial.vapour_noise.as_ref()) {
            let change =
                if self.background.moist.is_some() { noisy - self.theta_perturbation(point)? } else { noise.theta };
            air = self.air(point[2], level, theta + change, pressure);
            check(air, cause, point)?;
        }
        let moist = self
            .background
            .moist
            .map(|it| it.with_density_temperature(air.temperature(), level.pressure + pressure, total));
        Ok(InitialCell { air: Air { kinetic: velocity.kinetic(), ..air }, velocity, moist })
    }

    /// Balances `layers`, which go down a vertical line as (centre, thickness), so that p′ bears the
    /// perturbation's weight, as the schemes' face force sums it. It is zero in the first, or over
    /// terrain at the top itself.
    ///
    /// That sum takes θ′ as linear between the centres, so θ′ is projected on such profiles: it is a mean,
    /// weighted toward the centre, from one neighbour to the other. A sharp inversion then has the same
    /// weight wherever the centres happen to fall.
    ///
    /// Columns that `follow_terrain` each sample the profile at other heights, and what is too fine for them would
    /// drive a flow. So their weights are a quartic B-spline, as wide in a short column as in the tallest.
    pub fn balance(
        &self,
        layers: &[([f64; 3], f64)],
        [low, high]: [f64; 2],
        follow_terrain: bool,
    ) -> Result<Vec<Balance>> {
        let depth: f64 = layers.iter().map(|layer| layer.1).sum();
        let (order, widening) = if follow_terrain { (5, (high - low) / depth) } else { (2, 1.0) };
        let count = order * LAYER_SAMPLES;
        let offsets = (0..count).map(|index| (2 * index + 1) as f64 / count as f64 - 1.0);
        let kernel: Vec<_> =
            offsets.map(|offset| (offset, b_spline(order, (1.0 + offset) * order as f64 / 2.0))).collect();
        let mut balances = Vec::new();
        for &([x, y, z], thickness) in layers {
            let reach = (order as f64 / 2.0 * widening * thickness).min(z - low).min(high - z);
            let (mut theta, mut weights) = (0.0, 0.0);
            for &(offset, weight) in if reach > 0.0 { &kernel[..] } else { &[(0.0, 1.0)] } {
                theta += self.theta_perturbation([x, y, z + reach * offset])? * weight;
                weights += weight;
            }
            balances.push(Balance { theta: theta / weights, pressure: 0.0 });
        }
        let heights: Vec<f64> = layers.iter().map(|layer| layer.0[2]).collect();
        let top = if follow_terrain { high } else { heights[0] };
        let mut curvatures = vec![0.0; layers.len()];
        for _ in 0..if follow_terrain { CURVATURE_PASSES } else { 1 } {
            let densities = self.sum_weight(top, &heights, &curvatures, &mut balances);
            for ((z, density), curvature) in heights.windows(3).zip(densities.windows(3)).zip(&mut curvatures[1..]) {
                let slope = |i: usize| (density[i] - density[i + 1]) / (z[i] - z[i + 1]);
                *curvature = 2.0 * (slope(0) - slope(1)) / (z[0] - z[2]);
            }
        }
        Ok(balances)
    }

    /// Sets p′ from zero at `top`, down a column by the trapezoidal rule, corrected by the `curvatures` of ρ′, and returns ρ′.
    fn sum_weight(&self, top: f64, heights: &[f64], curvatures: &[f64], balances: &mut [Balance]) -> Vec<f64> {
        let mut densities = Vec::with_capacity(heights.len());
        for (index, &z) in heights.iter().enumerate() {
            let (level, theta) = (self.background.at(z), balances[index].theta);
            let density = |pressure| self.air(z, level, theta, pressure).density_perturbation;
            let mut pressure = density(0.0) * self.background.gas.gravity * (top - heights[0]);
            if let Some(above) = index.checked_sub(1) {
                let rise = heights[above] - z;
                let rest = densities[above] - (curvatures[above] + curvatures[index]) * rise * rise / 12.0;
                for _ in 0..BALANCE_PASSES {
                    let mean = (density(pressure) + rest) / 2.0;
                    pressure = balances[above].pressure + mean * self.background.gas.gravity * rise;
                }
            }
            balances[index].pressure = pressure;
            densities.push(density(pressure));
        }
        densities
    }

    fn theta_perturbation(&self, point: [f64; 3]) -> Result<f64> {
        self.perturbed(point, Noise::default()).map(|(theta, _)| theta)
    }

    /// θ′ and the mixing ratio of all the water. A perturbation counts at the background's pressure.
    fn perturbed(&self, point: [f64; 3], noise: Noise) -> Result<(f64, f64)> {
        let (initial, background, z) = (self.initial, self.background, point[2]);
        let optional = |given: &Option<Expression>| given.as_ref().map(|given| self.value(given, point)).transpose();
        let warming = match &initial.perturbation {
            Some(Perturbation::Theta(theta)) => self.value(theta, point)?,
            Some(Perturbation::Temperature(temperature)) => self.value(temperature, point)? / background.exner(z),
            None => 0.0,
        };
        let buoyant = optional(&initial.buoyancy_perturbation)?.map(|share| share * background.theta(z));
        let Some((air, base)) = background.moist.zip(background.moist_state(z)) else {
            return Ok((buoyant.unwrap_or(warming), 0.0));
        };
        let (level, dry) = (background.at(z), base.water.dry());
        let (cloud, mut total) = (base.water.cloud / dry, (base.water.vapour + base.water.cloud) / dry);
        if let Some(cause) = &initial.vapour_perturbation {
            total += self.value(cause, point)?;
            if total < 0.0 {
                let [x, y, z] = point;
                return Err(cause.origin().error(format!(
                    "it takes more water than there is at x = {x}, y = {y}, z = {z}; make it smaller"
                )));
            }
        }
        // Noise is cut off where it would take more than there is.
        let noisy_total = (total + noise.vapour).max(0.0);
        let theta_of = |warming: f64, total: f64| {
            let temperature = base.temperature + warming * level.exner;
            let state = if temperature > 0.0 {
                air.condensed(temperature, level.pressure, total, cloud.min(total))
            } else {
                MoistState { temperature, ..base }
            };
            air.density_temperature(state) / level.exner
        };
        let theta = theta_of(warming + noise.theta, noisy_total);
        Ok((
            buoyant.map_or_else(|| theta - level.theta, |buoyant| buoyant + (theta - theta_of(0.0, total))),
            noisy_total,
        ))
    }

    fn value(&self, expression: &Expression, position: [f64; 3]) -> Result<f64> {
        expression.finite(self.point(expression, position))
    }

    fn point(&self, expression: &Expression, position: [f64; 3]) -> Point {
        Point { position, height: if expression.uses_height() { (self.height)(position) } else { 0.0 }, time: 0.0 }
    }

    /// Air at rest with the given θ′ and p′.
    fn air(&self, height: f64, level: Level, theta: f64, pressure: f64) -> Air<f64> {
        let gas = self.background.gas;
        let compression = (gas.kappa * (pressure / level.pressure).ln_1p()).exp_m1();
        let enthalpy_perturbation = gas.cp * level.exner * (theta + (level.theta + theta) * compression);
        Air { enthalpy_perturbation, ..level.air(gas, height) }.with_pressure(pressure)
    }

    fn random(&self, id: u64, stream: usize) -> f64 {
        uniform(self.initial.seed, id, stream)
    }
}

/// Between -1 and 1. A hash of its arguments, such as a cell's `id`, so that it does not depend on the partition.
pub fn uniform(seed: u64, id: u64, stream: usize) -> f64 {
    let key = (u128::from(id) << 8 | stream as u128).to_le_bytes();
    (xxhash_rust::xxh3::xxh3_64_with_seed(&key, seed) >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

/// The convolution of `order` unit boxes, which reaches from zero to `order`.
fn b_spline(order: usize, x: f64) -> f64 {
    if order == 1 {
        return f64::from((0.0..1.0).contains(&x));
    }
    (x * b_spline(order - 1, x) + (order as f64 - x) * b_spline(order - 1, x - 1.0)) / (order - 1) as f64
}

fn check(air: Air<f64>, cause: &Expression, [x, y, z]: [f64; 3]) -> Result<()> {
    if air.temperature() > 0.0 && air.density() > 0.0 {
        return Ok(());
    }
    Err(cause
        .origin()
        .error(format!("it leaves no positive temperature and pressure at x = {x}, y = {y}, z = {z}; make it smaller")))
}
