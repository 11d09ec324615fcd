//! The base state: the background, tabulated on a mesh.

use gea_mesh::{CellTable, FaceTable, Mesh};
use gea_physics::background::Background;
use gea_physics::thermodynamics::{Air, IdealGas};
use gea_simd::Real;

use crate::fv::{Cell, Position, Side};

pub struct BaseState {
    pub gas: IdealGas,
    pub density: CellTable,
    pub face_density: FaceTable,
    pub temperature: CellTable,
    /// θ / T.
    pub inverse_exner: CellTable,
    /// cp T + gz.
    pub static_energy: CellTable,
    pub face_static_energy: FaceTable,
    /// Its derivative in z.
    pub static_energy_slope: CellTable,
    /// Its value in the neighbour less that in the owner; zero on a boundary.
    pub static_energy_jump: FaceTable,
    /// ρθ, which depends on the pressure alone, and so is smooth across any inversion.
    pub rho_theta: CellTable,
    pub face_rho_theta: FaceTable,
    /// χ₀, the 1/θ at the bottom. Every array of χ holds 1/θ - χ₀, whose rounding is far less.
    pub reference_inverse_theta: f64,
    pub inverse_theta: CellTable,
    pub inverse_pressure: CellTable,
    pub face_inverse_pressure: FaceTable,
    /// E₀: the cp T / θ + χ₀ gz at the bottom, which is the energy that a unit of ρθ carries there.
    pub reference_energy: f64,
    /// cp T / θ + χ₀ gz - E₀. It is zero in neutral air.
    pub face_energy_excess: FaceTable,
    /// Along x, y and z; empty unless it is asked for.
    pub wind: [CellTable; 3],
}

impl BaseState {
    pub fn new(background: &Background, mesh: &Mesh, with_wind: bool) -> Self {
        let (cells, faces, at) = (&mesh.cell.height, &mesh.face.height, |z| background.at(z));
        let rho_theta = |z| {
            let level = at(z);
            level.density * level.theta
        };
        let mut rises = mesh.face.rise.iter().copied().map(gea_simd::widen);
        let jump = |z| background.static_energy(z + rises.next().unwrap_or(0.0)) - background.static_energy(z);
        let (gas, reference_inverse_theta) = (background.gas, background.theta(background.bottom()).recip());
        let energy = |z| gas.cp * background.exner(z) + reference_inverse_theta * gas.gravity * z;
        let reference_energy = energy(background.bottom());
        Self {
            gas,
            reference_inverse_theta,
            reference_energy,
            wind: [0, 1, 2].map(|axis| match with_wind {
                true => cells.map(|z| if mesh.dimensions == 2 && axis == 1 { 0.0 } else { background.wind(z)[axis] }),
                false => CellTable::empty(),
            }),
            density: cells.map(|z| at(z).density),
            face_density: faces.map(|z| at(z).density),
            temperature: cells.map(|z| at(z).temperature),
            inverse_exner: cells.map(|z| background.exner(z).recip()),
            static_energy: cells.map(|z| background.static_energy(z)),
            static_energy_slope: cells.map(|z| background.static_energy_slope(z)),
            face_static_energy: faces.map(|z| background.static_energy(z)),
            static_energy_jump: mesh.face.owner_height.map(jump),
            rho_theta: cells.map(rho_theta),
            face_rho_theta: faces.map(rho_theta),
            inverse_theta: cells.map(|z| background.theta(z).recip() - reference_inverse_theta),
            inverse_pressure: cells.map(|z| at(z).pressure.recip()),
            face_inverse_pressure: faces.map(|z| at(z).pressure.recip()),
            face_energy_excess: faces.map(|z| energy(z) - reference_energy),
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

    /// The background's N², or zero where it is unstable (1/s²). It is taken across the cell's neighbours, so that it
    /// counts an inversion between their centres.
    pub fn stratification<const D: usize>(&self, cell: Cell<f64, D>) -> f64 {
        let (mut moment, mut squares) = (0.0, f64::MIN_POSITIVE);
        for side in cell.sides().filter(|side| side.is_in_column() || !cell.is_structured()) {
            let rise = side.get(&cell.mesh.face.rise);
            (moment, squares) = (moment + side.get(&self.static_energy_jump) * rise, squares + rise * rise);
        }
        (moment / squares).max(0.0) * self.gas.gravity * self.gas.inverse_cp / cell.get(&self.temperature)
    }

    /// 1/θ, from a χ as it is stored.
    #[inline(always)]
    pub fn whole<V: Real>(&self, inverse_theta: V) -> V {
        inverse_theta + self.reference_inverse_theta
    }

    /// cp T / θ on a face.
    #[inline(always)]
    pub fn face_enthalpy<V: Real, const D: usize>(&self, side: Side<V, D>) -> V {
        let weight = side.height() * (self.reference_inverse_theta * self.gas.gravity);
        side.get(&self.face_energy_excess) - weight + self.reference_energy
    }

    /// χ of `air`.
    #[inline(always)]
    pub fn inverse_theta_of<V: Real, const D: usize>(&self, cell: Cell<V, D>, air: Air<V>) -> V {
        let compression = self.gas.compression(air.pressure_perturbation() * cell.get(&self.inverse_pressure));
        let excess = air.density_perturbation - air.background_density * compression;
        cell.get(&self.inverse_theta) + excess / (cell.get(&self.rho_theta) * (compression + 1.0))
    }

    /// ρ′ of air with the given χ and p′.
    #[inline(always)]
    pub fn density_perturbation<V: Real, const D: usize>(&self, cell: Cell<V, D>, inverse_theta: V, pressure: V) -> V {
        let compression = self.gas.compression(pressure * cell.get(&self.inverse_pressure));
        (inverse_theta - cell.get(&self.inverse_theta)) * cell.get(&self.rho_theta) * (compression + 1.0)
            + cell.get(&self.density) * compression
    }
}
