//! The SSA language, its lowering from typed C, its verifier and its interpreter.

mod dominators;
mod dump;
pub mod interpret;
mod language;
mod lower;
mod program;
mod sites;
mod verify;

pub use dominators::Dominators;
pub use language::*;
pub use lower::{BuildDoubts, lower};
pub use program::{Image, Program, Relocation};
pub use sites::{Home, Site, SiteKind, Variable, VariableId};
pub use verify::verify;
