//! What one step of `rk3` is made with.

use std::f64::consts::TAU;
use std::ops::Deref;

use crate::environment::Environment;
use crate::fv::Position;
use crate::scheme::Interval;

/// The least α - ½ that is stable in a wind, once a step is long for the wind or for sound as deep as the domain.
const LEAST_EXCESS: f64 = 0.04;

#[derive(Clone, Copy)]
pub struct Step<'a, const D: usize> {
    pub interval: Interval<'a, D>,
    /// Whether diffusion and drag are implicit along the columns.
    pub is_stiff: bool,
    /// w_p: the share of the change of pressure that accelerates the air.
    pub pressure_weight: f64,
    /// w_q: the share of the change of flux that moves the air.
    pub flux_weight: f64,
    /// w_a: the share of Δt² ∇x that moves the air. It is the product of those two, and a little more.
    pub acoustic_weight: f64,
}

impl<'a, const D: usize> Deref for Step<'a, D> {
    type Target = Interval<'a, D>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.interval
    }
}

/// Chooses the weights of the new time level.
pub struct Weights {
    /// α.
    implicit_weight: f64,
    /// The Courant number of sound in a second, in the thinnest cell.
    acoustic_rate: f64,
}

impl Weights {
    /// Collective.
    pub fn new<const D: usize>(env: &Environment<D>, implicit_weight: f64) -> Self {
        let rates = env.grid.all().map(|cell| {
            let nearest = cell.sides().map(|side| side.delta().length()).fold(f64::INFINITY, f64::min);
            env.gas.sound_speed_squared(cell.get(&env.base.temperature)).sqrt() / nearest
        });
        Self { implicit_weight, acoustic_rate: env.grid.world().max([rates.fold(0.0, f64::max)])[0] }
    }

    /// With the weights 2α - ½ and ½, and α² in all, sound is damped as if both were α. But the air is moved by a
    /// centred flux, and an error in the pressure is a gradient that the solve removes, so all else is second order.
    /// Steps that are long for sound, or for a parcel's oscillation, get a little more damping, which falls as Δt².
    pub fn plan<'a, const D: usize>(&self, interval: Interval<'a, D>) -> Step<'a, D> {
        let (limits, measures, length) = (&interval.env.limits, interval.measures, interval.length);
        let how_long = |phase_squared: f64| phase_squared / (1.0 + phase_squared);
        let (sound, buoyancy) =
            (how_long((self.acoustic_rate * length).powi(2)), how_long(measures.stratification * length * length));
        let deep_sound = how_long((TAU * limits.sound_speed * length / limits.depth).powi(2));
        let least = LEAST_EXCESS * deep_sound.max((3.5 * measures.advection_rate * length).min(1.0));
        // The sound of a sudden start is taken out before the steps grow long.
        let excess = (self.implicit_weight - 0.5).max(least).max(0.5 * measures.settling) * sound;
        let (pressure_weight, flux_weight) = (0.5 + 2.0 * excess + 0.5 * buoyancy, 0.5 + 0.03 * buoyancy);
        // Without the second term, the errors of a loose solve could feed a flux that changes sign at every step.
        let margin = (excess * excess + 0.015 * sound) * (1.0 - buoyancy);
        Step {
            interval,
            is_stiff: limits.is_stiff(measures, length),
            pressure_weight,
            flux_weight,
            acoustic_weight: pressure_weight * flux_weight + margin,
        }
    }
}
