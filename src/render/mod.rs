//! Values as text: hints, hovers, findings and the behaviour report.
//!
//! Every entry point takes a [`Subject`] and returns plain data, with places as byte offsets.

mod output;

pub use output::*;

use crate::preprocess::Item;
use crate::solver::Solution;
use crate::source::FileId;
use crate::types::Symbol;

/// A solved function and the text that it came from.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub item: &'a Item,
    pub solution: &'a Solution,
    /// The file that holds the definition, and all its text.
    pub file: FileId,
    pub text: &'a str,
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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Notation {
    #[default]
    C,
    Paper,
}

/// Each initialiser, assignment, step and `return`, and the function's hints.
pub fn values(_subject: Subject) -> Values {
    todo!()
}

/// The hints alone, by ascending offset. Cheaper than [`values`].
pub fn hints(_subject: Subject) -> Vec<Hint> {
    todo!()
}

/// Explains the variable or expression at `offset`. A hint's tooltip is the hover at its
/// `explains`. Line links are `uri#L12`. `callers` is asked only about a static function's
/// parameter, by index: it answers with [`arguments`] of each function of the file that mentions
/// this one, or `None` if a caller may be missing.
pub fn hover(
    _subject: Subject,
    _offset: u32,
    _uri: &str,
    _callers: &dyn Fn(u32) -> Option<Vec<Argument>>,
) -> Option<Hover> {
    todo!()
}

/// What each call of `callee` in this function passes as argument `index`. `None` if the function
/// uses `callee` other than by calling it.
pub fn arguments(_subject: Subject, _callee: Symbol, _index: u32) -> Option<Vec<Argument>> {
    todo!()
}

pub fn behavior(_subject: Subject, _focus: Focus) -> Report {
    todo!()
}

pub fn findings(_subject: Subject) -> Vec<Finding> {
    todo!()
}

/// The problems of the item, its lowering and its solution. With none, the function is complete.
pub fn problems(_subject: Subject) -> Vec<Problem> {
    todo!()
}

/// The whole lines of `text` that `range` touches, each with its hints beside it, for a terminal.
pub fn annotate(
    _text: &str,
    _range: std::ops::Range<u32>,
    _hints: &[Hint],
    _colour: bool,
) -> String {
    todo!()
}
