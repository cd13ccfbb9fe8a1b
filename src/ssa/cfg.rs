//! The shape of a function's control flow: order, dominators and loops.

use rustc_hash::FxHashSet;

use super::{BlockId, Dominators, Function, Op, ValueId, VariableId};
use crate::source::{Table, define_id};

define_id!(LoopId);

pub struct Cfg {
    /// Blocks outside every loop, and the heads of the outermost loops, in reverse postorder.
    pub top: Vec<BlockId>,
    pub loops: Table<LoopId, Loop>,
    pub blocks: Table<BlockId, BlockShape>,
    pub block_of: Table<ValueId, BlockId>,
    pub dominators: Dominators,
    pub has_irreducible_cycle: bool,
    /// The parameters that no block after the entry assigns.
    pub unassigned_params: Vec<VariableId>,
}

#[derive(Clone)]
pub struct BlockShape {
    /// Its place in reverse postorder, or `UNREACHED`.
    pub rank: u32,
    pub innermost: Option<LoopId>,
    /// A back edge leads to it, but its cycle has another entry, as after a `goto` into a loop.
    pub is_irreducible: bool,
    /// The register variables that get a value in it.
    pub assigns: Vec<VariableId>,
}

/// A natural loop.
pub struct Loop {
    pub head: BlockId,
    pub parent: Option<LoopId>,
    /// Its own blocks and the heads of the loops directly in it, in order, without its head.
    pub members: Vec<BlockId>,
    /// Every block in it, at any depth.
    pub blocks: Vec<BlockId>,
    pub latches: Vec<BlockId>,
    /// How deep loops may be nested in it.
    pub height: u32,
    /// The edges that leave it.
    pub exits: Vec<(BlockId, BlockId)>,
}

const UNREACHED: u32 = u32::MAX;
/// Loops nested deeper are treated as irreducible, which keeps the work on them linear.
const MAX_NESTING: u32 = 24;
/// The solver copies these at each irreducible block.
const MAX_UNASSIGNED_PARAMS: usize = 16;

impl Cfg {
    pub fn new(function: &Function) -> Self {
        let order = reverse_postorder(function);
        let mut block_of = Table::filled(function.insts.len(), Function::ENTRY);
        let blocks = function.blocks.iter().map(|(id, block)| {
            let mut assigns = Vec::new();
            for &inst in &block.insts {
                block_of[inst] = id;
                if let Op::Assign(variable, _) | Op::Phi(Some(variable), _) =
                    function.insts[inst].op
                {
                    assigns.push(variable);
                }
            }
            BlockShape { rank: UNREACHED, innermost: None, is_irreducible: false, assigns }
        });
        let blocks: Table<BlockId, BlockShape> = blocks.collect();
        let dominators = Dominators::new(&function.blocks);
        let mut unassigned_params: Vec<_> = function
            .variables
            .ids()
            .take(function.params.len().min(MAX_UNASSIGNED_PARAMS))
            .collect();
        for assigned in blocks.values().skip(1).flat_map(|block| &block.assigns) {
            unassigned_params.retain(|param| param != assigned);
        }
        let mut cfg = Self {
            top: Vec::new(),
            loops: Table::default(),
            blocks,
            block_of,
            dominators,
            has_irreducible_cycle: false,
            unassigned_params,
        };
        for (rank, &block) in order.iter().enumerate() {
            cfg.blocks[block].rank = rank as u32;
        }
        // Inner heads come later in the order, so they claim their blocks first.
        for &head in order.iter().rev() {
            cfg.find_loop(function, head);
        }
        for &block in &order {
            cfg.add_to_loops(function, block);
        }
        cfg
    }

    pub fn is_forward(&self, from: BlockId, to: BlockId) -> bool {
        self.blocks[from].rank < self.blocks[to].rank
    }

    pub fn loop_headed_by(&self, block: BlockId) -> Option<LoopId> {
        self.blocks[block].innermost.filter(|&id| self.loops[id].head == block)
    }

    /// The loops around a block, from the inside out.
    pub fn loops_around(&self, block: BlockId) -> impl Iterator<Item = LoopId> {
        std::iter::successors(self.blocks[block].innermost, |&id| self.loops[id].parent)
    }

    pub fn contains(&self, id: LoopId, block: BlockId) -> bool {
        self.loops_around(block).any(|around| around == id)
    }

    pub fn common_dominator(&self, a: BlockId, b: BlockId) -> BlockId {
        let (earlier, later) = if self.is_forward(a, b) { (a, b) } else { (b, a) };
        let mut above =
            std::iter::successors(Some(earlier), |&block| self.dominators.parent(block));
        above.find(|&block| self.dominators.dominates(block, later)).unwrap_or(Function::ENTRY)
    }

    fn find_loop(&mut self, function: &Function, head: BlockId) {
        let mut latches = function.blocks[head].preds.clone();
        latches.retain(|&pred| !self.is_forward(pred, head));
        if latches.is_empty() {
            return;
        }
        let natural = latches.iter().all(|&latch| self.dominators.dominates(head, latch));
        let parts = if natural { self.parts(function, head, &latches) } else { Vec::new() };
        let inner = parts.iter().filter_map(|&part| self.blocks[part].innermost);
        let height = inner.map(|inner| self.loops[inner].height + 1).max().unwrap_or(0);
        if !natural || height > MAX_NESTING {
            self.blocks[head].is_irreducible = true;
            self.has_irreducible_cycle = true;
            return;
        }
        let (members, blocks, exits) = (Vec::new(), Vec::new(), Vec::new());
        let id =
            self.loops.push(Loop { head, parent: None, members, blocks, latches, exits, height });
        for part in parts {
            match self.blocks[part].innermost {
                Some(inner) => self.loops[inner].parent = Some(id),
                None => self.blocks[part].innermost = Some(id),
            }
        }
    }

    /// The blocks of a natural loop, with each loop already found in it given by its head alone.
    fn parts(&self, function: &Function, head: BlockId, latches: &[BlockId]) -> Vec<BlockId> {
        let mut parts = vec![head];
        let mut seen = FxHashSet::from_iter([head]);
        let mut pending = latches.to_vec();
        while let Some(block) = pending.pop() {
            let part =
                self.loops_around(block).last().map_or(block, |inner| self.loops[inner].head);
            if seen.insert(part) {
                parts.push(part);
                pending.extend(&function.blocks[part].preds);
            }
        }
        parts
    }

    fn add_to_loops(&mut self, function: &Function, block: BlockId) {
        let around: Vec<_> = self.loops_around(block).collect();
        for &id in &around {
            self.loops[id].blocks.push(block);
            for target in function.blocks[block].exit.targets() {
                if !self.contains(id, target)
                    && self.loops[id].exits.last() != Some(&(block, target))
                {
                    self.loops[id].exits.push((block, target));
                }
            }
        }
        match around.into_iter().find(|&id| self.loops[id].head != block) {
            Some(owner) => self.loops[owner].members.push(block),
            None => self.top.push(block),
        }
    }
}

/// Later targets are explored first, which leaves the result close to source order.
fn reverse_postorder(function: &Function) -> Vec<BlockId> {
    let mut seen: Table<BlockId, bool> = Table::filled(function.blocks.len(), false);
    let targets = |block: BlockId| {
        let mut targets = function.blocks[block].exit.targets();
        targets.sort_unstable();
        targets
    };
    let mut order = Vec::new();
    let mut stack = vec![(Function::ENTRY, targets(Function::ENTRY))];
    seen[Function::ENTRY] = true;
    while let Some((block, unexplored)) = stack.last_mut() {
        match unexplored.pop() {
            Some(next) if !seen[next] => {
                seen[next] = true;
                stack.push((next, targets(next)));
            }
            Some(_) => {}
            None => {
                order.push(*block);
                stack.pop();
            }
        }
    }
    order.reverse();
    order
}
