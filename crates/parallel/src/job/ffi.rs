//! What a failed MPI call does. The `mpi` crate checks no return code, so such a call must never return.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::io::Write;
use std::mem::MaybeUninit;

use mpi::ffi::{self, MPI_Comm};
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

/// Sets the handler of MPI's own two communicators, which also get the errors of calls that name none. A communicator
/// that is made from them inherits it.
pub fn abort_on_mpi_errors() {
    type Named = unsafe extern "C" fn(*mut MPI_Comm, *mut c_int);
    type Variadic = unsafe extern "C" fn(*mut MPI_Comm, *mut c_int, ...);
    // SAFETY: MPI is running, and this is its thread. Stable Rust cannot define a variadic function, but the C calling
    // conventions of x86-64, AArch64 and POWER pass named pointers to one as they do to any other. The handler is
    // written before it is read, and MPI keeps it for as long as a communicator has it.
    unsafe {
        let mut handler = MaybeUninit::uninit();
        ffi::MPI_Comm_create_errhandler(Some(std::mem::transmute::<Named, Variadic>(report)), handler.as_mut_ptr());
        for communicator in [ffi::RSMPI_COMM_WORLD, ffi::RSMPI_COMM_SELF] {
            ffi::MPI_Comm_set_errhandler(communicator, handler.assume_init());
        }
        ffi::MPI_Errhandler_free(handler.as_mut_ptr());
    }
}

unsafe extern "C" fn report(_: *mut MPI_Comm, code: *mut c_int) {
    let (mut text, mut length) = ([0u8; ffi::MPI_MAX_ERROR_STRING as usize], 0);
    // SAFETY: MPI passes a valid code, and writes no longer a text than that.
    unsafe { ffi::MPI_Error_string(*code, text.as_mut_ptr().cast(), &mut length) };
    let (rank, cause) = (SimpleCommunicator::world().rank(), String::from_utf8_lossy(&text[..length as usize]));
    let line = format!("error: an MPI call failed on rank {rank}, so the job is aborted: {cause}\n");
    let _ = std::io::stderr().write_all(line.as_bytes());
    super::abort()
}

/// Ends this process without the libraries' exit handlers, of which HDF5's calls MPI.
pub fn exit_at_once(status: c_int) -> ! {
    // SAFETY: it runs no code of this process, and does not return.
    unsafe { libc::_exit(status) }
}
