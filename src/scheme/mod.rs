//! Time stepping.

mod solver;

pub use solver::{Fault, Quantity, Solver, Survey};
