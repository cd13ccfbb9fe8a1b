//! Directives: their dispatch, conditional groups, `#define`, `#undef` and `#line`.

use std::sync::Arc;

use super::engine::{Engine, LineUse};
use super::lexer::{Lexeme, Lexer};
use super::macros::{Definition, Macro};
use super::{NoteKind, TokenFlags, TokenKind, condition, limits, literal};
use crate::source::{Name, Span};

/// An open conditional.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Branch {
    /// None of its groups has been taken yet.
    Seeking,
    Taken,
}

/// What a directive does to the nesting of conditionals.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Nesting {
    Opens,
    Continues,
    Closes,
}

impl Nesting {
    pub fn of(directive: &str) -> Option<Self> {
        match directive {
            "if" | "ifdef" | "ifndef" => Some(Self::Opens),
            "elif" | "elifdef" | "elifndef" | "else" => Some(Self::Continues),
            "endif" => Some(Self::Closes),
            _ => None,
        }
    }
}

/// Moves past the directive that ends the current group. Returns its span, name and operands.
pub fn skip_group<'a>(lexer: &mut Lexer<'a>) -> Option<(Span, &'static str, Lexer<'a>)> {
    let mut depth = 0_usize;
    loop {
        let hash = lexer.skip_to_directive()?;
        let mut line = lexer.take_line();
        let name = line.next().map_or("", |name| name.text());
        match Nesting::of(name) {
            Some(Nesting::Opens) => depth += 1,
            Some(_) if depth == 0 => return Some((line_span(hash, &line), name, line)),
            Some(Nesting::Closes) => depth -= 1,
            _ => {}
        }
    }
}

fn line_span(hash: Span, line: &Lexer) -> Span {
    Span { end: line.cursor().offset + line.rest().trim_end().len() as u32, ..hash }
}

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
                Some(word) => {
                    let defined = || Macro::Defined(Arc::new(Definition::new(&line)));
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
            conditional if Nesting::of(conditional).is_some() => {
                if let Some(last) = self.output.last_mut() {
                    let is_in_doubt = self.carried.missing_header.is_some();
                    last.token.flags.set(TokenFlags::BEFORE_IF, is_in_doubt);
                }
                let mut next = Some((span, conditional, line));
                while let Some((span, name, line)) = next
                    && !self.enters_group(name, line, span)
                {
                    next = skip_group(&mut lexer);
                    self.frame.cursor = lexer.cursor();
                    if next.is_none() {
                        // Text that is added at the end would belong to the group.
                        self.looked_ahead_to(u32::MAX);
                    }
                }
            }
            _ => self.unknown_directive(name, span),
        }
    }

    /// `#embed`, say, stands for tokens, so the item around it must not pass for whole.
    fn unknown_directive(&mut self, name: Lexeme, span: Span) {
        self.malformed(&format!("`#{}` is not a known directive", name.text()), span);
        if name.text() == "embed" {
            self.emit(Lexeme::new(TokenKind::Other, Name::from("#embed"), span));
        }
    }

    /// Obeys a conditional directive, and tells whether the text after it counts.
    fn enters_group(&mut self, name: &str, line: Lexer, span: Span) -> bool {
        let nesting = Nesting::of(name);
        let branch = if nesting == Some(Nesting::Opens) {
            Some(Branch::Seeking)
        } else if self.carried.branches.len() > self.frame.outer_branches {
            self.carried_mut().branches.pop()
        } else {
            self.malformed(&format!("`#{name}` has no `#if`"), span);
            None
        };
        let Some(branch) = branch.filter(|_| nesting != Some(Nesting::Closes)) else { return true };
        let enters = branch == Branch::Seeking && self.holds(name, line, span);
        self.carried_mut().branches.push(if enters { Branch::Taken } else { branch });
        enters
    }

    fn holds(&mut self, name: &str, mut line: Lexer, span: Span) -> bool {
        let outcome = match name.trim_start_matches("el") {
            "if" => self
                .expand_line(line.collect(), true)
                .and_then(|lexemes| condition::evaluate(&lexemes, &self.macros)),
            test @ ("ifdef" | "ifndef") => match line.next().filter(Lexeme::is_word) {
                Some(word) => Ok(self.macros.get(word.token.text).is_some() == (test == "ifdef")),
                None => Err("a macro's name is missing".to_owned()),
            },
            _ => Ok(true),
        };
        outcome.unwrap_or_else(|why| {
            self.malformed(&format!("`#{name}` is taken as false: {why}"), span);
            false
        })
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
