//! Collects instructions into blocks, then settles the edges and the φs.

use rustc_hash::FxHashMap;

use super::phis::{self, Register};
use crate::preprocess::TokenRange;
use crate::source::Table;
use crate::ssa::{Block, BlockId, Exit, Function, Inst, Op, ValueId, VariableId};
use crate::types::{Scalar, Type};

/// What arrives from each predecessor.
type Incoming = Vec<(BlockId, ValueId)>;

/// Until [`Builder::finish`], a `BlockId` is a label: blocks are numbered as they are made, and
/// may be jumped to before they are entered.
#[derive(Default)]
pub struct Builder {
    pub insts: Table<ValueId, Inst>,
    blocks: Table<BlockId, Block>,
    /// The blocks in the order in which they were entered, each with its first token.
    entered: Vec<(BlockId, u32)>,
    /// `None` after an exit.
    current: Option<BlockId>,
    reads: FxHashMap<ValueId, VariableId>,
    /// φs of intermediate values, each with its block.
    meetings: Vec<(ValueId, BlockId, Incoming)>,
}

impl Builder {
    pub fn new_block(&mut self) -> BlockId {
        self.blocks.push(Block { preds: Vec::new(), insts: Vec::new(), exit: Exit::Unreachable })
    }

    /// Goes on in `block`, into which the code so far falls.
    pub fn enter(&mut self, block: BlockId, token: u32) {
        self.jump(block);
        self.entered.push((block, token));
        self.current = Some(block);
    }

    /// How many blocks have been entered, which is the final number of the next.
    pub fn blocks_entered(&self) -> u32 {
        self.entered.len() as u32
    }

    /// False after an exit, until a block is entered.
    pub fn is_open(&self) -> bool {
        self.current.is_some()
    }

    /// Ends the current block, and says which that was.
    pub fn exit(&mut self, exit: Exit) -> Option<BlockId> {
        let block = self.current.take()?;
        self.blocks[block].exit = exit;
        Some(block)
    }

    pub fn jump(&mut self, to: BlockId) -> Option<BlockId> {
        self.exit(Exit::Jump(to))
    }

    pub fn exit_of(&mut self, block: BlockId) -> &mut Exit {
        &mut self.blocks[block].exit
    }

    pub fn emit(&mut self, inst: Inst) -> ValueId {
        let block = self.current.unwrap_or_else(|| {
            let unreachable = self.new_block();
            self.enter(unreachable, inst.range.start);
            unreachable
        });
        let value = self.insts.push(inst);
        self.blocks[block].insts.push(value);
        value
    }

    /// A copy of the variable's value, once that is known.
    pub fn read(
        &mut self,
        variable: VariableId,
        ty: Option<Scalar>,
        ctype: Type,
        range: TokenRange,
    ) -> ValueId {
        let value = self.emit(Inst { op: Op::Uninit, ty, range, ctype: Some(ctype) });
        self.reads.insert(value, variable);
        value
    }

    /// The φ that starts the block just entered. It is a copy if only one way leads there.
    pub fn meet(
        &mut self,
        incoming: Incoming,
        ty: Scalar,
        ctype: Option<Type>,
        range: TokenRange,
    ) -> ValueId {
        let value = self.emit(Inst { op: Op::Uninit, ty: Some(ty), range, ctype });
        self.meetings.extend(self.current.map(|block| (value, block, incoming)));
        value
    }

    pub fn finish(
        mut self,
        registers: &Table<VariableId, Option<Register>>,
    ) -> (Table<BlockId, Block>, Table<ValueId, Inst>) {
        self.link_reachable_blocks();
        for (value, block, incoming) in std::mem::take(&mut self.meetings) {
            let incoming: FxHashMap<_, _> = incoming.into_iter().collect();
            let operands: Vec<_> =
                self.blocks[block].preds.iter().map(|pred| incoming[pred]).collect();
            self.insts[value].op = match operands[..] {
                [] => Op::Uninit,
                [only] => Op::Copy(only),
                _ => Op::Phi(None, operands),
            };
        }
        let mut blocks = self.blocks_in_source_order();
        let first_tokens = self.entered.iter().map(|&(_, token)| token).collect();
        phis::place(&mut blocks, &mut self.insts, &self.reads, registers, &first_tokens);
        (blocks, self.insts)
    }

    /// Lists predecessors in source order. Unreachable blocks lose their edges, so that they
    /// cause no φ.
    fn link_reachable_blocks(&mut self) {
        let mut reached = Table::filled(self.blocks.len(), false);
        let mut pending = vec![Function::ENTRY];
        while let Some(block) = pending.pop() {
            if !std::mem::replace(&mut reached[block], true) {
                pending.extend(self.blocks[block].exit.targets());
            }
        }
        for &(from, _) in &self.entered {
            if !reached[from] {
                self.blocks[from].exit = Exit::Unreachable;
            }
            for to in self.blocks[from].exit.targets() {
                if self.blocks[to].preds.last() != Some(&from) {
                    self.blocks[to].preds.push(from);
                }
            }
        }
    }

    fn blocks_in_source_order(&mut self) -> Table<BlockId, Block> {
        let mut numbers = Table::filled(self.blocks.len(), Function::ENTRY);
        for (number, &(label, _)) in self.entered.iter().enumerate() {
            numbers[label] = BlockId::from(number);
        }
        let renumber = |label: &mut BlockId| *label = numbers[*label];
        let blocks = self.entered.iter().map(|&(label, _)| {
            let old = &mut self.blocks[label];
            let mut block = Block {
                preds: std::mem::take(&mut old.preds),
                insts: std::mem::take(&mut old.insts),
                exit: std::mem::replace(&mut old.exit, Exit::Unreachable),
            };
            block.preds.iter_mut().for_each(renumber);
            match &mut block.exit {
                Exit::Jump(to) => renumber(to),
                Exit::Branch { then, otherwise, .. } => {
                    [then, otherwise].into_iter().for_each(renumber)
                }
                Exit::Switch { cases, default, .. } => {
                    cases
                        .iter_mut()
                        .map(|case| &mut case.target)
                        .chain([default])
                        .for_each(renumber);
                }
                Exit::Return(_) | Exit::Unreachable => {}
            }
            block
        });
        blocks.collect()
    }
}
