//! Decides where a run starts from, and what becomes of the results that its folder holds.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use gea_input::{Error, Result};
use gea_io::{Checkpoint, Folder, Numbered, Unusable};
use gea_parallel::World;
use tracing::{info, warn};

use super::cli::{Job, Restart};
use super::log::rounded;
use super::problem::Problem;
use super::state::State;

/// A locked output folder, not yet changed.
pub struct Destination {
    pub path: PathBuf,
    /// The root alone has it.
    pub folder: Option<Folder>,
    pub past: Past,
    /// Whether the run starts from one of the folder's own checkpoints.
    pub holds_checkpoint: bool,
    /// Whether the run drops the average of the profiles that the checkpoint holds.
    pub ends_average: bool,
    /// The start of the window of the statistics that the run goes on with.
    pub window_start: Option<f64>,
    /// The steps of the folder's checkpoints that were found damaged.
    pub damaged: Vec<u64>,
}

/// What becomes of the results in the folder.
#[derive(Clone, Copy, PartialEq)]
pub enum Past {
    /// They are the history of the checkpoint, and the run adds to them.
    Continued,
    SetAside,
    Overwritten,
}

pub fn output_path(job: &Job, problem: &Problem) -> PathBuf {
    job.output.clone().unwrap_or_else(|| Path::new("output").join(&problem.case().name))
}

/// Refuses a folder that holds results, unless `--overwrite` or `--restart` is given. Collective.
pub fn refuse_occupied(job: &Job, path: &Path, world: &World) -> Result<()> {
    world.on_root(|| match !job.overwrite && job.restart.is_none() && Folder::holds_results(path)? {
        true => Err(Error::Input(format!(
            "{} holds results already; continue them with --restart auto, replace them with --overwrite, or choose \
             another --output",
            path.display()
        ))),
        false => Ok(()),
    })
}

impl Destination {
    /// Locks the folder and finds the checkpoint to start from. Collective, and so is its failure.
    pub fn open(job: &Job, problem: &Problem, world: &World) -> Result<(Self, Option<Checkpoint<State>>)> {
        let path = output_path(job, problem);
        let named = match &job.restart {
            Some(Restart::File(file)) => Some((file, open_named(file, problem, world)?)),
            _ => None,
        };
        let folder = world.agree(world.is_root().then(|| Folder::lock(&path)).transpose())?;
        // Another job may have come and gone while the mesh was built.
        refuse_occupied(job, &path, world)?;
        // Every job of a chain runs the same command, so its `--overwrite` must not delete an earlier job's results.
        let overwrites = job.overwrite && !matches!(job.restart, Some(Restart::Auto));
        let past = if overwrites { Past::Overwritten } else { Past::SetAside };
        let mut destination = Self {
            path,
            folder,
            past,
            holds_checkpoint: false,
            ends_average: false,
            window_start: None,
            damaged: Vec::new(),
        };
        let checkpoint = match (named, &job.restart) {
            (Some((file, checkpoint)), _) => {
                let own = destination.path.join(Numbered::Checkpoint.name(checkpoint.run().clock.steps));
                destination.holds_checkpoint = world.on_root(|| Ok(is_same_file(file, &own)))?;
                if world.on_root(|| destination.is_home_of(file, checkpoint.run(), job))? {
                    destination.past = Past::Continued;
                }
                Some(checkpoint)
            }
            (None, Some(_)) => destination.newest_checkpoint(problem, world)?,
            (None, None) => None,
        };
        Ok((destination, checkpoint))
    }

    fn is_home_of(&self, file: &Path, state: &State, job: &Job) -> Result<bool> {
        let is_home = self.holds_checkpoint || self.folder.as_ref().and_then(Folder::run) == Some(&state.run);
        if is_home || job.overwrite || !Folder::holds_results(&self.path)? {
            return Ok(is_home);
        }
        Err(Error::Input(format!(
            "{} holds the results of another run than {}; replace them with --overwrite, or choose another --output",
            self.path.display(),
            file.display()
        )))
    }

    fn newest_checkpoint(&mut self, problem: &Problem, world: &World) -> Result<Option<Checkpoint<State>>> {
        for step in world.on_root(|| Numbered::Checkpoint.steps(&self.path))?.into_iter().rev() {
            let file = self.path.join(Numbered::Checkpoint.name(step));
            match Checkpoint::open(world, &file, &problem.domain) {
                Ok(checkpoint) => {
                    (self.past, self.holds_checkpoint) = (Past::Continued, true);
                    return accept(checkpoint, &file, problem).map(Some);
                }
                Err(Unusable::Damaged(reason)) => {
                    warn!("{} is damaged ({reason}), and is passed over", file.display());
                    self.damaged.push(step);
                }
                Err(Unusable::Refused(reason)) => return Err(refusal(&file, &reason)),
                Err(Unusable::Unreadable(reason)) => return Err(read_error(&file, &reason)),
            }
        }
        info!("No good checkpoint in {}: starting from the beginning", self.path.display());
        Ok(None)
    }
}

fn open_named(file: &Path, problem: &Problem, world: &World) -> Result<Checkpoint<State>> {
    match Checkpoint::open(world, file, &problem.domain) {
        Ok(checkpoint) => accept(checkpoint, file, problem),
        Err(Unusable::Damaged(reason)) => Err(refusal(file, &format!("it is damaged, or no checkpoint ({reason})"))),
        Err(Unusable::Refused(reason)) => Err(refusal(file, &reason)),
        Err(Unusable::Unreadable(reason)) => Err(read_error(file, &reason)),
    }
}

fn accept(checkpoint: Checkpoint<State>, file: &Path, problem: &Problem) -> Result<Checkpoint<State>> {
    let (state, end) = (checkpoint.run(), problem.case().time.end);
    if state.clock.time > end {
        return Err(refusal(file, &format!("it is at t = {} s, past `time.end` = {end}", state.clock.time)));
    }
    info!("Restarting from {} at t = {} s (step {})", file.display(), rounded(state.clock.time), state.clock.steps);
    let (old, new) = (flattened(&state.case), flattened(&problem.loaded.resolved));
    let changed = new.keys().chain(old.keys().filter(|&key| !new.contains_key(key)));
    let changed: Vec<&str> = changed.filter(|&key| old.get(key) != new.get(key)).map(String::as_str).collect();
    if !changed.is_empty() {
        info!("Changed since the checkpoint: {}", changed.join(", "));
    }
    if changed.iter().any(|key| key.starts_with("atmosphere.") || key.starts_with("gas.")) {
        warn!("a checkpoint holds departures from the background, so the changed background changes the state too");
    }
    Ok(checkpoint)
}

fn refusal(file: &Path, reason: &str) -> Error {
    Error::Input(format!("cannot restart from {}: {reason}", file.display()))
}

fn read_error(file: &Path, reason: &str) -> Error {
    Error::Run(format!(
        "cannot read {}: {reason}. No result has been changed; try again once it can be read",
        file.display()
    ))
}

/// The values of a case by their dotted keys.
fn flattened(case: &str) -> BTreeMap<String, toml::Value> {
    let (mut pending, mut values) = (Vec::from_iter(case.parse::<toml::Table>().unwrap_or_default()), BTreeMap::new());
    while let Some((key, value)) = pending.pop() {
        match value {
            toml::Value::Table(table) => {
                pending.extend(table.into_iter().map(|(name, it)| (format!("{key}.{name}"), it)))
            }
            value => drop(values.insert(key, value)),
        }
    }
    values
}

pub fn is_same_file(one: &Path, other: &Path) -> bool {
    one.canonicalize().is_ok_and(|one| other.canonicalize().is_ok_and(|other| one == other))
}
