//! The rows after the outcomes: effects that those do not tell, names, and assumptions.

use super::Row;
use super::layout::{Detail, Draft, Layout, MOST_DETAILS, Placement};
use super::names;
use super::phrase::{FORMULA_LIMIT, Phrase};
use super::ways::Ending;
use crate::explain::document::{Sentence, code, words};
use crate::explain::sentences::Explainer;
use crate::solver::{Assumes, Assumption, FrameId, Moment};
use crate::source::cut;
use crate::ssa::Op;
use crate::workspace::problems;

/// The most characters of a lens's gist.
const GIST_WIDTH: usize = 44;
const MOST_POINTERS: usize = 4;
const FEW_CALLS: usize = 3;
const CALL_WIDTH: usize = 44;

impl Layout<'_, '_> {
    pub fn add_remaining_effects(&mut self, detail: Detail, drafts: &mut Vec<Draft>) {
        let is_told = |write: &usize| {
            detail.effects != Placement::Together
                && self.ways.iter().any(|way| way.changes.iter().any(|it| it.write == *write))
        };
        let writes: Vec<_> = (0..self.behavior.writes.len()).filter(|it| !is_told(it)).collect();
        let title = if detail.effects == Placement::Together || self.ways.is_empty() {
            "Changes "
        } else {
            "Also changes "
        };
        drafts.extend(self.changes_row(&writes, title, detail));
        let has_call_rows = self.has_call_rows(detail);
        let is_told = |call: usize| {
            self.ways.iter().any(|way| match way.ending {
                Ending::Stops(own) => own == call,
                Ending::Returns(_) => has_call_rows && way.calls.contains(&call),
            })
        };
        let calls = self.behavior.calls.iter().enumerate();
        let (wild, tame): (Vec<_>, Vec<_>) =
            calls.partition(|(_, it)| it.writes_anything && !it.never_returns);
        let are_told = wild.iter().all(|it| is_told(it.0));
        let wild: Vec<_> = wild.into_iter().map(|it| it.0).collect();
        let is_mentioned = |call: usize| {
            let callee =
                self.behavior.calls[call].result.and_then(|it| self.writer.allocator(it.term));
            callee.is_some_and(|name| {
                drafts
                    .iter()
                    .flat_map(|it| it.phrase.sentence.texts())
                    .any(|it| it.contains(name.as_str()))
            })
        };
        let is_missing = |&call: &usize| {
            if self.is_of_note(call) { !is_told(call) } else { !is_mentioned(call) }
        };
        let tame: Vec<_> = tame.into_iter().map(|it| it.0).filter(is_missing).collect();
        drafts.extend(self.calls_row(&tame, ("Calls ", ""), detail));
        let around = if are_told {
            ("", " may change anything")
        } else {
            ("Calls ", ", which may change anything")
        };
        drafts.extend(self.calls_row(&wild, around, detail));
        drafts.extend(self.hardware_row(detail));
    }

    fn calls_row(
        &mut self,
        calls: &[usize],
        (before, after): (&str, &str),
        detail: Detail,
    ) -> Option<Draft> {
        let line = Some(self.writer.reader.line(self.behavior.calls[*calls.first()?].at));
        let mut callees: Vec<Phrase> = Vec::new();
        for &call in calls {
            // With few calls there is room to say what is passed, and so what is freed or written.
            let at = self.behavior.calls[call].at;
            let source =
                self.writer.reader.subject.as_written(self.writer.reader.inspector.source_of(at));
            let is_short = |it: &String| {
                at.frame == FrameId::ROOT
                    && calls.len() <= FEW_CALLS
                    && detail.names >= 16
                    && it.len() <= CALL_WIDTH
            };
            let callee = source
                .filter(is_short)
                .filter(|_| after.is_empty())
                .map_or_else(|| self.callee(call), |it| code(it).into());
            callees
                .extend(callees.iter().all(|it| it.sentence != callee.sentence).then_some(callee));
        }
        let list = names::at_most(callees, detail.names.div_ceil(2).max(2), " and ");
        let details = calls
            .iter()
            .take(MOST_DETAILS)
            .map(|&it| self.writer.source_of(self.behavior.calls[it].at));
        Some(Draft {
            depth: 0,
            phrase: Phrase::from(words(before)).then(list).words(after),
            line,
            details: details.collect(),
        })
    }

    fn hardware_row(&mut self, detail: Detail) -> Option<Draft> {
        let events = &self.behavior.hardware;
        let line = Some(self.writer.reader.line(events.first()?.at));
        let mut cells: Vec<Phrase> = Vec::new();
        for (at, address) in events.iter().filter_map(|it| Some((it.at, it.address?))) {
            let function = self.writer.reader.inspector.frame(at.frame).function.clone();
            let read = match at.moment {
                Moment::After(inst) if let Op::Load(_, access) = &function.insts[inst].op => {
                    function.insts[inst].ty.map(|ty| (ty, access))
                }
                _ => None,
            };
            let cell = self.writer.formula(FORMULA_LIMIT / 2, |printer| match read {
                Some((ty, access)) => printer.cell(address.term, ty, access.bits, Some(access)),
                None => printer.object(address.term, None),
            });
            let cell = cell.unwrap_or_else(|| words("memory").into());
            cells.extend(cells.iter().all(|it| it.sentence != cell.sentence).then_some(cell));
        }
        let phrase = match (cells.is_empty(), events.iter().any(|it| it.address.is_none())) {
            (true, _) => words("Runs inline assembly").into(),
            (_, has_assembly) => Phrase::from(words("Reads volatile "))
                .then(names::at_most(cells, detail.names, " and "))
                .words(if has_assembly { ", and runs inline assembly" } else { "" }),
        };
        let details =
            events.iter().take(MOST_DETAILS).map(|it| self.writer.source_of(it.at)).collect();
        Some(Draft { depth: 0, phrase, line, details })
    }

    pub fn with_footnotes(&mut self, mut drafts: Vec<Draft>, detail: Detail) -> Vec<Row> {
        let mut earlier = None;
        for draft in drafts
            .iter_mut()
            .filter(|it| it.depth > 0 && it.phrase.sentence.texts().next() == Some("changes "))
        {
            if earlier.replace(draft.phrase.sentence.clone()) == Some(draft.phrase.sentence.clone())
            {
                draft.phrase.sentence = words("changes the same");
            }
        }
        let mut named: Vec<_> = drafts.iter().flat_map(|it| it.phrase.named.clone()).collect();
        let position = drafts.len();
        for definition in self.writer.definitions.iter().rev() {
            if named.contains(&definition.term) {
                named.extend(&definition.uses);
                let sentence =
                    words("Where ").code(format!("{} = {}", definition.name, definition.text));
                drafts.insert(position, Draft::new(0, sentence));
            }
        }
        let reader = &mut *self.writer.reader;
        let assumes = drafts.iter().flat_map(|it| &it.phrase.assumes);
        let assumes = assumes
            .fold(reader.subject.solution.doubt, |all, &more| reader.inspector.union(all, more));
        drafts.extend(self.assumptions_row(assumes, detail));
        let problems = problems(self.writer.reader.subject);
        if let Some(first) = problems.first() {
            let more = if problems.len() > 1 {
                format!(", and {} more", problems.len() - 1)
            } else {
                String::new()
            };
            let sentence = words(format!("Not understood: {} (", cut(first.message.clone(), 60)))
                .line(first.at.line);
            let details = problems
                .iter()
                .take(MOST_DETAILS)
                .map(|it| words(format!("{}, ", it.message)).line(it.at.line));
            drafts.push(Draft {
                line: Some(first.at.line),
                details: details.collect(),
                ..Draft::new(0, sentence.words(format!("){more}")))
            });
        }
        let row = |Draft { depth, phrase, line, details }| Row {
            depth,
            sentence: if depth == 0 { phrase.sentence.capitalised() } else { phrase.sentence },
            line,
            details,
        };
        drafts.into_iter().map(row).collect()
    }

    /// One row, in which the pairs that must not overlap are one list.
    fn assumptions_row(&mut self, assumes: Assumes, detail: Detail) -> Option<Draft> {
        let (mut pointers, mut others, mut wraps) = (Vec::new(), Vec::new(), false);
        for assumption in self.writer.reader.inspector.assumptions(assumes).to_vec() {
            match assumption {
                Assumption::Disjoint(a, b) => pointers.extend([a, b]),
                Assumption::Holds(_) => wraps = true,
                other => others.push(
                    Explainer::new(self.writer.reader, None, FORMULA_LIMIT).assumption(other),
                ),
            }
        }
        pointers.sort_unstable();
        pointers.dedup();
        let names = pointers.iter().map(|&it| {
            self.writer
                .formula(FORMULA_LIMIT / 3, |printer| printer.region(it))
                .map(|it| it.sentence)
        });
        let names: Option<Vec<_>> = names.collect();
        let apart = match names.filter(|it| it.len() <= MOST_POINTERS.min(detail.names / 4)) {
            Some(names) => Sentence::series(names, " and ").words(" do not overlap"),
            None => words("its pointers do not overlap"),
        };
        let more = others.split_off(others.len().min(1)).len();
        others.extend((!pointers.is_empty()).then_some(apart));
        others.extend(wraps.then(|| words("no counter wraps")));
        others.extend((more > 0).then(|| words(format!("{more} more"))));
        let details = Explainer::new(self.writer.reader, None, FORMULA_LIMIT).assumptions(assumes);
        (!others.is_empty()).then(|| Draft {
            details,
            ..Draft::new(0, words("Assumes that ").then(Sentence::series(others, ", and ")))
        })
    }

    /// `None` if it has no effect, and no short result.
    pub fn gist(&mut self) -> Option<Sentence> {
        let targets: Vec<_> = self.effects.targets.iter().flatten().collect();
        let changes = [4, 2, 1]
            .into_iter()
            .filter_map(|limit| names::changed(&targets, limit))
            .map(|it| words("changes ").then(it));
        let mut changes = changes.peekable();
        let writes = changes.peek().is_some();
        let changes = changes.find(|it| it.width() <= GIST_WIDTH);
        let calls: Vec<_> = (0..self.behavior.calls.len())
            .filter(|&it| self.is_of_note(it) && !self.behavior.calls[it].never_returns)
            .collect();
        let is_wild = calls.iter().any(|&it| self.behavior.calls[it].writes_anything);
        if writes {
            let changes = changes.unwrap_or_else(|| words("changes memory"));
            return Some(changes.words(if is_wild { ", and calls out" } else { "" }));
        }
        let brief = Detail { effects: Placement::Together, conditions: 0, names: 2 };
        if let Some(row) = self.calls_row(&calls, ("calls ", ""), brief) {
            return Some(
                Some(row.phrase.sentence)
                    .filter(|it| it.width() <= GIST_WIDTH)
                    .unwrap_or_else(|| words("calls out")),
            );
        }
        if !self.behavior.hardware.is_empty() {
            return Some(words("touches hardware"));
        }
        let (value, ctype) =
            self.behavior.returns.zip(self.writer.reader.function.returns.as_ref())?;
        let result = self
            .writer
            .formula(GIST_WIDTH - 8, |printer| printer.typed(value.term, Some(ctype)))?;
        let about = if value.is_exact() { "returns " } else { "returns ≈ " };
        let is_defined = |term| self.writer.definitions.iter().any(|it| it.term == term);
        (!result.named.iter().copied().any(is_defined)).then(|| words(about).then(result.sentence))
    }
}
