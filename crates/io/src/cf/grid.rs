//! Where the values of a CF file lie.

use gea_input::expression::AXES;
use gea_mesh::{Domain, Lattice, Mesh};

use crate::slab::{Slabs, share};

pub struct Grid<'a> {
    /// Slowest first.
    pub axes: Vec<Axis>,
    /// A coordinate that all the values share: x, y, z or the height above the ground.
    pub place: Option<(&'static str, f64)>,
    pub auxiliaries: Vec<Auxiliary<'a>>,
    /// Whether z counts from the sea, and not from flat ground.
    pub is_above_sea: bool,
    /// Whether a value is NaN where there is no air.
    pub has_gaps: bool,
}

pub struct Axis {
    pub name: &'static str,
    pub count: usize,
    /// Either may be empty.
    pub centres: Vec<f64>,
    pub edges: Vec<f64>,
}

/// A coordinate that is no axis, or another fact of the mesh.
pub struct Auxiliary<'a> {
    pub name: &'static str,
    /// It lacks so many of the slowest axes.
    pub skipped: usize,
    /// Gives this rank's slab. Collective.
    pub slab: Box<dyn Fn() -> Vec<f64> + 'a>,
}

impl Axis {
    /// That of a box. Over terrain, the vertical one counts the layers.
    pub fn of(lattice: &Lattice, axis: usize) -> Self {
        let count = lattice.cells[axis];
        if axis == 2 && !lattice.is_flat() {
            let centres = (1..=count).map(|level| level as f64).collect();
            return Self { name: "level", count, centres, edges: Vec::new() };
        }
        let edge = |at: usize| {
            let [i, j, k] = [0, 1, 2].map(|other| if other == axis { at } else { 0 });
            lattice.node(i, j, k)[axis]
        };
        Self::between(axis, (0..=count).map(edge).collect())
    }

    pub fn between(axis: usize, edges: Vec<f64>) -> Self {
        let centres = Vec::from_iter(edges.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0));
        Self { name: AXES[axis], count: centres.len(), centres, edges }
    }
}

impl<'a> Grid<'a> {
    /// With nothing but its axes.
    pub fn new(domain: &Domain, axes: Vec<Axis>) -> Self {
        let is_flat = matches!(domain, Domain::Lattice(lattice) if lattice.is_flat());
        let is_above_sea = !is_flat || domain.bounds()[0][2] != 0.0;
        Self { axes, place: None, auxiliaries: Vec::new(), is_above_sea, has_gaps: false }
    }

    /// All the cells of a mesh, which `slabs` collects.
    pub(super) fn of_cells(domain: &'a Domain, mesh: &'a Mesh, slabs: &'a Slabs) -> Self {
        let centres = |axis: usize| Auxiliary {
            name: AXES[axis],
            skipped: 0,
            slab: Box::new(move || slabs.collect(mesh.cells().map(|cell| cell.centre[axis]).collect())),
        };
        let Domain::Lattice(lattice) = domain else {
            let cell = Axis { name: "cell", count: domain.cells() as usize, centres: Vec::new(), edges: Vec::new() };
            let slab = Box::new(|| slabs.collect(mesh.cells().map(|cell| cell.volume).collect()));
            let axes = (0..3).filter(|&axis| axis != 1 || domain.dimensions() == 3);
            let auxiliaries = axes.map(centres).chain([Auxiliary { name: "cell_volume", skipped: 0, slab }]).collect();
            return Self { auxiliaries, ..Self::new(domain, vec![cell]) };
        };
        let mut grid = Self::new(domain, lattice.axes().iter().rev().map(|&axis| Axis::of(lattice, axis)).collect());
        if !lattice.is_flat() {
            let [nx, ny, _] = lattice.cells;
            let under = move |column: u64| Self::ground(lattice, column as usize % nx, column as usize / nx);
            let slab = Box::new(move || share((nx * ny) as u64, mesh.world()).map(under).collect());
            grid.auxiliaries = vec![centres(2), Auxiliary { name: "ground", skipped: 1, slab }];
        }
        grid
    }

    /// z of the middle of the ground under a column.
    pub fn ground(lattice: &Lattice, i: usize, j: usize) -> f64 {
        lattice.centre(i, j, 0)[2] - lattice.thickness(i, j)(0) / 2.0
    }

    pub fn points(&self) -> u64 {
        self.axes.iter().map(|axis| axis.count as u64).product()
    }
}
