//! Face-based finite-volume meshes: the whole [`Domain`], its [`Partition`], and a rank's [`Mesh`].

pub mod columns;
mod domain;
pub mod elements;
pub mod file;
pub mod foam;
pub mod gmsh;
mod height_grid;
mod lattice;
mod local;
pub mod named;
pub mod part;
mod partition;
mod reach;
mod refined;
mod source;
mod unstructured;

pub use domain::Domain;
pub use elements::ElementMesh;
pub use height_grid::HeightGrid;
pub use lattice::Lattice;
pub use local::{CellInfo, CellTable, FaceField, FaceTable, Field, Halo, HaloExchange, Mesh, site};
pub use named::{Description, Fields, Restartable};
pub use partition::Partition;
pub use reach::Reach;
pub use source::{BoxMesh, MeshFile, MeshSource, OBSTACLES, Region, Terrain};
pub use unstructured::{Elements, Unstructured};
