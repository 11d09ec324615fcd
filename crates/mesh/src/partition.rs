//! Which rank owns what.

use std::fs::File;

use gea_decompose::Ghosts;
use gea_input::{Error, Result};
use gea_parallel::World;
use serde::{Deserialize, Serialize};

use super::Domain;
use super::lattice::{Blocks, Extent, Ownership, SideCosts, Strips};
use super::part::Part;
use crate::MeshSource;

/// Places are 32-bit, and a face field has three for each cell and ghost.
const MOST_CELLS_A_RANK: u64 = 400_000_000;
/// With this many columns for each rank, a lattice is shared out in whole ones.
const ENOUGH_COLUMNS: usize = 8;
/// So it is with half as many, if the imbalance is no more than this.
const TOLERABLE_IMBALANCE: f64 = 0.1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Partition {
    /// The cells of each rank.
    pub loads: Vec<u64>,
    /// Faces between ranks.
    pub edge_cut: u64,
    /// The rank of each cell or block.
    owners: Vec<u32>,
    pieces: Pieces,
}

/// What is dealt out. Saved partitions depend on the order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Pieces {
    /// Those of an unstructured mesh.
    Cells,
    Blocks(Blocks),
    /// They know their own ranks.
    Strips(Strips),
}

impl Partition {
    /// By how much the greatest work is above the mean, as a fraction, if that is known.
    pub fn imbalance_of_work(&self) -> Option<f64> {
        if let Pieces::Strips(strips) = &self.pieces { Some(strips.imbalance()) } else { None }
    }

    fn of_lattice(&self) -> Ownership<'_> {
        match &self.pieces {
            Pieces::Blocks(blocks) => Ownership::Blocks(blocks, &self.owners),
            Pieces::Strips(strips) => Ownership::Strips(strips),
            Pieces::Cells => unreachable!("the partition was made for this mesh, or accepted by it"),
        }
    }

    /// The cells of a lattice that `rank` owns.
    fn extents(&self, rank: usize) -> Vec<Extent> {
        match self.of_lattice() {
            Ownership::Blocks(blocks, owners) => {
                (0..owners.len()).filter(|&block| owners[block] as usize == rank).map(|it| blocks.extent(it)).collect()
            }
            Ownership::Strips(strips) => strips.extents(rank),
        }
    }
}

/// What a rank keeps of the others.
#[derive(Clone, Copy, Debug)]
pub struct HaloSize {
    pub neighbours: usize,
    pub ghosts: u64,
}

impl Domain {
    /// For cells of equal work. Root only.
    pub fn partition(&self, ranks: usize) -> Result<Partition> {
        self.partition_work(ranks, SideCosts::default())
    }

    /// Shares out the work, of which the columns at a lattice's sides have `side_costs` more. Root only.
    pub fn partition_work(&self, ranks: usize, side_costs: SideCosts) -> Result<Partition> {
        let cells = self.cells();
        if cells.div_ceil(ranks.max(1) as u64) > MOST_CELLS_A_RANK {
            return Err(Error::Input(format!(
                "{cells} cells are too many for {ranks} ranks: a rank can index {MOST_CELLS_A_RANK}; use more ranks"
            )));
        }
        let (pieces, graph) = match self {
            Self::Lattice(lattice) => {
                let columns = lattice.cells[0] * lattice.cells[1] / ranks.max(1);
                let strips =
                    (ranks == 1 || 2 * columns >= ENOUGH_COLUMNS).then(|| Strips::new(lattice, ranks, side_costs));
                let is_good = |strips: &Strips| columns >= ENOUGH_COLUMNS || strips.imbalance() <= TOLERABLE_IMBALANCE;
                if let Some(strips) = strips.flatten().filter(is_good) {
                    let size = |extent: Extent| extent.iter().map(|range| range.len() as u64).product::<u64>();
                    let loads = (0..ranks).map(|rank| strips.extents(rank).into_iter().map(size).sum()).collect();
                    let edge_cut = strips.edge_cut(lattice);
                    return Ok(Partition { loads, edge_cut, owners: Vec::new(), pieces: Pieces::Strips(strips) });
                }
                let blocks = Blocks::new(lattice, ranks);
                (Pieces::Blocks(blocks), blocks.graph(lattice))
            }
            Self::Unstructured(mesh) => (Pieces::Cells, mesh.graph()),
        };
        let owners = graph.partition(ranks).map_err(|error| match error {
            gea_decompose::Error::TooManyRanks { vertices, .. } => Error::Input(format!(
                "too many ranks: this mesh of {cells} cells can feed at most {vertices} ranks, not {ranks}; use fewer ranks or a finer mesh"
            )),
            error => Error::Run(error.to_string()),
        })?;
        let loads = match pieces {
            // These weigh their faces.
            Pieces::Cells => members(&owners, ranks).iter().map(|cells| cells.len() as u64).collect(),
            _ => graph.loads(&owners, ranks),
        };
        Ok(Partition { loads, edge_cut: graph.edge_cut(&owners), owners, pieces })
    }

    /// That of the saved parts from which it was opened, if it was. It has the loads alone.
    pub fn own_partition(&self) -> Option<Partition> {
        let Self::Unstructured(mesh) = self else { return None };
        Some(Partition { loads: mesh.saved_loads()?.to_vec(), edge_cut: 0, owners: Vec::new(), pieces: Pieces::Cells })
    }

    /// Writes each rank's part of an unstructured mesh, which was made from `source`. Root only.
    pub fn save_parts(&self, file: &mut File, source: &MeshSource, partition: &Partition) -> std::io::Result<()> {
        match self {
            Self::Lattice(_) => unreachable!("each rank makes its own part of a lattice"),
            Self::Unstructured(mesh) => mesh.save(file, source, &partition.owners, partition.loads.len()),
        }
    }

    /// Whether a saved partition has the shape that this mesh needs, and feeds each of its ranks.
    pub fn accepts(&self, partition: &Partition) -> bool {
        let (ranks, owners) = (partition.loads.len(), &partition.owners);
        let deals_out = |pieces: u64| {
            owners.len() as u64 == pieces
                && owners.iter().all(|&owner| (owner as usize) < ranks)
                && !members(owners, ranks).iter().any(Vec::is_empty)
        };
        match (self, &partition.pieces) {
            (Self::Lattice(lattice), Pieces::Strips(strips)) => strips.fits(lattice) && strips.ranks() == ranks,
            (Self::Lattice(lattice), Pieces::Blocks(blocks)) => blocks.fits(lattice) && deals_out(blocks.len() as u64),
            (Self::Unstructured(_), Pieces::Cells) => deals_out(self.cells()),
            _ => false,
        }
    }

    /// Root only.
    pub fn halo_sizes(&self, partition: &Partition) -> Vec<HaloSize> {
        let members = members(&partition.owners, partition.loads.len());
        let size = |mut ghosts: Vec<Ghosts>| {
            let count = ghosts.iter().map(|ghosts| u64::from(ghosts.span.len)).sum();
            ghosts.sort_by_key(|ghosts| ghosts.owner);
            ghosts.dedup_by_key(|ghosts| ghosts.owner);
            HaloSize { neighbours: ghosts.len(), ghosts: count }
        };
        match self {
            Self::Lattice(lattice) => match partition.of_lattice() {
                ownership @ Ownership::Blocks(blocks, _) => {
                    let extents = |mine: &Vec<usize>| Vec::from_iter(mine.iter().map(|&block| blocks.extent(block)));
                    members.iter().map(|mine| size(lattice.ghosts(ownership, &extents(mine)))).collect()
                }
                ownership @ Ownership::Strips(strips) => {
                    let (plan, layers) = (lattice.plan(), lattice.cells[2] as u64);
                    let flat = |rank| Vec::from_iter(strips.extents(rank).into_iter().map(|[x, y, _]| [x, y, 0..1]));
                    let columns = (0..strips.ranks()).map(|rank| size(plan.ghosts(ownership, &flat(rank))));
                    columns.map(|halo| HaloSize { ghosts: halo.ghosts * layers, ..halo }).collect()
                }
            },
            Self::Unstructured(mesh) => mesh.ghosts(&partition.owners, &members).into_iter().map(size).collect(),
        }
    }

    /// This rank's part of the mesh, then its part of each coarse level of one from a file. Collective.
    pub fn parts(&self, partition: &Partition, world: &World) -> Vec<Part> {
        match self {
            Self::Lattice(lattice) => vec![lattice.part(partition.of_lattice(), &partition.extents(world.rank()))],
            Self::Unstructured(mesh) => mesh.parts(&partition.owners, world),
        }
    }
}

/// What each rank owns, in rising order.
pub(super) fn members(owners: &[u32], ranks: usize) -> Vec<Vec<usize>> {
    let mut members = vec![Vec::new(); ranks];
    owners.iter().enumerate().for_each(|(index, &owner)| members[owner as usize].push(index));
    members
}
