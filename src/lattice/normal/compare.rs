//! Comparisons.

use crate::lattice::outcomes::Outcomes;
use crate::lattice::{Facts, Linear, Node, TermId, Terms};
use crate::ssa::Spelling;
use crate::types::{BinOp, CmpOp, Scalar, arith};

impl Terms {
    pub(super) fn simplify_comparison(
        &mut self,
        op: CmpOp,
        a: TermId,
        b: TermId,
    ) -> Option<TermId> {
        let ty = self.ty(a);
        if self.should_swap(a, b) {
            let mirrored = Outcomes::of(op).mirrored().operator(ty)?;
            return Some(self.compare(mirrored, b, a));
        }
        if ty.is_float() {
            return None;
        }
        if let Some(holds) = self.query(&Facts::default()).compare(a, b).decide(op) {
            return Some(self.truth(holds));
        }
        if ty == Scalar::Bool {
            let holds_if_true = arith::compare(op, ty, 1, self.as_const(b)?);
            return Some(if holds_if_true { a } else { self.not(a) });
        }
        let found =
            self.compare_found(op, a, b).or_else(|| self.compare_found(op.mirrored(), b, a));
        if let Some(simpler) = found.or_else(|| self.compare_arms(op, a, b)) {
            return Some(simpler);
        }
        if ty.is_pointer() {
            return self.compare_pointers(op, a, b);
        }
        let is_equality = matches!(op, CmpOp::Eq | CmpOp::Ne);
        let (a, b) = match self.without_casts(a, b, is_equality) {
            Some(operands) => operands,
            None if is_equality => self.solve_equation(a, b)?,
            None => return None,
        };
        Some(self.compare(op, a, b))
    }

    /// A gate against a constant, where an arm decides the comparison.
    fn compare_arms(&mut self, op: CmpOp, gate: TermId, b: TermId) -> Option<TermId> {
        let Node::Gate(condition, then, otherwise) = *self.node(gate) else { return None };
        let is_fixed = |term| matches!(self.node(term), Node::Const(..) | Node::Address(_));
        let is_choice = |term| is_fixed(term) || matches!(self.node(term), Node::Gate(..));
        if !is_fixed(b) || !(is_choice(then) || is_choice(otherwise)) {
            return None;
        }
        let (then, otherwise) = (self.compare(op, then, b), self.compare(op, otherwise, b));
        let result = self.gate(condition, then, otherwise);
        let is_decided = self.as_const(then).or(self.as_const(otherwise)).is_some();
        (is_decided || self.size(result) <= self.size(gate)).then_some(result)
    }

    /// The operands before they were widened, if they compare alike.
    fn without_casts(
        &mut self,
        a: TermId,
        b: TermId,
        is_equality: bool,
    ) -> Option<(TermId, TermId)> {
        let ty = self.ty(a);
        let original = |term| match *self.node(term) {
            Node::Cast(x) => {
                let keeps_number = self.own_range(x)?.fits(ty);
                let is_injective = self.ty(x).bits() <= ty.bits();
                (keeps_number || is_equality && is_injective).then_some(x)
            }
            _ => None,
        };
        let x = original(a)?;
        let from = self.ty(x);
        let Some(bits) = self.as_const(b) else {
            return original(b).filter(|&y| self.ty(y) == from).map(|y| (x, y));
        };
        let fits = self.own_range(b)?.fits(from);
        let comes_back = arith::cast(from, ty, arith::cast(ty, from, bits)?) == Some(bits);
        let is_plain = self.spelling(b) == Spelling::Plain;
        (comes_back && (fits || is_equality && is_plain)).then(|| (x, self.cast(from, b)))
    }

    /// Simpler sides for `a == b`.
    fn solve_equation(&mut self, a: TermId, b: TermId) -> Option<(TermId, TermId)> {
        let ty = self.ty(a);
        match (self.node(a), self.as_const(b)) {
            (&Node::Binary(BinOp::Xor, x, y) | &Node::Distance(x, y), Some(0)) => {
                return Some((x, y));
            }
            (Node::Sum { .. }, _) => {}
            _ if matches!(self.node(b), Node::Sum { .. }) => {}
            _ => return None,
        }
        let difference = self.collect(ty, &[(a, 1), (b, ty.mask())]);
        let mut constants = [a, b].into_iter().filter_map(|side| self.constant_of(side));
        let is_spelled = constants.any(|constant| self.spelling(constant) != Spelling::Plain);
        if is_spelled && !difference.parts.is_empty() {
            return None;
        }
        let negate = |bits: u128| bits.wrapping_neg() & ty.mask();
        let (mut left, mut right) = (Linear::default(), Linear::default());
        for &(part, factor) in &difference.parts {
            match ty.sign_extend(factor) {
                0.. => left.parts.push((part, factor)),
                _ => right.parts.push((part, negate(factor))),
            }
        }
        if left.parts.is_empty() {
            left.constant = difference.constant;
        } else {
            right.constant = negate(difference.constant);
        }
        let [x, y] = [left, right].map(|side| self.build_sum(ty, &side, Spelling::Plain));
        let size = |a, b| self.size(a).saturating_add(self.size(b));
        (size(x, y) < size(a, b)).then_some((x, y))
    }
}
