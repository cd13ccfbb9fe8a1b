//! The forms in which one value may be shown.
//!
//! The first choice is its formula, with more and more of it folded into variables. Where no
//! formula is short and new, an [outline](super::outline) may be.

use super::legibility::{is_legible, is_tidy};
use super::novelty::Wording;
use super::{Heading, room};
use crate::render::Notation;
use crate::render::contents::{Contents, Part};
use crate::render::document::cut;
use crate::render::print::{Folding, Notes, Printer, View, is_bitwise, paper_notation};
use crate::render::reader::Reader;
use crate::solver::{State, Value};
use crate::source::Name;
use crate::ssa::VariableId;
use crate::types::Type;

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
        View { state, token, assumes, target, folding, whole: None, shows_origins: false }
    }

    /// Another value at the same point.
    pub(super) fn about(&self, value: Value, ctype: &Type) -> Self {
        Self { contents: Contents::scalar(value, ctype), ..*self }
    }

    pub(super) fn scalar(&self) -> Option<&Part> {
        self.contents.parts.first().filter(|_| self.contents.is_scalar)
    }

    /// Without a `wording`, any value is new.
    pub(super) fn search<'s>(
        &'s self,
        reader: &'s mut Reader<'a>,
        heading: Heading<'s>,
        wording: Option<&'s Wording>,
    ) -> Search<'s, 'a> {
        let (view, room) = (self.view(reader, Folding::None), room(reader.subject));
        Search { reader, claim: self, view, heading, wording, room }
    }
}

pub(super) struct Search<'s, 'a> {
    pub reader: &'s mut Reader<'a>,
    pub claim: &'s Claim<'a>,
    pub view: View<'a>,
    pub heading: Heading<'s>,
    pub wording: Option<&'s Wording>,
    pub room: usize,
}

impl<'s> Search<'s, '_> {
    /// The labels worth showing, the fullest first.
    pub fn forms(&mut self) -> Vec<String> {
        let formulas = self.formulas();
        self.or_outline(formulas)
    }

    /// An outline is better than no formula, or than one that fills the line.
    pub fn or_outline(&mut self, formulas: Vec<String>) -> Vec<String> {
        if formulas.first().is_some_and(|form| self.heading.opens(form)) {
            return formulas;
        }
        let outline = self.outline().filter(|it| formulas.is_empty() || self.heading.opens(it));
        outline.map_or(formulas, |outline| vec![outline])
    }

    pub fn formulas(&mut self) -> Vec<String> {
        let (settings, mentioned) = (self.reader.subject.settings, self.mentioned());
        if let Some(part) = self.claim.scalar().filter(|_| settings.notation == Notation::Paper) {
            let value = paper_notation(self.reader, part.value.term, self.room);
            let is_shown = settings.show_all || value != "⊤";
            return Vec::from_iter(is_shown.then(|| cut(self.label(&value), self.room)));
        }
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
                _ if settings.show_all => forms.push(self.label(&value)),
                Some(form) if self.is_new(&value) => forms.push(form),
                // Folding can only bring it closer to the source.
                Some(_) if index == 0 => break,
                _ => continue,
            }
            if is_short {
                break;
            }
        }
        forms.sort_by_key(|form| !self.heading.opens(form));
        forms
    }

    pub fn print(&mut self, view: View) -> (String, Notes) {
        let mut printer = Printer::new(self.reader, Some(view), self.room);
        let value = match (self.heading, self.claim.scalar()) {
            (Heading::Changes(_, op), Some(part)) if is_bitwise(op) => {
                let mask = printer.mask(part.value.term);
                printer.finish(mask)
            }
            _ => self.claim.contents.print(&mut printer),
        };
        (value, printer.notes)
    }

    fn label(&self, value: &str) -> String {
        self.heading.label(self.view.assumes, value)
    }

    /// The label, if it fits the line and is not `x = x`. To fit, it may leave out a target that the
    /// line makes plain.
    pub fn fitting(&self, value: &str) -> Option<String> {
        let mut form = self.label(value);
        if let Heading::Holds(target) | Heading::Changes(target, _) = self.heading
            && form.chars().count() > self.room
            && self.wording.is_some_and(Wording::has_one_target)
        {
            form.drain(..=target.len());
        }
        let fits = form.chars().count() <= self.room && is_tidy(value);
        let is_itself = |target: &str| target.replace("[0].", "->") == value.replace("[0].", "->");
        (fits && !matches!(self.heading, Heading::Holds(target) if is_itself(target)))
            .then_some(form)
    }

    pub fn mentioned(&self) -> &'s [Name] {
        self.wording.map_or(&[], |wording| &wording.variables)
    }

    pub fn adds(&self, value: &str) -> bool {
        self.wording.is_none_or(|wording| wording.adds(value))
    }

    fn is_new(&self, value: &str) -> bool {
        match self.heading {
            Heading::Changes(..) => self.adds(value),
            _ => self.wording.is_none_or(|wording| wording.is_new(value)),
        }
    }
}
