//! The state at time zero, as a function of place alone.

use super::background::{Level, xyz};
use super::{Air, Background};
use crate::case::{Expression, Initial, Perturbation};
use crate::error::Result;
use crate::simd::Vector;

/// Passes in which a cell's pressure and weight settle together. Each gains a factor of g Δz / 2c².
const BALANCE_PASSES: usize = 8;

pub struct InitialState<'a> {
    pub initial: &'a Initial,
    pub background: &'a Background,
}

impl InitialState<'_> {
    /// The air and its velocity in the cell `id`, at a given p′.
    pub fn at<const D: usize>(&self, id: u64, point: [f64; 3], pressure: f64) -> Result<(Air<f64>, Vector<f64, D>)> {
        let noise = |amplitude: &Option<Expression>, stream: usize| match amplitude {
            Some(amplitude) => amplitude.finite_at(point).map(|amplitude| amplitude * self.random(id, stream)),
            None => Ok(0.0),
        };
        let mut velocity = Vector(self.background.wind(point[2]));
        if let Some(components) = &self.initial.velocity {
            components.value.iter().try_for_each(|component| component.finite_at(point).map(drop))?;
            velocity += Vector(xyz(&components.value, |component| component.eval(point)));
        }
        for axis in 0..3 {
            velocity[axis] += noise(&self.initial.velocity_noise, axis)?;
        }
        let (velocity, level) = (Vector::from_xyz(velocity.0), self.background.at(point[2]));
        let air = self.air(
            point[2],
            level,
            self.theta_perturbation(point, level)? + noise(&self.initial.theta_noise, 3)?,
            pressure,
        );
        let perturbation =
            self.initial.perturbation.as_ref().map(|(Perturbation::Temperature(e) | Perturbation::Theta(e))| e);
        match perturbation.or(self.initial.theta_noise.as_ref()) {
            Some(expression) if air.temperature() <= 0.0 || air.density() <= 0.0 || air.density().is_nan() => {
                let [x, y, z] = point;
                Err(expression.origin().error(format!(
                    "it leaves no positive temperature and pressure at x = {x}, y = {y}, z = {z}; make it smaller"
                )))
            }
            _ => Ok((Air { kinetic: velocity.kinetic(), ..air }, velocity)),
        }
    }

    /// p′ at `points`, which go down a vertical line, such that it bears the perturbation's weight.
    /// It is zero at the first. The sum is the one that the schemes' face force makes.
    pub fn balance(&self, points: impl Iterator<Item = [f64; 3]>) -> Result<Vec<f64>> {
        let mut pressures = Vec::new();
        let mut above: Option<(Air<f64>, f64)> = None;
        for point in points {
            let level = self.background.at(point[2]);
            let (theta, mut pressure) = (self.theta_perturbation(point, level)?, 0.0);
            if let Some((upper, upper_pressure)) = above {
                for _ in 0..BALANCE_PASSES {
                    let density = self.air(point[2], level, theta, pressure).density_perturbation;
                    let weight = self.background.gas.gravity
                        * (upper.height - point[2])
                        * (density + upper.density_perturbation)
                        / 2.0;
                    pressure = upper_pressure + weight;
                }
            }
            above = Some((self.air(point[2], level, theta, pressure), pressure));
            pressures.push(pressure);
        }
        Ok(pressures)
    }

    /// A perturbation of T counts at the background's pressure.
    fn theta_perturbation(&self, point: [f64; 3], level: Level) -> Result<f64> {
        match &self.initial.perturbation {
            Some(Perturbation::Theta(theta)) => theta.finite_at(point),
            Some(Perturbation::Temperature(temperature)) => Ok(temperature.finite_at(point)? / level.exner),
            None => Ok(0.0),
        }
    }

    /// Air at rest with the given θ′ and p′.
    fn air(&self, height: f64, level: Level, theta: f64, pressure: f64) -> Air<f64> {
        let gas = self.background.gas;
        let compression = (gas.kappa() * (pressure / level.pressure).ln_1p()).exp_m1();
        let air = Air {
            gas,
            height,
            background_density: level.density,
            background_temperature: level.temperature,
            density_perturbation: 0.0,
            enthalpy_perturbation: gas.cp * level.exner * (theta + (level.theta + theta) * compression),
            kinetic: 0.0,
        };
        air.with_pressure(pressure)
    }

    /// Uniform between -1 and 1. A hash of the cell, so that it does not depend on the partition.
    fn random(&self, id: u64, stream: usize) -> f64 {
        let key = (u128::from(id) << 8 | stream as u128).to_le_bytes();
        (xxhash_rust::xxh3::xxh3_64_with_seed(&key, self.initial.seed) >> 11) as f64 / (1u64 << 52) as f64 - 1.0
    }
}
