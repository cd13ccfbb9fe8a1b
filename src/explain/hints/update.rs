//! A value as a change to the one before: `bits -= here->bits`. That is often plain where neither
//! of the two has a formula.

use super::novelty::Wording;
use super::{Claim, Heading};
use crate::explain::print::Sum;
use crate::explain::reader::Reader;
use crate::lattice::{Node, TermId, Terms};
use crate::project::Notation;
use crate::solver::{Assumes, Value};
use crate::ssa::{Op, Site, SiteKind, ValueId};
use crate::types::{BinOp, Scalar, Type};

#[derive(Clone, Copy)]
pub struct Update {
    pub op: BinOp,
    pub old: Value,
    /// In elements, for a pointer.
    pub operand: Value,
}

impl Update {
    /// What a compound assignment, `++` or `--` does.
    pub fn of(reader: &mut Reader, site: &Site) -> Option<Self> {
        let ty = site.ctype.scalar().filter(|&ty| ty != Scalar::Bool)?;
        let is_whole = reader.access_of(site).is_none_or(|it| it.bits.is_none() && !it.volatile);
        if site.kind == SiteKind::Initialiser || !is_whole {
            return None;
        }
        let insts = &reader.function.insts;
        let operation = &insts[unconverted(reader, site.value, site)];
        let (op, left, right) = match operation.op {
            Op::Binary(op, left, right) => (op, left, right),
            Op::Offset(left, right) => (BinOp::Add, left, right),
            _ => return None,
        };
        let old = unconverted(reader, left, site);
        // The operand is printed for its value alone, so its type must not matter.
        let keeps_meaning = match (op, operation.ty?) {
            (BinOp::Div | BinOp::Rem, own) if own.is_int() => own == ty && !ty.is_signed(),
            (_, own) => own == ty || own.is_int() && ty.is_int(),
        };
        if insts[old].range != site.target || !keeps_meaning {
            return None;
        }
        let (old, operand) = (reader.value(old)?, reader.value(right)?);
        match ty.is_pointer() {
            true => Self::adding(reader, old, operand, &site.ctype),
            false => Some(Self { op, old, operand }),
        }
    }

    /// What must be added to `old` to give `new`.
    pub fn between(reader: &mut Reader, old: Value, new: Value, ctype: &Type) -> Option<Self> {
        let assumes = reader.assumes_of([old, new]);
        let (whole, distance) = (reader.expanded(new.term), reader.dialect.distance());
        let terms = reader.inspector.terms_mut();
        let term = match terms.ty(whole) {
            ty if ty.is_pointer() => terms.make(distance, Node::Distance(whole, old.term)),
            ty if ty.is_int() => {
                let difference = terms.binary(BinOp::Sub, whole, old.term);
                terms.cast(Scalar::signed(ty.bits()), difference)
            }
            _ => return None,
        };
        Self::adding(reader, old, Value { term, assumes }, ctype)
    }

    /// `amount` is signed, and in bytes for a pointer.
    fn adding(reader: &mut Reader, old: Value, amount: Value, ctype: &Type) -> Option<Self> {
        let size = ctype.pointee().map_or(Some(1), Type::size).filter(|&size| size > 0)?;
        let terms = reader.inspector.terms_mut();
        let (sum, rest) = Sum::of(terms, amount.term).divide(size.into());
        let subtracts =
            sum.parts.iter().all(|part| part.1 < 0) && (sum.constant < 0 || !sum.parts.is_empty());
        let (op, sign) = if subtracts { (BinOp::Sub, -1) } else { (BinOp::Add, 1) };
        let term = total(terms, terms.ty(amount.term), &sum, sign);
        (rest.is_zero() && !sum.is_zero()).then_some(Self {
            op,
            old,
            operand: Value { term, ..amount },
        })
    }

    pub fn assuming(self, reader: &mut Reader, more: Assumes) -> Self {
        let assumes = reader.inspector.union(self.operand.assumes, more);
        Self { operand: Value { assumes, ..self.operand }, ..self }
    }

    pub fn is_constant(self, reader: &Reader) -> bool {
        reader.terms().as_const(self.operand.term).is_some()
    }

    /// The labels for `target`, whose new value is that of `claim`.
    pub fn forms<'a>(
        self,
        reader: &mut Reader<'a>,
        claim: &Claim<'a>,
        target: &str,
        wording: Option<&Wording>,
    ) -> Vec<String> {
        if reader.subject.settings.notation != Notation::C {
            return Vec::new();
        }
        let ctype = Type::from_scalar(reader.terms().ty(self.operand.term), &reader.dialect.target);
        let claim = claim.about(self.operand, &ctype);
        claim.search(reader, Heading::Changes(target, self.op), wording).forms()
    }
}

/// The instruction of `site` that `inst` only converts or copies, stopping at a read of its target.
fn unconverted(reader: &Reader, mut inst: ValueId, site: &Site) -> ValueId {
    let insts = &reader.function.insts;
    while let Op::Assign(_, source) | Op::Copy(source) | Op::Cast(source) = insts[inst].op
        && insts[inst].range != site.target
        && site.range.contains(insts[source].range.start)
    {
        inst = source;
    }
    inst
}

fn total(terms: &mut Terms, ty: Scalar, sum: &Sum, sign: i128) -> TermId {
    let constant = |terms: &mut Terms, number: i128| {
        terms.constant(ty, number.wrapping_mul(sign).cast_unsigned() & ty.mask())
    };
    let first = constant(terms, sum.constant);
    sum.parts.iter().fold(first, |total, &(part, factor)| {
        let factor = constant(terms, factor);
        let product = terms.binary(BinOp::Mul, part, factor);
        terms.binary(BinOp::Add, total, product)
    })
}
