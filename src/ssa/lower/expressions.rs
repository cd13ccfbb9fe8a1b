//! Expressions. A value that is no scalar is held by its address.

use super::lvalues::Lvalue;
use super::{Lowering, start_of};
use crate::preprocess::TokenRange;
use crate::source::with_stack;
use crate::ssa::{LineNumber, Op, SiteKind, Spelling, ValueId};
use crate::types::Type;
use crate::types::typed::{Expr, ExprKind, Update};

impl Lowering<'_> {
    /// The value of an expression that is not `void`.
    pub(super) fn value(&mut self, expr: &Expr) -> ValueId {
        let ty = self.machine_type(&expr.ty).unwrap_or(self.pointer());
        // Only an expression that never ends, such as `({ return; })`, lacks its value.
        self.expression(expr).unwrap_or_else(|| self.emit_step(Op::Uninit, ty, expr.range))
    }

    pub(super) fn expression(&mut self, expr: &Expr) -> Option<ValueId> {
        with_stack(|| self.evaluate(expr)).filter(|&value| self.type_of(value).is_some())
    }

    fn evaluate(&mut self, expr: &Expr) -> Option<ValueId> {
        use ExprKind::*;
        let op = match &expr.kind {
            Local(_) | Global(_) | String(..) | Deref(_) | Member(..) | CompoundLiteral(..) => {
                return self.load(expr, expr);
            }
            Load(target) => return self.load(target, expr),
            Address(_) | Offset(..) => return Some(self.pointer_into(expr).0),
            Const(bits, spelling) => return Some(self.constant(*bits, *spelling, expr)),
            Line(number) => Op::Line(LineNumber(*number)),
            Cast(operand) if expr.ty.is_void() => return self.expression(operand).and(None),
            Cast(operand) => self.conversion(operand, &expr.ty),
            Unary(op, operand) => Op::Unary(*op, self.value(operand)),
            Binary(op, a, b) => Op::Binary(*op, self.value(a), self.value(b)),
            Compare(op, a, b) => Op::Compare(*op, self.value(a), self.value(b)),
            Distance(to, from) if self.may_be_label(to) => self.label_arithmetic(&[to, from]),
            Distance(to, from) => Op::Distance(self.value(to), self.value(from)),
            And(a, b) => return Some(self.short_circuit(false, a, b, expr)),
            Or(a, b) => return Some(self.short_circuit(true, a, b, expr)),
            Conditional { condition, then, otherwise } => {
                return self.choose(condition, [then, otherwise], expr);
            }
            Comma(first, second) => {
                self.expression(first);
                Op::Copy(self.expression(second)?)
            }
            Assign { target, value } => return Some(self.assign(target, value, expr.range)),
            Update { kind, target, operand, value } => {
                return Some(self.update(*kind, target, operand, value, expr));
            }
            Old => return self.update.map(|(old, _)| old),
            Operand => return self.update.map(|(_, operand)| operand),
            Bind(local, value) => {
                let place = self.local_place(*local, start_of(expr.range));
                return Some(self.write_expression(&place, value, expr.range));
            }
            Call { callee, args } => return Some(self.call(callee, args, expr)),
            Block(statements, last) => Op::Copy(self.block(statements, last.as_deref())?),
            LabelAddress(label) => self.label_address(*label),
            Intrinsic(which, operand) => Op::Intrinsic(*which, vec![self.value(operand)]),
            Alloca(size) => Op::Alloca(self.value(size)),
            VaStart(list) => Op::VaStart(self.value(list)),
            VaArg(list) => Op::VaArg(self.value(list)),
            Unreachable => return self.builder.exit(crate::ssa::Exit::Unreachable).and(None),
            Opaque { why, operands, clobbers } => {
                let operands =
                    operands.iter().filter_map(|operand| self.expression(operand)).collect();
                Op::Opaque { why: *why, operands, clobbers: *clobbers }
            }
            Doubted(doubt, operand) => Op::Doubt(*doubt, self.value(operand)),
            Error(damage) => return Some(self.damage(damage, expr)),
        };
        if let Some(doubt) = self.float_doubt(&op, expr) {
            return Some(self.emit_in_doubt(op, doubt, expr));
        }
        Some(self.emit_value(op, &expr.ty, expr.range))
    }

    fn load(&mut self, target: &Expr, expr: &Expr) -> Option<ValueId> {
        let place = self.place(target);
        (!expr.ty.is_void()).then(|| self.read(&place, expr.range))
    }

    fn constant(&mut self, bits: u128, spelling: Spelling, expr: &Expr) -> ValueId {
        let op = Op::Const(bits, spelling);
        let ty = self.machine_type(&expr.ty).unwrap_or(self.pointer());
        match self.doubt_about(expr.range).filter(|_| !ty.is_pointer()) {
            Some(doubt) => {
                self.guessed_constants.push(expr.range);
                self.emit_in_doubt(op, doubt, expr)
            }
            None => self.emit_value(op, &expr.ty, expr.range),
        }
    }

    fn conversion(&mut self, operand: &Expr, to: &Type) -> Op {
        if self.may_be_label(operand) && to.scalar().is_some_and(|ty| ty.is_int()) {
            return self.label_arithmetic(&[operand]);
        }
        let value = self.value(operand);
        match (operand.ty.scalar(), to.scalar()) {
            (from, to) if from == to => Op::Copy(value),
            (Some(_), Some(_)) => Op::Cast(value),
            _ => Op::Opaque {
                why: "a conversion of an unknown type".into(),
                operands: vec![value],
                clobbers: false,
            },
        }
    }

    /// C leaves the order open. Like gcc, this finds the target last, unless a call gives the value.
    fn assign(&mut self, target: &Expr, source: &Expr, range: TokenRange) -> ValueId {
        let early = matches!(source.kind, ExprKind::Call { .. }).then(|| self.place(target));
        let value = self.value(source);
        let place = early.unwrap_or_else(|| self.place(target));
        let held = self.write(&place, value, range);
        self.add_write_site(SiteKind::Assignment, range, target.range, &place, held);
        held
    }

    fn update(
        &mut self,
        kind: Update,
        target: &Expr,
        operand: &Expr,
        value: &Expr,
        expr: &Expr,
    ) -> ValueId {
        let operand = self.value(operand);
        let mut place = self.place(target);
        if let Lvalue::Memory(cell) = &mut place {
            cell.is_updated = true;
        }
        let old = self.read(&place, target.range);
        let outer = self.update.replace((old, operand));
        let new = self.value(value);
        self.update = outer;
        let held = self.write(&place, new, expr.range);
        let site = if kind == Update::Compound { SiteKind::Assignment } else { SiteKind::Step };
        self.add_write_site(site, expr.range, target.range, &place, held);
        if kind != Update::Postfix {
            return held;
        }
        self.builder.insts[held].ctype = None;
        self.emit_value(Op::Copy(old), &expr.ty, expr.range)
    }
}
