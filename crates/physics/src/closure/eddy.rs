//! The settings that the two eddy-viscosity models share.

use super::{FilterWidth, LocalFlow, Properties};
use crate::defaults;
use gea_input::{Parameters, Result};

pub struct Eddies {
    /// In μ = ρ C_k δ √k.
    pub ck: f64,
    /// In the dissipation C_ε k^(3/2) / δ.
    pub ce: f64,
    pub properties: Properties,
}

impl Eddies {
    pub fn new(parameters: &Parameters) -> Result<Self> {
        let properties = Properties {
            prandtl: parameters.positive("prandtl")?.unwrap_or(defaults::PRANDTL),
            filter_width: match parameters
                .word("filter_width", &["max", "cube-root"])?
                .unwrap_or(defaults::FILTER_WIDTH)
            {
                "cube-root" => FilterWidth::CubeRoot,
                _ => FilterWidth::Max,
            },
            stratification: parameters.flag("stratification")?.unwrap_or(defaults::STRATIFICATION),
            ..Properties::default()
        };
        Ok(Self {
            ck: parameters.positive("ck")?.unwrap_or(defaults::CK),
            ce: parameters.positive("ce")?.unwrap_or(defaults::CE),
            properties,
        })
    }

    /// N²/Pr: what buoyancy takes from the shear's production of eddies (Lilly 1962).
    #[inline(always)]
    pub fn buoyant_loss(&self, flow: &LocalFlow) -> f64 {
        flow.stratification * self.properties.prandtl.recip()
    }
}
