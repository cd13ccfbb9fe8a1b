//! Macro expansion: finding calls, collecting their arguments, and rescanning their results.
//!
//! A macro's result is pushed as a context and read before anything else. The macro is disabled
//! until that context is used up, and its name, if met meanwhile, is painted for good. Each context
//! thus disables one more macro, which is why expansion ends.

use std::mem;

use rustc_hash::FxHashSet;

use super::engine::{Engine, LineUse};
use super::groups::Nesting;
use super::lexer::{Lexeme, MID_LINE};
use super::limits::{self, Fault};
use super::macros::{Macro, Replacement};
use super::substitute::{Call, Run};
use super::{NoteKind, TokenFlags, TokenKind};
use crate::source::{Name, with_stack};

#[derive(Default)]
pub struct Expansion {
    contexts: Vec<Context>,
    disabled: FxHashSet<Name>,
    /// While a list is expanded by itself: how many contexts lie below it, out of its reach.
    floor: Option<usize>,
    nesting: u32,
    /// The count of steps at which the outermost call is refused.
    deadline: u64,
    /// `defined` is an operator.
    in_condition: bool,
    /// A context that was used up had space after its last token.
    owes_space: bool,
}

struct Context {
    lexemes: std::vec::IntoIter<Lexeme>,
    space_after: bool,
    of_macro: Option<Name>,
}

impl Expansion {
    fn push(&mut self, Run { lexemes, space_after }: Run, of_macro: Option<Name>) {
        self.disabled.extend(of_macro);
        self.contexts.push(Context { lexemes: lexemes.into_iter(), space_after, of_macro });
    }

    /// Makes `lexemes` the next to be read.
    fn give(&mut self, lexemes: Vec<Lexeme>) {
        self.owes_space = false;
        self.push(Run { lexemes, space_after: false }, None);
    }

    /// The next token of the contexts within reach. Drops those that are used up.
    #[inline]
    pub fn peek(&mut self) -> Option<&Lexeme> {
        while self.contexts.len() > self.floor.unwrap_or(0) {
            if !self.contexts.last()?.lexemes.as_slice().is_empty() {
                return self.contexts.last()?.lexemes.as_slice().first();
            }
            let used_up = self.contexts.pop()?;
            self.owes_space |= used_up.space_after;
            if let Some(name) = used_up.of_macro {
                self.disabled.remove(&name);
            }
        }
        None
    }

    #[inline]
    pub fn next(&mut self) -> Option<Lexeme> {
        self.peek()?;
        let mut lexeme = self.contexts.last_mut()?.lexemes.next()?;
        lexeme.painted |= lexeme.is_word() && self.disabled.contains(&lexeme.token.text);
        lexeme.space_before |= mem::take(&mut self.owes_space);
        Some(lexeme)
    }

    /// Whether the result goes straight to the output, and not into an argument or a directive.
    pub fn is_outermost(&self) -> bool {
        self.floor.is_none()
    }
}

impl Engine<'_> {
    /// Expands a macro's name from the file into the output. One past a limit becomes one token.
    pub(super) fn expand_outermost(&mut self, mut name: Lexeme) {
        let (start, steps) = (self.output.len(), self.steps);
        self.expansion.deadline = steps + limits::MACRO_STEPS;
        self.expansion.owes_space = false;
        let mut next = Some(name);
        while let Some(lexeme) = next {
            match self.expand_one(lexeme) {
                Ok(None) => {}
                Ok(Some(lexeme)) => {
                    self.emit(lexeme);
                    self.expansion.deadline += limits::STEPS_PER_KEPT_TOKEN;
                }
                Err(fault) => {
                    self.expansion = Expansion::default();
                    self.expands_guess = false;
                    self.output.truncate(start);
                    self.steps = steps + limits::MACRO_STEPS;
                    self.note(
                        NoteKind::Limit(format!("`{}`: {fault}", name.text())),
                        name.token.span,
                    );
                    (name.token.kind, name.fault) = (TokenKind::Other, Some(fault));
                    return self.emit(name);
                }
            }
            next = self.expansion.next();
        }
        self.follows_guess |= mem::take(&mut self.expands_guess) && self.output.len() == start;
        if let Some(first) = self.output.get_mut(start) {
            first.indent = name.indent;
        }
    }

    /// Expands the operands of a directive, which may stand within a macro's arguments.
    pub(super) fn expand_line(
        &mut self,
        line: Vec<Lexeme>,
        in_condition: bool,
    ) -> Result<Vec<Lexeme>, String> {
        self.steps += line.len() as u64;
        let deadline = self.steps + limits::MACRO_STEPS;
        let own = Expansion { deadline, in_condition, ..Expansion::default() };
        let outer = mem::replace(&mut self.expansion, own);
        let expanded = self.expand_alone(line);
        self.expansion = outer;
        let expanded = expanded.map_err(|fault| fault.to_string())?.lexemes;
        self.consumes(&expanded);
        Ok(expanded)
    }

    /// Expands a list as if nothing followed it. After a fault, the expansion must be dropped.
    pub(super) fn expand_alone(&mut self, lexemes: Vec<Lexeme>) -> Result<Run, Fault> {
        if self.expansion.nesting >= limits::NESTING {
            return Err(Fault::Nesting);
        }
        let mut expanded = Vec::with_capacity(lexemes.len());
        let floor = self.expansion.floor.replace(self.expansion.contexts.len());
        self.expansion.nesting += 1;
        self.expansion.give(lexemes);
        with_stack(|| {
            while let Some(lexeme) = self.expansion.next() {
                expanded.extend(self.expand_one(lexeme)?);
            }
            Ok(())
        })?;
        self.expansion.nesting -= 1;
        self.expansion.floor = floor;
        Ok(Run { lexemes: expanded, space_after: mem::take(&mut self.expansion.owes_space) })
    }

    /// Counts steps against the outermost call's limit.
    pub(super) fn spend(&mut self, steps: usize) -> Result<(), Fault> {
        self.steps += steps as u64;
        if self.steps > self.expansion.deadline { Err(Fault::Growth) } else { Ok(()) }
    }

    /// Records that the spelling of `lexemes` goes into something other than themselves.
    pub(super) fn consumes(&mut self, lexemes: &[Lexeme]) {
        if lexemes.iter().any(|lexeme| lexeme.token.flags.has(TokenFlags::LINE)) {
            self.uses_lines(LineUse::Any);
        }
    }

    /// Returns the token that `lexeme` finally is, or `None` if it left a context to be read.
    #[inline]
    fn expand_one(&mut self, lexeme: Lexeme) -> Result<Option<Lexeme>, Fault> {
        if !lexeme.is_word() || lexeme.painted {
            return Ok(Some(lexeme));
        }
        self.expands_guess |= self.is_guessed(lexeme.token.text)
            && (self.expansion.in_condition || !super::is_decoration(lexeme.text()));
        match self.macros.get(lexeme.token.text).cloned() {
            Some(Macro::Defined(definition)) => match definition.replacement() {
                Some(replacement) => self.expand_call(lexeme, replacement),
                None => Ok(Some(lexeme)),
            },
            Some(Macro::Builtin(builtin)) => self.expand_builtin(builtin, lexeme),
            None if self.expansion.in_condition && lexeme.text() == "defined" => {
                Ok(Some(self.defined_operator(lexeme)))
            }
            None => Ok(Some(lexeme)),
        }
    }

    fn expand_call(
        &mut self,
        name: Lexeme,
        replacement: &Replacement,
    ) -> Result<Option<Lexeme>, Fault> {
        let mut written = Vec::new();
        if replacement.parameters.is_some() {
            match self.parenthesized()? {
                Parenthesized::Absent => return Ok(Some(name)),
                Parenthesized::Unclosed => return Ok(Some(faulty(name, Fault::UnclosedCall))),
                Parenthesized::Closed(lexemes) => written = lexemes,
            }
        }
        let Some(call) = Call::new(name, replacement, &written) else {
            written.iter_mut().for_each(|lexeme| lexeme.indent = MID_LINE);
            self.expansion.give(written);
            return Ok(Some(faulty(name, Fault::ArgumentCount)));
        };
        let result = self.substitute(call)?;
        self.expansion.push(result, Some(name.token.text));
        Ok(None)
    }

    /// Reads, unexpanded, from a `(` that comes next to its `)`.
    pub(super) fn parenthesized(&mut self) -> Result<Parenthesized, Fault> {
        let next = match self.expansion.peek().map(|next| next.punct) {
            Some(next) => Some(next),
            None if !self.expansion.is_outermost() => None,
            None => {
                self.returned.last().map(|next| next.punct).or_else(|| self.frame.lexer().peek())
            }
        };
        if next != Some(b'(') {
            return Ok(Parenthesized::Absent);
        }
        let (mut lexemes, mut balance) = (Vec::with_capacity(16), Balance::default());
        while let Some(lexeme) = self.expansion.next() {
            lexemes.push(lexeme);
            if balance.closes_with(&lexeme) {
                self.spend(lexemes.len())?;
                return Ok(Parenthesized::Closed(lexemes));
            }
        }
        self.spend(lexemes.len())?;
        if !self.expansion.is_outermost() {
            self.expansion.give(lexemes);
            return Ok(Parenthesized::Unclosed);
        }
        let steps = self.steps;
        let closed = self.read_arguments_from_file(&mut lexemes, balance);
        // What stands in the file is not growth.
        self.expansion.deadline += self.steps - steps;
        if closed {
            return Ok(Parenthesized::Closed(lexemes));
        }
        self.returned.extend(lexemes.into_iter().rev());
        Ok(Parenthesized::Unclosed)
    }

    fn read_arguments_from_file(
        &mut self,
        lexemes: &mut Vec<Lexeme>,
        mut balance: Balance,
    ) -> bool {
        let mut will_close = false;
        while let Some(lexeme) = self.next_from_file() {
            if lexeme.starts_directive() {
                // What is given back must not be expanded with macros that are defined after it.
                let name = self.frame.lexer().take_line().next().map_or("", |name| name.text());
                will_close =
                    will_close || Nesting::of(name).is_none() && self.closes_ahead(balance);
                if name.starts_with("include") || !will_close && Nesting::of(name).is_none() {
                    self.frame.cursor.offset = lexeme.token.span.start;
                    self.frame.cursor.line_start = true;
                    return false;
                }
                self.directive(lexeme.token.span);
                continue;
            }
            lexemes.push(lexeme);
            if balance.closes_with(&lexeme) {
                return true;
            }
            if balance.has_left_function(&lexeme) {
                break;
            }
        }
        false
    }

    fn closes_ahead(&mut self, mut balance: Balance) -> bool {
        let (mut lexer, mut closes) = (self.frame.lexer(), false);
        while !closes && let Some(lexeme) = lexer.next() {
            self.steps += 1;
            closes = balance.closes_with(&lexeme);
            if balance.has_left_function(&lexeme) {
                break;
            }
        }
        self.looked_ahead_to(lexer.cursor().offset + 1);
        closes
    }
}

pub enum Parenthesized {
    Absent,
    /// What was read has been given back.
    Unclosed,
    /// With the parentheses.
    Closed(Vec<Lexeme>),
}

fn faulty(name: Lexeme, fault: Fault) -> Lexeme {
    Lexeme { painted: true, fault: Some(fault), ..name }
}

/// The brackets that are open in a macro's arguments.
#[derive(Clone, Copy, Default)]
struct Balance {
    parentheses: i32,
    braces: i32,
}

impl Balance {
    fn closes_with(&mut self, lexeme: &Lexeme) -> bool {
        match lexeme.punct {
            b'(' => self.parentheses += 1,
            b')' => self.parentheses -= 1,
            b'{' => self.braces += 1,
            b'}' => self.braces -= 1,
            _ => {}
        }
        self.parentheses == 0
    }

    /// A half-typed call must not take the rest of the file for its arguments.
    fn has_left_function(self, last: &Lexeme) -> bool {
        self.braces < 0 && last.indent == 0
    }
}
