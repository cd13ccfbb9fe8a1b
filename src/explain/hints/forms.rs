//! The forms in which one value may be shown.
//!
//! The first choice is its formula, with more and more of it folded into variables. Where no
//! formula is short and new, an [outline](super::outline) may be.

use super::legibility::{EASY_WEIGHT, is_dense, is_tidy, weight, why_illegible};
use super::novelty::Wording;
use super::{Heading, log_hidden, room};
use crate::explain::contents::{Contents, Part};
use crate::explain::print::{
    Folding, Form, Notes, Printed, Printer, Tree, View, is_bitwise, paper_notation,
};
use crate::explain::reader::Reader;
use crate::project::{HintKind, Notation};
use crate::solver::{State, Value};
use crate::source::{Name, cut};
use crate::ssa::{Home, VariableId};
use crate::types::Type;

/// One way to show a value.
pub struct Label {
    pub text: String,
    pub value: Tree,
    /// Unset if it leaves out its target to fit the line.
    pub names_target: bool,
}

impl Label {
    pub fn olds(&self) -> usize {
        self.value.count(|form| matches!(form, Form::Old(_)))
    }
}

pub fn texts(labels: Vec<Label>) -> Vec<String> {
    labels.into_iter().map(|label| label.text).collect()
}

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
        View { state, token, assumes, target, folding, whole: None }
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
    pub fn or_outline(&mut self, formulas: Vec<Label>) -> Vec<String> {
        if formulas.first().is_some_and(|form| form.names_target) {
            return texts(formulas);
        }
        let outline = self.outline().filter(|it| formulas.is_empty() || it.names_target);
        texts(outline.map_or(formulas, |outline| vec![outline]))
    }

    pub fn formulas(&mut self) -> Vec<Label> {
        let (settings, mentioned) = (self.reader.subject.settings, self.mentioned());
        if let Some(part) = self.claim.scalar().filter(|_| settings.notation == Notation::Paper) {
            let value = paper_notation(self.reader, part.value.term, self.room);
            let is_shown = settings.show_all || value != "⊤";
            let label = self.label(&Tree::from(Form::Phrase(value)).into());
            return Vec::from_iter(
                is_shown.then(|| Label { text: cut(label.text, self.room), ..label }),
            );
        }
        let whole = self.claim.contents.parts.first().map(|part| part.value.term);
        let is_constant = whole.is_some_and(|it| self.reader.terms().as_const(it).is_some());
        if !settings.shows(if is_constant { HintKind::Constants } else { HintKind::Formulas }) {
            return Vec::new();
        }
        let singly = mentioned.chunks(1).take(3).filter(|_| mentioned.len() > 1);
        let foldings = [(Folding::None, None), (Folding::Except(mentioned), whole)]
            .into_iter()
            .chain(singly.map(|one| (Folding::Except(one), whole)))
            .chain([(Folding::Except(&[]), None)]);
        let mut forms = Vec::new();
        let mut last_text = String::new();
        for (index, (folding, whole)) in foldings.enumerate() {
            let (value, notes) = self.print(View { folding, whole, ..self.view });
            if std::mem::replace(&mut last_text, value.text.clone()) == value.text {
                continue;
            }
            let form = why_illegible(&notes).map_or_else(|| self.fitted(&value), Err);
            let is_short = form.as_ref().is_ok_and(|form| {
                form.text.len() <= self.room / 3 && weight(&form.value) <= EASY_WEIGHT
            });
            match form {
                _ if settings.show_all => forms.push(self.label(&value)),
                Ok(form) if self.is_new(&value.tree) => forms.push(form),
                Ok(_) => {
                    self.log_hidden(&value, "it says nothing that its statement does not");
                    // Folding can only bring it closer to the source.
                    if index == 0 {
                        break;
                    }
                    continue;
                }
                Err(why) => {
                    self.log_hidden(&value, why);
                    continue;
                }
            }
            if is_short {
                break;
            }
        }
        // `length + 5` is better than the whole of what `length` holds, and then the 5.
        let lightest = forms.iter().map(|form| weight(&form.value)).min().unwrap_or(0);
        forms.retain(|form| settings.show_all || weight(&form.value) <= lightest.max(EASY_WEIGHT));
        forms.sort_by_key(|form| !form.names_target);
        forms
    }

    fn log_hidden(&self, value: &Printed, why: &str) {
        log_hidden(
            self.reader,
            self.claim.token,
            format_args!("`{}`: {why}", self.label(value).text),
        );
    }

    pub fn print(&mut self, view: View) -> (Printed, Notes) {
        let mut printer = Printer::new(self.reader, Some(view), self.room);
        let value = match (self.heading, self.claim.scalar()) {
            (Heading::Changes(_, op), Some(part)) if is_bitwise(op) => {
                printer.mask(part.value.term)
            }
            _ => self.claim.contents.expression(&mut printer),
        };
        (printer.printed(value), printer.notes)
    }

    fn label(&self, value: &Printed) -> Label {
        let text = self.heading.label(self.view.assumes, &value.text);
        Label { text, value: value.tree.clone(), names_target: true }
    }

    pub fn fitting(&self, value: &Printed) -> Option<Label> {
        self.fitted(value).ok()
    }

    /// The label, or why it is not shown. To fit, it may leave out a target that the line makes plain.
    fn fitted(&self, value: &Printed) -> Result<Label, &'static str> {
        let mut label = self.label(value);
        if let Heading::Holds(target) | Heading::Changes(target, _) = self.heading
            && label.text.chars().count() > self.room
            && self.wording.is_some_and(Wording::has_one_target)
        {
            label.text.drain(..=target.len());
            label.names_target = false;
        }
        let is_itself =
            |target: &str| target.replace("[0].", "->") == value.text.replace("[0].", "->");
        match self.heading {
            _ if label.text.chars().count() > self.room => Err("it is longer than the line's room"),
            _ if !is_tidy(&value.tree) => Err("it nests too deep, or leaves numbers to add up"),
            _ if only_names_a_call(&value.tree) => Err("it only names a call"),
            _ if self.has_other_old_cell(&value.tree) => {
                Err("it holds the `old(…)` of a member or element other than its target")
            }
            _ if self.wording.is_some_and(|it| it.unfolds_macro(&value.tree)) => {
                Err("it spells out a macro whose name says it better")
            }
            _ if self.wording.is_some_and(|it| it.unfolds_callee(&value.tree)) => {
                Err("it spells out a callee whose name says it better")
            }
            _ if is_dense(&value.tree) => Err("it is harder to read than its line"),
            _ if self.takes_detour(&value.tree) => {
                Err("it goes through a variable that has nothing to do with it")
            }
            Heading::Holds(target) if is_itself(target) => Err("it is its own target"),
            _ => Ok(label),
        }
    }

    fn has_other_old_cell(&self, value: &Tree) -> bool {
        let is_other = |cell: &Tree| {
            cell.path_length() > 0 && self.heading != Heading::Holds(&cell.to_string())
        };
        value.has(|form| matches!(form, Form::Old(cell) if is_other(cell)))
    }

    /// Whether it computes with a local that the value does not come from, as `margin + 7` may.
    fn takes_detour(&self, value: &Tree) -> bool {
        let (Some(wording), function) = (self.wording, self.reader.function) else { return false };
        let is_stranger = |name: &str| {
            let name = Name::from(name);
            let variable = self.reader.scopes.resolve(function, name, self.claim.token);
            variable.is_some_and(|it| matches!(function.variables[it].home, Home::Register))
                && function.params.iter().all(|param| param.name != name)
                && !wording.sources.contains(&name)
        };
        let adds_to_stranger = |form: &Form| {
            let Form::Infix(left, " + " | " - ", _) = form else { return false };
            matches!(left.form(), Form::Name(name) if is_stranger(name))
        };
        value.has(adds_to_stranger)
    }

    pub fn mentioned(&self) -> &'s [Name] {
        self.wording.map_or(&[], |wording| &wording.variables)
    }

    pub fn adds(&self, value: &Tree) -> bool {
        self.wording.is_none_or(|wording| wording.adds(value))
    }

    fn is_new(&self, value: &Tree) -> bool {
        match self.heading {
            Heading::Changes(..) => self.adds(value),
            _ => self.wording.is_none_or(|wording| wording.is_new(value)),
        }
    }
}

/// `strlen` is a value in its own right.
fn only_names_a_call(value: &Tree) -> bool {
    let call = value.right_edge().find(|form| !matches!(form, Form::Cast(..)));
    let call = if let Some(Form::Old(inner)) = call { Some(inner.form()) } else { call };
    matches!(call, Some(Form::Call(callee, _)) if !matches!(callee.form(), Form::Name(name) if name == "strlen"))
}
