//! Pragmas. One is obeyed, or is known to be harmless, or puts the unit in doubt. What is on none
//! of those lists is ignored, as gcc and clang ignore it, but the diff reports a change to it.

use std::sync::Arc;

use super::engine::Engine;
use super::lexer::{Lexeme, Lexer, PRAGMA};
use super::{NoteKind, TokenKind, condition, literal, print};
use crate::source::{Encoding, Name, Span};

/// Pushes beyond this many are dropped, which bounds what each checkpoint holds.
const MAX_PUSHES: usize = 256;

/// The state of `#pragma pack`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Packing {
    /// In bytes; 0 lifts the limit that the command line sets.
    pub limit: Option<u8>,
    /// Each push's label, and the limit before it.
    pushed: Vec<(Option<Name>, Option<u8>)>,
}

impl Engine<'_> {
    pub(super) fn pragma(&mut self, lexemes: Vec<Lexeme>, span: Span) {
        let words: Vec<&str> = lexemes.iter().map(Lexeme::text).collect();
        if !self.frame.is_system && !is_harmless(&words) {
            let text = format!("#pragma {}", print::spell(&lexemes, false));
            self.findings.pragmas.push((span.file, Name::from(&text)));
            if self.changes_meaning(&words) {
                self.note(NoteKind::Pragma(text), span);
            }
        }
        match words[..] {
            ["once", ..] => return self.include_only_once(self.frame.text.file()),
            ["push_macro" | "pop_macro", "(", _, ")", ..] => {
                let name = Name::from(&literal::unquote(&lexemes[2]).unwrap_or_default());
                return self.push_or_pop_macro(name, words[0] == "push_macro");
            }
            ["GCC", "system_header" | "poison" | "dependency" | "warning" | "error", ..] => return,
            ["pack", ..] if !is_well_formed_pack(&words) => {
                // Compilers ignore some of these, and obey a part of others.
                let text = format!("#pragma {}", print::spell(&lexemes, false));
                self.note(NoteKind::Pragma(text), span);
            }
            ["pack", ..] => {
                // gcc does not expand a macro here, and clang does.
                let has_macro =
                    lexemes[2..].iter().any(|it| self.macros.get(it.token.text).is_some());
                if has_macro && !self.frame.is_system || self.carried.packing.depth() >= MAX_PUSHES
                {
                    self.note(
                        NoteKind::Pragma(format!("#pragma {}", print::spell(&lexemes, false))),
                        span,
                    );
                }
                self.carried_mut().packing.apply(&lexemes[2..lexemes.len() - 1])
            }
            ["weak", name, ..] => self.findings.weak_symbols.push(Name::from(name)),
            ["scalar_storage_order", order, ..] => self.carried_mut().swaps_bytes = order == "big",
            ["message" | "redefine_extname", ..] if self.keeps_pragmas => {
                let operands = self.expand_line(lexemes[1..].to_vec(), false).unwrap_or_default();
                return self.pass_on(&format!("#pragma {}", words[0]), &operands, span);
            }
            _ => {}
        }
        self.pass_on("#pragma", &lexemes, span);
    }

    /// Whether gcc or clang compile code differently under this pragma, in a way that is not modelled.
    fn changes_meaning(&self, words: &[&str]) -> bool {
        let is_defined = |name: &str| self.macros.get(name.into()).is_some();
        match words {
            ["omp", ..] => is_defined("_OPENMP"),
            ["acc", ..] => is_defined("_OPENACC"),
            ["GCC", "optimize", options @ ..] => options
                .iter()
                .any(|it| ["fast", "math", "contract"].iter().any(|part| it.contains(part))),
            ["GCC", "target", options @ ..] => options.iter().any(|it| it.contains("387")),
            ["STDC", _, "ON"] | ["weak", _, "=", ..] | ["clang", "fp" | "attribute", ..] => true,
            ["redefine_extname" | "ms_struct" | "options" | "align" | "float_control", ..] => true,
            _ => false,
        }
    }

    /// `_Pragma("…")`.
    pub(super) fn pragma_operator(&mut self, operand: &[Lexeme], span: Span) {
        match operand.first().and_then(literal::unquote) {
            Some(text) => self.pragma(Lexer::detached(&text, Encoding::Unicode).collect(), span),
            None => self.malformed("`_Pragma` needs a string", span),
        }
    }

    pub(super) fn pass_on(&mut self, directive: &str, operands: &[Lexeme], span: Span) {
        if self.keeps_pragmas {
            let text = Name::from(&format!("{directive} {}", print::spell(operands, false)));
            self.output.push(Lexeme { punct: PRAGMA, ..Lexeme::new(TokenKind::Other, text, span) });
        }
    }

    fn push_or_pop_macro(&mut self, name: Name, push: bool) {
        let current = self.macros.get(name).cloned();
        self.steps += self.carried.pushed_macros.len() as u64 * MAX_PUSHES as u64;
        let pushed = Arc::make_mut(&mut self.carried_mut().pushed_macros);
        let mut stack = pushed.remove(&name).unwrap_or_default();
        let restored = if push { None } else { stack.pop() };
        if push && stack.len() < MAX_PUSHES {
            stack.push(current);
        }
        if !stack.is_empty() {
            pushed.insert(name, stack);
        }
        if let Some(restored) = restored {
            self.macros.set(name, restored);
        }
    }
}

/// Whether the pragma leaves the compiled code's behaviour alone, or shows in the items.
fn is_harmless(words: &[&str]) -> bool {
    matches!(
        words,
        [] | [
            "once"
                | "push_macro"
                | "pop_macro"
                | "message"
                | "warning"
                | "mark"
                | "region"
                | "endregion"
                | "unroll"
                | "nounroll",
            ..
        ] | [
            "GCC" | "clang",
            "diagnostic"
                | "system_header"
                | "poison"
                | "dependency"
                | "warning"
                | "error"
                | "unroll"
                | "push_options"
                | "pop_options",
            ..
        ] | ["pack", ..]
    )
}

/// `pack()`, `pack(2)`, `pack(push, label, 2)`, `pack(pop)` and the like.
fn is_well_formed_pack(words: &[&str]) -> bool {
    let ["pack", "(", operands @ .., ")"] = words else { return false };
    let is_number = |word: &str| word.starts_with(|first: char| first.is_ascii_digit());
    let is_name =
        |word: &str| word.starts_with(|first: char| first.is_alphabetic() || first == '_');
    match *operands {
        [] => true,
        [only] | ["push", ",", only] => is_name(only) || is_number(only),
        ["pop", ",", label] => is_name(label),
        ["push", ",", label, ",", limit] => is_name(label) && is_number(limit),
        _ => false,
    }
}

impl Packing {
    pub fn depth(&self) -> usize {
        self.pushed.len()
    }

    /// Like gcc, this expands no macros, and ignores a pragma whose number is no small power of 2.
    fn apply(&mut self, operands: &[Lexeme]) {
        let number = operands.iter().find(|operand| operand.token.kind == TokenKind::Number);
        let limit = match number.map(|number| condition::integer(number.text())) {
            Some(Some(bytes @ (0 | 1 | 2 | 4 | 8 | 16))) => Some(bytes as u8),
            Some(_) => return,
            None => None,
        };
        let mut words = operands.iter().filter(|operand| operand.is_word());
        let (action, label) =
            (words.next().map(Lexeme::text), words.next().map(|word| word.token.text));
        match action {
            None => self.limit = limit,
            Some("push") if self.pushed.len() < MAX_PUSHES => {
                self.pushed.push((label, self.limit));
                self.limit = limit.or(self.limit);
            }
            Some("pop") if limit.is_none() => {
                let labelled =
                    self.pushed.iter().rposition(|push| label.is_some() && push.0 == label);
                self.pushed.truncate(labelled.map_or(usize::MAX, |index| index + 1));
                self.limit = self.pushed.pop().map_or(self.limit, |push| push.1);
            }
            Some(_) => {}
        }
    }
}
