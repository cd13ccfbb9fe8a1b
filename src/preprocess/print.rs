//! Tokens as text again.

use super::engine::{Engine, Step};
use super::lexer::{Lexeme, Lexer, MID_LINE, PRAGMA};
use super::{Input, TokenKind, literal};
use crate::source::Encoding;

/// The expanded file, which has the tokens of `cc -E -P`.
pub fn print_tokens(input: Input) -> String {
    let mut engine = Engine::start(input, Default::default());
    engine.keeps_pragmas = true;
    let mut text = String::new();
    let mut previous: Option<Lexeme> = None;
    while engine.step() != Step::Finished {
        for lexeme in engine.output.drain(..) {
            match previous.replace(lexeme) {
                None => {}
                Some(last) if last.punct == PRAGMA || lexeme.punct == PRAGMA => text.push('\n'),
                Some(_) if lexeme.indent != MID_LINE => {
                    text.push('\n');
                    text.extend(std::iter::repeat_n(' ', lexeme.indent.into()));
                }
                Some(last) if lexeme.space_before || would_join(&last, &lexeme) => text.push(' '),
                Some(_) => {}
            }
            text += lexeme.text();
        }
    }
    if previous.is_some() {
        text.push('\n');
    }
    text
}

/// The tokens with one space wherever there was any. If `escaped`, it can stand in a string.
pub fn spell(lexemes: &[Lexeme], escaped: bool) -> String {
    let mut text = String::new();
    for lexeme in lexemes {
        if lexeme.space_before && !text.is_empty() {
            text.push(' ');
        }
        if escaped && matches!(lexeme.token.kind, TokenKind::String | TokenKind::Char) {
            text += &literal::escape(lexeme.text());
        } else {
            text += lexeme.text();
        }
    }
    text
}

fn would_join(left: &Lexeme, right: &Lexeme) -> bool {
    let is_bracket =
        |lexeme: &Lexeme| b"()[]{},;".contains(&lexeme.punct) && lexeme.text().len() == 1;
    if is_bracket(left) || is_bracket(right) {
        return false;
    }
    let joined = [left.text(), right.text()].concat();
    let first = Lexer::detached(&joined, Encoding::Unicode).next();
    // Two dots are two tokens, but a third would join them.
    joined == ".." || first.is_none_or(|first| first.token.text != left.token.text)
}
