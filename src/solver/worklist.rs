//! The paper's worklist algorithm, in weak topological order: each block is solved once after
//! all that lead to it, and a loop is solved again until its head is stable.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::domain::{Domain, PathId};
use super::loops::FailedGuesses;
use super::summary::Traits;
use super::unroll::Attempt;
use super::{
    Callees, Event, FrameId, Moment, Options, Point, ProgramPoint, Solution, State, Summary, Value,
};
use crate::lattice::{Facts, Node, TermId, Version};
use crate::preprocess::{Problem, TokenRange};
use crate::source::{Cancel, Cancelled, Table};
use crate::ssa::{BlockId, Case, Cfg, Exit, Function, Op, ValueId};
use crate::types::{CmpOp, Scalar, Symbol};

/// Steps that any function may take, and those added for each of its instructions. Past the
/// budget, each loop gets one pessimistic pass and merges are not gated.
const BASE_BUDGET: usize = 300_000;
const BUDGET_PER_INSTRUCTION: usize = 60;

/// Finds every value of `function`. The answer depends only on `function`, `options` and what
/// `callees` answered.
pub fn solve(
    function: &Arc<Function>,
    options: &Options,
    callees: &dyn Callees,
    cancel: &Cancel,
) -> Result<Solution, Cancelled> {
    let mut solver = Solver {
        domain: Domain::new(function, options),
        options,
        callees,
        cancel,
        points: Table::filled(function.insts.len(), None),
        events: Vec::new(),
        traits: Traits::default(),
        frames: FxHashMap::default(),
        steps: 0,
        context_steps: 0,
        run_steps: 0,
        budget: BASE_BUDGET + BUDGET_PER_INSTRUCTION * function.insts.len(),
        loop_depth: 0,
        failed_guesses: FxHashMap::default(),
        unrolling: None,
    };
    let args = (0u32..)
        .zip(&function.params)
        .map(|(index, param)| Value::exact(solver.domain.terms.make(param.ty, Node::Arg(index))));
    let args = args.collect();
    let entry = State::on_entry(Version::ENTRY, Facts::default(), PathId::ALWAYS);
    let cfg = Arc::new(Cfg::new(function));
    let mut exit = solver.run_over(cfg.clone(), FrameId::ROOT, args, entry)?;
    let doubt = solver.cast_doubt(exit.as_mut());

    let problems = solver.is_over_budget().then(|| Problem {
        range: TokenRange::default(),
        message: "the function is too intricate for the step budget, so some values are coarse"
            .into(),
    });
    tracing::debug!(
        "solved `{}` in {} of {} steps",
        function.symbol.name,
        solver.steps,
        solver.budget
    );
    let Solver { mut domain, points, events, traits, .. } = solver;
    let summary = Arc::new(Summary::new(&mut domain, exit.as_ref(), &events, traits));
    let (function, problems) = (function.clone(), problems.into_iter().collect());
    let depth = options.depth;
    Ok(Solution { function, cfg, points, problems, summary, doubt, domain, depth, events, exit })
}

pub struct Solver<'a> {
    pub domain: Domain,
    pub options: &'a Options,
    pub callees: &'a dyn Callees,
    cancel: &'a Cancel,
    pub points: Table<ValueId, Option<Point>>,
    pub events: Vec<Event>,
    pub traits: Traits,
    /// Callees solved in context, by call site, so that their locals keep their identity.
    pub frames: FxHashMap<(ProgramPoint, Symbol), FrameId>,
    pub steps: usize,
    /// The instructions of the callees that were solved in context.
    pub context_steps: usize,
    /// The steps that the interpreter has taken on calls with known arguments.
    pub run_steps: u64,
    budget: usize,
    /// The loops being solved in general, in all frames.
    pub loop_depth: u32,
    /// By the head of each of the function's own loops.
    pub failed_guesses: FxHashMap<ProgramPoint, FailedGuesses>,
    pub unrolling: Option<Attempt>,
}

/// One function being solved. `values` is the paper's `Σ`.
pub struct Activation {
    pub frame: FrameId,
    pub function: Arc<Function>,
    pub cfg: Arc<Cfg>,
    pub args: Vec<Value>,
    pub values: Table<ValueId, Option<Value>>,
    /// `None` for a block whose end is not reached.
    pub ends: Table<BlockId, Option<End>>,
    returned: Option<Point>,
}

#[derive(Clone)]
pub struct End {
    pub state: State,
    /// The edges that may be taken, one to each target. Exactly one condition holds.
    pub edges: Vec<Edge>,
}

#[derive(Clone)]
pub struct Edge {
    pub target: BlockId,
    pub condition: Value,
    pub state: State,
}

impl Activation {
    pub fn edge(&self, from: BlockId, to: BlockId) -> Option<&Edge> {
        self.ends[from].as_ref()?.edges.iter().find(|edge| edge.target == to)
    }

    /// The φs of a block, each with its operands.
    pub fn phis(
        function: &Function,
        block: BlockId,
    ) -> impl Iterator<Item = (ValueId, &[ValueId])> {
        function.blocks[block].insts.iter().map_while(|&id| match &function.insts[id].op {
            Op::Phi(_, operands) => Some((id, &operands[..])),
            _ => None,
        })
    }
}

impl Solver<'_> {
    /// Solves a frame's function from `entry`, and gives its value and state on return.
    pub fn run(
        &mut self,
        frame: FrameId,
        args: Vec<Value>,
        entry: State,
    ) -> Result<Option<Point>, Cancelled> {
        let cfg = Cfg::new(&self.domain.frames[frame].function);
        self.run_over(Arc::new(cfg), frame, args, entry)
    }

    fn run_over(
        &mut self,
        cfg: Arc<Cfg>,
        frame: FrameId,
        args: Vec<Value>,
        entry: State,
    ) -> Result<Option<Point>, Cancelled> {
        let function = self.domain.frames[frame].function.clone();
        self.domain.pointers.all_escape |= cfg.has_irreducible_cycle;
        let mut run = Activation {
            frame,
            values: Table::filled(function.insts.len(), None),
            ends: Table::filled(function.blocks.len(), None),
            function,
            cfg: cfg.clone(),
            args,
            returned: None,
        };
        self.solve_block(&mut run, Function::ENTRY, Some(entry))?;
        self.solve_blocks(&mut run, &cfg.top[1..])?;
        Ok(run.returned)
    }

    pub fn solve_blocks(
        &mut self,
        run: &mut Activation,
        blocks: &[BlockId],
    ) -> Result<(), Cancelled> {
        for &block in blocks {
            self.domain.here = ProgramPoint { frame: run.frame, moment: Moment::Entering(block) };
            match run.cfg.loop_headed_by(block) {
                Some(id) => self.solve_loop(run, id)?,
                None => {
                    let state = self.enter(run, block);
                    self.solve_block(run, block, state)?;
                }
            }
        }
        Ok(())
    }

    /// The paper's S-Seq. The block's φs have their values already.
    pub fn solve_block(
        &mut self,
        run: &mut Activation,
        block: BlockId,
        mut state: Option<State>,
    ) -> Result<(), Cancelled> {
        self.cancel.check()?;
        let function = run.function.clone();
        let recording = run.frame == FrameId::ROOT && self.unrolling.is_none();
        for &id in &function.blocks[block].insts {
            let mut shown = None;
            if let Some(before) = state.take() {
                self.steps += 1;
                self.domain.here = ProgramPoint { frame: run.frame, moment: Moment::After(id) };
                if let Some(after) = self.transfer(run, id, before)? {
                    (shown, state) = (after.value, Some(after.state));
                    run.values[id] = shown;
                }
            }
            if recording {
                self.points[id] = state.clone().map(|state| Point { value: shown, state });
            }
        }
        run.ends[block] = state.map(|state| {
            let edges = self.edges(run, &function.blocks[block].exit, &state);
            End { state, edges }
        });
        Ok(())
    }

    fn edges(&mut self, run: &mut Activation, exit: &Exit, state: &State) -> Vec<Edge> {
        let always = self.domain.truth(true);
        let conditions = match exit {
            Exit::Jump(target) => {
                return vec![Edge { target: *target, condition: always, state: state.clone() }];
            }
            Exit::Branch { condition, then, otherwise } => {
                let condition = self.operand(run, state, *condition);
                vec![(*then, condition), (*otherwise, self.domain.not(condition))]
            }
            Exit::Switch { value, cases, default } => {
                let value = self.operand(run, state, *value);
                self.switch_conditions(run, value, cases, *default)
            }
            Exit::Return(value) => {
                let value = value.map(|value| self.operand(run, state, value));
                run.returned = Some(Point { value, state: state.clone() });
                Vec::new()
            }
            Exit::Unreachable => {
                self.events.push(Event::Stop { path: state.path, when: always });
                Vec::new()
            }
        };
        let possible: Vec<_> = conditions
            .into_iter()
            .filter_map(|(target, condition)| {
                Some((target, condition, self.domain.learn(&state.facts, condition)?))
            })
            .collect();
        let forced = possible.len() == 1;
        let edges = possible.into_iter().map(|(target, condition, facts)| {
            let condition = if forced { always } else { condition };
            let path = self.domain.extend_path(state.path, condition);
            Edge { target, condition, state: State { facts, path, ..state.clone() } }
        });
        edges.collect()
    }

    fn switch_conditions(
        &mut self,
        run: &Activation,
        value: Value,
        cases: &[Case],
        default: BlockId,
    ) -> Vec<(BlockId, Value)> {
        self.steps += cases.len();
        let ty = self.domain.terms.ty(value.term);
        let mut groups: Vec<(BlockId, Vec<TermId>)> = Vec::new();
        let mut group_of = FxHashMap::default();
        let mut misses = Vec::new();
        for case in cases.iter().filter(|case| case.target != default) {
            let low = self.constant(run.function.symbol, ty, case.low, case.spelling);
            let terms = &mut self.domain.terms;
            let low = terms.make(ty, low);
            let test = if case.low == case.high {
                terms.compare(CmpOp::Eq, value.term, low)
            } else {
                let high = terms.constant(ty, case.high);
                let above = terms.compare(CmpOp::Ge, value.term, low);
                let below = terms.compare(CmpOp::Le, value.term, high);
                terms.and(above, below)
            };
            misses.push(terms.not(test));
            let group = *group_of.entry(case.target).or_insert_with(|| {
                groups.push((case.target, Vec::new()));
                groups.len() - 1
            });
            groups[group].1.push(test);
        }
        let terms = &mut self.domain.terms;
        let mut conditions: Vec<_> = groups
            .into_iter()
            .map(|(target, tests)| {
                (target, value.with(terms.make(Scalar::Bool, Node::Any(tests.into()))))
            })
            .collect();
        conditions.push((default, value.with(terms.make(Scalar::Bool, Node::All(misses.into())))));
        conditions
    }

    /// The paper's `v ⇒ e`, with what `state` knows of it.
    pub fn operand(&mut self, run: &Activation, state: &State, id: ValueId) -> Value {
        let value = self.unrefined(run, state, id);
        self.domain.refine(&state.facts, value)
    }

    pub fn unrefined(&mut self, run: &Activation, state: &State, id: ValueId) -> Value {
        let Some(mut value) = run.values[id] else {
            let ty = run.function.insts[id].ty.unwrap_or(Scalar::INT);
            return self.domain.lost(ty, "a jump past its definition");
        };
        // Inner loops first, for their closed forms may mention the outer ones' counters.
        for around in run.cfg.loops_around(run.cfg.block_of[id]) {
            if let Some(finals) = state.finals.iter().take(8).find(|finals| finals.of == around) {
                value = finals.apply(&mut self.domain, value);
            }
        }
        value
    }

    pub fn is_over_budget(&self) -> bool {
        self.steps > self.budget
    }

    pub fn is_repeating(&self) -> bool {
        self.loop_depth > 0 || self.traits.passed_irreducible_cycle
    }
}
