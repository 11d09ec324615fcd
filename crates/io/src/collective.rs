//! Writes one HDF5 file from all ranks, so that it appears whole or every rank learns why not.
//!
//! MPI-IO handles failure badly: an error on one rank can leave the others waiting, or be dropped.
//! So the root lays the file out alone and reserves its disk space; the writers of the slabs write nothing
//! but array values; and each then syncs the file and reads its share back.

use std::ffi::CString;
use std::fs;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use gea_input::{Error, Result};
use gea_parallel::{World, abort};
use hdf5_metno::dataset::{AllocTime, FillTime};
use hdf5_metno::{Dataset, File, Group, H5Type};
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::attribute::{set_number, set_text};
use super::failure::{cannot_write, cause};
use super::format::{Format, PROGRAM};
use super::slab::{ALIGNMENT, LEAST_ALIGNED, share, wanted_writers};
use super::{atomic, ffi};

/// The environment variable that holds MPI-IO hints, as `key=value,key=value`.
const HINTS_VARIABLE: &str = "GEA_IO_HINTS";

/// Refuses a setting in the environment that would fail the first write.
pub fn check_settings(world: &World) -> Result<()> {
    hints(world).and(wanted_writers(world)).map(drop)
}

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

/// The same part of the checksum, from the values in a file.
pub fn stored_checksum(array: &Dataset, positions: Range<u64>) -> hdf5_metno::Result<u64> {
    const AT_ONCE: u64 = 1 << 20;
    positions.clone().step_by(AT_ONCE as usize).try_fold(0u64, |sum, start| {
        Ok(sum.wrapping_add(checksum(start.., ffi::read_range(array, start..positions.end.min(start + AT_ONCE))?)))
    })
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
    builder.fapl().libver_v18().sieve_buf_size(0).alignment(LEAST_ALIGNED, ALIGNMENT);
    builder.fcpl().obj_track_times(false);
    let file = builder.create(path)?;
    set_text(&file, "kind", format.kind)?;
    set_text(&file, "source", PROGRAM)?;
    set_number(&file, "format_version", format.version)?;
    outline(&file)?;
    file.close()
}

/// Writes a file of the given `format`. The root runs `outline`, which declares `arrays`; then every
/// rank gives its `slab` of each in turn. An array may be of single precision, or compressed. Collective, and so is
/// its failure.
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
        .on_root(|| writer.lay_out(format, outline, arrays))
        .and_then(|sizes| writer.fill(arrays, &sizes, slab))
        .and_then(|pieces| world.agree(writer.verify(&pieces).map_err(|error| cannot_write(path, cause(&error)))))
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
struct Piece<'a> {
    array: &'a str,
    positions: Range<u64>,
    checksum: u64,
}

impl Writer<'_> {
    /// Returns the sizes of the `arrays`.
    fn lay_out(
        &self,
        format: Format,
        outline: impl FnOnce(&File) -> hdf5_metno::Result<()>,
        arrays: &[String],
    ) -> Result<Vec<u64>> {
        let mut sizes = Vec::new();
        let measured = |file: &File| {
            outline(file)?;
            arrays.iter().try_for_each(|name| file.dataset(name).map(|array| sizes.push(array.size() as u64)))
        };
        create(self.partial, format, measured).map_err(|error| cannot_write(self.path, cause(&error)))?;
        self.open().and_then(|file| ffi::reserve(&file)).map_err(|error| cannot_write(self.path, error))?;
        Ok(sizes)
    }

    fn open(&self) -> std::io::Result<fs::File> {
        fs::File::options().read(true).write(true).open(self.partial)
    }

    /// MPI-IO waits for ever on a file that only some ranks can open.
    fn find(&self) -> Result<ShortPath> {
        self.open().and_then(|_| ShortPath::to(self.partial)).map_err(|error| {
            let rank = self.world.rank();
            cannot_write(
                self.path,
                format!("{error} on rank {rank}; the folder must be on a disk that all ranks share"),
            )
        })
    }

    fn fill<'a>(
        &self,
        arrays: &'a [String],
        sizes: &[u64],
        mut slab: impl FnMut(usize) -> Vec<f64>,
    ) -> Result<Vec<Piece<'a>>> {
        let shares = Vec::from_iter(sizes.iter().map(|&size| share(size, self.world)));
        let writers = self.world.subset(shares.iter().any(|share| !share.is_empty()));
        let short = self.world.agree(writers.as_ref().map(|_| self.find()).transpose())?;
        let (hints, is_shared) = (hints(self.world)?, writers.as_ref().is_some_and(|writers| writers.size() > 1));
        let open = |(writers, short): (&SimpleCommunicator, &ShortPath)| match is_shared {
            true => ffi::open_shared(writers, &short.path, &hints),
            false => File::with_options().with_fapl(|access| access.sieve_buf_size(0)).open_rw(self.partial),
        };
        let file = self.agree(writers.as_ref().zip(short.as_ref()).map(open).transpose())?;
        let mut pieces = Vec::new();
        for (index, (array, positions)) in arrays.iter().zip(shares).enumerate() {
            let mut values = slab(index);
            let write = |file: &File| {
                let dataset = file.dataset(array)?;
                // In a collective write MPI-IO may gather the slabs again, and can then hang after a disk error. But
                // HDF5 compresses in no other, and most hints are about it.
                let is_collective = is_shared && (dataset.is_chunked() || !hints.is_empty());
                if dataset.dtype()?.size() == size_of::<f32>() {
                    // HDF5 cannot both convert and compress in parallel.
                    let single = Vec::from_iter(values.iter().map(|&value| value as f32));
                    values.iter_mut().zip(&single).for_each(|(value, &single)| *value = f64::from(single));
                    ffi::write_range(&dataset, positions.start, &single, is_collective)?;
                } else {
                    ffi::write_range(&dataset, positions.start, &values, is_collective)?;
                }
                Ok(Piece { array, checksum: checksum(positions.clone(), values), positions })
            };
            pieces.extend(self.agree(file.as_ref().map(write).transpose())?);
        }
        self.agree(file.map_or(Ok(()), File::close))?;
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

    fn verify(&self, pieces: &[Piece]) -> hdf5_metno::Result<()> {
        if pieces.is_empty() {
            return Ok(());
        }
        self.open().and_then(|file| file.sync_all()).map_err(|error| error.to_string())?;
        let file = File::open(self.partial)?;
        for piece in pieces {
            if stored_checksum(&file.dataset(piece.array)?, piece.positions.clone())? != piece.checksum {
                return Err("it does not hold what was written; the disk or a quota may be full".into());
            }
        }
        Ok(())
    }
}

/// A short, plain name for a file, through a descriptor of its folder. Open MPI overruns a buffer with a path of
/// about 250 bytes, and ROMIO takes what comes before a `:` for the kind of file system.
struct ShortPath {
    path: PathBuf,
    _folder: fs::File,
}

impl ShortPath {
    /// Without /proc, it is the path itself.
    fn to(file: &Path) -> std::io::Result<Self> {
        let folder = fs::File::open(file.with_file_name("."))?;
        let short =
            Path::new(&format!("/proc/self/fd/{}", folder.as_raw_fd())).join(file.file_name().unwrap_or_default());
        Ok(Self { path: if short.exists() { short } else { file.to_owned() }, _folder: folder })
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

/// The user's MPI-IO hints.
fn hints(world: &World) -> Result<Vec<(CString, CString)>> {
    let all = world.variable(HINTS_VARIABLE).unwrap_or_default();
    // MPI aborts on an empty or overlong key or value; these are the shortest limits in use.
    let word = |text: &str, limit: usize| {
        CString::new(text.trim()).ok().filter(|word| (1..limit).contains(&word.count_bytes()))
    };
    let hint = |text: &str| text.split_once('=').and_then(|(key, value)| word(key, 36).zip(word(value, 256)));
    let entries = all.split(',').filter(|text| !text.trim().is_empty());
    entries
        .map(|text| hint(text).ok_or_else(|| Error::Input(format!("`{text}` in {HINTS_VARIABLE} is not key=value"))))
        .collect()
}
