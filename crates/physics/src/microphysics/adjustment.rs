//! Changes of the water's form, at fixed density and energy.
//!
//! A loop that skips cells gives the others the same bits as one that does not.

use std::ops::Range;

use gea_simd::{Real, Scalar, vectorised, widen};

use super::{Microphysics, MoistParcel};
use crate::thermodynamics::{Composition, MoistAir};

/// Less water than this is the round-off of advection, of either sign. Were it kept it would underflow, which is slow.
const TRACE: Scalar = 1e-25;
/// The widest loop takes so many cells at once.
const LANES: usize = 8;

/// Consecutive cells. Water is for each kilogram of moist air; see [`MoistAir`].
pub struct MoistCells<'a> {
    pub density: &'a [Scalar],
    /// T_ρ, which is left for the caller to change.
    pub density_temperature: &'a [Scalar],
    /// Vapour and cloud.
    pub airborne: &'a mut [Scalar],
    /// At first, a guess.
    pub cloud: &'a mut [Scalar],
    pub rain: &'a mut [Scalar],
    /// m.
    pub energy: &'a mut [Scalar],
}

impl MoistCells<'_> {
    /// Finds the cloud.
    pub(super) fn condense(&mut self, air: &MoistAir, excess: &mut [Scalar]) {
        let (air, inputs) = (*air, [self.density, self.density_temperature, &*self.energy, &*self.rain]);
        vectorised(
            [&mut *excess, &mut *self.airborne],
            #[inline(always)]
            move |[excess, airborne]| {
                let (len, cv) = (excess.len(), air.gas.cv);
                let ([density, temperature, energy, rain], airborne) = (within(inputs, 0..len), &mut airborne[..len]);
                for i in 0..len {
                    airborne[i] = if airborne[i] < TRACE { 0.0 } else { airborne[i] };
                    let energy = cv * widen(temperature[i]) + widen(energy[i]);
                    excess[i] =
                        air.isochore(widen(density[i]), energy, widen(airborne[i]), widen(rain[i])).excess() as Scalar;
                }
            },
        );
        let wet = span(excess.len(), |i| excess[i] > 0.0);
        self.cloud[..wet.start].fill(0.0);
        self.cloud[wet.end..].fill(0.0);
        let (inputs, excess, airborne) =
            (within(inputs, wet.clone()), &excess[wet.clone()], &self.airborne[wet.clone()]);
        vectorised(
            [&mut self.cloud[wet]],
            #[inline(always)]
            move |[cloud]| {
                let (len, cv) = (cloud.len(), air.gas.cv);
                let ([density, temperature, energy, rain], excess, airborne) =
                    (within(inputs, 0..len), &excess[..len], &airborne[..len]);
                for i in 0..len {
                    let (energy, most) =
                        (cv * widen(temperature[i]) + widen(energy[i]), Real::max(widen(excess[i]), 0.0));
                    let isochore = air.isochore(widen(density[i]), energy, widen(airborne[i]), widen(rain[i]));
                    let found = isochore.cloud(Real::min(widen(cloud[i]), most));
                    cloud[i] = Real::min(Real::max(found, 0.0), most) as Scalar;
                }
            },
        );
    }

    /// Turns cloud to rain, which leaves the air saturated, and rain to vapour where there is no cloud.
    #[inline(always)]
    pub(super) fn convert(&mut self, air: &MoistAir, scheme: &impl Microphysics, step: f64) {
        let wet = span(self.rain.len(), |i| self.cloud[i] > 0.0 || self.rain[i] != 0.0);
        let (air, density, hot) = (*air, &self.density[wet.clone()], &self.density_temperature[wet.clone()]);
        vectorised(
            [&mut *self.airborne, &mut *self.cloud, &mut *self.rain, &mut *self.energy]
                .map(|all| &mut all[wet.clone()]),
            #[inline(always)]
            move |[airborne, cloud, rain, energy]| {
                let len = airborne.len();
                let (density, hot, cloud, rain, energy) =
                    (&density[..len], &hot[..len], &mut cloud[..len], &mut rain[..len], &mut energy[..len]);
                for i in 0..len {
                    let water = Composition {
                        vapour: widen(airborne[i]) - widen(cloud[i]),
                        cloud: widen(cloud[i]),
                        rain: widen(rain[i]),
                    };
                    let (density, dry) = (widen(density[i]), water.dry());
                    let whole = air.gas.cv * widen(hot[i]) + widen(energy[i]);
                    let isochore = air.isochore(density, whole, widen(airborne[i]), water.rain);
                    let (temperature, per_dry) = (isochore.temperature(water.cloud), dry.recip());
                    let (partial, deficit) = isochore.deficit(temperature);
                    let pressure = density * air.gas.gas_constant * temperature * (1.0 + air.buoyancy(water));
                    let rates = scheme.conversion(&MoistParcel {
                        dry_density: density * dry,
                        pressure,
                        temperature,
                        vapour: water.vapour * per_dry,
                        saturation: partial / (air.lightness * Real::max(pressure - partial, 0.01 * pressure)),
                        cloud: water.cloud * per_dry,
                        rain: Real::max(water.rain, 0.0) * per_dry,
                    });
                    let amount = |rate: f64, most: f64| Real::min(most, Real::max(0.0, rate * dry * step));
                    let collected = amount(rates.collection, water.cloud);
                    let room = if water.cloud > 0.0 { 0.0 } else { Real::max(deficit, 0.0) };
                    let evaporated = if rain[i] < TRACE {
                        water.rain
                    } else {
                        amount(rates.evaporation, Real::min(room, water.rain))
                    };
                    airborne[i] = Real::max(widen(airborne[i]) + (evaporated - collected), 0.0) as Scalar;
                    cloud[i] = (water.cloud - collected) as Scalar;
                    rain[i] = (water.rain - evaporated + collected) as Scalar;
                    energy[i] -= (air.vapour_energy * (evaporated - collected)) as Scalar;
                }
            },
        );
    }

    /// Gives the water the energy that goes with its form, and sets what that has `released`.
    pub(super) fn release(&mut self, air: &MoistAir, released: &mut [Scalar]) {
        let (air, inputs) = (*air, [self.density_temperature, &*self.airborne, &*self.cloud, &*self.rain]);
        vectorised(
            [released, &mut *self.energy],
            #[inline(always)]
            move |[released, energy]| {
                let len = released.len();
                let ([hot, airborne, cloud, rain], energy) = (within(inputs, 0..len), &mut energy[..len]);
                for i in 0..len {
                    let (airborne, cloud, rain) = (widen(airborne[i]), widen(cloud[i]), widen(rain[i]));
                    let isochore = air.isochore(1.0, air.gas.cv * widen(hot[i]) + widen(energy[i]), airborne, rain);
                    let water = Composition { vapour: airborne - cloud, cloud, rain };
                    let new = air.water_energy(isochore.temperature(cloud), water) as Scalar;
                    (released[i], energy[i]) = (energy[i] - new, new);
                }
            },
        );
    }
}

/// A range of `0..len` that holds all that are `wanted`, in whole vectors if it can.
#[inline(always)]
pub(super) fn span(len: usize, wanted: impl Fn(usize) -> bool) -> Range<usize> {
    let Some(first) = (0..len).find(|&i| wanted(i)) else { return 0..0 };
    let last = (first..len).rfind(|&i| wanted(i)).unwrap_or(first);
    let count = (last + 1 - first).next_multiple_of(LANES).min(len);
    let start = first.min(len - count);
    start..start + count
}

#[inline(always)]
fn within([a, b, c, d]: [&[Scalar]; 4], range: Range<usize>) -> [&[Scalar]; 4] {
    [&a[range.clone()], &b[range.clone()], &c[range.clone()], &d[range]]
}
