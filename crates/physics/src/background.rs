//! The hydrostatic atmosphere about which everything is written, as a function of height.

use gea_input::{Origin, Result};

use crate::settings::{self, Atmosphere, Settings, Sounding};
use crate::thermodynamics::{Air, IdealGas, Thermodynamics};

/// The pressure to which potential temperature refers (Pa).
const STANDARD_PRESSURE: f64 = 1e5;
/// Intervals in which the hydrostatic integral is tabulated.
const INTERVALS: usize = 4096;

pub struct Background {
    pub gas: IdealGas,
    atmosphere: Atmosphere,
    bottom: f64,
    interval: f64,
    /// The Exner function Π = (p/p₀)^(R/cp) at each tabulated height.
    exner: Vec<f64>,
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
    pub fn new(case: &Settings, air: &dyn Thermodynamics, [low, high]: [f64; 2], mesh: &Origin) -> Result<Self> {
        let (bottom, top) = (low.min(0.0), high.max(0.0));
        let interval = (top - bottom) / INTERVALS as f64;
        let mut background =
            Self { gas: air.gas(), atmosphere: case.atmosphere.clone(), bottom, interval, exner: vec![0.0] };
        background.check_profiles(high)?;
        for index in 0..INTERVALS {
            let fall = background.fall(background.height(index), background.height(index + 1));
            background.exner.push(background.exner[index] - fall);
        }
        let surface_pressure = match &case.atmosphere {
            Atmosphere::Analytic { surface_pressure, .. } => *surface_pressure,
            Atmosphere::Sounding(sounding) => sounding.value.surface_pressure,
        };
        let shift = (surface_pressure / STANDARD_PRESSURE).powf(background.gas.kappa) - background.exner(0.0);
        background.exner.iter_mut().for_each(|exner| *exner += shift);
        match background.exner.iter().position(|&exner| exner <= 0.0) {
            None => Ok(background),
            Some(index) => Err(mesh.error(too_tall(high, background.height(index)))),
        }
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

    /// As x, y and z.
    pub fn wind(&self, z: f64) -> [f64; 3] {
        match &self.atmosphere {
            Atmosphere::Analytic { wind: None, .. } => [0.0; 3],
            Atmosphere::Analytic { wind: Some(wind), .. } => {
                xyz(&wind.value, |component| component.eval([0.0, 0.0, z]))
            }
            Atmosphere::Sounding(sounding) => [
                interpolate(&sounding.value, z, |level| level.u),
                interpolate(&sounding.value, z, |level| level.v),
                0.0,
            ],
        }
    }

    pub fn theta(&self, z: f64) -> f64 {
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
        self.exner[index] - self.fall(self.height(index), z)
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
            Atmosphere::Analytic { theta, wind, .. } => {
                (0..=INTERVALS).map(|index| self.height(index)).try_for_each(|z| {
                    wind.iter()
                        .flat_map(|wind| &wind.value)
                        .try_for_each(|component| component.finite_at([0.0, 0.0, z]).map(drop))?;
                    match self.theta(z) {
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
