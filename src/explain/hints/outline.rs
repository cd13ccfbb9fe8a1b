//! What can be said of a value whose formula cannot be shown: the few things that it may be, where
//! it came from, or the range that the branches leave it.

use super::Heading;
use super::forms::{Label, Search};
use super::legibility::is_legible;
use super::novelty::Wording;
use crate::explain::contents::Part;
use crate::explain::print::{Folding, Form, Notes, Printed, Printer, Tree, View};
use crate::lattice::{Facts, Node, Range, TermId};
use crate::project::Notation;
use crate::solver::{Alternative, Assumes};
use crate::ssa::Spelling;
use crate::types::CmpOp;

/// The most values in "one of".
const CHOICE_LIMIT: usize = 5;
/// A wider range is no help.
const SPAN_LIMIT: u128 = 0xffff;
/// Nor is a wider one of constants that lie far apart, such as error codes.
const CHOICE_SPAN_LIMIT: u128 = 17;

impl Search<'_, '_> {
    pub fn outline(&mut self) -> Option<Label> {
        let is_c = self.reader.subject.settings.notation == Notation::C;
        let part = self.claim.scalar().filter(|_| is_c)?;
        let term = self.reader.expanded(part.value.term);
        if let Node::Const(bits, spelling) = *self.reader.terms().node(term) {
            // The statement has the flags' names, so their total is what it lacks.
            let is_total = matches!(spelling, Spelling::Named(name, _) if name.contains('|'))
                && !matches!(self.heading, Heading::Changes(..))
                && bits >> 31 == 0;
            return self
                .fitting(&Tree::from(Form::Number(format!("{bits:#x}"))).into())
                .filter(|_| is_total);
        }
        let choices = self.choices(term, part);
        // This function's own call is nearer to the reader than the one that its callee passes on.
        let is_one_call = |form: &Label| form.value.right_edge().any(is_result);
        let has_origin =
            !self.reader.terms().is_closed(term) && choices.as_ref().is_none_or(is_one_call);
        let origin = has_origin.then(|| self.by_origin(term)).flatten();
        origin.or(choices).or_else(|| self.range(term))
    }

    /// `n = length(…) + 1`, or `n = prior(p->count)` for a cell that may have changed since.
    pub fn by_origin(&mut self, term: TermId) -> Option<Label> {
        if self.reader.subject.settings.notation != Notation::C {
            return None;
        }
        let folding = Folding::Except(self.mentioned());
        let (value, notes) = match self.reader.inspector.callee_of(term) {
            Some(callee) => (Tree::from(Form::ResultOf(callee)).into(), Notes::default()),
            None => self.print(View { folding, shows_origins: true, ..self.view }),
        };
        let cell = value.tree.nodes().find_map(|node| match node.form() {
            Form::Prior(cell) => Some(cell),
            _ => None,
        });
        let calls_in_sight = |wording: &Wording| matches!(value.tree.form(), Form::ResultOf(callee) if wording.calls.contains(callee));
        let is_plain = value.tree.count(is_result) < 2
            && !self.wording.is_some_and(calls_in_sight)
            && cell.is_none_or(|cell| self.wording.is_some_and(|it| it.adds_last_member(cell)));
        let is_shown = is_plain && is_legible(&notes) && self.adds(&value.tree);
        self.fitting(&value).filter(|_| is_shown)
    }

    /// `rc = one of OK, FULL`, where the conditions are too long to show or lie in a callee.
    fn choices(&mut self, term: TermId, part: &Part) -> Option<Label> {
        if self.wording.is_some_and(|wording| wording.chooses) {
            return None;
        }
        let [deep, own] = [true, false].map(|into_callees| self.possible(term, into_callees));
        let names_calls = deep.iter().any(|it| matches!(it, Alternative::ResultOf(_)));
        let lists = if names_calls { [own, deep] } else { [deep, own] };
        let foldings = [Folding::Except(self.mentioned()), Folding::Except(&[])];
        lists
            .iter()
            .filter(|list| !list.is_empty())
            .find_map(|list| foldings.iter().find_map(|&folding| self.listed(list, folding, part)))
    }

    /// The alternatives that the branches taken allow, if they say more than `term` does.
    fn possible(&mut self, term: TermId, into_callees: bool) -> Vec<Alternative> {
        let mut list = self.reader.inspector.alternatives(term, into_callees).unwrap_or_default();
        // `open` may pass on what `open_v2` returns, which goes without saying.
        let passes_on = match (&list[..], self.reader.inspector.callee_of(term)) {
            (&[Alternative::ResultOf(inner)], Some(outer)) => {
                !inner.starts_with(&*outer) && !outer.starts_with(&*inner)
            }
            _ => false,
        };
        if list.len() < 2 && !passes_on {
            return Vec::new();
        }
        let (terms, facts) = (self.reader.inspector.terms_mut(), &self.view.state.facts);
        list.retain(|&alternative| match alternative {
            Alternative::Is(other) if terms.as_const(other).is_some() => {
                let is_it = terms.compare(CmpOp::Eq, term, other);
                terms.ty(term).is_float() || terms.decide(facts, is_it) != Some(false)
            }
            _ => true,
        });
        list.sort_by_key(|&alternative| match alternative {
            Alternative::Is(term) if let Some(bits) = terms.as_const(term) => {
                (0, terms.ty(term).sign_extend(bits))
            }
            Alternative::Is(_) => (1, 0),
            Alternative::ResultOf(_) => (2, 0),
        });
        list
    }

    fn listed(&mut self, list: &[Alternative], folding: Folding, part: &Part) -> Option<Label> {
        let view = View { folding, shows_origins: true, ..self.view };
        let mut printer = Printer::new(self.reader, Some(view), self.room);
        let mut values: Vec<Printed> = Vec::new();
        for &alternative in list {
            let value = match alternative {
                Alternative::Is(term) => {
                    let expr = printer.typed(term, Some(&part.ctype));
                    printer.printed(expr)
                }
                Alternative::ResultOf(callee) => Tree::from(Form::ResultOf(callee)).into(),
            };
            values.extend(values.iter().all(|it| it.text != value.text).then_some(value));
        }
        let is_plain = |value: &Printed| {
            !value.tree.has(|form| matches!(form, Form::Choice(..)))
                && self.heading != Heading::Holds(&value.text)
        };
        let is_legible = is_legible(&printer.notes)
            && values.len() <= CHOICE_LIMIT
            && values.iter().all(is_plain);
        let value = match &values[..] {
            [only] => only.clone(),
            _ => Tree::list("one of ", values.into_iter().map(|it| it.tree).collect(), "").into(),
        };
        self.fitting(&value).filter(|_| is_legible && self.adds(&value.tree))
    }

    /// `len in 3 … 258`, where that owes something to the branches taken or to an earlier line.
    fn range(&mut self, term: TermId) -> Option<Label> {
        let (terms, wording) = (self.reader.terms(), self.wording?);
        let ty = Some(terms.ty(term))
            .filter(|ty| ty.is_int() && self.view.assumes == Assumes::NOTHING)?;
        let Range { min, max, .. } = terms.range(&self.view.state.facts, term)?;
        let has_bounds =
            |range: Option<Range>| range.is_some_and(|range| (range.min, range.max) == (min, max));
        let span = max.abs_diff(min);
        let is_a_type = span == 255 || span > ty.mask() / 2 || [0x7fff, 0xffff].contains(&max);
        let is_evident = has_bounds(Range::full(ty))
            || !wording.reads_formula && has_bounds(terms.range(&Facts::default(), term));
        let form = match self.heading {
            Heading::Changes(..) => return None,
            _ if span == 1 => self.heading.label(Assumes::NOTHING, &format!("one of {min}, {max}")),
            Heading::Holds(target) => format!("{target} in {min} … {max}"),
            Heading::Returns => format!("returns {min} … {max}"),
        };
        let is_choice = matches!(terms.node(term), Node::Gate(..) | Node::Name(_));
        let is_named = |part| matches!(terms.node(part), Node::Const(_, Spelling::Named(..)));
        let is_code = span > 2
            && self.heading == Heading::Returns
            && is_choice
            && self.reader.parts([term], 32).into_iter().any(is_named);
        let is_narrow =
            min < max && !is_code && span < if is_choice { CHOICE_SPAN_LIMIT } else { SPAN_LIMIT };
        (is_narrow
            && !is_evident
            && !is_a_type
            && !wording.is_bounded
            && !wording.chooses
            && form.chars().count() <= self.room)
            .then(|| Label { text: form, value: Form::Symbol("…").into(), names_target: true })
    }
}

fn is_result(form: &Form) -> bool {
    matches!(form, Form::ResultOf(_))
}
