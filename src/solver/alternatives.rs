//! The few things that a value may be, where the conditions that choose among them are too long to
//! keep: `OK`, `FULL`, or what `flush` returned. They outlive a summary's formula and a loop's name.

use rustc_hash::FxHashSet;

use super::domain::Domain;
use super::{OriginKind, Value};
use crate::lattice::{Facts, Node, TermId};
use crate::source::Name;
use crate::types::Scalar;

/// The most alternatives of one value, and the most subterms that are searched for them.
const MAX_ALTERNATIVES: usize = 6;
const MAX_VISITS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Alternative {
    Is(TermId),
    /// What some call to this function, or through this member, returned.
    ResultOf(Name),
}

impl Domain {
    /// A list that holds the value of `term` where `facts` hold.
    /// With `into_callees`, a call's result is replaced by
    /// what its callee may return, where that is known.
    pub fn alternatives(
        &mut self,
        facts: &Facts,
        term: TermId,
        into_callees: bool,
    ) -> Option<Vec<Alternative>> {
        let mut found = Vec::new();
        let (mut seen, mut visits) = (FxHashSet::default(), 0);
        // Each with the tests that lead to it. A term from an earlier iteration has none, since its
        // names no longer mean what they did.
        let mut pending = vec![(term, Some(facts.clone()))];
        while let Some((term, facts)) = pending.pop() {
            let is_earlier = facts.is_none();
            if is_earlier && !seen.insert(term) {
                continue;
            }
            visits += 1;
            if visits > MAX_VISITS {
                return None;
            }
            if let Some(arms) = self.arms(term, visits > 1) {
                let (test, [then, otherwise]) = arms;
                for (test, arm) in [(self.terms.not(test), otherwise), (test, then)] {
                    match &facts {
                        Some(facts) => {
                            pending.extend(self.terms.assume(facts, test).map(|it| (arm, Some(it))))
                        }
                        None => pending.push((arm, None)),
                    }
                }
                continue;
            }
            let returned = self.returned.get(&term).filter(|_| into_callees);
            let alternative = match (self.terms.node(term), self.origin_of(term), returned) {
                (_, Some(&OriginKind::Abbreviation(whole)), _) => {
                    pending.push((whole, facts));
                    None
                }
                (_, Some(OriginKind::Loop(recurrence)), _)
                    if let Some(next) = recurrence.next
                        && recurrence.step.is_none()
                        && [recurrence.start, next].iter().all(|value| value.is_exact()) =>
                {
                    pending.extend([(next.term, None), (recurrence.start.term, None)]);
                    None
                }
                (.., Some(returned)) => {
                    for &alternative in returned.iter().rev() {
                        match alternative {
                            Alternative::Is(term) => pending.push((term, facts.clone())),
                            Alternative::ResultOf(_) => self.add(&mut found, alternative),
                        }
                    }
                    None
                }
                _ if self.terms.is_closed(term) => Some(Alternative::Is(term)),
                _ => Some(match self.callee_of(term) {
                    Some(callee) => Alternative::ResultOf(callee),
                    None if is_earlier => return None,
                    None => Alternative::Is(term),
                }),
            };
            alternative.inspect(|&alternative| self.add(&mut found, alternative));
            if found.len() > MAX_ALTERNATIVES {
                return None;
            }
        }
        Some(found)
    }

    /// The test and the two values of a `?:`, converted or not, or of a truth that is one among others.
    fn arms(&mut self, term: TermId, is_inner: bool) -> Option<(TermId, [TermId; 2])> {
        if let Node::Gate(test, then, otherwise) = *self.terms.node(term) {
            return Some((test, [then, otherwise]));
        }
        let ty = Some(self.terms.ty(term)).filter(|ty| ty.is_int())?;
        let Node::Cast(operand) = *self.terms.node(term) else { return None };
        match *self.terms.node(operand) {
            Node::Gate(test, then, otherwise) => {
                Some((test, [then, otherwise].map(|it| self.terms.cast(ty, it))))
            }
            _ if is_inner && self.terms.ty(operand) == Scalar::Bool => {
                Some((operand, [1, 0].map(|bit| self.terms.constant(ty, bit))))
            }
            _ => None,
        }
    }

    fn add(&self, found: &mut Vec<Alternative>, new: Alternative) {
        let is_it = |known: &Alternative| match (*known, new) {
            (Alternative::Is(a), Alternative::Is(b)) => self.terms.same(a, b),
            _ => *known == new,
        };
        if !found.iter().any(is_it) {
            found.push(new);
        }
    }

    /// The function, or the member that points to one, whose result `term` is.
    pub fn callee_of(&self, term: TermId) -> Option<Name> {
        match (self.terms.node(term), self.origin_of(term)) {
            (Node::Call { callee, .. }, _) => Some(callee.symbol.name),
            (_, Some(&OriginKind::Call { callee, .. }))
            | (_, Some(&OriginKind::Allocation { callee: Some(callee), is_result: true, .. })) => {
                self.global_at(callee)
                    .map(|global| global.symbol.name)
                    .or_else(|| self.member(callee))
            }
            _ => None,
        }
    }

    /// The member that `cell` is, unless it is in a table, where the index says more.
    fn member(&self, cell: TermId) -> Option<Name> {
        let Node::Mem { address, .. } = *self.terms.node(cell) else { return None };
        let object = self.global_at(self.base_of(address));
        let is_in_table = object.is_some_and(|global| global.ctype.element().is_some());
        self.terms.access(cell).filter(|_| !is_in_table)?.path.as_ref()?.1.last().copied()
    }

    /// Notes what a call whose result has no formula may have returned.
    pub fn note_returned(&mut self, result: Value, alternatives: Vec<Alternative>) {
        if result.is_exact() && self.callee_of(result.term).is_some() {
            self.returned.insert(result.term, alternatives.into());
        }
    }
}
