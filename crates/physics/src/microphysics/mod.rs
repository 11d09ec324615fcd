//! Microphysics: how cloud turns to rain, and how rain falls and evaporates.
//!
//! Vapour and cloud are always in equilibrium, by saturation adjustment. A scheme is one file here and one line in
//! [`Registry::default`](crate::Registry).

mod adjustment;
mod kessler;
mod saturation;

pub use adjustment::MoistCells;
pub(crate) use kessler::Kessler;
pub(crate) use saturation::Saturation;

use gea_simd::{Scalar, vectorised, widen};

use crate::thermodynamics::MoistAir;

/// A scheme for warm rain. Register it with [`Registry::microphysics`](crate::Registry::microphysics).
///
/// The solver keeps vapour and cloud in equilibrium, moves the rain, and sees to the heat. Mark the methods
/// `#[inline(always)]`, and the loops around them are vectorised.
pub trait Microphysics: 'static {
    /// The rates in a parcel. The solver takes no more than there is, and stops evaporation at saturation. It asks only
    /// where there is cloud or rain nearby.
    fn conversion(&self, parcel: &MoistParcel) -> Conversion;

    /// The speed (m/s) at which the mixing ratio `rain` falls through air with so much dry air in it (kg/m³).
    fn fall_speed(&self, rain: f64, dry_density: f64) -> f64;

    /// Whether there is ever rain. If not, none is carried, and the other methods are not called. By default there is.
    fn has_rain(&self) -> bool {
        true
    }
}

/// The air in one cell. Water is in mixing ratios, for each kilogram of dry air.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct MoistParcel {
    /// Of the dry air alone (kg/m³).
    pub dry_density: f64,
    /// (Pa).
    pub pressure: f64,
    /// (K).
    pub temperature: f64,
    /// (kg/kg).
    pub vapour: f64,
    /// The vapour of saturated air at this temperature and pressure (kg/kg).
    pub saturation: f64,
    /// (kg/kg).
    pub cloud: f64,
    /// (kg/kg).
    pub rain: f64,
}

/// Rates of change of mixing ratios (1/s). Neither is negative.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Conversion {
    /// From cloud to rain.
    pub collection: f64,
    /// From rain to vapour.
    pub evaporation: f64,
}

/// A scheme with its loops, so that choosing it at run time costs one call for many cells.
pub trait MicrophysicsLoop {
    /// See [`Microphysics::has_rain`].
    fn has_rain(&self) -> bool;
    /// Lets the water of `cells` change its form for `step` seconds, and sets the heat that this has `released` (J/kg).
    fn advance(&self, air: &MoistAir, cells: MoistCells, step: f64, released: &mut [Scalar]);
    /// The `speed` of the `rain` (kg/m³) in air of `dry_density`; zero where there is none.
    fn fall_speeds(&self, rain: &[Scalar], dry_density: &[Scalar], speed: &mut [Scalar]);
}

impl<M: Microphysics> MicrophysicsLoop for M {
    fn has_rain(&self) -> bool {
        Microphysics::has_rain(self)
    }

    fn advance(&self, air: &MoistAir, mut cells: MoistCells, step: f64, released: &mut [Scalar]) {
        cells.condense(air, released);
        if Microphysics::has_rain(self) {
            cells.convert(air, self, step);
        }
        cells.release(air, released);
    }

    fn fall_speeds(&self, rain: &[Scalar], dry_density: &[Scalar], speed: &mut [Scalar]) {
        speed.fill(0.0);
        let wet = adjustment::span(rain.len(), |i| rain[i] > 0.0);
        let (rain, dry_density) = (&rain[wet.clone()], &dry_density[wet.clone()]);
        vectorised(
            [&mut speed[wet]],
            #[inline(always)]
            |[speed]| {
                let (rain, dry_density) = (&rain[..speed.len()], &dry_density[..speed.len()]);
                for i in 0..speed.len() {
                    let (rain, dry_density) = (widen(rain[i]), widen(dry_density[i]));
                    let found = self.fall_speed(gea_simd::Real::max(rain / dry_density, 0.0), dry_density);
                    speed[i] = if rain > 0.0 { found } else { 0.0 } as Scalar;
                }
            },
        );
    }
}
