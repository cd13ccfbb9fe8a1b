//! Proves that a new function does what an old one did, wherever the old one is defined.
//!
//! Each function becomes a [`Graph`] with its helpers inlined and some blocks chosen as cuts, so
//! that what lies between cuts is finite. Both are executed symbolically from cut to cut, in one
//! table of terms, with memory and the outside world as values. The [`Product`] finds a relation
//! that holds each time the two reach their cuts. What the normal form leaves open goes to SAT.

mod algebra;
mod arithmetic;
mod calls;
mod decide;
mod execute;
mod flatten;
mod floats;
mod graph;
mod guards;
mod guide;
mod idle_loops;
mod invariant;
mod memory;
mod objects;
mod plans;
mod product;
mod relations;
mod shapes;
mod slots;
mod steps;

use std::collections::VecDeque;

use algebra::Algebra;
pub use decide::Counterexample;
use graph::{Cuts, Graph};
use plans::Plan;
use product::Product;

use super::effort::Effort;
use super::identical::doubts;
use super::rewrite::in_plainest_shape;
use super::sameness::Premises;
use super::versions::{Definition, Side};
use super::{Assumption, Options};
use crate::ssa::{Function, Passing};
use crate::types::Type;

/// A plan that succeeds quickly or not at all gets a third of the steps.
const SMALL_BUDGET_DIVISOR: u64 = 3;
/// What it costs to put one instruction into a graph.
const GRAPH_STEPS: u64 = 10;

#[derive(Clone, Debug)]
pub struct Failure {
    /// Completes "not proved because …".
    pub reason: String,
    /// Inputs on which the proof broke down, which may well be witnesses.
    pub counterexamples: Vec<Counterexample>,
}

impl Failure {
    pub fn because(reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), counterexamples: Vec::new() }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Proved {
    pub assumes: Vec<Assumption>,
    /// The new version may be defined where the old one is not.
    pub may_handle_more: bool,
}

const DIFFERS: &str = "it differs";

/// Before any costly plan is tried, `is_refuted` is asked whether the two plainly differ.
pub fn prove(
    premises: &Premises,
    definitions: [&Definition; 2],
    options: &Options,
    effort: Effort,
    is_refuted: &dyn Fn() -> bool,
) -> Result<Proved, Failure> {
    prove_as_written(premises, definitions, options, effort, is_refuted).or_else(|failure| {
        let is_worth_it = failure.reason != DIFFERS && effort.is_full();
        let plain = definitions.map(|it| is_worth_it.then(|| in_plainest_shape(it)).flatten());
        if plain.iter().all(Option::is_none) {
            return Err(failure);
        }
        let plain = [0, 1].map(|side| plain[side].as_ref().unwrap_or(definitions[side]));
        prove_as_written(premises, plain, options, effort, &|| false).or(Err(failure))
    })
}

fn prove_as_written(
    premises: &Premises,
    definitions: [&Definition; 2],
    options: &Options,
    effort: Effort,
    is_refuted: &dyn Fn() -> bool,
) -> Result<Proved, Failure> {
    let [old, new] = definitions.map(|it| it.function.as_ref().map_err(Failure::because));
    let (old, new) = (old?, new?);
    if !have_same_signature(old, new) {
        return Err(Failure::because("its parameters or its result changed type"));
    }
    // How many plans are tried before a quick search for a witness. If a callee has changed, the two
    // most likely differ, so the search comes first.
    let search_after = usize::from(effort.changes_below == 0);
    if search_after == 0 && !effort.is_reduced() && is_refuted() {
        return Err(Failure::because(DIFFERS));
    }
    let mut failure: Option<Failure> = None;
    let mut plans = VecDeque::from([Plan::first(effort)]);
    let (mut tried, mut spent) = (Vec::new(), 0);
    while let Some(plan) = plans.pop_front() {
        let mut graphs =
            Side::BOTH.map(|side| Graph::new(premises, side, definitions[side as usize], plan));
        if plan.avoids_edits {
            Graph::keep_shared_joins(&mut graphs);
        }
        if tried.is_empty() {
            plans.extend(Plan::others(&graphs, options, effort));
        }
        let fails_fast = plan.cuts == Cuts::Joins;
        let unrolls = plan.cuts == Cuts::Nowhere && graphs.iter().any(|it| it.inner_loops > 0);
        let shape = (
            graphs.each_ref().map(Graph::outline),
            fails_fast,
            unrolls,
            plan.assume_disjoint,
            plan.opens_calls,
        );
        if tried.contains(&shape) {
            continue;
        }
        tried.push(shape);
        let size = graphs.iter().map(|graph| graph.flat.len() as u64).sum();
        let whole = effort.proof_steps(size);
        let budget = if plan.has_small_budget { whole / SMALL_BUDGET_DIVISOR } else { whole };
        let mut algebra = Algebra::new(premises, old, budget);
        algebra.whole_program = options.whole_program;
        algebra.assume_disjoint = plan.assume_disjoint;
        let outcome = Product::new(&mut algebra, &graphs).prove();
        premises.versions.count_steps(budget - algebra.budget_left() + GRAPH_STEPS * size);
        match outcome {
            Ok(()) => {
                let frames = graphs.iter().flat_map(|graph| &graph.flat.frames);
                let doubted = frames.flat_map(|frame| doubts(&frame.function));
                let overlap =
                    algebra.used_disjointness.then_some(Assumption::Disjoint(old.symbol.name));
                let assumes = doubted.chain(overlap).chain(new_promises(old, new)).collect();
                return Ok(Proved { assumes, may_handle_more: algebra.old_needs_more });
            }
            Err(_) if tried.len() == search_after && is_refuted() => {
                return Err(Failure::because(DIFFERS));
            }
            Err(_) if fails_fast => {}
            Err(next) => match &mut failure {
                Some(first) => first.counterexamples.extend(next.counterexamples),
                None => failure = Some(next),
            },
        }
        spent += budget - algebra.budget_left();
        if spent >= effort.proof_budgets() * whole {
            // Those that assume more have budgets of their own.
            plans.retain(|next| next.assume_disjoint != plan.assume_disjoint);
            spent = 0;
        }
    }
    let mut failure = failure.unwrap_or_else(|| Failure::because("its control flow changed"));
    if effort.is_reduced() && effort.changes_below > 0 {
        failure.reason = "some of the many functions that it leads to are not".into();
    }
    Err(failure)
}

pub fn have_same_signature(old: &Function, new: &Function) -> bool {
    let signature = |function: &Function| {
        let params = function.params.iter().map(|param| match param.passing {
            Passing::Value | Passing::Restrict => (param.ty, None),
            by_address => (param.ty, Some((by_address, param.ctype.size()))),
        });
        (params.collect::<Vec<_>>(), function.variadic, function.returns.as_ref().map(Type::scalar))
    };
    signature(old) == signature(new)
}

/// A `restrict` that is new makes calls undefined that were not.
fn new_promises(old: &Function, new: &Function) -> impl Iterator<Item = Assumption> {
    let changed =
        old.params.iter().zip(&new.params).filter(|(old, new)| old.passing != new.passing);
    changed
        .filter(|(_, new)| new.passing == Passing::Restrict)
        .map(|(_, new)| Assumption::Restrict(new.name))
}
