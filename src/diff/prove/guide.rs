//! Keeps the new version's float work in the old version's terms.
//!
//! After a small rewrite, such as a branch that is never taken, all that is computed from its result
//! is a new term, and SAT would have to match the two computations an operation at a time. So where
//! the new version does something that the old one did not, a similar operation of the old one is
//! looked for. If their operands are proved equal on the way there, it takes the old operands.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::algebra::Algebra;
use crate::lattice::{Node, TermId};
use crate::source::Fingerprint;

/// How far from the last match similar operations are looked for, and how many are tried.
const WINDOW: usize = 48;
const MAX_TRIED: usize = 3;
/// After so many questions in a row that came to nothing, the two have parted for good.
const MAX_FAILURES: u32 = 24;

/// What the old version did in one region.
#[derive(Default)]
pub struct Guide {
    /// What holds throughout the region.
    facts: Vec<TermId>,
    kinds: FxHashMap<Fingerprint, Operations>,
    /// For a new term and an old one: a path, and whether they were proved equal on it.
    answers: FxHashMap<[TermId; 2], (TermId, bool)>,
    failures: u32,
}

/// The operands of each operation of one kind, in order.
#[derive(Default)]
struct Operations {
    operands: Vec<Vec<TermId>>,
    positions: FxHashMap<Vec<TermId>, usize>,
    /// Where the new version has got to.
    next: usize,
}

impl Guide {
    pub fn new(facts: Vec<TermId>) -> Self {
        Self { facts, ..Self::default() }
    }

    pub fn record(&mut self, kind: Fingerprint, operands: &[TermId]) {
        let Operations { operands: all, positions, .. } = self.kinds.entry(kind).or_default();
        positions.entry(sorted(operands)).or_insert_with(|| {
            all.push(operands.to_vec());
            all.len() - 1
        });
    }

    /// Operands that equal `operands` wherever `path` holds.
    pub fn follow(
        &mut self,
        algebra: &mut Algebra,
        path: TermId,
        kind: Fingerprint,
        operands: Vec<TermId>,
    ) -> Vec<TermId> {
        let Some(operations) = self.kinds.get_mut(&kind) else { return operands };
        let mut chosen = operands;
        if !operations.positions.contains_key(&sorted(&chosen)) && self.failures < MAX_FAILURES {
            algebra.spend(WINDOW as u64);
            let equal = operations.similar(&chosen).into_iter().find(|old| {
                chosen.iter().zip(old).all(|(&new, &old)| self.are_equal(algebra, path, [new, old]))
            });
            chosen = equal.unwrap_or(chosen);
        }
        let operations = self.kinds.entry(kind).or_default();
        operations.next =
            operations.positions.get(&sorted(&chosen)).map_or(operations.next, |at| at + 1);
        chosen
    }

    fn are_equal(
        &mut self,
        algebra: &mut Algebra,
        path: TermId,
        pair @ [new, old]: [TermId; 2],
    ) -> bool {
        if new == old || pair.iter().all(|&term| is_settled(algebra, term)) {
            return new == old;
        }
        if let Some(&(earlier, answer)) = self.answers.get(&pair) {
            let known = algebra.conjuncts(path);
            if earlier == path
                || answer && algebra.conjuncts(earlier).iter().all(|it| known.contains(it))
            {
                return answer;
            }
        }
        let same = algebra.equal(new, old);
        let answer = algebra.is_evident(&self.facts, path, same);
        self.answers.insert(pair, (path, answer));
        self.failures = if answer { 0 } else { self.failures + 1 };
        answer
    }
}

impl Operations {
    /// The likeliest first. Two operands may come in either order.
    fn similar(&self, operands: &[TermId]) -> Vec<Vec<TermId>> {
        let near = self.operands.iter().enumerate().skip(self.next.saturating_sub(WINDOW));
        let mut found = Vec::new();
        for (at, old) in near.take(2 * WINDOW).filter(|(_, old)| old.len() == operands.len()) {
            let shared = |old: &[TermId]| old.iter().zip(operands).filter(|(a, b)| a == b).count();
            let old = match old[..] {
                [a, b] if shared(&[b, a]) > shared(old) => vec![b, a],
                _ => old.clone(),
            };
            let distance = if at < self.next { 4 * (self.next - at) } else { at - self.next };
            found.push((Reverse(shared(&old)), distance, old));
        }
        found.sort_unstable();
        found.into_iter().take(MAX_TRIED).map(|(.., old)| old).collect()
    }
}

fn sorted(operands: &[TermId]) -> Vec<TermId> {
    let mut operands = operands.to_vec();
    operands.sort_unstable();
    operands
}

/// A constant, or a float result whose operands have had their chance to be matched.
fn is_settled(algebra: &Algebra, term: TermId) -> bool {
    let (terms, node) = (&algebra.terms, algebra.terms.node(term));
    let is_choice =
        |&operand: &TermId| matches!(terms.node(operand), Node::Gate(..) | Node::Cast(_));
    match node {
        Node::Const(..) => true,
        Node::Binary(..) => terms.ty(term).is_float() && !node.children().iter().any(is_choice),
        _ => false,
    }
}
