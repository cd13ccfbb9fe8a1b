//! Products of two variables, quotients and remainders.

use crate::lattice::range::number;
use crate::lattice::{Facts, Linear, Node, TermId, Terms};
use crate::ssa::Spelling;
use crate::types::{BinOp, UnOp};

impl Terms {
    pub(super) fn simplify_product(&mut self, a: TermId, b: TermId) -> Option<TermId> {
        for (scaled, other) in [(a, b), (b, a)] {
            if let Node::Sum { parts, constant: None } = self.node(scaled)
                && let [(part, factor)] = **parts
            {
                let (left, right) = if scaled == a { (part, other) } else { (other, part) };
                let product = self.binary(BinOp::Mul, left, right);
                let factor = self.constant(self.ty(a), factor);
                return Some(self.binary(BinOp::Mul, product, factor));
            }
        }
        self.should_swap(a, b).then(|| self.binary(BinOp::Mul, b, a))
    }

    pub(super) fn simplify_division(&mut self, op: BinOp, a: TermId, b: TermId) -> Option<TermId> {
        let ty = self.ty(a);
        let (dividend, divisor) = (self.own_range(a)?, self.own_range(b)?);
        if op == BinOp::Rem && dividend.min >= 0 && dividend.max < divisor.min {
            return Some(a);
        }
        let k = number(ty, self.as_const(b)?);
        match (op, k, self.node(a)) {
            (BinOp::Div, 1, _) => return Some(a),
            (BinOp::Div, -1, _) => return Some(self.unary(UnOp::Neg, a)),
            (_, ..=1, _) => return None,
            (BinOp::Rem, _, &Node::Binary(BinOp::Rem, _, inner)) if self.same(inner, b) => {
                return Some(a);
            }
            _ => {}
        }
        let quotient = self.exact_quotient(a, k)?;
        let result = if op == BinOp::Div { quotient } else { Linear::default() };
        Some(self.build_sum(ty, &result, Spelling::Plain))
    }

    /// `term / k`, if `term` is a sum of multiples of `k` that cannot wrap.
    fn exact_quotient(&self, term: TermId, k: i128) -> Option<Linear> {
        let (ty, linear) = (self.ty(term), self.linear(term));
        let divide = |bits| {
            let number = ty.sign_extend(bits);
            (number % k == 0).then_some((number / k) as u128 & ty.mask())
        };
        let parts = linear.parts.iter().map(|&(part, factor)| Some((part, divide(factor)?)));
        let quotient =
            Linear { parts: parts.collect::<Option<_>>()?, constant: divide(linear.constant)? };
        self.never_wraps(&Facts::default(), ty, &linear).then_some(quotient)
    }
}
