//! The join of what a static function's callers pass it.

use super::topic::Topic;
use super::{LINE_LIMIT, LIST_LIMIT, Neighbours};
use crate::explain::Argument;
use crate::explain::document::{Document, code, words};
use crate::explain::print::Printer;
use crate::explain::reader::Reader;
use crate::lattice::Node;
use crate::solver::Assumes;
use crate::ssa::{Op, Passing, ValueId};
use crate::types::{Linkage, Symbol};
use crate::workspace::Subject;

/// What each call of `callee` in this function passes as argument `index`. `None` if the function
/// uses `callee` other than by calling it.
pub fn arguments(subject: Subject, callee: Symbol, index: u32) -> Option<Vec<Argument>> {
    let mut reader = Reader::new(subject);
    let function = reader.function;
    let is_callee = |inst: &ValueId| matches!(&function.insts[*inst].op, Op::GlobalAddress(global) if global.symbol == callee);
    let mut arguments = Vec::new();
    for (id, inst) in function.insts.iter() {
        let args = match &inst.op {
            Op::Call { callee, args } if is_callee(callee) && !args.iter().any(is_callee) => args,
            op if op.operands().iter().any(is_callee) => return None,
            _ => continue,
        };
        let arg = *args.get(index as usize)?;
        let Some((value, state)) = reader.value(arg).zip(reader.state(id).or(reader.state(arg)))
        else {
            continue;
        };
        let (terms, is_exact) = (reader.terms(), value.assumes == Assumes::NOTHING);
        let range = terms
            .range(&state.facts, value.term)
            .filter(|_| is_exact)
            .map(|range| (range.min, range.max));
        let constant = is_exact && terms.as_const(value.term).is_some();
        let text = Printer::new(&mut reader, None, LINE_LIMIT)
            .value(value.term, function.insts[arg].ctype.as_ref());
        let is_legible =
            is_exact && reader.quality(value.term).is_closed && text.len() <= LINE_LIMIT / 3;
        arguments.push(Argument {
            caller: function.symbol.name.to_string(),
            line: subject.start(inst.range).line,
            value: if is_legible { text } else { subject.quote(function.insts[arg].range) },
            constant,
            range,
        });
    }
    // Code that was not understood may hold more calls.
    function.problems.is_empty().then_some(arguments)
}

/// Adds what callers pass, if `topic` is a static function's parameter as it was on entry.
pub fn describe(
    reader: &Reader,
    topic: &Topic,
    neighbours: &dyn Neighbours,
    document: &mut Document,
) {
    let [part] = topic.claim.contents.parts.as_slice() else { return };
    let Node::Arg(index) = *reader.terms().node(part.value.term) else { return };
    let param = &reader.function.params[index as usize];
    let is_static = matches!(reader.function.symbol.linkage, Linkage::Internal(_));
    if !is_static || !matches!(param.passing, Passing::Value | Passing::Restrict) {
        return;
    }
    let Some(arguments) = neighbours.arguments(index).filter(|arguments| !arguments.is_empty())
    else {
        return;
    };
    let mut values: Vec<_> = arguments.iter().map(|argument| argument.value.as_str()).collect();
    values.sort_unstable();
    values.dedup();
    let hull = arguments
        .iter()
        .map(|argument| argument.range)
        .reduce(|a, b| a.zip(b).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1))));
    let full = crate::lattice::Range::full(param.ty).map(|range| (range.min, range.max));
    // A list of variables' names says nothing of their values.
    let is_name = |it: &&str| it.chars().all(|c| c.is_alphanumeric() || c == '_');
    let is_bounded = hull.flatten().is_some_and(|hull| Some(hull) != full);
    if !is_bounded && values.iter().all(is_name) && !arguments.iter().any(|it| it.constant) {
        return;
    }
    let title = words("Callers pass");
    document.paragraph(match hull.flatten().filter(|&hull| Some(hull) != full) {
        _ if values.len() <= 2 * LIST_LIMIT
            && arguments.iter().all(|argument| argument.constant) =>
        {
            title
                .words(if values.len() == 1 { " only " } else { " one of " })
                .list(values.into_iter().map(code))
        }
        Some((min, max)) => title.words(" ").code(format!("{min} … {max}")),
        None => title,
    });
    for argument in arguments.iter().take(LIST_LIMIT) {
        let sentence = code(&argument.value).words(" in ").code(&argument.caller);
        document.item(0, sentence.words(", ").line(argument.line));
    }
    if arguments.len() > LIST_LIMIT {
        document.item(0, words(format!("and {} more", arguments.len() - LIST_LIMIT)));
    }
}
