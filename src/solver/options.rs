//! The solver's settings, and what it asks of the world.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Summary;
use crate::libc;
use crate::source::Name;
use crate::ssa::Program;
use crate::types::{Linkage, Symbol};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Options {
    /// The `i` of the widening `∇ᵢ`.
    pub depth: u32,
    /// Keep terms in normal form, gate φs, and find closed forms for loops.
    pub simplify: bool,
    /// Look into callees, other than those in `opaque`.
    pub summaries: bool,
    pub opaque: BTreeSet<Name>,
    /// Assume that what distinct inputs point to does not overlap.
    pub assume_disjoint: bool,
    /// Assume that an opaque call changes no memory.
    pub assume_quiet_calls: bool,
    /// Solve every callee in its caller's context, so that only outside calls remain.
    pub whole_program: bool,
    /// Take a `static` that nothing writes to hold its initial value.
    pub trusts_statics: bool,
    /// The user's models, which come before bodies and the library's.
    pub models: libc::Models,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            depth: 8,
            simplify: true,
            summaries: true,
            opaque: BTreeSet::new(),
            assume_disjoint: true,
            assume_quiet_calls: false,
            whole_program: false,
            trusts_statics: true,
            models: BTreeMap::new(),
        }
    }
}

impl Options {
    /// The analysis as the paper states it.
    pub fn paper() -> Self {
        Self {
            simplify: false,
            summaries: false,
            trusts_statics: false,
            assume_quiet_calls: true,
            ..Self::default()
        }
    }
}

pub trait Callees: Program {
    /// The summary of a function with a known body. `None` makes it an unknown call, which is
    /// always true.
    fn summary(&self, symbol: Symbol) -> Option<Arc<Summary>>;

    /// Whether the program defines the function itself, if only weakly.
    fn is_defined(&self, symbol: Symbol) -> bool {
        self.function(symbol).is_some() || self.shares_unit(symbol)
    }

    /// Whether a callee is defined in the translation unit of the function being solved.
    fn shares_unit(&self, symbol: Symbol) -> bool {
        symbol.linkage != Linkage::External
    }

    /// Whether a macro or an enumerator has one meaning throughout that unit.
    fn has_one_meaning(&self, name: Name) -> bool;

    /// Whether the program has code that runs before `main`.
    fn has_constructors(&self) -> bool;

    /// Whether it is a `static` of that unit, which nothing there writes or takes the address of.
    fn is_never_written(&self, _symbol: Symbol) -> bool {
        false
    }

    /// The `int` that a macro stands for in that unit, if it is plainly one.
    fn constant(&self, _name: Name) -> Option<i32> {
        None
    }
}
