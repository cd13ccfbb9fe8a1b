//! Symbolic execution of one function from one cut to the next ones. Branches that meet are merged
//! with gates, so the work follows the size of the code and not the number of its paths.

use std::collections::BTreeMap;

use super::algebra::{Algebra, Head, MEMORY, WORLD};
use super::decide::Context;
use super::flatten::{Edge, Flat, NodeId, Var, When};
use super::graph::{Cuts, Graph, MAX_UNROLLED};
use super::guide::Guide;
use super::memory::Cell;
use crate::diff::cells::{Leaf, leaves};
use crate::lattice::{Node, TermId};
use crate::source::Table;
use crate::ssa::Typing;
use crate::types::{CmpOp, Scalar};

/// What one instruction costs, in the steps of the budget.
const STEP_COST: u64 = 8;
/// The most cells of a returned struct that are compared.
const MAX_RESULT_CELLS: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Target {
    /// With its rank first, so that targets sort in the order of the graph.
    Cut(u32, NodeId),
    Return,
    /// After a call that never returns.
    Stop,
}

#[derive(Clone)]
pub struct PathState {
    /// When control comes here, if the calls on the way come back.
    pub path: TermId,
    /// That they do.
    pub alive: TermId,
    /// Inside a region, those of the live variables. On leaving it: the world, the shared memory,
    /// and then the result's cells or the other variables, with small structs taken apart.
    pub values: Vec<TermId>,
}

/// Something that must hold where an instruction runs, or else its behaviour is undefined.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Check {
    pub path: TermId,
    pub alive: TermId,
    pub needs: TermId,
    /// All that is known once it has passed.
    pub shows: TermId,
}

#[derive(Default)]
pub struct Region {
    pub exits: BTreeMap<Target, PathState>,
    pub checks: Vec<Check>,
}

pub struct Executor<'a, 'p> {
    pub algebra: &'a mut Algebra<'p>,
    pub graph: &'a Graph,
    /// What each variable holds in the node that is running.
    pub values: &'a mut Table<Var, TermId>,
    pub guide: &'a mut Guide,
    pub path: TermId,
    pub alive: TermId,
    pub in_loop: bool,
    pub region: Region,
}

/// Nodes run in order of rank. Going round an unrolled loop waits for the rest of that loop.
type Agenda = BTreeMap<(u32, u32, NodeId), Vec<PathState>>;

impl<'a, 'p> Executor<'a, 'p> {
    pub fn new(
        algebra: &'a mut Algebra<'p>,
        graph: &'a Graph,
        values: &'a mut Table<Var, TermId>,
        guide: &'a mut Guide,
    ) -> Self {
        let always = algebra.terms.truth(true);
        Self {
            algebra,
            graph,
            values,
            guide,
            path: always,
            alive: always,
            in_loop: false,
            region: Region::default(),
        }
    }

    /// Runs from a cut that holds `carried`, or else from the entry. `None` if the budget ends.
    pub fn run(mut self, cut: Option<(NodeId, &[TermId])>) -> Option<Region> {
        let (start, values) = match cut {
            Some((node, carried)) => (node, self.unpack(node, carried)),
            None => (Flat::ENTRY, self.initial_values()),
        };
        let mut agenda = Agenda::from([(
            (0, 0, start),
            vec![PathState { path: self.path, alive: self.alive, values }],
        )]);
        let mut exits = BTreeMap::<Target, Vec<PathState>>::new();
        let mut rounds = BTreeMap::new();
        while let Some(((_, is_round, node), states)) = agenda.pop_first() {
            let state = self.merge(states)?;
            let (round, last_path) = rounds.entry(node).or_insert((0, state.path));
            // A round that constants alone decide on is limited by the budget.
            let is_open = std::mem::replace(last_path, state.path) != state.path;
            *round = if is_round == 0 { 0 } else { *round + u32::from(is_open) };
            if is_open && round.is_power_of_two() && self.is_never_reached(&state) {
                continue;
            }
            if *round > MAX_UNROLLED + 1 {
                return None;
            }
            self.run_node(node, state)?;
            let flat_node = &self.graph.flat.nodes[node];
            if flat_node.edges.is_empty() {
                let (target, state) = self.leave(flat_node.returns)?;
                exits.entry(target).or_default().push(state);
            }
            for edge in &flat_node.edges {
                let Some(state) = self.follow(edge) else { continue };
                let place = &self.graph.places[edge.to];
                let waiting = match place
                    .loop_end
                    .filter(|_| place.rank <= self.graph.places[node].rank)
                {
                    _ if place.is_cut => exits.entry(Target::Cut(place.rank, edge.to)).or_default(),
                    Some(end) => agenda.entry((end, u32::MAX - place.rank, edge.to)).or_default(),
                    None => agenda.entry((place.rank, 0, edge.to)).or_default(),
                };
                waiting.push(state);
            }
        }
        for (target, states) in exits {
            let mut state = self.merge(states)?;
            if let Target::Cut(_, node) = target {
                state.values = self.pack(node, &state.values);
            }
            self.region.exits.insert(target, state);
        }
        Some(self.region)
    }

    /// With no cuts, a path holds all that is known, and so may show that a loop has ended.
    fn is_never_reached(&mut self, state: &PathState) -> bool {
        let never = self.algebra.terms.truth(false);
        self.graph.cuts == Cuts::Nowhere
            && self.algebra.confirms(&Context::default(), state.path, never)
    }

    fn initial_values(&mut self) -> Vec<TermId> {
        let slots = &self.graph.slots;
        let initial = |&var: &Var| match var {
            _ if var == slots.world => self.algebra.apply(Head::Start, WORLD, &[]),
            _ if var == slots.memory || slots.holds_param(var) => {
                self.algebra.apply(Head::Start, MEMORY, &[])
            }
            _ if var > slots.memory => self.algebra.apply(Head::Indeterminate, MEMORY, &[]),
            _ => self.algebra.apply(
                Head::Indeterminate,
                self.graph.flat.inst(var).ty.unwrap_or(Scalar::INT),
                &[],
            ),
        };
        self.graph.places[Flat::ENTRY].live.iter().map(initial).collect()
    }

    fn run_node(&mut self, node: NodeId, state: PathState) -> Option<()> {
        let (place, node) = (&self.graph.places[node], &self.graph.flat.nodes[node]);
        self.algebra.spend(STEP_COST * (node.steps.len() as u64 + 1) + place.live.len() as u64);
        if self.algebra.budget_left() == 0 {
            return None;
        }
        place.live.iter().zip(state.values).for_each(|(&var, value)| self.values[var] = value);
        (self.path, self.alive, self.in_loop) = (state.path, state.alive, place.loop_depth > 0);
        node.ended.clone().for_each(|slot| self.forget(slot));
        for &step in &node.steps {
            if let Some(value) = self.step(step) {
                self.values[step] = value;
            }
        }
        Some(())
    }

    /// The state after an edge, unless it is never taken.
    fn follow(&mut self, edge: &Edge) -> Option<PathState> {
        let (condition, holds) = match edge.when {
            When::Always => (self.algebra.terms.truth(true), true),
            When::Is(test, holds) => (self.values[test], holds),
            When::Within(value, ref ranges, holds) => {
                (self.is_within(self.values[value], ranges), holds)
            }
        };
        let terms = &mut self.algebra.terms;
        let condition = if holds { condition } else { terms.not(condition) };
        let path = terms.and(self.path, condition);
        let values =
            self.graph.places[edge.to].live.iter().map(|&var| self.values[edge.source(var)]);
        (terms.as_const(path) != Some(0)).then(|| PathState {
            path,
            alive: self.alive,
            values: values.collect(),
        })
    }

    fn is_within(&mut self, value: TermId, ranges: &[(u128, u128)]) -> TermId {
        let algebra = &mut *self.algebra;
        let tests = ranges.iter().map(|&(low, high)| {
            if low == high {
                return algebra.compare_with(CmpOp::Eq, value, low);
            }
            let ends = [
                algebra.compare_with(CmpOp::Ge, value, low),
                algebra.compare_with(CmpOp::Le, value, high),
            ];
            algebra.all(&ends)
        });
        let tests = tests.collect();
        algebra.terms.make(Scalar::Bool, Node::Any(tests))
    }

    fn leave(&mut self, returns: Option<Option<Var>>) -> Option<(Target, PathState)> {
        let slots = &self.graph.slots;
        let mut values = vec![self.values[slots.world], self.values[slots.memory]];
        let Some(result) = returns else {
            let never = self.algebra.terms.truth(false);
            self.check(never, never);
            values.truncate(1);
            return Some((Target::Stop, PathState { path: self.path, alive: self.alive, values }));
        };
        values.extend(result.map(|result| self.values[result]));
        if let Some(local) = slots.result() {
            let start = self.algebra.local_address(local.address);
            for leaf in leaves(&local.ctype, MAX_RESULT_CELLS)? {
                let address = self.algebra.advance(start, leaf.offset);
                values.push(self.read_value(
                    self.values[local.home],
                    address,
                    leaf.ty,
                    leaf.bits,
                    Typing::ANY,
                ));
            }
        }
        Some((Target::Return, PathState { path: self.path, alive: self.alive, values }))
    }

    /// One state for several whose paths exclude each other.
    fn merge(&mut self, states: Vec<PathState>) -> Option<PathState> {
        states.into_iter().rev().reduce(|later, earlier| {
            let algebra = &mut *self.algebra;
            let (own, other) = (algebra.conjuncts(earlier.path), algebra.conjuncts(later.path));
            let shared = own.iter().zip(&other).take_while(|(a, b)| a == b).count();
            let test = algebra.all(&own[shared..]);
            // Which arm comes first must not depend on which branch was the shorter.
            let negation = algebra.terms.not(test);
            let mut choose = |(&a, b): (&TermId, TermId)| match negation < test {
                true => algebra.terms.gate(negation, b, a),
                false => algebra.terms.gate(test, a, b),
            };
            PathState {
                alive: choose((&earlier.alive, later.alive)),
                values: earlier.values.iter().zip(later.values).map(choose).collect(),
                path: algebra.terms.or(earlier.path, later.path),
            }
        })
    }

    fn member_cells(&mut self, home: Var) -> Option<Vec<(Cell, Leaf)>> {
        let (local, members) = self.graph.slots.members(home)?;
        let start = self.algebra.local_address(local.address);
        let cell = |leaf: Leaf| {
            (
                Cell {
                    address: self.algebra.advance(start, leaf.offset),
                    size: leaf.ty.bytes(),
                    class: Typing::ANY,
                },
                leaf,
            )
        };
        Some(members.into_iter().map(cell).collect())
    }

    fn pack(&mut self, node: NodeId, values: &[TermId]) -> Vec<TermId> {
        let mut carried = Vec::new();
        for (index, var) in self.graph.carried(node) {
            let Some(members) = self.member_cells(var) else {
                carried.push(values[index]);
                continue;
            };
            for (cell, leaf) in members {
                let bits = self.algebra.load(values[index], cell);
                carried.push(self.algebra.view_as(leaf.ty, bits));
            }
        }
        carried
    }

    fn unpack(&mut self, node: NodeId, carried: &[TermId]) -> Vec<TermId> {
        let nothing = self.algebra.apply(Head::Indeterminate, MEMORY, &[]);
        let mut values = vec![nothing; self.graph.places[node].live.len()];
        let mut carried = carried.iter().copied();
        for (index, var) in self.graph.carried(node) {
            let Some(members) = self.member_cells(var) else {
                values[index] = carried.next().unwrap_or(nothing);
                continue;
            };
            for ((cell, _), value) in members.into_iter().zip(&mut carried) {
                let bits = self.algebra.view_as(cell.ty(), value);
                values[index] = self.algebra.store(values[index], cell, bits);
            }
        }
        values
    }
}

impl Graph {
    /// The live variables of a cut, each with its position: the world, the shared memory, the other
    /// values, and last the private homes.
    pub fn carried(&self, cut: NodeId) -> Vec<(usize, Var)> {
        let mut live: Vec<_> = self.places[cut].live.iter().copied().enumerate().collect();
        live.sort_by_key(|&(_, var)| var != self.slots.world && var != self.slots.memory);
        live
    }
}
