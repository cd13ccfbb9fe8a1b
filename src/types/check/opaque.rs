//! Types that a missing header would have defined, and the structs that hold them.
//!
//! A value of an opaque type can be copied, passed, returned and tested for equality. A struct with
//! such a member gets a made-up layout, which keeps its other members apart. No made-up number may
//! show: `sizeof` stays a name, and a cast that could see the bytes is in doubt.

use std::sync::Arc;

use super::declare::new_global;
use super::resolve::unknown_type;
use super::{Checked, Checker, constant, fail};
use crate::preprocess::{Doubt, TokenKind, TokenRange};
use crate::source::{Name, fingerprint};
use crate::syntax::ast::ExprId;
use crate::types::declarations::Binding;
use crate::types::typed::{Expr, ExprKind};
use crate::types::{Length, Linkage, Qualifiers, Scalar, Symbol, Type, TypeKind};

impl Checker<'_> {
    pub(super) fn opaque_type(&mut self, name: &str) -> Type {
        self.guesses.opaque_types.push(Name::from(name));
        Type::opaque(name.into(), self.target)
    }

    /// The type of an object or a member, with an opaque one for what is not defined.
    pub(super) fn with_size(&mut self, ty: Type, written: TokenRange) -> Type {
        let name = match (ty.kind(), ty.typedef_name()) {
            _ if ty.size().is_some() || !self.may_guess() => return ty,
            (TypeKind::Array(element, length), _) => {
                return self.with_size(element.clone(), written).array(*length);
            }
            (TypeKind::Record(record), _) => format!("{record:?}"),
            (TypeKind::Unknown, Some(name)) => name.to_string(),
            (TypeKind::Unknown, None) => self.text(written),
            _ => return ty,
        };
        let opaque = self.opaque_type(&name).qualified(ty.qualifiers());
        ty.typedef_name().map_or(opaque.clone(), |name| opaque.named(name))
    }

    /// An array whose length is a constant from a missing header, if `length` is one.
    pub(super) fn array_of_unknown_length(
        &mut self,
        element: &Type,
        length: ExprId,
    ) -> Option<Type> {
        let range = self.range(length);
        let tokens = &self.item.tokens[range.start as usize..range.end as usize];
        let is_local = |name| matches!(self.lookup(name), Some(Binding::Local(_)));
        let names_a_local = tokens.iter().any(|it| is_local(it.text))
            && tokens.iter().all(|it| it.text != "sizeof");
        if !self.may_guess() || self.in_prototype || names_a_local {
            return None;
        }
        let element = self.with_size(element.clone(), range);
        // It is long enough that no constant index reaches the next member.
        let bytes = if self.target.pointer_bits > 16 { 1 << 16 } else { 1 << 10 };
        let count = (bytes / element.size()?.max(1)).max(bytes >> 8);
        let name = element.declare(&format!("[{}]", self.text(range)));
        self.guesses.opaque_types.push(Name::from(&name));
        Some(element.array(Length::Fixed(count)).with_made_up_length().named(Name::from(&name)))
    }

    /// A `sizeof` or an `offsetof` that has no number here, as a constant of that name.
    pub(super) fn named_size(&mut self, spelling: String, of: &Type, range: TokenRange) -> Expr {
        self.guesses.words.insert(fingerprint(of));
        let symbol = Symbol { name: Name::from(&spelling), linkage: Linkage::External };
        let global = new_global(symbol, self.basic.size.qualified(Qualifiers::CONST));
        let place = self.global(Arc::new(global), range);
        Expr { kind: ExprKind::Load(place.into()), ty: self.basic.size.clone(), range }
    }

    pub(super) fn made_up_size(&mut self, ty: &Type, range: TokenRange) -> Checked {
        let spelling = ty.unqualified().to_string();
        if spelling.contains('…') || spelling.is_empty() {
            return fail(range, "the size of this is not known");
        }
        Ok(self.named_size(format!("sizeof({spelling})"), ty, range))
    }

    /// A conversion from or to an opaque type. 0 and 1 are the same in every scalar type.
    pub(super) fn convert_opaque(&mut self, value: Expr, to: &Type) -> Checked {
        let is_truth = match &value.kind {
            ExprKind::Cast(test) => test.ty.scalar() == Some(Scalar::Bool) && value.ty.is_integer(),
            _ => value.ty.scalar() == Some(Scalar::Bool),
        };
        match self.evaluator().number(&value) {
            _ if value.ty.is_opaque() && value.ty.compatible(to) => Ok(value),
            Some(bits @ (0 | 1))
                if !value.ty.is_opaque() && !value.ty.scalar().is_some_and(Scalar::is_float) =>
            {
                let number = constant(bits as i128, &to.unqualified(), value.range);
                Ok(match value.kind {
                    ExprKind::Const(_, spelling) => {
                        Expr { kind: ExprKind::Const(bits, spelling), ..number }
                    }
                    _ => number,
                })
            }
            _ if is_truth || to.is_void() || to.scalar() == Some(Scalar::Bool) => {
                Ok(super::conversions::cast(value, &to.unqualified()))
            }
            _ => Err(unknown_type(if to.is_opaque() { to } else { &value.ty }, value.range)),
        }
    }

    /// Puts a pointer in doubt if its conversion lets code see a made-up layout.
    pub(super) fn watch_layout(&mut self, value: Expr, to: &Type) -> Expr {
        let (from, into) = (value.ty.pointee(), to.pointee());
        let is_same = from.zip(into).is_some_and(|(from, into)| from.compatible(into));
        if is_same || to.scalar() == Some(Scalar::Bool) || self.evaluator().number(&value).is_some()
        {
            return value;
        }
        let is_raw = into.is_none_or(Type::is_character);
        let seen = from
            .filter(|it| it.has_made_up_layout())
            .or(into.filter(|it| it.has_made_up_layout() && !self.has_no_other_view(&value)))
            .or_else(|| holder(&value).map(|it| it.0).filter(|_| is_raw));
        let Some(seen) = seen else { return value };
        let doubt = Doubt::Layout(Name::from(&seen.unqualified().to_string()));
        self.guesses.sees_addresses |= is_raw;
        Expr {
            ty: value.ty.clone(),
            range: value.range,
            kind: ExprKind::Doubted(doubt, value.into()),
        }
    }

    /// Whether it is a `void *` that the function uses for nothing else.
    fn has_no_other_view(&self, pointer: &Expr) -> bool {
        let uses = |name| self.item.tokens.iter().filter(|it| Some(it.text) == name).count();
        let is_reused = matches!(&pointer.kind, ExprKind::Load(place)
            if matches!(place.kind, ExprKind::Local(local) if uses(self.locals[local].name) > 2));
        pointer.ty.pointee().is_some_and(Type::is_void) && !is_reused
    }

    /// The tokens, with a space only between words.
    pub(super) fn text(&self, range: TokenRange) -> String {
        let (mut text, mut after_word) = (String::new(), false);
        for token in &self.item.tokens[range.start as usize..range.end as usize] {
            let is_word = matches!(token.kind, TokenKind::Word | TokenKind::Number);
            text.extend((is_word && after_word || text.ends_with(',')).then_some(' '));
            text += &token.text;
            after_word = is_word;
        }
        text
    }
}

/// Whether the distance between two pointers is that of two members in a made-up layout.
pub(super) fn lie_in_other_members(a: &Expr, b: &Expr) -> bool {
    a.ty.pointee().is_some() && holder(a).zip(holder(b)).is_some_and(|(a, b)| a.1 != b.1)
}

/// The struct of made-up layout that `pointer` plainly points into, and the offset of the member.
fn holder(pointer: &Expr) -> Option<(&Type, u64)> {
    let mut part = pointer;
    loop {
        part = match &part.kind {
            ExprKind::Member(whole, field) if whole.ty.has_made_up_layout() => {
                return Some((&whole.ty, field.offset));
            }
            ExprKind::Address(inner)
            | ExprKind::Member(inner, _)
            | ExprKind::Deref(inner)
            | ExprKind::Offset(inner, _)
            | ExprKind::Cast(inner) => inner,
            _ => return None,
        };
    }
}
