//! Face values of advected fields, by any scheme on any mesh.
//!
//! They are made one run at a time, just before a kernel reads them, and never leave the cache.

use std::rc::Rc;

use gea_mesh::part::{self, Run};
use gea_mesh::{FaceField, Field, Halo};
use gea_physics::advection::{AdvectionLoop, Faces, make_monotone};
use gea_simd::{Real, WIDEST};

use super::{Cell, Grid, Known, KnownFaces, Position, RunView, Side, SideValues, share};

pub struct Interpolator<const D: usize> {
    grid: Grid<D>,
    /// For each field.
    schemes: Vec<Rc<dyn AdvectionLoop>>,
    /// Whether the values on the faces that gravity acts across are made monotone.
    is_monotone: bool,
    /// The results, for each field in turn.
    pub values: Vec<SideValues>,
    known: KnownFaces,
    /// On an unstructured mesh, the gradient of each field in turn, then its least and greatest value
    /// around each cell.
    slopes: Vec<Field>,
    /// There too, each field's gradient before it is smoothed.
    raw_gradients: Vec<Field>,
}

impl<const D: usize> Interpolator<D> {
    const SLOPES: usize = D + 2;

    /// For as many fields as there are `schemes`.
    pub fn new(grid: &Grid<D>, schemes: Vec<Rc<dyn AdvectionLoop>>) -> Self {
        let fields = |each: usize| (0..if grid.structured { 0 } else { each * schemes.len() }).map(|_| grid.field());
        Self {
            grid: grid.clone(),
            is_monotone: false,
            known: KnownFaces::default(),
            values: schemes.iter().map(|_| grid.side_values()).collect(),
            slopes: fields(Self::SLOPES).collect(),
            raw_gradients: fields(D).collect(),
            schemes,
        }
    }

    /// With monotone values between the cells of a column, or on every face if there are no columns.
    pub fn monotone_upward(self, is_monotone: bool) -> Self {
        Self { is_monotone, ..self }
    }

    /// The values, if there is one field.
    #[inline(always)]
    pub fn scalar(&self) -> &SideValues {
        &self.values[0]
    }

    /// The values, if the fields are the components of a vector.
    #[inline(always)]
    pub fn vector(&self) -> &[SideValues; D] {
        self.values.first_chunk().expect("a vector is interpolated")
    }

    /// Gets ready to [`fill`](Self::fill) from `fields`, whose ghosts must be filled as far as they go. Collective.
    pub fn prepare(&mut self, fields: &[Field]) {
        self.known = KnownFaces::default();
        let (grid, raw_gradients) = (&self.grid, &mut self.raw_gradients);
        if grid.structured {
            return;
        }
        for (field, raw) in fields.iter().zip(raw_gradients.as_chunks_mut::<D>().0) {
            grid.all().for_each(|cell| cell.set(raw, cell.gradient(field)));
        }
        share!(grid, Halo::Near; *raw_gradients);
        let inputs = fields.iter().zip(&self.schemes).zip(raw_gradients.as_chunks::<D>().0);
        for (((field, scheme), raw), slopes) in inputs.zip(self.slopes.chunks_mut(Self::SLOPES)) {
            let Some((gradient, [least, greatest])) = slopes.split_first_chunk_mut::<D>() else { unreachable!() };
            let is_bounded = scheme.is_bounded();
            grid.all().for_each(|cell| {
                // Extrapolating with the gradient of a tetrahedron's four neighbours alone is unstable.
                // The mean with their own gradients is stable, and as exact for a linear field.
                let neighbours = cell.sides().filter(|side| side.is_inner());
                let (sum, count) =
                    neighbours.fold((cell.get(raw), 1.0), |(sum, count), side| (sum + side.across(raw), count + 1.0));
                cell.set(gradient, sum * f64::recip(count));
                if is_bounded {
                    let around = || cell.sides().map(|side| side.across(field));
                    cell.set(least, around().fold(cell.get(field), f64::min));
                    cell.set(greatest, around().fold(cell.get(field), f64::max));
                }
            });
        }
        share!(grid, Halo::Near; self.slopes);
    }

    /// Sets [`Self::values`] for the sides of `run`. `flux` says which way is upwind.
    #[inline(always)]
    pub fn fill<V: Real>(&mut self, run: RunView<V, D>, fields: &[Field], flux: &FaceField) {
        if V::IS_TRACE {
            run.note_advection(fields, flux);
        } else if self.grid.structured {
            let known = self.known.pass(run);
            self.along_lines(run, known, fields, flux);
        } else {
            self.reconstruct(run.run, fields, flux);
        }
    }

    #[inline(never)]
    fn along_lines<V: Real>(&mut self, view: RunView<V, D>, known: Known, fields: &[Field], flux: &FaceField) {
        let run = view.run;
        let sides = &self.grid.sides[run.sides[0] as usize..][..2 * D];
        let faces = |side: &part::Side, line, len: u32| Faces {
            line,
            face: side.face,
            slot: side.slot,
            len: len.next_multiple_of(WIDEST as u32),
        };
        let (mut stretches, mut count) = ([Faces::default(); 5], 0);
        let mut push = |faces| {
            stretches[count] = faces;
            count += 1;
        };
        for axis in 0..D {
            let (low, high) = (&sides[2 * axis], &sides[2 * axis + 1]);
            let line = [low.beyond[1], low.beyond[0], low.across, run.place, high.across, high.beyond[0]];
            if axis == D - 1 {
                // A cell's top is the next one's bottom.
                push(faces(low, line, run.len + 1));
                continue;
            }
            if !(if axis == 0 { known.west } else { known.south }) {
                push(faces(low, line, run.len));
            }
            push(faces(high, [line[1], line[2], line[3], line[4], line[5], high.beyond[1]], run.len));
        }
        for ((field, scheme), values) in fields.iter().zip(&self.schemes).zip(&mut self.values) {
            view.fetch_ahead();
            scheme.fill(&stretches[..count], field, flux, values);
            if self.is_monotone {
                make_monotone(stretches[count - 1], field, flux, values);
            }
        }
    }

    /// Where there are no mesh lines, builds each stencil from gradients.
    fn reconstruct(&mut self, run: &Run, fields: &[Field], flux: &FaceField) {
        let inputs = fields.iter().zip(&self.schemes).zip(self.slopes.chunks(Self::SLOPES));
        for (((field, scheme), slopes), values) in inputs.zip(&mut self.values) {
            let Some((gradient, [least, greatest])) = slopes.split_first_chunk::<D>() else { unreachable!() };
            for side in Cell::<f64, D>::new(&self.grid, run, 0).sides() {
                let flux = side.outward(flux);
                let (here, across) = (side.cell.get(field), side.across(field));
                let value = match side.is_inner() {
                    true => match Self::reconstructed(&**scheme, side, field, flux, (gradient, least, greatest)) {
                        value if self.is_monotone => value.max(here.min(across)).min(here.max(across)),
                        value => value,
                    },
                    // A boundary ghost has no gradient.
                    false if flux >= 0.0 => here,
                    false => across,
                };
                side.set(values, value);
            }
        }
    }

    #[inline]
    fn reconstructed(
        scheme: &dyn AdvectionLoop,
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
        if scheme.is_bounded() {
            behind = behind.max(cell.get(least)).min(cell.get(greatest));
            beyond = beyond.max(side.across(least)).min(side.across(greatest));
        } else {
            shift = gradients[usize::from(flux < 0.0)].dot(side.offset());
        }
        // The outermost values lie on the parabola through the next three.
        let line = [3.0 * (behind - here) + across, behind, here, across, beyond, 3.0 * (beyond - across) + here];
        scheme.one(line, flux) + shift
    }
}
