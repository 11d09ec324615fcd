//! Expressions in x, y, z, height and time: formulas, and tables of points.

mod compiled;
mod parser;
mod program;
mod scope;
mod table;

pub use compiled::{AXES, COORDINATES, Expression, Point};
pub use scope::{Scope, is_identifier};
