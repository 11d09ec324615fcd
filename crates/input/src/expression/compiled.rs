//! An expression that is ready to be evaluated.

use std::sync::Arc;

use super::program::Program;
use crate::{Origin, Result};

/// The names of the coordinates.
pub const AXES: [&str; 3] = ["x", "y", "z"];

/// A compiled expression, with its variables resolved.
#[derive(Clone, Debug)]
pub struct Expression {
    pub(super) program: Arc<Program>,
    pub(super) origin: Origin,
}

impl Expression {
    /// The value at a point, which may be infinite or NaN.
    pub fn eval(&self, point: [f64; 3]) -> f64 {
        self.program.run(point)
    }

    /// The value at a point, or an error that names the key and the point if it is not finite.
    pub fn finite_at(&self, point: [f64; 3]) -> Result<f64> {
        let value = self.eval(point);
        if value.is_finite() {
            return Ok(value);
        }
        let used = (0..3).filter(|&axis| self.uses(axis));
        let coordinates: Vec<_> = used.map(|axis| format!("{} = {} m", AXES[axis], point[axis])).collect();
        let place = if coordinates.is_empty() { "everywhere".into() } else { format!("at {}", coordinates.join(", ")) };
        Err(self.origin.error(format!(
            "the expression is not finite ({value}) {place}; look for a division by zero, an overflow, or a root or \
             logarithm of a negative number, and guard it with if() or max()"
        )))
    }

    /// Where it was given.
    pub fn origin(&self) -> &Origin {
        &self.origin
    }

    /// Whether it depends on x (0), y (1) or z (2).
    pub fn uses(&self, axis: usize) -> bool {
        self.program.uses(axis)
    }

    /// The value, if it depends on no coordinate.
    pub fn constant(&self) -> Option<f64> {
        (0..3).all(|axis| !self.uses(axis)).then(|| self.eval([0.0; 3]))
    }
}
