//! What fixed inputs add to a behaviour report.

use serde::Serialize;

use super::document::{Sentence, code, words};
use super::reader::Reader;
use crate::solver::{Behavior, Extent, Moment, Solution, Value, Written};
use crate::source::cut;
use crate::ssa::{Op, ValueId};
use crate::workspace::Given;

/// The most characters of a run's output in the text.
const OUTPUT_LIMIT: usize = 2000;

#[derive(Clone, Debug, Serialize)]
pub struct RunEntry {
    output: String,
    /// Completes "the run …". Null if it returns.
    stops: Option<String>,
}

/// Drops the writes that only fix the inputs, and takes the result from the run, if there is one.
pub fn apply(reader: &mut Reader, given: &Given, behavior: &mut Behavior) {
    let (solution, inspector) = (reader.subject.solution, &mut reader.inspector);
    behavior.writes.retain_mut(|write| {
        !given.tokens.contains(inspector.source_of(write.at).start)
            || is_written_again(solution, write)
    });
    let result = given.run.as_ref().and_then(|run| *run.end.as_ref().ok()?);
    if let Some((bits, returns)) = result.zip(behavior.returns.as_mut()) {
        let terms = inspector.terms_mut();
        let ty = terms.ty(returns.term);
        // The run's addresses are its own.
        if !ty.is_pointer() && terms.as_const(returns.term).is_none() {
            *returns = Value::exact(terms.constant(ty, bits));
        }
        behavior.returns_when = Value::exact(terms.truth(true));
    }
}

/// Whether the function itself changes a cell that was first written to fix it. If it does so by a
/// store of its own, the write is moved there.
fn is_written_again(solution: &Solution, write: &mut Written) -> bool {
    let term = |value: ValueId| Some(solution.points[value].as_ref()?.value?.term);
    let (Moment::After(fixing), Extent::Cell { value, .. }) = (write.at.moment, &write.extent)
    else {
        return true;
    };
    let is_store = |op: &Op| matches!(op, Op::Store { address, .. } if term(*address) == Some(write.address.term));
    let again =
        solution.function.insts.iter().find(|&(id, inst)| id != fixing && is_store(&inst.op));
    write.at.moment = again.map_or(write.at.moment, |(id, _)| Moment::After(id));
    again.is_some() || term(fixing) != Some(value.term)
}

pub fn run(given: &Given) -> Option<RunEntry> {
    let run = given.run.as_ref()?;
    let stops = run.end.as_ref().err().map(ToString::to_string);
    Some(RunEntry { output: String::from_utf8_lossy(&run.output).into_owned(), stops })
}

pub fn introduction(given: &Given) -> Vec<Sentence> {
    let mut sentences = Vec::new();
    if !given.assignments.is_empty() {
        sentences.push(words("With ").list(given.assignments.iter().map(code)));
    }
    if let Some(RunEntry { output, stops }) = run(given) {
        let quoted = || code(cut(format!("{output:?}"), OUTPUT_LIMIT));
        sentences.extend((!output.is_empty()).then(|| words("Prints ").then(quoted())));
        sentences.extend(stops.map(|why| words(format!("A run {why}"))));
    }
    sentences
}
