//! Constant expressions: numbers, and addresses in objects with static storage.

use super::typed::{Expr, ExprKind, Local, LocalId};
use super::{BinOp, CmpOp, Relocation, Scalar, arith};
use crate::source::{Table, with_stack};

/// Bits, added to an address if there is a base.
pub struct Constant {
    pub base: Option<Relocation>,
    pub bits: u128,
}

pub struct Evaluator<'a> {
    pub locals: &'a Table<LocalId, Local>,
    /// Whether `&&label` counts as its number plus one, as it does in initial contents.
    pub labels: bool,
}

impl Evaluator<'_> {
    pub fn number(&self, expr: &Expr) -> Option<u128> {
        self.value(expr).filter(|value| value.base.is_none()).map(|value| value.bits)
    }

    pub fn value(&self, expr: &Expr) -> Option<Constant> {
        with_stack(|| self.evaluate(expr, expr.ty.scalar()?))
    }

    fn evaluate(&self, expr: &Expr, ty: Scalar) -> Option<Constant> {
        let bits = match &expr.kind {
            ExprKind::Const(bits, _) => *bits,
            ExprKind::Line(line) => (*line).into(),
            ExprKind::LabelAddress(label) if self.labels => u128::from(label.0) + 1,
            ExprKind::Address(place) => return self.address(place, ty),
            ExprKind::Cast(operand) => {
                let (from, value) = (operand.ty.scalar()?, self.value(operand)?);
                match &value.base {
                    None => arith::cast(from, ty, value.bits)?,
                    Some(Relocation::Global(global))
                        if global.shared_address && ty == Scalar::Bool =>
                    {
                        return None;
                    }
                    Some(_) if ty == Scalar::Bool => 1,
                    Some(_) => {
                        return (ty.bits() == from.bits() && !ty.is_float()).then_some(value);
                    }
                }
            }
            ExprKind::Offset(left, right) | ExprKind::Binary(BinOp::Add, left, right)
                if !ty.is_float() =>
            {
                return Some(self.value(left)?.plus(self.number(right)?, ty));
            }
            ExprKind::Distance(left, right) => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                left.shares_base(&right).then(|| left.bits.wrapping_sub(right.bits) & ty.mask())?
            }
            ExprKind::Unary(op, operand) => arith::unary(*op, ty, self.number(operand)?),
            ExprKind::Binary(op, left, right) => {
                arith::binary(*op, ty, self.number(left)?, self.number(right)?)?
            }
            ExprKind::Compare(op, left, right) => self.compare(*op, left, right)?.into(),
            ExprKind::And(left, right) if self.number(left)? != 0 => self.number(right)?,
            ExprKind::Or(left, right) if self.number(left)? == 0 => self.number(right)?,
            ExprKind::And(..) => 0,
            ExprKind::Or(..) => 1,
            ExprKind::Conditional { condition, then, otherwise } => {
                return self.value(if self.number(condition)? != 0 { then } else { otherwise });
            }
            ExprKind::Intrinsic(intrinsic, operand) => {
                arith::intrinsic(*intrinsic, operand.ty.scalar()?, self.number(operand)?)?
            }
            _ => return None,
        };
        Some(Constant { base: None, bits })
    }

    fn compare(&self, op: CmpOp, left: &Expr, right: &Expr) -> Option<bool> {
        let (a, b, ty) = (self.value(left)?, self.value(right)?, left.ty.scalar()?);
        a.shares_base(&b).then(|| arith::compare(op, ty, a.bits, b.bits))
    }

    fn address(&self, place: &Expr, pointer: Scalar) -> Option<Constant> {
        let base = match &place.kind {
            ExprKind::Deref(address) => return self.value(address),
            ExprKind::Member(record, field) => {
                return Some(
                    with_stack(|| self.address(record, pointer))?
                        .plus(field.offset.into(), pointer),
                );
            }
            ExprKind::Global(global) => Relocation::Global(global.clone()),
            ExprKind::Local(local) => Relocation::Global(self.locals[*local].global.clone()?),
            ExprKind::String(bytes, width) => Relocation::String(bytes.clone(), *width),
            _ => return None,
        };
        Some(Constant { base: Some(base), bits: 0 })
    }
}

impl Constant {
    fn plus(self, amount: u128, ty: Scalar) -> Self {
        Self { bits: self.bits.wrapping_add(amount) & ty.mask(), ..self }
    }

    fn shares_base(&self, other: &Self) -> bool {
        match (&self.base, &other.base) {
            (None, None) => true,
            (Some(Relocation::Global(a)), Some(Relocation::Global(b))) => a.symbol == b.symbol,
            _ => false,
        }
    }
}
