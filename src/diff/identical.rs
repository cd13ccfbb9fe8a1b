//! The quickest proof: the same instructions in the same order, over symbols that are the same.

use std::mem::discriminant;

use super::sameness::Premises;
use super::versions::{Definition, Side, Versions};
use super::{Assumption, opaque};
use crate::preprocess::TokenKind;
use crate::source::fingerprint;
use crate::ssa::{Access, Block, Exit, Function, Inst, Op};
use crate::types::Symbol;

/// The assumptions under which the two are identical, if they are.
pub fn are_identical(
    premises: &Premises,
    old: &Definition,
    new: &Definition,
) -> Option<Vec<Assumption>> {
    let (Ok(a), Ok(b)) = (&old.function, &new.function) else {
        let [a, b] = [(Side::Old, old), (Side::New, new)]
            .map(|(side, it)| named_in_text(premises.versions, side, it));
        let names_agree =
            a.len() == b.len() && a.iter().zip(b).all(|(&a, b)| premises.are_shared(a, b));
        return (old.text.is_some() && old.text == new.text && names_agree).then(Vec::new);
    };
    let same_text = |a: &Inst, b: &Inst| {
        opaque::identity(premises, Side::Old, old, a)
            == opaque::identity(premises, Side::New, new, b)
    };
    let same_inst = |(a, b): (&Inst, &Inst)| {
        a.ty == b.ty
            && discriminant(&a.op) == discriminant(&b.op)
            && a.op.operands() == b.op.operands()
            && if matches!(a.op, Op::Opaque { .. }) {
                same_text(a, b)
            } else {
                same_details(premises, &a.op, &b.op)
            }
    };
    let identical = outline(a) == outline(b)
        && a.blocks.values().zip(b.blocks.values()).all(|(a, b)| same_block(a, b))
        && a.insts.values().zip(b.insts.values()).all(same_inst);
    identical.then(|| doubts(a).chain(doubts(b)).collect())
}

fn outline(function: &Function) -> impl PartialEq {
    let params: Vec<_> =
        function.params.iter().map(|it| (it.ty, it.passing, it.ctype.size())).collect();
    let slots: Vec<_> = function.slots.values().map(|slot| slot.size).collect();
    (params, slots, function.variadic, function.blocks.len(), function.insts.len())
}

/// What was not understood, and the function's values may depend on.
pub fn doubts(function: &Function) -> impl Iterator<Item = Assumption> {
    let of_constants = function.insts.values().filter_map(|inst| match inst.op {
        Op::Doubt(doubt, _) => Some(doubt),
        _ => None,
    });
    of_constants.chain(function.suspect.map(|it| it.doubt)).map(Assumption::Doubt)
}

fn same_block(a: &Block, b: &Block) -> bool {
    let cases = |exit: &Exit| match exit {
        Exit::Switch { cases, .. } => cases.iter().map(|case| (case.low, case.high)).collect(),
        _ => Vec::new(),
    };
    let shape = |exit: &Exit| (discriminant(exit), exit.operand(), exit.targets(), cases(exit));
    a.preds == b.preds && a.insts == b.insts && shape(&a.exit) == shape(&b.exit)
}

/// Compares what two instructions of one kind hold besides their operands.
fn same_details(premises: &Premises, a: &Op, b: &Op) -> bool {
    let manner = |access: &Access| {
        (access.bits, access.volatile, access.is_atomic(), access.is_atomic_update)
    };
    match (a, b) {
        (Op::Const(a, _), Op::Const(b, _)) => a == b,
        (Op::GlobalAddress(a), Op::GlobalAddress(b)) => premises.are_same_global(a, b),
        (Op::Load(_, a), Op::Load(_, b))
        | (Op::Store { access: a, .. }, Op::Store { access: b, .. }) => manner(a) == manner(b),
        (
            Op::CopyBytes { size: a, volatile: x, .. },
            Op::CopyBytes { size: b, volatile: y, .. },
        ) => (a, x) == (b, y),
        (Op::Assign(..) | Op::Phi(..) | Op::Doubt(..), _) => true,
        _ => fingerprint(a) == fingerprint(b),
    }
}

/// The functions and objects that the words of a function may name.
fn named_in_text(versions: &Versions, side: Side, definition: &Definition) -> Vec<Symbol> {
    let words = definition.item.tokens.iter().filter(|it| it.kind == TokenKind::Word);
    opaque::defined_among(versions, side, definition, words.map(|it| it.text))
}

pub fn find_mentions(versions: &Versions, side: Side, symbol: Symbol) -> Vec<Symbol> {
    let mut found = Vec::new();
    if let Some(definition) = versions.definition(side, symbol) {
        if definition.function.is_err() {
            return named_in_text(versions, side, &definition);
        }
        for inst in definition.function.iter().flat_map(|function| function.insts.values()) {
            match &inst.op {
                Op::GlobalAddress(global) => {
                    found.extend([global.symbol].into_iter().chain(global.labelled()))
                }
                Op::Opaque { .. } => {
                    found.extend(opaque::named_in(versions, side, &definition, inst))
                }
                _ => {}
            }
        }
    } else if let Some(object) = versions.object(side, symbol) {
        found.extend(object.mentions());
    }
    found
}
