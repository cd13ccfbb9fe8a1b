//! A solved function with its text, which is all that findings and explanations see.

use serde::Serialize;

use super::{FunctionId, Outcome, Unit, isolate};
use crate::preprocess::{Item, Supposition};
use crate::project::{self, HintKind, Notation};
use crate::solver::Solution;
use crate::source::{Columns, FileId};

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
    pub supposed: &'a Supposition,
    /// Where a byte offset of `text` is.
    pub position: &'a dyn Fn(u32) -> Position,
    pub settings: &'a Presentation,
}

/// Lines and columns count from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Presentation {
    pub notation: Notation,
    /// The most characters that one line's hints may take together. 0 is no limit.
    pub max_length: usize,
    /// Also show the hints that repeat the source or say nothing.
    pub show_all: bool,
    /// A bit for each [`HintKind`] that is switched off.
    pub hidden: u8,
    /// Hovers also give the value in the paper's notation.
    pub shows_lattice: bool,
}

impl Presentation {
    pub fn shows(&self, kind: HintKind) -> bool {
        self.hidden & Self::bits(&[kind]) == 0
    }

    pub fn bits(kinds: &[HintKind]) -> u8 {
        kinds.iter().fold(0, |bits, &kind| bits | 1 << kind as u8)
    }
}

impl Default for Presentation {
    fn default() -> Self {
        Self {
            notation: Notation::C,
            max_length: 60,
            show_all: false,
            hidden: 0,
            shows_lattice: false,
        }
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

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Problem {
    #[serde(flatten)]
    pub at: Position,
    pub message: String,
}

/// Calls `render` on a function's solution. The error says why the function was skipped.
pub fn with_subject<T>(
    unit: &Unit,
    function: FunctionId,
    outcome: &Outcome,
    render: impl FnOnce(Subject) -> T,
) -> Result<T, String> {
    let subject = Subject {
        item: &unit.item(function),
        solution: outcome.as_ref()?,
        file: unit.file,
        main_file: unit.main_file,
        supposed: unit.supposed(),
        text: unit.text().as_str(),
        position: &|offset| position(unit, offset),
        settings: &Presentation::from(unit.settings()),
    };
    isolate(format_args!("explaining `{}`", unit.name(function)), || render(subject))
}

/// Columns count characters.
pub fn position(unit: &Unit, offset: u32) -> Position {
    let at = unit.text().position(offset, Columns::Utf32);
    Position { line: at.line + 1, column: at.column + 1 }
}

impl From<&project::Settings> for Presentation {
    fn from(settings: &project::Settings) -> Self {
        let default = Self::default();
        Self {
            notation: settings.notation(),
            max_length: settings.hints.width.unwrap_or(default.max_length),
            show_all: settings.hints.all.unwrap_or(default.show_all),
            hidden: Self::bits(&settings.hints.hide),
            shows_lattice: settings.hover.lattice == Some(true),
        }
    }
}
