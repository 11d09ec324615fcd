//! Tests of the case reader, by subject.

mod cases;
mod expressions;
mod files;
mod mistakes;
mod moisture;
mod overrides;
mod points;
mod reference;
mod sites;

use std::path::Path;

use gea_input::{Error, Result};
use gea_mesh::{BoxMesh, MeshSource};
use proptest::test_runner::{Config, RngSeed};

use crate::{Case, Loaded};

/// The least that a case must say.
const SMALLEST: &str = "[mesh]\nsize = [1000, 500]\nspacing = 100\n[time]\nend = 10\n";

fn load(text: &str, overrides: &[&str]) -> Result<Loaded> {
    load_in(Path::new(""), text, overrides)
}

fn load_in(folder: &Path, text: &str, overrides: &[&str]) -> Result<Loaded> {
    Case::from_text(text, folder, &overrides.iter().map(ToString::to_string).collect::<Vec<_>>())
}

/// A file of the repository.
fn repository_text(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(name)).unwrap()
}

fn shipped_text(name: &str) -> String {
    repository_text(&format!("cases/{name}.toml"))
}

fn shipped_texts() -> Vec<String> {
    let files = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../cases").read_dir().unwrap();
    let files = files.map(|file| file.unwrap().path()).filter(|path| path.is_file());
    let mut texts = Vec::from_iter(files.map(|path| std::fs::read_to_string(path).unwrap()));
    texts.sort();
    texts
}

fn box_of(case: &Case) -> &BoxMesh {
    let MeshSource::Box(mesh) = &case.mesh else { panic!("not a box") };
    mesh
}

#[track_caller]
fn assert_mentions(message: &str, parts: &[&str]) {
    for part in parts {
        assert!(message.contains(part), "`{part}` is not in: {message}");
    }
}

/// Asserts an input error of one line that holds all the `parts`.
#[track_caller]
fn assert_refused<T>(result: Result<T>, parts: &[&str]) {
    let Err(Error::Input(message)) = result else { panic!("no input error with {parts:?}") };
    assert_eq!(message.lines().count(), 1, "{message}");
    assert_mentions(&message, parts);
}

fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
