//! Names and members that a missing header would have declared.
//!
//! Each has the *pending* type until its use gives it one: in `count & MASK`, `MASK` gets the type
//! of `count`. A name that looks like a constant is read as one. Any other, and each member of an
//! unknown struct, may be a register, and so is volatile. What rests on these is shown with `≈`.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::declare::new_global;
use super::resolve::unknown_type;
use super::{Checked, Checker, constant, fail};
use crate::preprocess::{Doubt, TokenRange};
use crate::source::{Fingerprint, Name, fingerprint};
use crate::syntax::is_assignment;
use crate::types::record::Layout;
use crate::types::typed::{Expr, ExprKind, Spelling};
use crate::types::usual_names::usual_constant;
use crate::types::{Field, Global, Linkage, Qualifiers, Rank, Record, Symbol, Type, TypeKind};

/// How the functions of some libraries start. None is a macro that assigns or jumps.
const LIBRARY_PREFIXES: &str = "event_ evbuffer_ bufferevent_ evtimer_ evutil_ SSL_ EVP_ X509_ curl_ sqlite3_ ZSTD_ lzma_ pcre2_ utf8proc_ uv_";

/// What an item has taken for granted.
#[derive(Default)]
pub struct Guesses {
    /// The first that may change all that follows it, with its token.
    pub doubt: Option<(Doubt, u32)>,
    /// Stands for what they were, which the code does not show.
    pub words: BTreeSet<Fingerprint>,
    pub opaque_types: Vec<Name>,
    /// The members of unknown structs, in order of first use.
    pub members: Vec<Name>,
    /// An address in a made-up layout has become a `char *` or a number.
    pub sees_addresses: bool,
}

impl Guesses {
    pub fn add_doubt(&mut self, doubt: Doubt, token: u32) {
        self.doubt = self.doubt.filter(|&(_, first)| first <= token).or(Some((doubt, token)));
    }

    pub fn is_empty(&self) -> bool {
        self.doubt.is_none() && self.words.is_empty() && self.opaque_types.is_empty()
    }
}

pub fn is_library_function(name: &str) -> bool {
    LIBRARY_PREFIXES.split(' ').any(|prefix| name.starts_with(prefix))
}

impl Checker<'_> {
    pub(super) fn may_guess(&self) -> bool {
        self.item.context.lacks_declarations()
    }

    pub(super) fn pending(&self) -> Type {
        Type::opaque(Name::default(), self.target)
    }

    /// `None` for a name in lower case, which is more likely being typed.
    pub(super) fn undeclared_name(&mut self, name: Name, range: TokenRange) -> Option<Expr> {
        let is_like_type = ["_t", "Type", "TypeDef"].iter().any(|end| name.ends_with(end));
        if !self.may_guess() || !name.contains(|c: char| c.is_ascii_uppercase()) || is_like_type {
            return None;
        }
        self.guesses.words.insert(fingerprint(&name));
        if let Some((value, ty)) = usual_constant(&name, self.target) {
            let ExprKind::Const(bits, _) = constant(value, &ty, range).kind else { return None };
            let spelling =
                if name == "NULL" { Spelling::Plain } else { Spelling::Named(name, ty.scalar()?) };
            self.guesses.add_doubt(Doubt::UsualName(name), range.start);
            return Some(Expr { kind: ExprKind::Const(bits, spelling), ty, range });
        }
        let qualifier = if self.is_like_constant(name, range.start) {
            Qualifiers::CONST
        } else {
            Qualifiers::VOLATILE
        };
        if qualifier == Qualifiers::VOLATILE {
            self.guesses.add_doubt(Doubt::Undeclared(name), range.start);
        }
        let symbol = Symbol { name, linkage: Linkage::External };
        Some(self.global(Arc::new(new_global(symbol, self.pending().qualified(qualifier))), range))
    }

    /// True of `EV_READ`, `pdTRUE` and the `RCC` of `RCC->CR`, unless it is written or polled.
    fn is_like_constant(&self, name: Name, at: u32) -> bool {
        let tokens = &self.item.tokens;
        let after = |index: usize| {
            tokens[index + 1..].iter().map(|it| it.text.as_str()).find(|it| *it != ")")
        };
        let is_written = |index: usize| {
            let is_step = |text: &str| matches!(text, "++" | "--");
            after(index).is_some_and(|it| is_assignment(it) || is_step(it))
                || index > 0 && is_step(&tokens[index - 1].text)
        };
        if after(at as usize) == Some("->") {
            return true;
        }
        let mut statement = tokens[..at as usize]
            .iter()
            .rev()
            .take_while(|it| !matches!(&*it.text, ";" | "{" | "}"));
        let is_register = name.contains("REG")
            || name.ends_with("_R")
            || !name.contains('_') && !name.starts_with(char::is_lowercase);
        !is_register
            && statement.all(|it| it.text != "while")
            && !(0..tokens.len()).any(|index| tokens[index].text == name && is_written(index))
    }

    /// A member of a struct that is not defined.
    pub(super) fn undeclared_member(
        &mut self,
        base: Expr,
        name: Name,
        range: TokenRange,
    ) -> Checked {
        if !self.may_guess()
            || !base.is_lvalue()
            || !base.ty.is_opaque() && base.ty.record().is_none()
        {
            return Err(unknown_type(&base.ty, range));
        }
        self.address_of_place(base.clone())?;
        self.guesses.add_doubt(Doubt::Undeclared(name), range.start);
        if !self.guesses.members.contains(&name) {
            self.guesses.members.push(name);
        }
        Ok(self.as_member(base, name, &self.pending(), range))
    }

    /// Sees `base` as a struct that has just this member. The members take turns in its bytes.
    fn as_member(&self, base: Expr, name: Name, ty: &Type, range: TokenRange) -> Expr {
        let index = self.guesses.members.iter().position(|&it| it == name).unwrap_or(0) as u64;
        let ty = ty.qualified(Qualifiers::VOLATILE);
        let offset = (index + 1) * 8 % Type::OPAQUE_SIZE;
        let field = Field { name: Some(name), ty: ty.clone(), offset, bits: None, align: 1 };
        let (tag, is_union) = match base.ty.kind() {
            TypeKind::Record(record) => (record.tag(), record.is_union()),
            TypeKind::Opaque(own, _) => (own.rsplit(' ').next().map(Name::from), false),
            _ => (None, false),
        };
        let record = Record::declare(tag, is_union, &self.owner);
        record.define(
            vec![field.clone()],
            Layout { size: Type::OPAQUE_SIZE, align: 1, is_made_up: true },
        );
        let whole =
            base.ty.typedef_name().map_or(record.to_type(), |it| record.to_type().named(it));
        Expr { kind: ExprKind::Member(Expr { ty: whole, ..base }.into(), field), ty, range }
    }

    /// Gives a pending lvalue its type.
    pub(super) fn typed_place(&mut self, place: Expr, ty: &Type) -> Checked {
        let (ty, range) = (ty.unqualified().with_precision(None), place.range);
        match place.kind {
            ExprKind::Member(base, Field { name: Some(name), .. }) => {
                Ok(self.as_member(*base, name, &ty, range))
            }
            ExprKind::Global(global) => {
                let ctype = ty.qualified(global.ctype.qualifiers());
                Ok(self.global(Arc::new(Global { ctype, ..Global::clone(&global) }), range))
            }
            _ => fail(range, "the type of this is not known"),
        }
    }

    /// Gives a pending value the type `ty`, and leaves any other as it is.
    pub(super) fn typed(&mut self, value: Expr, ty: &Type) -> Checked {
        if !value.ty.is_pending() {
            return Ok(value);
        }
        let (ty, range) = (ty.unqualified().with_precision(None), value.range);
        let kind = match value.kind {
            _ if ty.scalar().is_none() => return fail(range, "the type of this is not known"),
            ExprKind::Load(place) => {
                let place = self.typed_place(*place, &ty)?;
                let ExprKind::Global(global) = &place.kind else {
                    return Ok(Expr { kind: ExprKind::Load(place.into()), ty, range });
                };
                let doubt = Doubt::Undeclared(global.symbol.name);
                ExprKind::Doubted(
                    doubt,
                    Expr { kind: ExprKind::Load(place.into()), ty: ty.clone(), range }.into(),
                )
            }
            ExprKind::Comma(first, last) => ExprKind::Comma(first, self.typed(*last, &ty)?.into()),
            ExprKind::Conditional { condition, then, otherwise } => {
                let (then, otherwise) =
                    (self.typed(*then, &ty)?.into(), self.typed(*otherwise, &ty)?.into());
                ExprKind::Conditional { condition, then, otherwise }
            }
            call @ ExprKind::Call { .. } => call,
            _ => return fail(range, "the type of this is not known"),
        };
        Ok(Expr { kind, ty, range })
    }

    /// Gives a pending value a type where nothing asks for one. A call's result may be wider than that.
    pub(super) fn typed_like(&mut self, value: Expr, other: Option<&Type>) -> Checked {
        if !value.ty.is_pending() {
            return Ok(value);
        }
        let is_call = matches!(value.kind, ExprKind::Call { .. });
        let other = other.filter(|it| !it.is_pending()).map(|it| self.promoted(it));
        let ty = other.unwrap_or_else(|| self.basic.integer(Rank::Int, is_call).clone());
        let (value, range) = (self.typed(value, &ty)?, self.item.tokens.len() as u32 - 1);
        let callee = self.item.tokens[value.range.start.min(range) as usize].text;
        Ok(
            match is_call
                && is_library_function(&callee)
                && !ty.scalar().is_some_and(|it| it.is_pointer())
            {
                true => Expr {
                    ty: value.ty.clone(),
                    range: value.range,
                    kind: ExprKind::Doubted(Doubt::Undeclared(callee), value.into()),
                },
                false => value,
            },
        )
    }

    /// Gives each of two operands the other's type, if it has none. What is added to a pointer is a number.
    pub(super) fn typed_pair(
        &mut self,
        left: Expr,
        right: Expr,
        is_comparison: bool,
    ) -> Checked<(Expr, Expr)> {
        let suits = |ty: &&Type| is_comparison || ty.pointee().is_none();
        let left = self.typed_like(left, Some(&right.ty).filter(suits))?;
        let right = self.typed_like(right, Some(&left.ty).filter(suits))?;
        Ok((left, right))
    }
}
