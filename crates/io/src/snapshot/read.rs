//! Reads a snapshot on one process, without MPI.

use std::path::{Path, PathBuf};

use gea_input::{Error, Result};
use gea_mesh::elements::Shape;
use hdf5_metno::File;

use super::layout::{FORMAT, Layout, SHAPES};
use crate::attribute::{number, text};
use crate::failure::{cannot_read, cause, read_through};
use crate::format::too_new;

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
    /// Each element is its shape and its indices into `nodes`, in the order of VTK.
    Elements { nodes: Vec<[f64; 3]>, elements: Vec<(Shape, Vec<usize>)> },
}

/// An open snapshot.
pub struct Snapshot {
    path: PathBuf,
    file: File,
    time: f64,
    dimensions: usize,
    shape: Vec<usize>,
    fields: Vec<Field>,
}

impl Snapshot {
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            let file = File::open(path)?;
            if text(&file, "kind").ok().as_deref() != Some(FORMAT.kind) {
                return Err("it is not a gea-mpi snapshot".into());
            }
            if let Some(reason) = too_new(number(&file, "format_version")?, FORMAT) {
                return Err(reason.into());
            }
            let (mut fields, mut shape) = (Vec::new(), Vec::new());
            for name in text(&file, "fields")?.split(' ') {
                let array = file.dataset(name)?;
                let (units, description) = (text(&array, "units")?, text(&array, "long_name")?);
                fields.push(Field { name: name.to_owned(), units, description });
                shape = array.shape();
            }
            let (time, dimensions) = (file.dataset("time")?.read_scalar()?, number(&file, "dimensions")?);
            Ok(Self { path: path.to_owned(), file, time, dimensions, shape, fields })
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

    pub fn time(&self) -> f64 {
        self.time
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
        self.file.dataset(name).and_then(|array| array.read_raw()).map_err(|error| unreadable(&self.path, &error))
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
        const DAMAGED: &str = "its mesh is damaged";
        let words: Vec<usize> = self.file.dataset("mesh/elements")?.read_raw()?;
        let (mut rest, mut elements) = (&words[..], Vec::new());
        while let Some((&code, tail)) = rest.split_first() {
            let shape = SHAPES.iter().find(|entry| entry.1 as usize == code).ok_or(DAMAGED)?.0;
            let count = shape.node_count();
            let corners =
                tail.get(..count).filter(|corners| corners.iter().all(|&node| node < nodes)).ok_or(DAMAGED)?;
            elements.push((shape, corners.to_vec()));
            rest = &tail[count..];
        }
        if self.shape == [elements.len()] { Ok(elements) } else { Err(DAMAGED.into()) }
    }

    pub(crate) fn layout(&self) -> Layout {
        match self.shape.len() {
            1 => Layout::Elements,
            _ if self.file.link_exists("mesh/nodes") => Layout::Nodes,
            _ => Layout::Axes,
        }
    }

    /// The shape of each field.
    pub(crate) fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub(crate) fn shape_of(&self, array: &str) -> Result<Vec<usize>> {
        self.file.dataset(array).map(|array| array.shape()).map_err(|error| unreadable(&self.path, &error))
    }
}

fn unreadable(path: &Path, error: &hdf5_metno::Error) -> Error {
    Error::Input(format!("cannot read {}: {}", path.display(), cause(error)))
}
