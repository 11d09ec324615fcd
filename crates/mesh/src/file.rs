//! From a mesh file to a mesh in the solver's axes, with its boundaries named and its periodic sides joined.

use gea_input::{Error, Result};

use crate::elements::{Across, ElementMesh, Face, Parsed, difference, length};
use crate::foam::{self, PatchKind};
use crate::gmsh;
use crate::lattice::SIDES;
use crate::source::MeshFile;

/// What a case says of its mesh file.
#[derive(Clone, Copy, Default)]
pub struct Usage<'a> {
    /// The file's vertical axis.
    pub up: Option<usize>,
    /// The boundaries that it names.
    pub boundaries: &'a [String],
}

pub fn read(file: &MeshFile) -> Result<ElementMesh> {
    let (path, usage) = (&file.path.value, Usage { up: file.up, boundaries: &file.boundaries });
    let mesh = match path.metadata() {
        Ok(kind) if kind.is_dir() => foam::read(path).and_then(|mesh| usage.foam(mesh)),
        Ok(kind) if kind.is_file() => gmsh::read(path, file.up).and_then(|mesh| usage.gmsh(mesh)),
        // A device or a pipe might never end.
        Ok(_) => Err("is not a regular file".into()),
        Err(error) => Err(format!("cannot be read: {error}")),
    };
    let mesh = mesh.and_then(|mut mesh| mesh.guard_against_distortion().map(|()| mesh));
    mesh.map_err(|cause| Error::Input(format!("mesh file {}: {cause}", path.display())))
}

impl Usage<'_> {
    /// A side that the case gives a condition is not joined, as Gmsh's users also copy sides only to make them alike.
    pub fn gmsh(self, mut mesh: ElementMesh) -> Parsed<ElementMesh> {
        self.stand_up(&mut mesh, false)?;
        self.name_sides(&mut mesh);
        // Gravity tells the top from the bottom.
        mesh.periods.retain(|&period| is_level(period));
        let declared = mesh.periods.len();
        mesh.join_periodic_sides(|name| name == gmsh::UNNAMED || !self.names(name));
        if mesh.periods.len() < declared {
            tracing::warn!("some periodic sides of the mesh are not joined: [boundary] names them, or they lie within");
        }
        Ok(mesh)
    }

    pub fn foam(self, foam::PolyMesh { mut mesh, kinds }: foam::PolyMesh) -> Parsed<ElementMesh> {
        let left = |mesh: &ElementMesh, kind| mesh.patches.iter().find(|&name| kinds[name] == kind).cloned();
        let has_empty = left(&mesh, PatchKind::Empty).is_some();
        self.stand_up(&mut mesh, has_empty)?;
        if let Some(name) = left(&mesh, PatchKind::Empty) {
            return Err(format!(
                "the patch `{name}` is `empty`, but the mesh is not one cell thick along a level axis"
            ));
        }
        if !mesh.periods.iter().all(|&period| is_level(period)) {
            return Err(
                "two `cyclic` patches are at different heights, which gravity tells apart; check `mesh.up`".into()
            );
        }
        mesh.join_periodic_sides(|name| kinds[name] == PatchKind::Cyclic);
        if let Some(name) = left(&mesh, PatchKind::Cyclic) {
            return Err(format!("the `cyclic` patch `{name}` is no translated copy of its neighbour, face for face"));
        }
        for name in mesh.patches.iter().filter(|&name| kinds[name] == PatchKind::Open && !self.names(name)) {
            tracing::warn!("the patch `{name}` is not in [boundary], so it is a free-slip wall");
        }
        Ok(mesh)
    }

    fn names(self, patch: &str) -> bool {
        self.boundaries.iter().any(|name| name.eq_ignore_ascii_case(patch))
    }

    /// A slab becomes a 2D mesh if the case gives its vertical axis, or the file says that it `is_plane`. One that is
    /// periodic across its thickness stays 3D, and so keeps its third component of the wind.
    fn stand_up(self, mesh: &mut ElementMesh, is_plane: bool) -> Parsed<()> {
        match self.up {
            _ if mesh.dimensions == 2 => return Ok(()),
            None if mesh.is_slab(2) && !mesh.is_slab(1) => {
                return Err("it is one cell high along z, so nothing could rise in it. If its y is up, set mesh.up = \"y\": \
                            it is then a 2D mesh, whose height the case calls z. To run it as it lies, set mesh.up = \"z\""
                    .into());
            }
            Some(up @ (0 | 1)) => mesh.turn(up, 2),
            _ => (),
        }
        let thin = [1, 0].into_iter().find(|&axis| mesh.is_slab(axis) && !mesh.is_periodic(axis));
        match thin.filter(|_| is_plane || self.up.is_some()) {
            Some(0) => mesh.turn(1, 0),
            Some(_) => (),
            None => return Ok(()),
        }
        mesh.flatten();
        Ok(())
    }

    /// Faces in no physical group answer to the names of a box's sides. `bottom` is all that lies on no other side.
    fn name_sides(self, mesh: &mut ElementMesh) {
        let (corners, first) = (mesh.bounds(), mesh.patches.len());
        let is_free = |name: &str| !mesh.patches.iter().any(|patch| patch.eq_ignore_ascii_case(name));
        let is_wanted = SIDES.map(|name| self.names(name) && is_free(name) && first + SIDES.len() <= u16::MAX.into());
        let reach = 1e-6 * length(difference(corners[1], corners[0]));
        let lies_on = |face: &Face, side: usize| {
            let outward = if side % 2 == 1 { face.area[side / 2] } else { -face.area[side / 2] };
            outward > 0.5 * length(face.area) && (face.centre[side / 2] - corners[side % 2][side / 2]).abs() <= reach
        };
        for index in 0..mesh.faces.len() {
            if mesh.patch_of(&mesh.faces[index]) == Some(gmsh::UNNAMED) {
                let side = (0..SIDES.len()).find(|&side| lies_on(&mesh.faces[index], side)).unwrap_or(4);
                if is_wanted[side] {
                    mesh.faces[index].across = Across::Patch((first + side) as u16);
                }
            }
        }
        mesh.patches.extend(SIDES.map(String::from));
    }
}

fn is_level(period: [f64; 3]) -> bool {
    period[2].abs() <= 1e-6 * length(period)
}

/// The bytes that this machine has; infinite where there is no /proc.
pub(crate) fn memory() -> f64 {
    let table = std::fs::read_to_string("/proc/meminfo").unwrap_or_default();
    let kibibytes = table.strip_prefix("MemTotal:").and_then(|rest| rest.split_whitespace().next()?.parse().ok());
    kibibytes.unwrap_or(f64::INFINITY) * 1024.0
}

/// Refuses a mesh that takes more `bytes` than that.
pub(crate) fn require_memory(bytes: f64) -> Parsed<()> {
    let [needed, total] = [bytes, memory()].map(|bytes| bytes / 1e9);
    if needed > total {
        return Err(format!(
            "the mesh cannot fit in memory: the first rank needs at least {needed:.0} GB for it, and has {total:.0} GB"
        ));
    }
    Ok(())
}
