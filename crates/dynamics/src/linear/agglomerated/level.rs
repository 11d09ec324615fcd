//! One level of multigrid: the operator σ κ V x + Σ m c (x - x_across), and what can be done with it.
//!
//! κ and m are those of the [`Medium`], c is a face's coupling, and σ is a number that changes from solve
//! to solve, at no cost.

use gea_mesh::part::Family;
use gea_mesh::{CellTable, FaceTable, Field, Halo};
use gea_simd::{Greatest, Pool, Real, Scalar, vectorised};

use crate::fv::{Cell, Grid, Position, each_cell, each_side, share};
use crate::linear::Medium;

pub struct Level<const D: usize> {
    pub grid: Grid<D>,
    /// κ V.
    capacity: CellTable,
    /// m c.
    conductance: FaceTable,
    /// Σ m c.
    coupling: CellTable,
    /// 1 / (σ κ V + Σ m c), and the σ for which it holds.
    inverse_diagonal: CellTable,
    sigma: f64,
    /// The greatest Σ m c / κ V of any rank.
    stiffness: f64,
    /// Its boundary ghosts are never written, and so stay zero.
    iterates: Pool<gea_mesh::site::Cells>,
}

impl<const D: usize> Level<D> {
    /// Collective.
    pub fn new(grid: Grid<D>, medium: Medium) -> Self {
        let (capacity, conductance) = medium.tables(&grid);
        let (mut coupling, mut stiffness) = (capacity.map(|_| 0.0), Greatest::default());
        each_cell!(grid, |cell| {
            let mut sum = V::zero();
            each_side!(cell, |side| {
                // One cell between periodic sides is its own neighbour.
                if !side.is_loop() {
                    sum += side.get(&conductance);
                }
            });
            cell.set(&mut coupling, sum);
            stiffness.add(sum / cell.get(&capacity), cell.lanes());
        });
        let [stiffness] = grid.world().max([stiffness.get().max(0.0)]);
        Self {
            iterates: Pool::zeroed(grid.sizes.cells as usize),
            grid,
            capacity,
            conductance,
            inverse_diagonal: coupling.map(|_| 0.0),
            sigma: 0.0,
            coupling,
            stiffness,
        }
    }

    /// q, such that the eigenvalues of the operator over its diagonal lie between 1 - q and 1 + q.
    pub fn spread(&self, sigma: f64) -> f64 {
        self.stiffness / (sigma + self.stiffness)
    }

    pub fn set_sigma(&mut self, sigma: f64) {
        if std::mem::replace(&mut self.sigma, sigma) != sigma {
            for row in 0..self.inverse_diagonal.len() {
                self.inverse_diagonal.put(row, (sigma * self.capacity.at(row) + self.coupling.at(row)).recip());
            }
        }
    }

    /// A field whose boundary ghosts are zero.
    pub fn iterate(&self) -> Field {
        self.iterates.take()
    }

    /// The operator applied to `x`.
    #[inline(always)]
    fn apply<V: Real>(&self, cell: Cell<V, D>, x: &Field) -> V {
        let mut sum = cell.get(&self.capacity) * self.sigma * cell.get(x);
        each_side!(cell, |side| sum -= side.get(&self.conductance) * side.jump(x));
        sum
    }

    /// The first Jacobi sweep from zero, which needs no neighbours.
    pub fn start(&self, b: &Field, weight: f64) -> Field {
        let mut x = self.iterate();
        each_cell!(self.grid, share(Halo::Near; x), |cell| {
            cell.set(&mut x, cell.get(b) * weight * cell.get(&self.inverse_diagonal));
        });
        x
    }

    /// A weighted Jacobi sweep. The last of a cycle leaves the halo behind.
    pub fn relax(&self, b: &Field, x: &Field, weight: f64, is_last: bool) -> Field {
        let mut next = self.iterate();
        each_cell!(self.grid, share((!is_last).then_some(Halo::Near); next), |cell| {
            let residual = cell.get(b) - self.apply(cell, x);
            cell.set(&mut next, cell.get(x) + residual * weight * cell.get(&self.inverse_diagonal));
        });
        next
    }

    /// The right side on the `coarse` grid: the sum of the residual over each cell's children.
    pub fn restrict(&self, b: &Field, x: &Field, coarse: &Grid<D>) -> Field {
        let (mut residual, mut sums) = (self.grid.work(), coarse.work());
        self.grid.count_arrays(1);
        each_cell!(self.grid, |cell| cell.set(&mut residual, cell.get(b) - self.apply(cell, x)));
        sums.fill(0.0);
        each_family(&coarse.families, &mut residual, &mut sums, |children, parent| {
            *parent = children.iter().fold(*parent, |sum, child| sum + child);
        });
        coarse.parents.accumulate(&mut sums);
        sums
    }

    /// Adds the `correction` in each cell of the `coarse` grid to `x` in its children.
    pub fn prolong(&self, coarse: &Grid<D>, correction: &mut Field, x: &mut Field) {
        self.grid.count_arrays(2);
        coarse.parents.share(&mut |message| message.into_iter().for_each(|message| message.carry(correction)));
        each_family(&coarse.families, x, correction, |children, &mut parent| {
            children.iter_mut().for_each(|child| *child += parent);
        });
        share!(self.grid, Halo::Near; *x);
    }
}

/// Calls `visit` with the children and the parent of every family.
#[inline(always)]
fn each_family(families: &[Family], fine: &mut Field, coarse: &mut Field, visit: impl Fn(&mut [Scalar], &mut Scalar)) {
    vectorised(
        [fine, coarse],
        #[inline(always)]
        |[fine, coarse]| {
            for family in families {
                let parents = &mut coarse[family.coarse as usize..][..family.len as usize];
                let children = &mut fine[family.fine as usize..][..(family.len * family.children) as usize];
                // The usual sizes are spelt out, so that each gets a vectorised loop.
                match family.children as usize {
                    1 => children.as_chunks_mut::<1>().0.iter_mut().zip(parents).for_each(|(all, one)| visit(all, one)),
                    2 => children.as_chunks_mut::<2>().0.iter_mut().zip(parents).for_each(|(all, one)| visit(all, one)),
                    n => children.chunks_mut(n).zip(parents).for_each(|(all, one)| visit(all, one)),
                }
            }
        },
    );
}
