//! What execution needs to know of a flat function: an order of its nodes that does not depend on
//! how conditions were spelled, its loops, its cuts, and what is live where.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Plan;
use super::flatten::{Flat, NodeId, Var, When};
use super::slots::Slots;
use crate::diff::sameness::Premises;
use crate::diff::versions::{Definition, Side};
use crate::source::Table;
use crate::ssa::Op;
use crate::types::BinOp;

/// A loop whose bound is a constant no further than this from its start may be unrolled.
pub const MAX_UNROLLED: u32 = 64;
/// How many operators deep such a constant may be.
const MAX_FOLDED: u32 = 4;

/// Where the two functions are made to meet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cuts {
    /// Wherever branches join. It scales to any function whose shape has not changed.
    Joins,
    /// After each loop's first test, so that `while`, and `do` under an `if`, are alike.
    LoopBodies,
    /// After so many tests of anything but a flag, and the tests of flags around them, so that a
    /// loop that a flag ends is like one that a `break` does.
    Tests(u32),
    LoopHeads,
    /// As `LoopBodies`, but loops with small constant bounds are unrolled.
    UnboundedLoops,
    /// Every loop is unrolled for as long as it can go on.
    Nowhere,
}

pub struct Graph {
    pub side: Side,
    pub cuts: Cuts,
    /// How many of its loops hold no other, and how many a flag can end.
    pub inner_loops: usize,
    pub flag_loops: usize,
    pub flat: Flat,
    pub slots: Slots,
    pub places: Table<NodeId, NodeShape>,
    /// The reachable nodes in reverse postorder, each loop in one piece.
    order: Vec<NodeId>,
    /// The variables whose values are needed.
    used: Table<Var, bool>,
}

#[derive(Clone, Default)]
pub struct NodeShape {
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
        let flat = Flat::new(premises, side, definition, plan);
        let mut graph = Self {
            side,
            cuts: plan.cuts,
            inner_loops: 0,
            flag_loops: 0,
            flat,
            slots: Slots::default(),
            places: Table::default(),
            order: Vec::new(),
            used: Table::default(),
        };
        let mut loops = graph.arrange();
        graph.drop_unused();
        let inner = graph.inner(&loops).into_iter();
        if inner.filter(|it| graph.flat.skip_if_idle(it.head, &it.nodes, &graph.order)).count() > 0
        {
            loops = graph.arrange();
            graph.drop_unused();
        }
        let inner = graph.inner(&loops);
        graph.inner_loops = inner.len();
        if let Some(it) = plan.peeled.filter(|it| it.0 == side).and_then(|it| inner.get(it.1)) {
            graph.flat.peel(it.head, &it.nodes);
            loops = graph.arrange();
        }
        graph.flag_loops = loops.iter().filter(|it| graph.tests_flag(it)).count();
        graph.slots = Slots::new(premises, side, &graph.flat, &graph.order);
        graph.find_live();
        graph.choose_cuts(&loops, graph.cuts);
        graph
    }

    /// Puts the nodes in order, and gives the loops.
    fn arrange(&mut self) -> Vec<Loop> {
        self.places = Table::filled(self.flat.nodes.len(), NodeShape::default());
        self.sort();
        for &node in &self.order {
            self.flat.nodes[node]
                .edges
                .iter()
                .for_each(|edge| self.places[edge.to].preds.push(node));
        }
        let loops = self.find_loops();
        loops.iter().flat_map(|it| &it.nodes).for_each(|&node| self.places[node].loop_depth += 1);
        self.sort();
        loops
    }

    fn inner<'l>(&self, loops: &'l [Loop]) -> Vec<&'l Loop> {
        let heads: FxHashSet<_> = loops.iter().map(|it| it.head).collect();
        let is_inner =
            |it: &&Loop| it.nodes.iter().all(|node| *node == it.head || !heads.contains(node));
        loops.iter().filter(is_inner).collect()
    }

    fn tests_flag(&self, it: &Loop) -> bool {
        let edges = it.nodes.iter().flat_map(|&node| &self.flat.nodes[node].edges);
        let mut tests =
            edges.filter(|edge| !it.nodes.contains(&edge.to)).filter_map(|edge| edge.when.tested());
        tests.any(|test| self.flat.is_flag(test))
    }

    /// Drops the cuts at joins whose text the other version lacks, so that an edit lies within one region.
    pub fn keep_shared_joins(graphs: &mut [Self; 2]) {
        let labels = graphs.each_ref().map(|graph| {
            let joins = graph
                .order
                .iter()
                .filter(|&&it| graph.places[it].is_cut && graph.places[it].loop_end.is_none());
            joins.map(|&it| (it, graph.flat.nodes[it].label)).collect::<Vec<_>>()
        });
        let mut surplus = FxHashMap::<_, i32>::default();
        for (joins, sign) in labels.iter().zip([1, -1]) {
            joins.iter().for_each(|it| *surplus.entry(it.1).or_default() += sign);
        }
        for (graph, joins) in graphs.iter_mut().zip(labels) {
            joins
                .into_iter()
                .for_each(|(node, label)| graph.places[node].is_cut = surplus[&label] == 0);
        }
    }

    /// Equal for two graphs of one function that are executed alike.
    pub fn outline(&self) -> (usize, usize, Vec<NodeId>) {
        (
            self.flat.len(),
            self.flat.nodes.len(),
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
                let list = if flat.is_harmless(step) { &mut sources[step] } else { &mut pending };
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
            let steps = steps.filter(|&step| used[step] || !self.flat.is_harmless(step)).collect();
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
                Cuts::Nowhere => continue,
                Cuts::UnboundedLoops if self.is_bounded(it) => continue,
                Cuts::Joins | Cuts::LoopHeads => it.head,
                Cuts::LoopBodies | Cuts::UnboundedLoops => self.after_tests(it, u32::MAX),
                Cuts::Tests(count) => self.after_tests(it, count),
            };
            let inside = it.nodes.iter().map(|&node| &self.flat.nodes[node]);
            let moved = inside.flat_map(|node| &node.edges).filter(|edge| edge.to == it.head);
            let redefined = moved.flat_map(|edge| &edge.moves).map(|&(to, _)| to).collect();
            self.places[cut].redefined = redefined;
            self.places[cut].is_cut = true;
        }
    }

    /// The node after the tests with which a loop starts, or after `count` of them that are not of
    /// flags. Every way round passes it.
    fn after_tests(&self, it: &Loop, mut count: u32) -> NodeId {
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
            if edge.when.tested().is_some_and(|test| !self.flat.is_flag(test)) {
                let Some(fewer) = count.checked_sub(1) else { return cut };
                count = fewer;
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
        let number = |var| flat.number(var, MAX_FOLDED);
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
