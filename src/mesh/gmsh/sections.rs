//! The frame of a mesh file: its header, and the sections that both versions share.

use super::contents::Contents;
use super::cursor::{Binary, Cursor, quoted};
use super::version4::Entities;
use super::{Parsed, version2, version4};
use crate::case::text::decode;

#[derive(Clone, Copy)]
enum Version {
    Two,
    Four,
}

/// Reads every section that describes the mesh, and passes over the others.
pub fn read(bytes: &[u8]) -> Parsed<Contents> {
    let cursor = &mut Cursor::new(bytes);
    let version = read_header(cursor)?;
    let (mut contents, mut entities) = (Contents::default(), Entities::default());
    while let Some(line) = cursor.line() {
        // As in Gmsh, text between sections is a comment.
        let Some(name) = line.strip_prefix(b"$") else { continue };
        if !name.iter().all(u8::is_ascii_graphic) || name.len() > 64 || name.starts_with(b"End") {
            return Err(cursor.fault(format!("expected the start of a section, found {}", quoted(line))));
        }
        cursor.section = String::from_utf8_lossy(name).into_owned();
        match (name, version) {
            (b"PhysicalNames", _) => read_names(cursor, &mut contents),
            (b"Nodes", Version::Two) => version2::read_nodes(cursor, &mut contents, false),
            (b"ParametricNodes", Version::Two) => version2::read_nodes(cursor, &mut contents, true),
            (b"Elements", Version::Two) => version2::read_elements(cursor, &mut contents),
            (b"Entities", Version::Four) => entities.read(cursor, &mut contents, false),
            (b"PartitionedEntities", Version::Four) => entities.read(cursor, &mut contents, true),
            (b"Nodes", Version::Four) => version4::read_nodes(cursor, &mut contents),
            (b"Elements", Version::Four) => version4::read_elements(cursor, &mut contents, &entities),
            _ => cursor.seek(&format!("$End{}", cursor.section)),
        }?;
        close(cursor)?;
    }
    if contents.elements.is_empty() {
        return Err(cursor.fault(
            "the file ends with no elements; it is truncated, or was saved before meshing (`gmsh -2` or `gmsh -3`)",
        ));
    }
    Ok(contents)
}

fn read_header(cursor: &mut Cursor) -> Parsed<Version> {
    let first = cursor.line().ok_or("the file is empty")?;
    let mut line = first;
    while line != b"$MeshFormat" {
        line = cursor.line().ok_or_else(|| {
            format!(
                "line 1: expected `$MeshFormat`, found {}; this is not a Gmsh mesh of format 2.2 or 4.1 \
                 (`gmsh -2 NAME.geo` or `gmsh -3 NAME.geo` makes one)",
                quoted(first)
            )
        })?;
    }
    cursor.section = "MeshFormat".into();
    let (version, binary, size) = cursor.text_record(|cursor| {
        let version = match cursor.word("the format's version")? {
            b"2" | b"2.0" | b"2.1" | b"2.2" => Version::Two,
            b"4.1" => Version::Four,
            other => {
                let remedy = "save the mesh with `gmsh -format msh41` or `-format msh22`";
                return Err(cursor.fault(format!("format {} cannot be read; {remedy}", quoted(other))));
            }
        };
        Ok((version, cursor.integer("0 for text or 1 for binary")? != 0, cursor.integer("the size of a number")?))
    })?;
    if binary {
        let wide = match (version, size) {
            (Version::Four, 8) => true,
            (Version::Four, 4) | (Version::Two, 8) => false,
            _ => return Err(cursor.fault(format!("binary numbers of {size} bytes cannot be read"))),
        };
        cursor.binary = Some(Binary { big_endian: false, wide });
        match cursor.integer("the number 1")? {
            1 => {}
            0x0100_0000 => cursor.binary = Some(Binary { big_endian: true, wide }),
            _ => return Err(cursor.fault("the header says that the file is binary, but no binary 1 follows it")),
        }
    }
    close(cursor)?;
    Ok(version)
}

fn read_names(cursor: &mut Cursor, contents: &mut Contents) -> Parsed<()> {
    for _ in 0..cursor.text_record(|cursor| cursor.size("the number of names"))? {
        cursor.text_record(|cursor| {
            let key = (cursor.size("a dimension")? as usize, cursor.integer("a physical tag")?.unsigned_abs());
            let name = decode(cursor.rest_of_line()).map_err(|cause| cursor.fault(format!("the name {cause}")))?;
            let name = name.trim_matches('"').trim().replace(char::is_control, " ");
            if !name.is_empty() {
                contents.names.insert(key, name);
            }
            Ok(())
        })?;
    }
    Ok(())
}

/// Reads the line that ends the current section.
fn close(cursor: &mut Cursor) -> Parsed<()> {
    let end = format!("$End{}", cursor.section);
    match cursor.line() {
        Some(line) if line == end.as_bytes() => Ok(()),
        Some(line) if !end.as_bytes().starts_with(line) => {
            let hint = if line[0] == b'$' { "" } else { "; the section holds more than its header counts" };
            Err(cursor.fault(format!("expected `{end}`, found {}{hint}", quoted(line))))
        }
        _ => Err(cursor.truncated()),
    }
}
