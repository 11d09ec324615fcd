//! `none`: the Euler equations, with whatever dissipation the advection scheme has.

use super::{Closure, LocalFlow, Properties};

pub struct Inviscid;

impl Closure for Inviscid {
    #[inline(always)]
    fn viscosity(&self, _: &LocalFlow) -> f64 {
        0.0
    }

    fn properties(&self) -> Properties {
        Properties { viscous: false, ..Properties::default() }
    }
}
