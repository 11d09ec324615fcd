//! What every reader of input shares: the error type, TOML whose values know their lines, expressions, and text in
//! any common encoding. It knows no key of a case, and no MPI.

pub mod document;
mod error;
pub mod expression;
pub mod origin;
mod parameters;
pub mod syntax;
pub mod text;
pub mod values;

pub use error::{Error, Result};
pub use expression::{Expression, Point};
pub use origin::{Given, Origin, PerAxis, unknown_name};
pub use parameters::{Choice, Parameters};
