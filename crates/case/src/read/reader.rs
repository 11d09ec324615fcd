//! What the readers of all tables share: variables, files, warnings and vectors.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use gea_geo::CoordinateSystem;
use gea_input::document::Node;
use gea_input::expression::{COORDINATES, Scope};
use gea_input::{Expression, Given, PerAxis, Result, text};

use super::site::Footprint;

/// A file that the case reads.
pub struct InputFile {
    /// The dotted key that names it, if any does.
    pub key: Option<String>,
    /// The name of its copy in the output folder.
    pub copy: String,
    pub source: PathBuf,
}

pub struct Reader<'a> {
    /// The folder of the case file.
    folder: &'a Path,
    pub scope: Scope,
    /// Known once a box is read; an unstructured mesh is opened only later.
    pub dimensions: Option<usize>,
    /// z of the ground, if that is flat and known.
    pub flat_ground: Option<f64>,
    /// The least and the greatest of each of [`COORDINATES`], as far as they are known.
    pub extent: [[f64; 2]; 5],
    /// Whether the case has `[moisture]`.
    pub is_moist: bool,
    /// Whether z is the height above the sea.
    pub is_above_sea: bool,
    /// Known once an elevation file is read.
    pub coordinate_system: Option<CoordinateSystem>,
    pub(super) footprint: Option<Footprint>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
    pub files: Vec<InputFile>,
}

impl<'a> Reader<'a> {
    pub fn new(document: &Node, folder: &'a Path, warnings: Vec<String>) -> Result<Self> {
        let scope = Scope::new(&document.table("variables"))?;
        Ok(Self {
            folder,
            scope,
            dimensions: None,
            flat_ground: None,
            extent: [[0.0; 2]; 5],
            is_moist: document.get("moisture").is_some(),
            is_above_sea: false,
            coordinate_system: None,
            footprint: None,
            warnings,
            notes: Vec::new(),
            files: Vec::new(),
        })
    }

    pub fn warn(&mut self, node: &Node, doubt: impl Display) {
        self.warnings.push(node.origin.message(doubt));
    }

    /// An expression that does not depend on time.
    pub fn expression(&mut self, node: &Node) -> Result<Expression> {
        self.unsteady_expression(node)?.steady()
    }

    pub fn unsteady_expression(&mut self, node: &Node) -> Result<Expression> {
        let expression = self.scope.compile(node)?;
        if self.dimensions == Some(2) && expression.uses(1) {
            self.warn(node, "y is 0 everywhere in a 2D mesh; the vertical coordinate is z");
        }
        Ok(match self.flat_ground {
            Some(ground) if expression.uses_height() => expression.over_flat_ground(ground),
            _ => expression,
        })
    }

    /// An expression that may depend on the coordinates `allowed` only.
    pub fn expression_in(&mut self, node: &Node, allowed: &[&str]) -> Result<Expression> {
        let expression = self.expression(node)?;
        let mut used = (0..COORDINATES.len()).filter(|&index| expression.uses(index)).map(|index| COORDINATES[index]);
        match used.find(|name| !allowed.contains(name)) {
            Some("height") if allowed.contains(&"z") => Err(node
                .error("may depend on `height` only in a box with flat ground, since the background is level; use z")),
            Some(name) => Err(node.error(format!("may depend on {} only, not {name}", allowed.join(" and ")))),
            None => Ok(expression),
        }
    }

    /// The path that `node` gives. It is relative to the case file; one from `--set` may also be relative to the
    /// working folder, where the shell completes it.
    pub fn find(&self, node: &Node) -> Result<PathBuf> {
        let candidates = self.candidates(node)?;
        candidates.iter().find(|path| path.is_file()).cloned().ok_or_else(|| {
            node.error(format!("there is no file {}; paths are relative to the case file", candidates[0].display()))
        })
    }

    /// What that path may mean, likeliest first.
    pub fn candidates(&self, node: &Node) -> Result<Vec<PathBuf>> {
        let given = node.as_str().filter(|text| !text.is_empty()).ok_or_else(|| node.expected("a path in quotes"))?;
        let mut candidates = vec![self.folder.join(given), self.folder.join(given.replace('\\', "/"))];
        candidates.extend(node.origin.is_override().then(|| given.into()));
        Ok(candidates)
    }

    /// Notes a file for copying to the output folder.
    pub fn keep(&mut self, node: Option<&Node>, copy: String, source: PathBuf) {
        self.files.push(InputFile { key: node.map(|node| node.origin.key().to_owned()), copy, source });
    }

    /// Finds a file, and keeps it under the name `copy`.
    pub fn path(&mut self, node: &Node, copy: &str) -> Result<PathBuf> {
        let path = self.find(node)?;
        self.keep(Some(node), copy.to_owned(), path.clone());
        Ok(path)
    }

    /// Reads the text file that `node` names, of at most `limit_mib` MiB, with `parse`.
    pub fn text_file<T>(
        &mut self,
        node: &Node,
        copy: &str,
        limit_mib: u64,
        parse: impl FnOnce(&str) -> std::result::Result<T, String>,
    ) -> Result<Given<T>> {
        let path = self.path(node, copy)?;
        let text = text::read(&path, limit_mib).map_err(|why| node.error(format!("{} {why}", path.display())))?;
        let value = parse(&text).map_err(|why| node.error(format!("{}: {why}", path.display())))?;
        Ok(node.origin.given(value))
    }
}

/// A list with one entry for each of the `dimensions`, where these are known.
pub fn vector<T>(node: &Node, dimensions: Option<usize>, read: impl FnMut(&Node) -> Result<T>) -> Result<PerAxis<T>> {
    let entries = node.list(read)?;
    match (dimensions, entries.len()) {
        (Some(2) | None, 2) | (Some(3) | None, 3) => Ok(node.origin.given(entries)),
        (Some(2), _) => Err(node.expected("two entries, [x, z], since mesh.size has two")),
        (Some(_), _) => Err(node.expected("three entries, [x, y, z], since mesh.size has three")),
        (None, _) => Err(node.expected("two entries, [x, z], or three, [x, y, z]")),
    }
}

/// Refuses two keys of a table that have the same `spelling`.
pub fn refuse_repeated_names(table: &Node, spelling: fn(&str) -> String) -> Result<()> {
    let mut seen = std::collections::BTreeMap::new();
    for (name, node) in table.entries() {
        if let Some(first) = seen.insert(spelling(name), name) {
            return Err(node.error(format!("this is `{first}` again, in another spelling; remove or rename one")));
        }
    }
    Ok(())
}
