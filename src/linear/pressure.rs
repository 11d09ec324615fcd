//! The Helmholtz equation of both schemes, κ V x / τ² - ∮ m ∇x·dS = b.
//!
//! κ = ∂ρ/∂p is the compressibility, τ the time over which the pressure acts, and m a mobility near 1.

use std::cell::Cell as Slot;
use std::slice::from_ref;

use super::ffi::{Ksp, Petsc, Rows, System};
use super::multigrid::Multigrid;
use crate::error::Result;
use crate::fv::{Cell, Cursor, Face, Grid, OnFace, Owned, Shared, each_cell};
use crate::mesh::{Field, Reach};
use crate::parallel::Phase;
use crate::simd::Real;

/// How far 1/τ² may drift, as a factor, before a stock preconditioner is built again.
const STALE: f64 = 1.25;

#[derive(Clone, Copy)]
pub struct Equation<'a> {
    pub tau: f64,
    /// Without them, κ is the background's and m is 1.
    pub coefficients: Option<Coefficients<'a>>,
    /// Which of a step's solves this is. Each keeps a stock preconditioner of its own.
    pub stage: usize,
}

#[derive(Clone, Copy)]
pub struct Coefficients<'a> {
    pub compressibility: &'a Field,
    /// With its ghosts.
    pub mobility: &'a Field,
}

pub struct PressureSolver<V, const D: usize> {
    operator: Operator<V, D>,
    /// Each with the 1/τ² of its assembled matrix. Our own preconditioner needs only one.
    solvers: Vec<(Ksp, f64)>,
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
    pub fn new(petsc: &Petsc, multigrid: Multigrid<V, D>, stages: usize, tolerance: f64) -> Result<Self> {
        let grid = &multigrid.finest().grid;
        let solver = || Ksp::new(petsc, grid.len(), !grid.skewed, tolerance).map(|ksp| (ksp, 0.0));
        let mut solvers = vec![solver()?];
        while solvers[0].0.needs_matrix() && solvers.len() < stages {
            solvers.push(solver()?);
        }
        let (unknown, right_side, gradient) = (Owned::zeros(grid.len()), Owned::zeros(grid.len()), grid.vector_field());
        Ok(Self { operator: Operator { multigrid, gradient }, solvers, unknown, right_side })
    }

    /// Improves `x` from a first guess to the solution, with its ghosts, and returns the iterations taken.
    /// Collective.
    pub fn solve(&mut self, equation: Equation, x: &Field) -> Result<u32> {
        let (operator, sigma) = (&self.operator, equation.tau.powi(-2));
        let grid = operator.grid();
        let _phase = grid.phase(Phase::Pressure, 4);
        let last = self.solvers.len() - 1;
        let (ksp, assembled) = &mut self.solvers[equation.stage.min(last)];
        if ksp.needs_matrix() && !(*assembled / STALE..*assembled * STALE).contains(&sigma) {
            ksp.set_matrix(&operator.assemble(sigma))?;
            *assembled = sigma;
        }
        each_cell!(grid, |cell| cell.set(&self.unknown, cell.get(x)));
        let iterations = ksp.solve(&Problem { operator, equation, sigma }, &self.right_side, &self.unknown)?;
        each_cell!(grid, Shared(Reach::Near, &[from_ref(x)]), |cell| cell.set(x, cell.get(&self.unknown)));
        operator.differentiate(x);
        // PETSc's own vector operations read or write 6 arrays a solve and 14 an iteration.
        grid.count_arrays(6 + 14 * iterations as usize);
        grid.world().meter().count(|traffic| traffic.solves += 1);
        Ok(iterations)
    }

    /// ∇x·S for the latest solution `x`, exactly as the equation has it.
    #[inline(always)]
    pub fn flux(&self, face: Face<V, D>, x: &Field) -> V {
        face.flux_along(face.jump(x), &self.operator.gradient)
    }
}

impl<V: Real, const D: usize> Operator<V, D> {
    fn grid(&self) -> &Grid<V, D> {
        &self.multigrid.finest().grid
    }

    fn differentiate(&self, x: &Field) {
        if self.grid().skewed {
            self.grid().count_arrays(1 + D);
            each_cell!(self.grid(), Shared(Reach::Near, &[&self.gradient]), |cell| {
                cell.set(&self.gradient, cell.pressure_gradient(x));
            });
        }
    }

    /// The whole operator, where it differs from that of the finest level.
    #[inline(always)]
    fn apply(&self, cell: Cell<V, D>, sigma: f64, coefficients: Option<Coefficients>, x: &Field) -> V {
        let (capacity, mobility) = match coefficients {
            Some(local) => (cell.get(local.compressibility) * cell.volume(), cell.get(local.mobility)),
            None => (cell.get(&self.multigrid.finest().capacity), V::splat(1.0)),
        };
        let here = cell.get(x);
        let mut sum = capacity * sigma * here;
        for side in cell.sides() {
            let mut flux = side.coupling() * (side.across(x) - here);
            if cell.mesh.skewed {
                let gradient = side.between(cell.get(&self.gradient), side.across(&self.gradient));
                flux += side.coupling().if_positive(gradient.dot(side.skew()), V::zero());
            }
            if let Some(local) = coefficients {
                flux = flux * side.between(mobility, side.across(local.mobility));
            }
            sum -= flux;
        }
        sum
    }

    /// The operator of the finest level as a sparse matrix. Collective.
    fn assemble(&self, sigma: f64) -> Rows {
        let (level, grid) = (self.multigrid.finest(), Grid::<f64, D>::new(self.grid().shared_mesh()));
        // Rows are numbered from 1 here, so that a boundary ghost, left at 0, has none.
        let (number, first) = (grid.field(), grid.world().offset(grid.len() as u64));
        (first + 1..).zip(grid.cells()).for_each(|(row, cell)| number[cell.place].set(row as f64));
        grid.share(Shared(Reach::Near, &[from_ref(&number)]));
        let (mut rows, mut entries) = (Rows::default(), Vec::new());
        each_cell!(grid, |cell| {
            let row = cell.get(&number) as i64 - 1;
            entries.clear();
            entries.push((row, cell.get(&level.capacity) * sigma));
            for side in cell.sides() {
                entries.extend([(row, side.coupling()), (side.across(&number) as i64 - 1, -side.coupling())]);
            }
            entries.retain(|entry| entry.0 >= 0);
            rows.push(&mut entries);
        });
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
    fn spread(&self, values: &[f64], field: &Field, shared: Option<Shared>) {
        self.operator.grid().runs(shared, &mut |runs| {
            for run in runs {
                let values = &values[run.ordinal as usize..][..run.len as usize];
                field[run.place as usize..].iter().zip(values).for_each(|(slot, &value)| slot.set(value));
            }
        });
    }
}

impl<V: Real, const D: usize> System for Problem<'_, V, D> {
    fn multiply(&self, x: &[f64], product: &[Slot<f64>]) {
        let Self { operator, equation: Equation { coefficients, .. }, sigma } = *self;
        let (grid, level) = (operator.grid(), operator.multigrid.finest());
        let field = level.spare();
        grid.count_arrays(4 + coefficients.map_or(0, |_| 2));
        self.spread(x, field, Some(Shared(Reach::Near, &[from_ref(field)])));
        operator.differentiate(field);
        if coefficients.is_none() && !grid.skewed {
            each_cell!(grid, |cell| cell.put(product, level.apply(cell, sigma, field)));
        } else {
            each_cell!(grid, |cell| cell.put(product, operator.apply(cell, sigma, coefficients, field)));
        }
    }

    fn precondition(&self, residual: &[f64], correction: &[Slot<f64>]) {
        let multigrid = &self.operator.multigrid;
        let level = multigrid.finest();
        level.grid.count_arrays(4);
        self.spread(residual, &level.right_side, None);
        multigrid.cycle(self.sigma);
        let solution = level.solution();
        each_cell!(level.grid, |cell| cell.put(correction, cell.get(solution)));
    }
}
