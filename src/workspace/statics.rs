//! The `static` variables that nothing writes, which keep their initial values.
//!
//! Whether a name may be written is read from the tokens around it, so no function need be lowered.
//! A namesake that is written, such as a local, only costs precision.

use rustc_hash::FxHashSet;

use super::Unit;
use crate::preprocess::{Item, ItemKind, Token, TokenKind};
use crate::source::Name;
use crate::types::{Linkage, Symbol};

impl Unit {
    pub(super) fn is_never_written(&self, symbol: Symbol) -> bool {
        let Some(global) = self.global_named(symbol.name).filter(|it| it.symbol == symbol) else {
            return false;
        };
        let is_plain = matches!(symbol.linkage, Linkage::Internal(_))
            && global.ctype.scalar().is_some_and(|ty| !ty.is_pointer())
            && !global.ctype.is_volatile()
            && !global.shared_address
            && global.linking == Default::default();
        // An unknown macro may assign what looks like its argument.
        let is_understood = || {
            self.source.doubt().is_none()
                && self.source.notes().all(|it| it.kind.missing_header().is_none())
        };
        is_plain && !self.may_write(symbol.name) && is_understood()
    }
}

/// The names that `item` may assign, step or take the address of.
pub(super) fn written_names(item: &Item) -> FxHashSet<Name> {
    let tokens = &item.tokens[..];
    let has = |words: &[&str]| tokens.iter().any(|token| words.contains(&token.text.as_str()));
    // These pass an lvalue on, or name a symbol in a string.
    let is_opaque = has(&[
        "asm",
        "__asm",
        "__asm__",
        "_Generic",
        "__builtin_choose_expr",
        "__real__",
        "__real",
        "alias",
        "__alias__",
    ]);
    let is_body = matches!(item.kind, ItemKind::Function { .. });
    let mut names = FxHashSet::default();
    for (at, token) in tokens.iter().enumerate() {
        if token.kind == TokenKind::String && is_opaque {
            names.extend(
                token.text.split(|c: char| !c.is_alphanumeric() && c != '_').map(Name::from),
            );
        } else if token.kind == TokenKind::Word && (is_opaque || is_changed(tokens, at, is_body)) {
            names.insert(token.text);
        }
    }
    names
}

/// Outside a function, `=` only initialises.
fn is_changed(tokens: &[Token], at: usize, is_body: bool) -> bool {
    let mut before =
        tokens[..at].iter().rev().skip_while(|it| it.text == "(" || it.text == "__extension__");
    let after = tokens[at + 1..].iter().find(|it| it.text != ")").map_or("", |it| it.text.as_str());
    let assigns = after.ends_with('=') && !matches!(after, "==" | "!=" | "<=" | ">=");
    match before.next().map_or("", |it| it.text.as_str()) {
        "." | "->" => false,
        "++" | "--" => true,
        "&" if !before.next().is_some_and(ends_operand) => true,
        _ => is_body && (assigns || matches!(after, "++" | "--")),
    }
}

/// Whether an `&` after it is the binary one. A `)` may end a cast.
fn ends_operand(token: &Token) -> bool {
    let is_keyword = matches!(
        token.text.as_str(),
        "return" | "sizeof" | "else" | "do" | "case" | "__extension__"
    );
    token.text == "]"
        || token.kind == TokenKind::Number
        || token.kind == TokenKind::Word && !is_keyword
}
