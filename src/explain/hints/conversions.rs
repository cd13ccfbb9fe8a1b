//! Conversions that the code does not spell, and that may lose something.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::Candidate;
use crate::explain::print::number_of;
use crate::explain::reader::{Reader, has_value};
use crate::lattice;
use crate::ssa::{Op, ValueId};

/// Values spread wider than this are those of a type rather than of this code.
const WIDEST_SPAN: u128 = 1 << 20;

pub(super) fn candidates(reader: &Reader, within: &Range<u32>) -> Vec<Candidate> {
    let (subject, function) = (reader.subject, reader.function);
    let arguments = function.insts.values().flat_map(|inst| match &inst.op {
        Op::Call { args, .. } => &args[..],
        _ => &[],
    });
    let arguments: FxHashSet<_> = arguments.copied().collect();
    let assigned = function.sites.iter().filter(|site| has_value(site)).map(|site| match function
        .insts[site.value]
        .op
    {
        Op::Assign(_, source) | Op::Copy(source) => source,
        _ => site.value,
    });
    let assigned: FxHashSet<_> = assigned.collect();
    let candidate = |id: ValueId| {
        let Op::Cast(source) = function.insts[id].op else { return None };
        let range = function.insts[id].range;
        let is_implicit = range == function.insts[source].range
            && subject.tokens(range).iter().all(|it| {
                !crate::syntax::is_assignment(&it.text) && it.text != "++" && it.text != "--"
            });
        let bytes = subject.bytes(range).filter(|it| {
            is_implicit && within.contains(&it.end) && subject.stands_alone(range, it)
        })?;
        let forms =
            vec![format!("converts {}", loss(reader, source, id, arguments.contains(&id))?)];
        Some(Candidate { site: None, offset: bytes.end, explains: bytes.start, forms })
    };
    function
        .insts
        .ids()
        .filter(|id| arguments.contains(id) || assigned.contains(id))
        .filter_map(candidate)
        .collect()
}

/// Completes "converts …". An assigned constant has a hint of its own.
fn loss(reader: &Reader, source: ValueId, converted: ValueId, is_argument: bool) -> Option<String> {
    let (terms, insts) = (reader.terms(), &reader.function.insts);
    let (from, to) = (insts[source].ty?, insts[converted].ty.filter(|ty| ty.is_int())?);
    let (value, ctype) = (
        reader.value(source).filter(|it| it.is_exact())?,
        insts[converted].ctype.as_ref()?.unqualified(),
    );
    if from.is_float() {
        return terms
            .as_const(value.term)
            .is_none()
            .then(|| format!("to {ctype}, dropping the fraction"));
    }
    let range = terms
        .range(&reader.state(converted)?.facts, value.term)
        .filter(|it| from.is_int() && !it.fits(to))?;
    if range.min == range.max {
        let kept = number_of(to, reader.subject.solution.constant(converted)?)?;
        // `-1` for all ones is an idiom.
        return (is_argument && range.min != -1).then(|| format!("{} to {kept}", range.min));
    }
    let is_a_type = [8, 16]
        .into_iter()
        .flat_map(|bits| [true, false].map(|signed| crate::types::Scalar::Int { bits, signed }));
    let mut types = is_a_type.filter_map(lattice::Range::full);
    let is_of_note = range.max.abs_diff(range.min) < WIDEST_SPAN
        && types.all(|it| (it.min, it.max) != (range.min, range.max));
    is_of_note.then(|| format!("{} … {} to {ctype}", range.min, range.max))
}
