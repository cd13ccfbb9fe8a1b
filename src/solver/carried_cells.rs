//! Counters and totals that live in memory, such as `s->count`. Inside its loop such a cell has a
//! name, like a φ.

use super::Value;
use super::domain::Watermark;
use super::folds::Accumulator;
use super::memory::{Contents, Region};
use super::worklist::Solver;
use super::{Event, State};
use crate::lattice::Node;
use crate::ssa::Access;

/// The most cells of one loop that are tried.
const MAX_CELLS: usize = 8;

pub struct CarriedCell {
    pub value: Accumulator,
    pub address: Value,
    pub access: Access,
}

impl Solver<'_> {
    /// The cells at fixed addresses that the loop at `mark` writes. Its events start at `first_event`.
    pub fn carried_cells(
        &mut self,
        first_event: usize,
        mark: Watermark,
        entry: &State,
        latch: &State,
    ) -> Vec<CarriedCell> {
        let mut cells: Vec<(Value, _, Access)> = Vec::new();
        for event in &self.events[first_event..] {
            if let Event::Write { version, .. } = *event
                && let Some(write) = self.domain.memory.write_at(version)
                && let (Region::At(location), Contents::Scalar(value, access)) =
                    (&write.region, &write.contents)
                && let Some(address) = location.address.map(Value::exact)
                && location.assumes == address.assumes
                && !(access.volatile || access.bits.is_some() || cells.len() == MAX_CELLS)
                && cells.iter().all(|cell| cell.0 != address)
                && self.domain.predates(address.term, mark)
            {
                cells.push((address, self.domain.terms.ty(value.term), access.clone()));
            }
        }
        let carried = cells.into_iter().filter_map(|(address, ty, access)| {
            let domain = &mut self.domain;
            let current = domain.load(mark.version, address, ty, &access);
            let is_named = matches!(*domain.terms.node(current.term), Node::Mem { version, .. } if version == mark.version);
            let next = (is_named && current.is_exact()).then(|| domain.load(latch.memory, address, ty, &access))?;
            let start = domain.load(entry.memory, address, ty, &access);
            Some(CarriedCell { value: Accumulator { start, current: current.term, next }, address, access })
        });
        carried.collect()
    }
}
