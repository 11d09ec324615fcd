//! The `$Periodic` section, which says of some entities that their nodes are copies of another's.

use super::cells::Cells;
use super::contents::Contents;
use super::scanner::{Parsed, Scanner};
use crate::elements::{Point, difference, length};

/// It is text, even in a binary file.
pub fn read_version2(scanner: &mut Scanner, contents: &mut Contents) -> Parsed<()> {
    let binary = scanner.binary.take();
    read(scanner, contents, |scanner| {
        scanner.skip_line_of(b"Affine");
        Ok(())
    })?;
    scanner.binary = binary;
    Ok(())
}

pub fn read_version4(scanner: &mut Scanner, contents: &mut Contents) -> Parsed<()> {
    read(scanner, contents, |scanner| {
        (0..scanner.size("a count")?).try_for_each(|_| scanner.real("an entry of a transformation").map(drop))
    })
}

fn read(scanner: &mut Scanner, contents: &mut Contents, skip_matrix: fn(&mut Scanner) -> Parsed<()>) -> Parsed<()> {
    for _ in 0..scanner.size("the number of periodic entities")? {
        let dimension = scanner.integer("a dimension")?;
        scanner.integer("an entity's tag")?;
        scanner.integer("an entity's tag")?;
        skip_matrix(scanner)?;
        let pairs = (0..scanner.size("the number of nodes")?)
            .map(|_| Ok([scanner.size("a node's number")?, scanner.size("a node's number")?]));
        contents.copies.push((dimension, pairs.collect::<Parsed<_>>()?));
    }
    Ok(())
}

/// The translations by which sides of the mesh are copies of others.
pub fn translations(contents: &Contents, cells: &Cells) -> Vec<Point> {
    let point = |tag: &u64| Some(cells.nodes[*contents.places.get(tag)? as usize]);
    let is_like = |a: Point, b: Point| length(difference(a, b)) <= 1e-6 * length(a);
    let mut translations = Vec::new();
    // A mesh that is extruded from a periodic one has only the curves.
    let highest =
        contents.copies.iter().map(|copy| copy.0).filter(|&it| it < cells.dimensions as i32).fold(1, i32::max);
    for (_, pairs) in contents.copies.iter().filter(|(dimension, _)| *dimension == highest) {
        let mut shifts = pairs.iter().filter_map(|[copy, source]| Some(difference(point(copy)?, point(source)?)));
        let Some(shift) = shifts.next() else { continue };
        if !shifts.all(|other| is_like(shift, other)) {
            tracing::warn!("a periodic side of the mesh is a rotated or mirrored copy; it is not joined, but a wall");
        } else if !translations.iter().any(|&known| is_like(known, shift) || is_like(known, shift.map(|it| -it))) {
            translations.push(shift);
        }
    }
    translations
}
