//! Where a value was given, and the messages that point there.

use std::fmt::{self, Display};
use std::sync::Arc;

use super::text::excerpt;
use crate::Error;

/// A key of the case and the place where it was given.
#[derive(Clone, Debug)]
pub struct Origin {
    key: String,
    place: Place,
}

#[derive(Clone, Debug)]
pub enum Place {
    Line {
        file: Arc<str>,
        number: usize,
        text: String,
    },
    /// The argument of a `--set`.
    Override(String),
    /// The file does not have the key.
    Absent {
        file: Arc<str>,
    },
}

impl Origin {
    pub fn new(key: String, place: Place) -> Self {
        Self { key, place }
    }

    /// The dotted name, such as `mesh.size`.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// An input error that names the key, the line and its text.
    pub fn error(&self, problem: impl Display) -> Error {
        Error::Input(self.message(problem))
    }

    /// The text of [`Self::error`], for a warning.
    pub fn message(&self, problem: impl Display) -> String {
        format!("{}: {problem} ({})", excerpt(&self.key), self.place)
    }

    pub fn place(&self) -> &Place {
        &self.place
    }

    pub fn is_override(&self) -> bool {
        matches!(self.place, Place::Override(_))
    }

    /// A key of this table, given at `place`.
    pub fn child_at(&self, name: &str, place: Place) -> Self {
        let key = if self.key.is_empty() { name.to_owned() } else { format!("{}.{name}", self.key) };
        Self { key, place }
    }

    /// A key of this table that has no place of its own.
    pub fn child(&self, name: &str) -> Self {
        self.child_at(name, self.place.clone())
    }

    pub fn given<T>(&self, value: T) -> Given<T> {
        Given { value, origin: self.clone() }
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Line { file, number, text } => write!(f, "{file}, line {number}: `{text}`"),
            Self::Override(text) => write!(f, "`--set {text}`"),
            Self::Absent { file } => write!(f, "{file}"),
        }
    }
}

/// A value with the place it was given, for errors that only a later stage can find.
#[derive(Clone, Debug)]
pub struct Given<T> {
    /// What was given.
    pub value: T,
    /// Where it was given.
    pub origin: Origin,
}

/// One entry for each axis, as typed: two or three. An unstructured mesh's dimension is known only once it is read.
pub type PerAxis<T> = Given<Vec<T>>;

impl<T> Given<T> {
    /// An input error at the place where the value was given.
    pub fn error(&self, problem: impl Display) -> Error {
        self.origin.error(problem)
    }
}

/// Says that `given` is no known `what` (a key, a model), with the nearest valid name and the list.
pub fn unknown_name(what: &str, given: &str, valid: &[&str]) -> String {
    format!("unknown {what} `{}`; {}", excerpt(given), alternatives(given, valid))
}

/// The valid name nearest to `given`, if one is near, and the list.
pub fn alternatives(given: &str, valid: &[&str]) -> String {
    const MOST_LISTED: usize = 40;
    if valid.is_empty() {
        return "none is expected here".into();
    }
    let list = valid[..valid.len().min(MOST_LISTED)].join(", ");
    match nearest(given, valid) {
        Some(name) => format!("did you mean `{name}`? Choose from: {list}"),
        None => format!("choose from: {list}"),
    }
}

fn nearest<'a>(given: &str, valid: &[&'a str]) -> Option<&'a str> {
    let given = excerpt(given).to_lowercase();
    let likeness = |name: &str| {
        let name = excerpt(name).to_lowercase();
        let is_part = given.len().min(name.len()) >= 3 && (name.contains(&given) || given.contains(&name));
        strsim::normalized_damerau_levenshtein(&given, &name) + if is_part { 0.4 } else { 0.0 }
    };
    // Reversed, so that the first of equally near names wins.
    let scored = valid.iter().rev().map(|&name| (likeness(name), name));
    scored.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 >= 0.5).map(|best| best.1)
}
