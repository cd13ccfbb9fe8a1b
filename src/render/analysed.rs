//! From the workspace's solved functions to subjects.

use super::{Position, Settings, Subject};
use crate::project;
use crate::source::Columns;
use crate::workspace::{FunctionId, Outcome, Unit, isolate};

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
        text: unit.text().as_str(),
        position: &|offset| position(unit, offset),
        settings: &Settings::from(unit.settings()),
    };
    isolate(|| render(subject))
}

/// Columns count characters.
pub fn position(unit: &Unit, offset: u32) -> Position {
    let at = unit.text().position(offset, Columns::Utf32);
    Position { line: at.line + 1, column: at.column + 1 }
}

impl From<&project::Settings> for Settings {
    fn from(settings: &project::Settings) -> Self {
        let default = Self::default();
        Self {
            notation: settings.notation(),
            max_length: settings.hints.width.unwrap_or(default.max_length),
            show_all: settings.hints.all.unwrap_or(default.show_all),
        }
    }
}
