//! `set-aside/N`: results that a restart would have replaced, under the names they had.
//!
//! They gather in one folder that gets its number last. So a job that is killed meanwhile leaves
//! each file in its old place or its new one, and the next job completes the same folder.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::path::{Path, PathBuf};

use gea_input::{Error, Result};

use super::atomic;
use super::failure::cannot_write;
use super::folder::{entries, is_there};

const ASIDE: &str = "set-aside";
const GATHERING: &str = "incomplete";

/// Sets aside copies of some of `folder`'s files, then moves others there in the order given.
/// Returns where they are, if there are any.
pub fn set_aside(folder: &Path, copied: &[String], moved: &[String]) -> Result<Option<PathBuf>> {
    let gathering = folder.join(ASIDE).join(GATHERING);
    for (names, how) in [(copied, copy as fn(&Path, &Path) -> io::Result<()>), (moved, shift)] {
        for name in names {
            let (from, to) = (folder.join(name), gathering.join(name));
            if is_there(&from)? {
                to.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| how(&from, &to)).map_err(|error| {
                    Error::Run(format!("cannot write {}, to set {name} aside: {error}", to.display()))
                })?;
            }
        }
    }
    if !is_there(&gathering)? {
        return Ok(None);
    }
    let place = folder.join(ASIDE).join((numbers(folder)?.into_iter().max().unwrap_or(0) + 1).to_string());
    atomic::publish(&gathering, &place).map_err(|error| cannot_write(&place, error))?;
    Ok(Some(place))
}

fn copy(from: &Path, to: &Path) -> io::Result<()> {
    to.parent().into_iter().for_each(atomic::sweep);
    atomic::copy(from, to)
}

fn shift(from: &Path, to: &Path) -> io::Result<()> {
    match atomic::publish(from, to) {
        // The snapshots' folder may be a link to another disk.
        Err(error) if error.kind() == ErrorKind::CrossesDevices => copy(from, to).and_then(|()| fs::remove_file(from)),
        moved => moved,
    }
}

fn numbers(folder: &Path) -> Result<Vec<u64>> {
    Ok(entries(&folder.join(ASIDE))?.iter().filter_map(|name| name.parse::<u32>().ok()).map(u64::from).collect())
}

/// How a file that was set aside must compare with the folder's current one before it may be removed.
#[derive(Clone, Copy, PartialEq)]
pub enum Likeness {
    Same,
    /// The folder's own starts with it, and may have grown.
    Start,
    /// It is derived from the other files, so it needs no comparison.
    Any,
    /// It is never removed, nor are the files set aside with it.
    Never,
}

/// The folders of set-aside results that the run may yet write again.
pub struct Spares {
    folder: PathBuf,
    numbers: Vec<u64>,
    likeness: fn(&Path) -> Likeness,
}

impl Spares {
    pub fn find(folder: &Path, likeness: fn(&Path) -> Likeness) -> Result<Self> {
        Ok(Self { folder: folder.to_owned(), numbers: numbers(folder)?, likeness })
    }

    /// Removes those whose every byte the folder holds again, and returns them. Any doubt keeps one.
    pub fn remove_repeated(&mut self) -> Vec<PathBuf> {
        let mut removed = Vec::new();
        for number in std::mem::take(&mut self.numbers) {
            let place = self.folder.join(ASIDE).join(number.to_string());
            let Ok(names) = files_under(&place, Path::new("")) else { continue };
            let compared = || names.iter().filter(|name| (self.likeness)(name) != Likeness::Any);
            if !compared().all(|name| self.has_room_for(&place, name).unwrap_or(false)) {
                self.numbers.push(number);
            } else if compared().all(|name| starts_with(&self.folder.join(name), &place.join(name)).unwrap_or(false))
                && fs::remove_dir_all(&place).is_ok()
            {
                removed.push(place);
            }
        }
        // Fails, as it should, while it holds anything.
        let _ = fs::remove_dir(self.folder.join(ASIDE));
        removed
    }

    /// Whether the length of the folder's current file allows it to be a repeat of the one in `place`.
    fn has_room_for(&self, place: &Path, name: &Path) -> io::Result<bool> {
        let (own, spare) = (self.folder.join(name).symlink_metadata()?, place.join(name).symlink_metadata()?);
        Ok(own.is_file()
            && match (self.likeness)(name) {
                Likeness::Same => own.len() == spare.len(),
                Likeness::Start => own.len() >= spare.len(),
                Likeness::Any => true,
                Likeness::Never => false,
            })
    }
}

/// The files in `root`'s `subfolder` at any depth, by their paths within `root`.
fn files_under(root: &Path, subfolder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(root.join(subfolder))? {
        let entry = entry?;
        let name = subfolder.join(entry.file_name());
        names.extend(if entry.file_type()?.is_dir() { files_under(root, &name)? } else { vec![name] });
    }
    Ok(names)
}

fn starts_with(whole: &Path, start: &Path) -> io::Result<bool> {
    let (mut whole, mut start) = (File::open(whole)?, BufReader::with_capacity(1 << 20, File::open(start)?));
    let mut found = Vec::new();
    loop {
        let expected = start.fill_buf()?;
        found.resize(expected.len(), 0);
        whole.read_exact(&mut found)?;
        if found.is_empty() || found != expected {
            return Ok(found.is_empty());
        }
        start.consume(found.len());
    }
}
