//! What the air is made of, and how its pressure, density and temperature are related.
//!
//! The dynamics move an ideal gas of fixed composition, whose state in a cell is an [`Air`]. [`MoistAir`] says which
//! such gas has the pressure and the density of air with water in it.

mod air;
mod isobaric;
mod moist;

pub use air::{Air, IdealGas};
pub use isobaric::MoistState;
pub use moist::{Composition, MoistAir};

/// The pressure to which potential temperature refers (Pa).
pub const STANDARD_PRESSURE: f64 = 1e5;
