//! The full listing of a behaviour: every write, call and name.
//!
//! It names the subterms that its values share, and nests what happens under the conditions that
//! it has in common.

use super::Focus;
use super::behavior::{focused, reads, text_of, written};
use super::document::{Document, Sentence, code, words};
use super::hints::Heading;
use super::reader::Reader;
use super::sentences::Explainer;
use super::sharing::{Naming, conjuncts, share};
use crate::lattice::{Node, TermId};
use crate::preprocess::{ItemKind, TokenRange};
use crate::project::Notation;
use crate::solver::{Assumes, Behavior, CallEvent, Extent, ProgramPoint, Value, Written};
use crate::ssa::Passing;
use crate::types::Type;
use crate::workspace::{Given, Subject, problems};

/// The most entries of one section of the text.
const ENTRY_LIMIT: usize = 200;
const CASE_LIMIT: usize = 24;
/// A longer written value is given by cases.
const SHORT_LIMIT: usize = 80;
/// The most characters of an index in the list of reads.
const INDEX_LIMIT: usize = 24;
/// The most characters of one value in the text.
const LINE_LIMIT: usize = 600;

pub fn listing(subject: Subject, focus: Focus, given: Option<&Given>) -> Document {
    let reader = &mut Reader::new(subject);
    let behavior = &focused(reader, focus, given);
    let mut document = Document::default();
    document.heading(heading(reader));
    given
        .iter()
        .flat_map(|given| super::given::introduction(given))
        .for_each(|it| document.paragraph(it));
    let values = values_of(behavior);
    let roots: Vec<_> = values.iter().map(|value| value.term).collect();
    let assumes = reader.assumes_of(values);
    let mut out = Explainer::new(reader, None, LINE_LIMIT);
    let definitions = match subject.settings.notation {
        Notation::C => {
            let definitions = share(&mut out, &roots, Naming::Numbered).into_iter();
            definitions.map(|it| format!("{} = {}", it.name, it.text)).collect()
        }
        Notation::Paper => Vec::new(),
    };

    returns(&mut out, behavior, &mut document);
    let writes = behavior
        .writes
        .iter()
        .take(ENTRY_LIMIT)
        .map(|write| write_event(&mut out, write))
        .collect();
    section(&mut out, "Writes", writes, behavior.writes.len(), &mut document);
    let calls =
        behavior.calls.iter().take(ENTRY_LIMIT).map(|call| call_event(&mut out, call)).collect();
    section(&mut out, "Calls", calls, behavior.calls.len(), &mut document);
    let hardware = behavior.hardware.iter().take(ENTRY_LIMIT).map(|it| {
        let what = it.address.map_or(code("asm"), |address| {
            words("a volatile read of ").code(out.object(address.term))
        });
        event(&mut out, what, it.at, it.when, &[(it.repeated, "in a loop")])
    });
    let hardware = hardware.collect();
    section(&mut out, "Also does", hardware, behavior.hardware.len(), &mut document);
    let reads = reads(&mut out, behavior);
    if !reads.is_empty() {
        let more = (reads.len() > ENTRY_LIMIT).then(|| words("…"));
        document.paragraph(
            words("Reads ").list(
                reads
                    .into_iter()
                    .take(ENTRY_LIMIT)
                    .map(|cell| code(without_long_index(cell)))
                    .chain(more),
            ),
        );
    }

    let assumptions = out.assumptions(assumes);
    let stated = behavior
        .calls
        .iter()
        .take(ENTRY_LIMIT)
        .filter_map(|call| named_result(out.reader, call))
        .collect();
    let reasons = out.reasons(roots, 8).into_iter().map(|reason| ("⊤".to_owned(), reason));
    let reasons: Vec<_> = reasons.collect();
    let origins = out.origins(stated, ENTRY_LIMIT).into_iter().chain(reasons);
    let origins = origins.map(|(name, origin)| code(name).words(" is ").then(origin));
    document.list("Where", definitions.into_iter().map(code).chain(origins));
    document.list("Assuming that", assumptions);
    let problems = problems(subject).into_iter().take(ENTRY_LIMIT);
    document.list(
        "Not understood",
        problems.map(|it| Sentence::default().line(it.at.line).words(format!(": {}", it.message))),
    );
    document
}

pub(super) fn heading(reader: &Reader) -> Sentence {
    let declarator = match reader.subject.item.kind {
        ItemKind::Function { name_token, body, .. } => TokenRange { start: name_token, end: body },
        ItemKind::Declaration => TokenRange::default(),
    };
    let heading = code(signature(reader)).words(", ").line(reader.subject.start(declarator).line);
    let supposed = reader.subject.supposed;
    if supposed.is_empty() { heading } else { heading.words(format!(", {supposed}")) }
}

fn signature(reader: &Reader) -> String {
    let function = reader.function;
    let declared = function.params.iter().filter(|param| param.passing != Passing::Result);
    let mut params: Vec<_> = declared.map(|param| param.ctype.declare(&param.name)).collect();
    params.extend(function.variadic.then(|| "...".into()));
    let params = if params.is_empty() { "void".into() } else { params.join(", ") };
    let returns = function.returns.clone().unwrap_or_else(Type::void);
    returns.declare(&format!("{}({params})", function.symbol.name))
}

/// Every value that the text shows.
fn values_of(behavior: &Behavior) -> Vec<Value> {
    let mut values = Vec::from_iter(behavior.returns);
    values.push(behavior.returns_when);
    for write in behavior.writes.iter().take(ENTRY_LIMIT) {
        values.extend([write.address, write.when]);
        match write.extent {
            Extent::Cell { value, .. } => values.push(value),
            Extent::Copy { size, from: source, .. } | Extent::Fill { size, byte: source } => {
                values.extend([size, source])
            }
            Extent::Bytes { size } => values.extend(size),
            Extent::Each(ref each) => values.extend([each.value, each.guard]),
        }
    }
    for call in behavior.calls.iter().take(ENTRY_LIMIT) {
        values.extend([call.callee, call.when].iter().chain(&call.args));
    }
    values
}

fn returns(out: &mut Explainer, behavior: &Behavior, document: &mut Document) {
    let when = behavior.returns_when.term;
    if let Some((value, ctype)) = behavior.returns.zip(out.reader.function.returns.as_ref()) {
        let title = if value.assumes == Assumes::NOTHING { "Returns" } else { "Returns ≈" };
        let cases = cases(out, value.term, ctype);
        if cases.is_empty() {
            document.paragraph(words(title).words(" ").code(text_of(out, value.term, ctype)));
        } else {
            document.paragraph(words(title));
            document.items(0, cases);
        }
    }
    match out.reader.terms().as_const(when) {
        Some(0) => document.paragraph(words("Never returns")),
        Some(_)
            if behavior.returns.is_none()
                && behavior.writes.is_empty()
                && behavior.calls.is_empty()
                && behavior.hardware.is_empty() =>
        {
            document.paragraph(words("Returns nothing, and has no effect"));
        }
        Some(_) => {}
        None => {
            let unless = out.reader.inspector.terms_mut().not(when);
            let unless = conjuncts(out.reader, unless);
            document.paragraph(words("Does not return if ").code(out.conditions(&unless)));
        }
    }
}

fn cases(out: &mut Explainer, term: TermId, ctype: &Type) -> Vec<(usize, Sentence)> {
    match out.reader.subject.settings.notation {
        Notation::C => out.cases(term, ctype, CASE_LIMIT),
        Notation::Paper => Vec::new(),
    }
}

/// Something that happens when all of some conditions hold.
#[derive(Clone, PartialEq)]
struct Event {
    conditions: Vec<TermId>,
    sentence: Sentence,
    /// The cases of a value that is too long for the sentence.
    cases: Vec<(usize, Sentence)>,
}

fn event(
    out: &mut Explainer,
    what: Sentence,
    at: ProgramPoint,
    when: Value,
    notes: &[(bool, &str)],
) -> Event {
    let notes = notes.iter().filter(|(applies, _)| *applies).map(|(_, note)| words(*note));
    let line = Sentence::default().line(out.reader.line(at));
    let sentence = what.words(" (").list([line].into_iter().chain(notes)).words(")");
    Event { conditions: conjuncts(out.reader, when.term), sentence, cases: Vec::new() }
}

fn write_event(out: &mut Explainer, write: &Written) -> Event {
    let (target, value) = written(out, write);
    let assumes = match write.extent {
        Extent::Cell { value, .. } => out.reader.assumes_of([value, write.address, write.when]),
        Extent::Each(ref each) => {
            out.reader.assumes_of([each.value, each.guard, write.address, write.when])
        }
        _ => out.reader.assumes_of([write.address, write.when]),
    };
    let cases = match &write.extent {
        Extent::Cell { value: stored, access, .. } if value.len() > SHORT_LIMIT => {
            cases(out, stored.term, &access.ctype)
        }
        _ => Vec::new(),
    };
    let what = code(
        Heading::Holds(&target)
            .label(assumes, if cases.is_empty() { &value } else { "" })
            .trim_end(),
    );
    let may_change =
        !write.settled && matches!(&write.extent, Extent::Cell { access, .. } if !access.volatile);
    let notes = [(write.repeated, "in a loop"), (may_change, "may change later")];
    Event { cases, ..event(out, what, write.at, write.when, &notes) }
}

/// The name that the call's own line defines.
fn named_result(reader: &Reader, call: &CallEvent) -> Option<TermId> {
    let is_own = |term| match *reader.terms().node(term) {
        Node::Name(name) => reader.inspector.origin(name).at == call.at,
        _ => false,
    };
    Some(call.result?.term).filter(|&term| is_own(term) && !reader.is_lost(term))
}

fn call_event(out: &mut Explainer, call: &CallEvent) -> Event {
    let text = out.call(call.callee.term, &call.args);
    let text = match named_result(out.reader, call) {
        Some(result) => format!("{} = {text}", out.value(result)),
        None => text,
    };
    let is_assumed =
        out.reader.assumes_of(call.args.iter().copied().chain([call.when])) != Assumes::NOTHING;
    let notes = [
        (call.repeated, "in a loop"),
        (call.never_returns, "never returns"),
        (call.writes_anything && !call.never_returns, "may write memory"),
        (is_assumed, "≈"),
    ];
    event(out, code(text), call.at, call.when, &notes)
}

/// Lists events, each nested under the conditions that it shares with its neighbours.
fn section(
    out: &mut Explainer,
    title: &str,
    all: Vec<Event>,
    total: usize,
    document: &mut Document,
) {
    if all.is_empty() {
        return;
    }
    // A macro or a callee may do one thing twice on a line.
    let mut events: Vec<Event> = Vec::new();
    for event in &all {
        let times = all.iter().filter(|&it| it == event).count();
        let mut event = event.clone();
        if times > 1 && title != "Writes" {
            event.sentence = event.sentence.words(format!(", {times} times"));
        }
        if !events.contains(&event) {
            events.push(event);
        }
    }
    document.paragraph(words(title));
    // The conditions in force, and how many of them each open heading brings the count to.
    let (mut open, mut levels): (&[TermId], Vec<usize>) = (&[], Vec::new());
    let common = |a: &[TermId], b: &[TermId]| a.iter().zip(b).take_while(|(a, b)| a == b).count();
    for (index, event) in events.iter().enumerate() {
        let kept = common(open, &event.conditions);
        levels.retain(|&level| level <= kept);
        // A heading ends wherever a later event parts from this one.
        let mut ends = vec![event.conditions.len()];
        for later in &events[index + 1..] {
            ends.push(common(&event.conditions, &later.conditions).min(ends[ends.len() - 1]));
        }
        ends.dedup();
        for &end in ends.iter().rev() {
            let start = levels.last().copied().unwrap_or(0);
            if end > start {
                document.item(
                    levels.len(),
                    words("if ").code(out.conditions(&event.conditions[start..end])),
                );
                levels.push(end);
            }
        }
        open = &event.conditions;
        document.item(levels.len(), event.sentence.clone());
        document.items(levels.len() + 1, event.cases.iter().cloned());
    }
    if total > all.len() {
        document.item(0, words(format!("and {} more", total - all.len())));
    }
}

fn without_long_index(cell: String) -> String {
    match cell.find('[').zip(cell.rfind(']')) {
        Some((open, close)) if close > open + INDEX_LIMIT => {
            format!("{}…{}", &cell[..=open], &cell[close..])
        }
        _ => cell,
    }
}
