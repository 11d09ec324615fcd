//! The output folder: who may write to it, and which of its files are ours.
//!
//! Snapshots and checkpoints are known by their names. Every other file is entered in a manifest
//! before it is made, and a file that the manifest lacks is never replaced or removed.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Component, Path, PathBuf};
use std::time::{Duration, Instant};

use super::{atomic, cannot_write};
use crate::error::{Error, Result};

const MANIFEST: &str = "gea-mpi.manifest";
const LOCK: &str = ".gea-mpi.lock";
/// Starts the manifest's first line, which ends with the identity of the run.
const HEADING: &str = "# Files that gea-mpi wrote, and that --overwrite removes. Run ";
/// The ranks of a killed job can outlive its launcher by a moment.
const LOCK_PATIENCE: Duration = Duration::from_secs(3);

/// The files that are named by the step at which they were written.
#[derive(Clone, Copy)]
pub enum Numbered {
    Snapshot,
    Checkpoint,
}

impl Numbered {
    fn stem(self) -> &'static str {
        match self {
            Self::Snapshot => "snapshot",
            Self::Checkpoint => "checkpoint",
        }
    }

    fn subfolder(self) -> String {
        format!("{}s", self.stem())
    }

    /// The path within the output folder.
    pub fn name(self, step: u64) -> String {
        format!("{}/{}_{step:09}.h5", self.subfolder(), self.stem())
    }

    /// The steps for which `folder` has a file, oldest first.
    pub fn steps(self, folder: &Path) -> Vec<u64> {
        let entries = fs::read_dir(folder.join(self.subfolder())).into_iter().flatten().flatten();
        let step = |name: &str| {
            let step = name.strip_suffix(".h5")?.rsplit_once('_')?.1.parse().ok()?;
            (self.name(step).split_once('/')?.1 == name).then_some(step)
        };
        let mut steps: Vec<u64> = entries.filter_map(|entry| step(entry.file_name().to_str()?)).collect();
        steps.sort_unstable();
        steps
    }
}

/// An output folder that this process alone may write.
pub struct Folder {
    path: PathBuf,
    run: Option<String>,
    files: BTreeSet<String>,
    /// The system releases the lock when the process ends, however it ends.
    _lock: File,
}

impl Folder {
    pub fn holds_results(path: &Path) -> bool {
        let numbered = [Numbered::Snapshot, Numbered::Checkpoint];
        path.join(MANIFEST).exists() || numbered.iter().any(|kind| !kind.steps(path).is_empty())
    }

    /// Makes the folder if need be, and takes its lock.
    pub fn lock(path: &Path) -> Result<Self> {
        Self::lock_within(path, LOCK_PATIENCE)
    }

    fn lock_within(path: &Path, patience: Duration) -> Result<Self> {
        if let Some(file) = path.ancestors().find(|part| part.is_file()) {
            return Err(Error::Input(format!("{} is a file; give --output a folder", file.display())));
        }
        let lock = fs::create_dir_all(path)
            .and_then(|()| File::options().create(true).append(true).open(path.join(LOCK)))
            .map_err(|error| cannot_write(path, error))?;
        wait_for(&lock, path, patience)?;
        let manifest = match fs::read_to_string(path.join(MANIFEST)) {
            Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
            read => {
                read.map_err(|error| Error::Run(format!("cannot read {}: {error}", path.join(MANIFEST).display())))?
            }
        };
        let run = manifest.lines().next().and_then(|line| line.strip_prefix(HEADING)).map(str::to_owned);
        let inside = |name: &&str| Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
        let files =
            manifest.lines().skip(1).filter(|name| !name.is_empty()).filter(inside).map(str::to_owned).collect();
        Ok(Self { path: path.to_owned(), run, files, _lock: lock })
    }

    /// Counts pictures among the results of the run in `path`, unless that run is under way.
    pub fn adopt(path: &Path, pictures: &[PathBuf]) {
        if path.join(MANIFEST).exists()
            && let Ok(mut folder) = Self::lock_within(path, Duration::ZERO)
        {
            folder
                .files
                .extend(pictures.iter().filter_map(|file| Some(file.strip_prefix(path).ok()?.to_str()?.into())));
            // At worst, --overwrite leaves the pictures in place.
            let _ = folder.save_manifest();
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The identity of the run whose results are here.
    pub fn run(&self) -> Option<&str> {
        self.run.as_deref()
    }

    /// The files in the manifest.
    pub fn files(&self) -> impl Iterator<Item = &str> {
        self.files.iter().map(String::as_str)
    }

    /// Refuses names that are taken by files of the user's.
    pub fn check_free(&self, names: &[String]) -> Result<()> {
        match names.iter().find(|&name| !self.files.contains(name) && self.path.join(name).symlink_metadata().is_ok()) {
            Some(name) => Err(Error::Input(format!(
                "{} was not written by gea-mpi, and this run would replace it; move it, or choose another --output",
                self.path.join(name).display()
            ))),
            None => Ok(()),
        }
    }

    /// Removes the results, but for the files named in `spared`.
    pub fn clear(&mut self, spared: &[String]) -> Result<()> {
        // Checkpoints go first, so that an interrupted clearing leaves none without its series.
        self.remove_numbered(Numbered::Checkpoint, |_| true)?;
        self.remove_numbered(Numbered::Snapshot, |_| true)?;
        for name in self.files.iter().filter(|name| !spared.contains(name)) {
            self.remove(name)?;
            if let Some((subfolder, _)) = name.rsplit_once('/') {
                // Fails, as it should, while the subfolder holds anything.
                let _ = fs::remove_dir(self.path.join(subfolder));
            }
        }
        self.files.retain(|name| spared.contains(name));
        Ok(())
    }

    /// Makes the folder ready for `run` to write `names`, snapshots and checkpoints.
    pub fn prepare(&mut self, run: &str, names: &[String]) -> Result<()> {
        self.run = Some(run.to_owned());
        self.files.extend(names.iter().cloned());
        let numbered = [Numbered::Snapshot.name(0), Numbered::Checkpoint.name(0)];
        let subfolders: BTreeSet<_> =
            names.iter().chain(&numbered).filter_map(|name| Path::new(name).parent()).collect();
        for subfolder in subfolders.into_iter().map(|subfolder| self.path.join(subfolder)) {
            fs::create_dir_all(&subfolder).map_err(|error| cannot_write(&subfolder, error))?;
            atomic::sweep(&subfolder);
        }
        self.save_manifest()
    }

    /// Replaces one of the prepared files, atomically.
    pub fn write(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let path = self.path.join(name);
        atomic::replace(&path, bytes).map_err(|error| cannot_write(&path, error))
    }

    /// Replaces one of the prepared files with a copy of `source`, atomically.
    pub fn copy(&self, name: &str, source: &Path) -> Result<()> {
        let path = self.path.join(name);
        atomic::replace_with(&path, |file| std::io::copy(&mut File::open(source)?, file).map(drop))
            .map_err(|error| cannot_write(&path, error))
    }

    /// Opens one of the prepared files for adding to.
    pub fn append(&self, name: &str) -> Result<File> {
        let path = self.path.join(name);
        File::options().create(true).append(true).open(&path).map_err(|error| cannot_write(&path, error))
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        let path = self.path.join(name);
        match fs::remove_file(&path) {
            Err(error) if error.kind() != ErrorKind::NotFound => {
                Err(Error::Run(format!("cannot remove {}: {error}", path.display())))
            }
            _ => Ok(()),
        }
    }

    /// Removes the files of the steps that are `unwanted`, newest first.
    pub fn remove_numbered(&self, kind: Numbered, unwanted: impl Fn(u64) -> bool) -> Result<()> {
        let steps = kind.steps(&self.path).into_iter().rev();
        steps.filter(|&step| unwanted(step)).try_for_each(|step| self.remove(&kind.name(step)))
    }

    /// Renames a damaged checkpoint, so that it is neither tried again nor lost.
    pub fn set_aside(&self, step: u64) -> Result<()> {
        let path = self.path.join(Numbered::Checkpoint.name(step));
        fs::rename(&path, path.with_extension("damaged")).map_err(|error| cannot_write(&path, error))
    }

    fn save_manifest(&self) -> Result<()> {
        let heading = format!("{HEADING}{}", self.run().unwrap_or_default());
        let lines: Vec<&str> = std::iter::once(heading.as_str()).chain(self.files()).chain([""]).collect();
        self.write(MANIFEST, lines.join("\n").as_bytes())
    }
}

fn wait_for(lock: &File, folder: &Path, patience: Duration) -> Result<()> {
    let began = Instant::now();
    loop {
        match lock.try_lock() {
            Ok(()) => return Ok(()),
            Err(TryLockError::WouldBlock) if began.elapsed() < patience => {
                std::thread::sleep(Duration::from_millis(50))
            }
            Err(TryLockError::WouldBlock) => {
                let folder = folder.display();
                return Err(Error::Input(format!(
                    "{folder} is in use by another job; wait, or choose another --output"
                )));
            }
            Err(TryLockError::Error(error)) => {
                tracing::warn!("cannot lock {} ({error}), so nothing keeps a second job out of it", folder.display());
                return Ok(());
            }
        }
    }
}
