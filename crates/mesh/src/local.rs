//! A rank's part of the mesh, ready for kernels: geometry as arrays, and halos connected.

use std::ops::Deref;

use gea_decompose::{Ghosts, Requests};
use gea_parallel::{Exchange, World};
use gea_simd::{Array, Vector};

use super::columns::{Columns, Survey};
use super::part::{CellRow, Connectivity, FaceRow, Part, Run, STRIP};
use super::reach::Reaches;

/// What the index of an [`Array`] stands for.
pub mod site {
    pub enum Cells {}
    pub enum Faces {}
    pub enum CellRows {}
    pub enum FaceRows {}
    /// The layers of any column, or their faces.
    pub enum Layers {}
    /// The sides of the runs, each as a whole.
    pub enum Stacks {}
    /// The cells of one run.
    pub enum Run {}
    /// The sides of those cells.
    pub enum Sides {}
}

/// A value for each cell, ghosts included.
pub type Field = Array<site::Cells>;
/// A value for each face.
pub type FaceField = Array<site::Faces>;
/// A value that depends on a cell's shape and height alone.
pub type CellTable = Array<site::CellRows>;
/// A value that depends on a face's shape and height alone.
pub type FaceTable = Array<site::FaceRows>;

/// How far into other ranks' cells an exchange reaches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halo {
    /// Across one face.
    Near,
    /// As far as an advection stencil.
    Wide,
}

pub struct Mesh {
    connectivity: Connectivity,
    world: World,
    pub cell: CellGeometry,
    pub face: FaceGeometry,
    pub terrain: Columns,
    /// What is [swept](Connectivity::swept), in the order in which to sweep them.
    pub order: Vec<u32>,
    halos: [HaloExchange; 2],
    pub reaches: Reaches,
    /// Links this level's cells to other ranks' children of them.
    pub parents: Exchange,
}

/// An exchange, and [`Mesh::order`] divided by whether it sends any cell of a run.
pub struct HaloExchange {
    pub exchange: Exchange,
    pub border: Vec<u32>,
    pub interior: Vec<u32>,
}

/// See [`CellRow`]. Vectors have x first and z last, so 2D leaves the third entry empty. Over terrain the fit has only
/// its last entry; see [`Columns`].
pub struct CellGeometry {
    pub volume: CellTable,
    pub inverse_volume: CellTable,
    pub height: CellTable,
    pub extent: CellTable,
    pub inverse_width: CellTable,
    pub fit: [[CellTable; 3]; 3],
}

/// See [`FaceRow`]. Over terrain there are only the heights and the rise; see [`Columns`].
pub struct FaceGeometry {
    pub area: [FaceTable; 3],
    pub delta: [FaceTable; 3],
    /// From halfway between the two cells to the face's centre. Unstructured meshes only.
    pub offset: [FaceTable; 3],
    /// There too: what the conductance times a difference adds to the cell's gradient, and S - a d.
    pub lever: [FaceTable; 3],
    pub skew: [FaceTable; 3],
    pub weight: FaceTable,
    pub conductance: FaceTable,
    /// The conductance where pressure drives a flow, and zero on walls and inlets.
    pub coupling: FaceTable,
    pub height: FaceTable,
    /// Unstructured meshes only.
    pub spread: FaceTable,
    /// Of the owner's centre; on a boundary, of the face's.
    pub owner_height: FaceTable,
    /// From the owner's centre to the neighbour's; zero on a boundary.
    pub rise: FaceTable,
    /// One between two cells, and zero on a boundary.
    pub inner: FaceTable,
    /// 1/|d|.
    pub inverse_distance: FaceTable,
}

/// One owned cell.
#[derive(Clone, Copy, Debug)]
pub struct CellInfo {
    /// Its position in output files.
    pub id: u64,
    pub centre: [f64; 3],
    pub volume: f64,
    /// Whether it has a face on the lower boundary.
    pub on_ground: bool,
    pub place: usize,
}

impl Mesh {
    /// Collective. `is_outflow` says of each boundary patch whether pressure drives a flow through it.
    pub fn new(part: Part, is_outflow: &[bool], world: &World) -> Self {
        let Part { mut connectivity, cell_rows, face_rows, levers, levels, near, wide, parents } = part;
        connectivity.sizes.owned = connectivity.runs.iter().map(|run| run.len).sum();
        (connectivity.sizes.cell_rows, connectivity.sizes.face_rows) = (cell_rows.len() as u32, face_rows.len() as u32);
        let connect = |ghosts| connect(ghosts, &connectivity.runs, world);
        let mut order: Vec<u32> = (0..connectivity.swept().len() as u32).collect();
        order.sort_by_key(|&run| {
            connectivity.swept()[run as usize].name / connectivity.layers % connectivity.row_length / STRIP as u64
        });
        let reaches = Reaches::new(&connectivity, world, &wide, connect);
        let halos = [near, wide].map(|ghosts| HaloExchange::new(connect(ghosts), &connectivity, &order));
        Self {
            cell: CellGeometry::new(&cell_rows, &connectivity),
            face: FaceGeometry::new((&face_rows, &levers), &connectivity, is_outflow),
            terrain: Survey { mesh: &connectivity, cells: &cell_rows, faces: &face_rows, levels: &levels, is_outflow }
                .columns(),
            order,
            halos,
            reaches,
            parents: connect(parents),
            world: world.clone(),
            connectivity,
        }
    }

    pub fn world(&self) -> &World {
        &self.world
    }

    pub fn halo(&self, halo: Halo) -> &HaloExchange {
        &self.halos[halo as usize]
    }

    /// How many cells this rank owns.
    pub fn len(&self) -> usize {
        self.sizes.owned as usize
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The cells that this rank owns.
    pub fn cells(&self) -> impl Iterator<Item = CellInfo> + '_ {
        self.runs.iter().flat_map(|run| (0..run.len).map(|step| self.info(run, step)))
    }

    /// The run of the cell at `ordinal` in [`Self::cells`], and how far along it the cell is.
    pub fn locate(&self, ordinal: usize) -> (&Run, usize) {
        let run = &self.runs[self.runs.partition_point(|run| run.ordinal as usize <= ordinal) - 1];
        (run, ordinal - run.ordinal as usize)
    }

    pub fn field(&self) -> Field {
        Field::zeros(self.sizes.cells as usize)
    }

    pub fn face_field(&self) -> FaceField {
        FaceField::zeros(self.sizes.faces as usize)
    }

    #[inline]
    fn info(&self, run: &Run, step: u32) -> CellInfo {
        let row = (run.row + step) as usize;
        CellInfo {
            id: (run.name % self.layers + u64::from(step)) * self.columns + run.name / self.layers,
            centre: [run.xy[0], run.xy[1], self.cell.height.at(row)],
            volume: self.cell.volume.at(row),
            on_ground: run.on_ground && step == 0,
            place: (run.place + step) as usize,
        }
    }
}

impl Deref for Mesh {
    type Target = Connectivity;

    #[inline(always)]
    fn deref(&self) -> &Connectivity {
        &self.connectivity
    }
}

/// Tells the owners which of their cells this rank keeps copies of. Collective.
fn connect(ghosts: Vec<Ghosts>, runs: &[Run], world: &World) -> Exchange {
    let requests = Requests::new(ghosts, world.size());
    let (words, counts) = requests.message();
    let (words, counts) = world.all_to_all(&words, &counts);
    let place = |name: u64| {
        let run = &runs[runs.partition_point(|run| run.name <= name) - 1];
        run.place + (name - run.name) as u32
    };
    Exchange::new(world, requests.plan(&words, &counts, place))
}

impl HaloExchange {
    fn new(exchange: Exchange, connectivity: &Connectivity, order: &[u32]) -> Self {
        let mut sent = vec![false; connectivity.sizes.cells as usize];
        for span in exchange.plan().links.iter().flat_map(|link| &link.owned) {
            sent[span.range()].fill(true);
        }
        let is_sent = |&index: &u32| sent[connectivity.swept()[index as usize].places()].contains(&true);
        let (border, interior) = order.iter().copied().partition(is_sent);
        Self { exchange, border, interior }
    }
}

/// Which of x, y and z is stored as `component`.
pub(crate) fn axis(component: usize, mesh: &Connectivity) -> Option<usize> {
    (component < mesh.dimensions).then_some(if component + 1 == mesh.dimensions { 2 } else { component })
}

impl CellGeometry {
    fn new(rows: &[CellRow], mesh: &Connectivity) -> Self {
        let table = |value: &dyn Fn(&CellRow) -> f64| rows.iter().map(value).collect();
        let fit = |i, j| {
            let axes = axis(i, mesh).zip(axis(j, mesh)).filter(|&axes| axes == (2, 2) || !mesh.follows_terrain());
            axes.map_or(Array::empty(), |(i, j)| table(&|row| row.fit[i][j]))
        };
        Self {
            volume: table(&|row| row.volume),
            inverse_volume: table(&|row| 1.0 / row.volume),
            height: table(&|row| row.height),
            extent: table(&|row| row.extent),
            inverse_width: table(&|row| row.inverse_width),
            fit: std::array::from_fn(|i| std::array::from_fn(|j| fit(i, j))),
        }
    }
}

impl FaceGeometry {
    fn new((rows, levers): (&[FaceRow], &[[f64; 3]]), mesh: &Connectivity, is_outflow: &[bool]) -> Self {
        let table = |value: &dyn Fn(&FaceRow) -> f64| rows.iter().map(value).collect();
        let vectors = |wanted: bool, value: &dyn Fn(&FaceRow, usize) -> f64| {
            std::array::from_fn(|i| {
                axis(i, mesh).filter(|_| wanted).map_or(Array::empty(), |i| table(&|row| value(row, i)))
            })
        };
        let is_tabulated = !mesh.follows_terrain();
        let tabulated = |value: &dyn Fn(&FaceRow) -> f64| if is_tabulated { table(value) } else { Array::empty() };
        let inside = |row: &FaceRow, value: f64| if row.patch.is_none() { value } else { 0.0 };
        Self {
            area: vectors(is_tabulated, &|row, i| row.area[i]),
            delta: vectors(is_tabulated, &|row, i| row.delta[i]),
            offset: vectors(!mesh.structured, &|row, i| row.arm[i] - row.delta[i] / 2.0),
            lever: std::array::from_fn(|i| {
                axis(i, mesh)
                    .filter(|_| !mesh.structured)
                    .map_or(Array::empty(), |i| levers.iter().map(|it| it[i]).collect())
            }),
            skew: vectors(!mesh.structured, &|row, i| row.skew()[i]),
            weight: tabulated(&|row| row.weight),
            conductance: tabulated(&FaceRow::conductance),
            coupling: tabulated(&|row| if row.is_open(is_outflow) { row.conductance() } else { 0.0 }),
            height: table(&|row| row.height),
            spread: if mesh.structured { Array::empty() } else { table(&|row| row.spread.into()) },
            owner_height: table(&|row| row.height - inside(row, row.arm[2])),
            rise: table(&|row| inside(row, row.delta[2])),
            inner: tabulated(&|row| inside(row, 1.0)),
            inverse_distance: tabulated(&|row| Vector(row.delta).length().recip()),
        }
    }
}
