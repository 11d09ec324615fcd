//! `piso`: the three-step splitting of Girfoglio, Quaini and Rozza (2023), first order in time.
//!
//! 1. An intermediate density from the old mass flux, and an implicit momentum predictor.
//! 2. The implicit enthalpy equation, then the temperature, and the density at the old pressure.
//! 3. The pressure equation, with ψ = 1/RT as the compressibility, then flux, velocity and density.

mod implicit;

use std::slice::from_ref;

use self::implicit::Implicit;
use super::Survey;
use super::fluid::Fluid;
use super::force::Force;
use super::simulation::{Advanced, Stepper};
use crate::case::PisoSettings;
use crate::error::Result;
use crate::fv::{Cell, Cursor, Grid, Shared, each_cell, each_face};
use crate::linear::{Coefficients, Equation, Multigrid, Petsc, PressureSolver};
use crate::mesh::{FaceField, Field, Reach};
use crate::parallel::Phase;
use crate::physics::Air;
use crate::simd::{Real, Vector};

/// The default Courant number of an adaptive step.
pub const COURANT: f64 = 0.5;
/// The default relative residual of a solve. What it leaves is corrected by the next.
const TOLERANCE: f64 = 1e-4;

pub struct Piso<V, const D: usize> {
    settings: PisoSettings,
    implicit: Implicit<D>,
    solver: PressureSolver<V, D>,
    /// ∂p/∂t of the latest solve: a term of the next enthalpy equation, and the next first guess.
    pressure_rate: Field,
    /// ∂K/∂t over the last step, which stands in for that of the predictor when there is none.
    kinetic_rate: Field,
    /// The force of pressure and gravity at time n.
    old_force: [Field; D],
    /// After step 2: h′, ρ′, ψ, and ρ/(A Δt), where A is the diagonal of the momentum equation.
    enthalpy: Field,
    density: Field,
    compressibility: Field,
    mobility: Field,
    /// ρH/A: the momentum without pressure and gravity.
    predicted: [Field; D],
    /// The mass flux, were the pressure not to change.
    predicted_flux: FaceField,
    /// ρ′ at time n, for the scalars.
    old_density: Field,
}

impl<V: Real, const D: usize> Stepper<V, D> for Piso<V, D> {
    fn advance(&mut self, fluid: &Fluid<V, D>, survey: &Survey, time: f64, step: f64) -> Result<Advanced> {
        fluid.begin_step();
        fluid.prepare(time);
        let income = fluid.income(&fluid.flow.mass_flux, step);
        self.implicit.solve(fluid, survey, step, &self.pressure_rate, &self.old_force)?;
        self.update_temperature(fluid, step);
        let mut iterations = 0;
        for corrector in 0..self.settings.correctors {
            if corrector > 0 {
                self.repredict_momentum(fluid, step);
            }
            self.predict_flux(fluid, step);
            self.measure_imbalance(fluid, step);
            let coefficients = Coefficients { compressibility: &self.compressibility, mobility: &self.mobility };
            iterations += self
                .solver
                .solve(Equation { tau: step, coefficients: Some(coefficients), stage: 0 }, &self.pressure_rate)?;
        }
        self.correct_flux(fluid, step);
        self.update(fluid, step);
        fluid.end_step(&self.old_density, &fluid.flow.mass_flux, step);
        Ok(Advanced { iterations, income })
    }

    fn memory(&self) -> Vec<(String, &Field)> {
        vec![("piso_pressure_rate".into(), &self.pressure_rate), ("piso_kinetic_rate".into(), &self.kinetic_rate)]
    }
}

impl<V: Real, const D: usize> Piso<V, D> {
    pub fn new(
        grid: &Grid<V, D>,
        settings: PisoSettings,
        petsc: &Petsc,
        multigrid: Multigrid<V, D>,
        tolerance: Option<f64>,
    ) -> Result<Self> {
        Ok(Self {
            settings,
            implicit: Implicit::new(grid, settings),
            solver: PressureSolver::new(petsc, multigrid, 1, tolerance.unwrap_or(TOLERANCE))?,
            pressure_rate: grid.field(),
            kinetic_rate: grid.field(),
            old_force: grid.vector_field(),
            enthalpy: grid.field(),
            density: grid.field(),
            compressibility: grid.field(),
            mobility: grid.field(),
            predicted: grid.vector_field(),
            predicted_flux: grid.face_field(),
            old_density: grid.field(),
        })
    }

    fn lags_kinetic_energy(&self) -> bool {
        self.settings.kinetic_energy_tendency && !self.settings.momentum_predictor
    }

    /// With the density of step 2.
    fn force<'a>(&'a self, fluid: &'a Fluid<V, D>) -> Force<'a> {
        Force { pressure: &fluid.flow.pressure, density: &self.density, gravity: fluid.reference.gas.gravity }
    }

    /// The rest of step 2: takes ∂K/∂t out of the change of h + K, and finds the density.
    fn update_temperature(&self, fluid: &Fluid<V, D>, step: f64) {
        let (grid, change) = (&fluid.grid, self.implicit.change());
        let _phase = grid.phase(Phase::Energy, 9 + 4 * D);
        let corrections = if grid.skewed { &self.old_force[..] } else { &[] };
        let shared =
            Shared(Reach::Near, &[&self.predicted, from_ref(&self.density), from_ref(&self.mobility), corrections]);
        each_cell!(grid, shared, |cell| {
            let (old, velocity) = (fluid.air(cell), cell.get(&fluid.flow.velocity) + cell.get(&change.velocity));
            let kinetic_change = match self.settings {
                PisoSettings { kinetic_energy_tendency: false, .. } => V::zero(),
                PisoSettings { momentum_predictor: true, .. } => velocity.kinetic() - old.kinetic,
                _ => cell.get(&self.kinetic_rate) * step,
            };
            let enthalpy_perturbation = old.enthalpy_perturbation + cell.get(&change.enthalpy) - kinetic_change;
            let air = Air { enthalpy_perturbation, ..old }.with_pressure(cell.get(&fluid.flow.pressure));
            let mobility = air.density() * cell.volume() * self.implicit.inverse_diagonal(cell) * step.recip();
            cell.set(&self.enthalpy, enthalpy_perturbation);
            cell.set(&self.density, air.density_perturbation);
            cell.set(&self.compressibility, air.temperature().recip() * air.gas.gas_constant.recip());
            cell.set(&self.mobility, mobility);
            cell.set(&self.predicted, velocity * air.density() - cell.get(&self.old_force) * (mobility * step));
        });
        fluid.extend_to_outlets(from_ref(&self.mobility));
    }

    /// The velocity that the latest pressure gives.
    #[inline(always)]
    fn corrected_velocity(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>, step: f64) -> Vector<V, D> {
        let force = self.force(fluid).on_cell(cell) - cell.pressure_gradient(&self.pressure_rate) * step;
        let density = cell.get(&fluid.reference.density) + cell.get(&self.density);
        (cell.get(&self.predicted) + force * (cell.get(&self.mobility) * step)) * density.recip()
    }

    /// Evaluates H again with the corrected velocity, for the next corrector.
    fn repredict_momentum(&mut self, fluid: &Fluid<V, D>, step: f64) {
        let (grid, velocity) = (&fluid.grid, &fluid.flow.velocity);
        let _phase = grid.phase(Phase::Momentum, 8 + 7 * D);
        let change = &self.implicit.change().velocity;
        each_cell!(grid, Shared(Reach::Near, &[change]), |cell| {
            cell.set(change, self.corrected_velocity(fluid, cell, step) - cell.get(velocity));
        });
        self.implicit.revisit(fluid);
        let change = &self.implicit.change().velocity;
        each_cell!(grid, Shared(Reach::Near, &[&self.predicted]), |cell| {
            let density = cell.get(&fluid.reference.density) + cell.get(&self.density);
            let push = cell.get(&self.old_force) * (cell.get(&self.mobility) * step);
            cell.set(&self.predicted, (cell.get(velocity) + cell.get(change)) * density - push);
        });
    }

    fn predict_flux(&self, fluid: &Fluid<V, D>, step: f64) {
        let _phase = fluid.grid.phase(Phase::Momentum, 3 + 2 * D);
        let force = self.force(fluid);
        fluid.extend_to_outlets(&self.predicted);
        each_face!(fluid.grid, |face| {
            let push = force.on_face(face, &self.old_force) * face.between(face.pair(&self.mobility)) * step;
            face.set(&self.predicted_flux, face.flux(&self.predicted) + push);
        });
        fluid.impose_inflow(&self.predicted_flux);
    }

    /// The right side of the pressure equation: the mass that continuity would leave unaccounted for.
    fn measure_imbalance(&self, fluid: &Fluid<V, D>, step: f64) {
        let _phase = fluid.grid.phase(Phase::Correction, 3 + D);
        each_cell!(fluid.grid, |cell| {
            let released = (cell.get(&fluid.flow.density) - cell.get(&self.density)) * cell.volume() * step.recip();
            cell.set(&self.solver.right_side, (released - cell.outflow(&self.predicted_flux)) * step.powi(-2));
        });
    }

    fn correct_flux(&self, fluid: &Fluid<V, D>, step: f64) {
        let _phase = fluid.grid.phase(Phase::Correction, 2 + 2 * D);
        each_face!(fluid.grid, |face| {
            let push =
                self.solver.flux(face, &self.pressure_rate) * face.between(face.pair(&self.mobility)) * (step * step);
            face.set(&fluid.flow.mass_flux, face.get(&self.predicted_flux) - push);
        });
    }

    /// The density comes from the flux, so mass is conserved to round-off. It is ψp to within the
    /// residual of the solve.
    fn update(&self, fluid: &Fluid<V, D>, step: f64) {
        let (grid, flow) = (&fluid.grid, &fluid.flow);
        let _phase = grid.phase(Phase::Correction, 11 + 3 * D);
        if !flow.scalars.is_empty() {
            self.old_density.copy_from(&flow.density);
        }
        each_cell!(grid, Shared(Reach::Wide, &fluid.advanced()), |cell| {
            let velocity = self.corrected_velocity(fluid, cell, step);
            if self.lags_kinetic_energy() {
                cell.set(&self.kinetic_rate, (velocity.kinetic() - cell.get(&flow.velocity).kinetic()) * step.recip());
            }
            let air = Air {
                density_perturbation: cell.get(&flow.density)
                    - cell.outflow(&flow.mass_flux) * cell.inverse_volume() * step,
                enthalpy_perturbation: cell.get(&self.enthalpy),
                kinetic: velocity.kinetic(),
                ..fluid.reference.air(cell)
            };
            flow.set(cell, air, velocity);
        });
        flow.pressure.add_scaled(&self.pressure_rate, step);
        fluid.mirror();
    }
}
