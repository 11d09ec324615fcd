//! The equations of motion on a rank's part of the mesh: fields, sweeps, the pressure solve, and the schemes `rk3`
//! and `piso`. The only crate that knows PETSc.
//!
//! A step has three things to work with. The `Environment` never changes. The `Prognostic` state is all that one step
//! hands to the next. The `Terms` are what both schemes evaluate alike: mixing, sources, openings and transport.

mod base;
mod budget;
mod environment;
mod filter;
mod force;
mod fv;
mod ground;
mod limits;
mod linear;
mod measures;
mod model;
mod openings;
mod piso;
mod relief;
mod rk3;
mod scheme;
mod solver;
mod state;
mod terms;
mod water;

pub use linear::{Petsc, version as petsc_version};
pub use measures::{Measures, Range};
pub use model::{Estimate, Model};
pub use solver::{Fault, Solver, Stepping, SubgridFluxes, build};
