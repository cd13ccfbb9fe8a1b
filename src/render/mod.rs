//! Values as text: hints, hovers, findings and the behaviour report.
//!
//! Every entry point takes a [`Subject`] and returns plain data, with places as byte offsets.

mod analysed;
mod annotate;
mod behavior;
mod cases;
mod contents;
mod diff;
mod document;
mod excerpt;
mod explain;
mod findings;
mod given;
mod hints;
mod hover;
mod names;
mod output;
mod print;
mod reader;
mod scope;
mod sharing;
mod stats;
mod values;

pub use analysed::{position, with_subject};
pub use annotate::annotate;
pub use behavior::{Report, behavior};
pub use diff::{DiffEntry, NotComparedEntry, ObjectEntry, diff};
pub use document::printable;
pub use findings::findings;
pub use hints::{hints, hints_within};
pub use hover::{arguments, hover};
pub use output::*;
pub use stats::Stats;
pub use values::values;

use crate::preprocess::Item;
use crate::project::Notation;
use crate::solver::Solution;
use crate::source::FileId;

/// A solved function and the text that it came from.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub item: &'a Item,
    pub solution: &'a Solution,
    /// The file that holds the definition, and all its text.
    pub file: FileId,
    pub text: &'a str,
    /// The file that is compiled, which may include that one.
    pub main_file: FileId,
    /// Where a byte offset of `text` is.
    pub position: &'a dyn Fn(u32) -> Position,
    pub settings: &'a Settings,
}

/// Lines and columns count from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Settings {
    pub notation: Notation,
    /// The most characters that one line's hints may take together. 0 is no limit.
    pub max_length: usize,
    /// Also show the hints that repeat the source or say nothing.
    pub show_all: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { notation: Notation::C, max_length: 60, show_all: false }
    }
}

/// The problems of the item, its lowering and its solution. With none, the function is complete.
pub fn problems(subject: Subject) -> Vec<Problem> {
    let solution = subject.solution;
    let all = solution.function.problems.iter().chain(&solution.problems);
    let mut problems: Vec<_> = all
        .map(|problem| Problem {
            at: subject.start(problem.range),
            message: problem.message.clone(),
        })
        .collect();
    problems.sort_by_key(|problem| (problem.at.line, problem.at.column));
    problems.dedup();
    problems
}
