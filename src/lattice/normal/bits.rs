//! Masks and shifts, folded by the bits that are known and the bits that are wanted.

use crate::lattice::range::low_bits;
use crate::lattice::{Node, Range, TermId, Terms};
use crate::ssa::Spelling;
use crate::types::{BinOp, Scalar};

/// How far below a mask its operand is searched for work that the mask discards.
const WANTED_DEPTH: u32 = 6;

impl Terms {
    pub(super) fn simplify_bitwise(&mut self, op: BinOp, a: TermId, b: TermId) -> Option<TermId> {
        let ty = self.ty(a);
        if self.should_swap(a, b) {
            return Some(self.binary(op, b, a));
        }
        if self.same(a, b) {
            return Some(if op == BinOp::Xor { self.constant(ty, 0) } else { a });
        }
        if let Some(kept) = self.deciding_operand(op, a, b, ty.mask()) {
            return Some(kept);
        }
        if let Some(simpler) = self.absorb(op, a, b).or_else(|| self.absorb(op, b, a)) {
            return Some(simpler);
        }
        if let Some(mask) = self.as_const(b) {
            return self.simplify_masking(op, a, b, mask);
        }
        match (self.node(a), self.node(b)) {
            (&Node::Cast(x), &Node::Cast(y))
                if op != BinOp::Xor && [x, y].map(|side| self.ty(side)) == [Scalar::Bool; 2] =>
            {
                let both = self.binary(op, x, y);
                Some(self.cast(ty, both))
            }
            (&Node::Binary(BinOp::And, x, left), &Node::Binary(BinOp::And, y, right))
                if self.same(x, y) && self.as_const(left).and(self.as_const(right)).is_some() =>
            {
                let mask = self.binary(op, left, right);
                Some(self.binary(BinOp::And, x, mask))
            }
            _ => None,
        }
    }

    /// `(x op y) op y`.
    fn absorb(&self, op: BinOp, outer: TermId, repeated: TermId) -> Option<TermId> {
        let Node::Binary(inner, x, y) = *self.node(outer) else { return None };
        let (_, other) = [(x, y), (y, x)].into_iter().find(|&(a, _)| self.same(a, repeated))?;
        match (inner, op) {
            (BinOp::Xor, BinOp::Xor) => Some(other),
            (BinOp::And, BinOp::And) | (BinOp::Or, BinOp::Or) => Some(outer),
            (BinOp::And, BinOp::Or) | (BinOp::Or, BinOp::And) => Some(repeated),
            _ => None,
        }
    }

    fn simplify_masking(&mut self, op: BinOp, a: TermId, b: TermId, mask: u128) -> Option<TermId> {
        if let Node::Binary(inner, x, first) = *self.node(a)
            && inner == op
            && self.as_const(first).is_some()
        {
            let both = self.binary(op, first, b);
            let kept = [b, first].into_iter().find(|&side| self.same(side, both));
            return Some(self.binary(op, x, kept.unwrap_or(both)));
        }
        let wanted = match op {
            BinOp::And => mask,
            BinOp::Or => !mask & self.ty(a).mask(),
            _ => return None,
        };
        let simpler = self.keeping_bits(a, wanted);
        (simpler != a).then(|| self.binary(op, simpler, b))
    }

    /// The operand that alone gives the `wanted` bits of `a op b`.
    fn deciding_operand(&self, op: BinOp, a: TermId, b: TermId, wanted: u128) -> Option<TermId> {
        let passes = |kept: TermId, other: TermId| {
            let (kept, other) = (self.known_bits(kept), self.known_bits(other));
            let unchanged = match op {
                BinOp::And => other.ones | kept.zeros,
                BinOp::Or => other.zeros | kept.ones,
                _ => other.zeros,
            };
            wanted & !unchanged == 0
        };
        [(a, b), (b, a)]
            .into_iter()
            .find(|&(kept, other)| passes(kept, other))
            .map(|(kept, _)| kept)
    }

    fn known_bits(&self, term: TermId) -> Range {
        match self.as_const(term) {
            Some(bits) => Range::with_bits(!bits, bits),
            None => self.own_range(term).unwrap_or(Range::with_bits(0, 0)),
        }
    }

    pub(super) fn simplify_shift(&mut self, op: BinOp, a: TermId, b: TermId) -> Option<TermId> {
        let (ty, count) = (self.ty(a), self.shift_count(a, b)?);
        if count == 0 {
            return Some(a);
        }
        if self.ty(b) != Scalar::INT {
            let count = self.cast(Scalar::INT, b);
            return Some(self.binary(op, a, count));
        }
        if let Node::Binary(inner @ (BinOp::Shl | BinOp::Shr), x, first) = *self.node(a)
            && let Some(first) = self.shift_count(x, first)
            && let Some(merged) = self.merge_shifts(x, (inner, first), (op, count))
        {
            return Some(merged);
        }
        let wanted =
            if op == BinOp::Shl { ty.mask() >> count } else { ty.mask() & !low_bits(count) };
        let simpler = self.keeping_bits(a, wanted);
        (simpler != a).then(|| self.binary(op, simpler, b))
    }

    /// The count, if it is constant and in range.
    fn shift_count(&self, shifted: TermId, count: TermId) -> Option<u32> {
        u32::try_from(self.as_const(count)?).ok().filter(|&count| count < self.ty(shifted).bits())
    }

    fn shift(&mut self, op: BinOp, a: TermId, count: u32) -> TermId {
        let count = self.constant(Scalar::INT, count.into());
        self.binary(op, a, count)
    }

    fn mask(&mut self, a: TermId, bits: u128) -> TermId {
        let mask = self.intern(self.ty(a), Node::Const(bits & self.ty(a).mask(), Spelling::Hex));
        self.binary(BinOp::And, a, mask)
    }

    fn merge_shifts(
        &mut self,
        x: TermId,
        first: (BinOp, u32),
        then: (BinOp, u32),
    ) -> Option<TermId> {
        let ty = self.ty(x);
        match (first, then) {
            ((op, a), (next, b)) if op == next => {
                (a + b < ty.bits()).then(|| self.shift(op, x, a + b))
            }
            ((BinOp::Shr, a), (_, b)) => (a == b).then(|| self.mask(x, !low_bits(a))),
            ((_, left), (_, right)) => {
                let count = Range::between(left.into(), left.into());
                let exact = self.own_range(x).and_then(|range| range.shifted_left(count));
                if exact.is_some_and(|range| range.fits(ty)) {
                    let op = if left < right { BinOp::Shr } else { BinOp::Shl };
                    return Some(self.shift(op, x, left.abs_diff(right)));
                }
                (!ty.is_signed() && left <= right).then(|| {
                    let shifted = self.shift(BinOp::Shr, x, right - left);
                    self.mask(shifted, ty.mask() >> right)
                })
            }
        }
    }

    /// A term no larger than `term` that agrees with it on the `wanted` bits.
    pub(super) fn keeping_bits(&mut self, term: TermId, wanted: u128) -> TermId {
        self.discard(term, wanted, WANTED_DEPTH)
    }

    fn discard(&mut self, term: TermId, wanted: u128, depth: u32) -> TermId {
        let ty = self.ty(term);
        let is_leaf = self.depth(term) == 0;
        if is_leaf || depth == 0 || wanted == ty.mask() || !ty.is_int() || !self.spend() {
            return term;
        }
        let known = self.known_bits(term);
        if wanted & !(known.zeros | known.ones) == 0 {
            return self.constant(ty, known.ones & wanted);
        }
        let simpler = self.discard_in_operands(term, wanted, depth - 1);
        simpler.filter(|&simpler| self.size(simpler) < self.size(term)).unwrap_or(term)
    }

    fn discard_in_operands(&mut self, term: TermId, wanted: u128, depth: u32) -> Option<TermId> {
        let ty = self.ty(term);
        // Carries only move up, so a sum or product needs no bit above the highest wanted.
        let up_to_highest = low_bits(128 - wanted.leading_zeros());
        let of_operands = match *self.node(term) {
            Node::Binary(op @ (BinOp::And | BinOp::Or | BinOp::Xor), a, b) => {
                if let Some(kept) = self.deciding_operand(op, a, b, wanted) {
                    return Some(self.discard(kept, wanted, depth));
                }
                wanted
            }
            Node::Binary(op @ (BinOp::Shl | BinOp::Shr), a, b) => {
                let count = self.shift_count(a, b)?;
                if op == BinOp::Shr && wanted & !(ty.mask() >> count) != 0 {
                    return None;
                }
                if let (BinOp::Shr, &Node::Binary(BinOp::Shl, x, first)) = (op, self.node(a))
                    && self.same(first, b)
                {
                    return Some(self.discard(x, wanted, depth));
                }
                let moved = if op == BinOp::Shl { wanted >> count } else { wanted << count };
                let simpler = self.discard(a, moved, depth);
                return (simpler != a).then(|| self.binary(op, simpler, b));
            }
            Node::Cast(a) if self.ty(a).is_int() && wanted & !self.ty(a).mask() == 0 => {
                if let Node::Cast(x) = *self.node(a)
                    && self.ty(x).is_int()
                {
                    let direct = self.cast(ty, x);
                    return Some(self.discard(direct, wanted, depth));
                }
                wanted
            }
            Node::Sum { .. } | Node::Binary(BinOp::Mul, ..) => up_to_highest,
            _ => return None,
        };
        Some(self.rebuild(term, |terms, operand| terms.discard(operand, of_operands, depth)))
    }
}
