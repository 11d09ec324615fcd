//! What started this process, as far as the environment tells: mpirun, srun or their like, or a person.

use std::ffi::OsString;
use std::time::Duration;

use gea_input::{Error, Result};
use gea_parallel::World;

use super::log::counted;

/// The variables in which a launcher gives a process its rank, and the number of ranks: of all, of those on the
/// node, or none. These launchers may run within a step of SLURM, so they count before srun.
const LAUNCHERS: [[&str; 2]; 6] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"],
    ["PALS_RANKID", "PALS_LOCAL_SIZE"],
    ["FLUX_TASK_RANK", "FLUX_JOB_SIZE"],
    ["ALPS_APP_PE", ""],
    ["PMI_ID", ""],
];
/// Those of MPICH's and Intel's launcher, Hydra. `srun --mpi=pmi2` sets them too.
const PMI: [&str; 2] = ["PMI_RANK", "PMI_SIZE"];
/// `srun --mpi=pmix` sets it too.
const PMIX: [&str; 2] = ["PMIX_RANK", ""];
const SRUN: [&str; 2] = ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"];

/// The place of a process among those that a launcher has started.
pub struct Launch {
    pub rank: usize,
    /// The least number of processes, with the variable that gives it.
    size: (usize, &'static str),
}

impl Launch {
    /// `None` for a process that is to run alone.
    pub fn detect() -> Option<Self> {
        if let Some(launch) = LAUNCHERS.into_iter().find_map(Self::from_variables) {
            return Some(launch);
        }
        let (pmi, pmix) = (Self::from_variables(PMI), Self::from_variables(PMIX));
        // A batch script has SLURM_PROCID too, but only srun's tasks have a step.
        if number("SLURM_STEP_ID").or(number(SRUN[1])).is_none() {
            return pmi.or(pmix);
        }
        let step = Self::from_variables(SRUN);
        let tasks = step.as_ref().map_or(1, |step| step.size.0);
        let is_srun_pmix = std::env::var("PMIX_NAMESPACE").map_or(true, |name| name.starts_with("slurm"));
        pmi.filter(|pmi| number("MPI_LOCALRANKID").is_some() || pmi.size.0 != tasks)
            .or(pmix.filter(|_| !is_srun_pmix))
            .or(step.filter(|_| tasks > 1 && !is_typed_into_task()))
    }

    fn from_variables([rank_name, size_name]: [&'static str; 2]) -> Option<Self> {
        let (rank, size) = (number(rank_name), number(size_name));
        let rank = rank.or(size.map(|_| 0))?;
        Some(Self { rank, size: size.map_or((rank + 1, rank_name), |size| (size, size_name)) })
    }

    /// Refuses processes that MPI has not joined into one job, each of which would run the whole case.
    pub fn require_joined(&self, world: &World) -> Result<()> {
        let (size, variable) = self.size;
        if world.size() >= size {
            return Ok(());
        }
        if self.rank > 0 {
            // The launcher may end all at the first failure, so give the first process time to speak.
            std::thread::sleep(Duration::from_secs(3));
        }
        Err(Error::Input(format!(
            "the launcher has started {size} processes ({variable}), but MPI finds {}, so each would run the whole \
             case. gea-mpi is built with {}: use the mpirun of that MPI, or give srun the --mpi option that it needs \
             (see `srun --mpi=list`)",
            counted(world.size() as u64, "rank"),
            gea_parallel::version(),
        )))
    }
}

fn number(variable: &str) -> Option<usize> {
    std::env::var(variable).ok()?.parse().ok()
}

/// Whether this is a command of the shell of `srun --pty`, and not itself a task. Such a shell has a terminal, and puts
/// each command in a process group of its own. SLURM_PTY_PORT is no proof, as the tasks of a further srun inherit it.
fn is_typed_into_task() -> bool {
    let group_and_terminal = |process: &str| {
        let status = std::fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
        // After the name come the state, parent, group, session and terminal.
        let fields = Vec::from_iter(status.rsplit_once(')')?.1.split_whitespace());
        Some((fields.get(2)?.to_string(), *fields.get(4)? != "0"))
    };
    let task = std::env::var("SLURM_TASK_PID").ok().and_then(|task| group_and_terminal(&task));
    task.zip(group_and_terminal("self")).is_some_and(|((shell, has_terminal), (own, _))| has_terminal && shell != own)
}

/// The variables from which MPI would take a process that is to run alone for a task of srun, and wait for the others.
pub fn inherited_variables() -> Vec<OsString> {
    let prefixes = ["PMI_", "PMIX_", "SLURM_STEP", "SLURM_PROCID", "SLURM_PMI", "SLURM_MPI_TYPE", "SLURM_SRUN_COMM"];
    let is_srun = |name: &str| prefixes.iter().any(|prefix| name.starts_with(prefix)) && !name.starts_with("PMIX_MCA");
    let names = std::env::vars_os().map(|(name, _)| name).filter(|name| name.to_str().is_some_and(is_srun));
    if number("SLURM_STEP_ID").is_some() { names.collect() } else { Vec::new() }
}

/// A warning, if a run on so few `ranks` is likely to be a mistake in this SLURM job.
pub fn idle_allocation(ranks: usize) -> Option<String> {
    let nodes = number("SLURM_JOB_NUM_NODES").filter(|&nodes| nodes > ranks).map(|nodes| format!("{nodes} nodes"));
    let tasks = number("SLURM_NTASKS").filter(|&tasks| ranks == 1 && tasks > 1).map(|tasks| format!("{tasks} tasks"));
    let (held, used) = (nodes.or(tasks)?, counted(ranks as u64, "rank"));
    Some(format!("the SLURM job holds {held}, but this run has {used}; give mpirun or srun the number of ranks"))
}
