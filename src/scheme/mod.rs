//! Time stepping: the two schemes, and all that they share.

mod build;
mod fluid;
mod force;
mod model;
mod output;
mod piso;
mod rk3;
mod scalars;
mod simulation;
mod solver;
mod survey;

pub use build::build;
pub use model::Model;
pub use solver::{Fault, Quantity, Solver, Survey};
