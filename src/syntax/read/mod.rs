//! The walk over an item's tokens that knows which names are types.

mod attributes;
mod declarations;
mod expressions;
mod recovery;
mod specifiers;
mod statements;

use declarations::DeclarationContext;

use super::ast::{Ast, Derived, Expr, ExprId, ExprKind, Ident, Parameters};
use super::skeleton::{Origin, Skeleton};
use super::words::{self, END, NAME};
use super::{Extent, MAX_DEPTH, NameKind, Outer, Scopes};
use crate::preprocess::{Item, ItemKind, Problem, Token, TokenRange};
use crate::source::{Name, with_stack};

/// How many tokens before a function's name are tried as the start of its heading.
const MAX_HEADING_RETRIES: u32 = 64;

pub fn item(item: &Item, outer: Outer, extent: Extent) -> Read<(Ast, Skeleton)> {
    let tokens = match item.kind {
        ItemKind::Function { body, .. } if extent == Extent::Interface => {
            &item.tokens[..body as usize]
        }
        _ => &item.tokens[..],
    };
    let mut reader = Reader {
        tokens,
        words: (0..tokens.len()).map(|index| words::word(tokens, index)).collect(),
        at: 0,
        outer,
        extent,
        names: Scopes::default(),
        depth: 0,
        height: 0,
        ast: Ast::default(),
        skeleton: Skeleton::default(),
        refusal: None,
        lacks_declarations: item.context.lacks_declarations(),
    };
    let segments = (0..)
        .zip(&reader.words)
        .filter(|&(at, word)| *word == "__cdecl" && tokens[at as usize].text.starts_with("__seg_"));
    reader.ast.unknown_words = segments.map(|(at, _)| at).collect();
    match item.kind {
        ItemKind::Declaration => reader.file_declarations(),
        ItemKind::Function { name_token, body, .. } => reader.function(name_token, body),
    }
    reader.refusal.map_or(Ok((reader.ast, reader.skeleton)), Err)
}

type Read<T = ()> = Result<T, Problem>;

struct Reader<'a> {
    tokens: &'a [Token],
    words: Vec<&'static str>,
    at: u32,
    outer: Outer<'a>,
    extent: Extent,
    names: Scopes<NameKind>,
    depth: u32,
    /// A bound on the depth of the deepest node of the construct being read.
    height: u32,
    ast: Ast,
    skeleton: Skeleton,
    lacks_declarations: bool,
    /// Why the whole item is given up.
    refusal: Option<Problem>,
}

impl Reader<'_> {
    fn file_declarations(&mut self) {
        while self.peek() != END {
            let start = self.at;
            match self.attempt(|reader| reader.declaration(DeclarationContext::File)) {
                Ok(declaration) => self.ast.declarations.extend(declaration),
                Err(problem) => {
                    self.skip_broken(start, &problem, false);
                    self.ast.problems.push(problem);
                }
            }
            self.eat(";");
            self.at = self.at.max(start + 1);
        }
    }

    fn function(&mut self, name: u32, body: u32) {
        // Whatever is half-typed above a function ends up at the start of its item.
        let later_starts = name.saturating_sub(MAX_HEADING_RETRIES).max(1)..name;
        let Err(problem) = self.attempt(|reader| reader.heading(body)) else {
            return self.function_body();
        };
        self.ast.problems.push(problem);
        for start in later_starts {
            self.at = start;
            if self.starts_declaration(start) && self.attempt(|reader| reader.heading(body)).is_ok()
            {
                return self.function_body();
            }
        }
    }

    fn heading(&mut self, body: u32) -> Read {
        let specifiers = self.specifiers(DeclarationContext::File)?;
        let declarator = self.init_declarator(&specifiers, DeclarationContext::File)?;
        let Some(Derived::Function(parameters)) = declarator.declarator.derived.last() else {
            return self.expected("a parameter list");
        };
        let mut old_style = Vec::new();
        while self.at < body {
            if matches!(parameters, Parameters::Prototype { .. }) {
                return self.expected("`{`");
            }
            old_style.extend(self.scoped(|reader| reader.declaration(DeclarationContext::Member))?);
            self.expect(";")?;
        }
        if self.at > body {
            return self.expected("a function's body");
        }
        self.ast.old_style = old_style;
        let declarators = vec![declarator];
        self.ast.declarations.push(super::ast::Declaration {
            specifiers,
            declarators,
            broken: None,
        });
        Ok(())
    }

    fn function_body(&mut self) {
        if self.extent == Extent::Interface {
            return;
        }
        self.names.open();
        let heading = &self.ast.declarations[0].declarators[0].declarator;
        let params = match heading.derived.last() {
            Some(Derived::Function(Parameters::Names(names))) => names.clone(),
            Some(Derived::Function(Parameters::Prototype { params, .. })) => {
                params.iter().filter_map(|param| param.declarator.name).collect()
            }
            _ => Vec::new(),
        };
        params.iter().for_each(|param| self.names.declare(param.name, NameKind::Value));
        self.block();
    }

    fn word(&self, index: u32) -> &'static str {
        self.words.get(index as usize).copied().unwrap_or(END)
    }

    fn peek(&self) -> &'static str {
        self.word(self.at)
    }

    fn text(&self, index: u32) -> Name {
        self.tokens[index as usize].text
    }

    fn eat(&mut self, word: &str) -> bool {
        let found = self.peek() == word;
        self.at += u32::from(found);
        found
    }

    fn expect(&mut self, word: &str) -> Read {
        if self.eat(word) { Ok(()) } else { self.expected(&format!("`{word}`")) }
    }

    fn expected<T>(&self, what: &str) -> Read<T> {
        Err(self.problem(match self.tokens.get(self.at as usize) {
            Some(token) => format!("expected {what} before `{:.40}`", token.text.as_str()),
            None => format!("expected {what} at the end"),
        }))
    }

    /// A problem with the next token, or with the last if there is none.
    fn problem(&self, message: String) -> Problem {
        let end = (self.at + 1).min(self.tokens.len() as u32);
        Problem { range: TokenRange { start: end.saturating_sub(1), end }, message }
    }

    fn ident(&mut self) -> Read<Ident> {
        if !self.eat(NAME) {
            return self.expected(NAME);
        }
        Ok(Ident { name: self.text(self.at - 1), token: self.at - 1 })
    }

    fn since(&self, start: u32) -> TokenRange {
        TokenRange { start, end: self.at }
    }

    /// What the token is declared as, if it is a declared name.
    fn kind_of(&self, index: u32) -> Option<NameKind> {
        let name = (self.word(index) == NAME).then(|| self.text(index))?;
        self.names.get(name).copied().or_else(|| (self.outer)(name))
    }

    fn is_undeclared(&self, index: u32) -> bool {
        self.word(index) == NAME && self.kind_of(index).is_none()
    }

    /// The index after the bracket that closes the one at `open`, or else the end.
    fn after_brackets(&self, open: u32) -> u32 {
        let mut depth = 0;
        let closes = |word: &&str| {
            depth += i32::from(matches!(*word, "(" | "[" | "{"));
            depth -= i32::from(matches!(*word, ")" | "]" | "}"));
            depth <= 0
        };
        let length = self.words.iter().skip(open as usize).position(closes);
        length.map_or(self.words.len() as u32, |length| open + length as u32 + 1)
    }

    fn write(&mut self, text: &str, origin: Origin) {
        self.skeleton.body.push(text, origin);
    }

    /// Takes the next token and writes `text` for it.
    fn respell(&mut self, text: &str) {
        self.write(text, Origin::Token(self.at));
        self.at += 1;
    }

    /// Takes the next token, which must be `word`, and writes it as it is.
    fn copy(&mut self, word: &str) -> Read {
        self.expect(word)?;
        self.write(word, Origin::Token(self.at - 1));
        Ok(())
    }

    fn add_expr(&mut self, kind: ExprKind, start: u32) -> ExprId {
        self.ast.exprs.push(Expr { kind, range: self.since(start) })
    }

    fn scoped<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        self.names.open();
        let result = read(self);
        self.names.close();
        result
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Read<T>) -> Read<T> {
        let outer_height = std::mem::replace(&mut self.height, self.depth);
        self.depth += 1;
        let result = self.deepen().and_then(|()| with_stack(|| read(self)));
        self.depth -= 1;
        self.height = if result.is_ok() { self.height.max(outer_height) } else { outer_height };
        result
    }

    fn deepen(&mut self) -> Read {
        self.height += 1;
        if self.height > MAX_DEPTH {
            let message = format!("this is nested or chained more than {MAX_DEPTH} levels deep");
            return Err(self.problem(message));
        }
        Ok(())
    }

    /// Reads items separated by commas up to and including `close`. A last comma is allowed.
    fn list<T>(&mut self, close: &str, mut read: impl FnMut(&mut Self) -> Read<T>) -> Read<Vec<T>> {
        let mut items = Vec::new();
        while self.peek() != close {
            items.push(read(self)?);
            if !self.eat(",") {
                break;
            }
        }
        self.expect(close)?;
        Ok(items)
    }

    fn parenthesised<T>(&mut self, read: impl FnOnce(&mut Self) -> Read<T>) -> Read<T> {
        self.expect("(")?;
        let inner = read(self)?;
        self.expect(")")?;
        Ok(inner)
    }
}
