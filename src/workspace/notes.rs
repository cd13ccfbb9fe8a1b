//! What the user should know about a unit as a whole.

use std::ops::Range;

use super::Unit;
use crate::preprocess::NoteKind;

/// The most headers that one message names, and the most other messages for one file.
const MOST_NAMED: usize = 5;

pub struct Note {
    /// In the unit's own file.
    pub range: Range<u32>,
    pub code: &'static str,
    pub message: String,
}

impl Unit {
    /// One note for all the headers that could not be read, and one for each limit that was passed.
    /// Errors in the code are left to the compiler.
    pub fn notes(&self) -> Vec<Note> {
        let note = |at: &crate::preprocess::Note, code, message| Note {
            range: at.main_span.start..at.main_span.end,
            code,
            message,
        };
        let missing = self.source.notes().filter(|note| missing_header(&note.kind).is_some());
        let mut notes = Vec::from_iter(missing.take(1).map(|first| {
            let others = match self.missing_headers().get(1..).unwrap_or_default() {
                [] => String::new(),
                few if few.len() < MOST_NAMED => {
                    format!(", and `{}` could not be read either", few.join("`, `"))
                }
                many => format!(", and {} more headers could not be read", many.len()),
            };
            let advice =
                self.flags.advice(first).map(|advice| format!(": {advice}")).unwrap_or_default();
            let effect = "Values that may depend on what is missing show as ≈ or ⊤";
            note(first, "missing-header", format!("{}{others}{advice}. {effect}.", first.kind))
        }));
        let limits = self.source.notes().filter(|note| matches!(note.kind, NoteKind::Limit(_)));
        notes.extend(
            limits.take(MOST_NAMED).map(|limit| note(limit, "limit", limit.kind.to_string())),
        );
        notes
    }

    /// As they are spelled in `#include`, each once.
    pub fn missing_headers(&self) -> Vec<&'static str> {
        let mut seen = rustc_hash::FxHashSet::default();
        self.source
            .notes()
            .filter_map(|note| missing_header(&note.kind))
            .filter(|&name| seen.insert(name))
            .collect()
    }
}

pub(super) fn was_searched_for(note: &NoteKind) -> bool {
    missing_header(note).is_some() || matches!(note, NoteKind::FoundHeader { .. })
}

fn missing_header(note: &NoteKind) -> Option<&'static str> {
    match note {
        NoteKind::MissingHeader { name, .. } | NoteKind::AmbiguousHeader { name, .. } => {
            Some(name.as_str())
        }
        _ => None,
    }
}
