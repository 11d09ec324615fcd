//! The pressure equation: PETSc's KSP around our own operator, iteration and multigrid.
//! The only place that knows PETSc.

macro_rules! knob {
    ($n:ident) => {{
        static V: std::sync::OnceLock<f64> = std::sync::OnceLock::new();
        *V.get_or_init(|| std::env::var(stringify!($n)).map_or($n as f64, |v| v.parse().unwrap()))
    }};
} // KNOB
mod agglomerated;
mod assembled;
mod columns;
mod ffi;
mod iteration;
mod operator;
mod pressure;

pub use ffi::{Petsc, most_unknowns, version};
pub use operator::{Equation, Medium};
pub use pressure::{Guess, PressureSolver, Setting};
