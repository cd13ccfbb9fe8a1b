//! Loops that can be left out: they end, nothing in them can trap, and nothing uses what they compute.

use rustc_hash::FxHashSet;

use super::flatten::{Edge, Flat, NodeId, Var, When};
use crate::ssa::Op;
use crate::types::{BinOp, CmpOp};

impl Flat {
    /// Replaces a loop that holds no other by its way out, if it is idle. Gives whether it did.
    pub fn skip_if_idle(
        &mut self,
        head: NodeId,
        nodes: &FxHashSet<NodeId>,
        reachable: &[NodeId],
    ) -> bool {
        let Some(exit) = self.exit_if_idle(head, nodes, reachable) else { return false };
        self.nodes[head].steps.clear();
        self.nodes[head].edges = vec![Edge { when: When::Always, ..exit }];
        true
    }

    fn exit_if_idle(
        &self,
        head: NodeId,
        nodes: &FxHashSet<NodeId>,
        reachable: &[NodeId],
    ) -> Option<Edge> {
        let inside = || nodes.iter().map(|&node| &self.nodes[node]);
        let steps = || inside().flat_map(|node| node.steps.iter().copied());
        if !steps().all(|step| self.is_harmless(step))
            || inside().any(|node| !node.ended.is_empty())
        {
            return None;
        }
        let (rounds, exits): (Vec<_>, Vec<_>) =
            inside().flat_map(|node| &node.edges).partition(|edge| nodes.contains(&edge.to));
        let exit = self.nodes[head].edges.iter().find(|edge| !nodes.contains(&edge.to))?;
        let moved = rounds.iter().flat_map(|edge| &edge.moves).map(|&(to, _)| to);
        let defined: FxHashSet<_> = steps().chain(moved).collect();

        let (&When::Is(test, false), 1) = (&exit.when, exits.len()) else { return None };
        let mut back = rounds.iter().filter(|edge| edge.to == head);
        if !back.all(|edge| self.nears_bound(test, edge, &defined)) {
            return None;
        }
        let mut used: Vec<_> = exit.moves.iter().map(|&(_, from)| from).collect();
        for node in reachable.iter().filter(|node| !nodes.contains(node)).map(|&it| &self.nodes[it])
        {
            used.extend(node.steps.iter().flat_map(|&step| self.operands(step)));
            used.extend(node.returns.flatten());
            for edge in &node.edges {
                if edge.to != head && nodes.contains(&edge.to) {
                    return None;
                }
                used.extend(edge.moves.iter().map(|&(_, from)| from).chain(edge.when.tested()));
            }
        }
        (!used.iter().any(|var| defined.contains(var))).then(|| exit.clone())
    }

    /// Whether `test` is `i < n` or `i > n`, where `n` stays and `edge` takes `i` one nearer to it.
    fn nears_bound(&self, test: Var, edge: &Edge, defined: &FxHashSet<Var>) -> bool {
        let Op::Compare(op @ (CmpOp::Lt | CmpOp::Gt), a, b) = self.inst(test).op else {
            return false;
        };
        let [low, high] =
            if op == CmpOp::Lt { [a, b] } else { [b, a] }.map(|it| self.operand(test, it));
        let is_fixed = |var| !defined.contains(&var) || matches!(self.inst(var).op, Op::Const(..));
        let is_stepped = |counter: Var, by: BinOp| {
            let next = edge.source(counter);
            let is_one = |value| matches!(self.inst(self.operand(next, value)).op, Op::Const(1, _));
            self.inst(counter).ty.is_some_and(|ty| ty.is_int())
                && matches!(self.inst(next).op,
                    Op::Binary(op, from, step) if op == by && self.operand(next, from) == counter && is_one(step))
        };
        is_fixed(high) && is_stepped(low, BinOp::Add)
            || is_fixed(low) && is_stepped(high, BinOp::Sub)
    }
}
