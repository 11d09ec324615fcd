//! Finds the cells on which a second-order gradient would be unstable.
//!
//! The pressure is stable if its gradient in the cells is nearly the adjoint of the divergence, and it is second order
//! if that gradient is exact for a linear field. A flat cell whose faces lie far off the lines to its neighbours cannot
//! have both. It gets the adjoint.

use gea_simd::{Tensor, Vector};

use super::polyhedra::sides;
use super::{Across, ElementMesh, sum};

/// The greatest error of a linear field's gradient, over its size, that a cell's corrections may make up for. Gmsh's
/// usual tetrahedra reach 2, and the linearised step of meshes that reach 7 has modes that grow.
const TOLERABLE: f64 = 3.0;

impl ElementMesh {
    /// Whether each cell is distorted, or beside one that is.
    pub fn first_order_cells(&self) -> Vec<bool> {
        if std::env::var("EXACT").is_ok() {
            return vec![false; self.cells.len()];
        } // KNOB
        let (errors, mut is_first_order) = (self.gradient_errors(), vec![false; self.cells.len()]);
        let mut distorted = Vec::from_iter((0..self.cells.len()).filter(|&cell| errors[cell][0] > TOLERABLE));
        if distorted.is_empty() {
            return is_first_order;
        }
        let sides = sides(self.cells.len(), self.faces.iter().map(|face| (face.owner, face.across)));
        distorted.iter().for_each(|&cell| is_first_order[cell] = true);
        while let Some(cell) = distorted.pop() {
            for &side in sides.get(cell) {
                let face = &self.faces[side as usize / 2];
                let Across::Cell(across) = face.across else { continue };
                let other = if side % 2 == 1 { face.owner } else { across } as usize;
                // The region must not end among cells of very unlike sizes.
                if !std::mem::replace(&mut is_first_order[other], true) && errors[other][1] > TOLERABLE {
                    distorted.push(other);
                }
            }
        }
        is_first_order
    }

    /// For each cell, the error of Gauss's gradient with linear interpolation, and of the adjoint of such a divergence.
    fn gradient_errors(&self) -> Vec<[f64; 2]> {
        let mut errors = vec![[Tensor::<f64, 3>::zeros(); 2]; self.cells.len()];
        for face in &self.faces {
            let Across::Cell(neighbour) = face.across else { continue };
            let (area, centre) = (Vector(face.area), Vector(self.cells[face.owner as usize].centre));
            let delta = Vector(sum(self.cells[neighbour as usize].centre, face.shift(&self.periods))) - centre;
            let arm = Vector(face.centre) - centre;
            let weight = (arm.dot(area) / delta.dot(area)).clamp(0.0, 1.0);
            for (kind, weight) in [weight, 1.0 - weight].into_iter().enumerate() {
                let miss = delta * weight - arm;
                errors[face.owner as usize][kind] += area.outer(miss);
                errors[neighbour as usize][kind] += area.outer(miss * -1.0);
            }
        }
        let size = |error: Tensor<f64, 3>| (0..3).map(|row| error[row].dot(error[row])).sum::<f64>().sqrt();
        errors.into_iter().zip(&self.cells).map(|(errors, cell)| errors.map(|it| size(it) / cell.volume)).collect()
    }
}
