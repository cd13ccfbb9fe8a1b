//! The ways in which a call can end: each `return`, each `goto` that leads straight to one, and
//! each call that never returns.

use super::effects::Change;
use super::guards::{self, Guard};
use super::phrase::{Phrase, Writer};
use super::results;
use crate::explain::reader::Reader;
use crate::lattice::Facts;
use crate::preprocess::TokenRange;
use crate::solver::{Alternative, Behavior, FrameId, Moment, State, Value};
use crate::ssa::{BlockId, Exit, Op, ValueId};

/// How many labels are followed back from a `return`, as in `goto fail` and then `goto out`.
const LABEL_DEPTH: u32 = 3;
/// Past this many, the ways are told as one.
const MOST_WAYS: usize = 300;

#[derive(Clone)]
pub struct Way {
    /// The run passes `via`, and leaves the function from `exit`.
    pub via: BlockId,
    pub exit: BlockId,
    /// The first token of its statement, or else the one at which the run leaves `via`.
    pub token: u32,
    pub ending: Ending,
    pub facts: Facts,
    /// Where one `return` is told by cases, the tests that pick this one.
    pub case: Vec<Value>,
    /// The tests around it, the outermost first.
    pub guards: Vec<Guard>,
    /// Its guards hold just when it is taken, provided that no earlier way is.
    pub is_decided: bool,
    pub is_in_loop: bool,
    /// A test around it has no guard.
    pub omits_tests: bool,
    /// The line of a jump that may come between its last guard and it.
    pub escape: Option<u32>,
    /// `None` if it returns nothing.
    pub result: Option<Phrase>,
    /// What `result` lists, if it is a list.
    pub alternatives: Vec<Alternative>,
    pub changes: Vec<Change>,
    /// Indices into the behaviour's lists.
    pub calls: Vec<usize>,
    pub hardware: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Returns(Option<Value>),
    /// By the index of the call.
    Stops(usize),
}

/// In source order. If the function `was_run`, its result is known and its ways are one.
pub fn find(writer: &mut Writer, behavior: &Behavior, was_run: bool) -> Vec<Way> {
    let function = writer.reader.function;
    let mut ways = Vec::new();
    for (last, block) in function.blocks.iter() {
        let Exit::Return(value) = block.exit else { continue };
        for &exit in &block.preds {
            let value = value.map(|value| incoming(writer.reader, value, last, exit));
            add_returns(writer, (exit, exit), value, LABEL_DEPTH, &mut ways);
        }
        let is_empty = ways.is_empty()
            && writer.reader.terms().as_const(behavior.returns_when.term) != Some(0);
        if was_run || is_empty || ways.len() > MOST_WAYS {
            let whole = Way::new(
                last,
                last,
                last_token(writer.reader),
                Ending::Returns(behavior.returns),
                Facts::default(),
            );
            return results::describe(writer, whole);
        }
    }
    for (index, call) in behavior.calls.iter().enumerate().filter(|(_, call)| call.never_returns) {
        if let (FrameId::ROOT, Moment::After(inst)) = (call.at.frame, call.at.moment)
            && let block = writer.reader.block_of(inst)
            && let Some(state) = last_state(writer.reader, block)
        {
            let token = function.insts[inst].range.start;
            ways.push((
                Way::new(block, block, token, Ending::Stops(index), state.facts.clone()),
                state,
            ));
        }
    }
    ways.sort_by_key(|(way, _)| way.token);
    let first_jump = first_other_jump(writer, &ways);
    let tokens: Vec<_> = ways.iter().map(|(way, _)| way.token).collect();
    let mut described = Vec::new();
    for (mut way, state) in ways {
        guards::add(writer, &mut way, state, &tokens);
        way.is_decided &= way.token < first_jump;
        described.extend(results::describe(writer, way));
    }
    described
}

impl Way {
    fn new(via: BlockId, exit: BlockId, token: u32, ending: Ending, facts: Facts) -> Self {
        Self {
            via,
            exit,
            token,
            ending,
            facts,
            case: Vec::new(),
            guards: Vec::new(),
            is_decided: true,
            is_in_loop: false,
            omits_tests: false,
            escape: None,
            result: None,
            alternatives: Vec::new(),
            changes: Vec::new(),
            calls: Vec::new(),
            hardware: Vec::new(),
        }
    }
}

/// Adds the way through `via`, or else one for each jump to the label that it follows.
fn add_returns<'a>(
    writer: &mut Writer<'_, 'a>,
    (via, exit): (BlockId, BlockId),
    value: Option<ValueId>,
    depth: u32,
    ways: &mut Vec<(Way, &'a State)>,
) {
    let Some(state) = end_state(writer.reader, via) else { return };
    if let Some(label) = label_above(writer, via, state).filter(|_| depth > 0) {
        for &from in &writer.reader.function.blocks[label].preds {
            let value = value.map(|value| incoming(writer.reader, value, label, from));
            add_returns(writer, (from, exit), value, depth - 1, ways);
        }
        return;
    }
    let value = value.and_then(|value| writer.reader.value(value));
    let token = leaving_token(writer, via);
    ways.push((Way::new(via, exit, token, Ending::Returns(value), state.facts.clone()), state));
}

/// The block that a `goto` leads to, if every run from there comes to the end of `block`.
fn label_above(writer: &Writer, block: BlockId, state: &State) -> Option<BlockId> {
    let (reader, cfg) = (&*writer.reader, &writer.reader.subject.solution.cfg);
    let conditions = reader.inspector.conditions(state);
    let above = std::iter::successors(Some(block), |&it| cfg.dominators.parent(it));
    let mut straight = above.take_while(|&it| {
        let first = reader.function.blocks[it].insts.first().and_then(|&inst| reader.state(inst));
        first.is_none_or(|first| reader.inspector.conditions(first) == conditions)
    });
    straight.find(|&it| {
        let preds = &reader.function.blocks[it].preds;
        let is_plain = |&from: &BlockId| {
            cfg.is_forward(from, it) && matches!(reader.function.blocks[from].exit, Exit::Jump(_))
        };
        cfg.blocks[it].innermost.is_none()
            && preds.iter().all(is_plain)
            && preds.iter().any(|&from| keyword(reader, leaving_token(writer, from)) == "goto")
    })
}

/// What `value` is on the edge from `from`, if it is a φ of `block`.
fn incoming(reader: &Reader, value: ValueId, block: BlockId, from: BlockId) -> ValueId {
    let function = reader.function;
    let copied = std::iter::successors(Some(value), |&it| match function.insts[it].op {
        Op::Copy(source) => Some(source),
        _ => None,
    });
    let operand = copied.take(8).find_map(|it| match &function.insts[it].op {
        Op::Phi(_, operands) if reader.block_of(it) == block => {
            Some(operands[function.blocks[block].preds.iter().position(|&pred| pred == from)?])
        }
        _ => None,
    });
    operand.unwrap_or(value)
}

/// The state at the end of `block`, or else of the nearest block above that has instructions.
fn end_state<'a>(reader: &Reader<'a>, block: BlockId) -> Option<&'a State> {
    let mut above =
        std::iter::successors(Some(block), |&it| reader.subject.solution.cfg.dominators.parent(it));
    reader.state(above.find_map(|it| reader.function.blocks[it].insts.last().copied())?)
}

fn last_state<'a>(reader: &Reader<'a>, block: BlockId) -> Option<&'a State> {
    reader.function.blocks[block].insts.iter().rev().find_map(|&inst| reader.state(inst))
}

/// The `return` or `goto` that ends `block`, or else the token after its last statement.
fn leaving_token(writer: &Writer, block: BlockId) -> u32 {
    let reader = &*writer.reader;
    let Some(&last) = reader.function.blocks[block].insts.last() else { return last_token(reader) };
    match writer.structure.around(reader.function.insts[last].range.start).next_back() {
        Some(it) if ["return", "goto"].contains(&keyword(reader, it.range.start)) => it.range.start,
        Some(it) => it.range.end,
        None => last_token(reader),
    }
}

/// The first `goto` that is no way of its own, or the first label if there is such a `goto`. From
/// there on, the tests around a statement do not decide whether it is reached.
fn first_other_jump(writer: &Writer, ways: &[(Way, &State)]) -> u32 {
    let reader = &*writer.reader;
    let all = TokenRange { start: 0, end: last_token(reader) };
    let mut starts = writer.structure.within(all).iter().map(|it| it.range.start);
    let other = starts
        .clone()
        .find(|&at| keyword(reader, at) == "goto" && ways.iter().all(|(way, _)| way.token != at));
    let is_labelled = |&at: &u32| keyword(reader, at.wrapping_sub(1)) == ":";
    other.map_or(u32::MAX, |jump| starts.find(is_labelled).map_or(jump, |label| label.min(jump)))
}

fn last_token(reader: &Reader) -> u32 {
    reader.subject.item.tokens.len() as u32 - 1
}

pub fn keyword(reader: &Reader, token: u32) -> &'static str {
    reader.subject.token(token).map_or("", |it| it.text.as_str())
}
