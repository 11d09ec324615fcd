//! Face-based finite-volume meshes: the whole [`Domain`], its [`Partition`], and a rank's [`Mesh`].

mod domain;
mod gmsh;
mod lattice;
mod local;
pub mod part;
mod partition;
pub mod polymesh;
mod unstructured;

pub use domain::Domain;
pub use lattice::Lattice;
pub use local::{CellTable, FaceField, FaceTable, Field, Mesh, Reach, site};
pub use partition::Partition;
pub use polymesh::Polymesh;
