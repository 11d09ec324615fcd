//! The whole mesh, as far as every rank knows it.

use gea_input::Result;
use gea_parallel::World;

use super::Mesh;
use super::lattice::{Lattice, SIDES};
use super::part::Run;
use super::unstructured::Unstructured;
use crate::source::MeshSource;
use crate::{file, refined};

pub enum Domain {
    Lattice(Lattice),
    Unstructured(Unstructured),
}

impl Domain {
    /// Collective.
    pub fn new(source: &MeshSource, world: &World) -> Result<Self> {
        match source {
            MeshSource::Box(spec) if spec.is_lattice() => Lattice::new(spec).map(Self::Lattice),
            MeshSource::Box(spec) => Unstructured::new(|| refined::generate(spec), world).map(Self::Unstructured),
            MeshSource::File(spec) => Unstructured::new(|| file::read(spec), world).map(Self::Unstructured),
        }
    }

    pub fn dimensions(&self) -> usize {
        match self {
            Self::Lattice(lattice) => lattice.spec().dimensions,
            Self::Unstructured(mesh) => mesh.facts.dimensions,
        }
    }

    pub fn cells(&self) -> u64 {
        match self {
            Self::Lattice(lattice) => lattice.cells.iter().fold(1, |cells, &count| cells.saturating_mul(count as u64)),
            Self::Unstructured(mesh) => mesh.facts.cells,
        }
    }

    /// The least and the greatest coordinates.
    pub fn bounds(&self) -> [[f64; 3]; 2] {
        match self {
            Self::Lattice(lattice) => lattice.bounds(),
            Self::Unstructured(mesh) => mesh.facts.bounds,
        }
    }

    /// Whether its two ends along `axis` are joined.
    pub fn is_periodic(&self, axis: usize) -> bool {
        match self {
            Self::Lattice(lattice) => lattice.is_periodic(axis),
            Self::Unstructured(mesh) => mesh.facts.periodic[axis],
        }
    }

    /// The name of each boundary patch, or `None` for a side of a box that is periodic or absent.
    pub fn patches(&self) -> Vec<Option<&str>> {
        match self {
            Self::Lattice(lattice) => {
                let exists = |axis| lattice.axes().contains(&axis) && !lattice.is_periodic(axis);
                SIDES.iter().enumerate().map(|(patch, &name)| exists(patch / 2).then_some(name)).collect()
            }
            Self::Unstructured(mesh) => mesh.facts.patches.iter().map(|name| Some(name.as_str())).collect(),
        }
    }

    /// Visits the id, centre and widths of about `most` cells, or of all. Root only.
    pub fn sample(&self, most: u64, visit: &mut dyn FnMut(u64, [f64; 3], [f64; 3]) -> Result<()>) -> Result<()> {
        let stride = self.cells().div_ceil(most) as usize;
        match self {
            Self::Lattice(lattice) => {
                let [nx, ny, nz] = lattice.cells;
                (0..nx * ny).step_by(stride).map(|column| (column % nx, column / nx)).try_for_each(|(i, j)| {
                    let centre = lattice.column(i, j);
                    (0..nz).try_for_each(|k| visit(lattice.id(i, j, k), centre(k), lattice.widths([i, j, k])))
                })
            }
            Self::Unstructured(mesh) => {
                let mut cells = (0..).zip(mesh.whole().into_iter().flat_map(|whole| &whole.cells)).step_by(stride);
                cells.try_for_each(|(id, cell)| {
                    visit(id, cell.centre, [cell.volume.powf(1.0 / self.dimensions() as f64); 3])
                })
            }
        }
    }

    /// Points down a vertical line from the top, of which the last are the centres of `run`, each with the
    /// thickness of its layer. They are the cells of its column on a lattice, and on any other mesh
    /// `steps` equal steps of no thickness.
    pub fn plumb_line(&self, mesh: &Mesh, run: &Run, steps: usize) -> Vec<([f64; 3], f64)> {
        match self {
            Self::Lattice(lattice) => {
                let column = (run.name / mesh.layers) as usize;
                let (i, j) = (column % lattice.cells[0], column / lattice.cells[0]);
                let (centre, thickness) = (lattice.column(i, j), lattice.thickness(i, j));
                (0..lattice.cells[2]).rev().map(|k| (centre(k), thickness(k))).collect()
            }
            Self::Unstructured(_) => {
                let ([x, y], z, top) = (run.xy, mesh.cell.height.at(run.row as usize), self.bounds()[1][2]);
                (0..=steps).rev().map(|step| ([x, y, z + (top - z) * step as f64 / steps as f64], 0.0)).collect()
            }
        }
    }

    /// A report on the cells of an unstructured mesh.
    pub fn quality(&self) -> Option<String> {
        match self {
            Self::Lattice(_) => None,
            Self::Unstructured(mesh) => Some(mesh.facts.quality.clone()),
        }
    }

    /// Named facts that together tell this mesh from any other. Checkpoints keep them.
    pub fn identity(&self) -> Vec<(String, String)> {
        let facts = match self {
            Self::Lattice(lattice) => {
                let spec = lattice.spec();
                let list = |value: &dyn Fn(usize) -> String| {
                    format!("[{}]", lattice.axes().iter().map(|&axis| value(axis)).collect::<Vec<_>>().join(", "))
                };
                vec![
                    ("kind", "box".to_owned()),
                    ("size", list(&|axis| spec.size.value[axis].to_string())),
                    ("cells", list(&|axis| lattice.cells[axis].to_string())),
                    ("origin", list(&|axis| spec.origin[axis].to_string())),
                    ("periodic", list(&|axis| lattice.is_periodic(axis).to_string())),
                    ("stretch", spec.stretch.to_string()),
                    ("terrain", lattice.terrain_digest().map_or("none".to_owned(), |digest| format!("{digest:016x}"))),
                ]
            }
            Self::Unstructured(mesh) => vec![
                ("kind", "gmsh".to_owned()),
                ("cells", mesh.facts.cells.to_string()),
                ("nodes", format!("{:016x}", mesh.facts.digest)),
            ],
        };
        facts.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
    }
}
