//! The air in a cell, as forcings and the sources of transported fields see it.

use std::ops::Range;

use gea_simd::{Scalar, Vector, widen};

use crate::thermodynamics::{Air, IdealGas};

/// The air in one cell. Vectors are x, y and z; in 2D, y is zero.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Parcel {
    /// Since the start of the case (s).
    pub time: f64,
    /// Of the cell's centre (m).
    pub position: [f64; 3],
    /// Over the ground (m/s).
    pub velocity: [f64; 3],
    /// The background's wind at this height (m/s).
    pub wind: [f64; 3],
    /// θ less the background's (K).
    pub theta_perturbation: f64,
    /// ρ (kg/m³).
    pub density: f64,
}

/// Consecutive cells of one column.
#[derive(Clone, Copy)]
pub struct Parcels<'a> {
    pub gas: IdealGas,
    pub time: f64,
    pub xy: [f64; 2],
    /// The velocity of the mesh, to which `velocity` and `wind` are relative.
    pub frame: Vector<f64, 3>,
    pub height: &'a [Scalar],
    pub velocity: [&'a [Scalar]; 3],
    /// ρ′.
    pub density: &'a [Scalar],
    /// h′ + K.
    pub total_enthalpy: &'a [Scalar],
    pub wind: [&'a [Scalar]; 3],
    pub base_density: &'a [Scalar],
    pub base_temperature: &'a [Scalar],
    /// The background's θ/T.
    pub inverse_exner: &'a [Scalar],
    /// θ′ less the perturbation of the density potential temperature, which is what the dynamics know.
    pub theta_shift: &'a [Scalar],
}

impl Parcels<'_> {
    /// Some of them. See [`crate::first`].
    #[inline(always)]
    pub(crate) fn within(&self, Range { start, end }: Range<usize>) -> Self {
        let ([u, v, w], [wind_u, wind_v, wind_w]) = (self.velocity, self.wind);
        Self {
            height: &self.height[start..end],
            velocity: [&u[start..end], &v[start..end], &w[start..end]],
            density: &self.density[start..end],
            total_enthalpy: &self.total_enthalpy[start..end],
            wind: [&wind_u[start..end], &wind_v[start..end], &wind_w[start..end]],
            base_density: &self.base_density[start..end],
            base_temperature: &self.base_temperature[start..end],
            inverse_exner: &self.inverse_exner[start..end],
            theta_shift: &self.theta_shift[start..end],
            ..*self
        }
    }

    #[inline(always)]
    pub(crate) fn at(&self, i: usize) -> Parcel {
        let velocity = Vector(crate::nth(self.velocity, i));
        let air = Air {
            gas: self.gas,
            height: widen(self.height[i]),
            background_density: widen(self.base_density[i]),
            background_temperature: widen(self.base_temperature[i]),
            density_perturbation: widen(self.density[i]),
            enthalpy_perturbation: widen(self.total_enthalpy[i]) - velocity.kinetic(),
            kinetic: velocity.kinetic(),
        };
        Parcel {
            time: self.time,
            position: [self.xy[0], self.xy[1], air.height],
            velocity: (velocity + self.frame).0,
            wind: (Vector(crate::nth(self.wind, i)) + self.frame).0,
            theta_perturbation: air.theta_perturbation(widen(self.inverse_exner[i])) + widen(self.theta_shift[i]),
            density: air.density(),
        }
    }

    /// The heating (W/m³) that changes the θ of the `parcel` at `i` by `rate` (K/s).
    #[inline(always)]
    pub(crate) fn heating(&self, i: usize, parcel: &Parcel, rate: f64) -> f64 {
        parcel.density * self.gas.cp * rate / widen(self.inverse_exner[i])
    }
}
