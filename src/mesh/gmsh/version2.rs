//! Nodes and elements in format 2.2, where each element carries its own tags.

use std::collections::HashMap;

use super::Parsed;
use super::contents::{Contents, Parent};
use super::cursor::Cursor;

pub fn read_nodes(cursor: &mut Cursor, contents: &mut Contents, parametric: bool) -> Parsed<()> {
    for _ in 0..cursor.text_record(|cursor| cursor.size("the number of nodes"))? {
        cursor.record(|cursor| {
            let tag = cursor.size("a node's number")?;
            contents.read_node(cursor, tag)?;
            if parametric {
                let dimension = cursor.integer("a dimension")?;
                cursor.integer("an entity's tag")?;
                // Nodes inside a volume have no parameters.
                cursor.skip_reals(dimension % 3, "a parametric coordinate")?;
            }
            Ok(())
        })?;
    }
    Ok(())
}

pub fn read_elements(cursor: &mut Cursor, contents: &mut Contents) -> Parsed<()> {
    let mut groups = HashMap::new();
    let mut left = cursor.text_record(|cursor| cursor.size("the number of elements"))?;
    while left > 0 {
        // A binary file gives the type and the number of tags once for a block of elements.
        let (count, shared) = if cursor.binary.is_some() {
            let (code, count) = (cursor.integer("an element type")?, cursor.size("a count")?);
            (count, Some((code, cursor.size("the number of tags")?)))
        } else {
            (left, None)
        };
        left = left.checked_sub(count).ok_or_else(|| cursor.fault("there are more elements than the header counts"))?;
        for _ in 0..count {
            cursor.record(|cursor| {
                let tag = cursor.size("an element's number")?;
                let (code, tag_count) = match shared {
                    Some(shared) => shared,
                    None => (cursor.integer("an element type")?, cursor.size("the number of tags")?),
                };
                let [physical, entity] = read_tags(cursor, tag_count)?;
                let groups = Some(*groups.entry(physical).or_insert_with(|| contents.add_groups(&[physical])));
                contents.read_element(cursor, tag, code, Parent { entity, groups })
            })?;
        }
    }
    Ok(())
}

/// The physical and the elementary tag, or zero. Further tags describe partitions.
fn read_tags(cursor: &mut Cursor, count: u64) -> Parsed<[i32; 2]> {
    let mut tags = [0; 2];
    for index in 0..count {
        let tag = cursor.integer("a tag")?;
        if index < 2 {
            tags[index as usize] = tag;
        }
    }
    Ok(tags)
}
