//! Face values of advected fields, by any scheme on any mesh.
//!
//! They are made one run at a time, just before a kernel reads them, and never leave the cache.

use std::rc::Rc;

use gea_mesh::part;
use gea_mesh::{FaceField, Field};
use gea_physics::advection::{AdvectionLoop, Faces, make_monotone};
use gea_simd::{Real, WIDEST};

use super::reconstruction::{Advected, Reconstruction};
use super::{Grid, Known, KnownFaces, RunView, SideValues, SmoothGradients};

pub struct Interpolator<const D: usize> {
    grid: Grid<D>,
    /// For each field.
    schemes: Vec<Rc<dyn AdvectionLoop>>,
    /// Whether the values on the faces that gravity acts across are made monotone.
    is_monotone: bool,
    /// The results, for each field in turn.
    pub values: Vec<SideValues>,
    known: KnownFaces,
    reconstruction: Reconstruction<D>,
}

impl<const D: usize> Interpolator<D> {
    /// For as many fields as there are `schemes`.
    pub fn new(grid: &Grid<D>, schemes: Vec<Rc<dyn AdvectionLoop>>) -> Self {
        Self {
            grid: grid.clone(),
            is_monotone: false,
            known: KnownFaces::default(),
            values: schemes.iter().map(|_| grid.side_values()).collect(),
            reconstruction: Reconstruction::new(grid, &Vec::from_iter(schemes.iter().map(|it| it.is_bounded()))),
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
        self.reconstruction.gradients.update(&self.grid, fields);
    }

    /// On an unstructured mesh, those of the fields for which it is prepared.
    #[inline(always)]
    pub fn gradients(&self) -> &SmoothGradients {
        &self.reconstruction.gradients
    }

    /// Sets [`Self::values`] for the sides of `run`. `flux` says which way is upwind.
    #[inline(always)]
    pub fn fill<V: Real>(&mut self, run: RunView<V, D>, fields: &[Field], flux: &FaceField) {
        if const { V::GATHERS } || (const { !V::STRUCTURED } && !self.grid.structured) {
            for (index, (field, values)) in fields.iter().zip(&mut self.values).enumerate() {
                let advected = Advected { index, field, scheme: &*self.schemes[index], is_monotone: self.is_monotone };
                self.reconstruction.fill(run, advected, flux, values);
            }
        } else if V::IS_TRACE {
            run.note_advection(fields, flux);
        } else {
            let known = self.known.pass(run);
            self.along_lines(run, known, fields, flux);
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
}
