//! The pressure equation: PETSc's Krylov methods around our own operator and multigrid.
//! The only place that knows PETSc.

mod ffi;
mod level;
mod multigrid;
mod pressure;

pub use ffi::{Petsc, most_unknowns, version};
pub use level::Medium;
pub use pressure::{Equation, PressureSolver};
