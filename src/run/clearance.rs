//! Makes way in the output folder for a run, without losing a result unless `--overwrite` says so.
//!
//! All the reading comes before the first change, so a read error leaves the folder as it was.

use std::path::Path;

use gea_input::{Error, Result};
use gea_io::{Folder, Likeness, MANIFEST, Numbered, Records, SliceFile, Snapshot, Spares, Tail, TimeSeries, set_aside};
use tracing::{info, warn};

use super::destination::{Destination, Past};
use super::files::{CASE, LINES, LOG, PARAVIEW, PROBES, PROFILES, SERIES, STATISTICS, SUMMARY};
use super::state::{Moment, State};

/// What becomes of the files in the folder.
#[derive(Default)]
pub struct Clearance {
    /// To be set aside, in this order.
    copied: Vec<String>,
    moved: Vec<String>,
    /// Files that the run will write again from its starting state.
    removed: Vec<String>,
    /// Tables, with the bytes of each that stay.
    shortened: Vec<(String, u64)>,
    /// Unless the run continues the folder's results: the files that stay in the manifest.
    spared: Option<Vec<String>>,
    /// The snapshots that stay.
    pub snapshots: TimeSeries,
    /// Whether any row of the series stays.
    pub has_rows: bool,
    /// The records of the statistics that stay, and whether their file holds more.
    pub records: Records,
    has_later_records: bool,
}

impl Clearance {
    /// For a run that starts with `state`, and reads the folder's own files `inputs`. Changes nothing.
    pub fn plan(folder: &Folder, destination: &Destination, state: &State, inputs: Vec<String>) -> Result<Self> {
        let mut checkpoints = Numbered::Checkpoint.steps(folder.path())?;
        checkpoints.retain(|step| !destination.damaged.contains(step));
        // The case that is running may be this folder's own copy, which is replaced in one move.
        let mut spared = [inputs, vec![CASE.to_owned()]].concat();
        if destination.past == Past::Continued {
            return Self::rewinding(folder, destination, state, checkpoints);
        }
        // Checkpoints go first, so that an interrupted clearing leaves none without its series.
        let fields = [Numbered::extracts(folder.path())?, Numbered::snapshots(folder.path())?].concat();
        let fields = fields.into_iter().rev().map(|(_, name)| name);
        let mut all: Vec<String> = newest_first(Numbered::Checkpoint, checkpoints).chain(fields).collect();
        spared.extend((destination.past == Past::SetAside).then(|| LOG.to_owned()));
        all.extend(folder.files().filter(|&name| !spared.iter().any(|it| it == name)).map(str::to_owned));
        let plan = match destination.past {
            Past::Overwritten => Self { removed: all, ..Self::default() },
            _ if folder.has_any(&all)? => {
                Self { copied: [&spared[..], &[MANIFEST.to_owned()]].concat(), moved: all, ..Self::default() }
            }
            _ => Self::default(),
        };
        Ok(Self { spared: Some(spared), ..plan })
    }

    /// Takes out what was written after the checkpoint that holds `state`.
    fn rewinding(folder: &Folder, destination: &Destination, state: &State, mut checkpoints: Vec<u64>) -> Result<Self> {
        let (mut plan, now) = (Self::default(), state.now());
        // What a stop wrote after its checkpoint only shows that state again. A checkpoint from
        // elsewhere may hold another, and must not push the folder's own out of the last two.
        let is_own = destination.holds_checkpoint;
        checkpoints.retain(|&step| step > now.step || !is_own);
        plan.moved.extend(newest_first(Numbered::Checkpoint, checkpoints));
        for (step, name) in Numbered::extracts(folder.path())? {
            let is_later = || SliceFile::time_in(&folder.path().join(&name)).is_none_or(|time| time > now.time);
            if step > now.step || (!is_own && is_later()) {
                plan.moved.push(name);
            }
        }
        for (step, name) in Numbered::snapshots(folder.path())? {
            match state.last_snapshot.filter(|last| step <= last.step) {
                Some(last) => plan.list_snapshot(folder, name, last)?,
                None if is_own && step == now.step => plan.removed.push(name),
                None => plan.moved.push(name),
            }
        }
        for name in folder.files() {
            let last = match name {
                SERIES | PROBES => state.last_row,
                _ if name.starts_with(LINES) => state.last_snapshot,
                _ => continue,
            };
            let Some(tail) = Tail::after(&folder.path().join(name), last.map_or(f64::NEG_INFINITY, |it| it.time))?
            else {
                continue;
            };
            plan.has_rows |= name == SERIES && tail.rows_before > 0;
            if tail.times.iter().any(|&time| !is_own || time != now.time) {
                plan.copied.push(name.to_owned());
            }
            plan.shortened.push((name.to_owned(), tail.start));
        }
        if folder.files().any(|name| name == STATISTICS) {
            plan.cut_statistics(folder, destination.window_start.unwrap_or(now.time), is_own.then_some(now.time))?;
        }
        let is_loss = destination.ends_average || !plan.copied.is_empty() || !plan.moved.is_empty();
        let outdated = folder.files().filter(|name| [PROFILES, SUMMARY].contains(name)).map(str::to_owned);
        if is_loss { &mut plan.moved } else { &mut plan.removed }.extend(outdated);
        plan.copied.extend(is_loss.then(|| CASE.to_owned()));
        Ok(plan)
    }

    /// Keeps the records up to `time`. One that ends at the folder's `own` checkpoint is of the window that goes on.
    fn cut_statistics(&mut self, folder: &Folder, time: f64, own: Option<f64>) -> Result<()> {
        match Records::read(&folder.path().join(STATISTICS))? {
            Some(Ok(mut records)) => {
                let later = records.cut_after(time);
                self.copied.extend(later.iter().any(|&end| Some(end) != own).then(|| STATISTICS.to_owned()));
                (self.records, self.has_later_records) = (records, !later.is_empty());
            }
            Some(Err(damage)) => {
                warn!("{damage}; it is set aside, and the statistics begin anew");
                self.moved.push(STATISTICS.to_owned());
            }
            None => {}
        }
        Ok(())
    }

    fn list_snapshot(&mut self, folder: &Folder, name: String, last: Moment) -> Result<()> {
        match Snapshot::open_unless_damaged(&folder.path().join(&name))? {
            // A checkpoint from elsewhere may have taken other steps.
            Ok(snapshot) if snapshot.time() > last.time => self.moved.push(name),
            Ok(snapshot) => self.snapshots.push(name, &snapshot).map_err(|error| Error::Run(error.to_string()))?,
            Err(damage) => warn!("{damage}; it is left out of the series"),
        }
        Ok(())
    }

    /// Returns the set-aside results that can be removed if the run writes the same bytes again.
    pub fn carry_out(&self, folder: &mut Folder, damaged: &[u64]) -> Result<Spares> {
        remove_repeated(&mut Spares::find(folder.path(), likeness)?);
        if let Some(place) = set_aside(folder.path(), &self.copied, &self.moved)? {
            info!("The results that this job would replace are set aside in {}", place.display());
        }
        for &step in damaged {
            info!("The damaged checkpoint is now {}", folder.rename_damaged(step)?.display());
        }
        self.removed.iter().try_for_each(|name| folder.remove(name))?;
        self.shortened.iter().try_for_each(|(name, length)| folder.shorten(name, *length))?;
        match self.records.windows[..] {
            _ if !self.has_later_records => {}
            [] => folder.remove(STATISTICS)?,
            _ => self.records.write(&folder.path().join(STATISTICS))?,
        }
        self.spared.iter().for_each(|spared| folder.forget_all_but(spared));
        Spares::find(folder.path(), likeness)
    }
}

fn newest_first(kind: Numbered, steps: Vec<u64>) -> impl Iterator<Item = String> {
    steps.into_iter().rev().map(move |step| kind.name(step))
}

/// A killed job leaves results later than its last checkpoint, and the next writes them again. That
/// must not pile up copies. The results of a job that ended, and so has a summary, are always kept.
fn likeness(name: &Path) -> Likeness {
    match name.to_str().unwrap_or_default() {
        SUMMARY => Likeness::Never,
        PROFILES | STATISTICS | PARAVIEW | MANIFEST => Likeness::Any,
        LOG | SERIES | PROBES => Likeness::Start,
        name if name.starts_with(LINES) => Likeness::Start,
        _ => Likeness::Same,
    }
}

pub fn remove_repeated(spares: &mut Spares) {
    for place in spares.remove_repeated() {
        info!("Removed {}, since the run has written the same results again", place.display());
    }
}
