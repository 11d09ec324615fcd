//! The root's log: news on standard output, warnings and errors on standard error, all in `run.log`.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{ErrorKind, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use gea_input::{Error, Result};
use indicatif::ProgressBar;
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

struct Sink {
    file: Option<File>,
    /// The lines logged before the file was opened.
    backlog: String,
    bar: Option<ProgressBar>,
}

static SINK: Mutex<Sink> = Mutex::new(Sink { file: None, backlog: String::new(), bar: None });

fn sink() -> MutexGuard<'static, Sink> {
    SINK.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Turns logging on. Only the root calls this.
pub fn start() {
    // A program built on this library may have set up its own.
    let _ = tracing::subscriber::set_global_default(tracing_subscriber::registry().with(Lines));
}

/// Keeps the log, from its start, in `file`.
pub fn keep_in(mut file: File) {
    let mut sink = sink();
    let _ = file.write_all(std::mem::take(&mut sink.backlog).as_bytes());
    sink.file = Some(file);
}

/// Prints around `bar` from now on.
pub fn share_terminal(bar: Option<ProgressBar>) {
    sink().bar = bar;
}

/// Writes each event as a plain line. Those of the debug level go to the file alone.
struct Lines;

impl<S: Subscriber> Layer<S> for Lines {
    fn on_event(&self, event: &Event, _: Context<S>) {
        let level = *event.metadata().level();
        let mut line = String::from(match level {
            Level::ERROR => "error: ",
            Level::WARN => "warning: ",
            _ => "",
        });
        event.record(&mut |_: &Field, value: &dyn std::fmt::Debug| {
            let _ = writeln!(line, "{value:?}");
        });
        // A closed pipe or a lost terminal is no reason to lose the run.
        let print = || match level {
            Level::ERROR | Level::WARN => drop(std::io::stderr().write_all(line.as_bytes())),
            Level::INFO => drop(std::io::stdout().write_all(line.as_bytes())),
            _ => (),
        };
        let mut sink = sink();
        match &sink.bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
        match &mut sink.file {
            Some(file) => drop(file.write_all(line.as_bytes())),
            None => sink.backlog += &line,
        }
    }
}

/// Prints a command's result. A pipe that its reader has closed, as `head` does, is no error.
pub fn print(text: &str) -> Result<()> {
    match writeln!(std::io::stdout(), "{}", text.trim_end()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Error::Run(format!("cannot print: {error}"))),
        _ => Ok(()),
    }
}

/// A number for people to read: to four figures, or whole if it is larger.
pub fn rounded(value: f64) -> String {
    if value != 0.0 && !(1e-3..1e9).contains(&value.abs()) {
        return format!("{value:.2e}");
    }
    let decimals = (3.0 - value.abs().log10().floor()).clamp(0.0, 6.0) as usize;
    let text = format!("{value:.decimals$}");
    if decimals == 0 { text } else { text.trim_end_matches('0').trim_end_matches('.').to_owned() }
}

/// `count` of `noun`, as in "1 rank" and "2 ranks".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
