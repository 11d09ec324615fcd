//! The Helmholtz equation of both schemes, κ V x / τ² - ∮ m ∇x·dS = b.
//!
//! κ is a compressibility, m a mobility, and τ the time over which the pressure acts.

use gea_mesh::{CellTable, FaceTable, Field, Halo};
use gea_simd::Real;

use crate::fv::{Cell, Grid, Position, Side, each_cell, each_side};

/// The coefficients of the background, as functions of height. Preconditioners are made from them.
#[derive(Clone, Copy)]
pub struct Medium<'a> {
    /// κ.
    pub compressibility: &'a dyn Fn(f64) -> f64,
    /// m.
    pub mobility: &'a dyn Fn(f64) -> f64,
}

impl Medium<'_> {
    /// κ V, and m times each face's coupling.
    pub(super) fn tables<const D: usize>(self, grid: &Grid<D>) -> (CellTable, FaceTable) {
        let capacity = grid.cell.height.map(self.compressibility).times(&grid.cell.volume);
        (capacity, grid.face.height.map(self.mobility).times(&grid.face_table(|side| side.coupling())))
    }
}

#[derive(Clone, Copy)]
pub struct Equation<'a> {
    pub tau: f64,
    /// By what share the mean of κ exceeds the medium's, for what leaks through open boundaries.
    pub leak: f64,
    pub compressibility: &'a Field,
    /// With its ghosts. Without it, m is one.
    pub mobility: Option<&'a Field>,
}

impl Equation<'_> {
    /// What multiplies the medium's κ V in a preconditioner.
    pub(super) fn sigma(&self) -> f64 {
        (1.0 + self.leak) / (self.tau * self.tau)
    }
}

pub struct Operator<const D: usize> {
    pub grid: Grid<D>,
    /// On a skewed mesh, ∇x.
    gradient: [Field; D],
    /// For each owned cell, what its row and its column are multiplied by in PETSc's vectors; or nothing.
    pub scales: Vec<f64>,
}

impl<const D: usize> Operator<D> {
    pub fn new(grid: &Grid<D>) -> Self {
        Self { grid: grid.clone(), gradient: grid.vector_field_if(grid.skewed), scales: Vec::new() }
    }

    /// A work array for an x, whose ghosts beyond the boundary are zero.
    pub fn iterate(&self) -> Field {
        let mut x = self.grid.work();
        for mirror in self.grid.boundary.iter().map(|run| &run.mirror) {
            match mirror.len {
                1 => x[mirror.ghost as usize] = 0.0,
                len => x[mirror.ghost as usize..][..len as usize].fill(0.0),
            }
        }
        x
    }

    /// Makes ready to apply the operator to `x`, whose near halo must be up to date. Collective.
    pub fn prepare(&mut self, x: &Field) {
        if self.grid.skewed {
            each_cell!(self.grid, share(Halo::Near; self.gradient), |cell| {
                cell.set(&mut self.gradient, cell.pressure_gradient(x));
            });
        }
    }

    /// The left side for `x`, whose near halo must be up to date. Collective.
    pub fn multiply(&mut self, equation: Equation, x: &Field) -> Field {
        self.prepare(x);
        let mut product = self.grid.work();
        each_cell!(self.grid, |cell| cell.set(&mut product, self.apply(cell, equation, x)));
        product
    }

    /// The left side in a cell, for the `x` that was prepared last.
    #[inline(always)]
    pub fn apply<V: Real>(&self, cell: Cell<V, D>, equation: Equation, x: &Field) -> V {
        let sigma = (equation.tau * equation.tau).recip();
        let mut sum = cell.get(equation.compressibility) * cell.volume() * sigma * cell.get(x);
        match equation.mobility {
            Some(mobility) => each_side!(cell, |side| sum -= self.flux(side, x) * side.mean(mobility)),
            None => each_side!(cell, |side| sum -= self.flux(side, x)),
        }
        sum
    }

    /// ∇x·S, for the `x` that was prepared last.
    #[inline(always)]
    pub fn flux<V: Real>(&self, side: Side<V, D>, x: &Field) -> V {
        side.flux_along(side.jump(x), &self.gradient)
    }
}
