//! A parallel finite-volume solver for dry, non-hydrostatic atmospheric flow.

mod case;
mod diagnostics;
mod error;
mod io;
mod mesh;
mod parallel;
mod plot;
mod run;
mod scheme;

pub use error::{Error, Result};
