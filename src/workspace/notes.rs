//! What the user should know about a unit as a whole.

use std::ops::Range;

use super::Unit;
use crate::preprocess::{self, NoteKind};
use crate::project::flags::{Report, explain, machine_of_header};

/// The most headers that one message names, and the most other messages for one file.
const MOST_NAMED: usize = 5;

pub struct Note {
    /// In the unit's own file.
    pub range: Range<u32>,
    pub code: &'static str,
    pub message: String,
}

impl Unit {
    /// What `pva doctor` says.
    pub fn doctor(&self) -> Report {
        let place = |&((item, token), word): &((usize, u32), _)| {
            (self.source.items[item].span(token), word)
        };
        Report::new(
            &self.flags,
            &self.source,
            &Vec::from_iter(self.scope().unknown_words().iter().map(place)),
        )
    }

    /// One note for all the headers that could not be read, one for a doubt about the whole build,
    /// and one for each limit that was passed. Errors in the code are left to the compiler.
    pub fn notes(&self) -> Vec<Note> {
        let note = |at: &crate::preprocess::Note, code, message| Note {
            range: at.main_span.start..at.main_span.end,
            code,
            message,
        };
        let missing = self.source.notes().filter(|note| note.kind.missing_header().is_some());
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
        let is_doubt = |kind: &NoteKind| {
            matches!(kind, NoteKind::Error(_) | NoteKind::Pragma(_) | NoteKind::Unconfigured)
        };
        notes.extend(self.source.notes().find(|note| is_doubt(&note.kind)).map(|first| {
            let advice =
                self.flags.advice(first).map(|advice| format!(": {advice}")).unwrap_or_default();
            note(
                first,
                "build",
                format!("{}{advice}. Values that may depend on it show as ≈.", first.kind),
            )
        }));
        notes.extend(self.flags.doubts.everything.map(|doubt| Note {
            range: 0..0,
            code: "build",
            message: explain(doubt).0,
        }));
        let port =
            self.source.notes().find(|note| matches!(note.kind, NoteKind::ChosenPort { .. }));
        notes.extend(port.map(|first| {
            note(
                first,
                "port",
                format!("{}: {}.", first.kind, self.flags.advice(first).unwrap_or_default()),
            )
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
            .filter_map(|note| Some(note.kind.missing_header()?.as_str()))
            .filter(|&name| seen.insert(name))
            .collect()
    }
}

/// Whether one of the file's own declarations starts as only C++ can.
pub(super) fn is_cpp(source: &preprocess::Unit) -> bool {
    source.items.iter().filter(|placed| placed.span(0).file == source.file()).any(|placed| {
        let word = |at: usize| placed.item.tokens.get(at).map_or("", |token| token.text.as_str());
        matches!(
            (word(0), word(1), word(2)),
            ("namespace" | "class", _, "{")
                | ("class", _, ":")
                | ("template", "<", _)
                | ("using", "namespace", _)
        )
    })
}

/// The machine that a header points to, as `<avr/io.h>` does.
pub(super) fn likely_target(source: &preprocess::Unit) -> Option<&'static str> {
    let mut missing = source.notes().filter_map(|note| note.kind.missing_header());
    // A project may bring its chip's headers, but a `windows.h` of its own is for other systems.
    let of_chip = |name: &str| machine_of_header(name).filter(|it| it.starts_with("arm"));
    let mut read = source.headers().map(|text| text.file().path());
    missing
        .find_map(|name| machine_of_header(&name))
        .or_else(|| read.find_map(|path| of_chip(path.file_name()?.to_str()?)))
}
