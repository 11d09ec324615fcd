//! The job as a whole: how MPI starts, and how every rank is ended.

pub(crate) mod ffi;

use std::sync::OnceLock;
use std::thread::{self, ThreadId};

use gea_input::{Error, Result};
use mpi::Threading;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

/// The one thread that may call MPI.
static MPI_THREAD: OnceLock<ThreadId> = OnceLock::new();

/// Starts MPI for this thread alone, in a process that may have others.
pub(crate) fn start() -> Result<Universe> {
    let (universe, _) = mpi::initialize_with_threading(Threading::Funneled)
        .ok_or_else(|| Error::Run("MPI has been started already".into()))?;
    MPI_THREAD.get_or_init(|| thread::current().id());
    ffi::abort_on_mpi_errors();
    Ok(universe)
}

/// Ends every rank with exit status 1, whatever the others are doing. Any thread may call it: one that must not call
/// MPI ends its own process, and the launcher then ends the rest.
pub fn abort() -> ! {
    if MPI_THREAD.get() == Some(&thread::current().id()) && !mpi::environment::is_finalized() {
        SimpleCommunicator::world().abort(1);
    }
    ffi::exit_at_once(1)
}

/// The name and release of the MPI in use.
pub fn version() -> String {
    let banner = mpi::environment::library_version().unwrap_or_default();
    banner.split([',', '\n', '\0']).next().unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ")
}
