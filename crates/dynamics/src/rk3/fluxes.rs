//! The fluxes of mass, momentum and energy.
//!
//! They cost too much to compute from both sides of a face. So they are made one run at a time, just before a kernel
//! sums them, and never leave the cache.

use gea_simd::{Real, Vector};

use crate::environment::Environment;
use crate::fv::{Cell, Grid, Position, Side, SideValues};

/// What crosses a face in a second, outward; or the sum of that over a cell's sides.
#[derive(Clone, Copy)]
pub struct Conserved<V, const D: usize> {
    pub mass: V,
    pub momentum: Vector<V, D>,
    pub energy: V,
}

impl<V: Real, const D: usize> Conserved<V, D> {
    /// For a flux `rho_theta` of ρθ, which carries u and χ, and a flux of `enthalpy` in units of the background's cp T/θ.
    #[inline(always)]
    pub fn carried(
        side: Side<V, D>,
        env: &Environment<D>,
        rho_theta: V,
        (velocity, inverse_theta): (Vector<V, D>, V),
        enthalpy: V,
    ) -> Self {
        let mass = rho_theta * inverse_theta;
        let mechanical = velocity.kinetic() + side.get(&env.grid.face.height) * env.gas.gravity;
        Self {
            mass,
            momentum: velocity * mass,
            energy: mass * mechanical + enthalpy * side.get(&env.base.face_enthalpy),
        }
    }
}

/// The fluxes on the sides of one run.
pub struct RunFluxes<const D: usize> {
    mass: SideValues,
    momentum: [SideValues; D],
    energy: SideValues,
    /// In the last stage: qχ, and the heat that diffuses in.
    pub inverse_theta: SideValues,
    pub heat: SideValues,
}

impl<const D: usize> RunFluxes<D> {
    pub fn new(grid: &Grid<D>) -> Self {
        let [mass, energy, inverse_theta, heat] = [(); 4].map(|()| grid.side_values());
        Self { mass, momentum: std::array::from_fn(|_| grid.side_values()), energy, inverse_theta, heat }
    }

    #[inline(always)]
    pub fn set<V: Real>(&mut self, side: Side<V, D>, fluxes: Conserved<V, D>) {
        side.set_outward(&mut self.mass, fluxes.mass);
        side.set_outward(&mut self.energy, fluxes.energy);
        for i in 0..D {
            side.set_outward(&mut self.momentum[i], fluxes.momentum[i]);
        }
    }

    /// What leaves a cell.
    #[inline(always)]
    pub fn outflow<V: Real>(&self, cell: Cell<V, D>) -> Conserved<V, D> {
        let mut momentum = Vector::zero();
        for i in 0..D {
            momentum[i] = cell.outflow(&self.momentum[i]);
        }
        Conserved { mass: cell.outflow(&self.mass), momentum, energy: cell.outflow(&self.energy) }
    }
}
