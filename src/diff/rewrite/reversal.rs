//! Makes a loop count up, if it counts down and the order of its passes does not matter.
//!
//! Such a loop writes nothing, has one exit, and carries only its counter and totals such as
//! `s += v[i]`. Both orders then read the same cells and leave the same totals.

use rustc_hash::FxHashSet;

use super::Draft;
use crate::ssa::{BlockId, Cfg, Exit, Loop, Op, Spelling, ValueId};
use crate::types::{BinOp, CmpOp, Scalar};

/// Whether it changed a loop.
pub fn count_up(draft: &mut Draft) -> bool {
    let cfg = Cfg::new(&draft.0);
    let innermost = cfg.loops.values().filter(|it| {
        !cfg.has_irreducible_cycle
            && cfg
                .loops
                .values()
                .all(|other| other.head == it.head || !it.blocks.contains(&other.head))
    });
    innermost.filter_map(|it| reverse(draft, it)).count() > 0
}

/// A counter that has the values `end + 1 ..= start` in the loop's body.
struct Counter {
    phi: ValueId,
    ty: Scalar,
    start: ValueId,
    end: Op,
    test: CmpOp,
}

fn reverse(draft: &mut Draft, shape: &Loop) -> Option<()> {
    let head = shape.head;
    let (&[latch], &[(exit_from, after)]) = (&shape.latches[..], &shape.exits[..]) else {
        return None;
    };
    let Exit::Branch { condition, then, otherwise } = draft.0.blocks[head].exit else {
        return None;
    };
    (exit_from == head && otherwise == after && draft.0.blocks[head].preds.len() == 2)
        .then_some(())?;
    let back = usize::from(draft.0.blocks[head].preds[1] == latch);
    let inside: FxHashSet<_> =
        shape.blocks.iter().flat_map(|&it| draft.0.blocks[it].insts.clone()).collect();
    let counter = counter(draft, head, condition, back, &inside)?;

    let is_phi = |value: &ValueId| matches!(draft.op(*value), Op::Phi(..));
    let totals: Vec<_> = draft.0.blocks[head]
        .insts
        .iter()
        .copied()
        .filter(is_phi)
        .filter(|&it| it != counter.phi)
        .collect();
    let is_harmless = |block: &BlockId| {
        draft.0.blocks[*block].insts.iter().all(|&it| only_computes(draft.op(it), *block != head))
    };
    let outside: Vec<_> = draft
        .0
        .blocks
        .iter()
        .filter(|(block, _)| !shape.blocks.contains(block))
        .flat_map(|(_, block)| {
            block.insts.iter().flat_map(|&it| draft.op(it).operands()).chain(block.exit.operand())
        })
        .collect();
    (shape.blocks.iter().all(is_harmless)
        && totals.iter().all(|&total| is_total(draft, shape, total, back))
        && outside.iter().all(|used| !inside.contains(used) || totals.contains(used)))
    .then_some(())?;

    let Counter { phi, ty, start, end, test } = counter;
    let first = draft.append(draft.0.blocks[head].preds[1 - back], end, ty);
    let one = draft.constant(draft.0.blocks[head].preds[1 - back], 1, ty);
    let mut operands = vec![first; 2];
    operands[back] = phi;
    let rising = draft.make(Op::Phi(None, operands), ty);
    draft.0.insts[phi].op = Op::Binary(BinOp::Add, rising, one);
    let insts = &mut draft.0.blocks[head].insts;
    insts.retain(|&it| it != phi);
    insts.splice(totals.len()..totals.len(), [rising, phi]);
    let condition = draft.append(head, Op::Compare(test, rising, start), Scalar::Bool);
    draft.0.blocks[head].exit = Exit::Branch { condition, then, otherwise };
    Some(())
}

fn only_computes(op: &Op, may_trap: bool) -> bool {
    match op {
        Op::Load(_, access) => may_trap && !access.volatile,
        Op::Binary(op, ..) => may_trap || matches!(op, BinOp::Add | BinOp::Sub),
        Op::Const(..)
        | Op::Copy(_)
        | Op::Assign(..)
        | Op::Phi(..)
        | Op::Mark
        | Op::Compare(..)
        | Op::Unary(..)
        | Op::Cast(_)
        | Op::Offset(..)
        | Op::GlobalAddress(_)
        | Op::SlotAddress(_) => true,
        _ => false,
    }
}

fn counter(
    draft: &Draft,
    head: BlockId,
    condition: ValueId,
    back: usize,
    inside: &FxHashSet<ValueId>,
) -> Option<Counter> {
    let (test, tested, bound) = match *draft.op(draft.original(condition)) {
        Op::Cast(tested) => (CmpOp::Ne, tested, None),
        Op::Compare(test, tested, bound) => (test, tested, Some(draft.original(bound))),
        _ => return None,
    };
    let phi = Some(draft.original(tested)).filter(|it| draft.0.blocks[head].insts.contains(it))?;
    let (Op::Phi(_, operands), Some(ty)) =
        (draft.op(phi), draft.0.insts[phi].ty.filter(|it| it.is_int()))
    else {
        return None;
    };
    let Op::Binary(BinOp::Sub, from, step) = *draft.op(draft.original(operands[back])) else {
        return None;
    };
    (draft.original(from) == phi && matches!(draft.op(draft.original(step)), Op::Const(1, _)))
        .then_some(())?;
    let constant = |bits: u128| Op::Const(bits & ty.mask(), Spelling::Plain);
    let least = if ty.is_signed() { 1 << (ty.bits() - 1) } else { 0 };
    let end = match bound.map(|it| (it, draft.op(it))) {
        None => constant(0),
        Some((_, &Op::Const(bits, _))) => constant(bits),
        Some((value, _)) => Op::Copy(Some(value).filter(|it| !inside.contains(it))?),
    };
    let (end, test) = match (test, end) {
        (CmpOp::Ne, Op::Const(bits, _)) if bits == least => (constant(bits), CmpOp::Lt),
        (CmpOp::Ge, Op::Const(bits, _)) if bits != least => {
            (constant(bits.wrapping_sub(1)), CmpOp::Lt)
        }
        (CmpOp::Ne, end) => (end, CmpOp::Ne),
        (CmpOp::Gt, end) => (end, CmpOp::Lt),
        _ => return None,
    };
    Some(Counter { phi, ty, start: operands[1 - back], end, test })
}

/// Whether each pass only combines `phi` with values that do not depend on it, by one operator.
fn is_total(draft: &Draft, shape: &Loop, phi: ValueId, back: usize) -> bool {
    let insts = || shape.blocks.iter().flat_map(|&it| draft.0.blocks[it].insts.iter().copied());
    let mut derived = FxHashSet::from_iter([phi]);
    while let Some(next) = insts().find(|it| {
        !derived.contains(it) && draft.op(*it).operands().iter().any(|it| derived.contains(it))
    }) {
        derived.insert(next);
    }
    let mut operators = FxHashSet::default();
    let mut combines = |value: ValueId| match draft.op(value) {
        Op::Phi(_, operands) if value == phi => derived.contains(&operands[back]),
        Op::Phi(_, operands) => operands.iter().all(|it| derived.contains(it)),
        Op::Copy(_) | Op::Assign(..) => true,
        &Op::Binary(operator, a, b) => {
            operators.insert(if operator == BinOp::Sub { BinOp::Add } else { operator });
            let commutes =
                matches!(operator, BinOp::Add | BinOp::Mul | BinOp::And | BinOp::Or | BinOp::Xor);
            match [a, b].map(|it| derived.contains(&it)) {
                [true, false] => commutes || operator == BinOp::Sub,
                [false, true] => commutes,
                _ => false,
            }
        }
        _ => false,
    };
    let is_tested = shape
        .blocks
        .iter()
        .any(|&it| draft.0.blocks[it].exit.operand().is_some_and(|it| derived.contains(&it)));
    draft.0.insts[phi].ty.is_some_and(Scalar::is_int)
        && !is_tested
        && derived.iter().all(|&it| combines(it))
        && operators.len() <= 1
}
