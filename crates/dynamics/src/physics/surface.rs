//! Walls that heat the air, or drag on it by Monin-Obukhov similarity.

use std::cell::Cell;
use std::f64::consts::FRAC_PI_2;

use gea_input::Result;
use gea_mesh::Mesh;
use gea_parallel::Phase;
use gea_physics::settings::{Boundary, BoundaryKind};
use gea_simd::Vector;

use super::{Background, Reference, State};
use crate::fv::{Boundaries, BoundaryFace, Cursor};

const VON_KARMAN: f64 = 0.4;
/// The range of z/L over which the similarity functions are trusted.
const STABILITY: [f64; 2] = [-5.0, 1.0];
const STABILITY_ITERATIONS: usize = 6;

pub struct Surface {
    walls: Vec<Wall>,
    drag_rate: Cell<f64>,
}

struct Wall {
    face: BoundaryFace,
    area: f64,
    /// From the cell's centre.
    distance: f64,
    /// Into the air (W).
    heat: f64,
    /// (g/θ) times the kinematic heat flux (m²/s³).
    buoyancy_flux: f64,
    roughness: Option<f64>,
    /// Stress over ρU², held through a step.
    drag: Cell<f64>,
}

/// What one face of a wall gives to its cell.
pub struct Gain<const D: usize> {
    pub face: BoundaryFace,
    /// (N).
    pub force: Vector<f64, D>,
    /// (W).
    pub heat: f64,
}

impl Surface {
    /// `patches` has the case's entry for each patch, if any.
    pub fn new<const D: usize>(
        mesh: &Mesh,
        boundaries: &Boundaries,
        patches: &[Option<Boundary>],
        background: &Background,
    ) -> Result<Self> {
        let mut walls = Vec::new();
        for face in boundaries.faces(|patch, _| patches[patch].as_ref().is_some_and(Self::acts_on)) {
            let (boundary, side) = (patches[face.patch].as_ref().expect("it was chosen above"), face.on::<D>(mesh));
            let (area, distance) = (side.area().dot(side.area()).sqrt(), side.delta().dot(side.delta()).sqrt() / 2.0);
            let flux = boundary.heat_flux.as_ref().map_or(Ok(0.0), |flux| flux.finite_at(face.centre))?;
            let roughness = match boundary.kind {
                BoundaryKind::Rough { roughness } if roughness >= distance => {
                    return Err(boundary.name.error(format!(
                        "the roughness length of {roughness} m reaches the first cell centre, {distance:.3} m from the wall; lower it, or use thicker cells"
                    )));
                }
                BoundaryKind::Rough { roughness } => Some(roughness),
                _ => None,
            };
            let (level, gas) = (background.at(face.centre[2]), background.gas);
            let heat = level.density * gas.cp * level.exner * flux * area;
            walls.push(Wall {
                face,
                area,
                distance,
                heat,
                buoyancy_flux: gas.gravity / level.theta * flux,
                roughness,
                drag: Cell::new(0.0),
            });
        }
        Ok(Self { walls, drag_rate: Cell::new(0.0) })
    }

    pub fn acts_on(boundary: &Boundary) -> bool {
        boundary.heat_flux.is_some() || matches!(boundary.kind, BoundaryKind::Rough { .. })
    }

    /// Finds each rough face's drag coefficient for the flow above it.
    pub fn adjust<const D: usize>(&self, mesh: &Mesh, state: &State<D>) {
        let _phase = mesh.world().meter().enter(Phase::Sources);
        self.drag_rate.set(0.0);
        for wall in &self.walls {
            if let Some(roughness) = wall.roughness {
                let speed = wall.slip(mesh, state).1;
                wall.drag.set(drag_coefficient(speed, wall.distance, roughness, wall.buoyancy_flux));
                let rate = wall.drag.get() * speed * wall.area * wall.face.on::<D>(mesh).cell.inverse_volume();
                self.drag_rate.update(|fastest| fastest.max(rate));
            }
        }
    }

    pub fn gains<'a, const D: usize>(
        &'a self,
        mesh: &'a Mesh,
        state: &'a State<D>,
        reference: &'a Reference,
    ) -> impl Iterator<Item = Gain<D>> + 'a {
        self.walls.iter().map(|wall| {
            let (slip, resistance) = wall.resistance(mesh, state, reference);
            Gain { face: wall.face, force: slip * -resistance, heat: wall.heat }
        })
    }

    /// Each rough face, with its drag for each m/s (kg/s).
    pub fn resistances<'a, const D: usize>(
        &'a self,
        mesh: &'a Mesh,
        state: &'a State<D>,
        reference: &'a Reference,
    ) -> impl Iterator<Item = (BoundaryFace, f64)> + 'a {
        let rough = self.walls.iter().filter(|wall| wall.roughness.is_some());
        rough.map(|wall| (wall.face, wall.resistance(mesh, state, reference).1))
    }

    /// The N² that the strongest heating or cooling of a cell of this rank makes in the time 1/N (1/s²).
    pub fn stratification(&self) -> f64 {
        let frequency = |wall: &Wall| (wall.buoyancy_flux.abs() / (2.0 * wall.distance).powi(2)).cbrt();
        self.walls.iter().map(frequency).fold(0.0, f64::max).powi(2)
    }

    /// The greatest rate at which drag slows a cell of this rank, as of the last [`Self::adjust`] (1/s).
    pub fn drag_rate(&self) -> f64 {
        self.drag_rate.get()
    }

    pub fn faces(&self) -> impl Iterator<Item = BoundaryFace> + '_ {
        self.walls.iter().map(|wall| wall.face)
    }
}

impl Wall {
    /// The velocity along the wall in the first cell, and the drag for each m/s of it (kg/s).
    fn resistance<const D: usize>(
        &self,
        mesh: &Mesh,
        state: &State<D>,
        reference: &Reference,
    ) -> (Vector<f64, D>, f64) {
        let ((slip, speed), cell) = (self.slip(mesh, state), self.face.on::<D>(mesh).cell);
        (slip, (cell.get(&reference.density) + cell.get(&state.density)) * self.drag.get() * speed * self.area)
    }

    /// The velocity along the wall in the first cell, and its size.
    fn slip<const D: usize>(&self, mesh: &Mesh, state: &State<D>) -> (Vector<f64, D>, f64) {
        let (velocity, normal) =
            (self.face.on::<D>(mesh).cell.get(state.motion.velocity()), Vector::from_xyz(self.face.normal));
        let slip = velocity - normal * velocity.dot(normal);
        (slip, slip.dot(slip).sqrt())
    }
}

/// (u*/U)², from U = (u*/κ) (ln(z/z₀) - ψ(z/L) + ψ(z₀/L)) and L = -u*³ / (κ × buoyancy flux).
fn drag_coefficient(speed: f64, height: f64, roughness: f64, buoyancy_flux: f64) -> f64 {
    let logarithm = (height / roughness).ln();
    let mut ratio = VON_KARMAN / logarithm;
    for _ in 0..if buoyancy_flux == 0.0 { 0 } else { STABILITY_ITERATIONS } {
        let stability =
            (-height * VON_KARMAN * buoyancy_flux / (ratio * speed).powi(3)).clamp(STABILITY[0], STABILITY[1]);
        let found = VON_KARMAN / (logarithm - psi(stability) + psi(stability * roughness / height));
        // In unstable air the iterates swing about the answer, and averaging settles them.
        ratio += (found - ratio) * if buoyancy_flux > 0.0 { 0.75 } else { 1.0 };
    }
    ratio * ratio
}

/// The integrated Businger-Dyer function for momentum (Paulson 1970).
fn psi(stability: f64) -> f64 {
    if stability >= 0.0 {
        return -5.0 * stability;
    }
    let x = (1.0 - 16.0 * stability).sqrt().sqrt();
    ((1.0 + x * x) * (1.0 + x).powi(2) / 8.0).ln() - 2.0 * x.atan() + FRAC_PI_2
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_neutral_wall_follows_the_log_law() {
        assert!((drag_coefficient(5.0, 10.0, 0.1, 0.0) - (0.4 / 100f64.ln()).powi(2)).abs() < 1e-15);
    }

    #[test]
    fn the_friction_velocity_of_a_similarity_profile_is_recovered() {
        for (friction, length) in [(0.3, -20.0), (0.15, -3.0), (0.4, 100.0)] {
            let speed = friction / 0.4 * (100f64.ln() - psi(10.0 / length) + psi(0.1 / length));
            let drag = drag_coefficient(speed, 10.0, 0.1, -f64::powi(friction, 3) / (0.4 * length));
            assert!((drag.sqrt() * speed / friction - 1.0).abs() < 1e-3, "{friction} {length}");
        }
    }

    #[test]
    fn calm_air_has_a_finite_drag() {
        assert!([0.01, 0.0, -0.01].iter().all(|&flux| drag_coefficient(0.0, 10.0, 0.1, flux).is_finite()));
    }
}
