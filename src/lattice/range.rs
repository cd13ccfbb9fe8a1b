//! Intervals with known bits, and what each operator does to them. A range speaks only of the runs
//! on which its term is defined.

use super::outcomes::Outcomes;
use super::{Node, TermId, Terms};
use crate::ssa::Intrinsic;
use crate::types::{BinOp, Scalar, UnOp};

/// The numbers that an integer or `Bool` term may be, and its known bits. `min` and `max` are
/// numbers, not bit patterns; an `unsigned __int128` has no range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Range {
    pub min: i128,
    pub max: i128,
    pub zeros: u128,
    pub ones: u128,
}

/// The number that `bits` stand for.
pub(super) fn number(ty: Scalar, bits: u128) -> i128 {
    if ty.is_signed() { ty.sign_extend(bits) } else { bits as i128 }
}

/// A mask of the `count` lowest bits.
pub(super) fn low_bits(count: u32) -> u128 {
    u128::MAX.checked_shr(128 - count.min(128)).unwrap_or(0)
}

impl Range {
    const ANY: Self = Self::between(i128::MIN, i128::MAX);

    /// All of a type's values.
    pub fn full(ty: Scalar) -> Option<Self> {
        match ty {
            Scalar::Float(_) | Scalar::Pointer { .. } => None,
            _ if ty.is_signed() => {
                let max = (ty.mask() >> 1) as i128;
                Some(Self::between(-max - 1, max))
            }
            _ => Some(Self::between(0, ty.mask().try_into().ok()?)),
        }
    }

    pub const fn between(min: i128, max: i128) -> Self {
        Self { min, max, zeros: 0, ones: 0 }
    }

    pub(super) fn with_bits(zeros: u128, ones: u128) -> Self {
        Self { zeros, ones, ..Self::ANY }
    }

    /// The bits of its only value.
    pub(super) fn single(self, ty: Scalar) -> Option<u128> {
        (self.min == self.max).then_some(self.min as u128 & ty.mask())
    }

    /// Whether the type holds each of its numbers.
    pub fn fits(self, ty: Scalar) -> bool {
        match Self::full(ty) {
            Some(full) => full.min <= self.min && self.max <= full.max,
            None => ty.is_int() && self.min >= 0,
        }
    }

    pub(super) fn union(self, other: Self) -> Self {
        Self {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
            zeros: self.zeros & other.zeros,
            ones: self.ones & other.ones,
        }
    }

    /// The values of `ty` in both, with interval and bits each narrowed by the other. `None` if
    /// there are none.
    pub(super) fn intersect(self, other: Self, ty: Scalar) -> Option<Self> {
        let mask = ty.mask();
        let mut zeros = (self.zeros | other.zeros) & mask;
        let mut ones = (self.ones | other.ones) & mask;
        let unknown_sign = if ty.is_signed() { (mask ^ mask >> 1) & !(zeros | ones) } else { 0 };
        let min = self.min.max(other.min).max(number(ty, ones | unknown_sign));
        let max = self.max.min(other.max).min(number(ty, !zeros & mask & !unknown_sign));
        let shared = mask & !low_bits(128 - (min ^ max).leading_zeros());
        zeros |= shared & !(min as u128);
        ones |= shared & min as u128;
        (min <= max && zeros & ones == 0).then_some(Self { min, max, zeros, ones })
    }

    /// The interval after conversion to `ty`, which is all of it if that would break it in two.
    pub(super) fn wrapped(self, ty: Scalar) -> Self {
        let [min, max] = [self.min, self.max].map(|end| number(ty, end as u128 & ty.mask()));
        let whole = min <= max && max.abs_diff(min) == self.max.abs_diff(self.min);
        if whole { Self::between(min, max) } else { Self::ANY }
    }

    pub(super) fn compare(self, other: Self) -> Outcomes {
        let outcomes = Outcomes::of_intervals((self.min, self.max), (other.min, other.max));
        let differ = self.zeros & other.ones | self.ones & other.zeros != 0;
        if differ { outcomes & !Outcomes::EQUAL } else { outcomes }
    }

    /// What a value must be to compare so with one from this range.
    pub(super) fn counterpart(self, outcomes: Outcomes) -> Self {
        if outcomes == Outcomes::EQUAL {
            return self;
        }
        let (below, above) = outcomes.difference();
        let min = if below < 0 { i128::MIN } else { self.min.saturating_add(below) };
        Self::between(min, if above > 0 { i128::MAX } else { self.max.saturating_add(above) })
    }

    /// The hull of `op` at the four corners.
    fn corners(self, other: Self, op: impl Fn(i128, i128) -> Option<i128>) -> Option<Self> {
        let (a, b) = (op(self.min, other.min)?, op(self.min, other.max)?);
        let (c, d) = (op(self.max, other.min)?, op(self.max, other.max)?);
        Some(Self::between(a.min(b).min(c).min(d), a.max(b).max(c).max(d)))
    }

    /// The interval of `self << count` if nothing wraps.
    pub(super) fn shifted_left(self, count: Self) -> Option<Self> {
        self.corners(count, |a, by| a.checked_mul((by < 127).then(|| 1 << by)?))
    }

    /// How many of its lowest bits are known.
    fn known_low_bits(self) -> u32 {
        (self.zeros | self.ones).trailing_ones()
    }
}

/// Gives the range of a node's child.
type Ranges<'a> = dyn FnMut(TermId) -> Option<Range> + 'a;

impl Terms {
    pub(super) fn range_of_node(&self, ty: Scalar, node: &Node, of: &mut Ranges) -> Option<Range> {
        let full = Range::full(ty)?;
        let estimate = self.estimate(ty, node, of);
        Some(estimate.and_then(|range| range.intersect(full, ty)).unwrap_or(full))
    }

    fn estimate(&self, ty: Scalar, node: &Node, of: &mut Ranges) -> Option<Range> {
        match *node {
            Node::Const(bits, _) => Some(Range::between(number(ty, bits), number(ty, bits))),
            Node::Mem { bits: Some(field), .. } if ty.is_int() => {
                Range::full(Scalar::Int { bits: field.width.max(1), signed: ty.is_signed() })
            }
            Node::Bound { min, max, .. } => Some(Range::between(min, max)),
            Node::Fold(ref fold) => self.fold_range(ty, fold),
            Node::Intrinsic(Intrinsic::ByteSwap, _) => None,
            Node::Intrinsic(which, a) => {
                let most = self.ty(a).bits() - u32::from(which != Intrinsic::PopCount);
                Some(Range::between(0, most.into()))
            }
            Node::Sum { ref parts, constant } => {
                let parts = parts.iter().copied().chain(constant.map(|constant| (constant, 1)));
                let (exact, range) = sum(ty, parts, of)?;
                exact.map_or(Some(range), |exact| exact.wrapped(ty).intersect(range, ty))
            }
            Node::Binary(op, a, b) => binary(op, ty, of(a)?, of(b)?),
            Node::Unary(UnOp::Not, a) => of(a).map(|a| Range {
                zeros: a.ones,
                ones: a.zeros,
                ..Range::between(!a.max, !a.min).wrapped(ty)
            }),
            Node::Cast(a) if ty != Scalar::Bool => {
                let (from, a) = (self.ty(a), of(a)?);
                let extend = |bits| number(from, bits) as u128;
                Some(Range { zeros: extend(a.zeros), ones: extend(a.ones), ..a.wrapped(ty) })
            }
            Node::Gate(condition, then, otherwise) => match of(condition)?.single(Scalar::Bool) {
                Some(0) => of(otherwise),
                Some(_) => of(then),
                None => {
                    let then = self.range_of_arm(condition, true, then, of)?;
                    Some(then.union(self.range_of_arm(condition, false, otherwise, of)?))
                }
            },
            Node::Phi(ref choices) => {
                let (&first, rest) = choices.split_first()?;
                rest.iter().try_fold(of(first)?, |all, &choice| Some(all.union(of(choice)?)))
            }
            _ => None,
        }
    }

    /// An arm that its own condition compares, as in a clamp, is narrowed by it.
    fn range_of_arm(
        &self,
        test: TermId,
        holds: bool,
        arm: TermId,
        of: &mut Ranges,
    ) -> Option<Range> {
        let range = of(arm)?;
        let Node::Compare(op, a, b) = *self.node(test) else { return Some(range) };
        let outcomes = if holds { Outcomes::of(op) } else { !Outcomes::of(op) };
        let outcomes = outcomes & Outcomes::of_type(self.ty(a));
        let limit = match (self.same(arm, a), self.same(arm, b)) {
            (true, _) => of(b)?.counterpart(outcomes),
            (_, true) => of(a)?.counterpart(outcomes.mirrored()),
            _ => return Some(range),
        };
        Some(range.intersect(limit, self.ty(arm)).unwrap_or(range))
    }
}

/// The interval of a sum as if nothing wrapped, and its known low bits. Factors count as signed.
pub(super) fn sum(
    ty: Scalar,
    parts: impl Iterator<Item = (TermId, u128)>,
    of: &mut Ranges,
) -> Option<(Option<Range>, Range)> {
    let mut exact = Some(Range::between(0, 0));
    let (mut known, mut low) = (ty.bits(), 0u128);
    for (part, factor) in parts {
        let (part, times) = (of(part)?, ty.sign_extend(factor));
        let product = part.corners(Range::between(times, times), i128::checked_mul);
        exact = exact.zip(product).and_then(|(a, b)| a.corners(b, i128::checked_add));
        known = known.min(part.known_low_bits() + factor.trailing_zeros());
        low = low.wrapping_add(part.ones.wrapping_mul(factor));
    }
    Some((exact, Range::with_bits(!low & low_bits(known), low & low_bits(known))))
}

fn binary(op: BinOp, ty: Scalar, a: Range, b: Range) -> Option<Range> {
    let wrapped = |exact: Option<Range>| exact.map_or(Range::ANY, |exact| exact.wrapped(ty));
    Some(match op {
        BinOp::Add => wrapped(a.corners(b, i128::checked_add)),
        BinOp::Sub => wrapped(a.corners(b, i128::checked_sub)),
        BinOp::Mul => Range {
            zeros: low_bits(a.zeros.trailing_ones() + b.zeros.trailing_ones()),
            ..wrapped(a.corners(b, i128::checked_mul))
        },
        BinOp::Div if b.min >= 0 => {
            a.corners(Range { min: b.min.max(1), ..b }, i128::checked_div)?
        }
        BinOp::Div => {
            a.corners(Range::between(-1, 1), i128::checked_div)?.union(Range::between(0, 0))
        }
        BinOp::Rem => {
            let most = b.min.checked_abs()?.max(b.max.checked_abs()?) - 1;
            Range::between(a.min.max(-most).min(0), a.max.min(most).max(0))
        }
        BinOp::And => {
            let limits = [a, b].into_iter().filter(|side| side.min >= 0).map(|side| side.max);
            let max = limits.min().unwrap_or(i128::MAX);
            Range { max, ..Range::with_bits(a.zeros | b.zeros, a.ones & b.ones) }
        }
        BinOp::Or => Range::with_bits(a.zeros & b.zeros, a.ones | b.ones),
        BinOp::Xor => Range::with_bits(
            a.zeros & b.zeros | a.ones & b.ones,
            a.zeros & b.ones | a.ones & b.zeros,
        ),
        BinOp::Shl | BinOp::Shr => {
            let count = Range::between(b.min.max(0), b.max.min(i128::from(ty.bits()) - 1));
            let least = (count.min <= count.max).then_some(count.min as u32)?;
            let right = |bits| (number(ty, bits) >> least) as u128;
            let (zeros, ones) = match (op, count.min == count.max) {
                (BinOp::Shl, true) => (a.zeros << least | low_bits(least), a.ones << least),
                (BinOp::Shl, false) => (low_bits(a.zeros.trailing_ones() + least), 0),
                (_, true) => (right(a.zeros), right(a.ones)),
                (_, false) => (0, 0),
            };
            let exact = match op {
                BinOp::Shl => a.shifted_left(count),
                _ => a.corners(count, |a, by| Some(a >> by)),
            };
            Range { zeros, ones, ..wrapped(exact) }
        }
    })
}
