//! Pointwise physics, with no mesh and no MPI.

pub mod defaults;
pub mod settings;
mod sounding;
