//! Solves one group of functions, iterating a recursion to its fixpoint.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::cache::{Answer, Found, Question, Solved};
use super::graph::FunctionId;
use super::unit::Definition;
use super::{Snapshot, Unit, count, isolate};
use crate::solver::{self, Callees, Options, Solution, Summary};
use crate::source::{Cancelled, Fingerprint, Name, fingerprint};
use crate::ssa::{Function, Image, Program};
use crate::types::Symbol;

/// A recursion that has not settled by then is solved with its own calls unknown.
const MOST_ROUNDS: usize = 6;

/// A function's solution, or why it was skipped.
pub type Outcome = Result<Arc<Solution>, String>;

pub struct Solving<'a> {
    pub snapshot: &'a Snapshot,
    pub unit: &'a Unit,
    pub members: &'a [FunctionId],
    pub transcript: Transcript<'a>,
}

impl Solving<'_> {
    pub fn run(
        self,
        key: Fingerprint,
        recursive: bool,
    ) -> Result<(Solved, Vec<Outcome>), Cancelled> {
        let fixpoint = if recursive { self.fixpoint()? } else { None };
        let is_fixpoint = fixpoint.is_some();
        let (summaries, outcomes) = match fixpoint {
            Some(fixpoint) => fixpoint,
            None => {
                let outcomes = self.round(&[])?;
                let summary = |outcome: &Outcome| {
                    Some(Answer::summary(outcome.as_ref().ok()?.summary.clone()))
                };
                (outcomes.iter().map(summary).collect(), outcomes)
            }
        };
        let answers = self.transcript.into_answers();
        let fingerprints: Vec<_> =
            answers.iter().map(|(_, answer)| Answer::fingerprint_of(answer)).collect();
        let identity = fingerprint(&(key, fingerprints));
        Ok((Solved { identity, answers, summaries, is_fixpoint }, outcomes))
    }

    /// Solves `function`, taking the members' summaries from `assumed`.
    pub fn solve(
        &self,
        function: &Result<Arc<Function>, String>,
        assumed: &[Option<Answer>],
        options: &Options,
    ) -> Result<Outcome, Cancelled> {
        let cancel = &self.snapshot.cancel;
        let function = match (function, &self.unit.flags.refusal) {
            (Err(why), _) | (_, Some(why)) => return Ok(Err(why.clone())),
            (Ok(function), None) => function,
        };
        count(&self.snapshot.shared.counters.solved, 1);
        let solution = isolate(format_args!("solving `{}`", function.symbol.name), || {
            solver::solve(function, options, &World { solving: self, assumed }, cancel)
        });
        // A cancelled callee was answered as unknown, so this solution must not be kept.
        cancel.check()?;
        Ok(match solution {
            Ok(solution) => Ok(Arc::new(solution?)),
            Err(why) => Err(why),
        })
    }

    pub fn member(
        &self,
        member: FunctionId,
        assumed: &[Option<Answer>],
    ) -> Result<Outcome, Cancelled> {
        self.solve(&self.unit.lowered(member).function, assumed, &self.unit.configuration.options)
    }

    fn round(&self, assumed: &[Option<Answer>]) -> Result<Vec<Outcome>, Cancelled> {
        self.members.iter().map(|&member| self.member(member, assumed)).collect()
    }

    fn fixpoint(&self) -> Result<Option<Iterate>, Cancelled> {
        let mut assumed =
            vec![Some(Answer::summary(Arc::new(Summary::bottom()))); self.members.len()];
        for _ in 0..MOST_ROUNDS {
            let outcomes = self.round(&assumed)?;
            let widen = |(old, outcome): (&Option<Answer>, &Outcome)| {
                let (old, new) = (old.clone()?.into_summary()?, &outcome.as_ref().ok()?.summary);
                let name = outcome.as_ref().ok()?.function.symbol.name;
                isolate(format_args!("widening the summary of `{name}`"), || {
                    Answer::summary(Arc::new(old.widen(new)))
                })
                .ok()
            };
            let next: Vec<_> = assumed.iter().zip(&outcomes).map(widen).collect();
            if next
                .iter()
                .map(Answer::fingerprint_of)
                .eq(assumed.iter().map(Answer::fingerprint_of))
            {
                return Ok(Some((assumed, outcomes)));
            }
            assumed = next;
        }
        Ok(None)
    }
}

/// The members' summaries, and their solutions under those.
type Iterate = (Vec<Option<Answer>>, Vec<Outcome>);

/// Asks each question once, and remembers the answers in order.
pub struct Transcript<'a> {
    ask: &'a dyn Fn(Question) -> Option<Answer>,
    answers: RefCell<FxHashMap<Question, (usize, Option<Answer>)>>,
}

impl<'a> Transcript<'a> {
    pub fn new(ask: &'a dyn Fn(Question) -> Option<Answer>) -> Self {
        Self { ask, answers: RefCell::default() }
    }

    fn answer(&self, question: Question) -> Option<Answer> {
        let mut answers = self.answers.borrow_mut();
        let order = answers.len();
        answers.entry(question).or_insert_with(|| (order, (self.ask)(question))).1.clone()
    }

    fn into_answers(self) -> Vec<(Question, Option<Answer>)> {
        let mut answers = Vec::from_iter(self.answers.into_inner());
        answers.sort_by_key(|(_, (order, _))| *order);
        answers.into_iter().map(|(question, (_, answer))| (question, answer)).collect()
    }
}

/// What the solver sees outside the function that it solves.
struct World<'a> {
    solving: &'a Solving<'a>,
    assumed: &'a [Option<Answer>],
}

impl Program for World<'_> {
    fn function(&self, symbol: Symbol) -> Option<Arc<Function>> {
        self.solving.transcript.answer(Question::Function(symbol))?.into_function()
    }

    fn image(&self, symbol: Symbol) -> Option<Arc<Image>> {
        self.solving.transcript.answer(Question::Image(symbol))?.into_image()
    }
}

impl Callees for World<'_> {
    fn summary(&self, symbol: Symbol) -> Option<Arc<Summary>> {
        let Solving { unit, members, transcript, .. } = self.solving;
        let callee = unit
            .function_named(symbol.name)
            .filter(|_| unit.definition(symbol) == Some(Definition::Certain));
        let answer = match members.iter().position(|&member| Some(member) == callee) {
            Some(index) => self.assumed.get(index)?.clone(),
            None => transcript.answer(Question::Summary(symbol)),
        };
        answer?.into_summary()
    }

    fn shares_unit(&self, symbol: Symbol) -> bool {
        self.solving.transcript.answer(Question::IsInSameUnit(symbol)).is_some()
    }

    fn has_one_meaning(&self, name: Name) -> bool {
        self.solving.transcript.answer(Question::HasOneMeaning(name)).is_some()
    }

    fn is_never_written(&self, symbol: Symbol) -> bool {
        self.solving.transcript.answer(Question::IsNeverWritten(symbol)).is_some()
    }

    fn has_constructors(&self) -> bool {
        self.solving.transcript.answer(Question::HasConstructors).is_some()
    }

    fn constant(&self, name: Name) -> Option<i32> {
        match self.solving.transcript.answer(Question::Constant(name))?.found {
            Found::Constant(number) => Some(number),
            _ => None,
        }
    }
}
