//! Sets a run up: reads the case, builds the solver, restores a checkpoint and opens the output folder.

use gea_dynamics::Petsc;
use gea_input::Result;
use gea_parallel::{Phase, World};
use gea_physics::Registry;
use tracing::info;

use super::cli::Job;
use super::destination::{Destination, Past, output_path, refuse_occupied};
use super::field_files::FieldFiles;
use super::output::Output;
use super::problem::{Problem, imbalance};
use super::recorder::Recorder;
use super::simulation::Simulation;
use super::state::State;
use super::stop::Alarm;
use super::summary::{Costs, says_finished};
use super::{launch, memory};
use crate::diagnostics::{Diagnostics, WithMeans};

/// Runs a case. The output folder is not touched until all input has been found good.
pub fn run(job: &Job, registry: &Registry, world: &World, mut alarm: Alarm) -> Result<()> {
    if world.is_root() {
        alarm.limit(job.wall_time);
    }
    let petsc = world.agree(Petsc::start(world, &job.petsc))?;
    let idle_memory = memory::peak();

    let problem = Problem::read(&job.case, None, world)?;
    let model = problem.model(registry, world)?;
    refuse_occupied(job, &output_path(job, &problem), world)?;
    let partition = world.on_root(|| problem.partition(&job.case))?;
    let costs = Costs::new(idle_memory, imbalance(&partition));
    let mut solver = gea_dynamics::build(model, &problem.domain, &partition, &petsc, world)?;
    drop(partition);
    let mut diagnostics = Diagnostics::new(problem.case(), &problem.domain, &*solver)?;
    let mut files = FieldFiles::new(problem.case(), &problem.domain, &*solver, output_path(job, &problem))?;
    log_invocation();
    problem.describe();

    let (mut destination, checkpoint) = Destination::open(job, &problem, world)?;
    let mut state = State::new(&problem.loaded.resolved);
    if let Some(checkpoint) = checkpoint {
        let _phase = world.meter().enter(Phase::Io);
        let saved = checkpoint.restore(&mut WithMeans { solver: &mut *solver, means: files.means.as_mut() })?;
        diagnostics.restore(&saved.diagnostics);
        destination.ends_average = !saved.diagnostics.is_empty() && diagnostics.save().is_empty();
        if let Some(statistics) = &mut diagnostics.statistics {
            statistics.restore(&saved.statistics, saved.run.clock.time);
            destination.window_start = Some(statistics.start());
        }
        state = State { case: state.case, ..saved.run };
    }
    let (path, at_end) = (destination.path.clone(), state.clock.time == problem.case().time.end);
    if destination.past == Past::Continued && at_end && world.on_root(|| says_finished(&path, state.clock.steps))? {
        info!("The run in {} has finished already; a later `time.end` would continue it", path.display());
        return Ok(());
    }
    let recorder =
        destination.folder.take().map(|folder| Recorder::open(folder, &destination, &problem.loaded, &state));
    let output = Output::new(world, &problem.domain, path, world.agree(recorder.transpose())?, diagnostics, files);
    Simulation::new(&problem, solver, state, output, alarm, costs).run(&petsc)
}

fn log_invocation() {
    info!("{}; {} precision", launch::versions().join("; "), launch::PRECISION);
    tracing::debug!(
        "Command: {}",
        std::env::args_os().map(|word| word.display().to_string()).collect::<Vec<_>>().join(" ")
    );
}
