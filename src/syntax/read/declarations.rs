//! Declarations, declarators and initialisers.

use super::{Read, Reader};
use crate::syntax::ast::{
    Attribute, Base, Declaration, Declarator, Derived, Designator, InitDeclarator, Initialiser,
    Parameters, Specifiers, TypeName, TypeNameId,
};
use crate::syntax::words::{self, END, NAME};
use crate::syntax::{Extent, NameKind};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DeclarationContext {
    File,
    Block,
    Member,
    /// A parameter or a type name, whose declarator may have no name.
    Parameter,
}

impl Reader<'_> {
    /// Reads up to the `;`. A static assertion or a file's `asm` gives `None`.
    pub(super) fn declaration(&mut self, place: DeclarationContext) -> Read<Option<Declaration>> {
        while self.eat("__extension__") {}
        if matches!(self.peek(), "_Static_assert" | "asm") {
            self.ast.has_assembly |= self.peek() == "asm";
            self.at = self.after_brackets(self.at + 1);
            return Ok(None);
        }
        let specifiers = self.specifiers(place)?;
        let mut declaration = Declaration { specifiers, declarators: Vec::new(), broken: None };
        if matches!(self.peek(), ";" | END) {
            return Ok(Some(declaration));
        }
        loop {
            let start = self.at;
            match self.attempt(|reader| reader.init_declarator(&declaration.specifiers, place)) {
                Ok(declarator) => declaration.declarators.push(declarator),
                Err(problem) if place == DeclarationContext::Member => return Err(problem),
                Err(problem) => declaration.broken = Some(self.broken(start, problem, false)),
            }
            if declaration.broken.is_some() || !self.eat(",") {
                return Ok(Some(declaration));
            }
        }
    }

    pub(super) fn init_declarator(
        &mut self,
        specifiers: &Specifiers,
        place: DeclarationContext,
    ) -> Read<InitDeclarator> {
        let start = self.at;
        let is_padding = place == DeclarationContext::Member && self.peek() == ":";
        let mut declarator =
            if is_padding { Declarator::default() } else { self.declarator(place)? };
        if self.peek() == "asm" && self.word(self.at + 1) == "(" {
            let open = self.at + 1;
            self.at = self.after_brackets(open);
            declarator.attributes.push(Attribute {
                name: "asm",
                argument: None,
                arguments: self.since(open),
            });
        }
        let width = (place == DeclarationContext::Member && self.eat(":"))
            .then(|| self.value())
            .transpose()?;
        self.attributes(&mut declarator.attributes)?;
        if let Some(name) = declarator.name.filter(|_| place != DeclarationContext::Member) {
            self.skip_trailing_macros();
            let kind = if specifiers.has("typedef") { NameKind::Type } else { NameKind::Value };
            self.names.declare(name.name, kind);
        }
        let init = match declarator.derived.last() {
            _ if place == DeclarationContext::Member => None,
            outermost if self.eat("=") => {
                let is_needed = self.extent == Extent::Whole || decides_type(specifiers, outermost);
                Some(if is_needed { self.initialiser_or_broken() } else { self.skip_initialiser() })
            }
            Some(Derived::Function(_)) => None,
            _ if self.peek() == "," => None,
            // What follows may hide an initialiser.
            _ => self
                .check_statement_end()
                .err()
                .map(|problem| Initialiser::Expr(self.broken(self.at, problem, false))),
        };
        Ok(InitDeclarator { declarator, width, init, range: self.since(start) })
    }

    /// Skips what is like `UNUSED` in `int n UNUSED = 1`, where the header that defines it is missing.
    fn skip_trailing_macros(&mut self) {
        while self.is_undeclared(self.at) && self.looks_like_macro(self.at) {
            let has_arguments = self.word(self.at + 1) == "(";
            let end = if has_arguments { self.after_brackets(self.at + 1) } else { self.at + 1 };
            if !matches!(self.word(end), "=" | "," | ";" | NAME) {
                return;
            }
            self.skip_undeclared();
            self.at = end;
        }
    }

    fn skip_initialiser(&mut self) -> Initialiser {
        while !matches!(self.peek(), "," | ";" | END) {
            self.at = self.after_brackets(self.at);
        }
        Initialiser::Skipped
    }

    fn initialiser_or_broken(&mut self) -> Initialiser {
        let start = self.at;
        let read = self.attempt(|reader| {
            let init = reader.initialiser()?;
            if reader.peek() != "," {
                reader.check_statement_end()?;
            }
            Ok(init)
        });
        read.unwrap_or_else(|problem| Initialiser::Expr(self.broken(start, problem, false)))
    }

    pub(super) fn initialiser(&mut self) -> Read<Initialiser> {
        let start = self.at;
        if !self.eat("{") {
            return self.value().map(Initialiser::Expr);
        }
        let element = |reader: &mut Self| Ok((reader.designation()?, reader.initialiser()?));
        let elements = self.nested(|reader| reader.list("}", element))?;
        Ok(Initialiser::List(elements, self.since(start)))
    }

    fn designation(&mut self) -> Read<Vec<Designator>> {
        if self.peek() == NAME && self.word(self.at + 1) == ":" {
            let member = self.ident()?;
            self.at += 1;
            return Ok(vec![Designator::Member(member)]);
        }
        let designators = self.designators()?;
        if !designators.is_empty() {
            self.eat("=");
        }
        Ok(designators)
    }

    pub(super) fn designators(&mut self) -> Read<Vec<Designator>> {
        let mut designators = Vec::new();
        loop {
            if self.eat(".") {
                designators.push(Designator::Member(self.ident()?));
            } else if self.eat("[") {
                let first = self.value()?;
                let last = self.eat("...").then(|| self.value()).transpose()?;
                self.expect("]")?;
                designators.push(Designator::Index(first, last));
            } else {
                return Ok(designators);
            }
        }
    }

    pub(super) fn type_name(&mut self) -> Read<TypeNameId> {
        let type_name = self.parameter()?;
        if let Some(name) = type_name.declarator.name {
            self.at = name.token;
            return self.expected("`)`");
        }
        Ok(self.ast.type_names.push(type_name))
    }

    fn parameter(&mut self) -> Read<TypeName> {
        let specifiers = self.specifiers(DeclarationContext::Parameter)?;
        if specifiers.range.start == self.at {
            return self.expected("a type");
        }
        Ok(TypeName { specifiers, declarator: self.declarator(DeclarationContext::Parameter)? })
    }

    fn declarator(&mut self, place: DeclarationContext) -> Read<Declarator> {
        self.nested(|reader| {
            let mut declarator = Declarator::default();
            reader.qualifiers(&mut declarator.attributes)?;
            while reader.eat("*") {
                reader.deepen()?;
                let qualifiers = reader.qualifiers(&mut declarator.attributes)?;
                declarator.derived.push(Derived::Pointer { qualifiers });
            }
            let mut inner = Declarator::default();
            if reader.peek() == "("
                && (place != DeclarationContext::Parameter || reader.opens_declarator())
            {
                inner = reader.parenthesised(|reader| reader.declarator(place))?;
            } else if reader.peek() == NAME || place != DeclarationContext::Parameter {
                // Takes the name in `char * EXPORT f()`, where `EXPORT` is from a missing header.
                let follows = |offset| reader.word(reader.at + offset);
                if place == DeclarationContext::File
                    && [follows(1), follows(2)] == [NAME, "("]
                    && reader.is_undeclared(reader.at)
                {
                    reader.skip_unknown_word();
                }
                inner.name = Some(reader.ident()?);
            }
            let suffixes = reader.suffixes(&mut declarator.attributes)?;
            declarator.derived.extend(suffixes.into_iter().rev().chain(inner.derived));
            declarator.attributes.extend(inner.attributes);
            Ok(Declarator { name: inner.name, ..declarator })
        })
    }

    /// Whether the next `(` groups a declarator rather than starts a parameter list.
    fn opens_declarator(&self) -> bool {
        let first = self.after_attributes(self.at + 1);
        match self.word(first) {
            NAME => self.kind_of(first) != Some(NameKind::Type),
            word => matches!(word, "*" | "(" | "[" | "__cdecl"),
        }
    }

    fn qualifiers(&mut self, attributes: &mut Vec<Attribute>) -> Read<Vec<&'static str>> {
        let mut qualifiers = Vec::new();
        self.attributes(attributes)?;
        while words::is_qualifier(self.peek()) || self.peek() == "static" {
            qualifiers.push(self.peek());
            self.at += 1;
            self.attributes(attributes)?;
        }
        Ok(qualifiers)
    }

    fn suffixes(&mut self, attributes: &mut Vec<Attribute>) -> Read<Vec<Derived>> {
        let mut suffixes = Vec::new();
        loop {
            self.attributes(attributes)?;
            if self.eat("[") {
                let qualifiers = self.qualifiers(attributes)?;
                if self.word(self.at + 1) == "]" {
                    self.eat("*");
                }
                let length = (self.peek() != "]").then(|| self.value()).transpose()?;
                self.expect("]")?;
                suffixes.push(Derived::Array { qualifiers, length });
            } else if self.eat("(") {
                suffixes.push(Derived::Function(self.scoped(Self::parameters)?));
            } else {
                return Ok(suffixes);
            }
            self.deepen()?;
        }
    }

    fn parameters(&mut self) -> Read<Parameters> {
        let mut index = self.at;
        while self.word(index) == NAME && self.kind_of(index) != Some(NameKind::Type) {
            index += if self.word(index + 1) == "," { 2 } else { 1 };
            if self.word(index - 1) != "," {
                break;
            }
        }
        if self.word(index) == ")" {
            return self.list(")", Self::ident).map(Parameters::Names);
        }
        let mut variadic = false;
        let params = self.list(")", |reader| {
            if reader.eat("...") {
                variadic = true;
                return Ok(None);
            }
            let param = reader.parameter()?;
            if let Some(name) = param.declarator.name {
                reader.names.declare(name.name, NameKind::Value);
            }
            Ok(Some(param))
        })?;
        Ok(Parameters::Prototype { params: params.into_iter().flatten().collect(), variadic })
    }
}

/// Whether the type of what is declared may depend on its initialiser.
fn decides_type(specifiers: &Specifiers, outermost: Option<&Derived>) -> bool {
    let may_lack_length = match outermost {
        Some(derived) => matches!(derived, Derived::Array { length: None, .. }),
        None => matches!(specifiers.base, Some(Base::Named(_) | Base::Typeof { .. })),
    };
    may_lack_length || ["constexpr", "__auto_type", "auto"].iter().any(|word| specifiers.has(word))
}
