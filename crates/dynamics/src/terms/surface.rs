//! Walls that heat the air, or drag on it by Monin-Obukhov similarity.

use gea_input::Result;
use gea_mesh::Mesh;
use gea_parallel::Phase;
use gea_physics::settings::{Boundary, BoundaryKind};
use gea_physics::similarity::drag_coefficient;
use gea_simd::Vector;

use crate::environment::Environment;
use crate::fv::{BoundaryFace, Position};
use crate::model::Model;
use crate::state::AirFields;

pub struct Surface {
    /// In the order of their runs.
    walls: Vec<Wall>,
    /// Where each run's walls start, and where the last one's end.
    starts: Vec<u32>,
    drag_rate: f64,
    stratification: f64,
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
    drag: f64,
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
    pub fn new<const D: usize>(env: &Environment<D>, model: &Model) -> Result<Self> {
        let (mesh, patches, background, mut walls) = (&env.grid, &model.patches, &model.background, Vec::new());
        for face in env.boundaries.faces(|patch, _| patches[patch].as_ref().is_some_and(Self::acts_on)) {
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
                drag: 0.0,
            });
        }
        walls.sort_by_key(|wall| wall.face.run);
        let starts =
            (0..=mesh.runs.len()).map(|run| walls.partition_point(|wall| wall.face.run < run) as u32).collect();
        let frequency = |wall: &Wall| (wall.buoyancy_flux.abs() / (2.0 * wall.distance).powi(2)).cbrt();
        let stratification = walls.iter().map(frequency).fold(0.0, f64::max).powi(2);
        Ok(Self { walls, starts, drag_rate: 0.0, stratification })
    }

    pub fn is_empty(&self) -> bool {
        self.walls.is_empty()
    }

    fn acts_on(boundary: &Boundary) -> bool {
        boundary.heat_flux.is_some() || matches!(boundary.kind, BoundaryKind::Rough { .. })
    }

    /// Finds each rough face's drag coefficient for the flow above it.
    pub fn adjust<const D: usize>(&mut self, mesh: &Mesh, air: &AirFields<D>) {
        let _phase = mesh.world().meter().enter(Phase::Sources);
        self.drag_rate = 0.0;
        for wall in &mut self.walls {
            if let Some(roughness) = wall.roughness {
                let speed = wall.slip(mesh, air).length();
                wall.drag = drag_coefficient(speed, wall.distance, roughness, wall.buoyancy_flux);
                let rate = wall.drag * speed * wall.area * wall.face.on::<D>(mesh).cell.inverse_volume();
                self.drag_rate = self.drag_rate.max(rate);
            }
        }
    }

    /// What the walls give to the cells of one run.
    pub fn gains<const D: usize>(
        &self,
        run: usize,
        env: &Environment<D>,
        air: &AirFields<D>,
    ) -> impl Iterator<Item = Gain<D>> {
        self.walls[self.starts[run] as usize..self.starts[run + 1] as usize].iter().map(|wall| {
            let force = wall.slip(&env.grid, air) * -wall.resistance(env, air);
            Gain { face: wall.face, force, heat: wall.heat }
        })
    }

    /// Each rough face, with its drag for each m/s (kg/s).
    pub fn resistances<const D: usize>(
        &self,
        env: &Environment<D>,
        air: &AirFields<D>,
    ) -> impl Iterator<Item = (BoundaryFace, f64)> {
        self.walls.iter().filter(|wall| wall.roughness.is_some()).map(|wall| (wall.face, wall.resistance(env, air)))
    }

    /// The N² that the strongest heating or cooling of a cell of this rank makes in the time 1/N (1/s²).
    pub fn stratification(&self) -> f64 {
        self.stratification
    }

    /// The greatest rate at which drag slows a cell of this rank, as of the last [`Self::adjust`] (1/s).
    pub fn drag_rate(&self) -> f64 {
        self.drag_rate
    }
}

impl Wall {
    /// The drag for each m/s along the wall (kg/s).
    #[inline]
    fn resistance<const D: usize>(&self, env: &Environment<D>, air: &AirFields<D>) -> f64 {
        let (speed, cell) = (self.slip(&env.grid, air).length(), self.face.on::<D>(&env.grid).cell);
        (cell.get(&env.base.density) + cell.get(&air.density)) * self.drag * speed * self.area
    }

    /// The velocity along the wall in the first cell.
    #[inline]
    fn slip<const D: usize>(&self, mesh: &Mesh, air: &AirFields<D>) -> Vector<f64, D> {
        let (velocity, normal) = (self.face.on::<D>(mesh).cell.get(&air.velocity), Vector::from_xyz(self.face.normal));
        velocity - normal * velocity.dot(normal)
    }
}
