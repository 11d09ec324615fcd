//! A parallel finite-volume solver for dry, non-hydrostatic atmospheric flow.

mod case;
mod diagnostics;
mod error;
mod fv;
mod io;
mod linear;
mod mesh;
mod parallel;
mod physics;
mod plot;
mod run;
mod scheme;
mod simd;

pub use case::Parameters;
pub use error::{Error, Result};
pub use fv::advection::{Advection, Stencil};
pub use physics::Registry;
pub use physics::closure::{Closure, FilterWidth, LocalFlow, Properties};
pub use physics::forcing::{Extent, Forcing, Parcel, Tendency};
pub use run::main;
