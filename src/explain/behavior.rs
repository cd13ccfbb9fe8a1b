//! A function's behaviour as whole values, for JSON: what it returns, writes, reads and calls.

use rustc_hash::FxHashSet;
use serde::Serialize;

use super::contents::Contents;
use super::document::Sentence;
use super::print::{VALUE_LIMIT, paper_notation};
use super::reader::Reader;
use super::sentences::Explainer;
use super::{Focus, Shown};
use crate::lattice::TermId;
use crate::project::Notation;
use crate::solver::{Behavior, Extent, ProgramPoint, Value, Written};
use crate::types::Type;
use crate::workspace::{Given, Subject};

/// A function's behaviour, with names meaning their values on entry.
#[derive(Clone, Debug, Serialize)]
pub struct BehaviorEntry {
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

pub fn behavior(subject: Subject, focus: Focus, given: Option<&Given>) -> BehaviorEntry {
    let mut reader = Reader::new(subject);
    let behavior = focused(&mut reader, focus, given);
    BehaviorEntry { run: given.and_then(super::given::run), ..data(&mut reader, &behavior) }
}

pub(super) fn focused(reader: &mut Reader, focus: Focus, given: Option<&Given>) -> Behavior {
    let mut behavior = reader.inspector.behavior();
    if focus == Focus::Program {
        behavior.writes.clear();
        behavior.reads.clear();
        behavior.hardware.clear();
        behavior.calls.retain(|call| call.io || call.never_returns);
    }
    if let Some(given) = given {
        super::given::apply(reader, given, &mut behavior);
    }
    behavior
}

fn data(reader: &mut Reader, behavior: &Behavior) -> BehaviorEntry {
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
    BehaviorEntry { returns, returns_when, writes, reads, calls, hardware, names, run: None }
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

pub(super) fn reads(out: &mut Explainer, behavior: &Behavior) -> Vec<String> {
    let cells = behavior.reads.iter().map(|&cell| {
        out.print(|printer| {
            let lvalue = printer.plain(cell);
            printer.finish(lvalue)
        })
    });
    let mut seen = FxHashSet::default();
    cells.filter(|cell| seen.insert(cell.clone())).collect()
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
        Extent::Bytes { size } => {
            let member = out.print(|printer| {
                let member = printer.written_member(write)?;
                Some(printer.finish(member))
            });
            if let Some(member) = member {
                return (member, "⊤".into());
            }
            (*size, "⊤".into())
        }
    };
    let size = size.map_or("any".into(), |size| out.value(size.term));
    (format!("{size} bytes at {}", out.value(address)), value)
}

pub(super) fn text_of(out: &mut Explainer, term: TermId, ctype: &Type) -> String {
    match out.reader.subject.settings.notation {
        Notation::C => out.print(|printer| printer.value(term, Some(ctype))),
        Notation::Paper => paper_notation(out.reader, term, out.limit),
    }
}
