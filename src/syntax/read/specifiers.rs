//! The specifiers that start a declaration or a type name, with structs, unions and enums.

use super::declarations::DeclarationContext;
use super::{Read, Reader};
use crate::preprocess::{Problem, is_decoration};
use crate::syntax::NameKind;
use crate::syntax::ast::{Attribute, Base, Enum, Ident, Operand, Record, Specifiers};
use crate::syntax::words::{self, CHAR, NAME, NUMBER, STRING};

impl Reader<'_> {
    pub(super) fn specifiers(&mut self, place: DeclarationContext) -> Read<Specifiers> {
        let start = self.at;
        let mut found = Specifiers::default();
        let mut has_basic = false;
        loop {
            let word = self.peek();
            let has_type = has_basic || found.base.is_some();
            match word {
                "__extension__" => self.at += 1,
                _ if self.starts_attribute(self.at) => self.attributes(&mut found.attributes)?,
                "_Alignas" => {
                    self.at += 1;
                    let open = self.at;
                    let argument = Some(self.parenthesised(Self::type_or_expression)?);
                    found.attributes.push(Attribute {
                        name: "aligned",
                        argument,
                        arguments: self.since(open),
                    });
                }
                NAME if !has_type && self.is_type_macro(place) => {
                    let end = self.after_brackets(self.at + 1);
                    let name: String = (self.at..end).map(|at| self.text(at).as_str()).collect();
                    found.base = Some(Base::Named(Ident { name: name.into(), token: self.at }));
                    self.at = end;
                }
                NAME if self.is_stray_macro(self.at, has_type, place) => {
                    self.skip_undeclared();
                    // It could stand for `volatile` or `static`, so no value of an object is kept.
                    found
                        .words
                        .extend((place != DeclarationContext::Parameter).then_some("volatile"));
                }
                NAME if found.words.contains(&"_Complex") && self.is_undeclared(self.at) => break,
                NAME if !has_type && self.names_type(self.at, place) => {
                    found.base = Some(Base::Named(self.ident()?));
                }
                "struct" | "union" | "enum" | "typeof" | "typeof_unqual" if !has_type => {
                    found.base = Some(self.nested(Self::base)?);
                }
                "_Atomic" if !has_type && self.word(self.at + 1) == "(" => {
                    found.base = Some(self.nested(Self::base)?);
                }
                _ if words::is_basic_type(word) && found.base.is_none()
                    || words::is_qualifier(word)
                    || words::is_storage(word)
                    || word == "_Complex" =>
                {
                    has_basic |= words::is_basic_type(word);
                    found.words.push(word);
                    self.at += 1;
                }
                _ => break,
            }
        }
        if let Some(Base::Record(record)) = &mut found.base
            && let Some(keyword) = found.attributes.iter().find(|it| it.name == "packed_type")
        {
            record.attributes.push(Attribute { name: "packed", ..*keyword });
        }
        found.range = self.since(start);
        Ok(found)
    }

    fn base(&mut self) -> Read<Base> {
        let keyword = self.peek();
        self.at += 1;
        Ok(match keyword {
            "struct" | "union" => Base::Record(Box::new(self.record(keyword == "union")?)),
            "enum" => Base::Enum(Box::new(self.enumeration()?)),
            "_Atomic" => Base::Atomic(self.parenthesised(Self::type_name)?),
            _ => Base::Typeof {
                operand: self.parenthesised(Self::type_or_expression)?,
                unqualified: keyword == "typeof_unqual",
            },
        })
    }

    pub(super) fn type_or_expression(&mut self) -> Read<Operand> {
        if self.starts_type_name(self.at) {
            self.type_name().map(Operand::Type)
        } else {
            self.hole(Self::expression).map(Operand::Expr)
        }
    }

    fn record(&mut self, is_union: bool) -> Read<Record> {
        let mut attributes = Vec::new();
        self.attributes(&mut attributes)?;
        let tag = self.eat(NAME).then(|| self.text(self.at - 1));
        let mut record = Record { is_union, tag, members: None, attributes, close: self.at };
        if !self.eat("{") {
            return if tag.is_some() { Ok(record) } else { self.expected("a tag or `{`") };
        }
        let mut members = Vec::new();
        while !self.eat("}") {
            members.extend(self.declaration(DeclarationContext::Member)?);
            if self.peek() != "}" {
                self.expect(";")?;
            }
        }
        record.close = self.at - 1;
        record.members = Some(members);
        self.attributes(&mut record.attributes)?;
        // In `} __packed;` the word would pass for the name of an object.
        let is_layout_word =
            |text: &str| ["pack", "align"].iter().any(|it| text.to_ascii_lowercase().contains(it));
        if self.is_undeclared(self.at)
            && self.looks_like_macro(self.at)
            && is_layout_word(&self.text(self.at))
            && !self.text(self.at).contains("PACKET")
        {
            self.ast.unknown_words.push(self.at);
        }
        Ok(record)
    }

    fn enumeration(&mut self) -> Read<Enum> {
        let mut attributes = Vec::new();
        self.attributes(&mut attributes)?;
        let tag = self.eat(NAME).then(|| self.text(self.at - 1));
        let mut enumeration = Enum { tag, underlying: None, enumerators: None, attributes };
        if self.peek() == ":" && self.starts_type_name(self.at + 1) {
            self.at += 1;
            enumeration.underlying = Some(self.specifiers(DeclarationContext::Parameter)?);
        }
        if !self.eat("{") {
            return if tag.is_some() { Ok(enumeration) } else { self.expected("a tag or `{`") };
        }
        enumeration.enumerators = Some(self.list("}", |reader| {
            let name = reader.ident()?;
            reader.attributes(&mut Vec::new())?;
            let value = reader.eat("=").then(|| reader.value()).transpose()?;
            reader.names.declare(name.name, NameKind::Value);
            Ok((name, value))
        })?);
        self.attributes(&mut enumeration.attributes)?;
        Ok(enumeration)
    }

    /// Whether this is like `TAILQ_ENTRY(job) link;`, where the macro's header is missing.
    fn is_type_macro(&self, place: DeclarationContext) -> bool {
        let is_call = self.lacks_declarations
            && self.word(self.at + 1) == "("
            && self.word(self.at + 2) != "*";
        if !is_call || !self.is_undeclared(self.at) || !self.looks_like_macro(self.at) {
            return false;
        }
        let end = self.after_brackets(self.at + 1);
        let declares =
            self.word(end) == NAME && matches!(self.word(end + 1), ";" | "," | "=" | "[");
        declares || place == DeclarationContext::Member && matches!(self.word(end), ";" | "*")
    }

    /// Whether the token is like `EXPORT` in `EXPORT int f()` or `int EXPORT f()`, where the
    /// header that defines it is missing.
    fn is_stray_macro(&self, index: u32, has_type: bool, place: DeclarationContext) -> bool {
        let next = self.word(index + 1);
        let fits = if has_type {
            matches!(next, NAME | "*") && self.looks_like_macro(index)
        } else {
            let before_type = words::is_basic_type(next)
                || words::is_storage(next)
                || matches!(next, "struct" | "union" | "enum")
                || self.kind_of(index + 1) == Some(NameKind::Type);
            // In a block, any other name is more likely the start of a statement being typed.
            before_type && (place != DeclarationContext::Block || self.looks_like_macro(index))
        };
        fits && self.is_undeclared(index)
    }

    pub(super) fn looks_like_macro(&self, index: u32) -> bool {
        let text = self.text(index);
        text.starts_with("__") || !text.contains(|c: char| c.is_ascii_lowercase())
    }

    pub(super) fn undeclared(&self) -> Problem {
        self.problem(format!("`{}` is not declared", self.text(self.at)))
    }

    pub(super) fn skip_undeclared(&mut self) {
        match self.lacks_declarations {
            true => self.ast.skipped_macros.push(self.at),
            false => self.ast.problems.push(self.undeclared()),
        }
        self.skip_unknown_word();
    }

    pub(super) fn skip_unknown_word(&mut self) {
        if !is_decoration(&self.text(self.at)) {
            self.ast.unknown_words.push(self.at);
        }
        self.at += 1;
    }

    /// Whether the token is a typedef name, or an undeclared name that only a type could be.
    fn names_type(&self, index: u32, place: DeclarationContext) -> bool {
        if let Some(kind) = self.kind_of(index) {
            return kind == NameKind::Type;
        }
        let mut next = index + 1;
        while self.word(next) == "*" || words::is_qualifier(self.word(next)) {
            next += 1;
        }
        match (place, self.word(next)) {
            (DeclarationContext::Parameter, _) => true,
            (DeclarationContext::Block, NAME) => {
                let redeclares = self.names.get_innermost(self.text(next)).is_some();
                let declares =
                    matches!(self.word(next + 1), "=" | ";" | "," | "[" | "__attribute__");
                declares && !redeclares
            }
            (_, NAME) => true,
            (DeclarationContext::Block, _) => false,
            (_, word) => word == "(" && self.word(next + 1) == "*",
        }
    }

    /// Whether a type name starts here, where an expression could too.
    pub(super) fn starts_type_name(&self, index: u32) -> bool {
        if self.word(index) != NAME {
            return words::starts_type(self.word(index));
        }
        if let Some(kind) = self.kind_of(index) {
            return kind == NameKind::Type;
        }
        match (self.word(index + 1), self.word(index + 2)) {
            ("*", after) => matches!(after, ")" | "*"),
            (")", after) => {
                matches!(after, NAME | NUMBER | CHAR | STRING)
                    && self.word(index.wrapping_sub(1)) == "("
            }
            _ => false,
        }
    }

    pub(super) fn starts_declaration(&self, index: u32) -> bool {
        let index = self.after_attributes(index);
        match self.word(index) {
            NAME => {
                self.names_type(index, DeclarationContext::Block)
                    || self.is_stray_macro(index, false, DeclarationContext::Block)
            }
            word => words::starts_type(word) || words::is_storage(word) || word == "_Static_assert",
        }
    }
}
