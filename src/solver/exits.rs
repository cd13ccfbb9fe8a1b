//! What is known when a loop ends: its names get formulas over what came before it.
//!
//! One test bounds the iterations, by a count or by a list's end. Any other way out makes the loop
//! a search, which stops in the first iteration that takes one.

use std::sync::Arc;

use super::carried_cells::CarriedCell;
use super::counters::{Counter, Trips};
use super::domain::Watermark;
use super::folds::Accumulator;
use super::lists::null_test;
use super::searches::Search;
use super::state::Finals;
use super::sweeps::{Extent, Iterations, Order};
use super::worklist::{Activation, Solver};
use super::{Assumes, Event, Moment, ProgramPoint, State, Value};
use crate::lattice::{Facts, Node, TermId};
use crate::ssa::{BlockId, LoopId};

/// A loop with more blocks than this only gets closed forms for its counters.
const MAX_BLOCKS: usize = 64;
const MAX_ACCUMULATORS: usize = 12;
const MAX_READS: usize = 8;

/// A loop whose last pass has borne out its guesses.
pub struct SolvedLoop<'a> {
    pub id: LoopId,
    pub mark: Watermark,
    pub first_event: usize,
    pub entry: &'a State,
    /// Where it comes round.
    pub latch: State,
    /// Its φs and cells with a fixed step, and the rest.
    pub counters: Vec<Counter>,
    pub accumulators: Vec<Accumulator>,
    pub cells: Vec<CarriedCell>,
}

/// A test that every iteration makes, and whose outcome in each is known beforehand.
struct Limit {
    exit: (BlockId, BlockId),
    leaves: Value,
    extent: Extent,
    /// Unset at a list's end.
    trips: Option<Trips>,
}

/// One way in which the loop ends.
#[derive(Clone)]
pub struct Ending<'a> {
    pub finals: Arc<Finals>,
    /// Those that came round, if they are known.
    pub iterations: Option<Iterations<'a>>,
    /// The same and the last, which did not.
    pub with_last: Option<Iterations<'a>>,
}

impl Solver<'_> {
    /// Gives the loop's exits their formulas. Returns the least count that is a constant.
    pub fn finish_loop(&mut self, run: &mut Activation, solved: &SolvedLoop) -> Option<u128> {
        let cfg = run.cfg.clone();
        let shape = &cfg.loops[solved.id];
        let head = run.ends[shape.head].as_ref()?.state.facts.clone();
        let mut exits = shape.exits.clone();
        exits.retain(|&(from, to)| run.edge(from, to).is_some());
        let limits: Vec<_> =
            exits.iter().filter_map(|&exit| self.limit(run, solved, exit)).collect();
        let is_small = shape.blocks.len() <= MAX_BLOCKS && !self.is_over_budget();
        let exhausted: Vec<_> =
            limits.iter().map(|it| self.exhausted(solved, it, &head, is_small)).collect();
        let is_search = is_small && limits.len() < exits.len();
        let search = is_search
            .then(|| self.searched(solved, limits.first().zip(exhausted.first()), &head))
            .flatten();
        if let Some((_, either, _)) = &search {
            self.rewrite_branches(run, solved, either);
        }

        let all = search.as_ref().and_then(|(found, ..)| found.with_last.as_ref());
        if let Some(iterations) = exhausted.first().and_then(|it| it.iterations.as_ref()).or(all) {
            self.retell_reads(solved.first_event, iterations);
        }
        let last_event = self.events.len();
        let mut all_replaced = true;
        for &(from, to) in &exits {
            let own = limits.iter().position(|limit| limit.exit == (from, to));
            let is_past_limit =
                limits.first().is_none_or(|it| cfg.dominators.dominates(it.exit.0, from));
            let (ending, met) = match (own, &search) {
                (Some(index), _) => (exhausted[index].clone(), None),
                (None, Some((found, _, met))) if is_past_limit => (found.clone(), Some(*met)),
                (None, Some((_, either, _))) => {
                    (Ending { finals: either.clone(), iterations: None, with_last: None }, None)
                }
                (None, None) => {
                    all_replaced = false;
                    continue;
                }
            };
            let mut edges = run.ends[from].iter_mut().flat_map(|end| &mut end.edges);
            let Some(edge) = edges.find(|edge| edge.target == to) else { continue };
            let mut state = edge.state.clone();
            self.domain.here = ProgramPoint { frame: run.frame, moment: Moment::Entering(to) };
            if let Some(facts) = met.and_then(|met| self.domain.learn(&state.facts, met)) {
                state.facts = facts;
            }
            all_replaced &= self.settle_memory(solved, &ending, last_event, &mut state);
            self.leave_with(&cfg, &ending.finals, &mut state);
            edge.state = state;
        }
        self.retell_writes(solved.first_event, last_event, all_replaced);
        let counts = limits.iter().filter_map(|limit| limit.trips.as_ref()?.constant(&self.domain));
        counts.min()
    }

    /// Lists each cell that the loop reads by an index, rather than by the names of one iteration.
    fn retell_reads(&mut self, first_event: usize, iterations: &Iterations) {
        let reads = self.events[first_event..].iter_mut().filter_map(|event| match event {
            Event::Read(cell) => Some(cell),
            _ => None,
        });
        for cell in reads.take(MAX_READS) {
            if !self.domain.predates(*cell, iterations.mark)
                && let Some((_, [general])) =
                    self.domain.swept(iterations, Order::Any, [Value::exact(*cell)])
            {
                *cell = general.term;
            }
        }
    }

    /// Keeps the loop's writes as single iterations made them, or else as its exits sum them up.
    fn retell_writes(&mut self, first_event: usize, last_event: usize, replaced: bool) {
        let mut index = 0;
        let memory = &self.domain.memory;
        self.events.retain(|event| {
            index += 1;
            let Event::Write { version, .. } = *event else { return true };
            match index - 1 {
                at if at < first_event => true,
                at if at < last_event => !replaced,
                _ => {
                    replaced || memory.write_at(version).is_none_or(|write| write.each().is_none())
                }
            }
        });
    }

    fn limit(
        &mut self,
        run: &Activation,
        solved: &SolvedLoop,
        exit: (BlockId, BlockId),
    ) -> Option<Limit> {
        let (cfg, from) = (&run.cfg, exit.0);
        let each_time = cfg.blocks[from].innermost == Some(solved.id)
            && cfg.loops[solved.id]
                .latches
                .iter()
                .all(|&latch| cfg.dominators.dominates(from, latch));
        let leaves = run.edge(from, exit.1).filter(|_| each_time)?.condition;
        let domain = &mut self.domain;
        if let Some(trips) =
            domain.trips(leaves, &solved.counters, &solved.entry.facts, solved.mark)
        {
            return Some(Limit { exit, leaves, extent: trips.extent, trips: Some(trips) });
        }
        let pointer = null_test(&domain.terms, leaves.term)?;
        let walker = solved.accumulators.iter().find(|it| it.current == pointer)?;
        let (extent, assumes) = self.list_of(solved, *walker)?;
        let leaves = self.domain.assuming(leaves, assumes);
        let is_fixed = self.domain.assumptions_predate(leaves.assumes, solved.mark);
        is_fixed.then_some(Limit { exit, leaves, extent, trips: None })
    }

    fn iterations<'a>(
        &self,
        solved: &'a SolvedLoop,
        extent: Extent,
        assumes: Assumes,
    ) -> Iterations<'a> {
        let terms = &self.domain.terms;
        let is_steady = |counter: &&Counter| {
            let (range, step) = (
                terms.range(&solved.latch.facts, counter.current),
                terms.as_signed(counter.step.term),
            );
            range.zip(step).is_some_and(|(mut range, step)| {
                (range.min, range.max) =
                    (range.min.saturating_add(step), range.max.saturating_add(step));
                range.fits(terms.ty(counter.current))
            })
        };
        Iterations {
            extent,
            assumes,
            counters: &solved.counters,
            steady: solved.counters.iter().filter(is_steady).map(|it| it.current).collect(),
            facts: solved.latch.facts.clone(),
            before: &solved.entry.facts,
            mark: solved.mark,
        }
    }

    /// The ending in which `limit` stops the loop.
    fn exhausted<'a>(
        &mut self,
        solved: &'a SolvedLoop,
        limit: &Limit,
        head: &Facts,
        is_small: bool,
    ) -> Ending<'a> {
        let assumes = limit.trips.as_ref().map_or(limit.leaves, |trips| trips.enters).assumes;
        let mut iterations = self.iterations(solved, limit.extent, assumes);
        let mut finals = Finals::new(solved.id);
        match (&limit.trips, limit.extent) {
            (Some(trips), _) => {
                iterations.steady.extend(trips.tested);
                self.domain.closed_forms(
                    &mut finals,
                    limit.exit.0,
                    &solved.counters,
                    trips,
                    &solved.entry.facts,
                );
            }
            (None, Extent::List { pointer, .. }) => {
                let null = self.domain.terms.constant(self.domain.pointer_type, 0);
                finals.values.insert(pointer, Value::exact(null));
                for &Counter { start, current, next, .. } in &solved.counters {
                    let total =
                        self.domain.accumulated(&iterations, Accumulator { start, current, next });
                    finals.values.extend(total.map(|total| (current, total)));
                }
            }
            (None, _) => {}
        }
        self.ending(solved, finals, Some(iterations).filter(|_| is_small), head)
    }

    /// Adds the accumulators to `finals`, which has the counters.
    fn ending<'a>(
        &mut self,
        solved: &SolvedLoop,
        mut finals: Finals,
        iterations: Option<Iterations<'a>>,
        head: &Facts,
    ) -> Ending<'a> {
        let with_last = iterations.as_ref().and_then(|iterations| {
            let (terms, count) = (&mut self.domain.terms, iterations.extent.count()?);
            let (zero, one, more) = (terms.number(0), terms.number(1), terms.plus(count, 1));
            let is_plain = terms.at_most(zero, count);
            let is_plain = terms.refine(iterations.before, is_plain);
            let extent = Extent::Count(terms.gate(is_plain, more, one));
            Some(Iterations { extent, facts: head.clone(), ..iterations.clone() })
        });

        for &accumulator in solved.accumulators.iter().take(MAX_ACCUMULATORS) {
            let Accumulator { current, next, .. } = accumulator;
            let Some(total) =
                iterations.as_ref().and_then(|it| self.domain.accumulated(it, accumulator))
            else {
                continue;
            };
            finals.values.insert(current, total);
            // After `do s += a[i]; while (…)`, the last addend belongs in the sum.
            let is_own = !self.domain.predates(next.term, solved.mark)
                && !finals.values.contains_key(&next.term);
            if let Some(with_last) = with_last.as_ref().filter(|_| is_own) {
                let total = self.domain.accumulated(with_last, accumulator);
                finals.values.extend(total.map(|total| (next.term, total)));
            }
        }
        Ending { finals: Arc::new(finals), iterations, with_last }
    }

    /// The ending in which a search finds something, the formulas that hold however the loop
    /// ends, and what is true of the find.
    fn searched<'a>(
        &mut self,
        solved: &'a SolvedLoop,
        limit: Option<(&Limit, &Ending<'a>)>,
        head: &Facts,
    ) -> Option<(Ending<'a>, Arc<Finals>, Value)> {
        let within = limit.map(|(limit, _)| self.domain.not(limit.leaves));
        let mut stays = self.domain.conditions_since(solved.latch.path, solved.entry.path);
        stays.retain(|stay| within.is_none_or(|within| within.term != stay.term));
        let mut stops = self.domain.truth(false);
        for &stay in &stays {
            let leaves = self.domain.not(stay);
            stops = self.domain.or(stops, leaves);
        }
        let mut iterations = match limit {
            Some((_, exhausted)) => exhausted.iterations.clone()?,
            None => {
                let list = solved.accumulators.iter().find_map(|&it| self.list_of(solved, it));
                let (extent, assumes) = list.unwrap_or((Extent::Endless, Assumes::NOTHING));
                self.iterations(solved, extent, assumes)
            }
        };
        let complete = iterations.facts.clone();
        iterations.facts = within.map_or(Some(head.clone()), |it| self.domain.learn(head, it))?;
        if let Some(ends_if) = limit.and_then(|(limit, _)| limit.trips.as_ref()?.ends_if) {
            let any = Value { term: ends_if, assumes: iterations.assumes };
            iterations.assumes = self.domain.provided(any, iterations.before, ends_if).assumes;
        }
        let Search { found, sweep, index, met } =
            self.search(&mut iterations, stops, limit.is_none())?;
        let mut at_find = |term| self.domain.terms.with_value(term, sweep.span.index, index);
        let trip = sweep.trip.map(&mut at_find);
        let mut finals = Finals::new(solved.id);
        let mut counters: Vec<_> = sweep.values.iter().collect();
        counters.sort_by_key(|(name, _)| **name);
        let counters: Vec<_> = counters
            .into_iter()
            .map(|(&name, value)| (name, value.with(at_find(value.term))))
            .collect();
        for (name, value) in counters {
            finals.values.insert(name, self.domain.assuming(value, found.assumes));
        }
        if limit.is_none() {
            self.totals_at_last_node(solved, &iterations, stops, &mut finals);
            self.retell_reads(solved.first_event, &iterations);
        }
        let before_find = trip.map(|count| Iterations {
            extent: Extent::Count(count),
            assumes: found.assumes,
            facts: complete,
            ..iterations
        });
        let ending = self.ending(solved, finals, before_find, head);

        let mut either = Finals::new(solved.id);
        let mut names: Vec<_> = ending.finals.values.iter().collect();
        names.sort_by_key(|(name, _)| **name);
        for (&name, &if_found) in names {
            let if_not = limit.map_or(Some(&if_found), |(_, it)| it.finals.values.get(&name));
            if let Some(&if_not) = if_not {
                either.values.insert(name, self.domain.gate(found, if_found, if_not));
            }
        }
        let mut decided = Vec::from_iter(within.map(|within| (within, found)));
        if let [only] = stays[..] {
            let fails = found.with(self.domain.terms.truth(false));
            let at_end = limit.map_or(fails, |(_, it)| it.finals.apply(&mut self.domain, only));
            decided.push((only, self.domain.gate(found, fails, at_end)));
        }
        for (test, outcome) in decided {
            let (opposite, other) = (self.domain.not(test), self.domain.not(outcome));
            either.values.extend([(test.term, outcome), (opposite.term, other)]);
        }
        Some((ending, Arc::new(either), found.with(met)))
    }

    /// Restates the branches of the last iteration, which decide the φs where the exits meet.
    fn rewrite_branches(
        &mut self,
        run: &mut Activation,
        solved: &SolvedLoop,
        finals: &Arc<Finals>,
    ) {
        let cfg = run.cfg.clone();
        let shape = &cfg.loops[solved.id];
        let restate = |solver: &mut Self, state: &mut State| {
            let conditions = solver.domain.conditions_since(state.path, solved.entry.path);
            state.path = solved.entry.path;
            // The state's own facts hold each condition that does not vary, and would drop it.
            let mut earlier = solved.entry.facts.clone();
            for condition in conditions {
                let condition = finals.apply(&mut solver.domain, condition);
                let condition = solver.domain.refine(&earlier, condition);
                earlier = solver.domain.learn(&earlier, condition).unwrap_or(earlier);
                state.path = solver.domain.extend_path(state.path, condition);
                state.facts =
                    solver.domain.learn(&state.facts, condition).unwrap_or(state.facts.clone());
            }
        };
        for &block in &shape.blocks {
            let Some(end) = &mut run.ends[block] else { continue };
            for edge in &mut end.edges {
                edge.condition = finals.apply(&mut self.domain, edge.condition);
                if !cfg.contains(solved.id, edge.target) {
                    restate(self, &mut edge.state);
                }
            }
            if shape.exits.iter().any(|&(from, _)| cfg.dominators.dominates(block, from)) {
                restate(self, &mut end.state);
                self.leave_with(&cfg, finals, &mut end.state);
            }
        }
    }

    /// Puts `finals` in force in `state`, and keeps the ranges that the names were known to have.
    fn leave_with(&mut self, cfg: &crate::ssa::Cfg, finals: &Arc<Finals>, state: &mut State) {
        let before = state.variables.clone();
        for &variable in
            cfg.loops[finals.of].blocks.iter().flat_map(|&block| &cfg.blocks[block].assigns)
        {
            if let Some(&value) = before.get(&variable) {
                state.variables.insert_mut(variable, finals.apply(&mut self.domain, value));
            }
        }
        let terms = &mut self.domain.terms;
        let mut folds: Vec<(TermId, TermId)> = finals
            .values
            .iter()
            .filter(|(_, value)| {
                value.is_exact() && matches!(terms.node(value.term), Node::Fold(_))
            })
            .map(|(&name, value)| (name, value.term))
            .collect();
        folds.sort_unstable();
        for (name, fold) in folds {
            if let Some(range) = terms
                .range(&state.facts, name)
                .filter(|_| matches!(terms.node(name), Node::Name(_)))
            {
                state.facts = terms.assume_range(&state.facts, fold, range.min, range.max);
            }
        }
        state.finals.push_front_mut(finals.clone());
    }
}
