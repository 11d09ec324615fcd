//! Any other processor runs the kernels one cell at a time.

use crate::Scalar;

pub type Narrow<const ALIGNED: bool> = f64;
pub type Gathering = f64;
pub type Wide<const ALIGNED: bool> = f64;

pub fn widths() -> [Option<usize>; 2] {
    [None; 2]
}

/// Does nothing here.
pub fn prefetch(_: *const Scalar) {}
