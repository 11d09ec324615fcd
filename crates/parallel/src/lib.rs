//! Ranks and what passes between them. Apart from the bindings to PETSc and HDF5, the only crate that calls MPI.

mod directory;
mod exchange;
mod job;
mod meter;
mod muster;
mod sparse;
mod sum;
mod world;

pub use directory::Piece;
pub use exchange::{Exchange, Message};
pub use job::{abort, version};
pub use meter::{Meter, Phase, Traffic};
pub use muster::Muster;
pub use sparse::Addressed;
pub use sum::Sum;
pub use world::World;
