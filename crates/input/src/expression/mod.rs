//! Expressions in x, y and z.

mod compiled;
mod parser;
mod program;
mod scope;

pub use compiled::{AXES, Expression};
pub use scope::{Scope, is_identifier};
