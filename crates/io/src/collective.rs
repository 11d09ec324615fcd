//! Writes one HDF5 file from all ranks, so that it appears whole or every rank learns why not.
//!
//! MPI-IO handles failure badly: an error on one rank can leave the others waiting, or be dropped.
//! So the root lays the file out alone and reserves its disk space; the ranks together write nothing
//! but array values; and each then syncs the file and reads its share back.

use std::ffi::CString;
use std::fs;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use gea_input::{Error, Result};
use gea_parallel::{World, abort};
use hdf5_metno::dataset::{AllocTime, FillTime};
use hdf5_metno::{Dataset, File, Group, H5Type};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::attribute::{set_number, set_text};
use super::failure::{cannot_write, cause};
use super::format::{Format, PROGRAM};
use super::slab::share;
use super::{atomic, ffi};

/// The environment variable that holds MPI-IO hints, as `key=value,key=value`.
pub const HINTS_VARIABLE: &str = "GEA_IO_HINTS";
/// Keeps the buffers of the ranks that gather for MPI-IO small beside their share of the mesh.
const DEFAULT_HINTS: &str = "cb_buffer_size=8388608";

/// Adds a group. Nothing in a file bears a date, so equal runs give equal files.
pub fn add_group(file: &File, name: &str) -> hdf5_metno::Result<()> {
    file.create_group_builder().obj_track_times(false).create(name).map(drop)
}

/// Adds an array that the ranks will fill.
pub fn declare(group: &Group, name: &str, shape: &[usize]) -> hdf5_metno::Result<Dataset> {
    let builder = group.new_dataset::<f64>().obj_track_times(false);
    builder.alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never).shape(shape).create(name)
}

/// Adds an array that the root holds whole.
pub fn store<T: H5Type>(group: &Group, name: &str, shape: &[usize], values: &[T]) -> hdf5_metno::Result<Dataset> {
    let dataset = group.new_dataset::<T>().obj_track_times(false).shape(shape).create(name)?;
    dataset.write_raw(values)?;
    Ok(dataset)
}

/// The part that `values`, at the global positions `positions`, add to an array's checksum. The
/// parts are summed modulo 2^64, so the total does not depend on who holds which.
pub fn checksum(positions: impl Iterator<Item = u64>, values: impl IntoIterator<Item = f64>) -> u64 {
    let hashes = positions.zip(values).map(|(position, value)| xxh3_64_with_seed(&value.to_le_bytes(), position));
    hashes.fold(0, u64::wrapping_add)
}

/// Makes a file of the given `format` on one process, with what `outline` puts in it.
pub fn create(
    path: &Path,
    format: Format,
    outline: impl FnOnce(&File) -> hdf5_metno::Result<()>,
) -> hdf5_metno::Result<()> {
    let mut builder = File::with_options();
    // The 1.8 format has checksums on its metadata. Without a sieve buffer, no write is put
    // off to a destructor, where its error would be lost.
    builder.fapl().libver_v18().sieve_buf_size(0);
    builder.fcpl().obj_track_times(false);
    let file = builder.create(path)?;
    set_text(&file, "kind", format.kind)?;
    set_text(&file, "source", PROGRAM)?;
    set_number(&file, "format_version", format.version)?;
    outline(&file)?;
    file.close()
}

/// Writes a file of the given `format`. The root runs `outline`, which declares `arrays`; then every
/// rank gives its `slab` of each in turn. Collective, and so is its failure.
pub fn write_file(
    world: &World,
    path: &Path,
    format: Format,
    outline: impl FnOnce(&File) -> hdf5_metno::Result<()>,
    arrays: &[String],
    slab: impl FnMut(usize) -> Vec<f64>,
) -> Result<()> {
    let partial = world.broadcast(0, world.is_root().then(|| atomic::partial(path).file_name().map(ToOwned::to_owned)));
    let writer = Writer { world, path, partial: &path.with_file_name(partial.unwrap_or_default()) };
    let written = world
        .on_root(|| writer.lay_out(format, outline))
        .and_then(|()| world.agree(writer.check_access()))
        .and_then(|()| writer.fill(arrays, slab))
        .and_then(|pieces| world.agree(writer.verify(&pieces).map_err(|error| cannot_write(path, error))))
        .and_then(|()| {
            world.on_root(|| atomic::publish(writer.partial, path).map_err(|error| cannot_write(path, error)))
        });
    if written.is_err() && world.is_root() {
        let _ = fs::remove_file(writer.partial);
    }
    written
}

struct Writer<'a> {
    world: &'a World,
    path: &'a Path,
    partial: &'a Path,
}

/// What one rank wrote of one array.
struct Piece {
    /// In bytes, from the start of the file.
    offset: u64,
    values: u64,
    checksum: u64,
}

impl Writer<'_> {
    fn lay_out(&self, format: Format, outline: impl FnOnce(&File) -> hdf5_metno::Result<()>) -> Result<()> {
        create(self.partial, format, outline).map_err(|error| cannot_write(self.path, cause(&error)))?;
        self.open().and_then(|file| ffi::reserve(&file)).map_err(|error| cannot_write(self.path, error))
    }

    fn open(&self) -> std::io::Result<fs::File> {
        fs::File::options().read(true).write(true).open(self.partial)
    }

    /// MPI-IO waits for ever on a file that only some ranks can open.
    fn check_access(&self) -> Result<()> {
        self.open().map(drop).map_err(|error| {
            let rank = self.world.rank();
            cannot_write(
                self.path,
                format!("{error} on rank {rank}; the folder must be on a disk that all ranks share"),
            )
        })
    }

    fn open_shared(&self) -> hdf5_metno::Result<File> {
        ffi::open_shared(self.world, self.partial, &hints()?).map_err(|error| match self.partial.to_str() {
            Some(path) if path.contains(':') => {
                format!("{}; some MPI libraries refuse a `:` in a path", cause(&error)).into()
            }
            _ => error,
        })
    }

    fn fill(&self, arrays: &[String], mut slab: impl FnMut(usize) -> Vec<f64>) -> Result<Vec<Piece>> {
        let shared = self.world.size() > 1;
        let file = self.agree(match shared {
            true => self.open_shared(),
            false => File::with_options().with_fapl(|access| access.sieve_buf_size(0)).open_rw(self.partial),
        })?;
        let mut pieces = Vec::new();
        for (index, name) in arrays.iter().enumerate() {
            let values = slab(index);
            pieces.push(self.agree(file.dataset(name).and_then(|dataset| {
                let start = share(dataset.size() as u64, self.world).start;
                ffi::write_range(&dataset, start, &values, shared)?;
                let offset = dataset.offset().ok_or("an array has no storage")? + 8 * start;
                Ok(Piece { offset, values: values.len() as u64, checksum: checksum(0.., values) })
            }))?);
        }
        self.agree(file.close())?;
        Ok(pieces)
    }

    /// Shares the outcome of a collective HDF5 call. A rank that failed may have left the others
    /// inside that call, or may yet stick in closing the file, so it also sets a time limit.
    fn agree<T>(&self, result: hdf5_metno::Result<T>) -> Result<T> {
        let result = result.map_err(|error| cannot_write(self.path, cause(&error)));
        let shared = result.as_ref().err().map(|error| abort_soon(self.world, error.clone()));
        let result = self.world.agree(result);
        shared.inspect(|shared| shared.store(true, Ordering::Relaxed));
        result
    }

    fn verify(&self, pieces: &[Piece]) -> std::io::Result<()> {
        const CHUNK: usize = 1 << 13;
        let file = self.open()?;
        file.sync_all()?;
        let mut buffer = vec![[0; 8]; CHUNK];
        for piece in pieces {
            let mut found = 0u64;
            for start in (0..piece.values).step_by(CHUNK) {
                let chunk = &mut buffer[..CHUNK.min((piece.values - start) as usize)];
                file.read_exact_at(chunk.as_flattened_mut(), piece.offset + 8 * start)?;
                found = found.wrapping_add(checksum(start.., chunk.iter().copied().map(f64::from_ne_bytes)));
            }
            if found != piece.checksum {
                return Err(std::io::Error::other(
                    "it does not hold what was written; the disk or a quota may be full",
                ));
            }
        }
        Ok(())
    }
}

/// Aborts the job in a few seconds unless it has ended by then, and prints `error` first unless the
/// flag returned says that the root has it. Higher ranks wait longer, so that one message appears.
fn abort_soon(world: &World, error: Error) -> Arc<AtomicBool> {
    let wait = Duration::from_secs_f64(3.0 + 3.0 * world.rank() as f64 / world.size() as f64);
    let shared = Arc::new(AtomicBool::new(false));
    let seen = Arc::clone(&shared);
    std::thread::spawn(move || {
        std::thread::sleep(wait);
        if !seen.load(Ordering::Relaxed) {
            eprintln!("error: {error}");
        }
        abort()
    });
    shared
}

/// MPI-IO hints: the defaults, then the user's.
fn hints() -> hdf5_metno::Result<Vec<(CString, CString)>> {
    let all = format!("{DEFAULT_HINTS},{}", std::env::var(HINTS_VARIABLE).unwrap_or_default());
    // MPI aborts on an empty or overlong key or value; these are the shortest limits in use.
    let word = |text: &str, limit: usize| {
        CString::new(text.trim()).ok().filter(|word| (1..limit).contains(&word.count_bytes()))
    };
    let hint = |text: &str| text.split_once('=').and_then(|(key, value)| word(key, 36).zip(word(value, 256)));
    let entries = all.split(',').filter(|text| !text.trim().is_empty());
    entries
        .map(|text| hint(text).ok_or_else(|| format!("`{text}` in {HINTS_VARIABLE} is not key=value").into()))
        .collect()
}
