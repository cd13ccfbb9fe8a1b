//! Declarations of structs, unions and enums.

use std::sync::Arc;

use super::attributes::AttributeList;
use super::resolve::unknown_type;
use super::{Checked, Checker, fail, token_range};
use crate::source::Name;
use crate::syntax::ast::{self, Base};
use crate::syntax::is_basic_type;
use crate::types::declarations::Binding;
use crate::types::layout::{self, Member, Rules};
use crate::types::{
    BitFields, Enum, Enums, Length, Qualifiers, Rank, Record, Scalar, Type, TypeKind,
};

impl Checker<'_> {
    pub(super) fn tag(&self, tag: Name) -> Option<&Type> {
        self.tags.get(tag).or_else(|| self.file.tags.get(tag, self.position))
    }

    fn innermost_tag(&self, tag: Name) -> Option<&Type> {
        if self.tags.depth() == 0 { self.tag(tag) } else { self.tags.get_innermost(tag) }
    }

    /// `struct s;` hides any `struct s` of an outer scope.
    pub(super) fn forward_declare(&mut self, specifiers: &ast::Specifiers) {
        if let Some(Base::Record(record)) = &specifiers.base
            && record.members.is_none()
            && record.tag.is_some_and(|tag| self.innermost_tag(tag).is_none())
        {
            self.new_record(record);
        }
    }

    fn new_record(&mut self, syntax: &ast::Record) -> Type {
        let ty = Record::declare(syntax.tag, syntax.is_union, &self.owner).to_type();
        if let Some(tag) = syntax.tag {
            self.tags.declare(tag, ty.clone());
        }
        ty
    }

    /// A record with a member that is not understood stays incomplete.
    pub(super) fn record(&mut self, syntax: &ast::Record) -> Checked<Type> {
        let same_kind =
            |ty: &&Type| ty.record().is_some_and(|record| record.is_union() == syntax.is_union);
        let Some(declarations) = &syntax.members else {
            let known = syntax.tag.and_then(|tag| self.tag(tag)).filter(same_kind).cloned();
            return Ok(known.unwrap_or_else(|| self.new_record(syntax)));
        };
        let forward = syntax.tag.and_then(|tag| self.innermost_tag(tag)).filter(same_kind);
        let ty = forward
            .filter(|ty| ty.size().is_none())
            .cloned()
            .unwrap_or_else(|| self.new_record(syntax));
        let Some(record) = ty.record() else { return Ok(ty) };
        let attributes = AttributeList([&syntax.attributes, &[]]);
        let outer = std::mem::replace(&mut self.in_prototype, false);
        if let Err(problem) = self.define(record, syntax, declarations) {
            self.report(problem);
        }
        self.in_prototype = outer;
        let ty = record.to_type().qualified(attributes.qualifiers());
        if let Some(tag) = syntax.tag {
            self.tags.declare(tag, ty.clone());
        }
        Ok(ty)
    }

    fn define(
        &mut self,
        record: &Record,
        syntax: &ast::Record,
        declarations: &[ast::Declaration],
    ) -> Checked<()> {
        let attributes = AttributeList([&syntax.attributes, &[]]);
        let (packed, close) =
            (attributes.has("packed") || self.target.packs_structs, token_range(syntax.close));
        // All are visited even after a fault, for the tags and enumerators that they declare.
        let mut members = Vec::new();
        for declaration in declarations {
            let base = self.base_type(&declaration.specifiers);
            let is_anonymous = matches!(&declaration.specifiers.base, Some(Base::Record(inner)) if inner.tag.is_none())
                || self.target.ms_extensions && base.record().is_some()
                || base.is_opaque();
            if declaration.declarators.is_empty() && is_anonymous {
                members.push(self.member(
                    base,
                    &declaration.specifiers,
                    &Default::default(),
                    None,
                    packed,
                ));
                continue;
            }
            for each in &declaration.declarators {
                members.push(self.member(
                    base.clone(),
                    &declaration.specifiers,
                    &each.declarator,
                    each.width,
                    packed,
                ));
            }
        }
        if attributes.has("scalar_storage_order") {
            return fail(close, "`scalar_storage_order` is not modelled");
        }
        let pack = self.item.packing.iter().rfind(|(from, _)| *from <= syntax.close);
        let rules = Rules {
            is_union: syntax.is_union,
            aligned: self.requested_alignment(attributes)?,
            pack: pack
                .filter(|_| !self.target.packs_structs)
                .and_then(|(_, limit)| limit.map(u64::from)),
            microsoft: attributes.has("ms_struct")
                || self.target.bit_fields == BitFields::Microsoft && !attributes.has("gcc_struct"),
        };
        let mut members: Vec<Member> = members.into_iter().collect::<Checked<_>>()?;
        // Which bytes its members share is not known, so nothing is kept of any.
        if syntax.is_union && members.iter().any(|it| it.ty.has_made_up_layout()) {
            members.iter_mut().for_each(|it| it.ty = it.ty.qualified(Qualifiers::VOLATILE));
        }
        let Some((fields, layout)) = layout::lay_out(members, &rules, self.target) else {
            return fail(close, "this type is too large");
        };
        record.define(fields, layout);
        Ok(())
    }

    /// With a header missing, a member that is not understood is opaque, and costs no other.
    fn member(
        &mut self,
        base: Type,
        specifiers: &ast::Specifiers,
        declarator: &ast::Declarator,
        width: Option<ast::ExprId>,
        packed: bool,
    ) -> Checked<Member> {
        let has_type =
            specifiers.base.is_some() || specifiers.words.iter().any(|word| is_basic_type(word));
        match self.known_member(base, specifiers, declarator, width, packed) {
            Ok(member) if has_type => Ok(member),
            other if !self.may_guess() => other,
            _ => {
                let name = declarator.name.map(|ident| ident.name);
                let ty = self.opaque_type(&format!("typeof({})", name.unwrap_or_default()));
                Ok(Member { name, ty, size: Type::OPAQUE_SIZE, width: None, packed, aligned: 0 })
            }
        }
    }

    fn known_member(
        &mut self,
        base: Type,
        specifiers: &ast::Specifiers,
        declarator: &ast::Declarator,
        width: Option<ast::ExprId>,
        packed: bool,
    ) -> Checked<Member> {
        let attributes = AttributeList::of(specifiers, declarator);
        let ty = self.declared_type(base, specifiers, declarator)?;
        let ty = self.with_size(ty, specifiers.range);
        let size = match (ty.size(), ty.kind()) {
            (Some(size), _) => size,
            (_, TypeKind::Array(element, Length::Unspecified)) if element.size().is_some() => 0,
            (_, TypeKind::Array(_, Length::Variable(_))) => {
                return fail(specifiers.range, "a member of variable length is not modelled");
            }
            _ => return Err(unknown_type(&ty, specifiers.range)),
        };
        let width = match width.map(|width| self.integer_constant(width)).transpose()? {
            None => None,
            Some((bits, _)) if ty.is_integer() && (0..=i128::from(size) * 8).contains(&bits) => {
                Some(bits as u8)
            }
            Some((_, written)) => return fail(written.range, "this is not a valid bit-field"),
        };
        let is_plain =
            width.is_some() && self.target.unsigned_bit_fields && !specifiers.has("signed");
        let ty = match *ty.kind() {
            TypeKind::Int(_, own) if is_plain && own.is_signed() && specifiers.base.is_some() => {
                return fail(specifiers.range, "the sign of this bit-field is not known");
            }
            TypeKind::Int(rank, own) if is_plain && own.is_signed() => {
                self.basic.integer(rank, false).qualified(ty.qualifiers())
            }
            _ => ty,
        };
        Ok(Member {
            name: declarator.name.map(|ident| ident.name),
            aligned: self.requested_alignment(attributes)?,
            packed: packed || attributes.has("packed") || attributes.has("packed_type"),
            ty,
            size,
            width,
        })
    }

    pub(super) fn enumeration(&mut self, syntax: &ast::Enum) -> Checked<Type> {
        let fixed =
            syntax.underlying.as_ref().map(|specifiers| self.base_type(specifiers).unqualified());
        let Some(written) = &syntax.enumerators else {
            let known = syntax.tag.and_then(|tag| self.tag(tag)).filter(|ty| ty.record().is_none());
            return Ok(known.cloned().or(fixed).unwrap_or_else(Type::unknown));
        };
        let enumerators = self.enumerators(written, fixed.as_ref())?;
        let attributes = AttributeList([&syntax.attributes, &[]]);
        let values = || enumerators.iter().map(|(_, value)| *value);
        let (least, greatest) = (values().min().unwrap_or(0), values().max().unwrap_or(0));
        let is_short = self.target.enums == Enums::Short || attributes.has("packed");
        let ranks = [Rank::Char, Rank::Short, Rank::Int, Rank::Long, Rank::LongLong];
        let mut candidates = ranks[if is_short { 0 } else { 2 }..]
            .iter()
            .map(|&rank| self.basic.integer(rank, least < 0 || self.target.enums == Enums::Signed));
        let least_fit = candidates.find(|ty| holds(ty, least) && holds(ty, greatest));
        let underlying =
            fixed.as_ref().or(least_fit).unwrap_or(self.basic.integer(Rank::LongLong, true));
        let underlying = self.resized(underlying.clone(), attributes)?;
        let Some(size) = underlying.size().filter(|_| underlying.is_integer()) else {
            return Ok(Type::unknown());
        };
        let (align, values) = (underlying.align(), enumerators.clone());
        let ty = Type::new(
            TypeKind::Enum(Arc::new(Enum { tag: syntax.tag, underlying, enumerators })),
            (size, align),
        );
        for (name, value) in values {
            if fixed.is_some() || !holds(self.basic.int(), value) {
                self.declare_constant(name, value, &ty);
            }
        }
        if let Some(tag) = syntax.tag {
            self.tags.declare(tag, ty.clone());
        }
        Ok(ty)
    }

    fn enumerators(
        &mut self,
        written: &[(ast::Ident, Option<ast::ExprId>)],
        fixed: Option<&Type>,
    ) -> Checked<Vec<(Name, i128)>> {
        let int = self.basic.int();
        let mut next = Ok((0, int.clone()));
        let mut enumerators = Vec::with_capacity(written.len());
        for &(ident, value) in written {
            if let Some(value) = value {
                next = self.integer_constant(value).map(|(value, expr)| (value, expr.ty));
            }
            enumerators
                .push(next.as_ref().map(|(value, _)| (ident.name, *value)).map_err(Clone::clone));
            let Ok((value, ty)) = &mut next else {
                self.names.declare(ident.name, Binding::Unknown);
                continue;
            };
            let wide = self.basic.integer(Rank::LongLong, *value < 0);
            let own = [int, ty].into_iter().find(|ty| holds(ty, *value)).unwrap_or(wide);
            self.declare_constant(ident.name, *value, fixed.unwrap_or(own));
            *value = value.wrapping_add(1);
        }
        enumerators.into_iter().collect()
    }

    fn declare_constant(&mut self, name: Name, value: i128, ty: &Type) {
        let constant =
            |scalar: Scalar| Binding::Constant(value as u128 & scalar.mask(), ty.clone());
        self.declare_name(name, ty.scalar().map_or(Binding::Unknown, constant));
    }
}

/// Whether an integer type can represent the value.
pub fn holds(ty: &Type, value: i128) -> bool {
    ty.scalar().is_some_and(|scalar| {
        if scalar.is_signed() {
            scalar.sign_extend(value as u128) == value
        } else {
            value >= 0 && value as u128 <= scalar.mask()
        }
    })
}
