//! The gradients in the cells on a rough wall.
//!
//! Such a wall has mirrored ghosts, as if the wind and θ were level there, when they are at their steepest. A centred
//! difference then finds half of what lies between the cell and the next, and so twice the Richardson number.

use gea_mesh::Field;
use gea_physics::settings::BoundaryKind;
use gea_simd::{Tensor, Vector};

use crate::environment::Environment;
use crate::fv::{BoundaryFace, Position};

pub struct WallLayer {
    /// In the order of their runs.
    faces: Vec<BoundaryFace>,
    /// Where each run's faces start, and where the last one's end.
    starts: Vec<u32>,
}

impl WallLayer {
    pub fn new<const D: usize>(env: &Environment<D>) -> Self {
        let mut faces = env.boundaries.faces(|_, kind| matches!(kind, BoundaryKind::Rough { .. }));
        faces.sort_by_key(|face| face.run);
        let starts = (0..=env.grid.runs.len()).map(|run| faces.partition_point(|face| face.run < run) as u32).collect();
        Self { faces, starts }
    }

    /// Makes the shear of a run's cells on such a wall one-sided, and their N² if that is used.
    #[inline(never)]
    pub fn steepen<const D: usize>(
        &self,
        env: &Environment<D>,
        run: usize,
        gradient: &mut [[Field; D]; D],
        stratification: &mut Field,
    ) {
        for face in &self.faces[self.starts[run] as usize..self.starts[run + 1] as usize] {
            let (cell, normal) = (face.on::<D>(&env.grid).cell, Vector::<f64, D>::from_xyz(face.normal));
            let mut tensor: Tensor<f64, D> = cell.get(&*gradient);
            let inward = Vector(std::array::from_fn(|i| tensor[i].dot(normal)));
            let shear = inward - normal * inward.dot(normal);
            (0..D).for_each(|i| tensor[i] += normal * shear[i]);
            cell.set(gradient, tensor);
            if stratification.is_used() {
                let steeper = cell.get(&*stratification) * (1.0 + normal.up().powi(2));
                cell.set(stratification, steeper);
            }
        }
    }
}
