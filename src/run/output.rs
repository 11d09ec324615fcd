//! What a run writes as it goes: rows of the series, files of fields, profiles, statistics and checkpoints.
//!
//! Every error that leaves a function here is the same on all ranks. If the root fails to write a table, it keeps
//! the error until [`Output::share_failure`], so that an ordinary step needs no collective call for it.

use std::path::{Path, PathBuf};

use gea_dynamics::{Measures, Solver};
use gea_input::{Error, Result};
use gea_io::{Contents, Numbered, Records, write_checkpoint};
use gea_mesh::Domain;
use gea_parallel::{Phase, World};
use tracing::info;

use super::field_files::FieldFiles;
use super::log::rounded;
use super::recorder::Recorder;
use super::state::{Moment, State};
use crate::diagnostics::{Diagnostics, Statistics, WithMeans};

/// The output folder, as each rank sees it. Methods that take a solver are collective.
pub struct Output<'a> {
    world: &'a World,
    domain: &'a Domain,
    path: PathBuf,
    pub diagnostics: Diagnostics,
    pub files: FieldFiles<'a>,
    /// Only the root has one.
    recorder: Option<Recorder>,
    /// The root's first error, until it is shared with the other ranks.
    failure: Option<Error>,
}

impl<'a> Output<'a> {
    pub fn new(
        world: &'a World,
        domain: &'a Domain,
        path: PathBuf,
        recorder: Option<Recorder>,
        diagnostics: Diagnostics,
        files: FieldFiles<'a>,
    ) -> Self {
        Self { world, domain, path, diagnostics, files, recorder, failure: None }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// On the root, the snapshots' paths within the folder, oldest first.
    pub fn snapshots(&self) -> &[String] {
        self.recorder.as_ref().map_or(&[], Recorder::snapshots)
    }

    /// Whether this rank holds an error that the others do not know of.
    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// Fails on every rank if the root has failed to write. Collective.
    pub fn share_failure(&mut self) -> Result<()> {
        self.world.on_root(|| self.failure.take().map_or(Ok(()), Err))
    }

    /// Whether the folder has a checkpoint of `step`. Collective.
    pub fn has_checkpoint(&self, step: u64) -> Result<bool> {
        self.world.on_root(|| Ok(Numbered::Checkpoint.steps(&self.path)?.contains(&step)))
    }

    /// Writes the first state, unless the folder has results from before a restart.
    pub fn begin(&mut self, solver: &dyn Solver, state: &mut State, measures: &Measures) -> Result<()> {
        let is_blank = self.world.on_root(|| Ok(self.recorder.as_ref().is_some_and(Recorder::was_blank)))?;
        self.files.begin(solver, state.now(), is_blank)?;
        if is_blank {
            (state.last_row, state.last_snapshot) = (None, None);
            self.row(solver, state, measures);
            self.snapshot(solver, state)?;
        }
        self.profiles();
        self.diagnostics.statistics.iter_mut().for_each(|statistics| statistics.begin(solver, state.clock.time));
        Ok(())
    }

    /// Takes the samples of the profiles and the statistics that are due. Call it after every step.
    pub fn sample(&mut self, solver: &dyn Solver, Moment { step, time }: Moment) {
        self.diagnostics.sample_profiles(solver, time, step);
        let ended = self.diagnostics.statistics.as_mut().map(|statistics| statistics.sample(solver, time, step));
        ended.into_iter().flatten().for_each(|record| self.add_record(record));
    }

    /// Adds a step, which began at `start`, to the means, and writes those and the slices that are due.
    pub fn after_step(&mut self, solver: &dyn Solver, start: f64, now: Moment) -> Result<()> {
        let _phase = self.world.meter().enter(Phase::Diagnostics);
        self.files.after_step(solver, start, now)
    }

    /// Writes the statistics for the last time in this job, with the window under way as far as the state, if any.
    pub fn end_statistics(&mut self, state: Option<(&dyn Solver, f64)>) {
        let _phase = self.world.meter().enter(Phase::Io);
        let statistics = self.diagnostics.statistics.as_ref().zip(state);
        if let Some(record) = statistics.and_then(|(statistics, (solver, time))| statistics.unfinished(solver, time)) {
            self.add_record(record);
        }
        self.record(|recorder| recorder.statistics.sync());
    }

    fn add_record(&mut self, record: Records) {
        if let Some(recorder) = &mut self.recorder {
            recorder.statistics.push(record);
        }
    }

    /// Writes a row of the series for the present state, unless it has one.
    pub fn row(&mut self, solver: &dyn Solver, state: &mut State, measures: &Measures) {
        let now = state.now();
        if state.last_row.replace(now) != Some(now) {
            let _phase = self.world.meter().enter(Phase::Diagnostics);
            let probes = self.diagnostics.probes(solver);
            self.record(|recorder| recorder.add_row(state, measures, probes));
        }
    }

    /// Writes a snapshot of the present state, with its lines and profiles, unless it has one.
    pub fn snapshot(&mut self, solver: &dyn Solver, state: &mut State) -> Result<()> {
        let now = state.now();
        if state.last_snapshot.replace(now) == Some(now) {
            return Ok(());
        }
        let _phase = self.world.meter().enter(Phase::Io);
        let name = self.files.snapshot(solver, now)?;
        let lines = self.diagnostics.lines(solver);
        self.record(|recorder| recorder.add_snapshot(name, state, &lines));
        self.profiles();
        Ok(())
    }

    /// Syncs the tables, writes a checkpoint, and removes old ones.
    pub fn checkpoint(&mut self, solver: &mut dyn Solver, state: &State) -> Result<()> {
        let _phase = self.world.meter().enter(Phase::Io);
        self.record(Recorder::sync);
        self.share_failure()?;
        let path = self.path.join(Numbered::Checkpoint.name(state.clock.steps));
        let statistics = self.diagnostics.statistics.as_ref().map(Statistics::save).unwrap_or_default();
        let contents = Contents { run: state, diagnostics: self.diagnostics.save(), statistics };
        write_checkpoint(&path, self.domain, &WithMeans { solver, means: self.files.means.as_mut() }, contents)?;
        self.record(Recorder::tidy);
        info!("t = {} s: wrote {}", rounded(state.clock.time), path.display());
        Ok(())
    }

    /// Lets readers see the rows so far.
    pub fn flush(&mut self) {
        self.record(Recorder::flush);
    }

    /// Writes `summary.json`, even after a failure. Collective.
    pub fn summary(&self, json: &str) -> Result<()> {
        self.world.on_root(|| self.recorder.iter().try_for_each(|recorder| recorder.write_summary(json)))
    }

    fn profiles(&mut self) {
        if let Some(profiles) = self.diagnostics.profiles() {
            self.record(|recorder| recorder.write_profiles(&profiles));
        }
    }

    /// Runs `write` on the root, unless an earlier write has failed.
    fn record(&mut self, write: impl FnOnce(&mut Recorder) -> Result<()>) {
        if let (Some(recorder), None) = (&mut self.recorder, &self.failure) {
            self.failure = write(recorder).err();
        }
    }
}
