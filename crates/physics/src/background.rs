//! The hydrostatic atmosphere about which everything is written, as a function of height.
//!
//! In moist air its θ and T are the density temperatures, with which dry air would have the same weight.

use gea_input::{Expression, Origin, Point, Result};

use crate::settings::{self, Atmosphere, Humidity, Settings, Sounding};
use crate::thermodynamics::{Air, IdealGas, MoistAir, MoistState, STANDARD_PRESSURE};

/// The most water that is taken for kg/kg, and the most relative humidity.
const MOST_WATER: [f64; 2] = [0.1, 1.0];
/// Intervals in which the hydrostatic integral is tabulated.
const INTERVALS: usize = 4096;

pub struct Background {
    pub gas: IdealGas,
    pub moist: Option<MoistAir>,
    /// The velocity of the mesh over the ground, as x, y and z.
    pub frame: [f64; 3],
    atmosphere: Atmosphere,
    bottom: f64,
    interval: f64,
    /// The Exner function Π = (p/p₀)^(R/cp) at each tabulated height.
    exner: Vec<f64>,
    /// In moist air, its derivative.
    exner_slope: Vec<f64>,
}

/// The background at one height.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    pub theta: f64,
    pub exner: f64,
    pub temperature: f64,
    pub pressure: f64,
    pub density: f64,
}

impl Level {
    /// The background itself, at rest at this level's `height`.
    pub fn air(&self, gas: IdealGas, height: f64) -> Air<f64> {
        Air {
            gas,
            height,
            background_density: self.density,
            background_temperature: self.temperature,
            density_perturbation: 0.0,
            enthalpy_perturbation: 0.0,
            kinetic: 0.0,
        }
    }
}

impl Background {
    /// Integrates dΠ/dz = -g/(cp θ) from z = 0, to cover the heights from `low` to `high`, which were
    /// given at `mesh`.
    pub fn new(case: &Settings, [low, high]: [f64; 2], mesh: &Origin) -> Result<Self> {
        let (bottom, top) = (low.min(0.0), high.max(0.0));
        let interval = (top - bottom) / INTERVALS as f64;
        let gas = IdealGas::new(case.gas);
        let (moist, atmosphere) =
            (case.moisture.as_ref().map(|_| MoistAir::new(gas, case.water)), case.atmosphere.clone());
        let frame = case.numerics.frame_velocity;
        let mut background =
            Self { gas, moist, frame, atmosphere, bottom, interval, exner: Vec::new(), exner_slope: Vec::new() };
        background.check_profiles(high)?;
        let surface_pressure = match &case.atmosphere {
            Atmosphere::Analytic { surface_pressure, .. } => *surface_pressure,
            Atmosphere::Sounding(sounding) => sounding.value.surface_pressure,
        };
        let surface = (surface_pressure / STANDARD_PRESSURE).powf(gas.kappa);
        match moist {
            Some(air) => background.integrate_moist(&air, surface),
            None => background.integrate_dry(surface),
        }
        match background.exner.iter().position(|&exner| exner <= 0.0) {
            None => Ok(background),
            Some(index) => Err(mesh.error(too_tall(high, background.height(index)))),
        }
    }

    fn integrate_dry(&mut self, surface: f64) {
        self.exner.push(0.0);
        for index in 0..INTERVALS {
            self.exner.push(self.exner[index] - self.fall(self.height(index), self.height(index + 1)));
        }
        let shift = surface - self.exner(0.0);
        self.exner.iter_mut().for_each(|exner| *exner += shift);
    }

    /// θ depends on the pressure, so this is the Runge-Kutta method, down to the bottom and then up.
    fn integrate_moist(&mut self, air: &MoistAir, surface: f64) {
        let slope = |z: f64, exner: f64| {
            let exner = exner.max(1e-3);
            -self.gas.gravity * exner / (self.gas.cp * air.density_temperature(self.moist_at(air, z, exner)))
        };
        let step = |z: f64, exner: f64, rise: f64| {
            let first = slope(z, exner);
            let second = slope(z + rise / 2.0, exner + first * rise / 2.0);
            let third = slope(z + rise / 2.0, exner + second * rise / 2.0);
            exner + (first + 2.0 * (second + third) + slope(z + rise, exner + third * rise)) * rise / 6.0
        };
        let steps = (-self.bottom / self.interval).ceil();
        let down = self.bottom / steps;
        let mut exner = vec![(0..steps as u32).fold(surface, |exner, done| step(f64::from(done) * down, exner, down))];
        (0..INTERVALS).for_each(|index| exner.push(step(self.height(index), exner[index], self.interval)));
        let slopes = exner.iter().enumerate().map(|(index, &exner)| slope(self.height(index), exner)).collect();
        (self.exner, self.exner_slope) = (exner, slopes);
    }

    /// The true temperature and the water, if the air is moist.
    pub fn moist_state(&self, z: f64) -> Option<MoistState> {
        self.moist.as_ref().map(|air| self.moist_at(air, z, self.exner(z)))
    }

    /// Vapour that is given beyond saturation condenses, and warms the air.
    fn moist_at(&self, air: &MoistAir, z: f64, exner: f64) -> MoistState {
        let (pressure, point) = (STANDARD_PRESSURE * exner.powf(self.gas.kappa.recip()), [0.0, 0.0, z]);
        let temperature = self.given_theta(z) * exner;
        let vapour = match &self.atmosphere {
            Atmosphere::Sounding(sounding) => interpolate(&sounding.value, z, |level| level.vapour),
            Atmosphere::Analytic { humidity, .. } => match humidity {
                None => 0.0,
                Some(Humidity::Vapour(vapour)) => vapour.eval(point),
                Some(Humidity::Relative { humidity, max_vapour }) => {
                    let saturation = air.saturation_ratio(temperature, pressure).min(1.0);
                    (humidity.eval(point) * saturation).min(max_vapour.unwrap_or(MOST_WATER[0]))
                }
                Some(Humidity::Saturated { theta_e, total_water }) => {
                    return air.with_theta_e(theta_e.eval(point), pressure, total_water.eval(point));
                }
            },
        };
        air.condensed(temperature, pressure, vapour, 0.0)
    }

    pub fn at(&self, z: f64) -> Level {
        let (theta, exner) = (self.theta(z), self.exner(z));
        let (temperature, pressure) = (theta * exner, STANDARD_PRESSURE * exner.powf(self.gas.kappa.recip()));
        let density = pressure / (self.gas.gas_constant * temperature);
        Level { theta, exner, temperature, pressure, density }
    }

    /// cp T + g z.
    pub fn static_energy(&self, z: f64) -> f64 {
        self.gas.cp * self.theta(z) * self.exner(z) + self.gas.gravity * z
    }

    /// d(cp T + g z)/dz = cp Π dθ/dz, which is zero in neutral air.
    pub fn static_energy_slope(&self, z: f64) -> f64 {
        let [below, above] =
            [z - self.interval, z + self.interval].map(|z| z.clamp(self.bottom, self.height(INTERVALS)));
        self.gas.cp * self.exner(z) * (self.theta(above) - self.theta(below)) / (above - below)
    }

    /// The greatest Brunt-Väisälä frequency, or growth rate where the air is unstable, or acoustic
    /// cut-off frequency γg/2c (1/s).
    pub fn fastest_frequency(&self) -> f64 {
        let frequency = |z: f64| {
            let (gravity, temperature) = (self.gas.gravity, self.at(z).temperature);
            let buoyancy = (gravity * self.static_energy_slope(z) / (self.gas.cp * temperature)).abs().sqrt();
            buoyancy.max(self.gas.gamma * gravity / (2.0 * self.gas.sound_speed_squared(temperature).sqrt()))
        };
        (0..INTERVALS).map(|index| frequency(self.height(index))).fold(0.0, f64::max)
    }

    /// The mean of N² over the height (1/s²).
    pub fn mean_stratification(&self) -> f64 {
        let top = self.height(INTERVALS);
        self.gas.gravity * (self.theta(top) / self.theta(self.bottom)).ln() / (top - self.bottom)
    }

    /// The logarithm of the factor by which the density falls over a `rise` whose middle is at `z`.
    pub fn thinning(&self, z: f64, rise: f64) -> f64 {
        (self.at(z - rise / 2.0).density / self.at(z + rise / 2.0).density).ln()
    }

    /// ρc, the pressure that goes with each m/s in a wave of sound.
    pub fn impedance(&self, z: f64) -> f64 {
        let level = self.at(z);
        (self.gas.bulk_modulus(level.pressure) * level.density).sqrt()
    }

    /// As x, y and z, for a wind that does not [follow the ground](Self::wind_follows_ground).
    pub fn wind(&self, z: f64) -> [f64; 3] {
        self.wind_above(z, z - self.bottom)
    }

    pub fn wind_follows_ground(&self) -> bool {
        matches!(&self.atmosphere, Atmosphere::Analytic { wind: Some(wind), .. } if wind.value.iter().any(Expression::uses_height))
    }

    /// At a point, whose `height` above the ground is found only if it matters.
    pub fn wind_at(&self, point: [f64; 3], height: &dyn Fn([f64; 3]) -> f64) -> [f64; 3] {
        self.wind_above(point[2], if self.wind_follows_ground() { height(point) } else { 0.0 })
    }

    /// At z, which is `height` above the ground. Like the other winds here, it is as the mesh sees it.
    pub fn wind_above(&self, z: f64, height: f64) -> [f64; 3] {
        let over_ground = match &self.atmosphere {
            Atmosphere::Analytic { wind: None, .. } => [0.0; 3],
            Atmosphere::Analytic { wind: Some(wind), .. } => {
                xyz(&wind.value, |component| component.at(Point { position: [0.0, 0.0, z], height, time: 0.0 }))
            }
            Atmosphere::Sounding(sounding) => [
                interpolate(&sounding.value, z, |level| level.u),
                interpolate(&sounding.value, z, |level| level.v),
                0.0,
            ],
        };
        std::array::from_fn(|axis| over_ground[axis] - self.frame[axis])
    }

    pub fn theta(&self, z: f64) -> f64 {
        let Some(air) = &self.moist else { return self.given_theta(z) };
        let exner = self.exner(z);
        air.density_temperature(self.moist_at(air, z, exner)) / exner
    }

    fn given_theta(&self, z: f64) -> f64 {
        match &self.atmosphere {
            Atmosphere::Analytic { theta, brunt_vaisala: None, .. } => theta.eval([0.0, 0.0, z]),
            Atmosphere::Analytic { theta, brunt_vaisala: Some(n), .. } => {
                theta.eval([0.0; 3]) * (n * n * z / self.gas.gravity).exp()
            }
            Atmosphere::Sounding(sounding) => interpolate(&sounding.value, z, |level| level.theta),
        }
    }

    fn height(&self, index: usize) -> f64 {
        self.bottom + self.interval * index as f64
    }

    pub fn exner(&self, z: f64) -> f64 {
        let index = (((z - self.bottom) / self.interval) as usize).min(INTERVALS);
        if self.moist.is_none() {
            return self.exner[index] - self.fall(self.height(index), z);
        }
        // Hermite's cubic.
        let index = index.min(INTERVALS - 1);
        let (share, change) = ((z - self.height(index)) / self.interval, self.exner[index + 1] - self.exner[index]);
        let [first, last] = [index, index + 1].map(|end| self.exner_slope[end] * self.interval - change);
        self.exner[index] + share * (change + (1.0 - share) * (first * (1.0 - share) - last * share))
    }

    /// The lowest height that it covers (m).
    pub fn bottom(&self) -> f64 {
        self.bottom
    }

    /// How far Π falls from one height to a nearby one, by two-point Gauss quadrature.
    fn fall(&self, from: f64, to: f64) -> f64 {
        let (middle, half) = ((from + to) / 2.0, (to - from) / 2.0);
        let integral: f64 = [-1.0, 1.0].iter().map(|side| half / self.theta(middle + side * half / 3f64.sqrt())).sum();
        self.gas.gravity / self.gas.cp * integral
    }

    fn check_profiles(&self, top: f64) -> Result<()> {
        match &self.atmosphere {
            Atmosphere::Analytic { theta, wind, humidity, .. } => {
                (0..=INTERVALS).map(|index| self.height(index)).try_for_each(|z| {
                    let point = Point { position: [0.0, 0.0, z], height: z - self.bottom + self.interval, time: 0.0 };
                    wind.iter()
                        .flat_map(|wind| &wind.value)
                        .try_for_each(|component| component.finite(point).map(drop))?;
                    humidity.iter().try_for_each(|humidity| check_humidity(humidity, z))?;
                    match self.given_theta(z) {
                        value if value.is_finite() && value > 0.0 => Ok(()),
                        value => Err(theta
                            .origin()
                            .error(format!("θ is {value} K at z = {z} m; it must be finite and above zero"))),
                    }
                })
            }
            Atmosphere::Sounding(sounding) => match sounding.value.levels.last().map_or(0.0, |level| level.z) {
                end if end < top * (1.0 - 1e-12) => Err(sounding.error(format!(
                    "the sounding ends at {end} m, below the model top at {top} m; extend it, or lower the mesh"
                ))),
                _ => Ok(()),
            },
        }
    }
}

fn check_humidity(humidity: &Humidity, z: f64) -> Result<()> {
    let check = |given: &Expression, [least, most]: [f64; 2], what: &str| match given.finite_at([0.0, 0.0, z])? {
        value if (least..=most).contains(&value) => Ok(()),
        value => Err(given.origin().error(format!("it is {value} at z = {z} m; give {what}, from {least} to {most}"))),
    };
    let water = |given| check(given, [0.0, MOST_WATER[0]], "a mixing ratio in kg/kg");
    match humidity {
        Humidity::Vapour(vapour) => water(vapour),
        Humidity::Relative { humidity, .. } => check(humidity, [0.0, MOST_WATER[1]], "a fraction"),
        Humidity::Saturated { theta_e, total_water } => {
            check(theta_e, [100.0, 2000.0], "it in kelvin").and(water(total_water))
        }
    }
}

/// Two or three components as x, y and z.
pub fn xyz<T>(components: &[T], value: impl Fn(&T) -> f64) -> [f64; 3] {
    let y = if components.len() == 3 { value(&components[1]) } else { 0.0 };
    [value(&components[0]), y, value(&components[components.len() - 1])]
}

/// Linear between the levels, and constant beyond them.
fn interpolate(sounding: &Sounding, z: f64, value: impl Fn(&settings::Level) -> f64) -> f64 {
    let levels = &sounding.levels;
    match levels.partition_point(|level| level.z <= z) {
        0 => value(&levels[0]),
        above if above == levels.len() => value(&levels[above - 1]),
        above => {
            let (low, high) = (&levels[above - 1], &levels[above]);
            value(low) + (value(high) - value(low)) * (z - low.z) / (high.z - low.z)
        }
    }
}

fn too_tall(top: f64, end: f64) -> String {
    format!(
        "the domain reaches {top} m, but this atmosphere's pressure falls to zero at {end:.0} m; lower the top, or give a stable `atmosphere.theta` or `atmosphere.brunt_vaisala`"
    )
}
