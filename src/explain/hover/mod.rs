//! Hovers. The first line has the type and the value, or else the best fact about it.

mod callers;
mod facts;
mod provenance;
mod topic;

pub use callers::arguments;
use topic::Topic;

use super::document::{Block, Document, Sentence, code, words};
use super::hints::Heading;
use super::print::{Folding, Form, Printer, View, paper_notation};
use super::reader::Reader;
use super::report::is_tidy;
use super::sentences::Explainer;
use super::{Argument, Hover, Report};
use crate::lattice::TermId;
use crate::project::Notation;
use crate::solver::{Assumes, Value};
use crate::ssa::{Op, ValueId};
use crate::types::{Symbol, Type};
use crate::workspace::Subject;

/// The most characters of a value.
const LINE_LIMIT: usize = 100;
/// A longer value is also given by cases.
const SHORT_LIMIT: usize = 48;
const CASE_LIMIT: usize = 4;
/// The most items of a list, and the most lines after the first.
const LIST_LIMIT: usize = 4;
const MOST_LINES: usize = 8;

/// What a hover may ask about other functions.
pub trait Neighbours {
    /// What each call of this function passes as argument `index`, from [`arguments`] of each
    /// caller. `None` if a caller may be missing.
    fn arguments(&self, _index: u32) -> Option<Vec<Argument>> {
        None
    }

    /// The report of `callee`, with the parameters at these indices fixed.
    fn report(&self, _callee: Symbol, _fixed: &[(usize, String)]) -> Option<Report> {
        None
    }
}

impl Neighbours for () {}

/// Explains the variable or expression at `offset`. A hint's tooltip is the hover at its `explains`.
pub fn hover(subject: Subject, offset: u32, neighbours: &dyn Neighbours) -> Option<Hover> {
    let mut reader = Reader::new(subject);
    reader.is_brief = true;
    let place = topic::at(&mut reader, offset)?;
    let mut document = Document::default();
    for topic in &place.topics {
        let mut own = Document::default();
        explain(&mut reader, topic, place.call.is_some(), &mut own);
        callers::describe(&reader, topic, neighbours, &mut own);
        document.0.extend(own.0.into_iter().take(1 + MOST_LINES / place.topics.len()));
    }
    if let Some(call) = place.call {
        add_callee(&mut reader, call, neighbours, &mut document);
    }
    if document.0.is_empty() {
        document.paragraph(words(match subject.solution.doubt {
            _ if !place.topics.is_empty() => return None,
            _ if place.call.is_some_and(|call| is_reached(&reader, call)) => return None,
            Assumes::NOTHING => "This is never reached in this build.",
            _ => "This is not reached, unless the real build differs from what pva reads.",
        }));
    }
    Some(Hover { range: place.bytes, document })
}

fn is_reached(reader: &Reader, call: ValueId) -> bool {
    reader.function.insts[call].op.operands().iter().all(|&it| reader.state(it).is_some())
}

fn explain<'a>(reader: &mut Reader<'a>, topic: &Topic<'a>, is_call: bool, document: &mut Document) {
    let (contents, view) = (&topic.claim.contents, topic.claim.view(reader, Folding::None));
    let title = format!("{}: {}", topic.name, topic.ctype);
    let [part] = &contents.parts[..] else { return members(reader, topic, title, document) };
    if !contents.is_scalar {
        return members(reader, topic, title, document);
    }
    let (value, term) = (part.value, part.value.term);
    let formula = match reader.subject.settings.notation {
        Notation::Paper => Some(paper_notation(reader, term, 4 * LINE_LIMIT)),
        Notation::C if is_call && reader.inspector.callee_of(term).is_some() => None,
        Notation::C => match formula(reader, view, value, &part.ctype) {
            Some(own) if own == topic.name => number(reader, term),
            formula => formula,
        },
    };
    let mut facts = facts::about(reader, topic, value, formula.is_some(), is_call);
    match &formula {
        Some(formula) => facts.retain(|it| it.texts().nth(1) != Some(formula) || it.0.len() > 2),
        None => facts.extend(provenance::facts(reader, topic, term)),
    }
    let is_entry_value = reader.terms().is_closed(term);
    if formula.is_none() && facts.is_empty() && !is_call {
        return;
    }
    let headline = match &formula {
        Some(formula) => Heading::Holds(&title).label(value.assumes, formula),
        None if facts.is_empty() => title,
        None => format!("{title}, {}", facts.remove(0).texts().collect::<String>()),
    };
    document.listing(vec![headline]);
    if formula.as_ref().is_none_or(|it| it.len() > SHORT_LIMIT && it.matches(" ? ").count() > 1) {
        let mut out = Explainer::new(reader, Some(view), LINE_LIMIT - 30);
        let cases = out.cases(term, &part.ctype, CASE_LIMIT);
        document.items(0, cases.into_iter().filter(|_| out.is_plain));
    }
    for fact in facts {
        document.paragraph(fact.capitalised());
    }

    let mut out = Explainer::new(reader, Some(view), LINE_LIMIT);
    let partial = Some(term).filter(|&it| !out.reader.is_lost(it));
    for reason in out.reasons(partial, 2) {
        document.paragraph(words("A part of it is ").then(reason));
    }
    if formula.is_some() || is_entry_value || reader.is_numbered(term) {
        add_assumptions(reader, Some(view), view.assumes, document);
    }
    if reader.subject.settings.shows_lattice && reader.subject.settings.notation == Notation::C {
        let element = words("Lattice element: ").code(paper_notation(reader, term, 2 * LINE_LIMIT));
        document.0.insert(1, Block::Paragraph(element));
    }
}

fn number(reader: &Reader, term: TermId) -> Option<String> {
    let ty = Some(reader.terms().ty(term)).filter(|ty| ty.is_int())?;
    Some(super::number_of(ty, reader.terms().as_const(term)?)?.to_string())
}

/// The value in full, or else folded into variables, if either is plain.
fn formula<'a>(
    reader: &mut Reader<'a>,
    view: View<'a>,
    value: Value,
    ctype: &Type,
) -> Option<String> {
    let forms = [Folding::None, Folding::Except(&[])].into_iter().filter_map(|folding| {
        let mut printer = Printer::new(reader, Some(View { folding, ..view }), LINE_LIMIT);
        let expr = printer.typed(value.term, Some(ctype));
        let printed = printer.printed(expr);
        (printer.notes.is_plain() && printer.notes.olds <= 2 && is_tidy(&printed.tree)).then(|| {
            match printed.tree.form() {
                Form::Old(input) => format!("{input} on entry"),
                _ => printed.text.clone(),
            }
        })
    });
    // The whole form, unless it is long and the folded one is shorter.
    forms.reduce(|whole, folded| {
        if whole.len() > SHORT_LIMIT + 12 && folded.len() < whole.len() { folded } else { whole }
    })
}

/// A struct's or an array's first scalars, other than those that only name themselves.
fn members<'a>(reader: &mut Reader<'a>, topic: &Topic<'a>, title: String, document: &mut Document) {
    let view = topic.claim.view(reader, Folding::None);
    let known = topic.claim.contents.parts.iter().filter_map(|part| {
        let name = format!("{}{}", topic.name, part.designator);
        let text = formula(reader, view, part.value, &part.ctype)?;
        let is_itself = text == name
            || text == name.replace("[0].", "->")
            || name.strip_suffix("[0]").is_some_and(|it| text == format!("*{it}"));
        (!is_itself).then(|| Heading::Holds(&name).label(part.value.assumes, &text))
    });
    let mut lines: Vec<_> = std::iter::once(title).chain(known).collect();
    if lines.len() > MOST_LINES {
        lines.truncate(MOST_LINES - 1);
        lines.push("…".into());
    }
    if lines.len() > 1 {
        document.listing(lines);
        add_assumptions(reader, Some(view), view.assumes, document);
    }
}

fn add_assumptions<'a>(
    reader: &mut Reader<'a>,
    view: Option<View<'a>>,
    assumes: Assumes,
    document: &mut Document,
) {
    let mut assumptions = Explainer::new(reader, view, LINE_LIMIT).assumptions(assumes);
    let more = assumptions.split_off(assumptions.len().min(2)).len();
    assumptions.extend((more > 0).then(|| words(format!("{more} more"))));
    if !assumptions.is_empty() {
        let sentence = words("Assumes that ").then(Sentence::series(assumptions, ", and "));
        document.0.insert(document.0.len().min(MOST_LINES / 2), Block::Paragraph(sentence));
    }
}

/// The callee's report, with the arguments that are constants fixed.
fn add_callee(
    reader: &mut Reader,
    call: ValueId,
    neighbours: &dyn Neighbours,
    document: &mut Document,
) {
    let function = reader.function;
    let Op::Call { callee, args } = &function.insts[call].op else { return };
    let Op::GlobalAddress(global) = &function.insts[*callee].op else { return };
    let fixed = args.iter().enumerate().filter_map(|(index, &arg)| {
        let (ty, bits) = (function.insts[arg].ty?, reader.subject.solution.constant(arg)?);
        let is_plain = reader.value(arg)?.is_exact() && (bits == 0 || ty.is_int());
        Some((index, super::number_of(ty, bits).filter(|_| is_plain)?.to_string()))
    });
    let fixed: Vec<_> = fixed.collect();
    let Some(report) =
        neighbours.report(global.symbol, &fixed).filter(|_| is_reached(reader, call))
    else {
        return;
    };
    if document.0.is_empty() {
        document.listing(vec![report.heading.texts().next().unwrap_or_default().to_owned()]);
    }

    // The report says more than facts about the result would, but an assumption is always named.
    document.0.truncate(1);
    if let Some(result) = reader.value(call) {
        add_assumptions(reader, None, result.assumes, document);
    }
    report.rows.into_iter().for_each(|row| document.item(row.depth, row.sentence));
}

fn numbered(count: usize, one: &str, many: &str) -> Sentence {
    words(if count == 1 { one } else { many })
}

/// At most [`LIST_LIMIT`] pieces of code, with commas between them.
fn short_list(texts: Vec<String>) -> Sentence {
    let more = (texts.len() > LIST_LIMIT).then(|| words("…"));
    Sentence::default().list(texts.into_iter().take(LIST_LIMIT).map(code).chain(more))
}
