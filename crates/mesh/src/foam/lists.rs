//! The lists of points, of faces, and of the cells beside the faces.

use super::scanner::Scanner;
use crate::elements::polyhedra::Lists;
use crate::elements::{Parsed, Point};
use crate::file::memory;

/// The most points or faces, each of whose sides has a 32-bit index.
const MOST_ITEMS: usize = 1 << 31;
/// The most nodes of a face.
const MOST_CORNERS: usize = 1 << 10;
/// A lower bound on the memory that the mesh takes for each item of any list.
const MEMORY_PER_ITEM: f64 = 32.0;

/// Reads each item of a list of at `most` so many. Text may leave out the count, or give one item in braces for all.
pub fn list<T: Clone>(
    scanner: &mut Scanner,
    most: usize,
    mut item: impl FnMut(&mut Scanner) -> Parsed<T>,
) -> Parsed<Vec<T>> {
    let mut items = Vec::new();
    if scanner.accept(b'(')? {
        while !scanner.accept(b')')? {
            items.push(item(scanner)?);
            check_count(scanner, items.len(), most)?;
        }
        return Ok(items);
    }
    let count = scanner.number("the length of a list")?;
    check_count(scanner, count, most)?;
    if !scanner.is_binary() && count <= MOST_CORNERS && scanner.accept(b'{')? {
        items.resize(count, item(scanner)?);
        scanner.expect(b'}')?;
    } else if count > 0 {
        scanner.expect(b'(')?;
        (0..count).try_for_each(|_| item(scanner).map(|item| items.push(item)))?;
        scanner.expect(b')').map_err(|cause| format!("{cause}, after the {count} items that the list counts"))?;
    } else if scanner.accept(b'(')? {
        scanner.expect(b')')?;
    }
    Ok(items)
}

fn check_count(scanner: &Scanner, count: usize, most: usize) -> Parsed<()> {
    if count > most {
        return Err(scanner.fault(format!("a list counts {count} items, where the mesh or the memory allows {most}")));
    }
    Ok(())
}

pub fn points(scanner: &mut Scanner) -> Parsed<Vec<Point>> {
    list(scanner, most_items(), |scanner| {
        let bracket = |scanner: &mut Scanner, mark| if scanner.is_binary() { Ok(()) } else { scanner.expect(mark) };
        bracket(scanner, b'(')?;
        let point = [scanner.scalar()?, scanner.scalar()?, scanner.scalar()?];
        bracket(scanner, b')')?;
        match point.iter().find(|coordinate| coordinate.is_nan() || coordinate.abs() > 1e15) {
            Some(bad) => {
                Err(scanner.fault(format!("a point has the coordinate {bad:e}, which is no length in metres")))
            }
            None => Ok(point),
        }
    })
}

/// Either a list of lists, or where each face starts and then all their nodes.
pub fn faces(scanner: &mut Scanner, points: usize) -> Parsed<Lists> {
    let node = |scanner: &mut Scanner| match scanner.label()? {
        node if (0..points as i64).contains(&node) => Ok(node as u32),
        node => Err(scanner.fault(format!("a face uses point {node}, but `points` has {points}"))),
    };
    let mut faces = Lists::default();
    if scanner.class == "faceCompactList" {
        let starts = list(scanner, most_items(), |scanner| scanner.label().map(|start| start as usize))?;
        faces.items = list(scanner, 4 * most_items(), node)?;
        if starts.first() != Some(&0) || !starts.is_sorted() || starts.last() != Some(&faces.items.len()) {
            return Err("the faces' starts do not divide the list of their points".into());
        }
        faces.ends = starts[1..].to_vec();
    } else {
        list(scanner, most_items(), |scanner| {
            faces.items.extend(list(scanner, MOST_CORNERS, node)?);
            faces.close();
            Ok(())
        })?;
    }
    let is_bad = |nodes: &[u32]| {
        !(3..=MOST_CORNERS).contains(&nodes.len()) || (1..nodes.len()).any(|at| nodes[..at].contains(&nodes[at]))
    };
    match (0..faces.ends.len()).find(|&face| is_bad(faces.get(face))) {
        Some(face) => Err(format!("face {face} must have 3 to {MOST_CORNERS} points, and none of them twice")),
        None => Ok(faces),
    }
}

/// The owners or the neighbours of so many `faces`. An old file gives each face of the boundary the neighbour -1.
pub fn cells(scanner: &mut Scanner, faces: usize) -> Parsed<Vec<u32>> {
    let mut cells = list(scanner, faces, |scanner| match scanner.label()? {
        -1 => Ok(u32::MAX),
        cell if (0..faces as i64).contains(&cell) => Ok(cell as u32),
        cell => Err(scanner.fault(format!("there can be no cell {cell} in a mesh of {faces} faces"))),
    })?;
    while cells.pop_if(|cell| *cell == u32::MAX).is_some() {}
    if cells.contains(&u32::MAX) { Err("an inner face has the cell -1".into()) } else { Ok(cells) }
}

/// As many as can be indexed, and fit in this machine's memory.
fn most_items() -> usize {
    MOST_ITEMS.min((memory() / MEMORY_PER_ITEM) as usize)
}
