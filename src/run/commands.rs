//! The commands other than a run.

use std::io::{ErrorKind, Write};

use gea_case::Step;
use gea_input::{Error, Result, unknown_name};
use gea_io::{Folder, partition_path, parts_path, save_partition, save_parts};
use gea_mesh::Domain;
use gea_parallel::World;
use gea_physics::Registry;
use tracing::info;

use super::cli::{CaseFile, Plot};
use super::clock::instability;
use super::log::{print, rounded};
use super::memory::size;
use super::problem::{Problem, imbalance};
use super::rehearsal::rehearse;
use super::shipped::{CASES, SITES};

pub fn check(file: &CaseFile, ranks: u32, registry: &Registry, world: &World) -> Result<()> {
    let problem = Problem::read(file, Some(ranks as usize), world)?;
    let model = problem.model(registry, world)?;
    let safe_step = world.on_root(|| model.check(&problem.domain).map(|estimate| estimate.safe_step))?;
    rehearse(&problem, model.bytes_per_cell(), registry, world)?;
    world.on_root(|| {
        let time = &problem.case().time;
        let largest = problem.partition(file)?.loads.into_iter().max().unwrap_or(0);
        problem.describe();
        let memory = |cells: u64| size(cells as f64 * model.bytes_per_cell());
        info!("Memory: about {} in all, and {} on the fullest rank", memory(problem.domain.cells()), memory(largest));
        let (safe, end) = (rounded(safe_step), rounded(time.end));
        match &time.step {
            Step::Fixed(step) => {
                let (steps, length) = (rounded((time.end / step.value).round().max(1.0)), rounded(step.value));
                info!("Time step: fixed at {length} s, so {steps} steps to {end} s; up to {safe} s is safe at the start");
                instability(&time.step, safe_step).inspect(|warning| tracing::warn!("{warning}"));
            }
            Step::Adaptive { max_step, .. } => {
                let first = safe_step.min(max_step.unwrap_or(f64::INFINITY));
                let (steps, first) = (rounded((time.end / first).ceil()), rounded(first));
                info!("Time step: adaptive, about {first} s at the start; {steps} such steps to {end} s, more as the flow quickens");
            }
        }
        info!("The case is valid.");
        Ok(())
    })
}

pub fn decompose(file: &CaseFile, ranks: u32, world: &World) -> Result<()> {
    let ranks = ranks as usize;
    let problem = Problem::read(file, Some(ranks), world)?;
    world.on_root(|| {
        let partition = problem.new_partition()?;
        let halos = problem.domain.halo_sizes(&partition);
        problem.describe();
        info!(
            "Cells a rank: {}; imbalance {:.2}%",
            spread(partition.loads.iter().copied()),
            100.0 * imbalance(&partition)
        );
        partition.imbalance_of_work().inspect(|it| info!("Work, with that of the sides: imbalance {:.2}%", 100.0 * it));
        info!("Edge cut: {} faces", partition.edge_cut);
        info!("Halo cells a rank: {}", spread(halos.iter().map(|halo| halo.ghosts)));
        info!("Neighbours a rank: {}", spread(halos.iter().map(|halo| halo.neighbours as u64)));
        let path = partition_path(&file.path(), ranks);
        save_partition(&path, &problem.domain, &partition)?;
        info!("Saved for reuse: {}", path.display());
        if let Domain::Unstructured(_) = problem.domain {
            let path = parts_path(&file.path(), ranks);
            save_parts(&path, (&problem.domain, &problem.case().mesh), &partition)?;
            info!("Saved each rank's part: {}", path.display());
        }
        Ok(())
    })
}

fn spread(counts: impl ExactSizeIterator<Item = u64> + Clone) -> String {
    let mean = counts.clone().sum::<u64>() as f64 / counts.len() as f64;
    format!("least {}, mean {}, most {}", counts.clone().min().unwrap_or(0), rounded(mean), counts.max().unwrap_or(0))
}

pub fn plot(Plot { folder, field, heights, sections }: &Plot) -> Result<()> {
    let wishes = gea_plot::Wishes { field: field.clone(), heights: heights.clone(), sections: sections.clone() };
    let pictures = gea_plot::draw(folder, &wishes)?;
    Folder::adopt(folder, &pictures);
    pictures.iter().try_for_each(|picture| print(&picture.display().to_string()))
}

pub fn new(name: Option<&str>) -> Result<()> {
    let cases = [CASES, SITES].concat();
    let Some(name) = name else {
        let width = cases.iter().map(|case| case.name.len()).max().unwrap_or(0);
        return cases.iter().try_for_each(|case| print(&format!("{:width$}  {}", case.name, case.summary)));
    };
    let wanted = name.trim_end_matches(".toml").replace('-', "_");
    let case = cases.iter().find(|case| case.name.eq_ignore_ascii_case(&wanted)).ok_or_else(|| {
        Error::Input(unknown_name("case", name, &cases.iter().map(|case| case.name).collect::<Vec<_>>()))
    })?;
    // The defaults that have an effect cannot be told without the elevation file.
    let is_site = SITES.iter().any(|site| site.name == case.name);
    let text = if is_site { case.text.to_owned() } else { gea_case::with_defaults(case.text)? };
    let path = format!("{}.toml", case.name);
    let written = std::fs::File::create_new(&path).and_then(|mut file| file.write_all(text.as_bytes()));
    written.map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => Error::Input(format!("{path} exists already; rename or remove it first")),
        _ => Error::Run(format!("cannot write {path}: {error}")),
    })?;
    let file = if is_site { " --set mesh.elevation_file=FILE" } else { "" };
    print(&format!("Wrote {path}. Run it with: gea-mpi {path}{file}"))
}
