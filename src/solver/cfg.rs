//! The shape of a function's control flow: order, dominators and loops.

use crate::source::{Table, define_id};
use crate::ssa::{BlockId, Function, Op, ValueId, VariableId};

define_id!(LoopId);

pub struct Cfg {
    /// Blocks outside every loop, and the heads of the outermost loops, in reverse postorder.
    pub top: Vec<BlockId>,
    pub loops: Table<LoopId, Loop>,
    pub blocks: Table<BlockId, Shape>,
    pub block_of: Table<ValueId, BlockId>,
    pub has_tangles: bool,
}

#[derive(Clone)]
pub struct Shape {
    /// Its place in reverse postorder, or `UNREACHED`.
    pub rank: u32,
    pub dominator: BlockId,
    pub innermost: Option<LoopId>,
    /// It is on a cycle that can be entered without passing it, so it heads no natural loop.
    pub tangled: bool,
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
/// Loops nested deeper are treated as tangles, which keeps the work on them linear.
const MAX_NESTING: u32 = 24;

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
            Shape { rank: UNREACHED, dominator: id, innermost: None, tangled: false, assigns }
        });
        let blocks = blocks.collect();
        let mut cfg =
            Self { top: Vec::new(), loops: Table::default(), blocks, block_of, has_tangles: false };
        for (rank, &block) in order.iter().enumerate() {
            cfg.blocks[block].rank = rank as u32;
        }
        cfg.find_dominators(function, &order);
        // Inner heads come later in the order, so they claim their blocks first.
        for &head in order.iter().rev() {
            cfg.find_loop(function, head);
        }
        for &block in &order {
            cfg.enrol(function, block);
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

    pub fn common_dominator(&self, mut a: BlockId, mut b: BlockId) -> BlockId {
        while a != b {
            if self.is_forward(a, b) {
                b = self.blocks[b].dominator;
            } else {
                a = self.blocks[a].dominator;
            }
        }
        a
    }

    pub fn dominates(&self, a: BlockId, mut b: BlockId) -> bool {
        while self.is_forward(a, b) {
            b = self.blocks[b].dominator;
        }
        a == b
    }

    fn reached_preds(&self, function: &Function, block: BlockId) -> Vec<BlockId> {
        let preds = function.blocks[block].preds.iter().copied();
        preds.filter(|&pred| self.blocks[pred].rank != UNREACHED).collect()
    }

    /// Cooper, Harvey and Kennedy's iteration. The first round sees forward edges only.
    fn find_dominators(&mut self, function: &Function, order: &[BlockId]) {
        for round in 0.. {
            let mut changed = false;
            for &block in &order[1..] {
                let mut preds = self.reached_preds(function, block);
                preds.retain(|&pred| round > 0 || self.is_forward(pred, block));
                // From the last, so that a long ladder of jumps here is climbed once.
                preds.sort_by_key(|&pred| std::cmp::Reverse(self.blocks[pred].rank));
                if let Some(found) = preds.into_iter().reduce(|a, b| self.common_dominator(a, b)) {
                    changed |= std::mem::replace(&mut self.blocks[block].dominator, found) != found;
                }
            }
            if !changed {
                break;
            }
        }
    }

    fn find_loop(&mut self, function: &Function, head: BlockId) {
        let mut latches = self.reached_preds(function, head);
        latches.retain(|&pred| !self.is_forward(pred, head));
        if latches.is_empty() {
            return;
        }
        let last = latches.iter().map(|&latch| self.blocks[latch].rank).max();
        let inner = self
            .loops
            .values()
            .rev()
            .take_while(|inner| Some(self.blocks[inner.head].rank) <= last);
        let height = inner.map(|inner| inner.height + 1).max().unwrap_or(0);
        if height > MAX_NESTING || !latches.iter().all(|&latch| self.dominates(head, latch)) {
            self.blocks[head].tangled = true;
            self.has_tangles = true;
            return;
        }
        let mut pending = latches.clone();
        let (members, blocks, exits) = (Vec::new(), Vec::new(), Vec::new());
        let id =
            self.loops.push(Loop { head, parent: None, members, blocks, latches, exits, height });
        self.blocks[head].innermost = Some(id);
        while let Some(block) = pending.pop() {
            let claimed = match self.loops_around(block).last() {
                Some(outermost) if outermost == id => continue,
                Some(inner) => {
                    self.loops[inner].parent = Some(id);
                    self.loops[inner].head
                }
                None => {
                    self.blocks[block].innermost = Some(id);
                    block
                }
            };
            pending.extend(self.reached_preds(function, claimed));
        }
    }

    fn enrol(&mut self, function: &Function, block: BlockId) {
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
    let mut order = Vec::new();
    let mut stack = vec![(Function::ENTRY, function.blocks[Function::ENTRY].exit.targets())];
    seen[Function::ENTRY] = true;
    while let Some((block, targets)) = stack.last_mut() {
        match targets.pop() {
            Some(next) if !seen[next] => {
                seen[next] = true;
                stack.push((next, function.blocks[next].exit.targets()));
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
