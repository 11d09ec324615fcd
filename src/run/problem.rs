//! From the command line to a checked problem: all that can be known before the mesh is built.

use gea_case::{Case, Loaded};
use gea_dynamics::Model;
use gea_input::Result;
use gea_io::{load_partition, partition_path, parts_path};
use gea_mesh::{Domain, MeshSource, Partition, Unstructured};
use gea_parallel::World;
use gea_physics::Registry;
use gea_physics::settings::BoundaryKind;

use super::cli::CaseFile;
use super::log::counted;
use super::memory::{self, LEAST_BYTES_PER_CELL, Placement};

/// A case with its mesh.
pub struct Problem {
    pub loaded: Loaded,
    pub domain: Domain,
    placement: Placement,
}

impl Problem {
    /// Reads a case that is to run on `planned` ranks, whose nodes are not known, or else on the ranks of
    /// `world`. Collective, and so is its failure.
    pub fn read(file: &CaseFile, planned: Option<usize>, world: &World) -> Result<Self> {
        let loaded = world.agree(Case::load(&file.path(), &file.overrides))?;
        loaded.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        let placement = match planned {
            Some(ranks) => Placement { ranks, ranks_here: 1 },
            None => Placement { ranks: world.size(), ranks_here: world.ranks_on_node() },
        };
        if let MeshSource::Box(mesh) = &loaded.case.mesh {
            // Refuse a mesh that cannot fit now, since even scanning its terrain would take long.
            let cells = mesh.cells.value.iter().map(|&count| count as f64).product();
            world.agree(memory::require(&loaded.case, cells, LEAST_BYTES_PER_CELL, placement))?;
        }
        let saved = if planned.is_none() { saved_parts(file, &loaded.case.mesh, world) } else { None };
        let domain = saved.map_or_else(|| world.agree(Domain::new(&loaded.case.mesh, world)), Ok)?;
        Ok(Self { loaded, domain, placement })
    }

    pub fn case(&self) -> &Case {
        &self.loaded.case
    }

    /// The physics of the case, if it fits in memory. Collective, and so is its failure.
    pub fn model(&self, registry: &Registry, world: &World) -> Result<Model> {
        world.agree(Model::new(&self.case().settings, &self.case().mesh, &self.domain, registry).and_then(|model| {
            memory::require(self.case(), self.domain.cells() as f64, model.bytes_per_cell(), self.placement)?;
            Ok(model)
        }))
    }

    /// The partition that `decompose` saved, if it is good, or a new one. Root only.
    pub fn partition(&self, file: &CaseFile) -> Result<Partition> {
        if let Some(partition) = self.domain.own_partition() {
            return Ok(partition);
        }
        let ranks = self.placement.ranks;
        let path = partition_path(&file.path(), ranks);
        if path.exists() {
            match load_partition(&path, &self.domain, ranks) {
                Ok(partition) => {
                    tracing::info!("Reusing the saved partition {}", path.display());
                    return Ok(partition);
                }
                Err(reason) => tracing::warn!("the saved partition {} is not used: {reason}", path.display()),
            }
        }
        self.new_partition()
    }

    /// Root only.
    pub fn new_partition(&self) -> Result<Partition> {
        let cost = |side: &str| {
            let boundary = self.case().settings.boundaries.iter().find(|it| it.name.value.eq_ignore_ascii_case(side));
            boundary.map_or(0.0, |boundary| side_cost(boundary.kind))
        };
        let sides = [["west", "east"], ["south", "north"]];
        self.domain.partition_work(self.placement.ranks, sides.map(|ends| ends.map(cost)))
    }

    /// Logs what the mesh is.
    pub fn describe(&self) {
        let shape = match &self.domain {
            Domain::Lattice(lattice) => {
                let counts: Vec<String> = lattice.axes().iter().map(|&axis| lattice.cells[axis].to_string()).collect();
                counts.join(" x ")
            }
            Domain::Unstructured(_) => format!("{}D, unstructured", self.domain.dimensions()),
        };
        let ranks = counted(self.placement.ranks as u64, "rank");
        tracing::info!("Case {}: {} ({shape}) on {ranks}", self.case().name, counted(self.domain.cells(), "cell"));
        self.loaded.notes.iter().for_each(|note| tracing::info!("{note}"));
        self.domain.quality().inspect(|quality| tracing::info!("{quality}"));
    }
}

/// The mesh from the parts that `decompose` saved, if they are good. Collective.
fn saved_parts(file: &CaseFile, source: &MeshSource, world: &World) -> Option<Domain> {
    let path = parts_path(&file.path(), world.size());
    let is_lattice = matches!(source, MeshSource::Box(mesh) if mesh.is_lattice());
    if is_lattice || !world.broadcast(0, world.is_root().then(|| path.exists())) {
        return None;
    }
    let opened = Unstructured::open(&path, source, world);
    match &opened {
        Ok(_) => tracing::info!("Each rank reads its part from {}", path.display()),
        Err(why) => tracing::warn!("{} is not used, so the first rank makes the whole mesh: {why}", path.display()),
    }
    opened.ok().map(Domain::Unstructured)
}

/// The work that a side of a box adds to each column beside it, in columns, as timed on a box eight columns wide.
/// A wall costs about as much as the halo that would be in its place.
fn side_cost(kind: BoundaryKind) -> f64 {
    match kind {
        BoundaryKind::Open => 5.0,
        BoundaryKind::Inflow | BoundaryKind::Outflow => 2.0,
        _ => 0.0,
    }
}

/// By how much the greatest load is above the mean, as a fraction.
pub fn imbalance(partition: &Partition) -> f64 {
    let loads = &partition.loads;
    loads.iter().copied().max().unwrap_or(0) as f64 * loads.len() as f64 / loads.iter().sum::<u64>() as f64 - 1.0
}
