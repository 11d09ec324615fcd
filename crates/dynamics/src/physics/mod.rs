//! Dry air: its background and thermodynamics, and what mixes and forces it.

mod air;
mod background;
mod bends;
pub mod closure;
mod flow;
pub mod forcing;
mod initial;
mod mixing;
mod reference;
mod registry;
mod sources;
mod surface;

pub use air::{Air, Constants};
pub use background::{Background, Level};
pub use bends::Bends;
pub use flow::{Carrier, Flow, Motion, State};
pub use initial::InitialState;
pub use mixing::{Diffusion, Mixing, Resolved};
pub use reference::Reference;
pub use registry::Registry;
pub use sources::Sources;
pub use surface::Surface;
