//! Finds the cells on which a second-order gradient would be unstable.
//!
//! The pressure is stable if its gradient in the cells is nearly the adjoint of the divergence, and it is second order
//! if that gradient is exact for a linear field. A flat cell whose faces lie far off the lines to its neighbours cannot
//! have both. It gets the adjoint.

use gea_simd::{Tensor, Vector};

use super::polyhedra::sides;
use super::{Across, Cell, ElementMesh, Parsed, cross, dot, sum};

/// The greatest error of a linear field's gradient, over its size, that a cell's corrections may make up for. Gmsh's
/// usual tetrahedra reach 2, and the linearised step of meshes that reach 7 has modes that grow.
const TOLERABLE: f64 = 3.0;
/// Gauss's sum for a linear field is not inverted if its determinant is less than this share of a regular cell's.
pub const LEAST_SPAN: f64 = 0.1;
/// Shares of the volume. With 7% of it first order, gravity waves on triangles lose 6% of their speed; with 89%, half.
const NOTICEABLE: f64 = 0.05;
const RUINOUS: f64 = 0.3;

impl ElementMesh {
    /// Chooses the [cells that are first order](Self::is_first_order), or refuses a mesh that has too many.
    pub(crate) fn guard_against_distortion(&mut self) -> Parsed<()> {
        const REMEDY: &str = "make thin layers by extruding, or make the cells less flat";
        self.is_first_order = self.distorted_cells();
        let share = self.first_order_share();
        let fault = format!("{:.0}% of the mesh's volume is in cells that are both flat and irregular", 100.0 * share);
        if self.dimensions == 2 && share > NOTICEABLE {
            // In 2D the growth is slow, and often absent, while first order would spoil the flow at once.
            self.is_first_order.clear();
            tracing::warn!("{fault}, on which the run may be unstable; {REMEDY}");
        } else if share > RUINOUS {
            return Err(format!("{fault}, on which the flow would be wrong or unstable; {REMEDY}"));
        } else if share > NOTICEABLE {
            tracing::warn!("{fault}, where the flow may be off by a tenth or more; {REMEDY}");
        }
        Ok(())
    }

    /// Of the volume.
    pub fn first_order_share(&self) -> f64 {
        let volumes = || self.cells.iter().map(|cell| cell.volume);
        volumes().zip(&self.is_first_order).filter(|it| *it.1).map(|it| it.0).sum::<f64>() / volumes().sum::<f64>()
    }

    /// Whether each cell is distorted, or beside one that is.
    fn distorted_cells(&self) -> Vec<bool> {
        let (errors, mut is_first_order) = (self.gradient_errors(), vec![false; self.cells.len()]);
        let spans = self.spans();
        let is_distorted = |&cell: &usize| errors[cell][0] > TOLERABLE || spans[cell] < LEAST_SPAN;
        let mut distorted = Vec::from_iter((0..self.cells.len()).filter(is_distorted));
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

    /// See [`LEAST_SPAN`]. It is small in a sliver that lies on a wall.
    fn spans(&self) -> Vec<f64> {
        let mut sums = vec![Tensor::<f64, 3>::zeros(); self.cells.len()];
        for face in &self.faces {
            let (area, centre) = (Vector(face.area), Vector(self.cells[face.owner as usize].centre));
            let height = (Vector(face.centre) - centre).dot(area);
            let Across::Cell(neighbour) = face.across else {
                sums[face.owner as usize] += area.outer(area) * (height / area.dot(area));
                continue;
            };
            let delta = Vector(sum(self.cells[neighbour as usize].centre, face.shift(&self.periods))) - centre;
            let weight = (height / delta.dot(area)).clamp(0.0, 1.0);
            sums[face.owner as usize] += area.outer(delta) * weight;
            sums[neighbour as usize] += area.outer(delta) * (1.0 - weight);
        }
        let span = |(mut sum, cell): (Tensor<f64, 3>, &Cell)| {
            if self.dimensions == 2 {
                sum[1][1] = cell.volume;
            }
            dot(sum[0].0, cross(sum[1].0, sum[2].0)) / cell.volume.powi(3)
        };
        sums.into_iter().zip(&self.cells).map(span).collect()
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
