//! The checked settings from which a mesh is made. Points have three entries, with y = 0 in 2D.

use std::fs::File;
use std::path::PathBuf;

use gea_input::{Expression, Given};
use xxhash_rust::xxh3::Xxh3;

use crate::elements::Parsed;
use crate::height_grid::HeightGrid;
use crate::{Domain, foam, refined};

#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant, reason = "a run has one")]
pub enum MeshSource {
    Box(BoxMesh),
    File(MeshFile),
}

impl MeshSource {
    /// Tells it from any that would give another unstructured mesh, without making that.
    pub(crate) fn digest(&self) -> Parsed<u64> {
        let mut digest = Xxh3::new();
        match self {
            Self::Box(spec) => {
                let finest = Domain::Lattice(refined::finest(spec).map_err(|error| error.to_string())?).identity();
                let refinements = Vec::from_iter(spec.refinements.iter().map(|it| (it.0.value, it.1)));
                let obstacles = Vec::from_iter(spec.obstacles.iter().map(|it| it.value));
                digest.update(format!("{finest:?} {refinements:?} {obstacles:?}").as_bytes());
            }
            Self::File(MeshFile { path: Given { value: path, .. }, up, boundaries }) => {
                let members = foam::FILES.iter().filter_map(|name| foam::member(path, name));
                for path in members.chain(path.is_file().then(|| path.clone())) {
                    let copied = File::open(&path).and_then(|mut file| std::io::copy(&mut file, &mut digest));
                    copied.map_err(|error| format!("{} cannot be read: {error}", path.display()))?;
                }
                let names = std::collections::BTreeSet::from_iter(boundaries);
                digest.update(format!("{up:?} {names:?}").as_bytes());
            }
        }
        Ok(digest.digest())
    }
}

/// The patch of the faces of [`BoxMesh::obstacles`].
pub const OBSTACLES: &str = "obstacles";

#[derive(Clone, Debug)]
pub struct MeshFile {
    /// A Gmsh file, or an OpenFOAM `polyMesh` folder.
    pub path: Given<PathBuf>,
    /// The file's vertical axis, if the case gives it.
    pub up: Option<usize>,
    /// The boundaries that the case names.
    pub boundaries: Vec<String>,
}

/// A box within a generated mesh.
#[derive(Clone, Copy, Debug)]
pub struct Region {
    pub low: [f64; 3],
    pub high: [f64; 3],
}

#[derive(Clone, Debug)]
pub struct BoxMesh {
    pub dimensions: usize,
    pub origin: [f64; 3],
    /// In 2D the y entry is 1 m.
    pub size: Given<[f64; 3]>,
    /// In 2D the y entry is 1. The origin is `mesh.cells` or `mesh.spacing`, whichever was given.
    pub cells: Given<[usize; 3]>,
    /// For x and y.
    pub periodic: [bool; 2],
    pub terrain: Option<Terrain>,
    /// Thickness of the top layer over that of the lowest.
    pub stretch: f64,
    /// Where cells are halved, and how many times.
    pub refinements: Vec<(Given<Region>, u32)>,
    /// Where there is no air.
    pub obstacles: Vec<Given<Region>>,
}

impl BoxMesh {
    /// Whether its cells all stand in lines and columns.
    pub fn is_lattice(&self) -> bool {
        self.refinements.is_empty() && self.obstacles.is_empty()
    }
}

/// Height of the ground above the bottom of the box.
#[derive(Clone, Debug)]
pub enum Terrain {
    Expression(Expression),
    Grid(Given<HeightGrid>),
}
