//! The worklist, the transfer function, memory, loops and summaries, after "Possible Value
//! Analysis based on Symbolic Lattice" (Qi Zhan). `docs/paper.md` maps the paper to this code.

mod alternatives;
mod assumptions;
mod behavior;
mod calls;
mod cell_counters;
mod cells;
mod choice;
mod counters;
mod domain;
mod doubt;
mod element;
mod inspect;
mod library;
mod loops;
mod memory;
mod merge;
mod options;
mod solution;
mod state;
mod summary;
mod transfer;
mod unroll;
mod worklist;

pub use alternatives::Alternative;
pub use assumptions::{Assumes, Assumption, Value};
pub use behavior::{Behavior, CallEvent, Extent, Written};
pub use inspect::{Inspector, Target};
pub use options::{Callees, Options};
pub use solution::*;
pub use state::State;
pub use summary::Summary;
pub use worklist::solve;
