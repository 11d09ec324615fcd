//! No-slip walls that move along themselves.

use gea_input::{Expression, Point, Result};
use gea_mesh::Field;
use gea_mesh::part::Mirror;
use gea_simd::Vector;

use crate::environment::Environment;
use crate::model::Model;
use crate::state::AirFields;

pub struct MovingWalls<const D: usize> {
    /// By patch; empty for one that does not move.
    velocities: Vec<Vec<Expression>>,
    ghosts: Vec<Ghost<D>>,
}

struct Ghost<const D: usize> {
    place: usize,
    /// The cell of which it is the image.
    source: usize,
    patch: usize,
    point: Point,
    normal: Vector<f64, D>,
    /// Of the wall.
    velocity: Vector<f64, D>,
}

impl<const D: usize> MovingWalls<D> {
    /// At rest, until they are [evaluated](Self::evaluate).
    pub fn new(env: &Environment<D>, model: &Model) -> Self {
        let given = model.patches.iter().map(|patch| Some(patch.as_ref()?.velocity.as_ref()?.value.clone()));
        let (velocities, mut ghosts) = (Vec::from_iter(given.map(Option::unwrap_or_default)), Vec::new());
        for &Mirror { ghost, source, len, patch, row, xy, normal } in &env.grid.mirrors {
            let velocity = &velocities[patch as usize];
            ghosts.extend((0..if velocity.is_empty() { 0 } else { len }).map(|step| Ghost {
                place: (ghost + step) as usize,
                source: (source + step) as usize,
                patch: patch as usize,
                point: model.relief.point(velocity, [xy[0], xy[1], env.grid.face.height.at((row + step) as usize)]),
                normal: Vector::from_xyz(normal),
                velocity: Vector::zero(),
            }));
        }
        Self { velocities, ghosts }
    }

    pub fn moves(&self, patch: usize) -> bool {
        !self.velocities[patch].is_empty()
    }

    /// On any rank.
    pub fn is_unsteady(&self) -> bool {
        self.velocities.iter().flatten().any(Expression::uses_time)
    }

    /// Brings them to `time`. What would cross a wall is left out.
    pub fn evaluate(&mut self, time: f64) -> Result<()> {
        for ghost in &mut self.ghosts {
            let mut velocity = Vector::<f64, D>::zero();
            for (i, component) in self.velocities[ghost.patch].iter().enumerate() {
                velocity[i] = component.finite(Point { time, ..ghost.point })?;
            }
            ghost.velocity = velocity - ghost.normal * velocity.dot(ghost.normal);
        }
        Ok(())
    }

    /// Sets the ghosts of a `velocity`, so that its mean on the face is the wall's.
    pub fn impose(&self, velocity: &mut [Field; D]) {
        for (i, field) in velocity.iter_mut().enumerate() {
            self.ghosts.iter().for_each(|it| field.put(it.place, 2.0 * it.velocity[i] - field.at(it.source)));
        }
    }

    /// Gives those ghosts the temperature of their images. Their kinetic energy is their own.
    pub fn insulate(&self, air: &mut AirFields<D>) {
        for &Ghost { place, source, .. } in &self.ghosts {
            let kinetic = |place: usize| Vector(air.velocity.each_ref().map(|field| field.at(place))).kinetic();
            air.enthalpy.put(place, air.enthalpy.at(source) + (kinetic(place) - kinetic(source)));
        }
    }
}
