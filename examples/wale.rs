//! gea-mpi with one more closure: the wall-adapting local eddy viscosity of Nicoud and Ducros (1999).
//!
//! ```text
//! cargo run --release --example wale -- cases/bubble_3d.toml --set turbulence.model=wale
//! ```

use std::process::ExitCode;

use gea_mpi::{Closure, FilterWidth, LocalFlow, Parameters, Properties, Registry, Result};

/// μ = ρ (C_w δ)² (A:A)^(3/2) / ((ε:ε)^(5/2) + (A:A)^(5/4)), where A is the traceless symmetric part
/// of the squared velocity gradient. Unlike Smagorinsky's, it vanishes in pure shear.
struct Wale {
    cw: f64,
    prandtl: f64,
}

impl Wale {
    fn new(keys: &Parameters) -> Result<Self> {
        Ok(Self { cw: keys.positive("cw")?.unwrap_or(0.5), prandtl: keys.positive("prandtl")?.unwrap_or(1.0) })
    }
}

impl Closure for Wale {
    #[inline(always)]
    fn viscosity(&self, flow: &LocalFlow) -> f64 {
        let g = flow.gradient;
        let square = |i: usize, j: usize| g[i][0] * g[0][j] + g[i][1] * g[1][j] + g[i][2] * g[2][j];
        let mean = (square(0, 0) + square(1, 1) + square(2, 2)) / 3.0;
        let diagonal = |i: usize| (square(i, i) - mean).powi(2);
        let pair = |i: usize, j: usize| (square(i, j) + square(j, i)).powi(2) / 2.0;
        let a = diagonal(0) + diagonal(1) + diagonal(2) + pair(0, 1) + pair(0, 2) + pair(1, 2);
        let strain = flow.strain_squared() / 2.0;

        // Square roots vectorise, where powf would not. The last term keeps air at rest from 0/0.
        let rate = a * a.sqrt() / (strain * strain * strain.sqrt() + a * a.sqrt().sqrt() + f64::MIN_POSITIVE);
        flow.density * (self.cw * flow.filter_width).powi(2) * rate
    }

    fn properties(&self) -> Properties {
        let mut properties = Properties::default();
        properties.prandtl = self.prandtl;
        properties.filter_width = FilterWidth::CubeRoot;
        properties
    }
}

fn main() -> ExitCode {
    gea_mpi::main(Registry::default().closure("wale", Wale::new))
}
