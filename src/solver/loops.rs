//! Loops, by guess and check. At its head each φ is a name for "its value in this iteration", and
//! memory is taken to change only where earlier passes wrote. A pass that bears out every guess
//! holds for all iterations by induction.
//!
//! It ends because guesses are sharpened once, after the first pass, and only weakened from then
//! on, and because the pass after `MAX_PASSES` guesses nothing.

use rustc_hash::FxHashSet;
use smallvec::smallvec;

use super::carried_cells::CarriedCell;
use super::counters::Counter;
use super::domain::Watermark;
use super::exits::SolvedLoop;
use super::folds::Accumulator;
use super::memory::{Region, Root, Roots};
use super::worklist::{Activation, Solver};
use super::{Assumes, Event, FrameId, Moment, OriginKind, ProgramPoint, Recurrence, State, Value};
use crate::lattice::{Facts, Node};
use crate::source::{Cancelled, with_stack};
use crate::ssa::{LoopId, Op, ValueId};
use crate::types::Scalar;

const MAX_PASSES: u32 = 6;
/// Passes multiply with nesting, so loops this deep guess nothing.
const MAX_DEPTH: u32 = 6;
/// A loop that writes more places is taken to write all that is reachable.
const MAX_WRITES: usize = 96;

/// A φ at a loop's head.
pub struct Carried {
    id: ValueId,
    pub start: Value,
    /// Its value at the head, and for the next iteration, in the latest pass.
    pub current: Value,
    pub next: Option<Value>,
    pub step: Option<Value>,
    guess: Guess,
    /// What the guess rests on.
    assumes: Assumes,
}

/// The guesses that failed when a loop was last solved. The next pass of the loop around it does not
/// make them again, which keeps the passes from doubling with each level.
pub struct FailedGuesses {
    writes_anything: bool,
    /// The pointers that left the objects in which they started.
    wandering_pointers: FxHashSet<ValueId>,
}

enum Guess {
    /// It keeps its first value.
    Invariant,
    /// It moves by `step` whenever the φ at index `leader` moves by one.
    Follows {
        leader: usize,
        direction: i128,
        step: Value,
    },
    Pointer(Roots),
    /// It stays in this range.
    Within(i128, i128),
    Nothing,
}

impl Solver<'_> {
    pub fn solve_loop(&mut self, run: &mut Activation, id: LoopId) -> Result<(), Cancelled> {
        let cfg = run.cfg.clone();
        let head = cfg.loops[id].head;
        let Some(meeting) = self.meeting(run, head, true) else {
            return cfg.loops[id]
                .blocks
                .iter()
                .try_for_each(|&block| self.solve_block(run, block, None));
        };
        let starts = self.phi_values(run, head, &meeting);
        let entry = self.merged_state(run, meeting);
        self.traits.has_loops = true;
        if self.unrolling.is_some() {
            return with_stack(|| self.unroll_nested(run, id, &entry, &starts));
        }

        let first_event = self.events.len();
        self.loop_depth += 1;
        let (carried, mark, latch) = with_stack(|| self.iterate(run, id, &entry, &starts))?;
        self.loop_depth -= 1;
        if cfg.loops[id].exits.iter().all(|&(from, to)| run.edge(from, to).is_none()) {
            let when = self.domain.truth(true);
            self.events.push(Event::Stop { path: entry.path, when });
        }
        if let [(from, to)] = cfg.loops[id].exits[..] {
            // The only way out is taken whatever the last iteration tested.
            let edges = run.ends[from].iter_mut().flat_map(|end| &mut end.edges);
            edges.filter(|edge| edge.target == to).for_each(|edge| edge.state.path = entry.path);
        }
        let trips = latch.filter(|_| self.options.simplify).and_then(|latch| {
            let solved = self.solved_loop(id, &carried, mark, first_event, &entry, latch);
            self.finish_loop(run, &solved)
        });

        match trips {
            Some(trips) => self.try_unrolling(run, id, &entry, &starts, trips, first_event),
            None => Ok(()),
        }
    }

    fn iterate(
        &mut self,
        run: &mut Activation,
        id: LoopId,
        entry: &State,
        starts: &[(ValueId, Value)],
    ) -> Result<(Vec<Carried>, Watermark, Option<State>), Cancelled> {
        let cfg = run.cfg.clone();
        let head = cfg.loops[id].head;
        let here = ProgramPoint { frame: run.frame, moment: Moment::Entering(head) };
        let first_event = self.events.len();
        let mut carried: Vec<_> =
            starts.iter().map(|&(id, start)| self.first_guess(id, start)).collect();
        let mut writes = Vec::new();
        if let Some(failed) = self.failed_guesses.get(&here) {
            writes.extend(failed.writes_anything.then_some(Region::Reachable));
            for phi in carried.iter_mut().filter(|phi| failed.wandering_pointers.contains(&phi.id))
            {
                self.domain.escape(phi.start.term);
                (phi.guess, phi.assumes) = (Guess::Nothing, Assumes::NOTHING);
            }
        }
        let mut pass = 0;
        loop {
            pass += 1;
            let guessing =
                pass <= MAX_PASSES && self.loop_depth <= MAX_DEPTH && !self.is_over_budget();
            if !guessing {
                self.domain.pointers.all_escape = true;
                writes = vec![Region::Everything];
                carried
                    .iter_mut()
                    .for_each(|phi| (phi.guess, phi.assumes) = (Guess::Nothing, Assumes::NOTHING));
            }
            self.events.truncate(first_event);
            let escapes = (self.domain.pointers.escaped.len(), self.domain.pointers.all_escape);
            let mark = self.domain.watermark();
            self.domain.here = here;
            let mut state = entry.clone();
            state.memory = self.domain.open_loop(entry.memory, writes.clone());
            for variable in
                cfg.loops[id].blocks.iter().flat_map(|&block| &cfg.blocks[block].assigns)
            {
                state.variables.remove_mut(variable);
            }
            self.name_phis(run, &mut carried, &mut state);
            self.solve_block(run, head, Some(state))?;
            self.solve_blocks(run, &cfg.loops[id].members)?;

            self.domain.here = here;
            let latch = self.come_round(run, id, &mut carried, mark);
            let facts = latch.as_ref().map(|latch| latch.facts.clone()).unwrap_or_default();
            let mut holds = self.check_guesses(&mut carried, &facts, mark);
            if latch.is_some() {
                self.add_writes(&mut writes, first_event, mark);
            }
            holds &= self.domain.close_loop(
                mark.version,
                writes.clone(),
                latch.as_ref().map(|latch| latch.memory),
            );
            holds &= !self.escaped_since(escapes, mark);
            let sharpened = pass == 1
                && guessing
                && self.options.simplify
                && self.sharpen(&mut carried, &entry.facts, &facts);
            if !guessing || holds && !sharpened {
                self.record_recurrences(&carried);
                if guessing && run.frame == FrameId::ROOT {
                    self.failed_guesses.insert(here, self.failed_guesses_of(&carried, &writes));
                }
                return Ok((carried, mark, latch));
            }
        }
    }

    fn failed_guesses_of(&self, carried: &[Carried], writes: &[Region]) -> FailedGuesses {
        let is_stray = |phi: &&Carried| {
            matches!(phi.guess, Guess::Nothing) && self.domain.terms.ty(phi.start.term).is_pointer()
        };
        FailedGuesses {
            writes_anything: writes.contains(&Region::Reachable),
            wandering_pointers: carried.iter().filter(is_stray).map(|phi| phi.id).collect(),
        }
    }

    fn first_guess(&mut self, id: ValueId, start: Value) -> Carried {
        let (guess, assumes) = match self.domain.terms.ty(start.term).is_pointer() {
            true => (Guess::Pointer(self.domain.roots(start.term)), start.assumes),
            false => (Guess::Nothing, Assumes::NOTHING),
        };
        Carried { id, start, current: start, next: None, step: None, guess, assumes }
    }

    fn name_phis(&mut self, run: &mut Activation, carried: &mut [Carried], state: &mut State) {
        for phi in carried.iter_mut() {
            phi.current = Value { term: phi.start.term, assumes: phi.assumes };
            if matches!(phi.guess, Guess::Invariant | Guess::Follows { .. }) {
                continue;
            }
            self.domain.here = ProgramPoint { frame: run.frame, moment: Moment::After(phi.id) };
            let variable = if let Op::Phi(variable, _) = run.function.insts[phi.id].op {
                variable
            } else {
                None
            };
            let recurrence =
                Recurrence { variable, start: phi.start, next: None, step: None, last: None };
            let name = self
                .domain
                .name(self.domain.terms.ty(phi.start.term), OriginKind::Loop(recurrence));
            phi.current.term = name;
            match &phi.guess {
                Guess::Within(min, max) => {
                    state.facts = self.domain.terms.assume_range(&state.facts, name, *min, *max)
                }
                Guess::Pointer(roots) => self.domain.pointers.point(name, roots.clone()),
                _ if self.domain.terms.ty(name).is_pointer() => {
                    self.domain.pointers.point(name, smallvec![Root::Unknown])
                }
                _ => {}
            }
        }
        for index in 0..carried.len() {
            if let Guess::Follows { leader, direction, step } = carried[index].guess {
                let value =
                    self.domain.follower(carried[index].start, step, &carried[leader], direction);
                carried[index].current = self.domain.assuming(value, carried[index].assumes);
            }
            run.values[carried[index].id] = Some(carried[index].current);
        }
    }

    /// Merges the back edges, and finds each φ's next value and its step.
    fn come_round(
        &mut self,
        run: &Activation,
        id: LoopId,
        carried: &mut [Carried],
        mark: Watermark,
    ) -> Option<State> {
        carried.iter_mut().for_each(|phi| (phi.next, phi.step) = (None, None));
        let head = run.cfg.loops[id].head;
        let meeting = self.meeting(run, head, false)?;
        for (phi, (_, next)) in carried.iter_mut().zip(self.phi_values(run, head, &meeting)) {
            phi.next = Some(next);
            phi.step = self
                .domain
                .step(phi.current, next)
                .filter(|&step| self.domain.value_predates(step, mark));
        }
        Some(self.merged_state(run, meeting))
    }

    /// Weakens each guess that the pass did not bear out. Returns whether there was none.
    fn check_guesses(&mut self, carried: &mut [Carried], facts: &Facts, mark: Watermark) -> bool {
        let mut holds = true;
        for index in 0..carried.len() {
            let phi = &carried[index];
            let Some(next) = phi.next else { continue };
            let fits = match &phi.guess {
                Guess::Nothing => {
                    self.domain.escape(next.term);
                    continue;
                }
                Guess::Invariant => self.domain.terms.same(next.term, phi.start.term),
                Guess::Follows { leader, direction, step } => {
                    let leader = &carried[*leader];
                    phi.step.is_some_and(|found| self.domain.terms.same(found.term, step.term))
                        && self.domain.direction(leader) == Some(*direction)
                        && self.can_lead(leader, phi)
                }
                Guess::Within(min, max) => {
                    next.is_exact() && self.stays_within(facts, next, *min, *max)
                }
                Guess::Pointer(roots) => {
                    let found = self.domain.roots(next.term);
                    found.iter().all(|root| roots.contains(root))
                }
            };
            let trusted = self.domain.assumptions_predate(next.assumes, mark);
            let needed = self.domain.assumptions.union(phi.assumes, next.assumes);
            if fits && needed == phi.assumes {
                continue;
            }
            holds = false;
            let phi = &mut carried[index];
            match &mut phi.guess {
                _ if fits && trusted => phi.assumes = needed,
                Guess::Pointer(roots) => {
                    let found = self.domain.roots(next.term);
                    let is_invariant = |&root: &Root| {
                        matches!(root, Root::Of(_))
                            && self.domain.root_in_any_iteration(root, mark) == root
                    };
                    if trusted && found.iter().all(is_invariant) {
                        roots.extend(
                            found
                                .into_iter()
                                .filter(|root| !roots.contains(root))
                                .collect::<Roots>(),
                        );
                        phi.assumes = needed;
                    } else {
                        self.domain.escape_roots(roots);
                        (phi.guess, phi.assumes) = (Guess::Nothing, Assumes::NOTHING);
                    }
                }
                _ => *phi = Carried { current: phi.current, ..self.first_guess(phi.id, phi.start) },
            }
        }
        holds
    }

    fn stays_within(&self, facts: &Facts, value: Value, min: i128, max: i128) -> bool {
        self.domain
            .terms
            .range(facts, value.term)
            .is_some_and(|range| min <= range.min && range.max <= max)
    }

    /// Whether `follower` is a function of `leader`: it counts by one, and does not wrap sooner.
    fn can_lead(&self, leader: &Carried, follower: &Carried) -> bool {
        let terms = &self.domain.terms;
        let (leading, following) = (terms.ty(leader.start.term), terms.ty(follower.start.term));
        let never_wraps = matches!(leader.guess, Guess::Within(..));
        leading.is_int()
            && matches!(leader.guess, Guess::Within(..) | Guess::Nothing)
            && leader.start.is_exact()
            && self.domain.direction(leader).is_some()
            && (never_wraps || leading.bits() >= Scalar::INT.bits())
            && (never_wraps || leading.bits() >= following.bits())
    }

    /// Makes the sharper guesses that the first pass suggests. Returns whether there was any.
    fn sharpen(&mut self, carried: &mut [Carried], before: &Facts, latch: &Facts) -> bool {
        let mut sharpened = false;
        for phi in carried.iter_mut() {
            let Some(next) = phi.next else { continue };
            let same = |other: Value| self.domain.terms.same(next.term, other.term);
            if same(phi.current) || same(phi.start) {
                (phi.guess, phi.assumes, phi.step) = (Guess::Invariant, phi.start.assumes, None);
                sharpened = true;
            } else if let Some((min, max)) = self.invariant_range(phi, next, before, latch) {
                phi.guess = Guess::Within(min, max);
                sharpened = true;
            }
        }
        // The best leader counts up, from a constant.
        let rank = |phi: &Carried| {
            let down = self.domain.direction(phi) != Some(1);
            (
                !matches!(phi.guess, Guess::Within(..)),
                down,
                self.domain.terms.as_const(phi.start.term).is_none(),
            )
        };
        let leaders =
            (0..carried.len()).filter(|&index| self.can_lead(&carried[index], &carried[index]));
        let Some(leader) = leaders.min_by_key(|&index| rank(&carried[index])) else {
            return sharpened;
        };
        let direction = self.domain.direction(&carried[leader]).unwrap_or(1);
        for index in (0..carried.len()).filter(|&index| index != leader) {
            if let Some(step) =
                carried[index].step.filter(|_| self.can_lead(&carried[leader], &carried[index]))
                && self.domain.terms.ty(step.term).bits()
                    >= Scalar::INT.bits().min(self.domain.pointer_type.bits())
            {
                let phi = &mut carried[index];
                phi.guess = Guess::Follows { leader, direction, step };
                phi.assumes = self.domain.assumptions.union(phi.start.assumes, step.assumes);
                sharpened = true;
            }
        }
        sharpened
    }

    /// A range that holds the φ's first value, and its next whenever it holds the current one:
    /// both bounds, or the one that a counter moves away from.
    fn invariant_range(
        &mut self,
        phi: &Carried,
        next: Value,
        before: &Facts,
        latch: &Facts,
    ) -> Option<(i128, i128)> {
        let terms = &mut self.domain.terms;
        if !phi.start.is_exact() || !next.is_exact() || !terms.ty(next.term).is_int() {
            return None;
        }
        let (first, any) = (
            terms.range(before, phi.start.term)?,
            terms.range(&Facts::default(), phi.current.term)?,
        );
        let later = terms.range(latch, next.term)?;
        let (min, max) = (first.min.min(later.min), first.max.max(later.max));
        let candidates = [(first.min, max), (min, first.max), (min, max)];
        let counts = phi.step.is_some();
        candidates.into_iter().take(if counts { 2 } else { 3 }).find(|&(min, max)| {
            let facts = self.domain.terms.assume_range(latch, phi.current.term, min, max);
            (min, max) != (any.min, any.max) && self.stays_within(&facts, next, min, max)
        })
    }

    /// Adds what the pass wrote, as it may be in any iteration.
    fn add_writes(&mut self, writes: &mut Vec<Region>, first_event: usize, mark: Watermark) {
        let mut known: FxHashSet<_> = writes.iter().cloned().collect();
        for event in &self.events[first_event..] {
            let Event::Write { version, .. } = event else { continue };
            let region = match self.domain.memory.write_at(*version).map(|write| &write.region) {
                Some(Region::At(location)) => {
                    Region::At(self.domain.in_any_iteration(location, mark))
                }
                Some(region) => region.clone(),
                None => continue,
            };
            if known.insert(region.clone()) {
                writes.push(region);
            }
        }
        if known.contains(&Region::Everything) {
            *writes = vec![Region::Everything];
        } else if !self.options.assume_quiet_calls
            && (known.contains(&Region::Reachable) || writes.len() > MAX_WRITES)
        {
            // A caller may pass an object that nothing else reaches, so its summary needs these too.
            let is_lent = |object| {
                matches!(self.domain.terms.node(object), Node::Arg(_))
                    && !self.domain.pointers.has_escaped(object)
            };
            let private = |root: &Root| matches!(*root, Root::Of(object) if self.domain.starts_private(object) || is_lent(object));
            writes.retain(|region| matches!(region, Region::At(location) if location.roots.iter().any(private)));
            writes.insert(0, Region::Reachable);
        }
    }

    /// Whether an object from before the loop escaped in the pass, which the pass's own earlier
    /// part did not allow for.
    fn escaped_since(&self, (count, all): (usize, bool), mark: Watermark) -> bool {
        let pointers = &self.domain.pointers;
        let matters =
            |&object: &_| self.domain.starts_private(object) && self.domain.predates(object, mark);
        pointers.all_escape != all || pointers.escaped[count..].iter().any(matters)
    }

    fn record_recurrences(&mut self, carried: &[Carried]) {
        for phi in carried {
            if let Some(recurrence) = self.recurrence_mut(phi) {
                (recurrence.next, recurrence.step) = (phi.next, phi.step);
            }
        }
    }

    /// Sorts the φs and cells that have names of their own by whether their step is fixed.
    fn solved_loop<'a>(
        &mut self,
        id: LoopId,
        carried: &[Carried],
        mark: Watermark,
        first_event: usize,
        entry: &'a State,
        latch: State,
    ) -> SolvedLoop<'a> {
        let cells = self.carried_cells(first_event, mark, entry, &latch);
        let mut all = Vec::new();
        for phi in carried {
            if let Some(next) = phi.next.filter(|_| self.recurrence_mut(phi).is_some()) {
                all.push((
                    Accumulator { start: phi.start, current: phi.current.term, next },
                    phi.step,
                ));
            }
        }
        for &CarriedCell { value, .. } in &cells {
            let step = self.domain.step(Value::exact(value.current), value.next);
            all.push((value, step.filter(|&step| self.domain.value_predates(step, mark))));
        }
        let (mut counters, mut accumulators) = (Vec::new(), Vec::new());
        for (accumulator @ Accumulator { start, current, next }, step) in all {
            match step {
                Some(step) => counters.push(Counter { start, current, next, step }),
                None => accumulators.push(accumulator),
            }
        }
        SolvedLoop { id, mark, first_event, entry, latch, counters, accumulators, cells }
    }

    /// The φ's recurrence, if it has a name of its own.
    fn recurrence_mut(&mut self, phi: &Carried) -> Option<&mut Recurrence> {
        let named = !matches!(phi.guess, Guess::Invariant | Guess::Follows { .. });
        let Node::Name(name) = *self.domain.terms.node(phi.current.term) else { return None };
        match &mut self.domain.origins[name].kind {
            OriginKind::Loop(recurrence) if named => Some(recurrence),
            _ => None,
        }
    }
}
