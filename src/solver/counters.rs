//! Counters: values that move by a fixed step, and their closed forms when a test ends the loop.

use super::domain::{Domain, Watermark};
use super::loops::Carried;
use super::state::Finals;
use super::sweeps::Extent;
use super::{OriginKind, Value};
use crate::lattice::{Facts, Node, Range, TermId};
use crate::ssa::BlockId;
use crate::types::{BinOp, CmpOp, Scalar, Type};

/// How many times a loop came round before a test ended it: `count` if `enters`, else none.
pub struct Trips {
    pub enters: Value,
    /// Unsigned, and exact as a number.
    count: TermId,
    pub extent: Extent,
    /// The counter that the test keeps from wrapping.
    pub tested: Option<TermId>,
    /// Unless this holds, the counter wraps and the test never ends the loop.
    pub ends_if: Option<TermId>,
}

impl Trips {
    pub fn constant(&self, domain: &Domain) -> Option<u128> {
        Some(domain.terms.as_const(self.enters.term)? * domain.terms.as_const(self.count)?)
    }
}

/// `moving op bound`, which holds as long as the loop goes on.
struct Test {
    op: CmpOp,
    /// The moving side in the first iteration, and what each iteration adds to it.
    first: TermId,
    step: i128,
    bound: TermId,
}

/// A φ or a cell that each iteration moves by `step`.
#[derive(Clone, Copy)]
pub struct Counter {
    pub start: Value,
    /// The name of its value at the loop's head.
    pub current: TermId,
    pub next: Value,
    pub step: Value,
}

impl Domain {
    pub fn closed_forms(
        &mut self,
        finals: &mut Finals,
        test: BlockId,
        counters: &[Counter],
        trips: &Trips,
        facts: &Facts,
    ) {
        for &Counter { start, current, step, .. } in counters {
            let one = self.terms.constant(self.terms.ty(trips.count), 1);
            let all_but_one = self.terms.binary(BinOp::Sub, trips.count, one);
            let [end, last] = [trips.count, all_but_one].map(|count| {
                let term = self.advanced(start.term, step.term, count);
                self.derived(term, &[start, step, trips.enters])
            });
            let enters = self.refine(facts, trips.enters);
            finals.values.insert(current, self.gate(enters, end, start));
            if let Node::Name(name) = *self.terms.node(current)
                && let OriginKind::Loop(recurrence) = &mut self.origins[name].kind
            {
                // With two counted tests, neither alone says which iteration is the last.
                recurrence.last = Some((last, test)).filter(|_| recurrence.last.is_none());
            }
        }
    }

    /// `next - current`, for an integer or a pointer that keeps its base.
    pub fn step(&mut self, current: Value, next: Value) -> Option<Value> {
        let ty = self.terms.ty(current.term);
        let term = match ty {
            // C computes `c + 1` as an `int`, and converts it back.
            Scalar::Int { .. }
                if self.simplify
                    && let Node::Cast(sum) = *self.terms.node(next.term)
                    && self.terms.ty(sum).is_int()
                    && self.terms.ty(sum).bits() > ty.bits() =>
            {
                let widened = self.terms.cast(self.terms.ty(sum), current.term);
                let step = self.terms.binary(BinOp::Sub, sum, widened);
                self.terms.cast(ty, step)
            }
            Scalar::Int { .. } if self.simplify => {
                self.terms.binary(BinOp::Sub, next.term, current.term)
            }
            Scalar::Pointer { .. }
                if self.simplify && self.base_of(next.term) == self.base_of(current.term) =>
            {
                self.terms.make(self.offset_type(), Node::Distance(next.term, current.term))
            }
            _ => return None,
        };
        Some(next.with(term))
    }

    pub fn base_of(&self, pointer: TermId) -> TermId {
        if let Node::Offset(base, _) = *self.terms.node(pointer) { base } else { pointer }
    }

    fn constant_step(&self, phi: &Carried) -> Option<i128> {
        let step = phi.step?.term;
        Some(self.terms.ty(step).sign_extend(self.terms.as_const(step)?))
    }

    /// 1 or -1, for a φ that certainly counts by that.
    pub fn direction(&self, phi: &Carried) -> Option<i128> {
        self.constant_step(phi)
            .filter(|step| matches!(step, 1 | -1) && phi.step.is_some_and(Value::is_exact))
    }

    /// `start + step * count`, wrapping as `start` does.
    pub fn advanced(&mut self, start: TermId, step: TermId, count: TermId) -> TermId {
        let count = self.terms.cast(self.terms.ty(step), count);
        let moved = self.terms.binary(BinOp::Mul, step, count);
        if self.terms.ty(start).is_pointer() {
            self.terms.offset(start, moved)
        } else {
            self.terms.binary(BinOp::Add, start, moved)
        }
    }

    /// A counter's value in terms of the leader's. A narrower leader does not wrap.
    pub fn follower(
        &mut self,
        start: Value,
        step: Value,
        leader: &Carried,
        direction: i128,
    ) -> Value {
        let ty = self.terms.ty(step.term);
        let [now, first] =
            [leader.current, leader.start].map(|value| self.terms.cast(ty, value.term));
        let (high, low) = if direction > 0 { (now, first) } else { (first, now) };
        let count = self.terms.binary(BinOp::Sub, high, low);
        let term = self.advanced(start.term, step.term, count);
        self.derived(term, &[start, step])
    }

    /// Counts the iterations before the one in which `leaves` first holds.
    pub fn trips(
        &mut self,
        leaves: Value,
        counters: &[Counter],
        facts: &Facts,
        mark: Watermark,
    ) -> Option<Trips> {
        let stays = self.terms.not(leaves.term);
        let Node::Compare(op, a, b) = *self.terms.node(stays) else { return None };
        let (op, moving, bound) =
            if self.predates(b, mark) { (op, a, b) } else { (op.mirrored(), b, a) };
        if !self.predates(bound, mark)
            || !self.assumptions_predate(leaves.assumes, mark)
            || self.terms.ty(a).is_float()
            || self.terms.ty(a).bits() > 64
        {
            return None;
        }
        // The moving side is affine in the counters if its change over one iteration is constant.
        let mut at = |pick: fn(&Counter) -> Value| {
            self.terms.substitute(moving, &mut |_, term| {
                counters.iter().find(|it| it.current == term).map(|it| pick(it).term)
            })
        };
        let (first, next) = (at(|counter| counter.start), at(|counter| counter.next));
        let ty = self.terms.ty(moving);
        let narrow = counters.iter().find(|it| *self.terms.node(moving) == Node::Cast(it.current));
        let narrow = narrow.filter(|it| {
            ty.is_int()
                && self.terms.ty(it.current).is_int()
                && self.terms.ty(it.current).bits() < ty.bits()
        });
        let step = match narrow {
            Some(counter) => counter.step.term,
            None => self.step(Value::exact(moving), Value::exact(next))?.term,
        };
        let step = self.terms.ty(step).sign_extend(self.terms.as_const(step)?);
        if !self.predates(first, mark) || step == 0 || step.unsigned_abs() > 1 << 30 {
            return None;
        }
        let test = Test { op, first, step, bound };
        let (enters, count) = self.count(&test)?;
        let used = self.terms.subterms(moving);
        let sources = counters.iter().filter(|counter| used.contains(&counter.current));
        let sources: Vec<_> = sources.flat_map(|it| [it.start, it.step, leaves]).collect();
        let mut enters = self.derived(enters, &sources);
        let tested =
            narrow.or(counters.iter().find(|it| it.current == moving)).filter(|_| op != CmpOp::Ne);
        let own = narrow.map_or(ty, |counter| self.terms.ty(counter.current));
        let ends_if = self.passes_bound(&test, own, facts);
        let keeps_number = |term| self.terms.range(facts, term).is_some_and(|it| it.fits(ty));
        if narrow.is_some_and(|counter| op == CmpOp::Ne || !keeps_number(counter.start.term)) {
            return None;
        }
        // A counter that would wrap for ever needs no care, since it never comes to this exit. One that
        // could wrap and then fail the test does: `i += 2` past `INT_MAX`, or `int i` against a `size_t`.
        if ty.is_int() && (step.abs() > 1 || !Range::full(own)?.fits(ty)) {
            let ends_if = ends_if.filter(|&it| self.terms.decide(facts, it) != Some(false))?;
            enters = self.provided(enters, facts, ends_if);
        }
        let extent = self.extent(&test, facts).unwrap_or_else(|| {
            let (count, none) = (self.terms.whole(facts, count), self.terms.number(0));
            Extent::Count(self.terms.gate(enters.term, count, none))
        });
        let extent = match (extent, tested) {
            (Extent::Count(count), Some(counter)) if ty.is_int() && step.abs() > 1 => {
                Extent::Strided {
                    count,
                    counter: counter.current,
                    last: self.last_allowed(&test, facts),
                }
            }
            _ => extent,
        };
        Some(Trips { enters, count, extent, tested: tested.map(|it| it.current), ends_if })
    }

    /// The furthest whole number that passes the test.
    fn last_allowed(&mut self, test: &Test, facts: &Facts) -> TermId {
        let bound = self.terms.whole(facts, test.bound);
        let is_strict = matches!(test.op, CmpOp::Lt | CmpOp::Gt);
        self.terms.plus(bound, if is_strict { -test.step.signum() } else { 0 })
    }

    /// Whether a counter of type `own` can hold a value that fails the test.
    fn passes_bound(&mut self, test: &Test, own: Scalar, facts: &Facts) -> Option<TermId> {
        let all = Range::full(own).filter(|_| test.op != CmpOp::Ne && own.bits() <= 64)?;
        let last = self.last_allowed(test, facts);
        let past = self.terms.plus(last, test.step);
        let [min, max] = [all.min, all.max].map(|end| self.terms.number(end));
        Some(if test.step > 0 {
            self.terms.at_most(past, max)
        } else {
            self.terms.at_most(min, past)
        })
    }

    /// The count as a whole number that may be negative, where that needs no `?:`.
    fn extent(&mut self, test: &Test, facts: &Facts) -> Option<Extent> {
        let (up, stride) = (test.step > 0, test.step.abs());
        let (high, low) = if up { (test.bound, test.first) } else { (test.first, test.bound) };
        let count = if self.terms.ty(high).is_pointer() {
            self.elements_between(low, high, stride, test.op == CmpOp::Ne, facts)?
        } else if stride == 1 && test.op != CmpOp::Ne && self.terms.ty(high).bits() <= 64 {
            let [high, low] = [high, low].map(|end| self.terms.whole(facts, end));
            self.terms.binary(BinOp::Sub, high, low)
        } else {
            return None;
        };
        Some(Extent::Count(self.terms.plus(count, matches!(test.op, CmpOp::Le | CmpOp::Ge).into())))
    }

    /// `high - low` in steps of `stride` bytes, if it is a whole number of them or `must_be`.
    fn elements_between(
        &mut self,
        low: TermId,
        high: TermId,
        stride: i128,
        must_be: bool,
        facts: &Facts,
    ) -> Option<TermId> {
        let ty = self.offset_type();
        let gap = self.terms.make(ty, Node::Distance(high, low));
        let linear = self.terms.linear(gap);
        let factors = linear.parts.iter().map(|&(_, factor)| factor).chain([linear.constant]);
        if factors.into_iter().all(|factor| ty.sign_extend(factor) % stride == 0) {
            let constant = self.terms.number(ty.sign_extend(linear.constant) / stride);
            return Some(linear.parts.iter().fold(constant, |count, &(part, factor)| {
                let part = self.terms.whole(facts, part);
                self.terms.plus_times(count, ty.sign_extend(factor) / stride, part)
            }));
        }
        let is_aligned =
            |pointer| self.pointee(pointer).is_some_and(|it| i128::from(it.align()) % stride == 0);
        (must_be || is_aligned(low) && is_aligned(high)).then(|| {
            let stride = self.terms.constant(ty, stride as u128);
            let count = self.terms.binary(BinOp::Div, gap, stride);
            self.terms.whole(facts, count)
        })
    }

    fn pointee(&self, pointer: TermId) -> Option<&Type> {
        match *self.terms.node(pointer) {
            Node::Arg(index) => self.root_function().params[index as usize].ctype.pointee(),
            _ => self.terms.access(pointer)?.ctype.pointee(),
        }
    }

    /// Whether the loop is entered, and its count if the moving side does not wrap first.
    fn count(&mut self, test: &Test) -> Option<(TermId, TermId)> {
        let ty = self.terms.ty(test.first);
        let unsigned = Scalar::unsigned(ty.bits());
        let (up, stride) = (test.step > 0, test.step.unsigned_abs());
        let (high, low) = if up { (test.bound, test.first) } else { (test.first, test.bound) };
        let gap = match ty {
            Scalar::Pointer { .. } => {
                self.terms.make(self.offset_type(), Node::Distance(high, low))
            }
            _ => self.terms.binary(BinOp::Sub, high, low),
        };
        let gap = self.terms.cast(unsigned, gap);
        let [one, divisor] = [1, stride].map(|number| self.terms.constant(unsigned, number));
        let inclusive = match (test.op, up) {
            (CmpOp::Ne, _) if stride == 1 || ty.is_pointer() => {
                let count =
                    if stride == 1 { gap } else { self.terms.binary(BinOp::Div, gap, divisor) };
                return Some((self.terms.truth(true), count));
            }
            (CmpOp::Lt, true) | (CmpOp::Gt, false) => false,
            (CmpOp::Le, true) | (CmpOp::Ge, false) => true,
            _ => return None,
        };
        let enters = self.terms.compare(test.op, test.first, test.bound);
        if stride == 1 {
            return Some((
                enters,
                if inclusive { self.terms.binary(BinOp::Add, gap, one) } else { gap },
            ));
        }

        let last_gap = if inclusive { gap } else { self.terms.binary(BinOp::Sub, gap, one) };
        let whole = self.terms.binary(BinOp::Div, last_gap, divisor);
        Some((enters, self.terms.binary(BinOp::Add, whole, one)))
    }
}
