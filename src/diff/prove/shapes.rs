//! What the form of a flat function's instructions tells, without running them.

use rustc_hash::FxHashSet;

use super::flatten::{Flat, Var};
use crate::libc::{self, Returns};
use crate::ssa::Op;
use crate::types::{BinOp, CmpOp, Scalar, UnOp};

impl Flat {
    /// Whether a step can neither trap nor change anything.
    pub fn is_harmless(&self, step: Var) -> bool {
        let inst = self.inst(step);
        match inst.op {
            Op::Binary(op, ..) => {
                inst.ty.is_some_and(Scalar::is_float)
                    || !matches!(op, BinOp::Div | BinOp::Rem | BinOp::Shl | BinOp::Shr)
            }
            Op::Const(..) | Op::Line(_) | Op::Uninit | Op::Param(_) => true,
            Op::Compare(..) | Op::Unary(..) | Op::Cast(_) | Op::Offset(..) | Op::Distance(..) => {
                true
            }
            Op::SlotAddress(_) | Op::GlobalAddress(_) | Op::StringAddress(..) => true,
            _ => self.pure_calls.contains(&step),
        }
    }

    /// libm's `errno` counts only in code that looks at `errno`.
    pub fn names_errno(&self) -> bool {
        let is_errno = |op: &Op| matches!(op, Op::GlobalAddress(it) if libc::standard_model(it).is_some_and(|it| it.returns == Returns::ErrnoAddress));
        self.frames.iter().any(|frame| frame.function.insts.values().any(|it| is_errno(&it.op)))
    }

    /// The integer that a variable holds, if no more than `depth` operators make it from constants.
    pub fn number(&self, var: Var, depth: u32) -> Option<i128> {
        let operand = |value| self.number(self.operand(var, value), depth.checked_sub(1)?);
        match self.inst(var).op {
            Op::Const(bits, _) => Some(self.inst(var).ty?.sign_extend(bits)),
            Op::Cast(a) => operand(a),
            Op::Binary(BinOp::Add, a, b) => operand(a)?.checked_add(operand(b)?),
            Op::Binary(BinOp::Sub, a, b) => operand(a)?.checked_sub(operand(b)?),
            _ => None,
        }
    }

    /// Whether a condition tests a variable that only ever holds constants and truth values.
    pub fn is_flag(&self, mut test: Var) -> bool {
        let is_constant = |var| matches!(self.inst(var).op, Op::Const(..));
        while matches!(self.inst(test).op, Op::Compare(..) | Op::Unary(..) | Op::Cast(_)) {
            let mut varying = self.operands(test).filter(|&operand| !is_constant(operand));
            let (Some(operand), None) = (varying.next(), varying.next()) else { return false };
            test = operand;
        }
        let (mut pending, mut seen) = (vec![test], FxHashSet::default());
        while let Some(var) = pending.pop() {
            match self.inst(var).op {
                Op::Phi(..) | Op::Cast(_) => {
                    pending.extend(self.operands(var).filter(|&it| seen.insert(it)))
                }
                _ if is_constant(var) || self.inst(var).ty == Some(Scalar::Bool) => {}
                _ => return false,
            }
        }
        true
    }

    /// Whether a condition is the negation of a plainer one. Both forms order their arms alike.
    pub fn is_negative(&self, mut condition: Var) -> bool {
        let mut negative = false;
        loop {
            let is_zero =
                |value| matches!(self.inst(self.operand(condition, value)).op, Op::Const(0, _));
            let (inner, flips) = match self.inst(condition).op {
                Op::Unary(UnOp::Not, a) => (a, true),
                Op::Cast(a) => (a, false),
                Op::Compare(op @ (CmpOp::Eq | CmpOp::Ne), a, b) if is_zero(b) => {
                    (a, op == CmpOp::Eq)
                }
                Op::Compare(op @ (CmpOp::Eq | CmpOp::Ne), a, b) if is_zero(a) => {
                    (b, op == CmpOp::Eq)
                }
                Op::Compare(op, ..) => {
                    return negative ^ matches!(op, CmpOp::Eq | CmpOp::Le | CmpOp::Ge);
                }
                _ => return negative,
            };
            (condition, negative) = (self.operand(condition, inner), negative ^ flips);
        }
    }
}
