//! The output folder: who may write to it, and which of its files are ours.
//!
//! Snapshots, slices, means and checkpoints are known by their names. Every other file is entered in a manifest
//! before it is made, and a file that the manifest lacks is never replaced or removed.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Component, Path, PathBuf};
use std::time::{Duration, Instant};

use gea_input::{Error, Result};

use super::atomic;
use super::failure::{cannot_read, cannot_write};

pub const MANIFEST: &str = "gea-mpi.manifest";
const SLICES: &str = "slices";
const LOCK: &str = ".gea-mpi.lock";
/// Starts the manifest's first line, which ends with the identity of the run.
const HEADING: &str = "# Files that gea-mpi wrote, and that --overwrite removes. Run ";
/// The ranks of a killed job can outlive its launcher by a moment.
const LOCK_PATIENCE: Duration = Duration::from_secs(3);

/// The files that are named by the step at which they were written.
#[derive(Clone, Copy)]
pub enum Numbered<'a> {
    Snapshot,
    CfSnapshot,
    Checkpoint,
    Mean,
    /// With its name.
    Slice(&'a str),
}

impl Numbered<'_> {
    /// The stem and the extension of a file.
    fn parts(self) -> [&'static str; 2] {
        match self {
            Self::Snapshot => ["snapshot", "h5"],
            Self::CfSnapshot => ["snapshot", "nc"],
            Self::Checkpoint => ["checkpoint", "h5"],
            Self::Mean => ["mean", "nc"],
            Self::Slice(_) => ["slice", "nc"],
        }
    }

    fn subfolder(self) -> String {
        match self {
            Self::Slice(name) => format!("{SLICES}/{name}"),
            _ => format!("{}s", self.parts()[0]),
        }
    }

    /// The path within the output folder.
    pub fn name(self, step: u64) -> String {
        let [stem, extension] = self.parts();
        format!("{}/{stem}_{step:09}.{extension}", self.subfolder())
    }

    /// The steps for which `folder` has a file, oldest first.
    pub fn steps(self, folder: &Path) -> Result<Vec<u64>> {
        let step = |name: &str| {
            let step = name.rsplit_once('.')?.0.rsplit_once('_')?.1.parse().ok()?;
            (self.name(step).rsplit_once('/')?.1 == name).then_some(step)
        };
        let mut steps: Vec<u64> =
            entries(&folder.join(self.subfolder()))?.iter().filter_map(|name| step(name)).collect();
        steps.sort_unstable();
        Ok(steps)
    }

    /// The step and the name of each snapshot in `folder`, of either format, oldest first.
    pub fn snapshots(folder: &Path) -> Result<Vec<(u64, String)>> {
        files(folder, [Self::Snapshot, Self::CfSnapshot])
    }

    /// The same for the means and all the slices.
    pub fn extracts(folder: &Path) -> Result<Vec<(u64, String)>> {
        files(folder, Self::slices(folder)?.iter().map(|name| Numbered::Slice(name)).chain([Numbered::Mean]))
    }

    /// The names under which `folder` may have slices.
    pub fn slices(folder: &Path) -> Result<Vec<String>> {
        let slices = folder.join(SLICES);
        let mut names = if slices.is_file() { Vec::new() } else { entries(&slices)? };
        names.retain(|name| !slices.join(name).is_file());
        names.sort();
        Ok(names)
    }
}

fn files<'a>(folder: &Path, kinds: impl IntoIterator<Item = Numbered<'a>>) -> Result<Vec<(u64, String)>> {
    let mut files = Vec::new();
    // A file of the user's may have the name of a subfolder that this run does not need.
    for kind in
        kinds.into_iter().filter(|kind| !matches!(kind, Numbered::Mean) || !folder.join(kind.subfolder()).is_file())
    {
        files.extend(kind.steps(folder)?.into_iter().map(|step| (step, kind.name(step))));
    }
    files.sort();
    Ok(files)
}

/// Whether anything has this name. If the file system cannot tell, that is an error, so no file is taken for absent.
pub(super) fn is_there(path: &Path) -> Result<bool> {
    match path.symlink_metadata() {
        Ok(_) => Ok(true),
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(false),
        Err(error) => Err(cannot_read(path, error)),
    }
}

/// The names in a folder, if it is there. A link to a disk that is not mounted is an error.
pub(super) fn entries(folder: &Path) -> Result<Vec<String>> {
    if !is_there(folder)? {
        return Ok(Vec::new());
    }
    let names = |entries: fs::ReadDir| entries.map(|entry| Ok(entry?.file_name().display().to_string())).collect();
    fs::read_dir(folder).and_then(names).map_err(|error| cannot_read(folder, error))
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
    pub fn holds_results(path: &Path) -> Result<bool> {
        Ok(is_there(&path.join(MANIFEST))?
            || !Numbered::snapshots(path)?.is_empty()
            || !Numbered::Checkpoint.steps(path)?.is_empty()
            || !Numbered::extracts(path)?.is_empty())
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
            read => read.map_err(|error| cannot_read(&path.join(MANIFEST), error))?,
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

    /// Whether any of `names` is in the folder.
    pub fn has_any(&self, names: &[String]) -> Result<bool> {
        names.iter().try_fold(false, |found, name| Ok(found || is_there(&self.path.join(name))?))
    }

    /// Refuses names that are taken by files of the user's.
    pub fn check_free(&self, names: &[String]) -> Result<()> {
        for path in names.iter().filter(|&name| !self.files.contains(name)).map(|name| self.path.join(name)) {
            if is_there(&path)? {
                return Err(Error::Input(format!(
                    "{} was not written by gea-mpi, and this run would replace it; move it, or choose another --output",
                    path.display()
                )));
            }
        }
        Ok(())
    }

    /// Strikes files that are gone from the manifest, and removes the subfolders that they leave empty.
    pub fn forget_all_but(&mut self, spared: &[String]) {
        for (subfolder, _) in self.files.iter().filter_map(|name| name.rsplit_once('/')) {
            // Fails, as it should, while the subfolder holds anything.
            let _ = fs::remove_dir(self.path.join(subfolder));
        }
        let slices = Numbered::slices(&self.path).unwrap_or_default();
        let extracts = slices.iter().map(|name| Numbered::Slice(name)).chain([Numbered::Mean]).map(Numbered::subfolder);
        for subfolder in extracts.chain([SLICES.to_owned()]) {
            let _ = fs::remove_dir(self.path.join(subfolder));
        }
        self.files.retain(|name| spared.contains(name));
    }

    /// Makes the folder ready for `run` to write `names`, snapshots, checkpoints and `extracts`.
    pub fn prepare(&mut self, run: &str, names: &[String], extracts: &[Numbered]) -> Result<()> {
        self.run = Some(run.to_owned());
        self.files.extend(names.iter().cloned());
        let kinds = [Numbered::Snapshot, Numbered::Checkpoint].into_iter().chain(extracts.iter().copied());
        let numbered = Vec::from_iter(kinds.map(|kind| kind.name(0)));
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
        atomic::copy(source, &path).map_err(|error| cannot_write(&path, error))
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

    /// Cuts a file off after `length` bytes.
    pub fn shorten(&self, name: &str, length: u64) -> Result<()> {
        self.append(name)?.set_len(length).map_err(|error| cannot_write(&self.path.join(name), error))
    }

    /// Renames a damaged checkpoint, so that it is neither tried again nor lost. Returns its new path.
    pub fn rename_damaged(&self, step: u64) -> Result<PathBuf> {
        let path = self.path.join(Numbered::Checkpoint.name(step));
        let (mut renamed, mut count) = (path.with_extension("damaged"), 1);
        while is_there(&renamed)? {
            count += 1;
            renamed = path.with_extension(format!("{count}.damaged"));
        }
        fs::rename(&path, &renamed).map_err(|error| cannot_write(&path, error))?;
        Ok(renamed)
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
