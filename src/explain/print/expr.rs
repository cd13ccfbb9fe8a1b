//! C expressions as trees, each with the type and the values that a compiler would give it.

use super::tree::{Form, Tree};
use crate::types::{Scalar, Type};

/// How tightly an expression binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Prec {
    Conditional,
    Or,
    And,
    BitOr,
    BitXor,
    BitAnd,
    Equality,
    Relational,
    Shift,
    Additive,
    Multiplicative,
    Unary,
    Postfix,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub tree: Tree,
    pub prec: Prec,
    /// The type of the text, which may differ from that of the term that it stands for.
    pub ty: Scalar,
    /// `None` for any value of `ty`.
    pub bounds: Option<Bounds>,
    /// What a pointer points to, where that is known and not `void`.
    pub pointee: Option<Type>,
    /// An integer literal, which can change its type by a suffix.
    pub is_literal: bool,
}

/// The least and greatest number that an integer expression may be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    pub min: i128,
    pub max: i128,
}

impl Bounds {
    pub const TRUTH: Self = Self { min: 0, max: 1 };

    pub fn exactly(number: i128) -> Self {
        Self { min: number, max: number }
    }

    /// An `unsigned __int128` loses its upper half.
    pub fn of(ty: Scalar) -> Self {
        if ty.is_signed() {
            let max = (ty.mask() >> 1) as i128;
            Self { min: !max, max }
        } else {
            Self { min: 0, max: i128::try_from(ty.mask()).unwrap_or(i128::MAX) }
        }
    }

    pub fn fits(self, ty: Scalar) -> bool {
        let all = Self::of(ty);
        all.min <= self.min && self.max <= all.max
    }

    pub fn contains(self, number: i128) -> bool {
        self.min <= number && number <= self.max
    }

    pub fn hull(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }
}

impl Expr {
    pub fn new(tree: impl Into<Tree>, prec: Prec, ty: Scalar) -> Self {
        Self { tree: tree.into(), prec, ty, bounds: None, pointee: None, is_literal: false }
    }

    /// One that needs no parentheses anywhere.
    pub fn atom(tree: impl Into<Tree>, ty: Scalar) -> Self {
        Self::new(tree, Prec::Postfix, ty)
    }

    pub fn name(name: impl Into<String>, ty: Scalar) -> Self {
        Self::atom(Tree::name(name), ty)
    }

    /// The same value as an atom of another form, such as `old(x)`.
    pub fn wrapped(self, wrap: impl FnOnce(Tree) -> Form) -> Self {
        Self { tree: wrap(self.tree).into(), prec: Prec::Postfix, ..self }
    }

    pub fn bounded(self, bounds: Option<Bounds>) -> Self {
        Self { bounds, ..self }
    }

    pub fn pointing_to(self, pointee: Option<Type>) -> Self {
        Self { pointee, ..self }
    }

    /// `None` for an `unsigned __int128` of which nothing is known, and for what is no integer.
    pub fn range(&self) -> Option<Bounds> {
        let has_range = is_integer(self.ty) && self.ty != Scalar::unsigned(128);
        self.bounds.or(has_range.then(|| Bounds::of(self.ty)))
    }

    /// Whether conversion to the integer type `ty` keeps its value.
    pub fn fits(&self, ty: Scalar) -> bool {
        self.ty == ty || self.range().is_some_and(|range| range.fits(ty))
    }

    /// The tree, in parentheses if it binds looser than `prec`.
    pub fn at(self, prec: Prec) -> Tree {
        if self.prec < prec { Form::Parens(self.tree).into() } else { self.tree }
    }

    pub fn prefixed(self, operator: &'static str, ty: Scalar) -> Self {
        // `- -a` must not become `--a`.
        let merges = operator == "-"
            && match self.tree.first() {
                Form::Phrase(text) => text.starts_with('-'),
                first => matches!(first, Form::Prefix("-", _)),
            };
        let operand = self.at(if merges { Prec::Postfix } else { Prec::Unary });
        Self::new(Form::Prefix(operator, operand), Prec::Unary, ty)
    }

    pub fn cast(self, type_name: String, ty: Scalar) -> Self {
        Self::new(Form::Cast(type_name, self.at(Prec::Unary)), Prec::Unary, ty)
    }

    /// `self operator right`, with the parentheses that gcc's `-Wparentheses` asks for.
    pub fn infix(self, operator: &'static str, prec: Prec, right: Self, ty: Scalar) -> Self {
        let (other, chains) = match prec {
            Prec::Or => (Prec::BitOr, true),
            Prec::And => (Prec::BitOr, true),
            Prec::BitOr | Prec::BitXor | Prec::BitAnd => (Prec::Unary, true),
            Prec::Equality | Prec::Relational => (Prec::Additive, false),
            Prec::Shift => (Prec::Unary, false),
            Prec::Additive => (Prec::Multiplicative, true),
            _ => (Prec::Unary, true),
        };
        let is_logic = prec <= Prec::And;
        let operand = |expr: Self, may_chain: bool| match expr.prec {
            own if own == prec && may_chain => expr.tree,
            Prec::BitOr | Prec::BitXor | Prec::BitAnd if is_logic => expr.at(Prec::Unary),
            _ => expr.at(other),
        };
        Self::new(Form::Infix(operand(self, chains), operator, operand(right, is_logic)), prec, ty)
    }
}

pub fn is_integer(ty: Scalar) -> bool {
    ty.is_int() || ty == Scalar::Bool
}
