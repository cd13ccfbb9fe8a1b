//! Checks what the solver says of each loop's φs: their start, their step, the value in the next
//! iteration, and that in the last.

use rustc_hash::FxHashMap;

use super::Checked;
use super::meaning::Meaning;
use crate::lattice::Node;
use crate::solver::{FrameId, Inspector, Moment, OriginKind, ProgramPoint, Recurrence};
use crate::ssa::{BlockId, Dominators, Op, ValueId};

pub struct Counters {
    dominators: Dominators,
    recurrences: FxHashMap<ValueId, Recurrence>,
}

impl Counters {
    pub fn new(inspector: &Inspector) -> Self {
        let solution = inspector.solution;
        let recurrence = |phi: ValueId| {
            let Op::Phi(..) = solution.function.insts[phi].op else { return None };
            let term = solution.points[phi].as_ref()?.value?.term;
            let Node::Name(name) = *inspector.terms().node(term) else { return None };
            let origin = inspector.origin(name);
            let is_own =
                origin.at == ProgramPoint { frame: FrameId::ROOT, moment: Moment::After(phi) };
            match &origin.kind {
                OriginKind::Loop(recurrence) if is_own => Some((phi, recurrence.clone())),
                _ => None,
            }
        };
        let recurrences = solution.function.insts.ids().filter_map(recurrence).collect();
        Self { dominators: Dominators::new(&solution.function.blocks), recurrences }
    }
}

impl Meaning<'_, '_, '_> {
    /// Runs just before the jump to `to`, while names still mean the iteration that is ending.
    pub(super) fn check_loops(&mut self, counters: &Counters, to: BlockId) -> Checked {
        let repeats = counters.dominators.dominates(to, self.record.block);
        for (phi, incoming) in self.record.incoming(to) {
            let (Some(recurrence), Some(incoming)) = (counters.recurrences.get(&phi), incoming)
            else {
                continue;
            };
            self.tally.recurrences += 1;
            let checked = match repeats {
                true => self.check_repetition(phi, recurrence, incoming),
                false => self
                    .check(recurrence.start, incoming)
                    .map_err(|why| format!("at the start {why}")),
            };
            checked.map_err(|why| format!("the recurrence {phi}: {why}"))?;
            if !repeats {
                self.record.previous.remove(&phi);
            }
        }
        Ok(())
    }

    fn check_repetition(
        &mut self,
        phi: ValueId,
        recurrence: &Recurrence,
        incoming: u128,
    ) -> Checked {
        let next = recurrence.next.ok_or("it repeats, though it is said never to")?;
        self.check(next, incoming).map_err(|why| format!("the next value {why}"))?;
        let Some(current) = self.record.value(phi) else { return Ok(()) };
        if let Some(step) = recurrence.step {
            let moved =
                incoming.wrapping_sub(current) & self.inspector.terms().ty(step.term).mask();
            self.check(step, moved).map_err(|why| format!("the step {why}"))?;
        }
        // A counter that moves by one meets no value twice before it has gone all the way round.
        let mask = self.inspector.terms().ty(next.term).mask();
        let is_unit = mask > 0xffff
            && (incoming.wrapping_sub(current) & mask == 1
                || current.wrapping_sub(incoming) & mask == 1);
        let previous = self.record.previous.insert(phi, current).filter(|_| is_unit);
        match recurrence.last.filter(|_| previous.is_some()) {
            Some((last, _)) if self.certain(last) == previous => {
                Err(format!("it goes on after its last value\n{}", self.explain(last.term)))
            }
            _ => Ok(()),
        }
    }
}
