//! What holds each time the two functions reach a pair of cuts: guessed at its strongest, and
//! weakened by each arrival that breaks it.
//!
//! Each variable of either side is *kept* (the same term on every arrival), a *counter* (its start
//! plus a step times the number of rounds), or in a *class* of variables that are equal to each
//! other and go by one name. Facts about those names are guessed and dropped in the same way.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::algebra::{Algebra, Head, MEMORY, WORLD};
use super::memory::Cell;
use super::sat::Context;
use crate::lattice::{Node, TermId};
use crate::source::fingerprint;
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

/// What arrivals from inside a loop have shown about one pair of cuts.
pub struct Lessons {
    pair: u32,
    vars: Vec<Lesson>,
    labels: u32,
    /// Conditions on the number of rounds that some way round was seen to test.
    guesses: Vec<TermId>,
    refuted: FxHashSet<TermId>,
}

#[derive(Clone, Copy, Default)]
struct Lesson {
    varies: bool,
    /// Variables with different labels are in different classes.
    label: u32,
    /// What the last way round added to it, if that depends on the inputs alone.
    step: Option<TermId>,
}

impl Lessons {
    pub fn new(pair: u32, count: usize, varying: impl Iterator<Item = usize>) -> Self {
        let mut vars = vec![Lesson::default(); count];
        varying.for_each(|at| vars[at].varies = true);
        Self { pair, vars, labels: 0, guesses: Vec::new(), refuted: FxHashSet::default() }
    }

    /// With more to go on, classes that were split may hold after all.
    pub fn start_again(&mut self) {
        self.vars.iter_mut().for_each(|var| var.label = 0);
    }
}

pub struct Invariant {
    pub values: Vec<TermId>,
    pub facts: Vec<TermId>,
    roles: Vec<Role>,
    /// The number of rounds, if there is a counter.
    count: Option<TermId>,
    /// Facts that a cell of the memory at some position still holds a value.
    cells: FxHashMap<TermId, (usize, Cell, TermId)>,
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
        lessons: &Lessons,
        arrivals: &[Arrival],
        is_thorough: bool,
    ) -> Self {
        let first = &arrivals[0].values;
        let is_fixed = |at: usize| arrivals.iter().all(|arrival| arrival.values[at] == first[at]);
        let role = |(at, lesson): (usize, &Lesson)| match lesson.step {
            _ if is_fixed(at) && !lesson.varies => Role::Kept,
            Some(step) if is_fixed(at) && is_thorough => Role::Counter { step },
            _ => Role::Member { leader: at },
        };
        let roles = lessons.vars.iter().enumerate().map(role).collect();
        let (facts, cells) = Default::default();
        let mut invariant =
            Self { values: first.clone(), facts, roles, count: None, cells, is_thorough };
        invariant.share_kept_terms(algebra, arrivals);
        invariant.name_classes(algebra, lessons, arrivals);
        if is_thorough {
            invariant.inherit_facts(algebra, lessons, arrivals);
            invariant.tie_counters(algebra, lessons, arrivals);
            invariant.keep_cells(algebra, lessons, arrivals);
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
            if arrivals.iter().all(|arrival| arrival.shows(algebra, same)) {
                self.values[new] = a;
            } else {
                algebra.unequal.insert((a, b));
            }
        }
    }

    fn name_classes(&mut self, algebra: &mut Algebra, lessons: &Lessons, arrivals: &[Arrival]) {
        let members =
            (0..self.roles.len()).filter(|&at| matches!(self.roles[at], Role::Member { .. }));
        for class in partition(algebra, members.collect(), |at| lessons.vars[at].label, arrivals) {
            let leader = class[0];
            let head = Head::Carried { pair: lessons.pair, class: leader as u32 };
            let name = algebra.apply(head, algebra.terms.ty(self.values[leader]), &[]);
            class
                .into_iter()
                .for_each(|at| (self.values[at], self.roles[at]) = (name, Role::Member { leader }));
        }
    }

    /// What was known on the way here, and so speaks only of names from before.
    fn inherit_facts(&mut self, algebra: &mut Algebra, lessons: &Lessons, arrivals: &[Arrival]) {
        let Arrival { context, guard, .. } = &arrivals[0];
        let mut candidates = context.facts.clone();
        candidates.extend(algebra.conjuncts(*guard));
        let given = candidates.clone();
        for check in &context.checks {
            let reached = algebra.terms.and(check.path, check.alive);
            let is_passed = algebra.conjuncts(reached).iter().all(|part| given.contains(part));
            candidates.push(if is_passed {
                check.shows
            } else {
                algebra.implies(reached, check.shows)
            });
        }
        for fact in candidates.into_iter().rev().take(MAX_FACTS) {
            let is_new = !self.facts.contains(&fact) && !lessons.refuted.contains(&fact);
            if is_new && arrivals[1..].iter().all(|arrival| arrival.shows(algebra, fact)) {
                self.facts.insert(0, fact);
            }
        }
    }

    fn tie_counters(&mut self, algebra: &mut Algebra, lessons: &Lessons, arrivals: &[Arrival]) {
        let steps = self.roles.iter().enumerate().filter_map(|(at, role)| match *role {
            Role::Counter { step } => Some((at, step)),
            _ => None,
        });
        let steps: Vec<_> = steps.collect();
        let Some(bits) = steps.iter().map(|&(_, step)| algebra.terms.ty(step).bits()).max() else {
            return;
        };
        let count = algebra.apply(Head::Count { pair: lessons.pair }, Scalar::signed(bits), &[]);
        let mut guesses = lessons.guesses.clone();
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
            if !lessons.refuted.contains(&guess) && !self.facts.contains(&guess) {
                let at_first = with_count(algebra, guess, count, zero);
                if arrivals.iter().all(|arrival| arrival.shows(algebra, at_first)) {
                    self.facts.push(guess);
                }
            }
        }
        self.count = Some(count);
    }

    /// A value that one side read before a loop, the other may read in it.
    fn keep_cells(&mut self, algebra: &mut Algebra, lessons: &Lessons, arrivals: &[Arrival]) {
        let kept = (0..self.roles.len()).filter(|&at| self.roles[at] == Role::Kept);
        let read: FxHashSet<_> =
            kept.flat_map(|at| algebra.terms.subterms(self.values[at])).collect();
        let loads = algebra.loads.iter().filter(|(_, value)| read.contains(value));
        let mut loads: Vec<_> = loads.map(|(&(_, cell), &value)| (cell, value)).collect();
        algebra.spend(algebra.loads.len() as u64);
        loads.retain(|&(_, value)| algebra.terms.as_const(value).is_none());
        loads.sort_by_key(|&(cell, value)| (value, cell.address, fingerprint(&cell.class)));
        loads.dedup();
        for at in [1, arrivals[0].old_count + 1] {
            if self.roles[at] != (Role::Member { leader: at }) {
                continue;
            }
            for &(cell, value) in loads.iter().take(MAX_GUESSES) {
                let fact = holds_value(algebra, self.values[at], cell, value);
                let is_usable = !lessons.refuted.contains(&fact)
                    && !mentions_pair(algebra, cell.address, lessons.pair);
                if is_usable
                    && arrivals.iter().all(|arrival| {
                        let on_arrival = holds_value(algebra, arrival.values[at], cell, value);
                        algebra.terms.as_const(on_arrival) == Some(1)
                    })
                {
                    self.facts.push(fact);
                    self.cells.insert(fact, (at, cell, value));
                }
            }
        }
    }

    /// Checks an arrival from inside the loop. Gives whether it taught anything.
    pub fn check(&self, algebra: &mut Algebra, lessons: &mut Lessons, arrival: &Arrival) -> bool {
        let mut has_learned = false;
        let mut classes = FxHashMap::<usize, Vec<usize>>::default();
        for (at, (&now, &next)) in self.values.iter().zip(&arrival.values).enumerate() {
            let lesson = &mut lessons.vars[at];
            let expected = match self.roles[at] {
                Role::Kept => now,
                Role::Counter { step } => advanced(algebra, now, step),
                Role::Member { leader } => {
                    classes.entry(leader).or_default().push(at);
                    lesson.step =
                        if self.is_thorough { None } else { step_between(algebra, now, next) };
                    continue;
                }
            };
            let is_expected = now == next && now == expected || {
                let same = algebra.equal(expected, next);
                let is_state = matches!(algebra.terms.ty(now), MEMORY | WORLD);
                algebra.terms.as_const(same) == Some(1)
                    || self.is_thorough && !is_state && arrival.shows(algebra, same)
            };
            if !is_expected {
                (lesson.varies, lesson.step, has_learned) = (true, None, true);
            }
        }
        let mut classes: Vec<_> = classes.into_values().collect();
        classes.sort_unstable();
        for class in classes {
            for part in
                partition(algebra, class, |_| 0, std::slice::from_ref(arrival)).into_iter().skip(1)
            {
                lessons.labels += 1;
                part.into_iter().for_each(|at| lessons.vars[at].label = lessons.labels);
                has_learned = true;
            }
        }
        // A fact may well be false only because a counter or class is, so those are settled first.
        has_learned
            || self.guess_from(algebra, lessons, arrival)
            || self.check_facts(algebra, lessons, arrival)
    }

    /// What a way round tests of the next round's counters may hold of every round's.
    fn guess_from(&self, algebra: &mut Algebra, lessons: &mut Lessons, arrival: &Arrival) -> bool {
        let Some(count) = self.count else { return false };
        let (before, previous) =
            (lessons.guesses.len(), algebra.with_constant(BinOp::Sub, count, 1));
        for test in algebra.conjuncts(arrival.guard) {
            let guess = with_count(algebra, test, count, previous);
            let is_usable = guess != test
                && !lessons.guesses.contains(&guess)
                && lessons.guesses.len() < MAX_GUESSES;
            let names = algebra.terms.subterms(guess).into_iter().filter(|&term| term != count);
            let names: Vec<_> = names.filter(|&term| algebra.application(term).is_some()).collect();
            // Only the count is replaced when a guess is checked, so nothing else in it may change.
            if is_usable
                && !names.into_iter().any(|name| mentions_pair(algebra, name, lessons.pair))
            {
                lessons.guesses.push(guess);
            }
        }
        lessons.guesses.len() > before
    }

    fn check_facts(&self, algebra: &mut Algebra, lessons: &mut Lessons, arrival: &Arrival) -> bool {
        let before = lessons.refuted.len();
        for &fact in &self.facts {
            let next = match (self.cells.get(&fact), self.count) {
                (Some(&(at, cell, value)), _) => {
                    holds_value(algebra, arrival.values[at], cell, value)
                }
                (None, Some(count)) => {
                    let next = algebra.with_constant(BinOp::Add, count, 1);
                    with_count(algebra, fact, count, next)
                }
                (None, None) => fact,
            };
            if !arrival.shows(algebra, next) {
                lessons.refuted.insert(fact);
            }
        }
        lessons.refuted.len() > before
    }
}

impl Arrival {
    fn shows(&self, algebra: &mut Algebra, claim: TermId) -> bool {
        algebra.confirms(&self.context, self.guard, claim)
    }
}

/// Splits positions into classes that have one label, and are equal on every arrival. SAT is asked
/// only to find a partner on the other side for a class that has none.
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
    for index in (0..classes.len()).rev() {
        let new = classes[index][0];
        let mut lonely = (0..index)
            .filter(|&other| new >= *old_count && classes[other].iter().all(|at| at < old_count));
        let partner = lonely.find(|&other| {
            let old = classes[other][0];
            label(old) == label(new)
                && algebra.terms.ty(values[old]) == algebra.terms.ty(values[new])
                && arrivals.iter().all(|arrival| {
                    let same = algebra.equal(arrival.values[old], arrival.values[new]);
                    arrival.shows(algebra, same)
                })
        });
        if let Some(partner) = partner {
            let class = classes.remove(index);
            classes[partner].extend(class);
        }
    }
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

fn holds_value(algebra: &mut Algebra, memory: TermId, cell: Cell, value: TermId) -> TermId {
    let held = algebra.load(memory, cell);
    algebra.equal(held, value)
}

/// Whether `term` depends on a name that each arrival at `pair` gives a new meaning.
fn mentions_pair(algebra: &mut Algebra, term: TermId, pair: u32) -> bool {
    let is_own = |head| matches!(head, Head::Carried { pair: of, .. } | Head::Count { pair: of } if of == pair);
    algebra.unknowns(term).into_iter().any(is_own)
}
