//! Fields on a plane, or at a height above the ground, for files that are far smaller than snapshots.

use std::path::Path;

use gea_case::Cut;
use gea_input::expression::AXES;
use gea_input::{Given, Result};
use gea_io::{Auxiliary, Axis, Grid, Record, Slabs, Style, share, write_slice};
use gea_mesh::{Domain, Fields, Lattice, Mesh};

use super::lattice::{Pair, between_centres};
use super::sampler::{Locator, Sampler};
use super::selection::Selection;

/// Every rank holds a slice of a mesh from a file whole.
const MOST_SAMPLES: f64 = 4e6;

pub struct Slice {
    cut: Cut,
    selection: Selection,
    source: Source,
}

enum Source {
    /// In a box, each point lies between two cells, which may be of different ranks.
    Between(Box<[Side; 2]>),
    /// On any other mesh, the points are a regular grid with these edges, slowest axis first.
    Sampled { edges: Vec<(usize, Vec<f64>)>, sampler: Sampler, in_air: Vec<usize> },
}

/// This rank's cells on one side of a slice.
struct Side {
    cells: Vec<usize>,
    weights: Vec<f64>,
    slabs: Slabs,
}

/// Refuses a cut that misses the mesh, and warns of one that its cells cannot resolve.
pub fn check(cut: &Given<Cut>, domain: &Domain) -> Result<()> {
    let [low, high] = domain.bounds();
    match (cut.value, domain) {
        (Cut::Plane(1, _), _) if domain.dimensions() == 2 => Err(cut.error("a 2D mesh has the axes x and z")),
        (Cut::Plane(axis, at), _) if !(low[axis]..=high[axis]).contains(&at) => Err(cut.error(format!(
            "this is outside the mesh; choose {} from {} to {} m",
            AXES[axis], low[axis] as f32, high[axis] as f32
        ))),
        (Cut::Plane(..), _) => Ok(()),
        (Cut::Height(_), Domain::Unstructured(_)) => Err(cut.error("needs a box; on a mesh from a file, give z")),
        (Cut::Height(height), Domain::Lattice(lattice)) => {
            // The cells are thickest over the lowest ground.
            let depth = high[2] - low[2];
            let lowest = lattice.widths([0; 3])[2] / 2.0 * depth / lattice.spec().size.value[2];
            if height < 0.999 * lowest {
                let remedy = "so the slice shows those; mesh.stretch brings them lower";
                let problem = format!("the lowest cell centres are up to {lowest:.1} m above the ground, {remedy}");
                tracing::warn!("{}", cut.origin.message(problem));
            }
            if height < depth { Ok(()) } else { Err(cut.error("this is above the top of the mesh")) }
        }
    }
}

impl Slice {
    /// For a `cut` that has passed [`check`]. Collective.
    pub fn new(cut: Cut, selection: Selection, domain: &Domain, mesh: &Mesh) -> Self {
        let source = match (domain, cut) {
            (Domain::Lattice(lattice), _) => Source::Between(Box::new(sides(lattice, cut, mesh))),
            (Domain::Unstructured(_), Cut::Plane(normal, at)) => sampled(domain, mesh, normal, at),
            (Domain::Unstructured(_), Cut::Height(_)) => unreachable!("it has been refused"),
        };
        Self { cut, selection, source }
    }

    /// Collective, and so is its failure.
    pub fn write(
        &self,
        path: &Path,
        domain: &Domain,
        solver: &dyn Fields,
        record: Record,
        style: &Style,
    ) -> Result<()> {
        let (fields, world) = (self.selection.of(solver), solver.mesh().world());
        let grid = self.grid(domain, solver.mesh());
        let slab = |name: &str| match &self.source {
            Source::Between(sides) => {
                let [one, other] = sides.each_ref().map(|side| {
                    let values = fields.values_at(name, &side.cells).expect("the field is described");
                    side.slabs.collect(values.iter().zip(&side.weights).map(|(value, weight)| value * weight).collect())
                });
                one.iter().zip(other).map(|(one, other)| one + other).collect()
            }
            Source::Sampled { sampler, in_air, .. } => {
                let mut all = vec![f64::NAN; grid.points() as usize];
                in_air.iter().zip(sampler.values(&fields, name)).for_each(|(&point, value)| all[point] = value);
                share(grid.points(), world).map(|point| all[point as usize]).collect()
            }
        };
        write_slice(path, world, (&grid, fields.descriptions()), record, style, slab)
    }

    fn grid<'a>(&self, domain: &'a Domain, mesh: &'a Mesh) -> Grid<'a> {
        let mut grid = match (&self.source, domain) {
            (Source::Sampled { edges, .. }, _) => {
                let axes = edges.iter().map(|(axis, edges)| Axis::between(*axis, edges.clone())).collect();
                Grid { has_gaps: true, ..Grid::new(domain, axes) }
            }
            (_, Domain::Lattice(lattice)) => {
                let axes = lattice.axes().iter().rev().filter(|&&axis| axis != normal(self.cut));
                let mut grid = Grid::new(domain, axes.map(|&axis| Axis::of(lattice, axis)).collect());
                if !lattice.is_flat() {
                    grid.auxiliaries = relief(lattice, self.cut, mesh);
                    grid.has_gaps = matches!(self.cut, Cut::Plane(2, _));
                }
                grid
            }
            _ => unreachable!("only a box has points between two cells"),
        };
        grid.place = Some(match self.cut {
            Cut::Plane(axis, at) => (AXES[axis], at),
            Cut::Height(height) => ("height", height),
        });
        grid
    }
}

fn normal(cut: Cut) -> usize {
    if let Cut::Plane(axis, _) = cut { axis } else { 2 }
}

/// The two layers of a column that a level `cut` lies between. Beyond the first and the last centre, those hold.
fn layers(lattice: &Lattice, cut: Cut, [i, j]: [usize; 2]) -> Pair {
    let (centre, ground, top) = (lattice.column(i, j), Grid::ground(lattice, i, j), lattice.cells[2] - 1);
    let z = match cut {
        Cut::Plane(_, z) if z < ground - 1e-9 * (centre(top)[2] - ground) => return [(0, f64::NAN); 2],
        Cut::Plane(_, z) => z,
        Cut::Height(height) => ground + height,
    };
    let below = (1..=top).take_while(|&k| centre(k)[2] <= z).count();
    let share = if below == top { 0.0 } else { (z - centre(below)[2]) / (centre(below + 1)[2] - centre(below)[2]) };
    [(below, 1.0 - share.max(0.0)), (top.min(below + 1), share.max(0.0))]
}

/// Collective.
fn sides(lattice: &Lattice, cut: Cut, mesh: &Mesh) -> [Side; 2] {
    let ([nx, ny, nz], normal) = (lattice.cells.map(|count| count as u64), normal(cut));
    let mut found: [(Vec<usize>, Vec<f64>, Vec<u64>); 2] = Default::default();
    let mut column = (u64::MAX, [(0, 0.0); 2]);
    for (cell, info) in mesh.cells().enumerate() {
        let [i, j, k] = [info.id % nx, info.id / nx % ny, info.id / (nx * ny)];
        if column.0 != j * nx + i {
            column.0 = j * nx + i;
            column.1 = match cut {
                Cut::Plane(axis @ ..2, at) => between_centres(lattice, axis, at),
                _ => layers(lattice, cut, [i as usize, j as usize]),
            };
        }
        let (across, point) = [(i, k * ny + j), (j, k * nx + i), (k, j * nx + i)][normal];
        for ((cells, weights, points), (index, weight)) in found.iter_mut().zip(column.1) {
            if index as u64 == across {
                cells.push(cell);
                weights.push(weight);
                points.push(point);
            }
        }
    }
    let total = [ny * nz, nx * nz, nx * ny][normal];
    found.map(|(cells, weights, points)| Side { cells, weights, slabs: Slabs::of(mesh.world(), points, total) })
}

/// The ground under a slice, and z of the points of an upright one.
fn relief<'a>(lattice: &'a Lattice, cut: Cut, mesh: &'a Mesh) -> Vec<Auxiliary<'a>> {
    let [nx, ny, nz] = lattice.cells;
    let auxiliary = |name, skipped, total: usize, value: Box<dyn Fn(usize) -> f64 + 'a>| Auxiliary {
        name,
        skipped,
        slab: Box::new(move || share(total as u64, mesh.world()).map(|point| value(point as usize)).collect()),
    };
    let Cut::Plane(normal @ ..2, at) = cut else {
        return vec![auxiliary("ground", 0, nx * ny, Box::new(move |at| Grid::ground(lattice, at % nx, at / nx)))];
    };
    let (pair, count) = (between_centres(lattice, normal, at), lattice.cells[1 - normal]);
    let blend = move |along: usize, value: &dyn Fn(usize, usize) -> f64| -> f64 {
        let term = |&(across, weight): &(usize, f64)| {
            weight * if normal == 0 { value(across, along) } else { value(along, across) }
        };
        pair.iter().map(term).sum()
    };
    let z = move |point: usize| blend(point % count, &|i, j| lattice.centre(i, j, point / count)[2]);
    let ground = move |along: usize| blend(along, &|i, j| Grid::ground(lattice, i, j));
    // The slice of a 2D box at an x is one column, and an array needs an axis.
    let ground = (lattice.axes().len() == 3).then(|| auxiliary("ground", 1, count, Box::new(ground)));
    [auxiliary("z", 0, count * nz, Box::new(z))].into_iter().chain(ground).collect()
}

/// A regular grid, about as fine as the mean cell. Collective.
fn sampled(domain: &Domain, mesh: &Mesh, normal: usize, at: f64) -> Source {
    let (locator, [low, high]) = (Locator::new(domain, mesh), domain.bounds());
    let axes = Vec::from_iter(locator.axes().iter().rev().copied().filter(|&axis| axis != normal));
    let most = MOST_SAMPLES.powf(1.0 / axes.len() as f64);
    let edges = Vec::from_iter(axes.into_iter().map(|axis| {
        let length = high[axis] - low[axis];
        let count = (length / locator.spacing[axis]).round().clamp(1.0, most) as usize;
        (axis, Vec::from_iter((0..=count).map(|edge| low[axis] + length * edge as f64 / count as f64)))
    }));
    let mut points = vec![[0, 1, 2].map(|axis| if axis == normal { at } else { (low[axis] + high[axis]) / 2.0 })];
    for (axis, edges) in &edges {
        let moved = |point: [f64; 3], pair: &[f64]| {
            std::array::from_fn(|other| if other == *axis { (pair[0] + pair[1]) / 2.0 } else { point[other] })
        };
        points = points.into_iter().flat_map(|point| edges.windows(2).map(move |pair| moved(point, pair))).collect();
    }
    let (sampler, in_air) = locator.points(&points);
    Source::Sampled { edges, sampler, in_air }
}
