//! Turns recursion into a loop, where the call is a function's last act or an operand of it.
//!
//! `return n * f(n - 1)` becomes `total *= n; n -= 1; continue`, and each other `return x` becomes
//! `return total * x`. That holds for the operators on integers that associate and commute.

use super::Draft;
use crate::ssa::{BlockId, Exit, Function, Op, Passing, ValueId};
use crate::types::{BinOp, Scalar, Type};

struct TailCall {
    block: BlockId,
    call: ValueId,
    args: Vec<ValueId>,
    /// The instruction that combines its result, with its operator and its other operand.
    combined: Option<(ValueId, BinOp, ValueId)>,
}

pub fn into_loop(draft: &mut Draft) -> Option<()> {
    let function = &draft.0;
    // Each activation would need objects of its own.
    let is_plain = function.slots.len() == 0
        && !function.variadic
        && function.params.iter().all(|it| it.passing == Passing::Value)
        && function.insts.values().all(|it| !matches!(it.op, Op::Alloca(_) | Op::Opaque { .. }));
    let blocks = function.blocks.ids().filter(|&it| is_plain && it != Function::ENTRY);
    let mut calls: Vec<_> = blocks.filter_map(|block| tail_call(draft, block)).collect();
    let operator = calls.iter().find_map(|it| Some(it.combined?.1));
    calls.retain(|it| it.combined.is_none_or(|(_, own, _)| Some(own) == operator));
    calls.first()?;

    let result = draft.0.returns.as_ref().and_then(Type::scalar);
    let head = split_entry(draft, &calls);
    for value in draft.0.blocks[head].insts.clone() {
        let (Op::Param(index), Some(ty)) = (draft.op(value).clone(), draft.0.insts[value].ty)
        else {
            continue;
        };
        let first = draft.append(Function::ENTRY, Op::Param(index), ty);
        let operands = [first].into_iter().chain(calls.iter().map(|it| it.args[index as usize]));
        let carried = draft.make(Op::Phi(None, operands.collect()), ty);
        draft.0.blocks[head].insts.insert(0, carried);
        draft.0.insts[value].op = Op::Copy(carried);
    }
    for TailCall { block, call, combined, .. } in &calls {
        let mut is_dead = vec![*call];
        let Draft(Function { blocks, insts, .. }) = draft;
        blocks[*block].insts.retain(|&value| {
            let uses_result = insts[value].op.operands().iter().any(|it| is_dead.contains(it));
            is_dead.extend(uses_result.then_some(value));
            !is_dead.contains(&value)
        });
        debug_assert!(combined.is_none_or(|it| is_dead.contains(&it.0)));
        let exit = std::mem::replace(&mut draft.0.blocks[*block].exit, Exit::Jump(head));
        exit.targets().into_iter().for_each(|next| draft.replace_pred(next, *block, None));
    }
    if let Some((operator, ty)) = operator.zip(result) {
        accumulate(draft, head, &calls, operator, ty);
    }
    Some(())
}

/// Moves the entry's code to a new block, which the calls will jump to.
fn split_entry(draft: &mut Draft, calls: &[TailCall]) -> BlockId {
    let preds = [Function::ENTRY].into_iter().chain(calls.iter().map(|it| it.block)).collect();
    let head = draft.add_block(preds, draft.0.blocks[Function::ENTRY].exit.clone());
    draft.0.blocks[head].insts = std::mem::take(&mut draft.0.blocks[Function::ENTRY].insts);
    draft.0.blocks[Function::ENTRY].exit = Exit::Jump(head);
    for next in draft.0.blocks[head].exit.targets() {
        draft.replace_pred(next, Function::ENTRY, Some(head));
    }
    head
}

fn accumulate(draft: &mut Draft, head: BlockId, calls: &[TailCall], operator: BinOp, ty: Scalar) {
    let neutral = match operator {
        BinOp::Mul => 1,
        BinOp::And => u128::MAX,
        _ => 0,
    };
    let total = draft.make(Op::Uninit, ty);
    draft.0.blocks[head].insts.insert(0, total);
    let mut operands = vec![draft.constant(Function::ENTRY, neutral, ty)];
    for call in calls {
        let next = call
            .combined
            .map(|(.., other)| draft.append(call.block, Op::Binary(operator, total, other), ty));
        operands.push(next.unwrap_or(total));
    }
    draft.0.insts[total].op = Op::Phi(None, operands);
    for block in draft.0.blocks.ids().collect::<Vec<_>>() {
        if let Exit::Return(Some(last)) = draft.0.blocks[block].exit {
            let whole = draft.append(block, Op::Binary(operator, total, last), ty);
            draft.0.blocks[block].exit = Exit::Return(Some(whole));
        }
    }
}

fn tail_call(draft: &Draft, block: BlockId) -> Option<TailCall> {
    let (function, insts) = (&draft.0, &draft.0.blocks[block].insts);
    let at = insts.iter().rposition(|&it| matches!(draft.op(it), Op::Call { .. }))?;
    let call = insts[at];
    let Op::Call { callee, args } = draft.op(call) else { return None };
    let is_own = matches!(draft.op(draft.original(*callee)), Op::GlobalAddress(it) if it.symbol == function.symbol && !it.shared_address);
    let types = args.iter().map(|&it| function.insts[it].ty);
    (is_own && types.eq(function.params.iter().map(|it| Some(it.ty)))).then_some(())?;
    let mut combined = None;
    for &value in &insts[at + 1..] {
        match *draft.op(value) {
            Op::Copy(_) | Op::Assign(..) | Op::Mark | Op::Const(..) => {}
            Op::Binary(
                operator @ (BinOp::Add | BinOp::Mul | BinOp::And | BinOp::Or | BinOp::Xor),
                a,
                b,
            ) if combined.is_none() && function.insts[value].ty?.is_int() => {
                let other = match [a, b].map(|it| draft.original(it) == call) {
                    [true, false] => b,
                    [false, true] => a,
                    _ => return None,
                };
                combined = Some((value, operator, other));
            }
            _ => return None,
        }
    }
    let result = combined.map_or(call, |it| it.0);
    is_returned(draft, block, result).then(|| TailCall {
        block,
        call,
        args: args.clone(),
        combined,
    })
}

/// Whether after `block` the function does nothing but return `result`, or nothing.
fn is_returned(draft: &Draft, mut block: BlockId, result: ValueId) -> bool {
    let mut copies = vec![result];
    for _ in 0..draft.0.blocks.len() {
        let Exit::Jump(next) = draft.0.blocks[block].exit else { break };
        let position = draft.0.blocks[next].preds.partition_point(|&it| it < block);
        for &value in &draft.0.blocks[next].insts {
            match draft.op(value) {
                Op::Phi(_, operands) if copies.contains(&draft.original(operands[position])) => {
                    copies.push(value)
                }
                Op::Phi(..) | Op::Copy(_) | Op::Assign(..) | Op::Mark => {}
                _ => return false,
            }
        }
        if let Exit::Return(value) = draft.0.blocks[next].exit {
            return value.is_none_or(|it| copies.contains(&draft.original(it)));
        }
        block = next;
    }
    false
}
