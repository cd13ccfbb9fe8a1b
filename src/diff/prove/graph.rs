//! What execution needs to know of a flat function: an order of its nodes that does not depend on
//! how conditions were spelled, its loops, its cuts, and what is live where.

use rustc_hash::FxHashSet;

use super::Plan;
use super::flatten::{Flat, NodeId, Var, When};
use super::slots::Slots;
use crate::diff::sameness::Premises;
use crate::diff::versions::{Definition, Side};
use crate::source::Table;
use crate::ssa::Op;
use crate::types::{BinOp, Scalar};

/// A loop whose bound is a constant no further than this from its start may be unrolled.
pub const MAX_UNROLLED: u32 = 64;

/// Where the two functions are made to meet.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cuts {
    /// Wherever branches join. It scales to any function whose shape has not changed.
    Joins,
    /// After each loop's first test, so that `while`, and `do` under an `if`, are alike.
    LoopBodies,
    LoopHeads,
    /// As `LoopBodies`, but loops with small constant bounds are unrolled.
    UnboundedLoops,
}

pub struct Graph {
    pub side: Side,
    pub flat: Flat,
    pub slots: Slots,
    pub places: Table<NodeId, Place>,
    /// The reachable nodes in reverse postorder, each loop in one piece.
    order: Vec<NodeId>,
    /// The variables whose values are needed.
    used: Table<Var, bool>,
}

#[derive(Clone, Default)]
pub struct Place {
    pub rank: u32,
    pub loop_depth: u32,
    /// For a loop's head, the rank of the loop's last node.
    pub loop_end: Option<u32>,
    pub is_cut: bool,
    /// For a cut in a loop: the live variables that the loop defines anew.
    pub redefined: Vec<Var>,
    /// In ascending order.
    pub live: Vec<Var>,
    preds: Vec<NodeId>,
}

struct Loop {
    head: NodeId,
    nodes: FxHashSet<NodeId>,
}

impl Graph {
    pub fn new(premises: &Premises, side: Side, definition: &Definition, plan: Plan) -> Self {
        let flat = Flat::new(premises, side, definition, plan.inlining);
        let places = Table::filled(flat.nodes.len(), Place::default());
        let mut graph = Self {
            side,
            flat,
            slots: Slots::default(),
            places,
            order: Vec::new(),
            used: Table::default(),
        };
        graph.sort();
        for &node in &graph.order {
            graph.flat.nodes[node]
                .edges
                .iter()
                .for_each(|edge| graph.places[edge.to].preds.push(node));
        }
        let loops = graph.find_loops();
        loops.iter().flat_map(|it| &it.nodes).for_each(|&node| graph.places[node].loop_depth += 1);
        graph.sort();
        graph.drop_unused();
        graph.slots = Slots::new(premises, side, &graph.flat, &graph.order);
        graph.find_live();
        graph.choose_cuts(&loops, plan.cuts);
        graph
    }

    /// Equal for two graphs of one function that are executed alike.
    pub fn outline(&self) -> (usize, Vec<NodeId>) {
        (
            self.flat.len(),
            self.order.iter().copied().filter(|&node| self.places[node].is_cut).collect(),
        )
    }

    /// Visits the ways out of a loop first, which puts them after all of the loop.
    fn sort(&mut self) {
        let mut seen = Table::<NodeId, _>::filled(self.places.len(), false);
        let mut pending = vec![(Flat::ENTRY, false)];
        self.order.clear();
        while let Some((node, is_done)) = pending.pop() {
            if is_done {
                self.order.push(node);
            } else if !std::mem::replace(&mut seen[node], true) {
                pending.push((node, true));
                let mut next: Vec<_> =
                    self.flat.nodes[node].edges.iter().map(|edge| edge.to).collect();
                let depth = self.places[node].loop_depth;
                next.sort_by_key(|&to| self.places[to].loop_depth < depth);
                pending.extend(next.into_iter().map(|to| (to, false)));
            }
        }
        self.order.reverse();
        self.order.iter().zip(0..).for_each(|(&node, rank)| self.places[node].rank = rank);
    }

    /// Every cycle has an edge that goes back in the order, and so holds the head of one of these.
    fn find_loops(&self) -> Vec<Loop> {
        let around = |head: NodeId| {
            let later = |node: NodeId| {
                self.places[node]
                    .preds
                    .iter()
                    .filter(move |&&pred| self.places[pred].rank >= self.places[head].rank)
            };
            later(head).next()?;
            let (mut nodes, mut pending) = (FxHashSet::from_iter([head]), vec![head]);
            while let Some(node) = pending.pop() {
                pending.extend(later(node).filter(|&&pred| nodes.insert(pred)));
            }
            Some(Loop { head, nodes })
        };
        self.order.iter().copied().filter_map(around).collect()
    }

    /// Drops the steps and moves that can neither matter nor trap.
    fn drop_unused(&mut self) {
        let flat = &self.flat;
        let mut sources = Table::<Var, Vec<Var>>::filled(flat.len(), Vec::new());
        let mut pending = Vec::new();
        for node in self.order.iter().map(|&node| &flat.nodes[node]) {
            for &step in &node.steps {
                let list = if is_harmless(flat, step) { &mut sources[step] } else { &mut pending };
                list.extend(flat.operands(step));
            }
            pending.extend(node.returns.flatten());
            for edge in &node.edges {
                pending.extend(edge.when.tested());
                edge.moves.iter().for_each(|&(to, from)| sources[to].push(from));
            }
        }
        let mut used = Table::<Var, _>::filled(flat.len(), false);
        while let Some(var) = pending.pop() {
            used[var] = true;
            pending.append(&mut sources[var]);
        }
        for &node in &self.order {
            let steps = self.flat.nodes[node].steps.iter().copied();
            let steps =
                steps.filter(|&step| used[step] || !is_harmless(&self.flat, step)).collect();
            let node = &mut self.flat.nodes[node];
            node.steps = steps;
            node.edges.iter_mut().for_each(|edge| edge.moves.retain(|&(to, _)| used[to]));
        }
        self.used = used;
    }

    pub fn is_used(&self, var: Var) -> bool {
        self.used[var]
    }

    fn find_live(&mut self) {
        let mut stale = Table::<NodeId, _>::filled(self.places.len(), true);
        while self.order.iter().any(|&node| stale[node]) {
            for &node in self.order.iter().rev() {
                if std::mem::take(&mut stale[node]) {
                    let live = self.live_before(node);
                    if live != self.places[node].live {
                        self.places[node].live = live;
                        self.places[node].preds.iter().for_each(|&pred| stale[pred] = true);
                    }
                }
            }
        }
    }

    fn live_before(&self, node: NodeId) -> Vec<Var> {
        let node = &self.flat.nodes[node];
        let mut live = FxHashSet::from_iter([self.slots.world, self.slots.memory]);
        if let Some(result) = node.returns {
            live.extend(result.into_iter().chain(self.slots.result_home()));
        }
        for edge in &node.edges {
            live.extend(edge.when.tested());
            live.extend(self.places[edge.to].live.iter().map(|&var| edge.source(var)));
        }
        for &step in node.steps.iter().rev() {
            live.remove(&step);
            if let Op::Begin(slot) = self.flat.inst(step).op {
                let number = self.flat.slot_number(step, slot);
                let home = self.slots.of_slot(number).home;
                if self.slots.is_alone(number) {
                    live.remove(&home)
                } else {
                    live.insert(home)
                };
            }
            live.extend(
                self.flat.operands(step).flat_map(|operand| [operand, self.slots.home(operand)]),
            );
        }
        live.extend(node.ended.clone().map(|number| self.slots.of_slot(number).home));
        let mut live: Vec<_> = live.into_iter().collect();
        live.sort_unstable();
        live
    }

    fn choose_cuts(&mut self, loops: &[Loop], cuts: Cuts) {
        for &node in self.order.iter().filter(|_| cuts == Cuts::Joins) {
            let only_forwards =
                self.flat.nodes[node].steps.is_empty() && self.flat.nodes[node].edges.len() == 1;
            self.places[node].is_cut = self.places[node].preds.len() > 1 && !only_forwards;
        }
        for it in loops {
            self.places[it.head].loop_end =
                it.nodes.iter().map(|&node| self.places[node].rank).max();
            let cut = match cuts {
                Cuts::UnboundedLoops if self.is_bounded(it) => continue,
                Cuts::Joins | Cuts::LoopHeads => it.head,
                Cuts::LoopBodies | Cuts::UnboundedLoops => self.after_tests(it),
            };
            let inside = it.nodes.iter().map(|&node| &self.flat.nodes[node]);
            let moved = inside.flat_map(|node| &node.edges).filter(|edge| edge.to == it.head);
            let redefined = moved.flat_map(|edge| &edge.moves).map(|&(to, _)| to).collect();
            self.places[cut].redefined = redefined;
            self.places[cut].is_cut = true;
        }
    }

    /// The node after the tests with which a loop starts. Every way round passes it.
    fn after_tests(&self, it: &Loop) -> NodeId {
        let (mut node, mut cut) = (it.head, it.head);
        loop {
            let edges = &self.flat.nodes[node].edges;
            let mut staying = edges.iter().filter(|edge| it.nodes.contains(&edge.to));
            let (Some(edge), None) = (staying.next(), staying.next()) else { return cut };
            let stores = |&step: &Var| matches!(self.flat.inst(step).op, Op::Store { .. });
            let is_last = self.flat.nodes[edge.to].steps.is_empty()
                && self.flat.nodes[edge.to].edges.iter().all(|next| next.to == it.head);
            if is_last
                || self.places[edge.to].preds.len() > 1
                || self.flat.nodes[node].steps.iter().any(stores)
            {
                return cut;
            }
            node = edge.to;
            if edges.len() > 1 {
                cut = node;
            }
        }
    }

    /// Whether the loop tests a counter that starts at a constant against a constant near it.
    fn is_bounded(&self, it: &Loop) -> bool {
        let flat = &self.flat;
        let number = |var| match (&flat.inst(var).op, flat.inst(var).ty) {
            (&Op::Const(bits, _), Some(ty)) => Some(ty.sign_extend(bits)),
            _ => None,
        };
        let entries = self.places[it.head].preds.iter().filter(|pred| !it.nodes.contains(pred));
        let edges =
            entries.flat_map(|&pred| &flat.nodes[pred].edges).filter(|edge| edge.to == it.head);
        let starts: Vec<_> = edges.flat_map(|edge| &edge.moves).collect();
        let start_of = |mut var| {
            while let Op::Cast(a) | Op::Binary(BinOp::Add | BinOp::Sub, a, _) = flat.inst(var).op {
                var = flat.operand(var, a);
            }
            number(starts.iter().find(|(to, _)| *to == var)?.1)
        };
        let is_near = |test: Var| {
            let Op::Compare(_, a, b) = flat.inst(test).op else { return start_of(test).is_some() };
            let (a, b) = (flat.operand(test, a), flat.operand(test, b));
            let mut ends =
                [(a, b), (b, a)].into_iter().filter_map(|(a, b)| start_of(a).zip(number(b)));
            ends.any(|(start, bound)| start.abs_diff(bound) <= MAX_UNROLLED.into())
        };
        let exits = it.nodes.iter().flat_map(|&node| &flat.nodes[node].edges);
        exits
            .filter(|edge| !it.nodes.contains(&edge.to))
            .any(|edge| matches!(edge.when, When::Is(test, _) if is_near(test)))
    }
}

fn is_harmless(flat: &Flat, step: Var) -> bool {
    let inst = flat.inst(step);
    let is_float = |var: Var| flat.inst(var).ty.is_some_and(Scalar::is_float);
    match inst.op {
        Op::Binary(op, ..) => {
            is_float(step) || !matches!(op, BinOp::Div | BinOp::Rem | BinOp::Shl | BinOp::Shr)
        }
        Op::Const(..) | Op::Line(_) | Op::Uninit | Op::Param(_) => true,
        Op::Compare(..) | Op::Unary(..) | Op::Cast(_) | Op::Offset(..) | Op::Distance(..) => true,
        Op::SlotAddress(_) | Op::GlobalAddress(_) | Op::StringAddress(..) => true,
        _ => false,
    }
}
