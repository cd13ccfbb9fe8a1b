//! The macros of a supposed build, and the search for the fewest that let a group in.

use std::fmt;
use std::sync::Arc;

use super::engine::Engine;
use super::groups::{Directive, Nesting, line_span, skip_group};
use super::lexer::{Cursor, Lexer};
use super::macros::{Definition, Macro, MacroTable};
use super::{Group, Input, TokenKind, Unit, condition};
use crate::source::{Encoding, Name};

/// The most macros that one conditional may need changed, and the most sets of changes tried.
const MOST_CHANGES: usize = 4;
const MOST_ATTEMPTS: usize = 3000;

/// Changes that hold throughout a unit, whatever its files define.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Supposition(pub Vec<Change>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Change {
    pub name: Name,
    pub to: Setting,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Setting {
    /// As 1, unless the flags or the compiler give it a value.
    Defined,
    Undefined,
    Number(u64),
}

impl Supposition {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn and(&self, more: &Self) -> Self {
        let mut all = [&self.0[..], &more.0].concat();
        all.sort();
        Self(all)
    }

    /// The macros that it gives a value.
    pub fn defined(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().filter(|it| it.to != Setting::Undefined).map(|it| it.name.as_str())
    }

    pub(super) fn setting(&self, name: Name) -> Option<Setting> {
        self.0.iter().find(|it| it.name == name).map(|it| it.to)
    }

    pub(super) fn apply(&self, macros: &mut MacroTable) {
        for &Change { name, to } in &self.0 {
            let number = match to {
                Setting::Undefined => None,
                Setting::Defined => Some(1),
                Setting::Number(number) => Some(number),
            };
            let define = |number| {
                let text = format!(" {number}");
                let line = Lexer::detached(&text, Encoding::Unicode);
                Macro::Defined(Arc::new(Definition::new(&line, false)))
            };
            macros.set(name, number.map(define));
        }
    }
}

impl Change {
    /// `NAME`, `NAME=3` or `!NAME`.
    pub fn brief(self) -> String {
        match self.to {
            Setting::Defined => self.name.to_string(),
            Setting::Undefined => format!("!{}", self.name),
            Setting::Number(number) => format!("{}={number}", self.name),
        }
    }
}

/// As in "if WITH_GAUGE is defined and CHANNELS is 3".
impl fmt::Display for Supposition {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (index, Change { name, to }) in self.0.iter().enumerate() {
            write!(f, "{} {name} is ", if index == 0 { "if" } else { " and" })?;
            match to {
                Setting::Defined => f.write_str("defined")?,
                Setting::Undefined => f.write_str("not defined")?,
                Setting::Number(number) => write!(f, "{number}")?,
            }
        }
        Ok(())
    }
}

/// The fewest further changes under which `unit` takes `group`, one of its main file's.
pub fn letting_in(input: Input, unit: &Unit, group: Group) -> Option<Supposition> {
    let chain = directives_up_to(input, unit, group)?;
    let engine_with = |changes: &Supposition| {
        let mut macros = MacroTable::as_of(unit.macros.clone(), group.macro_moment);
        changes.apply(&mut macros);
        Engine::new(input, macros)
    };
    let choices = choices(&mut engine_with(&Supposition::default()), &chain);
    let lets_in = |changes: &Supposition| {
        let mut engine = engine_with(changes);
        let mut taken =
            chain.iter().map(|(span, name, line)| engine.holds(name, line.clone(), *span, "").0);
        taken.position(|is_taken| is_taken) == Some(chain.len() - 1)
    };
    // Each set is kept with the index of the first choice that may still join it.
    let (mut sets, mut attempts) = (vec![(Supposition::default(), 0)], 0);
    for _ in 0..MOST_CHANGES {
        let mut larger = Vec::new();
        for (set, first) in &sets {
            for (index, &change) in choices.iter().enumerate().skip(*first) {
                if set.setting(change.name).is_some() {
                    continue;
                }
                let set = set.and(&Supposition(vec![change]));
                attempts += 1;
                if attempts > MOST_ATTEMPTS || lets_in(&set) {
                    return Some(set).filter(|_| attempts <= MOST_ATTEMPTS);
                }
                larger.push((set, index + 1));
            }
        }
        sets = larger;
    }
    None
}

/// The `#if` and each `#elif` or `#else` after it, as far as the group's own.
fn directives_up_to<'t>(input: Input<'t>, unit: &Unit, group: Group) -> Option<Vec<Directive<'t>>> {
    let earlier = unit.groups().filter(|it| {
        it.directive.file == group.directive.file && it.directive.start <= group.directive.start
    });
    let is_opening = |it: &Group| {
        (it.earlier_groups, it.opening, it.macro_moment) == (0, group.opening, group.macro_moment)
    };
    let offset = earlier.filter(is_opening).last()?.directive.start;
    let mut lexer = Lexer::new(input.text, Cursor { offset, line_start: true });
    let hash = lexer.skip_to_directive()?;
    let mut line = lexer.take_line();
    let name = line.next()?.text();
    let mut chain = vec![(line_span(hash, &line), name, line)];
    while chain.last()?.0.start < group.directive.start {
        let next = skip_group(&mut lexer, None)?;
        chain.push(Some(next).filter(|it| Nesting::of(it.1) == Some(Nesting::Continues))?);
    }
    Some(chain)
}

/// The changes worth trying, the plainest first.
fn choices(engine: &mut Engine, chain: &[Directive]) -> Vec<Change> {
    let (mut names, mut numbers) = (Vec::new(), vec![0, 1]);
    for (_, directive, line) in chain.iter().rev() {
        let words: Vec<_> = line.clone().collect();
        for (index, word) in words.iter().enumerate() {
            let is_called = words.get(index + 1).is_some_and(|next| next.punct == b'(');
            let mut before = words[..index].iter().rev().filter(|it| it.punct != b'(');
            let is_valued =
                directive.ends_with("if") && before.next().is_none_or(|it| it.text() != "defined");
            if word.is_word()
                && word.text() != "defined"
                && !is_called
                && engine.may_suppose(word.token.text)
            {
                names.push((word.token.text, is_valued));
            }
        }
        let expanded = engine.expand_line(words, true).unwrap_or_default();
        let literals = expanded.iter().filter(|it| it.token.kind == TokenKind::Number);
        let near = |number: u64| [number, number.saturating_add(1), number.saturating_sub(1)];
        numbers.extend(literals.filter_map(|it| condition::integer(it.text())).flat_map(near));
    }
    numbers.sort_unstable();
    numbers.dedup();
    // The project's own switches come before those that tell a machine or a compiler.
    names.sort_by_key(|(name, _)| name.starts_with('_'));
    let mut changes = Vec::new();
    for (name, is_valued) in names {
        let is_defined = engine.macros.get(name).is_some();
        let values = numbers.iter().filter(|_| is_valued).map(|&it| Setting::Number(it));
        let settings: Vec<_> = match is_defined {
            true => values.chain([Setting::Undefined]).collect(),
            false => [Setting::Defined].into_iter().chain(values).collect(),
        };
        let new = settings.into_iter().map(|to| Change { name, to });
        let new: Vec<_> = new.filter(|it| !changes.contains(it)).collect();
        changes.extend(new);
    }
    changes
}

impl Engine<'_> {
    /// A macro that states a fact of the machine, as `UINT_MAX` does, cannot be otherwise.
    fn may_suppose(&self, name: Name) -> bool {
        const NO_C: [&str; 3] = ["__cplusplus", "__OBJC__", "__ASSEMBLER__"];
        const MAY_GO: [&str; 6] =
            ["__GNUC__", "__clang__", "__linux__", "__linux", "__unix__", "__unix"];
        let is_fact = match self.macros.get(name) {
            Some(Macro::Defined(definition)) => definition.is_system && !MAY_GO.contains(&&*name),
            Some(Macro::Builtin(_)) => true,
            None => NO_C.contains(&&*name),
        };
        !is_fact && self.input.options.supposed.setting(name).is_none()
    }
}
