//! The command line, and the time loop with all that surrounds it.

mod clearance;
mod cli;
mod clock;
mod commands;
mod destination;
mod ffi;
mod field_files;
mod files;
mod launch;
mod launcher;
mod log;
mod memory;
mod output;
mod problem;
mod progress;
mod recorder;
mod rehearsal;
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
use self::launcher::Launch;
use self::stop::Alarm;

/// The whole of `gea-mpi`, with the closures, advection schemes and forcings of `registry`.
///
/// Call it once, first thing in `main`: it reads the command line, sets environment variables and
/// signal handlers, and starts and ends MPI.
pub fn main(registry: Registry) -> ExitCode {
    let request = Cli::read();
    // Before MPI's slow start, during which a signal would otherwise be fatal.
    let alarm = matches!(request, Ok(Cli { command: None, version: false, .. })).then(Alarm::set);
    let launch = Launch::detect();
    let is_prepared = launch::prepare(launch.as_ref());
    let needs_mpi =
        alarm.is_some() || request.as_ref().is_ok_and(|cli| cli.command.as_ref().is_some_and(Command::reads_case));
    let world = needs_mpi.then(World::start).transpose();
    let ranks = world.as_ref().ok().and_then(Option::as_ref);
    let joined = launch.as_ref().zip(ranks).map_or(Ok(()), |(launch, world)| launch.require_joined(world));
    // One process speaks, whether or not MPI has joined it to the others.
    let is_first = launch.as_ref().is_none_or(|launch| launch.rank == 0);
    if ranks.filter(|_| joined.is_ok()).map_or(is_first, World::is_root) {
        log::start();
    } else if !needs_mpi {
        return ExitCode::SUCCESS;
    }
    if !is_prepared {
        tracing::debug!("The environment is left as it is, since other threads may be running");
    }
    let outcome = joined.and_then(|()| match (&world, request) {
        (Err(error), _) => Err(error.clone()),
        (Ok(world), Ok(cli)) => carry_out(cli, &registry, world.as_ref(), alarm),
        (_, Err(usage)) => cli::explain(&usage),
    });
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    tracing::error!("{error}");
    ExitCode::from(if matches!(error, Error::Input(_)) { 2 } else { 1 })
}

fn carry_out(cli: Cli, registry: &Registry, world: Option<&World>, alarm: Option<Alarm>) -> Result<()> {
    match (cli.command, world, alarm) {
        (None, Some(world), Some(alarm)) => {
            gea_io::check_settings(world)?;
            launcher::idle_allocation(world.size()).inspect(|warning| tracing::warn!("{warning}"));
            setup::run(&cli.job, registry, world, alarm)
        }
        (Some(Command::Check { case, ranks }), Some(world), _) => commands::check(&case, ranks, registry, world),
        (Some(Command::Decompose { case, ranks }), Some(world), _) => commands::decompose(&case, ranks, world),
        (Some(Command::Plot(request)), ..) => commands::plot(&request),
        (Some(Command::New { name }), ..) => commands::new(name.as_deref()),
        (Some(Command::Completions { shell }), ..) => log::print(&cli::completions(shell)),
        (Some(Command::Schema), ..) => log::print(&gea_case::schema()),
        _ => log::print(&format!("{}\nPrecision: {}", launch::versions().join("\n"), launch::PRECISION)),
    }
}
