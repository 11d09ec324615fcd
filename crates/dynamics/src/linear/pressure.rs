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

/// The least residual that is asked for: some roundings of the fields with which the operator is applied.
const LEAST_TOLERANCE: Scalar = 16.0 * Scalar::EPSILON;

/// What a pressure solve is built on.
#[derive(Clone, Copy)]
pub struct Setting<'a, const D: usize> {
    pub petsc: &'a Petsc,
    pub domain: &'a Domain,
    /// The mesh, and then the coarse levels of an unstructured one.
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
        let (grid, tolerance) = (&grids[0], tolerance.max(widen(LEAST_TOLERANCE)));
        let ksp =
            Ksp::new(petsc, grid.len(), Method { is_own: grid.structured, is_symmetric: !grid.skewed, tolerance })?;
        let preconditioner = match domain {
            _ if ksp.needs_matrix() => Preconditioner::Stock(Assembler::new(grid, medium)),
            Domain::Lattice(lattice) => {
                Preconditioner::Columns(ColumnMultigrid::new(grid, lattice, is_outflow, medium))
            }
            Domain::Unstructured(_) => Preconditioner::Agglomerated(AgglomeratedMultigrid::new(grids, medium)),
        };
        let mut operator = Operator::new(grid);
        if matches!(preconditioner, Preconditioner::Agglomerated(_)) && !ksp.has_own_iteration() {
            // The residual is then a divergence, so that a small cell's counts as much as a large one's.
            operator.scales = grid.cells().map(|cell| cell.volume.recip()).collect();
        }
        Ok(Self { operator, preconditioner, ksp })
    }

    /// The next solves have the tolerance that it was made with, or `most` if that is less.
    pub fn limit_tolerance(&mut self, most: f64) {
        self.ksp.limit_tolerance(most.max(widen(LEAST_TOLERANCE)));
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
            operator.pack(&b, Kind::Residual, &mut ksp.b);
            // As a guess, zero shows in a monitor before the first iteration.
            if !has_guess {
                x.fill(0.0);
                has_guess = is_own;
            }
            operator.pack(x, Kind::Solution, &mut ksp.x);
        }
        let stage = if has_guess { Stage::Guessed } else { Stage::Blank };
        let mut system =
            Iteration { operator, preconditioner, equation, x, residual: b, stage, progress: Progress::default() };
        let iterations = ksp.solve(&mut system, has_guess)?;
        drop(system);
        if !is_own {
            operator.unpack(&ksp.x, Kind::Solution, x);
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
        self.operator.unpack(x, Kind::Solution, &mut field);
        share!(grid, Halo::Near; field);
        let image = self.operator.multiply(self.equation, &field);
        self.operator.pack(&image, Kind::Residual, product);
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) {
        let grid = &self.operator.grid;
        let (mut b, mut x) = (grid.work(), grid.work());
        self.operator.unpack(residual, Kind::Residual, &mut b);
        let norm = grid.structured.then(|| {
            let squares = residual.iter().map(|value| value * value).sum::<f64>();
            grid.world().sum_and_max([squares], []).0[0].sqrt()
        });
        self.preconditioner.apply(self.equation.sigma(), (&b, norm), &mut x, None);
        self.operator.pack(&x, Kind::Solution, correction);
    }

    fn advance(&mut self) -> Progress {
        Iteration::advance(self);
        self.progress
    }

    fn copy_solution(&mut self, x: &mut [f64]) {
        self.operator.pack(self.x, Kind::Solution, x);
    }
}

/// What one of PETSc's vectors holds: the scales times a residual, or a solution over them.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Residual,
    Solution,
}

impl<const D: usize> Operator<D> {
    /// Copies the owned cells of a field into one of PETSc's vectors.
    fn pack(&self, field: &Field, kind: Kind, values: &mut [f64]) {
        self.grid.count_arrays(2);
        for run in self.grid.swept() {
            let (first, own) = (run.ordinal as usize, &field[run.places()]);
            values[first..].iter_mut().zip(own).for_each(|(to, &from)| *to = widen(from));
        }
        for (value, scale) in values.iter_mut().zip(&self.scales) {
            *value = if kind == Kind::Residual { *value * scale } else { *value / scale };
        }
    }

    fn unpack(&self, values: &[f64], kind: Kind, field: &mut Field) {
        self.grid.count_arrays(2);
        for run in self.grid.swept() {
            let (first, own) = (run.ordinal as usize, field[run.places()].iter_mut());
            match self.scales.get(first..).filter(|scales| !scales.is_empty()) {
                None => own.zip(&values[first..]).for_each(|(to, &from)| *to = from as Scalar),
                Some(scales) => own.zip(&values[first..]).zip(scales).for_each(|((to, from), scale)| {
                    *to = if kind == Kind::Residual { from / scale } else { from * scale } as Scalar;
                }),
            }
        }
    }
}
