//! `piso`: the three-step splitting of Girfoglio, Quaini and Rozza (2023), first order in time.
//!
//! 1. An intermediate density from the old mass flux, and an implicit momentum predictor.
//! 2. The implicit enthalpy equation, then the temperature, and the density at the old pressure.
//! 3. The pressure equation, with ψ = 1/RT as the compressibility, then flux, velocity and density.

mod implicit;

use std::slice::from_ref;

use gea_input::Result;
use gea_mesh::{CellTable, Field, Halo};
use gea_parallel::Phase;
use gea_physics::settings::PisoSettings;
use gea_simd::{Real, Vector};

use self::implicit::Implicit;
use super::Measures;
use super::fluid::{Fluid, Income};
use super::force::Force;
use super::simulation::{Advanced, Equipment, Stepper};
use crate::fv::{Cell, Cursor, Grid, Side, Streams, Sweep, each_cell, each_side};
use crate::linear::{Equation, Medium, PressureSolver};
use crate::physics::Air;

/// The default Courant number of an adaptive step.
pub const COURANT: f64 = gea_physics::defaults::PISO.courant;
/// The default relative residual of a solve. What it leaves is corrected by the next.
const TOLERANCE: f64 = gea_physics::defaults::PISO.pressure_tolerance;

pub struct Piso<V, const D: usize> {
    settings: PisoSettings,
    implicit: Implicit<D>,
    solver: PressureSolver<V, D>,
    /// ∂K/∂t over the last step, if it stands in for that of the predictor.
    kinetic_rate: Option<Field>,
    /// ∂p/∂t over the step before the last.
    earlier_rate: Field,
    /// After step 2: h′, ρ′ and ψ.
    enthalpy: Field,
    density: Field,
    compressibility: Field,
    /// The ρ′ on which gravity then acts: a step further on, by its trend and by the last step's ∂p/∂t. The old flux
    /// has moved the air, and this makes up for that lag, which in a wind would let gravity waves grow.
    buoyant: Field,
    /// ρ/(A Δt), where A is the diagonal of the momentum equation, unless it is 1.
    mobility: Option<Field>,
    /// ρH/A, the momentum without pressure and gravity, over the background's density. Were the momentum itself
    /// interpolated, short waves of sound would grow in thick layers.
    predicted: [Field; D],
    background_volume: CellTable,
    /// Their force at time n; on a skewed mesh only.
    cell_force: [Field; D],
}

impl<V: Real, const D: usize> Stepper<V, D> for Piso<V, D> {
    fn advance(&mut self, fluid: &mut Fluid<V, D>, survey: &Measures, time: f64, step: f64) -> Result<Advanced> {
        fluid.update_sources(&fluid.flow.state, time);
        self.implicit.solve(fluid, survey, step)?;
        self.update_temperature(fluid, step);
        let income = self.implicit.income(fluid, step);
        fluid.openings.radiate(fluid, &self.density, survey, step);

        self.guess_pressure(fluid);
        let mut iterations = 0;
        for corrector in 0..self.settings.correctors {
            if corrector > 0 {
                self.repredict_momentum(fluid, step);
            }
            self.measure_imbalance(fluid, step);
            let equation = Equation {
                tau: step,
                leak: fluid.openings.leak_rate * step * fluid.reference.gas.inverse_gamma,
                compressibility: Some(&self.compressibility),
                mobility: self.mobility.as_ref(),
            };
            iterations += self
                .solver
                .solve(equation, &fluid.flow.pressure_rate, fluid.openings.pressure_halo())
                .inspect_err(|_| self.expose(fluid))?;
        }
        self.update(fluid, step);
        let income = income + fluid.openings.follow_faces(fluid).unwrap_or_default();
        let mass = |side: Side<f64, D>| Income { mass: side.outward(&fluid.flow.flux), energy: 0.0 };
        let income = income + fluid.openings.income(&fluid.grid, step, &|_| (), mass);
        fluid.end_step(&fluid.flow.flux, step, self.implicit.is_stiff);
        Ok(Advanced { iterations, income })
    }

    fn memory(&self) -> Vec<(&'static str, &Field)> {
        let kinetic = self.kinetic_rate.as_ref().map(|field| ("kinetic_energy_rate", field));
        [("flux_w", &self.implicit.flux_w), ("earlier_pressure_rate", &self.earlier_rate)]
            .into_iter()
            .chain(kinetic)
            .collect()
    }
}

impl<V: Real, const D: usize> Piso<V, D> {
    pub fn new(grid: &Grid<V, D>, settings: PisoSettings, equipment: Equipment) -> Result<Self> {
        // A needs its viscous part to be stable whenever it advances the velocity in place of a solve.
        // Otherwise inertia alone, as the paper writes it, is the more accurate: viscosity hardly
        // resists a smooth correction.
        let viscous_diagonal = !settings.momentum_predictor || settings.correctors > 1;
        let background = &equipment.model.background;
        let compressibility = |z| (background.gas.gas_constant * background.at(z).temperature).recip();
        let medium = Medium { compressibility: &compressibility, mobility: &|_| 1.0 };
        Ok(Self {
            settings,
            implicit: Implicit::new(grid, equipment.model, settings.momentum_predictor),
            solver: equipment.pressure_solver(medium, TOLERANCE)?,
            kinetic_rate: (settings.kinetic_energy_tendency && !settings.momentum_predictor).then(|| grid.field()),
            earlier_rate: grid.field(),
            enthalpy: grid.field(),
            density: grid.field(),
            buoyant: grid.field(),
            compressibility: grid.field(),
            mobility: viscous_diagonal.then(|| grid.field()),
            predicted: grid.vector_field(),
            background_volume: grid.cell.height.map(|z| background.at(z).density.recip()),
            cell_force: grid.vector_field_if(grid.skewed),
        })
    }

    /// The rest of step 2: takes ∂K/∂t out of the change of h + K, and finds the density.
    fn update_temperature(&self, fluid: &Fluid<V, D>, step: f64) {
        let (grid, flow) = (&fluid.grid, &fluid.flow);
        let _phase = grid.phase(Phase::Energy);
        let (force, mobility) = (Force::new(fluid, &flow.state.density), self.mobility.as_slice());
        let results = [&self.predicted, from_ref(&self.buoyant), mobility, grid.if_skewed(&self.cell_force)];
        let streams = self.implicit.streams(fluid).near([&flow.pressure]).own(flow.state.motion.fields());
        let streams = streams
            .own(results.into_iter().flatten())
            .own([&self.enthalpy, &self.density, &self.compressibility])
            .own(&self.kinetic_rate);
        each_cell!(grid, streams, Sweep::sharing(Halo::Near, results), |cell| {
            let (old, (velocity_change, enthalpy_change)) = (fluid.air(cell), self.implicit.change(fluid, cell));
            let (velocity, force) = (cell.get(flow.state.motion.velocity()) + velocity_change, force.on_cell(cell));
            let kinetic_change = match &self.kinetic_rate {
                Some(rate) => cell.get(rate) * step,
                None if self.settings.kinetic_energy_tendency => velocity.kinetic() - old.kinetic,
                None => V::zero(),
            };
            let enthalpy_perturbation = old.enthalpy_perturbation + enthalpy_change - kinetic_change;
            let air = Air { enthalpy_perturbation, ..old }.with_pressure(cell.get(&flow.pressure));
            let mut response = V::splat(step);
            if let Some(mobility) = &self.mobility {
                response = air.density() * cell.volume() / self.implicit.diagonal(fluid, cell);
                cell.set(mobility, response * step.recip());
            }
            cell.set(&self.enthalpy, enthalpy_perturbation);
            cell.set(&self.density, air.density_perturbation);
            let leak = fluid.openings.admittance_of(cell) * step;
            let compressibility = air.temperature().recip() * air.gas.inverse_gas_constant;
            cell.set(&self.compressibility, compressibility + leak);
            let compression = cell.get(&flow.pressure_rate) * compressibility * step;
            cell.set(&self.buoyant, air.density_perturbation * 2.0 - old.density_perturbation + compression);
            cell.set(
                &self.predicted,
                (velocity * air.density() - force * response) * cell.get(&self.background_volume),
            );
            if cell.is_skewed() {
                cell.set(&self.cell_force, force);
            }
        });
        fluid.openings.extend(&fluid.boundaries, mobility);
        fluid.openings.extend(&fluid.boundaries, &self.predicted);
    }

    /// Extrapolates ∂p/∂t from the last two steps, as the solve's first guess.
    fn guess_pressure(&self, fluid: &Fluid<V, D>) {
        let (latest, earlier) = (&fluid.flow.pressure_rate, &self.earlier_rate);
        let _phase = fluid.grid.phase(Phase::Pressure);
        each_cell!(fluid.grid, Streams::default().own([latest, earlier]), |cell| {
            let rate = cell.get(latest);
            cell.set(latest, rate + rate - cell.get(earlier));
            cell.set(earlier, rate);
        });
    }

    /// Puts the air of step 2 into the flow, where a report on a failed solve can find what is wrong with it.
    fn expose(&self, fluid: &Fluid<V, D>) {
        let state = &fluid.flow.state;
        for cell in Cell::<f64, D>::all(&fluid.grid) {
            cell.set(state.motion.enthalpy(), cell.get(&self.enthalpy) + fluid.air(cell).kinetic);
        }
    }

    /// Evaluates H again with the corrected velocity, for the next corrector.
    fn repredict_momentum(&mut self, fluid: &Fluid<V, D>, step: f64) {
        let (grid, velocity) = (&fluid.grid, fluid.flow.state.motion.velocity());
        let _phase = grid.phase(Phase::Momentum);
        let (force, old_force) = (Force::new(fluid, &self.buoyant), Force::new(fluid, &fluid.flow.state.density));
        let change = self.implicit.scratch().velocity();
        let streams = self.flux_streams(fluid).own(velocity).own(change);
        each_cell!(grid, streams, Sweep::sharing(Halo::Near, [change]), |cell| {
            cell.set(change, self.corrected_velocity(fluid, cell, force, step) - cell.get(velocity));
        });
        fluid.boundaries.mirror(Halo::Near, |ghost| ghost.velocity(change));
        each_cell!(grid, streams, Sweep::sharing(Halo::Near, [&self.predicted]), |cell| {
            let density = cell.get(&fluid.reference.density) + cell.get(&self.density);
            let momentum = (cell.get(velocity) + self.implicit.revisit(fluid, cell)) * density;
            let momentum = momentum - old_force.on_cell(cell) * self.response(cell, step);
            cell.set(&self.predicted, momentum * cell.get(&self.background_volume));
        });
        fluid.openings.extend(&fluid.boundaries, &self.predicted);
    }

    /// The right side of the pressure equation: the mass that continuity would leave unaccounted for,
    /// were the pressure not to change.
    fn measure_imbalance(&self, fluid: &Fluid<V, D>, step: f64) {
        let (force, rate) = (Force::new(fluid, &self.buoyant), step.recip());
        let _phase = fluid.grid.phase(Phase::Correction);
        let streams = self.flux_streams(fluid).own([&fluid.flow.state.density]).owned(&self.solver.right_side);
        each_cell!(fluid.grid, streams, |cell| {
            let mut gain = (cell.get(&fluid.flow.state.density) - cell.get(&self.density)) * cell.volume() * rate;
            each_side!(cell, |side| gain -= self.flux(fluid, side, force.on_side(side, &self.cell_force), step));
            cell.set(&self.solver.right_side, gain * (rate * rate));
        });
    }

    /// The density comes from the flux, so mass is conserved to round-off. It is ψp to within the
    /// residual of the solve.
    fn update(&self, fluid: &Fluid<V, D>, step: f64) {
        let (flow, force) = (&fluid.flow, Force::new(fluid, &self.buoyant));
        let _phase = fluid.grid.phase(Phase::Correction);
        let ([density, motion], flux_w) = (flow.state.fields(), &self.implicit.flux_w);
        let streams = self.flux_streams(fluid).near([&flow.pressure_rate]).faces::<D>(&flow.flux);
        let streams = streams.own(flow.state.iter()).own([&self.enthalpy, flux_w]).own(&self.kinetic_rate);
        each_cell!(fluid.grid, streams, Sweep::sharing(Halo::Wide, [density, motion, from_ref(flux_w)]), |cell| {
            let (velocity, mut outflow, mut upflow) =
                (self.corrected_velocity(fluid, cell, force, step), V::zero(), V::zero());
            let mut fluxes = [V::zero(); 6];
            each_side!(cell, |side| {
                let force = force.on_side(side, &self.cell_force) - self.solver.flux(side, &flow.pressure_rate) * step;
                let leak = fluid.openings.admittance(side) * cell.get(&flow.pressure_rate) * step;
                let flux = self.flux(fluid, side, force, step) + leak;
                fluxes[side.index] = flux;
                outflow += flux;
                if side.rise().is_some() {
                    upflow += flux * (side.get(&cell.mesh.face.height) - cell.height());
                }
            });
            if let Some(rate) = &self.kinetic_rate {
                cell.set(rate, (velocity.kinetic() - cell.get(flow.state.motion.velocity()).kinetic()) * step.recip());
            }
            let air = Air {
                density_perturbation: cell.get(&flow.state.density) - outflow * cell.inverse_volume() * step,
                enthalpy_perturbation: cell.get(&self.enthalpy),
                kinetic: velocity.kinetic(),
                ..fluid.reference.air(cell)
            };
            each_side!(cell, |side| side.set_outward(&flow.flux, fluxes[side.index]));
            cell.set(flux_w, upflow * cell.inverse_volume() / air.background_density);
            flow.state.set(cell, air, velocity);
        });
    }

    /// The streams of [`Self::flux`] and its force.
    fn flux_streams(&self, fluid: &Fluid<V, D>) -> Streams {
        let streams = Streams::default().near(&self.predicted).near(&self.cell_force).near(&self.mobility);
        streams.near([&fluid.flow.pressure, &self.buoyant]).own([&self.density])
    }

    /// φ = (ρH/A)_f·S + (ρ/A)_f × `force`.
    #[inline(always)]
    fn flux(&self, fluid: &Fluid<V, D>, side: Side<V, D>, force: V, step: f64) -> V {
        let push = match &self.mobility {
            Some(mobility) => force * side.mean(mobility),
            None => force,
        };
        side.flux(&self.predicted) * side.get(&fluid.reference.face_density)
            + push * step
            + fluid.openings.outflow(side, side.cell.get(&fluid.flow.pressure))
    }

    /// ρ/A.
    #[inline(always)]
    fn response(&self, cell: Cell<V, D>, step: f64) -> V {
        match &self.mobility {
            Some(mobility) => cell.get(mobility) * step,
            None => V::splat(step),
        }
    }

    /// The velocity that the latest pressure gives.
    #[inline(always)]
    fn corrected_velocity(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>, force: Force, step: f64) -> Vector<V, D> {
        let force = force.on_cell(cell) - cell.pressure_gradient(&fluid.flow.pressure_rate) * step;
        let density = cell.get(&fluid.reference.density) + cell.get(&self.density);
        (cell.get(&self.predicted) * cell.get(&fluid.reference.density) + force * self.response(cell, step))
            * density.recip()
    }
}
