//! A state with its time scheme, taken from step to step.

use gea_input::Result;
use gea_mesh::{Description, Field};
use gea_physics::Variable;
use gea_simd::Scalar;

use super::faults::{self, Fault};
use super::gauge::{Gauge, History};
use crate::budget::Ledger;
use crate::environment::Environment;
use crate::measures::Measures;
use crate::scheme::{Interval, TimeScheme};
use crate::state::{Prognostic, Stateful, share_all};
use crate::terms::Terms;

/// Time stepping.
pub trait Stepping {
    /// Advances the state from `time` by `step`, and returns the pressure iterations taken. Collective, and so is its
    /// failure.
    fn advance(&mut self, time: f64, step: f64) -> Result<u32>;

    /// Measures the state in one global reduction, which also spreads the largest `flag` of any rank. Collective.
    /// Call it before every `advance`.
    fn measure(&mut self, flag: u8) -> Measures;

    /// The longest step that is safe for the measured state, at the Courant number `cfl` or the scheme's own. Finite.
    fn safe_step(&self, measures: &Measures, cfl: Option<f64>) -> f64;

    /// The first cell of this rank whose state is not finite or not positive.
    fn fault(&self) -> Option<Fault>;

    /// Copies all that a step changes, for `rewind`. Valid after `measure`.
    fn mark(&mut self);

    /// Goes back to the latest `mark`, however the steps since have ended. The same steps then give the same bits
    /// again. Collective.
    fn rewind(&mut self);
}

pub struct Simulation<const D: usize> {
    pub env: Environment<D>,
    pub state: Prognostic<D>,
    pub terms: Terms<D>,
    pub scheme: Box<dyn TimeScheme<D>>,
    pub gauge: Gauge,
    pub history: History,
    pub descriptions: Vec<Description>,
    /// Whether a restart has brought the other scheme's flux.
    pub has_other_flux: bool,
    pub mark: Mark,
}

/// A state to go back to.
#[derive(Default)]
pub struct Mark {
    /// The flux and the fields of every table, end to end.
    values: Vec<Scalar>,
    history: Option<History>,
    ledger: Ledger,
}

impl<const D: usize> Stateful for Simulation<D> {
    fn visit(&self, visit: &mut dyn FnMut(&[Variable], &[Field])) {
        self.state.visit(visit);
        self.scheme.visit(visit);
        self.terms.openings.visit(visit);
    }

    fn visit_mut(&mut self, visit: &mut dyn FnMut(&[Variable], &mut [Field])) {
        self.state.visit_mut(visit);
        self.scheme.visit_mut(visit);
        self.terms.openings.visit_mut(visit);
    }
}

impl<const D: usize> Simulation<D> {
    /// Derives everything else from the owned cells of the tables. Collective.
    pub fn refresh(&mut self) {
        share_all(&self.env.grid.clone(), self);
        self.terms.apply_boundaries(&self.env, &mut self.state);
        self.terms.mixing.update(&self.env, &self.state.air, &self.state.scalars);
        self.scheme.refresh(&self.env, &self.state, &self.terms);
    }
}

impl<const D: usize> Stepping for Simulation<D> {
    fn advance(&mut self, time: f64, length: f64) -> Result<u32> {
        let step = Interval { env: &self.env, measures: &self.history.latest, time, length };
        let advanced = self.scheme.advance(step, &mut self.state, &mut self.terms)?;
        self.history.note_step(length, advanced.supply);
        Ok(advanced.iterations)
    }

    fn measure(&mut self, flag: u8) -> Measures {
        let measures = self.gauge.measure(&self.env, &self.state, &self.terms, flag, &mut self.history);
        self.terms.complete(&self.env, &mut self.state, measures)
    }

    fn safe_step(&self, measures: &Measures, cfl: Option<f64>) -> f64 {
        self.env.limits.safe_step(measures, cfl)
    }

    fn fault(&self) -> Option<Fault> {
        faults::first(&self.env, &self.state, &self.terms)
    }

    fn mark(&mut self) {
        let (mut values, mut len) = (std::mem::take(&mut self.mark.values), self.state.flux.len());
        self.visit(&mut |_, fields| fields.iter().for_each(|field| len += field.len()));
        values.clear();
        values.reserve_exact(len);
        values.extend_from_slice(&self.state.flux);
        self.visit(&mut |_, fields| fields.iter().for_each(|field| values.extend_from_slice(field)));
        self.mark = Mark { values, history: Some(self.history), ledger: self.state.ledger };
    }

    fn rewind(&mut self) {
        let mark = std::mem::take(&mut self.mark);
        let mut rest = &mark.values[..];
        let mut restore =
            |array: &mut [Scalar]| array.copy_from_slice(rest.split_off(..array.len()).expect("it was saved"));
        restore(&mut self.state.flux);
        self.visit_mut(&mut |_, fields| fields.iter_mut().for_each(|field| restore(field)));
        self.history = mark.history.expect("a state has been marked");
        self.state.ledger = mark.ledger;
        self.mark = mark;
        self.refresh();
    }
}
