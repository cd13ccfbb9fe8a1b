//! One macro call's result: arguments put in, `#`, `##` and `__VA_OPT__` obeyed, origins recorded.

use smallvec::{SmallVec, smallvec};

use super::engine::Engine;
use super::lexer::{Lexeme, MID_LINE, single_token};
use super::limits::Fault;
use super::macros::{Operand, Part, Replacement};
use super::{TokenFlags, TokenKind, print};
use crate::source::{Name, Span};

pub struct Call<'a> {
    name: Lexeme,
    /// The closing parenthesis, or the name again.
    last: Lexeme,
    replacement: &'a Replacement,
    arguments: SmallVec<[&'a [Lexeme]; 4]>,
    /// Each argument's expansion, once it has been needed.
    expanded: SmallVec<[Option<Run>; 4]>,
    /// The call stops short of the variable arguments.
    omits_rest: bool,
    span: Span,
    /// The outermost object-like macro whose expansion holds all of the call.
    within: Option<Name>,
}

/// Tokens, and whether there is space after them, which `#` must show.
#[derive(Clone, Default)]
pub struct Run {
    pub lexemes: Vec<Lexeme>,
    pub space_after: bool,
}

/// A result as far as it has been put together.
#[derive(Default)]
struct Assembly {
    run: Run,
    /// The last part was `##`.
    pasting: bool,
    /// What a `##` would paste onto is a token, and not an empty argument.
    has_left: bool,
}

impl<'a> Call<'a> {
    /// `written` has the parentheses. Returns `None` if the number of arguments is wrong.
    pub fn new(name: Lexeme, replacement: &'a Replacement, written: &'a [Lexeme]) -> Option<Self> {
        let last = *written.last().unwrap_or(&name);
        let wanted = replacement.parameters.unwrap_or(0);
        let mut arguments = SmallVec::new();
        if let [_, inner @ .., _] = written
            && (wanted > 0 || !inner.is_empty())
        {
            let mut depth = 0;
            let separates = |lexeme: &Lexeme| {
                depth += i32::from(lexeme.punct == b'(') - i32::from(lexeme.punct == b')');
                depth == 0 && lexeme.punct == b','
            };
            arguments.extend(
                inner.splitn(if replacement.variadic { wanted } else { usize::MAX }, separates),
            );
        }
        let omits_rest = replacement.variadic && arguments.len() + 1 == wanted;
        if omits_rest {
            arguments.push(&[][..]);
        }
        let within = match replacement.parameters {
            None => name.token.macro_name.or(Some(name.token.text)),
            Some(_) => name.token.macro_name.filter(|&outer| last.token.macro_name == Some(outer)),
        };
        let (span, expanded) = (name.token.span.cover(last.token.span), smallvec![None; wanted]);
        (arguments.len() == wanted).then_some(Self {
            name,
            last,
            replacement,
            arguments,
            expanded,
            omits_rest,
            span,
            within,
        })
    }

    /// Marks a token as made by this call.
    fn made(&self, mut lexeme: Lexeme) -> Lexeme {
        lexeme.token.flags.set(TokenFlags::FROM_MACRO, true);
        lexeme.token.span = self.span;
        lexeme.token.macro_name = self.within;
        lexeme
    }

    /// Whether `part` is the variable arguments in GNU's `, ## __VA_ARGS__`.
    fn follows_pasted_comma(&self, before: &[Part], part: &Part) -> bool {
        let rest = self.arguments.len().wrapping_sub(1);
        self.replacement.variadic
            && matches!(before, [.., Part::Token(Lexeme { punct: b',', .. }), Part::Paste])
            && matches!(part, Part::Operand { operand: Operand::Parameter(n), stringized: false, .. } if *n == rest)
    }
}

impl Engine<'_> {
    pub(super) fn substitute(&mut self, mut call: Call) -> Result<Run, Fault> {
        let parts = &call.replacement.parts;
        let run =
            Run { lexemes: Vec::with_capacity(parts.len()), space_after: call.name.space_before };
        let mut assembly = Assembly { run, ..Assembly::default() };
        self.assemble(&mut call, parts, &mut assembly)?;
        let result = &mut assembly.run.lexemes;
        if call.within.is_some() {
            let outermost = call.name.token.macro_name.is_none();
            for (end, written, flag) in [
                (0, call.name, TokenFlags::MACRO_START),
                (result.len().wrapping_sub(1), call.last, TokenFlags::MACRO_END),
            ] {
                if let Some(lexeme) = result.get_mut(end) {
                    lexeme.token.flags.set(flag, outermost || written.token.flags.has(flag));
                }
            }
        }
        Ok(assembly.run)
    }

    fn assemble(
        &mut self,
        call: &mut Call,
        parts: &[Part],
        into: &mut Assembly,
    ) -> Result<(), Fault> {
        for (index, part) in parts.iter().enumerate() {
            let is_spaced = |space_before: bool| space_before && index > 0 && !into.pasting;
            match part {
                Part::Paste => into.pasting = true,
                Part::Token(lexeme) => {
                    into.run.space_after |= is_spaced(lexeme.space_before);
                    self.append(call, &[call.made(*lexeme)], into)?;
                }
                Part::Operand { operand, stringized: true, space_before } => {
                    into.run.space_after |= is_spaced(*space_before);
                    let mut inner = Assembly::default();
                    self.insert(call, operand, true, &mut inner)?;
                    let string = self.stringize(&inner.run.lexemes, call.span)?;
                    self.append(call, &[call.made(string)], into)?;
                }
                _ if call.follows_pasted_comma(&parts[..index], part) => {
                    let rest = call.arguments[call.arguments.len() - 1];
                    let is_only_parameter = call.arguments.len() == 1 && !self.input.options.iso;
                    if call.omits_rest || rest.is_empty() && is_only_parameter {
                        into.run.lexemes.pop();
                    }
                    into.pasting = false;
                    into.run.space_after = rest.first().is_some_and(|first| first.space_before);
                    self.append(call, rest, into)?;
                }
                Part::Operand { operand, space_before, .. } => {
                    into.run.space_after |= is_spaced(*space_before);
                    let mut neighbours = [index.wrapping_sub(1), index + 1].into_iter();
                    let raw = neighbours.any(|at| matches!(parts.get(at), Some(Part::Paste)));
                    self.insert(call, operand, raw, into)?;
                }
            }
        }
        Ok(())
    }

    /// Appends an argument, as written if `raw`, or the contents of a `__VA_OPT__`.
    fn insert(
        &mut self,
        call: &mut Call,
        operand: &Operand,
        raw: bool,
        into: &mut Assembly,
    ) -> Result<(), Fault> {
        match *operand {
            Operand::Parameter(index) => {
                if !raw {
                    self.expand_argument(call, index)?;
                }
                let Some(run) = call.expanded[index].as_ref().filter(|_| !raw) else {
                    return self.append(call, call.arguments[index], into);
                };
                into.run.space_after |= run.lexemes.first().is_some_and(|first| first.space_before);
                self.append(call, &run.lexemes, into)?;
                into.run.space_after |= run.space_after;
                Ok(())
            }
            Operand::Optional(ref parts) => {
                let last = call.arguments.len() - 1;
                self.expand_argument(call, last)?;
                let rest =
                    call.expanded[last].as_ref().map_or(call.arguments[last], |run| &run.lexemes);
                match rest.is_empty() || parts.is_empty() {
                    true => self.append(call, &[], into),
                    false => self.assemble(call, parts, into),
                }
            }
        }
    }

    /// Expands an argument once, unless it names no macro.
    fn expand_argument(&mut self, call: &mut Call, index: usize) -> Result<(), Fault> {
        let argument = call.arguments[index];
        let is_macro = |word: &Lexeme| word.is_word() && self.macros.get(word.token.text).is_some();
        if call.expanded[index].is_none() && argument.iter().any(is_macro) {
            let mut lexemes = argument.to_vec();
            lexemes[0].space_before = false;
            call.expanded[index] = Some(self.expand_alone(lexemes)?);
        }
        Ok(())
    }

    #[inline]
    fn append(
        &mut self,
        call: &Call,
        lexemes: &[Lexeme],
        into: &mut Assembly,
    ) -> Result<(), Fault> {
        self.spend(lexemes.len().max(1))?;
        let pastes = std::mem::take(&mut into.pasting) && into.has_left;
        into.has_left = pastes || !lexemes.is_empty();
        let Some((&first, rest)) = lexemes.split_first() else { return Ok(()) };
        let (space_before, result) =
            (std::mem::take(&mut into.run.space_after), &mut into.run.lexemes);
        if pastes
            && let Some(left) = result.last_mut()
            && let Some(pasted) = self.paste(&[*left, first])?
        {
            *left = call.made(pasted);
        } else {
            result.push(Lexeme { space_before, indent: MID_LINE, ..first });
        }
        result.extend(rest.iter().map(|&lexeme| Lexeme { indent: MID_LINE, ..lexeme }));
        Ok(())
    }

    fn stringize(&mut self, lexemes: &[Lexeme], span: Span) -> Result<Lexeme, Fault> {
        self.consumes(lexemes);
        self.spend(lexemes.iter().map(|lexeme| lexeme.text().len()).sum())?;
        let text = format!("\"{}\"", print::spell(lexemes, true));
        // A stray backslash at the end leaves the string open.
        let kind = single_token(&text).map_or(TokenKind::Other, |string| string.token.kind);
        let mut string = Lexeme::new(kind, Name::from(&text), span);
        let unknown = lexemes.iter().any(|lexeme| lexeme.token.flags.has(TokenFlags::UNKNOWN));
        string.token.flags.set(TokenFlags::UNKNOWN, unknown);
        Ok(string)
    }

    /// `None` if the two make no one token. They then stay apart, as in gcc.
    fn paste(&mut self, pair: &[Lexeme]) -> Result<Option<Lexeme>, Fault> {
        self.consumes(pair);
        let text = [pair[0].text(), pair[1].text()].concat();
        self.spend(text.len())?;
        Ok(single_token(&text).map(|mut pasted| {
            pasted.space_before = pair[0].space_before;
            pasted
                .token
                .flags
                .set(TokenFlags::UNKNOWN, pair[1].token.flags.has(TokenFlags::UNKNOWN));
            pasted
        }))
    }
}
