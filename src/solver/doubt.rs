//! Marks all that follows a function's first doubtful token as assumed. With a header missing, an
//! undeclared `CHECK(x)` is solved as a call, but may be a macro that assigns or jumps.

use super::worklist::Solver;
use super::{Assumes, Assumption, FrameId, Point};
use crate::source::Table;
use crate::ssa::{Function, Op, Suspect, ValueId};

impl Solver<'_> {
    /// Adds the assumption to each point that rests on it, and gives it.
    pub fn cast_doubt(&mut self, exit: Option<&mut Point>) -> Assumes {
        // A callee that is in doubt is looked into only for a whole program.
        let first = self.domain.frames.iter().rev().find_map(|(frame, it)| {
            let Suspect { doubt, token } = it.function.suspect?;
            Some((doubt, if frame == FrameId::ROOT { token } else { 0 }))
        });
        let Some((cause, token)) = first else { return Assumes::NOTHING };
        self.traits.doubt = Some(cause);
        let doubt = self.domain.assumptions.single(Assumption::Doubt(cause));
        let follows = following(&self.domain.frames[FrameId::ROOT].function, token);
        let points = self.points.values_mut().zip(follows.values());
        let points = points.filter_map(|(point, &follows)| point.as_mut().filter(|_| follows));
        for point in points.chain(exit) {
            point.state.doubt = doubt;
            point.value = point.value.map(|value| self.domain.assuming(value, doubt));
        }
        doubt
    }
}

/// Which instructions come from `token` or later, or can run after one that does.
fn following(function: &Function, token: u32) -> Table<ValueId, bool> {
    let mut follows = Table::filled(function.insts.len(), false);
    let mut pending = Vec::new();
    for block in function.blocks.values() {
        // These stand at the entry, wherever their variable is declared.
        let is_early = |op: &Op| matches!(op, Op::Uninit | Op::SlotAddress(_));
        let is_later = |&id: &ValueId| {
            function.insts[id].range.end > token && !is_early(&function.insts[id].op)
        };
        if let Some(first) = block.insts.iter().position(is_later) {
            block.insts[first..].iter().for_each(|&id| follows[id] = true);
            pending.extend(block.exit.targets());
        }
    }
    let mut entered = Table::filled(function.blocks.len(), false);
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut entered[id], true) {
            function.blocks[id].insts.iter().for_each(|&id| follows[id] = true);
            pending.extend(function.blocks[id].exit.targets());
        }
    }
    follows
}
