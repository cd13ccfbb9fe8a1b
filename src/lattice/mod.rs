//! Terms, their order and widening, the normal form, and ranges.

#[cfg(any(test, feature = "oracle"))]
mod evaluate;
mod facts;
mod fold;
mod normal;
mod operate;
mod order;
mod outcomes;
mod query;
mod range;
mod rewrite;
mod table;
mod term;
mod whole;

#[cfg(any(test, feature = "oracle"))]
pub use evaluate::Evaluator;
pub use facts::Facts;
pub use fold::{Fold, FoldKind, Span, Stride};
pub use range::Range;
pub use table::Terms;
pub use term::{Linear, NameId, Node, Object, ObjectId, TermId, Version};
pub use whole::WHOLE;

#[cfg(test)]
mod tests;
