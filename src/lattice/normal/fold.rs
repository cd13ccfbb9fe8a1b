//! Folds that have a closed form, and what a search's result is known to be less than.

use crate::lattice::outcomes::Outcomes;
use crate::lattice::{Facts, Fold, FoldKind, Node, Span, Stride, TermId, Terms, WHOLE};
use crate::types::{BinOp, CmpOp, Scalar};

impl Terms {
    pub(super) fn simplify_fold(&mut self, ty: Scalar, fold: &Fold) -> Option<TermId> {
        let Fold { kind, span, body } = *fold;
        let is_fixed = !self.mentions(body, span.index);
        let Some(if_empty) = self.if_empty(ty, kind) else {
            return is_fixed.then_some(span.from);
        };
        let has_any = self.has_any(&span);
        if self.as_const(has_any) == Some(0) || !ty.is_float() && self.same(body, if_empty) {
            return Some(if_empty);
        }
        let closed = match kind {
            FoldKind::Any | FoldKind::Reduce(BinOp::And | BinOp::Or) if is_fixed => body,
            FoldKind::Reduce(BinOp::Add) if ty.is_int() => self.series(ty, &span, body)?,
            FoldKind::Iterate { accumulator, .. } if body == accumulator => if_empty,
            FoldKind::Iterate { accumulator, .. } if !self.mentions(body, accumulator) => {
                let has_last = matches!(span.stride, Stride::By(1 | -1));
                (is_fixed || has_last).then(|| self.with_value(body, span.index, span.to))?
            }
            _ => return None,
        };
        Some(self.gate(has_any, closed, if_empty))
    }

    fn if_empty(&mut self, ty: Scalar, kind: FoldKind) -> Option<TermId> {
        match kind {
            FoldKind::First => None,
            FoldKind::Reduce(op) => Some(self.identity(op, ty)),
            FoldKind::Any => Some(self.truth(false)),
            FoldKind::Min(start) | FoldKind::Max(start) | FoldKind::Iterate { start, .. } => {
                Some(start)
            }
        }
    }

    /// `n > 0 ? x + sum(… for i in 0 … n - 1) : x` needs no test. Gives `then`, if it is like that.
    pub(super) fn covers_empty_case(
        &mut self,
        test: TermId,
        then: TermId,
        otherwise: TermId,
    ) -> Option<TermId> {
        let parts = self.linear(then).parts;
        let (term, fold) = parts.iter().find_map(|&(part, _)| match self.node(part) {
            Node::Fold(fold) => Some((part, **fold)),
            _ => None,
        })?;
        let (has_any, if_empty) =
            (self.has_any(&fold.span), self.if_empty(self.ty(term), fold.kind)?);
        let without = if term == then {
            if_empty
        } else {
            self.rebuild(then, |_, part| if part == term { if_empty } else { part })
        };
        (self.same(has_any, test) && self.same(without, otherwise)).then_some(then)
    }

    /// The total of `a + b * index` over a span that is not empty.
    fn series(&mut self, ty: Scalar, span: &Span, body: TermId) -> Option<TermId> {
        if span.stride != Stride::By(1) || !(32..=64).contains(&ty.bits()) {
            return None;
        }
        let (index, linear) = (self.cast(ty, span.index), self.linear(body));
        let [mut fixed, mut slope] = [linear.constant, 0].map(|bits| self.constant(ty, bits));
        for &(part, factor) in &linear.parts {
            let times = match *self.node(part) {
                _ if !self.mentions(part, span.index) => {
                    fixed = self.plus_times(fixed, factor as i128, part);
                    continue;
                }
                _ if part == index => self.constant(ty, 1),
                Node::Binary(BinOp::Mul, a, b) if a == index && !self.mentions(b, span.index) => b,
                Node::Binary(BinOp::Mul, a, b) if b == index && !self.mentions(a, span.index) => a,
                // `(unsigned)i`, where the index is an `int`.
                Node::Cast(a)
                    if self.ty(a).bits() == ty.bits()
                        && *self.node(a) == Node::Cast(span.index) =>
                {
                    self.constant(ty, 1)
                }
                _ => return None,
            };
            slope = self.plus_times(slope, factor as i128, times);
        }
        let gap = self.binary(BinOp::Sub, span.to, span.from);
        let count = self.plus(gap, 1);
        let (times, indices) = (self.narrowed(ty, count), self.total_of_indices(ty, span, count)?);
        let [fixed, rising] =
            [(times, fixed), (indices, slope)].map(|(a, b)| self.binary(BinOp::Mul, a, b));
        Some(self.binary(BinOp::Add, fixed, rising))
    }

    /// `(from + to) * count / 2` in `ty`. The halving must see the bit that wrapping would drop.
    fn total_of_indices(&mut self, ty: Scalar, span: &Span, count: TermId) -> Option<TermId> {
        let wide = Scalar::unsigned(64);
        let most = self.own_range(count)?.max;
        let ends = self.binary(BinOp::Add, span.from, span.to);
        let reach = self.own_range(span.index).filter(|index| index.min >= 0);
        let is_small = reach.is_some_and(|index| index.max < 1 << 32);
        let (count, one) = (self.narrowed(wide, count), self.constant(wide, 1));
        let total = if ty.bits() == 32 || is_small {
            let (ends, two) = (self.narrowed(wide, ends), self.constant(wide, 2));
            let product = self.binary(BinOp::Mul, count, ends);
            self.binary(BinOp::Div, product, two)
        } else if most < 1 << 64 {
            // Of `count` and `count - 1`, the even one is halved.
            let shift = self.constant(Scalar::INT, 1);
            let (half, less) = (self.binary(BinOp::Shr, count, shift), self.plus(count, -1));
            let (odd, from) = (self.binary(BinOp::Or, less, one), self.narrowed(wide, span.from));
            let [steps, starts] =
                [(half, odd), (count, from)].map(|(a, b)| self.binary(BinOp::Mul, a, b));
            self.binary(BinOp::Add, steps, starts)
        } else {
            return None;
        };
        Some(self.cast(ty, total))
    }

    /// After `for (i = 0; i < n && a[i] != x; i++)`, `i < n` says whether there is a match.
    pub(super) fn compare_found(&mut self, op: CmpOp, a: TermId, b: TermId) -> Option<TermId> {
        if let Node::Gate(test, found, missed) = *self.node(a)
            && matches!(self.node(test), Node::Fold(_))
        {
            let found = self.compare(op, found, b);
            self.as_const(found)?;
            let missed = self.compare_each_arm(op, missed, b);
            return Some(self.gate(test, found, missed));
        }
        let search = match *self.node(a) {
            Node::Cast(search) if self.own_range(search)?.fits(self.ty(a)) => search,
            _ => a,
        };
        let Node::Fold(fold) = self.node(search) else { return None };
        let span = Some(fold.span).filter(|_| fold.kind == FoldKind::First)?;
        if self.ty(a).is_pointer() {
            return (self.as_const(b)? == 0)
                .then(|| Outcomes::GREATER.decide(op))?
                .map(|it| self.truth(it));
        }
        let ((low, high), b) = (self.ends(&span)?, self.cast(WHOLE, b));
        let [least, most] = [low, high].map(|end| self.binary(BinOp::Sub, end, b));
        let difference = (self.own_range(least)?.min, self.own_range(most)?.max);
        Outcomes::of_intervals(difference, (0, 0)).decide(op).map(|holds| self.truth(holds))
    }

    /// `(n > 0 ? n : 0) < n` is false in either arm.
    fn compare_each_arm(&mut self, op: CmpOp, a: TermId, b: TermId) -> TermId {
        let Node::Gate(test, then, otherwise) = *self.node(a) else {
            return self.compare(op, a, b);
        };
        let [then, otherwise] = [(then, true), (otherwise, false)].map(|(arm, holds)| {
            let outcome = self.compare(op, arm, b);
            let facts = self.assume_that(Facts::default(), test, holds).unwrap_or_default();
            self.refine(&facts, outcome)
        });
        self.gate(test, then, otherwise)
    }
}
