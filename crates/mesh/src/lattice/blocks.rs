//! The pieces of a lattice that METIS deals out when there are few columns for each rank: segments of columns.
//! In a partition that an earlier release saved, they may be tiles of whole columns.

use std::ops::Range;

use gea_decompose::Graph;
use serde::{Deserialize, Serialize};

use super::{Lattice, Strips};

/// Cells along each axis.
pub type Extent = [Range<usize>; 3];

/// Who owns which cells of a lattice.
#[derive(Clone, Copy)]
pub enum Ownership<'a> {
    /// With the rank of each block.
    Blocks(&'a Blocks, &'a [u32]),
    Strips(&'a Strips),
}

impl Ownership<'_> {
    /// The rank that owns a cell of the finest lattice.
    pub fn owner(self, cell: [usize; 3]) -> u32 {
        match self {
            Self::Blocks(blocks, owners) => owners[blocks.of(cell)],
            Self::Strips(strips) => strips.owner(cell[0], cell[1]),
        }
    }
}

/// Segments of columns are a multiple of this many cells.
const SEGMENT_MULTIPLE: usize = 8;
/// Blocks for each rank with which one more or less is an imbalance of 3%.
const PLENTY: usize = 32;
/// Layers in the shortest segment.
const SHORTEST: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Blocks {
    /// Cells of a block along each axis. The last block of a row may be smaller.
    size: [usize; 3],
    cells: [usize; 3],
}

impl Blocks {
    pub fn new(lattice: &Lattice, ranks: usize) -> Self {
        let cells = lattice.cells;
        let (columns, layers) = (cells[0] * cells[1], cells[2]);
        let mut blocks = Self { size: [1, 1, layers], cells };
        blocks.size[2] = layers.div_ceil((PLENTY * ranks).div_ceil(columns)).next_multiple_of(SEGMENT_MULTIPLE);
        if blocks.len() < 4 * ranks {
            blocks.size[2] = SHORTEST;
        }
        blocks
    }

    pub fn fits(&self, lattice: &Lattice) -> bool {
        self.cells == lattice.cells && !self.size.contains(&0)
    }

    pub fn len(&self) -> usize {
        self.counts().iter().product()
    }

    /// The block that holds a cell of the finest lattice.
    fn of(&self, cell: [usize; 3]) -> usize {
        self.index([0, 1, 2].map(|axis| cell[axis] / self.size[axis]))
    }

    /// The cells of a block, along each axis.
    pub fn extent(&self, block: usize) -> Extent {
        let at = self.position(block);
        [0, 1, 2].map(|axis| at[axis] * self.size[axis]..self.cells[axis].min((at[axis] + 1) * self.size[axis]))
    }

    /// Blocks weigh their cells, and edges their faces.
    pub fn graph(&self, lattice: &Lattice) -> Graph {
        let (mut graph, counts) = (Graph::default(), self.counts());
        for block in 0..self.len() {
            let size = self.extent(block).map(|range| range.len() as u64);
            let cells: u64 = size.iter().product();
            let steps = lattice.axes().iter().flat_map(|&axis| [(axis, -1), (axis, 1)]);
            let edges = steps.filter_map(|(axis, step)| {
                let mut at = self.position(block);
                let next = at[axis] as isize + step;
                at[axis] = next.rem_euclid(counts[axis] as isize) as usize;
                let faces = u32::try_from(cells / size[axis]).unwrap_or(u32::MAX / 2);
                (at[axis] as isize == next || lattice.is_periodic(axis)).then(|| (self.index(at) as u32, faces))
            });
            graph.push(cells, edges);
        }
        graph
    }

    fn counts(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.cells[axis].div_ceil(self.size[axis]))
    }

    fn index(&self, [i, j, k]: [usize; 3]) -> usize {
        let [nx, _, nz] = self.counts();
        (j * nx + i) * nz + k
    }

    fn position(&self, block: usize) -> [usize; 3] {
        let [nx, _, nz] = self.counts();
        [block / nz % nx, block / nz / nx, block % nz]
    }
}
