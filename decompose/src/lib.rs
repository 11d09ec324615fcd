//! Shares a graph among ranks with METIS, and plans the exchange of ghost values between them.
//!
//! This crate knows graphs and ranks. It knows no physics, and sends no message itself.

mod halo;
mod partition;

pub use halo::{Ghosts, HaloPlan, Link, Requests, Span};
pub use partition::{Error, Graph};
