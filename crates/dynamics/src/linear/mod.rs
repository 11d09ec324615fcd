//! The pressure equation: PETSc's KSP around our own operator, iteration and multigrid.
//! The only place that knows PETSc.

mod agglomerated;
mod assembled;
mod columns;
mod ffi;
mod iteration;
mod operator;
mod pressure;

pub use ffi::{Petsc, most_unknowns, version};
pub use operator::{Equation, Medium};
pub use pressure::{Guess, PressureSolver, Setting};
