//! Short constant loops are run through, which makes what follows them exact. What is shown
//! inside them still comes from the general pass.
//!
//! The iterations share their places, so the attempt is dropped if it needs any name.

use super::domain::Watermark;
use super::memory::Step;
use super::worklist::{Activation, Solver};
use super::{Event, Moment, OriginKind, ProgramPoint, State, Value};
use crate::source::Cancelled;
use crate::ssa::{LoopId, ValueId};

const MAX_TRIPS: u128 = 16;
/// Steps for one attempt, with the loops nested in it.
const MAX_STEPS: usize = 6000;

pub struct Attempt {
    start: Watermark,
    last_step: usize,
    failed: bool,
}

impl Solver<'_> {
    pub fn try_unrolling(
        &mut self,
        run: &mut Activation,
        id: LoopId,
        entry: &State,
        starts: &[(ValueId, Value)],
        trips: u128,
        first_event: usize,
    ) -> Result<(), Cancelled> {
        let calls_out =
            self.events[first_event..].iter().any(|event| matches!(event, Event::Call(_)));
        if trips > MAX_TRIPS || calls_out || self.is_over_budget() {
            return Ok(());
        }
        let (cfg, function) = (run.cfg.clone(), run.function.clone());
        let blocks = &cfg.loops[id].blocks;
        let insts = || blocks.iter().flat_map(|&block| &function.blocks[block].insts);
        let values: Vec<_> = insts().map(|&inst| run.values[inst]).collect();
        let ends: Vec<_> = blocks.iter().map(|&block| run.ends[block].clone()).collect();
        let general_events = self.events.split_off(first_event);

        let start = self.domain.watermark();
        self.unrolling = Some(Attempt { start, last_step: self.steps + MAX_STEPS, failed: false });
        self.unroll_nested(run, id, entry, starts)?;
        if self.unrolling.take().is_some_and(|attempt| attempt.failed) {
            insts().zip(values).for_each(|(&inst, value)| run.values[inst] = value);
            blocks.iter().zip(ends).for_each(|(&block, end)| run.ends[block] = end);
            self.events.truncate(first_event);
            self.events.extend(general_events);
            return Ok(());
        }
        for &(from, to) in &cfg.loops[id].exits {
            self.domain.here = ProgramPoint { frame: run.frame, moment: Moment::Entering(to) };
            let edges = run.ends[from].iter_mut().flat_map(|end| &mut end.edges);
            for edge in edges.filter(|edge| edge.target == to && edge.state.memory >= start.version)
            {
                edge.state.memory =
                    self.domain.push_version(Step::Unrolled { before: edge.state.memory, start });
            }
        }
        Ok(())
    }

    /// Runs a loop's iterations one by one, as part of the attempt under way.
    pub fn unroll_nested(
        &mut self,
        run: &mut Activation,
        id: LoopId,
        entry: &State,
        starts: &[(ValueId, Value)],
    ) -> Result<(), Cancelled> {
        let cfg = run.cfg.clone();
        let shape = &cfg.loops[id];
        let (mut state, mut values) = (entry.clone(), starts.to_vec());
        for _ in 0..=MAX_TRIPS {
            let names = self.domain.origins.len();
            values.iter().for_each(|&(phi, value)| run.values[phi] = Some(value));
            self.solve_block(run, shape.head, Some(state))?;
            self.solve_blocks(run, &shape.members)?;
            let meeting = self.meeting(run, shape.head, false);
            if let Some(meeting) = &meeting {
                values = self.phi_values(run, shape.head, meeting);
            }
            let next = meeting.map(|meeting| self.merged_state(run, meeting));
            let named = self
                .domain
                .origins
                .values()
                .skip(names)
                .any(|origin| !matches!(origin.kind, OriginKind::Uninitialised));
            let leaves = shape.exits.iter().any(|&(from, to)| run.edge(from, to).is_some());
            let going_well = self
                .unrolling
                .as_ref()
                .is_some_and(|attempt| !attempt.failed && self.steps <= attempt.last_step);
            match next {
                None if !named => return Ok(()),
                Some(next) if going_well && !named && !leaves => state = next,
                _ => break,
            }
        }
        self.unrolling.iter_mut().for_each(|attempt| attempt.failed = true);
        Ok(())
    }

    /// Fails the attempt under way if `value` is named after a version of memory in it.
    pub fn check_unrolled(&mut self, value: Value) {
        if let Some(attempt) = &mut self.unrolling {
            attempt.failed |= !self.domain.value_predates(value, attempt.start);
        }
    }
}
