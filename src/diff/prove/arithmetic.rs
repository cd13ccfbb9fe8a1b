//! A stronger normal form than is worth reading: products are multiplied out, and the float
//! identities that IEEE 754 makes exact are applied. One NaN counts as any other.

use super::algebra::Algebra;
use crate::lattice::{Linear, Node, TermId};
use crate::types::{BinOp, CmpOp, Scalar, UnOp, arith};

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

    fn float_binary(&mut self, op: BinOp, a: TermId, b: TermId) -> TermId {
        let ty = self.terms.ty(a);
        let float = |number: i32| arith::cast(Scalar::INT, ty, (number as u32).into());
        let swap = self.terms.as_const(b).is_none() && (self.terms.as_const(a).is_some() || a > b);
        let (a, b) = if swap && matches!(op, BinOp::Add | BinOp::Mul) { (b, a) } else { (a, b) };
        let constant = self.terms.as_const(b);
        if op == BinOp::Sub {
            let negated = self.terms.unary(UnOp::Neg, b);
            return self.float_binary(BinOp::Add, a, negated);
        }
        if op == BinOp::Div
            && let Some(reciprocal) = constant.and_then(|bits| exact_reciprocal(ty, bits))
        {
            let reciprocal = self.terms.constant(ty, reciprocal);
            return self.float_binary(BinOp::Mul, a, reciprocal);
        }
        match (op, self.without_sign(a), self.without_sign(b)) {
            (BinOp::Add, ..) => self.terms.binary(op, a, b),
            (_, Some(a), _) => self.negated_binary(op, a, b),
            (_, _, Some(b)) => self.negated_binary(op, a, b),
            (BinOp::Mul, ..) if constant == float(1) => a,
            (BinOp::Mul, ..) if constant == float(2) => self.terms.binary(BinOp::Add, a, a),
            _ => self.terms.binary(op, a, b),
        }
    }

    fn negated_binary(&mut self, op: BinOp, a: TermId, b: TermId) -> TermId {
        let positive = self.float_binary(op, a, b);
        self.terms.unary(UnOp::Neg, positive)
    }

    /// What a float is the negation of.
    fn without_sign(&mut self, term: TermId) -> Option<TermId> {
        match *self.terms.node(term) {
            Node::Unary(UnOp::Neg, positive) => Some(positive),
            Node::Const(bits, _) if bits >> (self.terms.ty(term).bits() - 1) == 1 => {
                Some(self.terms.unary(UnOp::Neg, term))
            }
            _ => None,
        }
    }
}

/// The reciprocal of a whole power of two.
fn exact_reciprocal(ty: Scalar, bits: u128) -> Option<u128> {
    let whole = Scalar::unsigned(64);
    let number = arith::cast(ty, whole, bits).filter(|number| number.is_power_of_two())?;
    arith::cast(whole, ty, number).filter(|&back| back == bits)?;
    arith::binary(BinOp::Div, ty, arith::cast(whole, ty, 1)?, bits)
}
