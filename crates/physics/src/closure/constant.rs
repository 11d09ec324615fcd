//! `constant`: a fixed dynamic viscosity, as in the paper, or a fixed kinematic one, as in Straka et al. (1993).

use super::{Closure, LocalFlow, Properties};
use gea_input::{Parameters, Result};

pub struct Constant {
    dynamic: f64,
    kinematic: f64,
    prandtl: f64,
}

impl Constant {
    pub fn new(parameters: &Parameters) -> Result<Self> {
        let prandtl = parameters.positive("prandtl")?.unwrap_or(crate::defaults::PRANDTL);
        match (parameters.non_negative("dynamic_viscosity")?, parameters.non_negative("kinematic_viscosity")?) {
            (Some(dynamic), None) => Ok(Self { dynamic, kinematic: 0.0, prandtl }),
            (None, Some(kinematic)) => Ok(Self { dynamic: 0.0, kinematic, prandtl }),
            (Some(_), Some(_)) => {
                Err(parameters.error("kinematic_viscosity", "it conflicts with `dynamic_viscosity`; give only one"))
            }
            (None, None) => {
                // A misspelling of either key is the likelier mistake.
                parameters.finish("the constant model")?;
                Err(parameters.error(
                    "dynamic_viscosity",
                    "the constant model needs `dynamic_viscosity` or `kinematic_viscosity`",
                ))
            }
        }
    }
}

impl Closure for Constant {
    #[inline(always)]
    fn viscosity(&self, flow: &LocalFlow) -> f64 {
        self.dynamic + self.kinematic * flow.density
    }

    /// This viscosity is there to smooth the flow, not to erode the background.
    fn properties(&self) -> Properties {
        Properties { prandtl: self.prandtl, mixes_background: false, ..Properties::default() }
    }
}
