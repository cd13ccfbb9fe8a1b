//! What the branches taken so far say about terms. Nothing is ever recorded about a set.

use std::sync::Arc;

use rpds::RedBlackTreeMapSync;
use smallvec::SmallVec;

use super::outcomes::Outcomes;
use super::{Node, Range, TermId, Terms};
use crate::types::{BinOp, Scalar, UnOp};

/// How many undecided disjunctions are kept, the latest first.
const CLAUSES: usize = 8;
/// How many subterms one assumption is followed into.
const STEPS: u32 = 96;

/// Persistent: a clone costs a pointer. Terms are held by their [`Terms::key`].
#[derive(Clone, Debug, Default)]
pub struct Facts(Option<Arc<Known>>);

#[derive(Clone, Debug, Default)]
struct Known {
    /// The union of the atom filters of all terms below.
    atoms: u64,
    ranges: RedBlackTreeMapSync<TermId, Range>,
    /// How two terms compare, the lesser id first. An excluded constant is one of these.
    orders: RedBlackTreeMapSync<(TermId, TermId), Outcomes>,
    /// `Any` terms that are true and `All` terms that are false.
    clauses: SmallVec<[TermId; CLAUSES]>,
}

impl Facts {
    pub(super) fn mentions(&self, atoms: u64) -> bool {
        self.0.as_ref().is_some_and(|known| known.atoms & atoms != 0)
    }

    pub(super) fn range(&self, key: TermId) -> Option<Range> {
        self.0.as_ref()?.ranges.get(&key).copied()
    }

    pub(super) fn order(&self, a: TermId, b: TermId) -> Option<Outcomes> {
        let &outcomes = self.0.as_ref()?.orders.get(&(a.min(b), a.max(b)))?;
        Some(if a <= b { outcomes } else { outcomes.mirrored() })
    }

    fn edit(&mut self, atoms: u64) -> &mut Known {
        let known = Arc::make_mut(self.0.get_or_insert_default());
        known.atoms |= atoms;
        known
    }
}

impl Terms {
    /// `facts` and that the `Bool` term `condition` is true, or `None` if that cannot be.
    pub fn assume(&mut self, facts: &Facts, condition: TermId) -> Option<Facts> {
        self.assume_that(facts.clone(), condition, true)
    }

    pub(super) fn assume_that(&mut self, facts: Facts, test: TermId, holds: bool) -> Option<Facts> {
        let atoms = self.atoms(test);
        let mut learner = Learner { terms: self, facts, steps: STEPS };
        learner.learn(test, holds)?;
        learner.propagate(atoms)?;
        Some(learner.facts)
    }

    /// `facts` and that an integer term lies in `min ..= max`.
    pub fn assume_range(&mut self, facts: &Facts, term: TermId, min: i128, max: i128) -> Facts {
        let mut learner = Learner { terms: self, facts: facts.clone(), steps: STEPS };
        match learner.narrow(term, Range::between(min, max)) {
            Some(()) => learner.facts,
            None => facts.clone(),
        }
    }
}

/// Its methods give `None` on a contradiction.
struct Learner<'a> {
    terms: &'a mut Terms,
    facts: Facts,
    steps: u32,
}

impl Learner<'_> {
    fn step(&mut self) -> bool {
        self.terms.work += 2;
        self.steps = self.steps.saturating_sub(1);
        self.steps > 0
    }

    fn learn(&mut self, condition: TermId, holds: bool) -> Option<()> {
        if let Some(known) = self.terms.decide(&self.facts, condition) {
            return (known == holds).then_some(());
        }
        if !self.step() {
            return Some(());
        }
        match (self.terms.node(condition).clone(), holds) {
            (Node::Unary(UnOp::Not, a), _) => self.learn(a, !holds),
            (Node::All(operands), true) | (Node::Any(operands), false) => {
                operands.iter().try_for_each(|&operand| self.learn(operand, holds))
            }
            (Node::Compare(op, a, b), true) => self.relate(a, b, Outcomes::of(op)),
            (Node::Compare(op, a, b), false) => self.relate(a, b, !Outcomes::of(op)),
            _ if self.terms.is_set(condition) => Some(()),
            (Node::All(operands) | Node::Any(operands), _) => {
                let negation = self.terms.not(condition);
                self.record_truth(negation, !holds);
                self.record_truth(condition, holds);
                let clauses = &mut self.facts.edit(0).clauses;
                clauses.truncate(CLAUSES - 1);
                clauses.insert(0, condition);
                self.hull(&operands, holds).map_or(Some(()), |(term, hull)| self.narrow(term, hull))
            }
            _ => {
                self.record_truth(condition, holds);
                Some(())
            }
        }
    }

    fn record_truth(&mut self, condition: TermId, holds: bool) {
        self.record(condition, Range::between(holds.into(), holds.into()));
    }

    fn record(&mut self, term: TermId, range: Range) {
        self.facts.edit(self.terms.atoms(term)).ranges.insert_mut(self.terms.key(term), range);
    }

    /// The range of a term that every operand compares, given that one of them is `holds`.
    fn hull(&self, operands: &[TermId], holds: bool) -> Option<(TermId, Range)> {
        let Node::Compare(_, subject, _) = *self.terms.node(*operands.first()?) else {
            return None;
        };
        let (mut min, mut max) = (i128::MAX, i128::MIN);
        for &operand in operands {
            let Node::Compare(op, a, b) = *self.terms.node(operand) else { return None };
            let outcomes = if holds { Outcomes::of(op) } else { !Outcomes::of(op) };
            let other = self.terms.own_range(b).filter(|_| self.terms.same(a, subject))?;
            let range = other.counterpart(outcomes & Outcomes::of_type(self.terms.ty(a)));
            (min, max) = (min.min(range.min), max.max(range.max));
        }
        Some((subject, Range::between(min, max)))
    }

    /// Unit propagation: a clause with one way left to hold, holds that way.
    fn propagate(&mut self, mut changed: u64) -> Option<()> {
        while changed != 0 {
            let Some(known) = &self.facts.0 else { break };
            let (clauses, touched) = (known.clauses.clone(), std::mem::take(&mut changed));
            for clause in clauses {
                if self.terms.atoms(clause) & touched == 0 {
                    continue;
                }
                let holds = matches!(self.terms.node(clause), Node::Any(_));
                let operands = self.terms.children(clause).into_iter();
                let mut open =
                    operands.filter(|&a| self.terms.decide(&self.facts, a) != Some(!holds));
                if let (last, None) = (open.next()?, open.next()) {
                    self.facts.edit(0).clauses.retain(|other| *other != clause);
                    self.learn(last, holds)?;
                    changed |= self.terms.atoms(last);
                }
            }
        }
        Some(())
    }

    fn relate(&mut self, a: TermId, b: TermId, allowed: Outcomes) -> Option<()> {
        let outcomes = self.terms.query(&self.facts).compare(a, b) & allowed;
        if outcomes == Outcomes::NONE {
            return None;
        }
        if !self.terms.is_set(a) && !self.terms.is_set(b) {
            let (x, y) = (self.terms.key(a), self.terms.key(b));
            let known = self.facts.edit(self.terms.atoms(a) | self.terms.atoms(b));
            let ordered = if x <= y { outcomes } else { outcomes.mirrored() };
            known.orders.insert_mut((x.min(y), x.max(y)), ordered);
        }
        let ranges = self.terms.range(&self.facts, a).zip(self.terms.range(&self.facts, b));
        let Some((left, right)) = ranges else { return Some(()) };
        self.narrow(a, right.counterpart(outcomes))?;
        self.narrow(b, left.counterpart(outcomes.mirrored()))
    }

    fn narrow(&mut self, term: TermId, limit: Range) -> Option<()> {
        let ty = self.terms.ty(term);
        let Some(before) = self.terms.range(&self.facts, term) else { return Some(()) };
        let mut range = before.intersect(limit, ty)?;
        if range == before || self.terms.is_set(term) {
            return Some(());
        }
        while range.min < range.max && self.step() {
            let (low, high) = (self.excludes(term, range.min), self.excludes(term, range.max));
            if !low && !high {
                break;
            }
            let inner = Range::between(range.min + i128::from(low), range.max - i128::from(high));
            range = range.intersect(inner, ty)?;
        }
        if ty == Scalar::Bool {
            return self.learn(term, range.min != 0);
        }
        self.record(term, range);
        match self.operand_limit(term, range) {
            Some((operand, limit)) if self.step() => self.narrow(operand, limit),
            _ => Some(()),
        }
    }

    fn excludes(&mut self, term: TermId, number: i128) -> bool {
        let constant = self.terms.constant(self.terms.ty(term), number as u128);
        let known = self.facts.order(self.terms.key(term), self.terms.key(constant));
        known.is_some_and(|outcomes| !outcomes.allows(Outcomes::EQUAL))
    }

    /// What the range of `term` says about its one variable operand.
    fn operand_limit(&self, term: TermId, range: Range) -> Option<(TermId, Range)> {
        let (terms, ty) = (&*self.terms, self.terms.ty(term));
        match *terms.node(term) {
            Node::Cast(a) if terms.ty(a).bits() <= ty.bits() => {
                Some((a, range.wrapped(terms.ty(a))))
            }
            Node::Binary(BinOp::And, a, mask) => {
                Some((a, Range::with_bits(range.zeros & terms.as_const(mask)?, range.ones)))
            }
            _ => {
                let (a, added) = terms.as_increment(term)?;
                let back = |end: i128| end.checked_sub(ty.sign_extend(added));
                Some((a, Range::between(back(range.min)?, back(range.max)?).wrapped(ty)))
            }
        }
    }
}
