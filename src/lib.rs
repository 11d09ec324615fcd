//! A parallel finite-volume solver for non-hydrostatic atmospheric flow, dry or with cloud and rain.
//!
//! This library is the `gea-mpi` program, open to additions: a [`Closure`], an [`Advection`] scheme, a
//! [`Forcing`], a [`Microphysics`] or a [`TransportedField`].
//! Put them in a [`Registry`], and [`main`] is the whole command line.
//!
//! ```no_run
//! use gea_mpi::{Forcing, Parcel, Registry, Tendency};
//!
//! /// Radiative cooling, in K/s.
//! struct Cooling(f64);
//!
//! impl Forcing for Cooling {
//!     #[inline(always)]
//!     fn tendency(&self, _: &Parcel) -> Tendency {
//!         Tendency { heating: -self.0, ..Tendency::default() }
//!     }
//! }
//!
//! // A case can now have a table [forcing.cooling], with the key `rate`.
//! fn main() -> std::process::ExitCode {
//!     gea_mpi::main(Registry::default().forcing("cooling", |keys, _| Ok(Cooling(keys.positive("rate")?.unwrap_or(2e-5)))))
//! }
//! ```

#![warn(missing_docs)]

mod diagnostics;
mod run;

pub use gea_input::{Error, Expression, Parameters, Point, Result};
pub use gea_physics::{
    Advection, BoundaryRule, Closure, Conversion, Extent, FilterWidth, Forcing, LocalFlow, Microphysics, MoistParcel,
    Parcel, Properties, Registry, Stencil, Tendency, TransportedField, Variable,
};
pub use run::main;
