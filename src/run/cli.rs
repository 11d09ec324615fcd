//! The grammar of the command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::{Args, CommandFactory, Parser, Subcommand, ValueHint};
use clap_complete::Shell;
use gea_input::{Error, Result};

use super::log::print;
use super::stop::parse_duration;

const NAME: &str = "gea-mpi";
/// The most ranks that can be asked for: more than any machine has, yet few enough to list in memory.
const MOST_RANKS: i64 = 1 << 24;

/// Solves non-hydrostatic atmospheric flow, on one core or under mpirun.
#[derive(Parser)]
#[command(
    name = NAME,
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    arg_required_else_help = true,
    after_help = "To begin: gea-mpi new density_current && gea-mpi density_current.toml\n\n\
                  Exit status: 0 finished, or stopped with a checkpoint; 2 bad input; 1 the run failed."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub job: Job,
    /// Print the versions of gea-mpi, MPI, PETSc and HDF5, and the precision
    #[arg(short = 'V', long, exclusive = true)]
    pub version: bool,
}

#[derive(Args)]
pub struct CaseFile {
    /// The case file (TOML)
    #[arg(value_name = "CASE", required = true, value_hint = ValueHint::FilePath)]
    path: Option<PathBuf>,
    /// Override a key of the case, as in time.end=300
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub overrides: Vec<String>,
}

impl CaseFile {
    pub fn path(&self) -> PathBuf {
        // The parser leaves it out only when the case is not used.
        self.path.clone().unwrap_or_default()
    }
}

/// What to run, and where.
#[derive(Args)]
pub struct Job {
    #[command(flatten)]
    pub case: CaseFile,
    /// The folder for the results [default: output/<case name>]
    #[arg(short, long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub output: Option<PathBuf>,
    /// Replace the results that the folder holds
    #[arg(long)]
    pub overwrite: bool,
    /// Continue from a checkpoint; `auto` takes the folder's newest good one, if there is any
    #[arg(long, value_name = "auto|FILE", value_hint = ValueHint::FilePath, value_parser = PathBufValueParser::new().map(Restart::new))]
    pub restart: Option<Restart>,
    /// Write a checkpoint and stop before this much time has passed
    #[arg(long, value_name = "HH:MM:SS", value_parser = parse_duration)]
    pub wall_time: Option<Duration>,
    /// Options for PETSc, such as -ksp_view or -pc_type gamg
    #[arg(last = true, value_name = "PETSC OPTIONS")]
    pub petsc: Vec<String>,
}

#[derive(Clone)]
pub enum Restart {
    Auto,
    File(PathBuf),
}

impl Restart {
    fn new(value: PathBuf) -> Self {
        if value.as_os_str().eq_ignore_ascii_case("auto") { Self::Auto } else { Self::File(value) }
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Validate a case, and estimate its memory and time step, without running it
    Check {
        #[command(flatten)]
        case: CaseFile,
        /// The number of ranks that will run it
        #[arg(short = 'n', long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=MOST_RANKS))]
        ranks: u32,
    },
    /// Partition a case's mesh, report on the partition, and save it for the run
    Decompose {
        #[command(flatten)]
        case: CaseFile,
        /// The number of ranks that will run it
        #[arg(short = 'n', long, value_parser = clap::value_parser!(u32).range(1..=MOST_RANKS))]
        ranks: u32,
    },
    /// Draw pictures of a run: fields, series, animations, and over terrain the wind's map
    Plot(Plot),
    /// Write a commented copy of a shipped case, or list them
    New {
        /// The case to write, as NAME.toml
        name: Option<String>,
    },
    /// Print a completion script for a shell
    Completions { shell: Shell },
    /// Print the JSON Schema of the case file, for editors
    Schema,
}

#[derive(Args)]
pub struct Plot {
    /// The run's output folder
    #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub folder: PathBuf,
    /// The field to draw through the whole run, and to animate [default: theta_perturbation]
    #[arg(long, value_name = "NAME")]
    pub field: Option<String>,
    /// Map the wind at this height above the ground; may be repeated [default over terrain: 10]
    #[arg(long = "height", value_name = "METRES", value_delimiter = ',')]
    pub heights: Vec<f64>,
    /// Draw the wind in the upright section between two places; may be repeated
    #[arg(long = "section", value_name = "X0,Y0,X1,Y1", allow_hyphen_values = true, value_parser = parse_section)]
    pub sections: Vec<[[f64; 2]; 2]>,
}

fn parse_section(text: &str) -> std::result::Result<[[f64; 2]; 2], &'static str> {
    let numbers: Option<Vec<f64>> = text.split(',').map(|number| number.trim().parse().ok()).collect();
    match numbers.as_deref() {
        Some(&[x0, y0, x1, y1]) if [x0, y0] != [x1, y1] => Ok([[x0, y0], [x1, y1]]),
        _ => Err("give two places as four numbers, in metres"),
    }
}

impl Command {
    pub fn reads_case(&self) -> bool {
        matches!(self, Self::Check { .. } | Self::Decompose { .. })
    }
}

impl Cli {
    /// The command line, or what to say in its place.
    pub fn read() -> std::result::Result<Self, clap::Error> {
        let first = PathBuf::from(std::env::args_os().nth(1).unwrap_or_default());
        let word = first.to_str().filter(|word| !word.is_empty() && word.chars().all(char::is_alphabetic));
        let command = Self::command();
        let names: Vec<&str> = command.get_subcommands().map(clap::Command::get_name).chain(["help"]).collect();
        match word {
            // The parser would take a misspelt command for a case file.
            Some(word) if !names.contains(&word) && !first.exists() && !first.with_extension("toml").exists() => {
                let message = gea_input::unknown_name("command or case file", word, &names);
                Err(clap::Error::raw(ErrorKind::InvalidSubcommand, message))
            }
            _ => Self::try_parse(),
        }
    }
}

/// Prints the help that was asked for, or gives the mistake as bad input.
pub fn explain(usage: &clap::Error) -> Result<()> {
    let text = usage.to_string();
    match usage.kind() {
        ErrorKind::DisplayHelp => print(&text),
        ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand => {
            Err(Error::Input(format!("give a case file or a command\n\n{}", text.trim_end())))
        }
        _ => Err(Error::Input(text.trim_start_matches("error: ").trim_end().to_owned())),
    }
}

pub fn completions(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), NAME, &mut script);
    String::from_utf8_lossy(&script).into_owned()
}
