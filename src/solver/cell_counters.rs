//! Counters that live in memory, such as `s->count`. Inside its loop such a cell has a name. Where a
//! counted test ends the loop, its closed form is stored over that name.

use super::counters::Counter;
use super::domain::Watermark;
use super::memory::{Contents, Region, Step};
use super::state::Finals;
use super::worklist::Solver;
use super::{Event, State, Value};
use crate::lattice::Node;
use crate::ssa::Access;

/// The most cells of one loop that are tried.
const MAX_CELLS: usize = 8;

pub struct CellCounter {
    pub counter: Counter,
    address: Value,
    access: Access,
}

impl Solver<'_> {
    /// The cells that the loop at `mark` moves by a fixed step. Its events start at `first_event`.
    pub fn cell_counters(&mut self, first_event: usize, mark: Watermark) -> Vec<CellCounter> {
        let Step::Loop { before, latch: Some(latch), .. } = *self.domain.memory.step(mark.version)
        else {
            return Vec::new();
        };
        let mut cells: Vec<(Value, _, Access)> = Vec::new();
        for event in &self.events[first_event..] {
            if let Event::Write { version, .. } = *event
                && let Some(write) = self.domain.memory.write_at(version)
                && let (Region::At(location), Contents::Scalar(value, access)) =
                    (&write.region, &write.contents)
                && let Some(address) = location.address.map(Value::exact)
                && location.assumes == address.assumes
                && !self.domain.terms.is_closed(value.term)
                && !(access.volatile || access.bits.is_some() || cells.len() == MAX_CELLS)
                && cells.iter().all(|cell| cell.0 != address)
                && self.domain.predates(address.term, mark)
            {
                cells.push((address, self.domain.terms.ty(value.term), access.clone()));
            }
        }
        let counters = cells.into_iter().filter_map(|(address, ty, access)| {
            let domain = &mut self.domain;
            let current = domain.load(mark.version, address, ty, &access);
            let is_named = matches!(*domain.terms.node(current.term), Node::Mem { version, .. } if version == mark.version);
            let next = (is_named && current.is_exact()).then(|| domain.load(latch, address, ty, &access))?;
            let step = domain.step(current, next).filter(|&step| domain.value_predates(step, mark))?;
            let start = domain.load(before, address, ty, &access);
            let counter = Counter { start, current: current.term, next, step };
            Some(CellCounter { counter, address, access })
        });
        counters.collect()
    }

    /// Stores what each cell holds in `state` again, in closed form.
    pub fn settle_cells(&mut self, cells: &[CellCounter], finals: &Finals, state: &mut State) {
        let memory = state.memory;
        for CellCounter { counter, address, access } in cells {
            let ty = self.domain.terms.ty(counter.current);
            let held = self.domain.load(memory, *address, ty, access);
            let closed_form = finals.apply(&mut self.domain, held);
            if closed_form.term != held.term {
                let closed_form = self.domain.bounded(closed_form);
                self.store(state, *address, closed_form, access, None);
            }
        }
    }
}
