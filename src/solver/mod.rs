//! The worklist, the transfer function, memory, loops and summaries, after "Possible Value
//! Analysis based on Symbolic Lattice" (Qi Zhan). `docs/paper.md` maps the paper to this code.

mod alternatives;
mod assumptions;
mod behavior;
mod calls;
mod carried_cells;
mod cells;
mod choice;
mod counters;
mod coverage;
mod domain;
mod doubt;
mod element;
mod exits;
mod folds;
mod inspect;
mod known_calls;
mod library;
mod lists;
mod loop_writes;
mod loops;
mod memory;
mod merge;
mod options;
mod searches;
mod solution;
mod state;
mod strings;
mod summary;
mod sweeps;
mod transfer;
mod unroll;
mod worklist;

pub use alternatives::Alternative;
pub use assumptions::{Assumes, Assumption, Value};
pub use behavior::{Behavior, CallEvent, Extent, Written};
pub use inspect::{Inspector, Target};
pub use memory::Each;
pub use options::{Callees, Options};
pub use solution::*;
pub use state::State;
pub use summary::Summary;
pub use worklist::solve;
