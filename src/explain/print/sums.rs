//! Sums, written as a person would: `a - b`, `2*a + 2`, `5 - n`.

use smallvec::SmallVec;

use super::Printer;
use super::expr::Expr;
use crate::lattice::{Node, TermId, Terms};
use crate::ssa::Spelling;
use crate::types::{BinOp, Scalar, UnOp};

/// Parts times signed factors, plus a constant.
#[derive(Clone, Debug, Default)]
pub struct Sum {
    pub parts: SmallVec<[(TermId, i128); 2]>,
    pub constant: i128,
}

impl Sum {
    pub fn of(terms: &Terms, term: TermId) -> Self {
        let (ty, linear) = (terms.ty(term), terms.linear(term));
        let parts = linear.parts.iter().map(|&(part, factor)| (part, ty.sign_extend(factor)));
        Self { parts: parts.collect(), constant: ty.sign_extend(linear.constant) }
    }

    pub fn is_zero(&self) -> bool {
        self.parts.is_empty() && self.constant == 0
    }

    /// An index into elements of `size` bytes, and the bytes that remain.
    pub fn divide(&self, size: i128) -> (Self, Self) {
        let (mut index, mut rest) = (Self::default(), Self::default());
        for &(part, factor) in &self.parts {
            match factor % size {
                0 => index.parts.push((part, factor / size)),
                _ => rest.parts.push((part, factor)),
            }
        }
        // What varies in the rest may make up for a small negative constant.
        index.constant = if rest.parts.is_empty() {
            self.constant.div_euclid(size)
        } else {
            self.constant / size
        };
        rest.constant = self.constant - index.constant * size;
        (index, rest)
    }

    /// What is left of it after `times` of `other`, if that takes away all of `other`'s parts.
    pub fn without(&self, other: &Self, times: i128) -> Option<Self> {
        let mut rest = self.clone();
        for &(part, factor) in &other.parts {
            let taken = (part, factor.checked_mul(times)?);
            rest.parts.remove(rest.parts.iter().position(|&own| own == taken)?);
        }
        rest.constant = self.constant.checked_sub(other.constant.checked_mul(times)?)?;
        Some(rest)
    }
}

impl Printer<'_, '_> {
    /// A congruent expression for a `Node::Sum`, or for a stale leaf that a variable holds with
    /// something added. `None` for any other term.
    pub(super) fn sum_term(&mut self, term: TermId) -> Option<Expr> {
        let (ty, mut sum) = (self.terms().ty(term), Sum::of(self.terms(), term));
        let mut items = Vec::new();
        while let Some((variable, times, rest)) = self.fold_sum(&sum, ty) {
            items.push((variable, times));
            sum = rest;
            sum.constant = ty.sign_extend(sum.constant as u128);
        }
        let constant = match self.terms().node(term) {
            Node::Sum { constant, .. } => constant.filter(|_| items.is_empty()),
            _ if items.is_empty() => return None,
            _ => None,
        };
        let spelled = constant.and_then(|constant| match *self.terms().node(constant) {
            Node::Const(bits, spelling) if spelling != Spelling::Plain => {
                let is_named =
                    matches!(spelling, Spelling::Named(name, _) if !name.starts_with('-'));
                (is_named || sum.constant > 0).then(|| self.dialect.constant(ty, bits, spelling))
            }
            _ => None,
        });
        items.extend(self.items(&sum));
        if let Some(spelled) = spelled {
            items.push((spelled, 1));
            sum.constant = 0;
        }
        Some(self.total(items, sum.constant, ty))
    }

    /// A congruent expression for a sum of type `ty`.
    pub(super) fn sum(&mut self, sum: &Sum, ty: Scalar) -> Expr {
        let items = self.items(sum);
        self.total(items, sum.constant, ty)
    }

    /// `pointer` plus a number of elements. Each part is added by itself, so none needs widening.
    pub(super) fn advance(&mut self, pointer: Expr, by: &Sum) -> Expr {
        let items = self.items(by);
        let addends = self.addends(items, by.constant, self.dialect.distance());
        addends.into_iter().fold(pointer, |pointer, (is_negative, addend)| {
            let (ty, pointee) = (pointer.ty, pointer.pointee.clone());
            let (symbol, prec) = super::operators::binary_symbol(sign(is_negative));
            pointer.infix(symbol, prec, addend, ty).pointing_to(pointee)
        })
    }

    fn items(&mut self, sum: &Sum) -> Vec<(Expr, i128)> {
        let mut items = Vec::new();
        for &(part, factor) in &sum.parts {
            items.push(self.item(part, factor));
            if self.fuel == 0 {
                break;
            }
        }
        items
    }

    /// `x + (c ? -5 : 0)` is written `x - (c ? 5 : 0)`.
    fn item(&mut self, part: TermId, factor: i128) -> (Expr, i128) {
        let (terms, ty) = (self.terms(), self.terms().ty(part));
        let size = |arm| {
            terms
                .as_const(arm)
                .map(|bits| ty.sign_extend(bits))
                .filter(|number| (-0xffff_ffff..=0).contains(number))
        };
        if let Node::Gate(condition, then, otherwise) = *terms.node(part)
            && let Some((then, otherwise)) = size(then).zip(size(otherwise))
            && factor == 1
            && !self.reader.shared.contains_key(&part)
            && self.fold(part).is_none()
        {
            let [then, otherwise] = [then, otherwise].map(|arm| self.dialect.number(-arm));
            return (self.dialect.choice(self.condition(condition), then, otherwise, ty), -1);
        }
        (self.congruent(part), factor)
    }

    fn total(&self, items: Vec<(Expr, i128)>, constant: i128, ty: Scalar) -> Expr {
        let dialect = self.dialect;
        let mut addends = self.addends(items, constant, ty).into_iter();
        let first = match addends.next() {
            None => dialect.number(0),
            Some((true, first)) => dialect.wrapping_unary(UnOp::Neg, first, ty),
            Some((false, first)) => first,
        };
        addends.fold(first, |total, (is_negative, addend)| {
            dialect.wrapping(sign(is_negative), total, addend, ty)
        })
    }

    /// Each addend's sign and size: positive parts, negative parts, then the constant, unless it
    /// alone is positive.
    fn addends(
        &self,
        mut items: Vec<(Expr, i128)>,
        constant: i128,
        ty: Scalar,
    ) -> Vec<(bool, Expr)> {
        let dialect = self.dialect;
        let size = |number: i128| dialect.magnitude(number.unsigned_abs(), false, !ty.is_signed());
        items.sort_by_key(|&(_, factor)| factor < 0);
        let leads = constant > 0 && items.first().is_some_and(|&(_, factor)| factor < 0);
        let scaled = items.into_iter().enumerate().map(|(index, (part, factor))| match factor {
            1 | -1 => (factor < 0, part),
            _ if factor < 0 && index == 0 && !leads => {
                (false, dialect.wrapping(BinOp::Mul, dialect.number(factor), part, ty))
            }
            _ => (factor < 0, dialect.wrapping(BinOp::Mul, size(factor), part, ty)),
        });
        let mut addends: Vec<_> = scaled.collect();
        if constant != 0 {
            addends.insert(if leads { 0 } else { addends.len() }, (constant < 0, size(constant)));
        }
        addends
    }
}

fn sign(is_negative: bool) -> BinOp {
    if is_negative { BinOp::Sub } else { BinOp::Add }
}
