//! What the closure and the walls carry, for statistics.
//!
//! The flux in a cell is the sum of what leaves through each face, times the face's height above the centre, over the
//! volume.

use gea_mesh::{Fields, Halo};
use gea_physics::settings::BoundaryKind;
use gea_physics::variable::Role;
use gea_simd::{Real, Vector};

use super::simulation::Simulation;
use crate::environment::Environment;
use crate::fv::{BoundaryFace, Cell, Position, Side, each_cell, each_side, share};
use crate::relief::is_ground;
use crate::terms::{Wall, ground_area};

/// What the closure and the walls carry upward.
pub trait SubgridFluxes {
    /// The flux of `u` or `v` (m²/s²), of `theta` (K m/s) or of a written scalar at the cell centres, with the share
    /// of the surface flux in cells at a wall. Collective.
    fn subgrid_flux(&self, name: &str) -> Option<Vec<f64>>;

    /// For each owned cell, and zero off the ground: the level `area` of its ground (m²), and there the
    /// `friction_velocity` (m/s), `heat_flux` (K m/s), `moisture_flux` (m/s), `buoyancy_flux` (m²/s³) and the `rain` so
    /// far (mm).
    fn ground(&self, name: &str) -> Option<Vec<f64>>;
}

impl<const D: usize> SubgridFluxes for Simulation<D> {
    fn subgrid_flux(&self, name: &str) -> Option<Vec<f64>> {
        let is_moist = self.env.water.is_some();
        match name {
            "u" => Some(self.flux_of_motion([1.0, 0.0, 0.0], 0.0)),
            "v" => Some(self.flux_of_motion([0.0, 1.0, 0.0], 0.0)),
            "theta" if !is_moist => Some(self.flux_of_motion([0.0; 3], 1.0)),
            "theta" | "theta_l" if is_moist => self.flux_of_scalar(name, 1.0, |wall, _| wall.heat_flux),
            "theta_e" if is_moist => {
                self.flux_of_scalar(name, 1.0, |wall, latent| wall.heat_flux + latent * wall.moisture_flux)
            }
            "qv" if is_moist => self.flux_of_scalar(name, 1.0, |wall, _| wall.moisture_flux),
            "qc" | "qr" if is_moist => self.flux_of_scalar(name, 1.0, |_, _| 0.0),
            _ => {
                let role = self.state.scalar_variables.iter().find(|it| it.is_written && it.name == name)?.role;
                let as_heat = role == Role::Transported { diffuses_as_heat: true };
                self.flux_of_scalar(name, if as_heat { 1.0 } else { self.terms.mixing.properties.prandtl }, |_, _| 0.0)
            }
        }
    }

    fn ground(&self, name: &str) -> Option<Vec<f64>> {
        let (env, state, mixing) = (&self.env, &self.state, &self.terms.mixing);
        let mut values = vec![0.0; env.grid.len()];
        let mut add = |face: &BoundaryFace, value: f64| {
            let side = face.on::<D>(&env.grid);
            if is_ground(face) {
                values[side.cell.ordinal()] -= value * side.area().up() / ground_area(side.cell);
            }
        };
        let walls = self.terms.sources.surface.walls().iter();
        match name {
            "area" => return Some(env.grid.all().map(ground_area).collect()),
            "rain" if state.water.has_rain() => {
                let depth =
                    |cell: Cell<f64, D>| cell.get(&state.water.fallen) / ground_area(cell).max(f64::MIN_POSITIVE);
                return Some(env.grid.all().map(depth).collect());
            }
            "rain" if env.water.is_some() => (),
            "heat_flux" => walls.for_each(|wall| add(&wall.face, wall.heat_flux)),
            "moisture_flux" => walls.for_each(|wall| add(&wall.face, wall.moisture_flux)),
            "buoyancy_flux" => walls.for_each(|wall| add(&wall.face, wall.buoyancy_flux())),
            "friction_velocity" => {
                walls.for_each(|wall| add(&wall.face, wall.friction(env, &state.air)));
                for face in env.boundaries.faces(|_, kind| kind == BoundaryKind::NoSlip) {
                    let (side, normal) = (face.on::<D>(&env.grid), Vector::from_xyz(face.normal));
                    let (force, density) =
                        (mixing.through(side, &state.air).force, state.air.at(side.cell, &env.base).density());
                    add(
                        &face,
                        ((force - normal * force.dot(normal)).length() / (density * side.area().length())).sqrt(),
                    );
                }
            }
            _ => return None,
        }
        Some(values)
    }
}

impl<const D: usize> Simulation<D> {
    /// Of the momentum `along` a direction, plus `of_theta` times that of θ.
    fn flux_of_motion(&self, along: [f64; 3], of_theta: f64) -> Vec<f64> {
        let (env, air, terms) = (&self.env, &self.state.air, &self.terms);
        let (along, of_heat) = (Vector::<f64, D>::from_xyz(along), of_theta / env.gas.cp);
        let mut flux = vec![0.0; env.grid.len()];
        if terms.mixing.properties.viscous {
            each_cell!(env.grid, |cell| {
                let moment = moment(
                    cell,
                    #[inline(always)]
                    |side| {
                        let gain = terms.mixing.through(side, air);
                        gained(cell, env, (gain.force, gain.heat), (along, of_heat))
                    },
                );
                cell.put(&mut flux, moment * self.inverse_mass(cell));
            });
        }
        for gain in (0..env.grid.runs.len()).flat_map(|run| terms.sources.surface.gains(run, env, air)) {
            let cell = gain.face.on(&env.grid).cell;
            let gained = gained(cell, env, (gain.force, gain.heat), (along, of_heat));
            flux[cell.ordinal()] += gained * self.leverage(cell, gain.face.centre[2]);
        }
        flux
    }

    /// Of a field that diffuses `faster` than heat. `of_wall` is also given the cell's L / (c_p Π). Collective.
    fn flux_of_scalar(&self, name: &str, faster: f64, of_wall: fn(&Wall, f64) -> f64) -> Option<Vec<f64>> {
        let (grid, mixing, mut flux) = (&self.env.grid, &self.terms.mixing, self.values(name)?);
        let (mut field, background) = (grid.work(), self.formula(name).filter(|_| !mixing.properties.mixes_background));
        for (cell, value) in grid.all().zip(&mut flux) {
            let unmixed = background.map_or(0.0, |formula| formula(&self.local(cell).background()));
            cell.set(&mut field, std::mem::take(value) - unmixed);
        }
        share!(grid, Halo::Near; field);
        if mixing.properties.viscous {
            let diffusivity = mixing.inverse_prandtl() * faster;
            each_cell!(*grid, |cell| {
                let moment = moment(
                    cell,
                    #[inline(always)]
                    |side| side.if_inner(mixing.conductance(side) * side.jump(&field)),
                );
                cell.put(&mut flux, moment * diffusivity * self.inverse_mass(cell));
            });
        }
        for wall in self.terms.sources.surface.walls() {
            let side = wall.face.on::<D>(grid);
            let gain = of_wall(wall, self.local(side.cell).latent_warming())
                * side.get(&self.env.base.face_density)
                * side.area().length();
            flux[side.cell.ordinal()] += gain * self.leverage(side.cell, wall.face.centre[2]);
        }
        Some(flux)
    }

    /// Turns what a cell gains through a face into its part of the upward flux.
    fn leverage(&self, cell: Cell<f64, D>, face_height: f64) -> f64 {
        (cell.height() - face_height) * self.inverse_mass(cell)
    }

    #[inline(always)]
    fn inverse_mass<V: Real>(&self, cell: Cell<V, D>) -> V {
        cell.inverse_volume() / self.state.air.at(cell, &self.env.base).density()
    }
}

/// The sum of what a cell `gains` through each side, times the side's depth below the centre.
#[inline(always)]
fn moment<'a, V: Real, const D: usize>(cell: Cell<'a, V, D>, gains: impl Fn(Side<'a, V, D>) -> V) -> V {
    let mut sum = V::zero();
    each_side!(cell, |side| {
        // The sides of a cell of a flat box are at its own height.
        if side.is_in_column() || !cell.is_level() {
            sum += gains(side) * (cell.height() - side.get(&cell.mesh.face.height));
        }
    });
    sum
}

/// A weighted sum of a force (N) and of heat (W), which counts as it raises θ.
#[inline(always)]
fn gained<V: Real, const D: usize>(
    cell: Cell<V, D>,
    env: &Environment<D>,
    (force, heat): (Vector<V, D>, V),
    (along, of_heat): (Vector<f64, D>, f64),
) -> V {
    let mut sum = heat * cell.get(&env.base.inverse_exner) * of_heat;
    for axis in 0..D {
        sum += force[axis] * along[axis];
    }
    sum
}
