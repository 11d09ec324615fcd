//! Forcings: accelerations and heating that depend on the air in a cell.
//!
//! A forcing is one file here and one line in [`Registry::default`](crate::Registry).

mod coriolis;
mod large_scale;
mod pressure_gradient;
mod sponge;

pub(crate) use coriolis::Coriolis;
pub use large_scale::{LargeScale, Nudging, Quantity, Subsidence};
pub(crate) use pressure_gradient::PressureGradient;
pub(crate) use sponge::Sponge;

use std::rc::Rc;

use gea_simd::{Scalar, Vector, vectorised, widen};

use crate::parcel::{Parcel, Parcels};

/// A forcing. Register it with [`Registry::forcing`](crate::Registry::forcing).
pub trait Forcing: 'static {
    /// What the forcing does to a parcel. Mark it `#[inline(always)]`, and the loop around it is vectorised.
    fn tendency(&self, parcel: &Parcel) -> Tendency;

    /// The inverse of the shortest time scale on which the forcing responds to the flow (1/s).
    /// An adaptive step stays below that time.
    fn fastest_rate(&self) -> f64 {
        0.0
    }

    /// The lowest and the highest z at which it acts above the point (x, y). It is not asked about other parcels. By
    /// default it acts everywhere.
    fn reach(&self, xy: [f64; 2]) -> [f64; 2] {
        let _ = xy;
        [f64::NEG_INFINITY, f64::INFINITY]
    }

    /// Whether it ever heats. If not, [`Tendency::heating`] is not used. By default it does.
    fn heats(&self) -> bool {
        true
    }
}

/// What a `[forcing.NAME]` table makes.
pub enum AnyForcing {
    Local(Rc<dyn ForcingLoop>),
    LargeScale(LargeScale),
}

/// Rates of change of a parcel.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tendency {
    /// Along x, y and z (m/s²). In 2D, y is ignored.
    pub acceleration: [f64; 3],
    /// dθ/dt (K/s).
    pub heating: f64,
}

/// The domain, as a forcing sees it when it is made. Arrays are x, y and z.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Extent {
    /// 2 or 3.
    pub dimensions: usize,
    /// The least coordinates (m).
    pub low: [f64; 3],
    /// The greatest coordinates (m).
    pub high: [f64; 3],
    /// Which axes wrap around.
    pub periodic: [bool; 3],
}

/// The [`Extent`] of a domain.
pub fn extent(dimensions: usize, [low, high]: [[f64; 3]; 2], periodic: [bool; 3]) -> Extent {
    Extent { dimensions, low, high, periodic }
}

/// A forcing with its loop, so that choosing it at run time costs one call for many cells.
pub trait ForcingLoop {
    /// Adds to the `force` (N/m³) and the `heating` (W/m³) of `parcels`.
    fn add(&self, parcels: &Parcels, force: [&mut [Scalar]; 3], heating: &mut [Scalar]);
    /// See [`Forcing::fastest_rate`].
    fn fastest_rate(&self) -> f64;
}

impl<F: Forcing> ForcingLoop for F {
    fn add(&self, parcels: &Parcels, [x, y, z]: [&mut [Scalar]; 3], heating: &mut [Scalar]) {
        let [low, high] = self.reach(parcels.xy);
        let start = parcels.height.partition_point(|&z| widen(z) < low);
        let layers = start..start + parcels.height[start..].partition_point(|&z| widen(z) <= high);
        let parcels = parcels.within(layers.clone());
        vectorised(
            [x, y, z, heating].map(|values| &mut values[layers.clone()]),
            #[inline(always)]
            |[x, y, z, heating]| {
                let len = heating.len();
                let (parcels, x, y, z) = (parcels.within(0..len), &mut x[..len], &mut y[..len], &mut z[..len]);
                for i in 0..len {
                    let parcel = parcels.at(i);
                    let tendency = self.tendency(&parcel);
                    let force = Vector(tendency.acceleration) * parcel.density;
                    x[i] += force[0] as Scalar;
                    y[i] += force[1] as Scalar;
                    z[i] += force[2] as Scalar;
                    if self.heats() {
                        heating[i] += parcels.heating(i, &parcel, tendency.heating) as Scalar;
                    }
                }
            },
        );
    }

    fn fastest_rate(&self) -> f64 {
        Forcing::fastest_rate(self)
    }
}
