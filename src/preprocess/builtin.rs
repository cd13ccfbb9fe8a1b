//! The macros and operators that the preprocessor computes itself.

use std::path::Path;

use super::engine::{Engine, LineUse};
use super::expand::Parenthesized;
use super::include::HeaderName;
use super::lexer::Lexeme;
use super::limits::Fault;
use super::{TokenFlags, TokenKind, features, literal};
use crate::source::Name;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Builtin {
    Line,
    Counter,
    IncludeLevel,
    File,
    FileName,
    BaseFile,
    /// The time of the build, which is not known. This is a string of the right length.
    Clock(&'static str),
    Pragma,
    HasInclude {
        next: bool,
    },
    HasAttribute {
        standard: bool,
    },
    HasFunction,
}

impl Builtin {
    pub const ALL: &[(&str, Self)] = &[
        ("__LINE__", Self::Line),
        ("__COUNTER__", Self::Counter),
        ("__INCLUDE_LEVEL__", Self::IncludeLevel),
        ("__FILE__", Self::File),
        ("__FILE_NAME__", Self::FileName),
        ("__BASE_FILE__", Self::BaseFile),
        ("__DATE__", Self::Clock("??? ?? ????")),
        ("__TIME__", Self::Clock("??:??:??")),
        ("__TIMESTAMP__", Self::Clock("??? ??? ?? ??:??:?? ????")),
        ("_Pragma", Self::Pragma),
        ("__has_include", Self::HasInclude { next: false }),
        ("__has_include_next", Self::HasInclude { next: true }),
        ("__has_attribute", Self::HasAttribute { standard: false }),
        ("__has_cpp_attribute", Self::HasAttribute { standard: false }),
        ("__has_c_attribute", Self::HasAttribute { standard: true }),
        ("__has_builtin", Self::HasFunction),
    ];
}

impl Engine<'_> {
    pub(super) fn expand_builtin(
        &mut self,
        builtin: Builtin,
        name: Lexeme,
    ) -> Result<Option<Lexeme>, Fault> {
        let number = |value: i64| Ok(Some(replaced(name, TokenKind::Number, &value.to_string())));
        let string = |text: &str| replaced(name, TokenKind::String, &literal::quote(text));
        let flagged = |mut lexeme: Lexeme, flag| {
            lexeme.token.flags.set(flag, true);
            lexeme
        };
        match builtin {
            Builtin::Line => {
                self.uses_lines(LineUse::Tokens);
                let line = i64::from(self.frame.text.line_of(name.token.span.start)) + 1;
                let line = number(line + self.frame.presumed.line_shift)?;
                Ok(line.map(|line| flagged(line, TokenFlags::LINE)))
            }
            Builtin::Counter => {
                self.carried_mut().counter += 1;
                number(i64::from(self.carried.counter - 1))
            }
            Builtin::IncludeLevel => number(self.includers.len() as i64),
            Builtin::File | Builtin::FileName => {
                let presumed = self.frame.presumed.name.map(|name| Path::new(name.as_str()));
                let path = presumed.unwrap_or(&self.frame.path);
                let last = path.file_name().filter(|_| builtin == Builtin::FileName);
                Ok(Some(string(&last.unwrap_or(path.as_os_str()).to_string_lossy())))
            }
            Builtin::BaseFile => Ok(Some(string(&self.input.path.to_string_lossy()))),
            Builtin::Clock(shape) => Ok(Some(flagged(string(shape), TokenFlags::UNKNOWN))),
            // It takes effect where it ends up, if it does.
            Builtin::Pragma if !self.expansion.is_outermost() => Ok(Some(name)),
            _ => self.expand_operator(builtin, name),
        }
    }

    fn expand_operator(
        &mut self,
        operator: Builtin,
        name: Lexeme,
    ) -> Result<Option<Lexeme>, Fault> {
        let Parenthesized::Closed(written) = self.parenthesized()? else { return Ok(Some(name)) };
        let mut operand = written[1..written.len() - 1].to_vec();
        // Within `<linux/x.h>`, `linux` is no macro.
        if HeaderName::of(&operand).is_none() {
            operand = self.expand_alone(operand)?.lexemes;
        }
        self.consumes(&operand);
        let words: Vec<&str> = operand.iter().map(Lexeme::text).collect();
        let answer = match operator {
            Builtin::HasInclude { next } => {
                HeaderName::of(&operand).is_some_and(|header| self.has_header(&header, next)).into()
            }
            Builtin::HasAttribute { standard } => features::attribute(&words, standard),
            Builtin::HasFunction => {
                matches!(words[..], [word] if features::is_builtin(word)).into()
            }
            _ => {
                self.pragma_operator(&operand, name.token.span);
                return Ok(None);
            }
        };
        Ok(Some(replaced(name, TokenKind::Number, &answer.to_string())))
    }

    /// `defined X` or `defined(X)`. A malformed one stays a word, which the evaluation refuses.
    pub(super) fn defined_operator(&mut self, operator: Lexeme) -> Lexeme {
        let mut operand = self.expansion.next();
        if operand.is_some_and(|open| open.punct == b'(') {
            operand = self.expansion.next();
            operand = self.expansion.next().filter(|close| close.punct == b')').and(operand);
        }
        operand.filter(Lexeme::is_word).map_or(operator, |word| {
            let (defined, is_guess) = self.is_defined(word.token.text);
            let mut answer = replaced(operator, TokenKind::Number, if defined { "1" } else { "0" });
            answer.token.flags.set(TokenFlags::GUESSED, is_guess);
            answer
        })
    }
}

fn replaced(mut name: Lexeme, kind: TokenKind, text: &str) -> Lexeme {
    (name.token.kind, name.token.text) = (kind, Name::from(text));
    name.token.flags.set(TokenFlags::FROM_MACRO, true);
    name
}
