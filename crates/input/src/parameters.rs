//! The keys that a closure or a forcing reads for itself.

use std::fmt::Display;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::document::Node;
use super::expression::{Expression, Scope};
use super::origin::{Given, PerAxis, alternatives};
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
    /// The variables of the case.
    scope: Arc<Scope>,
    may_use_time: bool,
    asked: Arc<Mutex<Vec<String>>>,
}

impl Parameters {
    #[doc(hidden)]
    pub fn new(table: Node, scope: &mut Scope, may_use_time: bool) -> Self {
        scope.note_names_in(&table);
        Self { table, scope: Arc::new(scope.clone()), may_use_time, asked: Arc::default() }
    }

    /// The keys of a piece of TOML, for tests. Panics if it is not valid.
    #[doc(hidden)]
    pub fn from_text(toml: &str) -> Self {
        let table = Node::parse(toml, "parameters", &mut Vec::new()).expect("the text is valid TOML");
        Self::new(table, &mut Scope::default(), true)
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

    /// A number, a formula or a table of points. It may name the case's variables, and in a forcing the time.
    pub fn expression(&self, key: &str) -> Result<Option<Expression>> {
        self.ask(key, |node| self.compile(node))
    }

    /// A list of what [`Self::expression`] reads.
    pub fn expressions(&self, key: &str) -> Result<Option<PerAxis<Expression>>> {
        self.ask(key, |node| Ok(node.origin.given(node.list(|entry| self.compile(entry))?)))
    }

    /// The keys that the case gives, in its order. To list a key is not to ask for it.
    pub fn keys(&self) -> Vec<String> {
        self.table.entries().map(|(key, _)| key.to_owned()).collect()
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

    fn compile(&self, node: &Node) -> Result<Expression> {
        let expression = Scope::clone(&self.scope).compile(node)?;
        if self.may_use_time { Ok(expression) } else { expression.steady() }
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
