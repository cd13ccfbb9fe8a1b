//! What a loop leaves in memory: `a[i] = x` in one iteration becomes one write to a range of cells.
//!
//! If every write of the loop has a formula, memory after it is memory before it and those writes.
//! Otherwise the formulas that there are go on top of the loop's own version.

use rustc_hash::FxHashMap;

use super::exits::{Ending, SolvedLoop};
use super::memory::{Contents, Each, Location, Region, Root, Write};
use super::sweeps::{Iterations, Order};
use super::worklist::Solver;
use super::{Assumes, Event, State, Value};
use crate::lattice::{Facts, Node, Object, Stride, TermId};

/// A loop that writes more often than this gets no formulas for ranges.
const MAX_WRITES: usize = 24;

/// The writes of one iteration to one address, which moves.
struct Moving {
    location: Location,
    /// As one of them made it, with the spans of the loops inside.
    each: Each,
    /// Whether there are several.
    is_overwritten: bool,
    /// The bytes between two iterations' cells, if no two iterations touch the same.
    stride: Option<u128>,
}

impl Solver<'_> {
    /// Stores the formulas in `state`, at an exit. Returns whether they are all that the loop wrote.
    pub fn settle_memory(
        &mut self,
        solved: &SolvedLoop,
        ending: &Ending,
        last_event: usize,
        state: &mut State,
    ) -> bool {
        let events = &self.events[solved.first_event..last_event];
        let acts_outside =
            events.iter().any(|it| matches!(it, Event::Call(_) | Event::Hardware { .. }));
        let versions = events.iter().filter_map(|event| match *event {
            Event::Write { version, .. } => Some(version),
            _ => None,
        });
        let mut writes: Vec<_> = versions
            .filter_map(|it| self.domain.memory.write_at(it).cloned())
            .take(MAX_WRITES + 1)
            .collect();
        if writes.is_empty() {
            return true;
        }
        let is_at_head = state.memory == solved.mark.version;
        let iterations = match () {
            () if writes.len() > MAX_WRITES => None,
            () if is_at_head => ending.iterations.as_ref(),
            () => ending.with_last.as_ref().filter(|_| state.memory == solved.latch.memory),
        };
        if is_at_head {
            self.drop_temporaries(&mut writes);
        }
        let (ranges, mut rest) = match iterations {
            Some(iterations) => self.ranges(solved, iterations, &writes),
            None => (Vec::new(), writes.iter().collect()),
        };
        let mut cells = Vec::new();
        for cell in &solved.cells {
            let ty = self.domain.terms.ty(cell.value.current);
            let held = self.domain.load(state.memory, cell.address, ty, &cell.access);
            let is_its = |write: &&Write| {
                matches!((&write.region, &write.contents), (Region::At(at), Contents::Scalar(value, access))
                    if at.address == Some(cell.address.term) && self.domain.terms.ty(value.term) == ty && !access.volatile && access.bits.is_none())
            };
            let (own, others): (Vec<_>, Vec<_>) = rest.iter().copied().partition(is_its);
            if ending.finals.covers(&mut self.domain, held, solved.mark) {
                rest = others;
            }
            let value = ending.finals.apply(&mut self.domain, held);
            cells.push((cell, own, value, value.term != held.term));
        }
        let runs = iterations
            .filter(|_| rest.is_empty() && !acts_outside)
            .and_then(|it| self.runs_at_all(it));
        if runs.is_some() {
            state.memory = solved.entry.memory;
        }
        for (location, each) in ranges {
            self.write(state, Region::At(location), Contents::Each(Box::new(each)), None);
        }
        for (cell, own, mut value, is_new) in cells {
            let guard = runs.map(|runs| self.invariant_guard(solved, runs, &own));
            if let Some(facts) = guard.and_then(|guard| self.domain.learn(&Facts::default(), guard))
            {
                value = self.domain.refine(&facts, value);
            }
            if guard.map_or(is_new, |_| !own.is_empty()) {
                let value = self.domain.bounded(value);
                self.store(state, cell.address, value, &cell.access, guard);
            }
        }
        runs.is_some()
    }

    /// Leaves out the writes to locals whose lives begin in the iteration.
    fn drop_temporaries(&self, writes: &mut Vec<Write>) {
        let begun = writes.iter().filter_map(|write| match (&write.region, &write.contents) {
            (Region::At(location), Contents::Uninitialised) => location.address,
            _ => None,
        });
        let is_local = |object: &TermId| {
            matches!(self.domain.terms.node(*object), Node::Address(Object::Local(_)))
        };
        let begun: Vec<_> = begun.filter(is_local).map(Root::Of).collect();
        writes.retain(|it| !matches!(&it.region, Region::At(at) if at.roots.iter().all(|root| begun.contains(root))));
    }

    fn runs_at_all(&mut self, iterations: &Iterations) -> Option<Value> {
        let (sweep, []) = self.domain.swept(iterations, Order::Any, [])?;
        let any = self.domain.terms.has_any(&sweep.span);
        Some(
            self.domain.refine(iterations.before, Value { term: any, assumes: iterations.assumes }),
        )
    }

    /// The conditions of `write` that an iteration may fail and still come round.
    fn conditions_of(&mut self, solved: &SolvedLoop, write: &Write) -> Vec<Value> {
        let stays = self.domain.conditions_since(solved.latch.path, solved.entry.path);
        let mut conditions = self.domain.conditions_since(write.path, solved.entry.path);
        conditions.retain(|condition| !stays.contains(condition));
        conditions.extend(write.guard);
        conditions
    }

    /// `runs`, and what all of `writes` need that is the same in every iteration.
    fn invariant_guard(&mut self, solved: &SolvedLoop, runs: Value, writes: &[&Write]) -> Value {
        let each: Vec<_> = writes.iter().map(|write| self.conditions_of(solved, write)).collect();
        let common =
            each.iter().take(1).flatten().filter(|it| each.iter().all(|own| own.contains(it)));
        common.fold(runs, |guard, &condition| {
            match self.domain.value_predates(condition, solved.mark) {
                true => self.domain.and(guard, condition),
                false => guard,
            }
        })
    }

    /// The writes to ranges, and the writes that these do not account for.
    fn ranges<'w>(
        &mut self,
        solved: &SolvedLoop,
        iterations: &Iterations,
        writes: &'w [Write],
    ) -> (Vec<(Location, Each)>, Vec<&'w Write>) {
        let mut groups: Vec<Moving> = Vec::new();
        let group_of: Vec<_> = writes
            .iter()
            .map(|write| self.add_moving(solved, iterations, write, &mut groups))
            .collect();
        let mut apart = Vec::new();
        for (index, group) in groups.iter().enumerate() {
            let mut others = writes.iter().zip(&group_of).filter(|(_, of)| **of != Some(index));
            apart.push(others.try_fold(Assumes::NOTHING, |all, (write, of)| {
                let more = self.never_meet(solved, group, write, of.map(|of| &groups[of]))?;
                Some(self.domain.assumptions.union(all, more))
            }));
        }
        let mut ranges = Vec::new();
        let mut rest: Vec<_> = writes.iter().zip(&group_of).collect();
        for (index, group) in groups.iter().enumerate() {
            let each = apart[index].and_then(|assumes| {
                let value = self.last_stored(solved, group)?;
                let [value, guard] = [value, group.each.guard]
                    .map(|it| self.read_before(solved, iterations, &groups, &apart, it));
                let value = self.domain.assuming(value, assumes);
                self.for_each(iterations, group, value, guard)
            });
            if let Some(each) = each {
                let mut location = self.domain.in_any_iteration(&group.location, solved.mark);
                location.assumes =
                    self.domain.assumptions.union(location.assumes, each.address.assumes);
                ranges.push((location, each));
                rest.retain(|(_, of)| **of != Some(index));
            }
        }
        (ranges, rest.into_iter().map(|(write, _)| write).collect())
    }

    /// Puts `write` in the group of its address, if that moves.
    fn add_moving(
        &mut self,
        solved: &SolvedLoop,
        iterations: &Iterations,
        write: &Write,
        groups: &mut Vec<Moving>,
    ) -> Option<usize> {
        let Region::At(location) = &write.region else { return None };
        let mut each = match &write.contents {
            Contents::Each(each) => (**each).clone(),
            Contents::Scalar(value, access) if !access.volatile && access.bits.is_none() => {
                let address = Value { term: location.address?, assumes: location.assumes };
                let guard = self.domain.truth(true);
                Each { spans: Vec::new(), address, value: *value, guard, access: access.clone() }
            }
            _ => return None,
        };
        if each.spans.is_empty() && self.domain.predates(each.address.term, solved.mark) {
            return None;
        }
        let conditions = self.conditions_of(solved, write);
        each.guard =
            conditions.into_iter().rev().fold(each.guard, |all, it| self.domain.and(it, all));
        let terms = &self.domain.terms;
        let is_its = |group: &Moving| {
            group.each.address == each.address
                && group.each.spans.is_empty()
                && terms.ty(group.each.value.term) == terms.ty(each.value.term)
        };
        if let Some(index) = groups.iter().position(is_its) {
            groups[index].each.guard = self.domain.or(groups[index].each.guard, each.guard);
            groups[index].is_overwritten = true;
            return Some(index);
        }
        let (sweep, [address]) = self.domain.swept(iterations, Order::Kept, [each.address])?;
        let spans = [sweep.span].into_iter().chain(each.spans.iter().copied()).collect();
        let strides = self.domain.strides(&Each { spans, address, ..each.clone() });
        let stride = strides.zip(Some(sweep.span.stride)).and_then(|(strides, step)| match step {
            Stride::By(step) => Some(strides[0].unsigned_abs() * u128::from(step.unsigned_abs())),
            Stride::Link => None,
        });
        groups.push(Moving { location: location.clone(), each, is_overwritten: false, stride });
        Some(groups.len() - 1)
    }

    /// The assumptions under which `write` touches none of the group's cells, in any iteration.
    fn never_meet(
        &mut self,
        solved: &SolvedLoop,
        group: &Moving,
        write: &Write,
        other: Option<&Moving>,
    ) -> Option<Assumes> {
        let domain = &mut self.domain;
        // Two members of one element, as in `p[i].x` and `p[i].y`.
        if let Some((other, stride)) = other.zip(group.stride)
            && group.each.spans.is_empty()
            && other.each.spans.is_empty()
            && let gap = domain.terms.make(
                domain.offset_type(),
                Node::Distance(other.each.address.term, group.each.address.term),
            )
            && let Some(gap) = domain.terms.as_signed(gap)
        {
            let [own, others] =
                [group, other].map(|it| u128::from(domain.terms.ty(it.each.value.term).bytes()));
            let start = gap.rem_euclid(stride as i128) as u128;
            return (own <= start && start + others <= stride)
                .then_some(other.each.address.assumes);
        }
        let region = match &write.region {
            Region::At(location) => Region::At(domain.in_any_iteration(location, solved.mark)),
            region => region.clone(),
        };
        let cells = domain.in_any_iteration(&group.location, solved.mark);
        domain.avoids_all(&cells, &[region], domain.memory.next_version())
    }

    /// What an iteration that writes the group's cell leaves in it.
    fn last_stored(&mut self, solved: &SolvedLoop, group: &Moving) -> Option<Value> {
        let Each { address, value, guard, ref access, .. } = group.each;
        if !group.is_overwritten {
            return Some(value);
        }
        let held = self.domain.load(
            solved.latch.memory,
            address,
            self.domain.terms.ty(value.term),
            access,
        );
        let facts = self.domain.learn(&Facts::default(), guard)?;
        Some(self.domain.refine(&facts, held))
    }

    /// `value`, with each cell that only its own iteration writes read from before the loop.
    fn read_before(
        &mut self,
        solved: &SolvedLoop,
        iterations: &Iterations,
        groups: &[Moving],
        apart: &[Option<Assumes>],
        value: Value,
    ) -> Value {
        let mut earlier = FxHashMap::default();
        let mut sources = vec![value];
        for cell in self.domain.terms.subterms(value.term) {
            let terms = &self.domain.terms;
            let Node::Mem { address, bits: None, version } = *terms.node(cell) else { continue };
            let (ty, access) = (terms.ty(cell), terms.access(cell).cloned());
            let is_own = |group: &Moving| {
                group.stride.is_some()
                    && group.each.address.term == address
                    && terms.ty(group.each.value.term).bytes() == ty.bytes()
            };
            let assumes = groups.iter().position(is_own).and_then(|index| apart[index]);
            if let Some((assumes, access)) =
                assumes.zip(access).filter(|_| version == solved.mark.version)
            {
                let address = Value { term: address, assumes };
                let old = self.domain.load_given(
                    &iterations.facts,
                    solved.entry.memory,
                    address,
                    ty,
                    &access,
                );
                earlier.insert(cell, old.term);
                sources.push(old);
            }
        }
        let term =
            self.domain.terms.substitute(value.term, &mut |_, term| earlier.get(&term).copied());
        self.domain.derived(term, &sources)
    }

    fn for_each(
        &mut self,
        iterations: &Iterations,
        group: &Moving,
        value: Value,
        guard: Value,
    ) -> Option<Each> {
        let order = if group.stride.is_some() { Order::Any } else { Order::Kept };
        let (sweep, [address, value, guard]) =
            self.domain.swept(iterations, order, [group.each.address, value, guard])?;
        let mut spans = vec![sweep.span];
        let mut sources = vec![address];
        for inner in &group.each.spans {
            spans.push(inner.map(|part| {
                sources.push(self.domain.over(iterations, &sweep, Value::exact(part)));
                sources[sources.len() - 1].term
            }));
        }
        let [value, guard] =
            [value, guard].map(|it| it.with(self.domain.terms.refine_within(&sweep.span, it.term)));
        let guard = if self.domain.terms.as_const(guard.term) == Some(1) {
            sources.push(guard);
            Value::exact(guard.term)
        } else {
            guard
        };
        let is_general = sources.iter().all(|&it| self.domain.value_predates(it, iterations.mark));
        let address = self.domain.derived(address.term, &sources);
        is_general.then(|| Each { spans, address, value, guard, access: group.each.access.clone() })
    }
}
