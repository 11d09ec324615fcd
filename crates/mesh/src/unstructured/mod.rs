//! Meshes of any cells. The root holds the whole, and builds each rank's part for it.

mod cells;
mod gradients;
mod parts;

use gea_decompose::{Ghosts, Graph};
use gea_input::Result;
use gea_parallel::World;
use serde::{Deserialize, Serialize};

use self::cells::Cells;
use super::elements::ElementMesh;
use super::part::Part;

pub struct Unstructured {
    pub facts: Facts,
    whole: Option<ElementMesh>,
}

/// What every rank knows of the mesh.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Facts {
    pub dimensions: usize,
    pub cells: u64,
    pub bounds: [[f64; 3]; 2],
    pub patches: Vec<String>,
    pub periodic: [bool; 3],
    pub quality: String,
    /// Of the cells' corners, and the periods.
    pub digest: u64,
}

impl Unstructured {
    /// The root alone calls `make`. Collective.
    pub fn new(make: impl FnOnce() -> Result<ElementMesh>, world: &World) -> Result<Self> {
        let mut whole = None;
        let facts = world.on_root(|| Ok(Facts::of(whole.insert(make()?))))?;
        Ok(Self { facts, whole })
    }

    /// The whole mesh, on the root.
    pub fn whole(&self) -> Option<&ElementMesh> {
        self.whole.as_ref()
    }

    /// Root only.
    pub fn graph(&self) -> Graph {
        self.finest().graph()
    }

    /// Each rank's ghosts. Root only.
    pub fn ghosts(&self, owners: &[u32], members: &[Vec<usize>]) -> Vec<Vec<Ghosts>> {
        let cells = self.finest();
        members.iter().map(|mine| cells.ghosts(owners, mine)).collect()
    }

    /// This rank's part, then its part of each coarser level. Collective.
    pub fn parts(&self, owners: &[u32], world: &World) -> Vec<Part> {
        let mut levels = Vec::new();
        let mut next = self.whole.is_some().then(|| (self.finest(), owners.to_vec(), Vec::new()));
        while let Some((cells, owners, parents)) = next {
            next = cells.coarsened().map(|(coarse, parents)| {
                // A coarse cell goes to the owner of its first child.
                let mut coarse_owners = vec![0; coarse.len()];
                parents.iter().zip(&owners).rev().for_each(|(&parent, &owner)| coarse_owners[parent as usize] = owner);
                (coarse, coarse_owners, parents)
            });
            levels.push((cells, super::partition::members(&owners, world.size()), owners, parents));
        }
        world.scatter(|rank| {
            let mut finer: Option<&[usize]> = None;
            let parts = levels.iter().map(|(cells, members, owners, parents)| {
                let children =
                    finer.replace(&members[rank]).map(|finer| finer.iter().map(|&cell| parents[cell]).collect());
                cells.part(owners, &members[rank], children)
            });
            parts.collect()
        })
    }

    fn finest(&self) -> Cells {
        Cells::of(self.whole().expect("only the root handles the whole mesh"))
    }
}

impl Facts {
    fn of(mesh: &ElementMesh) -> Self {
        let mut digest = xxhash_rust::xxh3::Xxh3::new();
        for &node in mesh.cells.iter().flat_map(|cell| cell.nodes()) {
            mesh.nodes[node as usize].iter().for_each(|&coordinate| digest.update(&(coordinate as f32).to_le_bytes()));
        }
        mesh.periods.as_flattened().iter().for_each(|&length| digest.update(&(length as f32).to_le_bytes()));
        Self {
            dimensions: mesh.dimensions,
            cells: mesh.cells.len() as u64,
            bounds: mesh.bounds(),
            patches: mesh.patches.clone(),
            periodic: [0, 1, 2].map(|axis| mesh.is_periodic(axis)),
            quality: mesh.quality().to_string(),
            digest: digest.digest(),
        }
    }
}
