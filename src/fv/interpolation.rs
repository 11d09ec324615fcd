//! Face values of advected fields, by any scheme on any mesh.

use std::cell::Cell;
use std::rc::Rc;

use super::advection::AdvectionLoop;
use super::{Cursor, Grid, OnFace, Shared, each_cell, each_face};
use crate::mesh::{FaceField, Field, Reach};
use crate::parallel::Phase;
use crate::simd::{Real, Vector};

pub struct Interpolator<const D: usize> {
    scheme: Rc<dyn AdvectionLoop>,
    /// On an unstructured mesh, the gradient of each field in turn, then its least and greatest value
    /// around each cell.
    slopes: Vec<Field>,
}

impl<const D: usize> Interpolator<D> {
    const SLOPES: usize = D + 2;

    /// For at most `fields` fields at a time.
    pub fn new<V: Real>(grid: &Grid<V, D>, scheme: Rc<dyn AdvectionLoop>, fields: usize) -> Self {
        let slopes = if grid.structured { 0 } else { fields * Self::SLOPES };
        Self { scheme, slopes: (0..slopes).map(|_| grid.field()).collect() }
    }

    /// Fills the second of each pair from the first, whose ghosts must be filled as far as they go.
    /// `flux` says which way is upwind.
    pub fn interpolate<'a, V: Real>(
        &self,
        grid: &Grid<V, D>,
        flux: &FaceField,
        pairs: impl Iterator<Item = (&'a Field, &'a FaceField)> + Clone,
    ) {
        let _phase = grid.phase(Phase::Advection, D + pairs.clone().count() * (1 + D));
        if !grid.structured {
            return self.reconstruct(&Grid::new(grid.shared_mesh()), flux, pairs);
        }
        for run in &grid.face_runs {
            let (place, len) = (run.place as usize, run.len as usize);
            for (field, faces) in pairs.clone() {
                self.scheme.fill(
                    run.line.map(|start| &field[start as usize..]),
                    &flux[place..],
                    &faces[place..place + len],
                );
            }
        }
    }

    /// Where there are no mesh lines, builds each stencil from gradients.
    fn reconstruct<'a>(
        &self,
        grid: &Grid<f64, D>,
        flux: &FaceField,
        pairs: impl Iterator<Item = (&'a Field, &'a FaceField)> + Clone,
    ) {
        let bounded = self.scheme.is_bounded();
        let slopes = self.slopes.chunks(Self::SLOPES).map(|slopes| {
            let (gradient, range) = slopes.split_first_chunk::<D>().expect("a chunk begins with a gradient");
            (gradient, &range[0], &range[1])
        });
        let fields = pairs.zip(slopes);
        each_cell!(grid, Shared(Reach::Near, &[&self.slopes]), |cell| {
            for ((field, _), (gradient, least, greatest)) in fields.clone() {
                cell.set(gradient, cell.gradient(field));
                if bounded {
                    let around = || cell.sides().map(|side| side.across(field));
                    cell.set(least, around().fold(cell.get(field), f64::min));
                    cell.set(greatest, around().fold(cell.get(field), f64::max));
                }
            }
        });
        each_face!(grid, |face| {
            // A boundary ghost has no gradient, and its face takes the upwind value.
            let inside = face.is_interior();
            for ((field, faces), (gradient, least, greatest)) in fields.clone() {
                let ([owner, neighbour], [behind, ahead]) = (face.pair(field), face.pair(gradient));
                if !inside {
                    face.set(faces, if face.get(flux) >= 0.0 { owner } else { neighbour });
                    continue;
                }
                let mut outer = [neighbour - 2.0 * behind.dot(face.delta()), owner + 2.0 * ahead.dot(face.delta())];
                let mut shift = 0.0;
                if bounded {
                    outer = [0, 1].map(|end| outer[end].max(face.pair(least)[end]).min(face.pair(greatest)[end]));
                } else {
                    let upwind: Vector<f64, D> = if face.get(flux) >= 0.0 { behind } else { ahead };
                    shift = upwind.dot(face.offset());
                }
                // The outermost values lie on the parabola through the next three.
                let ends = [3.0 * (outer[0] - owner) + neighbour, 3.0 * (outer[1] - neighbour) + owner];
                let line = [ends[0], outer[0], owner, neighbour, outer[1], ends[1]].map(|value| [Cell::new(value)]);
                let value = [Cell::new(0.0)];
                self.scheme.fill(line.each_ref().map(|cell| &cell[..]), &[Cell::new(face.get(flux))], &value);
                face.set(faces, value[0].get() + shift);
            }
        });
    }
}
