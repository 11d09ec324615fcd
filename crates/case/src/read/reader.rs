//! What the readers of all tables share: variables, files, warnings and vectors.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use gea_input::document::Node;
use gea_input::expression::{AXES, Scope};
use gea_input::{Expression, Given, PerAxis, Result, text};

/// A key that names a file.
pub struct FileKey {
    pub table: &'static str,
    pub key: &'static str,
    /// The name of the file's copy in the output folder.
    pub copy: &'static str,
}

pub struct Reader<'a> {
    /// The folder of the case file.
    folder: &'a Path,
    pub scope: Scope,
    /// Known once a box is read; a Gmsh mesh is opened only later.
    pub dimensions: Option<usize>,
    pub warnings: Vec<String>,
    pub files: Vec<(FileKey, PathBuf)>,
}

impl<'a> Reader<'a> {
    pub fn new(document: &Node, folder: &'a Path, warnings: Vec<String>) -> Result<Self> {
        let scope = Scope::new(&document.table("variables"))?;
        Ok(Self { folder, scope, dimensions: None, warnings, files: Vec::new() })
    }

    pub fn warn(&mut self, node: &Node, doubt: impl Display) {
        self.warnings.push(node.origin.message(doubt));
    }

    pub fn expression(&mut self, node: &Node) -> Result<Expression> {
        let expression = self.scope.compile(node)?;
        if self.dimensions == Some(2) && expression.uses(1) {
            self.warn(node, "y is 0 everywhere in a 2D mesh; the vertical coordinate is z");
        }
        Ok(expression)
    }

    /// An expression that may depend on the coordinates `allowed` only.
    pub fn expression_in(&mut self, node: &Node, allowed: &[&str]) -> Result<Expression> {
        let expression = self.expression(node)?;
        match (0..3).find(|&axis| expression.uses(axis) && !allowed.contains(&AXES[axis])) {
            Some(axis) => Err(node.error(format!("may depend on {} only, not {}", allowed.join(" and "), AXES[axis]))),
            None => Ok(expression),
        }
    }

    /// The path that `node` gives, which is noted for copying. It is relative to the case file; one from `--set` may
    /// also be relative to the working folder, where the shell completes it.
    pub fn path(&mut self, node: &Node, file: FileKey) -> Result<PathBuf> {
        let given = node.as_str().filter(|text| !text.is_empty()).ok_or_else(|| node.expected("a path in quotes"))?;
        let beside_case = self.folder.join(given);
        let mut candidates = vec![beside_case.clone(), self.folder.join(given.replace('\\', "/"))];
        candidates.extend(node.origin.is_override().then(|| given.into()));
        let path = candidates.into_iter().find(|path| path.is_file()).ok_or_else(|| {
            node.error(format!("there is no file {}; paths are relative to the case file", beside_case.display()))
        })?;
        self.files.push((file, path.clone()));
        Ok(path)
    }

    /// Reads the text file that `node` names, of at most `limit_mib` MiB, with `parse`.
    pub fn text_file<T>(
        &mut self,
        node: &Node,
        file: FileKey,
        limit_mib: u64,
        parse: impl FnOnce(&str) -> std::result::Result<T, String>,
    ) -> Result<Given<T>> {
        let path = self.path(node, file)?;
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
