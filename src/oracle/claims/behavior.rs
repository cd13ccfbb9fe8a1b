//! Checks a function's behaviour when it returns: the result, and what the caller's memory holds.

use std::collections::BTreeMap;

use super::meaning::{Meaning, Worth};
use super::{Checked, is_nan};
use crate::lattice::{Stride, TermId};
use crate::solver::{Behavior, Each, Extent, Moment, Written};
use crate::ssa::{Passing, interpret};

/// A call with more writes than this is not searched for one that the behaviour leaves out.
const MOST_WRITES: usize = 256;

impl Meaning<'_, '_, '_> {
    pub(super) fn check_behavior(&mut self, behavior: &Behavior) -> Checked {
        self.tally.behaviors += 1;
        self.check(behavior.returns_when, 1).map_err(|why| format!("that it returns {why}"))?;
        if let Some((claim, actual)) = behavior.returns.zip(self.result()) {
            self.check(claim, actual).map_err(|why| format!("the result {why}"))?;
        }
        behavior.writes.iter().try_for_each(|write| self.check_write(write))?;
        let listed: Vec<_> = behavior.writes.iter().collect();
        match behavior.calls.is_empty().then(|| self.unlisted_write(&listed)).flatten().flatten() {
            Some(address) => {
                Err(format!("it changed {address:#x}, which its behaviour does not say"))
            }
            None => Ok(()),
        }
    }

    pub(super) fn result(&self) -> Option<u128> {
        self.record.value(self.record.function.blocks[self.record.block].exit.operand()?)
    }

    /// Each cell that a write to a range stores to, with what it gets, in order. `None` if the run
    /// has not shown all that this needs.
    fn stores(
        &mut self,
        each: &Each,
        indices: &mut Vec<(TermId, u128)>,
        stores: &mut Vec<(u64, u128)>,
    ) -> Option<()> {
        let bits = |this: &mut Self, term, indices: &[_]| match this.worth_with(term, indices) {
            Worth::Bits(bits) => Some(bits),
            Worth::Unknown | Worth::Undefined => None,
        };
        let Some(span) = each.spans.get(indices.len()) else {
            if bits(self, each.guard.term, indices)? != 0 {
                stores.push((
                    bits(self, each.address.term, indices)? as u64,
                    bits(self, each.value.term, indices)?,
                ));
            }
            return Some(());
        };
        let mut index = bits(self, span.from, indices)?;
        for _ in 0..MOST_WRITES {
            indices.push((span.index, index));
            let next = match span.stride {
                Stride::By(step) => {
                    let is_past = (index as i128 - bits(self, span.to, indices)? as i128).signum()
                        == step.signum().into();
                    (!is_past).then_some(index.wrapping_add(i128::from(step) as u128))
                }
                Stride::Link if index == 0 => None,
                Stride::Link => Some(bits(self, span.to, indices)?),
            };
            if next.is_some() {
                self.stores(each, indices, stores)?;
            }
            indices.pop();
            let Some(next) = next else { return Some(()) };
            index = next;
        }
        None
    }

    fn stores_of(&mut self, write: &Written, each: &Each) -> Option<Vec<(u64, u128)>> {
        let mut stores = Vec::new();
        if !write.repeated && self.certain(write.when)? == 1 {
            [each.address, each.value, each.guard]
                .into_iter()
                .all(|it| self.assumptions_hold(it))
                .then_some(())?;
            self.stores(each, &mut Vec::new(), &mut stores)?;
        }
        (!write.repeated).then_some(stores)
    }

    /// Holds a write to a range against memory as it was just after it.
    fn check_range(&mut self, write: &Written, each: &Each) -> Checked {
        let (Some(stores), Some(time)) = (self.stores_of(write, each), self.time_of(write.at))
        else {
            return Ok(());
        };
        let ty = self.inspector.terms().ty(each.value.term);
        // A callee's later writes may have replaced what it stored first.
        let is_own = matches!(write.at.moment, Moment::Entering(_));
        for (address, said) in BTreeMap::from_iter(stores).into_iter().filter(|_| is_own) {
            self.tally.range_cells += 1;
            match self.cell(address, ty, None, Some(&each.access), time) {
                Some(actual) if actual != said && !(is_nan(ty, actual) && is_nan(ty, said)) => {
                    return Err(format!(
                        "after a loop, the cell {address:#x} is {actual:#x}, but the claim is {said:#x}\n{}",
                        self.explain(each.value.term)
                    ));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn check_write(&mut self, write: &Written) -> Checked {
        if let Extent::Each(each) = &write.extent {
            return self.check_range(write, each);
        }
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

    /// A byte of the caller's that changed, though no listed write can have touched it. The outer
    /// `None` is for a run in which that cannot be told.
    pub(super) fn unlisted_write(&mut self, listed: &[&Written]) -> Option<Option<u64>> {
        let (history, started) = (self.history, self.record.started);
        let writes =
            &history.writes[history.writes.partition_point(|&(time, ..)| time <= started)..];
        if writes.len() > MOST_WRITES {
            return None;
        }
        let listed =
            listed.iter().map(|write| self.reach(write)).collect::<Option<Vec<_>>>()?.concat();
        let errno = self.memory.library_address(interpret::ERRNO).ok()?;
        let params = self.record.function.params.iter().zip(&self.record.args);
        let copies = params.filter(|(param, _)| param.passing == Passing::Copy);
        let copies: Vec<_> = copies.map(|(_, &address)| address).collect();
        let is_callers = |address| match self.memory.region(address) {
            _ if copies.contains(&Some(self.memory.base(address).into())) => false,
            // A 16-bit machine soon uses its addresses again.
            Some(interpret::Region::Stack)
                if self.memory.size_at(self.memory.base(address)).is_none()
                    || self.record.slots.values().any(|&it| it == self.memory.base(address)) =>
            {
                false
            }
            Some(region) => self.memory.base(address) < self.record.first_own[region as usize],
            None => address != errno,
        };
        let foreign = writes.iter().filter(|&&(_, address, _)| is_callers(address));
        let mut bytes = foreign.flat_map(|&(_, address, size)| address..address + size.min(64));
        Some(bytes.find(|at| {
            let changed = history
                .overwritten(*at, started)
                .flatten()
                .is_some_and(|old| Some(old) != self.memory.peek(*at));
            changed && !listed.iter().any(|reach| reach.contains(at))
        }))
    }

    /// The addresses that a listed write may have touched, or `None` if that is not known.
    fn reach(&mut self, write: &Written) -> Option<Vec<std::ops::Range<u64>>> {
        if write.repeated {
            return None;
        }
        if self.certain(write.when)? == 0 {
            return Some(Vec::new());
        }
        if let Extent::Each(each) = &write.extent {
            let size = u64::from(self.inspector.terms().ty(each.value.term).bytes());
            return Some(
                self.stores_of(write, each)?.into_iter().map(|(at, _)| at..at + size).collect(),
            );
        }
        let address = self.certain(write.address)? as u64;
        let size = match &write.extent {
            Extent::Cell { ty, access, .. } => interpret::size_of_cell(*ty, access.bits),
            Extent::Copy { size, .. } | Extent::Fill { size, .. } => self.certain(*size)? as u64,
            Extent::Bytes { size } => self.certain((*size)?)? as u64,
            Extent::Each(_) => return None,
        };
        Some(Vec::from_iter(Some(address..address.saturating_add(size))))
    }
}
