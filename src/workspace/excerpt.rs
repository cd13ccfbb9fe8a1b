//! From a function's tokens back to the user's text.

use std::ops::Range;

use super::{Position, Subject};
use crate::preprocess::{ItemKind, Token, TokenFlags, TokenKind, TokenRange};
use crate::source::cut;

/// The most characters of source that are quoted.
const QUOTE_LIMIT: usize = 200;

impl<'a> Subject<'a> {
    pub fn tokens(&self, range: TokenRange) -> &'a [Token] {
        self.item.tokens.get(range.start as usize..range.end as usize).unwrap_or_default()
    }

    pub fn token(&self, index: u32) -> Option<&'a Token> {
        self.item.tokens.get(index as usize)
    }

    /// The bytes that `range` came from, if they are in this file.
    pub fn bytes(&self, range: TokenRange) -> Option<Range<u32>> {
        let tokens = self.tokens(range);
        let (first, last) = (tokens.first()?.span, tokens.last()?.span);
        (first.file == self.file && last.file == self.file)
            .then(|| first.start.min(last.start)..first.end.max(last.end))
    }

    pub fn text_of(&self, bytes: Range<u32>) -> Option<&'a str> {
        self.text.get(bytes.start as usize..bytes.end as usize)
    }

    /// The function's whole text and its offset, if all of it is in this file.
    pub fn source(&self) -> Option<(u32, &'a str)> {
        let bytes = self.bytes(TokenRange { start: 0, end: self.item.tokens.len() as u32 })?;
        Some((bytes.start, self.text_of(bytes)?))
    }

    /// Where `range` starts, or else where the function's name is.
    pub fn start(&self, range: TokenRange) -> Position {
        let name = match self.item.kind {
            ItemKind::Function { name_token, .. } => name_token,
            ItemKind::Declaration => 0,
        };
        let bytes = self.bytes(range).or_else(|| self.bytes(single(range.start)));
        (self.position)(bytes.or_else(|| self.bytes(single(name))).map_or(0, |bytes| bytes.start))
    }

    /// Whether the user wrote every token of `range` where it stands.
    pub fn is_written(&self, range: TokenRange) -> bool {
        !self.tokens(range).iter().any(is_from_macro)
    }

    /// The source of `range` on one line: as written where that is plain, or else its tokens.
    pub fn quote(&self, range: TokenRange) -> String {
        let end = range.end.min(range.start.saturating_add(QUOTE_LIMIT as u32));
        let range = TokenRange { end, ..range };
        let tokens = self.tokens(range);
        let written = self.bytes(range).filter(|bytes| self.stands_alone(range, bytes));
        let written = written
            .and_then(|bytes| self.text_of(bytes))
            .filter(|text| text.len() <= QUOTE_LIMIT)
            .filter(|text| !text.contains(['\n', '\r', '\t']) && !text.contains("/*"));
        cut(written.map_or_else(|| spell(tokens), str::to_owned), QUOTE_LIMIT)
    }

    /// The text of `range` as it is written, on one line and without comments. `None` if it is a
    /// part of a macro's body, or holds a directive.
    pub fn as_written(&self, range: TokenRange) -> Option<String> {
        let whole = |range| self.bytes(range).filter(|bytes| self.stands_alone(range, bytes));
        let bytes = whole(range).or_else(|| whole(self.with_macro_brackets(range)))?;
        on_one_line(self.text_of(bytes).filter(|text| text.len() <= 16 * QUOTE_LIMIT)?)
    }

    /// `range` and the parentheses that a macro's body puts around it.
    pub fn with_macro_brackets(&self, mut range: TokenRange) -> TokenRange {
        let is =
            |at: u32, text| self.token(at).is_some_and(|it| it.text == text && is_from_macro(it));
        while is(range.start.wrapping_sub(1), "(") && is(range.end, ")") {
            range = TokenRange { start: range.start - 1, end: range.end + 1 };
        }
        range
    }

    /// Whether `bytes` expand to `range` and no more, as a part of a macro's body does not.
    pub fn stands_alone(&self, range: TokenRange, bytes: &Range<u32>) -> bool {
        let is_outside = |index: Option<u32>| {
            index
                .and_then(|index| self.token(index))
                .is_none_or(|token| token.span.end <= bytes.start || bytes.end <= token.span.start)
        };
        let is_inside =
            |token: &Token| bytes.start <= token.span.start && token.span.end <= bytes.end;
        let tokens = self.tokens(range);
        tokens.iter().all(is_inside)
            && (self.is_written(range)
                || is_outside(range.start.checked_sub(1)) && is_outside(Some(range.end)))
    }
}

pub fn single(token: u32) -> TokenRange {
    TokenRange { start: token, end: token.saturating_add(1) }
}

pub fn is_from_macro(token: &Token) -> bool {
    token.flags.has(TokenFlags::FROM_MACRO)
}

fn on_one_line(mut rest: &str) -> Option<String> {
    let (mut line, mut quote) = (String::new(), None);
    while let Some(first) = rest.chars().next() {
        let skip = |end: &str| rest[2..].find(end).map_or(rest.len(), |at| at + 2 + end.len());
        let (length, is_space) = match (quote, first) {
            (Some(_), '\\') => (rest.chars().take(2).map(char::len_utf8).sum(), false),
            (None, '#') => return None,
            (None, '/') if rest.starts_with("/*") => (skip("*/"), true),
            (None, '/') if rest.starts_with("//") => (skip("\n"), true),
            _ => (first.len_utf8(), quote.is_none() && (first.is_whitespace() || first == '\\')),
        };
        if matches!(first, '"' | '\'') {
            quote = if quote == Some(first) { None } else { quote.or(Some(first)) };
        }
        match is_space {
            true if line.ends_with([' ', '(']) => {}
            true => line.push(' '),
            false => line.push_str(&rest[..length]),
        }
        rest = &rest[length..];
    }
    Some(line)
}

/// Tokens with a space wherever two would otherwise run together.
fn spell(tokens: &[Token]) -> String {
    let mut text = String::new();
    for (index, token) in tokens.iter().enumerate() {
        let touches =
            tokens[..index].last().is_some_and(|before| match (before.kind, token.kind) {
                (TokenKind::Punct, TokenKind::Punct) => {
                    [before, token].iter().all(|token| !token.text.contains(['(', ')', '[', ']']))
                }
                (TokenKind::Punct, _) | (_, TokenKind::Punct) => false,
                _ => true,
            });
        text.extend([if touches { " " } else { "" }, token.text.as_str()]);
    }
    text
}
