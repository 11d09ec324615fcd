//! Diffusion, drag and the sources in a step that is too long for them to be explicit.
//!
//! It is the second-order Rosenbrock method of Verwer et al. (1999). With f every tendency, advection and
//! pressure included, J the vertical diffusion and the drag, and M = (1 - γΔt J)⁻¹,
//!
//! k₁ = M f(Xⁿ),   k₂ = k₁ + M (f(Xⁿ + Δt k₁/2) - k₁),   Xⁿ⁺¹ = Xⁿ + Δt k₂.
//!
//! A steady state stays steady at any step. Nothing rings or overshoots, even where the true Jacobian is several
//! times J, as it is for a viscosity that grows with the shear.

use gea_parallel::Phase;
use gea_simd::{Real, Vector};

use super::{Rk3, Step};
use crate::fv::{Cell, Cursor, Streams, each_cell};
use crate::physics::State;
use crate::scheme::fluid::Fluid;

/// γ.
const WEIGHT: f64 = 1.0 + std::f64::consts::FRAC_1_SQRT_2;
/// The same for drag, whose coefficient is held. This weight makes a decay by the square of the wind third order.
const DRAG_WEIGHT: f64 = 1.5;

impl<V: Real, const D: usize> Rk3<V, D> {
    /// Adds the tendencies of time n to the middle of the step, which has had all the others.
    pub(super) fn mix_to_middle(&self, fluid: &Fluid<V, D>, step: Step) {
        let (state, halfway, gas) = (&fluid.flow.state, self.halfway(), fluid.reference.gas);
        let _phase = fluid.grid.phase(Phase::Implicit);
        let streams = Streams::default().own(self.increments.fields()).own(self.middle.iter());
        let streams = streams.own(&self.middle_scalars).own([&self.theta.field]);
        each_cell!(fluid.grid, streams.near(state.iter()).near(fluid.mixing.fields()), |cell| {
            let (air, tendency, half) = (fluid.air(cell), fluid.tendency(cell, state), step.length / 2.0);
            let velocity = cell.get(halfway.velocity) - cell.get(state.motion.velocity());
            let warming =
                (V::splat(1.0) - cell.get(halfway.inverse_theta) / cell.get(&self.theta.field)) * air.temperature();
            let heat =
                (warming - Self::mismatch(fluid, cell)) * air.density() + tendency.heat * (half * gas.inverse_cp);
            self.increments.set(
                cell,
                (velocity * air.density() + tendency.force * half) * cell.volume(),
                heat * cell.volume(),
            );
        });
        self.damp(fluid, state, step);
        each_cell!(fluid.grid, streams.own(state.iter()), self.sharing_middle(), |cell| {
            let (air, (velocity, warming)) = (fluid.air(cell), self.increments.get(cell));
            let warming = warming + Self::mismatch(fluid, cell);
            let inverse_theta = cell.get(&self.theta.field) * (V::splat(1.0) - warming / air.temperature());
            let heating = (cell.get(halfway.inverse_theta) - inverse_theta) / inverse_theta;
            let compression = cell.get(halfway.pressure) - cell.get(&fluid.flow.pressure)
                + heating * (air.background_pressure() + cell.get(&fluid.flow.pressure)) * gas.gamma;
            let velocity = cell.get(state.motion.velocity()) + velocity;
            self.set_middle(fluid, cell, (velocity, inverse_theta, Self::compressed(fluid, cell, compression)), step);
        });
    }

    /// Adds the tendencies of the middle to the prediction, which has had all the others. The first half's
    /// pressure and gravity stand in for the second's.
    pub(super) fn mix_to_end(&self, fluid: &Fluid<V, D>, step: Step) {
        let (predicted, cp) = (self.predicted(), fluid.reference.gas.cp);
        let _phase = fluid.grid.phase(Phase::Implicit);
        let streams = Streams::default().near(self.increments.fields()).near(self.middle.iter()).own(self.third.all());
        let streams = streams.own(fluid.flow.state.iter()).near(&self.force.cells);
        each_cell!(fluid.grid, streams.near(fluid.mixing.fields()), |cell| {
            let (tendency, velocity) =
                (fluid.tendency(cell, &self.middle), cell.get(fluid.flow.state.motion.velocity()));
            let density = cell.get(&fluid.reference.density) + cell.get(&self.buoyant);
            let impulse = (cell.get(predicted.velocity) - velocity) * density + tendency.force * step.length
                - self.first_impulse(fluid, cell, step);
            let heat = self.heat_since_first(fluid, cell) + tendency.heat * step.length;
            self.increments.set(cell, impulse * cell.volume(), heat * cell.volume() * cp.recip());
            cell.set(predicted.energy, cell.get(predicted.energy) + tendency.work * step.length);
        });
        self.damp(fluid, &self.middle, step);
        fluid.columns.share(self.increments.velocity());
        each_cell!(fluid.grid, streams, self.sharing_prediction(), |cell| {
            let (density, (velocity, warming)) =
                (self.middle.air(cell, &fluid.reference).density(), self.increments.get(cell));
            let heat = warming * density * cp - self.heat_since_first(fluid, cell);
            let work = fluid.columns.work(cell, self.increments.velocity(), self.middle.motion.velocity());
            let inverse_theta = cell.get(predicted.inverse_theta) - heat * self.per_heat(fluid, cell);
            self.set_prediction(fluid, cell, velocity * density + self.first_impulse(fluid, cell, step), inverse_theta);
            cell.set(predicted.energy, cell.get(predicted.energy) + heat + work * (WEIGHT * step.length));
        });
    }

    /// Applies M to [`Self::increments`], from impulse (kg m/s) and heat over cp (kg K) to velocity and temperature.
    fn damp(&self, fluid: &Fluid<V, D>, state: &State<D>, step: Step) {
        fluid.columns.solve_motion(fluid, state, [WEIGHT * step.length, DRAG_WEIGHT * step.length], &self.increments);
    }

    /// δ/2γ, where δ is the warmth of the compression that a loose solve has left. Were δ to diffuse, it would become
    /// buoyancy, and in thin layers leave more for the next solve. (Δt/2) MJδ = (M - 1) δ/2γ takes that back.
    #[inline(always)]
    fn mismatch(fluid: &Fluid<V, D>, cell: Cell<V, D>) -> V {
        let air = fluid.air(cell);
        (air.pressure_perturbation() - cell.get(&fluid.flow.pressure)) / air.density()
            * (air.gas.inverse_cp * 0.5 / WEIGHT)
    }

    /// ρ Δt k₁, less the second half of pressure and gravity.
    #[inline(always)]
    fn first_impulse(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>, step: Step) -> Vector<V, D> {
        let change = cell.get(self.middle.motion.velocity()) - cell.get(fluid.flow.state.motion.velocity());
        change * (self.middle.air(cell, &fluid.reference).density() * 2.0)
            - self.force.on_cell(cell) * (step.length / 2.0)
    }

    /// The heat (J/m³) that would bring χ from where Δt k₁ leads to the prediction.
    #[inline(always)]
    fn heat_since_first(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>) -> V {
        let (old, middle) = (cell.get(&self.theta.field), cell.get(self.halfway().inverse_theta));
        ((middle - old) * 2.0 - (cell.get(self.predicted().inverse_theta) - old)) / self.per_heat(fluid, cell)
    }
}
