//! `saturation`: vapour and cloud, which never turns to rain.

use super::{Conversion, Microphysics, MoistParcel};

pub struct Saturation;

impl Microphysics for Saturation {
    fn conversion(&self, _: &MoistParcel) -> Conversion {
        Conversion::default()
    }

    fn fall_speed(&self, _: f64, _: f64) -> f64 {
        0.0
    }

    fn has_rain(&self) -> bool {
        false
    }
}
