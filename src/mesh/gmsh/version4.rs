//! Nodes and elements in format 4.1, where they come in blocks, one for each geometric entity.

use std::collections::HashMap;

use super::Parsed;
use super::contents::{Contents, Parent};
use super::cursor::Cursor;

/// For each entity, by dimension and tag, the place of its physical tags in [`Contents::groups`].
#[derive(Default)]
pub struct Entities(HashMap<(i32, i32), usize>);

impl Entities {
    /// Reads `$Entities` or `$PartitionedEntities`. Gmsh's own partition is not used.
    pub fn read(&mut self, cursor: &mut Cursor, contents: &mut Contents, partitioned: bool) -> Parsed<()> {
        if partitioned {
            cursor.size("the number of partitions")?;
            for _ in 0..cursor.size("the number of ghost entities")? {
                cursor.integer("an entity's tag")?;
                cursor.integer("a partition")?;
            }
        }
        for (dimension, count) in (0..).zip(four_sizes(cursor)?) {
            for _ in 0..count {
                let tag = cursor.integer("an entity's tag")?;
                if partitioned {
                    cursor.integer("a dimension")?;
                    cursor.integer("an entity's tag")?;
                    cursor.list("a partition")?;
                }
                cursor.skip_reals(if dimension == 0 { 3 } else { 6 }, "a coordinate")?;
                self.0.insert((dimension, tag), contents.add_groups(&cursor.list("a physical tag")?));
                if dimension > 0 {
                    cursor.list("a bounding entity's tag")?;
                }
            }
        }
        Ok(())
    }
}

pub fn read_nodes(cursor: &mut Cursor, contents: &mut Contents) -> Parsed<()> {
    let [blocks, ..] = four_sizes(cursor)?;
    for _ in 0..blocks {
        let ([dimension, _, parametric], count) = block_header(cursor)?;
        let tags: Vec<u64> = (0..count).map(|_| cursor.size("a node's number")).collect::<Parsed<_>>()?;
        for tag in tags {
            cursor.record(|cursor| {
                contents.read_node(cursor, tag)?;
                cursor.skip_reals(if parametric == 0 { 0 } else { dimension }, "a parametric coordinate")
            })?;
        }
    }
    Ok(())
}

pub fn read_elements(cursor: &mut Cursor, contents: &mut Contents, entities: &Entities) -> Parsed<()> {
    let [blocks, ..] = four_sizes(cursor)?;
    for _ in 0..blocks {
        let ([dimension, entity, code], count) = block_header(cursor)?;
        let parent = Parent { entity, groups: entities.0.get(&(dimension, entity)).copied() };
        for _ in 0..count {
            cursor.record(|cursor| {
                let tag = cursor.size("an element's number")?;
                contents.read_element(cursor, tag, code, parent)
            })?;
        }
    }
    Ok(())
}

fn four_sizes(cursor: &mut Cursor) -> Parsed<[u64; 4]> {
    cursor.record(|cursor| {
        let mut count = || cursor.size("a count");
        Ok([count()?, count()?, count()?, count()?])
    })
}

/// The entity's dimension and tag, the kind of the block, and its length.
fn block_header(cursor: &mut Cursor) -> Parsed<([i32; 3], u64)> {
    cursor.record(|cursor| {
        let tags = [cursor.integer("a dimension")?, cursor.integer("an entity's tag")?, cursor.integer("a type")?];
        Ok((tags, cursor.size("a count")?))
    })
}
