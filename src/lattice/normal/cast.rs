//! Conversions.

use crate::lattice::range::number;
use crate::lattice::{Node, TermId, Terms};
use crate::ssa::Spelling;
use crate::types::{CmpOp, Scalar};

impl Terms {
    pub(super) fn simplify_cast(&mut self, to: Scalar, a: TermId) -> Option<TermId> {
        let from = self.ty(a);
        if to == Scalar::Bool {
            let zero = self.constant(from, 0);
            return Some(self.compare(CmpOp::Ne, a, zero));
        }
        if let Node::Cast(original) = *self.node(a)
            && self.can_skip(original, from, to)
        {
            return Some(self.cast(to, original));
        }
        if !from.is_int() || !to.is_int() || to.bits() > from.bits() {
            return None;
        }
        let simpler = self.keeping_bits(a, to.mask());
        if simpler != a {
            return Some(self.cast(to, simpler));
        }
        self.convert_parts(to, a)
    }

    /// Whether converting `original` to `to` gives the same with or without going through `middle`.
    fn can_skip(&self, original: TermId, middle: Scalar, to: Scalar) -> bool {
        let from = self.ty(original);
        if from.is_float() || middle.is_float() || middle == Scalar::Bool {
            return false;
        }
        let keeps_number = self.own_range(original).is_some_and(|range| range.fits(middle));
        keeps_number || !to.is_float() && to.bits() <= middle.bits()
    }

    /// `(int)((long)a + 1)` is `a + 1`. C has no arithmetic below `int`, so none is made there.
    fn convert_parts(&mut self, to: Scalar, sum: TermId) -> Option<TermId> {
        let Node::Sum { parts, constant } = self.node(sum).clone() else { return None };
        let is_cast = |part| matches!(self.node(part), Node::Cast(_));
        let too_narrow = to.bits() < self.ty(sum).bits().min(Scalar::INT.bits());
        if too_narrow || !parts.iter().any(|&(part, _)| is_cast(part)) {
            return None;
        }
        let parts = parts.iter().map(|&(part, factor)| (self.cast(to, part), factor & to.mask()));
        let parts = parts.collect();
        let constant = constant.map(|constant| self.cast(to, constant));
        let converted = self.make(to, Node::Sum { parts, constant });
        (self.size(converted) <= self.size(sum)).then_some(converted)
    }

    /// A spelling names a number, so it stays only while that does.
    pub(super) fn cast_keeps_spelling(&self, constant: TermId, to: Scalar, bits: u128) -> bool {
        let from = self.ty(constant);
        let is_number = |ty: Scalar| ty.is_int() || ty.is_pointer();
        let before = self.as_const(constant).map(|bits| number(from, bits));
        let after = number(to, bits);
        let is_truth = matches!(self.spelling(constant), Spelling::Named(name, _) if name == "true" || name == "false");
        is_number(from)
            && (is_number(to) || to == Scalar::Bool && is_truth)
            && before == Some(after)
            && (after >= 0 || from.is_signed() && to.is_signed())
    }
}
