//! Calls, and how structs travel through them.

use super::lvalues::{Cell, Lvalue};
use super::{Lowering, start_of};
use crate::ssa::{Exit, Op, ValueId};
use crate::types::Arch;
use crate::types::typed::Expr;

impl Lowering<'_> {
    pub(super) fn call(&mut self, callee: &Expr, arguments: &[Expr], expr: &Expr) -> ValueId {
        let callee = self.value(callee);
        // C leaves the order open. This is gcc's.
        let backwards = matches!(self.source.target.arch, Arch::X86_64 | Arch::X86);
        let mut args: Vec<_> = match backwards {
            true => arguments.iter().rev().map(|argument| self.argument(argument)).collect(),
            false => arguments.iter().map(|argument| self.argument(argument)).collect(),
        };
        if backwards {
            args.reverse();
        }
        let result = if expr.ty.is_void() || expr.ty.scalar().is_some() {
            self.emit_value(Op::Call { callee, args }, &expr.ty, expr.range)
        } else if expr.ty.size().is_some() {
            let address = self.temporary(&expr.ty, expr.range);
            args.insert(0, address);
            self.emit_effect(Op::Call { callee, args }, expr.range);
            self.emit_value(Op::Copy(address), &expr.ty, expr.range)
        } else {
            args.push(callee);
            let why = "a call whose result has an unknown type".into();
            self.emit_value(
                Op::Opaque { why, operands: args, clobbers: true },
                &expr.ty,
                expr.range,
            )
        };
        if matches!(&self.builder.insts[callee].op, Op::GlobalAddress(it) if it.attributes.noreturn)
        {
            self.builder.exit(Exit::Unreachable);
        }
        result
    }

    fn argument(&mut self, argument: &Expr) -> ValueId {
        let value = self.value(argument);
        if argument.ty.scalar().is_some() || argument.ty.size().is_none() {
            return value;
        }
        let copy = self.temporary(&argument.ty, argument.range);
        self.write(&Lvalue::Memory(Cell::new(copy, &argument.ty)), value, start_of(argument.range));
        copy
    }
}
