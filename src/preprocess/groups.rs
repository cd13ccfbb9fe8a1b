//! Conditional groups: which are taken, and which of those choices are guesses.
//!
//! Below a missing header, `#ifdef HAVE_POLL` is a guess, because that header may define
//! `HAVE_POLL`. So is each macro that any of its groups defines, from the end of that group on.

use std::sync::Arc;

use super::engine::Engine;
use super::lexer::{Cursor, Lexeme, Lexer};
use super::macros::{Macro, Part};
use super::{Doubt, TokenFlags, condition};
use crate::source::{Fingerprint, Name, Span, fingerprint};

/// An open conditional.
#[derive(Clone, Debug, PartialEq)]
pub struct Branch {
    /// One of its groups has been taken.
    is_decided: bool,
    /// The text of its `#if`. It is empty in a system header.
    opening: Name,
    /// The moment of the macros there.
    macro_moment: u32,
    /// How many of its groups came before the current one.
    earlier_groups: u32,
    /// Stands for the current group, if another might have been taken.
    pub guess: Option<Fingerprint>,
    /// The macros that a guessed group has defined or undefined.
    changed_macros: Vec<Name>,
}

/// A conditional group that was met in one of the project's files.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Group {
    /// The `#if`, `#elif` or `#else` that starts it.
    pub directive: Span,
    /// The text of its conditional's first directive.
    pub opening: Name,
    /// The moment of the macros at that directive, and how many groups lie between.
    pub(super) macro_moment: u32,
    pub earlier_groups: u32,
    /// How many bytes follow the directive, if they were left out.
    pub left_out: Option<u32>,
}

impl Group {
    /// No build of C takes it.
    pub fn is_dead(&self) -> bool {
        match self.earlier_groups {
            0 => matches!(
                self.opening.as_str(),
                "#if 0" | "#ifdef __cplusplus" | "#if defined(__cplusplus)"
            ),
            _ => self.opening == "#if 1",
        }
    }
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

/// A directive's span, name and operands.
pub type Directive<'a> = (Span, &'static str, Lexer<'a>);

/// Moves past the directive that ends the current group. `changes` hears of each macro that is
/// defined or undefined on the way.
pub fn skip_group<'a>(
    lexer: &mut Lexer<'a>,
    mut changes: Option<&mut Vec<Name>>,
) -> Option<Directive<'a>> {
    let mut depth = 0_usize;
    loop {
        let hash = lexer.skip_to_directive()?;
        let mut line = lexer.take_line();
        let name = line.next().map_or("", |name| name.text());
        match (Nesting::of(name), &mut changes) {
            (Some(Nesting::Opens), _) => depth += 1,
            (Some(_), _) if depth == 0 => return Some((line_span(hash, &line), name, line)),
            (Some(Nesting::Closes), _) => depth -= 1,
            (None, Some(changes)) if matches!(name, "define" | "undef") => {
                changes.extend(line.next().map(|word| word.token.text));
            }
            _ => {}
        }
    }
}

pub fn line_span(hash: Span, line: &Lexer) -> Span {
    Span { end: line.cursor().offset + line.rest().trim_end().len() as u32, ..hash }
}

/// Whether only a compiler would define this macro, so that no missing header does.
pub fn is_compilers_macro(name: &str) -> bool {
    const PREFIXES: &[&str] = &[
        "__cplusplus",
        "__STDC",
        "__has_",
        "_WIN",
        "_MSC_",
        "_M_",
        "_AIX",
        "__sun",
        "__CC_ARM",
        "__ARMCC",
    ];
    name.starts_with("__") && name.ends_with("__")
        || PREFIXES.iter().any(|prefix| name.starts_with(prefix))
}

impl Engine<'_> {
    /// Obeys a conditional directive, and moves `lexer` to the next text that counts.
    pub(super) fn conditional<'t>(&mut self, directive: Directive<'t>, lexer: &mut Lexer<'t>) {
        let mut next = Some(directive);
        while let Some((span, name, line)) = next {
            if self.enters_group(name, line, span) {
                if name != "endif" {
                    self.record_group(span, None);
                }
                return;
            }
            let mut changes = Vec::new();
            let is_guess = self.carried.branches.iter().any(|branch| branch.guess.is_some());
            next = skip_group(lexer, is_guess.then_some(&mut changes));
            self.frame.cursor = lexer.cursor();
            changes.into_iter().for_each(|name| self.note_macro_change(name));
            let end = next.as_ref().map_or(self.frame.cursor.offset, |(span, ..)| span.start);
            self.record_group(span, Some(end.saturating_sub(span.end)));
            if next.is_none() {
                // Text that is added at the end would belong to the group.
                self.looked_ahead_to(u32::MAX);
            }
        }
    }

    /// A macro is a guess once a guessed group that changed it has ended, and is certain again if
    /// it is changed outside all such groups.
    pub(super) fn note_macro_change(&mut self, name: Name) {
        if self.carried.doubt.is_none()
            || self.frame.is_system
            || self.input.options.supposed.setting(name).is_some()
        {
            return;
        }
        match self.carried.branches.iter().rposition(|branch| branch.guess.is_some()) {
            Some(innermost) => self.carried_mut().branches[innermost].changed_macros.push(name),
            None if self.carried.guessed_macros.contains(&name) => {
                Arc::make_mut(&mut self.carried_mut().guessed_macros).remove(&name);
            }
            None => {}
        }
    }

    /// Whether the real build may define `name`, which is not defined here.
    pub(super) fn may_be_defined(&self, name: Name) -> bool {
        let is_option = || ["HAVE_", "ENABLE_", "CONFIG_"].iter().any(|it| name.starts_with(it));
        let is_ruled_out = || {
            is_compilers_macro(&name)
                || self.input.options.supposed.setting(name).is_some()
                || is_option() && !self.carried.may_lack_configuration
        };
        let may_define =
            |doubt: Doubt| doubt.hides_macros() && !is_ruled_out() || self.may_be_predefined(name);
        !self.frame.is_system && self.carried.doubt.is_some_and(may_define)
    }

    fn may_be_predefined(&self, name: Name) -> bool {
        self.input.options.unknown_macros.iter().any(|start| name.starts_with(start))
            && self.macros.get(name).is_none()
    }

    fn record_group(&mut self, directive: Span, left_out: Option<u32>) {
        if let Some(branch) = self.carried.branches.last().filter(|_| !self.frame.is_system) {
            let Branch { opening, macro_moment, earlier_groups, .. } = *branch;
            self.findings.groups.push(Group {
                directive,
                opening,
                macro_moment,
                earlier_groups,
                left_out,
            });
        }
    }

    /// Tells whether the text after the directive counts.
    fn enters_group(&mut self, name: &str, line: Lexer, span: Span) -> bool {
        let nesting = Nesting::of(name);
        let text = match self.frame.is_system {
            true => String::new(),
            false => line.clone().fold(format!("#{name}"), |text, word| {
                text + if word.space_before { " " } else { "" } + word.text()
            }),
        };
        let branch = if nesting == Some(Nesting::Opens) {
            Some(self.new_branch(&text))
        } else if self.carried.branches.len() > self.frame.outer_branches {
            self.close_group().map(|it| Branch { earlier_groups: it.earlier_groups + 1, ..it })
        } else {
            self.malformed(&format!("`#{name}` has no `#if`"), span);
            None
        };
        let Some(mut branch) = branch else { return true };
        let mut enters = nesting == Some(Nesting::Closes);
        let mut is_guess = branch.guess.is_some();
        if !enters && !branch.is_decided {
            let (holds, is_open) = self.holds(name, line.clone(), span, &text);
            (enters, branch.is_decided) = (holds, holds);
            is_guess |= is_open && !self.is_include_guard(line, span);
        }
        self.follows_guess |= is_guess && !self.output.is_empty();
        if nesting != Some(Nesting::Closes) {
            branch.guess = is_guess.then(|| fingerprint(&(branch.opening, &text)));
            self.carried_mut().branches.push(branch);
        }
        enters
    }

    fn new_branch(&self, opening: &str) -> Branch {
        Branch {
            is_decided: false,
            opening: Name::from(opening),
            macro_moment: self.macros.moment(),
            earlier_groups: 0,
            guess: None,
            changed_macros: Vec::new(),
        }
    }

    /// Makes all that is read until it is closed a guess.
    pub(super) fn open_guessed_group(&mut self, name: &str) {
        let branch = Branch { guess: Some(fingerprint(name)), ..self.new_branch(name) };
        self.carried_mut().branches.push(branch);
    }

    pub(super) fn close_group(&mut self) -> Option<Branch> {
        let mut branch = self.carried_mut().branches.pop()?;
        if let [name] = branch.changed_macros[..]
            && branch.opening.strip_prefix("#ifndef ") == Some(&name)
            && branch.is_decided
            && branch.guess == Some(fingerprint(&(branch.opening, branch.opening.as_str())))
            && self.spells_own_attribute(name)
        {
            branch.changed_macros.clear();
            self.note_macro_change(name);
        }
        if !branch.changed_macros.is_empty() {
            let guessed = &mut self.carried_mut().guessed_macros;
            Arc::make_mut(guessed).extend(branch.changed_macros.drain(..));
            self.steps += self.carried.guessed_macros.len() as u64 / 8;
        }
        Some(branch)
    }

    /// Whether the macro is like `#define __packed __attribute__((packed))`. A missing header that
    /// defines such a name gives it the same meaning.
    fn spells_own_attribute(&self, name: Name) -> bool {
        let Some(Macro::Defined(definition)) = self.macros.get(name) else { return false };
        let parts = definition.replacement().map_or(&[][..], |it| &it.parts);
        let words = parts.iter().map(|part| match part {
            Part::Token(lexeme) => lexeme.text().trim_matches('_'),
            _ => "",
        });
        let own = if name == "__dead" { "noreturn" } else { name.trim_matches('_') };
        words.eq(["attribute", "(", "(", own, ")", ")"])
    }

    /// Whether the directive starts its file, and the next line defines the macro that it tests.
    fn is_include_guard(&mut self, mut line: Lexer, span: Span) -> bool {
        let text = self.frame.text.clone();
        let first = Lexer::new(&text, Cursor::START).next();
        if first.is_none_or(|first| first.token.span.start != span.start) {
            return false;
        }
        let mut ahead = Lexer::new(&text, self.frame.cursor);
        let next: Vec<_> = ahead.by_ref().take(3).map(|word| word.text()).collect();
        self.looked_ahead_to(ahead.cursor().offset + 1);
        matches!(next[..], ["#", "define", name] if line.any(|word| word.text() == name))
    }

    /// The condition's value, and whether that is a guess.
    pub(super) fn holds(
        &mut self,
        name: &str,
        mut line: Lexer,
        span: Span,
        text: &str,
    ) -> (bool, bool) {
        if text.contains("HAVE_CONFIG_H")
            && self.macros.get("HAVE_CONFIG_H".into()).is_none()
            && line.clone().any(|word| word.text() == "HAVE_CONFIG_H")
        {
            self.note_unconfigured(span);
        }
        if !self.frame.is_system
            && let Some(word) = line.clone().find(|word| self.may_be_predefined(word.token.text))
        {
            self.add_doubt(Doubt::Predefined(word.token.text));
        }
        let outcome = match name.trim_start_matches("el") {
            "if" => self.evaluate(line),
            test @ ("ifdef" | "ifndef") => match line.next().filter(Lexeme::is_word) {
                Some(word) => {
                    let (is_defined, is_guess) = self.is_defined(word.token.text);
                    Ok((is_defined == (test == "ifdef"), is_guess))
                }
                None => Err("a macro's name is missing".to_owned()),
            },
            _ => Ok((true, false)),
        };
        outcome.unwrap_or_else(|why| {
            self.malformed(&format!("`#{name}` is taken as false: {why}"), span);
            if !self.frame.is_system {
                self.add_doubt(Doubt::Condition(Name::from(text)));
            }
            (false, !self.frame.is_system)
        })
    }

    /// Whether the macro is defined, and whether that is a guess.
    pub(super) fn is_defined(&self, name: Name) -> (bool, bool) {
        let is_defined = self.macros.get(name).is_some();
        let is_guess = self.is_guessed(name) || !is_defined && self.may_be_defined(name);
        (is_defined, is_guess)
    }

    pub(super) fn is_guessed(&self, name: Name) -> bool {
        self.carried.doubt.is_some()
            && !self.frame.is_system
            && self.carried.guessed_macros.contains(&name)
    }

    fn evaluate(&mut self, line: Lexer) -> Result<(bool, bool), String> {
        let outer = std::mem::take(&mut self.expands_guess);
        let lexemes = self.expand_line(line.collect(), true);
        let uses_guess = std::mem::replace(&mut self.expands_guess, outer);
        let mut lexemes = lexemes?;
        for word in lexemes.iter_mut().filter(|it| it.is_word()) {
            word.token.flags.set(TokenFlags::GUESSED, self.may_be_defined(word.token.text));
        }
        let (holds, is_guess) = condition::evaluate(&lexemes, &self.macros)?;
        Ok((holds, is_guess || uses_guess))
    }
}
