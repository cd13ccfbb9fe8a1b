//! The forms in which one value may be shown.
//!
//! The first choice is its formula, with more and more of it folded into variables. Where no
//! formula is short and new, an outline may be: the call that it came from, the values that it may
//! take, or the range that the branches leave it.

use super::novelty::Wording;
use super::{label, room};
use crate::lattice::{Facts, Node, Range, TermId};
use crate::render::Notation;
use crate::render::contents::{Contents, Part};
use crate::render::document::cut;
use crate::render::print::{Folding, Notes, Printer, View, paper_notation};
use crate::render::reader::Reader;
use crate::solver::{Assumes, State};
use crate::source::Name;
use crate::ssa::VariableId;

/// More `old(…)` than this in one hint are hard to read.
const OLD_LIMIT: usize = 2;
/// The most values in "one of", and the most `?:` that are searched for them.
const CHOICE_LIMIT: usize = 4;
const GATE_LIMIT: usize = 64;
/// A wider range is no help.
const SPAN_LIMIT: u128 = 0xffff;

/// A value to be shown, and the point at which its names are read.
pub struct Claim<'a> {
    pub contents: Contents,
    pub state: &'a State,
    pub token: u32,
    pub target: Option<VariableId>,
}

impl<'a> Claim<'a> {
    pub fn view<'v>(&self, reader: &mut Reader, folding: Folding<'v>) -> View<'v>
    where
        'a: 'v,
    {
        let assumes = reader.assumes_of(self.contents.parts.iter().map(|part| part.value));
        let (state, token, target) = (self.state, self.token, self.target);
        View { state, token, assumes, target, folding, whole: None, calls_before: 0 }
    }

    /// The labels worth showing, the fullest first. `target` is `None` for a returned value.
    /// Without a `wording`, any value is new.
    pub(super) fn forms(
        &self,
        reader: &mut Reader<'a>,
        target: Option<&str>,
        wording: Option<&Wording>,
    ) -> Vec<String> {
        let (settings, room) = (reader.subject.settings, room(reader.subject));
        let view = self.view(reader, Folding::None);
        let scalar = self.contents.parts.first().filter(|_| self.contents.is_scalar);
        if let Some(part) = scalar.filter(|_| settings.notation == Notation::Paper) {
            let value = paper_notation(reader, part.value.term, room);
            let is_shown = settings.show_all || value != "⊤";
            return Vec::from_iter(
                is_shown.then(|| cut(label(target, view.assumes, &value), room)),
            );
        }
        let mut search = Search { reader, claim: self, view, target, wording, room };
        let mut forms = search.formulas();
        if forms.is_empty() {
            forms.extend(scalar.and_then(|part| search.outline(part)));
        }
        forms
    }
}

struct Search<'s, 'a> {
    reader: &'s mut Reader<'a>,
    claim: &'s Claim<'a>,
    view: View<'a>,
    target: Option<&'s str>,
    wording: Option<&'s Wording>,
    room: usize,
}

impl<'s> Search<'s, '_> {
    fn formulas(&mut self) -> Vec<String> {
        let (show_all, mentioned) = (self.reader.subject.settings.show_all, self.mentioned());
        let whole = self.claim.contents.parts.first().map(|part| part.value.term);
        let singly = mentioned.chunks(1).take(3).filter(|_| mentioned.len() > 1);
        let foldings = [(Folding::None, None), (Folding::Except(mentioned), whole)]
            .into_iter()
            .chain(singly.map(|one| (Folding::Except(one), whole)))
            .chain([(Folding::Except(&[]), None)]);
        let mut forms = Vec::new();
        for (index, (folding, whole)) in foldings.enumerate() {
            let (value, notes) = self.print(View { folding, whole, ..self.view });
            let form = self.fitting(&value).filter(|_| is_legible(&notes));
            let is_short = form.as_ref().is_some_and(|form| form.len() <= self.room / 3);
            match form {
                _ if show_all => forms.push(label(self.target, self.view.assumes, &value)),
                Some(form) if self.is_new(&value) => forms.push(form),
                // Folding can only bring it closer to the source.
                Some(_) if index == 0 => break,
                _ => continue,
            }
            if is_short {
                break;
            }
        }
        forms
    }

    fn outline(&mut self, part: &Part) -> Option<String> {
        let term = self.reader.expanded(part.value.term);
        if self.reader.terms().as_const(term).is_some() {
            return None;
        }
        let is_closed = self.reader.terms().is_closed(term);
        let choices = self.choices(term, part);
        choices
            .or_else(|| if is_closed { None } else { self.by_origin() })
            .or_else(|| self.range(term))
    }

    /// `n = length(…) + 1`, or the steps so far in `p = p@1 + 3`.
    fn by_origin(&mut self) -> Option<String> {
        let folding = Folding::Except(self.mentioned());
        let (value, notes) =
            self.print(View { folding, calls_before: self.calls_before(), ..self.view });
        let is_plain = match notes.numbered.as_slice() {
            [] => true,
            [_] => self
                .target
                .filter(|_| self.claim.target.is_some())
                .and_then(|target| value.strip_prefix(target)?.strip_prefix('@'))
                .is_some_and(|rest| rest.contains(' ')),
            _ => false,
        };
        let is_legible = is_plain && is_legible(&Notes { numbered: Vec::new(), ..notes });
        self.fitting(&value).filter(|_| is_legible && self.adds(&value))
    }

    /// `rc = one of OK, FULL`, for a `?:` whose conditions are too long to show.
    fn choices(&mut self, term: TermId, part: &Part) -> Option<String> {
        let (mut choices, mut gates, mut pending) = (Vec::new(), Vec::new(), vec![term]);
        while let Some(term) = pending.pop() {
            let (term, terms) = (self.reader.expanded(term), self.reader.terms());
            match *terms.node(term) {
                Node::Gate(..) if gates.contains(&term) => {}
                Node::Gate(_, then, otherwise) => {
                    gates.push(term);
                    pending.extend([otherwise, then]);
                }
                _ if choices.iter().any(|&choice| terms.same(choice, term)) => {}
                _ => choices.push(term),
            }
            if gates.len() > GATE_LIMIT || choices.len() > 2 * CHOICE_LIMIT {
                return None;
            }
        }
        gates.first()?;
        [Folding::Except(self.mentioned()), Folding::Except(&[])].into_iter().find_map(|folding| {
            let view = View { folding, calls_before: self.calls_before(), ..self.view };
            let mut printer = Printer::new(self.reader, Some(view), self.room);
            let mut texts = Vec::new();
            for &choice in &choices {
                let text = printer.value(choice, Some(&part.ctype));
                texts.extend((!texts.contains(&text)).then_some(text));
            }
            let is_legible = is_legible(&printer.notes) && texts.len() <= CHOICE_LIMIT;
            let list = texts.join(", ");
            let value = if texts.len() > 1 { format!("one of {list}") } else { list.clone() };
            self.fitting(&value).filter(|_| is_legible && self.adds(&list))
        })
    }

    /// `len in 3 … 258`, where that owes something to the branches taken or to an earlier line.
    fn range(&mut self, term: TermId) -> Option<String> {
        let (terms, wording) = (self.reader.terms(), self.wording?);
        let ty = Some(terms.ty(term))
            .filter(|ty| ty.is_int() && self.view.assumes == Assumes::NOTHING)?;
        let Range { min, max, .. } = terms.range(&self.view.state.facts, term)?;
        let has_bounds =
            |range: Option<Range>| range.is_some_and(|range| (range.min, range.max) == (min, max));
        let span = max.abs_diff(min);
        let is_a_type = span == 255 || span > ty.mask() / 2;
        let is_evident = has_bounds(Range::full(ty))
            || !wording.reads_formula && has_bounds(terms.range(&Facts::default(), term));
        let value = format!("{min} … {max}");
        let form = match self.target {
            _ if span == 1 => label(self.target, Assumes::NOTHING, &format!("one of {min}, {max}")),
            Some(target) => format!("{target} in {value}"),
            None => format!("returns {value}"),
        };
        let is_narrow = min < max && span < SPAN_LIMIT;
        (is_narrow
            && !is_evident
            && !is_a_type
            && !wording.is_bounded
            && form.chars().count() <= self.room)
            .then_some(form)
    }

    fn print(&mut self, view: View) -> (String, Notes) {
        let mut printer = Printer::new(self.reader, Some(view), self.room);
        let value = self.claim.contents.print(&mut printer);
        (value, printer.notes)
    }

    /// The label, if it fits the line and is not `x = x`.
    fn fitting(&self, value: &str) -> Option<String> {
        let form = label(self.target, self.view.assumes, value);
        (Some(value) != self.target && form.chars().count() <= self.room).then_some(form)
    }

    /// The statement's own calls are in plain sight.
    fn calls_before(&self) -> u32 {
        self.wording.map_or(0, |wording| wording.start)
    }

    fn mentioned(&self) -> &'s [Name] {
        self.wording.map_or(&[], |wording| &wording.variables)
    }

    fn adds(&self, value: &str) -> bool {
        self.wording.is_none_or(|wording| wording.adds(value))
    }

    fn is_new(&self, value: &str) -> bool {
        self.wording.is_none_or(|wording| wording.is_new(value))
    }
}

/// Whether a reader can take in the text without a hover.
pub fn is_legible(notes: &Notes) -> bool {
    !(notes.is_cut || notes.is_vague || notes.is_raw)
        && notes.numbered.is_empty()
        && notes.olds <= OLD_LIMIT
}
