//! What explaining returns. The serialised fields are those of the JSON output.

use std::ops::Range;

use serde::Serialize;

use super::document::{Document, Sentence};
use crate::workspace::Position;

#[derive(Clone, Debug, Default)]
pub struct Values {
    pub entries: Vec<ValueEntry>,
    /// By ascending offset. Those at closing braces have no entry.
    pub hints: Vec<Hint>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct ValueEntry {
    #[serde(flatten)]
    pub at: Position,
    pub target: String,
    pub hint: Option<String>,
    #[serde(flatten)]
    pub value: Shown,
}

/// A whole value, with names meaning their values on entry.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Shown {
    pub value: String,
    pub certainty: Certainty,
    pub closed: bool,
    pub assumes: Vec<Sentence>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Certainty {
    Exact,
    Assumed,
    /// Holds a `⊤`.
    Partial,
    /// Is `⊤`.
    Unknown,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hint {
    /// The label goes just before this byte.
    pub offset: u32,
    pub label: String,
    /// Where a hover explains it.
    pub explains: u32,
}

#[derive(Clone, Debug)]
pub struct Hover {
    pub range: Range<u32>,
    pub document: Document,
}

/// What one call passes, in its caller's words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Argument {
    pub caller: String,
    pub line: u32,
    pub value: String,
    /// It means the same in any function.
    pub constant: bool,
    pub range: Option<(i128, i128)>,
}

/// How much of a behaviour to report.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Focus {
    Everything,
    /// Input, output and the result alone.
    Program,
}
