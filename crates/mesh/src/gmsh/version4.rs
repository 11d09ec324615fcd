//! Nodes and elements in format 4.1, where they come in blocks, one for each geometric entity.

use std::collections::HashMap;

use super::contents::{Contents, Parent};
use super::scanner::{Parsed, Scanner};

/// For each entity, by dimension and tag, the place of its physical tags in [`Contents::groups`].
#[derive(Default)]
pub struct Entities(HashMap<(i32, i32), usize>);

impl Entities {
    /// Reads `$Entities` or `$PartitionedEntities`. Gmsh's own partition is not used.
    pub fn read(&mut self, scanner: &mut Scanner, contents: &mut Contents, partitioned: bool) -> Parsed<()> {
        if partitioned {
            scanner.size("the number of partitions")?;
            for _ in 0..scanner.size("the number of ghost entities")? {
                scanner.integer("an entity's tag")?;
                scanner.integer("a partition")?;
            }
        }
        for (dimension, count) in (0..).zip(four_sizes(scanner)?) {
            for _ in 0..count {
                let tag = scanner.integer("an entity's tag")?;
                if partitioned {
                    scanner.integer("a dimension")?;
                    scanner.integer("an entity's tag")?;
                    scanner.list("a partition")?;
                }
                scanner.skip_reals(if dimension == 0 { 3 } else { 6 }, "a coordinate")?;
                self.0.insert((dimension, tag), contents.add_groups(&scanner.list("a physical tag")?));
                if dimension > 0 {
                    scanner.list("a bounding entity's tag")?;
                }
            }
        }
        Ok(())
    }
}

pub fn read_nodes(scanner: &mut Scanner, contents: &mut Contents) -> Parsed<()> {
    let [blocks, ..] = four_sizes(scanner)?;
    for _ in 0..blocks {
        let ([dimension, _, parametric], count) = block_header(scanner)?;
        let tags: Vec<u64> = (0..count).map(|_| scanner.size("a node's number")).collect::<Parsed<_>>()?;
        for tag in tags {
            scanner.record(|scanner| {
                contents.read_node(scanner, tag)?;
                scanner.skip_reals(if parametric == 0 { 0 } else { dimension }, "a parametric coordinate")
            })?;
        }
    }
    Ok(())
}

pub fn read_elements(scanner: &mut Scanner, contents: &mut Contents, entities: &Entities) -> Parsed<()> {
    let [blocks, ..] = four_sizes(scanner)?;
    for _ in 0..blocks {
        let ([dimension, entity, code], count) = block_header(scanner)?;
        let parent = Parent { entity, groups: entities.0.get(&(dimension, entity)).copied() };
        for _ in 0..count {
            scanner.record(|scanner| {
                let tag = scanner.size("an element's number")?;
                contents.read_element(scanner, tag, code, parent)
            })?;
        }
    }
    Ok(())
}

fn four_sizes(scanner: &mut Scanner) -> Parsed<[u64; 4]> {
    scanner.record(|scanner| {
        let mut count = || scanner.size("a count");
        Ok([count()?, count()?, count()?, count()?])
    })
}

/// The entity's dimension and tag, the kind of the block, and its length.
fn block_header(scanner: &mut Scanner) -> Parsed<([i32; 3], u64)> {
    scanner.record(|scanner| {
        let tags = [scanner.integer("a dimension")?, scanner.integer("an entity's tag")?, scanner.integer("a type")?];
        Ok((tags, scanner.size("a count")?))
    })
}
