//! An open document, and what has been rendered for its functions.

use std::cell::Cell;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;
use tower_lsp_server::ls_types::Uri;

use super::changes::Titles;
use super::text::Lines;
use crate::explain::Hint;
use crate::findings::Finding;
use crate::preprocess::{LeftOutFunction, TokenFlags};
use crate::source::{Cancelled, Columns, FileId, Fingerprint, Name, fingerprint, lock};
use crate::workspace::{Analysis, Effort, FunctionId, Reading, Snapshot, Subject, Unit};
use crate::{explain, findings, workspace};

/// One version of a document. Cheap to clone.
#[derive(Clone)]
pub struct Document {
    pub uri: Uri,
    pub path: PathBuf,
    pub file: FileId,
    pub version: i32,
    pub columns: Columns,
    /// The line of the last edit, near which the user is looking.
    pub focus: u32,
    pub state: Arc<Mutex<DocumentState>>,
}

/// What outlives a document's versions.
#[derive(Default)]
pub struct DocumentState {
    rendered: FxHashMap<(Name, Fingerprint), Arc<Rendered>>,
    /// The bytes that hints were last asked for.
    pub viewport: Range<u32>,
    /// The client holds hints that are not, or may not be, the settled ones.
    pub served_unsettled: bool,
    /// Something other than its own text has changed since it last settled.
    pub surroundings_changed: bool,
    /// Stands for its hints when it last settled.
    pub settled_hints: Option<Fingerprint>,
    pub changes: Titles,
}

impl DocumentState {
    /// Drops what was rendered for earlier versions of the functions.
    pub fn keep_only(&mut self, current: &[(FunctionId, Arc<Rendered>)]) {
        self.rendered =
            current.iter().map(|(_, rendered)| (rendered.key, rendered.clone())).collect();
    }

    fn remember(&mut self, rendered: &Arc<Rendered>, functions: usize) {
        // Typing without a pause leaves a version for each key pressed.
        if self.rendered.len() > 2 * functions + 64 {
            self.rendered.retain(|(name, _), _| *name != rendered.key.0);
        }
        self.rendered.insert(rendered.key, rendered.clone());
    }
}

/// A function's hints and findings. They stay good when the function only moves.
pub struct Rendered {
    key: (Name, Fingerprint),
    /// Where the function began, for the offsets below.
    start: u32,
    pub hints: Vec<Hint>,
    pub findings: Vec<Finding>,
}

impl Rendered {
    /// Where `offset` is, now that the function begins at `start`.
    pub fn moved(&self, offset: u32, start: u32) -> u32 {
        offset.wrapping_sub(self.start).wrapping_add(start)
    }
}

/// A document in one snapshot, as one job sees it.
pub struct View<'a> {
    pub snapshot: &'a Arc<Snapshot>,
    pub document: &'a Document,
    pub unit: &'a Arc<Unit>,
    pub effort: Effort,
    /// Cleared when an answer leaves something out.
    pub settled: Cell<bool>,
}

impl View<'_> {
    pub fn lines(&self) -> Lines<'_> {
        Lines(self.unit.text(), self.document.columns)
    }

    /// The supposed builds that let in `wanted`.
    pub fn supposed(
        &self,
        wanted: &[LeftOutFunction],
        budget: usize,
    ) -> Result<Vec<Reading>, Cancelled> {
        let (readings, is_settled) =
            self.snapshot.supposed_readings(self.unit, wanted, budget, self.effort)?;
        self.settled.set(self.settled.get() && is_settled);
        Ok(readings)
    }

    /// Those for the functions that touch `bytes`, as far as the file's size allows.
    pub fn supposed_in(&self, bytes: &Range<u32>) -> Result<Vec<Reading>, Cancelled> {
        match self.unit.affordable_builds() {
            0 => Ok(Vec::new()),
            budget => self.supposed(&self.unit.left_out_functions(bytes), budget),
        }
    }

    /// Runs `job` on the same document in another build.
    pub fn within<T>(&self, reading: &Reading, job: impl FnOnce(&View) -> T) -> T {
        let Reading { snapshot, unit, .. } = reading;
        let view = View { snapshot, unit, settled: Cell::new(true), ..*self };
        let result = job(&view);
        self.settled.set(self.settled.get() && view.settled.get());
        result
    }

    pub fn analyse(&self, function: FunctionId) -> Result<Analysis, Cancelled> {
        let analysis = self.snapshot.analyse(self.unit, function, self.effort)?;
        self.settled.set(self.settled.get() && analysis.settled);
        Ok(analysis)
    }

    /// Renders something of a function that the user is looking at. The error says why it was skipped.
    pub fn render<T>(
        &self,
        function: FunctionId,
        render: impl FnOnce(Subject) -> T,
    ) -> Result<Result<T, String>, Cancelled> {
        let outcome = self.snapshot.view(&self.analyse(function)?)?;
        Ok(workspace::with_subject(self.unit, function, &outcome, render))
    }

    /// The functions that touch `bytes`, from the nearest to the last edit outwards.
    pub fn functions_in(&self, bytes: &Range<u32>) -> Vec<FunctionId> {
        let mut functions: Vec<_> = self.unit.functions_touching(bytes.clone()).collect();
        functions.sort_by_key(|&function| {
            let (extent, focus) =
                (self.unit.extent(function), self.unit.text().line_start(self.document.focus));
            extent.start.saturating_sub(focus).max(focus.saturating_sub(extent.end))
        });
        functions
    }

    pub fn rendered(&self, function: FunctionId) -> Result<Arc<Rendered>, Cancelled> {
        self.document.rendered(self.snapshot, &self.analyse(function)?, true)
    }

    /// A function's hints, at least those in the whole `lines`. What lies outside them is left to
    /// the background, so that a keystroke in a long function costs only a screen of it.
    pub fn hints(&self, function: FunctionId, lines: &Range<u32>) -> Result<Vec<Hint>, Cancelled> {
        let (analysis, extent) = (self.analyse(function)?, self.unit.extent(function));
        let is_inside = lines.start <= extent.start && extent.end <= lines.end;
        if !is_inside && !lock(&self.document.state).rendered.contains_key(&key_of(&analysis)) {
            let outcome = self.snapshot.view(&analysis)?;
            let part = |subject: Subject| explain::hints_within(subject, lines);
            if let Ok(hints) = workspace::with_subject(self.unit, function, &outcome, part) {
                lock(&self.document.state).served_unsettled = true;
                return Ok(hints);
            }
        }
        let rendered = self.document.rendered(self.snapshot, &analysis, true)?;
        let moved = |offset| rendered.moved(offset, extent.start);
        let place = |hint: &Hint| Hint {
            offset: moved(hint.offset),
            explains: moved(hint.explains),
            ..hint.clone()
        };
        Ok(rendered.hints.iter().map(place).collect())
    }
}

/// Stands for all that a function's hints and findings depend on.
fn key_of(analysis: &Analysis) -> (Name, Fingerprint) {
    let (unit, function) = (&analysis.unit, analysis.function);
    let (item, extent) = (&unit.placed(function).item, unit.extent(function));
    let text = unit.text().as_str().get(extent.start as usize..extent.end as usize);
    let lines = item.tokens.iter().filter(|token| token.flags.has(TokenFlags::LINE));
    let lines: Vec<_> = lines.map(|token| token.text).collect();
    let settings = workspace::Presentation::from(unit.settings());
    (
        unit.name(function),
        fingerprint(&(analysis.identity, item.fingerprint, text, lines, settings, unit.supposed())),
    )
}

impl Document {
    /// The hints and findings of an analysis. If it is `on_screen`, its solution is kept.
    pub fn rendered(
        &self,
        snapshot: &Snapshot,
        analysis: &Analysis,
        on_screen: bool,
    ) -> Result<Arc<Rendered>, Cancelled> {
        let (unit, function, key) = (&analysis.unit, analysis.function, key_of(analysis));
        if let Some(rendered) = lock(&self.state).rendered.get(&key) {
            return Ok(rendered.clone());
        }

        let outcome = if on_screen { snapshot.view(analysis) } else { snapshot.outcome(analysis) }?;
        let both = |subject: Subject| {
            (explain::hints(subject), findings::findings(subject, &snapshot.cancel))
        };
        let (hints, findings) = workspace::with_subject(unit, function, &outcome, both)
            .unwrap_or_else(|why| {
                let name = unit.name_range(function);
                (
                    vec![Hint {
                        offset: name.end,
                        label: format!("skipped: {why}"),
                        explains: name.start,
                    }],
                    Ok(Vec::new()),
                )
            });
        let findings = findings?;
        let rendered =
            Arc::new(Rendered { key, start: unit.extent(function).start, hints, findings });
        lock(&self.state).remember(&rendered, unit.own_functions().len());
        Ok(rendered)
    }
}
