//! Our own iteration, which PETSc's KSP drives. It works on fields, and gives the same bits on any number of ranks.
//!
//! It adds the preconditioner's corrections as they are, at one reduction each, for as long as that converges fast.
//! Otherwise, as over steep ground, it goes on by flexible conjugate directions (Notay 2000), at two.

use gea_mesh::{Field, Halo};
use gea_parallel::Sum;

use super::ffi::Progress;
use super::operator::{Equation, Operator};
use super::pressure::Preconditioner;
use crate::fv::{Position, each_cell, share};

/// Plain corrections are given up when one leaves more than this share of the residual.
const SLOW: f64 = 0.25;
/// Without symmetry a correction can be normal to the residual, and a conjugate step then has no length. A plain one
/// follows any that changes the residual by less than this share.
const STALLED: f64 = 0.02;

pub struct Iteration<'a, const D: usize> {
    pub operator: &'a mut Operator<D>,
    pub preconditioner: &'a mut Preconditioner<D>,
    pub equation: Equation<'a>,
    pub x: &'a mut Field,
    /// b, at the start.
    pub residual: Field,
    pub stage: Stage,
    pub progress: Progress,
}

pub enum Stage {
    /// x holds nothing yet.
    Blank,
    /// x holds a guess, which the residual does not know of.
    Guessed,
    Plain,
    Conjugate(Option<Direction>),
}

/// The latest direction p, with A p and p·A p.
pub struct Direction {
    vector: Field,
    product: Field,
    energy: f64,
}

impl<const D: usize> Iteration<'_, D> {
    /// Takes a guess into the residual, or else makes one correction. Collective.
    pub fn advance(&mut self) {
        let (sigma, before) = (self.equation.sigma(), self.progress.residual);
        let stage = std::mem::replace(&mut self.stage, Stage::Plain);
        // The first correction is the same whether or not a monitor has had the norm taken before it.
        let norm = (self.progress.iterations > 0).then_some(before);
        let is_correction = !matches!(stage, Stage::Guessed);
        match stage {
            Stage::Blank => {
                self.preconditioner.apply(sigma, (&self.residual, None), self.x, Some(Halo::Near));
                [self.progress.right_side, self.progress.residual] = self.take_in(None);
            }
            Stage::Guessed => {
                share!(self.operator.grid, Halo::Near; *self.x);
                [self.progress.right_side, self.progress.residual] = self.take_in(None);
                if self.progress.right_side == 0.0 {
                    self.x.fill(0.0);
                    self.progress.residual = 0.0;
                }
            }
            Stage::Plain | Stage::Conjugate(_) => {
                let mut correction = self.operator.iterate();
                self.preconditioner.apply(sigma, (&self.residual, norm), &mut correction, Some(Halo::Near));
                self.progress.residual = match stage {
                    Stage::Conjugate(last) => self.descend(correction, last),
                    _ => self.take_in(Some(&correction))[1],
                };
            }
        }
        self.progress.iterations += i32::from(is_correction);
        let before = if before > 0.0 { before } else { self.progress.right_side };
        match (&self.stage, self.progress.residual / before) {
            (Stage::Plain, left) if is_correction && left > SLOW => self.stage = Stage::Conjugate(None),
            (Stage::Conjugate(_), left) if (left - 1.0).abs() < STALLED => self.stage = Stage::Plain,
            _ => (),
        }
    }

    /// Adds a `correction` to x, and takes its product from the residual. Without one it takes that of x itself, and
    /// finds the norm of the residual before, as well as after.
    fn take_in(&mut self, correction: Option<&Field>) -> [f64; 2] {
        self.operator.prepare(correction.unwrap_or(self.x));
        let (Self { operator, equation, x, residual, .. }, [mut before, mut after]) = (self, [Sum::default(); 2]);
        let (operator, equation, x) = (&**operator, *equation, &mut **x);
        each_cell!(operator.grid, |cell| {
            let old = cell.get(&*residual);
            let new = old - operator.apply(cell, equation, correction.unwrap_or(x));
            match correction {
                Some(correction) => cell.set(x, cell.get(&*x) + cell.get(correction)),
                None => before.add_product(old, old, cell.lanes()),
            }
            cell.set(residual, new);
            after.add_product(new, new, cell.lanes());
        });
        operator.grid.world().totals([before, after], []).0.map(f64::sqrt)
    }

    /// Moves x along the part of `vector` that is conjugate to the `last` direction, until the residual is normal to
    /// both. That needs no symmetry. Returns the residual's norm.
    fn descend(&mut self, mut vector: Field, last: Option<Direction>) -> f64 {
        let mut product = self.operator.multiply(self.equation, &vector);
        let (grid, x, residual, mut sums) =
            (&self.operator.grid, &mut *self.x, &mut self.residual, [Sum::default(); 4]);
        each_cell!(*grid, |cell| {
            let (own, image) = (cell.get(&vector), cell.get(&product));
            sums[0].add_product(own, cell.get(&*residual), cell.lanes());
            sums[1].add_product(own, image, cell.lanes());
            if let Some(last) = &last {
                sums[2].add_product(own, cell.get(&last.product), cell.lanes());
                sums[3].add_product(image, cell.get(&last.vector), cell.lanes());
            }
        });
        let ([slope, energy, forward, backward], []) = grid.world().totals(sums, []);
        let overlap = last.as_ref().map_or(0.0, |last| backward / last.energy);
        let (energy, mut squares) = (energy - overlap * forward, Sum::default());
        let length = slope / energy;
        each_cell!(*grid, |cell| {
            let (mut own, mut image) = (cell.get(&vector), cell.get(&product));
            if let Some(last) = &last {
                own -= cell.get(&last.vector) * overlap;
                image -= cell.get(&last.product) * overlap;
            }
            let (moved, left) = (cell.get(&*x) + own * length, cell.get(&*residual) - image * length);
            cell.set(&mut vector, own);
            cell.set(&mut product, image);
            cell.set(x, moved);
            cell.set(residual, left);
            squares.add_product(left, left, cell.lanes());
        });
        self.stage = Stage::Conjugate(Some(Direction { vector, product, energy }));
        grid.world().totals([squares], []).0[0].sqrt()
    }
}
