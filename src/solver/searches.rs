//! Loops that look for something: the iteration in which they stop, as `first(…)` or `strlen(…)`.

use super::lists::reads_through;
use super::sweeps::{Extent, Iterations, Order, Sweep};
use super::worklist::Solver;
use super::{Assumption, Value};
use crate::lattice::{Facts, Fold, FoldKind, Node, Range, Span, Stride, TermId, Terms};
use crate::types::{CmpOp, Scalar};

/// The first of some iterations in which a condition holds.
pub struct Search {
    /// Whether there is one.
    pub found: Value,
    pub sweep: Sweep,
    /// The sweep's index in it.
    pub index: TermId,
    /// The condition, in that iteration.
    pub met: TermId,
}

impl Solver<'_> {
    /// With `is_only_exit`, the loop never ends unless `stops` comes true.
    pub fn search(
        &mut self,
        iterations: &mut Iterations,
        stops: Value,
        is_only_exit: bool,
    ) -> Option<Search> {
        let is_endless = matches!(iterations.extent, Extent::Endless);
        // `s[n]` is read at one address after another only while `n` does not wrap.
        let mut unsure =
            if is_endless { self.indices_in(iterations, stops.term)? } else { Vec::new() };
        unsure.retain(|counter| !iterations.steady.contains(counter));
        iterations.steady.extend(&unsure);
        let (sweep, [stops]) = self.domain.swept(iterations, Order::Kept, [stops])?;
        let (span, body) = (sweep.span, stops.term);
        let length = if is_endless { self.string_length(&span, body) } else { None };
        let terms = &mut self.domain.terms;
        let mut index = length.map_or_else(
            || terms.bind(terms.ty(span.index), Fold { kind: FoldKind::First, span, body }),
            |length| length.term,
        );
        let any =
            |terms: &mut Terms| terms.bind(Scalar::Bool, Fold { kind: FoldKind::Any, span, body });
        let found = if is_only_exit { terms.truth(true) } else { any(terms) };
        // `while (p != end) p = p->next` may stop at the null that ends the list.
        if is_only_exit && span.stride == Stride::Link && !reads_through(terms, body, span.index) {
            let (any, null) = (any(terms), terms.constant(terms.ty(index), 0));
            index = terms.gate(any, index, null);
        }

        let met = terms.with_value(body, span.index, index);
        let mut found = self.domain.derived(found, &[stops, length.unwrap_or(stops)]);
        for counter in unsure {
            let last = sweep.whole_of(counter)?;
            let terms = &mut self.domain.terms;
            let (last, all) =
                (terms.with_value(last, span.index, index), Range::full(terms.ty(counter))?);
            let [min, max] = [all.min, all.max].map(|end| terms.number(end));
            let step = iterations.counters.iter().find(|it| it.current == counter)?.step.term;
            let fits = match terms.as_signed(step)? {
                0.. => terms.at_most(last, max),
                _ => terms.at_most(min, last),
            };
            found = self.domain.provided(found, iterations.before, fits);
        }
        Some(Search { found, sweep, index, met })
    }

    /// The counters that `condition` widens into an address. `None` if it reads no memory as it
    /// goes, since `first(…)` would then only restate the loop.
    fn indices_in(&self, iterations: &Iterations, condition: TermId) -> Option<Vec<TermId>> {
        let (domain, terms) = (&self.domain, &self.domain.terms);
        let addresses =
            terms.subterms(condition).into_iter().filter_map(|term| match *terms.node(term) {
                Node::Mem { address, .. } if !domain.predates(address, iterations.mark) => {
                    Some(address)
                }
                _ => None,
            });
        let parts: Vec<_> = addresses.flat_map(|address| terms.subterms(address)).collect();
        let is_widened = |counter: &TermId| {
            let is_it = |&part: &TermId| {
                *terms.node(part) == Node::Cast(*counter)
                    && terms.ty(part).bits() > terms.ty(*counter).bits()
            };
            terms.ty(*counter).is_int() && parts.iter().any(is_it)
        };
        let counters = iterations.counters.iter().map(|counter| counter.current);
        (!parts.is_empty()).then(|| counters.filter(is_widened).collect())
    }

    /// The index at which an endless search for a zero byte stops.
    fn string_length(&mut self, span: &Span, stops: TermId) -> Option<Value> {
        let terms = &mut self.domain.terms;
        let Node::Compare(CmpOp::Eq, byte, zero) = *terms.node(stops) else { return None };
        let Node::Mem { address, bits: None, version } = *terms.node(byte) else { return None };
        let start = terms.with_value(address, span.index, span.from);
        let moved = terms.plus_times(span.index, -1, span.from);
        let moved = terms.narrowed(Scalar::signed(terms.ty(address).bits()), moved);
        let is_scan = span.stride == Stride::By(1)
            && terms.ty(byte).is_int()
            && terms.ty(byte).bits() == 8
            && terms.as_const(zero) == Some(0)
            && terms.offset(start, moved) == address;
        let length = is_scan.then(|| self.strlen(version, Value::exact(start)))??;
        let whole = self.domain.terms.whole(&Facts::default(), length.term);
        Some(length.with(self.domain.terms.plus_times(span.from, 1, whole)))
    }
}

impl super::domain::Domain {
    /// `value`, assuming `condition` unless `facts` prove it.
    pub fn provided(&mut self, value: Value, facts: &Facts, condition: TermId) -> Value {
        if self.terms.decide(facts, condition) == Some(true) {
            return value;
        }
        let assumption = self.assumptions.single(Assumption::Holds(condition));
        self.assuming(value, assumption)
    }
}
