//! Solves functions on demand, answering what the solver asks about their callees.
//!
//! An answer depends on the text alone, never on who asked first. Within a unit, the call graph's
//! ranks say who may use whose summary. A step to another unit, or against the ranks, adds one to
//! a distance that has a small bound. So every question leads to a greater distance or a lower
//! rank, none comes back to itself, and threads that wait for each other cannot deadlock.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::cache::{Answer, Found, Question, Solved};
use super::graph::{FunctionId, GroupId, Rank};
use super::group::{Outcome, Solving, Transcript};
use super::unit::Definition;
use super::{Snapshot, Unit, lock, try_lock};
use crate::solver::Options;
use crate::source::{Cancelled, FileId, Fingerprint, fingerprint, with_stack};
use crate::ssa::{Function, Image, Program};
use crate::types::Symbol;

/// How much may be done for a function's callees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// All that the settled answer needs.
    Full,
    /// Nothing: a callee that is not ready is an unknown call, which is true but less precise.
    Quick,
}

pub(super) type GroupKey = (FileId, GroupId, u8);

/// A solved function. Its whole solution is found again when it is asked for and was not kept.
pub struct Analysis {
    pub unit: Arc<Unit>,
    pub function: FunctionId,
    /// Equal for two analyses with the same solution.
    pub identity: Fingerprint,
    /// False if [`Effort::Quick`] left a callee out.
    pub settled: bool,
    solved: Arc<Solved>,
    outcome: Option<Outcome>,
}

impl Snapshot {
    pub fn analyse(
        &self,
        unit: &Arc<Unit>,
        function: FunctionId,
        effort: Effort,
    ) -> Result<Analysis, Cancelled> {
        let query = Query::new(self, effort);
        let mut outcomes = Vec::new();
        let group = unit.graph().group_of[function];
        let solved = query.group(unit, group, 0, Some(&mut outcomes)).ok_or(Cancelled)?;
        self.cancel.check()?;
        let index = unit.member_index(function);
        Ok(Analysis {
            unit: unit.clone(),
            function,
            identity: member_identity(&solved, index),
            settled: query.omissions.get() == 0,
            outcome: outcomes.into_iter().nth(index),
            solved,
        })
    }

    /// The whole solution, or why the function was skipped.
    pub fn outcome(&self, analysis: &Analysis) -> Result<Outcome, Cancelled> {
        let kept = || self.shared.cache.solution(analysis.identity).map(Ok);
        if let Some(outcome) = analysis.outcome.clone().or_else(kept) {
            return Ok(outcome);
        }
        let Analysis { unit, function, solved, .. } = analysis;
        let recorded: FxHashMap<_, _> = solved.answers.iter().cloned().collect();
        let replay = |question| recorded.get(&question).cloned().flatten();
        let members = &unit.graph().group(*function).members;
        let assumed = if solved.is_fixpoint { &solved.summaries[..] } else { &[] };
        let transcript = Transcript::new(&replay);
        Solving { snapshot: self, unit, members, transcript }.member(*function, assumed)
    }

    /// Like [`Self::outcome`], for a function that the user is looking at and will ask about again.
    pub fn view(&self, analysis: &Analysis) -> Result<Outcome, Cancelled> {
        let outcome = self.outcome(analysis)?;
        if let Ok(solution) = &outcome {
            self.shared.cache.keep_solution(analysis.identity, solution);
        }
        Ok(outcome)
    }

    /// Solves a function in the surroundings of `unit`, with options that its callees do not share.
    pub(super) fn solve_apart(
        &self,
        unit: &Arc<Unit>,
        function: &Result<Arc<Function>, String>,
        options: &Options,
    ) -> Result<Outcome, Cancelled> {
        let query = Query::new(self, Effort::Full);
        let above_all = Asker { unit, rank: Rank::ABOVE_ALL, distance: 0 };
        let ask = |question| query.answer(above_all, question);
        Solving { snapshot: self, unit, members: &[], transcript: Transcript::new(&ask) }.solve(
            function,
            &[],
            options,
        )
    }

    /// The one definition of `symbol` that `unit` is built with, if it stands in a C file and is ready.
    pub fn definition(
        &self,
        unit: &Arc<Unit>,
        symbol: Symbol,
        effort: Effort,
    ) -> Option<(Arc<Unit>, FunctionId)> {
        let asker = Asker { unit, rank: Rank::default(), distance: 0 };
        let home = Query::new(self, effort).home(asker, symbol)?;
        let function =
            home.function_named(symbol.name).filter(|it| home.own_functions().contains(it))?;
        Some((home, function))
    }

    /// The bodies and initial contents that `unit` is built with, for the interpreter.
    pub fn program<'a>(&'a self, unit: &'a Arc<Unit>) -> impl Program + 'a {
        Build {
            query: Query::new(self, Effort::Full),
            asker: Asker { unit, rank: Rank::default(), distance: 0 },
        }
    }
}

fn member_identity(solved: &Solved, index: usize) -> Fingerprint {
    fingerprint(&(solved.identity, index))
}

/// The group on whose behalf a question is asked.
#[derive(Clone, Copy)]
struct Asker<'a> {
    unit: &'a Arc<Unit>,
    rank: Rank,
    /// The steps that led here from the function that was asked for.
    distance: u8,
}

/// One thread's walk down from a function that was asked for.
struct Query<'a> {
    snapshot: &'a Snapshot,
    effort: Effort,
    /// How often something was left out because it was not ready.
    omissions: Cell<u32>,
    /// Results that rest on an omission, which other queries must not see.
    unsettled: RefCell<FxHashMap<GroupKey, Option<Arc<Solved>>>>,
}

impl<'a> Query<'a> {
    fn new(snapshot: &'a Snapshot, effort: Effort) -> Self {
        Self { snapshot, effort, omissions: Cell::new(0), unsettled: RefCell::default() }
    }

    fn answer(&self, asker: Asker, question: Question) -> Option<Answer> {
        match question {
            Question::Summary(symbol) => {
                let unit = self.home(asker, symbol)?;
                self.summary(asker, &unit, unit.function_named(symbol.name)?)
            }
            Question::Function(symbol) => {
                let unit = self.home(asker, symbol)?;
                let lowered = unit.lowered(unit.function_named(symbol.name)?);
                Some(Answer {
                    found: Found::Function(lowered.function.clone().ok()?),
                    fingerprint: lowered.fingerprint,
                })
            }
            Question::Image(symbol) => self.home(asker, symbol)?.image(symbol),
            Question::Constant(name) => {
                let number = asker.unit.source.constant(name)?;
                Some(Answer { found: Found::Constant(number), fingerprint: fingerprint(&number) })
            }
            Question::IsInSameUnit(symbol) => {
                Answer::yes_if(asker.unit.definition(symbol).is_some())
            }
            Question::IsNeverWritten(symbol) => Answer::yes_if(asker.unit.is_never_written(symbol)),
            Question::HasOneMeaning(name) => Answer::yes_if(asker.unit.has_one_meaning(name)),
            Question::HasConstructors => Answer::yes_if(
                !self.snapshot.constructors(asker.unit).is_ok_and(|all| all.is_empty()),
            ),
        }
    }

    /// The unit that holds the one definition of `symbol`.
    fn home(&self, asker: Asker, symbol: Symbol) -> Option<Arc<Unit>> {
        if let Some(definition) = asker.unit.definition(symbol) {
            return (definition == Definition::Certain).then(|| asker.unit.clone());
        }
        self.step_from(asker)?;
        self.snapshot
            .find_home(asker.unit, symbol, self.effort)
            .unwrap_or_else(|NotReady| self.omit())
    }

    /// The distance after one more step, if that is within reach.
    fn step_from(&self, asker: Asker) -> Option<u8> {
        let reach = self
            .snapshot
            .reach(asker.unit, self.effort)
            .map_or_else(|NotReady| self.omit(), Some)?;
        (asker.distance < reach).then(|| asker.distance + 1)
    }

    fn summary(&self, asker: Asker, unit: &Arc<Unit>, function: FunctionId) -> Option<Answer> {
        let rank = unit.graph().group(function).rank;
        let distance = match unit.file == asker.unit.file {
            true if rank < asker.rank => asker.distance,
            true if rank.component == asker.rank.component => return None,
            _ => self.step_from(asker)?,
        };
        let solved =
            with_stack(|| self.group(unit, unit.graph().group_of[function], distance, None))?;
        solved.summaries[unit.member_index(function)].clone()
    }

    /// The group's result in this revision. `outcomes` is given for the group that was asked for,
    /// and is filled if that had to be solved.
    fn group(
        &self,
        unit: &Arc<Unit>,
        group: GroupId,
        distance: u8,
        outcomes: Option<&mut Vec<Outcome>>,
    ) -> Option<Arc<Solved>> {
        self.snapshot.cancel.check().ok()?;
        let key = (unit.file, group, distance);
        if let Some(unsettled) = self.unsettled.borrow().get(&key) {
            self.omit::<()>();
            return unsettled.clone();
        }
        let may_solve = self.effort == Effort::Full || outcomes.is_some();
        let cell = self.snapshot.groups.entry(key).or_default().clone();
        // A quick query never waits: the thread that holds the cell may be deep in callees.
        let mut held =
            if self.effort == Effort::Full { Some(lock(&cell)) } else { try_lock(&cell) };
        if let Some(solved) = held.as_deref().and_then(Option::as_ref) {
            return Some(solved.clone());
        }

        let omissions = self.omissions.get();
        let solved = self
            .recall_or_solve(unit, group, distance, may_solve, outcomes)
            .or_else(|| self.omit());
        self.snapshot.cancel.check().ok()?;
        if self.omissions.get() != omissions {
            self.unsettled.borrow_mut().insert(key, solved.clone());
        } else if let Some(held) = &mut held {
            held.clone_from(&solved);
        }
        solved
    }

    fn recall_or_solve(
        &self,
        unit: &Arc<Unit>,
        group: GroupId,
        distance: u8,
        may_solve: bool,
        outcomes: Option<&mut Vec<Outcome>>,
    ) -> Option<Arc<Solved>> {
        let (cache, revision) = (&self.snapshot.shared.cache, self.snapshot.revision);
        let group = &unit.graph().groups[group];
        if !may_solve && !group.members.iter().all(|&member| unit.is_lowered(member)) {
            return None;
        }
        let bodies: Vec<_> =
            group.members.iter().map(|&member| unit.lowered(member).fingerprint).collect();
        let key = fingerprint(&(
            bodies,
            group.recursive,
            unit.configuration.options_fingerprint,
            &unit.flags.refusal,
        ));

        let ask = |question| self.answer(Asker { unit, rank: group.rank, distance }, question);
        let still_holds = |(question, old): &(Question, Option<Answer>)| {
            Answer::fingerprint_of(&ask(*question)) == Answer::fingerprint_of(old)
        };
        let recalled = cache
            .candidates(key, revision)
            .into_iter()
            .find(|it| it.answers.iter().all(still_holds));
        if recalled.is_some() || !may_solve {
            return recalled;
        }

        let transcript = Transcript::new(&ask);
        let solving =
            Solving { snapshot: self.snapshot, unit, members: &group.members, transcript };
        let (solved, found) = solving.run(key, group.recursive).ok()?;
        let solved = Arc::new(solved);
        cache.insert(key, solved.clone(), revision);
        match outcomes {
            Some(outcomes) => *outcomes = found,
            // A function that is being edited may be solved for a caller before it is shown.
            None => {
                for (index, solution) in
                    found.iter().enumerate().filter_map(|(at, it)| Some((at, it.as_ref().ok()?)))
                {
                    if cache.is_viewed(solution.function.symbol) {
                        cache.keep_solution(member_identity(&solved, index), solution);
                    }
                }
            }
        }
        Some(solved)
    }

    fn omit<T>(&self) -> Option<T> {
        self.omissions.set(self.omissions.get() + 1);
        None
    }
}

/// Work that [`Effort::Quick`] does not do or wait for.
pub(super) struct NotReady;

struct Build<'a> {
    query: Query<'a>,
    asker: Asker<'a>,
}

impl Program for Build<'_> {
    fn function(&self, symbol: Symbol) -> Option<Arc<Function>> {
        self.query.answer(self.asker, Question::Function(symbol))?.into_function()
    }

    fn image(&self, symbol: Symbol) -> Option<Arc<Image>> {
        self.query.answer(self.asker, Question::Image(symbol))?.into_image()
    }

    fn is_modelled_by_user(&self, symbol: Symbol) -> bool {
        self.asker.unit.configuration.options.models.contains_key(&symbol.name)
    }
}
