//! What a way returns: a formula, cases, a short list, or else the source and a range.

use super::guards;
use super::phrase::{FORMULA_LIMIT, Phrase, QUOTE_LIMIT, Writer};
use super::ways::{Ending, Way};
use crate::explain::document::{Sentence, code, words};
use crate::explain::print::{Expr, Form, Printer, Tree};
use crate::explain::reader::version_of;
use crate::lattice::{Node, Range, TermId};
use crate::preprocess::TokenRange;
use crate::solver::{Alternative, Assumes, OriginKind, Value};
use crate::ssa::{Site, SiteKind};
use crate::types::{CmpOp, Type};

/// A `?:` this short is not told by cases.
const SHORT_CHOICE: usize = 36;
const MOST_CASES: usize = 8;
/// A wider range says little.
const WIDEST_RANGE: u128 = 1 << 20;

/// `way` with its result, or else one way for each case of that.
pub fn describe(writer: &mut Writer, mut way: Way) -> Vec<Way> {
    let Some(ctype) = &writer.reader.function.returns else { return vec![way] };
    let Ending::Returns(value) = way.ending else { return vec![way] };
    let Some(value) = value else {
        way.result = Some(quoted(writer, &way).map_or(words("a struct"), code).into());
        return vec![way];
    };
    let whole = writer.reader.expanded(value.term);
    let value = value.with(writer.reader.inspector.decided(&way.facts, whole));
    way.ending = Ending::Returns(Some(value));
    if formula(writer, value, ctype, SHORT_CHOICE).is_none()
        && let Some(cases) = cases(writer, &way, value, ctype)
    {
        return cases;
    }
    speak_of_result(writer, &mut way, value);
    let result =
        formula(writer, value, ctype, FORMULA_LIMIT).or_else(|| on_return(writer, &way, value));
    let is_call = writer.reader.inspector.callee_of(value.term).is_some();
    let list =
        (result.is_none() || is_call).then(|| listed(writer, &mut way, value, ctype)).flatten();
    way.result = Some(match (result, list) {
        (Some(call), Some(list)) if list.width() <= QUOTE_LIMIT && !is_truth(writer, &way) => {
            call.words(": ").then(list)
        }
        (None, Some(list))
            if let Some(call) = quoted(writer, &way).filter(|it| it.ends_with(')')) =>
        {
            Phrase::from(code(call)).words(": ").then(list)
        }
        (Some(result), _) | (None, Some(result)) => result,
        (None, None) => outlined(writer, &way, value),
    });
    vec![way]
}

/// "Returns `f(…)` if that is negative", where the last test is of the result itself.
fn speak_of_result(writer: &Writer, way: &mut Way, value: Value) {
    let terms = writer.reader.terms();
    if let Some(guard) = way.guards.last_mut()
        && let [only] = guard.conditions[..]
        && let Node::Compare(op @ (CmpOp::Lt | CmpOp::Ne), tested, zero) = *terms.node(only.term)
        && writer.reader.expanded(tested) == value.term
        && terms.as_const(zero) == Some(0)
        && terms.ty(tested).is_int()
        && !terms.is_closed(tested)
    {
        guard.phrase.sentence =
            words(if op == CmpOp::Lt { "that is negative" } else { "that is not 0" });
    }
}

fn formula(writer: &mut Writer, value: Value, ctype: &Type, limit: usize) -> Option<Phrase> {
    let formula = writer.formula(limit, |printer| printer.typed(value.term, Some(ctype)))?;
    Some(marked(formula, value))
}

/// Whether its list is only false and true.
fn is_truth(writer: &Writer, way: &Way) -> bool {
    let numbers = way.alternatives.iter().map(|it| match *it {
        Alternative::Is(term) => writer.reader.terms().as_const(term),
        Alternative::ResultOf(_) => None,
    });
    numbers.eq([Some(0), Some(1)])
}

fn marked(phrase: Phrase, value: Value) -> Phrase {
    let sign = if value.assumes == Assumes::NOTHING { "" } else { "≈ " };
    Phrase::from(words(sign)).then(phrase).assuming(value.assumes)
}

/// A chain of `?:` as ways of their own, if each test and each arm has a formula.
fn cases(writer: &mut Writer, way: &Way, value: Value, ctype: &Type) -> Option<Vec<Way>> {
    let (mut cases, mut pending) = (Vec::new(), vec![(way.clone(), value.term)]);
    while let Some((mut case, term)) = pending.pop() {
        let term = writer.reader.inspector.decided(&case.facts, term);
        let mut out = crate::explain::sentences::Explainer::new(writer.reader, None, FORMULA_LIMIT);
        let Some(split) = out.split(term).map(|split| out.flattened(split)) else {
            case.result = Some(formula(writer, value.with(term), ctype, FORMULA_LIMIT)?);
            case.ending = Ending::Returns(Some(value.with(term)));
            cases.push(case);
            continue;
        };
        let test = value.with(split.condition);
        let tests = crate::explain::sharing::conjuncts(writer.reader, test.term).into_iter();
        let guard =
            guards::formula(writer, tests.map(|it| test.with(it)).collect(), FORMULA_LIMIT)?;
        let opposite = test.with(writer.reader.inspector.terms_mut().not(test.term));
        for (test, arm, guard) in
            [(opposite, split.otherwise, None), (test, split.then, Some(guard))]
        {
            let mut next = case.clone();
            let Some(facts) = writer.reader.inspector.terms_mut().assume(&case.facts, test.term)
            else {
                continue;
            };
            // Nothing is learnt from a test that rests on an assumption.
            next.facts = if test.is_exact() { facts } else { next.facts };
            next.case.push(test);
            next.guards.extend(guard);
            pending.push((next, arm));
        }
        if cases.len() + pending.len() > MOST_CASES {
            return None;
        }
    }
    (cases.len() > 1).then_some(cases)
}

/// `new(p->n)`, for what a cell holds on return.
fn on_return(writer: &mut Writer, way: &Way, value: Value) -> Option<Phrase> {
    let reader = &mut *writer.reader;
    let node = reader.terms().node(value.term);
    version_of(node).filter(|_| matches!(node, Node::Mem { .. }))?;
    let state = reader.state(*reader.function.blocks[way.exit].insts.last()?)?;
    reader.inspector.still_holds(state, value.term).filter(|&it| it == Assumes::NOTHING)?;
    let cell = writer.formula(FORMULA_LIMIT, |printer| newly(printer.plain(value.term)))?;
    Some(marked(cell, value))
}

pub fn newly(cell: Expr) -> Expr {
    cell.wrapped(|cell| Form::Call(Tree::name("new"), vec![cell]))
}

/// `OK`, `FULL` or `flush(…)`.
fn listed(writer: &mut Writer, way: &mut Way, value: Value, ctype: &Type) -> Option<Phrase> {
    let own = writer.reader.inspector.callee_of(value.term);
    [true, false].into_iter().find_map(|into_callees| {
        let list = writer.reader.possible(&way.facts, value.term, into_callees);
        let only_constants = list.iter().all(|it| matches!(*it, Alternative::Is(term) if writer.reader.terms().as_const(term).is_some()));
        if list.len() < 2 || own.is_some() && !only_constants {
            return None;
        }
        let mut items: Vec<Phrase> = Vec::new();
        for &alternative in &list {
            let item = writer.formula(QUOTE_LIMIT, |printer| printed(printer, alternative, ctype))?;
            items.extend(items.iter().all(|it| it.sentence != item.sentence).then_some(item));
        }
        let last = items.pop()?;
        let all = if items.is_empty() { last } else { Phrase::joined(items, ", ").words(" or ").then(last) };
        way.alternatives = list;
        Some(marked(all, value))
    })
}

fn printed(printer: &mut Printer, alternative: Alternative, ctype: &Type) -> Expr {
    match alternative {
        Alternative::Is(term) => printer.typed(term, Some(ctype)),
        Alternative::ResultOf(callee) => {
            Expr::atom(Form::ResultOf(callee), crate::types::Scalar::INT)
        }
    }
}

/// The source of the result, with what is known of it.
fn outlined(writer: &mut Writer, way: &Way, value: Value) -> Phrase {
    if matches!(writer.reader.origin(value.term), Some(OriginKind::Uninitialised)) {
        return words("no value").into();
    }
    let source = quoted(writer, way);
    let is_variable =
        source.as_ref().is_some_and(|it| writer.reader.scopes.first(it.as_str().into()).is_some());
    let site = statement(writer, way);
    // A variable with one assignment goes by what that assigns.
    let assigned = site.filter(|_| is_variable).and_then(|site| {
        let [only] = writer.reader.assignments(site.value)[..] else { return None };
        let equals = (only.target.end..only.range.end)
            .find(|&at| super::ways::keyword(writer.reader, at) == "=")?;
        Some((
            writer.quote(TokenRange { start: equals + 1, ..only.range }, SHORT_CHOICE + 8)?,
            only,
        ))
    });
    let sentence = match (assigned, origin(writer, value.term).filter(|_| is_variable)) {
        (Some((text, site)), _) => {
            code(text).words(" (").line(writer.reader.subject.start(site.range).line).words(")")
        }
        (None, Some(origin)) => source.map_or(words("a value"), code).then(origin),
        (None, None) => {
            let line = site
                .map(|it| words(" (").line(writer.reader.subject.start(it.range).line).words(")"));
            source.map_or(words("a value"), code).then(line.unwrap_or_default())
        }
    };
    let (terms, ty) = (writer.reader.terms(), writer.reader.terms().ty(value.term));
    let range = terms.range(&way.facts, value.term).filter(|_| ty.is_int() && value.is_exact());
    match range.filter(|&it| {
        it.max.abs_diff(it.min) < WIDEST_RANGE
            && Some(it) != Range::full(ty)
            && (is_variable || (it.min, it.max) != (0, 1))
    }) {
        Some(Range { min, max, .. }) => {
            sentence.words(", in ").code(format!("{min} … {max}")).into()
        }
        None => sentence.into(),
    }
}

/// Where a variable with no formula got its value.
fn origin(writer: &Writer, term: TermId) -> Option<Sentence> {
    let reader = &*writer.reader;
    let Node::Name(name) = *reader.terms().node(term) else { return None };
    let origin = reader.inspector.origin(name);
    let from = match (&origin.kind, reader.inspector.callee_of(term)) {
        (_, Some(callee)) => words(" from ").code(callee.as_str()),
        (OriginKind::Loop(_), _) => words(" from the loop"),
        _ => return None,
    };
    Some(from.words(" on ").line(reader.line(origin.at)))
}

/// The `return` statement by which `way` leaves.
fn statement<'a>(writer: &Writer<'_, 'a>, way: &Way) -> Option<&'a Site> {
    let reader = &*writer.reader;
    let mut sites = reader.function.sites.iter();
    sites.find(|it| it.kind == SiteKind::Return && reader.block_of(it.after) == way.exit)
}

fn quoted(writer: &Writer, way: &Way) -> Option<String> {
    let range = statement(writer, way)?.range;
    writer.quote(TokenRange { start: range.start + 1, end: range.end - 1 }, QUOTE_LIMIT)
}
