//! What rendering returns. The serialised fields are those of the JSON output.

use std::ops::Range;

use serde::Serialize;

use super::{Position, Report};

/// One function in the JSON of `pva values` or `pva behavior`.
#[derive(Clone, Debug, Serialize)]
pub struct FunctionEntry {
    pub name: String,
    pub file: String,
    pub line: u32,
    pub status: Status,
    pub problems: Vec<Problem>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub values: Option<Vec<ValueEntry>>,
    #[serde(flatten)]
    pub behavior: Option<Report>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Complete,
    Partial,
    Skipped,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Problem {
    #[serde(flatten)]
    pub at: Position,
    pub message: String,
}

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
    pub assumes: Vec<String>,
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

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hover {
    pub range: Range<u32>,
    pub markdown: String,
    /// The same, for a client that shows no Markdown.
    pub text: String,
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

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub range: Range<u32>,
    pub kind: FindingKind,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FindingKind {
    /// Meant to be dimmed rather than underlined.
    Unreachable,
    ConstantCondition,
    Uninitialised,
    NullDereference,
    DivisionByZero,
}

impl FindingKind {
    /// A stable name, for a diagnostic's code.
    pub fn code(self) -> &'static str {
        match self {
            Self::Unreachable => "unreachable",
            Self::ConstantCondition => "constant-condition",
            Self::Uninitialised => "uninitialised",
            Self::NullDereference => "null-dereference",
            Self::DivisionByZero => "division-by-zero",
        }
    }
}

/// How much of a behaviour to report.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Focus {
    Everything,
    /// Input, output and the result alone.
    Program,
}
