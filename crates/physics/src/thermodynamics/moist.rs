//! Air with vapour and liquid water in it. Amounts q are for each kilogram of the whole mixture.
//!
//! The mixture has the pressure and the density of dry air at the density temperature T_ρ = φT. Its internal energy is
//!
//! c_v T_ρ + a (q_v + q_c) + m,   m = (T - T₀) (c* q_v + c_l (q_c + q_r)) - a q_c,
//!
//! where c* = c_vv - c_v R_v/R, and the constant a is nearly the latent heat. Liquid at T₀ = 273.15 K has none. The
//! dynamics move the first term, and the air carries q_v + q_c, q_r and m, *the water's energy*, which is small
//! outside clouds.

use gea_simd::Real;

use super::IdealGas;
use crate::elementary::exp;
use crate::settings::Water;

/// T₀ (K).
const FREEZING: f64 = 273.15;
/// In Bolton's (1980) e_s = A exp(B (T - T₀)/(T - C)).
const BOLTON: [f64; 3] = [611.2, 17.67, 29.65];
/// Of Halley's method. They leave 1e-9 K of a first error of 15 K.
const ADJUSTMENT_ITERATIONS: usize = 3;

/// The constants of moist air.
#[derive(Clone, Copy, Debug)]
pub struct MoistAir {
    pub gas: IdealGas,
    pub water: Water,
    /// a (J/kg).
    pub vapour_energy: f64,
    /// R_v / R.
    pub lightness: f64,
    /// c*.
    excess_capacity: f64,
    /// c_l - c_vv.
    capacity_change: f64,
    /// The internal energy of evaporation, were it linear down to 0 K.
    coldest_latent_heat: f64,
}

/// The water in a kilogram of moist air.
#[derive(Clone, Copy, Debug, Default)]
pub struct Composition<V> {
    pub vapour: V,
    pub cloud: V,
    pub rain: V,
}

impl<V: Real> Composition<V> {
    #[inline(always)]
    pub fn liquid(&self) -> V {
        self.cloud + self.rain
    }

    /// The share of dry air.
    #[inline(always)]
    pub fn dry(&self) -> V {
        V::splat(1.0) - self.vapour - self.liquid()
    }
}

impl MoistAir {
    pub fn new(gas: IdealGas, water: Water) -> Self {
        let (lightness, cv) = (water.gas_constant / gas.gas_constant, water.cp - water.gas_constant);
        let excess_capacity = cv - gas.cv * lightness;
        Self {
            gas,
            water,
            vapour_energy: water.latent_heat + (excess_capacity - water.cp) * FREEZING,
            lightness,
            excess_capacity,
            capacity_change: water.liquid_heat_capacity - cv,
            coldest_latent_heat: water.latent_heat + (water.liquid_heat_capacity - water.cp) * FREEZING,
        }
    }

    /// φ - 1.
    #[inline(always)]
    pub fn buoyancy<V: Real>(&self, water: Composition<V>) -> V {
        water.vapour * (self.lightness - 1.0) - water.liquid()
    }

    /// T, given T_ρ.
    #[inline(always)]
    pub fn temperature<V: Real>(&self, density_temperature: V, water: Composition<V>) -> V {
        density_temperature / (self.buoyancy(water) + 1.0)
    }

    /// θ′, given θ_ρ′ and the θ_ρ and the water of the background.
    #[inline(always)]
    pub fn theta_perturbation<V: Real>(&self, of_density: V, water: Composition<V>, base: (V, Composition<V>)) -> V {
        let (own, background) = (self.buoyancy(water), self.buoyancy(base.1));
        (of_density * (background + 1.0) - base.0 * (own - background)) / ((own + 1.0) * (background + 1.0))
    }

    /// m. It is linear in the water.
    #[inline(always)]
    pub fn water_energy<V: Real>(&self, temperature: V, water: Composition<V>) -> V {
        (temperature - FREEZING) * self.water_capacity(water) - water.cloud * self.vapour_energy
    }

    /// The mixture's c_p.
    #[inline(always)]
    pub fn heat_capacity<V: Real>(&self, water: Composition<V>) -> V {
        water.dry() * self.gas.cp + water.vapour * self.water.cp + water.liquid() * self.water.liquid_heat_capacity
    }

    /// L, of evaporation.
    #[inline(always)]
    pub fn latent_heat<V: Real>(&self, temperature: V) -> V {
        temperature * (self.water.cp - self.water.liquid_heat_capacity) + self.coldest_latent_heat
    }

    /// e_s over liquid water (Pa), and d(ln e_s)/dT.
    #[inline(always)]
    pub fn saturation_pressure(temperature: f64) -> (f64, f64) {
        let inverse = Real::max(temperature - BOLTON[2], 1.0).recip();
        (BOLTON[0] * exp(BOLTON[1] * (temperature - FREEZING) * inverse), Self::steepness(inverse))
    }

    /// By how much N² is less for saturated air than for air that keeps its θ_ρ. It follows from the fall of T_ρ in a
    /// parcel that rises with all its water.
    #[inline(always)]
    pub fn latent_stratification<V: Real>(&self, density_temperature: V, water: Composition<V>) -> V {
        let (factor, inverse) = (self.buoyancy(water) + 1.0, density_temperature.recip());
        let temperature = density_temperature / factor;
        let (steepness, latent) = (Self::steepness((temperature - BOLTON[2]).recip()), self.latent_heat(temperature));
        // Each rate is for a metre, over g.
        let (vapour, expansion) = (water.vapour * factor / water.dry(), inverse * self.gas.inverse_gas_constant);
        let cooling = (latent * vapour * expansion + 1.0) / (self.heat_capacity(water) + latent * vapour * steepness);
        let condensation = vapour * (steepness * cooling - expansion);
        let lapse = factor * cooling + temperature * condensation * self.lightness;
        (-lapse + self.gas.inverse_cp) * inverse * self.gas.gravity.powi(2)
    }

    /// Air of the given ρ and c_v T_ρ + m, whose vapour and cloud sum to `airborne`.
    #[inline(always)]
    pub fn isochore(&self, density: f64, energy: f64, airborne: f64, rain: f64) -> Isochore<'_> {
        let water = Composition { vapour: airborne, cloud: 0.0, rain };
        let own = self.water_capacity(water);
        Isochore {
            air: self,
            airborne,
            capacity: self.gas.cv * (self.buoyancy(water) + 1.0) + own,
            energy: energy + own * FREEZING,
            gas_density: density * self.water.gas_constant,
        }
    }

    #[inline(always)]
    fn water_capacity<V: Real>(&self, water: Composition<V>) -> V {
        water.vapour * self.excess_capacity + water.liquid() * self.water.liquid_heat_capacity
    }

    /// d(ln e_s)/dT, given 1/(T - C).
    #[inline(always)]
    fn steepness<V: Real>(inverse: V) -> V {
        inverse * inverse * (BOLTON[1] * (FREEZING - BOLTON[2]))
    }
}

/// The states that differ only in how much of the water is cloud, at one density and energy.
#[derive(Clone, Copy)]
pub struct Isochore<'a> {
    air: &'a MoistAir,
    airborne: f64,
    /// With no cloud, c_v, and T times that.
    capacity: f64,
    energy: f64,
    /// ρ R_v.
    gas_density: f64,
}

impl Isochore<'_> {
    /// T, with so much `cloud`.
    #[inline(always)]
    pub fn temperature(&self, cloud: f64) -> f64 {
        (self.energy + cloud * self.air.coldest_latent_heat) / (self.capacity + cloud * self.air.capacity_change)
    }

    /// What would be beyond saturation if there were no cloud. If that is positive, there is less cloud than that.
    #[inline(always)]
    pub fn excess(&self) -> f64 {
        self.airborne - self.saturation(self.energy / self.capacity).0
    }

    /// The cloud at saturation, found from a `guess`.
    #[inline(always)]
    pub fn cloud(&self, guess: f64) -> f64 {
        let (mut temperature, mut saturated) = (self.temperature(guess), 0.0);
        for _ in 0..ADJUSTMENT_ITERATIONS {
            let ((vapour, steepness), latent) = (self.saturation(temperature), self.latent_energy(temperature));
            let (cloud, response) = (self.airborne - vapour, vapour * steepness * latent);
            let error = self.capacity * temperature - self.energy - cloud * latent;
            let slope = self.capacity + response + cloud * self.air.capacity_change;
            let change = -error * slope / (slope * slope - 0.45 * error * response * steepness);
            let growth = steepness * change;
            (temperature, saturated) = (temperature + change, vapour * (1.0 + growth * (1.0 + 0.45 * growth)));
        }
        // The cloud that the energy implies is no finer than the rounding of T, which in very cold air is all the vapour.
        self.airborne - saturated
    }

    /// At `temperature`, e_s, and a little less than the water whose evaporation would saturate air with no cloud.
    #[inline(always)]
    pub fn deficit(&self, temperature: f64) -> (f64, f64) {
        let (vapour, steepness) = self.saturation(temperature);
        let slope = self.capacity + vapour * steepness * self.latent_energy(temperature);
        (vapour * self.gas_density * temperature, (vapour - self.airborne) * self.capacity / slope)
    }

    /// q_v at saturation, and the derivative of its logarithm by T.
    #[inline(always)]
    fn saturation(&self, temperature: f64) -> (f64, f64) {
        let (pressure, steepness) = MoistAir::saturation_pressure(temperature);
        let inverse = (self.gas_density * temperature).recip();
        (pressure * inverse, steepness - inverse * self.gas_density)
    }

    /// L - R_v T.
    #[inline(always)]
    fn latent_energy(&self, temperature: f64) -> f64 {
        self.air.coldest_latent_heat - self.air.capacity_change * temperature
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::Gas;

    fn air() -> MoistAir {
        let water = Water { gas_constant: 461.0, cp: 1885.0, liquid_heat_capacity: 4186.0, latent_heat: 2.5e6 };
        MoistAir::new(IdealGas::new(Gas { gas_constant: 287.0, cp: 1004.0, gravity: 9.81 }), water)
    }

    #[test]
    fn the_parts_of_the_energy_sum_to_that_of_the_constituents() {
        let (air, water, t) = (air(), Composition { vapour: 0.012, cloud: 0.003, rain: 0.005 }, 290.0);
        let vapour = 2.5e6 + 1885.0 * (t - 273.15) - 461.0 * t;
        let expected = 0.98 * 717.0 * t + 0.012 * vapour + 0.008 * 4186.0 * (t - 273.15);
        let parts = 717.0 * t * (1.0 + air.buoyancy(water)) + air.vapour_energy * 0.015 + air.water_energy(t, water);
        assert!((parts - expected).abs() < 1e-9);
    }

    #[test]
    fn the_adjustment_finds_saturation_from_a_poor_guess() {
        for (temperature, pressure, total) in [(300.0, 1e5, 0.03), (263.0, 54e3, 0.02), (200.0, 1e4, 0.004)] {
            let (air, state) = (air(), air().in_equilibrium(temperature, pressure, total));
            let (water, density_temperature) = (state.water, air.density_temperature(state));
            let energy = 717.0 * density_temperature + air.water_energy(temperature, water);
            let density = pressure / (287.0 * density_temperature);
            let isochore = air.isochore(density, energy, water.vapour + water.cloud, 0.0);
            for guess in [water.cloud - 0.004, water.cloud + 0.004] {
                assert!((isochore.cloud(guess) - water.cloud).abs() < 1e-9, "{temperature} {guess}");
            }
        }
    }

    #[test]
    fn very_cold_cloud_leaves_the_air_saturated() {
        let (air, density, water) = (air(), 0.1, Composition { vapour: 0.0, cloud: 1e-4, rain: 0.0 });
        for temperature in [114.0, 115.0, 116.0] {
            let energy = 717.0 * temperature * (1.0 + air.buoyancy(water)) + air.water_energy(temperature, water);
            let vapour = 1e-4 - air.isochore(density, energy, 1e-4, 0.0).cloud(0.0);
            let saturated = MoistAir::saturation_pressure(temperature).0 / (density * 461.0 * temperature);
            assert!((vapour / saturated - 1.0).abs() < 1e-4, "{vapour} {saturated}");
        }
    }

    /// Bolton's e_s and the latent heat are not quite consistent, so θ_e is not quite kept.
    #[test]
    fn saturated_air_of_uniform_theta_e_is_neutral() {
        let air = air();
        let [low, high] = [80010.0, 79990.0].map(|pressure| air.with_theta_e(320.0, pressure, 0.02));
        let [below, above] = [low, high].map(|state| air.density_temperature(state));
        let rise = 20.0 / 8e4 * 287.0 * below / 9.81;
        let dry = 9.81 / below * ((above - below) / rise + 9.81 / 1004.0);
        assert!(dry > 1e-4 && (air.latent_stratification(below, low.water) / dry - 1.0).abs() < 5e-3);
    }
}
