//! An expression that is ready to be evaluated.

use std::sync::Arc;

use super::program::Program;
use crate::{Origin, Result};

/// The names of the axes.
pub const AXES: [&str; 3] = ["x", "y", "z"];
/// All that an expression can depend on.
pub const COORDINATES: [&str; 5] = ["x", "y", "z", "height", "t"];
pub(super) const HEIGHT: usize = 3;
const TIME: usize = 4;

/// Where and when an expression is evaluated.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    /// x, y and z (m).
    pub position: [f64; 3],
    /// Above the ground (m).
    pub height: f64,
    /// Since the start of the simulation (s).
    pub time: f64,
}

impl Point {
    fn coordinates(self) -> [f64; 5] {
        let [x, y, z] = self.position;
        [x, y, z, self.height, self.time]
    }
}

/// A number, a formula or a table of points from a case, with its variables resolved.
#[derive(Clone, Debug)]
pub struct Expression {
    pub(super) program: Arc<Program>,
    pub(super) origin: Arc<Origin>,
}

impl Expression {
    /// The value at a point, which may be infinite or NaN.
    pub fn at(&self, point: Point) -> f64 {
        self.program.run(point.coordinates())
    }

    /// The value at a point, or an error that names the key and the point if it is not finite.
    pub fn finite(&self, point: Point) -> Result<f64> {
        let value = self.at(point);
        if value.is_finite() {
            return Ok(value);
        }
        let place = self.place(point).map_or("everywhere".into(), |place| format!("at {place}"));
        Err(self.origin.error(format!(
            "the expression is not finite ({value}) {place}; look for a division by zero, an overflow, or a root or \
             logarithm of a negative number, and guard it with if() or max()"
        )))
    }

    /// As [`Self::at`], where only the position is known. Height and time are NaN.
    pub fn eval(&self, position: [f64; 3]) -> f64 {
        self.at(Point { position, height: f64::NAN, time: f64::NAN })
    }

    /// As [`Self::finite`], where only the position is known. Height and time are refused.
    pub fn finite_at(&self, position: [f64; 3]) -> Result<f64> {
        match [HEIGHT, TIME].into_iter().find(|&coordinate| self.uses(coordinate)) {
            Some(unknown) => Err(self.origin.error(format!("`{}` is not known here", COORDINATES[unknown]))),
            None => self.finite(Point { position, ..Point::default() }),
        }
    }

    /// Whether it depends on x (0), y (1) or z (2).
    pub fn uses(&self, axis: usize) -> bool {
        self.program.uses(axis)
    }

    /// Whether it depends on the height above the ground.
    pub fn uses_height(&self) -> bool {
        self.uses(HEIGHT)
    }

    /// Whether it depends on time.
    pub fn uses_time(&self) -> bool {
        self.uses(TIME)
    }

    /// The value, if it is the same everywhere and always.
    pub fn constant(&self) -> Option<f64> {
        (0..COORDINATES.len()).all(|coordinate| !self.uses(coordinate)).then(|| self.eval([0.0; 3]))
    }

    /// Where it was given.
    #[doc(hidden)]
    pub fn origin(&self) -> &Origin {
        &self.origin
    }

    /// The same in z, where the ground is flat at z = `ground`.
    #[doc(hidden)]
    pub fn over_flat_ground(&self, ground: f64) -> Self {
        Self { program: Arc::new(self.program.over_flat_ground(ground)), origin: self.origin.clone() }
    }

    /// The points of its tables along one of [`COORDINATES`].
    #[doc(hidden)]
    pub fn table_points(&self, coordinate: usize) -> Vec<f64> {
        self.program.table_points(coordinate)
    }

    /// The coordinates of `point` on which it depends, if any, for a message.
    #[doc(hidden)]
    pub fn place(&self, point: Point) -> Option<String> {
        let named = |index: usize| {
            let unit = if index == TIME { "s" } else { "m" };
            format!("{} = {} {unit}", COORDINATES[index], point.coordinates()[index])
        };
        let used = Vec::from_iter((0..COORDINATES.len()).filter(|&index| self.uses(index)).map(named));
        (!used.is_empty()).then(|| used.join(", "))
    }

    /// Refuses one that depends on time.
    #[doc(hidden)]
    pub fn steady(self) -> Result<Self> {
        if self.uses_time() {
            return Err(self.origin.error("only boundaries and forcings may depend on the time `t`"));
        }
        Ok(self)
    }
}
