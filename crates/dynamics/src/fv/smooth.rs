//! Gradients on an unstructured mesh, from the cells within two faces.
//!
//! They are exact for a linear field, beside a boundary too. Extrapolating with the gradient of a tetrahedron's four
//! neighbours alone would be unstable.

use gea_mesh::{Field, Halo};
use gea_simd::{Real, Vector};

use super::{Cell, Grid, Position, Side, each_cell, each_run, each_side};

/// Those of several fields. Beyond a boundary they are zero.
pub struct SmoothGradients {
    /// For each field, Σ S times its difference over a cell's inner sides.
    sums: Vec<Field>,
    gradients: Vec<Field>,
    /// For each field, its least and greatest value within one face, and within two. Unused unless it is bounded.
    near_ranges: Vec<Field>,
    ranges: Vec<Field>,
}

impl SmoothGradients {
    /// For as many fields as `are_bounded` has entries; on a structured mesh, for none.
    pub fn new<const D: usize>(grid: &Grid<D>, are_bounded: &[bool]) -> Self {
        let fields = if grid.structured { &[] } else { are_bounded };
        let vectors = || fields.iter().flat_map(|_| grid.vector_field()).collect();
        let ranges = || fields.iter().flat_map(|&is_bounded| [(); 2].map(|()| grid.field_if(is_bounded))).collect();
        Self { sums: vectors(), gradients: vectors(), near_ranges: ranges(), ranges: ranges() }
    }

    /// From `fields` whose halo is up to date. Collective.
    pub fn update<const D: usize>(&mut self, grid: &Grid<D>, fields: &[Field]) {
        if grid.structured {
            return;
        }
        let Self { sums, gradients, near_ranges, ranges } = self;
        each_run!(*grid, share(Halo::Near; *sums, *near_ranges), |run| {
            if const { V::STRUCTURED } {
                return;
            }
            for (index, field) in fields.iter().enumerate() {
                let (sum, range) = (&mut sums.as_chunks_mut::<D>().0[index], &mut near_ranges.as_chunks_mut().0[index]);
                each_cell!(in run, |cell| {
                    let mut total = Vector::zero();
                    each_side!(cell, |side| total += side.along_area(side.if_inner(side.jump(field))));
                    cell.set(sum, total);
                    widen(cell, [field, field], range);
                });
            }
        });
        each_run!(*grid, share(Halo::Near; *gradients, *ranges), |run| {
            if const { V::STRUCTURED } {
                return;
            }
            for (index, sum) in sums.as_chunks::<D>().0.iter().enumerate() {
                let (gradient, range) = (&mut gradients.as_chunks_mut::<D>().0[index], &mut ranges.as_chunks_mut().0[index]);
                each_cell!(in run, |cell| {
                    let mut total = cell.get(sum);
                    each_side!(cell, |side| total += side.across(sum) * side.get(&cell.mesh.face.inner));
                    cell.set(gradient, cell.tabulated_fit(total));
                    widen(cell, [&near_ranges[2 * index], &near_ranges[2 * index + 1]], range);
                });
            }
        });
    }

    #[inline(always)]
    pub fn of<const D: usize>(&self, index: usize) -> &[Field; D] {
        &self.gradients.as_chunks().0[index]
    }

    /// The least and the greatest value within two faces, if the field is bounded.
    #[inline(always)]
    pub fn range(&self, index: usize) -> Option<&[Field; 2]> {
        Some(&self.ranges.as_chunks().0[index]).filter(|range: &&[Field; 2]| range[0].is_used())
    }

    /// What the gradients do not explain of the difference in a `field` across an inner face. If the field is smooth,
    /// that is of second order or less.
    #[inline(always)]
    pub fn roughness<V: Real, const D: usize>(&self, side: Side<V, D>, index: usize, field: &Field) -> V {
        let gradients = side.cell.get(self.of::<D>(index)) + side.across(self.of::<D>(index));
        side.if_inner(side.jump(field) - side.delta().dot(gradients) * 0.5)
    }
}

/// Sets a `wider` range, if it is used, to take in that of the cell and of its neighbours.
#[inline(always)]
fn widen<V: Real, const D: usize>(cell: Cell<V, D>, [least, greatest]: [&Field; 2], wider: &mut [Field; 2]) {
    if wider[0].is_used() {
        let (mut low, mut high) = (cell.get(least), cell.get(greatest));
        each_side!(cell, |side| {
            let inner = side.get(&cell.mesh.face.inner);
            low = inner.if_positive(low.min(side.across(least)), low);
            high = inner.if_positive(high.max(side.across(greatest)), high);
        });
        cell.set(wider, Vector([low, high]));
    }
}
