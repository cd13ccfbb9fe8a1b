//! Checks a function's behaviour when it returns: the result, and what the caller's memory holds.

use super::Checked;
use super::meaning::Meaning;
use crate::solver::{Behavior, Extent, Written};
use crate::ssa::{Exit, Passing, interpret};

/// A call with more writes than this is not searched for one that the behaviour leaves out.
const MOST_WRITES: usize = 256;

impl Meaning<'_, '_, '_> {
    pub(super) fn check_behavior(&mut self, behavior: &Behavior) -> Checked {
        self.tally.behaviors += 1;
        self.check(behavior.returns_when, 1).map_err(|why| format!("that it returns {why}"))?;
        if let (Some(claim), Exit::Return(Some(value))) =
            (behavior.returns, &self.record.function.blocks[self.record.block].exit)
            && let Some(actual) = self.record.value(*value)
        {
            self.check(claim, actual).map_err(|why| format!("the result {why}"))?;
        }
        behavior.writes.iter().try_for_each(|write| self.check_write(write))?;
        match self.unlisted_write(behavior) {
            Some(address) => {
                Err(format!("it changed {address:#x}, which its behaviour does not say"))
            }
            None => Ok(()),
        }
    }

    fn check_write(&mut self, write: &Written) -> Checked {
        if let Extent::Cell { ty, access, value } = &write.extent
            && write.settled
            && self.certain(write.when) == Some(1)
            && let Some(address) = self.certain(write.address)
            && let Some(actual) =
                self.cell(address as u64, *ty, access.bits, Some(access), self.history.now)
        {
            return self
                .check(*value, actual)
                .map_err(|why| format!("on return, the cell {address:#x} {why}"));
        }
        Ok(())
    }

    /// A byte of the caller's that changed, though no listed write can have touched it.
    fn unlisted_write(&mut self, behavior: &Behavior) -> Option<u64> {
        let (history, started) = (self.history, self.record.started);
        let writes =
            &history.writes[history.writes.partition_point(|&(time, ..)| time <= started)..];
        if !behavior.calls.is_empty() || writes.len() > MOST_WRITES {
            return None;
        }
        let listed =
            behavior.writes.iter().map(|write| self.reach(write)).collect::<Option<Vec<_>>>()?;
        let errno = self.memory.library_address(interpret::ERRNO).ok()?;
        let params = self.record.function.params.iter().zip(&self.record.args);
        let copies = params.filter(|(param, _)| param.passing == Passing::Copy);
        let copies: Vec<_> = copies.map(|(_, &address)| address).collect();
        let is_callers = |address| match self.memory.region(address) {
            _ if copies.contains(&Some(self.memory.base(address).into())) => false,
            Some(region) => self.memory.base(address) < self.record.first_own[region as usize],
            None => address != errno,
        };
        let foreign = writes.iter().filter(|&&(_, address, _)| is_callers(address));
        let mut bytes = foreign.flat_map(|&(_, address, size)| address..address + size.min(64));
        bytes.find(|at| {
            let changed = history
                .overwritten(*at, started)
                .flatten()
                .is_some_and(|old| Some(old) != self.memory.peek(*at));
            changed && !listed.iter().any(|reach| reach.contains(at))
        })
    }

    /// The addresses that a listed write may have touched, or `None` if that is not known.
    fn reach(&mut self, write: &Written) -> Option<std::ops::Range<u64>> {
        if write.repeated {
            return None;
        }
        if self.certain(write.when)? == 0 {
            return Some(0..0);
        }
        let address = self.certain(write.address)? as u64;
        let size = match &write.extent {
            Extent::Cell { ty, access, .. } => interpret::size_of_cell(*ty, access.bits),
            Extent::Copy { size, .. } | Extent::Fill { size, .. } => self.certain(*size)? as u64,
            Extent::Bytes { size } => self.certain((*size)?)? as u64,
        };
        Some(address..address.saturating_add(size))
    }
}
