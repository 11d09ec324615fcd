//! Ranks and what passes between them. With `linear` and `io`, the only place that knows MPI.

mod exchange;
mod ffi;
mod meter;
mod world;

pub use exchange::Exchange;
pub use meter::{Meter, Phase, Traffic};
pub use world::{World, abort, version};
