//! LSP's positions in a text.

use std::ops::Range;

use tower_lsp_server::ls_types::{self as lsp, PositionEncodingKind as Kind};

use crate::source::{Columns, Position, Text};

pub const ENCODINGS: [(Kind, Columns); 3] =
    [(Kind::UTF16, Columns::Utf16), (Kind::UTF8, Columns::Utf8), (Kind::UTF32, Columns::Utf32)];

/// A text, and what the client counts its columns in.
#[derive(Clone, Copy)]
pub struct Lines<'a>(pub &'a Text, pub Columns);

impl Lines<'_> {
    pub fn offset(self, at: lsp::Position) -> u32 {
        self.0.offset(position(at), self.1)
    }

    pub fn position(self, offset: u32) -> lsp::Position {
        let Position { line, column } = self.0.position(offset, self.1);
        lsp::Position::new(line, column)
    }

    pub fn range(self, bytes: Range<u32>) -> lsp::Range {
        lsp::Range::new(self.position(bytes.start), self.position(bytes.end))
    }
}

pub fn position(at: lsp::Position) -> Position {
    Position { line: at.line, column: at.character }
}
