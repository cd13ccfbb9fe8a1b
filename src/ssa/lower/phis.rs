//! Places the φs of register variables, and ties each read to the definition that reaches it.
//!
//! The result is the pruned form that Braun et al. (2013) build: a φ only where different
//! definitions meet and a read follows. It is found through dominance frontiers (Cytron et al.,
//! 1991), because their search back from each read takes time in variables times blocks.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::preprocess::TokenRange;
use crate::source::{Table, define_id};
use crate::ssa::{Block, BlockId, Dominators, Function, Inst, Op, ValueId, VariableId};
use crate::types::{Scalar, Type};

#[derive(Clone)]
pub struct Register {
    pub ty: Scalar,
    pub ctype: Type,
    /// The numbers of the blocks that start within its lifetime. No other needs a φ for it.
    pub lifetime: Range<u32>,
}

pub fn place(
    blocks: &mut Table<BlockId, Block>,
    insts: &mut Table<ValueId, Inst>,
    reads: &FxHashMap<ValueId, VariableId>,
    registers: &Table<VariableId, Option<Register>>,
    first_tokens: &Table<BlockId, u32>,
) {
    let mut placer = Placer {
        dominators: Dominators::new(blocks),
        candidates: Table::default(),
        candidates_of: Table::filled(blocks.len(), Vec::new()),
        blocks,
        insts,
        reads,
        registers,
    };
    placer.propose();
    let resolved = placer.resolve_reads();
    placer.keep_needed(resolved, first_tokens);
}

define_id!(CandidateId);

/// A φ that is made only if a read depends on it.
struct Candidate {
    variable: VariableId,
    block: BlockId,
    incoming: Vec<(BlockId, Definition)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Definition {
    /// A jump went past the declaration.
    Missing(VariableId),
    Assigned(ValueId),
    Merged(CandidateId),
}

struct Placer<'a> {
    blocks: &'a mut Table<BlockId, Block>,
    insts: &'a mut Table<ValueId, Inst>,
    reads: &'a FxHashMap<ValueId, VariableId>,
    registers: &'a Table<VariableId, Option<Register>>,
    dominators: Dominators,
    candidates: Table<CandidateId, Candidate>,
    candidates_of: Table<BlockId, Vec<CandidateId>>,
}

impl Placer<'_> {
    fn propose(&mut self) {
        let frontiers = self.frontiers();
        let mut assigned_in = Table::<VariableId, _>::filled(self.registers.len(), Vec::new());
        let mut crosses_blocks = Table::filled(self.registers.len(), false);
        for &block in self.dominators.preorder() {
            for value in &self.blocks[block].insts {
                if let Op::Assign(variable, _) = self.insts[*value].op {
                    assigned_in[variable].push(block);
                } else if let Some(&variable) = self.reads.get(value) {
                    crosses_blocks[variable] |= assigned_in[variable].last() != Some(&block);
                }
            }
        }
        let mut last_proposed = Table::filled(self.blocks.len(), None);
        for (variable, register) in self.registers.iter() {
            let Some(register) = register.as_ref().filter(|_| crosses_blocks[variable]) else {
                continue;
            };
            let mut pending = std::mem::take(&mut assigned_in[variable]);
            pending.dedup();
            while let Some(from) = pending.pop() {
                for &block in frontiers[from].iter().filter(|it| register.lifetime.contains(&it.0))
                {
                    if last_proposed[block].replace(variable) != Some(variable) {
                        let candidate = Candidate { variable, block, incoming: Vec::new() };
                        self.candidates_of[block].push(self.candidates.push(candidate));
                        pending.push(block);
                    }
                }
            }
        }
    }

    /// For each block, the joins where its dominance ends.
    fn frontiers(&self) -> Table<BlockId, Vec<BlockId>> {
        let mut frontiers = Table::<BlockId, _>::filled(self.blocks.len(), Vec::new());
        for (join, block) in self.blocks.iter() {
            for &pred in &block.preds {
                let mut above = Some(pred);
                while let Some(at) = above
                    && above != self.dominators.parent(join)
                    && frontiers[at].last() != Some(&join)
                {
                    frontiers[at].push(join);
                    above = self.dominators.parent(at);
                }
            }
        }
        frontiers
    }

    /// Walks the dominator tree with each variable's latest definition at hand.
    fn resolve_reads(&mut self) -> Vec<(ValueId, Definition)> {
        let mut latest: Table<VariableId, _> =
            self.registers.ids().map(Definition::Missing).collect();
        let mut hidden: Vec<(BlockId, VariableId, Definition)> = Vec::new();
        let mut resolved = Vec::new();
        for &block in self.dominators.preorder() {
            while let Some((_, variable, earlier)) =
                hidden.pop_if(|(at, ..)| !self.dominators.dominates(*at, block))
            {
                latest[variable] = earlier;
            }
            for &candidate in &self.candidates_of[block] {
                let variable = self.candidates[candidate].variable;
                hidden.push((block, variable, latest[variable]));
                latest[variable] = Definition::Merged(candidate);
            }
            for &value in &self.blocks[block].insts {
                if let Op::Assign(variable, _) = self.insts[value].op {
                    hidden.push((block, variable, latest[variable]));
                    latest[variable] = Definition::Assigned(value);
                } else if let Some(&variable) = self.reads.get(&value) {
                    resolved.push((value, latest[variable]));
                }
            }
            let mut targets = self.blocks[block].exit.targets();
            targets.sort_unstable();
            targets.dedup();
            for &candidate in targets.iter().flat_map(|&to| &self.candidates_of[to]) {
                let candidate = &mut self.candidates[candidate];
                candidate.incoming.push((block, latest[candidate.variable]));
            }
        }
        resolved
    }

    fn keep_needed(
        &mut self,
        resolved: Vec<(ValueId, Definition)>,
        first_tokens: &Table<BlockId, u32>,
    ) {
        let mut made = FxHashMap::default();
        let mut unfilled = Vec::new();
        let mut heads = Table::<BlockId, _>::filled(self.blocks.len(), Vec::new());
        let mut value_of = |this: &mut Self, definition, unfilled: &mut Vec<_>| {
            let (variable, block) = match definition {
                Definition::Assigned(value) => return value,
                Definition::Missing(variable) => (variable, Function::ENTRY),
                Definition::Merged(id) => (this.candidates[id].variable, this.candidates[id].block),
            };
            *made.entry(definition).or_insert_with(|| {
                let register = this.registers[variable].as_ref();
                let value = this.insts.push(Inst {
                    op: Op::Uninit,
                    ty: register.map(|it| it.ty),
                    range: TokenRange { start: first_tokens[block], end: first_tokens[block] },
                    ctype: register.map(|it| it.ctype.clone()),
                });
                heads[block].push((variable, value));
                if let Definition::Merged(id) = definition {
                    unfilled.push((id, value));
                }
                value
            })
        };
        for (read, definition) in resolved {
            self.insts[read].op = Op::Copy(value_of(self, definition, &mut unfilled));
        }
        while let Some((id, value)) = unfilled.pop() {
            // Predecessors are listed by ascending number.
            let mut incoming = std::mem::take(&mut self.candidates[id].incoming);
            incoming.sort_unstable_by_key(|&(pred, _)| pred);
            let operands =
                incoming.into_iter().map(|(_, it)| value_of(self, it, &mut unfilled)).collect();
            self.insts[value].op = Op::Phi(Some(self.candidates[id].variable), operands);
        }
        for (block, head) in self.blocks.values_mut().zip(heads.values_mut()) {
            head.sort_unstable();
            block.insts.splice(..0, head.iter().map(|&(_, value)| value));
        }
    }
}
