//! The comments with which `gea-mpi new` shows a case's defaults.

use std::fmt::Write;
use std::path::Path;

use gea_input::Result;
use gea_input::document::Node;
use gea_mesh::MeshSource;
use gea_physics::defaults::{TERRAIN_ADVECTION, UNSTRUCTURED_ADVECTION};
use toml::Value;

use crate::keys::{EXCLUSIONS, KEYS, Key, KnownKeys, SCHEMES, WATER_CONSTANTS};
use crate::types::Case;

/// The `text` of a case, followed by a comment for each key that has an effect on it and is left at its default.
pub fn with_defaults(text: &str) -> Result<String> {
    let case = Case::from_text(text, Path::new(""), &[])?.case;
    let document = Node::parse(text, "case.toml", &mut Vec::new())?;
    let scheme = document.table("time").setting("scheme")?.word(SCHEMES)?;
    let default = |key: &Key| match (key.path, &case.mesh) {
        ("numerics.advection", MeshSource::File(_)) => Some(Value::from(UNSTRUCTURED_ADVECTION)),
        ("numerics.advection", MeshSource::Box(mesh)) if !mesh.is_lattice() => Some(UNSTRUCTURED_ADVECTION.into()),
        ("numerics.advection", MeshSource::Box(mesh)) if mesh.terrain.is_some() => Some(TERRAIN_ADVECTION.into()),
        _ => key.default_under(scheme),
    };
    let keys = KEYS.iter().filter(|key| is_left_out(key, &document) && has_effect(key, &document, &case));
    let lines = Vec::from_iter(keys.filter_map(|key| Some((format!("{} = {}", key.path, default(key)?), key.meaning))));
    let width = lines.iter().map(|(assignment, _)| assignment.len()).max().unwrap_or(0);
    let mut text = format!(
        "{text}\n# This case leaves these keys at their defaults. To change one, add it to its table, or use --set.\n"
    );
    for (assignment, meaning) in lines {
        let _ = writeln!(text, "#   {assignment:width$}  # {meaning}");
    }
    Ok(text)
}

fn find<'a>(document: &'a Node, path: &str) -> Option<&'a Node> {
    path.split('.').try_fold(document, Node::get)
}

/// Whether the document has neither the key nor one that excludes it.
fn is_left_out(key: &Key, document: &Node) -> bool {
    let Some((table, name)) = key.path.rsplit_once('.').filter(|_| !key.path.contains('*')) else { return false };
    let has = |name: &str| find(document, table).is_some_and(|table| table.get(name).is_some());
    let mut exclusions = EXCLUSIONS.iter().filter(|exclusion| exclusion.0 == table);
    !has(name) && !exclusions.any(|(_, one, others)| has(one) && others.contains(&name))
}

fn has_effect(key: &Key, document: &Node, case: &Case) -> bool {
    let settings = &case.settings;
    if let Some(only) = key.only {
        let path = only.selector_path(&Vec::from_iter(key.path.split('.')));
        let [table, name] = path[..] else { return false };
        return document.table(table).setting(name).and_then(|choice| choice.word(only.choices)).is_ok();
    }
    match key.path.rsplit_once('.') {
        Some(("initial", "seed")) => settings.initial.has_noise(),
        Some(("gas", name)) if WATER_CONSTANTS.contains(&name) => settings.moisture.is_some(),
        Some(("numerics", "scalar_advection")) => {
            !settings.tracers.is_empty()
                || settings.moisture.is_some()
                || !settings.fields.is_empty()
                || settings.turbulence.name.value == "k-equation"
        }
        // A table within a table, such as [output.profiles], turns its feature on.
        Some((table, _)) if table.contains('.') => find(document, table).is_some(),
        _ => true,
    }
}
