//! The ranges outside which a value must be in the wrong unit, and the check of an expression against one.

use gea_input::{Expression, Point, Result};

use super::reader::Reader;

/// About how many points of the case's extent an expression is tried at, besides those of its tables.
const SAMPLES: f64 = 4096.0;
/// The most points of tables that are tried along one coordinate.
const MOST_TABLE_POINTS: usize = 4096;
/// The most points that are tried in all.
const MOST_SAMPLES: usize = 100_000;
/// How far a formula that ends on a bound may miss it.
const ROUNDING: f64 = 1e-12;

#[derive(Clone, Copy)]
pub struct Range {
    pub least: f64,
    pub most: f64,
    /// What to do about a value outside it.
    pub remedy: &'static str,
}

impl Range {
    pub fn check(self, value: f64, place: Option<String>) -> std::result::Result<f64, String> {
        if (self.least - ROUNDING..=self.most + ROUNDING).contains(&value) {
            return Ok(value);
        }
        let place = place.map(|place| format!(" at {place}")).unwrap_or_default();
        let (side, bound) = if value < self.least { ("below", self.least) } else { ("above", self.most) };
        Err(format!("it is {value}{place}, {side} {bound}; {}", self.remedy))
    }
}

impl Reader<'_> {
    /// Refuses an expression that leaves `range` at a sample of the case's places and times. A sample may lie outside
    /// the mesh, so one that is not finite is left to the solver, unless it depends on time alone.
    pub(super) fn within(&self, expression: Expression, range: Range) -> Result<Expression> {
        // A mesh from a file may lie anywhere.
        if self.dimensions.is_none() && (expression.uses(0) || expression.uses(1)) {
            return Ok(expression);
        }
        let is_uniform = (0..3).all(|axis| !expression.uses(axis)) && !expression.uses_height();
        for point in self.samples(&expression) {
            let value = if is_uniform { expression.finite(point)? } else { expression.at(point) };
            if value.is_finite() && range.check(value, None).is_err() {
                range.check(value, expression.place(point)).map_err(|problem| expression.origin().error(problem))?;
            }
        }
        Ok(expression)
    }

    fn samples(&self, expression: &Expression) -> impl Iterator<Item = Point> + use<> {
        let used = (0..self.extent.len()).filter(|&coordinate| expression.uses(coordinate)).count();
        let intervals = SAMPLES.powf(1.0 / used.max(1) as f64).round();
        let along: [Vec<f64>; 5] = std::array::from_fn(|coordinate| {
            let [low, high] = self.extent[coordinate];
            let count = if expression.uses(coordinate) && high > low { intervals as usize } else { 0 };
            let even = (0..=count).map(|index| low + (high - low) * index as f64 / intervals);
            expression.table_points(coordinate).into_iter().take(MOST_TABLE_POINTS).chain(even).collect()
        });
        let count = along.iter().map(Vec::len).fold(1, usize::saturating_mul).min(MOST_SAMPLES);
        (0..count).map(move |mut index| {
            let [x, y, z, height, time] = along.each_ref().map(|values| {
                let value = values[index % values.len()];
                index /= values.len();
                value
            });
            Point { position: [x, y, z], height, time }
        })
    }
}
