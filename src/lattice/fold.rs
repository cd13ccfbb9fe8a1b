//! Terms that bind a variable: `sum(a[i] for i in 0 … n - 1)` and its kin.
//!
//! While a fold is being built, its variables are fresh ones. Binding renumbers them by how deep
//! folds nest inside, so two loops that compute the same thing get the same term.

use super::whole::WHOLE;
use super::{Facts, Node, Range, TermId, Terms};
use crate::types::{BinOp, Scalar};

/// Fresh variables are numbered from here, and bound ones below.
const FIRST_FRESH: u32 = 1 << 16;
/// Where a search with no bound is said to end, and more steps than any run takes.
const NO_END: i128 = 1 << 100;
const MOST_STEPS: i128 = 1 << 62;

/// The values that an index takes, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    /// A `Node::Bound`.
    pub index: TermId,
    pub from: TermId,
    pub to: TermId,
    pub stride: Stride,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stride {
    /// Whole numbers this far apart, from `from` and not past `to`.
    By(i64),
    /// Pointers from `from` until one is null. `to` is the next one, in terms of the index.
    Link,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fold {
    pub kind: FoldKind,
    pub span: Span,
    pub body: TermId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FoldKind {
    /// The bodies joined by `+`, `*`, `&`, `|` or `^`, in order, from that operator's identity.
    Reduce(BinOp),
    /// The least of this start and the bodies.
    Min(TermId),
    Max(TermId),
    /// `accumulator`, a `Node::Bound`, is `start` and then each body in turn.
    Iterate {
        start: TermId,
        accumulator: TermId,
    },
    /// Whether some body is true. None is evaluated after the first that is.
    Any,
    /// The first index whose body is true. It is undefined if there is none.
    First,
}

impl Span {
    pub fn map(self, mut map: impl FnMut(TermId) -> TermId) -> Self {
        Self { index: map(self.index), from: map(self.from), to: map(self.to), ..self }
    }
}

impl Fold {
    pub fn map(self, mut map: impl FnMut(TermId) -> TermId) -> Self {
        let (span, body) = (self.span.map(&mut map), map(self.body));
        let kind = match self.kind {
            FoldKind::Min(start) => FoldKind::Min(map(start)),
            FoldKind::Max(start) => FoldKind::Max(map(start)),
            FoldKind::Iterate { start, accumulator } => {
                FoldKind::Iterate { start: map(start), accumulator: map(accumulator) }
            }
            kind => kind,
        };
        Self { kind, span, body }
    }

    pub(super) fn binds(&self, variable: TermId) -> bool {
        variable == self.span.index
            || matches!(self.kind, FoldKind::Iterate { accumulator, .. } if accumulator == variable)
    }
}

impl Terms {
    /// A variable that nothing binds yet, within `range` if it is an integer.
    pub fn fresh(&mut self, ty: Scalar, range: Option<Range>) -> TermId {
        let (min, max) = range.map_or((i128::MIN, i128::MAX), |range| (range.min, range.max));
        self.intern(ty, Node::Bound { id: FIRST_FRESH + self.next_id().0, min, max })
    }

    /// The whole numbers from `from`, `step` apart, up to `to` or else without end.
    pub fn span(&mut self, from: TermId, to: Option<TermId>, step: i64) -> Span {
        let to = to.unwrap_or_else(|| self.number(NO_END * i128::from(step.signum())));
        let mut span = Span { index: from, from, to, stride: Stride::By(step) };
        span.index = self.fresh(WHOLE, self.index_range(&span));
        span
    }

    pub fn is_endless(&self, span: &Span) -> bool {
        self.as_signed(span.to).is_some_and(|to| to.unsigned_abs() == NO_END as u128)
    }

    fn index_range(&self, span: &Span) -> Option<Range> {
        let Stride::By(step) = span.stride else { return None };
        let (from, to) = (self.own_range(span.from)?, self.own_range(span.to)?);
        let (min, max) = match (step > 0, self.is_endless(span)) {
            (true, false) => (from.min, to.max),
            (false, false) => (to.min, from.max),
            (true, true) => (from.min, from.max.saturating_add(MOST_STEPS)),
            (false, true) => (from.min.saturating_sub(MOST_STEPS), from.max),
        };
        // One value would make the index a constant, which no longer shows what depends on it.
        Some(Range::between(min, max.max(min.saturating_add(1))))
    }

    /// A span's lesser and greater end.
    pub fn ends(&self, span: &Span) -> Option<(TermId, TermId)> {
        let Stride::By(step) = span.stride else { return None };
        Some(if step > 0 { (span.from, span.to) } else { (span.to, span.from) })
    }

    pub fn has_any(&mut self, span: &Span) -> TermId {
        match self.ends(span) {
            Some((low, high)) => self.at_most(low, high),
            None => self.cast(Scalar::Bool, span.from),
        }
    }

    /// Whether the whole number `at` is between a span's ends.
    pub fn lies_within(&mut self, span: &Span, at: TermId) -> Option<TermId> {
        let (low, high) = self.ends(span)?;
        let (above, below) = (self.at_most(low, at), self.at_most(at, high));
        Some(self.and(above, below))
    }

    /// `term` without the tests that hold for every index of `span`.
    pub fn refine_within(&mut self, span: &Span, term: TermId) -> TermId {
        let inside = self.lies_within(span, span.index).filter(|_| self.has_condition(term));
        let facts = inside.and_then(|inside| self.assume(&Facts::default(), inside));
        facts.map_or(term, |facts| self.refine(&facts, term))
    }

    /// Binds the fresh variables of `fold`.
    pub fn bind(&mut self, ty: Scalar, mut fold: Fold) -> TermId {
        fold.body = self.refine_within(&fold.span, fold.body);
        let inner = [fold.body, fold.span.to].into_iter().flat_map(|part| self.subterms(part));
        let ids = inner.filter_map(|part| match self.node(part) {
            Node::Fold(inner) => match *self.node(inner.span.index) {
                Node::Bound { id, .. } => Some(id + 2),
                _ => None,
            },
            _ => None,
        });
        let id = ids.max().unwrap_or(0);
        let range = self.index_range(&fold.span).unwrap_or(Range::between(i128::MIN, i128::MAX));
        let bound = Node::Bound { id, min: range.min, max: range.max };
        let (fresh, index) = (fold.span.index, self.intern(self.ty(fold.span.index), bound));
        fold = fold.map(|part| self.with_value(part, fresh, index));
        if let FoldKind::Iterate { accumulator: fresh, .. } = fold.kind {
            let bound = self.intern(ty, Node::Bound { id: id + 1, min: i128::MIN, max: i128::MAX });
            fold = fold.map(|part| self.with_value(part, fresh, bound));
        }
        self.make(ty, Node::Fold(Box::new(fold)))
    }

    /// `term` with `value` for a variable that is free in it.
    pub fn with_value(&mut self, term: TermId, variable: TermId, value: TermId) -> TermId {
        self.substitute(term, &mut |terms, part| match *terms.node(part) {
            _ if part == variable => Some(value),
            _ if !terms.mentions(part, variable) => Some(part),
            Node::Cast(operand) if operand == variable && terms.ty(value) == WHOLE => {
                Some(terms.narrowed(terms.ty(part), value))
            }
            _ => None,
        })
    }

    /// What `op` leaves unchanged.
    pub fn identity(&mut self, op: BinOp, ty: Scalar) -> TermId {
        let one = self.constant(Scalar::INT, 1);
        match op {
            BinOp::Mul => self.cast(ty, one),
            BinOp::And => self.constant(ty, ty.mask()),
            _ => self.constant(ty, 0),
        }
    }

    pub(super) fn fold_range(&self, ty: Scalar, fold: &Fold) -> Option<Range> {
        let body = self.own_range(fold.body)?;
        match fold.kind {
            FoldKind::First => self.own_range(fold.span.index),
            FoldKind::Min(start) => {
                let start = self.own_range(start)?;
                Some(Range::between(start.min.min(body.min), start.max))
            }
            FoldKind::Max(start) => {
                let start = self.own_range(start)?;
                Some(Range::between(start.min, start.max.max(body.max)))
            }
            FoldKind::Iterate { start, .. } => Some(self.own_range(start)?.union(body)),
            FoldKind::Reduce(BinOp::Or | BinOp::Xor) => Some(Range::with_bits(body.zeros, 0)),
            FoldKind::Reduce(BinOp::Add) => {
                let index = self.own_range(fold.span.index)?;
                let count = index.max.checked_sub(index.min)?.checked_add(1)?;
                let (min, max) = (body.min.min(0), body.max.max(0));
                Some(Range::between(min.checked_mul(count)?, max.checked_mul(count)?).wrapped(ty))
            }
            FoldKind::Reduce(_) | FoldKind::Any => None,
        }
    }
}
