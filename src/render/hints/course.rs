//! A loop counter's course: `i = 0, 1, … n - 1`.

use rustc_hash::FxHashMap;

use super::forms::is_legible;
use super::{Claim, label, room};
use crate::lattice::TermId;
use crate::preprocess::TokenRange;
use crate::render::Notation;
use crate::render::print::{Folding, Printer, View};
use crate::render::reader::Reader;
use crate::solver::{OriginKind, Recurrence, Value};
use crate::ssa::{Op, Site, SiteKind, VariableId};
use crate::types::BinOp;

/// The counters, by variable and by the value that their step gives them.
pub struct Counters(FxHashMap<(VariableId, TermId), Recurrence>);

impl Counters {
    pub fn new(reader: &Reader) -> Self {
        let counters = reader.function.insts.iter().filter_map(|(id, inst)| {
            let Op::Phi(Some(variable), _) = inst.op else { return None };
            let OriginKind::Loop(recurrence) = reader.origin(reader.value(id)?.term)? else {
                return None;
            };
            recurrence.step.filter(|_| recurrence.variable == Some(variable))?;
            Some(((variable, recurrence.next?.term), recurrence.clone()))
        });
        Self(counters.collect())
    }

    /// The forms of the course, if `site` steps a counter. In the head of a `for` these are the
    /// values that the body sees; elsewhere, those that the step gives.
    pub(super) fn course<'a>(
        &self,
        reader: &mut Reader<'a>,
        site: &Site,
        claim: &Claim<'a>,
    ) -> Option<Vec<String>> {
        let variable = site.variable.filter(|_| reader.subject.settings.notation == Notation::C)?;
        let recurrence = self.0.get(&(variable, reader.value(site.value)?.term))?;
        let step = recurrence.step?;
        let known = [Some(recurrence.start), Some(step), recurrence.last];
        let assumes = reader.assumes_of(known.into_iter().flatten());

        let is_head = is_loop_head(reader, site);
        let is_unit = site.kind == SiteKind::Step;
        let terms = reader.inspector.terms_mut();
        let mut stepped = |term: TermId, moves: bool| match terms.ty(term).is_pointer() {
            _ if !moves => term,
            true => terms.offset(term, step.term),
            false => terms.binary(BinOp::Add, term, step.term),
        };
        let first = stepped(recurrence.start.term, !is_head);
        let second = stepped(first, true);
        let last = recurrence.last.map(|Value { term, .. }| stepped(term, !is_head));

        let (name, room) = (reader.function.variables[variable].name, room(reader.subject));
        let mut forms = Vec::new();
        for last in [last, None] {
            let view = View { assumes, ..claim.view(reader, Folding::Except(&[])) };
            let mut printer = Printer::new(reader, Some(view), room);
            let mut print = |term| printer.value(term, Some(&site.ctype));
            let is_long = print(second).len() > 12;
            let text = match last {
                Some(last) if last == first => print(first),
                Some(last) if last == second => format!("{}, {}", print(first), print(second)),
                Some(last) if is_long && is_unit => format!("{}, … {}", print(first), print(last)),
                Some(last) => format!("{}, {}, … {}", print(first), print(second), print(last)),
                None => format!("{}, {}, …", print(first), print(second)),
            };
            let form = label(Some(&name), assumes, &text);
            // With no end, the head of a `for` already says all of it.
            let is_new = last.is_some() || !is_head;
            if is_new && is_legible(&printer.notes) && form.chars().count() <= room {
                forms.push(form);
            }
        }
        (!forms.is_empty()).then_some(forms)
    }
}

/// Whether `site` stands in the third clause of a `for`.
pub(super) fn is_loop_head(reader: &Reader, site: &Site) -> bool {
    let start = site.range.start;
    let before = reader.subject.tokens(TokenRange { start: start.saturating_sub(64), end: start });
    let opener =
        before.iter().rev().find(|token| [";", "(", "{", "}"].contains(&token.text.as_str()));
    let ends_statement = reader.subject.token(site.anchor).is_some_and(|anchor| anchor.text == ";");
    !ends_statement && opener.is_some_and(|opener| opener.text == ";")
}
