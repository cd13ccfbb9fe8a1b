//! What is worth saying of a solved function, as data: hints, hovers and the behaviour report.
//!
//! Every entry point takes a [`Subject`](crate::workspace::Subject), and gives places as byte offsets.

mod behavior;
mod cases;
mod changes;
mod contents;
mod document;
mod dump;
mod given;
mod hints;
mod hover;
mod ingredients;
mod listing;
mod meaning;
mod names;
mod output;
mod print;
mod reader;
mod report;
mod scope;
mod sentences;
mod sharing;
mod structure;
mod values;

pub use behavior::{BehaviorEntry, behavior};
pub use changes::{Change, changes_between};
pub use document::{Block, Document, Piece, Sentence, code, words};
pub use dump::dump;
pub use hints::{hints, hints_within};
pub use hover::{Neighbours, arguments, hover};
pub use listing::listing;
pub use output::*;
pub use print::{Dialect, number_of, string_literal};
#[cfg(any(test, feature = "oracle"))]
pub use report::{Ending, Way, When, claims};
pub use report::{Report, Room, Row, gist, report};
pub use values::{LoopCounts, count_loops, values};
