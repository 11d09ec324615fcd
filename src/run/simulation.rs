//! The time loop: when to step, when to write and when to stop.
//!
//! Every error that leaves a function here is the same on all ranks.

use std::time::Instant;

use gea_dynamics::{Measures, Petsc, Solver};
use gea_input::Result;
use gea_parallel::{Phase, World};
use tracing::{info, warn};

use super::clock::{Aim, Clock, intervals};
use super::log::{counted, rounded};
use super::output::Output;
use super::problem::Problem;
use super::progress::Progress;
use super::state::State;
use super::stepping::{Stepper, Taken};
use super::stop::{Alarm, Request};
use super::summary::{Costs, Ending, Summary};

pub struct Simulation<'a> {
    world: World,
    problem: &'a Problem,
    solver: Box<dyn Solver>,
    state: State,
    /// Of the last valid state.
    measures: Measures,
    output: Output<'a>,
    alarm: Alarm,
    costs: Costs,
    stepper: Stepper<'a>,
}

impl<'a> Simulation<'a> {
    /// Collective.
    pub fn new(
        problem: &'a Problem,
        mut solver: Box<dyn Solver>,
        state: State,
        output: Output<'a>,
        alarm: Alarm,
        costs: Costs,
    ) -> Self {
        let (world, measures) = (solver.mesh().world().clone(), solver.measure(Request::Continue as u8));
        Self { world, problem, solver, state, measures, output, alarm, costs, stepper: Stepper::new(problem) }
    }

    /// Runs to the end or to a stop, and writes the summary whatever the outcome. Collective.
    pub fn run(mut self, petsc: &Petsc) -> Result<()> {
        let outcome = self.integrate(petsc).and_then(|ending| self.close(ending));
        if outcome.is_err() {
            self.output.end_statistics(None);
        }
        self.report(outcome)
    }

    fn integrate(&mut self, petsc: &Petsc) -> Result<Ending> {
        let (settings, output) = (&self.problem.case().time, &self.problem.case().output);
        let end = settings.end;
        self.begin()?;
        let mut progress = self.world.is_root().then(|| Progress::new(self.state.clock.time..end));
        while self.state.clock.time < end {
            let (start, safe) =
                (self.state.clock.time, self.stepper.safe_step(&*self.solver, &self.state.clock, &self.measures));
            let last = self.state.last_snapshot.map(|last| last.time);
            // No step is longer than the interval of a slice or a mean.
            let usual = self.output.files.schedules().filter_map(|schedule| schedule.interval).fold(safe, f64::min);
            let Aim { target, is_output } = self.state.clock.aim(settings, usual, output.interval, last)?;
            if is_output {
                self.snapshot()?;
            }
            let nearer = |target, schedule| self.state.clock.landing(settings, usual, schedule, target);
            let landing = self.output.files.schedules().try_fold(target, nearer)?;
            let request = self.step(safe, landing)?;
            self.output.after_step(&*self.solver, start, self.state.now())?;
            let Clock { time, steps, .. } = self.state.clock;
            if self.costs.steps == 1 {
                petsc.unused_options().iter().for_each(|option| warn!("PETSc has not used the option {option}"));
            }
            if steps.is_multiple_of(output.series_every) {
                self.row();
            }
            if time == end {
                break;
            }
            if time == target {
                self.snapshot()?;
            }
            if let Some(reason) = request.stop_reason() {
                return Ok(Ending::Stopped(reason));
            }
            let is_due = |interval| intervals(time, interval) > intervals(start, interval);
            if request == Request::Checkpoint || output.checkpoint_interval.is_some_and(is_due) {
                self.checkpoint()?;
            }
            if progress.as_mut().is_some_and(|progress| progress.update(&self.state, &self.measures)) {
                self.output.flush();
            }
        }
        Ok(Ending::Finished)
    }

    /// Records the first state, unless the folder has it from before a restart.
    fn begin(&mut self) -> Result<()> {
        if !self.measures.is_valid {
            return Err(self.stepper.invalid_start(&*self.solver, &self.state.clock, &self.measures));
        }
        self.state.note_extrema(&self.measures);
        self.alarm.start_turns();
        if self.world.is_root() {
            self.alarm.watch(self.output.path());
        }
        let steps = self.state.clock.steps;
        let has_checkpoint = self.output.has_checkpoint(steps)?;
        self.output.begin(&*self.solver, &mut self.state, &self.measures)?;
        // A restart from a file elsewhere must not leave `--restart auto` with nothing to go on.
        if steps > 0 && !has_checkpoint { self.checkpoint() } else { Ok(()) }
    }

    /// Takes one step toward `target`, and returns what the ranks asked for meanwhile.
    fn step(&mut self, safe: f64, target: f64) -> Result<Request> {
        let meter = self.world.meter();
        let _phase = meter.enter(Phase::Diagnostics);
        let (began, traffic) = (Instant::now(), meter.traffic());
        let poll = || if self.output.has_failed() { Request::Fail } else { self.alarm.poll() };
        let taken = self.stepper.take(&mut *self.solver, (&self.state.clock, &self.measures), safe, target, poll);
        self.costs.add_step(began.elapsed(), meter.traffic() - traffic);
        let Taken { clock, measures, iterations, solves, retried } = taken?;

        (self.state.clock, self.state.iterations, self.measures) = (clock, iterations, measures);
        self.state.pressure_iterations += u64::from(iterations);
        self.state.pressure_solves += solves;
        self.state.retried_steps += u64::from(retried);
        self.state.note_extrema(&measures);
        self.output.sample(&*self.solver, self.state.now());
        match Request::from_flag(measures.flag) {
            Request::Fail => self.output.share_failure().map(|()| Request::Fail),
            request => Ok(request),
        }
    }

    /// Writes the last state. After a stop the checkpoint comes first, so a restart removes the row and the
    /// snapshot that follow it, and the results are those of an unbroken run.
    fn close(&mut self, ending: Ending) -> Result<Ending> {
        if let Ending::Stopped(_) = ending {
            self.checkpoint()?;
        }
        self.row();
        self.output.end_statistics(Some((&*self.solver, self.state.clock.time)));
        self.snapshot()?;
        if let Ending::Finished = ending {
            self.checkpoint()?;
        }
        self.output.share_failure().map(|()| ending)
    }

    fn row(&mut self) {
        self.output.row(&*self.solver, &mut self.state, &self.measures);
    }

    fn snapshot(&mut self) -> Result<()> {
        self.output.snapshot(&*self.solver, &mut self.state)
    }

    fn checkpoint(&mut self) -> Result<()> {
        self.output.checkpoint(&mut *self.solver, &self.state)?;
        self.alarm.note_checkpoint();
        Ok(())
    }

    /// Writes the summary, whatever the outcome, and says how the run ended.
    fn report(self, outcome: Result<Ending>) -> Result<()> {
        let front_position = outcome.as_ref().ok().and_then(|_| self.output.diagnostics.front_position(&*self.solver));
        let summary = Summary {
            outcome: &outcome,
            state: &self.state,
            measures: &self.measures,
            costs: &self.costs,
            cells: self.problem.domain.cells(),
            front_position,
            snapshots: self.output.snapshots(),
            wall_time: self.alarm.elapsed(),
        };
        let json = summary.json(&*self.solver);
        let written = self.output.summary(&json);
        let (time, steps) = (rounded(self.state.clock.time), counted(self.state.clock.steps, "step"));
        if self.state.retried_steps > 0 {
            warn!("{} of this run failed at first, and had to be shortened", counted(self.state.retried_steps, "step"));
        }
        match outcome.and_then(|ending| written.map(|()| ending))? {
            Ending::Stopped(reason) => {
                info!("Stopped by {reason} at t = {time} s, after {steps}. Continue with --restart auto");
            }
            Ending::Finished => {
                info!("Finished at t = {time} s, after {steps} and {:.1} s", self.alarm.elapsed().as_secs_f64());
                let [mass, energy] = [self.measures.mass_drift, self.measures.energy_drift].map(rounded);
                let front = front_position.map(|x| format!("; front at x = {} m", rounded(x))).unwrap_or_default();
                let water =
                    self.measures.water_drift.map(|it| format!(", of water {}", rounded(it))).unwrap_or_default();
                let rain = self.measures.rain.filter(|&rain| rain > 0.0);
                let rain = rain.map(|rain| format!("; {} mm of rain", rounded(rain))).unwrap_or_default();
                info!("Drift of mass {mass}, of energy {energy}{water}{rain}{front}");
            }
        }
        info!("Results are in {}", self.output.path().display());
        Ok(())
    }
}
