//! Reads Gmsh's MSH 2.2 and 4.1 files, text and binary.
//!
//! `sections` turns the bytes into nodes and elements, `cells` checks and measures the elements of
//! the highest dimension, and `faces` joins them and names the boundary.

mod cells;
mod contents;
mod faces;
mod periodic;
mod scanner;
mod sections;
#[cfg(test)]
mod tests;
mod version2;
mod version4;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use gea_input::text::decode;

pub(crate) use self::faces::UNNAMED;
use crate::elements::{ElementMesh, Parsed};
use crate::file::require_memory;

/// A file that has no header within so many bytes is not read further.
const HEAD: u64 = 1 << 20;
/// A lower bound on the memory that reading takes, for each byte of a file.
const MEMORY_PER_BYTE: f64 = 3.0;

/// Reads the file at `path`; see [`parse`].
pub(crate) fn read(path: &Path, up: Option<usize>) -> Parsed<ElementMesh> {
    let unreadable = |error: std::io::Error| format!("cannot be read: {error}");
    let (mut file, mut bytes) = (File::open(path).map_err(unreadable)?, Vec::new());
    file.by_ref().take(HEAD).read_to_end(&mut bytes).map_err(unreadable)?;
    // Without its zero bytes, UTF-16 reads as ASCII.
    let text = Vec::from_iter(bytes.iter().copied().filter(|&byte| byte != 0));
    if text.windows(11).any(|word| word == b"$MeshFormat") {
        require_memory(file.metadata().map_err(unreadable)?.len() as f64 * MEMORY_PER_BYTE)?;
        file.read_to_end(&mut bytes).map_err(unreadable)?;
    }
    parse(&bytes, up)
}

/// Reads a mesh from a file's bytes. An error names the element, or the line or byte.
///
/// A 2D mesh is stood upright, with the file's axis `up` as z. Periodic sides are noted, but not joined.
pub fn parse(bytes: &[u8], up: Option<usize>) -> Parsed<ElementMesh> {
    // A binary file must not pass through a decoder, and plain text need not. The decoder reads
    // UTF-16, and knows an archive when it sees one.
    let contents = match bytes {
        [0xef, 0xbb, 0xbf, rest @ ..] => sections::read(rest),
        [0xff | 0xfe | 0x1f | 0, ..] | [_, 0, ..] | [b'P', b'K', 3, ..] => sections::read(decode(bytes)?.as_bytes()),
        _ => sections::read(bytes),
    }?;
    let cells = cells::build(&contents, up)?;
    let periods = periodic::translations(&contents, &cells);
    Ok(ElementMesh { periods, ..faces::connect(&contents, cells)? })
}
