//! Takes one step, and takes it again shorter if it fails.
//!
//! A copy of the state before every step would be slow. So the solver marks its state now and then,
//! and after a failure goes back to the mark and repeats the good steps since. They give the same
//! bits again, so no result depends on when the mark was made, and no output has to be withdrawn.

use gea_case::Step;
use gea_dynamics::{Measures, Solver};
use gea_input::{Error, Result};
use tracing::warn;

use super::clock::{Clock, instability};
use super::log::rounded;
use super::problem::Problem;
use super::stop::Request;

const STEPS_BETWEEN_MARKS: usize = 32;
const MOST_HALVINGS: u32 = 6;
/// After this many retries, only the 16th, the 32nd and so on are logged.
const RETRIES_LOGGED: u64 = 8;

pub struct Stepper<'a> {
    problem: &'a Problem,
    /// The steps since the solver's mark.
    since_mark: Vec<PastStep>,
    /// How many tries have failed in this job.
    retries: u64,
    /// Whether the warning of a fixed step that is too long has been given.
    warned: bool,
}

/// What it takes to repeat a step.
struct PastStep {
    start: f64,
    length: f64,
}

/// A step that has succeeded. Its counts leave out the tries that failed.
pub struct Taken {
    pub clock: Clock,
    pub measures: Measures,
    pub iterations: u32,
    pub solves: u64,
    pub retried: bool,
}

impl<'a> Stepper<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self { problem, since_mark: Vec::with_capacity(STEPS_BETWEEN_MARKS), retries: 0, warned: false }
    }

    /// The longest safe step. Warns, once, if a fixed step is longer.
    pub fn safe_step(&mut self, solver: &dyn Solver, clock: &Clock, measures: &Measures) -> f64 {
        let step = &self.problem.case().time.step;
        let safe = solver.safe_step(measures, if let Step::Adaptive { cfl, .. } = step { *cfl } else { None });
        if !self.warned {
            self.warned = instability(step, safe).inspect(|warning| warn!("{warning}")).is_some();
        }
        clock.derated(safe)
    }

    /// Advances the solver from `start`, where it was `measured`, toward `target`. The new measures
    /// carry the most urgent of the requests that the ranks `poll`. Collective, and so is its failure.
    pub fn take(
        &mut self,
        solver: &mut dyn Solver,
        (start, measured): (&Clock, &Measures),
        safe: f64,
        target: f64,
        mut poll: impl FnMut() -> Request,
    ) -> Result<Taken> {
        let (settings, world) = (&self.problem.case().time, solver.mesh().world().clone());
        let is_adaptive = matches!(settings.step, Step::Adaptive { .. });
        let (mut clock, mut halvings) = (start.ticked(settings, safe, target)?, 0);
        if is_adaptive && self.since_mark.len().is_multiple_of(STEPS_BETWEEN_MARKS) {
            self.mark(solver);
        }
        loop {
            let solves_before = world.meter().traffic().solves;
            let error = match solver.advance(start.time, clock.step).map(|count| (count, solver.measure(poll() as u8)))
            {
                Ok((iterations, measures)) if measures.is_valid => {
                    self.since_mark.extend(is_adaptive.then_some(PastStep { start: start.time, length: clock.step }));
                    let solves = world.meter().traffic().solves - solves_before;
                    let clock = if halvings > 0 { clock.after_retry() } else { clock };
                    return Ok(Taken { clock, measures, iterations, solves, retried: halvings > 0 });
                }
                Err(input @ Error::Input(_)) => return Err(input),
                failed => failed.err(),
            };
            let failure = self.diagnose(solver, &clock, measured, error);
            let shorter = start.ticked(settings, clock.step / 2.0, target).ok();
            let Some(shorter) = shorter.filter(|_| is_adaptive && halvings < MOST_HALVINGS) else {
                return Err(failure.fatal(halvings));
            };
            (clock, halvings) = (shorter, halvings + 1);
            self.log_retry(&failure, clock.step);
            if !self.go_back(solver) {
                return Err(failure.fatal(0));
            }
        }
    }

    /// The error for a state that is invalid before any step. Collective.
    pub fn invalid_start(&self, solver: &dyn Solver, clock: &Clock, measures: &Measures) -> Error {
        self.diagnose(solver, clock, measures, None).fatal(0)
    }

    fn mark(&mut self, solver: &mut dyn Solver) {
        solver.mark();
        self.since_mark.clear();
    }

    /// Returns to the start of the step that failed, and says whether that worked. Collective.
    fn go_back(&mut self, solver: &mut dyn Solver) -> bool {
        solver.rewind();
        let mut steps = self.since_mark.iter();
        let is_back = steps.all(|step| {
            solver.advance(step.start, step.length).is_ok() && solver.measure(Request::Continue as u8).is_valid
        });
        self.mark(solver);
        is_back
    }

    fn log_retry(&mut self, Failure { when, cause, .. }: &Failure, step: f64) {
        self.retries += 1;
        if self.retries <= RETRIES_LOGGED || self.retries.is_power_of_two() {
            let count = match self.retries {
                ..RETRIES_LOGGED => String::new(),
                count => format!(". This is retry {count}; the next to be logged is {}", 2 * count),
            };
            warn!("a step failed {when}: {cause}. It is retried at {} s{count}", rounded(step));
        }
    }

    /// Finds out when, where and how the step to `clock` failed. Collective.
    fn diagnose(&self, solver: &dyn Solver, clock: &Clock, measured: &Measures, error: Option<Error>) -> Failure {
        let place = solver.fault().map_or(Ok(()), |fault| {
            let axes = ["x", "y", "z"].into_iter().zip(fault.position);
            let axes = axes.filter(|axis| axis.0 != "y" || self.problem.domain.dimensions() == 3);
            let place: Vec<String> = axes.map(|(name, at)| format!("{name} = {} m", rounded(at))).collect();
            Err(Error::Run(format!("{} is {} at {}", fault.field, rounded(fault.value), place.join(", "))))
        });
        let (cause, remedy) = match solver.mesh().world().agree(place) {
            Err(fault) => (fault.to_string(), ". A shorter `time.step` or a lower `time.cfl` may help"),
            Ok(()) => (error.map_or("the state is not finite".into(), |error| error.to_string()), ""),
        };
        let (time, courant) = (rounded(clock.time), rounded(measured.advection_rate * clock.step));
        Failure {
            when: format!("at time {time} s (step {}, begun at Courant number {courant})", clock.steps),
            cause,
            remedy,
        }
    }
}

struct Failure {
    when: String,
    cause: String,
    remedy: &'static str,
}

impl Failure {
    fn fatal(self, halvings: u32) -> Error {
        let Self { when, cause, remedy } = self;
        Error::Run(match halvings {
            0 => format!("the run failed {when}: {cause}{remedy}"),
            _ => format!("the run failed {when}, even with the step cut to 1/{}: {cause}{remedy}", 1 << halvings),
        })
    }
}
