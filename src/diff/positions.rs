//! Takes out of a function what only says where it stands: line numbers, its file's name and the
//! text of assertions.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::versions::Definition;
use crate::preprocess::{Item, TokenFlags, TokenKind};
use crate::ssa::{Exit, Function, LineNumber, Op, Spelling, ValueId};

pub fn without_positions(mut definition: Definition) -> Definition {
    let Ok(function) = &mut definition.function else { return definition };
    let names_file = |root: &&str| {
        let mut expanded =
            definition.item.tokens.iter().filter(|token| token.flags.has(TokenFlags::FROM_MACRO));
        expanded.any(|token| {
            token.kind == TokenKind::String && token.text.trim_start_matches('"').starts_with(root)
        })
    };
    let file_name = definition.root.as_deref().filter(names_file).map(str::as_bytes);
    let has_lines = function.insts.values().any(|inst| matches!(inst.op, Op::Line(_)));
    let computed_with = if has_lines { computed_with(function) } else { FxHashSet::default() };
    let changed = |value| {
        let op = match computed_with.contains(&value) {
            true => line_as_number(function, &definition.item, value),
            false => None,
        };
        Some((value, op.or_else(|| positionless(function, value, file_name))?))
    };
    let changes: Vec<_> = function.insts.ids().filter_map(changed).collect();
    for (value, op) in changes {
        Arc::make_mut(function).insts[value].op = op;
    }
    definition
}

/// The values that arithmetic or a test uses. A `__LINE__` among them is a number like any other.
fn computed_with(function: &Function) -> FxHashSet<ValueId> {
    let computing = function.insts.values().filter(|it| {
        matches!(it.op, Op::Binary(..) | Op::Compare(..) | Op::Unary(..) | Op::Offset(..))
    });
    let tests = function
        .blocks
        .values()
        .filter(|it| !matches!(it.exit, Exit::Return(_)))
        .filter_map(|it| it.exit.operand());
    let mut pending: Vec<_> = computing.flat_map(|it| it.op.operands()).chain(tests).collect();
    let mut found = FxHashSet::default();
    while let Some(value) = pending.pop() {
        let op = &function.insts[value].op;
        if found.insert(value)
            && matches!(
                op,
                Op::Copy(_) | Op::Assign(..) | Op::Phi(..) | Op::Cast(_) | Op::Doubt(..)
            )
        {
            pending.extend(op.operands());
        }
    }
    found
}

/// The number comes from the token, since a function that has only moved is not lowered again.
fn line_as_number(function: &Function, item: &Item, value: ValueId) -> Option<Op> {
    let inst = Some(&function.insts[value]).filter(|it| matches!(it.op, Op::Line(_)))?;
    let tokens = item.tokens.get(inst.range.start as usize..inst.range.end as usize)?;
    let line = tokens.iter().find(|token| token.flags.has(TokenFlags::LINE))?;
    Some(Op::Const(line.text.parse().ok()?, Spelling::Plain))
}

fn positionless(function: &Function, value: ValueId, file_name: Option<&[u8]>) -> Option<Op> {
    match &function.insts[value].op {
        Op::Line(_) => Some(Op::Line(LineNumber(1))),
        Op::StringAddress(text, 1) => {
            let name = file_name?;
            let at = memchr::memmem::find(text, name)?;
            Some(Op::StringAddress(
                [&text[..at], b"__FILE__", &text[at + name.len()..]].concat().into(),
                1,
            ))
        }
        &Op::Call { callee, .. } => {
            let Op::GlobalAddress(global) = &function.insts[callee].op else { return None };
            let is_assertion =
                ["__assert_fail", "__assert_func", "__assert_rtn", "__assert", "_assert"]
                    .contains(&global.symbol.name.as_str());
            is_assertion.then(|| Op::Call { callee, args: Vec::new() })
        }
        _ => None,
    }
}
