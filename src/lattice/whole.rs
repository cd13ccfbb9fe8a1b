//! Whole numbers: the bounds and indices of folds, which never wrap. They are 128-bit terms built
//! from narrower ones, and turn back into the code's own types wherever they are used.

use super::range;
use super::{Facts, Linear, Node, Range, TermId, Terms};
use crate::ssa::Spelling;
use crate::types::{BinOp, CmpOp, Scalar};

pub const WHOLE: Scalar = Scalar::signed(128);

impl Terms {
    pub fn number(&mut self, number: i128) -> TermId {
        self.constant(WHOLE, number as u128)
    }

    /// A constant, read as signed.
    pub fn as_signed(&self, term: TermId) -> Option<i128> {
        Some(self.ty(term).sign_extend(self.as_const(term)?))
    }

    /// `a + times * b`, for two integers of one type.
    pub fn plus_times(&mut self, a: TermId, times: i128, b: TermId) -> TermId {
        let factor = self.constant(self.ty(b), times as u128);
        let product = self.binary(BinOp::Mul, b, factor);
        self.binary(BinOp::Add, a, product)
    }

    pub fn plus(&mut self, a: TermId, number: i128) -> TermId {
        let number = self.constant(self.ty(a), number as u128);
        self.binary(BinOp::Add, a, number)
    }

    /// The number that an integer stands for. A sum that cannot wrap is taken apart.
    pub fn whole(&mut self, facts: &Facts, term: TermId) -> TermId {
        let (ty, linear) = (self.ty(term), self.linear(term));
        if let Node::Cast(operand) = *self.node(term)
            && self.range(facts, operand).is_some_and(|range| range.fits(ty))
            && self.ty(operand).is_int()
        {
            return self.whole(facts, operand);
        }
        if !matches!(self.node(term), Node::Sum { .. })
            || linear.parts.iter().any(|&(part, _)| part == term)
            || !self.never_wraps(facts, ty, &linear)
        {
            return self.cast(WHOLE, term);
        }
        let constant = self.number(ty.sign_extend(linear.constant));
        linear.parts.iter().fold(constant, |total, &(part, factor)| {
            let part = self.whole(facts, part);
            self.plus_times(total, ty.sign_extend(factor), part)
        })
    }

    /// Whether `linear`, with its factors and constant read as signed, stays within `ty`.
    pub(super) fn never_wraps(&self, facts: &Facts, ty: Scalar, linear: &Linear) -> bool {
        let parts = linear.parts.iter().copied();
        let sum = range::sum(ty, parts, &mut |part| self.range(facts, part));
        let Some((Some(range), _)) = sum else { return false };
        let constant = ty.sign_extend(linear.constant);
        let ends = range.min.checked_add(constant).zip(range.max.checked_add(constant));
        ends.is_some_and(|(min, max)| Range::between(min, max).fits(ty))
    }

    /// A whole number converted to `ty`, with its arithmetic done in that type.
    pub fn narrowed(&mut self, ty: Scalar, whole: TermId) -> TermId {
        match *self.node(whole) {
            _ if ty == WHOLE => whole,
            Node::Gate(test, then, otherwise) => {
                let [then, otherwise] = [then, otherwise].map(|arm| self.narrowed(ty, arm));
                self.gate(test, then, otherwise)
            }
            Node::Sum { .. } if ty.is_int() && ty.bits() >= Scalar::INT.bits() => {
                let linear = self.linear(whole);
                let constant = self.constant(ty, linear.constant);
                linear.parts.iter().fold(constant, |total, &(part, factor)| {
                    let part =
                        if part == whole { self.cast(ty, part) } else { self.narrowed(ty, part) };
                    self.plus_times(total, factor as i128, part)
                })
            }
            Node::Sum { .. } => {
                let holder = if ty.is_int() { Scalar::INT } else { self.holder_of([whole]) };
                let held = self.narrowed(holder, whole);
                self.cast(ty, held)
            }
            _ => self.cast(ty, whole),
        }
    }

    /// A whole number in the first of C's types that holds it.
    pub fn held(&mut self, whole: TermId) -> TermId {
        self.narrowed(self.holder_of([whole]), whole)
    }

    /// The first of C's types that holds each of these whole numbers.
    fn holder_of<const N: usize>(&self, wholes: [TermId; N]) -> Scalar {
        let holds = |ty: &Scalar| {
            wholes.iter().all(|&whole| self.own_range(whole).is_some_and(|range| range.fits(*ty)))
        };
        [Scalar::INT, Scalar::signed(64), Scalar::unsigned(64)]
            .into_iter()
            .find(holds)
            .unwrap_or(WHOLE)
    }

    /// `a <= b` for whole numbers, as the code would write it: `0 <= n - 1` is `n > 0`.
    pub fn at_most(&mut self, a: TermId, b: TermId) -> TermId {
        let gap = self.binary(BinOp::Sub, b, a);
        if let Node::Gate(test, then, otherwise) = *self.node(gap) {
            let zero = self.number(0);
            let [then, otherwise] = [then, otherwise].map(|arm| self.at_most(zero, arm));
            return self.gate(test, then, otherwise);
        }
        let gap = self.linear(gap);
        let (mut low, mut high) = (Linear::default(), Linear::default());
        for &(part, factor) in &gap.parts {
            match factor as i128 {
                0.. => high.parts.push((part, factor)),
                _ => low.parts.push((part, factor.wrapping_neg())),
            }
        }
        let is_strict = gap.constant as i128 == -1;
        match () {
            () if is_strict => {}
            () if high.parts.is_empty() => high.constant = gap.constant,
            () => low.constant = gap.constant.wrapping_neg(),
        }
        let sides = [low, high].map(|side| self.build_sum(WHOLE, &side, Spelling::Plain));
        let computes = sides.iter().any(|&side| matches!(self.node(side), Node::Sum { .. }));
        let ty = if computes { self.holder_of(sides) } else { WHOLE };
        let [low, high] = sides.map(|side| self.narrowed(ty, side));
        self.compare(if is_strict { CmpOp::Lt } else { CmpOp::Le }, low, high)
    }
}
