//! The SSA language, its lowering from typed C, its verifier and its interpreter.

mod language;
mod program;
mod sites;

pub use language::*;
pub use program::{Image, Program, Relocation};
pub use sites::{Home, Site, SiteKind, Variable, VariableId};
