//! The state of the air, which both schemes advance.

use super::{Air, Reference};
use crate::fv::{Cell, Cursor, Grid};
use crate::mesh::{FaceField, Field};
use crate::simd::{Real, Vector};

/// Density, enthalpy and pressure are departures from the background.
pub struct Flow<const D: usize> {
    pub density: Field,
    pub velocity: [Field; D],
    /// H′ = h′ + K, the quantity that the energy equation advects.
    pub total_enthalpy: Field,
    /// The sum of the pressure solves. It differs from ρRT by what they have left, which enters the next.
    pub pressure: Field,
    /// ρu·S (kg/s).
    pub mass_flux: FaceField,
    /// Amounts for each kilogram of air: the closure's own, if it has one, then the tracers.
    pub scalars: Vec<Field>,
}

impl<const D: usize> Flow<D> {
    /// The background, at rest.
    pub fn new<V: Real>(grid: &Grid<V, D>, scalars: usize) -> Self {
        Self {
            density: grid.field(),
            velocity: grid.vector_field(),
            total_enthalpy: grid.field(),
            pressure: grid.field(),
            mass_flux: grid.face_field(),
            scalars: (0..scalars).map(|_| grid.field()).collect(),
        }
    }

    #[inline(always)]
    pub fn air<V: Real>(&self, cell: Cell<V, D>, reference: &Reference) -> Air<V> {
        let kinetic = cell.get(&self.velocity).kinetic();
        Air {
            density_perturbation: cell.get(&self.density),
            enthalpy_perturbation: cell.get(&self.total_enthalpy) - kinetic,
            kinetic,
            ..reference.air(cell)
        }
    }

    /// Stores `air`, whose kinetic energy is that of `velocity`.
    #[inline(always)]
    pub fn set<V: Real>(&self, cell: Cell<V, D>, air: Air<V>, velocity: Vector<V, D>) {
        cell.set(&self.density, air.density_perturbation);
        cell.set(&self.velocity, velocity);
        cell.set(&self.total_enthalpy, air.enthalpy_perturbation + air.kinetic);
    }
}

impl<V: Real, const D: usize> Vector<V, D> {
    /// The kinetic energy of a velocity, for each kilogram.
    #[inline(always)]
    pub fn kinetic(self) -> V {
        self.dot(self) * 0.5
    }
}
