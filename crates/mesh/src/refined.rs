//! A generated mesh with refined regions or obstacles, as cells of any shape.
//!
//! A cell is halved along every axis, and neighbours differ by at most one such level. A coarse cell has a face for each
//! fine one that it touches, so what leaves the one enters the other.

use std::collections::{HashMap, HashSet};

use gea_input::Result;

use crate::elements::polyhedra::{Lists, Polyhedra};
use crate::elements::{Across, ElementMesh, Point, Shape, bounds, geometry};
use crate::file::require_memory;
use crate::lattice::{Lattice, SIDES};
use crate::source::{BoxMesh, OBSTACLES, Region};

/// A lower bound on the memory that the first rank takes for a cell.
const BYTES_PER_CELL: f64 = 1000.0;

/// A node of the finest lattice.
type Node = [i64; 3];

/// A cube of the finest lattice's cells.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Block {
    low: Node,
    size: i64,
}

struct Tree {
    finest: Lattice,
    /// The size of the mesh's own cells.
    coarsest: i64,
    split: HashSet<Block>,
}

pub fn generate(spec: &BoxMesh) -> Result<ElementMesh> {
    require_memory(least_cells(spec) * BYTES_PER_CELL).map_err(|cause| spec.cells.error(cause))?;
    let mut tree = Tree::new(spec)?;
    for (region, halvings) in &spec.refinements {
        if !tree.roots().fold(false, |any, root| tree.refine(root, &region.value, tree.coarsest >> halvings) | any) {
            return Err(region.error("a region lies wholly outside the mesh"));
        }
    }
    let mut leaves = Vec::new();
    tree.roots().for_each(|root| tree.collect(root, &mut leaves));
    let is_in = |leaf: &Block, region: &Region| region.holds(geometry::mean(&tree.points(*leaf)));
    if let Some(lost) = spec.obstacles.iter().find(|region| !leaves.iter().any(|leaf| is_in(leaf, &region.value))) {
        return Err(lost.error("an obstacle holds the centre of no cell; move it, or refine the mesh around it"));
    }
    let nodes = leaves.iter().flat_map(|&leaf| tree.corners(leaf)).map(|node| tree.wrapped(node)).collect();
    leaves.retain(|leaf| !spec.obstacles.iter().any(|region| is_in(leaf, &region.value)));
    if leaves.is_empty() {
        return Err(spec.obstacles[0].error("the obstacles leave no air"));
    }
    let mut mesh = tree.mesh(&leaves, &nodes).map_err(|cause| spec.cells.error(cause))?;
    let periodic = (0..2).filter(|&axis| spec.periodic[axis]);
    mesh.periods
        .extend(periodic.map(|axis| std::array::from_fn(|at| if at == axis { spec.size.value[at] } else { 0.0 })));
    mesh.join_periodic_sides(|name| name != OBSTACLES);
    Ok(mesh)
}

/// The lattice whose cells are as small as any of the mesh's.
pub fn finest(spec: &BoxMesh) -> Result<Lattice> {
    let (factor, mut fine) = (greatest_factor(spec), spec.clone());
    (0..3).filter(|&axis| axis != 1 || spec.dimensions == 3).for_each(|axis| fine.cells.value[axis] *= factor);
    // So that the unrefined layers grow as they would without any refinement.
    let [layers, fine_layers] = [spec, &fine].map(|spec| spec.cells.value[2] as f64);
    fine.stretch = spec.stretch.powf((fine_layers - 1.0) / (factor as f64 * (layers - 1.0).max(1.0)));
    Lattice::new(&fine)
}

fn greatest_factor(spec: &BoxMesh) -> usize {
    1 << spec.refinements.iter().map(|it| it.1).max().unwrap_or(0)
}

/// Those of the mesh, or of its richest region.
fn least_cells(spec: &BoxMesh) -> f64 {
    let cells: f64 = spec.cells.value.iter().map(|&count| count as f64).product();
    let share = |region: &Region, axis: usize| {
        let (low, size) = (spec.origin[axis], spec.size.value[axis]);
        (region.high[axis].min(low + size) - region.low[axis].max(low)).max(0.0) / size
    };
    let refined = spec.refinements.iter().map(|(region, halvings)| {
        (0..3).map(|axis| share(&region.value, axis)).product::<f64>()
            * 2f64.powi((spec.dimensions as u32 * halvings) as i32)
    });
    cells * refined.fold(1.0, f64::max)
}

impl Region {
    fn holds(&self, point: Point) -> bool {
        (0..3).all(|axis| (self.low[axis]..self.high[axis]).contains(&point[axis]))
    }

    /// Whether it does more than touch the box from `low` to `high`.
    fn overlaps(&self, [low, high]: [Point; 2]) -> bool {
        (0..3).all(|axis| {
            let margin = 1e-6 * (high[axis] - low[axis]);
            self.low[axis] < high[axis] - margin && low[axis] + margin < self.high[axis]
        })
    }
}

impl Tree {
    fn new(spec: &BoxMesh) -> Result<Self> {
        Ok(Self { finest: finest(spec)?, coarsest: greatest_factor(spec) as i64, split: HashSet::new() })
    }

    fn axes(&self) -> &'static [usize] {
        self.finest.axes()
    }

    fn roots(&self) -> impl Iterator<Item = Block> + use<> {
        let (size, [nx, ny, nz]) = (self.coarsest, self.finest.cells.map(|count| count as i64));
        let along = move |count: i64| (0..count).step_by(size as usize);
        along(nx).flat_map(move |i| along(ny).flat_map(move |j| along(nz).map(move |k| Block { low: [i, j, k], size })))
    }

    /// `low` moved by each choice of `steps` along the axes.
    fn spread(&self, low: Node, steps: &[i64]) -> Vec<Node> {
        self.axes().iter().fold(vec![low], |nodes, &axis| {
            steps.iter().flat_map(|&step| nodes.iter().map(move |&node| moved(node, axis, step))).collect()
        })
    }

    fn children(&self, Block { low, size }: Block) -> impl Iterator<Item = Block> + use<> {
        self.spread(low, &[0, size / 2]).into_iter().map(move |low| Block { low, size: size / 2 })
    }

    /// In the order of a quadrilateral or a hexahedron.
    fn corners(&self, block: Block) -> Vec<Node> {
        let mut corners = self.spread(block.low, &[0, block.size]);
        corners.chunks_mut(4).for_each(|square| square.swap(2, 3));
        corners
    }

    fn point(&self, [i, j, k]: Node) -> Point {
        let [x, y, z] = self.finest.node(i as usize, j as usize, k as usize);
        [x, if self.axes().len() == 2 { 0.0 } else { y }, z]
    }

    fn points(&self, block: Block) -> Vec<Point> {
        self.corners(block).into_iter().map(|node| self.point(node)).collect()
    }

    fn wrapped(&self, node: Node) -> Node {
        let wrap = |axis: usize| node[axis].rem_euclid(self.finest.cells[axis] as i64);
        std::array::from_fn(|axis| if self.finest.is_periodic(axis) { wrap(axis) } else { node[axis] })
    }

    /// The block of this `size` that holds the finest cell at `node`, if the mesh does.
    fn block_at(&self, node: Node, size: i64) -> Option<Block> {
        let node = self.wrapped(node);
        let is_inside = (0..3).all(|axis| (0..self.finest.cells[axis] as i64).contains(&node[axis]));
        is_inside.then(|| Block { low: node.map(|at| at - at % size), size })
    }

    /// Splits what `region` has of `block` down to `size`, and returns whether it has any.
    fn refine(&mut self, block: Block, region: &Region, size: i64) -> bool {
        let overlaps = region.overlaps(bounds(self.points(block).into_iter()));
        if overlaps && block.size > size {
            self.divide(block);
            self.children(block).for_each(|child| _ = self.refine(child, region, size));
        }
        overlaps
    }

    /// Splits `block`, and whatever would then touch cells a quarter of its size.
    fn divide(&mut self, block: Block) {
        if self.split.insert(block) && block.size < self.coarsest {
            for node in self.spread(block.low, &[-block.size, 0, block.size]) {
                self.block_at(node, 2 * block.size).into_iter().for_each(|around| self.divide(around));
            }
        }
    }

    fn collect(&self, block: Block, leaves: &mut Vec<Block>) {
        match self.split.contains(&block) {
            true => self.children(block).for_each(|child| self.collect(child, leaves)),
            false => leaves.push(block),
        }
    }

    /// The `leaves` as cells. Periodic sides are left as patches. `known` has the corners of all blocks.
    fn mesh(&self, leaves: &[Block], known: &HashSet<Node>) -> crate::elements::Parsed<ElementMesh> {
        let cells: HashMap<Block, u32> = leaves.iter().copied().zip(0..).collect();
        let (mut places, mut nodes) = (HashMap::new(), Vec::new());
        let (mut links, mut corners) = (Vec::new(), Lists::default());
        for (cell, &leaf) in (0..).zip(leaves) {
            for side in self.axes().iter().flat_map(|axis| [2 * axis, 2 * axis + 1]) {
                for piece in self.pieces(leaf, side) {
                    let across = self.across(piece, side, &cells);
                    if matches!(across, Across::Cell(other) if other < cell) {
                        continue;
                    }
                    links.push((cell, across));
                    corners.items.extend(self.outline(piece, side, known).into_iter().map(|node| {
                        *places.entry(node).or_insert_with(|| {
                            nodes.push(self.point(node));
                            nodes.len() as u32 - 1
                        })
                    }));
                    corners.close();
                }
            }
        }
        let (dimensions, patches) =
            (self.axes().len(), SIDES.into_iter().chain([OBSTACLES]).map(String::from).collect());
        let shape = if dimensions == 2 { Shape::Quadrilateral } else { Shape::Hexahedron };
        Polyhedra { dimensions, nodes, cells: leaves.len(), links, corners, patches }
            .build(|cell, _| (shape, self.corners(leaves[cell]).iter().map(|node| places[node]).collect()))
    }

    /// `leaf`, or if finer cells lie on its `side`, those of its children that they would touch.
    fn pieces(&self, leaf: Block, side: usize) -> Vec<Block> {
        if !self.block_at(beyond(leaf, side), leaf.size).is_some_and(|block| self.split.contains(&block)) {
            return vec![leaf];
        }
        self.children(leaf).filter(|child| (child.low[side / 2] > leaf.low[side / 2]) == (side % 2 == 1)).collect()
    }

    fn across(&self, piece: Block, side: usize, cells: &HashMap<Block, u32>) -> Across {
        let node = beyond(piece, side);
        let cell = [1, 2].into_iter().find_map(|factor| cells.get(&self.block_at(node, factor * piece.size)?));
        match cell {
            Some(&cell) if self.wrapped(node) == node => Across::Cell(cell),
            None if self.block_at(node, 1).is_some() => Across::Patch(SIDES.len() as u16),
            _ => Across::Patch(side as u16),
        }
    }

    /// The nodes of a face, anticlockwise from outside. Over terrain an edge bends at a finer cell's corner.
    fn outline(&self, piece: Block, side: usize, known: &HashSet<Node>) -> Vec<Node> {
        let corners = self.corners(piece);
        let face = match self.axes().len() {
            2 => Shape::Quadrilateral.sides()[[3, 1, 0, 0, 0, 2][side]],
            _ => Shape::Hexahedron.sides()[[5, 3, 2, 4, 0, 1][side]],
        };
        let edges = face.iter().zip(face.iter().cycle().skip(1)).map(|(&a, &b)| (corners[a], corners[b]));
        let may_bend = face.len() == 4 && piece.size > 1 && !self.finest.is_flat();
        let bend = |a: Node, b: Node| {
            Some([0, 1, 2].map(|axis| (a[axis] + b[axis]) / 2))
                .filter(|&it| may_bend && known.contains(&self.wrapped(it)))
        };
        edges.flat_map(|(a, b)| [a].into_iter().chain(bend(a, b))).collect()
    }
}

fn moved(mut node: Node, axis: usize, step: i64) -> Node {
    node[axis] += step;
    node
}

/// The low corner of the block of the same size on that `side`.
fn beyond(block: Block, side: usize) -> Node {
    moved(block.low, side / 2, if side % 2 == 1 { block.size } else { -block.size })
}
