//! The Helmholtz equation of both schemes, κ V x / τ² - ∮ m ∇x·dS = b.
//!
//! κ is a compressibility, m a mobility, and τ the time over which the pressure acts.

use gea_input::Result;
use gea_mesh::{Field, Halo};
use gea_parallel::Phase;
use gea_simd::{Real, Scalar, Vector, widen};

use super::ffi::{Ksp, Petsc, Rows, System};
use super::level::{Level, Medium};
use super::multigrid::Multigrid;
use crate::fv::{Cell, Grid, Position, Side, each_cell, each_run, each_side, share};

/// How far 1/τ² may drift, as a factor, before a stock preconditioner is built again.
const STALE: f64 = 1.25;
/// The least residual that is asked for, in units of the rounding of the fields with which the operator is applied.
const LEAST_TOLERANCE: f64 = 16.0;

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

pub struct PressureSolver<const D: usize> {
    operator: Operator<D>,
    ksp: Ksp,
    /// The 1/τ² of the matrix from which a stock preconditioner was built.
    assembled: f64,
    /// x and b, for each owned cell.
    unknown: Vec<f64>,
    pub right_side: Vec<f64>,
}

struct Operator<const D: usize> {
    grid: Grid<D>,
    multigrid: Multigrid<D>,
    /// On a skewed mesh, ∇x.
    gradient: [Field; D],
}

impl<const D: usize> PressureSolver<D> {
    /// `grids` go from fine to coarse. A solve ends when its residual is under `tolerance` times b. Collective.
    pub fn new(petsc: &Petsc, grids: &[Grid<D>], medium: Medium, tolerance: f64) -> Result<Self> {
        let (grid, multigrid) = (&grids[0], Multigrid::new(grids, medium));
        let tolerance = tolerance.max(LEAST_TOLERANCE * widen(Scalar::EPSILON));
        Ok(Self {
            ksp: Ksp::new(petsc, grid.len(), !grid.skewed, tolerance)?,
            operator: Operator { grid: grid.clone(), multigrid, gradient: grid.vector_field_if(grid.skewed) },
            assembled: 0.0,
            unknown: vec![0.0; grid.len()],
            right_side: vec![0.0; grid.len()],
        })
    }

    /// Improves `x` from a first guess to the solution, with its `halo`, and returns the iterations taken. Its
    /// boundary ghosts must be finite, and zero beyond an outflow. Collective.
    pub fn solve(&mut self, equation: Equation, x: &mut Field, halo: Halo) -> Result<u32> {
        let (grid, sigma) = (self.operator.grid.clone(), equation.tau.powi(-2));
        let _phase = grid.phase(Phase::Pressure);
        if self.ksp.needs_matrix() && !(self.assembled / STALE..self.assembled * STALE).contains(&sigma) {
            self.ksp.set_matrix(&self.operator.assemble(sigma * (1.0 + equation.leak)))?;
            self.assembled = sigma;
        }
        each_cell!(grid, |cell| cell.put(&mut self.unknown, cell.get(x)));
        let mut problem = Problem { operator: &mut self.operator, equation, sigma };
        let iterations = self.ksp.solve(&mut problem, &mut self.right_side, &mut self.unknown)?;
        spread(&grid, &self.unknown, x, Some(halo));
        self.operator.differentiate(x);
        // PETSc's own vector operations read or write 6 arrays a solve and 14 an iteration.
        grid.count_arrays(6 + 14 * iterations as usize);
        grid.world().meter().count(|traffic| traffic.solves += 1);
        Ok(iterations)
    }

    /// ∇x·S for the latest solution `x`, exactly as the equation has it.
    #[inline(always)]
    pub fn flux<V: Real>(&self, side: Side<V, D>, x: &Field) -> V {
        self.operator.flux(side, x)
    }
}

impl<const D: usize> Operator<D> {
    #[inline(always)]
    fn finest(&self) -> &Level<D> {
        self.multigrid.finest()
    }

    fn differentiate(&mut self, x: &Field) {
        if self.grid.skewed {
            each_cell!(self.grid, share(Halo::Near; self.gradient), |cell| {
                cell.set(&mut self.gradient, cell.pressure_gradient(x));
            });
        }
    }

    #[inline(always)]
    fn apply<V: Real>(&self, cell: Cell<V, D>, sigma: f64, equation: Equation, x: &Field) -> V {
        let capacity = match equation.compressibility {
            Some(compressibility) => cell.get(compressibility) * cell.volume(),
            None => cell.get(&self.finest().capacity),
        };
        let mut sum = capacity * sigma * cell.get(x);
        match equation.mobility {
            Some(mobility) => each_side!(cell, |side| sum -= self.flux(side, x) * side.mean(mobility)),
            None => each_side!(cell, |side| sum -= self.flux(side, x) * side.get(&self.finest().mobility)),
        }
        sum
    }

    #[inline(always)]
    fn flux<V: Real>(&self, side: Side<V, D>, x: &Field) -> V {
        side.flux_along(side.jump(x), &self.gradient)
    }

    /// The operator of the finest level as a sparse matrix. Collective.
    fn assemble(&self, sigma: f64) -> Rows {
        let (level, grid) = (self.finest(), &self.grid);
        // Rows are numbered from 1 here, so that a boundary ghost, left at 0, has none. A field has 20 bits of each.
        let (mut parts, first) = ([(); 3].map(|()| grid.field()), grid.world().offset(grid.len() as u64));
        for (row, cell) in (first + 1..).zip(grid.all()) {
            cell.set(&mut parts, Vector([0, 20, 40].map(|shift| (row >> shift & 0xf_ffff) as f64)));
        }
        share!(grid, Halo::Near; parts);
        let number = |Vector([low, middle, high]): Vector<f64, 3>| {
            low as i64 + ((middle as i64) << 20) + ((high as i64) << 40) - 1
        };
        let (mut rows, mut entries) = (Rows::default(), Vec::new());
        for cell in grid.all() {
            let row = number(cell.get(&parts));
            entries.clear();
            entries.push((row, cell.get(&level.capacity) * sigma));
            for side in cell.sides() {
                let conductance = side.get(&level.conductance);
                entries.extend([(row, conductance), (number(side.across(&parts)), -conductance)]);
            }
            entries.retain(|entry| entry.0 >= 0);
            rows.push(&mut entries);
        }
        rows
    }
}

/// Copies one of PETSc's vectors into a field, which has room for ghosts, and shares its `halo`.
fn spread<const D: usize>(grid: &Grid<D>, values: &[f64], field: &mut Field, halo: Option<Halo>) {
    grid.count_arrays(1);
    each_run!(grid, share(halo; *field), |run| {
        for (slot, &value) in run.values_mut(field).iter_mut().zip(&values[run.run.ordinal as usize..]) {
            *slot = value as Scalar;
        }
    });
}

/// One solve, as PETSc sees it.
struct Problem<'a, const D: usize> {
    operator: &'a mut Operator<D>,
    equation: Equation<'a>,
    sigma: f64,
}

impl<const D: usize> System for Problem<'_, D> {
    fn multiply(&mut self, x: &[f64], product: &mut [f64]) {
        let mut field = self.operator.finest().iterate();
        spread(&self.operator.grid, x, &mut field, Some(Halo::Near));
        self.operator.differentiate(&field);
        let (operator, equation, sigma) = (&*self.operator, self.equation, self.sigma);
        operator.grid.count_arrays(1);
        each_cell!(operator.grid, |cell| cell.put(product, operator.apply(cell, sigma, equation, &field)));
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) {
        let Operator { grid, multigrid, .. } = self.operator;
        let mut right_side = grid.work();
        spread(grid, residual, &mut right_side, None);
        let solution = multigrid.cycle(self.sigma * (1.0 + self.equation.leak), &right_side);
        grid.count_arrays(1);
        each_cell!(*grid, |cell| cell.put(correction, cell.get(&solution)));
    }
}
