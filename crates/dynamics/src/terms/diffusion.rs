//! The stress and the heat flux on the faces of one run, each computed once, for a kernel to sum.

use gea_simd::{Real, Vector};

use super::mixing::{Diffusion, Mixing};
use crate::fv::{Cell, Grid, Known, RunView, SideValues, each_face};
use crate::state::AirFields;

pub struct RunDiffusion<const D: usize> {
    is_viscous: bool,
    force: [SideValues; D],
    heat: SideValues,
    work: SideValues,
}

impl<const D: usize> RunDiffusion<D> {
    pub fn new(grid: &Grid<D>, mixing: &Mixing<D>) -> Self {
        Self {
            is_viscous: mixing.properties.viscous,
            force: std::array::from_fn(|_| grid.side_values()),
            heat: grid.side_values(),
            work: grid.side_values(),
        }
    }

    /// Moves on to `run`. The latest viscosity must be that of `air`.
    #[inline(always)]
    pub fn fill<V: Real>(&mut self, run: RunView<V, D>, known: Known, mixing: &Mixing<D>, air: &AirFields<D>) {
        if !self.is_viscous {
            return;
        }
        each_face!(in run, known, |side| {
            let gain = mixing.through(side, air);
            for i in 0..D {
                side.set_outward(&mut self.force[i], gain.force[i]);
            }
            side.set_outward(&mut self.heat, gain.heat);
            side.set_outward(&mut self.work, gain.work);
        });
    }

    /// What diffuses into a cell of the run through all its sides.
    #[inline(always)]
    pub fn at<V: Real>(&self, cell: Cell<V, D>) -> Diffusion<V, D> {
        let mut sum = Diffusion { force: Vector::zero(), heat: V::zero(), work: V::zero() };
        if self.is_viscous {
            for i in 0..D {
                sum.force[i] = cell.outflow(&self.force[i]);
            }
            (sum.heat, sum.work) = (cell.outflow(&self.heat), cell.outflow(&self.work));
        }
        sum
    }
}
