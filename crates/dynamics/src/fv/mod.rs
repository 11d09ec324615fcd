//! The finite-volume toolkit: sweeps over a mesh, operators, boundary ghosts and face values.

mod boundary;
mod cell;
mod data;
mod geometry;
mod ghosts;
mod grid;
mod interpolation;
mod operators;
mod reconstruction;
mod run;
mod side;
mod smooth;
mod streams;
mod sweep;
#[cfg(test)]
mod tests;
mod tridiagonal;

pub use boundary::{Boundaries, BoundaryFace};
pub use cell::Cell;
pub use data::{AsFields, Position, RunValues, SideValues};
pub use ghosts::Ghosts;
pub use grid::Grid;
pub use interpolation::Interpolator;
pub use run::{Known, KnownFaces, RunView};
pub use side::Side;
pub use smooth::SmoothGradients;
pub use streams::prefetch_all;
pub use sweep::Task;
pub(crate) use sweep::{each_cell, each_face, each_run, each_side, share};
pub use tridiagonal::Tridiagonal;
