//! What is known of a value besides its formula, the most telling first.

use super::topic::Topic;
use super::{LINE_LIMIT, formula, short_list};
use crate::explain::document::{Sentence, code, words};
use crate::explain::print::{Folding, Printer, View, number_of};
use crate::explain::reader::{Reader, version_of};
use crate::explain::sentences::Explainer;
use crate::lattice::{Facts, Node, Range, TermId};
use crate::solver::{Alternative, Change, OriginKind, ProgramPoint, Recurrence, Target, Value};
use crate::source::cut;
use crate::ssa::{Op, SiteKind, Spelling};
use crate::types::{CmpOp, Scalar, Type};

/// The most characters of a quoted call, and the most values of a list.
const QUOTE_LIMIT: usize = 56;
const CHOICE_LIMIT: usize = 6;
/// A wider range adds nothing to a formula.
const WIDEST_SPAN: u128 = 1 << 20;

/// Each fact can follow the name and the type.
pub fn about<'a>(
    reader: &mut Reader<'a>,
    topic: &Topic<'a>,
    value: Value,
    has_formula: bool,
    is_call: bool,
) -> Vec<Sentence> {
    let (term, ty) = (reader.expanded(value.term), reader.terms().ty(value.term));
    if let Some(bits) = reader.terms().as_const(term) {
        return Vec::from_iter(as_number(reader, term, ty, bits));
    }
    // The variable may stand for its own value in what is said of it.
    let view = View { target: None, ..topic.claim.view(reader, Folding::None) };
    let list = (!has_formula).then(|| choices(reader, view, value, &topic.ctype)).flatten();
    let bounds =
        list.or_else(|| bounds(reader, topic, term, has_formula).filter(|_| value.is_exact()));
    let origin =
        origin(reader, topic, view, term).filter(|_| !has_formula || reader.is_numbered(term));
    let origin = origin.filter(|_| !is_call || reader.inspector.callee_of(term).is_none());
    let targets = targets(reader, view, term);
    let is_counter =
        matches!(reader.origin(term), Some(OriginKind::Loop(Recurrence { step: Some(_), .. })));
    let is_result = matches!(reader.origin(term), Some(OriginKind::Call { .. }));
    let facts = if is_counter || is_result && !has_formula {
        [origin, bounds, targets]
    } else {
        [bounds, origin, targets]
    };
    facts.into_iter().flatten().collect()
}

/// A constant's number, where its spelling does not show it.
fn as_number(reader: &Reader, term: TermId, ty: Scalar, bits: u128) -> Option<Sentence> {
    let is_spelled =
        matches!(reader.terms().node(term), Node::Const(_, Spelling::Named(..) | Spelling::Char));
    let number = number_of(ty, bits).filter(|it| ty.is_int() && (is_spelled || *it >= 10))?;
    let sentence = words("that is ").code(number.to_string());
    Some(if number < 10 { sentence } else { sentence.words(", or ").code(format!("{bits:#x}")) })
}

fn choices<'a>(
    reader: &mut Reader<'a>,
    view: View<'a>,
    value: Value,
    ctype: &Type,
) -> Option<Sentence> {
    [true, false].into_iter().find_map(|into_callees| {
        let list = reader.possible(&view.state.facts, value.term, into_callees);
        let items = list.iter().map(|&alternative| match alternative {
            Alternative::Is(term) => {
                formula(reader, View { target: None, ..view }, value.with(term), ctype)
                    .filter(|it| it.len() <= QUOTE_LIMIT / 2 && !reader.is_numbered(term))
            }
            Alternative::ResultOf(callee) => {
                reader.inspector.callee_of(value.term).is_none().then(|| format!("{callee}(…)"))
            }
        });
        let mut items: Vec<_> = items.collect::<Option<_>>()?;
        items.dedup();
        let about = if value.is_exact() { "" } else { "≈ " };
        (2..=CHOICE_LIMIT).contains(&items.len()).then(|| {
            words(about).then(Sentence::series(items.into_iter().map(code).collect(), " or "))
        })
    })
}

/// An integer's range or a pointer's not being null, with the test that it is owed to.
fn bounds(reader: &mut Reader, topic: &Topic, term: TermId, has_formula: bool) -> Option<Sentence> {
    let ty = reader.terms().ty(term);
    let terms = reader.inspector.terms_mut();
    let zero = terms.constant(ty, 0);
    let is_zero = terms.compare(CmpOp::Eq, term, zero);
    let terms = reader.terms();
    let known = |facts: &Facts| {
        (terms.range(facts, term).filter(|_| ty.is_int()), terms.decide(facts, is_zero))
    };
    let own = known(&topic.own_state.facts);
    let text = match own {
        (_, Some(true)) if ty.is_pointer() => code("NULL"),
        (_, Some(false))
            if ty.is_pointer() && !matches!(terms.node(reader.base_of(term)), Node::Address(_)) =>
        {
            words("not ").code("NULL")
        }
        (Some(range), _)
            if has_formula
                && ((range.min, range.max) == (0, 1)
                    || range.max.abs_diff(range.min) > WIDEST_SPAN) =>
        {
            return None;
        }
        (Some(range), _) if let Some(text) = range_text(range, ty) => text,
        (Some(_), Some(false)) => words("not ").code("0"),
        _ => return None,
    };
    let cfg = &reader.subject.solution.cfg;
    let mut tests = reader
        .function
        .sites
        .iter()
        .rev()
        .filter(|it| it.kind == SiteKind::Condition && it.range.end <= topic.claim.token);
    let test = tests.find(|it| {
        topic.inst.is_some_and(|inst| {
            cfg.dominators.dominates(reader.block_of(it.value), reader.block_of(inst))
        }) && reader.state(it.value).is_some_and(|before| known(&before.facts) != own)
    });
    let mentions = |test: TermId| {
        reader
            .parts([test], 32)
            .iter()
            .any(|part| reader.parts([term], 8).contains(part) && terms.as_const(*part).is_none())
    };
    let test = test.filter(|it| reader.value(it.value).is_some_and(|it| mentions(it.term)));
    let reason =
        test.map(|it| words(" since the test on ").line(reader.subject.start(it.range).line));
    Some(text.then(reason.unwrap_or_default()))
}

/// `None` if it says no more than the type does.
fn range_text(range: Range, ty: Scalar) -> Option<Sentence> {
    let all = Range::full(ty)?;
    // An end this near to the type's is no bound that a reader wants.
    let is_open =
        |end: i128, limit: i128| end == limit || ty.bits() >= 32 && end.unsigned_abs() >= 1 << 30;
    let (is_low_open, is_high_open) = (is_open(range.min, all.min), is_open(range.max, all.max));
    let text = match (is_low_open, is_high_open) {
        _ if range.min == range.max => code(range.min.to_string()),
        (true, true) => return None,
        (false, true) => words("at least ").code(range.min.to_string()),
        (true, false) if ty.is_signed() => words("at most ").code(range.max.to_string()),
        _ => code(format!("{} … {}", range.min, range.max)),
    };
    Some(match range.zeros.trailing_ones() {
        low @ 1..32 if range.min != range.max => {
            text.words(format!(", a multiple of {}", 1u64 << low))
        }
        _ => text,
    })
}

/// Where a value that has no formula comes from.
fn origin<'a>(
    reader: &mut Reader<'a>,
    topic: &Topic,
    view: View<'a>,
    term: TermId,
) -> Option<Sentence> {
    let on = |reader: &Reader, text: Sentence, at: ProgramPoint| {
        text.words(" on ").line(reader.line(at))
    };
    let node = reader.terms().node(term).clone();
    if let (Some(version), Node::Mem { .. }) = (version_of(&node), &node) {
        // For a read, the writes that reach it say more.
        let (at, change) = reader.inspector.version(version);
        let is_read =
            topic.inst.is_some_and(|it| matches!(reader.function.insts[it].op, Op::Load(..)));
        return match change {
            Change::Lost(why) => Some(on(reader, words(format!("unknown because of {why}")), at)),
            _ if is_read => None,
            _ => {
                let (object, member) =
                    Printer::new(reader, None, 4 * LINE_LIMIT).plain(term).tree.path()?;
                Some(
                    words("read from ")
                        .code(object + &member)
                        .words(", as it was after ")
                        .line(reader.line(at)),
                )
            }
        };
    }
    let name = match node {
        Node::Arg(_) => return Some(words("as the caller passed it")),
        Node::Mem { .. } => return Some(words("unchanged since the function was called")),
        Node::Call { callee, .. } => {
            return Some(words("the result of ").code(callee.symbol.name.as_str()));
        }
        Node::Name(name) => name,
        _ => return None,
    };
    let origin = reader.inspector.origin(name).clone();
    let source = reader.subject.as_written(reader.inspector.source_of(origin.at));
    let call = || {
        source
            .clone()
            .map(|it| cut(it, QUOTE_LIMIT))
            .or(reader.inspector.callee_of(term).map(|it| it.to_string()))
            .map_or(words("a call"), code)
    };
    let what = match &origin.kind {
        OriginKind::Call { .. } | OriginKind::Allocation { .. } => words("from ").then(call()),
        OriginKind::Loop(recurrence) => {
            return Some(course(reader, topic, view, recurrence, origin.at));
        }
        OriginKind::VolatileRead { .. } => words("from a volatile read"),
        OriginKind::Uninitialised => return Some(words("not yet assigned")),
        _ => return Some(Explainer::new(reader, Some(view), LINE_LIMIT).origin(term)),
    };
    Some(on(reader, what, origin.at))
}

/// What a loop does with its variable.
fn course<'a>(
    reader: &mut Reader<'a>,
    topic: &Topic,
    view: View<'a>,
    recurrence: &Recurrence,
    at: ProgramPoint,
) -> Sentence {
    let (cfg, line) = (&reader.subject.solution.cfg, reader.line(at));
    let is_in_body = |test| {
        let own = topic.inst.map(|inst| reader.block_of(inst)).filter(|&own| own != test);
        own.zip(cfg.blocks[test].innermost)
            .is_some_and(|(own, id)| cfg.contains(id, own) && cfg.dominators.dominates(test, own))
    };
    let last = recurrence.last.filter(|&(_, test)| is_in_body(test)).map(|it| it.0);
    let mut text = |value: Option<Value>| {
        let text = formula(reader, view, value.filter(|it| it.is_exact())?, &topic.ctype)?;
        (text.len() <= QUOTE_LIMIT / 2 + 8).then(|| code(text))
    };
    let (first, last, next) = (text(Some(recurrence.start)), text(last), text(recurrence.next));
    match (first, last, next) {
        (Some(first), Some(last), _) => words("runs from ").then(first).words(" to ").then(last),
        (Some(first), _, Some(next)) => words("first ")
            .then(first)
            .words(", then ")
            .then(next)
            .words(" in each pass of the loop on ")
            .line(line),
        (Some(first), ..) => {
            words("first ").then(first).words(", then changed by the loop on ").line(line)
        }
        _ => words("changed by the loop on ").line(line),
    }
}

/// The objects that a pointer may point into, unless its value already says so.
fn targets(reader: &mut Reader, view: View, pointer: TermId) -> Option<Sentence> {
    let targets =
        reader.terms().ty(pointer).is_pointer().then(|| reader.inspector.targets(pointer))?;
    if targets.is_empty() || targets == [Target::Of(reader.base_of(pointer))] {
        return None;
    }
    let names = targets.iter().map(|&target| {
        let Target::Of(base) = target else { return None };
        let mut printer = Printer::new(reader, Some(view), QUOTE_LIMIT);
        let region = printer.region(base);
        Some(printer.finish(region)).filter(|_| printer.notes.is_plain())
    });
    let names: Vec<_> = names.collect::<Option<_>>()?;
    Some(super::numbered(names.len(), "points into ", "may point into ").then(short_list(names)))
}
