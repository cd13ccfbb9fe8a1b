//! From specifiers and declarators to types.

use std::sync::Arc;

use super::attributes::AttributeList;
use super::conversions::plain_type;
use super::{Checked, Checker, fail, nowhere, token_range};
use crate::preprocess::{Doubt, Problem, TokenRange};
use crate::source::with_stack;
use crate::syntax::ast::{self, Base, Derived, ExprId, Ident, Operand, Parameters};
use crate::types::declarations::Binding;
use crate::types::layout::{self, Member, Rules};
use crate::types::typed::{Expr, ExprKind};
use crate::types::usual_names::usual_type;
use crate::types::{
    FloatKind, Length, Qualifiers, Rank, Record, Scalar, Signature, Type, TypeKind, VaList,
};

/// The most pointers, arrays and parameters that one type may be made of.
const MAX_TYPE_PARTS: u32 = 1000;

impl Checker<'_> {
    /// The type that the specifiers name. A fault is reported and gives the unknown type.
    pub(super) fn base_type(&mut self, specifiers: &ast::Specifiers) -> Type {
        let base = match &specifiers.base {
            Some(base) => with_stack(|| self.named_type(base)),
            None => Ok(self.basic_type(specifiers)),
        };
        let mut ty = self.or_unknown(base);
        if specifiers.has("_Complex") {
            ty = complex(ty);
        }
        ty.qualified(qualifiers(&specifiers.words))
    }

    pub(super) fn or_unknown(&mut self, ty: Checked<Type>) -> Type {
        ty.unwrap_or_else(|problem| {
            self.report(problem);
            Type::unknown()
        })
    }

    fn basic_type(&self, specifiers: &ast::Specifiers) -> Type {
        let has = |word| specifiers.has(word);
        let longs = specifiers.words.iter().filter(|word| **word == "long").count();
        let (signed, unsigned) = (has("signed"), has("unsigned"));
        let rank = match longs {
            _ if has("void") => return self.basic.void.clone(),
            _ if has("_Bool") => return self.basic.bool.clone(),
            _ if has("float") => return self.float(FloatKind::F32),
            0 if has("double") => return self.double(),
            _ if has("double") => return self.long_double(),
            _ if has("char") && !signed && !unsigned => return self.char(),
            _ if has("char") => Rank::Char,
            _ if has("short") => Rank::Short,
            _ if has("__int128") => Rank::Int128,
            0 if has("__int64") => Rank::LongLong,
            0 if has("_Complex") && !has("int") && !signed && !unsigned => {
                return self.double();
            }
            0 => Rank::Int,
            1 => Rank::Long,
            _ => Rank::LongLong,
        };
        self.basic.integer(rank, !unsigned).clone()
    }

    pub(super) fn char(&self) -> Type {
        self.basic.integer(Rank::PlainChar, self.target.char_signed).clone()
    }

    pub(super) fn float(&self, kind: FloatKind) -> Type {
        Type::from_scalar(Scalar::Float(kind), self.target)
    }

    pub(super) fn double(&self) -> Type {
        self.named_float("double", self.target.double)
    }

    /// In a format that is not modelled it is a block of bytes, on which no operator works.
    pub(super) fn long_double(&self) -> Type {
        let Some(kind) = self.target.long_double else {
            let size = self.target.long_double_bytes;
            let layout = (size.into(), size.min(self.target.max_align).into());
            return Type::new(TypeKind::Complex(self.double()), layout).named("long double".into());
        };
        self.named_float("long double", kind)
    }

    fn named_float(&self, name: &'static str, kind: FloatKind) -> Type {
        Type::new(TypeKind::Float(name, kind), self.target.layout(Scalar::Float(kind)))
    }

    fn named_type(&mut self, base: &Base) -> Checked<Type> {
        match *base {
            Base::Named(ident) => match self.lookup(ident.name) {
                Some(Binding::Typedef(ty)) => Ok(ty.clone()),
                Some(&Binding::ForwardEnum(tag, qualifiers)) => {
                    let defined = self.tag(tag).cloned().unwrap_or_else(Type::unknown);
                    Ok(defined.qualified(qualifiers).named(ident.name))
                }
                _ => self.predeclared_type(ident),
            },
            Base::Record(ref record) => self.record(record),
            Base::Enum(ref enumeration) => self.enumeration(enumeration),
            Base::Atomic(id) => Ok(self.type_name(id)?.qualified(Qualifiers::ATOMIC)),
            Base::Typeof { operand, unqualified } => {
                let ty = self.type_of(operand)?;
                Ok(if unqualified { ty.unqualified() } else { ty })
            }
        }
    }

    pub(super) fn type_of(&mut self, operand: Operand) -> Checked<Type> {
        match operand {
            Operand::Type(id) => self.type_name(id),
            Operand::Expr(id) => plain_type(&self.without_evaluating(|checker| checker.expr(id))?),
        }
    }

    fn predeclared_type(&mut self, ident: Ident) -> Checked<Type> {
        let name = ident.name.as_str();
        Ok(match name {
            "bool" => self.basic.bool.named(ident.name),
            "__int128_t" | "__uint128_t" => {
                self.basic.integer(Rank::Int128, name == "__int128_t").clone()
            }
            "__builtin_va_list" | "__builtin_sysv_va_list" => self.va_list().named(ident.name),
            "__builtin_ms_va_list" => self.char().pointer(self.target),
            _ => match self.extended_float(name) {
                Some(ty) => ty,
                None if self.may_guess() && crate::syntax::predeclared(ident.name).is_none() => {
                    match usual_type(name, self.target) {
                        Some(ty) => {
                            self.guesses.add_doubt(Doubt::UsualName(ident.name), ident.token);
                            ty.named(ident.name)
                        }
                        None => self.opaque_type(name),
                    }
                }
                None => {
                    return fail(
                        token_range(ident.token),
                        format!("the type `{name}` is not known"),
                    );
                }
            },
        })
    }

    pub(super) fn extended_float(&self, name: &str) -> Option<Type> {
        let (name, kind) = match name {
            "_Float32" => ("_Float32", FloatKind::F32),
            "_Float64" => ("_Float64", FloatKind::F64),
            "_Float32x" => ("_Float32x", FloatKind::F64),
            "_Float64x" => ("_Float64x", self.target.long_double?),
            "_Float128" | "__float128" => ("_Float128", FloatKind::F128),
            "__float80" => return Some(self.float(FloatKind::F80)),
            _ => return None,
        };
        Some(self.named_float(name, kind))
    }

    /// Has the size that the ABI gives it. Nothing reads its members.
    fn va_list(&self) -> Type {
        let words = match self.target.va_list {
            VaList::Struct(words) | VaList::ArrayOfStruct(words) => u64::from(words),
            VaList::Pointer => return self.char().pointer(self.target),
        };
        let ty = self.basic.void_pointer.array(Length::Fixed(words));
        let state = Member {
            name: Some("__state".into()),
            ty,
            size: u64::from(self.target.pointer().bytes()) * words,
            width: None,
            packed: false,
            aligned: 0,
        };
        let rules = Rules { is_union: false, aligned: 0, pack: None, microsoft: false };
        let record = Record::declare(Some("__va_list_tag".into()), false, &self.owner);
        if let Some((fields, layout)) = layout::lay_out(vec![state], &rules, self.target) {
            record.define(fields, layout);
        }
        if matches!(self.target.va_list, VaList::ArrayOfStruct(_)) {
            record.to_type().array(Length::Fixed(1))
        } else {
            record.to_type()
        }
    }

    /// Fails if the type is unknown.
    pub(super) fn type_name(&mut self, id: ast::TypeNameId) -> Checked<Type> {
        let ast::TypeName { specifiers, declarator } = &self.ast.type_names[id];
        let base = self.base_type(specifiers);
        let ty = self.declared_type(base, specifiers, declarator)?;
        if ty.is_unknown() {
            return Err(unknown_type(&ty, specifiers.range));
        }
        self.typedef_alignment(ty, AttributeList::of(specifiers, declarator))
    }

    pub(super) fn typedef_alignment(
        &mut self,
        ty: Type,
        attributes: AttributeList,
    ) -> Checked<Type> {
        Ok(match self.requested_alignment(attributes)? {
            0 => ty,
            align => ty.aligned(align),
        })
    }

    pub(super) fn declared_type(
        &mut self,
        base: Type,
        specifiers: &ast::Specifiers,
        declarator: &ast::Declarator,
    ) -> Checked<Type> {
        let attributes = AttributeList::of(specifiers, declarator);
        let mut ty = self.resized(base, attributes)?.qualified(attributes.qualifiers());
        for derived in &declarator.derived {
            ty = match derived {
                Derived::Pointer { qualifiers: words } => {
                    ty.pointer(self.target).qualified(qualifiers(words))
                }
                Derived::Array { length: None, .. } => ty.array(Length::Unspecified),
                Derived::Array { length: Some(length), .. } => self.array(&ty, *length)?,
                Derived::Function(parameters) => {
                    let signature = with_stack(|| self.signature(ty.unqualified(), parameters));
                    Type::new(TypeKind::Function(Arc::new(signature)), (1, 1))
                }
            };
            if ty.weight() > MAX_TYPE_PARTS {
                return fail(
                    specifiers.range,
                    format!("this type has more than {MAX_TYPE_PARTS} parts"),
                );
            }
        }
        Ok(ty)
    }

    fn array(&mut self, element: &Type, id: ExprId) -> Checked<Type> {
        let (calls, doubt) = (self.undeclared.len(), self.guesses.doubt);
        let words = std::mem::take(&mut self.guesses.words);
        let length = self.value(id);
        let has_guess = !self.guesses.words.is_empty() || self.undeclared.len() > calls;
        self.guesses.words.extend(words);
        let is_known = length.as_ref().is_ok_and(|it| self.as_integer(it).is_some());
        if !is_known
            && (has_guess || self.function.is_none())
            && let Some(array) = self.array_of_unknown_length(element, id)
        {
            self.undeclared.truncate(calls);
            self.guesses.doubt = doubt;
            return Ok(array);
        }
        Ok(element.array(self.length(length, self.range(id))?))
    }

    fn length(&mut self, length: Checked, range: TokenRange) -> Checked<Length> {
        let size = &self.basic.size;
        match length.as_ref().ok().and_then(|length| self.as_integer(length)) {
            Some(length @ 0..=0x7fff_ffff_ffff_ffff) => Ok(Length::Fixed(length as u64)),
            Some(_) => fail(range, "this array length is out of range"),
            None if self.in_prototype => Ok(Length::Unspecified),
            None if self.function.is_none() => length.and(fail(range, "this is not a constant")),
            None => {
                let length = self.recover(range, size, |checker| checker.convert(length?, size));
                let local = self.add_local(None, size.clone());
                let kind = ExprKind::Bind(local, length.into());
                self.lengths.push(Expr { kind, ty: size.clone(), range: nowhere(range) });
                Ok(Length::Variable(local))
            }
        }
    }

    fn signature(&mut self, returns: Type, parameters: &Parameters) -> Signature {
        let Parameters::Prototype { params, variadic } = parameters else {
            return Signature { returns, params: Vec::new(), variadic: false, prototyped: false };
        };
        let outer = std::mem::replace(&mut self.in_prototype, true);
        let mut types = Vec::with_capacity(params.len());
        self.scoped(|checker| {
            for param in params {
                let base = checker.base_type(&param.specifiers);
                let ty = checker.parameter_type(base, &param.specifiers, &param.declarator);
                if let Some(ident) = param.declarator.name {
                    checker.names.declare(ident.name, Binding::Unknown);
                }
                types.extend((!ty.is_void()).then(|| ty.unqualified()));
            }
        });
        self.in_prototype = outer;
        Signature { returns, params: types, variadic: *variadic, prototyped: true }
    }

    /// Arrays and functions are passed as pointers, and a transparent union as its first member.
    pub(super) fn parameter_type(
        &mut self,
        base: Type,
        specifiers: &ast::Specifiers,
        declarator: &ast::Declarator,
    ) -> Type {
        let ty = self.declared_type(base, specifiers, declarator);
        let ty = self.or_unknown(ty);
        match (ty.kind(), declarator.derived.last()) {
            (TypeKind::Array(element, _), Some(Derived::Array { qualifiers: words, .. })) => {
                element.pointer(self.target).qualified(qualifiers(words))
            }
            (TypeKind::Array(element, _), _) => element.pointer(self.target),
            (TypeKind::Function(_), _) => ty.pointer(self.target),
            (TypeKind::Record(record), _) if ty.qualifiers().has(Qualifiers::TRANSPARENT) => {
                record.field(0).map_or_else(Type::unknown, |first| first.ty)
            }
            _ => ty,
        }
    }
}

/// The fault of using a type that has no size.
pub fn unknown_type(ty: &Type, range: TokenRange) -> Problem {
    let message = match ty.typedef_name() {
        None if ty.is_unknown() || ty.is_pending() => "the type of this is not known".into(),
        _ => format!("the definition of `{ty}` is not known"),
    };
    Problem { range, message }
}

pub fn complex(part: Type) -> Type {
    match part.size() {
        Some(size) => Type::new(TypeKind::Complex(part.clone()), (2 * size, part.align())),
        None => Type::unknown(),
    }
}

fn qualifiers(words: &[&str]) -> Qualifiers {
    let one = |word: &&str| match *word {
        "const" | "constexpr" => Qualifiers::CONST,
        "volatile" => Qualifiers::VOLATILE,
        "restrict" => Qualifiers::RESTRICT,
        "_Atomic" => Qualifiers::ATOMIC,
        _ => Qualifiers::NONE,
    };
    words.iter().map(one).fold(Qualifiers::NONE, |all, one| all | one)
}
