//! The fields that a sweep passes through, named so that they can be fetched ahead of it.
//!
//! A kernel draws on dozens of arrays at once, which is more than a processor's own prefetcher follows.
//! On a mesh that exceeds the cache, fetching the next run during this one nearly doubles the speed.
//! A field that is left out costs time, and changes no result.

use gea_mesh::part::Run;
use gea_mesh::{FaceField, Field, Mesh};
use gea_simd::prefetch;

/// More than any kernel of the schemes has; a run with many tracers may not get them all.
const MOST: usize = 40;

/// Where a sweep first meets each value of a field.
#[derive(Clone, Copy)]
enum Lead {
    Own,
    Near,
    Wide,
    Owned,
    /// On the high side along x, then along the next axes.
    Face,
}

#[derive(Clone, Copy)]
pub struct Streams {
    /// Each with its address, and its [`Lead`] as an index.
    fields: [(*const f64, usize); MOST],
    len: usize,
}

impl Default for Streams {
    fn default() -> Self {
        Self { fields: [(std::ptr::null(), 0); MOST], len: 0 }
    }
}

impl Streams {
    /// Fields that are read or written in the cell alone.
    pub fn own<'a>(self, fields: impl IntoIterator<Item = &'a Field>) -> Self {
        self.cells(fields, Lead::Own)
    }

    /// Fields that are read across the cell's sides too.
    pub fn near<'a>(self, fields: impl IntoIterator<Item = &'a Field>) -> Self {
        self.cells(fields, Lead::Near)
    }

    /// Fields that are advected.
    pub fn wide<'a>(self, fields: impl IntoIterator<Item = &'a Field>) -> Self {
        self.cells(fields, Lead::Wide)
    }

    /// A vector of the pressure solver.
    pub fn owned(self, values: &[std::cell::Cell<f64>]) -> Self {
        self.with(values.as_ptr().cast(), Lead::Owned as usize)
    }

    pub fn faces<const D: usize>(self, field: &FaceField) -> Self {
        (0..D).fold(self, |streams, axis| streams.with(field.as_ptr().cast(), Lead::Face as usize + axis))
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Sets `ahead` to where `run`, of a structured mesh, first meets each field.
    #[inline(always)]
    pub(super) fn aim<const D: usize>(&self, mesh: &Mesh, run: &Run, ahead: &mut Ahead) {
        let sides = &mesh.sides[run.sides[0] as usize..][..2 * D];
        // Runs are ordered along x, then along y.
        let front = &sides[2 * D - 3];
        let starts = [
            run.place,
            front.across,
            front.beyond[1],
            run.ordinal,
            sides[1].face,
            sides[3].face,
            sides[2 * D - 1].face,
        ];
        ahead.len = self.len;
        for (address, &(field, lead)) in ahead.addresses.iter_mut().zip(&self.fields[..self.len]) {
            *address = field.wrapping_add(starts[lead] as usize);
        }
    }

    fn cells<'a>(self, fields: impl IntoIterator<Item = &'a Field>, lead: Lead) -> Self {
        let used = fields.into_iter().filter(|field| field.is_used());
        used.fold(self, |streams, field| streams.with(field.as_ptr().cast(), lead as usize))
    }

    fn with(mut self, field: *const f64, lead: usize) -> Self {
        if self.len < MOST {
            self.fields[self.len] = (field, lead);
            self.len += 1;
        }
        self
    }
}

/// Addresses to fetch from. They are never read through.
pub(super) struct Ahead {
    addresses: [*const f64; MOST],
    len: usize,
}

impl Ahead {
    #[inline(always)]
    pub fn none() -> Self {
        Self { addresses: [std::ptr::null(); MOST], len: 0 }
    }

    #[inline(always)]
    pub fn fetch(&self, step: usize) {
        for address in &self.addresses[..self.len] {
            prefetch(address.wrapping_add(step));
        }
    }
}
