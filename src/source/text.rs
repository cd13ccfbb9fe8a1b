//! One version of a file's text, and the lines and columns of its offsets.

use std::fmt;
use std::sync::OnceLock;

use super::{Encoding, FileId};

/// An immutable text. Lines end at LF, CRLF or CR, as in LSP; a form feed ends none.
pub struct Text {
    file: FileId,
    content: String,
    encoding: Encoding,
    line_starts: OnceLock<Vec<u32>>,
}

/// A line and a column, both counted from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

/// The unit in which columns are counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Columns {
    Utf8,
    Utf16,
    Utf32,
}

/// The one stretch in which two texts differ: `start..old_end` became `start..new_end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Change {
    pub start: u32,
    pub old_end: u32,
    pub new_end: u32,
}

impl Text {
    pub fn new(file: FileId, content: String) -> Self {
        Self::decoded(file, content, Encoding::Unicode)
    }

    /// The text of a file that holds `bytes`, in whichever encoding it was saved.
    pub fn from_bytes(file: FileId, bytes: Vec<u8>) -> Self {
        let (content, encoding) = super::encoding::decode(bytes);
        Self::decoded(file, content, encoding)
    }

    pub(super) fn decoded(file: FileId, content: String, encoding: Encoding) -> Self {
        Self { file, content, encoding, line_starts: OnceLock::new() }
    }

    /// A later version of this text. It scans only what changed for line ends.
    pub(super) fn revised(&self, content: String) -> Self {
        let revised = Self::decoded(self.file, content, self.encoding);
        if let Some(old) = self.line_starts.get() {
            let change = self.change_to(&revised);
            // Whether a line starts at an offset depends on the bytes before it and at it.
            let mut starts = old[..old.partition_point(|&at| at < change.start).max(1)].to_vec();
            let scanned = change.start.saturating_sub(1) as usize..change.new_end as usize;
            starts.extend(line_starts_after(revised.content.as_bytes(), scanned));
            let kept = &old[old.partition_point(|&at| at <= change.old_end)..];
            starts.extend(kept.iter().map(|&at| at.wrapping_add_signed(change.shift())));
            revised.line_starts.get_or_init(|| starts);
        }
        revised
    }

    pub fn file(&self) -> FileId {
        self.file
    }

    pub fn as_str(&self) -> &str {
        &self.content
    }

    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    pub fn line_count(&self) -> u32 {
        self.line_starts().len() as u32
    }

    /// The line that holds `offset`, counted from 0.
    pub fn line_of(&self, offset: u32) -> u32 {
        self.line_starts().partition_point(|&start| start <= offset) as u32 - 1
    }

    /// Where a line starts; the end of the text if there is no such line.
    pub fn line_start(&self, line: u32) -> u32 {
        self.line_starts().get(line as usize).copied().unwrap_or(self.content.len() as u32)
    }

    /// A line without its end; empty if there is no such line.
    pub fn line(&self, line: u32) -> &str {
        let (start, end) = (self.line_start(line), self.line_start(line.saturating_add(1)));
        self.content[start as usize..end as usize].trim_end_matches(['\r', '\n'])
    }

    pub fn position(&self, offset: u32, columns: Columns) -> Position {
        let offset = self.content.floor_char_boundary(offset as usize);
        let line = self.line_of(offset as u32);
        let before = &self.content[self.line_start(line) as usize..offset];
        let column = match before.is_ascii() {
            true => before.len(),
            false => before.chars().map(|c| columns.width(c)).sum(),
        };
        Position { line, column: column as u32 }
    }

    /// The offset of a position. One past the end of its line, or of the text, means that end.
    pub fn offset(&self, position: Position, columns: Columns) -> u32 {
        let before = columns.take(self.line(position.line).chars(), position.column);
        self.line_start(position.line) + before.map(char::len_utf8).sum::<usize>() as u32
    }

    /// What lies between the texts' common start and their common end.
    pub fn change_to(&self, new: &Text) -> Change {
        const BLOCK: usize = 1024;
        let (old, new) = (self.content.as_bytes(), new.content.as_bytes());
        let blocks = old.chunks_exact(BLOCK).zip(new.chunks_exact(BLOCK));
        let mut start = BLOCK * count_equal(blocks);
        start += count_equal(old[start..].iter().zip(&new[start..]));
        let (old, new) = (&old[start..], &new[start..]);
        let mut end = BLOCK * count_equal(old.rchunks_exact(BLOCK).zip(new.rchunks_exact(BLOCK)));
        end += count_equal(old.iter().rev().skip(end).zip(new.iter().rev().skip(end)));
        let end_of = |rest: &[u8]| (start + rest.len() - end) as u32;
        Change { start: start as u32, old_end: end_of(old), new_end: end_of(new) }
    }

    fn line_starts(&self) -> &[u32] {
        self.line_starts.get_or_init(|| {
            let bytes = self.content.as_bytes();
            std::iter::once(0).chain(line_starts_after(bytes, 0..bytes.len())).collect()
        })
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Text({:?}, {} bytes)", self.file, self.content.len())
    }
}

impl Change {
    /// How far the text after the change has moved.
    pub fn shift(self) -> i32 {
        self.new_end.wrapping_sub(self.old_end) as i32
    }
}

impl Columns {
    fn width(self, c: char) -> usize {
        match self {
            Self::Utf8 => c.len_utf8(),
            Self::Utf16 => c.len_utf16(),
            Self::Utf32 => 1,
        }
    }

    /// The characters of a line that lie wholly before `column`.
    pub(super) fn take(
        self,
        line: impl Iterator<Item = char>,
        column: u32,
    ) -> impl Iterator<Item = char> {
        let mut used = 0;
        line.take_while(move |&c| {
            used += self.width(c);
            used <= column as usize && c != '\r' && c != '\n'
        })
    }
}

fn count_equal<T: PartialEq>(pairs: impl Iterator<Item = (T, T)>) -> usize {
    pairs.take_while(|(a, b)| a == b).count()
}

/// The offsets that follow the line ends in `range`.
fn line_starts_after(bytes: &[u8], range: std::ops::Range<usize>) -> impl Iterator<Item = u32> {
    let first = range.start;
    memchr::memchr2_iter(b'\n', b'\r', &bytes[range])
        .map(move |at| first + at)
        .filter(|&at| !bytes[at..].starts_with(b"\r\n"))
        .map(|at| at as u32 + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(content: &str) -> Text {
        Text::new(FileId::named("text.c".as_ref()), content.into())
    }

    #[test]
    fn columns_count_in_each_unit() {
        let text = text("a\r\nb\x0c\ré😀x\n");
        let offset = text.as_str().find('x').unwrap() as u32;
        for (columns, column) in [(Columns::Utf8, 6), (Columns::Utf16, 3), (Columns::Utf32, 2)] {
            assert_eq!(text.position(offset, columns), Position { line: 2, column });
            assert_eq!(text.offset(Position { line: 2, column }, columns), offset);
        }
    }

    #[test]
    fn positions_past_an_end_are_clamped() {
        let text = text("ab\r\ncd");
        assert_eq!(text.offset(Position { line: 0, column: 99 }, Columns::Utf16), 2);
        assert_eq!(text.offset(Position { line: u32::MAX, column: 1 }, Columns::Utf16), 6);
        assert_eq!(text.position(99, Columns::Utf16), Position { line: 1, column: 2 });
    }

    #[test]
    fn a_revised_line_index_equals_a_fresh_one() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut sample = || -> String {
            (0..random.usize(..7)).map(|_| ['a', '\r', '\n'][random.usize(..3)]).collect()
        };
        for _ in 0..5000 {
            let (old, new) = (text(&sample()), sample());
            old.line_count();
            assert_eq!(old.revised(new.clone()).line_starts(), text(&new).line_starts());
        }
    }
}
