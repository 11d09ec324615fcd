//! Reasons to break into the time loop: signals, stop files, time limits, and the age of the last checkpoint.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1};

/// The wall time between automatic checkpoints, unless they are slow to write. It bounds the work that a crash loses.
const CHECKPOINT_AGE: Duration = Duration::from_secs(600);

/// Stops the run in whose folder it appears.
const STOP_FILE: &str = "gea-mpi.stop";
/// Names another such file, for a job script that does not know the folder.
const STOP_VARIABLE: &str = "GEA_STOP_FILE";
/// The time between looks for them, since a parallel file system answers slowly.
const STOP_FILE_PERIOD: Duration = Duration::from_millis(500);

/// What one rank asks of all. It travels as `Measures::flag`, whose maximum wins, so the most urgent comes last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Request {
    Continue,
    Checkpoint,
    WallTime,
    JobEnd,
    NamedStopFile,
    StopFile,
    Sigusr1,
    Sigint,
    Sigterm,
    /// The root could not write a file.
    Fail,
}

impl Request {
    pub fn from_flag(flag: u8) -> Self {
        use Request::*;
        [Continue, Checkpoint, WallTime, JobEnd, NamedStopFile, StopFile, Sigusr1, Sigint, Sigterm, Fail]
            [usize::from(flag)]
    }

    /// The cause, if this asks for a clean stop.
    pub fn stop_reason(self) -> Option<&'static str> {
        match self {
            Self::WallTime => Some("the wall time limit"),
            Self::JobEnd => Some("the SLURM job's time limit"),
            Self::NamedStopFile => Some(STOP_VARIABLE),
            Self::StopFile => Some(STOP_FILE),
            Self::Sigusr1 => Some("SIGUSR1"),
            Self::Sigint => Some("SIGINT"),
            Self::Sigterm => Some("SIGTERM"),
            Self::Continue | Self::Checkpoint | Self::Fail => None,
        }
    }
}

/// Watches signals, stop files and the wall clock.
pub struct Alarm {
    began: Instant,
    signal: Arc<AtomicUsize>,
    /// Both limits count from `began`.
    wall_time: Option<Duration>,
    job_end: Arc<OnceLock<Duration>>,
    stop_files: Vec<(PathBuf, Request)>,
    looked: Option<Instant>,
    polled: Instant,
    /// The longest time between polls: a step, with any output.
    longest_turn: Duration,
    checkpointed: Instant,
}

impl Alarm {
    /// Starts the wall clock, and catches the signals that ask for a stop.
    pub fn set() -> Self {
        let (signal, interrupted) = (Arc::default(), Arc::new(AtomicBool::new(false)));
        let catch = || {
            // A second Ctrl-C does not wait for the checkpoint.
            signal_hook::flag::register_conditional_default(SIGINT, Arc::clone(&interrupted))?;
            signal_hook::flag::register(SIGINT, interrupted)?;
            let signals = [(SIGUSR1, Request::Sigusr1), (SIGINT, Request::Sigint), (SIGTERM, Request::Sigterm)];
            signals.into_iter().try_for_each(|(number, request)| {
                signal_hook::flag::register_usize(number, Arc::clone(&signal), request as usize).map(drop)
            })
        };
        catch().expect("these signals can be caught");
        let now = Instant::now();
        let (wall_time, job_end, stop_files, looked, longest_turn) = Default::default();
        Self {
            began: now,
            signal,
            wall_time,
            job_end,
            stop_files,
            looked,
            polled: now,
            longest_turn,
            checkpointed: now,
        }
    }

    /// Heeds `wall_time`, and the end of the SLURM job if this is one. One rank is enough.
    pub fn limit(&mut self, wall_time: Option<Duration>) {
        self.wall_time = wall_time;
        let Ok(job) = std::env::var("SLURM_JOB_ID").or_else(|_| std::env::var("SLURM_JOB_END_TIME")) else { return };
        let (began, job_end) = (self.began, Arc::clone(&self.job_end));
        match announced_time_left() {
            Some(left) => drop(job_end.set(began.elapsed() + left)),
            // In a thread, since a busy SLURM controller can be slow to answer.
            None => drop(std::thread::spawn(move || {
                // It can also fail to answer for a while.
                let tries = [0, 10, 60, 300].map(Duration::from_secs).into_iter().map(std::thread::sleep);
                let left = tries.filter_map(|()| queried_time_left(&job)).next();
                left.map(|left| job_end.set(began.elapsed() + left))
            })),
        }
    }

    /// Heeds the stop files of a run in `folder`. One rank is enough.
    pub fn watch(&mut self, folder: &Path) {
        self.stop_files.push((folder.join(STOP_FILE), Request::StopFile));
        self.stop_files.extend(std::env::var_os(STOP_VARIABLE).map(|file| (file.into(), Request::NamedStopFile)));
    }

    pub fn elapsed(&self) -> Duration {
        self.began.elapsed()
    }

    /// Leaves the time so far out of the estimate of how long a step takes.
    pub fn start_turns(&mut self) {
        self.polled = Instant::now();
    }

    pub fn note_checkpoint(&mut self) {
        self.checkpointed = Instant::now();
    }

    /// What this rank wants. Call it once a step.
    pub fn poll(&mut self) -> Request {
        let now = Instant::now();
        self.longest_turn = self.longest_turn.max(now - std::mem::replace(&mut self.polled, now));
        // Time for one more step, a checkpoint and a snapshot, and then for the job to tidy up.
        let is_near = |limit: &Duration| {
            now - self.began + 5 * self.longest_turn + (*limit / 20).min(Duration::from_secs(60)) >= *limit
        };
        let wishes = [
            (Request::Checkpoint, now - self.checkpointed > CHECKPOINT_AGE.max(20 * self.longest_turn)),
            (Request::WallTime, self.wall_time.as_ref().is_some_and(is_near)),
            (Request::JobEnd, self.job_end.get().is_some_and(is_near)),
        ];
        self.look_for_stop_files(now);
        let signalled = Request::from_flag(self.signal.load(Ordering::Relaxed) as u8);
        wishes.into_iter().filter(|wish| wish.1).map(|wish| wish.0).fold(signalled, Request::max)
    }

    /// A request is kept like a signal, since the step that would carry it may fail and be taken again.
    fn look_for_stop_files(&mut self, now: Instant) {
        if self.looked.is_some_and(|looked| now - looked < STOP_FILE_PERIOD) {
            return;
        }
        self.looked = Some(now);
        for (file, request) in self.stop_files.iter().filter(|(file, _)| file.exists()) {
            self.signal.fetch_max(*request as usize, Ordering::Relaxed);
            if *request == Request::StopFile {
                // Or it would stop the next job too.
                let _ = std::fs::remove_file(file);
            }
        }
    }
}

/// SLURM gives its end time in the environment from release 23.02 on.
fn announced_time_left() -> Option<Duration> {
    let end: u32 = std::env::var("SLURM_JOB_END_TIME").ok()?.parse().ok().filter(|&end| end > 0)?;
    Some((UNIX_EPOCH + Duration::from_secs(end.into())).duration_since(SystemTime::now()).unwrap_or_default())
}

fn queried_time_left(job: &str) -> Option<Duration> {
    let answer = Command::new("squeue").args(["-h", "-o", "%L", "-j", job]).stdin(Stdio::null()).output().ok()?;
    // The last task of a job array has the array's own number, which lists the others too.
    String::from_utf8_lossy(&answer.stdout).lines().filter_map(|line| parse_duration(line).ok()).min()
}

/// Reads `HH:MM:SS`, and SLURM's `MM:SS` and `DAYS-HH:MM:SS`.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let seconds = || {
        let number = |text: &str| text.parse::<u32>().ok().map(u64::from);
        let (days, clock) =
            text.trim().split_once('-').map_or((None, text.trim()), |(days, clock)| (Some(days), clock));
        match (days, &clock.split(':').map(number).collect::<Option<Vec<_>>>()?[..]) {
            (None, [minutes, seconds]) => Some(minutes * 60 + seconds),
            (_, [hours, minutes, seconds]) => {
                Some(((days.map_or(Some(0), number)? * 24 + hours) * 60 + minutes) * 60 + seconds)
            }
            _ => None,
        }
    };
    seconds().map(Duration::from_secs).ok_or_else(|| "give hours, minutes and seconds, as in 01:30:00".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_read_as_slurm_writes_them() {
        for (text, seconds) in [("00:00:07", 7), ("48:00:00", 172_800), ("9:58\n", 598), ("2-01:00:30", 176_430)] {
            assert_eq!(parse_duration(text), Ok(Duration::from_secs(seconds)));
        }
        for text in ["", "90", "1h", "UNLIMITED", "-1:00:00", "1-12:00", "1:2:3:4", "1::3"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }
}
