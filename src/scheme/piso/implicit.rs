//! The implicit momentum and enthalpy equations of `piso`.
//!
//! Both are written for the change δ over the step, of u and of h + K:
//!
//! ρ* V δ/Δt + Σ φ δ_f - Σ μ a (δ_across - δ) = R,
//!
//! where ρ* is the intermediate density and δ_f is linear. R holds every term at time n, and so carries
//! the higher-order part of the advection and the rest of the stress as deferred corrections. The two
//! share their coefficients and are relaxed together.

use std::slice::from_ref;

use crate::case::PisoSettings;
use crate::error::{Error, Result};
use crate::fv::{Cell, Cursor, Grid, Shared, each_cell};
use crate::mesh::{Field, Reach};
use crate::parallel::Phase;
use crate::scheme::Survey;
use crate::scheme::fluid::Fluid;
use crate::scheme::force::Force;
use crate::simd::{Real, Vector};

/// The factor by which the sweeps reduce the error of the roughest mode of δ.
const REDUCTION: f64 = 2e-3;
const MOST_SWEEPS: f64 = 5000.0;

pub struct Implicit<const D: usize> {
    predicts_momentum: bool,
    /// Whether A has the viscous diagonal as well as the inertia. It needs it to be stable whenever it
    /// advances the velocity in place of a solve; otherwise inertia alone is the more accurate, since
    /// viscosity hardly resists a smooth correction.
    viscous_diagonal: bool,
    residual: Unknowns<D>,
    /// The latest δ, and room for the next.
    changes: [Unknowns<D>; 2],
    /// Δt / ρ* V.
    inverse_inertia: Field,
    /// 1 / A V, if that differs.
    inverse_diagonal: Field,
}

pub struct Unknowns<const D: usize> {
    pub velocity: [Field; D],
    pub enthalpy: Field,
}

impl<const D: usize> Implicit<D> {
    pub fn new<V: Real>(grid: &Grid<V, D>, settings: PisoSettings) -> Self {
        let unknowns = || Unknowns { velocity: grid.vector_field(), enthalpy: grid.field() };
        Self {
            predicts_momentum: settings.momentum_predictor,
            viscous_diagonal: !settings.momentum_predictor || settings.correctors > 1,
            residual: unknowns(),
            changes: [unknowns(), unknowns()],
            inverse_inertia: grid.field(),
            inverse_diagonal: grid.field(),
        }
    }

    pub fn change(&self) -> &Unknowns<D> {
        &self.changes[0]
    }

    /// 1 / A V, where A is the diagonal of the momentum equation.
    #[inline(always)]
    pub fn inverse_diagonal<V: Real>(&self, cell: Cell<V, D>) -> V {
        cell.get(if self.viscous_diagonal { &self.inverse_diagonal } else { &self.inverse_inertia })
    }

    /// Finds [`Self::change`], and leaves the force of pressure and gravity that it used in `force`.
    /// Without the predictor, the velocity changes by R/A.
    pub fn solve<V: Real>(
        &mut self,
        fluid: &Fluid<V, D>,
        survey: &Survey,
        step: f64,
        pressure_rate: &Field,
        force: &[Field; D],
    ) -> Result<()> {
        let (weight, sweeps) = plan(survey.advection_rate * step, survey.diffusion_rate * step)?;
        self.assemble(fluid, step, weight, pressure_rate, force);
        for sweep in 1..sweeps {
            self.relax(fluid, weight, sweep + 1 == sweeps);
        }
        Ok(())
    }

    /// One Jacobi sweep of the momentum equation, from a velocity change that the caller has set and shared.
    pub fn revisit<V: Real>(&mut self, fluid: &Fluid<V, D>) {
        let [old, new] = &self.changes;
        fluid.boundaries.mirror(Reach::Near, |ghost| ghost.velocity(&old.velocity));
        each_cell!(fluid.grid, |cell| {
            let residual = cell.get(&self.residual.velocity) - self.apply(fluid, cell).0;
            cell.set(&new.velocity, cell.get(&old.velocity) + residual * self.inverse_diagonal(cell));
        });
        self.changes.swap(0, 1);
    }

    /// Computes R and the diagonal, and makes the first sweep, from δ = 0.
    fn assemble<V: Real>(
        &self,
        fluid: &Fluid<V, D>,
        step: f64,
        weight: f64,
        pressure_rate: &Field,
        cell_force: &[Field; D],
    ) {
        let (grid, flow, reference, change) = (&fluid.grid, &fluid.flow, &fluid.reference, self.change());
        let _phase = grid.phase(Phase::Momentum, 8 + 6 * D + 2 * D * D);
        let force = Force { pressure: &flow.pressure, density: &flow.density, gravity: reference.gas.gravity };
        each_cell!(grid, Shared(Reach::Near, &[&change.velocity, from_ref(&change.enthalpy)]), |cell| {
            let (diffusion, (source, power)) = (fluid.mixing.diffusion(cell, flow), fluid.sources.at(cell));
            let (force, volume) = (force.on_cell(cell), cell.volume());
            // Carrying the background's h + gz through the faces is the paper's -ρgw.
            let (mass, momentum, energy) = fluid.outflow(cell, &flow.mass_flux);
            let own_energy = cell.get(&flow.total_enthalpy) + cell.get(&reference.static_energy);
            let push = diffusion.force + (force + source) * volume - (momentum - cell.get(&flow.velocity) * mass);
            let heat = diffusion.heat + (cell.get(pressure_rate) + power) * volume - (energy - own_energy * mass);
            let inertia = fluid.air(cell).density() * volume * step.recip() - mass;
            let mut response = inertia.recip() * weight;
            cell.set(&self.inverse_inertia, inertia.recip());
            cell.set(&change.enthalpy, heat * response);
            if self.viscous_diagonal {
                let inverse_diagonal = (inertia + diffusion.conductance).recip();
                cell.set(&self.inverse_diagonal, inverse_diagonal);
                response = if self.predicts_momentum { response } else { inverse_diagonal };
            }
            cell.set(&change.velocity, push * response);
            cell.set(&self.residual.velocity, push);
            cell.set(&self.residual.enthalpy, heat);
            cell.set(cell_force, force);
        });
    }

    /// δ += weight × (R - left side) / inertia.
    fn relax<V: Real>(&mut self, fluid: &Fluid<V, D>, weight: f64, is_last: bool) {
        let ([old, new], grid) = (&self.changes, &fluid.grid);
        let _phase = grid.phase(Phase::Implicit, 5 + 4 * D);
        fluid.boundaries.mirror(Reach::Near, |ghost| {
            ghost.velocity(&old.velocity);
            ghost.scalar(&old.enthalpy);
        });
        let fields = [&new.velocity[..], from_ref(&new.enthalpy)];
        let velocity_weight = if self.predicts_momentum { weight } else { 0.0 };
        grid.sweep_cells(
            (!is_last).then_some(Shared(Reach::Near, &fields)),
            #[inline(always)]
            |cell| {
                let ((momentum, enthalpy), response) = (self.apply(fluid, cell), cell.get(&self.inverse_inertia));
                let residual = cell.get(&self.residual.velocity) - momentum;
                cell.set(&new.velocity, cell.get(&old.velocity) + residual * (response * velocity_weight));
                let residual = cell.get(&self.residual.enthalpy) - enthalpy;
                cell.set(&new.enthalpy, cell.get(&old.enthalpy) + residual * (response * weight));
            },
        );
        self.changes.swap(0, 1);
    }

    /// The left sides, for the latest δ.
    #[inline(always)]
    fn apply<V: Real>(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>) -> (Vector<V, D>, V) {
        let (change, inverse_prandtl) = (self.change(), fluid.mixing.properties.prandtl.recip());
        let (velocity, enthalpy) = (cell.get(&change.velocity), cell.get(&change.enthalpy));
        let (mut inertia, mut momentum, mut energy) =
            (cell.get(&self.inverse_inertia).recip(), Vector::zero(), V::zero());
        for side in cell.sides() {
            let (flux, conductance) = (side.outward(&fluid.flow.mass_flux), fluid.mixing.conductance(cell, side));
            inertia += flux;
            momentum += (side.across(&change.velocity) - velocity) * (flux * side.weight() - conductance);
            energy +=
                (side.across(&change.enthalpy) - enthalpy) * (flux * side.weight() - conductance * inverse_prandtl);
        }
        (momentum + velocity * inertia, energy + enthalpy * inertia)
    }
}

/// The weight and the number of sweeps, from the greatest Courant and diffusion numbers.
///
/// Over the inertia, the eigenvalues have real parts from 1 to 1 + 2 × diffusion, and imaginary parts up to
/// the Courant number. That bounds the convergence beforehand, so no sweep needs a global reduction.
fn plan(courant: f64, diffusion: f64) -> Result<(f64, usize)> {
    let contraction = |weight: f64| (1.0 - weight).max(weight * (1.0 + 2.0 * diffusion) - 1.0).hypot(weight * courant);
    let weight = if contraction(1.0) < 0.25 { 1.0 } else { (1.0 + diffusion.max(courant * courant)).recip() };
    match (REDUCTION.ln() / contraction(weight).ln()).ceil().max(2.0) {
        sweeps if contraction(weight) < 1.0 && sweeps <= MOST_SWEEPS => Ok((weight, sweeps as usize)),
        _ => Err(Error::Run(format!(
            "the momentum and enthalpy solves cannot converge at a Courant number of {courant:.3} and a diffusion number of {diffusion:.3}; use a shorter step"
        ))),
    }
}
