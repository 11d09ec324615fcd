//! The process and its surroundings: the libraries, the terminal, and what a panic does.

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

use super::launcher::{self, Launch};
use super::{ffi, threads};

/// In which the flow is computed.
pub const PRECISION: &str = if size_of::<gea_simd::Scalar>() == size_of::<f32>() { "single" } else { "double" };

/// What must be done before MPI starts. Returns whether the environment could be set, which takes a process of one
/// thread; the run goes on without.
pub fn prepare(launch: Option<&Launch>) -> bool {
    let mut defaults = Vec::from_iter(threads::keep_to_one());
    // Many parallel file systems lack locks, and the folder's own lock keeps other writers out.
    defaults.push(("HDF5_USE_FILE_LOCKING", "FALSE"));
    // Slabs are large already. In gathering them again, Open MPI 4.1 has ranks rewrite the gaps between their pieces
    // without a lock, which spoils the file.
    defaults.extend([("OMPI_MCA_fcoll", "individual"), ("OMPI_MCA_fbtl_posix_write_datasieving", "0")]);
    let mut unwanted = Vec::new();
    if launch.is_none() {
        // A process that is alone needs neither Open MPI's daemon nor its search for fast networks, which take most
        // of its start-up. Such processes would all make and remove one session folder, and so race with each other.
        defaults.extend([
            ("OMPI_MCA_ess_singleton_isolated", "1"),
            ("OMPI_MCA_pml", "ob1"),
            ("OMPI_MCA_orte_create_session_dirs", "0"),
        ]);
        unwanted = launcher::inherited_variables();
    }
    let is_set = ffi::change_environment(&defaults, &unwanted);
    ffi::survive_file_size_limit();
    gea_io::start();
    abort_on_panic(launch.map_or(0, |launch| launch.rank));
    is_set
}

/// Unwinding would reach `MPI_Finalize`, and wait there for ranks that are waiting for this one.
fn abort_on_panic(rank: usize) {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        let _ = std::io::stderr().write_all(format!("error: rank {rank} panicked, so the job is aborted\n").as_bytes());
        gea_parallel::abort()
    }));
}

/// This program and the libraries in use, one to a line.
pub fn versions() -> [String; 4] {
    [
        gea_io::PROGRAM.to_owned(),
        format!("MPI: {}", gea_parallel::version()),
        format!("PETSc: {}", gea_dynamics::petsc_version()),
        format!("HDF5: {}", gea_io::start()),
    ]
}

/// Whether a person is watching standard output. Open MPI gives every rank a pseudo-terminal, even
/// in a batch job, so there it is mpirun's output that counts.
pub fn is_watched() -> bool {
    let is_terminal = |file: PathBuf| file.starts_with("/dev/pts") || file.to_string_lossy().starts_with("/dev/tty");
    std::io::stdout().is_terminal()
        && (std::env::var_os("OMPI_COMM_WORLD_RANK").is_none()
            || mpirun().and_then(|process| process.join("fd/1").read_link().ok()).is_some_and(is_terminal))
}

/// The entry in /proc of the mpirun that this process descends from.
fn mpirun() -> Option<PathBuf> {
    let parent = |process: &PathBuf| Some(Path::new("/proc").join(system_entry(&process.join("status"), "PPid")?));
    std::iter::successors(Some(PathBuf::from("/proc/self")), parent).find(|process| {
        let name = system_entry(&process.join("status"), "Name").unwrap_or_default();
        ["mpirun", "mpiexec", "orterun", "prterun"].iter().any(|launcher| name.starts_with(launcher))
    })
}

/// The first word after `key:` in a file of /proc.
pub fn system_entry(file: &Path, key: &str) -> Option<String> {
    let text = std::fs::read_to_string(file).ok()?;
    let entry = text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(':'))?;
    entry.split_whitespace().next().map(str::to_owned)
}
