//! A recursive call that the callee's first test ends at once is no call: `if (p) walk(p)` is
//! `walk(p)`, if `walk` starts with `if (!p) return`.

use rustc_hash::FxHashMap;

use super::algebra::{Algebra, Head};
use super::execute::Executor;
use crate::lattice::TermId;
use crate::ssa::{BlockId, Exit, Function, Op, ValueId};
use crate::types::{BinOp, Scalar};

type Values = FxHashMap<ValueId, TermId>;

impl Executor<'_, '_> {
    /// `operands` are the callee and then the arguments. `None` if it starts with no such test.
    pub fn guarded_call(
        &mut self,
        callee: &Function,
        operands: &[TermId],
        ty: Scalar,
    ) -> Option<TermId> {
        let types = operands[1..].iter().map(|&it| self.algebra.terms.ty(it));
        types.eq(callee.params.iter().map(|it| it.ty)).then_some(())?;
        let (is_idle, early) = early_return(self.algebra, callee, &operands[1..])?;
        let early = early.filter(|&it| self.algebra.terms.ty(it) == ty);
        let (states, alive) = ([self.graph.slots.world, self.graph.slots.memory], self.alive);
        let before = states.map(|state| self.values[state]);
        let result = self.event(Head::Call, operands, ty);
        let terms = &mut self.algebra.terms;
        for (state, before) in states.into_iter().zip(before) {
            self.values[state] = terms.gate(is_idle, before, self.values[state]);
        }
        self.alive = terms.gate(is_idle, alive, self.alive);
        Some(early.map_or(result, |early| terms.gate(is_idle, early, result)))
    }
}

/// When it returns having done nothing, and with what.
fn early_return(
    algebra: &mut Algebra,
    function: &Function,
    args: &[TermId],
) -> Option<(TermId, Option<TermId>)> {
    let Exit::Branch { condition, then, otherwise } = function.blocks[Function::ENTRY].exit else {
        return None;
    };
    let mut values = Values::default();
    evaluate(algebra, function, (Function::ENTRY, Function::ENTRY), args, &mut values)?;
    let test = *values.get(&condition)?;
    [(test, then), (algebra.terms.not(test), otherwise)].into_iter().find_map(
        |(test, mut block)| {
            let mut from = Function::ENTRY;
            for _ in 0..function.blocks.len() {
                evaluate(algebra, function, (from, block), args, &mut values)?;
                match function.blocks[block].exit {
                    Exit::Jump(next) => (from, block) = (block, next),
                    Exit::Return(None) => return Some((test, None)),
                    Exit::Return(Some(result)) => return Some((test, Some(*values.get(&result)?))),
                    _ => break,
                }
            }
            None
        },
    )
}

/// `None` if the block does more than compute, or could have undefined behaviour.
fn evaluate(
    algebra: &mut Algebra,
    function: &Function,
    (from, block): (BlockId, BlockId),
    args: &[TermId],
    values: &mut Values,
) -> Option<()> {
    let position = function.blocks[block].preds.partition_point(|&it| it < from);
    for &value in &function.blocks[block].insts {
        let (inst, known) = (&function.insts[value], |it: ValueId| values.get(&it).copied());
        let term = match inst.op {
            Op::Mark | Op::Uninit | Op::Begin(_) => None,
            Op::Param(index) => Some(args[index as usize]),
            Op::Const(bits, _) => Some(algebra.terms.constant(inst.ty?, bits)),
            Op::Copy(from) | Op::Assign(_, from) => known(from),
            Op::Phi(_, ref operands) => known(operands[position]),
            Op::Cast(from) => {
                Some(algebra.terms.cast(inst.ty.filter(|it| !it.is_float())?, known(from)?))
            }
            Op::Unary(op, a) => Some(algebra.terms.unary(op, known(a)?)),
            Op::Compare(op, a, b) => Some(algebra.compare(op, known(a)?, known(b)?)),
            Op::Binary(op @ (BinOp::Add | BinOp::Sub | BinOp::And), a, b) => {
                Some(algebra.binary(op, known(a)?, known(b)?))
            }
            _ => return None,
        };
        values.extend(term.map(|term| (value, term)));
    }
    Some(())
}
