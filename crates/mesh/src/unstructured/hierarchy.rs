//! A whole mesh and its coarse levels, shared out among the ranks.

use super::cells::Cells;
use crate::part::Part;
use crate::partition::members;

/// From fine to coarse.
pub struct Hierarchy(Vec<Level>);

struct Level {
    cells: Cells,
    owners: Vec<u32>,
    members: Vec<Vec<usize>>,
    /// Of the cells of the level above.
    parents: Vec<u32>,
}

impl Hierarchy {
    pub fn new(finest: Cells, owners: &[u32], ranks: usize) -> Self {
        let level =
            |cells, owners: Vec<u32>, parents| Level { cells, members: members(&owners, ranks), owners, parents };
        let coarser = |finer: &Level| {
            let (cells, parents) = finer.cells.coarsened()?;
            // A coarse cell goes to the owner of its first child.
            let mut owners = vec![0; cells.len()];
            parents.iter().zip(&finer.owners).rev().for_each(|(&parent, &owner)| owners[parent as usize] = owner);
            Some(level(cells, owners, parents))
        };
        Self(std::iter::successors(Some(level(finest, owners.to_vec(), Vec::new())), coarser).collect())
    }

    /// The finest cells of each rank.
    pub fn members(&self) -> &[Vec<usize>] {
        &self.0[0].members
    }

    /// A rank's part of each level.
    pub fn parts(&self, rank: usize) -> Vec<Part> {
        let mut finer: Option<&[usize]> = None;
        let parts = self.0.iter().map(|Level { cells, owners, members, parents }| {
            let children = finer.replace(&members[rank]).map(|finer| finer.iter().map(|&cell| parents[cell]).collect());
            cells.part(owners, &members[rank], children)
        });
        parts.collect()
    }
}
