//! What the solver found: a value and a state after each instruction.
//!
//! A name or a memory version belongs to a [`ProgramPoint`], and always means the most recent time that
//! the run passed there. In a loop that is the current iteration; after it, the last.

use std::sync::Arc;

use super::domain::{Domain, PathId};
use super::state::State;
use super::{Assumes, Inspector, Summary, Value};
use crate::lattice::{TermId, Version};
use crate::preprocess::Problem;
use crate::source::{Name, Table, define_id};
use crate::ssa::{BlockId, Cfg, Function, SlotId, ValueId, VariableId};

pub struct Solution {
    pub function: Arc<Function>,
    pub cfg: Arc<Cfg>,
    /// `None` where the instruction is never reached.
    pub points: Table<ValueId, Option<Point>>,
    /// Budgets that ran out. The function's own problems are not repeated.
    pub problems: Vec<Problem>,
    pub summary: Arc<Summary>,
    /// What its first doubtful token makes some of its points rest on, their being unreachable included.
    pub doubt: Assumes,
    pub(super) domain: Domain,
    pub(super) depth: u32,
    pub(super) events: Vec<Event>,
    /// On return, if it ever returns.
    pub(super) exit: Option<Point>,
}

impl Solution {
    /// What an instruction defined, if it is reached.
    pub fn value(&self, inst: ValueId) -> Option<Value> {
        self.points[inst].as_ref()?.value
    }

    /// The bits that an instruction defines, if they are always the same.
    pub fn constant(&self, inst: ValueId) -> Option<u128> {
        self.domain.terms.as_const(self.value(inst)?.term)
    }

    /// The state just after an instruction, if it is reached.
    pub fn state(&self, inst: ValueId) -> Option<&State> {
        Some(&self.points[inst].as_ref()?.state)
    }
    /// A private copy of the terms and memory, to ask questions of.
    pub fn inspect(&self) -> Inspector<'_> {
        Inspector::new(self)
    }
}

/// Just after an instruction.
#[derive(Clone)]
pub struct Point {
    /// What it defined, or for a store what the cell now holds.
    pub value: Option<Value>,
    pub state: State,
}

/// What a run does, in the order that the solver met it.
#[derive(Clone)]
pub(super) enum Event {
    /// A `Mem` term that a load gave.
    Read(TermId),
    Write {
        version: Version,
        repeated: bool,
    },
    Call(Call),
    /// A volatile read of `address`, or else an `asm`.
    Hardware {
        at: ProgramPoint,
        address: Option<Value>,
        path: PathId,
        repeated: bool,
    },
    /// It does not return if `when` holds on this path.
    Stop {
        path: PathId,
        when: Value,
    },
}

/// A call that acts outside the function.
#[derive(Clone)]
pub(super) struct Call {
    pub at: ProgramPoint,
    pub callee: Value,
    pub args: Vec<Value>,
    pub result: Option<Value>,
    pub path: PathId,
    pub repeated: bool,
    pub conduct: Conduct,
}

#[derive(Clone, Copy)]
pub(super) struct Conduct {
    pub never_returns: bool,
    pub io: bool,
    pub writes_anything: bool,
}

define_id!(
    /// The function itself, or a callee solved in its context.
    FrameId
);

impl FrameId {
    pub const ROOT: Self = Self(0);
}

#[derive(Clone, Debug)]
pub struct Frame {
    pub function: Arc<Function>,
    /// The call that made it. `None` for the root.
    pub caller: Option<(FrameId, ValueId)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ProgramPoint {
    pub frame: FrameId,
    pub moment: Moment,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Moment {
    /// A name at this place is the instruction's value, unless its kind says otherwise.
    After(ValueId),
    Entering(BlockId),
}

/// Where a `Node::Name` comes from.
#[derive(Clone, Debug)]
pub struct Origin {
    pub at: ProgramPoint,
    pub kind: OriginKind,
}

#[derive(Clone, Debug)]
pub enum OriginKind {
    /// A call's result. The callee is a pointer.
    Call {
        callee: TermId,
        args: Vec<Value>,
    },
    /// Null or a new object, made during this call or `alloca`. `is_result` is set if it is the
    /// instruction's value.
    Allocation {
        callee: Option<TermId>,
        args: Vec<Value>,
        is_result: bool,
    },
    /// A loop's φ, in the current iteration.
    Loop(Recurrence),
    /// Stands for a term that was too large to build on. It need not be the instruction's value.
    Abbreviation(TermId),
    VolatileRead {
        address: TermId,
    },
    VariableArgument,
    /// The instruction is an `Op::Line`.
    Line,
    /// Never assigned. It need not be the instruction's value.
    Uninitialised,
    /// Lost precision, which counts as `⊤`. Completes "unknown because of …". It need not be the
    /// instruction's value.
    Lost(Name),
}

#[derive(Clone, Debug)]
pub struct Recurrence {
    pub variable: Option<VariableId>,
    pub start: Value,
    /// Its value in the next iteration, in terms of this one. `None` if the loop never repeats.
    pub next: Option<Value>,
    /// Set for a counter: what each iteration adds, in bytes for a pointer. It does not vary.
    pub step: Option<Value>,
    /// For a counter in a loop that ends by one test: its value in the last whole iteration, if
    /// there is any and the loop is not left early. The block ends with that test.
    pub last: Option<(Value, BlockId)>,
}

/// Why a cell may hold something new in a [`Version`].
#[derive(Clone, Debug)]
pub enum Change {
    Entry,
    /// A write through this pointer may have touched it.
    Write(TermId),
    /// A call to this pointer may have written it.
    Call(TermId),
    /// An earlier iteration may have written it.
    Loop,
    /// The branches that meet here leave different things in it.
    Merge,
    /// Lost precision, which counts as `⊤`. Completes "unknown because of …".
    Lost(Name),
}

/// What an `Object::Local` is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Local {
    pub frame: FrameId,
    pub slot: SlotId,
}
