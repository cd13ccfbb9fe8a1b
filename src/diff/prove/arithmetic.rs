//! A stronger normal form than is worth reading: products of integers are multiplied out.

use super::algebra::Algebra;
use crate::lattice::{Linear, Node, TermId};
use crate::types::{BinOp, CmpOp, Scalar};

/// The most terms that multiplying out may give, and the most factors in each.
const MAX_PRODUCTS: usize = 16;
const MAX_FACTORS: usize = 16;

impl Algebra<'_> {
    pub fn binary(&mut self, op: BinOp, a: TermId, b: TermId) -> TermId {
        let ty = self.terms.ty(a);
        match (op, self.terms.as_const(b)) {
            _ if ty.is_float() => self.float_binary(op, a, b),
            (BinOp::Mul, _) if ty.is_int() => self.multiply(a, b),
            (BinOp::Shl, Some(count)) if count < ty.bits().into() => {
                self.with_constant(BinOp::Mul, a, 1 << count)
            }
            (BinOp::Sub, None) => {
                self.remainder(a, b).unwrap_or_else(|| self.terms.binary(op, a, b))
            }
            _ => self.terms.binary(op, a, b),
        }
    }

    /// `a - a / k * k` is `a % k`, which SAT would take too long to find.
    fn remainder(&mut self, a: TermId, subtracted: TermId) -> Option<TermId> {
        let [(product, _)] = self.terms.linear(subtracted).parts[..] else { return None };
        let mut factors = self.terms.children(product).into_iter().chain([product]);
        factors.find_map(|quotient| match *self.terms.node(quotient) {
            Node::Binary(BinOp::Div, x, k) if x == a => (self.multiply(quotient, k) == subtracted)
                .then(|| self.terms.binary(BinOp::Rem, a, k)),
            _ => None,
        })
    }

    /// When `a op b` is defined.
    pub fn is_defined(&mut self, op: BinOp, a: TermId, b: TermId) -> TermId {
        let ty = self.terms.ty(a);
        match op {
            BinOp::Div | BinOp::Rem if ty.is_signed() => {
                let not_zero = self.compare_with(CmpOp::Ne, b, 0);
                let not_least = self.compare_with(CmpOp::Ne, a, 1 << (ty.bits() - 1));
                let not_minus_one = self.compare_with(CmpOp::Ne, b, ty.mask());
                let fits = self.terms.or(not_minus_one, not_least);
                self.terms.and(not_zero, fits)
            }
            BinOp::Div | BinOp::Rem if ty.is_int() => self.compare_with(CmpOp::Ne, b, 0),
            BinOp::Shl | BinOp::Shr => {
                let count = self.terms.cast(Scalar::unsigned(self.terms.ty(b).bits().max(8)), b);
                self.compare_with(CmpOp::Lt, count, ty.bits().into())
            }
            _ => self.terms.truth(true),
        }
    }

    pub fn multiply(&mut self, a: TermId, b: TermId) -> TermId {
        let ty = self.terms.ty(a);
        for (choice, other) in [(a, b), (b, a)] {
            if let Node::Gate(test, then, otherwise) = *self.terms.node(choice)
                && self.terms.as_const(then).and(self.terms.as_const(otherwise)).is_some()
            {
                let [then, otherwise] =
                    [then, otherwise].map(|it| self.terms.binary(BinOp::Mul, other, it));
                return self.terms.gate(test, then, otherwise);
            }
        }
        let one = self.terms.constant(ty, 1);
        let summands = |Linear { parts, constant }| {
            parts.into_iter().chain((constant != 0).then_some((one, constant))).collect::<Vec<_>>()
        };
        let (left, right) = (summands(self.terms.linear(a)), summands(self.terms.linear(b)));
        if left.len() * right.len() > MAX_PRODUCTS {
            return self.terms.binary(BinOp::Mul, a, b);
        }
        let mut parts = Vec::new();
        for (&(x, m), &(y, n)) in left.iter().flat_map(|x| right.iter().map(move |y| (x, y))) {
            parts.push((self.monomial(x, y), m.wrapping_mul(n) & ty.mask()));
        }
        self.terms.make(ty, Node::Sum { parts: parts.into(), constant: None })
    }

    /// The product of two products, with its factors in one order.
    fn monomial(&mut self, a: TermId, b: TermId) -> TermId {
        let (mut factors, mut pending) = (Vec::new(), vec![a, b]);
        while let Some(factor) = pending.pop() {
            match *self.terms.node(factor) {
                _ if factors.len() + pending.len() > MAX_FACTORS => {
                    return self.terms.binary(BinOp::Mul, a, b);
                }
                Node::Binary(BinOp::Mul, x, y) => pending.extend([x, y]),
                _ => factors.push(factor),
            }
        }
        factors.sort_unstable();
        factors
            .into_iter()
            .reduce(|product, factor| self.terms.binary(BinOp::Mul, product, factor))
            .unwrap_or(a)
    }
}
