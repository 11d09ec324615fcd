//! One rank's share of a mesh, as plain data.
//!
//! Connectivity is stored as *runs*: stretches of cells whose neighbours and faces are all consecutive
//! too, so that a kernel is a loop over slices. On a generated mesh a run is a column; on an unstructured one
//! it is one cell, and sweeps take a batch of those at a time. Three kinds of index appear:
//!
//! - a *place* is where a cell's or a face's value sits in a field, ghosts included;
//! - a *row* is where its geometry sits in a table. Columns of the same shape share their rows, so a
//!   flat box streams no geometry at all;
//! - a *name* is `column × layers + layer`, the same on every rank.
//!
//! Every boundary face has a ghost cell, the mirror image of the cell inside, so kernels know only one
//! kind of face.

use gea_decompose::Ghosts;
use gea_simd::{Tensor, Vector};
use serde::{Deserialize, Serialize};

/// Columns across the strips in which a 3D mesh is swept. The rows behind a narrow strip are still in the cache when
/// the next ones need them.
pub const STRIP: usize = 16;

/// The most cells in one of [`Connectivity::batches`]. The values on the sides of so many stay in the nearest cache.
pub const BATCH: usize = 64;

/// Ghost layers of a generated mesh: what a fifth-order stencil needs.
pub const GHOST_LAYERS: usize = 3;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Part {
    pub connectivity: Connectivity,
    pub cell_rows: Vec<CellRow>,
    pub face_rows: Vec<FaceRow>,
    /// On an unstructured mesh, for each face row; see `FaceGeometry::lever`.
    pub levers: Vec<[f64; 3]>,
    /// Over terrain, the heights that the layers' faces would have without it.
    pub levels: Vec<f64>,
    /// Other ranks' cells that touch ours.
    pub near: Vec<Ghosts>,
    /// Other ranks' cells within reach of an advection stencil.
    pub wide: Vec<Ghosts>,
    /// On a coarse level, other ranks' cells that contain cells of ours on the level above.
    pub parents: Vec<Ghosts>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Connectivity {
    pub dimensions: usize,
    /// Columns of the whole mesh, and cells in each. An unstructured mesh has one layer.
    pub columns: u64,
    pub layers: u64,
    /// Columns along x.
    pub row_length: u64,
    /// Whether cells lie in lines, so that [`Side::beyond`] makes a stencil.
    pub structured: bool,
    /// Whether some face, on any rank, is not normal to an axis.
    pub skewed: bool,
    pub sizes: Sizes,
    /// The cells that this rank owns, by rising name.
    pub runs: Vec<Run>,
    pub sides: Vec<Side>,
    /// On an unstructured mesh, the same cells as longer runs, whose neighbours are not consecutive.
    pub batches: Vec<Run>,
    /// There, for each face, the place of the cell across. A vector of padding follows.
    pub across: Vec<u32>,
    /// There every face is turned out of its cell. This is whether the mesh's own face points the other way.
    pub is_inward: Vec<bool>,
    /// Boundary ghosts. Where one is the image of another, that other comes first.
    pub mirrors: Vec<Mirror>,
    pub boundary: Vec<BoundaryRun>,
    /// On a coarse level, how the cells of the level above gather into these.
    pub families: Vec<Family>,
}

impl Connectivity {
    /// What a sweep takes at a time.
    #[inline(always)]
    pub fn swept(&self) -> &[Run] {
        if self.structured { &self.runs } else { &self.batches }
    }

    /// Whether it is a generated mesh with terrain.
    #[inline(always)]
    pub fn follows_terrain(&self) -> bool {
        self.structured && self.skewed
    }
}

/// How many values an array has, for each kind of index.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Sizes {
    pub owned: u32,
    pub cells: u32,
    pub faces: u32,
    pub cell_rows: u32,
    pub face_rows: u32,
    /// The length of scratch space for the sides of one run; see [`Side::slot`].
    pub slots: u32,
}

/// Consecutive cells, one above the other.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Run {
    pub place: u32,
    pub len: u32,
    pub row: u32,
    /// How many owned cells come before it.
    pub ordinal: u32,
    /// Its range of [`Connectivity::sides`].
    pub sides: [u32; 2],
    pub name: u64,
    pub xy: [f64; 2],
    /// Whether its first cell rests on the ground.
    pub on_ground: bool,
}

impl Run {
    #[inline(always)]
    pub fn places(&self) -> std::ops::Range<usize> {
        self.place as usize..self.place as usize + self.len as usize
    }
}

/// One side of the first cell of a run. The other cells' follow consecutively.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Side {
    /// The place of the cell on the other side.
    pub across: u32,
    /// The next two in the same line, on a structured mesh.
    pub beyond: [u32; GHOST_LAYERS - 1],
    /// The face's place. Both ranks hold a face between two ranks, and compute it alike.
    pub face: u32,
    pub row: u32,
    /// Its place among the few faces whose values a sweep holds at once. Where it can, a face has the same from
    /// both its cells.
    pub slot: u32,
    /// 1 if the face's area vector points out of the cell, and -1 if it points in.
    pub sign: f64,
}

/// Consecutive boundary ghosts, and the cells of which they are images.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Mirror {
    pub ghost: u32,
    pub source: u32,
    pub len: u32,
    pub patch: u16,
    /// Of the boundary faces.
    pub row: u32,
    pub xy: [f64; 2],
    /// Outward, of unit length.
    pub normal: [f64; 3],
}

/// Consecutive boundary faces.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct BoundaryRun {
    pub mirror: Mirror,
    /// The faces, as seen from the cells inside.
    pub side: Side,
}

/// `len` consecutive coarse cells, each made of the next `children` fine ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Family {
    pub fine: u32,
    pub coarse: u32,
    pub len: u32,
    pub children: u32,
}

impl Family {
    /// Compresses pairs of (fine place, coarse place).
    pub fn from_pairs(pairs: impl Iterator<Item = (u32, u32)>) -> Vec<Self> {
        let mut singles: Vec<Self> = Vec::new();
        for (fine, coarse) in pairs {
            match singles.last_mut() {
                Some(last) if last.coarse == coarse && last.fine + last.children == fine => last.children += 1,
                _ => singles.push(Self { fine, coarse, len: 1, children: 1 }),
            }
        }
        singles.dedup_by(|next, last| {
            let follows = *next
                == Self { fine: last.fine + last.len * last.children, coarse: last.coarse + last.len, len: 1, ..*last };
            last.len += u32::from(follows);
            follows
        });
        singles.shrink_to_fit();
        singles
    }
}

/// The geometry of a face.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct FaceRow {
    /// S, from owner to neighbour.
    pub area: [f64; 3],
    /// d, from the owner's centre to the neighbour's.
    pub delta: [f64; 3],
    /// From the owner's centre to the face's.
    pub arm: [f64; 3],
    /// The neighbour's share in linear interpolation.
    pub weight: f64,
    /// Of the face's centre.
    pub height: f64,
    /// On an unstructured mesh, the standard deviation of the height over it.
    pub spread: f32,
    pub patch: Option<u16>,
    /// Whether it belongs to a generated mesh, whose cells may be steep but are never warped.
    pub is_regular: bool,
    /// How many of its two cells are [first order](crate::ElementMesh::is_first_order).
    pub first_order_cells: u8,
}

impl FaceRow {
    /// A face between two cells.
    pub fn interior(area: [f64; 3], [owner, face, neighbour]: [[f64; 3]; 3]) -> Self {
        let (delta, arm) = (Vector(neighbour) - Vector(owner), Vector(face) - Vector(owner));
        let weight = (arm.dot(Vector(area)) / delta.dot(Vector(area))).clamp(0.0, 1.0);
        Self { area, delta: delta.0, arm: arm.0, weight, height: face[2], ..Self::default() }
    }

    /// A face between a cell, on either side of it, and the cell's mirror image.
    pub fn boundary(area: [f64; 3], cell: [f64; 3], face: [f64; 3], patch: u16) -> Self {
        let along = (Vector(face) - Vector(cell)).dot(Vector(area)).abs();
        let arm = Vector(area) * (along / Vector(area).dot(Vector(area)));
        Self {
            area,
            delta: (arm * 2.0).0,
            arm: arm.0,
            weight: 0.5,
            height: face[2],
            patch: Some(patch),
            ..Self::default()
        }
    }

    /// The same if so many of its cells are first order. Each cell then counts in the interpolation by its own side's
    /// share of d, as in its gradient, and the flux of a gradient has no correction. Between two such cells the
    /// conductance goes by |S|/|d|, so that a flat one draws no more from a pressure than the pressure's gradient gives.
    pub fn beside(self, first_order_cells: u8) -> Self {
        Self { weight: if first_order_cells > 0 { 1.0 - self.weight } else { self.weight }, first_order_cells, ..self }
    }

    /// By this factor its conductance outweighs its cells' gradients. It is the margin of stability where the two orders meet.
    pub fn excess(&self) -> f64 {
        if self.first_order_cells > 0 { 2.0 } else { 1.0 }
    }

    /// The share of d on the owner's side of the face.
    pub fn own_share(&self) -> f64 {
        if self.first_order_cells > 0 { 1.0 - self.weight } else { self.weight }
    }

    /// S - a d, whose flux a difference along d misses.
    pub fn skew(&self) -> [f64; 3] {
        if self.first_order_cells > 0 {
            [0.0; 3]
        } else {
            (Vector(self.area) - Vector(self.delta) * self.conductance()).0
        }
    }

    /// a = S·S / S·d: the flux of a gradient is a (φ_N - φ_P), plus a correction if S and d differ in
    /// direction. The angle is capped at 89°, which keeps a positive on a badly warped cell.
    pub fn conductance(&self) -> f64 {
        let (area, delta) = (Vector(self.area), Vector(self.delta));
        let squared = area.dot(area);
        let least = if self.is_regular { 0.0 } else { 0.02 * (squared * delta.dot(delta)).sqrt() };
        match squared {
            0.0 => 0.0,
            _ if self.first_order_cells == 2 => self.excess() * (squared / delta.dot(delta)).sqrt(),
            _ => self.excess() * squared / area.dot(delta).max(least),
        }
    }

    /// Whether pressure drives a flow through it, given whether it does through each patch.
    pub fn is_open(&self, is_outflow: &[bool]) -> bool {
        self.patch.is_none_or(|patch| is_outflow[patch as usize])
    }

    /// The unit vector along `sign × S`.
    pub fn normal(&self, sign: f64) -> [f64; 3] {
        let length = Vector(self.area).dot(Vector(self.area)).sqrt();
        self.area.map(|component| sign * component / length)
    }
}

/// The geometry of a cell.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct CellRow {
    pub volume: f64,
    /// Of its centre.
    pub height: f64,
    /// Twice the greatest distance from its centre to that of a face.
    pub extent: f64,
    /// √(Σ a / 2V), which on a box is the root of the sum of 1/h² over the axes.
    pub inverse_width: f64,
    /// The inverse of Σ a d dᵀ over its faces, which turns differences into a least-squares gradient. On an unstructured
    /// mesh it is that of the gradient from the cells within two faces.
    pub fit: [[f64; 3]; 3],
}

impl CellRow {
    /// `faces` come with their signs, as in [`Side`].
    pub fn new(dimensions: usize, volume: f64, height: f64, faces: impl Iterator<Item = (FaceRow, f64)>) -> Self {
        let mut moments = Tensor::<f64, 3>::zeros();
        let (mut extent, mut conductance) = (0.0_f64, 0.0);
        for (face, sign) in faces {
            let delta = Vector(face.delta);
            moments += delta.outer(delta) * face.conductance();
            conductance += face.conductance();
            let arm = if sign > 0.0 { Vector(face.arm) } else { Vector(face.arm) - delta };
            extent = extent.max(2.0 * arm.dot(arm).sqrt());
        }
        if dimensions == 2 {
            moments[1][1] = 1.0;
        }
        Self { volume, height, extent, inverse_width: (conductance / (2.0 * volume)).sqrt(), fit: inverse(moments) }
    }
}

/// The inverse of a symmetric matrix, by cofactors.
fn inverse(m: Tensor<f64, 3>) -> [[f64; 3]; 3] {
    let cofactor = |i: usize, j: usize| {
        let ([a, b], [c, d]) = ([(i + 1) % 3, (i + 2) % 3], [(j + 1) % 3, (j + 2) % 3]);
        m[a][c] * m[b][d] - m[a][d] * m[b][c]
    };
    let determinant: f64 = (0..3).map(|j| m[0][j] * cofactor(0, j)).sum();
    std::array::from_fn(|i| std::array::from_fn(|j| cofactor(i, j) / determinant))
}
