//! Expanded tokens and their origins.

use crate::source::{Name, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TokenKind {
    /// An identifier or a keyword.
    Word,
    Number,
    Char,
    String,
    Punct,
    /// A stray character or an unterminated literal.
    Other,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct TokenFlags(pub u8);

impl TokenFlags {
    /// Came from a macro's body, so the user did not write it where it stands.
    pub const FROM_MACRO: Self = Self(1);
    /// A number that `__LINE__` produced. Its text is left out of fingerprints.
    pub const LINE: Self = Self(2);
    /// The first token of the expansion of [`Token::macro_name`].
    pub const MACRO_START: Self = Self(4);
    /// The last token of the expansion of [`Token::macro_name`].
    pub const MACRO_END: Self = Self(8);
    /// A string from `__DATE__` or its kin. Its length is right, but its contents are not known.
    pub const UNKNOWN: Self = Self(16);
    /// Came from a macro that a missing header might have given another definition.
    pub const GUESSED: Self = Self(32);
    /// Follows an `#if` within the item, or a macro that gave nothing, which might have gone otherwise.
    pub const AFTER_GUESS: Self = Self(64);

    pub fn has(self, flag: Self) -> bool {
        self.0 & flag.0 != 0
    }

    pub(super) fn set(&mut self, flag: Self, on: bool) {
        self.0 = if on { self.0 | flag.0 } else { self.0 & !flag.0 };
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    pub kind: TokenKind,
    pub flags: TokenFlags,
    /// The spelling, without line splices. Digraphs are spelled as the tokens they stand for.
    pub text: Name,
    /// Where the user wrote it (a macro's argument too), or else the whole outermost macro call.
    /// It is as of the item's expansion: [`super::PlacedItem::span`] gives today's.
    pub span: Span,
    /// The outermost object-like macro that produced it.
    pub macro_name: Option<Name>,
}
