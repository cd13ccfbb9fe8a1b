//! A function and the helpers inlined into it, as one flow graph. Copies are gone, and φs have
//! become moves on edges.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Plan;
use crate::diff::rewrite::as_loop;
use crate::diff::sameness::Premises;
use crate::diff::versions::{Definition, Side};
use crate::preprocess::Item;
use crate::source::{Fingerprint, Table, define_id, fingerprint};
use crate::ssa::{BlockId, Exit, Function, Inst, Op, Passing, Slot, SlotId, ValueId};
use crate::types::{Global, Scalar, Symbol, Type};

/// The most instructions of a small helper.
const SMALL_HELPER: usize = 100;
/// How deep inlining may go.
const MAX_DEPTH: usize = 12;
/// How deep it may go in a helper that calls itself at more than one place.
const MAX_BRANCHING_DEPTH: usize = 6;
/// How many tokens before a block tell it from others.
const LABEL_TOKENS: usize = 12;

define_id!(
    /// An instruction of some frame. The ids after those stand for states of memory.
    Var
);
define_id!(NodeId);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Inlining {
    /// Only the callees that are not the same in both versions.
    Changed,
    /// Small ones too, which an edit may well have written out or called in another order.
    Small,
    All,
    /// Recursive helpers too, to some depth.
    Deep,
}

#[derive(Default)]
pub struct Flat {
    /// The function itself comes first.
    pub frames: Vec<Frame>,
    pub nodes: Table<NodeId, Node>,
    /// Each variable's frame, and what it is a copy of.
    vars: Table<Var, (u32, Var)>,
    slots: Vec<(u32, SlotId)>,
    /// Calls of the library that only compute a value from their arguments.
    pub pure_calls: FxHashSet<Var>,
    /// As in its [`Plan`].
    pub opens_calls: bool,
}

pub struct Frame {
    pub definition: Definition,
    pub function: Arc<Function>,
    first_var: u32,
    first_slot: usize,
}

#[derive(Clone, Default)]
pub struct Node {
    /// The slots of a helper that has just returned, if a pointer to one may have outlived it.
    pub ended: Range<usize>,
    /// A hash of the text around its start.
    pub label: Fingerprint,
    pub steps: Vec<Var>,
    /// With none, the function returns or control never gets further.
    pub edges: Vec<Edge>,
    pub returns: Option<Option<Var>>,
}

#[derive(Clone)]
pub struct Edge {
    pub to: NodeId,
    pub when: When,
    /// Targets and sources, all moved at once.
    pub moves: Vec<(Var, Var)>,
}

#[derive(Clone)]
pub enum When {
    Always,
    Is(Var, bool),
    /// The value is, or is not, in one of the ranges.
    Within(Var, Vec<(u128, u128)>, bool),
}

impl Edge {
    /// The variable whose value `var` has after this edge.
    pub fn source(&self, var: Var) -> Var {
        self.moves.iter().find(|(to, _)| *to == var).map_or(var, |&(_, from)| from)
    }
}

impl When {
    pub fn tested(&self) -> Option<Var> {
        match *self {
            Self::Always => None,
            Self::Is(var, _) | Self::Within(var, ..) => Some(var),
        }
    }
}

impl Flat {
    pub const ENTRY: NodeId = NodeId(0);

    pub fn new(premises: &Premises, side: Side, definition: &Definition, plan: Plan) -> Self {
        let mut builder = Builder {
            flat: Self { opens_calls: plan.opens_calls, ..Self::default() },
            premises,
            side,
            plan,
            callers: Vec::new(),
        };
        if let Ok(function) = &definition.function {
            builder.add_frame(definition, function, None);
        }
        builder.flat
    }

    /// Gives the first round of a loop nodes of its own. They share its variables.
    pub fn peel(&mut self, head: NodeId, nodes: &FxHashSet<NodeId>) {
        let (inside, outside): (Vec<_>, Vec<_>) =
            self.nodes.ids().partition(|it| nodes.contains(it));
        let copies: FxHashMap<_, _> =
            inside.iter().map(|&node| (node, self.nodes.push(self.nodes[node].clone()))).collect();
        for node in outside {
            let entries = self.nodes[node].edges.iter_mut().filter(|edge| edge.to == head);
            entries.for_each(|edge| edge.to = copies[&head]);
        }
        for &copy in copies.values() {
            for edge in self.nodes[copy].edges.iter_mut().filter(|edge| edge.to != head) {
                edge.to = copies.get(&edge.to).copied().unwrap_or(edge.to);
            }
        }
    }

    pub fn len(&self) -> usize {
        self.vars.len()
    }

    pub fn frame(&self, var: Var) -> &Frame {
        &self.frames[self.vars[var].0 as usize]
    }

    pub fn inst(&self, var: Var) -> &Inst {
        let frame = self.frame(var);
        &frame.function.insts[ValueId(var.0 - frame.first_var)]
    }

    /// An operand of the instruction `user`, as that wrote it.
    pub fn written_operand(&self, user: Var, value: ValueId) -> Var {
        Var(self.frame(user).first_var + value.0)
    }

    /// An operand of the instruction `user`, past any copies.
    pub fn operand(&self, user: Var, value: ValueId) -> Var {
        self.original(self.written_operand(user, value))
    }

    pub fn operands(&self, user: Var) -> impl Iterator<Item = Var> {
        self.inst(user).op.operands().into_iter().map(move |value| self.operand(user, value))
    }

    fn original(&self, mut var: Var) -> Var {
        while self.vars[var].1 != var {
            var = self.vars[var].1;
        }
        var
    }

    /// The function that the call `var` names.
    pub fn callee(&self, var: Var) -> Option<&Arc<Global>> {
        let Op::Call { callee, .. } = self.inst(var).op else { return None };
        match &self.inst(self.operand(var, callee)).op {
            Op::GlobalAddress(global) if global.is_function => Some(global),
            _ => None,
        }
    }

    /// Whether a plan that opens calls would change it.
    pub fn has_calls_to_open(&self) -> bool {
        let mut callees =
            self.nodes.values().flat_map(|it| &it.steps).filter_map(|&it| self.callee(it));
        let own = &self.frames[0];
        callees.any(|it| it.symbol == own.function.symbol || as_loop(it, &own.definition).is_some())
    }

    pub fn slot_count(&self) -> usize {
        self.slots.len()
    }

    /// The number, among those of all frames, of a slot that `user` names.
    pub fn slot_number(&self, user: Var, slot: SlotId) -> usize {
        self.frame(user).first_slot + slot.0 as usize
    }

    pub fn slot(&self, number: usize) -> &Slot {
        let (frame, slot) = self.slots[number];
        &self.frames[frame as usize].function.slots[slot]
    }
}

/// Whether it calls `setjmp` or the like, after which any of its stores may be seen.
pub fn returns_twice(function: &Function) -> bool {
    let mut ops = function.insts.values().map(|inst| &inst.op);
    ops.any(|op| matches!(op, Op::GlobalAddress(global) if global.attributes.returns_twice))
}

struct Builder<'a> {
    flat: Flat,
    premises: &'a Premises<'a>,
    side: Side,
    plan: Plan,
    callers: Vec<Symbol>,
}

impl Builder<'_> {
    /// Adds a frame's nodes, and gives the first. `caller` is the call and the node after it.
    fn add_frame(
        &mut self,
        definition: &Definition,
        function: &Arc<Function>,
        caller: Option<(Var, NodeId)>,
    ) -> NodeId {
        let flat = &mut self.flat;
        let (index, first_var, first_node) =
            (flat.frames.len() as u32, flat.len() as u32, flat.nodes.len() as u32);
        let first_slot = flat.slots.len();
        let args: Vec<_> =
            caller.iter().flat_map(|&(call, _)| flat.operands(call).skip(1)).collect();
        flat.frames.push(Frame {
            definition: definition.clone(),
            function: function.clone(),
            first_var,
            first_slot,
        });
        flat.slots.extend(function.slots.ids().map(|slot| (index, slot)));
        for (value, inst) in function.insts.iter() {
            let source = match inst.op {
                Op::Param(position) if caller.is_some() => args[position as usize],
                Op::Copy(from) | Op::Assign(_, from) | Op::Doubt(_, from) => {
                    Var(first_var + from.0)
                }
                _ => Var(first_var + value.0),
            };
            flat.vars.push((index, source));
        }
        for var in (first_var..flat.len() as u32).map(Var) {
            flat.vars[var].1 = flat.original(var);
        }
        function.blocks.ids().for_each(|_| _ = flat.nodes.push(Node::default()));
        if let Some((_, after)) = caller.filter(|_| may_leak_address(function)) {
            flat.nodes[after].ended = first_slot..flat.slots.len();
        }
        self.callers.push(function.symbol);
        let place = Placement { function, item: &definition.item, first_var, first_node, caller };
        function.blocks.ids().for_each(|block| self.add_block(&place, block));
        self.callers.pop();
        NodeId(first_node)
    }

    fn add_block(&mut self, place: &Placement, block: BlockId) {
        let mut node = NodeId(place.first_node + block.0);
        self.flat.nodes[node].label = label(place.function, block, place.item);
        for &value in &place.function.blocks[block].insts {
            let var = Var(place.first_var + value.0);
            if self.flat.original(var) != var
                || matches!(self.flat.inst(var).op, Op::Phi(..) | Op::Mark)
            {
                continue;
            }
            if let Some(definition) = self.helper(var).or_else(|| self.library_loop(var))
                && let Ok(function) = &definition.function
            {
                let after = self.flat.nodes.push(Node::default());
                let entry = self.add_frame(&definition, function, Some((var, after)));
                self.flat.nodes[node].edges.push(Edge {
                    to: entry,
                    when: When::Always,
                    moves: Vec::new(),
                });
                node = after;
            } else {
                let model = self
                    .flat
                    .callee(var)
                    .and_then(|it| self.premises.versions.model(self.side, it));
                let is_libm = || {
                    self.flat
                        .callee(var)
                        .is_some_and(|it| self.premises.versions.is_standard(self.side, it))
                };
                if model.is_some_and(|it| {
                    it.pure
                        && !it.reads_memory()
                        && (!it.sets_errno || is_libm() && !self.flat.names_errno())
                }) {
                    self.flat.pure_calls.insert(var);
                }
                self.flat.nodes[node].steps.push(var);
            }
        }
        self.flat.nodes[node].edges = place.edges(&self.flat, block);
        if let (Exit::Return(value), None) = (&place.function.blocks[block].exit, place.caller) {
            self.flat.nodes[node].returns = Some(value.map(|value| place.var(&self.flat, value)));
        }
    }

    fn library_loop(&self, call: Var) -> Option<Arc<Definition>> {
        let (flat, callee) =
            (&self.flat, self.flat.callee(call).filter(|_| self.plan.opens_calls)?);
        let definition = as_loop(callee, &flat.frames[0].definition)
            .filter(|_| self.premises.versions.is_standard(self.side, callee))?;
        let params = &definition.function.as_ref().ok()?.params;
        let agrees = flat
            .operands(call)
            .skip(1)
            .map(|it| flat.inst(it).ty)
            .eq(params.iter().map(|it| Some(it.ty)));
        // The loop would hide that a new `memcpy` is undefined where its blocks overlap.
        let passed = |arg| match flat.inst(arg).op {
            Op::Param(index) => {
                Some((index, flat.frames[0].function.params[index as usize].passing))
            }
            _ => None,
        };
        let are_apart = || match flat.operands(call).skip(1).map(passed).collect::<Vec<_>>()[..] {
            [Some(a), Some(b), _] => {
                a.0 != b.0 && (a.1, b.1) == (Passing::Restrict, Passing::Restrict)
            }
            _ => false,
        };
        (agrees && (callee.symbol.name != "memcpy" || self.side == Side::Old || are_apart()))
            .then(|| Arc::new(definition))
    }

    /// The definition to put in place of a call.
    fn helper(&self, call: Var) -> Option<Arc<Definition>> {
        let (flat, symbol) =
            (&self.flat, self.flat.callee(call).filter(|it| !it.shared_address)?.symbol);
        let definition = self.premises.versions.definition(self.side, symbol)?;
        let function = definition.function.as_ref().ok()?;
        let twin = self.premises.versions.counterpart(self.side, symbol);
        let pair =
            twin.map(|twin| if self.side == Side::Old { [symbol, twin] } else { [twin, symbol] });
        // Its body does not show all that changed.
        if pair.is_some_and(|pair| self.premises.versions.redeclaration(pair).is_some()) {
            return None;
        }
        let needs_change = match self.plan.inlining {
            Inlining::Changed => true,
            Inlining::Small => function.insts.len() > SMALL_HELPER,
            Inlining::All | Inlining::Deep => false,
        };
        if needs_change && self.premises.shared(self.side, symbol).is_some() {
            return None;
        }
        let inlined = flat.len() - flat.frames[0].function.insts.len();
        let has_room = inlined + function.insts.len() <= self.plan.most_inlined
            && self.callers.len() < MAX_DEPTH;
        let passed = flat.operands(call).skip(1).map(|arg| flat.inst(arg).ty);
        let result = flat.inst(call).ty;
        let agrees = passed.eq(function.params.iter().map(|param| Some(param.ty)))
            && (result.is_none() || result == function.returns.as_ref().and_then(Type::scalar));
        let is_plain = || !definition.is_weak && !function.variadic && !returns_twice(function);
        let depth = self.callers.iter().filter(|&&caller| caller == symbol).count();
        let may_nest = || match (self.plan.inlining, self_calls(function)) {
            (Inlining::Deep, _) if symbol == self.callers[0] => false,
            (Inlining::Deep, calls) => calls < 2 || depth < MAX_BRANCHING_DEPTH,
            (_, calls) => calls == 0 && depth == 0,
        };
        (has_room && agrees && is_plain() && may_nest()).then_some(definition)
    }
}

fn label(function: &Function, block: BlockId, item: &Item) -> Fingerprint {
    let insts = function.blocks[block].insts.iter().map(|&it| &function.insts[it]);
    let start = insts
        .filter(|it| !matches!(it.op, Op::Phi(..)))
        .map(|it| it.range.start as usize)
        .next()
        .unwrap_or(0);
    let around =
        item.tokens.iter().take(start + LABEL_TOKENS / 3).skip(start.saturating_sub(LABEL_TOKENS));
    fingerprint(&Vec::from_iter(around.map(|it| it.text)))
}

fn self_calls(function: &Function) -> usize {
    let is_own = |op: &Op| matches!(op, Op::GlobalAddress(it) if it.symbol == function.symbol);
    function.insts.values().filter(|inst| is_own(&inst.op)).count()
}

fn may_leak_address(function: &Function) -> bool {
    let is_pointer = |value: ValueId| function.insts[value].ty.is_some_and(Scalar::is_pointer);
    function.returns.as_ref().is_some_and(|result| result.pointee().is_some())
        || function
            .insts
            .values()
            .any(|inst| matches!(inst.op, Op::Store { value, .. } if is_pointer(value)))
}

/// Where a frame's instructions and blocks went.
struct Placement<'a> {
    function: &'a Function,
    item: &'a Item,
    first_var: u32,
    first_node: u32,
    caller: Option<(Var, NodeId)>,
}

impl Placement<'_> {
    fn var(&self, flat: &Flat, value: ValueId) -> Var {
        flat.original(Var(self.first_var + value.0))
    }

    fn edges(&self, flat: &Flat, from: BlockId) -> Vec<Edge> {
        let edge = |to, when| self.edge(flat, from, to, when);
        match self.function.blocks[from].exit {
            Exit::Jump(to) => vec![edge(to, When::Always)],
            Exit::Branch { condition, then, otherwise } => {
                let test = self.var(flat, condition);
                let mut edges =
                    vec![edge(then, When::Is(test, true)), edge(otherwise, When::Is(test, false))];
                edges.rotate_left(flat.is_negative(test).into());
                edges
            }
            Exit::Switch { value, ref cases, default } => {
                let (value, mut cases) = (self.var(flat, value), cases.clone());
                cases.retain(|case| case.target != default);
                cases.sort_by_key(|case| case.low);
                let mut arms: Vec<(BlockId, Vec<_>)> = Vec::new();
                for case in &cases {
                    match arms.iter_mut().rev().find(|(to, _)| *to == case.target) {
                        Some((_, ranges)) => ranges.push((case.low, case.high)),
                        None => arms.push((case.target, vec![(case.low, case.high)])),
                    }
                }
                let all = cases.iter().map(|case| (case.low, case.high)).collect();
                let arms = arms
                    .into_iter()
                    .map(|(to, ranges)| edge(to, When::Within(value, ranges, true)));
                arms.chain([edge(default, When::Within(value, all, false))]).collect()
            }
            Exit::Return(value) => Vec::from_iter(self.caller.map(|(call, to)| {
                let result = value.filter(|_| flat.inst(call).ty.is_some());
                Edge {
                    to,
                    when: When::Always,
                    moves: Vec::from_iter(result.map(|it| (call, self.var(flat, it)))),
                }
            })),
            Exit::Unreachable => Vec::new(),
        }
    }

    fn edge(&self, flat: &Flat, from: BlockId, to: BlockId, when: When) -> Edge {
        let target = &self.function.blocks[to];
        let position = target.preds.partition_point(|&pred| pred < from);
        let moves = target.insts.iter().map_while(|&value| match &self.function.insts[value].op {
            Op::Phi(_, operands) => {
                Some((self.var(flat, value), self.var(flat, operands[position])))
            }
            _ => None,
        });
        Edge { to: NodeId(self.first_node + to.0), when, moves: moves.collect() }
    }
}
