//! `--set KEY=VALUE`, and the keys that exclude each other.

use gea_input::document::{Content, Node};
use gea_input::origin::{Origin, Place};
use gea_input::text::excerpt;
use gea_input::{Error, Result, syntax};
use toml::Value;

use super::keys::{self, EXCLUSIONS};

/// The value that removes a key.
const UNSET: &str = "unset";
/// The most parts in a dotted key, and the most lists inside one another.
const DEEPEST: usize = 8;

/// Applies the overrides in order, then removes the keys of the file that they displace.
pub(super) fn apply(document: &mut Node, overrides: &[String], warnings: &mut Vec<String>) -> Result<()> {
    let file = document.clone();
    for argument in overrides {
        let malformed = |problem: &str| Error::Input(format!("`--set {}`: {problem}", excerpt(argument)));
        let (key, value) = argument.split_once('=').ok_or_else(|| malformed("write KEY=VALUE, as in time.end=300"))?;
        let path = split_outside_brackets(key, '.');
        let path: Vec<&str> = path.iter().map(|name| name.trim_matches(['"', '\''])).collect();
        if path.len() > DEEPEST || path.contains(&"") {
            return Err(malformed("write the key as TABLE.KEY, as in time.end=300"));
        }
        let place = Place::Override(excerpt(argument));
        match value.trim() {
            "" => return Err(malformed(&format!("the value is missing; to remove the key, write KEY={UNSET}"))),
            UNSET => unset(document, &path, place)?,
            value => {
                let value = parse_value(value, 0)
                    .ok_or_else(|| malformed("the value is not valid TOML; if it has blanks, quote the argument"))?;
                set(document, &path, value, &place)?;
            }
        }
    }
    drop_keys_of_former_choices(document, &file, &[], warnings);
    resolve_exclusions(document)
}

/// A TOML value. Bare words are strings, in lists too, since the shell takes quotes away.
fn parse_value(text: &str, depth: usize) -> Option<Value> {
    let document: Option<toml::Table> = syntax::mend(&format!("value = {text}")).parse().ok();
    let value = document.filter(|table| table.len() == 1).and_then(|mut table| table.remove("value"));
    if let Some(value) = value.filter(|value| !value.is_datetime()) {
        return Some(value);
    }
    match text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        Some(list) if depth < DEEPEST => {
            let entries = split_outside_brackets(list, ',').into_iter().map(|entry| parse_value(entry, depth + 1));
            entries.collect::<Option<_>>().map(Value::Array)
        }
        _ => (!text.starts_with(['[', '{', '"', '\''])).then(|| text.into()),
    }
}

/// Splits at each `separator` that is outside quotes and brackets, and trims the pieces.
fn split_outside_brackets(text: &str, separator: char) -> Vec<&str> {
    let (mut depth, mut quoted) = (0_isize, false);
    let pieces = text.split(|c| {
        match c {
            '"' | '\'' => quoted = !quoted,
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth -= 1,
            _ => {}
        }
        c == separator && depth == 0 && !quoted
    });
    pieces.map(str::trim).collect()
}

fn set(table: &mut Node, path: &[&str], value: Value, place: &Place) -> Result<()> {
    let origin = table.origin.child_at(path[0], place.clone());
    if path.len() == 1 {
        table.insert(path[0], Node::from_value(value, origin));
        return Ok(());
    }
    let mut inner = match table.get(path[0]).cloned() {
        Some(inner) if inner.is_table() => inner,
        // `bottom = "no-slip"` is short for `bottom = { type = "no-slip" }`.
        Some(kind) if table.origin.key() == "boundary" => {
            let mut side = Node::empty(kind.origin.clone());
            side.insert("type", kind);
            side
        }
        Some(_) => return Err(origin.error("this is a value, not a table; set it whole")),
        None => Node::empty(origin),
    };
    set(&mut inner, &path[1..], value, place)?;
    table.insert(path[0], inner);
    Ok(())
}

fn unset(document: &mut Node, path: &[&str], place: Place) -> Result<()> {
    if !remove(document, path) && keys::find(path).is_none() && keys::names_in(path).is_empty() {
        return Err(Origin::new(path.join("."), place).error("the case has no such key to remove"));
    }
    Ok(())
}

/// Where `--set` changed a model, a scheme or a boundary's type, drops the file's keys that only the old one reads.
fn drop_keys_of_former_choices(document: &mut Node, file: &Node, path: &[&str], warnings: &mut Vec<String>) {
    for (name, node) in descend(file, path).into_iter().flat_map(Node::entries) {
        let path = [path, &[name]].concat();
        drop_keys_of_former_choices(document, file, &path, warnings);
        let Some(only) = keys::find(&path).and_then(|key| key.only) else { continue };
        let selector = only.selector_path(&path);
        let (Some(old), Some(new)) = (choice(file, &selector), choice(document, &selector)) else { continue };
        let is_displaced = old != new && !only.choices.contains(&new.as_str());
        if is_displaced && descend(document, &path).is_some_and(|now| !now.origin.is_override()) {
            remove(document, &path);
            warnings.push(node.origin.message(format!("left out, since --set makes {} \"{new}\"", selector.join("."))));
        }
    }
}

/// The name that `document` gives at `path`, or the default.
fn choice(document: &Node, path: &[&str]) -> Option<String> {
    match descend(document, path) {
        Some(node) => Some(node.name().ok()?.value),
        None => Some(keys::find(path)?.default_value()?.as_str()?.to_owned()),
    }
}

/// Removes the key at `path`, and says whether it was there.
fn remove(document: &mut Node, path: &[&str]) -> bool {
    let Some((name, tables)) = path.split_last() else { return false };
    tables.iter().try_fold(document, |table, name| table.get_mut(name)).and_then(|table| table.remove(name)).is_some()
}

fn descend<'a>(document: &'a Node, path: &[&str]) -> Option<&'a Node> {
    path.iter().try_fold(document, |table, name| table.get(name))
}

/// Of two keys that exclude each other, one from `--set` displaces one from the file; any other pair is an error.
fn resolve_exclusions(document: &mut Node) -> Result<()> {
    for &(path, first, others) in EXCLUSIONS {
        let mut names = path.trim_end_matches(".*").split('.');
        let Some(table) = names.try_fold(&mut *document, Node::get_mut) else { continue };
        match &mut table.content {
            Content::Table(tables) if path.ends_with(".*") => {
                tables.iter_mut().try_for_each(|(_, table)| exclude(table, first, others))?;
            }
            _ => exclude(table, first, others)?,
        }
    }
    Ok(())
}

fn exclude(table: &mut Node, first: &str, others: &[&str]) -> Result<()> {
    for second in others {
        let (Some(a), Some(b)) = (table.get(first), table.get(second)) else { continue };
        match (a.origin.is_override(), b.origin.is_override()) {
            (true, false) => drop(table.remove(second)),
            (false, true) => drop(table.remove(first)),
            _ => {
                let (key, place) = (a.origin.key(), a.origin.place());
                return Err(b.error(format!("conflicts with {key} ({place}); keep only one of the two")));
            }
        }
    }
    Ok(())
}
