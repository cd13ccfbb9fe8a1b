//! What facts imply about a term: its range, its truth, and how it compares with another.

use super::outcomes::Outcomes;
use super::range::number;
use super::{Facts, Node, Range, TermId, Terms};
use crate::types::{Scalar, UnOp};

/// How many subterms one question may look into.
const STEPS: u32 = 48;

pub(super) struct Query<'a> {
    terms: &'a Terms,
    facts: &'a Facts,
    steps: u32,
}

impl Terms {
    pub fn range(&self, facts: &Facts, term: TermId) -> Option<Range> {
        self.query(facts).range(term)
    }

    /// The value of a `Bool` term, if `facts` decide it.
    pub fn decide(&self, facts: &Facts, condition: TermId) -> Option<bool> {
        self.query(facts).decide(condition)
    }

    pub(super) fn query<'a>(&'a self, facts: &'a Facts) -> Query<'a> {
        Query { terms: self, facts, steps: STEPS }
    }
}

impl Query<'_> {
    /// Takes a step, if the facts may say something about `term`.
    fn enter(&mut self, term: TermId) -> bool {
        let worthwhile = self.steps > 0 && self.facts.mentions(self.terms.atoms(term));
        self.steps -= u32::from(worthwhile);
        worthwhile
    }

    pub fn range(&mut self, term: TermId) -> Option<Range> {
        let (terms, ty) = (self.terms, self.terms.ty(term));
        let own = terms.own_range(term)?;
        if ty == Scalar::Bool {
            let truth = self.decide(term).map(i128::from);
            return truth.map_or(Some(own), |bit| {
                own.intersect(Range::between(bit, bit), ty).or(Some(own))
            });
        }
        if !self.enter(term) {
            return Some(own);
        }
        let recorded = self.facts.range(terms.key(term));
        let node = terms.node(term);
        // What is recorded of an atom was narrowed from its own range, and nothing else bears on it.
        if node.is_atom() {
            return Some(recorded.unwrap_or(own));
        }
        let derived = terms.range_of_node(ty, node, &mut |child| self.range(child));
        let limits = [recorded, derived, self.range_of_difference(term)].into_iter().flatten();
        let limits = limits.filter(|&limit| limit != own);
        Some(limits.fold(own, |range, limit| range.intersect(limit, ty).unwrap_or(range)))
    }

    /// `a - b` has the sign that the order of `a` and `b` gives it, unless it wraps.
    fn range_of_difference(&mut self, term: TermId) -> Option<Range> {
        let ty = self.terms.ty(term);
        let Node::Sum { parts, constant: None } = self.terms.node(term) else { return None };
        let (a, b) = match **parts {
            [(a, 1), (b, minus)] | [(b, minus), (a, 1)] if minus == ty.mask() => (a, b),
            _ => return None,
        };
        let (min, max) = self.facts.order(self.terms.key(a), self.terms.key(b))?.difference();
        let (a, b) = (self.range(a)?, self.range(b)?);
        let (least, most) = (a.min.checked_sub(b.max)?, a.max.checked_sub(b.min)?);
        Some(Range::between(min.max(least), max.min(most)).wrapped(ty))
    }

    pub fn decide(&mut self, condition: TermId) -> Option<bool> {
        let terms = self.terms;
        if let Some(bit) = terms.as_const(condition) {
            return Some(bit != 0);
        }
        if !self.enter(condition) {
            return None;
        }
        if let &Node::Compare(op, a, b) = terms.node(condition) {
            return self.compare(a, b).decide(op);
        }
        if let Some(recorded) = self.facts.range(terms.key(condition)) {
            return recorded.single(Scalar::Bool).map(|bit| bit != 0);
        }
        match terms.node(condition) {
            &Node::Unary(UnOp::Not, a) => self.decide(a).map(|holds| !holds),
            Node::All(operands) => self.decide_junction(operands, false),
            Node::Any(operands) => self.decide_junction(operands, true),
            _ => None,
        }
    }

    fn decide_junction(&mut self, operands: &[TermId], decisive: bool) -> Option<bool> {
        let mut result = Some(!decisive);
        for &operand in operands {
            match self.decide(operand) {
                Some(value) if value == decisive => return Some(decisive),
                Some(_) => {}
                None => result = None,
            }
        }
        result
    }

    pub fn compare(&mut self, a: TermId, b: TermId) -> Outcomes {
        let mut outcomes = self.known_order(a, b);
        if let (Some(left), Some(right)) = (self.range(a), self.range(b)) {
            outcomes = outcomes & left.compare(right);
            let ((x, plus_x), (y, plus_y)) = (self.split_constant(a), self.split_constant(b));
            if (x, y) != (a, b) {
                let gap = plus_y.saturating_sub(plus_x);
                let difference = self.known_order(x, y).difference();
                outcomes = outcomes & Outcomes::of_intervals(difference, (gap, gap));
            }
        }
        outcomes
    }

    fn known_order(&self, a: TermId, b: TermId) -> Outcomes {
        let terms = self.terms;
        let mut outcomes = Outcomes::of_type(terms.ty(a));
        if terms.same(a, b) {
            outcomes = outcomes & !(Outcomes::LESS | Outcomes::GREATER);
        }
        self.facts.order(terms.key(a), terms.key(b)).map_or(outcomes, |known| known & outcomes)
    }

    /// `term` as another plus a small number, where that addition cannot wrap.
    fn split_constant(&mut self, term: TermId) -> (TermId, i128) {
        let ty = self.terms.ty(term);
        if let Some((part, constant)) = self.terms.as_increment(term)
            && let Ok(added) = i64::try_from(number(Scalar::signed(ty.bits()), constant))
            && let Some(range) = self.range(part)
            && let Some(min) = range.min.checked_add(added.into())
            && let Some(max) = range.max.checked_add(added.into())
            && Range::between(min, max).fits(ty)
        {
            return (part, added.into());
        }
        (term, 0)
    }
}
