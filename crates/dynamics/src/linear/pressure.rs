//! The pressure solve: an operator, a preconditioner, and the KSP that drives them.

use gea_input::Result;
use gea_mesh::{Domain, Field, Halo};
use gea_parallel::Phase;
use gea_simd::{Real, Scalar, widen};

use super::agglomerated::AgglomeratedMultigrid;
use super::assembled::Assembler;
use super::columns::ColumnMultigrid;
use super::ffi::{Ksp, Method, Petsc, Progress, System};
use super::iteration::{Iteration, Stage};
use super::operator::{Equation, Medium, Operator};
use crate::fv::{Grid, Side, share};

/// The least residual that is asked for, in units of the rounding of the fields with which the operator is applied.
const LEAST_TOLERANCE: f64 = 16.0;

/// What a pressure solve is built on.
#[derive(Clone, Copy)]
pub struct Setting<'a, const D: usize> {
    pub petsc: &'a Petsc,
    pub domain: &'a Domain,
    /// The mesh, and then the coarse levels of one from Gmsh.
    pub grids: &'a [Grid<D>],
    /// By patch.
    pub is_outflow: &'a [bool],
}

/// Where a solve starts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Guess {
    Zero,
    /// From the x that it is given.
    Given,
}

pub struct PressureSolver<const D: usize> {
    operator: Operator<D>,
    preconditioner: Preconditioner<D>,
    ksp: Ksp,
}

pub enum Preconditioner<const D: usize> {
    Columns(ColumnMultigrid<D>),
    Agglomerated(AgglomeratedMultigrid<D>),
    /// One of PETSc's, which it applies itself.
    Stock(Assembler),
}

impl<const D: usize> PressureSolver<D> {
    /// A solve ends when its residual is under `tolerance` times b. Collective.
    pub fn new(
        Setting { petsc, domain, grids, is_outflow }: Setting<D>,
        medium: Medium,
        tolerance: f64,
    ) -> Result<Self> {
        let (grid, tolerance) = (&grids[0], tolerance.max(LEAST_TOLERANCE * widen(Scalar::EPSILON)));
        let ksp =
            Ksp::new(petsc, grid.len(), Method { is_own: grid.structured, is_symmetric: !grid.skewed, tolerance })?;
        let preconditioner = match domain {
            _ if ksp.needs_matrix() => Preconditioner::Stock(Assembler::new(grid, medium)),
            Domain::Lattice(lattice) => {
                Preconditioner::Columns(ColumnMultigrid::new(grid, lattice, is_outflow, medium))
            }
            Domain::Unstructured(_) => Preconditioner::Agglomerated(AgglomeratedMultigrid::new(grids, medium)),
        };
        Ok(Self { operator: Operator::new(grid), preconditioner, ksp })
    }

    /// Finds `x` for the right side `b`, with its `halo` to a depth of two at most, and returns the iterations taken.
    /// Its boundary ghosts must be finite, and zero beyond an outflow. Collective.
    pub fn solve(&mut self, equation: Equation, b: Field, (x, guess): (&mut Field, Guess), halo: Halo) -> Result<u32> {
        let (Self { operator, preconditioner, ksp }, mut has_guess) = (self, guess == Guess::Given);
        let (grid, is_own) = (operator.grid.clone(), ksp.has_own_iteration());
        let _phase = grid.phase(Phase::Pressure);
        if let Preconditioner::Stock(assembler) = preconditioner {
            assembler.rows(&grid, equation.sigma()).map_or(Ok(()), |rows| ksp.set_matrix(&rows))?;
        }
        if !is_own || ksp.is_watched() {
            pack(&grid, &b, &mut ksp.b);
            // As a guess, zero shows in a monitor before the first iteration.
            if !has_guess {
                x.fill(0.0);
                has_guess = is_own;
            }
            pack(&grid, x, &mut ksp.x);
        }
        let stage = if has_guess { Stage::Guessed } else { Stage::Blank };
        let mut system =
            Iteration { operator, preconditioner, equation, x, residual: b, stage, progress: Progress::default() };
        let iterations = ksp.solve(&mut system, has_guess)?;
        drop(system);
        if !is_own {
            unpack(&grid, &ksp.x, x);
            // PETSc's own vector operations read or write 6 arrays a solve and 14 an iteration.
            grid.count_arrays(6 + 14 * iterations as usize);
        }
        match halo {
            Halo::Wide => share!(grid, halo; *x => Second),
            Halo::Near => share!(grid, halo; *x),
        }
        operator.prepare(x);
        grid.world().meter().count(|traffic| traffic.solves += 1);
        Ok(iterations)
    }

    /// ∇x·S for the latest solution `x`, exactly as the equation has it.
    #[inline(always)]
    pub fn flux<V: Real>(&self, side: Side<V, D>, x: &Field) -> V {
        self.operator.flux(side, x)
    }
}

impl<const D: usize> Preconditioner<D> {
    /// Approximates `x`, with its `halo`, for a right side whose norm may be known. Collective.
    pub fn apply(&mut self, sigma: f64, right_side: (&Field, Option<f64>), x: &mut Field, halo: Option<Halo>) {
        match self {
            Self::Columns(multigrid) => multigrid.cycle(sigma, right_side, x, halo),
            Self::Agglomerated(multigrid) => multigrid.cycle(sigma, right_side.0, x, halo),
            Self::Stock(_) => unreachable!("PETSc applies its own"),
        }
    }
}

impl<const D: usize> System for Iteration<'_, D> {
    fn multiply(&mut self, x: &[f64], product: &mut [f64]) {
        let (grid, mut field) = (self.operator.grid.clone(), self.operator.iterate());
        unpack(&grid, x, &mut field);
        share!(grid, Halo::Near; field);
        pack(&grid, &self.operator.multiply(self.equation, &field), product);
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) {
        let grid = &self.operator.grid;
        let (mut b, mut x) = (grid.work(), grid.work());
        unpack(grid, residual, &mut b);
        let norm = grid.structured.then(|| {
            let squares = residual.iter().map(|value| value * value).sum::<f64>();
            grid.world().sum_and_max([squares], []).0[0].sqrt()
        });
        self.preconditioner.apply(self.equation.sigma(), (&b, norm), &mut x, None);
        pack(grid, &x, correction);
    }

    fn advance(&mut self) -> Progress {
        Iteration::advance(self);
        self.progress
    }

    fn copy_solution(&mut self, x: &mut [f64]) {
        pack(&self.operator.grid, self.x, x);
    }
}

/// Copies the owned cells of a field into one of PETSc's vectors.
fn pack<const D: usize>(grid: &Grid<D>, field: &Field, values: &mut [f64]) {
    grid.count_arrays(2);
    for run in &grid.runs {
        values[run.ordinal as usize..].iter_mut().zip(&field[run.places()]).for_each(|(to, &from)| *to = widen(from));
    }
}

fn unpack<const D: usize>(grid: &Grid<D>, values: &[f64], field: &mut Field) {
    grid.count_arrays(2);
    for run in &grid.runs {
        field[run.places()]
            .iter_mut()
            .zip(&values[run.ordinal as usize..])
            .for_each(|(to, &from)| *to = from as Scalar);
    }
}
