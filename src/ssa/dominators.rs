//! The dominator tree, by the Semi-NCA algorithm (Georgiadis, 2005). The simpler iterative
//! algorithm takes quadratic time on a long run of early returns.

use super::{Block, BlockId, Function};
use crate::source::Table;

pub struct Dominators {
    parents: Table<BlockId, Option<BlockId>>,
    /// The reachable blocks, each before those that it dominates, which follow it directly.
    order: Vec<BlockId>,
    /// The part of `order` that each block dominates. Empty for an unreachable block.
    spans: Table<BlockId, std::ops::Range<u32>>,
}

impl Dominators {
    pub fn new(blocks: &Table<BlockId, Block>) -> Self {
        let search = Search::new(blocks);
        let immediate = search.immediate_dominators(blocks);
        let count = search.blocks.len();

        let mut sizes = vec![1; count];
        for node in (1..count).rev() {
            sizes[immediate[node]] += sizes[node];
        }
        let mut parents = Table::filled(blocks.len(), None);
        let mut spans = Table::filled(blocks.len(), 0..0);
        let mut order = vec![Function::ENTRY; count];
        let mut next_child = vec![1; count];
        spans[Function::ENTRY] = 0..sizes[0];
        for (node, &block) in search.blocks.iter().enumerate().skip(1) {
            let start = next_child[immediate[node]];
            next_child[immediate[node]] += sizes[node];
            next_child[node] = start + 1;
            parents[block] = Some(search.blocks[immediate[node]]);
            spans[block] = start..start + sizes[node];
            order[start as usize] = block;
        }
        Self { parents, order, spans }
    }

    /// The immediate dominator.
    pub fn parent(&self, block: BlockId) -> Option<BlockId> {
        self.parents[block]
    }

    /// A block dominates itself, unless it is unreachable.
    pub fn dominates(&self, above: BlockId, below: BlockId) -> bool {
        self.is_reachable(below) && self.spans[above].contains(&self.spans[below].start)
    }

    pub fn is_reachable(&self, block: BlockId) -> bool {
        !self.spans[block].is_empty()
    }

    /// The reachable blocks in a preorder of the tree.
    pub fn preorder(&self) -> &[BlockId] {
        &self.order
    }
}

/// A depth-first search. A node is a block's number in preorder.
struct Search {
    blocks: Vec<BlockId>,
    parents: Vec<usize>,
    nodes: Table<BlockId, Option<usize>>,
}

impl Search {
    fn new(blocks: &Table<BlockId, Block>) -> Self {
        let nodes = Table::filled(blocks.len(), None);
        let mut search = Self { blocks: Vec::new(), parents: Vec::new(), nodes };
        let mut pending = vec![(Function::ENTRY, 0)];
        while let Some((block, parent)) = pending.pop() {
            if search.nodes[block].is_none() {
                let node = search.blocks.len();
                search.nodes[block] = Some(node);
                search.blocks.push(block);
                search.parents.push(parent);
                pending.extend(blocks[block].exit.targets().iter().rev().map(|&to| (to, node)));
            }
        }
        search
    }

    fn immediate_dominators(&self, blocks: &Table<BlockId, Block>) -> Vec<usize> {
        let count = self.blocks.len();
        let mut semi: Vec<usize> = (0..count).collect();
        // A forest of the nodes seen so far, with the least semidominator on each compressed path.
        let mut ancestors = self.parents.clone();
        let mut least = semi.clone();
        let mut path = Vec::new();
        for node in (1..count).rev() {
            for pred in blocks[self.blocks[node]].preds.iter().filter_map(|&pred| self.nodes[pred])
            {
                let mut top = pred;
                while top > node && ancestors[top] > node {
                    path.push(top);
                    top = ancestors[top];
                }
                while let Some(below) = path.pop() {
                    least[below] = least[below].min(least[top]);
                    ancestors[below] = ancestors[top];
                    top = below;
                }
                semi[node] = semi[node].min(least[pred]);
            }
            least[node] = semi[node];
        }
        let mut immediate = self.parents.clone();
        for node in 1..count {
            while immediate[node] > semi[node] {
                immediate[node] = immediate[immediate[node]];
            }
        }
        immediate
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ssa::{Exit, ValueId};

    fn random_graph(random: &mut fastrand::Rng) -> Table<BlockId, Block> {
        let count = random.u32(2..14);
        let mut blocks: Table<BlockId, Block> = (0..count)
            .map(|_| {
                let [then, otherwise] = [(); 2].map(|()| BlockId(random.u32(1..count)));
                let exit = Exit::Branch { condition: ValueId(0), then, otherwise };
                Block { preds: Vec::new(), insts: Vec::new(), exit }
            })
            .collect();
        for from in blocks.ids() {
            for to in blocks[from].exit.targets() {
                blocks[to].preds.push(from);
            }
        }
        blocks
    }

    fn reached_without(blocks: &Table<BlockId, Block>, cut: Option<BlockId>) -> Vec<BlockId> {
        let (mut seen, mut pending) = (Vec::new(), vec![Function::ENTRY]);
        while let Some(block) = pending.pop() {
            if Some(block) != cut && !seen.contains(&block) {
                seen.push(block);
                pending.extend(blocks[block].exit.targets());
            }
        }
        seen
    }

    #[test]
    fn a_block_dominates_what_its_removal_cuts_off() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let blocks = random_graph(&mut random);
            let dominators = Dominators::new(&blocks);
            let reachable = reached_without(&blocks, None);
            for above in blocks.ids() {
                let left = reached_without(&blocks, Some(above));
                for below in blocks.ids() {
                    let cut_off = reachable.contains(&below) && !left.contains(&below);
                    assert_eq!(dominators.dominates(above, below), cut_off, "{blocks:?}");
                }
            }
        }
    }
}
