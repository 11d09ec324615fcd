//! The files that the root alone writes: tables, statistics, the ParaView series, the summary and the case.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fmt::Write;

use gea_case::Loaded;
use gea_dynamics::{Measures, Range};
use gea_input::Result;
use gea_io::{Folder, MESH_FILE, Numbered, Snapshot, Spares, TableFile, TimeSeries};

use super::clearance::{Clearance, remove_repeated};
use super::destination::{Destination, is_same_file};
use super::field_files::{extracts, needs_mesh_file};
use super::files::{CASE, LINES, LOG, PARAVIEW, PROBES, PROFILES, SERIES, STATISTICS, SUMMARY};
use super::log;
use super::state::State;
use super::statistics_file::StatisticsFile;
use crate::diagnostics::Table;

const SERIES_COLUMNS: &str = "step,time,dt,courant,w_min,w_max,theta_perturbation_min,theta_perturbation_max,\
                              mean_viscosity,mass,energy,pressure_iterations,mass_drift,energy_drift";
const CHECKPOINTS_KEPT: usize = 2;

pub struct Recorder {
    folder: Folder,
    series: TableFile,
    /// The probes and lines, by file name.
    samples: BTreeMap<String, TableFile>,
    pub statistics: StatisticsFile,
    snapshots: TimeSeries,
    spares: Spares,
    was_blank: bool,
}

impl Recorder {
    /// Brings the folder to the moment of `state`: empty at the start of a run, and without
    /// anything later than the checkpoint at a restart.
    pub fn open(mut folder: Folder, destination: &Destination, loaded: &Loaded, state: &State) -> Result<Self> {
        // An input may be the very file that its copy would replace.
        let (in_place, copies): (Vec<_>, Vec<_>) =
            loaded.inputs.iter().cloned().partition(|(name, source)| is_same_file(source, &folder.path().join(name)));
        let names: Vec<String> = own_files(loaded).chain(copies.iter().map(|copy| copy.0.clone())).collect();
        folder.check_free(&names)?;
        let clearance = Clearance::plan(&folder, destination, state, in_place.into_iter().map(|it| it.0).collect())?;
        let spares = clearance.carry_out(&mut folder, &destination.damaged)?;
        folder.prepare(&state.run, &names, &extracts(&loaded.case.output))?;
        log::keep_in(folder.append(LOG)?);
        folder.write(CASE, loaded.resolved.as_bytes())?;
        copies.iter().try_for_each(|(name, source)| folder.copy(name, source))?;
        let series = TableFile::open(&folder.path().join(SERIES), &SERIES_COLUMNS.split(',').collect::<Vec<_>>())?;
        let Clearance { snapshots, has_rows, records, .. } = clearance;
        let was_blank = !has_rows && snapshots.names().is_empty();
        let statistics = StatisticsFile::new(folder.path().join(STATISTICS), records);
        let recorder = Self { folder, series, samples: BTreeMap::new(), statistics, snapshots, spares, was_blank };
        if recorder.snapshots().is_empty() { recorder.folder.remove(PARAVIEW) } else { recorder.write_paraview() }?;
        Ok(recorder)
    }

    /// Whether the folder had no row and no snapshot from before this job.
    pub fn was_blank(&self) -> bool {
        self.was_blank
    }

    fn list_snapshot(&mut self, name: String) -> Result<()> {
        let snapshot = Snapshot::open(&self.folder.path().join(&name))?;
        self.snapshots.push(name, &snapshot)
    }

    fn write_paraview(&self) -> Result<()> {
        self.folder.write(PARAVIEW, self.snapshots.xml().as_bytes())
    }

    /// Their paths within the folder, oldest first.
    pub fn snapshots(&self) -> &[String] {
        self.snapshots.names()
    }

    /// Adds a row to the series, and one for each probe.
    pub fn add_row(&mut self, state: &State, measures: &Measures, probes: Option<Table>) -> Result<()> {
        let (steps, time, step, iterations) = (state.clock.steps, state.clock.time, state.clock.step, state.iterations);
        let Measures { mass, energy, .. } = measures;
        let (Range { min: w_min, max: w_max }, Range { min: theta_min, max: theta_max }) =
            (measures.w, measures.theta_perturbation);
        let (courant, Measures { mean_viscosity, mass_drift, energy_drift, .. }) = (state.courant(measures), measures);
        self.series.push(format_args!(
            "{steps},{time:?},{step:?},{courant:?},{w_min:?},{w_max:?},{theta_min:?},{theta_max:?},{mean_viscosity:?},\
             {mass:?},{energy:?},{iterations},{mass_drift:?},{energy_drift:?}"
        ))?;
        probes.map_or(Ok(()), |probes| self.add_samples(PROBES.to_owned(), time, &probes))
    }

    /// Lists the snapshot just written, with the samples along lines that go with it.
    pub fn add_snapshot(&mut self, name: String, state: &State, lines: &[(String, Table)]) -> Result<()> {
        lines.iter().try_for_each(|(name, line)| self.add_samples(line_file(name), state.clock.time, line))?;
        self.list_snapshot(name)?;
        self.write_paraview()?;
        self.flush()
    }

    fn add_samples(&mut self, name: String, time: f64, table: &Table) -> Result<()> {
        let file = match self.samples.entry(name) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let leading = ["time"].into_iter().chain((!table.labels.is_empty()).then_some("probe"));
                let columns: Vec<&str> = leading.chain(table.columns.iter().map(String::as_str)).collect();
                let file = TableFile::open(&self.folder.path().join(entry.key()), &columns)?;
                entry.insert(file)
            }
        };
        rows(table).try_for_each(|row| file.push(format_args!("{time:?},{row}")))
    }

    pub fn write_profiles(&self, profiles: &Table) -> Result<()> {
        let lines: Vec<String> = [profiles.columns.join(",")].into_iter().chain(rows(profiles)).collect();
        self.folder.write(PROFILES, (lines.join("\n") + "\n").as_bytes())
    }

    pub fn write_summary(&self, json: &str) -> Result<()> {
        self.folder.write(SUMMARY, json.as_bytes())
    }

    pub fn flush(&mut self) -> Result<()> {
        self.tables().try_for_each(TableFile::flush)?;
        self.statistics.flush()
    }

    /// Call this before a checkpoint, since a restart needs every row up to its time to be on disk.
    pub fn sync(&mut self) -> Result<()> {
        self.tables().try_for_each(TableFile::sync)?;
        self.statistics.sync()
    }

    fn tables(&mut self) -> impl Iterator<Item = &mut TableFile> {
        [&mut self.series].into_iter().chain(self.samples.values_mut())
    }

    /// Call this after a checkpoint. It removes all but the last few, and spare copies of results.
    pub fn tidy(&mut self) -> Result<()> {
        remove_repeated(&mut self.spares);
        let mut old = Numbered::Checkpoint.steps(self.folder.path())?.into_iter().rev().skip(CHECKPOINTS_KEPT);
        old.try_for_each(|step| self.folder.remove(&Numbered::Checkpoint.name(step)))
    }
}

/// The names of the files that a run of this case writes, those with a number aside.
fn own_files(loaded: &Loaded) -> impl Iterator<Item = String> {
    let output = &loaded.case.output;
    let optional = [
        (!output.probes.is_empty()).then_some(PROBES),
        needs_mesh_file(output).then_some(MESH_FILE),
        output.profiles.map(|_| PROFILES),
        output.statistics.as_ref().map(|_| STATISTICS),
    ];
    let fixed = [CASE, LOG, SERIES, SUMMARY, PARAVIEW].into_iter().chain(optional.into_iter().flatten());
    fixed.map(str::to_owned).chain(output.lines.iter().map(|line| line_file(&line.name)))
}

fn line_file(name: &str) -> String {
    format!("{LINES}{name}.csv")
}

/// The rows as CSV. Labels need no quotes, since a case's names are plain words.
fn rows(table: &Table) -> impl Iterator<Item = String> {
    table.rows.iter().enumerate().map(|(index, row)| {
        let mut text = table.labels.get(index).cloned().unwrap_or_default();
        for value in row {
            let _ = write!(text, "{}{value:?}", if text.is_empty() { "" } else { "," });
        }
        text
    })
}
