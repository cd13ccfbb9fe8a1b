//! Sums: linear terms collected, in the order of their creation.

use smallvec::smallvec;

use crate::lattice::{Linear, Node, TermId, Terms};
use crate::ssa::Spelling;
use crate::types::{BinOp, Scalar, UnOp};

/// A sum with more parts than this is itself one part of the sums built on it.
const MAX_PARTS: usize = 24;

impl Terms {
    pub fn linear(&self, term: TermId) -> Linear {
        match self.node(term) {
            &Node::Const(constant, _) => Linear { parts: smallvec![], constant },
            Node::Sum { parts, constant } if parts.len() <= MAX_PARTS => Linear {
                parts: parts.iter().copied().collect(),
                constant: constant.and_then(|constant| self.as_const(constant)).unwrap_or(0),
            },
            _ => Linear { parts: smallvec![(term, 1)], constant: 0 },
        }
    }

    /// `term` as another plus a constant.
    pub(in crate::lattice) fn as_increment(&self, term: TermId) -> Option<(TermId, u128)> {
        match self.node(term) {
            Node::Sum { parts, constant: Some(constant) } => match **parts {
                [(part, 1)] => Some((part, self.as_const(*constant)?)),
                _ => None,
            },
            _ => None,
        }
    }

    /// The normal form of `node`, if it is linear in its operands.
    pub(super) fn simplify_linear(&mut self, ty: Scalar, node: &Node) -> Option<TermId> {
        if !ty.is_int() {
            return None;
        }
        Some(match *node {
            Node::Binary(BinOp::Add, a, b) => self.sum(ty, &[(a, 1), (b, 1)]),
            Node::Binary(BinOp::Sub, a, b) => self.sum(ty, &[(a, 1), (b, ty.mask())]),
            Node::Binary(BinOp::Mul, a, b) => match (self.as_const(a), self.as_const(b)) {
                (_, Some(factor)) => self.sum(ty, &[(a, factor)]),
                (Some(factor), _) => self.sum(ty, &[(b, factor)]),
                _ => return None,
            },
            Node::Unary(UnOp::Neg, a) => self.sum(ty, &[(a, ty.mask())]),
            Node::Sum { ref parts, constant } => {
                let operands = parts.iter().copied().chain(constant.map(|constant| (constant, 1)));
                self.sum(ty, &operands.collect::<Vec<_>>())
            }
            _ => return None,
        })
    }

    fn sum(&mut self, ty: Scalar, operands: &[(TermId, u128)]) -> TermId {
        let mut linear = self.collect(ty, operands);
        self.rejoin_division(ty, &mut linear);
        let mut constants = operands.iter().filter_map(|&(term, _)| self.constant_of(term));
        let unchanged =
            constants.find(|&constant| self.as_const(constant) == Some(linear.constant));
        let spelling = unchanged.map_or(Spelling::Plain, |constant| self.spelling(constant));
        let sum = self.build_sum(ty, &linear, spelling);
        self.push_sum_into_gate(sum).unwrap_or(sum)
    }

    /// The constant that `term` is, or that it adds.
    pub(super) fn constant_of(&self, term: TermId) -> Option<TermId> {
        match *self.node(term) {
            Node::Const(..) => Some(term),
            Node::Sum { constant, .. } => constant,
            _ => None,
        }
    }

    /// The operands times their factors, added up. Parts that are sets never merge.
    pub(super) fn collect(&self, ty: Scalar, operands: &[(TermId, u128)]) -> Linear {
        let mut total = Linear::default();
        for &(operand, times) in operands {
            let Linear { parts, constant } = self.linear(operand);
            total.constant = total.constant.wrapping_add(constant.wrapping_mul(times)) & ty.mask();
            for (part, factor) in parts {
                let factor = factor.wrapping_mul(times) & ty.mask();
                match total.parts.iter_mut().find(|(other, _)| self.same(part, *other)) {
                    Some((_, sum)) => *sum = sum.wrapping_add(factor) & ty.mask(),
                    None => total.parts.push((part, factor)),
                }
            }
        }
        total.parts.retain(|&mut (_, factor)| factor != 0);
        // Sets go last, so that a sum keeps its shape while one of its parts is widened.
        total
            .parts
            .sort_by_key(|&(part, _)| if self.is_set(part) { u32::MAX } else { self.key(part).0 });
        total
    }

    pub(in crate::lattice) fn build_sum(
        &mut self,
        ty: Scalar,
        linear: &Linear,
        spelling: Spelling,
    ) -> TermId {
        let constant = Node::Const(linear.constant, spelling);
        match (&*linear.parts, linear.constant) {
            ([], 0) => self.constant(ty, 0),
            ([], _) => self.intern(ty, constant),
            (&[(part, 1)], 0) => part,
            (parts, bits) => {
                let constant = (bits != 0).then(|| self.intern(ty, constant));
                self.intern(ty, Node::Sum { parts: parts.into(), constant })
            }
        }
    }

    /// `a / k * k + a % k` is `a`.
    fn rejoin_division(&self, ty: Scalar, linear: &mut Linear) {
        let found = linear.parts.iter().find_map(|&(remainder, times)| {
            let Node::Binary(BinOp::Rem, a, k) = *self.node(remainder) else { return None };
            let scaled = self.as_const(k)?.wrapping_mul(times) & ty.mask();
            let &(quotient, _) = linear.parts.iter().find(|&&(part, factor)| {
                matches!(*self.node(part), Node::Binary(BinOp::Div, x, y)
                    if factor == scaled && self.same(x, a) && self.same(y, k))
            })?;
            Some((remainder, quotient, (a, times)))
        });
        if let Some((remainder, quotient, whole)) = found {
            let others =
                linear.parts.iter().filter(|(part, _)| ![remainder, quotient].contains(part));
            let constant = linear.constant;
            *linear = self.collect(ty, &others.copied().chain([whole]).collect::<Vec<_>>());
            linear.constant = linear.constant.wrapping_add(constant) & ty.mask();
        }
    }
}
