//! What the rest of the program sees of a flow being solved.

mod build;
mod checkpoint;
mod faults;
mod fluxes;
mod gauge;
mod output;
mod simulation;
#[cfg(test)]
mod stability;

pub use build::build;
pub use faults::Fault;
pub use fluxes::SubgridFluxes;
use gea_mesh::Restartable;
pub use simulation::Stepping;

/// A scheme with its mesh and state. Methods marked collective must be called by every rank.
pub trait Solver: Stepping + Restartable + SubgridFluxes {}

impl<T: Stepping + Restartable + SubgridFluxes> Solver for T {}
