//! Rebuilding a term with parts of it replaced: by the caller's choice, or by what facts decide.

use rustc_hash::FxHashMap;

use super::{Facts, Node, TermId, Terms};
use crate::source::with_stack;
use crate::types::Scalar;

/// How far below the top, and into how many subterms, [`Terms::refine`] looks.
const REFINE_DEPTH: u32 = 6;
const REFINE_STEPS: u32 = 64;

type Replace<'a> = dyn FnMut(&mut Terms, TermId) -> Option<TermId> + 'a;

impl Terms {
    /// Rewrites `term` from the top down: a subterm for which `replace` answers is replaced, and
    /// what lies above it is built again in normal form, with its notes.
    pub fn substitute(&mut self, term: TermId, replace: &mut Replace) -> TermId {
        self.substitute_once(term, replace, &mut FxHashMap::default())
    }

    /// As [`Terms::substitute`], sharing the work of earlier calls with the same `replace`.
    pub fn substitute_once(
        &mut self,
        term: TermId,
        replace: &mut Replace,
        done: &mut FxHashMap<TermId, TermId>,
    ) -> TermId {
        if let Some(&known) = done.get(&term) {
            return known;
        }
        let result = replace(self, term).unwrap_or_else(|| {
            with_stack(|| {
                if let Node::Gate(condition, then, otherwise) = *self.node(term)
                    && self.simplify
                    && let condition = self.substitute_once(condition, replace, done)
                    && let Some(bit) = self.as_const(condition)
                {
                    let arm = if bit != 0 { then } else { otherwise };
                    return self.substitute_once(arm, replace, done);
                }
                self.rebuild(term, |terms, child| terms.substitute_once(child, replace, done))
            })
        });
        done.insert(term, result);
        result
    }

    /// `term` with each child mapped, in normal form.
    pub(super) fn rebuild(
        &mut self,
        term: TermId,
        mut map: impl FnMut(&mut Self, TermId) -> TermId,
    ) -> TermId {
        let old = self.node(term).clone();
        let new = old.map_children(|child| map(self, child));
        if new == old {
            return term;
        }
        let result = self.make(self.ty(term), new);
        if let Some(access) = self.access(term).cloned() {
            self.note_access(result, &access);
        }
        result
    }

    /// A term equal to `term` wherever `facts` hold, with the conditions that they decide gone.
    /// The solver calls this on every operand, so it is cheap when there is nothing to do.
    pub fn refine(&mut self, facts: &Facts, term: TermId) -> TermId {
        if !self.simplify {
            return term;
        }
        Refiner { facts, steps: REFINE_STEPS }.refine(self, term, REFINE_DEPTH, false)
    }
}

struct Refiner<'a> {
    facts: &'a Facts,
    steps: u32,
}

impl Refiner<'_> {
    fn refine(&mut self, terms: &mut Terms, term: TermId, depth: u32, in_test: bool) -> TermId {
        let relevant =
            (in_test || terms.has_condition(term)) && self.facts.mentions(terms.atoms(term));
        if !relevant || self.steps == 0 {
            return term;
        }
        self.steps -= 1;
        terms.work += 1;
        let in_test = in_test || terms.ty(term) == Scalar::Bool;
        if in_test && let Some(constant) = self.only_value(terms, term) {
            return constant;
        }
        match *terms.node(term) {
            // A cell, a call or a fold keeps its identity, so that what is known of it still applies.
            Node::Mem { .. } | Node::Call { .. } | Node::Fold(_) => return term,
            Node::Gate(condition, then, otherwise) => {
                if let Some(holds) = terms.decide(self.facts, condition) {
                    return self.refine(
                        terms,
                        if holds { then } else { otherwise },
                        depth,
                        in_test,
                    );
                }
            }
            _ => {}
        }
        let Some(depth) = depth.checked_sub(1) else { return term };
        let result = terms.rebuild(term, |terms, child| self.refine(terms, child, depth, in_test));
        if in_test && result != term {
            self.only_value(terms, result).unwrap_or(result)
        } else {
            result
        }
    }

    fn only_value(&self, terms: &mut Terms, term: TermId) -> Option<TermId> {
        let ty = terms.ty(term);
        let bits = terms.range(self.facts, term)?.single(ty)?;
        Some(terms.constant(ty, bits))
    }
}
