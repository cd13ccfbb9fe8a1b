//! Reading a cell out of writes of other sizes and types: bytes, unions and bit-fields.

use crate::lattice::{Node, TermId, Terms};
use crate::ssa::BitField;
use crate::types::{BinOp, FloatKind, Scalar};

/// The low `count` bits, for any count.
pub fn low_bits(count: i128) -> u128 {
    match count {
        ..=0 => 0,
        1..128 => (1 << count) - 1,
        _ => u128::MAX,
    }
}

/// The unsigned integer type that holds a value's bytes.
pub fn raw_type(ty: Scalar) -> Option<Scalar> {
    (ty != Scalar::Float(FloatKind::F80)).then(|| Scalar::unsigned(ty.bytes() * 8))
}

/// `term`'s bytes as a value of `to`, which has the same size.
pub fn reinterpret(terms: &mut Terms, to: Scalar, term: TermId) -> TermId {
    let from = terms.ty(term);
    if from == to {
        term
    } else if !from.is_float() && !to.is_float() {
        terms.cast(to, term)
    } else if from.is_int() || to.is_int() {
        terms.make(to, Node::Reinterpret(term))
    } else {
        let raw = reinterpret(terms, Scalar::unsigned(from.bytes() * 8), term);
        reinterpret(terms, to, raw)
    }
}

pub fn shift(terms: &mut Terms, op: BinOp, term: TermId, count: u32) -> TermId {
    if count == 0 {
        return term;
    }
    let count = terms.constant(Scalar::INT, count.into());
    terms.binary(op, term, count)
}

pub fn masked(terms: &mut Terms, term: TermId, mask: u128) -> TermId {
    let ty = terms.ty(term);
    if mask & ty.mask() == ty.mask() {
        return term;
    }
    let mask = terms.constant(ty, mask & ty.mask());
    terms.binary(BinOp::And, term, mask)
}

/// The bits of `stored` from bit `delta` on, as the unsigned type `raw`.
pub fn window(terms: &mut Terms, stored: TermId, delta: i128, raw: Scalar) -> Option<TermId> {
    let bits = reinterpret(terms, raw_type(terms.ty(stored))?, stored);
    let count = delta.unsigned_abs() as u32;
    Some(if delta >= 0 {
        let shifted = shift(terms, BinOp::Shr, bits, count);
        terms.cast(raw, shifted)
    } else {
        let widened = terms.cast(raw, bits);
        shift(terms, BinOp::Shl, widened, count)
    })
}

/// What a bit-field, if it is one, holds once `value` is stored in it.
pub fn stored_bits(terms: &mut Terms, value: TermId, field: Option<BitField>) -> TermId {
    let ty = terms.ty(value);
    let Some(field) = field.filter(|field| u32::from(field.width) < ty.bits()) else {
        return value;
    };
    if ty.is_signed() {
        let unused = ty.bits() - u32::from(field.width);
        let high = shift(terms, BinOp::Shl, value, unused);
        shift(terms, BinOp::Shr, high, unused)
    } else {
        masked(terms, value, low_bits(field.width.into()))
    }
}
