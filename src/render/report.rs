//! The short report for a terminal and as Markdown.

use super::document::{RESET, TINT};
use crate::explain::{Document, Piece, Report, Row, Sentence};
use crate::source::printable;

const COLUMNS: usize = 100;
/// How far a row's later lines stand in from its first.
const HANGING: usize = 4;
/// Longer code is broken at its spaces.
const UNBROKEN: usize = 64;

impl Report {
    pub fn terminal(&self, colour: bool) -> String {
        let mut heading = Document::default();
        heading.heading(self.heading.clone());
        let rows = self.rows.iter().map(|row| wrapped(&row.sentence, 2 + 2 * row.depth, colour));
        rows.fold(heading.terminal(colour), |text, row| text + &row)
    }

    pub fn markdown(&self, uri: &str) -> String {
        let mut document = Document::default();
        document.heading(self.heading.clone());
        self.rows.iter().for_each(|row| document.item(row.depth, row.linked()));
        document.markdown(uri)
    }
}

impl Row {
    /// Its sentence, which ends with its line unless it cites one already.
    pub fn linked(&self) -> Sentence {
        let cites = self.sentence.0.iter().any(|piece| matches!(piece, Piece::Link(..)));
        match self.line.filter(|_| !cites) {
            Some(line) => self.sentence.clone().words(" · ").line(line),
            None => self.sentence.clone(),
        }
    }
}

/// Lines of at most `COLUMNS` characters, broken at spaces.
fn wrapped(sentence: &Sentence, indent: usize, colour: bool) -> String {
    // Each word as it is printed, with its width and the space after it.
    let mut words = vec![(String::new(), 0)];
    for piece in &sentence.0 {
        let (Piece::Words(text) | Piece::Code(text) | Piece::Link(text, _)) = piece;
        let (text, is_code) = (printable(text), matches!(piece, Piece::Code(_)));
        let is_breakable = matches!(piece, Piece::Words(_)) || text.chars().count() > UNBROKEN;
        let (tint, reset) = if colour && is_code { (TINT, RESET) } else { ("", "") };
        for part in text.split_inclusive(|it| is_breakable && it == ' ') {
            let last = words.len() - 1;
            words[last].0.extend([tint, part, reset]);
            words[last].1 += part.chars().count();
            words.extend(part.ends_with(' ').then(Default::default));
        }
    }
    let (mut text, mut column) = (" ".repeat(indent), indent);
    for (word, width) in words {
        if column + width > COLUMNS && column > indent + HANGING {
            text.truncate(text.trim_end().len());
            column = indent + HANGING;
            text.extend(["\n", &" ".repeat(column)]);
        }
        text += &word;
        column += width;
    }
    text + "\n"
}
