//! Finds function definitions in text that the build leaves out, from its tokens as written.

use std::ops::Range;

use super::cut::Cutter;
use super::groups::skip_group;
use super::lexer::{Cursor, Lexer};
use super::{Item, ItemKind};
use crate::source::{Name, Text};

#[derive(Clone, Debug, PartialEq)]
pub struct LeftOutFunction {
    pub name: Name,
    pub name_range: Range<u32>,
    pub extent: Range<u32>,
}

/// Every arm of a nested conditional counts, but for `#if 0`.
pub fn functions_in(text: &Text, bytes: Range<u32>) -> Vec<LeftOutFunction> {
    let mut lexer = Lexer::new(text, Cursor { offset: bytes.start, line_start: false });
    let (mut cutter, mut pending, mut found) = (Cutter::default(), Vec::new(), Vec::new());
    let mut take = |item: Item| {
        if let ItemKind::Function { name, name_token, .. } = item.kind {
            let span = item.tokens[name_token as usize].span;
            let extent = item.tokens[0].span.start..item.tokens[item.tokens.len() - 1].span.end;
            found.push(LeftOutFunction { name, name_range: span.start..span.end, extent });
        }
    };
    while let Some(lexeme) = lexer.next().filter(|it| it.token.span.start < bytes.end) {
        if !lexeme.starts_directive() {
            pending.push(lexeme);
            cutter.cut(&mut pending, false, &mut take);
        } else if lexer.take_line().map(|it| it.text()).eq(["if", "0"]) {
            skip_group(&mut lexer, None);
        }
    }
    cutter.cut(&mut pending, true, &mut take);
    found
}
