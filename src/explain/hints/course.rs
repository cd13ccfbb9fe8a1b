//! A loop counter's course: `i = 0, 1, … n - 1`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::legibility::{is_legible, is_tidy};
use super::novelty::Wording;
use super::{Claim, Heading, room};
use crate::explain::print::{Folding, Form, Printed, Printer, Tree, View};
use crate::explain::reader::Reader;
use crate::explain::structure::Structure;
use crate::lattice::TermId;
use crate::preprocess::TokenRange;
use crate::project::Notation;
use crate::solver::{OriginKind, Recurrence};
use crate::ssa::{BlockId, LoopClause, Op, Site, SiteKind, VariableId};
use crate::types::BinOp;

pub struct Counters {
    /// By variable, and by the value that their step gives them.
    recurrences: FxHashMap<(VariableId, TermId), Recurrence>,
    /// The blocks that end with a test in a loop's head.
    tests: FxHashSet<BlockId>,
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
        let tests = reader.function.sites.iter().filter(|site| {
            site.kind == SiteKind::Condition && site.clause == Some(LoopClause::Test)
        });
        let tests = tests.map(|site| reader.block_of(site.value)).collect();
        Self { recurrences: counters.collect(), tests }
    }

    /// The forms of the course, if `site` steps a counter. In the head of a `for` these are the
    /// values that the body sees; elsewhere, those that the step gives.
    pub(super) fn course<'a>(
        &self,
        reader: &mut Reader<'a>,
        structure: &Structure<'a>,
        site: &Site,
        claim: &Claim<'a>,
    ) -> Option<Vec<String>> {
        let variable = site.variable.filter(|_| reader.subject.settings.notation == Notation::C)?;
        let value = reader.value(site.value)?;
        let recurrence = self.recurrences.get(&(variable, value.term))?;
        let step = recurrence.step?;
        // In `i < n && a[i]`, the count is not all that ends the loop.
        let cfg = &reader.subject.solution.cfg;
        let is_only_test = |test: BlockId| {
            let exits = cfg.blocks[test].innermost.iter().flat_map(|&id| &cfg.loops[id].exits);
            exits.filter(|(from, _)| self.tests.contains(from)).map(|exit| exit.0).eq([test])
        };
        let last = recurrence.last.filter(|&(_, test)| is_only_test(test));
        let known = [Some(value), Some(recurrence.start), Some(step), last.map(|(last, _)| last)];
        let assumes = reader.assumes_of(known.into_iter().flatten());

        let is_head = site.clause == Some(LoopClause::Step);
        let is_unit = site.kind == SiteKind::Step;
        // A step that comes before the test is also taken in the pass that the test ends.
        let last = last.and_then(|(last, test)| {
            let dominators = &reader.subject.solution.cfg.dominators;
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

        let show_all = reader.subject.settings.show_all;
        let (name, room) = (reader.function.variables[variable].name, room(reader.subject));
        // The head of the `for`, or else the step's own statement.
        let start =
            structure.around(site.range.start).next_back().map_or(site.range, |it| it.range).start;
        let head = Wording::of_text(reader, TokenRange { start, ..site.range });
        let mut forms = Vec::new();
        for last in [last, None] {
            let view = View { assumes, ..claim.view(reader, Folding::Except(&[])) };
            let mut printer = Printer::new(reader, Some(view), room);
            let mut print = |term| {
                let expr = printer.typed(term, Some(&site.ctype));
                printer.printed(expr)
            };
            let is_long = print(second).text.len() > 12;
            // The values before the `…`, and the one after it.
            let (shown, end): (&[TermId], _) = match last {
                Some(last) if last == third => (&[first, second, last], None),
                Some(last) if last == first => (&[first], None),
                Some(last) if last == second => (&[first, second], None),
                Some(last) if is_long && is_unit => (&[first], Some(last)),
                last => (&[first, second], last),
            };
            let mut items: Vec<_> = shown.iter().map(|&term| print(term).tree).collect();
            items.extend(match (last, end) {
                (_, Some(end)) => Some(Form::Prefix("… ", print(end).tree).into()),
                (None, _) => Some(Form::Symbol("…").into()),
                _ => None,
            });
            let Printed { tree, text } = Tree::list("", items, "").into();
            let form = Heading::Holds(&name).label(assumes, &text);
            let ends = [Some(first), last].into_iter().flatten();
            let is_new = last.is_some() && ends.map(&mut print).any(|end| !head.implies(&end.tree));
            let is_plain =
                is_tidy(&tree) && last.is_none_or(|last| !print(last).tree.has(subtracts_group));
            if (is_new || show_all)
                && is_plain
                && is_legible(&printer.notes)
                && form.chars().count() <= room
            {
                forms.push(form);
            }
        }
        (is_head || !forms.is_empty()).then_some(forms)
    }
}

/// As `n - (n - 1) % 2` does.
fn subtracts_group(form: &Form) -> bool {
    let Form::Infix(_, operator, right) = form else { return false };
    operator.trim() == "-" && matches!(right.first(), Form::Parens(_) | Form::Cast(..))
}
