//! Proves that a new function does what an old one did, wherever the old one is defined.
//!
//! Each function becomes a [`Graph`] with its helpers inlined and some blocks chosen as cuts, so
//! that what lies between cuts is finite. Both are executed symbolically from cut to cut, in one
//! table of terms, with memory and the outside world as values. The [`Product`] finds a relation
//! that holds each time the two reach their cuts. What the normal form leaves open goes to SAT.

mod algebra;
mod arithmetic;
mod calls;
mod execute;
mod flatten;
mod graph;
mod invariant;
mod memory;
mod objects;
mod product;
mod sat;
mod slots;
mod steps;

use algebra::Algebra;
use flatten::Inlining;
use graph::{Cuts, Graph};
use product::Product;
pub use sat::Hint;

use super::identical::doubts;
use super::sameness::Premises;
use super::versions::{Definition, Side};
use super::{Assumption, Options};
use crate::ssa::{Function, Passing};
use crate::types::Type;

/// The work allowed for one way of proving one pair. A step is about one propagation in SAT.
const BASE_BUDGET: u64 = 2_500_000;
const BUDGET_PER_INSTRUCTION: u64 = 400;
/// Once so many whole budgets are spent, the other ways are left untried.
const BUDGETS_PER_PAIR: u64 = 2;

#[derive(Clone, Debug)]
pub struct Failure {
    /// Completes "not proved because …".
    pub reason: String,
    /// Inputs on which the proof broke down, which may well be witnesses.
    pub hints: Vec<Hint>,
}

impl Failure {
    pub fn because(reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), hints: Vec::new() }
    }
}

/// One way of going about a proof.
#[derive(Clone, Copy)]
struct Plan {
    inlining: Inlining,
    cuts: Cuts,
    assume_disjoint: bool,
}

/// The assumptions that the proof rests on. Before any costly way is tried, `is_refuted` is asked
/// whether the two plainly differ.
pub fn prove(
    premises: &Premises,
    definitions: [&Definition; 2],
    options: &Options,
    is_refuted: &dyn Fn() -> bool,
) -> Result<Vec<Assumption>, Failure> {
    let [old, new] = definitions.map(|it| it.function.as_ref().map_err(Failure::because));
    let (old, new) = (old?, new?);
    if !have_same_signature(old, new) {
        return Err(Failure::because("its parameters or its result changed type"));
    }
    let mut failure: Option<Failure> = None;
    let (mut tried, mut spent) = (Vec::new(), 0);
    for plan in plans(options) {
        let graphs =
            Side::BOTH.map(|side| Graph::new(premises, side, definitions[side as usize], plan));
        let shape =
            (graphs.each_ref().map(Graph::outline), plan.cuts == Cuts::Joins, plan.assume_disjoint);
        if tried.contains(&shape) {
            continue;
        }
        tried.push(shape);
        let size: usize = graphs.iter().map(|graph| graph.flat.len()).sum();
        let budget = BASE_BUDGET + BUDGET_PER_INSTRUCTION * size as u64;
        let mut algebra = Algebra::new(premises, old, budget);
        algebra.whole_program = options.whole_program;
        algebra.assume_disjoint = plan.assume_disjoint;
        match Product::new(&mut algebra, &graphs, plan.cuts).prove() {
            Ok(()) => {
                let frames = graphs.iter().flat_map(|graph| &graph.flat.frames);
                let doubted = frames.flat_map(|frame| doubts(&frame.function));
                let overlap =
                    algebra.used_disjointness.then_some(Assumption::Disjoint(old.symbol.name));
                return Ok(doubted.chain(overlap).chain(new_promises(old, new)).collect());
            }
            Err(_) if tried.len() == 1 && is_refuted() => {
                return Err(Failure::because("it differs"));
            }
            Err(_) if plan.cuts == Cuts::Joins => {}
            Err(next) => match &mut failure {
                Some(first) => first.hints.extend(next.hints),
                None => failure = Some(next),
            },
        }
        spent += budget - algebra.budget_left();
        if spent > BUDGETS_PER_PAIR * budget {
            break;
        }
    }
    Err(failure.unwrap_or_else(|| Failure::because("its control flow changed")))
}

/// The cheapest first, and those that assume nothing before those that do.
fn plans(options: &Options) -> impl Iterator<Item = Plan> {
    let ways = [
        (Inlining::Changed, Cuts::Joins),
        (Inlining::Changed, Cuts::LoopBodies),
        (Inlining::Changed, Cuts::LoopHeads),
        (Inlining::All, Cuts::LoopBodies),
        (Inlining::All, Cuts::UnboundedLoops),
    ];
    let assumptions = [false].into_iter().chain(options.assume_disjoint.then_some(true));
    assumptions.flat_map(move |assume_disjoint| {
        ways.map(|(inlining, cuts)| Plan { inlining, cuts, assume_disjoint })
    })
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
