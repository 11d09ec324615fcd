//! A run from start to end.
//!
//! Every error that leaves a function here is the same on all ranks. One that the root meets in
//! writing a table waits for the next measures, so an ordinary step has no other collective call.

use std::path::PathBuf;
use std::time::Instant;

use gea_dynamics::{Measures, Petsc, Registry, Solver};
use gea_input::{Error, Result};
use gea_io::{Contents, Numbered, write_checkpoint, write_snapshot};
use gea_parallel::{Phase, World};
use tracing::{info, warn};

use super::cli::Job;
use super::clock::{Aim, Clock, intervals};
use super::destination::{Destination, Past, output_path, refuse_occupied};
use super::log::{counted, rounded};
use super::problem::{Problem, imbalance};
use super::progress::Progress;
use super::recorder::Recorder;
use super::state::State;
use super::stepping::{Stepper, Taken};
use super::stop::{Alarm, Request};
use super::summary::{Costs, Ending, Summary, says_finished};
use super::{launch, memory};
use crate::diagnostics::Diagnostics;

/// Runs a case. The output folder is not touched until all input has been found good.
pub fn run(job: &Job, registry: &Registry, world: &World, mut alarm: Alarm) -> Result<()> {
    if world.is_root() {
        alarm.limit(job.wall_time);
    }
    let petsc = world.agree(Petsc::start(world, &job.petsc))?;
    let mut costs = Costs::default();
    costs.idle_memory = memory::peak();

    let problem = Problem::read(&job.case, None, world)?;
    let model = problem.model(registry, world)?;
    refuse_occupied(job, &output_path(job, &problem), world)?;
    let partition = world.on_root(|| problem.partition(&job.case))?;
    costs.imbalance = imbalance(&partition);
    let mut solver = gea_dynamics::build(model, &problem.domain, &partition, &petsc, world)?;
    drop(partition);
    let mut diagnostics = Diagnostics::new(problem.case(), &problem.domain, &*solver)?;
    info!("{}", launch::versions().join("; "));
    tracing::debug!(
        "Command: {}",
        std::env::args_os().map(|word| word.display().to_string()).collect::<Vec<_>>().join(" ")
    );
    problem.describe();

    let (mut destination, checkpoint) = Destination::open(job, &problem, world)?;
    let mut state = State::new(&problem.loaded.resolved);
    if let Some(checkpoint) = checkpoint {
        let _phase = world.meter().enter(Phase::Io);
        let saved = checkpoint.restore(&mut *solver)?;
        diagnostics.restore(&saved.diagnostics);
        destination.ends_average = !saved.diagnostics.is_empty() && diagnostics.save().is_empty();
        state = State { case: state.case, ..saved.run };
    }
    let (path, at_end) = (destination.path.clone(), state.clock.time == problem.case().time.end);
    if destination.past == Past::Continued && at_end && world.on_root(|| says_finished(&path, state.clock.steps))? {
        info!("The run in {} has finished already; a later `time.end` would continue it", path.display());
        return Ok(());
    }
    let recorder =
        destination.folder.take().map(|folder| Recorder::open(folder, &destination, &problem.loaded, &state));
    let output = Output { path, recorder: world.agree(recorder.transpose())?, failure: None };

    let measures = solver.measure(Request::Continue as u8);
    let mut simulation = Simulation {
        world,
        problem: &problem,
        solver,
        diagnostics,
        state,
        measures,
        output,
        alarm,
        costs,
        stepping: Stepper::new(&problem),
    };
    let outcome = simulation.integrate(&petsc).and_then(|ending| simulation.close(ending));
    simulation.report(outcome)
}

struct Simulation<'a> {
    world: &'a World,
    problem: &'a Problem,
    solver: Box<dyn Solver>,
    diagnostics: Diagnostics,
    state: State,
    /// Of the last sound state.
    measures: Measures,
    output: Output,
    alarm: Alarm,
    costs: Costs,
    stepping: Stepper<'a>,
}

/// The output folder, as each rank sees it.
struct Output {
    path: PathBuf,
    /// The root alone has one.
    recorder: Option<Recorder>,
    /// The root's first error, which the other ranks have yet to hear of.
    failure: Option<Error>,
}

impl Output {
    fn record(&mut self, write: impl FnOnce(&mut Recorder) -> Result<()>) {
        if let (Some(recorder), None) = (&mut self.recorder, &self.failure) {
            self.failure = write(recorder).err();
        }
    }

    /// Fails on every rank if the root has failed. Collective.
    fn settle(&mut self, world: &World) -> Result<()> {
        world.on_root(|| self.failure.take().map_or(Ok(()), Err))
    }
}

impl Simulation<'_> {
    /// The time loop.
    fn integrate(&mut self, petsc: &Petsc) -> Result<Ending> {
        let (settings, output) = (&self.problem.case().time, &self.problem.case().output);
        let end = settings.end;
        self.begin()?;
        let mut progress = self.world.is_root().then(|| Progress::new([self.state.clock.time, end]));
        while self.state.clock.time < end {
            let (start, safe) =
                (self.state.clock.time, self.stepping.safe_step(&*self.solver, &self.state.clock, &self.measures));
            let last = self.state.last_snapshot.map(|last| last.time);
            let Aim { target, is_output } = self.state.clock.aim(settings, safe, output.interval, last)?;
            if is_output {
                self.snapshot()?;
            }
            let request = self.step(safe, target)?;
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
                self.output.record(Recorder::flush);
            }
        }
        Ok(Ending::Finished)
    }

    /// Records the first state, unless the folder has it from before a restart.
    fn begin(&mut self) -> Result<()> {
        if !self.measures.is_valid {
            return Err(self.stepping.invalid(&*self.solver, &self.state.clock, &self.measures));
        }
        self.state.note_extrema(&self.measures);
        self.alarm.start_turns();
        let steps = self.state.clock.steps;
        let checkpoints = self.world.on_root(|| Numbered::Checkpoint.steps(&self.output.path))?;
        if self.world.on_root(|| Ok(self.output.recorder.as_ref().is_some_and(Recorder::was_blank)))? {
            (self.state.last_row, self.state.last_snapshot) = (None, None);
            self.row();
            self.snapshot()?;
        }
        self.profiles();
        // A restart from a file elsewhere must not leave `--restart auto` with nothing to go on.
        if steps > 0 && !checkpoints.contains(&steps) { self.checkpoint() } else { Ok(()) }
    }

    /// Takes one step toward `target`, and returns what the ranks asked for meanwhile.
    fn step(&mut self, safe: f64, target: f64) -> Result<Request> {
        let meter = self.world.meter();
        let _phase = meter.enter(Phase::Diagnostics);
        let (began, traffic) = (Instant::now(), meter.traffic());
        let wish = || if self.output.failure.is_some() { Request::Fail } else { self.alarm.poll() };
        let taken = self.stepping.take(&mut *self.solver, (&self.state.clock, &self.measures), safe, target, wish);
        self.costs.add_step(began.elapsed(), traffic, meter.traffic());
        let Taken { clock, measures, iterations, solves, retried } = taken?;

        (self.state.clock, self.state.iterations, self.measures) = (clock, iterations, measures);
        self.state.pressure_iterations += u64::from(iterations);
        self.state.pressure_solves += solves;
        self.state.retried_steps += u64::from(retried);
        self.state.note_extrema(&measures);
        self.diagnostics.sample_profiles(&*self.solver, clock.time, clock.steps);
        match Request::from_flag(measures.flag) {
            Request::Fail => self.output.settle(self.world).map(|()| Request::Fail),
            request => Ok(request),
        }
    }

    /// Writes the last state. What a stop adds after its checkpoint, a restart removes, so the
    /// results of a run do not show where it was stopped.
    fn close(&mut self, ending: Ending) -> Result<Ending> {
        if let Ending::Stopped(_) = ending {
            self.checkpoint()?;
        }
        self.row();
        self.snapshot()?;
        if let Ending::Finished = ending {
            self.checkpoint()?;
        }
        self.output.settle(self.world).map(|()| ending)
    }

    /// Writes a row of the series for the present state, unless it has one.
    fn row(&mut self) {
        let now = Some(self.state.now());
        if std::mem::replace(&mut self.state.last_row, now) != now {
            let _phase = self.world.meter().enter(Phase::Diagnostics);
            let probes = self.diagnostics.probes(&*self.solver);
            self.output.record(|recorder| recorder.add_row(&self.state, &self.measures, probes));
        }
    }

    /// Writes a snapshot of the present state, unless it has one.
    fn snapshot(&mut self) -> Result<()> {
        let now = self.state.now();
        if self.state.last_snapshot.replace(now) == Some(now) {
            return Ok(());
        }
        let _phase = self.world.meter().enter(Phase::Io);
        let path = self.output.path.join(Numbered::Snapshot.name(now.step));
        write_snapshot(&path, &self.problem.domain, &*self.solver, now.time, now.step)?;
        let lines = self.diagnostics.lines(&*self.solver);
        self.output.record(|recorder| recorder.add_snapshot(&self.state, &lines));
        self.profiles();
        info!("t = {} s: wrote {}", rounded(now.time), path.display());
        Ok(())
    }

    fn profiles(&mut self) {
        if let Some(profiles) = self.diagnostics.profiles() {
            self.output.record(|recorder| recorder.write_profiles(&profiles));
        }
    }

    fn checkpoint(&mut self) -> Result<()> {
        let _phase = self.world.meter().enter(Phase::Io);
        self.output.record(Recorder::sync);
        self.output.settle(self.world)?;
        let path = self.output.path.join(Numbered::Checkpoint.name(self.state.clock.steps));
        let contents = Contents { run: &self.state, diagnostics: self.diagnostics.save() };
        write_checkpoint(&path, &self.problem.domain, &*self.solver, contents)?;
        self.output.record(Recorder::tidy);
        self.alarm.note_checkpoint();
        info!("t = {} s: wrote {}", rounded(self.state.clock.time), path.display());
        Ok(())
    }

    /// Writes the summary, whatever the outcome, and says how the run ended.
    fn report(self, outcome: Result<Ending>) -> Result<()> {
        let front_position = outcome.as_ref().ok().and_then(|_| self.diagnostics.front_position(&*self.solver));
        let summary = Summary {
            outcome: &outcome,
            state: &self.state,
            measures: &self.measures,
            costs: &self.costs,
            cells: self.problem.domain.cells(),
            front_position,
            snapshots: self.output.recorder.as_ref().map_or(&[], Recorder::snapshots),
            wall_time: self.alarm.elapsed(),
        };
        let json = summary.json(&*self.solver);
        let written = self.world.on_root(|| self.output.recorder.iter().try_for_each(|it| it.write_summary(&json)));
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
                info!("Drift of mass {mass}, of energy {energy}{front}");
            }
        }
        info!("Results are in {}", self.output.path.display());
        Ok(())
    }
}
