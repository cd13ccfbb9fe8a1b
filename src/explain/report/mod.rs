//! The short report: what a careful author would write above a function.
//!
//! It is arranged by the ways in which a call can end. The most detailed layout that fits its
//! room is taken. A layout leaves out detail, but never an effect.

mod effects;
mod footnotes;
mod guards;
mod layout;
mod names;
mod phrase;
mod results;
mod steps;
mod targets;
mod ways;

use super::behavior::focused;
use super::document::{Sentence, words};
use super::reader::Reader;
use super::{Focus, given, listing};
use crate::preprocess::ItemKind;
use crate::workspace::{Given, Subject};
use effects::Effects;
use layout::{DETAILS, Layout};
use phrase::Writer;
pub use phrase::is_tidy;
#[cfg(any(test, feature = "oracle"))]
pub use ways::{Ending, Way};

#[cfg(any(test, feature = "oracle"))]
pub use effects::When;

/// The width at which rows wrap, less their indentation.
const ROW_WIDTH: usize = 90;
/// A body with fewer characters than this, spaces and comments aside, keeps its formulas even if
/// they are longer than it is.
const SMALL_BODY: usize = 400;
const SMALL_REPORT: usize = 480;
/// For any other, the report has at most this share of the body's characters, and this many.
const PERCENT_OF_BODY: usize = 88;
const LARGEST_REPORT: usize = 1200;

#[derive(Clone, Debug)]
pub struct Report {
    pub heading: Sentence,
    pub rows: Vec<Row>,
}

#[derive(Clone, Debug)]
pub struct Row {
    pub depth: usize,
    pub sentence: Sentence,
    /// The source line that it is chiefly about.
    pub line: Option<u32>,
    /// What it opens to. Each ends with its own line.
    pub details: Vec<Sentence>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Room {
    Page,
    Hover,
}

pub fn report(subject: Subject, given: Option<&Given>, room: Room) -> Report {
    let (lines, characters) = match (room, body_size(subject)) {
        (Room::Hover, _) => (7, SMALL_REPORT),
        (Room::Page, ..SMALL_BODY) => (30, SMALL_REPORT),
        (Room::Page, size) => (30, (size * PERCENT_OF_BODY / 100).min(LARGEST_REPORT)),
    };
    let fits = |rows: &[Row]| {
        let texts = rows.iter().flat_map(|row| row.sentence.texts());
        rows.iter().map(|row| row.sentence.width().div_ceil(ROW_WIDTH)).sum::<usize>() <= lines
            && texts.map(visible_size).sum::<usize>() <= characters
    };
    let mut reader = Reader::new(subject);
    let heading = listing::heading(&reader);
    let mut layout = layout_of(&mut reader, given);
    let mut rows = Vec::new();
    for detail in DETAILS {
        rows = layout.rows(detail);
        if fits(&rows) {
            break;
        }
    }
    let introduction = given.into_iter().flat_map(given::introduction);
    rows.splice(
        0..0,
        introduction.map(|sentence| Row { depth: 0, sentence, line: None, details: Vec::new() }),
    );
    Report { heading, rows }
}

/// The report in a few words, for a lens.
pub fn gist(subject: Subject) -> Sentence {
    layout_of(&mut Reader::new(subject), None).gist().unwrap_or_else(|| words("changes nothing"))
}

/// What the report says of each way, with the terms that it says it in.
#[cfg(any(test, feature = "oracle"))]
pub fn claims(subject: Subject) -> (crate::solver::Inspector, crate::solver::Behavior, Vec<Way>) {
    let mut reader = Reader::new(subject);
    let Layout { behavior, ways, .. } = layout_of(&mut reader, None);
    (reader.inspector, behavior, ways)
}

fn layout_of<'r, 'a>(reader: &'r mut Reader<'a>, given: Option<&Given>) -> Layout<'r, 'a> {
    let behavior = focused(reader, Focus::Everything, given);
    let mut writer = Writer::new(reader, &behavior);
    let was_run = given.is_some_and(|it| it.run.as_ref().is_some_and(|run| run.end.is_ok()));
    let mut ways = ways::find(&mut writer, &behavior, was_run);
    let effects = Effects::new(&mut writer, &behavior, &mut ways);
    Layout { writer, behavior, ways, effects }
}

fn body_size(subject: Subject) -> usize {
    let ItemKind::Function { body, .. } = subject.item.kind else { return 0 };
    // A macro call counts once, as it is written.
    let (mut size, mut counted) = (0, 0);
    for token in
        subject.item.tokens[body as usize..].iter().filter(|it| it.span.file == subject.file)
    {
        let text = subject.text_of(token.span.start.max(counted)..token.span.end);
        size += text.map_or(0, visible_size);
        counted = counted.max(token.span.end);
    }
    size
}

fn visible_size(text: &str) -> usize {
    text.chars().filter(|it| !it.is_whitespace()).count()
}
