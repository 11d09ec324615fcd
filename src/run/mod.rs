//! The command line, and the time loop with all that surrounds it.

mod clearance;
mod cli;
mod clock;
mod commands;
mod destination;
mod ffi;
mod files;
mod launch;
mod log;
mod memory;
mod output;
mod problem;
mod progress;
mod recorder;
mod setup;
mod shipped;
mod simulation;
mod state;
mod statistics_file;
mod stepping;
mod stop;
mod summary;
mod threads;

use std::process::ExitCode;

use gea_input::{Error, Result};
use gea_parallel::World;
use gea_physics::Registry;

use self::cli::{Cli, Command};
use self::stop::Alarm;

/// The whole of `gea-mpi`, with the closures, advection schemes and forcings of `registry`.
///
/// Call it once, first thing in `main`: it reads the command line, sets environment variables and
/// signal handlers, and starts and ends MPI.
pub fn main(registry: Registry) -> ExitCode {
    let request = Cli::read();
    // Before MPI's slow start, during which a signal would otherwise be fatal.
    let alarm = matches!(request, Ok(Cli { command: None, version: false, .. })).then(Alarm::set);
    launch::prepare();
    let needs_mpi =
        alarm.is_some() || request.as_ref().is_ok_and(|cli| cli.command.as_ref().is_some_and(Command::reads_case));
    // Under a launcher MPI is always started, so that the root alone speaks and the others wait for it.
    let world = (needs_mpi || launch::is_launched()).then(World::start).transpose();
    if !matches!(&world, Ok(Some(world)) if !world.is_root()) {
        log::start();
    }
    let outcome = match (&world, request) {
        (Err(error), _) => Err(error.clone()),
        (Ok(world), Ok(cli)) => carry_out(cli, &registry, world.as_ref(), alarm),
        (Ok(world), Err(usage)) => once(world.as_ref(), || cli::explain(&usage)),
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    tracing::error!("{error}");
    ExitCode::from(if matches!(error, Error::Input(_)) { 2 } else { 1 })
}

fn carry_out(cli: Cli, registry: &Registry, world: Option<&World>, alarm: Option<Alarm>) -> Result<()> {
    match (cli.command, world, alarm) {
        (None, Some(world), Some(alarm)) => setup::run(&cli.job, registry, world, alarm),
        (Some(Command::Check { case, ranks }), Some(world), _) => commands::check(&case, ranks, registry, world),
        (Some(Command::Decompose { case, ranks }), Some(world), _) => commands::decompose(&case, ranks, world),
        (Some(Command::Plot { folder }), ..) => once(world, || commands::plot(&folder)),
        (Some(Command::New { name }), ..) => once(world, || commands::new(name.as_deref())),
        (Some(Command::Completions { shell }), ..) => once(world, || log::print(&cli::completions(shell))),
        (Some(Command::Schema), ..) => once(world, || log::print(&gea_case::schema())),
        _ => {
            once(world, || log::print(&format!("{}\nPrecision: {}", launch::versions().join("\n"), launch::PRECISION)))
        }
    }
}

/// Does `work` once, however many ranks there are.
fn once(world: Option<&World>, work: impl FnOnce() -> Result<()>) -> Result<()> {
    match world {
        Some(world) => world.on_root(work),
        None => work(),
    }
}
