//! Top-level items: the unit of parsing, lowering and caching.

use super::lexer::Lexeme;
use super::{Doubt, Token, TokenFlags, TokenKind};
use crate::source::{Fingerprint, Name, fingerprint};

/// A half-open range of indices into one [`Item`]'s tokens. Every later stage names places this
/// way, so its results outlive edits that only move the item or change its comments.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TokenRange {
    pub start: u32,
    pub end: u32,
}

impl TokenRange {
    pub fn contains(self, token: u32) -> bool {
        self.start <= token && token < self.end
    }
}

/// Something in an item that was not understood or is not modelled.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Problem {
    pub range: TokenRange,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ItemKind {
    Declaration,
    /// A function definition, with the indices of its name and of its body's `{`.
    Function {
        name: Name,
        name_token: u32,
        body: u32,
    },
}

/// One declaration or function definition, after expansion.
#[derive(Clone, Debug)]
pub struct Item {
    pub kind: ItemKind,
    pub tokens: Vec<Token>,
    /// `#pragma pack` limits in bytes, each in force from a token index on.
    pub packing: Vec<(u32, Option<u32>)>,
    pub problems: Vec<Problem>,
    /// Covers everything above but spans and the values of `__LINE__`.
    pub fingerprint: Fingerprint,
    pub context: Context,
}

/// What surrounds an item.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Context {
    /// Why its tokens that are marked as guessed are.
    pub doubt: Option<Doubt>,
    /// The open conditional groups that a missing header might have left out.
    pub guessed_groups: Vec<Fingerprint>,
    /// It is in a header of the compiler or of an installed library.
    pub is_system: bool,
    /// The macros that change their meaning within it.
    pub redefined: Vec<Name>,
}

impl Context {
    /// Whether a name that is not declared may be, in a header that was not read.
    pub fn lacks_declarations(&self) -> bool {
        !self.is_system
            && self
                .doubt
                .is_some_and(|it| matches!(it, Doubt::MissingHeader(_) | Doubt::Template(_)))
    }
}

impl Item {
    /// `problem` is about how the item ends.
    pub(super) fn new(kind: ItemKind, lexemes: &[Lexeme], problem: Option<&str>) -> Self {
        let at = |index: usize| TokenRange { start: index as u32, end: index as u32 + 1 };
        let (mut packing, mut problems) = (Vec::new(), Vec::new());
        let (mut tokens, mut limit) = (Vec::with_capacity(lexemes.len()), 0);
        for (index, lexeme) in lexemes.iter().enumerate() {
            if std::mem::replace(&mut limit, lexeme.packing) != limit {
                packing.push((index as u32, (limit > 0).then_some(limit.into())));
            }
            if let Some(fault) = lexeme.fault {
                problems.push(Problem { range: at(index), message: fault.to_string() });
            }
            let mut token = lexeme.token;
            let bracket = matches!(lexeme.punct, b'[' | b']' | b'{' | b'}');
            if bracket && token.kind == TokenKind::Punct && token.text.len() > 1 {
                token.text = Name::from(&char::from(lexeme.punct).to_string());
            }
            tokens.push(token);
        }
        let last = at(lexemes.len() - 1);
        problems.extend(problem.map(|message| Problem { range: last, message: message.into() }));

        unmark_broken_expansions(&mut tokens);
        let digests: Vec<u64> = tokens.iter().map(digest).collect();
        let fingerprint = fingerprint(&(kind, digests, &packing, &problems));
        Self { kind, tokens, packing, problems, fingerprint, context: Context::default() }
    }

    /// The tokens that other items can see: all of a declaration, or a function's heading.
    pub fn interface(&self) -> &[Token] {
        match self.kind {
            ItemKind::Function { body, .. } => &self.tokens[..body as usize],
            ItemKind::Declaration => &self.tokens,
        }
    }
}

fn digest(token: &Token) -> u64 {
    let text = if token.flags.has(TokenFlags::LINE) { 0 } else { token.text.precomputed_hash() };
    let origin = token.macro_name.map_or(0, |name| name.precomputed_hash());
    text ^ origin.rotate_left(29) ^ (u64::from(token.flags.0) << 8 | token.kind as u64)
}

/// Keeps the marks of a macro's start and end only where all of its expansion lies between them.
/// Another macro may have taken it apart at its commas.
fn unmark_broken_expansions(tokens: &mut [Token]) {
    let mut start: Option<usize> = None;
    for index in 0..tokens.len() {
        let Token { flags, macro_name, .. } = tokens[index];
        if flags.has(TokenFlags::MACRO_START) {
            start = Some(index);
            tokens[index].flags.set(TokenFlags::MACRO_START, false);
        }
        start =
            start.filter(|&start| macro_name.is_some() && tokens[start].macro_name == macro_name);
        if flags.has(TokenFlags::MACRO_END) {
            match start.take() {
                Some(start) => tokens[start].flags.set(TokenFlags::MACRO_START, true),
                None => tokens[index].flags.set(TokenFlags::MACRO_END, false),
            }
        }
    }
}
