//! The frame of a mesh file: its header, and the sections that both versions share.

use gea_input::text::decode;

use super::contents::Contents;
use super::scanner::{Binary, Parsed, Scanner, quoted};
use super::version4::Entities;
use super::{periodic, version2, version4};

#[derive(Clone, Copy)]
enum Version {
    Two,
    Four,
}

/// Reads every section that describes the mesh, and passes over the others.
pub fn read(bytes: &[u8]) -> Parsed<Contents> {
    let scanner = &mut Scanner::new(bytes);
    let version = read_header(scanner)?;
    let (mut contents, mut entities) = (Contents::default(), Entities::default());
    while let Some(line) = scanner.line() {
        // As in Gmsh, text between sections is a comment.
        let Some(name) = line.strip_prefix(b"$") else { continue };
        if !name.iter().all(u8::is_ascii_graphic) || name.len() > 64 || name.starts_with(b"End") {
            return Err(scanner.fault(format!("expected the start of a section, found {}", quoted(line))));
        }
        scanner.section = String::from_utf8_lossy(name).into_owned();
        match (name, version) {
            (b"PhysicalNames", _) => read_names(scanner, &mut contents),
            (b"Nodes", Version::Two) => version2::read_nodes(scanner, &mut contents, false),
            (b"ParametricNodes", Version::Two) => version2::read_nodes(scanner, &mut contents, true),
            (b"Elements", Version::Two) => version2::read_elements(scanner, &mut contents),
            (b"Entities", Version::Four) => entities.read(scanner, &mut contents, false),
            (b"PartitionedEntities", Version::Four) => entities.read(scanner, &mut contents, true),
            (b"Nodes", Version::Four) => version4::read_nodes(scanner, &mut contents),
            (b"Elements", Version::Four) => version4::read_elements(scanner, &mut contents, &entities),
            (b"Periodic", Version::Two) => periodic::read_version2(scanner, &mut contents),
            (b"Periodic", Version::Four) => periodic::read_version4(scanner, &mut contents),
            _ => scanner.seek(&format!("$End{}", scanner.section)),
        }?;
        close(scanner)?;
    }
    if contents.elements.is_empty() {
        return Err(scanner.fault(
            "the file ends with no elements; it is truncated, or was saved before meshing (`gmsh -2` or `gmsh -3`)",
        ));
    }
    Ok(contents)
}

fn read_header(scanner: &mut Scanner) -> Parsed<Version> {
    let first = scanner.line().ok_or("the file is empty")?;
    let mut line = first;
    while line != b"$MeshFormat" {
        line = scanner.line().ok_or_else(|| {
            format!(
                "line 1: expected `$MeshFormat`, found {}; this is not a Gmsh mesh of format 2.2 or 4.1 \
                 (`gmsh -2 NAME.geo` or `gmsh -3 NAME.geo` makes one)",
                quoted(first)
            )
        })?;
    }
    scanner.section = "MeshFormat".into();
    let (version, binary, size) = scanner.text_record(|scanner| {
        let version = match scanner.word("the format's version")? {
            b"2" | b"2.0" | b"2.1" | b"2.2" => Version::Two,
            b"4.1" => Version::Four,
            other => {
                let remedy = "save the mesh with `gmsh -format msh41` or `-format msh22`";
                return Err(scanner.fault(format!("format {} cannot be read; {remedy}", quoted(other))));
            }
        };
        Ok((version, scanner.integer("0 for text or 1 for binary")? != 0, scanner.integer("the size of a number")?))
    })?;
    if binary {
        let wide = match (version, size) {
            (Version::Four, 8) => true,
            (Version::Four, 4) | (Version::Two, 8) => false,
            _ => return Err(scanner.fault(format!("binary numbers of {size} bytes cannot be read"))),
        };
        scanner.binary = Some(Binary { big_endian: false, wide });
        match scanner.integer("the number 1")? {
            1 => {}
            0x0100_0000 => scanner.binary = Some(Binary { big_endian: true, wide }),
            _ => return Err(scanner.fault("the header says that the file is binary, but no binary 1 follows it")),
        }
    }
    close(scanner)?;
    Ok(version)
}

fn read_names(scanner: &mut Scanner, contents: &mut Contents) -> Parsed<()> {
    for _ in 0..scanner.text_record(|scanner| scanner.size("the number of names"))? {
        scanner.text_record(|scanner| {
            let key = (scanner.size("a dimension")? as usize, scanner.integer("a physical tag")?.unsigned_abs());
            let name = decode(scanner.rest_of_line()).map_err(|cause| scanner.fault(format!("the name {cause}")))?;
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
fn close(scanner: &mut Scanner) -> Parsed<()> {
    let end = format!("$End{}", scanner.section);
    match scanner.line() {
        Some(line) if line == end.as_bytes() => Ok(()),
        Some(line) if !end.as_bytes().starts_with(line) => {
            let hint = if line[0] == b'$' { "" } else { "; the section holds more than its header counts" };
            Err(scanner.fault(format!("expected `{end}`, found {}{hint}", quoted(line))))
        }
        _ => Err(scanner.truncated()),
    }
}
