//! `smagorinsky`: μ = ρ (C_s δ)² √(2 ε:ε - N²/Pr), with C_s² = C_k √(C_k / C_ε).
//!
//! The root is zero where stratification outweighs shear. N² is zero unless the case asks for it.

use super::eddy::Eddies;
use super::{Closure, LocalFlow, Properties};
use gea_input::{Parameters, Result};

pub struct Smagorinsky {
    eddies: Eddies,
    cs_squared: f64,
}

impl Smagorinsky {
    pub fn new(parameters: &Parameters) -> Result<Self> {
        let eddies = Eddies::new(parameters)?;
        Ok(Self { cs_squared: eddies.ck * (eddies.ck / eddies.ce).sqrt(), eddies })
    }
}

impl Closure for Smagorinsky {
    #[inline(always)]
    fn viscosity(&self, flow: &LocalFlow) -> f64 {
        let rate = (flow.strain_squared() - self.eddies.buoyant_loss(flow)).max(0.0).sqrt();
        flow.density * self.cs_squared * flow.filter_width.powi(2) * rate
    }

    fn properties(&self) -> Properties {
        self.eddies.properties
    }
}
