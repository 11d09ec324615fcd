//! The last stage: the whole step's advection by qⁿ, in flux form, with diffusion and the sources.

use gea_mesh::{FaceField, Field, Halo};
use gea_parallel::Phase;
use gea_simd::{Real, Vector};

use super::advection::Advection;
use super::fine_force::FineForce;
use super::fluxes::{Conserved, RunFluxes};
use super::limiter::Limited;
use super::stage::{Middle, Predicted};
use super::step::Step;
use crate::budget::{Income, Totals};
use crate::fv::{Cell, KnownFaces, Position, RunView, Side, each_cell, each_face, each_run};
use crate::state::Prognostic;
use crate::terms::{Diffusion, Terms};

/// What the last stage works from.
#[derive(Clone, Copy)]
pub struct LastStage<'a, const D: usize> {
    pub step: Step<'a, D>,
    pub state: &'a Prognostic<D>,
    pub middle: &'a Middle<D>,
    /// Of the first half of the waves.
    pub force: &'a FineForce<D>,
    /// See [`Lifted`](super::waves::Lifted).
    pub lift: &'a Field,
}

/// What it gives.
pub struct Prediction<const D: usize> {
    pub air: Predicted<D>,
    /// The mass flux that goes with qⁿ, if there are scalars for it to carry.
    pub mass_flux: FaceField,
    /// On an unstructured mesh; see [`Skewness`](super::irregular::Skewness).
    pub skew_flux: FaceField,
    /// From the sources and through the openings.
    pub supply: Income,
}

impl<const D: usize> LastStage<'_, D> {
    /// Also sets the ρ′ on which gravity acts next. The halo is left for the implicit mixing, if there is to be any.
    pub fn predict(
        self,
        limited: Option<Limited>,
        advection: &mut Advection<D>,
        (terms, fluxes): (&mut Terms<D>, &mut RunFluxes<D>),
        buoyant: &mut Field,
    ) -> Prediction<D> {
        let (Self { step, state, middle, .. }, grid, limited) = (self, &self.step.env.grid, limited.as_ref());
        let (_phase, mut air) = (grid.phase(Phase::Advection), Predicted::work(grid));
        let mut mass_flux = if state.scalars.is_empty() { FaceField::empty() } else { grid.work_faces() };
        let mut skew_flux = if grid.structured { FaceField::empty() } else { grid.work_faces() };
        let (mut known, mut supply) = (KnownFaces::default(), Income::default());
        advection.momentum.prepare(&middle.air.velocity);
        if limited.is_none() {
            advection.theta.prepare(&middle.inverse_theta);
        }
        let halo = (!step.is_stiff).then_some(Halo::Wide);
        each_run!(*grid, share(halo; air.velocity => Second, air.inverse_theta => Second, air.mobility => Next, *buoyant => Next), |run| {
            self.fill(run, advection, limited);
            each_face!(in run, known.pass(run), |side| {
                let is_irregular = const { !V::STRUCTURED } && !side.cell.is_structured();
                let skew = if is_irregular { advection.skewness.flux(side, &advection.momentum) } else { V::zero() };
                let mass = self.cross(side, (advection, limited), terms, fluxes);
                if is_irregular {
                    side.set_outward(&mut skew_flux, skew);
                }
                if mass_flux.is_used() {
                    side.set_outward(&mut mass_flux, mass);
                }
            });
            if !step.is_stiff {
                terms.sources.evaluate(run, step.env, &middle.air, step.time + step.length / 2.0);
                terms.sources.add_power(run, &middle.air, step.length, &mut supply.energy);
            }
            each_cell!(in run, |cell| cell.set(buoyant, self.update(cell, advection, terms, fluxes, &mut air)));
            air.mirror(step.env.boundaries.ending(run));
        });
        for (run, sides) in terms.openings.by_run(step.env) {
            self.fill(run, advection, limited);
            for side in sides {
                let (excess, _) = self.advected(side, advection, limited);
                let Conserved { mass, energy, .. } = excess.whole(step.env, side.outward(&state.flux));
                supply += terms.with_diffusion(Totals { mass, energy }, side, &middle.air) * -step.length;
            }
        }
        Prediction { air, mass_flux, skew_flux, supply }
    }

    /// Makes u on the faces of a run, and χ unless the limiter has it.
    #[inline(always)]
    fn fill<V: Real>(self, run: RunView<V, D>, advection: &mut Advection<D>, limited: Option<&Limited>) {
        advection.momentum.fill(run, &self.middle.air.velocity, &self.state.flux);
        if limited.is_none() {
            advection.theta.fill(run, &self.middle.inverse_theta, &self.state.flux);
        }
    }

    /// The excess of what qⁿ carries, and the χ on the face. The enthalpy's share 1/γ is internal energy, which has the advected
    /// pressure. The rest is the work of the pressure that accelerates the air.
    #[inline(always)]
    fn advected<V: Real>(
        self,
        side: Side<V, D>,
        advection: &Advection<D>,
        limited: Option<&Limited>,
    ) -> (Conserved<V, D>, V) {
        let (env, state, gas) = (self.step.env, self.state, self.step.env.gas);
        let inverse_theta = match limited {
            Some(limited) => limited.on_face(side, &advection.theta.field, &state.flux),
            None => advection.theta.on_face(side, &state.flux),
        };
        let (flux, per_pressure) = (side.outward(&state.flux), side.get(&env.base.face_inverse_pressure));
        let advected = side.mean(&self.middle.pressure) * per_pressure;
        let enthalpy = advected * gas.inverse_gamma + side.fine_mean(&state.pressure) * per_pressure * gas.kappa;
        let values = (side.get(advection.momentum.vector()), inverse_theta);
        (Conserved::excess(side, env, (flux, gas.compression(advected)), values, flux * enthalpy), inverse_theta)
    }

    /// Sets a face's fluxes, with the stress unless it is implicit, and returns that of mass.
    #[inline(always)]
    fn cross<V: Real>(
        self,
        side: Side<V, D>,
        (advection, limited): (&Advection<D>, Option<&Limited>),
        terms: &Terms<D>,
        fluxes: &mut RunFluxes<D>,
    ) -> V {
        let ((mut flux, inverse_theta), mut heat) = (self.advected(side, advection, limited), V::zero());
        let carried = inverse_theta * side.outward(&self.state.flux);
        if terms.mixing.properties.viscous && !self.step.is_stiff {
            let gain = terms.mixing.through(side, &self.middle.air);
            (flux.momentum, flux.energy, heat) = (flux.momentum - gain.force, flux.energy - gain.work, gain.heat);
        }
        if const { !V::STRUCTURED } && !side.cell.is_structured() {
            let (stratified, moving) =
                ((self.step, &advection.theta.slope), (&advection.momentum, &self.middle.air.velocity));
            flux.momentum -= advection.damping.force(side, stratified, moving);
        }
        fluxes.set(side, flux);
        side.set_outward(&mut fluxes.inverse_theta, carried);
        side.set_outward(&mut fluxes.heat, heat);
        flux.whole(self.step.env, side.outward(&self.state.flux)).mass
    }

    /// Predicts a cell from its fluxes, and returns the ρ′ on which gravity acts next.
    #[inline(always)]
    fn update<V: Real>(
        self,
        cell: Cell<V, D>,
        Advection { theta, .. }: &Advection<D>,
        terms: &Terms<D>,
        fluxes: &RunFluxes<D>,
        predicted: &mut Predicted<D>,
    ) -> V {
        let (Self { step, state, middle, .. }, env) = (self, self.step.env);
        let (old, velocity) = (state.air.at(cell, &env.base), cell.get(&state.air.velocity));
        let expansion = cell.outflow(&state.flux);
        let out = fluxes.outflow(cell).whole(env, expansion);
        let loss = cell.outflow(&fluxes.inverse_theta) - cell.get(&middle.inverse_theta) * expansion;
        let per_volume = cell.inverse_volume() * step.length;
        let mut impulse =
            self.force.on_cell(cell) * (step.length / 2.0) - (out.momentum - velocity * out.mass) * per_volume;
        let mut energy = old.energy_perturbation() - out.energy * per_volume;
        let mut inverse_theta = cell.get(&theta.field) - loss * cell.get(&theta.inverse_capacity) * step.length;
        if !step.is_stiff {
            let heating = Diffusion { force: Vector::zero(), heat: cell.outflow(&fluxes.heat), work: V::zero() };
            let tendency = terms.tendency_with(cell, env, &middle.air, heating);
            impulse += tendency.force * step.length;
            energy += (tendency.heat + tendency.work) * step.length;
            inverse_theta -= tendency.heat * middle.cooling_per_joule(cell, env) * step.length;
        }
        let buoyant = predicted.set(cell, (env, state), impulse, (inverse_theta, cell.get(self.lift)));
        cell.set(&mut predicted.energy, energy);
        cell.set(&mut predicted.density, old.density_perturbation - out.mass * per_volume);
        buoyant
    }
}
