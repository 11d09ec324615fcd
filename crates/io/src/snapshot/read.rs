//! Reads a snapshot of either format, or a mean, on one process, without MPI.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use gea_geo::CoordinateSystem;
use gea_input::{Error, Result};
use gea_mesh::elements::Shape;
use hdf5_metno::{Dataset, File};

use super::layout::{FORMAT, Layout, MESH_FILE};
use super::topology;
use crate::attribute::{number, text};
use crate::cf::MEAN;
use crate::failure::{cannot_read, cause, read_through};
use crate::format::{Format, too_new};
use crate::style::read_system;

/// A field that a snapshot holds.
#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    pub units: String,
    pub description: String,
}

/// The corners of a snapshot's cells. In 2D, y is 0.
pub enum Geometry {
    /// Cells and nodes both run along x first, then y, then z. In 2D there is one of each along y.
    Box { cells: [usize; 3], nodes: Vec<[f64; 3]> },
    /// Each element is its shape and its indices into `nodes`, in the order that the shape says.
    Elements { nodes: Vec<[f64; 3]>, elements: Vec<(Shape, Vec<usize>)> },
}

/// An open snapshot.
pub struct Snapshot {
    path: PathBuf,
    file: File,
    /// That of a CF file, once it has been needed.
    mesh: OnceCell<File>,
    is_cf: bool,
    time: f64,
    dimensions: usize,
    shape: Vec<usize>,
    /// Of a field's value.
    bytes: usize,
    fields: Vec<Field>,
}

impl Snapshot {
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            let file = File::open(path)?;
            require_kind(&file, &[FORMAT, MEAN])?;
            let (fields, is_cf) = (listed_fields(&file)?, file.attr("Conventions").is_ok());
            let array = file.dataset(&fields[0].name)?;
            let shape = Vec::from_iter(array.shape().into_iter().skip(usize::from(is_cf)));
            let (time, dimensions) = (time_of(&file)?, 2 + usize::from(file.link_exists("y")));
            let (mesh, bytes) = (OnceCell::new(), array.dtype()?.size());
            Ok(Self { path: path.to_owned(), file, mesh, is_cf, time, dimensions, shape, bytes, fields })
        };
        open().map_err(|error| unreadable(path, &error))
    }

    /// Fails if the file system does. The inner error is for a file that is lost or spoilt.
    pub fn open_unless_damaged(path: &Path) -> Result<Result<Self>> {
        let opened = Self::open(path);
        if opened.is_ok() {
            return Ok(opened);
        }
        match read_through(path) {
            Err(error) if error.kind() != std::io::ErrorKind::NotFound => Err(cannot_read(path, error)),
            _ => Ok(Self::open(path)),
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn time(&self) -> f64 {
        self.time
    }

    /// For a mean, the start of its window.
    pub fn since(&self) -> Option<f64> {
        self.read("time_bounds").ok().filter(|_| self.is_cf)?.first().copied()
    }

    pub fn has_terrain(&self) -> bool {
        self.file.link_exists("level")
    }

    pub fn system(&self) -> Option<CoordinateSystem> {
        read_system(&self.file)
    }

    /// 2 or 3.
    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// A field's value in each cell, in the order of `geometry`.
    pub fn read(&self, name: &str) -> Result<Vec<f64>> {
        self.dataset(name).and_then(|array| array.read_raw()).map_err(|error| unreadable(&self.path, &error))
    }

    pub fn geometry(&self) -> Result<Geometry> {
        let nodes = match self.layout() {
            Layout::Axes => {
                let (x, y, z) = (self.read("mesh/x")?, self.read("mesh/y")?, self.read("mesh/z")?);
                let rows = z.iter().flat_map(|&z| y.iter().map(move |&y| (y, z)));
                rows.flat_map(|(y, z)| x.iter().map(move |&x| [x, y, z])).collect()
            }
            _ => self.read("mesh/nodes")?.as_chunks().0.to_vec(),
        };
        let fits = nodes.len() == self.shape.iter().map(|count| count + 1).product::<usize>();
        let geometry = match self.shape[..] {
            [nz, nx] if fits => Ok(Geometry::Box { cells: [nx, 1, nz], nodes }),
            [nz, ny, nx] if fits => Ok(Geometry::Box { cells: [nx, ny, nz], nodes }),
            _ => self.elements(nodes.len()).map(|elements| Geometry::Elements { nodes, elements }),
        };
        geometry.map_err(|error| unreadable(&self.path, &error))
    }

    fn elements(&self, nodes: usize) -> hdf5_metno::Result<Vec<(Shape, Vec<usize>)>> {
        let words: Vec<usize> = self.dataset("mesh/elements")?.read_raw()?;
        Ok(topology::decode(&words, nodes).filter(|cells| self.shape == [cells.len()]).ok_or("its mesh is damaged")?)
    }

    pub(crate) fn layout(&self) -> Layout {
        match self.shape.len() {
            1 => Layout::Elements,
            3 if !self.has_terrain() => Layout::Axes,
            _ => Layout::Nodes,
        }
    }

    /// The shape of each field.
    pub(crate) fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub(crate) fn shape_of(&self, array: &str) -> Result<Vec<usize>> {
        self.dataset(array).map(|array| array.shape()).map_err(|error| unreadable(&self.path, &error))
    }

    /// The bytes in a value of an array.
    pub(crate) fn precision_of(&self, array: &str) -> usize {
        if array.starts_with("mesh/") { size_of::<f64>() } else { self.bytes }
    }

    /// Whether [`MESH_FILE`] holds an array in this file's place.
    pub(crate) fn borrows(&self, array: &str) -> bool {
        self.is_cf && array.starts_with("mesh/")
    }

    fn dataset(&self, name: &str) -> hdf5_metno::Result<Dataset> {
        if !self.borrows(name) {
            return self.file.dataset(name);
        }
        if let Some(mesh) = self.mesh.get() {
            return mesh.dataset(name);
        }
        let path = self.path.ancestors().nth(2).unwrap_or(Path::new("..")).join(MESH_FILE);
        let mesh = File::open(&path).map_err(|error| format!("its mesh, {}: {}", path.display(), cause(&error)))?;
        self.mesh.get_or_init(|| mesh).dataset(name)
    }
}

/// Refuses a file that is of none of the `formats`, or of a later version.
pub fn require_kind(file: &File, formats: &[Format]) -> hdf5_metno::Result<()> {
    let kind = text(file, "kind").unwrap_or_default();
    let format = formats.iter().find(|format| format.kind == kind);
    let format = *format.ok_or(format!("it is not a gea-mpi {}", formats[0].kind))?;
    too_new(number(file, "format_version")?, format).map_or(Ok(()), |reason| Err(reason.into()))
}

/// There is one at the least.
pub fn listed_fields(file: &File) -> hdf5_metno::Result<Vec<Field>> {
    let field = |name: &str| {
        let array = file.dataset(name)?;
        Ok(Field { name: name.to_owned(), units: text(&array, "units")?, description: text(&array, "long_name")? })
    };
    text(file, "fields")?.split(' ').map(field).collect()
}

pub fn time_of(file: &File) -> hdf5_metno::Result<f64> {
    match file.dataset("time")?.read_raw()?[..] {
        [time] => Ok(time),
        _ => Err("it does not hold one time".into()),
    }
}

fn unreadable(path: &Path, error: &hdf5_metno::Error) -> Error {
    Error::Input(format!("cannot read {}: {}", path.display(), cause(error)))
}
