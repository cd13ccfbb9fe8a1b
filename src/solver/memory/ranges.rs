//! Writes to a range of cells, and which of their indices wrote a given cell.

use rustc_hash::FxHashMap;

use crate::lattice::{Facts, Linear, Node, Span, Stride, TermId};
use crate::solver::Value;
use crate::solver::domain::Domain;
use crate::ssa::Access;
use crate::types::BinOp;

/// `if (guard) *address = value`, for each index of each span in turn, the last fastest. The
/// formulas read memory as it was before.
#[derive(Clone)]
pub struct Each {
    pub spans: Vec<Span>,
    /// It rests on all that the spans rest on.
    pub address: Value,
    pub value: Value,
    pub guard: Value,
    pub access: Access,
}

/// Where a cell lies in a write to a range.
pub enum Position {
    /// In a gap between its cells.
    Between,
    /// At these values of the indices, if they are within their spans.
    At(Vec<(TermId, TermId)>),
}

impl Domain {
    /// The bytes that the address moves for one more of each index, if no two cells overlap.
    pub fn strides(&mut self, each: &Each) -> Option<Vec<i128>> {
        let (strides, _) = self.layout(each)?;
        let size = i128::from(self.terms.ty(each.value.term).bytes());
        let is_clear = |index: usize| {
            let (low, high) = self.reach_below(each, &strides, index)?;
            Some(high.checked_sub(low)?.checked_add(size)? <= strides[index].abs())
        };
        (0..strides.len()).all(|index| is_clear(index) == Some(true)).then_some(strides)
    }

    /// The factor of each index in the address, and the address where all are zero.
    fn layout(&mut self, each: &Each) -> Option<(Vec<i128>, TermId)> {
        let ty = self.offset_type();
        let (base, mut bytes) = self.terms.split_pointer(each.address.term);
        let linear = self.terms.linear(bytes);
        let mut strides = Vec::new();
        for span in &each.spans {
            let index = self.terms.cast(ty, span.index);
            let &(_, factor) = linear.parts.iter().find(|(part, _)| *part == index)?;
            strides.push(ty.sign_extend(factor));
            bytes = self.terms.plus_times(bytes, -ty.sign_extend(factor), index);
        }
        let origin = self.terms.offset(base, bytes);
        each.spans
            .iter()
            .all(|span| !self.terms.mentions(origin, span.index))
            .then_some((strides, origin))
    }

    /// The least and most bytes that the indices with smaller strides than this one add.
    fn reach_below(&self, each: &Each, strides: &[i128], index: usize) -> Option<(i128, i128)> {
        let is_below =
            |&other: &usize| other != index && strides[other].abs() <= strides[index].abs();
        (0..strides.len()).filter(is_below).try_fold((0i128, 0i128), |(low, high), other| {
            let range = self.terms.range(&Facts::default(), each.spans[other].index)?;
            let (a, b) =
                (range.min.checked_mul(strides[other])?, range.max.checked_mul(strides[other])?);
            Some((low.checked_add(a.min(b))?, high.checked_add(a.max(b))?))
        })
    }

    /// Solves `each.address == address` for the indices. The cell has `size` bytes.
    pub(super) fn position(&mut self, each: &Each, address: TermId, size: u32) -> Option<Position> {
        let (strides, (_, origin)) = (self.strides(each)?, self.layout(each)?);
        let (ty, none) = (self.offset_type(), Facts::default());
        let gap = self.bytes_between(origin, address)?;
        let Linear { mut parts, constant } = self.terms.linear(gap);
        let mut rest = ty.sign_extend(constant);
        let mut order: Vec<_> = (0..strides.len()).collect();
        order.sort_by_key(|&index| -strides[index].abs());
        let mut indices = Vec::new();
        for index in order {
            let (stride, mut at) = (strides[index], self.terms.number(0));
            let (mut least, mut most) = (rest, rest + i128::from(size) - 1);
            for (part, factor) in std::mem::take(&mut parts) {
                let times = ty.sign_extend(factor);
                if times % stride == 0 {
                    let part = self.terms.whole(&none, part);
                    at = self.terms.plus_times(at, times / stride, part);
                } else {
                    let range = self.terms.range(&none, part)?;
                    let (a, b) = (range.min.checked_mul(times)?, range.max.checked_mul(times)?);
                    (least, most) = (least.checked_add(a.min(b))?, most.checked_add(a.max(b))?);
                    parts.push((part, factor));
                }
            }
            // What is left must fall within one step of this index.
            let (low, _) = self.reach_below(each, &strides, index)?;
            let [steps, last] =
                [least, most].map(|end| end.saturating_sub(low).div_euclid(stride.abs()));
            rest =
                rest.checked_sub(Some(steps).filter(|&it| it == last)?.checked_mul(stride.abs())?)?;
            indices.push((each.spans[index].index, self.terms.plus(at, steps * stride.signum())));
        }
        let written = self.terms.ty(each.value.term).bytes();
        match rest {
            _ if !parts.is_empty() => None,
            0 if size == written => Some(Position::At(indices)),
            _ => (rest >= written.into() && strides.len() == 1).then_some(Position::Between),
        }
    }

    /// The bytes from one address to another with the same base.
    pub(super) fn bytes_between(&mut self, from: TermId, to: TermId) -> Option<TermId> {
        let [(base, start), (other, end)] = [from, to].map(|it| self.terms.split_pointer(it));
        self.terms.same(base, other).then(|| self.terms.binary(BinOp::Sub, end, start))
    }

    /// Whether the write reaches these indices.
    pub(super) fn reaches(&mut self, each: &Each, indices: &[(TermId, TermId)]) -> Option<Value> {
        let mut inside = each.address.with(self.terms.truth(true));
        for span in &each.spans {
            let span = span.map(|part| {
                indices
                    .iter()
                    .fold(part, |part, &(index, at)| self.terms.with_value(part, index, at))
            });
            let mut test = self.terms.lies_within(&span, span.index)?;
            if let Stride::By(step @ (..-1 | 2..)) = span.stride {
                let moved = self.terms.binary(BinOp::Sub, span.index, span.from);
                let is_hit = self.terms.truth(self.terms.as_signed(moved)? % i128::from(step) == 0);
                test = self.terms.and(test, is_hit);
            }
            inside = self.and(inside, Value::exact(test));
        }
        let guard = self.at_indices(each.guard, indices);
        Some(self.and(inside, guard))
    }

    /// `value` with its free variables set, and the cells that they select read again.
    pub fn at_indices(&mut self, value: Value, indices: &[(TermId, TermId)]) -> Value {
        let set = |domain: &mut Self, term| {
            indices.iter().fold(term, |term, &(index, at)| domain.terms.with_value(term, index, at))
        };
        let before = self.terms.subterms(value.term);
        let mut term = set(self, value.term);
        let mut sources = vec![value];
        let mut held = FxHashMap::default();
        for cell in self.terms.subterms(term) {
            if let Node::Mem { address, version, .. } = *self.terms.node(cell)
                && before.binary_search(&cell).is_err()
                && !self.terms.has_free(cell)
                && let Some(access) = self.terms.access(cell).cloned()
            {
                let address =
                    self.terms.substitute(address, &mut |_, part| held.get(&part).copied());
                let read = self.load(version, Value::exact(address), self.terms.ty(cell), &access);
                held.insert(cell, read.term);
                sources.push(read);
            }
        }
        term = self.terms.substitute(term, &mut |_, part| held.get(&part).copied());
        self.derived(term, &sources)
    }
}
