//! What a function does, as seen from outside.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

use super::memory::{Contents, Each, Location, Reach, Region, Root};
use super::{Event, FrameId, Inspector, OriginKind, ProgramPoint, Value};
use crate::lattice::{Facts, Node, Object, TermId, Version};
use crate::source::Name;
use crate::ssa::{Access, MemberLabel, Passing};
use crate::types::{Scalar, Type};

pub struct Behavior {
    /// `None` if it returns no scalar, or never returns. A returned struct is among the writes.
    pub returns: Option<Value>,
    /// When it returns at all, if its loops end.
    pub returns_when: Value,
    /// When it hangs or stops other than in one of its own calls that never return.
    pub halts_when: Value,
    /// Writes that the outside can see, in source order. A cell comes once, unless it is volatile
    /// or is written before a call that never returns.
    pub writes: Vec<Written>,
    /// The cells that it reads and did not write first, as `Mem` terms.
    pub reads: Vec<TermId>,
    /// Calls that act outside it, in order.
    pub calls: Vec<CallEvent>,
    /// Its volatile reads and its `asm` statements, in order.
    pub hardware: Vec<HardwareEvent>,
}

pub struct HardwareEvent {
    pub at: ProgramPoint,
    /// What is read. `None` for an `asm`.
    pub address: Option<Value>,
    pub when: Value,
    pub repeated: bool,
}

/// The writes so far, and which of them a later write to the same cell is folded into.
#[derive(Default)]
struct Writes {
    listed: Vec<Written>,
    by_cell: FxHashMap<(TermId, Reach, Option<Name>), usize>,
    /// How many came before the latest call that never returns, and may read them.
    before_stop: usize,
    /// Those whose value is not what their cell holds on return.
    passing: FxHashSet<usize>,
    /// The versions of memory on the ways that return, in order.
    returning: Vec<Version>,
}

pub struct Written {
    pub at: ProgramPoint,
    /// The places of the later writes that are folded into it.
    pub later: Vec<ProgramPoint>,
    pub member: Option<MemberLabel>,
    pub address: Value,
    pub extent: Extent,
    pub when: Value,
    /// In a loop, where `address` and `when` speak of one iteration.
    pub repeated: bool,
    /// A cell's value is what it holds on return. Otherwise it is what was last stored, and a
    /// later call or write may have changed it.
    pub settled: bool,
}

pub enum Extent {
    /// One cell, and its value given `when`.
    Cell {
        ty: Scalar,
        access: Access,
        value: Value,
    },
    /// A copy of `size` bytes, from memory as it was then.
    Copy {
        size: Value,
        from: Value,
        ctype: Option<Type>,
    },
    Fill {
        size: Value,
        byte: Value,
    },
    /// One cell for each index of some spans.
    Each(Each),
    /// Unknown contents in `size` bytes, or else anywhere in the object.
    Bytes {
        size: Option<Value>,
    },
}

#[derive(Clone, Debug)]
pub struct CallEvent {
    pub at: ProgramPoint,
    /// A pointer.
    pub callee: Value,
    pub args: Vec<Value>,
    pub result: Option<Value>,
    pub when: Value,
    pub repeated: bool,
    pub never_returns: bool,
    /// It does, or may do, input or output.
    pub io: bool,
    /// It may write anything that the outside can reach.
    pub writes_anything: bool,
}

impl Inspector<'_> {
    pub fn behavior(&mut self) -> Behavior {
        let solution = self.solution;
        let returns = solution.exit.as_ref().and_then(|exit| exit.value).map(|value| {
            match self.domain.origin_of(value.term) {
                Some(OriginKind::Abbreviation(term)) => value.with(*term),
                _ => value,
            }
        });
        let returns_when = self.domain.truth(solution.exit.is_some());
        let mut behavior = Behavior {
            returns,
            returns_when,
            halts_when: self.domain.truth(false),
            writes: Vec::new(),
            reads: Vec::new(),
            calls: Vec::new(),
            hardware: Vec::new(),
        };
        let mut read = FxHashSet::default();
        let returning =
            solution.exit.iter().flat_map(|exit| self.domain.history(exit.state.memory));
        let mut writes = Writes { returning: returning.collect(), ..Writes::default() };
        let telling_call = |event: &Event| match event {
            Event::Call(call) if call.conduct.writes_anything => Some(call.at),
            _ => None,
        };
        let told: FxHashSet<_> = solution.events.iter().filter_map(telling_call).collect();
        let mut is_after_last_call = false;
        for event in &solution.events {
            let is_told = std::mem::replace(
                &mut is_after_last_call,
                matches!(event, Event::Call(call) if call.conduct.never_returns && call.at.frame == FrameId::ROOT),
            );
            if matches!(event, Event::Call(call) if call.conduct.never_returns && call.conduct.writes_anything)
            {
                writes.before_stop = writes.listed.len();
            }
            match *event {
                Event::Hardware { at, address, path, repeated } => {
                    let when = self.domain.path_condition(path);
                    behavior.hardware.push(HardwareEvent { at, address, when, repeated });
                }
                Event::Read(cell) if self.is_outside_cell(cell) && read.insert(cell) => {
                    behavior.reads.push(cell)
                }
                Event::Read(_) => {}
                Event::Write { version, .. } if self.is_told(version, &told) => {}
                Event::Write { version, repeated } => {
                    self.add_write(version, repeated, &mut writes)
                }
                Event::Call(ref call) => behavior.calls.push(CallEvent {
                    at: call.at,
                    callee: call.callee,
                    args: call.args.clone(),
                    result: call.result,
                    when: self.domain.path_condition(call.path),
                    repeated: call.repeated,
                    never_returns: call.conduct.never_returns,
                    io: call.conduct.io,
                    writes_anything: call.conduct.writes_anything,
                }),
                Event::Stop { path, when } => {
                    let path = self.domain.path_condition(path);
                    let stops = self.domain.and(path, when);
                    if !is_told {
                        let either = self.domain.or(behavior.halts_when, stops);
                        behavior.halts_when = self.domain.bounded(either);
                    }
                    let goes_on = self.domain.not(stops);
                    let both = self.domain.and(behavior.returns_when, goes_on);
                    behavior.returns_when = self.domain.bounded(both);
                }
            }
        }
        for (index, written) in writes.listed.iter_mut().enumerate() {
            if !writes.passing.contains(&index) {
                self.settle(written);
            }
        }
        behavior.writes = writes.listed;
        let stored = behavior.writes.iter_mut().map(|written| match &mut written.extent {
            Extent::Cell { value, .. } | Extent::Each(Each { value, .. }) => value,
            _ => &mut written.address,
        });
        for value in stored.chain(behavior.calls.iter_mut().flat_map(|call| &mut call.args)) {
            *value = self.domain.assuming(*value, solution.doubt);
        }
        behavior
    }

    /// Whether it is the write of a call that is listed as one that may write anything.
    fn is_told(&self, version: Version, calls: &FxHashSet<ProgramPoint>) -> bool {
        let write = self.domain.memory.write_at(version);
        write.is_some_and(|write| !matches!(write.region, Region::At(_)))
            && calls.contains(&self.domain.memory.versions[version].0)
    }

    fn is_outside_cell(&mut self, cell: TermId) -> bool {
        let Node::Mem { address, .. } = *self.terms().node(cell) else { return false };
        self.is_outside(address)
    }

    /// Whether a caller may see what `address` points into.
    fn is_outside(&mut self, address: TermId) -> bool {
        self.domain.roots(address).into_iter().any(|root| match root {
            Root::Of(object) => match *self.terms().node(object) {
                Node::Address(Object::Local(_) | Object::String(..)) => false,
                Node::Arg(index) => self.domain.passing(index) != Passing::Copy,
                _ if self.domain.is_allocation(object) => {
                    self.domain.pointers.has_escaped(object) || self.is_returned(object)
                }
                _ => true,
            },
            Root::Newer(_) | Root::Unknown => true,
        })
    }

    fn is_returned(&mut self, object: TermId) -> bool {
        let returned = self.solution.exit.as_ref().and_then(|exit| exit.value);
        let pointer = returned.filter(|value| self.terms().ty(value.term).is_pointer());
        pointer.is_some_and(|value| self.domain.roots(value.term).contains(&Root::Of(object)))
    }

    fn add_write(&mut self, version: Version, repeated: bool, writes: &mut Writes) {
        let Some(write) = self.domain.memory.write_at(version).cloned() else { return };
        let anywhere = Location::within(smallvec![Root::Unknown]);
        let location = if let Region::At(location) = &write.region { location } else { &anywhere };
        let unknown = matches!(write.contents, Contents::Unknown(_));
        // That a new object has contents, or that the library sets `errno`, goes without saying.
        let routine = location.address.is_some_and(|address| {
            self.domain.is_allocation(address)
                && (unknown || location.reach == Reach::WHOLE_ALLOCATION)
                || unknown && *self.terms().node(address) == Node::Address(Object::Errno)
        });
        let term = match write.each().map(|each| each.address.term).or(location.address) {
            Some(address) if routine || !self.is_outside(address) => return,
            Some(address) => address,
            None if location.roots.contains(&Root::Unknown) => {
                self.domain.lost(self.domain.pointer_type, "pointers that are not followed").term
            }
            None => return,
        };
        let (at, address) =
            (self.domain.memory.versions[version].0, Value { term, assumes: location.assumes });
        let path = self.domain.path_condition(write.path);
        let when = write.guard.map_or(path, |guard| self.domain.and(path, guard));
        let extent = match write.contents {
            Contents::Scalar(value, access) => {
                Extent::Cell { ty: self.terms().ty(value.term), access, value }
            }
            Contents::Copy { from, size, ctype } => Extent::Copy { size, from, ctype },
            Contents::Fill { byte, size } => Extent::Fill { size, byte },
            Contents::Each(each) => Extent::Each(*each),
            Contents::Uninitialised | Contents::Unknown(_) => {
                let ty = Scalar::unsigned(self.domain.pointer_type.bits());
                let size = if let Reach::Bits { first, count } = location.reach {
                    Some((u64::from(first) + count).div_ceil(8))
                } else {
                    None
                };
                Extent::Bytes {
                    size: size
                        .map(|size| Value::exact(self.domain.terms.constant(ty, size.into()))),
                }
            }
        };
        let member = location.typing.label;
        let is_sized = !matches!(extent, Extent::Bytes { size: None });
        let written = Written {
            at,
            later: Vec::new(),
            member,
            address,
            extent,
            when,
            repeated,
            settled: false,
        };
        let key = (
            if location.address.is_some() || matches!(written.extent, Extent::Each(_)) {
                self.terms().key(term)
            } else {
                TermId(u32::MAX)
            },
            location.reach,
            member.filter(|_| !is_sized).map(|it| it.name),
        );
        let index = writes.listed.len();
        match &written.extent {
            Extent::Cell { access, .. }
                if access.volatile || writes.returning.binary_search(&version).is_err() =>
            {
                writes.passing.insert(index);
                return writes.listed.push(written);
            }
            Extent::Cell { .. }
                if let Some(&seen) = writes.by_cell.get(&key)
                    && seen < writes.before_stop =>
            {
                writes.passing.insert(seen);
            }
            _ if let Some(&earlier) = writes.by_cell.get(&key)
                && self.combine(&mut writes.listed[earlier], &written) =>
            {
                return;
            }
            _ => {}
        }
        writes.by_cell.insert(key, index);
        writes.listed.push(written);
    }

    /// Folds a later write to the same place into an earlier one, if they are of one kind.
    fn combine(&mut self, earlier: &mut Written, later: &Written) -> bool {
        let when = self.domain.or(earlier.when, later.when);
        match (&mut earlier.extent, &later.extent) {
            (Extent::Bytes { .. }, Extent::Bytes { .. }) => {}
            (Extent::Cell { value, ty, .. }, Extent::Cell { value: new, ty: new_ty, .. })
                if ty == new_ty && earlier.repeated == later.repeated =>
            {
                let overwritten = self.given(when, later.when);
                let either = self.domain.gate(overwritten, *new, *value);
                *value = self.domain.bounded(either);
            }
            // A cell that a callee may also write is listed once.
            (Extent::Cell { value, ty, .. }, Extent::Bytes { .. }) => {
                *value = self.or_unknown(
                    *value,
                    *ty,
                    when,
                    earlier.repeated || later.repeated,
                    later.when,
                );
            }
            (Extent::Bytes { .. }, Extent::Cell { value, ty, access }) => {
                let is_kept = self.domain.not(later.when);
                let value =
                    self.or_unknown(*value, *ty, when, earlier.repeated || later.repeated, is_kept);
                earlier.extent = Extent::Cell { value, ty: *ty, access: access.clone() };
            }
            _ => return false,
        }
        earlier.when = self.domain.bounded(when);
        earlier.repeated |= later.repeated;
        earlier.later.push(later.at);
        true
    }

    /// `value`, or `⊤` where `is_unknown` holds. In a loop, any pass may be the one.
    fn or_unknown(
        &mut self,
        value: Value,
        ty: Scalar,
        when: Value,
        repeated: bool,
        is_unknown: Value,
    ) -> Value {
        let unknown = self.domain.lost(ty, "a callee's write");
        let is_unknown = self.given(when, is_unknown);
        if repeated { unknown } else { self.domain.gate(is_unknown, unknown, value) }
    }

    /// Replaces what a cell was last given with what it holds on return, where that has a formula.
    fn settle(&mut self, written: &mut Written) {
        let (Some(exit), Extent::Cell { ty, access, value }) =
            (&self.solution.exit, &mut written.extent)
        else {
            return;
        };
        let held = self.domain.load(exit.state.memory, written.address, *ty, access);
        let held = self.given(written.when, held);
        let is_renamed = |term| matches!(*self.terms().node(term), Node::Mem { version, .. } if version != Version::ENTRY);
        let stored = self.terms().subterms(value.term);
        let renamed = self
            .terms()
            .subterms(held.term)
            .into_iter()
            .any(|term| is_renamed(term) && !stored.contains(&term));
        written.settled = !written.repeated && !access.volatile && !renamed;
        *value = if written.settled { held } else { self.given(written.when, *value) };
    }

    /// `value` where `condition` holds, with every test that this decides gone, however deep.
    pub fn given(&mut self, condition: Value, value: Value) -> Value {
        let Some(facts) = self.domain.terms.assume(&Facts::default(), condition.term) else {
            return value;
        };
        let term = self.decided(&facts, value.term);
        if term == value.term { value } else { self.domain.derived(term, &[value, condition]) }
    }

    /// `term` without the tests that `facts` decide, however deep.
    pub fn decided(&mut self, facts: &Facts, term: TermId) -> TermId {
        if !self.domain.simplify {
            return term;
        }
        self.domain.terms.substitute(term, &mut |terms, term| match terms.node(term) {
            Node::Mem { .. } | Node::Call { .. } => Some(term),
            Node::Fold(_) if terms.ty(term) != Scalar::Bool => Some(term),
            _ if terms.ty(term) == Scalar::Bool => {
                terms.decide(facts, term).map(|holds| terms.truth(holds))
            }
            _ => None,
        })
    }
}
