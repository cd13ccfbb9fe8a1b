//! Directives: their dispatch, `#define`, `#undef` and `#line`.

use std::sync::Arc;

use super::engine::{Engine, LineUse};
use super::groups::{Nesting, line_span};
use super::lexer::{Lexeme, Lexer};
use super::macros::{Definition, Macro};
use super::{NoteKind, Setting, TokenKind, limits, literal, stand_ins};
use crate::source::{Name, Span};

impl Engine<'_> {
    /// Obeys the directive whose `#` was just read.
    pub(super) fn directive(&mut self, hash: Span) {
        let text = self.frame.text.clone();
        let mut lexer = Lexer::new(&text, self.frame.cursor);
        let mut line = lexer.take_line();
        self.frame.cursor = lexer.cursor();
        self.steps += limits::STEPS_PER_DIRECTIVE;
        let (span, whole_line) = (line_span(hash, &line), line.clone());
        let Some(name) = line.next() else { return };
        match name.text() {
            "define" | "undef" => match line.next().filter(Lexeme::is_word) {
                Some(word) if self.is_supposed(word.token.text) => {}
                Some(_) if self.frame.is_template && stand_ins::has_placeholder(line.rest()) => {}
                Some(word) => {
                    self.note_macro_change(word.token.text);
                    let is_system = self.frame.is_system
                        || self.is_in_command_line() && word.text().starts_with('_');
                    if !self.output.is_empty() && self.macros.get(word.token.text).is_some() {
                        self.redefined.push(word.token.text);
                    }
                    let defined = || Macro::Defined(Arc::new(Definition::new(&line, is_system)));
                    self.macros.set(word.token.text, (name.text() == "define").then(defined));
                }
                None => self.malformed("a macro's name is missing", span),
            },
            "include" | "include_next" | "import" => self.include(name.text(), line, span),
            "pragma" => self.pragma(line.collect(), span),
            "line" => self.set_line(line, span),
            _ if name.token.kind == TokenKind::Number => self.set_line(whole_line, span),
            "error" => self.note(NoteKind::Error(line.rest().trim().to_owned()), span),
            "ident" | "sccs" => self.pass_on("#ident", &line.collect::<Vec<_>>(), span),
            "warning" | "assert" | "unassert" => {}
            "cmakedefine" | "cmakedefine01" | "mesondefine" if self.frame.is_template => {}
            conditional if Nesting::of(conditional).is_some() => {
                self.conditional((span, conditional, line), &mut lexer);
            }
            _ => self.unknown_directive(name, span),
        }
    }

    /// A supposed macro keeps its setting. One that need only be defined may get its value from the flags.
    fn is_supposed(&self, name: Name) -> bool {
        let setting = self.input.options.supposed.setting(name);
        setting.is_some_and(|it| {
            it != Setting::Defined || !self.is_in_command_line() || !name.starts_with('_')
        })
    }

    /// `#embed`, say, stands for tokens, so the item around it must not pass for whole.
    fn unknown_directive(&mut self, name: Lexeme, span: Span) {
        self.malformed(&format!("`#{}` is not a known directive", name.text()), span);
        if name.text() == "embed" {
            self.emit(Lexeme::new(TokenKind::Other, Name::from("#embed"), span));
        }
    }

    fn set_line(&mut self, line: Lexer, span: Span) {
        let lexemes = self.expand_line(line.collect(), false).unwrap_or_default();
        let Some(number) = lexemes.first().and_then(|first| first.text().parse::<u32>().ok())
        else {
            return self.malformed("`#line` needs a number", span);
        };
        self.uses_lines(LineUse::Any);
        let next_line = self.frame.text.line_of(span.end) + 2;
        let presumed = &mut self.frame.presumed;
        presumed.line_shift = i64::from(number) - i64::from(next_line);
        if let Some(name) = lexemes.get(1).and_then(literal::unquote) {
            presumed.name = Some(Name::from(&name));
        }
    }
}
