//! The equation of state that the dynamics use, in departures from the background.
//!
//! A prime marks a departure. Every formula here gives exactly zero for air that is the background.

use crate::settings::Gas;
use gea_simd::Real;

/// A gas, with the ratios that kernels would otherwise divide for in every cell.
#[derive(Clone, Copy, Debug)]
pub struct IdealGas {
    pub gravity: f64,
    /// R.
    pub gas_constant: f64,
    pub cp: f64,
    pub cv: f64,
    /// cp / cv.
    pub gamma: f64,
    /// R / cp.
    pub kappa: f64,
    pub inverse_gas_constant: f64,
    pub inverse_cp: f64,
    pub inverse_gamma: f64,
    /// The coefficients of y, y² and so on in ((1 - y) / (1 + y))^κ.
    power_series: [f64; TERMS],
    /// Those of ε to ε⁴ in (1 + ε)^(1/γ).
    compression_series: [f64; 4],
}

const TERMS: usize = 10;

impl IdealGas {
    pub const fn new(Gas { gas_constant, cp, gravity }: Gas) -> Self {
        let (cv, kappa) = (cp - gas_constant, gas_constant / cp);
        // That function obeys (1 - y²) f′ = -2κ f.
        let (mut power_series, mut last, mut n) = ([0.0; TERMS], [0.0, 1.0], 0);
        while n < TERMS {
            power_series[n] = ((n as f64 - 1.0) * last[0] - 2.0 * kappa * last[1]) / (n + 1) as f64;
            (last, n) = ([last[1], power_series[n]], n + 1);
        }
        let a = cv / cp;
        let compression_series =
            [a, a * (a - 1.0) / 2.0, a * (a - 1.0) * (a - 2.0) / 6.0, a * (a - 1.0) * (a - 2.0) * (a - 3.0) / 24.0];
        Self {
            gravity,
            gas_constant,
            cp,
            cv,
            gamma: cp / cv,
            kappa,
            inverse_gas_constant: 1.0 / gas_constant,
            inverse_cp: 1.0 / cp,
            inverse_gamma: cv / cp,
            power_series,
            compression_series,
        }
    }

    /// γp, the pressure that each unit of relative compression makes (Pa).
    #[inline(always)]
    pub fn bulk_modulus<V: Real>(&self, pressure: V) -> V {
        pressure * self.gamma
    }

    /// The pressure that `heat` (J/m³) makes at constant volume.
    #[inline(always)]
    pub fn pressure_of_heat<V: Real>(&self, heat: V) -> V {
        heat * (self.gamma - 1.0)
    }

    /// c² = γRT.
    pub fn sound_speed_squared(&self, temperature: f64) -> f64 {
        self.gamma * self.gas_constant * temperature
    }

    /// The buoyancy frequency of isothermal air, g/√(cp T).
    pub fn isothermal_frequency(&self, temperature: f64) -> f64 {
        self.gravity / (self.cp * temperature).sqrt()
    }

    /// The relative change of ρθ, which depends on the pressure alone, for a relative change ε of the pressure:
    /// (1 + ε)^(1/γ) - 1. The series is good to 2e-7 while ε is under a tenth.
    #[inline(always)]
    pub fn compression<V: Real>(&self, epsilon: V) -> V {
        let [first, second, third, fourth] = self.compression_series;
        (((epsilon * fourth + third) * epsilon + second) * epsilon + first) * epsilon
    }
}

/// The air in a cell.
#[derive(Clone, Copy)]
pub struct Air<V> {
    pub gas: IdealGas,
    pub height: V,
    pub background_density: V,
    pub background_temperature: V,
    /// ρ′.
    pub density_perturbation: V,
    /// h′ = cp T′.
    pub enthalpy_perturbation: V,
    /// K = u·u / 2.
    pub kinetic: V,
}

impl<V: Real> Air<V> {
    #[inline(always)]
    pub fn density(&self) -> V {
        self.background_density + self.density_perturbation
    }

    #[inline(always)]
    pub fn temperature_perturbation(&self) -> V {
        self.enthalpy_perturbation * self.gas.inverse_cp
    }

    #[inline(always)]
    pub fn temperature(&self) -> V {
        self.background_temperature + self.temperature_perturbation()
    }

    /// ψ = ∂ρ/∂p at constant temperature.
    #[inline(always)]
    pub fn compressibility(&self) -> V {
        self.temperature().recip() * self.gas.inverse_gas_constant
    }

    /// p′, from p = ρRT.
    #[inline(always)]
    pub fn pressure_perturbation(&self) -> V {
        (self.density_perturbation * self.background_temperature + self.density() * self.temperature_perturbation())
            * self.gas.gas_constant
    }

    /// (ρe)′, where e = cv T + K + gz.
    #[inline(always)]
    pub fn energy_perturbation(&self) -> V {
        self.density_perturbation * self.background_energy()
            + self.density() * (self.enthalpy_perturbation * self.gas.inverse_gamma + self.kinetic)
    }

    /// The same density and motion, at the temperature that gives (ρe)′ = `energy`.
    #[inline(always)]
    pub fn with_energy(self, energy: V) -> Self {
        let specific = (energy - self.density_perturbation * self.background_energy()) * self.density().recip();
        Self { enthalpy_perturbation: (specific - self.kinetic) * self.gas.gamma, ..self }
    }

    /// The same temperature and motion, at the density that gives p′ = `pressure`.
    #[inline(always)]
    pub fn with_pressure(self, pressure: V) -> Self {
        let excess =
            pressure * self.gas.inverse_gas_constant - self.background_density * self.temperature_perturbation();
        Self { density_perturbation: excess * self.temperature().recip(), ..self }
    }

    /// The same density and motion, at the temperature that gives p′ = `pressure`.
    #[inline(always)]
    pub fn heated_to(self, pressure: V) -> Self {
        let excess = pressure * self.gas.inverse_gas_constant - self.density_perturbation * self.background_temperature;
        Self { enthalpy_perturbation: excess * self.gas.cp / self.density(), ..self }
    }

    /// The p′ that this density and motion have if (ρe)′ is `energy`.
    #[inline(always)]
    pub fn pressure_at_energy(&self, energy: V) -> V {
        let mechanical = self.density_perturbation * self.height * self.gas.gravity + self.density() * self.kinetic;
        self.gas.pressure_of_heat(energy - mechanical)
    }

    /// θ′, where θ = T (p₀/p)^(R/cp), given the background's θ / T.
    ///
    /// The power is taken by series, which vectorise. They are good to 1e-13 while p is within a tenth
    /// of the background's, and to 1e-6 within a half.
    #[inline(always)]
    pub fn theta_perturbation(&self, inverse_exner: V) -> V {
        let pressure = self.pressure_perturbation();
        let y = pressure / (self.background_pressure() * 2.0 + pressure);
        // The series of ((1 - y) / (1 + y))^κ - 1, with its even and odd terms summed side by side.
        let (y2, terms) = (y * y, &self.gas.power_series);
        let (mut odd, mut even) = (V::splat(terms[TERMS - 2]), V::splat(terms[TERMS - 1]));
        for pair in (0..TERMS / 2 - 1).rev() {
            (odd, even) = (odd * y2 + terms[2 * pair], even * y2 + terms[2 * pair + 1]);
        }
        let power_less_one = odd * y + even * y2;
        (self.temperature_perturbation() + self.temperature() * power_less_one) * inverse_exner
    }

    #[inline(always)]
    pub fn background_pressure(&self) -> V {
        self.background_density * self.background_temperature * self.gas.gas_constant
    }

    /// The background's cv T + gz.
    #[inline(always)]
    pub fn background_energy(&self) -> V {
        self.background_temperature * self.gas.cv + self.height * self.gas.gravity
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const AIR: Air<f64> = Air {
        gas: IdealGas::new(Gas { gas_constant: 287.0, cp: 1004.0, gravity: 9.81 }),
        height: 3000.0,
        background_density: 0.9,
        background_temperature: 270.0,
        density_perturbation: 0.1,
        enthalpy_perturbation: -5020.0,
        kinetic: 200.0,
    };

    #[test]
    fn perturbations_agree_with_the_full_formulas() {
        let (pressure, background) = (1.0 * 287.0 * 265.0, 0.9 * 287.0 * 270.0);
        assert!((AIR.pressure_perturbation() - (pressure - background)).abs() < 1e-10);
        let energy = 1.0 * (717.0 * 265.0 + 200.0 + 9.81 * 3000.0) - 0.9 * (717.0 * 270.0 + 9.81 * 3000.0);
        assert!((AIR.energy_perturbation() - energy).abs() < 1e-9);
        let factor = |pressure: f64| (1e5 / pressure).powf(287.0 / 1004.0);
        let theta = 265.0 * factor(pressure) - 270.0 * factor(background);
        assert!((AIR.theta_perturbation(factor(background)) - theta).abs() < 1e-11);
    }

    #[test]
    fn energy_and_pressure_invert() {
        let other = Air { enthalpy_perturbation: 0.0, ..AIR }.with_energy(AIR.energy_perturbation());
        assert!((other.enthalpy_perturbation - AIR.enthalpy_perturbation).abs() < 1e-9);
        let other = Air { density_perturbation: 0.0, ..AIR }.with_pressure(AIR.pressure_perturbation());
        assert!((other.density_perturbation - AIR.density_perturbation).abs() < 1e-15);
    }
}
