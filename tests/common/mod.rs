//! Runs the program as a user would, in a temporary folder, and reads what it writes.
//!
//! ```ignore
//! let run = Job::shipped("straka").set("mesh.spacing=400").set("time.end=60").ranks(3).run();
//! assert!(run.number("max.w") > 0.0 && run.field("w").len() == 64 * 16);
//! ```
#![allow(dead_code, reason = "each test program uses its own part of this")]

mod results;
mod totals;

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::rc::Rc;
use std::time::{Duration, Instant};

pub use results::Run;
use tempfile::{NamedTempFile, TempDir};

/// Only a hang takes this long, even on a busy machine.
const TIME_LIMIT: Duration = Duration::from_secs(180);

/// A cold bubble on 32 × 12 cells: quick, and lively from the first step.
pub const SMALL_CASE: &str = r#"
[mesh]
size = [6400, 2400]
spacing = 200
[atmosphere]
theta = 300
[initial]
theta_perturbation = "-10 * exp(-(x/1500)^2 - ((z - 800)/600)^2)"
[time]
end = 20
"#;

/// A way to call the program. Each method gives a changed copy that works in the same folder.
#[derive(Clone)]
pub struct Job {
    home: Rc<TempDir>,
    program: PathBuf,
    arguments: Vec<String>,
    /// Those after `--`.
    petsc: Vec<String>,
    output: Option<String>,
    ranks: usize,
    variables: Vec<(String, String)>,
    prelude: Option<String>,
}

impl Job {
    /// The program with just these arguments, in an empty folder.
    pub fn command(arguments: &[&str]) -> Self {
        let job = Self {
            home: Rc::new(TempDir::new().unwrap()),
            program: env!("CARGO_BIN_EXE_gea-mpi").into(),
            arguments: Vec::new(),
            petsc: Vec::new(),
            output: None,
            ranks: 1,
            variables: Vec::new(),
            prelude: None,
        };
        job.args(arguments)
    }

    /// A run of `case.toml`, which holds `toml`, into the folder `out`.
    pub fn text(toml: &str) -> Self {
        Self::command(&["case.toml"]).file("case.toml", toml).output("out")
    }

    /// A run of a copy of `cases/NAME.toml`.
    pub fn shipped(name: &str) -> Self {
        Self::text(&fs::read_to_string(repository(&format!("cases/{name}.toml"))).unwrap())
    }

    /// Another command in the same folder, such as `["plot", "out"]`.
    pub fn then(&self, arguments: &[&str]) -> Self {
        Self { arguments: Vec::new(), petsc: Vec::new(), output: None, ranks: 1, ..self.clone() }.args(arguments)
    }

    /// Writes a file into the folder.
    pub fn file(&self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
        self.clone()
    }

    pub fn args(&self, arguments: &[&str]) -> Self {
        self.with(|job| job.arguments.extend(arguments.iter().map(|&argument| argument.into())))
    }

    /// Adds `--set KEY=VALUE`.
    pub fn set(&self, assignment: impl AsRef<str>) -> Self {
        self.args(&["--set", assignment.as_ref()])
    }

    pub fn sets(&self, assignments: &[&str]) -> Self {
        assignments.iter().fold(self.clone(), |job, assignment| job.set(assignment))
    }

    pub fn petsc(&self, options: &[&str]) -> Self {
        self.with(|job| job.petsc.extend(options.iter().map(|&option| option.into())))
    }

    /// Adds `--restart auto`.
    pub fn restart(&self) -> Self {
        self.args(&["--restart", "auto"])
    }

    pub fn output(&self, folder: &str) -> Self {
        self.with(|job| job.output = Some(folder.into()))
    }

    /// More than one are started by mpirun.
    pub fn ranks(&self, ranks: usize) -> Self {
        self.with(|job| job.ranks = ranks)
    }

    pub fn env(&self, name: &str, value: impl ToString) -> Self {
        self.with(|job| job.variables.push((name.into(), value.to_string())))
    }

    /// Shell commands for each rank to run first, with its rank in `$RANK`.
    pub fn prelude(&self, commands: &str) -> Self {
        self.with(|job| job.prelude = Some(commands.into()))
    }

    /// Another program that has the same command line.
    pub fn program(&self, program: impl Into<PathBuf>) -> Self {
        self.with(|job| job.program = program.into())
    }

    fn with(&self, change: impl FnOnce(&mut Self)) -> Self {
        let mut job = self.clone();
        change(&mut job);
        job
    }

    /// A path within the folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.home.path().join(name)
    }

    /// A path within the output folder.
    pub fn result(&self, name: &str) -> PathBuf {
        self.path(self.output.as_deref().unwrap_or("out")).join(name)
    }

    /// Runs to the end, which must have exit status 0.
    #[track_caller]
    pub fn run(&self) -> Run {
        self.start().succeed()
    }

    /// Runs to an end with exit status `status` and just one error, which it returns.
    #[track_caller]
    pub fn error(&self, status: i32) -> String {
        self.attempt().error(status)
    }

    /// Runs to the end, whatever that is.
    pub fn attempt(&self) -> Run {
        self.start().wait()
    }

    pub fn start(&self) -> Running {
        let mut words: Vec<String> = Vec::new();
        if self.ranks > 1 {
            words.extend(["mpirun", "-n", &self.ranks.to_string()].map(String::from));
        }
        if let Some(prelude) = &self.prelude {
            let script = format!("RANK=${{OMPI_COMM_WORLD_RANK:-${{PMI_RANK:-0}}}}; {prelude}; exec \"$@\"");
            words.extend(["bash", "-c", &script, "bash"].map(String::from));
        }
        words.push(self.program.display().to_string());
        words.extend(self.arguments.iter().cloned());
        words.extend(self.output.iter().flat_map(|folder| ["--output".into(), folder.clone()]));
        words.extend(self.petsc.first().map(|_| "--".into()).into_iter().chain(self.petsc.iter().cloned()));
        let (scratch, streams) = (TempDir::new().unwrap(), [(); 2].map(|()| NamedTempFile::new().unwrap()));
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).current_dir(self.home.path()).envs(OPEN_MPI);
        // What a killed job leaves behind then goes with the test.
        command.env("TMPDIR", scratch.path()).env("OMPI_MCA_btl_vader_backing_directory", scratch.path());
        command.env_remove("SLURM_JOB_END_TIME").envs(self.variables.iter().cloned());
        let [stdout, stderr] = streams.each_ref().map(|stream| File::create(stream).unwrap());
        let child = command.stdin(Stdio::null()).stdout(stdout).stderr(stderr).spawn().unwrap();
        Running { job: self.clone(), child, streams, began: Instant::now(), _scratch: scratch }
    }
}

/// Lets Open MPI run as root, run more ranks than there are cores, and start and end quickly.
const OPEN_MPI: [(&str, &str); 7] = [
    ("OMPI_MCA_pml", "ob1"),
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
    ("OMPI_MCA_hwloc_base_binding_policy", "none"),
    ("OMPI_MCA_mpi_yield_when_idle", "1"),
    ("OMPI_MCA_odls_base_sigkill_timeout", "0"),
];

/// A job under way. Dropping it kills the job.
pub struct Running {
    job: Job,
    child: Child,
    streams: [NamedTempFile; 2],
    began: Instant,
    _scratch: TempDir,
}

impl Running {
    /// The process that was started: mpirun, or the one rank.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// The processes of the ranks that have been started.
    pub fn ranks(&self) -> Vec<u32> {
        if self.job.ranks == 1 {
            return vec![self.id()];
        }
        let parent = format!("\nPPid:\t{}\n", self.id());
        let is_child = |id: &u32| fs::read_to_string(format!("/proc/{id}/status")).is_ok_and(|it| it.contains(&parent));
        let processes = fs::read_dir("/proc").unwrap().flatten();
        processes.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).filter(is_child).collect()
    }

    /// Waits for `condition`, and returns false if the job ends first.
    pub fn until(&mut self, mut condition: impl FnMut(&Self) -> bool) -> bool {
        while self.child.try_wait().unwrap().is_none() {
            if condition(self) {
                return true;
            }
            assert!(self.began.elapsed() < TIME_LIMIT, "the job hangs:\n{}", self.printed().concat());
            std::thread::sleep(Duration::from_millis(1));
        }
        false
    }

    /// Waits until `text` is on standard output.
    #[track_caller]
    pub fn until_printed(mut self, text: &str) -> Self {
        assert!(self.until(|job| job.printed()[0].contains(text)), "no `{text}` in:\n{}", self.printed().concat());
        self
    }

    /// Standard output and standard error so far.
    pub fn printed(&self) -> [String; 2] {
        self.streams.each_ref().map(|stream| String::from_utf8_lossy(&fs::read(stream).unwrap()).into_owned())
    }

    pub fn wait(mut self) -> Run {
        self.until(|_| false);
        let [stdout, stderr] = self.printed();
        Run { job: self.job.clone(), status: self.child.wait().unwrap().code(), stdout, stderr }
    }

    #[track_caller]
    pub fn succeed(self) -> Run {
        let run = self.wait();
        assert_eq!(run.status, Some(0), "{}{}", run.stdout, run.stderr);
        run
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Ok(None) = self.child.try_wait() {
            signal("KILL", &[self.ranks(), vec![self.id()]].concat());
            let _ = self.child.wait();
        }
    }
}

/// Sends a signal, such as `USR1`, to those of `processes` that are still there.
pub fn signal(name: &str, processes: &[u32]) {
    let ids = processes.iter().map(u32::to_string);
    Command::new("sh").args(["-c", "kill -s \"$0\" \"$@\"", name]).args(ids).stderr(Stdio::null()).status().unwrap();
}

/// A path within the source tree.
pub fn repository(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

/// The largest difference between two fields.
#[track_caller]
pub fn largest_difference(one: &[f64], other: &[f64]) -> f64 {
    assert_eq!(one.len(), other.len());
    assert!(one.iter().chain(other).all(|value| value.is_finite()));
    one.iter().zip(other).map(|(one, other)| (one - other).abs()).fold(0.0, f64::max)
}

/// Asserts that `text` has each of `parts`.
#[track_caller]
pub fn assert_mentions(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no `{part}` in:\n{text}");
    }
}
