//! gea-mpi with one more transported field: radon, which seeps out of the ground and decays.
//!
//! ```text
//! cargo run --release --example radon -- cases/bubble_3d.toml --set 'fields.radon={}'
//! ```

use std::f64::consts::LN_2;
use std::process::ExitCode;

use gea_mpi::{Extent, Parameters, Parcel, Registry, Result, TransportedField, Variable};

/// Dc/Dt = E exp(-z/d) - λc.
struct Radon {
    /// E (Bq/kg/s).
    emission: f64,
    /// d (m).
    depth: f64,
    /// λ (1/s).
    decay: f64,
}

impl Radon {
    fn new(keys: &Parameters, _: &Extent) -> Result<Self> {
        Ok(Self {
            emission: keys.number("emission")?.unwrap_or(2e-4),
            depth: keys.positive("depth")?.unwrap_or(100.0),
            decay: LN_2 / keys.positive("half_life")?.unwrap_or(330_350.0),
        })
    }
}

impl TransportedField for Radon {
    fn variable(&self) -> Variable {
        Variable::transported("radon", "Bq kg-1", "activity of radon-222")
    }

    #[inline(always)]
    fn source(&self, radon: f64, parcel: &Parcel) -> f64 {
        self.emission * (-parcel.position[2] / self.depth).exp() - self.decay * radon
    }

    fn fastest_rate(&self) -> f64 {
        self.decay
    }
}

fn main() -> ExitCode {
    gea_mpi::main(Registry::default().field("radon", Radon::new))
}
