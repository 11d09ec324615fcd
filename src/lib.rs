//! A parallel finite-volume solver for dry, non-hydrostatic atmospheric flow.

mod case;
mod diagnostics;
mod error;
mod fv;
mod io;
mod linear;
mod mesh;
mod parallel;
mod plot;
mod run;
mod scheme;
mod simd;

pub use error::{Error, Result};
