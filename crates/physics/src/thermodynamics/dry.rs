//! Dry air: one ideal gas, with constant heat capacities.

use super::{IdealGas, Thermodynamics};
use crate::settings::Gas;
use crate::variable::Variable;

pub struct DryAir(pub Gas);

impl Thermodynamics for DryAir {
    fn gas(&self) -> IdealGas {
        IdealGas::new(self.0)
    }

    fn constituents(&self) -> Vec<Variable> {
        Vec::new()
    }
}
