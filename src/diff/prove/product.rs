//! Runs the two functions side by side, from one pair of cuts to the next.
//!
//! A pass visits each pair once, in the order of the old graph. What holds at a pair is worked out
//! from the arrivals so far and from what earlier passes learned; an arrival at a pair that was
//! already visited is checked against that, and weakens the invariant if it breaks it. A pass that
//! weakens nothing has found an inductive relation. If in that pass the outside saw the same at
//! every arrival, both returned the same, and the new version was defined wherever the old one
//! was, the two are the same. They also end together, since each step of one is a step of the other.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Failure;
use super::algebra::Algebra;
use super::decide::{Context, Counterexample};
use super::execute::{Check, Executor, PathState, Region, Target};
use super::flatten::{NodeId, Var};
use super::graph::{Cuts, Graph};
use super::guide::Guide;
use super::invariant::{Arrival, Invariant, Refinements};
use crate::lattice::TermId;
use crate::source::Table;

const MAX_PASSES: usize = 40;
const OUT_OF_BUDGET: &str = "it is too large or too hard for the proof's budget";

type Pair = (Target, Target);

pub struct Product<'a, 'p> {
    algebra: &'a mut Algebra<'p>,
    graphs: &'a [Graph; 2],
    scratch: [Table<Var, TermId>; 2],
    /// Give up at the first failure, as there is no second phase to learn for.
    fails_fast: bool,
    /// In the second phase, counters are tied to each other and more is guessed about values.
    is_thorough: bool,
    refinements: BTreeMap<Pair, Refinements>,
    counterexamples: Vec<Counterexample>,
    pass: Pass,
}

#[derive(Default)]
struct Pass {
    waiting: BTreeMap<Pair, Vec<Arrival>>,
    visited: FxHashMap<Pair, Invariant>,
    /// Nothing has been guessed yet, so no weaker invariant can mend a failure.
    is_at_entry: bool,
    has_learned: bool,
    failure: Option<&'static str>,
}

impl<'a, 'p> Product<'a, 'p> {
    pub fn new(algebra: &'a mut Algebra<'p>, graphs: &'a [Graph; 2]) -> Self {
        let unset = algebra.terms.truth(false);
        let scratch = graphs.each_ref().map(|graph| Table::filled(graph.slots.var_count(), unset));
        let (refinements, counterexamples, pass) = Default::default();
        Self {
            algebra,
            graphs,
            scratch,
            fails_fast: graphs[0].cuts == Cuts::Joins,
            is_thorough: false,
            refinements,
            counterexamples,
            pass,
        }
    }

    pub fn prove(mut self) -> Result<(), Failure> {
        let mut outcome = self.run_passes();
        if outcome.is_err() && !self.fails_fast && !self.refinements.is_empty() {
            self.is_thorough = true;
            self.refinements.values_mut().for_each(Refinements::start_again);
            outcome = self.run_passes().or(outcome);
        }
        outcome.map_err(|reason| Failure {
            reason: reason.into(),
            counterexamples: self.counterexamples,
        })
    }

    fn run_passes(&mut self) -> Result<(), &'static str> {
        for _ in 0..MAX_PASSES {
            self.pass = Pass::default();
            self.pass.is_at_entry = true;
            self.run_from(None, Vec::new())?;
            self.pass.is_at_entry = false;
            while let Some((pair, arrivals)) = self.pass.waiting.pop_first() {
                self.visit(pair, &arrivals)?;
            }
            if !self.pass.has_learned {
                return self.pass.failure.map_or(Ok(()), Err);
            }
        }
        Err(OUT_OF_BUDGET)
    }

    fn visit(&mut self, pair: Pair, arrivals: &[Arrival]) -> Result<(), &'static str> {
        let (Target::Cut(_, old), Target::Cut(_, new)) = pair else { return Ok(()) };
        let (number, graphs) = (self.refinements.len() as u32, self.graphs);
        let refinements = self.refinements.entry(pair).or_insert_with(|| {
            let [a, b] = [(&graphs[0], old), (&graphs[1], new)]
                .map(|(graph, cut)| redefined_positions(graph, cut));
            let first = &arrivals[0];
            Refinements::new(
                number,
                first.values.len(),
                a.into_iter().chain(b.into_iter().map(|at| first.old_count + at)),
            )
        });
        let mut invariant = Invariant::new(self.algebra, refinements, arrivals, self.is_thorough);
        if !self.fails_fast && !self.is_thorough {
            invariant.inherit_facts(self.algebra, refinements, arrivals, false);
        }
        let (values, facts) = (invariant.values.clone(), invariant.facts.clone());
        self.pass.visited.insert(pair, invariant);
        let (old_values, new_values) = values.split_at(arrivals[0].old_count);
        self.run_from(Some([(old, old_values), (new, new_values)]), facts)
    }

    fn run_from(
        &mut self,
        cuts: Option<[(NodeId, &[TermId]); 2]>,
        facts: Vec<TermId>,
    ) -> Result<(), &'static str> {
        let mut guide = Guide::new(facts.clone());
        let mut run = |side: usize| {
            let executor = Executor::new(
                self.algebra,
                &self.graphs[side],
                &mut self.scratch[side],
                &mut guide,
            );
            executor
                .run(cuts.map(|cuts| cuts[side]))
                .ok_or(self.pass.failure.unwrap_or(OUT_OF_BUDGET))
        };
        let (old, new) = (run(0)?, run(1)?);
        let context = Rc::new(Context { facts, checks: old.checks.clone() });
        let is_unmatched = |state: &PathState, others: &Region| {
            others.exits.values().all(|other| other.path != state.path)
        };
        let unmatched: Vec<_> =
            new.exits.iter().filter(|(_, state)| is_unmatched(state, &old)).collect();
        for (&old_target, before) in &old.exits {
            // The paths of one side exclude each other, so an exit with a twin meets no other.
            if let Some((&new_target, after)) =
                new.exits.iter().find(|(_, after)| after.path == before.path)
            {
                self.arrive((old_target, new_target), before, after, &context)?;
                continue;
            }
            for &(&new_target, after) in &unmatched {
                let both = self.algebra.terms.and(before.path, after.path);
                let never = self.algebra.terms.truth(false);
                let is_alike =
                    std::mem::discriminant(&old_target) == std::mem::discriminant(&new_target);
                let goes_on = is_alike && matches!(old_target, Target::Cut(..));
                if !goes_on || !self.algebra.confirms(&context, both, never) {
                    self.arrive((old_target, new_target), before, after, &context)?;
                }
            }
        }
        self.require_defined(&context, &old, &new)
    }

    fn require_defined(
        &mut self,
        context: &Context,
        old: &Region,
        new: &Region,
    ) -> Result<(), &'static str> {
        let passed: FxHashSet<_> =
            old.checks.iter().map(|check| (check.path, check.alive, check.needs)).collect();
        let kept: FxHashSet<_> = new.checks.iter().collect();
        self.algebra.old_needs_more |= old.checks.iter().any(|check| !kept.contains(check));
        let is_open = |check: &&Check| !passed.contains(&(check.path, check.alive, check.needs));
        let mut seen = FxHashSet::default();
        for check in new.checks.iter().filter(is_open).filter(|&&check| seen.insert(check)) {
            let guard = self.algebra.terms.and(check.path, check.alive);
            self.require(
                context,
                guard,
                check.needs,
                "the new version may have undefined behaviour where the old one has none",
            )?;
        }
        Ok(())
    }

    fn arrive(
        &mut self,
        pair: Pair,
        old: &PathState,
        new: &PathState,
        context: &Rc<Context>,
    ) -> Result<(), &'static str> {
        let path = self.algebra.terms.and(old.path, new.path);
        if std::mem::discriminant(&pair.0) != std::mem::discriminant(&pair.1) {
            let never = self.algebra.terms.truth(false);
            let stops = pair.0 == Target::Stop || pair.1 == Target::Stop;
            let reason = if stops {
                "only one version may return"
            } else {
                "its loops could not be matched"
            };
            return self.require(context, path, never, reason);
        }
        let same_world = self.algebra.equal(old.values[0], new.values[0]);
        self.require(
            context,
            path,
            same_world,
            "its calls, or the memory that they see, may differ",
        )?;
        let guard = self.algebra.terms.and(path, old.alive);
        match pair.0 {
            Target::Stop => Ok(()),
            Target::Return => self.require_same_result(context, guard, &old.values, &new.values),
            Target::Cut(..) => {
                let values = [&old.values[..], &new.values].concat();
                let arrival = Arrival {
                    context: context.clone(),
                    guard,
                    values,
                    old_count: old.values.len(),
                };
                match (self.pass.visited.get(&pair), self.refinements.get_mut(&pair)) {
                    (Some(invariant), Some(refinements)) => {
                        self.pass.has_learned |=
                            invariant.check(self.algebra, refinements, &arrival)
                    }
                    _ => self.pass.waiting.entry(pair).or_default().push(arrival),
                }
                Ok(())
            }
        }
    }

    fn require_same_result(
        &mut self,
        context: &Context,
        guard: TermId,
        old: &[TermId],
        new: &[TermId],
    ) -> Result<(), &'static str> {
        let mut cells: Vec<_> =
            old.iter().zip(new).skip(2).map(|(&a, &b)| self.algebra.equal(a, b)).collect();
        cells.push(self.algebra.terms.truth(old.len() == new.len()));
        let same_result = self.algebra.all(&cells);
        self.require(context, guard, same_result, "what it returns may differ")?;
        if self.algebra.whole_program || old[1] == new[1] {
            return Ok(());
        }
        let same_memory = self.algebra.same_memory(old[1], new[1], true);
        self.require(context, guard, same_memory, "what it writes may differ")
    }

    fn require(
        &mut self,
        context: &Context,
        guard: TermId,
        claim: TermId,
        reason: &'static str,
    ) -> Result<(), &'static str> {
        // A pass that has learned something is run again anyway.
        if self.pass.failure.is_some() || self.pass.has_learned {
            return Ok(());
        }
        // A failure that the second phase might mend must leave it some of the budget.
        let is_final = self.pass.is_at_entry || self.is_thorough;
        let allowed = self.algebra.budget_left() / if is_final { 1 } else { 3 };
        if let Err(counterexample) = self.algebra.entails(context, guard, claim, allowed) {
            self.pass.failure = Some(if counterexample.is_some() { reason } else { OUT_OF_BUDGET });
            self.counterexamples.extend(
                counterexample
                    .filter(|counterexample| !self.counterexamples.contains(counterexample)),
            );
        }
        self.pass.failure.filter(|_| self.fails_fast || self.pass.is_at_entry).map_or(Ok(()), Err)
    }
}

/// Where, among what a cut carries, the variables are that its loop defines anew.
fn redefined_positions(graph: &Graph, cut: NodeId) -> Vec<usize> {
    let carried = graph.carried(cut).into_iter().enumerate();
    carried
        .filter(|(_, (_, var))| graph.places[cut].redefined.contains(var))
        .map(|(at, _)| at)
        .collect()
}
