//! A TOML document in the order of its file, in which every value knows where it was given.

use std::sync::Arc;

use serde::{Deserialize, Serialize, Serializer};
use toml::de::{DeTable, DeValue, ValueDeserializer};

use super::origin::{Origin, Place};
use super::syntax;
use super::text::excerpt;
use crate::{Error, Result};

/// The most keys in one table.
const MOST_KEYS: usize = 1000;

#[derive(Clone, Debug)]
pub struct Node {
    pub content: Content,
    pub origin: Origin,
}

#[derive(Clone, Debug)]
pub enum Content {
    Value(toml::Value),
    Table(Vec<(String, Node)>),
}

impl Node {
    /// Parses the text of the case file named `file`.
    pub fn parse(text: &str, file: &str, warnings: &mut Vec<String>) -> Result<Self> {
        let mended = match syntax::title(text) {
            Some(title) => {
                warnings.push(format!("{file}: `{}` is taken as a title; put # before it", excerpt(title)));
                syntax::mend(&text.replacen(title, "", 1))
            }
            None => syntax::mend(text),
        };
        let source = Source {
            file: file.into(),
            lines: text.split('\n').map(excerpt).collect(),
            line_ends: mended.match_indices('\n').map(|(offset, _)| offset).collect(),
        };
        let table = DeTable::parse(&mended).map_err(|error| source.syntax_error(&error))?;
        source.table(table.into_inner(), Origin::new(String::new(), Place::Absent { file: source.file.clone() }))
    }

    pub fn empty(origin: Origin) -> Self {
        Self { content: Content::Table(Vec::new()), origin }
    }

    /// A value that was given in one piece, outside the file.
    pub fn from_value(value: toml::Value, origin: Origin) -> Self {
        let content = match value {
            toml::Value::Table(table) => {
                let entry = |(name, value): (String, _)| (name.clone(), Self::from_value(value, origin.child(&name)));
                Content::Table(table.into_iter().map(entry).collect())
            }
            value => Content::Value(value),
        };
        Self { content, origin }
    }

    pub fn is_table(&self) -> bool {
        matches!(self.content, Content::Table(_))
    }

    /// The keys of a table with their values; a plain value has none.
    pub fn entries(&self) -> impl Iterator<Item = (&str, &Node)> {
        let entries = match &self.content {
            Content::Table(entries) => entries.as_slice(),
            Content::Value(_) => &[],
        };
        entries.iter().map(|(name, node)| (name.as_str(), node))
    }

    pub fn get(&self, name: &str) -> Option<&Node> {
        self.entries().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    pub fn get_mut(&mut self, name: &str) -> Option<&mut Node> {
        let Content::Table(entries) = &mut self.content else { return None };
        entries.iter_mut().find(|entry| entry.0 == name).map(|entry| &mut entry.1)
    }

    /// The table under `name`; an empty one if there is none.
    pub fn table(&self, name: &str) -> Node {
        self.get(name).cloned().unwrap_or_else(|| Self::empty(self.origin.child(name)))
    }

    /// Sets a key of a table. One that is there already keeps its position.
    pub fn insert(&mut self, name: &str, node: Node) {
        if let Some(old) = self.get_mut(name) {
            *old = node;
        } else if let Content::Table(entries) = &mut self.content {
            entries.push((name.to_owned(), node));
        }
    }

    pub fn remove(&mut self, name: &str) -> Option<Node> {
        let Content::Table(entries) = &mut self.content else { return None };
        let position = entries.iter().position(|entry| entry.0 == name)?;
        Some(entries.remove(position).1)
    }
}

impl Serialize for Node {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        match &self.content {
            Content::Value(value) => value.serialize(serializer),
            Content::Table(_) => serializer.collect_map(self.entries()),
        }
    }
}

/// Turns offsets in the mended text into lines as the user wrote them.
struct Source {
    file: Arc<str>,
    lines: Vec<String>,
    line_ends: Vec<usize>,
}

impl Source {
    fn line_index(&self, offset: usize) -> usize {
        self.line_ends.partition_point(|&end| end < offset).min(self.lines.len() - 1)
    }

    fn place(&self, offset: usize) -> Place {
        let index = self.line_index(offset);
        Place::Line { file: self.file.clone(), number: index + 1, text: self.lines[index].clone() }
    }

    fn syntax_error(&self, error: &toml::de::Error) -> Error {
        let Some(span) = error.span() else {
            return Error::Input(format!("not valid TOML: {} ({})", error.message(), self.file));
        };
        let remedy = match error.message() {
            message if message.contains("duplicate") => "; give each key and each table once",
            _ => syntax::remedy(&self.lines[self.line_index(span.start)]),
        };
        Error::Input(format!("not valid TOML: {}{remedy} ({})", error.message(), self.place(span.start)))
    }

    fn table(&self, table: DeTable, origin: Origin) -> Result<Node> {
        if table.len() > MOST_KEYS {
            return Err(origin.error(format!("a table may have at most {MOST_KEYS} keys")));
        }
        let mut items: Vec<_> = table.into_iter().collect();
        items.sort_by_key(|(name, _)| name.span().start);
        let mut entries = Vec::new();
        for (name, value) in items {
            let origin = origin.child_at(name.get_ref(), self.place(name.span().start));
            let span = value.span();
            let node = match value.into_inner() {
                DeValue::Table(table) => self.table(table, origin)?,
                value => {
                    let value = toml::Value::deserialize(ValueDeserializer::from(toml::Spanned::new(span, value)));
                    Node { content: Content::Value(value.map_err(|error| origin.error(error.message()))?), origin }
                }
            };
            entries.push((name.into_inner().into_owned(), node));
        }
        Ok(Node { content: Content::Table(entries), origin })
    }
}
