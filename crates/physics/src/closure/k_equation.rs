//! `k-equation`: μ = ρ C_k δ √k, with the subgrid kinetic energy k carried by the flow.
//!
//! ∂(ρk)/∂t + ∇·(ρuk) = ∇·(μ∇k) + 2μ dev(ε):ε - μN²/Pr - (2/3) ρk ∇·u - C_ε ρ k^(3/2) / δ

use super::eddy::Eddies;
use super::{Closure, LocalFlow, Properties};
use gea_input::{Parameters, Result};

pub struct KEquation {
    eddies: Eddies,
    initial_k: f64,
}

impl KEquation {
    pub fn new(parameters: &Parameters) -> Result<Self> {
        Ok(Self {
            eddies: Eddies::new(parameters)?,
            initial_k: parameters.positive("initial_k")?.unwrap_or(crate::defaults::INITIAL_K),
        })
    }
}

impl Closure for KEquation {
    #[inline(always)]
    fn viscosity(&self, flow: &LocalFlow) -> f64 {
        flow.density * self.eddies.ck * flow.filter_width * flow.k.max(0.0).sqrt()
    }

    fn properties(&self) -> Properties {
        Properties { initial_k: Some(self.initial_k), ..self.eddies.properties }
    }

    /// Advances q = √k by dq/dt = g - d q², as (q + τg) / (1 + τdq). That is exact for τ = tanh(λΔt)/λ, with
    /// λ² = gd; here tanh x is x/√(1 + x²). However long the step, q is never negative and never passes its equilibrium.
    #[inline(always)]
    fn evolve(&self, flow: &LocalFlow, step: f64) -> f64 {
        let (q, width, divergence) = (flow.k.max(0.0).sqrt(), flow.filter_width, flow.divergence());
        let shear = flow.strain_squared() - 2.0 / 3.0 * divergence * divergence;
        let gain = self.eddies.ck * width * (shear - self.eddies.buoyant_loss(flow)) - 2.0 / 3.0 * q * divergence;
        let (gain, decay) = (0.5 * step * gain, 0.5 * step * self.eddies.ce / width);
        let slowing = (1.0 + gain.max(0.0) * decay).sqrt();
        ((q * slowing + gain).max(0.0) / (slowing + decay * q)).powi(2)
    }
}
