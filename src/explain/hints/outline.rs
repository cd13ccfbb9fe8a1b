//! What can be said of a value whose formula cannot be shown: the few constants that it may be, or
//! the range that the branches leave it.

use super::Heading;
use super::forms::{Label, Search};
use super::legibility::is_legible;
use crate::explain::contents::Part;
use crate::explain::print::{Form, Printed, Printer, Tree};
use crate::lattice::{Facts, Node, Range, TermId};
use crate::project::{HintKind, Notation};
use crate::solver::{Alternative, Assumes};
use crate::ssa::Spelling;

/// The most values in "one of".
const CHOICE_LIMIT: usize = 5;
/// A wider range is no help.
const SPAN_LIMIT: u128 = 0xffff;
/// Nor is a wider one of constants that lie far apart, such as error codes.
const CHOICE_SPAN_LIMIT: u128 = 17;

impl Search<'_, '_> {
    pub fn outline(&mut self) -> Option<Label> {
        let settings = self.reader.subject.settings;
        let part = self.claim.scalar().filter(|_| settings.notation == Notation::C)?;
        let term = self.reader.expanded(part.value.term);
        if let Node::Const(bits, spelling) = *self.reader.terms().node(term) {
            // The statement has the flags' names, so their total is what it lacks.
            let is_total = matches!(spelling, Spelling::Named(name, _) if name.contains('|'))
                && !matches!(self.heading, Heading::Changes(..))
                && bits >> 31 == 0
                && settings.shows(HintKind::Constants);
            return self
                .fitting(&Tree::from(Form::Number(format!("{bits:#x}"))).into())
                .filter(|_| is_total);
        }
        settings
            .shows(HintKind::Ranges)
            .then(|| self.choices(term, part).or_else(|| self.range(term)))?
    }

    /// `rc = one of OK, FULL`, where the conditions are too long to show or lie in a callee.
    fn choices(&mut self, term: TermId, part: &Part) -> Option<Label> {
        if self.wording.is_some_and(|wording| wording.chooses) {
            return None;
        }
        // The state has no facts from tests that rest on an assumption, though this value may share it.
        let (mut facts, assumes) = (self.view.state.facts.clone(), self.view.assumes);
        for test in self
            .reader
            .inspector
            .conditions(self.view.state)
            .into_iter()
            .filter(|it| !it.is_exact())
        {
            if self.reader.inspector.union(assumes, test.assumes) == assumes {
                facts =
                    self.reader.inspector.terms_mut().assume(&facts, test.term).unwrap_or(facts);
            }
        }
        let list = self.reader.possible(&facts, term, true).into_iter();
        let values = list.map(|alternative| match alternative {
            Alternative::Is(term) => Some(term).filter(|&it| {
                matches!(self.reader.terms().node(it), Node::Const(..) | Node::Address(_))
            }),
            Alternative::ResultOf(_) => None,
        });
        let values: Vec<_> = values.collect::<Option<_>>()?;
        let numbers: Vec<_> = values.iter().map(|&it| self.reader.terms().as_const(it)).collect();
        let is_whole_type =
            numbers == [Some(0), Some(1)] || values.len() == part.ctype.enumerators().len();
        if values.is_empty() || values == [term] || is_whole_type {
            return None;
        }
        self.listed(&values, part)
    }

    fn listed(&mut self, list: &[TermId], part: &Part) -> Option<Label> {
        let mut printer = Printer::new(self.reader, Some(self.view), self.room);
        let mut values: Vec<Printed> = Vec::new();
        for &term in list {
            let expr = printer.typed(term, Some(&part.ctype));
            let value = printer.printed(expr);
            values.extend(values.iter().all(|it| it.text != value.text).then_some(value));
        }
        let is_legible = is_legible(&printer.notes) && values.len() <= CHOICE_LIMIT;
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
            _ if (min, max) == (0, 1) => return None,
            _ if span == 1 => self.heading.label(Assumes::NOTHING, &format!("one of {min}, {max}")),
            Heading::Holds(target) => format!("{target} in {min} … {max}"),
            Heading::Returns => format!("returns {min} … {max}"),
        };
        let is_choice = matches!(terms.node(term), Node::Gate(..) | Node::Name(_))
            || min > 3 && self.reader.is_input(term);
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
