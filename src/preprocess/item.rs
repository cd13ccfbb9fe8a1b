//! Top-level items: the unit of parsing, lowering and caching.

use super::Token;
use crate::source::{Fingerprint, Name};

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
    /// Covers everything here but spans and the values of `__LINE__`.
    pub fingerprint: Fingerprint,
}
