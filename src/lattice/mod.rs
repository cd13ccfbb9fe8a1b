//! Terms, their order and widening, the normal form, and ranges.

mod facts;
mod term;

pub use facts::{Facts, Range};
pub use term::{Linear, NameId, Node, Object, ObjectId, TermId, Terms, Version};
