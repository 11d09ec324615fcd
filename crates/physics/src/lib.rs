//! The physics of one parcel of air: thermodynamics, the background, closures, microphysics, forcings and advection schemes.
//!
//! Nothing here knows the mesh or MPI. Each process is a function of plain numbers, with a loop that gives it one
//! stretch of cells at a time.
#![allow(clippy::needless_range_loop, reason = "indices into slices of one length are what the compiler vectorises")]

pub mod advection;
pub mod background;
pub mod closure;
pub mod defaults;
mod elementary;
pub mod forcing;
pub mod initial;
pub mod microphysics;
pub mod parcel;
pub mod registry;
pub mod settings;
pub mod similarity;
mod sounding;
pub mod thermodynamics;
pub mod transported;
pub mod variable;

pub use advection::{Advection, Stencil};
pub use closure::{Closure, FilterWidth, LocalFlow, Properties};
pub use forcing::{Extent, Forcing, Tendency};
use gea_simd::{Scalar, widen};
pub use microphysics::{Conversion, Microphysics, MoistParcel};
pub use parcel::Parcel;
pub use registry::Registry;
pub use transported::TransportedField;
pub use variable::{BoundaryRule, Variable};

/// The first `len` values of each component. A loop over as many needs no check of its bounds, and so is vectorised.
#[inline(always)]
fn first<'a>([x, y, z]: &[&'a [Scalar]; 3], len: usize) -> [&'a [Scalar]; 3] {
    [&x[..len], &y[..len], &z[..len]]
}

/// One cell's vector.
#[inline(always)]
fn nth([x, y, z]: [&[Scalar]; 3], i: usize) -> [f64; 3] {
    [widen(x[i]), widen(y[i]), widen(z[i])]
}
