//! Reads a value of the document as a number, a word or a list, or says why it is none.

use std::fmt::Display;

use serde::de::DeserializeOwned;
use toml::Value;

use super::document::{Content, Node};
use super::text::{self, excerpt};
use super::{Given, unknown_name};
use crate::{Error, Result};

impl Node {
    pub fn error(&self, problem: impl Display) -> Error {
        self.origin.error(problem)
    }

    /// Says what should have stood here.
    pub fn expected(&self, what: &str) -> Error {
        match &self.content {
            Content::Value(value) => self.error(format!("expected {what}, not {}", excerpt(&value.to_string()))),
            Content::Table(_) => self.error(format!("expected {what}, not a table")),
        }
    }

    fn deserialized<T: DeserializeOwned>(&self) -> Option<T> {
        let Content::Value(value) = &self.content else { return None };
        T::deserialize(value.clone()).ok()
    }

    pub fn as_str(&self) -> Option<&str> {
        let Content::Value(value) = &self.content else { return None };
        value.as_str()
    }

    pub fn is_list(&self) -> bool {
        matches!(self.content, Content::Value(Value::Array(_)))
    }

    /// A finite number for which `allowed` holds; `what` describes such numbers.
    pub fn number_where(&self, what: &str, allowed: impl Fn(f64) -> bool) -> Result<f64> {
        let value = self.deserialized().or_else(|| text::number(self.as_str()?.trim()));
        value.filter(|&value| value.is_finite() && allowed(value)).ok_or_else(|| self.expected(what))
    }

    pub fn number(&self) -> Result<f64> {
        self.number_where("a finite number", |_| true)
    }

    pub fn positive(&self) -> Result<f64> {
        self.number_where("a finite, positive number", |value| value > 0.0)
    }

    pub fn non_negative(&self) -> Result<f64> {
        self.number_where("a finite number that is not negative", |value| value >= 0.0)
    }

    /// A whole number from `least` to `most`, which may be written as a float.
    pub fn whole(&self, least: u64, most: u64) -> Result<u64> {
        let from_float = || self.non_negative().ok().filter(|value| value.fract() == 0.0).map(|value| value as u64);
        let value = self.deserialized().or_else(from_float).filter(|value| (least..=most).contains(value));
        value.ok_or_else(|| self.expected(&format!("a whole number from {least} to {most}")))
    }

    pub fn flag(&self) -> Result<bool> {
        let from_text = || self.as_str()?.trim().to_lowercase().parse().ok();
        self.deserialized().or_else(from_text).ok_or_else(|| self.expected("true or false"))
    }

    /// A name in its plain spelling.
    pub fn name(&self) -> Result<Given<String>> {
        let text = self.as_str().ok_or_else(|| self.expected("a name in quotes"))?;
        Ok(self.origin.given(plain_spelling(text)))
    }

    /// The one of `choices` that the value spells.
    pub fn word(&self, choices: &[&'static str]) -> Result<&'static str> {
        let text = self.as_str().ok_or_else(|| self.expected(&format!("one of \"{}\"", choices.join("\", \""))))?;
        let found = choices.iter().find(|choice| plain_spelling(choice) == plain_spelling(text));
        found.copied().ok_or_else(|| self.error(unknown_name("value", text, choices)))
    }

    /// Reads each entry of a list with `read`.
    pub fn list<T>(&self, mut read: impl FnMut(&Node) -> Result<T>) -> Result<Vec<T>> {
        let values: Vec<Value> = self.deserialized().ok_or_else(|| self.expected("a list in [brackets]"))?;
        values.into_iter().map(|value| read(&Node::from_value(value, self.origin.clone()))).collect()
    }

    /// Reads a key of this table with `read`, if it is there.
    pub fn optional<T>(&self, name: &str, read: impl FnOnce(&Node) -> Result<T>) -> Result<Option<T>> {
        self.get(name).map(read).transpose()
    }
}

/// Lower case, with hyphens between words.
pub fn plain_spelling(name: &str) -> String {
    name.trim().to_lowercase().replace(['_', ' '], "-")
}
