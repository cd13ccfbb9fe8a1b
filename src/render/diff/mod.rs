//! The report on one function of a behaviour diff: its verdict, the outputs that changed, and the
//! input that shows it.

mod data;
mod program;
mod summary;
mod witness;

pub use data::{NotComparedEntry, ObjectEntry};
pub use program::{TEST_START, test_program};
use serde::Serialize;
pub use summary::DiffSummary;
use witness::WitnessEntry;

use crate::diff::{Assumption, Verdict};
use crate::explain::{Change, Document, Sentence, code, words};
use crate::preprocess::Supposition;
use crate::source::{Cancelled, cut, printable};
use crate::workspace::{Compared, Editions, Effort, with_subject};

/// The most characters of a lens's title.
const TITLE_LIMIT: usize = 100;
/// The most changed formulas in a report.
const CHANGE_LIMIT: usize = 3;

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
    /// Its own text changed, after preprocessing.
    edited: bool,
    renamed_from: Option<String>,
    /// The old and the new one, if they differ in more than names.
    signatures: Option<[String; 2]>,
    /// A condition on the inputs under which only the old version has undefined behaviour.
    also_handles: Option<String>,
    #[serde(skip)]
    assumes_disjoint: bool,
    assumes: Vec<String>,
    /// Why an `unknown` function was not proved the same.
    reason: Option<String>,
    /// The changed functions and objects that it uses.
    through: Vec<String>,
    witness: Option<WitnessEntry>,
    changes: Vec<Change>,
}

/// `file` is how to name the function's file. Its changed formulas are looked for if it `explains`.
pub fn diff(
    editions: &Editions,
    compared: &Compared,
    file: String,
    explains: bool,
) -> Result<DiffEntry, Cancelled> {
    let changes = || {
        if explains && compared.signatures.is_none() {
            changes_in(editions, compared)
        } else {
            Ok(Vec::new())
        }
    };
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
        edited: compared.was_edited(),
        renamed_from: compared.renamed_from.map(|it| it.to_string()),
        signatures: compared.signatures.clone(),
        also_handles: None,
        assumes_disjoint: false,
        assumes: Vec::new(),
        reason: None,
        through: compared.changed_parts.iter().map(ToString::to_string).collect(),
        witness: None,
        changes: Vec::new(),
    };
    match &compared.verdict {
        Verdict::Same { assumes, mends } => {
            (entry.verdict, entry.assumes) = ("same", assumes.iter().map(assumption).collect());
            entry.assumes_disjoint = assumes.iter().any(|it| !matches!(it, Assumption::Doubt(_)));
            entry.also_handles = mends.as_ref().map(|it| WitnessEntry::new(it).as_condition());
        }
        Verdict::Added => entry.verdict = "added",
        Verdict::Removed => entry.verdict = "removed",
        Verdict::Unknown { reason } => {
            (entry.verdict, entry.reason) = ("unknown", Some(reason.clone()));
            entry.changes = changes()?;
        }
        Verdict::Different(witness) => {
            let witness = WitnessEntry::new(witness);
            (entry.verdict, entry.changes) = ("different", changes()?);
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
    /// Sorts as the source does, with what was removed last in its file.
    pub fn place(&self) -> (&str, bool, u32) {
        (&self.file, self.verdict == "removed", self.line)
    }

    fn has_remark(&self) -> bool {
        self.renamed_from.is_some() || self.signatures.is_some() || self.also_handles.is_some()
    }

    fn heading(&self) -> Sentence {
        let place = code(&self.name)
            .words(format!(": {} (", self.verdict))
            .code(format!("{}:{}", self.file, self.line))
            .words(")");
        self.with_remarks(if self.supposed.is_empty() {
            place
        } else {
            place.words(format!(", {}", self.supposed))
        })
    }

    fn with_remarks(&self, start: Sentence) -> Sentence {
        let renamed = self.renamed_from.iter().map(|it| words(", renamed from ").code(it));
        let signature = self
            .signatures
            .iter()
            .map(|[old, new]| words("; its signature was ").code(old).words(" and is ").code(new));
        let handles = self.also_handles.iter().map(|it| words("; now also handles ").code(it));
        renamed.chain(signature).chain(handles).fold(start, Sentence::then)
    }

    pub fn report(&self) -> Document {
        self.document(self.heading())
    }

    /// Line links are `uri#L12`.
    pub fn markdown(&self, uri: &str) -> String {
        self.document(self.with_remarks(
            code(&self.name).words(", ").line(self.line).words(format!(": {}", self.verdict)),
        ))
        .markdown(uri)
    }

    /// For a lens.
    pub fn title(&self) -> String {
        let summary = || {
            let brief = self.changes.first().map(Change::brief);
            let brief =
                brief.filter(|text| text.chars().count() < TITLE_LIMIT - 20 && !text.contains('@'));
            brief.or_else(|| Some(self.witness.as_ref()?.as_changes().first()?.brief()))
        };
        match self.verdict {
            "same" if self.assumes.is_empty() => {
                cut(self.with_remarks(words("behavior unchanged")).plain(), TITLE_LIMIT)
            }
            "same" => {
                cut(format!("behavior unchanged, if {}", self.assumes.join(" and ")), TITLE_LIMIT)
            }
            "different" => cut(
                printable(&format!("behavior changed: {}", summary().unwrap_or_default())),
                TITLE_LIMIT,
            ),
            "added" | "removed" => self.verdict.into(),
            _ => "behavior may have changed".into(),
        }
    }

    fn document(&self, heading: Sentence) -> Document {
        let mut document = Document::default();
        document.heading(heading);
        if let Some(reason) = &self.reason {
            document.paragraph(words(format!("No input was found that shows a difference, but it is not proved the same, because {reason}")));
        }
        self.witness.iter().for_each(|witness| witness.add_to(&mut document));
        let changes: Vec<_> =
            self.changes.iter().filter(|change| !change.is_from_witness).collect();
        let adds =
            |it: &Change| it.is_legible() && (self.witness.is_none() || it.is_in_code_terms());
        let shown: Vec<_> = changes
            .iter()
            .filter(|it| adds(it))
            .take(CHANGE_LIMIT)
            .map(|it| it.sentence())
            .collect();
        let left = changes.len() - shown.len();
        let rest = (left > 0 && !shown.is_empty()).then(|| {
            words(format!("and {left} more, which ")).code("--format json").words(" lists")
        });
        document.list("Changes", shown.into_iter().chain(rest));
        if !self.through.is_empty() && (self.witness.is_none() || !self.edited) {
            document.paragraph(
                words("Uses what has changed: ").then(summary::names(self.through.iter())),
            );
        }
        document.list("Assuming that", self.assumes.iter().map(words));
        document
    }
}
