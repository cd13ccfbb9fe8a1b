//! Operators on printed expressions, with just the casts that C's conversions make necessary.
//!
//! An expression is *exact* for a term if it has the term's value, and *congruent* if the two are
//! equal modulo the term's width. `+`, `-`, `*`, `<<` and the bitwise operators need only congruent
//! operands, so a narrow sum takes one cast at its end rather than one for each step.

use super::dialect::Dialect;
use super::expr::{Bounds, Expr, Prec};
use super::tree::Form;
use crate::types::{BinOp, CmpOp, Scalar, UnOp};

impl Dialect {
    /// Makes a congruent expression exact.
    pub fn settle(self, expr: Expr, ty: Scalar) -> Expr {
        if expr.fits(ty) { expr } else { self.cast(expr, ty) }
    }

    /// An operator for which [`wraps`] holds, on congruent operands (a shift's count is exact).
    /// The result is congruent.
    pub fn wrapping(self, op: BinOp, mut left: Expr, mut right: Expr, ty: Scalar) -> Expr {
        let result_type = |left: &Expr, right: &Expr| match op {
            BinOp::Shl => self.promoted(left.ty),
            _ => self.common_type(left.ty, right.ty),
        };
        let bounds = |left: &Expr, right: &Expr| {
            let within = result_type(left, right);
            let kept = left.fits(within) && (op == BinOp::Shl || right.fits(within));
            let bounds = interval(op, left.range()?, right.range()?, within)?;
            (kept && bounds.fits(within)).then_some(bounds)
        };
        if result_type(&left, &right).bits() < ty.bits() && bounds(&left, &right).is_none() {
            if right.is_literal && op != BinOp::Shl && right.fits(ty) {
                right = self.cast(right, ty);
            } else {
                left = self.cast(left, ty);
            }
        }
        let (result, bounds) = (result_type(&left, &right), bounds(&left, &right));
        let is_factor = op == BinOp::Mul
            && left.is_literal
            && !matches!(right.tree.first(), Form::Prefix("*", _));
        let (symbol, prec) = binary_symbol(op);
        left.infix(if is_factor { "*" } else { symbol }, prec, right, result).bounded(bounds)
    }

    /// `-` or `~` on a congruent integer. The result is congruent.
    pub fn wrapping_unary(self, op: UnOp, mut operand: Expr, ty: Scalar) -> Expr {
        let bounds = |operand: &Expr| {
            let (range, less) = (operand.range()?, i128::from(op == UnOp::Not));
            let flip = |number: i128| number.checked_neg()?.checked_sub(less);
            Some(Bounds { min: flip(range.max)?, max: flip(range.min)? })
                .filter(|bounds| bounds.fits(self.promoted(operand.ty)))
        };
        if self.promoted(operand.ty).bits() < ty.bits() && bounds(&operand).is_none() {
            operand = self.cast(operand, ty);
        }
        let (result, bounds) = (self.promoted(operand.ty), bounds(&operand));
        operand.prefixed(if op == UnOp::Neg { "-" } else { "~" }, result).bounded(bounds)
    }

    /// `/`, `%` or `>>` on exact integers. The result is exact.
    pub fn dividing(self, op: BinOp, mut left: Expr, mut right: Expr, ty: Scalar) -> Expr {
        let narrow = self.promoted(left.ty);
        // A type narrower than the term's could overflow, or be shifted by more than its width.
        let overflows = narrow.bits() < ty.bits()
            && right.range().is_none_or(|range| match op {
                BinOp::Shr => range.max >= narrow.bits().into(),
                _ => range.contains(-1) && narrow.is_signed(),
            });
        if overflows {
            left = self.cast(left, ty);
        }
        let mut result = self.promoted(left.ty);
        if op != BinOp::Shr {
            (left, right) = self.balance(left, right, ty);
            result = self.common_type(left.ty, right.ty);
        }
        let known = left.range().zip(right.range()).and_then(|(a, b)| interval(op, a, b, result));
        let bounds = known.or((result != ty).then(|| overlap(result, ty)));
        let (symbol, prec) = binary_symbol(op);
        left.infix(symbol, prec, right, result).bounded(bounds)
    }

    pub fn floating(self, op: BinOp, mut left: Expr, right: Expr, ty: Scalar) -> Expr {
        if self.common_type(left.ty, right.ty) != ty {
            left = self.cast(left, ty);
        }
        let (symbol, prec) = binary_symbol(op);
        left.infix(symbol, prec, right, ty)
    }

    /// Compares exact operands of type `ty`.
    pub fn comparison(self, op: CmpOp, left: Expr, right: Expr, ty: Scalar) -> Expr {
        let (left, right) = self.balance(left, right, ty);
        let (symbol, prec) = compare_symbol(op);
        left.infix(symbol, prec, right, self.int()).bounded(Some(Bounds::TRUTH))
    }

    /// `?:` on exact operands of type `ty`. The result is exact.
    pub fn choice(self, condition: Expr, then: Expr, otherwise: Expr, ty: Scalar) -> Expr {
        let (then, otherwise) = self.balance(then, otherwise, ty);
        let bounds = then.range().zip(otherwise.range()).map(|(a, b)| a.hull(b));
        let result = if ty.is_pointer() { ty } else { self.common_type(then.ty, otherwise.ty) };
        let pointee = then.pointee.clone().filter(|_| then.pointee == otherwise.pointee);
        let is_bitwise = (Prec::BitOr..=Prec::BitAnd).contains(&condition.prec);
        let condition = condition.at(if is_bitwise { Prec::Unary } else { Prec::Or });
        let choice = Form::Choice(condition, then.at(Prec::Or), otherwise.tree);
        Expr::new(choice, Prec::Conditional, result).bounded(bounds).pointing_to(pointee)
    }

    /// Two exact operands of type `ty`, cast so that the usual conversions change neither.
    pub(super) fn balance(self, mut left: Expr, mut right: Expr, ty: Scalar) -> (Expr, Expr) {
        let is_balanced = |left: &Expr, right: &Expr| {
            let common = self.common_type(left.ty, right.ty);
            !ty.is_int() || left.fits(common) && right.fits(common)
        };
        if !is_balanced(&left, &right) && !self.promoted(left.ty).is_signed() && left.ty != ty {
            left = self.cast(left, ty);
        }
        if !is_balanced(&left, &right) {
            right = self.cast(right, ty);
        }
        (left, right)
    }
}

/// Whether the low bits of the result depend only on the low bits of the operands.
pub fn wraps(op: BinOp) -> bool {
    !matches!(op, BinOp::Div | BinOp::Rem | BinOp::Shr)
}

pub fn is_bitwise(op: BinOp) -> bool {
    matches!(op, BinOp::And | BinOp::Or | BinOp::Xor)
}

fn overlap(a: Scalar, b: Scalar) -> Bounds {
    let (a, b) = (Bounds::of(a), Bounds::of(b));
    Bounds { min: a.min.max(b.min), max: a.max.min(b.max) }
}

/// The bounds of an operator's result on unbounded integers, given operands that fit `within`.
fn interval(op: BinOp, a: Bounds, b: Bounds, within: Scalar) -> Option<Bounds> {
    let corners = |apply: fn(i128, i128) -> Option<i128>| {
        let corner = |x, y| apply(x, y).map(Bounds::exactly);
        let low = corner(a.min, b.min)?.hull(corner(a.min, b.max)?);
        Some(low.hull(corner(a.max, b.min)?).hull(corner(a.max, b.max)?))
    };
    let is_count = b.min >= 0 && b.max < within.bits().min(127).into();
    let up_to = |max| Some(Bounds { min: 0, max });
    match op {
        BinOp::Add => corners(i128::checked_add),
        BinOp::Sub => corners(i128::checked_sub),
        BinOp::Mul => corners(i128::checked_mul),
        BinOp::Div if b.min > 0 => corners(i128::checked_div),
        BinOp::Rem if a.min >= 0 && b.min >= 0 => up_to(a.max.min(b.max - 1).max(0)),
        BinOp::Shl if is_count => corners(|x, count| x.checked_mul(1 << count)),
        BinOp::Shr if is_count => corners(|x, count| Some(x >> count)),
        BinOp::Shr => Some(a.hull(Bounds::exactly(0))),
        BinOp::And if a.min >= 0 && b.min >= 0 => up_to(a.max.min(b.max)),
        BinOp::And if a.min >= 0 => up_to(a.max),
        BinOp::And if b.min >= 0 => up_to(b.max),
        BinOp::Or | BinOp::Xor if a.min >= 0 && b.min >= 0 => {
            up_to(i128::MAX >> ((a.max | b.max).leading_zeros() - 1))
        }
        BinOp::And | BinOp::Or | BinOp::Xor if within.is_signed() => Some(Bounds::of(within)),
        _ => None,
    }
}

/// The operator with a space on each side, and its precedence.
pub fn binary_symbol(op: BinOp) -> (&'static str, Prec) {
    match op {
        BinOp::Add => (" + ", Prec::Additive),
        BinOp::Sub => (" - ", Prec::Additive),
        BinOp::Mul => (" * ", Prec::Multiplicative),
        BinOp::Div => (" / ", Prec::Multiplicative),
        BinOp::Rem => (" % ", Prec::Multiplicative),
        BinOp::And => (" & ", Prec::BitAnd),
        BinOp::Or => (" | ", Prec::BitOr),
        BinOp::Xor => (" ^ ", Prec::BitXor),
        BinOp::Shl => (" << ", Prec::Shift),
        BinOp::Shr => (" >> ", Prec::Shift),
    }
}

/// The operator with a space on each side, and its precedence.
pub fn compare_symbol(op: CmpOp) -> (&'static str, Prec) {
    match op {
        CmpOp::Eq => (" == ", Prec::Equality),
        CmpOp::Ne => (" != ", Prec::Equality),
        CmpOp::Lt => (" < ", Prec::Relational),
        CmpOp::Le => (" <= ", Prec::Relational),
        CmpOp::Gt => (" > ", Prec::Relational),
        CmpOp::Ge => (" >= ", Prec::Relational),
    }
}
