//! Decides claims about terms with a SAT solver, under a budget of steps.
//!
//! Applications, float arithmetic, products and quotients start as unknown words. Each solution is
//! then held against what is known of them: equal arguments give equal results, and integer
//! operators compute what they do. What it breaks is added, and the search goes on. Only true
//! things are ever added, so "no solution" is a proof.
//!
//! Most claims follow from a few conditions near them, so the question starts with just those, and
//! with nothing of the operands. It grows to the whole only while there is a solution.

mod search;

use std::rc::Rc;

use rustc_hash::FxHashSet;
use search::{CONFLICTS, Depth, Search};

use super::algebra::{Algebra, Head};
use super::execute::Check;
use crate::lattice::{Node, TermId};
use crate::source::{Name, fingerprint};
use crate::types::Scalar;

/// The most steps for a claim that is only a guess.
const GUESS_BUDGET: u64 = 200_000;
const QUICK_BUDGET: u64 = 120_000;
/// A guess about float results that has more nodes than this is not followed into their operands.
const MAX_FLOAT_GUESS: u32 = 40;

/// What may be taken as true in a region.
#[derive(Default)]
pub struct Context {
    pub facts: Vec<TermId>,
    /// The old version's, all of which pass.
    pub checks: Vec<Check>,
}

/// How much of what is known a question may grow to.
#[derive(Clone, Copy, Hash)]
enum Reach<'a> {
    Near,
    /// All, but for conditions on floats if the claim is not about any.
    Likely(&'a [Check]),
    All(&'a [Check]),
}

impl<'a> Reach<'a> {
    fn checks(self) -> Option<&'a [Check]> {
        match self {
            Self::Near => None,
            Self::Likely(checks) | Self::All(checks) => Some(checks),
        }
    }
}

/// Inputs on which a claim seems false.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Counterexample {
    pub args: Vec<(u32, u128)>,
    /// The bits of cells on entry, each at an offset from a pointer parameter or in a global.
    pub cells: Vec<(Result<u32, Name>, i64, u128)>,
    /// Other values that it saw.
    pub numbers: Vec<(Scalar, u128)>,
}

impl Algebra<'_> {
    /// Whether `claim` holds wherever `context` and `guard` do. If it is not proved, the error has
    /// a counterexample unless the steps that are `allowed` ran out.
    pub fn entails(
        &mut self,
        context: &Context,
        guard: TermId,
        claim: TermId,
        allowed: u64,
    ) -> Result<(), Option<Counterexample>> {
        self.decide(&context.facts, Reach::All(&context.checks), guard, claim, allowed)
    }

    /// As [`Algebra::entails`], for a claim that the proof may be able to do without.
    pub fn confirms(&mut self, context: &Context, guard: TermId, guess: TermId) -> bool {
        let is_deep = self.terms.size(guess) > MAX_FLOAT_GUESS
            && self.words_in(guess).iter().any(|&word| self.is_float_result(word));
        let reach = if is_deep { Reach::Near } else { Reach::Likely(&context.checks) };
        self.guess(&context.facts, reach, [guard, guess], GUESS_BUDGET)
    }

    /// Whether a claim follows from what is near it, with little work.
    pub fn is_evident(&mut self, facts: &[TermId], guard: TermId, claim: TermId) -> bool {
        self.guess(facts, Reach::Near, [guard, claim], QUICK_BUDGET)
    }

    /// Each pass asks much the same, so answers are kept.
    fn guess(
        &mut self,
        facts: &[TermId],
        reach: Reach,
        [guard, claim]: [TermId; 2],
        steps: u64,
    ) -> bool {
        if self.terms.as_const(claim) == Some(1) || facts.contains(&claim) {
            return true;
        }
        let question = fingerprint(&(facts, reach, guard, claim));
        self.spend((facts.len() + reach.checks().map_or(0, <[_]>::len)) as u64);
        if let Some(&answer) = self.answers.get(&question) {
            return answer;
        }
        let answer =
            self.decide(facts, reach, guard, claim, steps.min(self.budget_left() / 2)).is_ok();
        self.answers.insert(question, answer);
        answer
    }

    /// Whether two floats are worth a question. Results that have nothing in common are not.
    pub fn may_be_equal(&mut self, a: TermId, b: TermId) -> bool {
        let is_computed = |this: &mut Self, term| {
            this.terms.ty(term).is_float()
                && this.words_in(term).iter().any(|&word| this.is_float_result(word))
        };
        !is_computed(self, a)
            || !is_computed(self, b)
            || !self.words_around(a).is_disjoint(&self.words_around(b))
    }

    fn decide(
        &mut self,
        facts: &[TermId],
        reach: Reach,
        guard: TermId,
        claim: TermId,
        allowed: u64,
    ) -> Result<(), Option<Counterexample>> {
        if self.terms.as_const(claim) == Some(1) || facts.contains(&claim) {
            return Ok(());
        }
        let fails = self.terms.not(claim);
        let question = self.terms.and(guard, fails);
        if self.terms.as_const(question) == Some(0) {
            return Ok(());
        }
        if allowed < CONFLICTS {
            return Err(None);
        }
        let mut search = Search::new(allowed);
        let start = if self.terms.as_const(claim).is_some() { guard } else { fails };
        search.require(self, start);
        let mut known = self.conjuncts(guard);
        known.extend(facts);
        self.near(start, known).into_iter().for_each(|premise| search.require(self, premise));
        let mut is_open = search.solve(self, Depth::Surface);
        // Integer operators are worked out only if the rest of what is known does not do.
        let has_floats = self.has_floats(start);
        if is_open == Some(true) && (has_floats || reach.checks().is_none()) {
            is_open = search.solve(self, Depth::Operands);
        }
        if let (Some(true), Some(checks)) = (is_open, reach.checks()) {
            let mut premises = self.conjuncts(question);
            premises.extend(self.premises_for(facts, checks, claim));
            if matches!(reach, Reach::Likely(_)) && !has_floats {
                premises.retain(|&premise| !self.has_floats(premise));
            }
            premises.into_iter().for_each(|premise| search.require(self, premise));
            is_open = search.solve(self, Depth::Whole);
        }
        self.spend(search.cost() + CONFLICTS / 10);
        match is_open {
            Some(false) => Ok(()),
            _ => Err(is_open.map(|_| search.counterexample(self))),
        }
    }

    /// The conditions that share a word with `term`, or with one of those.
    fn near(&mut self, term: TermId, mut conditions: Vec<TermId>) -> Vec<TermId> {
        let mut words = self.words_around(term);
        let mut found = Vec::new();
        for _ in 0..2 {
            self.spend(conditions.len() as u64);
            let is_near =
                |it: &mut TermId| self.words_in(*it).iter().any(|word| words.contains(word));
            found.extend(conditions.extract_if(.., is_near));
            found.iter().for_each(|&it| words.extend(self.words_in(it).iter()));
        }
        found
    }

    /// Those of a term, and of the operands of its float results.
    fn words_around(&mut self, term: TermId) -> FxHashSet<TermId> {
        let mut words = FxHashSet::default();
        for &word in self.words_in(term).iter() {
            words.insert(word);
            for operand in self.terms.children(word) {
                words.extend(self.words_in(operand).iter());
            }
        }
        words
    }

    /// The inputs, applications and float results that a term is built from.
    fn words_in(&mut self, term: TermId) -> Rc<[TermId]> {
        if let Some(known) = self.words.get(&term) {
            return known.clone();
        }
        let (mut seen, mut pending, mut words) = (FxHashSet::default(), vec![term], Vec::new());
        while let Some(part) = pending.pop() {
            match self.terms.node(part) {
                _ if !seen.insert(part) => {}
                Node::Arg(_) | Node::Name(_) => words.push(part),
                _ if self.is_float_result(part) => words.push(part),
                node => pending.extend(node.children()),
            }
        }
        self.spend(seen.len() as u64);
        self.words.entry(term).or_insert(words.into()).clone()
    }

    fn has_floats(&mut self, term: TermId) -> bool {
        self.words_in(term).iter().any(|&word| self.terms.ty(word).is_float())
    }

    fn is_float_result(&self, term: TermId) -> bool {
        let is_float = |term| self.terms.ty(term).is_float();
        match *self.terms.node(term) {
            Node::Binary(..) => is_float(term),
            Node::Cast(from) => is_float(term) || is_float(from),
            _ => false,
        }
    }

    /// That accesses were valid matters only to a claim that another is.
    fn premises_for(&mut self, facts: &[TermId], checks: &[Check], claim: TermId) -> Vec<TermId> {
        let is_validity = |this: &Self, term| {
            this.application(term).is_some_and(|it| {
                matches!(
                    it.0,
                    Head::Valid { .. } | Head::Struct(_) | Head::Defined | Head::Separate
                )
            })
        };
        let asks_validity =
            self.terms.subterms(claim).into_iter().any(|term| is_validity(self, term));
        let always = self.terms.truth(true);
        let facts = facts.iter().map(|&fact| (always, always, fact));
        let mut premises = Vec::new();
        for (path, alive, shown) in
            facts.chain(checks.iter().map(|it| (it.path, it.alive, it.shows)))
        {
            let mut parts = self.conjuncts(shown);
            parts.retain(|&part| asks_validity || !is_validity(self, part));
            if !parts.is_empty() {
                let (reached, shown) = (self.terms.and(path, alive), self.all(&parts));
                premises.push(self.implies(reached, shown));
            }
        }
        self.spend(checks.len() as u64);
        premises
    }
}
