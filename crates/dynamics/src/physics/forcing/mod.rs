//! Forcings: accelerations and heating that depend on the air in a cell.
//!
//! A forcing is one file here and one line in [`Registry::default`](crate::Registry).

mod coriolis;
mod sponge;

pub(super) use coriolis::Coriolis;
pub(super) use sponge::Sponge;

use gea_simd::Vector;

use super::{Air, Constants};
use crate::fv::{Values, pointwise};

/// A forcing. Register it with [`Registry::forcing`](crate::Registry::forcing).
pub trait Forcing: 'static {
    /// What the forcing does to a parcel. Mark it `#[inline(always)]`, and the loop around it is vectorised.
    fn tendency(&self, parcel: &Parcel) -> Tendency;

    /// The inverse of the shortest time scale on which the forcing responds to the flow (1/s).
    /// An adaptive step stays below that time.
    fn fastest_rate(&self) -> f64 {
        0.0
    }
}

/// The air in one cell. Vectors are x, y and z; in 2D, y is zero.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Parcel {
    /// Since the start of the case (s).
    pub time: f64,
    /// Of the cell's centre (m).
    pub position: [f64; 3],
    /// (m/s).
    pub velocity: [f64; 3],
    /// The background's wind at this height (m/s).
    pub wind: [f64; 3],
    /// θ less the background's (K).
    pub theta_perturbation: f64,
    /// ρ (kg/m³).
    pub density: f64,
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

/// Consecutive cells of one column.
pub(crate) struct Column<'a> {
    pub gas: Constants,
    pub time: f64,
    pub xy: [f64; 2],
    /// u, v, w, ρ′ and H′; the background's u, v, w, ρ, T and θ/T; z; and the four sums so far.
    pub inputs: [Values<'a>; 16],
    /// The sums: force along x, y and z (N/m³), and heating (W/m³).
    pub sums: [Values<'a>; 4],
    pub len: usize,
}

/// A forcing with its loop, so that choosing it at run time costs one call for many cells.
pub(crate) trait ForcingLoop {
    fn add(&self, column: &Column);
    fn fastest_rate(&self) -> f64;
}

impl<F: Forcing> ForcingLoop for F {
    fn add(&self, column: &Column) {
        let Column { gas, time, xy: [x, y], .. } = *column;
        pointwise(
            column.len,
            &column.inputs,
            column.sums,
            #[inline(always)]
            |cell| {
                let [
                    u,
                    v,
                    w,
                    density,
                    enthalpy,
                    wind_u,
                    wind_v,
                    wind_w,
                    rho,
                    temperature,
                    inverse_exner,
                    z,
                    fx,
                    fy,
                    fz,
                    heating,
                ] = cell;
                let velocity = Vector([u, v, w]);
                let air = Air {
                    gas,
                    height: z,
                    background_density: rho,
                    background_temperature: temperature,
                    density_perturbation: density,
                    enthalpy_perturbation: enthalpy - velocity.kinetic(),
                    kinetic: velocity.kinetic(),
                };
                let tendency = self.tendency(&Parcel {
                    time,
                    position: [x, y, z],
                    velocity: velocity.0,
                    wind: [wind_u, wind_v, wind_w],
                    theta_perturbation: air.theta_perturbation(inverse_exner),
                    density: air.density(),
                });
                let force = Vector(tendency.acceleration) * air.density();
                let heat = air.density() * gas.cp * tendency.heating / inverse_exner;
                [fx + force[0], fy + force[1], fz + force[2], heating + heat]
            },
        );
    }

    fn fastest_rate(&self) -> f64 {
        Forcing::fastest_rate(self)
    }
}
