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
    expanded: SmallVec<[Option<Vec<Lexeme>>; 4]>,
    /// The call stops short of the variable arguments.
    omits_rest: bool,
    span: Span,
    /// The outermost object-like macro whose expansion holds all of the call.
    within: Option<Name>,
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
    pub(super) fn substitute(&mut self, mut call: Call) -> Result<Vec<Lexeme>, Fault> {
        let replacement = call.replacement;
        let mut result = self.substitute_parts(&mut call, &replacement.parts)?;
        if let Some(first) = result.first_mut() {
            first.space_before = call.name.space_before;
        }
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
        Ok(result)
    }

    fn substitute_parts(&mut self, call: &mut Call, parts: &[Part]) -> Result<Vec<Lexeme>, Fault> {
        self.spend(parts.len() + 1)?;
        let mut result: Vec<Lexeme> = Vec::with_capacity(parts.len());
        // `has_left`: what a `##` would paste onto is a token, and not an empty argument.
        let (mut pasting, mut has_left, mut owes_space) = (false, false, false);
        for (index, part) in parts.iter().enumerate() {
            let start = result.len();
            let space_before = match part {
                Part::Paste => {
                    pasting = true;
                    continue;
                }
                Part::Token(lexeme) => {
                    result.push(call.made(*lexeme));
                    lexeme.space_before
                }
                Part::Operand { operand, stringized, space_before } => {
                    let raw =
                        *stringized || pasting || matches!(parts.get(index + 1), Some(Part::Paste));
                    self.push_operand(call, operand, raw, &mut result)?;
                    if *stringized {
                        let string = self.stringize(&result.split_off(start), call.span)?;
                        result.push(call.made(string));
                    }
                    *space_before
                }
            };
            let gave_tokens = result.len() > start;
            owes_space |= space_before && !pasting;
            if pasting && call.follows_pasted_comma(&parts[..index], part) {
                let only_parameter = call.arguments.len() == 1 && !self.input.options.iso;
                if call.omits_rest || !gave_tokens && only_parameter {
                    result.pop();
                }
            } else if gave_tokens {
                result[start].space_before = std::mem::take(&mut owes_space);
                if pasting
                    && has_left
                    && let Some(pasted) = self.paste(&result[start - 1..=start])?
                {
                    result[start - 1] = call.made(pasted);
                    result.remove(start);
                }
            }
            has_left = !result.is_empty() && (gave_tokens || pasting && has_left);
            pasting = false;
        }
        Ok(result)
    }

    fn push_operand(
        &mut self,
        call: &mut Call,
        operand: &Operand,
        raw: bool,
        result: &mut Vec<Lexeme>,
    ) -> Result<(), Fault> {
        let optional;
        let lexemes = match *operand {
            Operand::Parameter(index) if raw => call.arguments[index],
            Operand::Parameter(index) => self.expanded_argument(call, index)?,
            Operand::Optional(ref parts) => {
                if self.expanded_argument(call, call.arguments.len() - 1)?.is_empty() {
                    return Ok(());
                }
                optional = self.substitute_parts(call, parts)?;
                &optional
            }
        };
        self.spend(lexemes.len())?;
        result.extend(lexemes.iter().map(|&lexeme| Lexeme { indent: MID_LINE, ..lexeme }));
        Ok(())
    }

    fn expanded_argument<'c>(
        &mut self,
        call: &'c mut Call,
        index: usize,
    ) -> Result<&'c [Lexeme], Fault> {
        let argument = call.arguments[index];
        let is_macro = |word: &Lexeme| word.is_word() && self.macros.get(word.token.text).is_some();
        if call.expanded[index].is_none() && argument.iter().any(is_macro) {
            call.expanded[index] = Some(self.expand_alone(argument.to_vec())?);
        }
        Ok(call.expanded[index].as_deref().unwrap_or(argument))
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
