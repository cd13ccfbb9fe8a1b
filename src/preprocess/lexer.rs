//! Preprocessing tokens from text, one at a time, with line splices and comments removed.
//!
//! Nothing is lexed ahead: groups that an `#if` leaves out, and the bodies of macros that are
//! never used, are only passed over.

use std::sync::LazyLock;

use super::limits::Fault;
use super::{Token, TokenFlags, TokenKind, literal};
use crate::source::{Encoding, FileId, Name, Span, Text};

/// A token, with what only the preprocessor needs to know of it.
#[derive(Clone, Copy, Debug)]
pub struct Lexeme {
    pub token: Token,
    /// The character of a one-character punctuator or its digraph, [`PASTE`], [`PRAGMA`], or 0.
    pub punct: u8,
    pub space_before: bool,
    /// The width of the space before the first token of a line; [`MID_LINE`] for the others.
    pub indent: u8,
    /// Named a macro within that macro's own expansion, so it is never expanded.
    pub painted: bool,
    /// The `#pragma pack` limit in force, or 0.
    pub packing: u8,
    pub fault: Option<Fault>,
}

/// `##`.
pub const PASTE: u8 = 1;
/// A whole directive that is passed on to the compiler.
pub const PRAGMA: u8 = 2;
pub const MID_LINE: u8 = u8::MAX;

impl Lexeme {
    pub fn new(kind: TokenKind, text: Name, span: Span) -> Self {
        Self {
            token: Token { kind, flags: TokenFlags::default(), text, span, macro_name: None },
            punct: 0,
            space_before: false,
            indent: MID_LINE,
            painted: false,
            packing: 0,
            fault: None,
        }
    }

    pub fn text(&self) -> &'static str {
        self.token.text.as_str()
    }

    pub fn is_word(&self) -> bool {
        self.token.kind == TokenKind::Word
    }

    pub fn starts_directive(&self) -> bool {
        self.punct == b'#' && self.indent != MID_LINE
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cursor {
    pub offset: u32,
    /// No token stands before it on its line.
    pub line_start: bool,
}

#[derive(Clone)]
pub struct Lexer<'a> {
    text: &'a str,
    file: FileId,
    encoding: Encoding,
    at: usize,
    line_start: bool,
}

impl Cursor {
    pub const START: Self = Self { offset: 0, line_start: true };
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a Text, cursor: Cursor) -> Self {
        let (at, line_start) = (cursor.offset as usize, cursor.line_start);
        Self { text: text.as_str(), file: text.file(), encoding: text.encoding(), at, line_start }
    }

    /// A lexer for a piece of a line that stands in no file. Its spans count from its start.
    pub fn detached(text: &'a str, encoding: Encoding) -> Self {
        Self { text, file: FileId(0), encoding, at: 0, line_start: false }
    }

    pub fn cursor(&self) -> Cursor {
        Cursor { offset: self.at as u32, line_start: self.line_start }
    }

    /// The text that has not been lexed.
    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// The first byte of the next token.
    pub fn peek(&mut self) -> Option<u8> {
        self.skip_space();
        self.rest().bytes().next()
    }

    /// Moves past the end of the logical line, and returns a lexer for what was left of it.
    pub fn take_line(&mut self) -> Self {
        let (start, bytes) = (self.at, self.text.as_bytes());
        loop {
            self.at = self.run_end(self.at, |byte| !has_class(byte, ENDS_PLAIN_TEXT));
            match bytes.get(self.at) {
                None | Some(b'\n' | b'\r') => break,
                Some(b'"' | b'\'') if !self.is_digit_separator(start) => {
                    self.at = self.literal_end(self.at).0;
                }
                Some(b'/') => self.at = self.comment_end(self.at).unwrap_or(self.at + 1),
                Some(_) => self.at = self.after_splices(self.at).max(self.at + 1),
            }
        }
        let line = Self { text: &self.text[..self.at], at: start, line_start: false, ..*self };
        self.line_start = self.at < bytes.len();
        self.at += usize::from(self.line_start);
        line
    }

    /// Moves past the `#` of the next directive. Returns its span, or `None` at the end.
    pub fn skip_to_directive(&mut self) -> Option<Span> {
        loop {
            if matches!(self.peek()?, b'#' | b'%') {
                let first = self.next()?;
                if first.starts_directive() {
                    return Some(first.token.span);
                }
            }
            self.take_line();
        }
    }

    /// Returns the width of the space that was passed on the last line.
    fn skip_space(&mut self) -> usize {
        let bytes = self.text.as_bytes();
        let mut line = self.at;
        while let Some(&byte) = bytes.get(self.at) {
            match byte {
                b' ' | b'\t' | 0x0B | 0x0C | 0 => self.at += 1,
                b'\n' | b'\r' => {
                    self.at += 1;
                    self.line_start = true;
                    line = self.at;
                }
                b'/' => match self.comment_end(self.at) {
                    Some(end) => self.at = end,
                    None => break,
                },
                b'\\' if self.after_splices(self.at) > self.at => {
                    let end = self.after_splices(self.at);
                    line += end - self.at;
                    self.at = end;
                }
                // An editor may leave the byte-order mark in a buffer.
                0xEF if self.at == 0 && self.text.starts_with('\u{FEFF}') => {
                    (self.at, line) = (3, 3)
                }
                _ => break,
            }
        }
        self.at - line
    }

    /// The end of the comment that starts with the `/` at `slash`, if one does.
    fn comment_end(&self, slash: usize) -> Option<usize> {
        let bytes = self.text.as_bytes();
        let (second, mut at) = self.byte_at(slash + 1);
        match second {
            b'*' => {
                let body = at;
                let mut slashes = memchr::memchr_iter(b'/', &bytes[body..]).map(|n| body + n);
                let closing =
                    slashes.find(|&end| without_last_splices(&bytes[body..end]).ends_with(b"*"));
                Some(closing.map_or(bytes.len(), |end| end + 1))
            }
            b'/' => loop {
                let Some(found) = memchr::memchr3(b'\n', b'\r', b'\\', &bytes[at..]) else {
                    return Some(bytes.len());
                };
                at += found;
                if bytes[at] != b'\\' {
                    return Some(at);
                }
                at = self.after_splices(at).max(at + 1);
            },
            _ => None,
        }
    }

    /// Like gcc, this allows space between the backslash and the line's end.
    fn after_splices(&self, mut at: usize) -> usize {
        let bytes = self.text.as_bytes();
        while bytes.get(at) == Some(&b'\\') {
            let end = self.run_end(at + 1, |byte| byte == b' ' || byte == b'\t');
            match bytes[end..] {
                [b'\r', b'\n', ..] => at = end + 2,
                [b'\r' | b'\n', ..] => at = end + 1,
                _ => break,
            }
        }
        at
    }

    /// The next byte from `at` on, and the offset after it. The text ends as a line does.
    #[inline]
    fn byte_at(&self, mut at: usize) -> (u8, usize) {
        let bytes = self.text.as_bytes();
        if bytes.get(at) == Some(&b'\\') {
            at = self.after_splices(at);
        }
        bytes.get(at).map_or((b'\n', at), |&byte| (byte, at + 1))
    }

    #[inline]
    fn run_end(&self, mut at: usize, belongs: impl Fn(u8) -> bool) -> usize {
        let bytes = self.text.as_bytes();
        while at < bytes.len() && belongs(bytes[at]) {
            at += 1;
        }
        at
    }

    /// Whether the quote at the cursor stands within a number that began after `line`.
    fn is_digit_separator(&self, line: usize) -> bool {
        let bytes = self.text.as_bytes();
        let before = bytes[line..self.at].iter().rev().take(64);
        let first = before.take_while(|&&byte| has_class(byte, WORD) || byte == b'\'').last();
        bytes[self.at] == b'\''
            && first.is_some_and(u8::is_ascii_digit)
            && self.byte_at(self.at + 1).0.is_ascii_alphanumeric()
    }

    /// The end of the literal whose opening quote is at `quote`. An unclosed one ends with its line.
    fn literal_end(&self, quote: usize) -> (usize, TokenKind) {
        let closing = self.text.as_bytes()[quote];
        let (mut at, mut escaped) = (quote + 1, false);
        loop {
            let (byte, next) = self.byte_at(at);
            if byte == b'\n' || byte == b'\r' {
                return (self.after_splices(at), TokenKind::Other);
            }
            if byte == closing && !escaped {
                return (next, if byte == b'"' { TokenKind::String } else { TokenKind::Char });
            }
            escaped = byte == b'\\' && !escaped;
            at = next;
        }
    }

    fn word_end(&self, mut at: usize) -> usize {
        loop {
            at = self.run_end(at, |byte| has_class(byte, WORD));
            match self.byte_at(at) {
                (b'\\', next) if matches!(self.byte_at(next).0, b'u' | b'U') => at = next,
                (byte, next) if has_class(byte, WORD) => at = next,
                _ => return at,
            }
        }
    }

    fn number_end(&self, mut at: usize) -> usize {
        let mut last = 0;
        loop {
            let (byte, next) = self.byte_at(at);
            let belongs = match byte {
                b'+' | b'-' => matches!(last, b'e' | b'E' | b'p' | b'P'),
                b'\'' => self.byte_at(next).0.is_ascii_alphanumeric(),
                _ => byte == b'.' || has_class(byte, WORD),
            };
            if !belongs {
                return at;
            }
            (last, at) = (byte, next);
        }
    }

    /// The end of the punctuator at `start`, and its [`Lexeme::punct`].
    fn punctuator_end(&self, start: usize, first: u8) -> (usize, u8) {
        let (second, two) = self.byte_at(start + 1);
        let third = || self.byte_at(two);
        match (first, second) {
            (b'<', b'<') | (b'>', b'>') if third().0 == b'=' => (third().1, 0),
            (b'.', b'.') if third().0 == b'.' => (third().1, 0),
            (b'%', b':') if third().0 == b'%' && self.byte_at(third().1).0 == b':' => {
                (self.byte_at(third().1).1, PASTE)
            }
            (b'#', b'#') => (two, PASTE),
            (b'%', b':') => (two, b'#'),
            (b'<', b':') => (two, b'['),
            (b':', b'>') => (two, b']'),
            (b'<', b'%') => (two, b'{'),
            (b'%', b'>') => (two, b'}'),
            (b'-', b'>') => (two, 0),
            (b'+' | b'-' | b'&' | b'|' | b'<' | b'>', _) if second == first => (two, 0),
            (b'+' | b'-' | b'*' | b'/' | b'%' | b'&' | b'|' | b'^', b'=') => (two, 0),
            (b'<' | b'>' | b'=' | b'!', b'=') => (two, 0),
            _ => (start + 1, first),
        }
    }

    /// The end, kind and [`Lexeme::punct`] of the token at `start`.
    fn classify(&self, start: usize, first: u8) -> (usize, TokenKind, u8) {
        let (end, kind) = match first {
            b'0'..=b'9' => (self.number_end(start), TokenKind::Number),
            b'.' if self.byte_at(start + 1).0.is_ascii_digit() => {
                (self.number_end(start), TokenKind::Number)
            }
            b'"' | b'\'' => self.literal_end(start),
            _ if has_class(first, PUNCTUATOR) => {
                let (end, punct) = self.punctuator_end(start, first);
                return (end, TokenKind::Punct, punct);
            }
            _ => match self.word_end(start) {
                end if end == start => (start + 1, TokenKind::Other),
                end => match self.byte_at(end) {
                    (b'"' | b'\'', next)
                        if matches!(&self.text[start..end], "L" | "u" | "U" | "u8") =>
                    {
                        self.literal_end(next - 1)
                    }
                    _ => (end, TokenKind::Word),
                },
            },
        };
        (end, kind, 0)
    }

    fn spelling(&self, start: usize, end: usize, kind: TokenKind) -> Name {
        static SINGLE: LazyLock<[Name; 128]> = LazyLock::new(|| {
            std::array::from_fn(|byte| Name::from(char::from(byte as u8).encode_utf8(&mut [0; 4])))
        });
        let written = &self.text[start..end];
        if let [byte] = written.as_bytes() {
            return SINGLE[usize::from(*byte)];
        }
        if !written.bytes().any(|byte| byte == b'\\' || !byte.is_ascii()) {
            return Name::from(written);
        }
        let (mut joined, mut at) = (String::new(), self.after_splices(start));
        while let Some(c) = self.text.get(at..end).and_then(|rest| rest.chars().next()) {
            joined.push(c);
            at = self.after_splices(at + c.len_utf8());
        }
        Name::from(&match kind {
            TokenKind::Word => literal::decode_universal_names(&joined),
            _ => literal::keep_saved_bytes(joined, self.encoding),
        })
    }
}

impl Iterator for Lexer<'_> {
    type Item = Lexeme;

    fn next(&mut self) -> Option<Lexeme> {
        let space = self.skip_space();
        let start = self.at;
        let (end, kind, punct) = self.classify(start, *self.text.as_bytes().get(start)?);
        let span = Span { file: self.file, start: start as u32, end: end as u32 };
        let line_start = std::mem::take(&mut self.line_start);
        self.at = end;
        Some(Lexeme {
            punct,
            space_before: space > 0 || line_start,
            indent: if line_start { space.min(usize::from(MID_LINE - 1)) as u8 } else { MID_LINE },
            ..Lexeme::new(kind, self.spelling(start, end, kind), span)
        })
    }
}

/// The one token that `text` spells, if it spells exactly one.
pub fn single_token(text: &str) -> Option<Lexeme> {
    let lexeme = Lexer::detached(text, Encoding::Unicode).next()?;
    (lexeme.text() == text).then_some(lexeme)
}

/// The identifiers and keywords of `text`, each with its offset.
pub fn words(text: &str) -> impl Iterator<Item = (u32, Name)> {
    let lexemes = Lexer::detached(text, Encoding::Unicode);
    lexemes.filter(Lexeme::is_word).map(|word| (word.token.span.start, word.token.text))
}

/// The tokens of `text` as they are written, each with its offset.
pub fn raw_tokens(text: &str) -> impl Iterator<Item = (u32, Name)> {
    Lexer::detached(text, Encoding::Unicode).map(|it| (it.token.span.start, it.token.text))
}

/// Each `#define` of `text`, whether or not a build reaches it: where its name is, that name, and
/// its tokens. A `(` that starts parameters is told from one after a space.
pub fn macro_definitions(text: &str) -> Vec<(u32, Name, Vec<Name>)> {
    let (mut lexer, mut all) = (Lexer::detached(text, Encoding::Unicode), Vec::new());
    lexer.line_start = true;
    while lexer.skip_to_directive().is_some() {
        let line: Vec<_> = lexer.take_line().collect();
        if let [directive, name, rest @ ..] = &line[..]
            && directive.text() == "define"
        {
            let gap = rest.first().filter(|first| first.space_before).map(|_| Name::from(" "));
            all.push((
                name.token.span.start,
                name.token.text,
                gap.into_iter().chain(rest.iter().map(|it| it.token.text)).collect(),
            ));
        }
    }
    all
}

fn without_last_splices(mut bytes: &[u8]) -> &[u8] {
    while let [line @ .., b'\r', b'\n'] | [line @ .., b'\n' | b'\r'] = bytes {
        let blanks = line.iter().rev().take_while(|&&byte| byte == b' ' || byte == b'\t').count();
        match line[..line.len() - blanks].strip_suffix(b"\\") {
            Some(before) => bytes = before,
            None => break,
        }
    }
    bytes
}

const WORD: u8 = 1;
const PUNCTUATOR: u8 = 2;
const ENDS_PLAIN_TEXT: u8 = 4;

#[inline]
fn has_class(byte: u8, class: u8) -> bool {
    const fn mark(classes: &mut [u8; 256], members: &[u8], class: u8) {
        let mut index = 0;
        while index < members.len() {
            classes[members[index] as usize] |= class;
            index += 1;
        }
    }
    static CLASSES: [u8; 256] = {
        let mut classes = [0; 256];
        let mut byte = 0;
        while byte < 256 {
            if byte >= 128 || (byte as u8).is_ascii_alphanumeric() {
                classes[byte] = WORD;
            }
            byte += 1;
        }
        mark(&mut classes, b"_$", WORD);
        mark(&mut classes, b"[](){}.&*+-~!/%<>^|?:;=,#", PUNCTUATOR);
        mark(&mut classes, b"\n\r\"'/\\", ENDS_PLAIN_TEXT);
        classes
    };
    CLASSES[usize::from(byte)] & class != 0
}
