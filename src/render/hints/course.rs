//! A loop counter's course: `i = 0, 1, … n - 1`.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;

use super::legibility::{is_legible, is_tidy};
use super::{Claim, Heading, room};
use crate::lattice::TermId;
use crate::preprocess::TokenRange;
use crate::render::Notation;
use crate::render::print::{Folding, Printer, View};
use crate::render::reader::Reader;
use crate::solver::{OriginKind, Recurrence};
use crate::ssa::{BlockId, Dominators, Exit, Op, Site, SiteKind, VariableId};
use crate::types::BinOp;

pub struct Counters {
    /// By variable, and by the value that their step gives them.
    recurrences: FxHashMap<(VariableId, TermId), Recurrence>,
    dominators: OnceCell<Dominators>,
}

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
        Self { recurrences: counters.collect(), dominators: OnceCell::new() }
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
        let value = reader.value(site.value)?;
        let recurrence = self.recurrences.get(&(variable, value.term))?;
        let step = recurrence.step?;
        let last = recurrence.last.filter(|&(_, test)| is_loop_condition(reader, test));
        let known = [Some(value), Some(recurrence.start), Some(step), last.map(|(last, _)| last)];
        let assumes = reader.assumes_of(known.into_iter().flatten());

        let is_head = is_loop_head(reader, site);
        let is_unit = site.kind == SiteKind::Step;
        // A step that comes before the test is also taken in the pass that the test ends.
        let last = last.and_then(|(last, test)| {
            let dominators =
                self.dominators.get_or_init(|| Dominators::new(&reader.function.blocks));
            let own = reader.block_of(site.value);
            let is_before = dominators.dominates(own, test);
            (is_before || dominators.dominates(test, own)).then_some((last.term, is_before))
        });
        let terms = reader.inspector.terms_mut();
        let mut stepped = |term: TermId, moves: bool| match terms.ty(term).is_pointer() {
            _ if !moves => term,
            true => terms.offset(term, step.term),
            false => terms.binary(BinOp::Add, term, step.term),
        };
        let first = stepped(recurrence.start.term, !is_head);
        let second = stepped(first, true);
        let third = stepped(second, true);
        let last = last.map(|(last, is_before)| {
            let last = stepped(last, is_before);
            stepped(last, !is_head)
        });

        let (name, room) = (reader.function.variables[variable].name, room(reader.subject));
        let mut forms = Vec::new();
        for last in [last, None] {
            let view = View { assumes, ..claim.view(reader, Folding::Except(&[])) };
            let mut printer = Printer::new(reader, Some(view), room);
            let mut print = |term| printer.value(term, Some(&site.ctype));
            let is_long = print(second).len() > 12;
            let text = match last {
                Some(last) if last == third => {
                    format!("{}, {}, {}", print(first), print(second), print(last))
                }
                Some(last) if last == first => print(first),
                Some(last) if last == second => format!("{}, {}", print(first), print(second)),
                Some(last) if is_long && is_unit => format!("{}, … {}", print(first), print(last)),
                Some(last) => format!("{}, {}, … {}", print(first), print(second), print(last)),
                None => format!("{}, {}, …", print(first), print(second)),
            };
            let form = Heading::Holds(&name).label(assumes, &text);
            // With no end, the head of a `for` already says all of it.
            let is_new = last.is_some() || !is_head;
            let is_plain = is_tidy(&text) && last.is_none_or(|last| !print(last).contains(" - ("));
            if is_new && is_plain && is_legible(&printer.notes) && form.chars().count() <= room {
                forms.push(form);
            }
        }
        (!forms.is_empty()).then_some(forms)
    }
}

/// The most tokens of a loop's head that are looked at.
const HEAD_LIMIT: u32 = 200;

/// Whether `site` stands in the third clause of a `for`.
pub(super) fn is_loop_head(reader: &Reader, site: &Site) -> bool {
    clause_of(reader, site.range.start) == Some(2)
}

fn is_loop_condition(reader: &Reader, block: BlockId) -> bool {
    let Exit::Branch { condition, .. } = reader.function.blocks[block].exit else { return false };
    clause_of(reader, reader.function.insts[condition].range.start).is_some()
}

/// How many `;` come before `token` in the head of a `for` or `while`, if it is in one.
fn clause_of(reader: &Reader, token: u32) -> Option<usize> {
    let range = TokenRange { start: token.saturating_sub(HEAD_LIMIT), end: token };
    let (mut depth, mut clause) = (0, 0);
    for pair in reader.subject.tokens(range).windows(2).rev() {
        match pair[1].text.as_str() {
            "(" if depth == 0 && ["for", "while"].contains(&pair[0].text.as_str()) => {
                return Some(clause);
            }
            "(" => depth -= u32::from(depth > 0),
            ")" => depth += 1,
            ";" => clause += 1,
            "{" | "}" => break,
            _ => {}
        }
    }
    None
}
