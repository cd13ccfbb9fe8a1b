//! From source text to expanded tokens, cut into top-level items.
//!
//! [`preprocess`] is the way in. An `engine` reads the files, obeys directives and expands macros;
//! `cut` divides its output into items; `run` joins the two, and after an edit repeats only the
//! part that the edit can reach.

mod builtin;
mod condition;
mod cut;
mod declarator;
mod directive;
mod doubt;
mod engine;
mod expand;
mod features;
mod groups;
mod include;
mod item;
mod left_out;
mod lexer;
mod limits;
mod literal;
mod macros;
mod options;
mod pragma;
mod print;
mod run;
mod stand_ins;
mod substitute;
mod supposition;
#[cfg(test)]
mod tests;
mod token;
mod unit;

pub use doubt::{Doubt, is_decoration};
pub use groups::Group;
pub use item::{Item, ItemKind, Problem, TokenRange};
pub use left_out::{LeftOutFunction, functions_in};
pub use lexer::{macro_definitions, raw_tokens, words};
pub use options::{HeaderSearch, Input, Match, Options, Reader};
pub use print::print_tokens;
pub use run::preprocess;
pub use supposition::{Setting, Supposition, letting_in};
#[cfg(test)]
pub use tests::items_of;
pub use token::{Token, TokenFlags, TokenKind};
pub use unit::{Note, NoteKind, PlacedItem, Unit};
