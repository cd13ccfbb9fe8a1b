//! What is known at a point. Every part is persistent, so a clone costs a few pointers.

use std::sync::Arc;

use rpds::{ListSync, RedBlackTreeMapSync};
use rustc_hash::FxHashMap;

use super::domain::{Domain, PathId, Watermark};
use super::{Assumes, Value};
use crate::lattice::{Facts, Node, TermId, Version};
use crate::ssa::{LoopId, VariableId};

#[derive(Clone)]
pub struct State {
    pub memory: Version,
    /// No assumption but `doubt` is behind these, nor behind a point being unreachable.
    pub facts: Facts,
    /// What all of this rests on. It is set once the function is solved.
    pub(super) doubt: Assumes,
    pub(super) path: PathId,
    /// What the source's register variables hold, for showing only. A variable that no later
    /// statement reads may be missing.
    pub(super) variables: RedBlackTreeMapSync<VariableId, Value>,
    /// The loops with formulas that the run has left, the latest first.
    pub(super) finals: ListSync<Arc<Finals>>,
}

/// The formulas that a loop's names have in its last iteration.
pub(super) struct Finals {
    pub of: LoopId,
    pub values: FxHashMap<TermId, Value>,
}

impl State {
    pub(super) fn on_entry(memory: Version, facts: Facts, path: PathId) -> Self {
        let (variables, finals) = (RedBlackTreeMapSync::new_sync(), ListSync::new_sync());
        Self { memory, facts, doubt: Assumes::NOTHING, path, variables, finals }
    }
}

impl Finals {
    pub fn new(of: LoopId) -> Self {
        Self { of, values: FxHashMap::default() }
    }

    /// Whether it has a formula for all in `value` that the loop at `mark` made.
    pub fn covers(&self, domain: &mut Domain, value: Value, mark: Watermark) -> bool {
        let rest = domain.terms.substitute(value.term, &mut |terms, term| {
            self.values.contains_key(&term).then(|| terms.make(terms.ty(term), Node::Top))
        });
        domain.value_predates(value.with(rest), mark)
    }

    pub fn apply(&self, domain: &mut Domain, value: Value) -> Value {
        let mut used: Vec<Assumes> = Vec::new();
        let term = domain.terms.substitute(value.term, &mut |terms, term| {
            if terms.is_closed(term) {
                return Some(term);
            }
            let closed_form = self.values.get(&term)?;
            used.push(closed_form.assumes);
            Some(closed_form.term)
        });
        used.into_iter().fold(value.with(term), |value, more| domain.assuming(value, more))
    }
}
