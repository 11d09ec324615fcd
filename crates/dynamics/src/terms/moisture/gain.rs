//! Water that comes into a cell, or leaves it, without the air.

use gea_physics::thermodynamics::{Air, Composition};
use gea_simd::{Real, Vector};

use crate::environment::Environment;
use crate::fv::{Cell, Position};
use crate::state::Prognostic;
use crate::water::{AIRBORNE, BaseWater, ENERGY};

/// What it brings to a cubic metre.
#[derive(Clone, Copy)]
pub struct Gain<V, const D: usize> {
    pub mass: V,
    pub momentum: Vector<V, D>,
    /// To the gas that the dynamics move.
    pub energy: V,
    /// To ρm.
    pub water_energy: V,
}

impl<V: Real, const D: usize> Gain<V, D> {
    /// Keeps the amount of every scalar, and so leaves the water itself to the caller. Returns the new 1/ρ.
    #[inline(always)]
    pub fn apply(self, cell: Cell<V, D>, old: Air<V>, state: &mut Prognostic<D>) -> V {
        let air = Air { density_perturbation: old.density_perturbation + self.mass, ..old };
        let (volume, velocity) = (air.density().recip(), cell.get(&state.air.velocity));
        let velocity = velocity + (self.momentum - velocity * self.mass) * volume;
        let air = Air { kinetic: velocity.kinetic(), ..air }.with_energy(old.energy_perturbation() + self.energy);
        state.air.set(cell, air, velocity);
        for index in 0..state.scalars.len() {
            let value = cell.get(&state.scalars[index]);
            let gain = if index == ENERGY { self.water_energy } else { V::zero() };
            cell.set(&mut state.scalars[index], value + (gain - value * self.mass) * volume);
        }
        volume
    }
}

/// Adds `mass` (kg/m³) of vapour that has the air's temperature and velocity, or takes as much as there is. Returns the
/// mass and the energy that a cubic metre has gained.
#[inline(always)]
pub fn add_vapour<V: Real, const D: usize>(
    cell: Cell<V, D>,
    (env, base): (&Environment<D>, &BaseWater),
    state: &mut Prognostic<D>,
    mass: V,
) -> (V, V) {
    let (air, water) = (state.air.at(cell, &env.base), state.composition(cell));
    let mass = mass.max(-(air.density() * (water.vapour + water.cloud)));
    let temperature = base.air.temperature(air.temperature(), water);
    let enthalpy = temperature * (env.gas.cp * base.air.lightness);
    let gain = Gain {
        mass,
        momentum: cell.get(&state.air.velocity) * mass,
        energy: (enthalpy + air.kinetic + air.height * env.gas.gravity) * mass,
        water_energy: base
            .air
            .water_energy(temperature, Composition { vapour: mass, cloud: V::zero(), rain: V::zero() }),
    };
    let volume = gain.apply(cell, air, state);
    let airborne = cell.get(&state.scalars[AIRBORNE]) + mass * volume;
    cell.set(&mut state.scalars[AIRBORNE], airborne);
    (mass, gain.energy + gain.water_energy + mass * base.air.vapour_energy)
}
