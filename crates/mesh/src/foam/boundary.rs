//! The `boundary` file: each patch's name, type and faces.

use std::ops::Range;

use super::lists::list;
use super::scanner::Scanner;
use crate::elements::Parsed;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PatchKind {
    /// A `wall`, or a plane of symmetry, which is a free-slip wall.
    Wall,
    /// A plain `patch`, which is mostly meant to let air through.
    Open,
    Empty,
    Cyclic,
}

#[derive(Clone)]
pub struct Patch {
    pub name: String,
    pub kind: PatchKind,
    pub faces: Range<usize>,
    /// Of a cyclic patch.
    pub neighbour: Option<String>,
}

/// Patches without faces are left out.
pub fn read(scanner: &mut Scanner) -> Parsed<Vec<Patch>> {
    scanner.switch_to_text();
    let patches = Vec::from_iter(list(scanner, u16::MAX.into(), patch)?.into_iter().flatten());
    let mut names = std::collections::HashSet::new();
    match patches.iter().find(|patch| !names.insert(&patch.name)) {
        Some(patch) => Err(format!("there are two patches `{}`", patch.name)),
        None => Ok(patches),
    }
}

fn patch(scanner: &mut Scanner) -> Parsed<Option<Patch>> {
    let (name, mut entries) = (scanner.word()?, scanner.dictionary()?);
    let fault = |cause: String| scanner.fault(format!("the patch `{name}` {cause}"));
    let [start, count] = ["startFace", "nFaces"].map(|key| {
        let number = entries.get(key).and_then(|text| text.parse::<u32>().ok());
        number.map(|number| number as usize).ok_or_else(|| fault(format!("needs a whole number as its `{key}`")))
    });
    let (start, count) = (start?, count?);
    let kind = match entries.get("type").map_or("", String::as_str) {
        _ if count == 0 => return Ok(None),
        "" => return Err(fault("has no `type`".into())),
        "wall" | "mappedWall" | "symmetry" | "symmetryPlane" => PatchKind::Wall,
        "empty" => PatchKind::Empty,
        // Patches that interpolate are joined too, if they happen to match.
        kind if kind.starts_with("cyclic") => PatchKind::Cyclic,
        kind if kind.starts_with("processor") => {
            return Err(fault(
                "joins the parts of a decomposed mesh; use the whole one, from `reconstructParMesh`".into(),
            ));
        }
        kind if kind == "wedge" || kind == "overset" || kind.starts_with("nonConformal") => {
            return Err(fault(format!("is of the type `{kind}`, which cannot be used")));
        }
        _ => PatchKind::Open,
    };
    Ok(Some(Patch { kind, faces: start..start + count, neighbour: entries.remove("neighbourPatch"), name }))
}

/// The patches must follow each other through all the `outer` faces.
pub fn check_ranges(patches: &[Patch], outer: Range<usize>) -> Parsed<()> {
    let mut next = outer.start;
    for Patch { name, faces, .. } in patches {
        if faces.start != next {
            return Err(format!("`boundary`: the patch `{name}` starts at face {}, but should at {next}", faces.start));
        }
        next = faces.end;
    }
    if next != outer.end {
        return Err(format!("`boundary`: the patches end at face {next}, but `faces` has {}", outer.end));
    }
    Ok(())
}
