//! The behaviour report: what a function returns, writes, reads and calls.
//!
//! Its JSON holds whole values. Its text names the subterms that they share, and nests what happens
//! under the conditions that it has in common, so that it stays about the size of the function.

use rustc_hash::FxHashSet;
use serde::Serialize;

use super::contents::Contents;
use super::document::{Document, Sentence, code, words};
use super::hints::Heading;
use super::print::{VALUE_LIMIT, paper_notation};
use super::reader::Reader;
use super::sentences::Explainer;
use super::sharing::{conjuncts, share};
use super::{Focus, Shown};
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

/// A function's behaviour, with names meaning their values on entry.
#[derive(Clone, Debug, Serialize)]
pub struct Report {
    pub returns: Option<Shown>,
    /// When it returns at all, if its loops end.
    returns_when: String,
    writes: Vec<WriteEntry>,
    reads: Vec<String>,
    calls: Vec<CallEntry>,
    /// Its volatile reads and `asm` statements.
    hardware: Vec<HardwareEntry>,
    /// The origin of each name such as `x@1`.
    names: Vec<NameEntry>,
    /// What happens when it is run, if the inputs that were fixed decide that.
    #[serde(skip_serializing_if = "Option::is_none")]
    run: Option<super::given::RunEntry>,
    #[serde(skip)]
    pub document: Document,
}

#[derive(Clone, Debug, Serialize)]
struct WriteEntry {
    target: String,
    #[serde(flatten)]
    value: Shown,
    /// False if `value` is what was stored, and a later call or write may change the cell.
    settled: bool,
    #[serde(flatten)]
    occasion: Occasion,
}

#[derive(Clone, Debug, Serialize)]
struct CallEntry {
    callee: String,
    arguments: Vec<String>,
    result: Option<String>,
    never_returns: bool,
    #[serde(flatten)]
    occasion: Occasion,
}

#[derive(Clone, Debug, Serialize)]
struct HardwareEntry {
    /// Null for an `asm`.
    reads: Option<String>,
    #[serde(flatten)]
    occasion: Occasion,
}

#[derive(Clone, Debug, Serialize)]
struct Occasion {
    line: u32,
    /// Null for always.
    when: Option<String>,
    repeated: bool,
}

#[derive(Clone, Debug, Serialize)]
struct NameEntry {
    name: String,
    origin: Sentence,
}

pub fn behavior(subject: Subject, focus: Focus, given: Option<&Given>) -> Report {
    let mut reader = Reader::new(subject);
    let mut behavior = reader.inspector.behavior();
    if focus == Focus::Program {
        behavior.writes.clear();
        behavior.reads.clear();
        behavior.hardware.clear();
        behavior.calls.retain(|call| call.io || call.never_returns);
    }
    if let Some(given) = given {
        super::given::apply(&mut reader, given, &mut behavior);
    }
    let mut report = data(&mut reader, &behavior);
    report.run = given.and_then(super::given::run);
    report.document = document(&mut reader, &behavior, given);
    report
}

fn data(reader: &mut Reader, behavior: &Behavior) -> Report {
    let result = reader.function.returns.as_ref();
    let mut out = Explainer::new(reader, None, VALUE_LIMIT);
    let returns = behavior.returns.zip(result).map(|(value, ctype)| shown(&mut out, value, ctype));
    let writes = behavior.writes.iter().map(|write| {
        let (target, text) = written(&mut out, write);
        let value = match &write.extent {
            Extent::Cell { value, access, .. } => shown(&mut out, *value, &access.ctype),
            Extent::Each(each) => {
                let assumes = out.reader.assumes_of([each.value, each.guard, each.address]);
                let all = shown(&mut out, Value { assumes, ..each.value }, &each.access.ctype);
                let closed = all.closed && out.reader.quality(each.address.term).is_closed;
                Shown { value: text, closed, ..all }
            }
            _ => bulk(&mut out, write, text),
        };
        WriteEntry {
            target,
            value,
            settled: write.settled,
            occasion: occasion(&mut out, write.at, write.when, write.repeated),
        }
    });
    let writes = writes.collect();
    let calls = behavior.calls.iter().map(|call| CallEntry {
        callee: out.value(call.callee.term),
        arguments: call.args.iter().map(|arg| out.value(arg.term)).collect(),
        result: call.result.map(|result| out.value(result.term)),
        never_returns: call.never_returns,
        occasion: occasion(&mut out, call.at, call.when, call.repeated),
    });
    let calls = calls.collect();
    let hardware = behavior.hardware.iter().map(|it| HardwareEntry {
        reads: it.address.map(|address| out.object(address.term)),
        occasion: occasion(&mut out, it.at, it.when, it.repeated),
    });
    let hardware = hardware.collect();
    let reads = reads(&mut out, behavior);
    let returns_when = out.conditions(&[behavior.returns_when.term]);
    let origins = out.origins(FxHashSet::default(), usize::MAX).into_iter();
    let names = origins.map(|(name, origin)| NameEntry { name, origin }).collect();
    Report {
        returns,
        returns_when,
        writes,
        reads,
        calls,
        hardware,
        names,
        run: None,
        document: Document::default(),
    }
}

fn shown(out: &mut Explainer, value: Value, ctype: &Type) -> Shown {
    out.shown(&Contents::scalar(value, ctype))
}

/// The certainty of a write of many bytes is that of the values that describe it.
fn bulk(out: &mut Explainer, write: &Written, value: String) -> Shown {
    let described = match write.extent {
        Extent::Copy { from: source, .. } | Extent::Fill { byte: source, .. } => Some(source),
        _ => None,
    };
    let is_fill = matches!(write.extent, Extent::Fill { .. });
    match described.map(|source| shown(out, source, &Type::void())) {
        Some(source) => Shown { value, closed: source.closed && is_fill, ..source },
        None => Shown {
            value,
            certainty: super::Certainty::Unknown,
            closed: false,
            assumes: Vec::new(),
        },
    }
}

fn occasion(out: &mut Explainer, at: ProgramPoint, when: Value, repeated: bool) -> Occasion {
    let is_always = out.reader.terms().as_const(when.term) == Some(1);
    Occasion {
        line: out.reader.line(at),
        when: (!is_always).then(|| out.conditions(&[when.term])),
        repeated,
    }
}

fn reads(out: &mut Explainer, behavior: &Behavior) -> Vec<String> {
    let cells = behavior.reads.iter().map(|&cell| {
        out.print(|printer| {
            let lvalue = printer.plain(cell);
            printer.finish(lvalue)
        })
    });
    let mut seen = FxHashSet::default();
    cells.filter(|cell| seen.insert(cell.clone())).collect()
}

fn without_long_index(cell: String) -> String {
    match cell.find('[').zip(cell.rfind(']')) {
        Some((open, close)) if close > open + INDEX_LIMIT => {
            format!("{}…{}", &cell[..=open], &cell[close..])
        }
        _ => cell,
    }
}

/// The target of a write, and what it gets.
pub(super) fn written(out: &mut Explainer, write: &Written) -> (String, String) {
    let address = write.address.term;
    let mut object = |address, ctype| {
        out.print(|printer| {
            let object = printer.object(address, ctype);
            printer.finish(object)
        })
    };
    let (size, value) = match &write.extent {
        Extent::Cell { ty, access, value } => {
            let target = out.print(|printer| {
                let cell = printer.cell(address, *ty, access.bits, Some(access));
                printer.finish(cell)
            });
            return (target, text_of(out, value.term, &access.ctype));
        }
        Extent::Each(each) => {
            return out.print(|printer| {
                let (cells, value) = printer.range_write(each);
                (printer.finish(cells), printer.finish(value))
            });
        }
        Extent::Copy { from, ctype: Some(ctype), .. } => {
            return (
                object(address, Some(ctype)),
                format!("a copy of {}", object(from.term, Some(ctype))),
            );
        }
        Extent::Copy { size, from, .. } => {
            (Some(*size), format!("a copy of those at {}", out.value(from.term)))
        }
        Extent::Fill { size, byte } => (Some(*size), format!("all {}", out.value(byte.term))),
        Extent::Bytes { size } => (*size, "⊤".into()),
    };
    let size = size.map_or("any".into(), |size| out.value(size.term));
    (format!("{size} bytes at {}", out.value(address)), value)
}

fn text_of(out: &mut Explainer, term: TermId, ctype: &Type) -> String {
    match out.reader.subject.settings.notation {
        Notation::C => out.print(|printer| printer.value(term, Some(ctype))),
        Notation::Paper => paper_notation(out.reader, term, out.limit),
    }
}

fn document(reader: &mut Reader, behavior: &Behavior, given: Option<&Given>) -> Document {
    let subject = reader.subject;
    let mut document = Document::default();
    if let ItemKind::Function { name_token, body, .. } = subject.item.kind {
        let declarator = TokenRange { start: name_token, end: body };
        let at = subject.start(declarator).line;
        document.heading(code(signature(reader)).words(", ").line(at));
    }
    given
        .iter()
        .flat_map(|given| super::given::introduction(given))
        .for_each(|it| document.paragraph(it));
    let values = values_of(behavior);
    let roots: Vec<_> = values.iter().map(|value| value.term).collect();
    let assumes = reader.assumes_of(values);
    let mut out = Explainer::new(reader, None, LINE_LIMIT);
    let definitions = match subject.settings.notation {
        Notation::C => share(&mut out, &roots),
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
        .filter_map(|call| Some(call.result?.term))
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

fn call_event(out: &mut Explainer, call: &CallEvent) -> Event {
    let text = out.call(call.callee.term, &call.args);
    let named =
        call.result.filter(|result| matches!(out.reader.terms().node(result.term), Node::Name(_)));
    let text = match named.filter(|result| !out.reader.is_lost(result.term)) {
        Some(result) => format!("{} = {text}", out.value(result.term)),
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
    events: Vec<Event>,
    total: usize,
    document: &mut Document,
) {
    if events.is_empty() {
        return;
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
    if total > events.len() {
        document.item(0, words(format!("and {} more", total - events.len())));
    }
}
