//! The report on one function of a behaviour diff: its verdict, the outputs that changed, and the
//! input that shows it.

mod data;
mod witness;

pub use data::{NotComparedEntry, ObjectEntry};
use serde::Serialize;
use witness::WitnessEntry;

use crate::diff::{Assumption, Verdict};
use crate::explain::{Change, Document, Sentence, code, words};
use crate::preprocess::Supposition;
use crate::source::{Cancelled, cut};
use crate::workspace::{Compared, Editions, Effort, with_subject};

/// The most characters of a lens's title.
const TITLE_LIMIT: usize = 100;

/// The serialised fields are those of the JSON output.
#[derive(Serialize)]
pub struct DiffEntry {
    name: String,
    file: String,
    line: u32,
    pub verdict: &'static str,
    /// The macros of the supposed build that the verdict is for.
    supposes: Vec<String>,
    #[serde(skip)]
    supposed: Supposition,
    /// Other files can call it, so its verdict counts for the exit status.
    reachable: bool,
    assumes: Vec<String>,
    /// Why an `unknown` function was not proved the same.
    reason: Option<String>,
    /// The changed functions and objects that it uses.
    through: Vec<String>,
    witness: Option<WitnessEntry>,
    changes: Vec<Change>,
}

/// `file` is how to name the function's file.
pub fn diff(
    editions: &Editions,
    compared: &Compared,
    file: String,
) -> Result<DiffEntry, Cancelled> {
    let line = compared.latest().map_or(0, |(unit, function)| unit.name_line(*function));
    let supposed = compared.latest().map(|(unit, _)| unit.supposed().clone()).unwrap_or_default();
    let mut entry = DiffEntry {
        supposes: supposed.0.iter().map(|it| it.brief()).collect(),
        supposed,
        name: compared.name.to_string(),
        file,
        line,
        verdict: "",
        reachable: compared.is_reachable,
        assumes: Vec::new(),
        reason: None,
        through: compared.changed_parts.iter().map(ToString::to_string).collect(),
        witness: None,
        changes: Vec::new(),
    };
    match &compared.verdict {
        Verdict::Same { assumes } => {
            (entry.verdict, entry.assumes) = ("same", assumes.iter().map(assumption).collect())
        }
        Verdict::Added => entry.verdict = "added",
        Verdict::Removed => entry.verdict = "removed",
        Verdict::Unknown { reason } => {
            (entry.verdict, entry.reason) = ("unknown", Some(reason.clone()));
            entry.changes = changes_in(editions, compared)?;
        }
        Verdict::Different(witness) => {
            let witness = WitnessEntry::new(witness);
            (entry.verdict, entry.changes) = ("different", changes_in(editions, compared)?);
            if entry.changes.is_empty() {
                entry.changes = witness.as_changes();
            }
            entry.witness = Some(witness);
        }
    }
    Ok(entry)
}

fn changes_in(editions: &Editions, compared: &Compared) -> Result<Vec<Change>, Cancelled> {
    let [Some((old_unit, old)), Some((new_unit, new))] = &compared.definitions else {
        return Ok(Vec::new());
    };
    // The lines of a function in an included file are not those of the unit's text.
    if old_unit.name_span(*old).file != old_unit.file
        || new_unit.name_span(*new).file != new_unit.file
    {
        return Ok(Vec::new());
    }
    let [before, after] =
        [(0, old_unit, old), (1, new_unit, new)].map(|(side, unit, &function)| {
            let real = &editions.snapshots[side];
            let snapshot = if unit.supposed().is_empty() {
                real.clone()
            } else {
                real.supposing(unit.supposed())
            };
            snapshot.outcome(&snapshot.analyse(unit, function, Effort::Full)?)
        });
    let (before, after) = (before?, after?);
    let found = with_subject(old_unit, *old, &before, |old| {
        with_subject(new_unit, *new, &after, |new| {
            crate::explain::changes_between(old, new, editions.options.whole_program)
        })
    });
    Ok(found.flatten().unwrap_or_default())
}

pub(super) fn assumption(assumption: &Assumption) -> String {
    match assumption {
        Assumption::Doubt(doubt) => doubt.to_string(),
        Assumption::Disjoint(function) => {
            format!("the distinct inputs of `{function}` do not overlap")
        }
        Assumption::Restrict(param) => {
            format!("`{param}` overlaps nothing, as its new `restrict` promises")
        }
    }
}

impl DiffEntry {
    /// For a terminal.
    pub fn text(&self, colour: bool) -> String {
        let place = format!(": {} ({}:{})", self.verdict, self.file, self.line);
        let place =
            if self.supposed.is_empty() { place } else { format!("{place}, {}", self.supposed) };
        self.document(code(&self.name).words(place)).terminal(colour)
    }

    /// Line links are `uri#L12`.
    pub fn markdown(&self, uri: &str) -> String {
        self.document(
            code(&self.name).words(", ").line(self.line).words(format!(": {}", self.verdict)),
        )
        .markdown(uri)
    }

    /// For a lens.
    pub fn title(&self) -> String {
        let summary = || {
            let brief = self.changes.first().map(|change| change.sentence().plain());
            let brief =
                brief.filter(|text| text.chars().count() < TITLE_LIMIT - 20 && !text.contains('@'));
            brief.or_else(|| Some(self.witness.as_ref()?.as_changes().first()?.sentence().plain()))
        };
        match self.verdict {
            "same" if self.assumes.is_empty() => "behavior unchanged".into(),
            "same" => {
                cut(format!("behavior unchanged, if {}", self.assumes.join(" and ")), TITLE_LIMIT)
            }
            "different" => {
                cut(format!("behavior changed: {}", summary().unwrap_or_default()), TITLE_LIMIT)
            }
            _ => "behavior may have changed".into(),
        }
    }

    fn document(&self, heading: Sentence) -> Document {
        let mut document = Document::default();
        document.heading(heading);
        if let Some(reason) = &self.reason {
            document.paragraph(words(format!("No input was found that shows a difference, but it is not proved the same, because {reason}")));
        }
        if !self.through.is_empty() {
            document
                .paragraph(words("Uses what has changed: ").list(self.through.iter().map(code)));
        }
        let changes = self.changes.iter().filter(|change| !change.is_from_witness);
        let (shown, dense): (Vec<_>, Vec<_>) = changes.partition(|change| change.is_legible());
        let rest = (!dense.is_empty()).then(|| {
            words(format!("{} with no short formula, which ", dense.len()))
                .code("--format json")
                .words(" lists")
        });
        document.list("Changes", shown.into_iter().map(Change::sentence).chain(rest));
        self.witness.iter().for_each(|witness| witness.add_to(&mut document));
        document.list("Assuming that", self.assumes.iter().map(words));
        document
    }
}
