//! Lanes of numbers, at a width chosen when the program starts, and the arrays that they are loaded from.
//!
//! Kernels are written once, over [`Real`]. No operation is approximated, or fused unless it asks to be, so a cell gets
//! the same bits at every vector width. One `f64` at a time gets them too, in double precision.

mod array;
mod lanes;
mod pages;
mod pair;
#[cfg_attr(target_arch = "x86_64", path = "x86.rs")]
#[cfg_attr(target_arch = "aarch64", path = "neon.rs")]
#[cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), path = "portable.rs")]
mod platform;
mod real;
mod reduction;
#[cfg(test)]
mod tests;
pub mod trace;
mod vector;
mod width;

pub use array::{Array, Pool};
pub use platform::prefetch;
#[doc(hidden)]
pub use platform::{Gathering, Narrow, Wide};
pub use real::{Index, Places, Real};
pub use reduction::{Greatest, Sum};
pub use vector::{Tensor, Vector};
pub use width::{Width, vector_width, vectorised};

/// The type in which fields are stored. Sums, time and the set-up of the geometry are `f64` whatever it is.
#[cfg(not(feature = "single"))]
pub type Scalar = f64;
/// The type in which fields are stored. Sums, time and the set-up of the geometry are `f64` whatever it is.
#[cfg(feature = "single")]
pub type Scalar = f32;

/// The most lanes of any [`Real`]: one cache line. Runs are aligned to this, and arrays are padded by it.
pub const WIDEST: usize = 64 / size_of::<Scalar>();

/// A stored value, for arithmetic one number at a time.
#[inline(always)]
#[allow(clippy::useless_conversion, reason = "it depends on the precision")]
pub fn widen(value: Scalar) -> f64 {
    f64::from(value)
}
