//! The finite-volume toolkit: sweeps over a mesh, operators, boundary ghosts and face values.

pub mod advection;
mod boundary;
mod columns;
mod cursor;
mod fluxes;
mod grid;
mod interpolation;
mod operators;
mod pointwise;
mod streams;
#[cfg(test)]
mod tests;

pub use boundary::{Boundaries, BoundaryFace};
pub use columns::Columns;
pub use cursor::{Cell, Cursor, Owned, Side};
pub use fluxes::RunFluxes;
pub use grid::{Grid, Sweep};
pub(crate) use grid::{each_cell, each_side};
pub use interpolation::Interpolator;
pub use pointwise::{Values, pointwise};
pub use streams::Streams;
