//! The solver: finite volumes, the pressure equation and the time schemes.

mod fv;
mod linear;
mod physics;
mod scheme;

pub use fv::advection::{Advection, Stencil};
pub use linear::{Petsc, version as petsc_version};
pub use physics::Registry;
pub use physics::closure::{Closure, FilterWidth, LocalFlow, Properties};
pub use physics::forcing::{Extent, Forcing, Parcel, Tendency};
pub use scheme::{Fault, Measures, Model, Range, Solver, Stepping, SubgridFluxes, build};
