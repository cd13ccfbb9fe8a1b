//! Loops that walk along a list, by `p = p->next`.

use super::counters::Counter;
use super::exits::SolvedLoop;
use super::folds::Accumulator;
use super::state::Finals;
use super::sweeps::{Extent, Iterations};
use super::worklist::Solver;
use super::{Assumes, Value};
use crate::lattice::{Node, TermId, Terms};
use crate::types::{BinOp, CmpOp};

impl Solver<'_> {
    /// The list that `walker` follows, if the loop changes none of its links.
    pub fn list_of(
        &mut self,
        solved: &SolvedLoop,
        walker: Accumulator,
    ) -> Option<(Extent, Assumes)> {
        let (domain, pointer) = (&mut self.domain, walker.current);
        let Node::Mem { address, version, .. } = *domain.terms.node(walker.next.term) else {
            return None;
        };
        let (node, offset) = domain.terms.split_pointer(address);
        let assumes = domain.assumptions.union(walker.start.assumes, walker.next.assumes);
        let is_list = domain.terms.ty(pointer).is_pointer()
            && node == pointer
            && domain.terms.as_const(offset).is_some()
            && version < solved.mark.version
            && domain.assumptions_predate(assumes, solved.mark);
        let extent = Extent::List { pointer, head: walker.start.term, next: walker.next.term };
        is_list.then_some((extent, assumes))
    }

    /// Adds the totals of a loop that stops at its list's last node, as `do … while (p)` does.
    pub fn totals_at_last_node(
        &mut self,
        solved: &SolvedLoop,
        list: &Iterations,
        stops: Value,
        finals: &mut Finals,
    ) {
        let Extent::List { next: link, .. } = list.extent else { return };
        if null_test(&self.domain.terms, stops.term) != Some(link) {
            return;
        }
        for &Counter { start, current, next, step } in &solved.counters {
            let total = self.domain.accumulated(list, Accumulator { start, current, next });
            finals.values.extend(total.map(|total| {
                (current, total.with(self.domain.terms.binary(BinOp::Sub, total.term, step.term)))
            }));
        }
        for &accumulator in &solved.accumulators {
            if !self.domain.predates(accumulator.next.term, solved.mark) {
                let total = self.domain.accumulated(list, accumulator);
                finals.values.extend(total.map(|total| (accumulator.next.term, total)));
            }
        }
    }
}

/// The `p` of `p == NULL`.
pub fn null_test(terms: &Terms, test: TermId) -> Option<TermId> {
    let Node::Compare(CmpOp::Eq, pointer, null) = *terms.node(test) else { return None };
    (terms.as_const(null) == Some(0)).then_some(pointer)
}

/// Whether evaluating `term` certainly reads through `pointer`, which then is not null.
pub fn reads_through(terms: &Terms, term: TermId, pointer: TermId) -> bool {
    let first_operands =
        std::iter::successors(Some(term), |&it| terms.children(it).first().copied());
    let mut evaluated = first_operands.take_while(|&it| !matches!(terms.node(it), Node::Fold(_)));
    evaluated.any(|it| match *terms.node(it) {
        Node::Mem { address, .. } => {
            address == pointer
                || matches!(*terms.node(address), Node::Offset(base, _) if base == pointer)
        }
        _ => false,
    })
}
