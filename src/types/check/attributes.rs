//! The attributes that change types and layout.

use super::{Checked, Checker, fail};
use crate::preprocess::TokenRange;
use crate::syntax::ast::{self, Attribute, Operand};
use crate::types::{FloatKind, Qualifiers, Scalar, Type, TypeKind};

/// The attributes of one thing, which stand in up to two places.
#[derive(Clone, Copy)]
pub struct AttributeList<'a>(pub [&'a [Attribute]; 2]);

impl<'a> AttributeList<'a> {
    pub fn of(specifiers: &'a ast::Specifiers, declarator: &'a ast::Declarator) -> Self {
        Self([&specifiers.attributes, &declarator.attributes])
    }

    pub fn all(self) -> impl Iterator<Item = &'a Attribute> {
        self.0.into_iter().flatten()
    }

    /// `malloc(free)` only pairs two functions, and promises no new object.
    pub fn has_bare(self, name: &str) -> bool {
        self.named(name).any(|it| it.arguments.end <= it.arguments.start + 2)
    }

    fn named(self, name: &str) -> impl Iterator<Item = &'a Attribute> {
        self.all().filter(move |attribute| attribute.name == name)
    }

    pub fn has(self, name: &str) -> bool {
        self.named(name).next().is_some()
    }

    pub fn argument(self, name: &str) -> Option<ast::ExprId> {
        self.named(name).find_map(|attribute| match attribute.argument? {
            Operand::Expr(argument) => Some(argument),
            Operand::Type(_) => None,
        })
    }

    pub fn qualifiers(self) -> Qualifiers {
        let when = |name, qualifier| if self.has(name) { qualifier } else { Qualifiers::NONE };
        when("may_alias", Qualifiers::MAY_ALIAS)
            | when("transparent_union", Qualifiers::TRANSPARENT)
    }
}

impl Checker<'_> {
    /// The greatest alignment asked for, or 0.
    pub(super) fn requested_alignment(&mut self, attributes: AttributeList) -> Checked<u64> {
        let mut greatest = 0;
        for attribute in attributes.named("aligned") {
            greatest = greatest.max(match attribute.argument {
                None => self.target.default_align.into(),
                Some(Operand::Type(id)) => self.type_name(id)?.align(),
                Some(Operand::Expr(id)) => match self.integer_constant(id)?.0 {
                    align @ 0..=0x1000_0000 if align.count_ones() <= 1 => align as u64,
                    _ => return fail(self.range(id), "this is not a valid alignment"),
                },
            });
        }
        Ok(greatest)
    }

    /// Applies `mode` and `vector_size` to the type that a declaration starts from.
    pub(super) fn resized(&mut self, mut ty: Type, attributes: AttributeList) -> Checked<Type> {
        if let Some(mode) = attributes.argument("mode") {
            ty = self.in_mode(&ty, self.range(mode))?.qualified(ty.qualifiers());
        }
        if let Some(size) = attributes.argument("vector_size") {
            let (bytes, _) = self.integer_constant(size)?;
            let element = ty.size().filter(|_| ty.scalar().is_some());
            let Some(element) =
                element.filter(|&each| (i128::from(each)..1 << 32).contains(&bytes))
            else {
                return fail(self.range(size), "this is not a valid vector size");
            };
            let (size, kind) =
                (bytes as u64, TypeKind::Vector(ty.unqualified(), bytes as u64 / element));
            let limit = self.target.vector_align.map_or(size, u64::from);
            ty = Type::new(kind, (size, size.min(limit))).qualified(ty.qualifiers());
        }
        Ok(ty)
    }

    pub(super) fn in_mode(&self, ty: &Type, mode: TokenRange) -> Checked<Type> {
        let signed = ty.scalar().is_some_and(Scalar::is_signed);
        let integer = |bits| ty.is_integer().then_some(Scalar::Int { bits, signed });
        let scalar = match self.item.tokens[mode.start as usize].text.trim_matches('_') {
            "QI" | "byte" => integer(8),
            "HI" => integer(16),
            "SI" => integer(32),
            "DI" => integer(64),
            "TI" => integer(128),
            "word" | "pointer" | "unwind_word" => integer(self.target.pointer_bits),
            "SF" => Some(Scalar::Float(FloatKind::F32)),
            "DF" => Some(Scalar::Float(FloatKind::F64)),
            "XF" => Some(Scalar::Float(FloatKind::F80)),
            "TF" => Some(Scalar::Float(FloatKind::F128)),
            _ => None,
        };
        match scalar {
            Some(scalar) => Ok(Type::from_scalar(scalar, self.target)),
            None => fail(mode, "this machine mode is not modelled"),
        }
    }
}
