//! `[[mesh.refine]]` and `[[mesh.obstacle]]`.

use gea_input::document::Node;
use gea_input::{Given, Result, unknown_name};
use gea_mesh::{BoxMesh, Region};

use super::reader::vector;

/// The most that a region's cells may be halved.
const MOST_HALVINGS: u32 = 8;

/// Gives `mesh` the regions that its `table` lists.
pub(super) fn add_regions(table: &Node, mesh: &mut BoxMesh) -> Result<()> {
    let dimensions = mesh.dimensions;
    mesh.refinements = each(table, "refine", |entry| {
        let what = format!("a power of two from 2 to {}", 1 << MOST_HALVINGS);
        let is_power = |factor: f64| (1..=MOST_HALVINGS).any(|halvings| factor == f64::from(1 << halvings));
        let factor = entry.optional("factor", |node| node.number_where(&what, is_power))?;
        Ok((region(entry, &["from", "to", "factor"], dimensions)?, (factor.unwrap_or(2.0) as u32).ilog2()))
    })?;
    mesh.obstacles = each(table, "obstacle", |entry| region(entry, &["from", "to"], dimensions))?;
    Ok(())
}

/// Reads a list of tables, or a single one.
fn each<T>(table: &Node, name: &str, read: impl Fn(&Node) -> Result<T>) -> Result<Vec<T>> {
    match table.get(name) {
        Some(node) if node.is_list() => node.list(read),
        node => node.into_iter().map(read).collect(),
    }
}

fn region(entry: &Node, keys: &[&str], dimensions: usize) -> Result<Given<Region>> {
    if let Some((name, node)) = entry.entries().find(|(name, _)| !keys.contains(name)) {
        return Err(node.error(unknown_name("key", name, keys)));
    }
    let corner = |name: &str, y: f64| {
        let node =
            entry.get(name).ok_or_else(|| entry.error("each needs two opposite corners, `from` and `to` (m)"))?;
        let entries = vector(node, Some(dimensions), Node::number)?.value;
        Ok([entries[0], if dimensions == 3 { entries[1] } else { y }, entries[dimensions - 1]])
    };
    let (from, to) = (corner("from", f64::MIN)?, corner("to", f64::MAX)?);
    if (0..3).any(|axis| from[axis] == to[axis]) {
        return Err(entry.error("`from` and `to` must differ along every axis"));
    }
    let [low, high] = [f64::min, f64::max].map(|pick| [0, 1, 2].map(|axis| pick(from[axis], to[axis])));
    Ok(entry.origin.given(Region { low, high }))
}
