//! The state of the air, which both schemes advance.

use gea_mesh::{FaceField, Field, Halo};
use gea_simd::{Real, Vector};

use super::{Air, Reference};
use crate::fv::{Cell, Cursor, Grid};

/// All that is carried from one step to the next.
pub struct Flow<const D: usize> {
    pub state: State<D>,
    /// p′: the sum of the pressure solves. It differs from that of ρRT by what they have left, which
    /// enters the next.
    pub pressure: Field,
    /// ∂p/∂t over the last step.
    pub pressure_rate: Field,
    /// u·S, times the density of the `carrier`.
    pub flux: FaceField,
    pub carrier: Carrier,
    /// Amounts for each kilogram of air: the closure's own, if it has one, then the tracers.
    pub scalars: Vec<Field>,
}

/// What a scheme's flux on the faces is a flux of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Carrier {
    /// ρ, so that the flux is in kg/s.
    Mass,
    /// The background's ρθ.
    RhoTheta,
}

impl Carrier {
    /// How far the scheme reads the ghosts of the state at time n.
    pub fn reach(self) -> Halo {
        if self == Self::Mass { Halo::Wide } else { Halo::Near }
    }
}

impl<const D: usize> Flow<D> {
    /// The background, at rest.
    pub fn new<V: Real>(grid: &Grid<V, D>, carrier: Carrier, scalars: usize) -> Self {
        Self {
            state: State::new(grid),
            pressure: grid.field(),
            pressure_rate: grid.field(),
            flux: grid.face_field(),
            carrier,
            scalars: (0..scalars).map(|_| grid.field()).collect(),
        }
    }
}

/// The air in the cells, at a step or at one of its stages.
pub struct State<const D: usize> {
    /// ρ′.
    pub density: Field,
    pub motion: Motion<D>,
}

impl<const D: usize> State<D> {
    pub fn new<V: Real>(grid: &Grid<V, D>) -> Self {
        Self { density: grid.field(), motion: Motion::new(grid) }
    }

    #[inline(always)]
    pub fn air<V: Real>(&self, cell: Cell<V, D>, reference: &Reference) -> Air<V> {
        let (velocity, total_enthalpy) = self.motion.get(cell);
        Air {
            density_perturbation: cell.get(&self.density),
            enthalpy_perturbation: total_enthalpy - velocity.kinetic(),
            kinetic: velocity.kinetic(),
            ..reference.air(cell)
        }
    }

    /// Stores `air`, whose kinetic energy is that of `velocity`.
    #[inline(always)]
    pub fn set<V: Real>(&self, cell: Cell<V, D>, air: Air<V>, velocity: Vector<V, D>) {
        cell.set(&self.density, air.density_perturbation);
        self.motion.set(cell, velocity, air.enthalpy_perturbation + air.kinetic);
    }

    pub fn iter(&self) -> impl Iterator<Item = &Field> {
        self.fields().into_iter().flatten()
    }

    pub fn fields(&self) -> [&[Field]; 2] {
        [std::slice::from_ref(&self.density), self.motion.fields()]
    }
}

/// What is advected: the velocity, and the total enthalpy H′ = h′ + K. Also holds their changes.
pub struct Motion<const D: usize>([Field; 4]);

impl<const D: usize> Motion<D> {
    pub fn new<V: Real>(grid: &Grid<V, D>) -> Self {
        Self([0, 1, 2, 3].map(|index| grid.field_if(index <= D)))
    }

    pub fn fields(&self) -> &[Field] {
        &self.0[..=D]
    }

    #[inline(always)]
    pub fn velocity(&self) -> &[Field; D] {
        self.0.first_chunk().expect("there are at most three dimensions")
    }

    #[inline(always)]
    pub fn enthalpy(&self) -> &Field {
        &self.0[D]
    }

    #[inline(always)]
    pub fn get<V: Real>(&self, cell: Cell<V, D>) -> (Vector<V, D>, V) {
        (cell.get(self.velocity()), cell.get(self.enthalpy()))
    }

    #[inline(always)]
    pub fn set<V: Real>(&self, cell: Cell<V, D>, velocity: Vector<V, D>, enthalpy: V) {
        cell.set(self.velocity(), velocity);
        cell.set(self.enthalpy(), enthalpy);
    }
}
