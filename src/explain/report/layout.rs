//! The report's rows, at one level of detail.

use super::Row;
use super::effects::{self, Effects, When, places};
use super::names;
use super::phrase::{Phrase, Writer};
use super::targets::Target;
use super::ways::{Ending, Way};
use crate::explain::document::{Sentence, words};
use crate::lattice::Facts;
use crate::solver::{Behavior, CallEvent};
use crate::workspace::single;

/// The most details that one row opens to.
pub const MOST_DETAILS: usize = 40;
/// "Otherwise" goes before a longer ending, where it is not missed.
const SHORT_ENDING: usize = 36;
/// The most characters of the guards of one way.
const GUARDS_WIDTH: usize = 200;

pub struct Layout<'r, 'a> {
    pub writer: Writer<'r, 'a>,
    pub behavior: Behavior,
    pub ways: Vec<Way>,
    pub effects: Effects,
}

#[derive(Clone, Copy)]
pub struct Detail {
    pub effects: Placement,
    /// The most conditions of one outcome, and the most names of one list.
    pub conditions: usize,
    pub names: usize,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Placement {
    /// Under each outcome, as formulas.
    Formulas,
    /// So for the last outcome, and by name for the others.
    LastFormulas,
    /// By name, beside each outcome.
    Names,
    /// By name, once for all outcomes.
    Together,
}

/// From the most detailed to the least.
pub const DETAILS: [Detail; 10] = [
    Detail { effects: Placement::Formulas, conditions: 8, names: 16 },
    Detail { effects: Placement::LastFormulas, conditions: 6, names: 16 },
    Detail { effects: Placement::Names, conditions: 6, names: 16 },
    Detail { effects: Placement::Together, conditions: 6, names: 24 },
    Detail { effects: Placement::Together, conditions: 6, names: 12 },
    Detail { effects: Placement::Together, conditions: 4, names: 6 },
    Detail { effects: Placement::Together, conditions: 2, names: 4 },
    Detail { effects: Placement::Together, conditions: 1, names: 4 },
    Detail { effects: Placement::Together, conditions: 0, names: 6 },
    Detail { effects: Placement::Together, conditions: 0, names: 3 },
];

/// A row whose assumptions and names are not yet gathered.
pub struct Draft {
    pub depth: usize,
    pub phrase: Phrase,
    pub line: Option<u32>,
    pub details: Vec<Sentence>,
}

/// Ways that end alike.
struct Outcome {
    ending: Phrase,
    /// What follows its conditions, and the rows under it.
    effects: Phrase,
    below: Vec<Draft>,
    /// Each by its index, with whether all the ways before it are told before it.
    ways: Vec<(usize, bool)>,
}

impl Draft {
    pub fn new(depth: usize, phrase: impl Into<Phrase>) -> Self {
        Self { depth, phrase: phrase.into(), line: None, details: Vec::new() }
    }
}

impl Layout<'_, '_> {
    pub fn rows(&mut self, detail: Detail) -> Vec<Row> {
        let mut outcomes = self.outcomes(detail);
        let mut drafts = Vec::new();
        if outcomes.iter().all(|it| matches!(self.ways[it.ways[0].0].ending, Ending::Stops(_)))
            && outcomes.len() != 1
        {
            drafts.push(Draft::new(0, words("Never returns")));
        } else {
            drafts.extend(self.halting_row());
        }
        if detail.conditions == 0 {
            drafts.extend(self.endings_alone(&outcomes, detail));
            outcomes.clear();
        }
        let count = outcomes.len();
        for outcome in outcomes {
            self.add_outcome(outcome, count, detail, &mut drafts);
        }
        self.add_remaining_effects(detail, &mut drafts);
        if drafts.is_empty() {
            drafts.push(Draft::new(0, words("Does nothing")));
        }
        self.with_footnotes(drafts, detail)
    }

    /// For an endless loop, or a callee that only sometimes returns.
    fn halting_row(&mut self) -> Option<Draft> {
        let when = self.behavior.halts_when;
        let is_implied = self.behavior.calls.iter().any(|it| it.writes_anything);
        let phrase = match effects::when(&mut self.writer, when, &Facts::default()).0 {
            _ if self.writer.reader.terms().as_const(when.term) == Some(0) => return None,
            When::If(guard) if !guard.phrase.is_awkward => {
                Phrase::from(words("Does not return if ")).then(guard.phrase)
            }
            // What may change anything may also not return.
            _ if is_implied => return None,
            _ => words("May not return").into(),
        };
        Some(Draft::new(0, phrase))
    }

    fn outcomes(&mut self, detail: Detail) -> Vec<Outcome> {
        let mut outcomes: Vec<Outcome> = Vec::new();
        let last_return = self.ways.iter().rposition(|it| matches!(it.ending, Ending::Returns(_)));
        for index in 0..self.ways.len() {
            let has_formulas = detail.effects == Placement::Formulas
                || detail.effects == Placement::LastFormulas && Some(index) == last_return;
            let below = if has_formulas { self.formula_rows(index, detail) } else { Vec::new() };
            let (ending, effects) =
                (self.ending(index), self.effects_beside(index, has_formulas, detail));
            let is_alike = |it: &Outcome| {
                it.ending.sentence == ending.sentence
                    && it.effects.sentence == effects.sentence
                    && it
                        .below
                        .iter()
                        .map(|row| &row.phrase.sentence)
                        .eq(below.iter().map(|row| &row.phrase.sentence))
            };
            let is_last = index + 1 == self.ways.len() && detail.conditions > 0;
            match outcomes.iter().rposition(is_alike).map(|at| (at, at + 1 == outcomes.len())) {
                Some((at, is_adjacent))
                    if is_adjacent
                        || !is_last
                            && below.is_empty()
                            && detail.effects != Placement::Formulas =>
                {
                    outcomes[at].ways.push((index, is_adjacent));
                }
                _ => outcomes.push(Outcome { ending, effects, below, ways: vec![(index, true)] }),
            }
        }
        outcomes
    }

    fn ending(&mut self, index: usize) -> Phrase {
        match (self.ways[index].ending, self.ways[index].result.clone()) {
            (Ending::Stops(call), _) => {
                Phrase::from(words("does not return from ")).then(self.callee(call))
            }
            (_, Some(result)) => Phrase::from(words("returns ")).then(result),
            (_, None) => words("returns").into(),
        }
    }

    fn add_outcome(
        &mut self,
        outcome: Outcome,
        count: usize,
        detail: Detail,
        drafts: &mut Vec<Draft>,
    ) {
        let Outcome { ending, effects, mut below, ways } = outcome;
        let first = &self.ways[ways[0].0];
        let is_bare = first.result.is_none() && matches!(first.ending, Ending::Returns(_));
        let is_rest = ways.iter().any(|&(index, _)| {
            index + 1 == self.ways.len() && (count == 1 || !self.ways[index].is_in_loop)
        });
        let does_nothing = is_bare && ways.iter().all(|&(index, _)| self.is_idle(index));
        let phrase = match (is_bare, is_rest) {
            (true, true) if count == 1 || does_nothing => None,
            (true, true) if below.is_empty() && effects.width() == 0 => None,
            (true, true) => Some(
                Phrase::from(words(if effects.width() == 0 {
                    "Otherwise"
                } else {
                    "Otherwise returns"
                }))
                .then(effects.clone()),
            ),
            (true, false) if does_nothing => {
                Some(Phrase::from(words("Does nothing")).then(self.conditions(&ways, detail)))
            }
            (_, false) => Some(ending.then(self.conditions(&ways, detail)).then(effects.clone())),
            (false, true) if count > 1 && ending.width() > SHORT_ENDING => {
                Some(Phrase::from(words("Otherwise ")).then(ending).then(effects.clone()))
            }
            (false, true) => {
                Some(ending.words(if count > 1 { " otherwise" } else { "" }).then(effects.clone()))
            }
        };
        let details =
            ways.iter().take(MOST_DETAILS).map(|&(index, _)| self.way_detail(index)).collect();
        let line = Some(self.line_of(ways[0].0));
        match phrase {
            Some(phrase) => drafts.push(Draft { depth: 0, phrase, line, details }),
            None => {
                below.iter_mut().for_each(|row| row.depth -= 1);
                let is_listed = detail.effects == Placement::Together || !below.is_empty();
                drafts.extend(
                    (!is_listed)
                        .then(|| self.changes_row(&self.changes_of(ways[0].0), "Changes ", detail))
                        .flatten(),
                );
            }
        }
        drafts.append(&mut below);
    }

    /// ` if a, or if b (line 7), or on line 9`.
    fn conditions(&self, ways: &[(usize, bool)], detail: Detail) -> Phrase {
        let mut told: Vec<Phrase> = Vec::new();
        for &(index, is_in_order) in ways {
            let phrase = self.guards(
                index,
                is_in_order,
                GUARDS_WIDTH / if detail.conditions > 4 { 1 } else { 3 },
            );
            told.extend(told.iter().all(|it| it.sentence != phrase.sentence).then_some(phrase));
        }
        let others = told.len().saturating_sub(detail.conditions);
        told.truncate(detail.conditions);
        let plural = if others == 1 { "" } else { "s" };
        told.extend((others > 0).then(|| words(format!("in {others} more case{plural}")).into()));
        Phrase::from(words(" ")).then(Phrase::joined(told, ", or "))
    }

    /// The innermost guards of a way that fit `width`. With a line, they are what was tested there.
    fn guards(&self, index: usize, is_in_order: bool, width: usize) -> Phrase {
        let way = &self.ways[index];
        let mut used = 0;
        let fitting = way.guards.iter().rev().take_while(|it| {
            let is_first = used == 0;
            used += it.phrase.width() + 5;
            is_first || used <= width
        });
        let guards = &way.guards[way.guards.len() - fitting.count()..];
        let Some(last) = guards.last() else {
            return words("on ").line(self.line_of(index)).into();
        };
        let parts = guards.iter().map(|it| match it.is_choice && guards.len() > 1 {
            true => Phrase::from(words("(")).then(it.phrase.clone()).words(")"),
            false => it.phrase.clone(),
        });
        let start =
            if guards.len() < way.guards.len() || way.omits_tests { "if … and " } else { "if " };
        let phrase = Phrase::from(words(start)).then(Phrase::joined(parts, " and "));
        let is_whole = way.is_decided && is_in_order && guards.len() == way.guards.len();
        let place = words(" (").line(last.line.unwrap_or(self.line_of(index)));
        let place = place.words(if way.is_in_loop { ", in a loop)" } else { ")" });
        let phrase = if is_whole { phrase } else { phrase.then(place) };
        match way.escape {
            Some(line) => phrase.then(words(", unless it jumps away on ").line(line)),
            None => phrase,
        }
    }

    /// With no conditions: `Returns A, B or C`.
    fn endings_alone(&mut self, outcomes: &[Outcome], detail: Detail) -> Vec<Draft> {
        let mut drafts = Vec::new();
        for (title, stops) in [("Returns ", false), ("May not return from ", true)] {
            let ways = outcomes.iter().flat_map(|it| &it.ways).map(|it| it.0);
            let ways: Vec<_> = ways
                .filter(|&it| matches!(self.ways[it].ending, Ending::Stops(_)) == stops)
                .collect();
            let mut items: Vec<Phrase> = Vec::new();
            for &index in &ways {
                let item = match self.ways[index].ending {
                    Ending::Stops(call) => Some(self.callee(call)),
                    Ending::Returns(_) => self.ways[index].result.clone(),
                };
                items.extend(
                    item.filter(|item| items.iter().all(|it| it.sentence != item.sentence)),
                );
            }
            if !items.is_empty() {
                let details =
                    ways.iter().take(MOST_DETAILS).map(|&it| self.way_detail(it)).collect();
                let phrase = Phrase::from(words(title)).then(names::at_most(
                    items,
                    2 * detail.names,
                    " or ",
                ));
                drafts.push(Draft { depth: 0, phrase, line: Some(self.line_of(ways[0])), details });
            }
        }
        drafts
    }

    fn way_detail(&self, index: usize) -> Sentence {
        let way = &self.ways[index];
        let guards =
            way.guards.iter().map(|it| words("if ").then(it.phrase.sentence.clone()).words(": "));
        guards.fold(Sentence::default(), Sentence::then).then(self.writer.source_at(way.token))
    }

    fn line_of(&self, index: usize) -> u32 {
        self.writer.reader.subject.start(single(self.ways[index].token)).line
    }

    /// Whether a way has no effect but that of an allocation.
    pub fn is_idle(&self, index: usize) -> bool {
        let way = &self.ways[index];
        way.changes.is_empty()
            && way.hardware.is_empty()
            && way.calls.iter().all(|&it| !self.is_of_note(it))
    }

    pub fn is_of_note(&self, call: usize) -> bool {
        let CallEvent { io, writes_anything, result, .. } = self.behavior.calls[call];
        io || writes_anything || result.is_none_or(|it| self.writer.allocator(it.term).is_none())
    }

    fn changes_of(&self, index: usize) -> Vec<usize> {
        self.ways[index].changes.iter().map(|it| it.write).collect()
    }

    /// `; changes nothing`, or `; changes a and b`.
    fn effects_beside(&mut self, index: usize, has_formulas: bool, detail: Detail) -> Phrase {
        let is_pure = (0..self.ways.len()).all(|it| self.is_idle(it));
        let returns = matches!(self.ways[index].ending, Ending::Returns(_));
        if self.is_idle(index) && returns && !is_pure && detail.conditions > 0 {
            return words("; changes nothing").into();
        }
        let writes = self.changes_of(index);
        let is_listed = !has_formulas && detail.effects != Placement::Together;
        let row = self.changes_row(&writes, "; changes ", detail).filter(|_| is_listed);
        row.map_or_else(Phrase::default, |row| row.phrase)
    }

    pub fn changes_row(&self, writes: &[usize], title: &str, detail: Detail) -> Option<Draft> {
        // The function's own writes come before those of its callees.
        let mut writes = writes.to_vec();
        writes.sort_by_key(|&it| {
            matches!(self.behavior.writes[it].extent, crate::solver::Extent::Bytes { .. })
        });
        let targets: Vec<&Target> =
            writes.iter().filter_map(|&it| self.effects.targets[it].as_ref()).collect();
        let phrase = words(title).then(names::changed(&targets, detail.names)?).into();
        let mut details: Vec<Sentence> = Vec::new();
        for &write in &writes {
            let name = self.effects.targets[write].iter().filter_map(|it| names::changed(&[it], 1));
            for name in name {
                for place in places(&self.behavior.writes[write]).take(MOST_DETAILS - details.len())
                {
                    let detail = name.clone().words(": ").then(
                        self.writer.source_at(self.writer.reader.inspector.source_of(place).start),
                    );
                    details.extend((!details.contains(&detail)).then_some(detail));
                }
            }
        }
        let line = writes.first().map(|&it| self.writer.reader.line(self.behavior.writes[it].at));
        Some(Draft { depth: 0, phrase, line, details })
    }
}
