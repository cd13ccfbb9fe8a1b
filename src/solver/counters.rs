//! Counters: values that move by a fixed step, and their closed forms when a test ends the loop.

use std::sync::Arc;

use super::cell_counters::CellCounter;
use super::domain::{Domain, Watermark};
use super::loops::Carried;
use super::state::Finals;
use super::worklist::{Activation, Solver};
use super::{Moment, OriginKind, ProgramPoint, Value};
use crate::lattice::{Facts, Node, TermId};
use crate::ssa::{BlockId, LoopId};
use crate::types::{BinOp, CmpOp, Scalar};

/// How many times a loop came round before a test ended it: `count` if `enters`, else none.
struct Trips {
    enters: Value,
    /// Unsigned, and exact as a number.
    count: TermId,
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

impl Solver<'_> {
    /// Gives each exit whose test can be counted its closed forms. Returns the least count that
    /// is a constant.
    pub fn count_exits(
        &mut self,
        run: &mut Activation,
        id: LoopId,
        carried: &[Carried],
        facts: &Facts,
        first_event: usize,
        mark: Watermark,
    ) -> Option<u128> {
        if !self.options.simplify {
            return None;
        }
        let cfg = run.cfg.clone();
        let shape = &cfg.loops[id];
        let cells = self.cell_counters(first_event, mark);
        let mut counters: Vec<_> = carried.iter().filter_map(|phi| self.counter(phi)).collect();
        counters.extend(cells.iter().map(|cell| cell.counter));
        let mut least = None;
        for &(from, to) in &shape.exits {
            let each_time = cfg.blocks[from].innermost == Some(id)
                && shape.latches.iter().all(|&latch| cfg.dominators.dominates(from, latch));
            let Some(leaves) = run.edge(from, to).filter(|_| each_time).map(|edge| edge.condition)
            else {
                continue;
            };
            let Some(trips) = self.domain.trips(leaves, &counters, facts, mark) else { continue };
            let terms = &self.domain.terms;
            let constant = terms.as_const(trips.enters.term).zip(terms.as_const(trips.count));
            least = least.into_iter().chain(constant.map(|(enters, count)| enters * count)).min();
            let finals = self.domain.closed_forms(id, from, &counters, &trips, facts);
            self.leave_with(run, (from, to), finals, &cells);
        }
        least
    }

    fn leave_with(
        &mut self,
        run: &mut Activation,
        (from, to): (BlockId, BlockId),
        finals: Finals,
        cells: &[CellCounter],
    ) {
        let blocks = run.cfg.loops[finals.of].blocks.iter();
        let assigned: Vec<_> =
            blocks.flat_map(|&block| run.cfg.blocks[block].assigns.iter().copied()).collect();
        let mut edges = run.ends[from].iter_mut().flat_map(|end| &mut end.edges);
        let Some(edge) = edges.find(|edge| edge.target == to) else { return };
        let before = edge.state.variables.clone();
        for variable in assigned {
            if let Some(&value) = before.get(&variable) {
                edge.state.variables.insert_mut(variable, finals.apply(&mut self.domain, value));
            }
        }
        self.domain.here = ProgramPoint { frame: run.frame, moment: Moment::Entering(to) };
        self.settle_cells(cells, &finals, &mut edge.state);
        edge.state.finals.push_front_mut(Arc::new(finals));
    }
}

impl Domain {
    fn closed_forms(
        &mut self,
        of: LoopId,
        test: BlockId,
        counters: &[Counter],
        trips: &Trips,
        facts: &Facts,
    ) -> Finals {
        let mut finals = Finals { of, values: Default::default() };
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
        finals
    }

    /// `next - current`, for an integer or a pointer that keeps its base.
    pub fn step(&mut self, current: Value, next: Value) -> Option<Value> {
        let ty = self.terms.ty(current.term);
        let term = match ty {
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
    fn advanced(&mut self, start: TermId, step: TermId, count: TermId) -> TermId {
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
    fn trips(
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
        let step = self.step(Value::exact(moving), Value::exact(next))?.term;
        let step = self.terms.ty(step).sign_extend(self.terms.as_const(step)?);
        if !self.predates(first, mark) || step == 0 || step.unsigned_abs() > 1 << 30 {
            return None;
        }
        let (enters, count) = self.count(&Test { op, first, step, bound }, facts)?;
        let used = self.terms.subterms(moving);
        let sources = counters.iter().filter(|counter| used.contains(&counter.current));
        let sources: Vec<_> = sources.flat_map(|it| [it.start, it.step, leaves]).collect();
        Some(Trips { enters: self.derived(enters, &sources), count })
    }

    /// A loop that would wrap for ever needs no care, since it never comes to this exit. One that
    /// could step over its bound, wrap and then end, does.
    fn count(&mut self, test: &Test, facts: &Facts) -> Option<(TermId, TermId)> {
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
        if ty.is_int() {
            let bound = self.terms.range(facts, test.bound)?;
            let max = (ty.mask() >> u32::from(ty.is_signed())) as i128;
            let min = if ty.is_signed() { -max - 1 } else { 0 };
            let room = if up { max.abs_diff(bound.max) } else { bound.min.abs_diff(min) };
            if room < stride - u128::from(!inclusive) {
                return None;
            }
        }
        let last_gap = if inclusive { gap } else { self.terms.binary(BinOp::Sub, gap, one) };
        let whole = self.terms.binary(BinOp::Div, last_gap, divisor);
        Some((enters, self.terms.binary(BinOp::Add, whole, one)))
    }
}
