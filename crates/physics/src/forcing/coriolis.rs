//! `coriolis`: rotation about the vertical, with the pressure gradient that balances a geostrophic wind.
//!
//! du/dt = f (v - v_g), dv/dt = -f (u - u_g).

use super::{Extent, Forcing, Tendency};
use crate::parcel::Parcel;
use gea_input::{Parameters, Result};

pub struct Coriolis {
    parameter: f64,
    /// Without it, the background's wind.
    geostrophic_wind: Option<[f64; 2]>,
}

impl Coriolis {
    pub fn new(parameters: &Parameters, extent: &Extent) -> Result<Self> {
        let (parameter, wind) = (parameters.number("parameter")?, parameters.numbers("geostrophic_wind")?);
        parameters.finish("the coriolis forcing")?;
        let parameter =
            parameter.ok_or_else(|| parameters.error("parameter", "give the Coriolis `parameter` f, in 1/s"))?;
        if extent.dimensions == 2 {
            return Err(parameters.error(
                "parameter",
                "a 2D mesh has no v for rotation to act on; use a 3D mesh with one periodic cell in y",
            ));
        }
        let wind = wind
            .map(|wind| wind.try_into().map_err(|_| parameters.error("geostrophic_wind", "give two numbers, [u, v]")));
        Ok(Self { parameter, geostrophic_wind: wind.transpose()? })
    }
}

impl Forcing for Coriolis {
    #[inline(always)]
    fn tendency(&self, parcel: &Parcel) -> Tendency {
        let [u, v, _] = parcel.velocity;
        let [u_g, v_g] = self.geostrophic_wind.unwrap_or([parcel.wind[0], parcel.wind[1]]);
        Tendency { acceleration: [self.parameter * (v - v_g), -self.parameter * (u - u_g), 0.0], heating: 0.0 }
    }

    fn fastest_rate(&self) -> f64 {
        self.parameter.abs()
    }

    fn heats(&self) -> bool {
        false
    }
}
