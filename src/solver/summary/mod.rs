//! A function's behaviour over its inputs, as its callers use it.
//!
//! Every formula in a summary speaks of the arguments and of memory on entry. A caller evaluates
//! them before the call and then replays the effects in order, so writes that turn out to overlap
//! come out right. Only reads that the callee took to be unaffected by its own writes are
//! assumptions, and the caller checks those.

mod apply;
mod build;
mod recursion;

use super::memory::{Reach, Typing};
use super::{Alternative, Assumption};
use crate::lattice::{Node, Span, TermId};
use crate::preprocess::Doubt;
use crate::source::{Fingerprint, Table, fingerprint};
use crate::ssa::Access;
use crate::types::{Scalar, Type};

#[derive(Clone, Debug, Default, Hash)]
pub struct Summary {
    /// Its terms, children first. A `Name` is an object that it allocates.
    terms: Table<TermId, Exported>,
    params: Vec<Scalar>,
    /// `None` if it never returns.
    result: Option<Returned>,
    /// If the result has no formula, a list that holds it, or else nothing.
    alternatives: Vec<Alternative>,
    /// It does not return unless this holds.
    returns_when: Option<Formula>,
    /// Parameters whose targets it lets the outside reach.
    escapes: Vec<u32>,
    effects: Vec<Effect>,
    pub(super) traits: Traits,
}

#[derive(Clone, Debug, Hash)]
struct Exported {
    ty: Scalar,
    node: Node,
    access: Option<Access>,
    /// For an allocation.
    escapes: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Formula {
    term: TermId,
    assumes: Vec<Assumption>,
}

#[derive(Clone, Debug, Hash)]
enum Returned {
    Formula(Formula),
    Within(i128, i128),
    /// Null, or a pointer into one of these.
    Into(Vec<TermId>),
    Anything,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Effect {
    on: Site,
    typing: Typing,
    contents: Stored,
    guard: Option<Formula>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Site {
    At(Formula, Reach),
    /// Through a pointer that may be any that is not private.
    Unknown,
    Reachable,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Stored {
    Scalar(Formula, Access),
    Copy {
        from: Formula,
        size: Formula,
        ctype: Option<Type>,
    },
    Fill {
        byte: Formula,
        size: Formula,
    },
    /// To the site's address, whose formula has the spans' indices in it.
    Each {
        spans: Vec<Span>,
        value: Formula,
        guard: Formula,
        access: Access,
    },
    Unknown,
}

/// What kinds of things a function does, itself or through its callees.
#[derive(Clone, Copy, Debug, Default, Hash)]
pub struct Traits {
    pub reads_memory: bool,
    /// Its result may depend on more than its arguments and memory.
    pub irregular: bool,
    pub volatile: bool,
    pub allocates: bool,
    pub acts_outside: bool,
    pub io: bool,
    /// It calls a function that it is given.
    pub calls_input: bool,
    /// It takes a `static` to hold its initial value.
    pub trusts_statics: bool,
    pub has_loops: bool,
    pub recursive: bool,
    /// The solver has passed a cycle that is not a natural loop.
    pub passed_irreducible_cycle: bool,
    /// Why it may do something else in the real build, so that its callers must not rely on this.
    pub doubt: Option<Doubt>,
}

impl Traits {
    fn absorb(&mut self, callee: Traits) {
        self.reads_memory |= callee.reads_memory;
        self.irregular |= callee.irregular;
        self.volatile |= callee.volatile;
        self.allocates |= callee.allocates;
        self.acts_outside |= callee.acts_outside;
        self.io |= callee.io;
        self.trusts_statics |= callee.trusts_statics;
        self.calls_input |= callee.calls_input;
    }
}

impl Effect {
    fn unknown(on: Site) -> Self {
        Self { on, typing: Typing::ANY, contents: Stored::Unknown, guard: None }
    }
}

impl Summary {
    /// Equal for two summaries that no caller can tell apart.
    pub fn fingerprint(&self) -> Fingerprint {
        fingerprint(self)
    }

    /// Whether constant arguments, all or some, may give a formula where this has none.
    pub(super) fn may_sharpen(&self, all_constant: bool, some_constant: bool) -> bool {
        let traits = self.traits;
        let is_call = |term: &Exported| matches!(term.node, Node::Call { .. });
        !traits.acts_outside
            && match &self.result {
                None => false,
                Some(Returned::Formula(result)) => {
                    all_constant && is_call(&self.terms[result.term])
                }
                _ => traits.recursive && all_constant || traits.has_loops && some_constant,
            }
    }
}
