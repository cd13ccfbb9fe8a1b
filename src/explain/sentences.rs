//! Sentences that hovers and reports share: assumptions, the origins of names, the reasons for
//! `⊤`, and a value's cases.

use rustc_hash::FxHashSet;

use super::document::{Sentence, code, words};
use super::print::{Printer, View};
use super::reader::{Reader, version_of};
use crate::lattice::{Node, TermId};
use crate::solver::{Assumes, Assumption, Change, OriginKind, ProgramPoint, Value};

/// The most assumptions that are spelled out for one value.
const ASSUMPTION_LIMIT: usize = 16;

/// Writes sentences, and remembers the numbered names in them.
pub struct Explainer<'r, 'a> {
    pub reader: &'r mut Reader<'a>,
    pub view: Option<View<'a>>,
    /// The most characters of one piece of code.
    pub limit: usize,
    numbered: Vec<TermId>,
    /// All that it has printed is whole, and free of the solver's words.
    pub is_plain: bool,
}

impl<'r, 'a> Explainer<'r, 'a> {
    pub fn new(reader: &'r mut Reader<'a>, view: Option<View<'a>>, limit: usize) -> Self {
        Self { reader, view, limit, numbered: Vec::new(), is_plain: true }
    }

    pub fn print<T>(&mut self, print: impl FnOnce(&mut Printer) -> T) -> T {
        let mut printer = Printer::new(self.reader, self.view, self.limit);
        let printed = print(&mut printer);
        self.is_plain &= printer.notes.is_plain();
        self.numbered.append(&mut printer.notes.numbered);
        printed
    }

    /// The terms that have been written as `x@1`, each once.
    pub fn printed_names(&self) -> Vec<TermId> {
        let mut seen = FxHashSet::default();
        self.numbered.iter().copied().filter(|&term| seen.insert(term)).collect()
    }

    pub fn value(&mut self, term: TermId) -> String {
        self.print(|printer| printer.value(term, None))
    }

    pub fn conditions(&mut self, conditions: &[TermId]) -> String {
        self.print(|printer| {
            let all = printer.conjunction(conditions);
            printer.finish(all)
        })
    }

    pub fn call(&mut self, callee: TermId, args: &[Value]) -> String {
        self.print(|printer| {
            let call = printer.call(callee, args.iter().map(|arg| arg.term));
            printer.finish(call)
        })
    }

    /// What a pointer points to, as an lvalue.
    pub fn object(&mut self, address: TermId) -> String {
        self.print(|printer| {
            let object = printer.object(address, None);
            printer.finish(object)
        })
    }

    /// The origins of up to `limit` of the names printed so far, and of those that they mention,
    /// apart from the `stated` ones.
    pub fn origins(
        &mut self,
        mut stated: FxHashSet<TermId>,
        limit: usize,
    ) -> Vec<(String, Sentence)> {
        let mut origins = Vec::new();
        let mut index = 0;
        while origins.len() < limit
            && let Some(&term) = self.numbered.get(index)
        {
            index += 1;
            if stated.insert(term) {
                origins.push((self.value(term), self.origin(term)));
            }
        }
        origins
    }

    /// Completes "`x@1` is …".
    pub fn origin(&mut self, term: TermId) -> Sentence {
        let Node::Name(name) = *self.reader.terms().node(term) else {
            return self.later_read(term);
        };
        let origin = self.reader.inspector.origin(name).clone();
        let what = match origin.kind {
            OriginKind::Call { callee, args } => {
                words("the result of ").code(self.call(callee, &args))
            }
            OriginKind::Allocation { callee: Some(callee), args, is_result } => {
                let kind = if is_result {
                    "null or a new object, from "
                } else {
                    "an object allocated in "
                };
                words(kind).code(self.call(callee, &args))
            }
            OriginKind::Allocation { .. } => words("a new object, made"),
            OriginKind::Loop(recurrence) => {
                let sentence = words("the value in the current or last pass of the loop")
                    .then(self.on(origin.at));
                return sentence.then(self.recurrence(recurrence.start, recurrence.next));
            }
            OriginKind::Abbreviation(whole) => return code(self.value(whole)),
            OriginKind::VolatileRead { address } => {
                words("a volatile read of ").code(self.object(address))
            }
            OriginKind::VariableArgument => words("the variable argument taken"),
            OriginKind::Line => words("a line number, from the call"),
            OriginKind::Uninitialised => words("a value that was never assigned,"),
            OriginKind::Lost(why) => words(format!("unknown because of {why}")),
        };
        what.then(self.on(origin.at))
    }

    /// Why a cell, or a pure call, has a new value.
    fn later_read(&mut self, term: TermId) -> Sentence {
        let Some(version) = version_of(self.reader.terms().node(term)) else {
            return words("unknown");
        };
        let (place, change) = self.reader.inspector.version(version);
        let is_call = matches!(self.reader.terms().node(term), Node::Call { .. });
        match change {
            Change::Write(_) | Change::Call(_) | Change::Loop | Change::Merge if is_call => {
                words("that call's result, on memory as it is after ").line(self.reader.line(place))
            }
            Change::Entry => words("its value on entry"),
            Change::Write(pointer) => words("its value after the write to ")
                .code(self.object(pointer))
                .then(self.on(place))
                .words(", which may touch it"),
            Change::Call(callee) => words("its value after ")
                .code(self.value(callee))
                .then(self.on(place))
                .words(", which may write it"),
            Change::Loop => {
                let sentence =
                    words("its value in the current or last pass of the loop").then(self.on(place));
                match self.reader.inspector.cell_recurrence(term) {
                    Some((start, next)) => sentence.then(self.recurrence(start, Some(next))),
                    None => sentence,
                }
            }
            Change::Merge => {
                words("its value where branches that may write it meet").then(self.on(place))
            }
            Change::Lost(why) => words(format!("unknown because of {why}")).then(self.on(place)),
        }
    }

    fn recurrence(&mut self, start: Value, next: Option<Value>) -> Sentence {
        let about = |value: Value| if value.assumes == Assumes::NOTHING { "" } else { "≈ " };
        let first = words(format!(": first {}", about(start))).code(self.value(start.term));
        match next {
            Some(next) => {
                first.words(format!(", then {}", about(next))).code(self.value(next.term))
            }
            None => first,
        }
    }

    fn on(&self, place: ProgramPoint) -> Sentence {
        words(" on ").line(self.reader.line(place))
    }

    /// Why each of the first few parts of `terms` that count as `⊤` does.
    pub fn reasons(
        &mut self,
        terms: impl IntoIterator<Item = TermId>,
        limit: usize,
    ) -> Vec<Sentence> {
        let partial: Vec<_> =
            terms.into_iter().filter(|&term| self.reader.quality(term).is_partial).collect();
        let mut reasons = Vec::new();
        for part in self.reader.parts(partial, 4096) {
            let reason = match self.reader.terms().node(part) {
                Node::Top => words("unknown because of the limit on depth"),
                _ if self.reader.is_lost(part) => self.origin(part),
                _ => continue,
            };
            if reasons.len() < limit && !reasons.contains(&reason) {
                reasons.push(reason);
            }
        }
        reasons
    }
}

impl Explainer<'_, '_> {
    pub fn assumptions(&mut self, assumes: Assumes) -> Vec<Sentence> {
        let all = self.reader.inspector.assumptions(assumes).to_vec();
        let mut sentences = Vec::new();
        for &assumption in all.iter().take(ASSUMPTION_LIMIT) {
            let sentence = self.assumption(assumption);
            if !sentences.contains(&sentence) {
                sentences.push(sentence);
            }
        }
        let more = all.len().saturating_sub(ASSUMPTION_LIMIT);
        sentences.extend((more > 0).then(|| words(format!("and {more} more"))));
        sentences
    }

    /// Completes "assuming that …".
    pub fn assumption(&mut self, assumption: Assumption) -> Sentence {
        let was_plain = std::mem::replace(&mut self.is_plain, true);
        let sentence = self.spelled_out(assumption);
        let is_vague = !std::mem::replace(&mut self.is_plain, was_plain) && self.reader.is_brief;
        match assumption {
            Assumption::Disjoint(..) if is_vague => words("two pointers do not overlap"),
            Assumption::Holds(_) if is_vague => words("no counter wraps"),
            _ => sentence,
        }
    }

    fn spelled_out(&mut self, assumption: Assumption) -> Sentence {
        match assumption {
            Assumption::Disjoint(a, b) => {
                let [a, b] = [a, b].map(|pointer| {
                    self.print(|printer| {
                        let region = printer.region(pointer);
                        printer.finish(region)
                    })
                });
                code(a).words(" and ").code(b).words(" do not overlap")
            }
            Assumption::Doubt(doubt) => {
                let (before, named, after) = doubt.assumption();
                words(before).code(named).words(after)
            }
            Assumption::Holds(condition) => {
                code(self.conditions(&[condition])).words(", so that no counter wraps")
            }
            Assumption::QuietCalls => words("calls change no memory"),
        }
    }
}
