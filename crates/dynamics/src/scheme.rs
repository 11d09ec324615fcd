//! What a time scheme must do.

use gea_input::Result;

use crate::budget::Income;
use crate::environment::Environment;
use crate::measures::Measures;
use crate::state::{Prognostic, Stateful};
use crate::terms::Terms;

/// A time scheme. Its table has what it keeps from step to step, besides the prognostic state.
pub trait TimeScheme<const D: usize>: Stateful {
    /// Advances `state` by one step. Collective, and so is its failure.
    fn advance(&mut self, step: Interval<D>, state: &mut Prognostic<D>, terms: &mut Terms<D>) -> Result<Advanced>;

    /// Derives what it needs from a state that it has not made. Collective.
    fn refresh(&mut self, _env: &Environment<D>, _state: &Prognostic<D>, _terms: &Terms<D>) {}
}

/// A step that is to be taken.
#[derive(Clone, Copy)]
pub struct Interval<'a, const D: usize> {
    pub env: &'a Environment<D>,
    /// Of the state at its start.
    pub measures: &'a Measures,
    /// tⁿ.
    pub time: f64,
    /// Δt.
    pub length: f64,
}

/// A step that has been taken.
pub struct Advanced {
    /// Of the pressure solves.
    pub iterations: u32,
    /// What sources and openings have brought to this rank's cells.
    pub supply: Income,
}
