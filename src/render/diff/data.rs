//! The entries of a behaviour diff that are not about functions.

use serde::Serialize;

use super::assumption;
use crate::diff::{ObjectVerdict, Side};
use crate::explain::{Sentence, code};
use crate::workspace::{ComparedObject, NotCompared};

/// The serialised fields are those of the JSON output.
#[derive(Serialize)]
pub struct ObjectEntry {
    name: String,
    file: String,
    line: u32,
    pub verdict: &'static str,
    assumes: Vec<String>,
    renamed_from: Option<String>,
    reason: Option<String>,
}

#[derive(Serialize)]
pub struct NotComparedEntry {
    file: String,
    lines: [u32; 2],
    /// The version that `file` and `lines` are of.
    version: &'static str,
    reason: String,
}

impl ObjectEntry {
    pub fn new(object: &ComparedObject, file: String) -> Self {
        let (verdict, reason) = match &object.verdict {
            ObjectVerdict::Same { .. } | ObjectVerdict::Renamed { .. } => ("same", None),
            ObjectVerdict::Different { offset } => {
                ("different", Some(format!("its initial contents differ at byte {offset}")))
            }
            ObjectVerdict::Unknown { reason } => {
                ("unknown", Some(format!("it is not proved the same, because {reason}")))
            }
            ObjectVerdict::Added => ("added", None),
            ObjectVerdict::Removed => ("removed", None),
        };
        let assumes = match &object.verdict {
            ObjectVerdict::Same { assumes } => assumes.iter().map(assumption).collect(),
            _ => Vec::new(),
        };
        Self {
            name: object.name.to_string(),
            renamed_from: if let ObjectVerdict::Renamed { from } = object.verdict {
                Some(from.to_string())
            } else {
                None
            },
            file,
            line: object.at.lines[0],
            verdict,
            assumes,
            reason,
        }
    }

    pub fn is_news(&self) -> bool {
        self.verdict != "same" || self.renamed_from.is_some()
    }

    pub fn sentence(&self) -> Sentence {
        let start = code(&self.name)
            .words(format!(": {} (", self.verdict))
            .code(format!("{}:{}", self.file, self.line))
            .words(")");
        let start = self
            .renamed_from
            .iter()
            .fold(start, |start, it| start.words(", renamed from ").code(it));
        self.reason.iter().fold(start, |start, reason| start.words(format!(": {reason}")))
    }
}

impl NotComparedEntry {
    pub fn new(edit: NotCompared, file: String) -> Self {
        let version = if edit.at.side == Side::Old { "old" } else { "new" };
        Self { file, lines: edit.at.lines, version, reason: edit.reason }
    }

    pub fn sentence(&self) -> Sentence {
        let [first, last] = self.lines;
        let lines = if first == last { first.to_string() } else { format!("{first}-{last}") };
        let version = if self.version == "old" { " (old version)" } else { "" };
        code(format!("{}:{lines}", self.file)).words(format!("{version}: {}", self.reason))
    }
}
