//! What holds each time the two functions reach a pair of cuts: guessed at its strongest, and
//! weakened by each arrival that breaks it.
//!
//! Each variable of either side is *kept* (the same term on every arrival), a *counter* (its start
//! plus a step times the number of rounds), or in a *class* of variables that are equal to each
//! other and go by one name. Facts about those names are guessed and dropped in the same way.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::algebra::{Algebra, Head, MEMORY, WORLD};
use super::decide::Context;
use super::relations::{self, Relation};
use crate::lattice::{Node, TermId};
use crate::types::{BinOp, CmpOp, Scalar};

/// The most facts that are carried over a cut, and that are guessed about its rounds.
const MAX_FACTS: usize = 48;
const MAX_GUESSES: usize = 24;
/// The most pairs of kept terms that are tried for equality at one cut.
const MAX_SHARED: usize = 4;

pub struct Arrival {
    pub context: Rc<Context>,
    pub guard: TermId,
    /// What the old version carries, then what the new one does.
    pub values: Vec<TermId>,
    pub old_count: usize,
}

/// How the invariant at one pair of cuts must be weakened, as failed checks at back edges have shown.
pub struct Refinements {
    pair: u32,
    vars: Vec<Refinement>,
    labels: u32,
    /// Conditions on the number of rounds that some path through the loop was seen to test.
    guesses: Vec<TermId>,
    refuted: FxHashSet<TermId>,
}

#[derive(Clone, Copy, Default)]
struct Refinement {
    varies: bool,
    /// Variables with different labels are in different classes.
    label: u32,
    /// What the last iteration added to it, if that depends on the inputs alone.
    step: Option<TermId>,
}

impl Refinements {
    pub fn new(pair: u32, count: usize, varying: impl Iterator<Item = usize>) -> Self {
        let mut vars = vec![Refinement::default(); count];
        varying.for_each(|at| vars[at].varies = true);
        Self { pair, vars, labels: 0, guesses: Vec::new(), refuted: FxHashSet::default() }
    }

    /// With more to go on, classes that were split may hold after all, and a variable such as the
    /// flag that ends the loop may keep its value for as long as the loop goes on.
    pub fn start_again(&mut self) {
        self.refuted.clear();
        for var in &mut self.vars {
            (var.label, var.varies) = (0, var.step.is_some());
        }
    }
}

pub struct Invariant {
    pub values: Vec<TermId>,
    pub facts: Vec<TermId>,
    roles: Vec<Role>,
    /// The number of rounds, if there is a counter.
    count: Option<TermId>,
    /// The facts that speak of the carried values, and so must be restated for each arrival.
    relations: FxHashMap<TermId, Relation>,
    is_thorough: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Kept,
    Counter { step: TermId },
    Member { leader: usize },
}

impl Invariant {
    pub fn new(
        algebra: &mut Algebra,
        refinements: &Refinements,
        arrivals: &[Arrival],
        is_thorough: bool,
    ) -> Self {
        let first = &arrivals[0].values;
        let is_fixed = |at: usize| arrivals.iter().all(|arrival| arrival.values[at] == first[at]);
        let role = |(at, refinement): (usize, &Refinement)| match refinement.step {
            _ if is_fixed(at) && !refinement.varies => Role::Kept,
            Some(step) if is_fixed(at) && is_thorough => Role::Counter { step },
            _ => Role::Member { leader: at },
        };
        let roles = refinements.vars.iter().enumerate().map(role).collect();
        let (facts, relations) = Default::default();
        let mut invariant =
            Self { values: first.clone(), facts, roles, count: None, relations, is_thorough };
        invariant.share_kept_terms(algebra, arrivals);
        invariant.name_classes(algebra, refinements, arrivals);
        if is_thorough {
            invariant.inherit_facts(algebra, refinements, arrivals, true);
            invariant.tie_counters(algebra, refinements, arrivals);
            invariant.relate(algebra, refinements, arrivals);
        }
        invariant
    }

    /// Gives a new variable the old one's term where the two are equal, so that a small rewrite is
    /// proved once and not again in all that is built on it.
    fn share_kept_terms(&mut self, algebra: &mut Algebra, arrivals: &[Arrival]) {
        let (old, new) = self.values.split_at(arrivals[0].old_count);
        let (in_old, in_new): (FxHashSet<_>, FxHashSet<_>) =
            (old.iter().collect(), new.iter().collect());
        let is_alone = |&at: &usize| {
            let term = &self.values[at];
            self.roles[at] == Role::Kept && !(in_old.contains(term) && in_new.contains(term))
        };
        let (olds, news): (Vec<_>, Vec<_>) =
            (0..self.values.len()).filter(is_alone).partition(|&at| at < old.len());
        let mut pairs: Vec<_> =
            news.iter().flat_map(|&new| olds.iter().map(move |&old| (old, new))).collect();
        pairs.retain(|&(old, new)| {
            let [a, b] = [old, new].map(|at| self.values[at]);
            let is_formula = |term| {
                algebra.terms.depth(term) > 0 || matches!(algebra.terms.ty(term), MEMORY | WORLD)
            };
            algebra.terms.ty(a) == algebra.terms.ty(b)
                && is_formula(a)
                && is_formula(b)
                && !algebra.unequal.contains(&(a, b))
        });
        for (old, new) in pairs.into_iter().take(MAX_SHARED) {
            let (a, b) = (self.values[old], self.values[new]);
            let same = algebra.equal(a, b);
            if algebra.may_be_equal(a, b)
                && arrivals.iter().all(|arrival| arrival.shows(algebra, same))
            {
                self.values[new] = a;
            } else {
                algebra.unequal.insert((a, b));
            }
        }
    }

    fn name_classes(
        &mut self,
        algebra: &mut Algebra,
        refinements: &Refinements,
        arrivals: &[Arrival],
    ) {
        let members =
            (0..self.roles.len()).filter(|&at| matches!(self.roles[at], Role::Member { .. }));
        for class in
            partition(algebra, members.collect(), |at| refinements.vars[at].label, arrivals)
        {
            let leader = class[0];
            let head = Head::Carried { pair: refinements.pair, class: leader as u32 };
            let name = algebra.apply(head, algebra.terms.ty(self.values[leader]), &[]);
            class
                .into_iter()
                .for_each(|at| (self.values[at], self.roles[at]) = (name, Role::Member { leader }));
        }
    }

    /// What was known on the way here, and so speaks only of names from before: the conditions
    /// that were tested and, `with_checks`, that what the old version did was defined.
    pub fn inherit_facts(
        &mut self,
        algebra: &mut Algebra,
        refinements: &Refinements,
        arrivals: &[Arrival],
        with_checks: bool,
    ) {
        let Arrival { context, guard, .. } = &arrivals[0];
        let mut candidates = context.facts.clone();
        candidates.extend(algebra.conjuncts(*guard));
        let given = candidates.clone();
        for check in context.checks.iter().filter(|_| with_checks) {
            let reached = algebra.terms.and(check.path, check.alive);
            let is_passed = algebra.conjuncts(reached).iter().all(|part| given.contains(part));
            candidates.push(if is_passed {
                check.shows
            } else {
                algebra.implies(reached, check.shows)
            });
        }
        for fact in candidates.into_iter().rev().take(MAX_FACTS) {
            let is_new = !self.facts.contains(&fact) && !refinements.refuted.contains(&fact);
            let holds = |it: &Arrival| {
                algebra.is_evident(&it.context.facts, it.guard, fact)
                    || with_checks && it.is_checked(algebra, fact)
            };
            if is_new && arrivals[1..].iter().all(holds) {
                self.facts.insert(0, fact);
            }
        }
    }

    fn tie_counters(
        &mut self,
        algebra: &mut Algebra,
        refinements: &Refinements,
        arrivals: &[Arrival],
    ) {
        let steps = self.roles.iter().enumerate().filter_map(|(at, role)| match *role {
            Role::Counter { step } => Some((at, step)),
            _ => None,
        });
        let steps: Vec<_> = steps.collect();
        let Some(bits) = steps.iter().map(|&(_, step)| algebra.terms.ty(step).bits()).max() else {
            return;
        };
        let count =
            algebra.apply(Head::Count { pair: refinements.pair }, Scalar::signed(bits), &[]);
        let mut guesses = refinements.guesses.clone();
        guesses.push(algebra.compare_with(CmpOp::Ge, count, 0));
        for (at, step) in steps {
            let start = self.values[at];
            self.values[at] = after_rounds(algebra, start, step, count);
            let ty = algebra.terms.ty(start);
            if ty.is_pointer() {
                continue;
            }
            guesses.extend(
                [CmpOp::Ge, CmpOp::Le].map(|op| algebra.terms.compare(op, self.values[at], start)),
            );
            if ty.bits() < bits {
                // It has not wrapped.
                let signed_step = algebra.terms.cast(Scalar::signed(ty.bits()), step);
                let [start, step, now] = [start, signed_step, self.values[at]]
                    .map(|it| algebra.terms.cast(Scalar::signed(bits), it));
                let exact = after_rounds(algebra, start, step, count);
                guesses.push(algebra.equal(now, exact));
            }
        }
        let zero = algebra.terms.constant(Scalar::signed(bits), 0);
        for guess in guesses {
            if !refinements.refuted.contains(&guess) && !self.facts.contains(&guess) {
                let at_first = with_count(algebra, guess, count, zero);
                if arrivals.iter().all(|arrival| arrival.shows(algebra, at_first)) {
                    self.facts.push(guess);
                }
            }
        }
        self.count = Some(count);
    }

    fn relate(&mut self, algebra: &mut Algebra, refinements: &Refinements, arrivals: &[Arrival]) {
        let Arrival { values: starts, old_count, .. } = &arrivals[0];
        let positions = 0..self.roles.len();
        let kept = positions.clone().filter(|&at| self.roles[at] == Role::Kept);
        let kept: Vec<_> = kept.map(|at| self.values[at]).collect();
        let leads = |&at: &usize| self.roles[at] == Role::Member { leader: at };
        let memories: Vec<_> = [1, old_count + 1].into_iter().filter(leads).collect();
        let is_value = |&at: &usize| !matches!(algebra.terms.ty(starts[at]), MEMORY | WORLD);
        let leaders: Vec<_> = positions.filter(leads).filter(is_value).collect();
        let is_lonely =
            |&at: &usize| at >= *old_count || !self.roles[*old_count..].contains(&self.roles[at]);
        let lonely: Vec<_> = leaders.iter().copied().filter(is_lonely).collect();

        let mut guesses = relations::of_cells(algebra, &kept, &memories);
        guesses.extend(relations::of_starts(algebra, starts, &leaders, &lonely, *old_count));
        for relation in guesses {
            let fact = relation.of(algebra, &self.values);
            // The loads that were noted come from earlier passes too.
            let is_fixed = !matches!(relation, Relation::Cell { cell, .. } if mentions_pair(algebra, cell.address, refinements.pair));
            let is_usable =
                is_fixed && !refinements.refuted.contains(&fact) && !self.facts.contains(&fact);
            if is_usable
                && arrivals.iter().all(|arrival| {
                    let on_arrival = relation.of(algebra, &arrival.values);
                    algebra.terms.as_const(on_arrival) == Some(1)
                })
            {
                self.facts.push(fact);
                self.relations.insert(fact, relation);
            }
        }
    }

    /// Checks an arrival from inside the loop. Gives whether it taught anything.
    pub fn check(
        &self,
        algebra: &mut Algebra,
        refinements: &mut Refinements,
        arrival: &Arrival,
    ) -> bool {
        let mut has_learned = false;
        let mut classes = FxHashMap::<usize, Vec<usize>>::default();
        for (at, (&now, &next)) in self.values.iter().zip(&arrival.values).enumerate() {
            let refinement = &mut refinements.vars[at];
            let expected = match self.roles[at] {
                Role::Kept => now,
                Role::Counter { step } => advanced(algebra, now, step),
                Role::Member { leader } => {
                    classes.entry(leader).or_default().push(at);
                    refinement.step =
                        if self.is_thorough { None } else { step_between(algebra, now, next) };
                    continue;
                }
            };
            let is_expected = now == next && now == expected || {
                let same = algebra.equal(expected, next);
                let is_state = matches!(algebra.terms.ty(now), MEMORY | WORLD);
                algebra.terms.as_const(same) == Some(1)
                    || self.is_thorough
                        && !is_state
                        && algebra.may_be_equal(expected, next)
                        && arrival.shows(algebra, same)
            };
            if !is_expected {
                (refinement.varies, refinement.step, has_learned) = (true, None, true);
            }
        }
        let mut classes: Vec<_> = classes.into_values().collect();
        classes.sort_unstable();
        for class in classes {
            let parts = partition(algebra, class, |_| 0, std::slice::from_ref(arrival));
            for (index, part) in parts.into_iter().enumerate() {
                // Equal variables count alike, though a flag may hide the step of some.
                let step = part.iter().find_map(|&at| refinements.vars[at].step);
                part.iter().for_each(|&at| refinements.vars[at].step = step);
                if index > 0 {
                    refinements.labels += 1;
                    part.into_iter().for_each(|at| refinements.vars[at].label = refinements.labels);
                    has_learned = true;
                }
            }
        }
        // A fact may well be false only because a counter or class is, so those are settled first.
        has_learned
            || self.guess_from(algebra, refinements, arrival)
            || self.check_facts(algebra, refinements, arrival)
    }

    /// What a way round tests of the next round's counters may hold of every round's.
    fn guess_from(
        &self,
        algebra: &mut Algebra,
        refinements: &mut Refinements,
        arrival: &Arrival,
    ) -> bool {
        let Some(count) = self.count else { return false };
        let (before, previous) =
            (refinements.guesses.len(), algebra.with_constant(BinOp::Sub, count, 1));
        for test in algebra.conjuncts(arrival.guard) {
            let guess = with_count(algebra, test, count, previous);
            let is_usable = guess != test
                && !refinements.guesses.contains(&guess)
                && refinements.guesses.len() < MAX_GUESSES;
            let names = algebra.terms.subterms(guess).into_iter().filter(|&term| term != count);
            let names: Vec<_> = names.filter(|&term| algebra.application(term).is_some()).collect();
            // Only the count is replaced when a guess is checked, so nothing else in it may change.
            if is_usable
                && !names.into_iter().any(|name| mentions_pair(algebra, name, refinements.pair))
            {
                refinements.guesses.push(guess);
            }
        }
        refinements.guesses.len() > before
    }

    fn check_facts(
        &self,
        algebra: &mut Algebra,
        refinements: &mut Refinements,
        arrival: &Arrival,
    ) -> bool {
        let before = refinements.refuted.len();
        for &fact in &self.facts {
            let next = match (self.relations.get(&fact), self.count) {
                (Some(relation), _) => relation.of(algebra, &arrival.values),
                (None, Some(count)) => {
                    let next = algebra.with_constant(BinOp::Add, count, 1);
                    with_count(algebra, fact, count, next)
                }
                (None, None) => fact,
            };
            if !arrival.shows(algebra, next) {
                refinements.refuted.insert(fact);
            }
        }
        refinements.refuted.len() > before
    }
}

impl Arrival {
    fn shows(&self, algebra: &mut Algebra, claim: TermId) -> bool {
        algebra.confirms(&self.context, self.guard, claim)
    }

    /// Whether a fact follows from the old version's checks, if it has any.
    fn is_checked(&self, algebra: &mut Algebra, fact: TermId) -> bool {
        !self.context.checks.is_empty() && self.shows(algebra, fact)
    }
}

/// Splits positions into classes that have one label, and are equal on every arrival. SAT is asked
/// only for a class on one side, to find one that has too few members there.
fn partition(
    algebra: &mut Algebra,
    positions: Vec<usize>,
    label: impl Fn(usize) -> u32,
    arrivals: &[Arrival],
) -> Vec<Vec<usize>> {
    let mut indices = FxHashMap::default();
    let mut classes: Vec<Vec<usize>> = Vec::new();
    for at in positions {
        let terms: Vec<_> = arrivals.iter().map(|arrival| arrival.values[at]).collect();
        let index = *indices.entry((label(at), terms)).or_insert(classes.len());
        classes.resize(classes.len().max(index + 1), Vec::new());
        classes[index].push(at);
    }
    let Arrival { values, old_count, .. } = &arrivals[0];
    let surplus_of_old =
        |class: &[usize]| class.iter().map(|at| if at < old_count { 1 } else { -1 }).sum::<isize>();
    for index in (0..classes.len()).rev() {
        let (own, surplus) = (classes[index][0], surplus_of_old(&classes[index]));
        let is_one_sided = |class: &[usize]| surplus_of_old(class).unsigned_abs() == class.len();
        if !is_one_sided(&classes[index]) {
            continue;
        }
        // Two classes on opposite sides are set against each other once, from the new side.
        let is_short = |class: &[usize]| {
            surplus_of_old(class) * surplus < 0 && (surplus < 0 || !is_one_sided(class))
        };
        let partner =
            (0..classes.len()).filter(|&other| is_short(&classes[other])).find(|&other| {
                let other = classes[other][0];
                label(other) == label(own)
                    && algebra.terms.ty(values[other]) == algebra.terms.ty(values[own])
                    && arrivals.iter().all(|arrival| {
                        let (a, b) = (arrival.values[other], arrival.values[own]);
                        let same = algebra.equal(a, b);
                        algebra.may_be_equal(a, b) && arrival.shows(algebra, same)
                    })
            });
        if let Some(partner) = partner {
            let class = std::mem::take(&mut classes[index]);
            classes[partner].extend(class);
            classes[partner].sort_unstable();
        }
    }
    classes.retain(|class| !class.is_empty());
    classes.sort_unstable();
    classes
}

/// `next - now`, if that is no zero and depends on the function's arguments alone.
fn step_between(algebra: &mut Algebra, now: TermId, next: TermId) -> Option<TermId> {
    let step = match algebra.terms.ty(now) {
        ty if ty == algebra.pointer => {
            algebra.terms.make(algebra.offset_type(), Node::Distance(next, now))
        }
        ty if ty.is_int() => algebra.terms.binary(BinOp::Sub, next, now),
        _ => return None,
    };
    algebra.terms.is_closed(step).then_some(step)
}

fn advanced(algebra: &mut Algebra, value: TermId, by: TermId) -> TermId {
    match algebra.terms.ty(value) {
        Scalar::Pointer { .. } => algebra.terms.offset(value, by),
        _ => algebra.terms.binary(BinOp::Add, value, by),
    }
}

fn after_rounds(algebra: &mut Algebra, start: TermId, step: TermId, count: TermId) -> TermId {
    let count = algebra.terms.cast(algebra.terms.ty(step), count);
    let total = algebra.multiply(step, count);
    advanced(algebra, start, total)
}

fn with_count(algebra: &mut Algebra, fact: TermId, count: TermId, value: TermId) -> TermId {
    algebra.terms.substitute(fact, &mut |_, term| (term == count).then_some(value))
}

/// Whether `term` depends on a name that each arrival at `pair` gives a new meaning.
fn mentions_pair(algebra: &mut Algebra, term: TermId, pair: u32) -> bool {
    let is_own = |head| matches!(head, Head::Carried { pair: of, .. } | Head::Count { pair: of } if of == pair);
    algebra.unknowns(term).into_iter().any(is_own)
}
