//! The paper's view of a value. A loop's φ has an identity in the solver; here it is the limit of
//! `x ∇ᵢ φ(start, next)` from `⊥`, found by a worklist over the loops' equations.

use std::collections::{BTreeMap, BTreeSet};

use super::OriginKind;
use super::domain::Domain;
use crate::lattice::{Node, TermId};
use crate::source::with_stack;

/// A φ that has been widened this often becomes `⊤`.
const MAX_WIDENINGS: u32 = 64;

struct Equation {
    /// `φ(start, next)`, over the other φs' names.
    formula: TermId,
    value: TermId,
    widenings: u32,
}

impl Domain {
    pub fn element(&mut self, term: TermId, depth: u32) -> TermId {
        let mut opened = BTreeMap::new();
        let term = self.open_names(term, &mut opened);
        let mut equations = BTreeMap::new();
        let mut users: BTreeMap<TermId, Vec<TermId>> = BTreeMap::new();
        let mut pending = self.loop_names(term);
        while let Some(name) = pending.pop() {
            let Some(OriginKind::Loop(recurrence)) =
                self.origin_of(name).filter(|_| !equations.contains_key(&name))
            else {
                continue;
            };
            let arms: Vec<_> =
                [Some(recurrence.start), recurrence.next].into_iter().flatten().collect();
            let arms = arms.into_iter().map(|arm| self.open_names(arm.term, &mut opened)).collect();
            let ty = self.terms.ty(name);
            let (formula, value) =
                (self.terms.make(ty, Node::Phi(arms)), self.terms.make(ty, Node::Bottom));
            for used in self.loop_names(formula) {
                users.entry(used).or_default().push(name);
                pending.push(used);
            }
            equations.insert(name, Equation { formula, value, widenings: 0 });
        }

        let mut worklist: BTreeSet<_> = equations.keys().copied().collect();
        while let Some(name) = worklist.pop_first() {
            let new = self.evaluate_over(equations[&name].formula, &equations);
            let Some(equation) = equations.get_mut(&name) else { continue };
            equation.widenings += 1;
            let widened = match equation.widenings {
                ..MAX_WIDENINGS => self.terms.widen(equation.value, new, depth),
                _ => self.terms.make(self.terms.ty(name), Node::Top),
            };
            if std::mem::replace(&mut equation.value, widened) != widened {
                worklist.extend(users.get(&name).into_iter().flatten());
            }
        }
        self.evaluate_over(term, &equations)
    }

    fn evaluate_over(&mut self, term: TermId, equations: &BTreeMap<TermId, Equation>) -> TermId {
        self.terms
            .substitute(term, &mut |_, term| equations.get(&term).map(|equation| equation.value))
    }

    fn loop_names(&self, term: TermId) -> Vec<TermId> {
        let mut names = self.terms.subterms(term);
        names.retain(|&term| matches!(self.origin_of(term), Some(OriginKind::Loop(_))));
        names
    }

    /// `term` with each name but the loops' replaced by what the paper has for it.
    fn open_names(&mut self, term: TermId, opened: &mut BTreeMap<TermId, TermId>) -> TermId {
        for name in self.terms.subterms(term) {
            let Some(kind) = self.origin_of(name).filter(|_| !opened.contains_key(&name)).cloned()
            else {
                continue;
            };
            let ty = self.terms.ty(name);
            let meaning = with_stack(|| match kind {
                OriginKind::Loop(_) | OriginKind::Line => name,
                OriginKind::Abbreviation(term) => self.open_names(term, opened),
                OriginKind::Call { callee, args }
                | OriginKind::Allocation { callee: Some(callee), args, is_result: true }
                    if let Some(callee) = self.global_at(callee).cloned() =>
                {
                    let args = args.iter().map(|arg| self.open_names(arg.term, opened)).collect();
                    self.terms.make(ty, Node::Call { callee, args, version: None })
                }
                _ => self.terms.make(ty, Node::Top),
            });
            opened.insert(name, meaning);
        }
        self.terms.substitute(term, &mut |_, term| opened.get(&term).copied())
    }
}
