//! What the air is made of, and how its pressure, density and temperature are related.

mod air;
mod dry;

pub use air::{Air, IdealGas};
pub use dry::DryAir;

use crate::variable::Variable;

/// A kind of air.
///
/// The dynamics move an ideal gas of fixed composition, whose state in a cell is an [`Air`]. Air that is more than that
/// declares what else it carries, and says which ideal gas has its pressure and density.
pub trait Thermodynamics {
    /// The gas that the dynamics move.
    fn gas(&self) -> IdealGas;

    /// What the air carries besides its mass, momentum and energy.
    fn constituents(&self) -> Vec<Variable>;
}
