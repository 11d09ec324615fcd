//! Generated meshes: a box of columns, whose layers may be stretched and follow the ground.
//!
//! A lattice is a description, of a size that does not grow with the number of cells. Each rank
//! builds its own part from it.

mod blocks;
mod builder;
mod prism;
mod strips;

pub use blocks::{Blocks, Extent, Ownership};
pub use strips::{SideCosts, Strips};

use gea_input::Result;

use crate::{BoxMesh, Terrain};

/// The names of the sides, low then high along each axis. A side's index is its patch.
pub const SIDES: [&str; 6] = ["west", "east", "south", "north", "bottom", "top"];

#[derive(Clone, Debug)]
pub struct Lattice {
    /// Along x, y and z.
    pub cells: [usize; 3],
    spec: BoxMesh,
    /// Heights of the layers' interfaces above a flat bottom.
    levels: Vec<f64>,
    lowest_ground: f64,
    terrain_digest: Option<u64>,
}

impl Lattice {
    pub fn new(spec: &BoxMesh) -> Result<Self> {
        let cells = spec.cells.value;
        if cells.iter().any(|&count| count > 1 << 24) || cells[0] * cells[1] > 1 << 32 {
            return Err(spec
                .cells
                .origin
                .error("the mesh cannot fit in memory: the limits are 2^24 cells along an axis, and 2^32 columns"));
        }
        let (layers, depth) = (cells[2], spec.size.value[2]);
        // Thicknesses grow by a constant factor from one layer to the next.
        let growth = spec.stretch.ln() / (layers.max(2) - 1) as f64;
        let level = |k: usize| match k {
            _ if growth == 0.0 => depth * k as f64 / layers as f64,
            _ => depth * ((growth * k as f64).exp_m1() / (growth * layers as f64).exp_m1()),
        };
        let mut lattice = Self {
            cells,
            spec: spec.clone(),
            levels: (0..=layers).map(level).collect(),
            lowest_ground: 0.0,
            terrain_digest: None,
        };
        lattice.survey_ground()?;
        Ok(lattice)
    }

    pub fn bounds(&self) -> [[f64; 3]; 2] {
        let [nx, ny, nz] = self.cells;
        [[self.along(0, 0), self.along(1, 0), self.height(self.lowest_ground, 0.0)], self.node(nx, ny, nz)]
    }

    pub fn terrain_digest(&self) -> Option<u64> {
        self.terrain_digest
    }

    pub fn spec(&self) -> &BoxMesh {
        &self.spec
    }

    pub fn is_flat(&self) -> bool {
        self.spec.terrain.is_none()
    }

    /// The axes that exist.
    pub fn axes(&self) -> &'static [usize] {
        if self.spec.dimensions == 2 { &[0, 2] } else { &[0, 1, 2] }
    }

    pub fn is_periodic(&self, axis: usize) -> bool {
        axis < 2 && self.spec.periodic[axis]
    }

    /// A cell's position in output files.
    pub fn id(&self, i: usize, j: usize, k: usize) -> u64 {
        (k as u64 * self.cells[1] as u64 + j as u64) * self.cells[0] as u64 + i as u64
    }

    /// The lowest corner of cell (i, j, k). Each index may be one past the last cell.
    pub fn node(&self, i: usize, j: usize, k: usize) -> [f64; 3] {
        [self.along(0, i), self.along(1, j), self.height(self.ground(i, j), self.level(k))]
    }

    /// The mean of a cell's corners.
    pub fn centre(&self, i: usize, j: usize, k: usize) -> [f64; 3] {
        self.column(i, j)(k)
    }

    /// The size of a cell along each axis, were the ground flat.
    pub fn widths(&self, cell: [usize; 3]) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.width(axis, cell[axis]))
    }

    /// The centres of a column's cells, by layer.
    pub fn column(&self, i: usize, j: usize) -> impl Fn(usize) -> [f64; 3] + '_ {
        let ([x, y], ground) = (self.middle(i, j), self.prism(i, j).mean_ground());
        move |k| [x, y, self.height(ground, self.middle_level(k))]
    }

    /// The thickness of a column's cells, by layer.
    pub fn thickness(&self, i: usize, j: usize) -> impl Fn(usize) -> f64 + '_ {
        let squeeze = self.imprint(self.prism(i, j).mean_ground());
        move |k| self.width(2, k) * squeeze
    }

    /// The thickness of a column's layers over what it is on flat ground, and the square of the ground's slope.
    pub fn distortion(&self, i: usize, j: usize) -> [f64; 2] {
        let [[a, b], [c, d]] = [0, 1].map(|east| [0, 1].map(|north| self.ground(i + east, j + north)));
        let slope = [(c + d - a - b) / (2.0 * self.width(0, i)), (b + d - a - c) / (2.0 * self.width(1, j))];
        [self.imprint((a + b + c + d) / 4.0), slope[0] * slope[0] + slope[1] * slope[1]]
    }

    /// The second derivatives h_xx, h_xy and h_yy of the ground under a column.
    pub fn curvature(&self, column: usize) -> [f64; 3] {
        let at = [column % self.cells[0], column / self.cells[0]];
        let second = |axis: usize| {
            let count = self.cells[axis];
            if count < 3 {
                return 0.0;
            }
            let middle = if self.is_periodic(axis) { at[axis] } else { at[axis].clamp(1, count - 2) };
            let [before, here, after] = [count - 1, 0, 1].map(|step| {
                let mut at = at;
                at[axis] = (middle + step) % count;
                self.prism(at[0], at[1]).mean_ground()
            });
            (before - 2.0 * here + after) / self.width(axis, middle).powi(2)
        };
        let rise = |north| self.ground(at[0] + 1, at[1] + north) - self.ground(at[0], at[1] + north);
        [second(0), (rise(1) - rise(0)) / (self.width(0, at[0]) * self.width(1, at[1])), second(1)]
    }

    /// Notes the lowest ground and a digest of it all. Refuses any that is not finite or reaches the top.
    fn survey_ground(&mut self) -> Result<()> {
        let Some(terrain) = &self.spec.terrain else { return Ok(()) };
        let origin = match terrain {
            Terrain::Expression(expression) => expression.origin(),
            Terrain::Grid(grid) => &grid.origin,
        };
        let (mut lowest, mut digest) = (f64::INFINITY, xxhash_rust::xxh3::Xxh3::new());
        for (j, i) in (0..=self.cells[1]).flat_map(|j| (0..=self.cells[0]).map(move |i| (j, i))) {
            let (ground, depth) = (self.ground(i, j), self.spec.size.value[2]);
            if !(ground.is_finite() && ground < depth) {
                return Err(origin.error(format!(
                    "the ground is {ground} m high at x = {}, y = {}; it must be finite, and lower than the {depth} m of `mesh.size`",
                    self.along(0, i),
                    self.along(1, j),
                )));
            }
            lowest = lowest.min(ground);
            // Hashed in single precision, so that a machine whose `exp` differs in the last digit finds the same digest.
            digest.update(&(ground as f32).to_le_bytes());
        }
        for axis in (0..2).filter(|&axis| self.is_periodic(axis)) {
            let step = |along: usize| {
                let [mut start, mut end] = [[self.along(1 - axis, along); 2]; 2];
                (start[axis], end[axis]) = (self.along(axis, 0), self.along(axis, self.cells[axis]));
                (self.terrain_at(end) - self.terrain_at(start)).abs()
            };
            let step = (0..=self.cells[1 - axis]).map(step).fold(0.0, f64::max);
            if step > 0.1 * self.width(axis, 0) {
                tracing::warn!(
                    "the ground differs by {step:.0} m across the periodic {} side; the last cells slope to meet the first",
                    ["x", "y"][axis]
                );
            }
        }
        (self.lowest_ground, self.terrain_digest) = (lowest, Some(digest.digest()));
        Ok(())
    }

    /// The coordinate of a plane normal to x or y.
    fn along(&self, axis: usize, plane: usize) -> f64 {
        if axis == 1 && self.spec.dimensions == 2 {
            return 0.0;
        }
        self.spec.origin[axis] + self.length(axis, plane)
    }

    fn length(&self, axis: usize, cells: usize) -> f64 {
        self.spec.size.value[axis] * cells as f64 / self.spec.cells.value[axis] as f64
    }

    fn width(&self, axis: usize, index: usize) -> f64 {
        match axis {
            2 => self.level(index + 1) - self.level(index),
            _ => self.length(axis, 1),
        }
    }

    fn middle(&self, i: usize, j: usize) -> [f64; 2] {
        [(0, i), (1, j)].map(|(axis, index)| (self.along(axis, index) + self.along(axis, index + 1)) / 2.0)
    }

    fn level(&self, k: usize) -> f64 {
        self.levels[k]
    }

    fn middle_level(&self, k: usize) -> f64 {
        (self.level(k) + self.level(k + 1)) / 2.0
    }

    /// The height of `level` over `ground`. The shift by the terrain falls linearly to zero at the top.
    fn height(&self, ground: f64, level: f64) -> f64 {
        self.spec.origin[2] + level + ground * self.imprint(level)
    }

    fn imprint(&self, level: f64) -> f64 {
        1.0 - level / self.spec.size.value[2]
    }

    /// The ground at a node. Across a periodic side it repeats.
    fn ground(&self, i: usize, j: usize) -> f64 {
        self.terrain_at([(0, i), (1, j)].map(|(axis, plane)| {
            self.along(axis, if self.is_periodic(axis) { plane % self.cells[axis] } else { plane })
        }))
    }

    fn terrain_at(&self, [x, y]: [f64; 2]) -> f64 {
        match &self.spec.terrain {
            None => 0.0,
            Some(Terrain::Expression(expression)) => expression.eval([x, y, 0.0]),
            Some(Terrain::Grid(grid)) => grid.value.height(x, y).unwrap_or(f64::NAN),
        }
    }
}
