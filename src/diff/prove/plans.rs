//! Proof strategies ("plans"): how much to inline and where to cut, in the order that they are tried.

use super::flatten::Inlining;
use super::graph::{Cuts, Graph};
use crate::diff::Options;
use crate::diff::effort::Effort;
use crate::diff::versions::Side;

/// Two functions with more instructions than this get no plan that inlines or peels more.
const SMALL_PAIR: usize = 4000;
/// With no more than this, the plans that cut only at loops are quick too.
const TINY_PAIR: usize = 200;
/// How many loops of each version are peeled, one at a time.
const MAX_PEELED: usize = 3;

#[derive(Clone, Copy)]
pub struct Plan {
    pub inlining: Inlining,
    pub most_inlined: usize,
    pub cuts: Cuts,
    /// The inner loop, by its number in one version, whose first round stands before it.
    pub peeled: Option<(Side, usize)>,
    /// `memset` and its kin are loops, and a recursive call may end at its callee's first test.
    pub opens_calls: bool,
    /// It cuts at no join that is next to an edit.
    pub avoids_edits: bool,
    /// It succeeds quickly or not at all, and so has a smaller budget.
    pub has_small_budget: bool,
    pub assume_disjoint: bool,
}

impl Plan {
    /// The cheapest, which does for most functions whose shape has not changed.
    pub fn first(effort: Effort) -> Self {
        Self {
            inlining: Inlining::Changed,
            most_inlined: effort.most_inlined(),
            cuts: Cuts::Joins,
            peeled: None,
            avoids_edits: false,
            opens_calls: false,
            has_small_budget: !effort.is_reduced(),
            assume_disjoint: false,
        }
    }

    /// The likeliest first, given the graphs of the first plan. Those that assume nothing come
    /// before those that do.
    pub fn others(graphs: &[Graph; 2], options: &Options, effort: Effort) -> Vec<Self> {
        let first = Self::first(effort);
        let size: usize = graphs.iter().map(|graph| graph.flat.len()).sum();
        let is_small = size <= SMALL_PAIR && !effort.is_reduced();
        let usual = if is_small { Inlining::Small } else { Inlining::Changed };
        let full = |inlining, cuts| Self { inlining, cuts, has_small_budget: false, ..first };
        let cheap = |inlining, cuts| Self { inlining, cuts, has_small_budget: true, ..first };

        let mut plans =
            Vec::from_iter((size > TINY_PAIR).then_some(Self { avoids_edits: true, ..first }));
        if graphs[0].flag_loops != graphs[1].flag_loops {
            plans.extend([full(usual, Cuts::Tests(1)), cheap(usual, Cuts::Tests(0))]);
        }
        // With a cut at every loop head, each loop has one entry, so the facts before it carry into it.
        plans.extend([full(usual, Cuts::LoopHeads), full(usual, Cuts::LoopBodies)]);
        if is_small && graphs.iter().any(|graph| graph.flat.has_calls_to_open()) {
            let opened = |cuts| Self { opens_calls: true, ..cheap(Inlining::Changed, cuts) };
            plans.extend([opened(Cuts::LoopBodies), opened(Cuts::LoopHeads)]);
        }
        plans.extend((!effort.is_reduced()).then(|| full(Inlining::All, Cuts::UnboundedLoops)));
        plans.extend(is_small.then(|| cheap(Inlining::Deep, Cuts::Nowhere)));
        plans.extend((!effort.is_reduced()).then(|| full(Inlining::All, Cuts::LoopBodies)));
        plans.push(full(Inlining::Changed, Cuts::LoopBodies));
        for graph in graphs.iter().filter(|_| is_small) {
            let peeled = (0..graph.inner_loops.min(MAX_PEELED)).map(|at| Some((graph.side, at)));
            plans.extend(
                peeled.map(|peeled| Self { peeled, ..cheap(Inlining::Changed, Cuts::LoopBodies) }),
            );
        }
        if options.assume_disjoint {
            let all = [first].into_iter().chain(plans.clone());
            plans.extend(all.map(|plan| Self { assume_disjoint: true, ..plan }));
        }
        plans
    }
}
