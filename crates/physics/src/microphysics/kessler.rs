//! `kessler`: the warm rain of Kessler (1969), with the rates of Klemp and Wilhelmson (1978) in SI units.

use gea_input::{Parameters, Result};

use super::{Conversion, Microphysics, MoistParcel};
use crate::defaults;
use crate::elementary::{exp, ln};

/// The dry air's density at which the fall speed needs no correction (kg/m³).
const REFERENCE_DENSITY: f64 = 1.15;
/// No cloud holds so much water (kg/kg).
const HIGHEST_THRESHOLD: f64 = 0.05;

pub struct Kessler {
    threshold: f64,
    rate: f64,
}

impl Kessler {
    pub fn new(parameters: &Parameters) -> Result<Self> {
        let threshold =
            parameters.non_negative("autoconversion_threshold")?.unwrap_or(defaults::AUTOCONVERSION_THRESHOLD);
        if threshold > HIGHEST_THRESHOLD {
            return Err(
                parameters.error("autoconversion_threshold", "give it in kg/kg, such as 0.001, and not in g/kg")
            );
        }
        Ok(Self {
            threshold,
            rate: parameters.non_negative("autoconversion_rate")?.unwrap_or(defaults::AUTOCONVERSION_RATE),
        })
    }
}

impl Microphysics for Kessler {
    #[inline(always)]
    fn conversion(&self, parcel: &MoistParcel) -> Conversion {
        let &MoistParcel { dry_density, pressure, vapour, saturation, cloud, rain, .. } = parcel;
        // The power 7/8 is the product of three square roots.
        let root = rain.sqrt();
        let accretion = 2.2 * cloud * root * root.sqrt() * root.sqrt().sqrt();
        let logarithm = ln(dry_density * rain);
        let ventilated = 1.6 * exp(0.525 * logarithm) + 30.3922 * exp((0.525 + 0.2046) * logarithm);
        Conversion {
            collection: self.rate * (cloud - self.threshold).max(0.0) + accretion,
            evaporation: ventilated * (saturation - vapour).max(0.0) * pressure
                / (dry_density * (2.03e4 * pressure * saturation + 9.584e6)),
        }
    }

    #[inline(always)]
    fn fall_speed(&self, rain: f64, dry_density: f64) -> f64 {
        14.34 * exp(0.1346 * ln(dry_density * rain)) * (REFERENCE_DENSITY / dry_density).sqrt()
    }
}
