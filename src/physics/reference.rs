//! The background, tabulated on a mesh.

use super::{Air, Background, Constants};
use crate::fv::{Cell, Cursor};
use crate::mesh::{CellTable, FaceTable, Mesh};
use crate::simd::Real;

pub struct Reference {
    pub gas: Constants,
    pub density: CellTable,
    pub temperature: CellTable,
    /// θ / T.
    pub inverse_exner: CellTable,
    /// cp T + gz.
    pub static_energy: CellTable,
    pub face_static_energy: FaceTable,
    /// Its derivative in z.
    pub static_energy_slope: CellTable,
}

impl Reference {
    pub fn new(background: &Background, mesh: &Mesh) -> Self {
        let height = &mesh.cell.height;
        Self {
            gas: background.gas,
            density: height.map(|z| background.at(z).density),
            temperature: height.map(|z| background.at(z).temperature),
            inverse_exner: height.map(|z| background.at(z).exner.recip()),
            static_energy: height.map(|z| background.static_energy(z)),
            static_energy_slope: height.map(|z| background.static_energy_slope(z)),
            face_static_energy: mesh.face.height.map(|z| background.static_energy(z)),
        }
    }

    /// The background itself, at rest.
    #[inline(always)]
    pub fn air<V: Real, const D: usize>(&self, cell: Cell<V, D>) -> Air<V> {
        Air {
            gas: self.gas,
            height: cell.height(),
            background_density: cell.get(&self.density),
            background_temperature: cell.get(&self.temperature),
            density_perturbation: V::zero(),
            enthalpy_perturbation: V::zero(),
            kinetic: V::zero(),
        }
    }
}
