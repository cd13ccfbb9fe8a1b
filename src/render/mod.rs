//! Explanations as text, Markdown and JSON. What is worth saying is decided in `explain`.

mod annotate;
mod diff;
mod document;
mod entry;
mod report;
mod stats;

pub use annotate::annotate;
pub use diff::{
    DiffEntry, DiffSummary, NotComparedEntry, ObjectEntry, TEST_START, diff, test_program,
};
pub use entry::{FunctionEntry, Status};
pub use stats::Stats;
