//! `strlen`, `memset` and `memcpy` as the loops over bytes that a program would write for them.

use super::Draft;
use crate::diff::versions::Definition;
use crate::source::Table;
use crate::ssa::{Access, Exit, Function, Global, Op, Param, Passing};
use crate::types::{BinOp, CmpOp, Scalar, Type};

/// A definition of the library's function `callee`, for `caller`. Its `memcpy` allows overlap.
pub fn as_loop(callee: &Global, caller: &Definition) -> Option<Definition> {
    let like = caller.function.as_deref().ok()?;
    let (name, signature) = (callee.symbol.name.as_str(), callee.ctype.signature()?);
    matches!((name, signature.params.len()), ("strlen", 1) | ("memset" | "memcpy", 3))
        .then_some(())?;
    let param = |ctype: &Type| {
        Some(Param {
            name: callee.symbol.name,
            ctype: ctype.clone(),
            ty: ctype.scalar()?,
            passing: Passing::Value,
        })
    };
    let params: Vec<_> = signature.params.iter().map(param).collect::<Option<_>>()?;
    let (pointer, byte) = (like.target.pointer(), Scalar::unsigned(8));
    let size = Scalar::unsigned(pointer.bits());
    let mut draft = Draft(Function {
        symbol: callee.symbol,
        target: like.target,
        params: params.clone(),
        variadic: false,
        returns: Some(signature.returns.clone()),
        blocks: Table::default(),
        insts: Table::default(),
        slots: Table::default(),
        variables: Table::default(),
        sites: Vec::new(),
        problems: Vec::new(),
        suspect: None,
        ignored_words: 0,
        ambiguous_names: Vec::new(),
    });
    let [entry, head, body, after] =
        [(); 4].map(|()| draft.add_block(Vec::new(), Exit::Unreachable));
    let args: Vec<_> =
        params.iter().zip(0..).map(|(it, at)| draft.append(entry, Op::Param(at), it.ty)).collect();
    let [zero, one] = [0, 1].map(|bits| draft.constant(entry, bits, size));
    let index = draft.append(head, Op::Uninit, size);
    let first = if name == "strlen" { head } else { body };
    let offset = draft.append(first, Op::Cast(index), Scalar::signed(pointer.bits()));
    let address = draft.append(first, Op::Offset(args[0], offset), pointer);
    let access = Access::untyped(Type::from_scalar(byte, &like.target), None);
    let (test, result) = if name == "strlen" {
        (Op::Cast(draft.append(head, Op::Load(address, access), byte)), index)
    } else {
        let source = match name {
            "memset" => Op::Cast(args[1]),
            _ => Op::Load(draft.append(body, Op::Offset(args[1], offset), pointer), access.clone()),
        };
        let value = draft.append(body, source, byte);
        let store = draft.append(body, Op::Store { address, value, access }, byte);
        draft.0.insts[store].ty = None;
        (Op::Compare(CmpOp::Lt, index, args[2]), args[0])
    };
    let condition = draft.append(head, test, Scalar::Bool);
    let next = draft.append(body, Op::Binary(BinOp::Add, index, one), size);
    draft.0.insts[index].op = Op::Phi(None, vec![zero, next]);
    for (block, preds, exit) in [
        (entry, vec![], Exit::Jump(head)),
        (head, vec![entry, body], Exit::Branch { condition, then: body, otherwise: after }),
        (body, vec![head], Exit::Jump(head)),
        (after, vec![head], Exit::Return(Some(result))),
    ] {
        (draft.0.blocks[block].preds, draft.0.blocks[block].exit) = (preds, exit);
    }
    Some(draft.finish(caller))
}
