//! The keys that a closure or a forcing reads for itself.

use std::fmt::Display;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::document::Node;
use super::origin::{Given, alternatives};
use crate::{Error, Result};

/// An entry of a registry, by name, with the keys that are its own to read.
#[derive(Clone, Debug)]
pub struct Choice {
    pub name: Given<String>,
    pub parameters: Parameters,
}

/// A table of the case file, handed to the closure or forcing that it configures.
///
/// Each method gives `None` for a key that is absent, and an error with the key's line for a value of the wrong kind.
/// A key that is never asked for is refused afterwards, so ask for every key that you support, and for no other.
#[derive(Clone, Debug)]
pub struct Parameters {
    table: Node,
    asked: Arc<Mutex<Vec<String>>>,
}

impl Parameters {
    #[doc(hidden)]
    pub fn new(table: Node) -> Self {
        Self { table, asked: Arc::default() }
    }

    /// The keys of a piece of TOML, for tests. Panics if it is not valid.
    #[doc(hidden)]
    pub fn from_text(toml: &str) -> Self {
        Self::new(Node::parse(toml, "parameters", &mut Vec::new()).expect("the text is valid TOML"))
    }

    /// A finite number.
    pub fn number(&self, key: &str) -> Result<Option<f64>> {
        self.ask(key, Node::number)
    }

    /// A finite number above zero.
    pub fn positive(&self, key: &str) -> Result<Option<f64>> {
        self.ask(key, Node::positive)
    }

    /// A finite number, zero or above.
    pub fn non_negative(&self, key: &str) -> Result<Option<f64>> {
        self.ask(key, Node::non_negative)
    }

    /// `true` or `false`.
    pub fn flag(&self, key: &str) -> Result<Option<bool>> {
        self.ask(key, Node::flag)
    }

    /// A list of finite numbers.
    pub fn numbers(&self, key: &str) -> Result<Option<Vec<f64>>> {
        self.ask(key, |node| node.list(Node::number))
    }

    /// One of `choices`, which the case may spell in any letter case.
    pub fn word(&self, key: &str, choices: &[&'static str]) -> Result<Option<&'static str>> {
        self.ask(key, |node| node.word(choices))
    }

    /// An input error at the line of `key`, or at the table's when the key is absent.
    pub fn error(&self, key: &str, problem: impl Display) -> Error {
        self.table.table(key).error(problem)
    }

    /// Refuses the first key that was never asked for. `owner` names the reader, as in "the smagorinsky model".
    #[doc(hidden)]
    pub fn finish(&self, owner: &str) -> Result<()> {
        let asked = self.asked();
        let asked: Vec<&str> = asked.iter().map(String::as_str).collect();
        let Some((key, node)) = self.table.entries().find(|(key, _)| !asked.contains(key)) else { return Ok(()) };
        let remedy = if asked.is_empty() { "remove it".into() } else { alternatives(key, &asked) };
        Err(node.error(format!("this key is unknown to, or has no effect with, {owner}; {remedy}")))
    }

    fn ask<T>(&self, key: &str, read: impl FnOnce(&Node) -> Result<T>) -> Result<Option<T>> {
        let mut asked = self.asked();
        if !asked.iter().any(|known| known == key) {
            asked.push(key.to_owned());
        }
        self.table.optional(key, read)
    }

    fn asked(&self) -> MutexGuard<'_, Vec<String>> {
        self.asked.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
