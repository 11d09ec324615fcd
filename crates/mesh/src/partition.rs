//! Which rank owns what.

use gea_decompose::Ghosts;
use gea_input::{Error, Result};
use gea_parallel::World;
use serde::{Deserialize, Serialize};

use super::Domain;
use super::lattice::Blocks;
use super::part::Part;

/// Places are 32-bit, and a face field has three for each cell and ghost.
const MOST_CELLS_A_RANK: u64 = 400_000_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Partition {
    /// The cells of each rank.
    pub loads: Vec<u64>,
    /// Faces between ranks.
    pub edge_cut: u64,
    /// The rank of each block of a lattice, or of each cell of an unstructured mesh.
    owners: Vec<u32>,
    blocks: Option<Blocks>,
}

/// What a rank keeps of the others.
#[derive(Clone, Copy, Debug)]
pub struct HaloSize {
    pub neighbours: usize,
    pub ghosts: u64,
}

impl Domain {
    /// Runs METIS. Root only.
    pub fn partition(&self, ranks: usize) -> Result<Partition> {
        let cells = self.cells();
        if cells.div_ceil(ranks.max(1) as u64) > MOST_CELLS_A_RANK {
            return Err(Error::Input(format!(
                "{cells} cells are too many for {ranks} ranks: a rank can index {MOST_CELLS_A_RANK}; use more ranks"
            )));
        }
        let (blocks, graph) = match self {
            Self::Lattice(lattice) => {
                let blocks = Blocks::new(lattice, ranks);
                (Some(blocks), blocks.graph(lattice))
            }
            Self::Unstructured(mesh) => (None, mesh.graph()),
        };
        let owners = graph.partition(ranks).map_err(|error| match error {
            gea_decompose::Error::TooManyRanks { vertices, .. } => Error::Input(format!(
                "too many ranks: this mesh of {cells} cells can feed at most {vertices} ranks, not {ranks}; use fewer ranks or a finer mesh"
            )),
            error => Error::Run(error.to_string()),
        })?;
        Ok(Partition { loads: graph.loads(&owners, ranks), edge_cut: graph.edge_cut(&owners), owners, blocks })
    }

    /// Whether a saved partition has the shape that this mesh needs, and feeds each of its ranks.
    pub fn accepts(&self, partition: &Partition) -> bool {
        let (ranks, owners) = (partition.loads.len(), &partition.owners);
        let fits = |blocks: Option<Blocks>, len: u64| partition.blocks == blocks && owners.len() as u64 == len;
        let feeds_all =
            owners.iter().all(|&owner| (owner as usize) < ranks) && !members(owners, ranks).iter().any(Vec::is_empty);
        ranks > 0
            && feeds_all
            && match self {
                Self::Lattice(lattice) => {
                    let blocks = Blocks::new(lattice, ranks);
                    fits(Some(blocks), blocks.len() as u64)
                }
                Self::Unstructured(_) => fits(None, self.cells()),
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
            Self::Lattice(lattice) => {
                let blocks = Blocks::new(lattice, members.len());
                members.iter().map(|mine| size(lattice.ghosts(&blocks, &partition.owners, mine))).collect()
            }
            Self::Unstructured(mesh) => mesh.ghosts(&partition.owners, &members).into_iter().map(size).collect(),
        }
    }

    /// This rank's part of the mesh, then its part of each level of multigrid. Collective.
    pub fn parts(&self, partition: &Partition, world: &World) -> Vec<Part> {
        let owners = &partition.owners;
        match self {
            Self::Lattice(lattice) => {
                let mine: Vec<usize> =
                    (0..owners.len()).filter(|&block| owners[block] as usize == world.rank()).collect();
                lattice.parts(&Blocks::new(lattice, world.size()), owners, &mine)
            }
            Self::Unstructured(mesh) => mesh.parts(owners, world),
        }
    }
}

/// What each rank owns, in rising order.
pub(super) fn members(owners: &[u32], ranks: usize) -> Vec<Vec<usize>> {
    let mut members = vec![Vec::new(); ranks];
    owners.iter().enumerate().for_each(|(index, &owner)| members[owner as usize].push(index));
    members
}
