//! The base state: the background, tabulated on a mesh.

use gea_mesh::{CellTable, FaceTable, Mesh};
use gea_physics::background::{Background, Level};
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
    /// On an unstructured mesh alone.
    pub face_inverse_theta: FaceTable,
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
        let (gas, reference_inverse_theta) = (background.gas, background.theta(background.bottom()).recip());
        let energy = |z, exner| gas.cp * exner + reference_inverse_theta * gas.gravity * z;
        let reference_energy = energy(background.bottom(), background.exner(background.bottom()));
        let static_energy_at = |z, level: Level| gas.cp * level.theta * level.exner + gas.gravity * z;
        let (cells, faces) = (&mesh.cell.height, &mesh.face.height);
        let [density, temperature, inverse_exner, static_energy, rho_theta, inverse_theta, inverse_pressure] = cells
            .map_each(|z| {
                let level @ Level { theta, exner, temperature, pressure, density } = background.at(z);
                let (energy, chi) = (static_energy_at(z, level), theta.recip() - reference_inverse_theta);
                [density, temperature, exner.recip(), energy, density * theta, chi, pressure.recip()]
            });
        let [face_density, face_rho_theta, face_inverse_pressure, face_energy_excess] = faces.map_each(|z| {
            let Level { theta, exner, pressure, density, .. } = background.at(z);
            let excess = energy(z, exner) - reference_energy;
            [density, density * theta, pressure.recip(), excess]
        });
        let mut rises = mesh.face.rise.iter().copied().map(gea_simd::widen);
        let jump = |z| background.static_energy(z + rises.next().unwrap_or(0.0)) - background.static_energy(z);
        let wind = |z| {
            let [u, v, w] = background.wind(z);
            [u, if mesh.dimensions == 2 { 0.0 } else { v }, w]
        };
        let mut base = Self {
            gas,
            density,
            face_density,
            temperature,
            inverse_exner,
            static_energy,
            static_energy_slope: cells.map(|z| background.static_energy_slope(z)),
            static_energy_jump: mesh.face.owner_height.map(jump),
            rho_theta,
            face_rho_theta,
            reference_inverse_theta,
            inverse_theta,
            face_inverse_theta: FaceTable::empty(),
            inverse_pressure,
            face_inverse_pressure,
            reference_energy,
            face_energy_excess,
            wind: if with_wind { cells.map_each(wind) } else { [(); 3].map(|()| CellTable::empty()) },
        };
        if !mesh.structured {
            base.average_over_faces(background, mesh);
        }
        base
    }

    /// Gives each face the means of what a flux carries, by two points. With the values at the faces' centres, a level wind
    /// would seem to converge on an irregular cell, and to lift its air.
    fn average_over_faces(&mut self, background: &Background, mesh: &Mesh) {
        let (gas, reference) = (self.gas, self.reference_inverse_theta);
        self.face_inverse_theta = mesh.face.height.map(|_| 0.0);
        for row in 0..mesh.sizes.face_rows as usize {
            let (z, spread) = (mesh.face.height.at(row), mesh.face.spread.at(row));
            let levels = [z - spread, z + spread].map(|z| (z, background.at(z)));
            let mean =
                |value: &dyn Fn(f64, Level) -> f64| levels.iter().map(|&(z, it)| value(z, it)).sum::<f64>() / 2.0;
            let rho_theta = mean(&|_, it| it.density * it.theta);
            let carried =
                |value: &dyn Fn(f64, Level) -> f64| mean(&|z, it| it.density * it.theta * value(z, it)) / rho_theta;
            let inverse_theta = carried(&|_, it| it.theta.recip() - reference);
            let energy = carried(&|z, it| gas.cp * it.exner + gas.gravity * z / it.theta - self.reference_energy);
            self.face_density.put(row, mean(&|_, it| it.density));
            self.face_rho_theta.put(row, rho_theta);
            self.face_inverse_theta.put(row, inverse_theta);
            self.face_energy_excess.put(row, energy - inverse_theta * gas.gravity * z);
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
