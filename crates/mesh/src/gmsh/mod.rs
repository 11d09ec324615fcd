//! Reads Gmsh's MSH 2.2 and 4.1 files, text and binary.
//!
//! `sections` turns the bytes into nodes and elements, `cells` checks and measures the elements of
//! the highest dimension, and `faces` joins them and names the boundary.

mod cells;
mod contents;
mod faces;
mod geometry;
mod scanner;
mod sections;
#[cfg(test)]
mod tests;
mod version2;
mod version4;

use std::path::Path;

use gea_input::text::decode;
use gea_input::{Error, Result};

use self::scanner::Parsed;
use super::elements::ElementMesh;

/// Reads the mesh at `path`.
pub fn read(path: &Path) -> Result<ElementMesh> {
    let fault = |cause: String| Error::Input(format!("mesh file {}: {cause}", path.display()));
    let unreadable = |error: std::io::Error| fault(format!("cannot be read: {error}"));
    // A device or a pipe might never end.
    if !path.metadata().map_err(unreadable)?.is_file() {
        return Err(fault("is not a regular file".into()));
    }
    parse(&std::fs::read(path).map_err(unreadable)?).map_err(fault)
}

/// Reads a mesh from a file's bytes. An error names the element, or the line or byte.
pub fn parse(bytes: &[u8]) -> Parsed<ElementMesh> {
    // A binary file must not pass through a decoder, and plain text need not. The decoder reads
    // UTF-16, and knows an archive when it sees one.
    let contents = match bytes {
        [0xef, 0xbb, 0xbf, rest @ ..] => sections::read(rest),
        [0xff | 0xfe | 0x1f | 0, ..] | [_, 0, ..] | [b'P', b'K', 3, ..] => sections::read(decode(bytes)?.as_bytes()),
        _ => sections::read(bytes),
    }?;
    faces::connect(&contents, cells::build(&contents)?)
}
