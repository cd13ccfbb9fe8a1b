//! Macro definitions, and a table of them that can be viewed as of any earlier moment.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use super::builtin::Builtin;
use super::lexer::{Lexeme, Lexer, PASTE};
use crate::source::{Encoding, Name};

#[derive(Clone, Debug, PartialEq)]
pub enum Macro {
    Defined(Arc<Definition>),
    Builtin(Builtin),
}

/// What follows the name in a `#define`. Most macros are never used, so it is parsed on demand.
#[derive(Debug)]
pub struct Definition {
    text: Box<str>,
    /// The compiler or an installed header made it.
    pub is_system: bool,
    encoding: Encoding,
    parsed: OnceLock<Option<Replacement>>,
}

#[derive(Debug)]
pub struct Replacement {
    /// `None` for an object-like macro. The variable arguments count as one.
    pub parameters: Option<usize>,
    pub variadic: bool,
    pub parts: Vec<Part>,
}

#[derive(Debug)]
pub enum Part {
    Token(Lexeme),
    /// `##`.
    Paste,
    /// A parameter or `__VA_OPT__`, with or without a `#` before it.
    Operand {
        operand: Operand,
        stringized: bool,
        space_before: bool,
    },
}

#[derive(Debug)]
pub enum Operand {
    Parameter(usize),
    Optional(Vec<Part>),
}

impl Definition {
    pub fn new(line: &Lexer, is_system: bool) -> Self {
        Self {
            is_system,
            text: line.rest().into(),
            encoding: line.encoding(),
            parsed: OnceLock::new(),
        }
    }

    /// `None` if the definition is malformed.
    pub fn replacement(&self) -> Option<&Replacement> {
        self.parsed.get_or_init(|| parse(Lexer::detached(&self.text, self.encoding))).as_ref()
    }
}

impl PartialEq for Definition {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text && self.encoding == other.encoding
    }
}

fn parse(lexer: Lexer) -> Option<Replacement> {
    let mut lexemes = lexer.peekable();
    if lexemes.next_if(|first| first.punct == b'(' && !first.space_before).is_none() {
        let part =
            |lexeme: Lexeme| if lexeme.punct == PASTE { Part::Paste } else { Part::Token(lexeme) };
        return Some(Replacement {
            parameters: None,
            variadic: false,
            parts: lexemes.map(part).collect(),
        });
    }
    let (mut names, mut variadic) = (FxHashMap::default(), false);
    let mut closed = lexemes.next_if(|next| next.punct == b')').is_some();
    while !closed {
        let name = lexemes.next_if(Lexeme::is_word).map(|name| name.token.text);
        variadic = lexemes.next_if(|next| next.text() == "...").is_some();
        let name = name.or_else(|| variadic.then(|| Name::from("__VA_ARGS__")))?;
        let after = lexemes.next()?.punct;
        closed = after == b')';
        if names.insert(name, names.len()).is_some() || !closed && (after != b',' || variadic) {
            return None;
        }
    }
    let parts = parse_parts(&lexemes.collect::<Vec<_>>(), &names, variadic)?;
    Some(Replacement { parameters: Some(names.len()), variadic, parts })
}

fn parse_parts(
    mut body: &[Lexeme],
    names: &FxHashMap<Name, usize>,
    allows_optional: bool,
) -> Option<Vec<Part>> {
    let mut parts = Vec::with_capacity(body.len());
    while let Some(&first) = body.first() {
        let stringized = first.punct == b'#';
        let (word, rest) = body[usize::from(stringized)..].split_first()?;
        body = rest;
        let operand = if let Some(&index) = names.get(&word.token.text) {
            Operand::Parameter(index)
        } else if allows_optional && word.text() == "__VA_OPT__" {
            let close = closing_parenthesis(body)?;
            let inner = parse_parts(&body[1..close], names, false)?;
            body = &body[close + 1..];
            Operand::Optional(inner)
        } else if stringized {
            return None;
        } else {
            parts.push(if first.punct == PASTE { Part::Paste } else { Part::Token(first) });
            continue;
        };
        parts.push(Part::Operand { operand, stringized, space_before: first.space_before });
    }
    Some(parts)
}

/// The index of the `)` that matches the `(` with which `lexemes` start.
fn closing_parenthesis(lexemes: &[Lexeme]) -> Option<usize> {
    let mut depth = 0;
    let close = lexemes.iter().position(|lexeme| {
        depth += i32::from(lexeme.punct == b'(') - i32::from(lexeme.punct == b')');
        depth <= 0
    });
    close.filter(|&close| close > 0)
}

/// Every `#define` and `#undef` of a unit, in order. A moment is a count of them.
#[derive(Debug, Default)]
pub struct History {
    changes: Vec<MacroChange>,
    /// For each change, the one before it to the same name.
    earlier: Vec<Option<u32>>,
    latest: FxHashMap<Name, u32>,
}

type MacroChange = (Name, Option<Macro>);

impl History {
    fn push(&mut self, change: MacroChange) {
        self.earlier.push(self.latest.insert(change.0, self.changes.len() as u32));
        self.changes.push(change);
    }

    pub fn constant(&self, name: Name) -> Option<i32> {
        let index = *self.latest.get(&name)? as usize;
        let Macro::Defined(definition) = self.changes[index].1.as_ref()? else { return None };
        let replacement = definition.replacement().filter(|it| it.parameters.is_none())?;
        let text =
            |part: &Part| if let Part::Token(token) = part { Some(token.text()) } else { None };
        let text: String = replacement.parts.iter().map(text).collect::<Option<_>>()?;
        let bare = text.strip_prefix('(').and_then(|it| it.strip_suffix(')')).unwrap_or(&text);
        let number = bare.parse::<i32>().ok().filter(|number| number.to_string() == bare);
        number.filter(|&number| self.earlier[index].is_none() && number != i32::MIN)
    }

    pub fn meanings(&self, name: Name) -> usize {
        let mut changes: Vec<_> = self.changes_to(name).collect();
        changes.dedup();
        // An `#undef` before the first definition only makes sure of it.
        changes.pop_if(|first| first.is_none());
        changes.len()
    }

    pub fn has_expanded(&self, name: Name) -> bool {
        self.changes_to(name)
            .any(|change| matches!(change, Some(Macro::Defined(it)) if it.parsed.get().is_some()))
    }

    /// The latest first.
    fn changes_to(&self, name: Name) -> impl Iterator<Item = &Option<Macro>> {
        let indices =
            std::iter::successors(self.latest.get(&name).copied(), |&at| self.earlier[at as usize]);
        indices.map(|at| &self.changes[at as usize].1)
    }

    /// The last change to `name` before `moment`.
    #[inline]
    fn last_change(&self, name: Name, moment: u32) -> Option<&MacroChange> {
        let mut index = *self.latest.get(&name)?;
        while index >= moment {
            index = self.earlier[index as usize]?;
        }
        Some(&self.changes[index as usize])
    }
}

/// The macros in force: an earlier run's history up to some moment, and the changes made since.
#[derive(Default)]
pub struct MacroTable {
    base: Arc<History>,
    base_moment: u32,
    own: History,
    /// How many of the first own changes repeat what the earlier run did next.
    repeated: usize,
}

impl MacroTable {
    pub fn as_of(base: Arc<History>, moment: u32) -> Self {
        Self { base, base_moment: moment, ..Self::default() }
    }

    #[inline]
    pub fn get(&self, name: Name) -> Option<&Macro> {
        let own = self.own.last_change(name, u32::MAX);
        own.or_else(|| self.base.last_change(name, self.base_moment))?.1.as_ref()
    }

    /// The value of a macro that is defined as one integer constant.
    pub fn number(&self, name: &str) -> Option<u64> {
        match self.get(Name::from(name))? {
            Macro::Defined(definition) => super::condition::integer(definition.text.trim()),
            Macro::Builtin(_) => None,
        }
    }

    pub fn set(&mut self, name: Name, value: Option<Macro>) {
        let change = (name, value);
        if self.follows_base() && self.base.changes.get(self.moment() as usize) == Some(&change) {
            self.repeated += 1;
        }
        self.own.push(change);
    }

    pub fn moment(&self) -> u32 {
        self.base_moment + self.own.changes.len() as u32
    }

    /// Whether the table is what the earlier run had at the same moment.
    pub fn follows_base(&self) -> bool {
        self.repeated == self.own.changes.len()
    }

    pub fn into_history(self) -> Arc<History> {
        if self.base_moment == 0 {
            return Arc::new(self.own);
        }
        if self.follows_base() && self.moment() as usize == self.base.changes.len() {
            return self.base;
        }
        let mut history = History::default();
        let shared = self.base.changes[..self.base_moment as usize].iter().cloned();
        shared.chain(self.own.changes).for_each(|change| history.push(change));
        Arc::new(history)
    }
}
