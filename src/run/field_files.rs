//! The files of fields that all ranks write: snapshots, slices and means, each kind at its own times.

use std::path::{Path, PathBuf};

use gea_case::{Case, Output};
use gea_dynamics::Solver;
use gea_input::{Error, Result};
use gea_io::{CF_NAMES, MESH_FILE, Numbered, Record, Style, write_cells, write_mesh, write_snapshot};
use gea_mesh::Domain;
use gea_parallel::Phase;
use tracing::{info, warn};

use super::clock::Schedule;
use super::log::rounded;
use super::state::Moment;
use crate::diagnostics::slices::{self, Slice};
use crate::diagnostics::{Means, Selection};

/// Methods that take a solver are collective, and so is their failure.
pub struct FieldFiles<'a> {
    case: &'a Case,
    domain: &'a Domain,
    folder: PathBuf,
    style: Style,
    snapshot_fields: Selection,
    /// In the order of the case's.
    slices: Vec<Slice>,
    pub means: Option<Means>,
}

/// The fields of each kind of file.
pub struct Selections {
    snapshots: Selection,
    slices: Vec<Selection>,
    means: Option<Selection>,
}

impl Selections {
    /// Refuses all that is wrong with these files. Of the solver it needs only the names of its fields.
    pub fn checked(case: &Case, domain: &Domain, solver: &dyn Solver) -> Result<Self> {
        let output = &case.output;
        let snapshots = Selection::new(output.fields.as_ref(), solver)?;
        let own_or = |names: &Option<_>, default: Selection| match names {
            Some(names) => Selection::new(Some(names), solver),
            None => Ok(default),
        };
        output.slices.iter().try_for_each(|slice| slices::check(&slice.cut, domain))?;
        let slices = output.slices.iter().map(|slice| own_or(&slice.fields, snapshots.clone()));
        let means = output.means.as_ref().map(|means| own_or(&means.fields, snapshots.clone().with_wind_speed()));
        let selections = Self { slices: slices.collect::<Result<_>>()?, means: means.transpose()?, snapshots };
        let is_shared = output.is_cf || case.coordinate_system.is_some();
        let in_cf_files =
            selections.slices.iter().chain(&selections.means).chain(is_shared.then_some(&selections.snapshots));
        match in_cf_files.flat_map(Selection::descriptions).find(|field| CF_NAMES.contains(&field.name.as_str())) {
            Some(field) => Err(Error::Input(format!(
                "the name `{}` is taken in the results of this case; choose another name for that field",
                field.name
            ))),
            None => Ok(selections),
        }
    }
}

/// The kinds of numbered files that a case has beside snapshots and checkpoints.
pub fn extracts(output: &Output) -> Vec<Numbered<'_>> {
    let slices = output.slices.iter().map(|slice| Numbered::Slice(&slice.name));
    slices.chain(output.means.as_ref().map(|_| Numbered::Mean)).collect()
}

/// Whether any file of a case holds all the cells, but not their corners.
pub fn needs_mesh_file(output: &Output) -> bool {
    output.is_cf || output.means.is_some()
}

impl<'a> FieldFiles<'a> {
    /// Touches no file.
    pub fn new(case: &'a Case, domain: &'a Domain, solver: &dyn Solver, folder: PathBuf) -> Result<Self> {
        let (output, selections) = (&case.output, Selections::checked(case, domain, solver)?);
        let style = Style {
            title: case.name.clone(),
            is_single: output.is_single,
            compression: output.compression,
            date: output.date.clone(),
            system: case.coordinate_system.clone().filter(|_| domain.dimensions() == 3),
        };
        let slices = output.slices.iter().zip(selections.slices);
        let slices = slices.map(|(slice, fields)| Slice::new(slice.cut.value, fields, domain, solver.mesh())).collect();
        let means =
            output.means.as_ref().zip(selections.means).map(|(it, fields)| Means::new(fields, it.has_variances));
        Ok(Self { case, domain, folder, style, snapshot_fields: selections.snapshots, slices, means })
    }

    /// The times, beside those of snapshots, on which steps should land.
    pub fn schedules(&self) -> impl Iterator<Item = Schedule> + use<'a> {
        let slices = self.case.output.slices.iter().filter(|slice| slice.interval.is_some());
        slices.map(|slice| Schedule { start: 0.0, interval: slice.interval }).chain(self.windows())
    }

    fn windows(&self) -> Option<Schedule> {
        self.case.output.means.as_ref().map(|means| Schedule { start: means.start, interval: means.window })
    }

    /// Call it at the start of a job. The slices are written too if the folder `is_blank`.
    pub fn begin(&mut self, solver: &dyn Solver, now: Moment, is_blank: bool) -> Result<()> {
        if needs_mesh_file(&self.case.output) {
            write_mesh(&self.folder.join(MESH_FILE), self.domain, solver, &self.style)?;
        }
        if let Some((windows, means)) = self.windows().zip(self.means.as_mut()) {
            let window = windows.passed(now.time);
            match means.since() {
                _ if window == 0.0 => means.cancel(),
                Some(since) if windows.passed(since) == window => means.resume(solver, now.time),
                _ => {
                    if windows.passed(now.time * (1.0 - 1e-6) - 1e-6) == window {
                        warn!("the checkpoint lacks these means, so their window begins at {} s", rounded(now.time));
                    }
                    means.begin(solver, now.time);
                }
            }
        }
        self.write_slices(solver, now, |_| is_blank)
    }

    /// Call it after each step, which began at `start`.
    pub fn after_step(&mut self, solver: &dyn Solver, start: f64, now: Moment) -> Result<()> {
        let is_last = now.time == self.case.time.end;
        let is_due = |schedule: Schedule| schedule.passed(now.time) > schedule.passed(start);
        self.write_slices(solver, now, |schedule| is_last || is_due(schedule))?;
        let Some((windows, means)) = self.windows().zip(self.means.as_mut()) else { return Ok(()) };
        if let since @ Some(_) = means.since() {
            means.add_step(solver, now.time);
            if is_last || is_due(windows) {
                let _phase = solver.mesh().world().meter().enter(Phase::Io);
                let path = self.folder.join(Numbered::Mean.name(now.step));
                let record = Record { time: now.time, step: now.step, since };
                write_cells(&path, self.domain, &means.on(solver.mesh()), record, &self.style)?;
                report(now, &path);
            }
        }
        if is_due(windows) {
            means.begin(solver, now.time);
        }
        Ok(())
    }

    /// Returns its path within the folder.
    pub fn snapshot(&self, solver: &dyn Solver, now: Moment) -> Result<String> {
        let is_cf = self.case.output.is_cf;
        let name = if is_cf { Numbered::CfSnapshot } else { Numbered::Snapshot }.name(now.step);
        let (path, write) = (self.folder.join(&name), if is_cf { write_cells } else { write_snapshot });
        write(&path, self.domain, &self.snapshot_fields.of(solver), instant(now), &self.style)?;
        report(now, &path);
        Ok(name)
    }

    fn write_slices(&self, solver: &dyn Solver, now: Moment, is_due: impl Fn(Schedule) -> bool) -> Result<()> {
        let output = &self.case.output;
        for (settings, slice) in output.slices.iter().zip(&self.slices) {
            if is_due(Schedule { start: 0.0, interval: settings.interval.or(output.interval) }) {
                let _phase = solver.mesh().world().meter().enter(Phase::Io);
                let path = self.folder.join(Numbered::Slice(&settings.name).name(now.step));
                slice.write(&path, self.domain, solver, instant(now), &self.style)?;
            }
        }
        Ok(())
    }
}

fn instant(Moment { step, time }: Moment) -> Record {
    Record { time, step, since: None }
}

fn report(now: Moment, path: &Path) {
    info!("t = {} s: wrote {}", rounded(now.time), path.display());
}
