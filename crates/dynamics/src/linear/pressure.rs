//! The Helmholtz equation of both schemes, κ V x / τ² - ∮ m ∇x·dS = b.
//!
//! κ is a compressibility, m a mobility, and τ the time over which the pressure acts.

use std::cell::Cell as Slot;
use std::slice::from_ref;

use gea_input::Result;
use gea_mesh::{Field, Halo};
use gea_parallel::Phase;
use gea_simd::Real;

use super::ffi::{Ksp, Petsc, Rows, System};
use super::multigrid::Multigrid;
use crate::fv::{Cell, Cursor, Grid, Owned, Side, Streams, Sweep, each_cell, each_side};

/// How far 1/τ² may drift, as a factor, before a stock preconditioner is built again.
const STALE: f64 = 1.25;

#[derive(Clone, Copy)]
pub struct Equation<'a> {
    pub tau: f64,
    /// By what share the mean of κ exceeds the medium's, for what leaks through open boundaries.
    pub leak: f64,
    /// Without it, κ is the medium's.
    pub compressibility: Option<&'a Field>,
    /// With its ghosts. Without it, m is the medium's.
    pub mobility: Option<&'a Field>,
}

pub struct PressureSolver<V, const D: usize> {
    operator: Operator<V, D>,
    ksp: Ksp,
    /// The 1/τ² of the matrix from which a stock preconditioner was built.
    assembled: f64,
    unknown: Owned,
    /// b, for the scheme to fill.
    pub right_side: Owned,
}

struct Operator<V, const D: usize> {
    multigrid: Multigrid<V, D>,
    /// On a skewed mesh, ∇x.
    gradient: [Field; D],
}

impl<V: Real, const D: usize> PressureSolver<V, D> {
    /// Collective. A solve ends when its residual is under `tolerance` times b.
    pub fn new(petsc: &Petsc, multigrid: Multigrid<V, D>, tolerance: f64) -> Result<Self> {
        let grid = &multigrid.finest().grid;
        let ksp = Ksp::new(petsc, grid.len(), !grid.skewed, tolerance)?;
        let (unknown, right_side, gradient) =
            (Owned::zeros(grid.len()), Owned::zeros(grid.len()), grid.vector_field_if(grid.skewed));
        Ok(Self { operator: Operator { multigrid, gradient }, ksp, assembled: 0.0, unknown, right_side })
    }

    /// Improves `x` from a first guess to the solution, with other ranks' cells within `reach`, and returns the
    /// iterations taken. Collective.
    pub fn solve(&mut self, equation: Equation, x: &Field, reach: Halo) -> Result<u32> {
        let (operator, sigma) = (&self.operator, equation.tau.powi(-2));
        let grid = operator.grid();
        let _phase = grid.phase(Phase::Pressure);
        if self.ksp.needs_matrix() && !(self.assembled / STALE..self.assembled * STALE).contains(&sigma) {
            self.ksp.set_matrix(&operator.assemble(sigma * (1.0 + equation.leak)))?;
            self.assembled = sigma;
        }
        let streams = Streams::default().own([x]).owned(&self.unknown);
        each_cell!(grid, streams, |cell| cell.set(&self.unknown, cell.get(x)));
        let iterations = self.ksp.solve(&Problem { operator, equation, sigma }, &self.right_side, &self.unknown)?;
        each_cell!(grid, streams, Sweep::sharing(reach, [from_ref(x)]), |cell| cell.set(x, cell.get(&self.unknown)));
        operator.differentiate(x);
        // PETSc's own vector operations read or write 6 arrays a solve and 14 an iteration.
        grid.count_arrays(6 + 14 * iterations as usize);
        grid.world().meter().count(|traffic| traffic.solves += 1);
        Ok(iterations)
    }

    /// ∇x·S for the latest solution `x`, exactly as the equation has it.
    #[inline(always)]
    pub fn flux<W: Real>(&self, side: Side<W, D>, x: &Field) -> W {
        self.operator.flux(side, x)
    }
}

impl<V: Real, const D: usize> Operator<V, D> {
    fn grid(&self) -> &Grid<V, D> {
        &self.multigrid.finest().grid
    }

    fn differentiate(&self, x: &Field) {
        if self.grid().skewed {
            let streams = Streams::default().near([x]).own(&self.gradient);
            each_cell!(self.grid(), streams, Sweep::sharing(Halo::Near, [&self.gradient]), |cell| {
                cell.set(&self.gradient, cell.pressure_gradient(x));
            });
        }
    }

    #[inline(always)]
    fn apply(
        &self,
        cell: Cell<V, D>,
        sigma: f64,
        Equation { compressibility, mobility, .. }: Equation,
        x: &Field,
    ) -> V {
        let capacity = match compressibility {
            Some(compressibility) => cell.get(compressibility) * cell.volume(),
            None => cell.get(&self.multigrid.finest().capacity),
        };
        let mut sum = capacity * sigma * cell.get(x);
        match mobility {
            Some(mobility) => each_side!(cell, |side| sum -= self.flux(side, x) * side.mean(mobility)),
            None => each_side!(cell, |side| sum -= self.flux(side, x) * side.get(&self.multigrid.finest().mobility)),
        }
        sum
    }

    #[inline(always)]
    fn flux<W: Real>(&self, side: Side<W, D>, x: &Field) -> W {
        side.flux_along(side.jump(x), &self.gradient)
    }

    /// The operator of the finest level as a sparse matrix. Collective.
    fn assemble(&self, sigma: f64) -> Rows {
        let (level, grid) = (self.multigrid.finest(), self.grid());
        // Rows are numbered from 1 here, so that a boundary ghost, left at 0, has none.
        let (number, first) = (grid.field(), grid.world().offset(grid.len() as u64));
        (first + 1..).zip(grid.cells()).for_each(|(row, cell)| number[cell.place].set(row as f64));
        grid.share(Halo::Near, [from_ref(&number)]);
        let (mut rows, mut entries) = (Rows::default(), Vec::new());
        for cell in Cell::<f64, D>::all(grid) {
            let row = cell.get(&number) as i64 - 1;
            entries.clear();
            entries.push((row, cell.get(&level.capacity) * sigma));
            for side in cell.sides() {
                let conductance = side.get(&level.conductance);
                entries.extend([(row, conductance), (side.across(&number) as i64 - 1, -conductance)]);
            }
            entries.retain(|entry| entry.0 >= 0);
            rows.push(&mut entries);
        }
        rows
    }
}

/// One solve, as PETSc sees it.
struct Problem<'a, V, const D: usize> {
    operator: &'a Operator<V, D>,
    equation: Equation<'a>,
    sigma: f64,
}

impl<V: Real, const D: usize> Problem<'_, V, D> {
    /// Copies one of PETSc's vectors into a field, which has room for ghosts.
    fn spread(&self, values: &[f64], field: &Field, sweep: Sweep) {
        let grid = self.operator.grid();
        grid.count_arrays(2);
        grid.each_stretch(sweep, &mut |runs| {
            for run in runs.iter().map(|&run| &grid.runs[run as usize]) {
                let values = &values[run.ordinal as usize..][..run.len as usize];
                let slots = &field[run.places()];
                (0..slots.len().min(values.len())).for_each(|i| slots[i].set(values[i]));
            }
        });
    }
}

impl<V: Real, const D: usize> System for Problem<'_, V, D> {
    fn multiply(&self, x: &[f64], product: &[Slot<f64>]) {
        let Self { operator, equation, sigma } = *self;
        let (grid, field) = (operator.grid(), operator.multigrid.finest().spare());
        self.spread(x, field, Sweep::sharing(Halo::Near, [from_ref(field)]));
        operator.differentiate(field);
        let streams = Streams::default()
            .near([field])
            .near(&operator.gradient)
            .near(equation.mobility)
            .own(equation.compressibility)
            .owned(product);
        each_cell!(grid, streams, |cell| cell.put(product, operator.apply(cell, sigma, equation, field)));
    }

    fn precondition(&self, residual: &[f64], correction: &[Slot<f64>]) {
        let multigrid = &self.operator.multigrid;
        let level = multigrid.finest();
        self.spread(residual, &level.right_side, Sweep::default());
        multigrid.cycle(self.sigma * (1.0 + self.equation.leak));
        let solution = level.solution();
        let streams = Streams::default().own([solution]).owned(correction);
        each_cell!(level.grid, streams, |cell| cell.put(correction, cell.get(solution)));
    }
}
