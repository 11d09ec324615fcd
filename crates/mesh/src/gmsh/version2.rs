//! Nodes and elements in format 2.2, where each element carries its own tags.

use std::collections::HashMap;

use super::contents::{Contents, Parent};
use super::scanner::{Parsed, Scanner};

pub fn read_nodes(scanner: &mut Scanner, contents: &mut Contents, parametric: bool) -> Parsed<()> {
    for _ in 0..scanner.text_record(|scanner| scanner.size("the number of nodes"))? {
        scanner.record(|scanner| {
            let tag = scanner.size("a node's number")?;
            contents.read_node(scanner, tag)?;
            if parametric {
                let dimension = scanner.integer("a dimension")?;
                scanner.integer("an entity's tag")?;
                // Nodes inside a volume have no parameters.
                scanner.skip_reals(dimension % 3, "a parametric coordinate")?;
            }
            Ok(())
        })?;
    }
    Ok(())
}

pub fn read_elements(scanner: &mut Scanner, contents: &mut Contents) -> Parsed<()> {
    let mut groups = HashMap::new();
    let mut left = scanner.text_record(|scanner| scanner.size("the number of elements"))?;
    while left > 0 {
        // A binary file gives the type and the number of tags once for a block of elements.
        let (count, shared) = if scanner.binary.is_some() {
            let (code, count) = (scanner.integer("an element type")?, scanner.size("a count")?);
            (count, Some((code, scanner.size("the number of tags")?)))
        } else {
            (left, None)
        };
        left =
            left.checked_sub(count).ok_or_else(|| scanner.fault("there are more elements than the header counts"))?;
        for _ in 0..count {
            scanner.record(|scanner| {
                let tag = scanner.size("an element's number")?;
                let (code, tag_count) = match shared {
                    Some(shared) => shared,
                    None => (scanner.integer("an element type")?, scanner.size("the number of tags")?),
                };
                let [physical, entity] = read_tags(scanner, tag_count)?;
                let groups = Some(*groups.entry(physical).or_insert_with(|| contents.add_groups(&[physical])));
                contents.read_element(scanner, tag, code, Parent { entity, groups })
            })?;
        }
    }
    Ok(())
}

/// The physical and the elementary tag, or zero. Further tags describe partitions.
fn read_tags(scanner: &mut Scanner, count: u64) -> Parsed<[i32; 2]> {
    let mut tags = [0; 2];
    for index in 0..count {
        let tag = scanner.integer("a tag")?;
        if index < 2 {
            tags[index as usize] = tag;
        }
    }
    Ok(tags)
}
