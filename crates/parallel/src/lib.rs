//! Ranks and what passes between them. Apart from the bindings to PETSc and HDF5, the only crate that calls MPI.

mod exchange;
mod meter;
mod sum;
mod world;

pub use exchange::{Exchange, Message};
pub use meter::{Meter, Phase, Traffic};
pub use sum::Sum;
pub use world::{World, abort, version};
