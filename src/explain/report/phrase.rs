//! The report's words: a formula where one is plain, and else the source itself.

use rustc_hash::FxHashMap;

use crate::explain::document::{Sentence, code};
use crate::explain::hints::nesting;
use crate::explain::print::{Expr, Form, Printer, Tree};
use crate::explain::reader::Reader;
use crate::explain::sentences::Explainer;
use crate::explain::sharing::{Definition, Naming, share};
use crate::explain::structure::Structure;
use crate::lattice::{Node, TermId};
use crate::preprocess::TokenRange;
use crate::solver::{Assumes, Behavior, Extent, FrameId, OriginKind, ProgramPoint, Value};
use crate::source::{Name, cut};

/// The most characters of a formula, and of a call that stands for its result.
pub const FORMULA_LIMIT: usize = 84;
const CALL_LIMIT: usize = 36;
/// The most characters of source for a value, for a test, and in a row's detail.
pub const QUOTE_LIMIT: usize = 72;
pub const TEST_LIMIT: usize = 124;
const DETAIL_LIMIT: usize = 160;
/// A function with more writes than this is too large for formulas of them.
pub const MOST_WRITES: usize = 40;
const MOST_TERMS: usize = 4000;

/// A sentence, and what the report must add if it uses it.
#[derive(Clone, Default)]
pub struct Phrase {
    pub sentence: Sentence,
    pub assumes: Vec<Assumes>,
    /// The terms that it calls by a name.
    pub named: Vec<TermId>,
    /// It has a pointer cast or an `f(…)`, so the source would read better.
    pub is_awkward: bool,
}

pub struct Writer<'r, 'a> {
    pub reader: &'r mut Reader<'a>,
    pub structure: Structure<'a>,
    pub definitions: Vec<Definition>,
}

impl From<Sentence> for Phrase {
    fn from(sentence: Sentence) -> Self {
        Self { sentence, ..Self::default() }
    }
}

impl Phrase {
    pub fn words(self, text: impl Into<String>) -> Self {
        Self { sentence: self.sentence.words(text), ..self }
    }

    pub fn then(mut self, more: impl Into<Self>) -> Self {
        let more = more.into();
        self.assumes.extend(more.assumes);
        self.named.extend(more.named);
        self.is_awkward |= more.is_awkward;
        Self { sentence: self.sentence.then(more.sentence), ..self }
    }

    pub fn joined(parts: impl IntoIterator<Item = Self>, separator: &str) -> Self {
        parts.into_iter().reduce(|all, part| all.words(separator).then(part)).unwrap_or_default()
    }

    pub fn assuming(mut self, assumes: Assumes) -> Self {
        self.assumes.extend((assumes != Assumes::NOTHING).then_some(assumes));
        self
    }

    pub fn width(&self) -> usize {
        self.sentence.width()
    }
}

impl<'r, 'a> Writer<'r, 'a> {
    pub fn new(reader: &'r mut Reader<'a>, behavior: &Behavior) -> Self {
        reader.is_brief = true;
        let mut writer =
            Self { structure: Structure::new(reader), reader, definitions: Vec::new() };
        let mut roots = Vec::from_iter(behavior.returns.map(|it| it.term));
        for write in behavior.writes.iter().take(MOST_WRITES) {
            roots.push(write.when.term);
            match write.extent {
                Extent::Cell { value, .. } => roots.push(value.term),
                Extent::Copy { size, .. } | Extent::Fill { size, .. } => roots.push(size.term),
                _ => {}
            }
        }
        let calls =
            behavior.calls.iter().flat_map(|call| call.result.into_iter().chain([call.when]));
        writer.name_results(roots.iter().copied().chain(calls.map(|it| it.term)));
        if behavior.writes.len() <= MOST_WRITES {
            let out = &mut Explainer::new(writer.reader, None, FORMULA_LIMIT);
            writer.definitions = share(out, &roots, Naming::ByVariable);
        }
        writer
    }

    /// Lets each call stand for its result: `f(a, b)`, or `f(…)` if that is long. A result has no
    /// such name if another would read the same.
    fn name_results(&mut self, roots: impl Iterator<Item = TermId>) {
        let mut parts = self.reader.parts(roots, MOST_TERMS);
        parts.retain(|&part| self.reader.is_numbered(part) && !self.reader.is_lost(part));
        parts.sort_unstable();
        let mut by_text: FxHashMap<String, TermId> = FxHashMap::default();
        for part in parts {
            let Some(callee) = self.reader.inspector.callee_of(part) else { continue };
            let origin = self.reader.origin(part).cloned();
            let mut printer = Printer::new(self.reader, None, CALL_LIMIT);
            let pointee = printer.plain(part).pointee;
            let mut printer = Printer::new(self.reader, None, CALL_LIMIT);
            let call = match origin {
                Some(
                    OriginKind::Call { callee, args }
                    | OriginKind::Allocation { callee: Some(callee), args, .. },
                ) => printer.call(callee, args.iter().map(|arg| arg.term)),
                _ => printer.plain(part),
            };
            let whole = printer.printed(call).tree;
            let notes = printer.notes;
            let is_defined = |term: &TermId| self.definitions.iter().any(|it| it.term == *term);
            let is_whole =
                notes.is_plain() && is_tidy(&whole) && !notes.shared.iter().any(is_defined);
            let tree = if is_whole { whole } else { Form::ResultOf(callee).into() };
            match by_text.insert(tree.to_string(), part) {
                Some(twin) => drop(self.reader.shared.remove(&twin)),
                None => {
                    let call = Expr::atom(tree, self.reader.terms().ty(part)).pointing_to(pointee);
                    self.reader.shared.insert(part, call);
                }
            }
        }
    }

    /// What `print` makes, if a reader can take it in.
    pub fn formula(
        &mut self,
        limit: usize,
        print: impl FnOnce(&mut Printer) -> Expr,
    ) -> Option<Phrase> {
        let mut printer = Printer::new(self.reader, None, limit);
        let expr = print(&mut printer);
        let printed = printer.printed(expr);
        let is_legible = printer.notes.is_plain() && is_tidy(&printed.tree);
        let is_awkward =
            printed.tree.has(|form| form.is_pointer_cast() || matches!(form, Form::ResultOf(_)));
        is_legible.then(|| Phrase {
            named: printer.notes.shared,
            is_awkward,
            ..code(printed.text).into()
        })
    }

    /// The formula for all of `conditions`. A test of an allocation reads "`malloc` fails".
    pub fn conjunction(&mut self, conditions: &[Value], limit: usize) -> Option<Phrase> {
        let (mut terms, mut outcomes) = (Vec::new(), Vec::new());
        for condition in conditions {
            match self.allocation_test(condition.term) {
                Some(outcome) => outcomes.push(outcome.into()),
                None => terms.push(condition.term),
            }
        }
        if !terms.is_empty() {
            let is_choice = !outcomes.is_empty()
                && matches!(terms[..], [only] if matches!(self.reader.terms().node(only), Node::Any(_)));
            let formula = self.formula(limit, |printer| {
                let all = printer.conjunction(&terms);
                if is_choice { all.wrapped(Form::Parens) } else { all }
            });
            outcomes.insert(0, formula?);
        }
        let assumes = self.reader.assumes_of(conditions.iter().copied());
        Some(Phrase::joined(outcomes, " and ").assuming(assumes))
    }

    /// The function that gave `block`, if that is null or a new object.
    pub fn allocator(&self, block: TermId) -> Option<Name> {
        let is_new = matches!(self.reader.origin(block), Some(OriginKind::Allocation { .. }));
        self.reader.inspector.callee_of(block).filter(|callee| is_new || *callee == "realloc")
    }

    fn allocation_test(&self, test: TermId) -> Option<Sentence> {
        use crate::types::CmpOp::{Eq, Ne};
        let terms = self.reader.terms();
        let Node::Compare(op @ (Eq | Ne), block, null) = *terms.node(test) else { return None };
        let callee = self.allocator(block)?;
        let is_it = terms.as_const(null) == Some(0) && self.reader.shared.contains_key(&block);
        is_it.then(|| code(callee.as_str()).words(if op == Eq { " fails" } else { " succeeds" }))
    }

    /// The source of `range`. A long one is cut, after a whole operand of `||` or `&&` if it can be.
    pub fn quote(&self, range: TokenRange, limit: usize) -> Option<String> {
        let text = self.reader.subject.as_written(range)?;
        let short = cut(text.clone(), limit);
        let is_outermost =
            |at: &usize| short[..*at].matches('(').count() == short[..*at].matches(')').count();
        let operators =
            ["||", "&&"].into_iter().flat_map(|it| short.match_indices(it).map(|found| found.0));
        let operator = operators.filter(is_outermost).max();
        Some(match operator.filter(|&at| short != text && at > limit / 2) {
            Some(at) => format!("{} …", &short[..at + 2]),
            None => short,
        })
    }

    /// The statement or the macro call that holds `token`, with its line.
    pub fn source_at(&self, token: u32) -> Sentence {
        let subject = self.reader.subject;
        let is_simple = |range: &TokenRange| self.structure.within(*range).len() == 1;
        let statement =
            self.structure.around(token).next_back().map(|it| it.range).filter(is_simple);
        let mut ranges =
            statement.into_iter().chain(subject.token(token).map(|_| self.reader.expansion(token)));
        let line = subject.start(crate::workspace::single(token)).line;
        match ranges.find_map(|range| self.quote(range, DETAIL_LIMIT)) {
            Some(text) => code(text).words(", ").line(line),
            None => Sentence::default().line(line),
        }
    }

    /// The same for what happens at `place`: its own expression, if that is written out.
    pub fn source_of(&self, place: ProgramPoint) -> Sentence {
        let range = self.reader.inspector.source_of(place);
        let is_whole = place.frame == FrameId::ROOT && range.end > range.start + 2;
        match self.quote(range, DETAIL_LIMIT).filter(|_| is_whole) {
            Some(text) => code(text).words(", ").line(self.reader.line(place)),
            None => self.source_at(range.start),
        }
    }
}

/// Whether it is shallow, casts little, and has none of the C library's own names.
pub fn is_tidy(tree: &Tree) -> bool {
    nesting(tree, 0) <= 3
        && tree.count(Form::is_pointer_cast) <= 1
        && tree.count(|form| matches!(form, Form::Choice(..))) <= 2
        && !tree.has(|form| matches!(form, Form::Name(name) if name.starts_with("__ctype")))
}
