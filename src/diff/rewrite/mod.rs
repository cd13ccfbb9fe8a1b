//! Rewrites of a function's SSA that keep what it does, and give it the shape of its other version.

mod library;
mod recursion;
mod reversal;
mod signature;

use std::sync::Arc;

pub use library::as_loop;
pub use signature::with_one_signature;

use super::versions::Definition;
use crate::preprocess::TokenRange;
use crate::ssa::{Block, BlockId, Exit, Function, Inst, Op, Spelling, ValueId};
use crate::types::Scalar;

/// With loops in place of recursion, and with loops that count up. `None` if that changes nothing.
pub fn in_plainest_shape(definition: &Definition) -> Option<Definition> {
    let mut draft = Draft(Function::clone(definition.function.as_ref().ok()?));
    let has_changed = recursion::into_loop(&mut draft).is_some() | reversal::count_up(&mut draft);
    has_changed.then(|| draft.finish(definition))
}

/// A function that is being rewritten. An instruction that no block lists is dead.
struct Draft(Function);

impl Draft {
    /// A new instruction, which is in no block yet.
    fn make(&mut self, op: Op, ty: Scalar) -> ValueId {
        self.0.insts.push(Inst { op, ty: Some(ty), range: TokenRange::default(), ctype: None })
    }

    fn append(&mut self, block: BlockId, op: Op, ty: Scalar) -> ValueId {
        let value = self.make(op, ty);
        self.0.blocks[block].insts.push(value);
        value
    }

    fn constant(&mut self, block: BlockId, bits: u128, ty: Scalar) -> ValueId {
        self.append(block, Op::Const(bits & ty.mask(), Spelling::Plain), ty)
    }

    fn add_block(&mut self, preds: Vec<BlockId>, exit: Exit) -> BlockId {
        self.0.blocks.push(Block { preds, insts: Vec::new(), exit })
    }

    fn op(&self, value: ValueId) -> &Op {
        &self.0.insts[value].op
    }

    /// What `value` is a copy of.
    fn original(&self, mut value: ValueId) -> ValueId {
        while let Op::Copy(from) | Op::Assign(_, from) = *self.op(value) {
            value = from;
        }
        value
    }

    /// Renames or, with `None`, drops a predecessor of `block`, keeping them in order.
    fn replace_pred(&mut self, block: BlockId, from: BlockId, to: Option<BlockId>) {
        let renamed =
            self.0.blocks[block].preds.iter().map(|&it| if it == from { to } else { Some(it) });
        let mut preds: Vec<_> =
            renamed.enumerate().filter_map(|(at, it)| Some((it?, at))).collect();
        preds.sort();
        for value in self.0.blocks[block].insts.clone() {
            if let Op::Phi(_, operands) = &mut self.0.insts[value].op {
                *operands = preds.iter().map(|&(_, at)| operands[at]).collect();
            }
        }
        self.0.blocks[block].preds = preds.into_iter().map(|it| it.0).collect();
        if self.0.blocks[block].preds.is_empty() {
            let exit = std::mem::replace(&mut self.0.blocks[block].exit, Exit::Unreachable);
            exit.targets().into_iter().for_each(|next| self.replace_pred(next, block, None));
        }
    }

    fn finish(self, like: &Definition) -> Definition {
        Definition { function: Ok(Arc::new(self.0)), ..like.clone() }
    }
}
