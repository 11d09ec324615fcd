//! The cases that are built into the program, for `gea-mpi new`.

/// A commented case.
#[derive(Clone, Copy, Debug)]
pub struct Shipped {
    pub name: &'static str,
    /// The comment on its first line.
    pub summary: &'static str,
    pub text: &'static str,
}

const fn shipped(name: &'static str, text: &'static str) -> Shipped {
    let comment = text.split_at("# ".len()).1;
    let mut length = 0;
    while !matches!(comment.as_bytes()[length], b'\r' | b'\n') {
        length += 1;
    }
    Shipped { name, summary: comment.split_at(length).0, text }
}

macro_rules! cases {
    ($($name:literal,)*) => {
        &[$(shipped($name, include_str!(concat!("../../cases/", $name, ".toml")))),*]
    };
}

/// Those for which the user supplies an elevation file.
pub const SITES: &[Shipped] = &[
    shipped("hill", include_str!("../../cases/sites/hill.toml")),
    shipped("askervein", include_str!("../../cases/sites/askervein.toml")),
];

/// Those that need no other file.
pub const CASES: &[Shipped] = cases![
    "density_current",
    "density_current_smagorinsky",
    "density_current_k_equation",
    "rising_bubble",
    "rising_bubble_smagorinsky",
    "resting_atmosphere",
    "straka",
    "bubble_3d",
    "gravity_wave",
    "mountain_hydrostatic",
    "mountain_schaer",
    "ridge_at_rest",
    "convective_boundary_layer",
    "tracer_channel",
    "building",
    "gabls1",
    "moist_thermal",
    "storm",
    "supercell",
    "bomex",
];

#[cfg(test)]
mod tests {
    use std::path::Path;

    use gea_case::Case;

    use super::{CASES, SITES};

    #[test]
    fn every_case_file_is_shipped_and_loads_without_a_warning() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("cases");
        assert_eq!(folder.read_dir().unwrap().flatten().filter(|file| file.path().is_file()).count(), CASES.len());
        for case in CASES {
            let loaded = Case::load(&folder.join(format!("{}.toml", case.name)), &[]).unwrap();
            assert_eq!(loaded.case.name, case.name);
            assert!(loaded.warnings.is_empty() && loaded.inputs.is_empty(), "{}: {:?}", case.name, loaded.warnings);
            assert!((20..80).contains(&case.summary.len()), "{}", case.summary);
            assert_eq!(Case::from_text(&loaded.resolved, &folder, &[]).unwrap().resolved, loaded.resolved);
        }
    }

    #[test]
    fn the_manual_lists_every_shipped_case() {
        let manual = include_str!("../../docs/gallery.md");
        for case in CASES.iter().chain(SITES) {
            assert!(manual.contains(&format!("| `{}` |", case.name)), "{}", case.name);
        }
    }
}
