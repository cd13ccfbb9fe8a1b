//! Source text with its hints beside it, as `pva values` prints it.

use std::ops::Range;

use super::document::{RESET, TINT};
use crate::explain::Hint;
use crate::source::printable;

/// Hints start at this column where the line leaves room.
const HINT_COLUMN: usize = 48;
const TAB_WIDTH: usize = 8;

/// The whole lines of `text` that `range` touches, each with its hints beside it. `hints` are in
/// ascending order.
pub fn annotate(text: &str, range: Range<u32>, hints: &[Hint], colour: bool) -> String {
    let (tint, reset) = if colour { (TINT, RESET) } else { ("", "") };
    let mut start = line_start(text, range.start as usize);
    let mut hints = hints.iter().peekable();
    let mut annotated = String::new();
    while start < text.len().min(range.end as usize) {
        let rest = &text[start..];
        let line = &rest[..rest.find(['\n', '\r']).unwrap_or(rest.len())];
        let end = start + line.len();
        let on_line = std::iter::from_fn(|| hints.next_if(|hint| hint.offset as usize <= end));
        let labels: Vec<_> = on_line.map(|hint| hint.label.as_str()).collect();
        if labels.is_empty() {
            annotated.push_str(&printable(line));
        } else {
            let line = printable(line.trim_end());
            let gap = " ".repeat(HINT_COLUMN.saturating_sub(width(&line)).max(2));
            annotated.extend([&line, &gap, tint, "// ", &printable(&labels.join("; ")), reset]);
        }
        annotated.push('\n');
        start = end + if text[end..].starts_with("\r\n") { 2 } else { 1 };
    }
    annotated
}

fn line_start(text: &str, offset: usize) -> usize {
    let before = &text.as_bytes()[..offset.min(text.len())];
    memchr::memrchr2(b'\n', b'\r', before).map_or(0, |found| found + 1)
}

fn width(line: &str) -> usize {
    line.chars().fold(0, |column, character| match character {
        '\t' => (column / TAB_WIDTH + 1) * TAB_WIDTH,
        _ => column + 1,
    })
}
