//! A loop's iterations as a span, so that what one iteration computes can be said of them all.
//!
//! A value in an iteration is a term over the counters' names. Over a sweep, each name becomes a
//! formula of the span's index: with `p` and `n` stepping, `*p` becomes `start[i]`.

use rustc_hash::FxHashMap;

use super::counters::Counter;
use super::domain::{Domain, Watermark};
use super::{Assumes, Value};
use crate::lattice::{Facts, Node, Span, Stride, TermId, Terms, WHOLE};
use crate::types::Scalar;

/// How many counters are tried as the index.
const MAX_LEADERS: usize = 3;
/// A larger term is not worth a formula over all iterations.
const MAX_BODY_SIZE: u32 = 80;

/// Some iterations of a loop, from its first.
#[derive(Clone)]
pub struct Iterations<'a> {
    pub extent: Extent,
    pub assumes: Assumes,
    pub counters: &'a [Counter],
    /// The counters that do not wrap in them.
    pub steady: Vec<TermId>,
    /// What holds in each of them.
    pub facts: Facts,
    /// What holds before the loop.
    pub before: &'a Facts,
    pub mark: Watermark,
}

#[derive(Clone, Copy)]
pub enum Extent {
    /// This whole number of them, or none if it is negative.
    Count(TermId),
    /// The same, while `counter` goes in steps of more than one up to the whole number `last`.
    Strided {
        count: TermId,
        counter: TermId,
        last: TermId,
    },
    Endless,
    /// One for each node of a list.
    List {
        pointer: TermId,
        head: TermId,
        next: TermId,
    },
}

pub struct Sweep {
    pub span: Span,
    /// How many iterations came before the one at the index.
    pub trip: Option<TermId>,
    /// Each counter in the iteration at the index.
    pub values: FxHashMap<TermId, Value>,
    /// The same as whole numbers, for those that do not wrap.
    wholes: FxHashMap<TermId, TermId>,
}

/// Whether a formula depends on the order of the iterations.
#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    Kept,
    Any,
}

impl Extent {
    pub fn count(self) -> Option<TermId> {
        match self {
            Self::Count(count) | Self::Strided { count, .. } => Some(count),
            Self::Endless | Self::List { .. } => None,
        }
    }
}

impl Domain {
    /// `values` over the sweep that makes them shortest, if nothing else in them varies.
    pub fn swept<const N: usize>(
        &mut self,
        iterations: &Iterations,
        order: Order,
        values: [Value; N],
    ) -> Option<(Sweep, [Value; N])> {
        if values.iter().any(|value| self.terms.size(value.term) > MAX_BODY_SIZE) {
            return None;
        }
        let mut best: Option<(u32, Sweep, [Value; N])> = None;
        for sweep in self.sweeps(iterations, order) {
            let general = values.map(|value| self.over(iterations, &sweep, value));
            if general.iter().all(|&value| self.value_predates(value, iterations.mark)) {
                let Span { from, to, stride, .. } = sweep.span;
                // `a[i] for i in 0 … n - 1` is plainer than `a[i - 1] for i in 1 … n`.
                let bodies = general.iter().map(|value| 2 * self.written_size(value.term));
                let size = bodies.sum::<u32>() + self.written_size(from) + self.written_size(to);
                let size = size + u32::from(stride != Stride::By(1));
                if best.as_ref().is_none_or(|&(least, ..)| size < least) {
                    best = Some((size, sweep, general));
                }
            }
        }
        best.map(|(_, sweep, general)| (sweep, general))
    }

    /// Roughly the words of a term as C, where most conversions go unwritten.
    fn written_size(&self, term: TermId) -> u32 {
        let weight = |part: TermId| match self.terms.node(part) {
            Node::Sum { parts, constant } => parts.len() as u32 - 1 + u32::from(constant.is_some()),
            Node::Cast(operand) => u32::from(matches!(self.terms.node(*operand), Node::Sum { .. })),
            Node::Const(..) => 0,
            _ => 1,
        };
        self.terms.subterms(term).into_iter().map(weight).sum()
    }

    /// The ways to index the iterations: by a counter's value, or by their number.
    fn sweeps(&mut self, iterations: &Iterations, order: Order) -> Vec<Sweep> {
        let mut sweeps = Vec::new();
        if let Extent::List { pointer, head, next } = iterations.extent {
            let index = self.terms.fresh(self.pointer_type, None);
            let to = self.terms.substitute(next, &mut |_, term| (term == pointer).then_some(index));
            let span = Span { index, from: head, to, stride: Stride::Link };
            let values = FxHashMap::from_iter([(pointer, Value::exact(index))]);
            return vec![Sweep { span, trip: None, values, wholes: FxHashMap::default() }];
        }
        let is_integer = |counter: &&Counter| self.terms.ty(counter.current).is_int();
        let leaders: Vec<_> = iterations.counters.iter().filter(is_integer).collect();
        for counter in leaders.into_iter().take(MAX_LEADERS) {
            let Some(step) = self.terms.as_signed(counter.step.term) else { continue };
            if !counter.start.is_exact() || !counter.step.is_exact() {
                continue;
            }
            let first = self.terms.whole(iterations.before, counter.start.term);
            match (step, iterations.extent) {
                (1 | -1, _) => {
                    sweeps.extend(self.counting(iterations, order, first, step));
                    // In `while (n--)`, the body sees the value after the step.
                    let stepped = self.terms.plus(first, step);
                    sweeps.extend(
                        self.counting(iterations, order, stepped, step).filter(|_| step < 0),
                    );
                }
                (_, Extent::Strided { counter: tested, last, .. }) if tested == counter.current => {
                    let span = self.terms.span(first, Some(last), step as i64);
                    let value = self.terms.cast(self.terms.ty(tested), span.index);
                    let values = FxHashMap::from_iter([(tested, Value::exact(value))]);
                    let wholes = FxHashMap::from_iter([(tested, span.index)]);
                    sweeps.push(Sweep { span, trip: None, values, wholes });
                }
                _ => {}
            }
        }
        let zero = self.terms.number(0);
        sweeps.extend(self.counting(iterations, order, zero, 1));
        sweeps
    }

    /// The sweep whose index is `first` in the first iteration, and moves by `direction`.
    fn counting(
        &mut self,
        iterations: &Iterations,
        order: Order,
        first: TermId,
        direction: i128,
    ) -> Option<Sweep> {
        let terms = &mut self.terms;
        let last = iterations.extent.count().map(|count| {
            let end = terms.plus_times(first, direction, count);
            terms.plus(end, -direction)
        });
        let span = match last {
            Some(last) if direction < 0 && order == Order::Any => terms.span(last, Some(first), 1),
            last => terms.span(first, last, direction as i64),
        };
        let range = terms.range(&Facts::default(), span.index)?;
        if !range.fits(Scalar::signed(64))
            && !range.fits(Scalar::unsigned(64))
            && terms.as_const(first) != Some(0)
        {
            return None;
        }
        let (zero, moved) = (terms.number(0), terms.plus_times(span.index, -1, first));
        let trip = terms.plus_times(zero, direction, moved);
        let (mut values, mut wholes) = (FxHashMap::default(), FxHashMap::default());
        for &Counter { start, current, step, .. } in iterations.counters {
            let count = self.terms.narrowed(self.terms.ty(step.term), trip);
            let mut term = self.advanced(start.term, step.term, count);
            let ty = self.terms.ty(current);
            if let Some(step) =
                self.terms.as_signed(step.term).filter(|_| ty.is_int() && ty.bits() <= 64)
            {
                let first = self.terms.whole(iterations.before, start.term);
                let whole = self.terms.plus_times(first, step, trip);
                term = self.terms.narrowed(ty, whole);
                wholes.extend(iterations.steady.contains(&current).then_some((current, whole)));
            }
            values.insert(current, self.derived(term, &[start, step]));
        }
        Some(Sweep { span, trip: Some(trip), values, wholes })
    }

    /// `value` in the iteration at the sweep's index.
    pub fn over(&mut self, iterations: &Iterations, sweep: &Sweep, value: Value) -> Value {
        let mut used = vec![iterations.assumes];
        let term = self.terms.substitute(value.term, &mut |terms, term| match *terms.node(term) {
            _ if terms.is_closed(term) => Some(term),
            Node::Cast(operand)
                if terms.ty(operand).is_int()
                    && terms.ty(operand).bits() < terms.ty(term).bits()
                    && terms.ty(term).is_int() =>
            {
                let whole = sweep.as_whole(terms, &iterations.facts, operand, &mut used)?;
                Some(terms.narrowed(terms.ty(term), whole))
            }
            _ => sweep.values.get(&term).map(|value| {
                used.push(value.assumes);
                value.term
            }),
        });
        used.into_iter().fold(value.with(term), |value, more| self.assuming(value, more))
    }
}

impl Sweep {
    pub fn whole_of(&self, counter: TermId) -> Option<TermId> {
        self.wholes.get(&counter).copied()
    }

    /// The number that `term` is, if it is a sum of counters in which nothing wraps.
    fn as_whole(
        &self,
        terms: &mut Terms,
        facts: &Facts,
        term: TermId,
        used: &mut Vec<Assumes>,
    ) -> Option<TermId> {
        let whole = terms.whole(facts, term);
        let linear = terms.linear(whole);
        let mut total = terms.constant(WHOLE, linear.constant);
        for (part, factor) in linear.parts {
            let part = match *terms.node(part) {
                _ if terms.is_closed(part) => part,
                Node::Cast(counter) => {
                    used.push(self.values.get(&counter)?.assumes);
                    *self.wholes.get(&counter)?
                }
                _ => return None,
            };
            total = terms.plus_times(total, factor as i128, part);
        }
        Some(total)
    }
}
