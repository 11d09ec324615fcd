//! `pressure_gradient`: a level acceleration that is the same everywhere.

use gea_input::{Parameters, Result};

use super::{Extent, Forcing, Tendency};
use crate::parcel::Parcel;

pub struct PressureGradient([f64; 3]);

impl PressureGradient {
    pub fn new(parameters: &Parameters, extent: &Extent) -> Result<Self> {
        let given = parameters.numbers("acceleration")?;
        parameters.finish("the pressure_gradient forcing")?;
        match (given.as_deref(), extent.dimensions) {
            (Some(&[x] | &[x, 0.0]), 2) => Ok(Self([x, 0.0, 0.0])),
            (Some(&[x, y] | &[x, y, 0.0]), 3) => Ok(Self([x, y, 0.0])),
            (_, 2) => Err(parameters
                .error("acceleration", "the mesh is 2D, so give the `acceleration` along x alone, as [1e-3, 0] m/s²")),
            _ => Err(parameters.error("acceleration", "give the `acceleration` along x and y, as [1e-3, 0] m/s²")),
        }
    }
}

impl Forcing for PressureGradient {
    #[inline(always)]
    fn tendency(&self, _: &Parcel) -> Tendency {
        Tendency { acceleration: self.0, heating: 0.0 }
    }

    fn heats(&self) -> bool {
        false
    }
}
