//! Face values of advected fields, by any scheme on any mesh.
//!
//! They are made one run at a time, just before a kernel reads them, and never leave the cache.

use std::cell::Cell as Slot;
use std::rc::Rc;

use gea_mesh::part::{self, Run};
use gea_mesh::{FaceField, Field, Halo, Mesh, site};
use gea_simd::{Array, Real, WIDEST};

use super::advection::{AdvectionLoop, Faces, make_monotone};
use super::{Cell, Cursor, Grid, Side, Streams, Sweep, each_cell};

/// A value for each side of the cells of one run.
pub type SideValues = Array<site::Sides>;

pub struct Interpolator<const D: usize> {
    mesh: Rc<Mesh>,
    scheme: Rc<dyn AdvectionLoop>,
    /// Whether the values on the faces that gravity acts across are made monotone.
    is_monotone: bool,
    /// The results, for each field in turn.
    pub values: Vec<SideValues>,
    /// The place and number of the east faces among them, since the last [`Self::prepare`].
    last_east: Slot<Option<(u32, u32)>>,
    /// On an unstructured mesh, the gradient of each field in turn, then its least and greatest value
    /// around each cell.
    slopes: Vec<Field>,
    /// There too, each field's gradient before it is smoothed.
    raw_gradients: Vec<[Field; D]>,
}

impl<const D: usize> Interpolator<D> {
    const SLOPES: usize = D + 2;

    pub fn new<V: Real>(grid: &Grid<V, D>, scheme: Rc<dyn AdvectionLoop>, fields: usize) -> Self {
        let reconstructed = if grid.structured { 0 } else { fields };
        Self {
            mesh: grid.shared_mesh(),
            scheme,
            is_monotone: false,
            last_east: Slot::new(None),
            values: (0..fields).map(|_| SideValues::zeros(grid.sizes.slots as usize)).collect(),
            slopes: (0..reconstructed * Self::SLOPES).map(|_| grid.field()).collect(),
            raw_gradients: (0..reconstructed).map(|_| grid.vector_field()).collect(),
        }
    }

    /// With monotone values between the cells of a column, or on every face if there are no columns.
    pub fn monotone_upward(self, is_monotone: bool) -> Self {
        Self { is_monotone, ..self }
    }

    /// The first of [`Self::values`], as the components of a vector.
    #[inline(always)]
    pub fn vector(&self) -> &[SideValues; D] {
        self.values.first_chunk().expect("a vector is interpolated")
    }

    /// Gets ready to [`fill`](Self::fill) from `fields`, whose ghosts must be filled as far as they go. Collective.
    pub fn prepare(&self, fields: &[Field]) {
        self.last_east.set(None);
        if self.mesh.structured {
            return;
        }
        let (grid, bounded) = (Grid::<f64, D>::new(self.mesh.clone()), self.scheme.is_bounded());
        let sweep = Sweep::sharing(Halo::Near, [self.raw_gradients.as_flattened()]);
        each_cell!(grid, Streams::default(), sweep, |cell| {
            fields.iter().zip(&self.raw_gradients).for_each(|(field, raw)| cell.set(raw, cell.gradient(field)));
        });
        each_cell!(grid, Streams::default(), Sweep::sharing(Halo::Near, [&self.slopes]), |cell| {
            for ((field, raw), (gradient, least, greatest)) in fields.iter().zip(&self.raw_gradients).zip(self.slopes())
            {
                // Extrapolating with the gradient of a tetrahedron's four neighbours alone is unstable.
                // The mean with their own gradients is stable, and as exact for a linear field.
                let neighbours = cell.sides().filter(|side| side.is_inner());
                let (sum, count) =
                    neighbours.fold((cell.get(raw), 1.0), |(sum, count), side| (sum + side.across(raw), count + 1.0));
                cell.set(gradient, sum * f64::recip(count));
                if bounded {
                    let around = || cell.sides().map(|side| side.across(field));
                    cell.set(least, around().fold(cell.get(field), f64::min));
                    cell.set(greatest, around().fold(cell.get(field), f64::max));
                }
            }
        });
    }

    /// Sets [`Self::values`] for the sides of `run`. `flux` says which way is upwind.
    pub fn fill(&self, run: &Run, fields: &[Field], flux: &FaceField) {
        if !self.mesh.structured {
            return self.reconstruct(run, fields, flux);
        }
        let sides = &self.mesh.sides[run.sides[0] as usize..][..2 * D];
        let faces = |side: &part::Side, line, len: u32| Faces {
            line,
            face: side.face,
            slot: side.slot,
            len: len.next_multiple_of(WIDEST as u32),
        };
        let mut stretches = [Faces::default(); 5];
        for axis in 0..D {
            let (low, high) = (&sides[2 * axis], &sides[2 * axis + 1]);
            let line = [low.beyond[1], low.beyond[0], low.across, run.place, high.across, high.beyond[0]];
            if axis == D - 1 {
                // A cell's top is the next one's bottom.
                stretches[2 * axis] = faces(low, line, run.len + 1);
            } else {
                stretches[2 * axis] = faces(low, line, run.len);
                stretches[2 * axis + 1] =
                    faces(high, [line[1], line[2], line[3], line[4], line[5], high.beyond[1]], run.len);
            }
        }
        // The west faces are often the east faces of the run before.
        let [west, east] = [&stretches[0], &stretches[1]];
        let is_known = self.last_east.replace(Some((east.face, run.len))) == Some((west.face, run.len));
        for (field, values) in fields.iter().zip(&self.values) {
            if is_known {
                values.copy_within(east.slot as usize, west.slot as usize, west.len as usize);
            }
            self.scheme.fill(&stretches[usize::from(is_known)..2 * D - 1], field, flux, values);
            if self.is_monotone {
                make_monotone(stretches[2 * D - 2], field, flux, values);
            }
        }
    }

    fn slopes(&self) -> impl Iterator<Item = (&[Field; D], &Field, &Field)> {
        self.slopes.chunks(Self::SLOPES).map(|slopes| {
            let (gradient, range) = slopes.split_first_chunk::<D>().expect("a chunk begins with a gradient");
            (gradient, &range[0], &range[1])
        })
    }

    /// Where there are no mesh lines, builds each stencil from gradients.
    fn reconstruct(&self, run: &Run, fields: &[Field], flux: &FaceField) {
        for side in Cell::<f64, D>::new(&self.mesh, run, 0).sides() {
            let flux = side.outward(flux);
            for ((field, values), slopes) in fields.iter().zip(&self.values).zip(self.slopes()) {
                let value = match side.is_inner() {
                    true => self.reconstructed(side, field, flux, slopes),
                    // A boundary ghost has no gradient.
                    false if flux >= 0.0 => side.cell.get(field),
                    false => side.across(field),
                };
                side.set(values, value);
            }
        }
    }

    #[inline]
    fn reconstructed(
        &self,
        side: Side<f64, D>,
        field: &Field,
        flux: f64,
        (gradient, least, greatest): (&[Field; D], &Field, &Field),
    ) -> f64 {
        let (cell, delta) = (side.cell, side.delta());
        let (here, across, gradients) =
            (cell.get(field), side.across(field), [cell.get(gradient), side.across(gradient)]);
        let (mut behind, mut beyond) = (across - 2.0 * gradients[0].dot(delta), here + 2.0 * gradients[1].dot(delta));
        let mut shift = 0.0;
        if self.scheme.is_bounded() {
            behind = behind.max(cell.get(least)).min(cell.get(greatest));
            beyond = beyond.max(side.across(least)).min(side.across(greatest));
        } else {
            shift = gradients[usize::from(flux < 0.0)].dot(side.offset());
        }
        // The outermost values lie on the parabola through the next three.
        let line = [3.0 * (behind - here) + across, behind, here, across, beyond, 3.0 * (beyond - across) + here];
        let value = self.scheme.one(line, flux) + shift;
        if self.is_monotone { value.max(here.min(across)).min(here.max(across)) } else { value }
    }
}
