//! The calls that the safe HDF5 binding and the standard library lack.
#![allow(unsafe_code)]

use std::ffi::CString;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::path::Path;

use hdf5_metno::sync::sync;
use hdf5_metno::types::TypeDescriptor;
use hdf5_metno::{Dataset, Dataspace, Datatype, File, H5Type, Location, PropertyList, Result, from_id, h5check};
use hdf5_metno_sys::h5a::{H5Aread, H5Awrite};
use hdf5_metno_sys::h5d::{H5Dread, H5Dwrite};
use hdf5_metno_sys::h5p::{H5FD_mpio_xfer_t, H5P_DEFAULT, H5Pcreate, H5Pset_dxpl_mpio};
use hdf5_metno_sys::h5s::{H5S_seloper_t, H5Sselect_hyperslab, H5Sselect_none};
use hdf5_metno_sys::h5t::{H5T_str_t, H5Tset_strpad};
use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;

use super::slab::blocks;

/// Opens a file for writing on each of the `writers`, through MPI-IO with `hints`. Collective among them.
pub fn open_shared(writers: &SimpleCommunicator, path: &Path, hints: &[(CString, CString)]) -> Result<File> {
    let mut builder = File::with_options();
    // SAFETY: MPI is running while there is a communicator; the strings end in NUL; and the builder keeps
    // its own copy of the info object, which is freed once.
    unsafe {
        let mut info = mpi::ffi::RSMPI_INFO_NULL;
        mpi::ffi::MPI_Info_create(&mut info);
        for (key, value) in hints {
            mpi::ffi::MPI_Info_set(info, key.as_ptr(), value.as_ptr());
        }
        builder.fapl().mpio(writers.as_raw(), Some(info));
        mpi::ffi::MPI_Info_free(&mut info);
    }
    builder.fapl().all_coll_metadata_ops(true).sieve_buf_size(0);
    builder.open_rw(path)
}

/// Writes `values` from the row-major position `start` on, with all the writers if `collective`.
pub fn write_range<T: H5Type>(dataset: &Dataset, start: u64, values: &[T], collective: bool) -> Result<()> {
    let (stored, held) = select(dataset, start..start + values.len() as u64)?;
    let float = Datatype::from_type::<T>()?;
    // SAFETY: the identifiers are alive, and `held` describes exactly `values`.
    sync(|| unsafe {
        let transfer: PropertyList = from_id(h5check(H5Pcreate(*hdf5_metno::globals::H5P_DATASET_XFER))?)?;
        if collective {
            h5check(H5Pset_dxpl_mpio(transfer.id(), H5FD_mpio_xfer_t::H5FD_MPIO_COLLECTIVE))?;
        }
        h5check(H5Dwrite(dataset.id(), float.id(), held.id(), stored.id(), transfer.id(), values.as_ptr().cast()))
    })
    .map(drop)
}

/// Reads the values at the row-major positions `range`.
pub fn read_range(dataset: &Dataset, range: Range<u64>) -> Result<Vec<f64>> {
    let mut values = vec![0.0; (range.end - range.start) as usize];
    let (stored, held) = select(dataset, range)?;
    let float = Datatype::from_type::<f64>()?;
    // SAFETY: the identifiers are alive, and `held` describes exactly `values`.
    sync(|| unsafe {
        h5check(H5Dread(dataset.id(), float.id(), held.id(), stored.id(), H5P_DEFAULT, values.as_mut_ptr().cast()))
    })?;
    Ok(values)
}

/// The dataspaces of `range` in the file and in memory.
fn select(dataset: &Dataset, range: Range<u64>) -> Result<(Dataspace, Dataspace)> {
    if range.end > dataset.size() as u64 {
        return Err(format!("{} is too short", dataset.name()).into());
    }
    let (stored, held) = (dataset.space()?, Dataspace::try_new((range.end - range.start) as usize)?);
    let shape: Vec<u64> = dataset.shape().iter().map(|&extent| extent as u64).collect();
    // SAFETY: `stored` is alive, and each corner and extent has one entry for each of its axes.
    sync(|| unsafe {
        h5check(H5Sselect_none(stored.id()))?;
        for (corner, extent) in blocks(&shape, range) {
            let (union, unit) = (H5S_seloper_t::H5S_SELECT_OR, std::ptr::null());
            h5check(H5Sselect_hyperslab(stored.id(), union, corner.as_ptr(), unit, extent.as_ptr(), unit))?;
        }
        Ok((stored, held))
    })
}

/// Adds an attribute of fixed-length text, the one kind that every netCDF reader takes.
pub fn set_text(object: &Location, name: &str, text: &str) -> Result<()> {
    let bytes = [text.as_bytes(), &[0]].concat();
    let kind = if text.is_ascii() { TypeDescriptor::FixedAscii } else { TypeDescriptor::FixedUnicode };
    let datatype = Datatype::from_descriptor(&kind(bytes.len()))?;
    // SAFETY: the datatype is alive.
    sync(|| h5check(unsafe { H5Tset_strpad(datatype.id(), H5T_str_t::H5T_STR_NULLTERM) }))?;
    let attribute = object.new_attr_builder().empty_as(&datatype).create(name)?;
    // SAFETY: the attribute holds one value of the datatype, which is as long as `bytes`.
    sync(|| h5check(unsafe { H5Awrite(attribute.id(), datatype.id(), bytes.as_ptr().cast()) })).map(drop)
}

/// Reads an attribute of `set_text`.
pub fn text(object: &Location, name: &str) -> Result<String> {
    let attribute = object.attr(name)?;
    let datatype = attribute.dtype()?;
    if !matches!(datatype.to_descriptor()?, TypeDescriptor::FixedAscii(_) | TypeDescriptor::FixedUnicode(_)) {
        return Err(format!("the attribute {name} is not text").into());
    }
    let mut bytes = vec![0u8; attribute.size() * datatype.size()];
    // SAFETY: `bytes` has room for the whole attribute in its own datatype.
    sync(|| h5check(unsafe { H5Aread(attribute.id(), datatype.id(), bytes.as_mut_ptr().cast()) }))?;
    Ok(String::from_utf8_lossy(&bytes).trim_end_matches('\0').to_owned())
}

/// Sets disk space aside for the whole of a sparse file. Where the file system cannot do that,
/// checks that the space is free.
pub fn reserve(file: &std::fs::File) -> std::io::Result<()> {
    let length = file.metadata()?.len();
    #[cfg(target_os = "linux")]
    {
        // SAFETY: the descriptor is open.
        if unsafe { libc::fallocate(file.as_raw_fd(), 0, 0, length as libc::off_t) } == 0 {
            return Ok(());
        }
        let error = std::io::Error::last_os_error();
        if matches!(error.raw_os_error(), Some(libc::ENOSPC | libc::EDQUOT | libc::EFBIG | libc::EIO)) {
            return Err(error);
        }
    }
    // SAFETY: the descriptor is open, and all zeros is a valid `statvfs`.
    let space = unsafe {
        let mut space: libc::statvfs = std::mem::zeroed();
        (libc::fstatvfs(file.as_raw_fd(), &mut space) == 0 && space.f_blocks > 0).then_some(space)
    };
    match space {
        Some(space) if u128::from(space.f_bavail) * u128::from(space.f_frsize) < u128::from(length) => {
            Err(std::io::Error::from_raw_os_error(libc::ENOSPC))
        }
        _ => Ok(()),
    }
}
