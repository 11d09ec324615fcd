//! Time stepping: the two schemes, and all that they share.

mod build;
mod columns;
mod filter;
mod fluid;
mod force;
mod limits;
mod model;
mod openings;
mod output;
mod piso;
mod rk3;
mod scalars;
mod simulation;
mod solver;
#[cfg(test)]
mod stability;
mod survey;

pub use build::build;
pub use model::Model;
pub use solver::{Fault, Measures, Range, Solver, Stepping, SubgridFluxes};
