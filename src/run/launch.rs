//! The process and its surroundings: the launcher, the libraries, and what a panic does.

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

use super::{ffi, threads};

/// Launchers tell a process its rank in one of these.
const RANK_VARIABLES: [&str; 6] =
    ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "PMI_ID", "ALPS_APP_PE", "PALS_RANKID"];

/// In which the flow is computed.
pub const PRECISION: &str = if size_of::<gea_simd::Scalar>() == size_of::<f32>() { "single" } else { "double" };

fn launched_rank() -> Option<String> {
    // A batch script has SLURM_PROCID too, but only srun's tasks have a step.
    let srun = std::env::var_os("SLURM_STEP_ID").map(|_| "SLURM_PROCID");
    RANK_VARIABLES.into_iter().chain(srun).find_map(|name| std::env::var(name).ok())
}

/// Whether mpirun, srun or their like started this process.
pub fn is_launched() -> bool {
    launched_rank().is_some()
}

/// What must be done before MPI starts.
pub fn prepare() {
    threads::keep_to_one();
    // A process that is alone needs neither Open MPI's daemon nor its search for fast networks,
    // which take most of its start-up.
    if !is_launched() {
        ffi::default_variable("OMPI_MCA_ess_singleton_isolated", "1");
        ffi::default_variable("OMPI_MCA_pml", "ob1");
        // Such processes would all make and remove one session folder, and so race with each other.
        ffi::default_variable("OMPI_MCA_orte_create_session_dirs", "0");
    }
    // Slabs are contiguous already, so MPI-IO gains little by gathering them on a few ranks, and it
    // can hang if one of those then fails to write. ROMIO leaves such slabs alone by itself.
    if std::env::var_os(gea_io::HINTS_VARIABLE).is_none() {
        ffi::default_variable("OMPI_MCA_fcoll", "individual");
    }
    // Many parallel file systems lack locks, and the folder's own lock keeps other writers out.
    ffi::default_variable("HDF5_USE_FILE_LOCKING", "FALSE");
    ffi::survive_file_size_limit();
    gea_io::start();
    abort_on_panic();
}

/// Unwinding would reach `MPI_Finalize`, and wait there for ranks that are waiting for this one.
fn abort_on_panic() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        let rank = launched_rank().unwrap_or_else(|| "0".into());
        let _ = writeln!(std::io::stderr(), "error: rank {rank} panicked, so the job is aborted");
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
        && (std::env::var_os(RANK_VARIABLES[0]).is_none()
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
