//! The SSA language, its lowering from typed C, its verifier and its interpreter.

mod aliasing;
mod cfg;
mod dominators;
mod dump;
pub mod interpret;
mod language;
mod lower;
mod program;
mod sites;
#[cfg(any(test, feature = "oracle"))]
mod verify;

pub use aliasing::{MemberLabel, Typing};
pub use cfg::{Cfg, Loop, LoopId};
pub use dominators::Dominators;
pub use language::*;
pub use lower::{BuildDoubts, lower};
pub use program::{Image, Program, Relocation};
pub use sites::{Home, LoopClause, Site, SiteKind, Variable, VariableId};
#[cfg(any(test, feature = "oracle"))]
pub use verify::verify;
