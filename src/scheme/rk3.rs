//! `rk3`: three Runge-Kutta stages at the flow's own time step, with sound implicit in each.
//!
//! Every stage starts again from time n, over τ = Δt/3, Δt/2 and Δt, with face values and forces from
//! the stage before. Mass, momentum and total energy are updated in flux form with one mass flux,
//! ā = α m_new + (1 - α) m_old, so they are conserved however loosely the pressure is solved.

use std::slice::from_ref;

use super::Survey;
use super::fluid::{Fluid, Income};
use super::force::Force;
use super::simulation::{Advanced, Stepper};
use crate::case::Rk3Settings;
use crate::error::Result;
use crate::fv::{Cursor, Grid, Shared, each_cell, each_face};
use crate::linear::{Equation, Multigrid, Petsc, PressureSolver};
use crate::mesh::{FaceField, Field, Reach};
use crate::parallel::Phase;
use crate::physics::Air;
use crate::simd::Real;

/// The default Courant number. Fifth-order advection is stable to 1.43.
pub const COURANT: f64 = 1.2;
/// The default relative residual of a solve. What it leaves is corrected by the next.
const TOLERANCE: f64 = 1e-2;
/// Each stage's τ/Δt.
const STAGES: [f64; 3] = [1.0 / 3.0, 0.5, 1.0];

pub struct Rk3<V, const D: usize> {
    /// α.
    weight: f64,
    solver: PressureSolver<V, D>,
    /// δp/τ of each stage, which is also the next step's first guess.
    pressure_rate: [Field; 3],
    /// At time n: ρ′, ρu, (ρe)′ and m.
    old_density: Field,
    old: Conserved<D>,
    old_flux: FaceField,
    /// ρu and (ρe)′ after every term but advection and the change of pressure.
    pushed: Conserved<D>,
    /// ρu after every term but pressure and gravity, in advective form.
    predicted: [Field; D],
    /// The force of pressure and gravity; on a skewed mesh only.
    cell_force: [Field; D],
    /// K, were the pressure not to change.
    trial_kinetic: Field,
    /// ā.
    mean_flux: FaceField,
}

struct Conserved<const D: usize> {
    momentum: [Field; D],
    energy: Field,
}

impl<V: Real, const D: usize> Stepper<V, D> for Rk3<V, D> {
    fn advance(&mut self, fluid: &Fluid<V, D>, _: &Survey, time: f64, step: f64) -> Result<Advanced> {
        let (mut iterations, mut income, mut reached) = (0, Income::default(), 0.0);
        self.remember(fluid);
        for (stage, fraction) in STAGES.into_iter().enumerate() {
            let (tau, is_last) = (fraction * step, fraction == 1.0);
            fluid.prepare(time + reached);
            if is_last {
                self.centre_buoyancy(fluid);
            }
            self.push(fluid, tau);
            self.predict_flux(fluid, tau);
            self.measure_imbalance(fluid, tau);
            let equation = Equation { tau: self.weight * tau, coefficients: None, stage };
            iterations += self.solver.solve(equation, &self.pressure_rate[stage])?;
            self.correct_flux(fluid, tau, &self.pressure_rate[stage]);
            if is_last {
                income = fluid.income(&self.mean_flux, step);
            }
            self.update(fluid, tau, &self.pressure_rate[stage]);
            if !is_last {
                fluid.mix();
            }
            reached = tau;
        }
        fluid.flow.pressure.add_scaled(&self.pressure_rate[2], step);
        fluid.end_step(&self.old_density, &self.mean_flux, step);
        Ok(Advanced { iterations, income })
    }

    fn memory(&self) -> Vec<(String, &Field)> {
        (1..).zip(&self.pressure_rate).map(|(stage, field)| (format!("rk3_pressure_rate_{stage}"), field)).collect()
    }
}

impl<V: Real, const D: usize> Rk3<V, D> {
    pub fn new(
        grid: &Grid<V, D>,
        settings: Rk3Settings,
        petsc: &Petsc,
        multigrid: Multigrid<V, D>,
        tolerance: Option<f64>,
    ) -> Result<Self> {
        let conserved = || Conserved { momentum: grid.vector_field(), energy: grid.field() };
        Ok(Self {
            weight: settings.implicit_weight,
            solver: PressureSolver::new(petsc, multigrid, STAGES.len(), tolerance.unwrap_or(TOLERANCE))?,
            pressure_rate: STAGES.map(|_| grid.field()),
            old_density: grid.field(),
            old: conserved(),
            old_flux: grid.face_field(),
            pushed: conserved(),
            predicted: grid.vector_field(),
            cell_force: grid.vector_field(),
            trial_kinetic: grid.field(),
            mean_flux: grid.face_field(),
        })
    }

    /// Keeps the state at time n.
    fn remember(&self, fluid: &Fluid<V, D>) {
        let _phase = fluid.grid.phase(Phase::Correction, 5 + 4 * D);
        fluid.begin_step();
        self.old_density.copy_from(&fluid.flow.density);
        self.old_flux.copy_from(&fluid.flow.mass_flux);
        each_cell!(fluid.grid, |cell| {
            let air = fluid.air(cell);
            cell.set(&self.old.momentum, cell.get(&fluid.flow.velocity) * air.density());
            cell.set(&self.old.energy, air.energy_perturbation());
        });
    }

    /// Moves the density that gravity acts on back from the middle of the step to 1 - α of it.
    ///
    /// The flux that lifts the air stands at α. With the two placed evenly about the middle, α damps
    /// sound but not gravity waves.
    fn centre_buoyancy(&self, fluid: &Fluid<V, D>) {
        let _phase = fluid.grid.phase(Phase::Momentum, 3);
        fluid.flow.density.move_toward(&self.old_density, 2.0 * self.weight - 1.0);
    }

    fn force<'a>(&self, fluid: &'a Fluid<V, D>) -> Force<'a> {
        Force { pressure: &fluid.flow.pressure, density: &fluid.flow.density, gravity: fluid.reference.gas.gravity }
    }

    /// Applies the terms that do not depend on the new pressure.
    fn push(&self, fluid: &Fluid<V, D>, tau: f64) {
        let (grid, force) = (&fluid.grid, self.force(fluid));
        let _phase = grid.phase(Phase::Momentum, 8 + 5 * D + 2 * D * D);
        let corrections = if grid.skewed { &self.cell_force[..] } else { &[] };
        each_cell!(grid, Shared(Reach::Near, &[&self.predicted, corrections]), |cell| {
            let (diffusion, (source, power)) = (fluid.mixing.diffusion(cell, &fluid.flow), fluid.sources.at(cell));
            let (per_volume, force) = (cell.inverse_volume() * tau, force.on_cell(cell));
            let momentum = cell.get(&self.old.momentum) + diffusion.force * per_volume + source * tau;
            let predicted = momentum - fluid.advection(cell) * per_volume;
            let density = cell.get(&fluid.reference.density) + cell.get(&self.old_density);
            cell.set(&self.pushed.momentum, momentum + force * tau);
            cell.set(
                &self.pushed.energy,
                cell.get(&self.old.energy) + (diffusion.heat + diffusion.work) * per_volume + power * tau,
            );
            cell.set(&self.predicted, predicted);
            cell.set(&self.trial_kinetic, (predicted + force * tau).kinetic() / (density * density));
            if grid.skewed {
                cell.set(&self.cell_force, force);
            }
        });
        fluid.extend_to_outlets(&self.predicted);
    }

    /// ā, were the pressure not to change. The flux is rebuilt from the cells' momentum, so that the two
    /// cannot drift apart.
    fn predict_flux(&self, fluid: &Fluid<V, D>, tau: f64) {
        let (force, weight) = (self.force(fluid), self.weight);
        let _phase = fluid.grid.phase(Phase::Momentum, 2 + 3 * D);
        each_face!(fluid.grid, |face| {
            let new = face.flux(&self.predicted) + force.on_face(face, &self.cell_force) * tau;
            face.set(&self.mean_flux, new * weight + face.get(&self.old_flux) * (1.0 - weight));
        });
        fluid.impose_inflow(&self.mean_flux);
    }

    /// The right side of the pressure equation: how far that flux would take ρRT from p, over c².
    fn measure_imbalance(&self, fluid: &Fluid<V, D>, tau: f64) {
        let gas = fluid.reference.gas;
        let scale = (gas.gamma() * gas.gas_constant * (self.weight * tau).powi(2) * tau).recip();
        let _phase = fluid.grid.phase(Phase::Energy, 5 + 2 * D);
        each_cell!(fluid.grid, |cell| {
            let ((mass, _, energy), per_volume) = (fluid.outflow(cell, &self.mean_flux), cell.inverse_volume() * tau);
            let density_perturbation = cell.get(&self.old_density) - mass * per_volume;
            let trial =
                Air { density_perturbation, kinetic: cell.get(&self.trial_kinetic), ..fluid.reference.air(cell) }
                    .with_energy(cell.get(&self.pushed.energy) - energy * per_volume);
            let imbalance = trial.pressure_perturbation() - cell.get(&fluid.flow.pressure);
            cell.set(&self.solver.right_side, imbalance * cell.volume() * scale / trial.temperature());
        });
    }

    fn correct_flux(&self, fluid: &Fluid<V, D>, tau: f64, pressure_rate: &Field) {
        let (weight, inverse_weight) = (self.weight, self.weight.recip());
        let _phase = fluid.grid.phase(Phase::Correction, 1 + 4 * D);
        each_face!(fluid.grid, |face| {
            let mean = face.get(&self.mean_flux) - self.solver.flux(face, pressure_rate) * (weight * tau).powi(2);
            face.set(&self.mean_flux, mean);
            face.set(&fluid.flow.mass_flux, (mean - face.get(&self.old_flux) * (1.0 - weight)) * inverse_weight);
        });
    }

    /// The flux-form update of mass, momentum and energy.
    fn update(&self, fluid: &Fluid<V, D>, tau: f64, pressure_rate: &Field) {
        let _phase = fluid.grid.phase(Phase::Correction, 5 + 4 * D + D * D);
        each_cell!(fluid.grid, Shared(Reach::Wide, &fluid.advanced()), |cell| {
            let ((mass, momentum, energy), per_volume) =
                (fluid.outflow(cell, &self.mean_flux), cell.inverse_volume() * tau);
            let air = Air {
                density_perturbation: cell.get(&self.old_density) - mass * per_volume,
                ..fluid.reference.air(cell)
            };
            let impulse = cell.pressure_gradient(pressure_rate) * (self.weight * tau * tau);
            let velocity = (cell.get(&self.pushed.momentum) - momentum * per_volume - impulse) * air.density().recip();
            let air = Air { kinetic: velocity.kinetic(), ..air }
                .with_energy(cell.get(&self.pushed.energy) - energy * per_volume);
            fluid.flow.set(cell, air, velocity);
        });
        fluid.mirror();
    }
}
