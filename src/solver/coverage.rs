//! Which of a function's loops have a formula for every result.
//!
//! A loop has none for a result if a name or a state of memory from inside it shows in a value or a
//! condition outside it, or if what it writes or calls is known only of one iteration.

use rustc_hash::FxHashSet;

use super::{Event, FrameId, Inspector, Moment, OriginKind, ProgramPoint};
use crate::lattice::{Node, TermId, Version};
use crate::ssa::{BlockId, LoopId};

impl Inspector<'_> {
    /// The head of each loop that is reached, with what it lacks a formula for, if anything.
    pub fn loop_gaps(&mut self) -> Vec<(ProgramPoint, Option<&'static str>)> {
        let (solution, cfg) = (self.solution, &self.solution.cfg);
        let mut gaps = vec![None; cfg.loops.len()];
        let mut note = |at: BlockId, outside: Option<BlockId>, what| {
            let is_left = |&id: &LoopId| outside.is_none_or(|block| !cfg.contains(id, block));
            cfg.loops_around(at)
                .filter(is_left)
                .for_each(|id| _ = gaps[usize::from(id)].get_or_insert(what));
        };
        for event in &solution.events {
            match *event {
                Event::Call(ref call) => note(self.block_at(call.at), None, "a call"),
                Event::Hardware { at, .. } => note(self.block_at(at), None, "a volatile read"),
                _ => {}
            }
        }
        for write in self.behavior().writes.iter().filter(|write| write.repeated) {
            note(self.block_at(write.at), None, "a write");
        }
        let mut seen = FxHashSet::default();
        for (inst, point) in solution.points.iter() {
            let (Some(point), block) = (point, cfg.block_of[inst]) else { continue };
            let is_copy = matches!(solution.function.insts[inst].op, crate::ssa::Op::Phi(..));
            let values = point.value.filter(|_| !is_copy).map(|value| (value.term, "a value"));
            let path = (self.domain.path_condition(point.state.path).term, "the way out");
            let mut pending: Vec<_> = values.into_iter().chain([path]).collect();
            while let Some((term, what)) = pending.pop() {
                if self.terms().is_closed(term) || !seen.insert((term, cfg.blocks[block].innermost))
                {
                    continue;
                }
                match self.origin_of(term) {
                    Some(&OriginKind::Abbreviation(whole)) => pending.push((whole, what)),
                    _ => self
                        .made_at(term)
                        .into_iter()
                        .for_each(|at| note(self.block_at(at), Some(block), what)),
                }
                pending.extend(self.terms().children(term).into_iter().map(|child| (child, what)));
            }
        }
        let is_reached = |block: BlockId| {
            solution.function.blocks[block]
                .insts
                .first()
                .is_none_or(|&it| solution.points[it].is_some())
        };
        let heads =
            cfg.loops.values().map(|it| it.head).zip(gaps).filter(|&(head, _)| is_reached(head));
        heads
            .map(|(head, gap)| {
                (ProgramPoint { frame: FrameId::ROOT, moment: Moment::Entering(head) }, gap)
            })
            .collect()
    }

    fn made_at(&self, term: TermId) -> Option<ProgramPoint> {
        match *self.terms().node(term) {
            Node::Name(name) => Some(self.origin(name).at),
            Node::Mem { version, .. } | Node::Call { version: Some(version), .. } => {
                (version != Version::ENTRY).then(|| self.version(version).0)
            }
            _ => None,
        }
    }

    /// The solved function's block that holds `point`, or the call that leads to it.
    pub fn block_at(&self, mut point: ProgramPoint) -> BlockId {
        while let Some((frame, call)) = self.frame(point.frame).caller {
            point = ProgramPoint { frame, moment: Moment::After(call) };
        }
        match point.moment {
            Moment::After(inst) => self.solution.cfg.block_of[inst],
            Moment::Entering(block) => block,
        }
    }
}
