//! What the solver found: a value and a state after each instruction.
//!
//! A name or a memory version belongs to a [`Place`], and always means the most recent time that
//! the run passed there. In a loop that is the current iteration; after it, the last.

use std::sync::Arc;

use super::{Inspector, Summary};
use crate::lattice::{Facts, TermId, Version};
use crate::preprocess::Problem;
use crate::source::{Name, Table, define_id};
use crate::ssa::{BlockId, Function, SlotId, ValueId, VariableId};

pub struct Solution {
    pub function: Arc<Function>,
    /// `None` where the instruction is never reached.
    pub points: Table<ValueId, Option<Point>>,
    /// Budgets that ran out. The function's own problems are not repeated.
    pub problems: Vec<Problem>,
    pub summary: Arc<Summary>,
}

impl Solution {
    /// A private copy of the terms and memory, to ask questions of.
    pub fn inspect(&self) -> Inspector<'_> { todo!() }
}

/// Just after an instruction.
#[derive(Clone, Debug)]
pub struct Point {
    /// What it defined, or for a store what the cell now holds.
    pub value: Option<Value>,
    pub state: State,
}

#[derive(Clone, Debug)]
pub struct State {
    pub memory: Version,
    /// Exact: no assumption is behind these, nor behind a point being unreachable.
    pub facts: Facts,
}

/// A term, and what must hold for it to be true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value {
    pub term: TermId,
    pub assumes: Assumes,
}

define_id!(
    /// An interned set of [`Assumption`]s.
    Assumes
);

impl Assumes {
    pub const NOTHING: Self = Self(0);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Assumption {
    /// What is accessed through one pointer is not accessed through the other.
    Disjoint(TermId, TermId),
    /// This header, which was not found, changes nothing.
    MissingHeader(Name),
    /// The paper's: an opaque call changes no memory.
    QuietCalls,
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
pub struct Place {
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
    pub at: Place,
    pub kind: OriginKind,
}

#[derive(Clone, Debug)]
pub enum OriginKind {
    /// A call's result. The callee is a pointer.
    Call { callee: TermId, args: Vec<Value> },
    /// Null or a new object, made during this call or `alloca`. `is_result` is set if it is the
    /// instruction's value.
    Allocation { callee: Option<TermId>, args: Vec<Value>, is_result: bool },
    /// A loop's φ, in the current iteration.
    Loop(Recurrence),
    /// Stands for a term that was too large to build on. It need not be the instruction's value.
    Abbreviation(TermId),
    VolatileRead { address: TermId },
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
    /// there is any and the loop is not left early.
    pub last: Option<Value>,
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
