//! Attributes in their GNU, C23 and Microsoft spellings.

use super::{Read, Reader};
use crate::preprocess::TokenKind;
use crate::syntax::AttributeKind;
use crate::syntax::ast::{Attribute, Operand};

impl Reader<'_> {
    /// Reads any number of attribute groups.
    pub(super) fn attributes(&mut self, into: &mut Vec<Attribute>) -> Read {
        while self.starts_attribute(self.at) {
            let brackets: &[[&str; 2]] = match self.peek() {
                "[" => &[["[", "]"]; 2],
                "__declspec" => &[["(", ")"]],
                _ => &[["(", ")"]; 2],
            };
            self.at += u32::from(self.peek() != "[");
            brackets.iter().try_for_each(|[open, _]| self.expect(open))?;
            while self.peek() != brackets[0][1] {
                if !self.eat(",") {
                    into.push(self.attribute()?);
                }
            }
            brackets.iter().try_for_each(|[_, close]| self.expect(close))?;
        }
        Ok(())
    }

    fn attribute(&mut self) -> Read<Attribute> {
        match (self.word(self.at + 1), self.word(self.at + 2)) {
            ("::", _) => self.at += 2,
            (":", ":") => self.at += 3,
            _ => {}
        }
        let token = self.tokens.get(self.at as usize);
        let Some(token) = token.filter(|token| token.kind == TokenKind::Word) else {
            return self.expected("an attribute");
        };
        self.at += 1;
        let name = match token.text.as_str().trim_matches('_') {
            "align" => "aligned",
            "Noreturn" => "noreturn",
            name => name,
        };
        let (mut argument, start) = (None, self.at);
        if self.peek() == "(" {
            let matters = matches!(name, "aligned" | "vector_size" | "mode" | "cleanup");
            if matters && self.word(self.at + 1) != ")" {
                argument = Some(Operand::Expr(self.parenthesised(Self::value)?));
            } else {
                self.at = self.after_brackets(self.at);
            }
        }
        let arguments = self.since(start);
        let changes_arithmetic = || {
            (start..self.at).any(|at| {
                ["fast", "math", "contract", "387"].iter().any(|it| self.text(at).contains(it))
            })
        };
        if AttributeKind::of(name) == AttributeKind::Unknown
            || matches!(name, "optimize" | "target") && changes_arithmetic()
        {
            self.ast.unknown_words.push(start - 1);
        }
        if AttributeKind::of(name) == AttributeKind::Linking && name != "aligned" {
            self.ast.linking_attributes.push(self.since(start - 1));
        }
        Ok(Attribute { name, argument, arguments })
    }

    pub(super) fn starts_attribute(&self, index: u32) -> bool {
        match self.word(index) {
            "[" => self.word(index + 1) == "[",
            word => matches!(word, "__attribute__" | "__declspec"),
        }
    }

    /// The first index from `index` on that is in no attribute and is no `__extension__`.
    pub(super) fn after_attributes(&self, mut index: u32) -> u32 {
        loop {
            index = match self.word(index) {
                "__extension__" => index + 1,
                _ if !self.starts_attribute(index) => return index,
                "[" => self.after_brackets(index),
                _ => self.after_brackets(index + 1),
            };
        }
    }
}
