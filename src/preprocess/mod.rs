//! From source text to expanded tokens, cut into top-level items.

mod item;
mod token;

pub use item::{Item, ItemKind, Problem, TokenRange};
pub use token::{Token, TokenFlags, TokenKind};
