//! `&&`, `||`, `!` and `?:`, as branches.

use super::{Lowering, last_token};
use crate::source::with_stack;
use crate::ssa::{BlockId, Exit, Op, SiteKind, ValueId};
use crate::types::typed::{Expr, ExprKind};
use crate::types::{CmpOp, Scalar, Type, UnOp};

impl Lowering<'_> {
    /// Goes to `then` if the scalar `condition` is not zero.
    pub(super) fn branch(&mut self, condition: &Expr, then: BlockId, otherwise: BlockId) {
        let condition = truth_source(condition);
        with_stack(|| match &condition.kind {
            ExprKind::And(a, b) | ExprKind::Or(a, b) => {
                let second = self.builder.new_block();
                match condition.kind {
                    ExprKind::And(..) => self.branch(a, second, otherwise),
                    _ => self.branch(a, then, second),
                }
                self.builder.enter(second, b.range.start);
                self.branch(b, then, otherwise);
            }
            ExprKind::Unary(UnOp::Not, operand) if is_bool(operand) => {
                self.branch(operand, otherwise, then)
            }
            ExprKind::Conditional { condition, then: first, otherwise: second } => {
                let blocks = [self.builder.new_block(), self.builder.new_block()];
                self.branch(condition, blocks[0], blocks[1]);
                for (block, arm) in blocks.into_iter().zip([first, second]) {
                    self.builder.enter(block, arm.range.start);
                    self.branch(arm, then, otherwise);
                }
            }
            ExprKind::Comma(first, second) => {
                self.expression(first);
                self.branch(second, then, otherwise);
            }
            _ => self.test(condition, then, otherwise),
        });
    }

    fn test(&mut self, tested: &Expr, then: BlockId, otherwise: BlockId) {
        let mut condition = self.value(tested);
        if !is_bool(tested) {
            condition = self.emit_value(Op::Cast(condition), &Type::bool(), tested.range);
        }
        self.add_site(SiteKind::Condition, tested.range, condition, Type::bool());
        self.builder.exit(Exit::Branch { condition, then, otherwise });
    }

    /// The truth of a condition that is a constant beyond doubt.
    pub(super) fn fixed_truth(&self, condition: &Expr) -> Option<bool> {
        let source = truth_source(condition);
        match source.kind {
            ExprKind::Const(bits, _) if source.ty.is_integer() => Some(bits != 0),
            _ => None,
        }
        .filter(|_| self.doubt_about(source.range).is_none())
    }

    /// `a && b` as a value, or `a || b`. `decisive` is the truth of `a` that settles it.
    pub(super) fn short_circuit(
        &mut self,
        decisive: bool,
        a: &Expr,
        b: &Expr,
        expr: &Expr,
    ) -> ValueId {
        let [settled, second, end] = [(); 3].map(|()| self.builder.new_block());
        let (then, otherwise) = if decisive { (settled, second) } else { (second, settled) };
        self.branch(a, then, otherwise);
        self.builder.enter(second, b.range.start);
        let late = self.value(b);
        let from_second = self.builder.jump(end).map(|block| (block, late));
        self.builder.enter(settled, last_token(expr.range));
        let early = self.emit_number(decisive.into(), Scalar::Bool, expr.range);
        let from_settled = self.builder.jump(end).map(|block| (block, early));
        self.builder.enter(end, last_token(expr.range));
        let incoming = from_second.into_iter().chain(from_settled).collect();
        self.builder.meet(incoming, Scalar::Bool, Some(expr.ty.clone()), expr.range)
    }

    /// `?:` as a value.
    pub(super) fn choose(
        &mut self,
        condition: &Expr,
        arms: [&Expr; 2],
        expr: &Expr,
    ) -> Option<ValueId> {
        let [then, otherwise, end] = [(); 3].map(|()| self.builder.new_block());
        let ty = self.machine_type(&expr.ty);
        self.branch(condition, then, otherwise);
        let mut incoming = Vec::new();
        for (block, arm) in [then, otherwise].into_iter().zip(arms) {
            self.builder.enter(block, arm.range.start);
            let value = if ty.is_some() { Some(self.value(arm)) } else { self.expression(arm) };
            incoming.extend(self.builder.jump(end).zip(value));
        }
        self.builder.enter(end, last_token(expr.range));
        ty.map(|ty| self.builder.meet(incoming, ty, Some(expr.ty.clone()), expr.range))
    }
}

fn is_bool(expr: &Expr) -> bool {
    expr.ty.scalar() == Some(Scalar::Bool)
}

/// The innermost expression that is zero exactly when `expr` is.
fn truth_source(mut expr: &Expr) -> &Expr {
    loop {
        let inner = match &expr.kind {
            ExprKind::Cast(inner) => match (inner.ty.scalar(), expr.ty.scalar()) {
                (Some(_), Some(Scalar::Bool)) | (Some(Scalar::Bool), Some(_)) => inner,
                (Some(from), Some(to))
                    if from.is_int() && to.is_int() && from.bits() <= to.bits() =>
                {
                    inner
                }
                _ => return expr,
            },
            // The test of a condition that the user did not spell out.
            ExprKind::Compare(CmpOp::Ne, inner, zero)
                if matches!(zero.kind, ExprKind::Const(0, _))
                    && zero.range.start == zero.range.end =>
            {
                inner
            }
            _ => return expr,
        };
        expr = inner;
    }
}
