//! `mesh.file`, and `mesh.up`.

use gea_input::Result;
use gea_input::document::Node;
use gea_mesh::{MeshFile, foam};

use super::reader::Reader;
use crate::keys::AXIS_NAMES;

/// The copy of an OpenFOAM mesh in the output folder.
const FOAM_COPY: &str = "polyMesh";

impl Reader<'_> {
    /// `node` is the key `file` of the `document`'s `[mesh]`.
    pub(super) fn mesh_file(&mut self, document: &Node, node: &Node) -> Result<MeshFile> {
        let path = match self.candidates(node)?.iter().find_map(|path| foam::locate(path)) {
            Some(folder) => {
                for source in foam::FILES.iter().filter_map(|name| foam::member(&folder, name)) {
                    let copy = format!("{FOAM_COPY}/{}", source.file_name().unwrap_or_default().display());
                    self.keep(Some(node), copy, source);
                }
                folder
            }
            None if self.candidates(node)?.iter().any(|path| path.is_dir()) => {
                return Err(node.error("this folder holds no OpenFOAM mesh; run `blockMesh`, or name a Gmsh file"));
            }
            None => self.path(node, "mesh.msh")?,
        };
        let up = document.table("mesh").optional("up", |node| node.word(AXIS_NAMES))?;
        Ok(MeshFile {
            path: node.origin.given(path),
            up: up.and_then(|up| AXIS_NAMES.iter().position(|&name| name == up)),
            boundaries: document.table("boundary").entries().map(|(name, _)| name.to_owned()).collect(),
        })
    }
}
