//! The JSON entry of one function.

use serde::Serialize;

use crate::explain::{BehaviorEntry, LoopCounts, ValueEntry};
use crate::workspace::Problem;

/// One function in the JSON of `pva values` or `pva behavior`.
#[derive(Clone, Debug, Serialize)]
pub struct FunctionEntry {
    pub name: String,
    pub file: String,
    pub line: u32,
    pub status: Status,
    /// The macros of its supposed build.
    pub supposes: Vec<String>,
    pub problems: Vec<Problem>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub values: Option<Vec<ValueEntry>>,
    #[serde(flatten)]
    pub behavior: Option<BehaviorEntry>,
    #[serde(skip)]
    pub loops: LoopCounts,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Complete,
    Partial,
    Skipped,
}
