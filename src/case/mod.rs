//! From a TOML file to checked types.
//!
//! The text becomes a `document` in which every value knows its line, `overrides` applies `--set` to it, `keys`
//! refuses what it does not list, and `read` turns the rest into the `types`.

mod document;
mod expression;
mod height_grid;
mod keys;
mod load;
mod origin;
mod overrides;
mod parameters;
mod read;
mod schema;
pub mod shipped;
mod sounding;
mod syntax;
#[cfg(test)]
mod tests;
pub mod text;
mod types;
mod values;

pub use expression::Expression;
pub use height_grid::HeightGrid;
pub use load::Loaded;
pub use origin::{Origin, unknown_name};
pub use parameters::Parameters;
pub use schema::schema;
pub use sounding::{Level, Sounding};
pub use types::*;
