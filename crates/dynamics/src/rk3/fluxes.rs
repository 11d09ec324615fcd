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
    /// What a `flux` q carries: u, χ, and a share of `compression` more ρθ than the background has. The `enthalpy` is
    /// what it carries beyond q, in units of the background's cp T/θ.
    ///
    /// Mass and energy are given less χ₀ q and E₀ q, whose separate roundings would look like heat.
    #[inline(always)]
    pub fn excess(
        side: Side<V, D>,
        env: &Environment<D>,
        (flux, compression): (V, V),
        (velocity, inverse_theta): (Vector<V, D>, V),
        enthalpy: V,
    ) -> Self {
        let (base, height) = (&env.base, side.height());
        let mass = flux * (inverse_theta + base.whole(inverse_theta) * compression);
        let whole_mass = mass + flux * base.reference_inverse_theta;
        let mechanical = whole_mass * velocity.kinetic() + mass * height * env.gas.gravity;
        Self {
            mass,
            momentum: velocity * whole_mass,
            energy: mechanical + enthalpy * base.face_enthalpy(side) + flux * side.get(&base.face_energy_excess),
        }
    }

    /// Completes an [`excess`](Self::excess), or a sum of them, with its `flux`.
    #[inline(always)]
    pub fn whole(self, env: &Environment<D>, flux: V) -> Self {
        let mass = self.mass + flux * env.base.reference_inverse_theta;
        Self { mass, energy: self.energy + flux * env.base.reference_energy, ..self }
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
