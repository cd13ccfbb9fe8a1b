//! A function with some of its inputs fixed.
//!
//! Each input is fixed by an assignment at the top of a private copy of the body, so it can be any
//! parameter, field or global, and its value any C expression that makes sense there.

use std::sync::Arc;

use super::statics::written_names;
use super::unit::Parts;
use super::{FunctionId, Outcome, Snapshot, Unit, isolate};
use crate::preprocess::{ItemKind, TokenRange, preprocess};
use crate::solver::Options;
use crate::source::{Cancelled, Text};
use crate::ssa::Function;
use crate::ssa::interpret::{Inputs, Limits, Machine, Stop, Unfixed};
use crate::types::Symbol;

pub struct Given {
    /// The copy. Its lines and its functions' ids are those of the original.
    pub unit: Arc<Unit>,
    pub outcome: Outcome,
    /// Each as `n = 3`.
    pub assignments: Vec<String>,
    /// Where they are among the function's tokens.
    pub tokens: TokenRange,
    /// Set if the fixed inputs decide all that the function does.
    pub run: Option<Run>,
}

pub struct Run {
    /// The bits that it returns, or why it does not return.
    pub end: Result<Option<u128>, Stop>,
    pub output: Vec<u8>,
}

impl Snapshot {
    /// Solves `function` with each of `inputs` set to its value. The error says which cannot be.
    pub fn solve_given(
        &self,
        unit: &Arc<Unit>,
        function: FunctionId,
        inputs: &[(String, String)],
        options: &Options,
    ) -> Result<Result<Given, String>, Cancelled> {
        let assignments: Vec<_> =
            inputs.iter().map(|(input, value)| format!("{input} = {value}")).collect();
        let (mut copy, mut tokens) = (unit.clone(), TokenRange::default());
        for count in 1..=assignments.len() {
            (copy, tokens) = match self.copy_with(unit, function, &assignments[..count])? {
                Ok(copy) => copy,
                Err(why) => {
                    return Ok(Err(format!(
                        "cannot set `{}` in {}: {why}",
                        assignments[count - 1],
                        unit.name(function)
                    )));
                }
            };
        }
        let lowered = &copy.lowered(function).function;
        // Setting a variable that nothing else writes makes it one that is written.
        let written = written_names(&copy.placed(function).item);
        let sets = |symbol: Symbol| written.contains(&symbol.name) && unit.is_never_written(symbol);
        let options = Options {
            trusts_statics: !unit.scope().globals().iter().any(|it| sets(it.symbol)),
            ..options.clone()
        };
        let outcome = self.solve_apart(unit, lowered, &options)?;
        let run = lowered.as_ref().ok().filter(|_| !inputs.is_empty());
        let run = run.and_then(|function| {
            isolate(format_args!("running `{}`", function.symbol.name), || self.run(unit, function))
                .ok()?
        });
        self.cancel.check()?;
        Ok(Ok(Given { unit: copy, outcome, assignments, tokens, run }))
    }

    fn copy_with(
        &self,
        unit: &Unit,
        function: FunctionId,
        assignments: &[String],
    ) -> Result<Result<(Arc<Unit>, TokenRange), String>, Cancelled> {
        let placed = unit.placed(function);
        let body = if let ItemKind::Function { body, .. } = placed.item.kind { body } else { 0 };
        let (brace, old) = (placed.span(body), unit.text().as_str());
        if brace.file != unit.file || old.get(brace.start as usize..brace.end as usize) != Some("{")
        {
            return Ok(Err("a macro makes its body".to_owned()));
        }
        let inserted: String =
            assignments.iter().map(|assignment| format!(" {assignment};")).collect();
        let (before, after) = old.split_at(brace.end as usize);
        let text = Arc::new(Text::new(unit.file, [before, &inserted, after].concat()));
        let source = self
            .with_input(unit, &text, |input| preprocess(input, Some(&unit.source), &self.cancel))?;

        let (path, flags, configuration) =
            (unit.path.clone(), unit.flags.clone(), unit.configuration.clone());
        let copy = Unit::new(
            Parts {
                rebuilt: Default::default(),
                path,
                source,
                as_on_host: None,
                flags,
                configuration,
                is_edited: false,
            },
            Some(unit),
            &self.shared,
        );
        let is_whole = copy.own_functions() == unit.own_functions()
            && copy.extent(function).end == unit.extent(function).end + inserted.len() as u32
            && !inserted.contains(['\n', '\r'])
            && !inserted.contains("//");
        if !is_whole {
            return Ok(Err("that is not one C expression".to_owned()));
        }
        let added =
            copy.placed(function).item.tokens.len().saturating_sub(placed.item.tokens.len());
        let tokens = TokenRange { start: body + 1, end: body + 1 + added as u32 };
        let problems = copy.lowered(function).function.iter().flat_map(|lowered| &lowered.problems);
        let problem = problems
            .filter(|problem| tokens.contains(problem.range.start))
            .map(|it| it.message.clone())
            .next();
        Ok(problem.map_or_else(|| Ok((Arc::new(copy), tokens)), Err))
    }

    /// Runs `function` with no input but those that it assigns itself.
    fn run(&self, unit: &Arc<Unit>, function: &Arc<Function>) -> Option<Run> {
        let program = self.program(unit);
        let inputs = Inputs::new(function.target, Unfixed);
        let mut machine = Machine::new(&program, &inputs, Limits::default());
        let end = machine.run(function, &vec![None; function.params.len()], &mut Unfixed);
        let is_decided = match &end {
            Ok(result) => result.is_some() || function.returns.is_none(),
            Err(Stop::Undefined(what)) => what.traps(),
            Err(stop) => matches!(stop, Stop::Exited(_) | Stop::Aborted),
        };
        (is_decided && machine.is_reproducible(&inputs))
            .then(|| Run { end, output: machine.output() })
    }
}
