//! One level of multigrid: the operator σ κ V x + Σ m c (x - x_across), and what can be done with it.
//!
//! κ and m are those of the [`Medium`], c is a face's coupling, and σ is a number that changes from solve
//! to solve, at no cost.

use std::cell::Cell as Slot;
use std::slice::from_ref;

use gea_mesh::part::Family;
use gea_mesh::{CellTable, FaceTable, Field, Halo};
use gea_simd::{Real, vectorised};

use crate::fv::{Cell, Cursor, Grid, Streams, Sweep, each_cell, each_side};

/// The coefficients of the background, as functions of height.
#[derive(Clone, Copy)]
pub struct Medium<'a> {
    /// κ.
    pub compressibility: &'a dyn Fn(f64) -> f64,
    /// m.
    pub mobility: &'a dyn Fn(f64) -> f64,
}

pub struct Level<V, const D: usize> {
    pub grid: Grid<V, D>,
    /// κ V.
    pub capacity: CellTable,
    /// m, and m c.
    pub mobility: FaceTable,
    pub conductance: FaceTable,
    /// Σ m c.
    coupling: CellTable,
    /// 1 / (σ κ V + Σ m c), and the σ for which it holds.
    inverse_diagonal: CellTable,
    sigma: Slot<f64>,
    /// The greatest Σ m c / κ V of any rank.
    stiffness: f64,
    pub right_side: Field,
    /// The latest iterate is `iterates[latest]`; the other is free.
    iterates: [Field; 2],
    latest: Slot<usize>,
}

impl<V: Real, const D: usize> Level<V, D> {
    /// Collective.
    pub fn new(grid: Grid<V, D>, medium: Medium) -> Self {
        let capacity = grid.cell.height.map(medium.compressibility).times(&grid.cell.volume);
        let mobility = grid.face.height.map(medium.mobility);
        let conductance = mobility.map(|mobility| mobility).times(&grid.face.coupling);
        let (coupling, mut stiffness) = (capacity.map(|_| 0.0), V::zero());
        each_cell!(grid, |cell| {
            let mut sum = V::zero();
            each_side!(cell, |side| {
                // One cell between periodic sides is its own neighbour.
                if !side.is_loop() {
                    sum += side.get(&conductance);
                }
            });
            cell.set(&coupling, sum);
            stiffness = stiffness.max(cell.masked(sum / cell.get(&capacity)));
        });
        let [stiffness] = grid.world().max([stiffness.reduce(f64::max)]);
        let (right_side, iterates) = (grid.field(), [grid.field(), grid.field()]);
        Self {
            grid,
            capacity,
            mobility,
            conductance,
            inverse_diagonal: coupling.map(|_| 0.0),
            sigma: Slot::new(0.0),
            coupling,
            stiffness,
            right_side,
            iterates,
            latest: Slot::new(0),
        }
    }

    /// q, such that the eigenvalues of the operator over its diagonal lie between 1 - q and 1 + q.
    pub fn spread(&self, sigma: f64) -> f64 {
        self.stiffness / (sigma + self.stiffness)
    }

    pub fn solution(&self) -> &Field {
        &self.iterates[self.latest.get()]
    }

    /// A field that may be overwritten between cycles.
    pub fn spare(&self) -> &Field {
        &self.iterates[1 - self.latest.get()]
    }

    /// The operator applied to `x`.
    #[inline(always)]
    pub fn apply(&self, cell: Cell<V, D>, sigma: f64, x: &Field) -> V {
        let mut sum = cell.get(&self.capacity) * sigma * cell.get(x);
        each_side!(cell, |side| sum -= side.get(&self.conductance) * side.jump(x));
        sum
    }

    /// The first Jacobi sweep from zero, which needs no neighbours.
    pub fn start(&self, sigma: f64, weight: f64) {
        if self.sigma.replace(sigma) != sigma {
            let terms = self.capacity.iter().zip(self.coupling.iter());
            self.inverse_diagonal.iter().zip(terms).for_each(|(inverse, (capacity, coupling))| {
                inverse.set((sigma * capacity.get() + coupling.get()).recip())
            });
        }
        let x = self.solution();
        let streams = Streams::default().own([x, &self.right_side]);
        each_cell!(self.grid, streams, Sweep::sharing(Halo::Near, [from_ref(x)]), |cell| {
            cell.set(x, cell.get(&self.right_side) * weight * cell.get(&self.inverse_diagonal));
        });
    }

    /// A weighted Jacobi sweep. The last of a cycle leaves the ghosts behind.
    pub fn relax(&self, sigma: f64, weight: f64, is_last: bool) {
        let (x, next) = (self.solution(), self.spare());
        let streams = Streams::default().near([x]).own([next, &self.right_side]);
        let sweep = if is_last { Sweep::default() } else { Sweep::sharing(Halo::Near, [from_ref(next)]) };
        each_cell!(self.grid, streams, sweep, |cell| {
            let residual = cell.get(&self.right_side) - self.apply(cell, sigma, x);
            cell.set(next, cell.get(x) + residual * weight * cell.get(&self.inverse_diagonal));
        });
        self.latest.update(|latest| 1 - latest);
    }

    /// Sums the residual into the right side of `coarse`.
    pub fn restrict(&self, sigma: f64, coarse: &Self) {
        let (x, residual) = (self.solution(), self.spare());
        self.grid.count_arrays(1);
        let streams = Streams::default().near([x]).own([residual, &self.right_side]);
        each_cell!(self.grid, streams, |cell| cell
            .set(residual, cell.get(&self.right_side) - self.apply(cell, sigma, x)));
        coarse.right_side.iter().for_each(|sum| sum.set(0.0));
        each_family(&coarse.grid.families, residual, &coarse.right_side, |children, parent| {
            parent.set(children.iter().fold(parent.get(), |sum, child| sum + child.get()));
        });
        coarse.grid.parents.accumulate(&coarse.right_side);
    }

    /// Adds the solution of each cell of `coarse` to its children.
    pub fn prolong(&self, coarse: &Self) {
        self.grid.count_arrays(2);
        coarse.grid.parents.share(std::iter::once(&coarse.solution()[..]), &mut || ());
        each_family(&coarse.grid.families, self.solution(), coarse.solution(), |children, parent| {
            let correction = parent.get();
            children.iter().for_each(|child| child.set(child.get() + correction));
        });
        self.grid.share(Halo::Near, [from_ref(self.solution())]);
    }
}

/// Calls `visit` with the children and the parent of every family.
#[inline(always)]
fn each_family(families: &[Family], fine: &Field, coarse: &Field, visit: impl Fn(&[Slot<f64>], &Slot<f64>)) {
    vectorised(
        #[inline(always)]
        || {
            for family in families {
                let parents = &coarse[family.coarse as usize..][..family.len as usize];
                let children = &fine[family.fine as usize..][..(family.len * family.children) as usize];
                // The usual sizes are spelt out, so that each gets a vectorised loop.
                match family.children as usize {
                    1 => children
                        .as_chunks::<1>()
                        .0
                        .iter()
                        .zip(parents)
                        .for_each(|(children, parent)| visit(children, parent)),
                    2 => children
                        .as_chunks::<2>()
                        .0
                        .iter()
                        .zip(parents)
                        .for_each(|(children, parent)| visit(children, parent)),
                    n => children.chunks(n).zip(parents).for_each(|(children, parent)| visit(children, parent)),
                }
            }
        },
    );
}
