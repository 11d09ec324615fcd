//! Moist air in equilibrium at a given pressure, for the background, the initial state and the results.
//!
//! Amounts called `total` are mixing ratios, for each kilogram of dry air.

use super::{Composition, MoistAir, STANDARD_PRESSURE};

/// The temperatures between which an equilibrium is sought (K).
const TEMPERATURES: [f64; 2] = [1.0, 1000.0];
const MOST_ITERATIONS: usize = 80;

/// Moist air, apart from its pressure.
#[derive(Clone, Copy, Debug)]
pub struct MoistState {
    pub temperature: f64,
    pub water: Composition<f64>,
}

impl MoistAir {
    /// T_ρ.
    pub fn density_temperature(&self, state: MoistState) -> f64 {
        state.temperature * (1.0 + self.buoyancy(state.water))
    }

    /// The mixing ratio of saturated air, which is infinite where water boils.
    pub fn saturation_ratio(&self, temperature: f64, pressure: f64) -> f64 {
        let partial = Self::saturation_pressure(temperature).0;
        partial / (self.lightness * (pressure - partial).max(0.0))
    }

    /// Air at `temperature`, whose water is cloud as far as it cannot be vapour.
    pub fn in_equilibrium(&self, temperature: f64, pressure: f64, total: f64) -> MoistState {
        let (vapour, dry) = (total.min(self.saturation_ratio(temperature, pressure)), (1.0 + total).recip());
        MoistState {
            temperature,
            water: Composition { vapour: vapour * dry, cloud: (total - vapour) * dry, rain: 0.0 },
        }
    }

    /// What air at `temperature` comes to, if at first `cloud` of its `total` water is liquid.
    pub fn condensed(&self, temperature: f64, pressure: f64, total: f64, cloud: f64) -> MoistState {
        let dry = (1.0 + total).recip();
        let first = MoistState {
            temperature,
            water: Composition { vapour: (total - cloud) * dry, cloud: cloud * dry, rain: 0.0 },
        };
        if cloud == 0.0 && total <= self.saturation_ratio(temperature, pressure) {
            return first;
        }
        let enthalpy = |state: MoistState| {
            self.gas.cp * self.density_temperature(state) + self.water_energy(state.temperature, state.water)
        };
        self.solve(enthalpy, enthalpy(first), temperature, pressure, total)
    }

    /// The air whose T_ρ is `wanted`.
    pub fn with_density_temperature(&self, wanted: f64, pressure: f64, total: f64) -> MoistState {
        let clear = self.in_equilibrium(wanted * (1.0 + total) / (1.0 + total * self.lightness), pressure, total);
        if clear.water.cloud == 0.0 {
            return clear;
        }
        self.solve(|state| self.density_temperature(state), wanted, clear.temperature, pressure, total)
    }

    /// The air whose θ_e is `wanted`.
    pub fn with_theta_e(&self, wanted: f64, pressure: f64, total: f64) -> MoistState {
        let guess = (0.93 * wanted * (pressure / STANDARD_PRESSURE).powf(self.gas.kappa)).min(300.0);
        self.solve(|state| self.theta_e(state, pressure), wanted, guess, pressure, total)
    }

    /// The equivalent potential temperature that reversible motion keeps (Emanuel 1994, equation 4.5.11).
    pub fn theta_e(&self, MoistState { temperature, water }: MoistState, pressure: f64) -> f64 {
        let (vapour, total) = (water.vapour / water.dry(), water.dry().recip() - 1.0);
        let dry_pressure = pressure / (1.0 + vapour * self.lightness);
        let humidity = (pressure - dry_pressure) / Self::saturation_pressure(temperature).0;
        let entropy = self.gas.gas_constant * (STANDARD_PRESSURE / dry_pressure).ln()
            + vapour * self.latent_heat(temperature) / temperature
            - vapour * self.water.gas_constant * humidity.max(f64::MIN_POSITIVE).ln();
        temperature * (entropy / (self.gas.cp + self.water.liquid_heat_capacity * total)).exp()
    }

    /// The equilibrium in which a `quantity` that rises with the temperature is as `wanted`. It is Newton's method,
    /// with bisection where that strays.
    fn solve(
        &self,
        quantity: impl Fn(MoistState) -> f64,
        wanted: f64,
        guess: f64,
        pressure: f64,
        total: f64,
    ) -> MoistState {
        const STEP: f64 = 1e-5;
        let error = |temperature| quantity(self.in_equilibrium(temperature, pressure, total)) - wanted;
        let ([mut low, mut high], mut temperature) = (TEMPERATURES, guess);
        for _ in 0..MOST_ITERATIONS {
            let here = error(temperature);
            *(if here > 0.0 { &mut high } else { &mut low }) = temperature;
            let change = -here * STEP / (error(temperature + STEP) - here);
            temperature += change;
            if change.abs() < 1e-9 {
                break;
            } else if !(temperature > low && temperature < high) {
                temperature = (low + high) / 2.0;
            }
        }
        self.in_equilibrium(temperature, pressure, total)
    }
}
