//! From a TOML file to checked settings.
//!
//! The text becomes a document in which every value knows its line, `overrides` applies `--set` to it, `keys`
//! refuses what it does not list, and `read` turns the rest into a [`Case`].

mod keys;
mod load;
mod overrides;
mod radiosonde;
mod read;
mod schema;
mod template;
#[cfg(test)]
mod tests;
mod types;

pub use load::Loaded;
pub use radiosonde::Radiosonde;
pub use schema::schema;
pub use template::with_defaults;
pub use types::*;
