//! The paper's join of states, where edges meet.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::choice::{Choice, PickId};
use super::memory::{Contents, Region, Step};
use super::worklist::{Activation, Solver};
use super::{Change, Moment, ProgramPoint, State, Value};
use crate::ssa::{BlockId, ValueId};
use crate::types::Scalar;

const IRREGULAR: &str = "a jump into a loop";

/// The edges that come into a block from some of its predecessors.
pub struct Meeting {
    /// Each edge's index among the predecessors, and its state.
    arms: Vec<(usize, State)>,
    choice: Arc<Choice>,
    dominator: BlockId,
    /// The blocks between the dominator and the meeting, if they were searched.
    between: Option<Vec<BlockId>>,
}

impl Solver<'_> {
    /// The state in which a block that heads no loop is entered. Gives its φs their values.
    pub fn enter(&mut self, run: &mut Activation, block: BlockId) -> Option<State> {
        if run.cfg.blocks[block].is_irreducible {
            return self.enter_irreducible(run, block);
        }
        let meeting = self.meeting(run, block, true)?;
        let values = self.phi_values(run, block, &meeting);
        for (id, value) in values {
            run.values[id] = Some(value);
        }
        Some(self.merged_state(run, meeting))
    }

    /// The forward edges into `block`, or else the back edges. `None` if none is taken.
    pub fn meeting(&mut self, run: &Activation, block: BlockId, forward: bool) -> Option<Meeting> {
        let preds = &run.function.blocks[block].preds;
        let arms: Vec<_> = preds
            .iter()
            .enumerate()
            .filter(|&(_, &pred)| run.cfg.is_forward(pred, block) == forward)
            .filter_map(|(index, &pred)| Some((index, run.edge(pred, block)?.state.clone())))
            .collect();
        let sources: Vec<_> = arms.iter().map(|&(index, _)| preds[index]).collect();
        let dominator =
            sources.iter().rev().copied().reduce(|a, b| run.cfg.common_dominator(a, b))?;
        let mut choice = Choice::undecided(arms.len());
        let between = (arms.len() > 1 && !self.is_over_budget())
            .then(|| blocks_between(run, dominator, &sources));
        if let Some(between) = &between {
            self.steps += between.len();
            if between
                .iter()
                .all(|&inner| inner == dominator || !run.cfg.blocks[inner].is_irreducible)
            {
                decide(run, block, &sources, between, &mut choice);
            }
        }
        Some(Meeting { arms, choice: Arc::new(choice), dominator, between })
    }

    /// What each of the block's φs gets from the meeting's edges.
    pub fn phi_values(
        &mut self,
        run: &Activation,
        block: BlockId,
        meeting: &Meeting,
    ) -> Vec<(ValueId, Value)> {
        let here = self.domain.here;
        let values = Activation::phis(&run.function, block).map(|(id, operands)| {
            self.steps += meeting.arms.len();
            let arms = meeting.arms.iter();
            let mut values: Vec<_> =
                arms.map(|(index, state)| self.unrefined(run, state, operands[*index])).collect();
            if values.iter().any(|value| value.term != values[0].term) {
                for (value, (_, state)) in values.iter_mut().zip(&meeting.arms) {
                    *value = self.domain.refine(&state.facts, *value);
                }
            }
            self.domain.here = ProgramPoint { frame: run.frame, moment: Moment::After(id) };
            let value = self.domain.choose(&meeting.choice, &values).unwrap_or_else(|| {
                values.iter().for_each(|value| self.domain.escape(value.term));
                let why = if meeting.between.is_some() { IRREGULAR } else { "the step budget" };
                self.domain.lost(self.domain.terms.ty(values[0].term), why)
            });
            (id, self.domain.bounded(value))
        });
        let values = values.collect();
        self.domain.here = here;
        values
    }

    pub fn merged_state(&mut self, run: &Activation, mut meeting: Meeting) -> State {
        let start = run.ends[meeting.dominator].as_ref().filter(|_| meeting.arms.len() > 1);
        let Some(mut state) = start.map(|end| end.state.clone()) else {
            return meeting.arms.swap_remove(0).1;
        };
        self.merge_variables(run, &meeting, &mut state);
        let arms: Vec<_> = meeting.arms.iter().map(|(_, arm)| arm.memory).collect();
        state.memory = if arms.iter().all(|&arm| arm == arms[0]) {
            arms[0]
        } else {
            let choice = meeting.choice.clone();
            self.domain.push_version(Step::Merge { fork: state.memory, arms, choice })
        };
        let arrival = match self.domain.arrival(&meeting.choice) {
            Some(arrival) => self.domain.bounded(arrival),
            None => self.domain.lost(Scalar::Bool, "intricate control flow"),
        };
        state.facts = self.domain.learn(&state.facts, arrival).unwrap_or(state.facts);
        state.path = self.domain.extend_path(state.path, arrival);
        state
    }

    /// A variable that the arms disagree on is dropped; if it is still needed, its φ sets it.
    fn merge_variables(&mut self, run: &Activation, meeting: &Meeting, state: &mut State) {
        let Some(between) = &meeting.between else {
            forget_variables(run, state);
            return;
        };
        let inner = between.iter().filter(|&&block| block != meeting.dominator);
        // A loop's body need not lie on a forward path to the meeting, but its head does.
        let blocks = inner.flat_map(|block| match run.cfg.loop_headed_by(*block) {
            Some(id) => &run.cfg.loops[id].blocks[..],
            None => std::slice::from_ref(block),
        });
        let assigned: FxHashSet<_> =
            blocks.flat_map(|&block| &run.cfg.blocks[block].assigns).collect();
        for variable in assigned {
            let first = meeting.arms[0].1.variables.get(variable);
            match first.filter(|_| {
                meeting.arms.iter().all(|(_, arm)| arm.variables.get(variable) == first)
            }) {
                Some(&value) => state.variables.insert_mut(*variable, value),
                None => drop(state.variables.remove_mut(variable)),
            }
        }
    }

    /// A cycle with several entries is not iterated: all that it could change is forgotten.
    fn enter_irreducible(&mut self, run: &mut Activation, block: BlockId) -> Option<State> {
        let mut state = run.ends[run.cfg.dominators.parent(block)?].as_ref()?.state.clone();
        self.traits.passed_irreducible_cycle = true;
        forget_variables(run, &mut state);
        self.write(
            &mut state,
            Region::Everything,
            Contents::Unknown(Change::Lost(IRREGULAR.into())),
            None,
        );
        let arrival = self.domain.lost(Scalar::Bool, IRREGULAR);
        state.path = self.domain.extend_path(state.path, arrival);
        let function = run.function.clone();
        for (id, _) in Activation::phis(&function, block) {
            self.domain.here = ProgramPoint { frame: run.frame, moment: Moment::After(id) };
            run.values[id] = function.insts[id].ty.map(|ty| self.domain.lost(ty, IRREGULAR));
        }
        Some(state)
    }
}

/// Leaves only the parameters that cannot have changed.
fn forget_variables(run: &Activation, state: &mut State) {
    let kept = run.cfg.unassigned_params.iter();
    state.variables = kept.filter_map(|&it| Some((it, *state.variables.get(&it)?))).collect();
}

/// The blocks on forward paths from `dominator` to `sources`, the last first.
fn blocks_between(run: &Activation, dominator: BlockId, sources: &[BlockId]) -> Vec<BlockId> {
    let mut seen: FxHashSet<_> = sources.iter().copied().collect();
    let mut blocks = sources.to_vec();
    let mut next = 0;
    while let Some(&block) = blocks.get(next) {
        next += 1;
        if block != dominator {
            let preds = run.function.blocks[block].preds.iter().copied();
            let taken =
                preds.filter(|&pred| run.cfg.is_forward(pred, block) && run.ends[pred].is_some());
            blocks.extend(taken.filter(|&pred| seen.insert(pred)));
        }
    }
    blocks.sort_by_key(|&block| std::cmp::Reverse(run.cfg.blocks[block].rank));
    blocks
}

/// Builds the decision, from the meeting back to the dominator.
fn decide(
    run: &Activation,
    meeting: BlockId,
    sources: &[BlockId],
    between: &[BlockId],
    choice: &mut Choice,
) {
    let arm_of: FxHashMap<_, _> =
        sources.iter().enumerate().map(|(arm, &source)| (source, arm)).collect();
    let mut picks: FxHashMap<BlockId, PickId> = FxHashMap::default();
    let mut pick = PickId::NEVER;
    for &block in between {
        let edges = run.ends[block].iter().flat_map(|end| end.edges.iter().rev());
        let ways = edges.map(|edge| {
            let taken = match arm_of.get(&block) {
                Some(&arm) if edge.target == meeting => PickId::arm(arm),
                _ if run.cfg.is_forward(block, edge.target) && picks.contains_key(&edge.target) => {
                    picks[&edge.target]
                }
                _ if only_repeats(run, block, edge.target, meeting) => PickId::NEVER,
                _ => PickId::ELSEWHERE,
            };
            (edge.condition, taken)
        });
        let mut ways: SmallVec<[_; 2]> = ways.collect();
        // The first way needs no test. If it leads elsewhere, neither do the cases that join it.
        if ways.first().is_some_and(|&(_, taken)| taken == PickId::ELSEWHERE) {
            ways.sort_by_key(|&(_, taken)| taken != PickId::ELSEWHERE);
        }
        pick = ways
            .into_iter()
            .fold(PickId::NEVER, |rest, (condition, taken)| choice.test(condition, taken, rest));
        picks.insert(block, pick);
    }
    choice.decide(pick);
}

/// Whether taking the edge is sure to start another iteration of a loop that ends before
/// `meeting`, so that the last iteration did not take it.
fn only_repeats(run: &Activation, from: BlockId, to: BlockId, meeting: BlockId) -> bool {
    let cfg = &run.cfg;
    let Some(id) = cfg.loops_around(to).find(|&id| cfg.contains(id, from)) else { return false };
    !cfg.contains(id, meeting)
        && (to == cfg.loops[id].head
            || cfg.loops[id].exits.iter().all(|&(exit, _)| cfg.is_forward(exit, to)))
}
