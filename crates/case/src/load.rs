//! Loading a case, from its file to the checked types.

use std::path::{Path, PathBuf};

use gea_input::document::Node;
use gea_input::{Error, Result, text};

use super::read::{InputFile, Reader};
use super::{Case, keys, overrides};

const LARGEST_FILE_MIB: u64 = 1;

/// A case, and what a run needs to keep a record of it.
#[derive(Clone, Debug)]
pub struct Loaded {
    pub case: Case,
    /// Likely slips, to be shown once.
    pub warnings: Vec<String>,
    /// What was made of its files, for the log.
    pub notes: Vec<String>,
    /// The case as TOML with the overrides applied. It refers to other files by their names in `inputs`.
    pub resolved: String,
    /// The files that the case refers to: the name for a copy beside `resolved`, and the path of the original.
    pub inputs: Vec<(String, PathBuf)>,
}

impl Case {
    /// Reads and checks a case file and the files that it names. `overrides` are the arguments of `--set`.
    pub fn load(path: &Path, overrides: &[String]) -> Result<Loaded> {
        let text = text::read(path, LARGEST_FILE_MIB)
            .map_err(|problem| Error::Input(format!("the case file {} {problem}", path.display())))?;
        interpret(&text, path, overrides)
    }

    /// As [`Self::load`], for a file `case.toml` in `folder` that holds `text`.
    pub fn from_text(text: &str, folder: &Path, overrides: &[String]) -> Result<Loaded> {
        interpret(text, &folder.join("case.toml"), overrides)
    }
}

fn interpret(text: &str, path: &Path, overrides: &[String]) -> Result<Loaded> {
    let mut warnings = Vec::new();
    let mut document = Node::parse(text, &path.display().to_string(), &mut warnings)?;
    overrides::apply(&mut document, overrides, &mut warnings)?;
    keys::check(&document, &[])?;

    let mut reader = Reader::new(&document, path.parent().unwrap_or(Path::new("")), warnings)?;
    let case = reader.case(&document, path.file_stem().unwrap_or_default().to_string_lossy().into_owned())?;

    let mut inputs = Vec::new();
    for InputFile { key, copy, source } in reader.files {
        if let Some(node) = key.and_then(|key| key.split('.').try_fold(&mut document, Node::get_mut)) {
            // A key that names a folder has several files in it.
            let name = copy.split('/').next().unwrap_or_default();
            *node = Node::from_value(name.into(), node.origin.clone());
        }
        inputs.push((copy, source));
    }
    let resolved = toml::to_string(&document)
        .map_err(|error| Error::Input(format!("{} cannot be written back as TOML: {error}", path.display())))?;
    Ok(Loaded { case, warnings: reader.warnings, notes: reader.notes, resolved, inputs })
}
