//! Errors of reading and writing, and whether the file or the system is at fault.

use std::fmt::Display;
use std::path::Path;

use gea_input::Error;

pub fn cannot_write(path: &Path, cause: impl Display) -> Error {
    Error::Run(format!("cannot write {}: {cause}", path.display()))
}

pub fn cannot_read(path: &Path, cause: impl Display) -> Error {
    Error::Run(format!("cannot read {}: {cause}", path.display()))
}

/// Reads every byte of a file, which tells a fault of the file system from one of the contents.
pub fn read_through(path: &Path) -> std::io::Result<()> {
    let file = std::fs::File::open(path)?;
    let read = std::io::copy(&mut std::io::BufReader::with_capacity(1 << 20, &file), &mut std::io::sink())?;
    if read == file.metadata()?.len() { Ok(()) } else { Err(std::io::Error::other("only a part of it can be read")) }
}

/// Whether an HDF5 error comes from a call to the operating system, and so says nothing of the file.
pub fn is_system_error(error: &hdf5_metno::Error) -> bool {
    let marks = ["errno", "allocation failed", "unable to lock"];
    error.stack().is_some_and(|stack| stack.iter().any(|frame| marks.iter().any(|mark| frame.desc().contains(mark))))
}

/// The root cause of an HDF5 error, in the operating system's words where it has a part in it.
pub fn cause(error: &hdf5_metno::Error) -> String {
    let Some(stack) = error.stack() else { return error.to_string() };
    let system = stack.iter().find_map(|frame| frame.desc().split_once("error message = '")?.1.split('\'').next());
    system.or(stack.last().map(|frame| frame.desc())).unwrap_or("HDF5 gave no reason").to_owned()
}
