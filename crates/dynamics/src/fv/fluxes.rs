//! Fluxes that cost too much to compute from both sides of a face.
//!
//! They are made one run at a time, just before a kernel sums them, and never leave the cache. A cell's bottom is the
//! top of the one below, and its west side is usually the east side of the run before.

use std::cell::Cell as Slot;

use gea_mesh::part::Run;
use gea_simd::Real;

use super::interpolation::SideValues;
use super::{Cell, Grid, Side};

pub struct RunFluxes<const N: usize> {
    /// For [`Side::set_outward`] and [`Side::outward`].
    pub values: [SideValues; N],
    /// The place and number of the east faces among them, since the last [`Self::forget`].
    last_east: Slot<Option<(u32, u32)>>,
}

impl<const N: usize> RunFluxes<N> {
    pub fn new<V: Real, const D: usize>(grid: &Grid<V, D>) -> Self {
        Self {
            values: std::array::from_fn(|_| SideValues::zeros(grid.sizes.slots as usize)),
            last_east: Slot::new(None),
        }
    }

    /// Call this before each sweep.
    pub fn forget(&self) {
        self.last_east.set(None);
    }

    /// Gives `kernel`, which must be `#[inline(always)]`, each face of `run` that it has not just seen. It sets the
    /// first `count` of [`Self::values`].
    #[inline(always)]
    pub fn fill<V: Real, const D: usize>(
        &self,
        grid: &Grid<V, D>,
        run: &Run,
        count: usize,
        kernel: impl Fn(Side<V, D>),
    ) {
        let (sides, mut is_known) = (&grid.sides[run.sides[0] as usize..run.sides[1] as usize], false);
        if grid.structured {
            is_known = self.last_east.replace(Some((sides[1].face, run.len))) == Some((sides[0].face, run.len));
            for values in self.values[..count].iter().filter(|_| is_known) {
                values.copy_within(sides[1].slot as usize, sides[0].slot as usize, run.len as usize);
            }
        }
        V::run(
            #[inline(always)]
            || {
                Cell::<V, D>::new(grid, run, 0).visit_sides(
                    #[inline(always)]
                    |first| {
                        let cells = match first.index {
                            0 if is_known => 0,
                            index if index == 2 * D - 2 && first.cell.is_structured() => 1,
                            _ => run.len as usize,
                        };
                        first.along_run(cells, &kernel);
                    },
                );
            },
        );
    }
}
