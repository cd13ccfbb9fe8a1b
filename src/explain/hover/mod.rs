//! Hovers: a value by cases, its range, where it came from, and why it is not exact.

mod callers;
mod provenance;
mod topic;

pub use callers::arguments;
use rustc_hash::FxHashSet;
use topic::Topic;

use super::document::{Document, Sentence, code, words};
use super::hints::{Claim, Heading};
use super::print::{Folding, number_of, paper_notation};
use super::reader::Reader;
use super::sentences::Explainer;
use super::{Argument, Hover};
use crate::lattice::{Node, Range, TermId};
use crate::project::Notation;
use crate::solver::{Assumes, State, Target};
use crate::types::Scalar;
use crate::workspace::Subject;

/// A value up to this many characters is shown on one line, unfolded.
const LINE_LIMIT: usize = 100;
/// The most characters of one piece of code.
const CODE_LIMIT: usize = 400;
const CASE_LIMIT: usize = 12;
/// The most items of any other list.
const LIST_LIMIT: usize = 8;

/// Explains the variable or expression at `offset`. A hint's tooltip is the hover at its
/// `explains`.  `callers` is asked only about a static function's
/// parameter, by index: it answers with [`arguments`] of each function of the file that mentions
/// this one, or `None` if a caller may be missing.
pub fn hover(
    subject: Subject,
    offset: u32,

    callers: &dyn Fn(u32) -> Option<Vec<Argument>>,
) -> Option<Hover> {
    let mut reader = Reader::new(subject);
    let (range, topics) = topic::at(&mut reader, offset)?;
    let mut document = Document::default();
    for topic in &topics {
        explain(&mut reader, topic, &mut document);
        callers::describe(&reader, topic, callers, &mut document);
    }
    if topics.is_empty() {
        document.paragraph(words(match subject.solution.doubt {
            Assumes::NOTHING => "This is never reached.",
            _ => "This is not reached, unless the real build differs from what pva reads.",
        }));
    }
    Some(Hover { range, document })
}

fn explain<'a>(reader: &mut Reader<'a>, topic: &Topic<'a>, document: &mut Document) {
    let Claim { contents, .. } = &topic.claim;
    let terms: Vec<_> = contents.parts.iter().map(|part| part.value.term).collect();
    let scalar = terms.first().copied().filter(|_| contents.is_scalar);
    let view = topic.claim.view(reader, Folding::None);
    let mut out = Explainer::new(reader, Some(view), CODE_LIMIT);
    headline(&mut out, topic, document);

    if let Some(term) = scalar {
        if let Some(range) = range(&mut out, topic.own_state, term) {
            document.paragraph(range);
        }
        if let Some(targets) = targets(&mut out, term) {
            document.paragraph(targets);
        }
    }
    let reasons = out.reasons(terms.iter().copied(), LIST_LIMIT);
    let assumptions = out.assumptions(view.assumes);
    let inputs = provenance::inputs(&mut out, &terms);
    // A value with no formula of its own is explained even where a variable's name stands for it.
    let own = scalar.filter(|&term| out.reader.is_numbered(term) && !out.reader.is_lost(term));
    let own_origin = own
        .filter(|&term| !out.has_printed(term))
        .map(|term| words("It is ").then(out.origin(term)));
    let origins = out.origins(FxHashSet::default(), LIST_LIMIT).into_iter();
    let origins = origins.map(|(name, origin)| code(name).words(" is ").then(origin));
    let reasons = reasons.into_iter().map(|reason| code("⊤").words(" is ").then(reason));
    own_origin
        .into_iter()
        .chain(origins)
        .chain(reasons)
        .for_each(|sentence| document.paragraph(sentence));
    document.list("Assuming that", assumptions);

    if !inputs.is_empty() {
        document.paragraph(words("Depends on ").list(inputs).words(" on entry"));
    }
    let lines = topic.inst.map_or(Vec::new(), |inst| provenance::lines(reader, inst));
    if !lines.is_empty() {
        let title = if lines.len() == 1 { "Through line " } else { "Through lines " };
        document.paragraph(words(title).list(lines.into_iter().map(Sentence::line_number)));
    }
    if let Some(term) = scalar.filter(|_| reader.subject.settings.notation == Notation::C) {
        document.paragraph(words("Lattice element: ").code(paper_notation(
            reader,
            term,
            2 * LINE_LIMIT,
        )));
    }
}

/// `x = value`. A long value is folded into variables there, and follows in full by cases.
fn headline(out: &mut Explainer, topic: &Topic, document: &mut Document) {
    let (contents, Some(view)) = (&topic.claim.contents, out.view) else { return };
    let line = |value: &str| match &topic.name {
        Some(name) if name == value => name.clone(),
        name => name.as_deref().map_or(Heading::Returns, Heading::Holds).label(view.assumes, value),
    };
    let part = match contents.parts.as_slice() {
        [part] if contents.is_scalar => part,
        parts => {
            let name = topic.name.as_deref().unwrap_or("result");
            let fields = parts.iter().map(|part| {
                let value = out.print(|printer| printer.value(part.value.term, Some(&part.ctype)));
                Heading::Holds(&format!("{name}{}", part.designator))
                    .label(part.value.assumes, &value)
            });
            return document
                .listing(fields.chain((!contents.is_whole).then(|| "…".into())).collect());
        }
    };
    let term = part.value.term;
    if out.reader.subject.settings.notation == Notation::Paper {
        return document.listing(vec![line(&paper_notation(out.reader, term, CODE_LIMIT))]);
    }
    let whole = out.print(|printer| contents.print(printer));
    let cases = out.cases(term, &part.ctype, CASE_LIMIT);
    let mut lines = vec![line(&whole)];
    if whole.chars().count() > LINE_LIMIT {
        out.view = Some(super::print::View { folding: Folding::Except(&[]), ..view });
        let folded = out.print(|printer| contents.print(printer));
        out.view = Some(view);
        lines.insert(0, line(&folded));
        lines.dedup();
        lines.truncate(if cases.is_empty() { 2 } else { 1 });
    }
    document.listing(lines);
    document.items(0, cases);
}

/// The range and known bits of an integer, where they say more than its type does.
fn range(out: &mut Explainer, state: &State, term: TermId) -> Option<Sentence> {
    let (terms, dialect) = (out.reader.terms(), out.reader.dialect);
    let ty = terms.ty(term);
    if let Some(bits) = terms.as_const(term).filter(|_| ty.is_int()) {
        let number = number_of(ty, bits)
            .filter(|number| !(0..10).contains(number) || is_spelled(terms.node(term)))?;
        return Some(
            words("Value: ").code(number.to_string()).words(", ").code(format!("{bits:#x}")),
        );
    }
    let range = terms.range(&state.facts, term).filter(|_| ty.is_int())?;
    if Some(range) == Range::full(ty) && ty.bits() > 16 {
        return None;
    }
    let bound = |number: i128| match number {
        _ if number == i32::MAX.into() => "INT_MAX".into(),
        _ if number == u32::MAX.into() => "UINT_MAX".into(),
        _ if number == i64::MAX.into() => "LLONG_MAX".into(),
        _ if number == u64::MAX.into() => "ULLONG_MAX".into(),
        _ => dialect.number(number).tree.to_string(),
    };
    let sentence = words("Range: ").code(format!("{} … {}", bound(range.min), bound(range.max)));
    Some(known_bits(range, ty).into_iter().fold(sentence, |sentence, (mask, value)| {
        sentence.words(", bits ").code(format!("{mask:#x}")).words(format!(" are {value}"))
    }))
}

fn is_spelled(node: &Node) -> bool {
    matches!(node, Node::Const(_, crate::ssa::Spelling::Named(..) | crate::ssa::Spelling::Char))
}

/// The masks of the known zeros and ones, other than the high bits that the bounds fix.
fn known_bits(range: Range, ty: Scalar) -> Vec<(u128, u8)> {
    let varying = (range.min ^ range.max) as u128 & ty.mask();
    let low = u128::MAX.checked_shr(varying.leading_zeros()).unwrap_or(0);
    [(range.zeros & low, 0), (range.ones & low, 1)]
        .into_iter()
        .filter(|(mask, _)| *mask != 0)
        .collect()
}

/// What a pointer may point into, unless its value already says so.
fn targets(out: &mut Explainer, pointer: TermId) -> Option<Sentence> {
    let terms = out.reader.terms();
    if !terms.ty(pointer).is_pointer() || terms.as_const(pointer).is_some() {
        return None;
    }
    let targets = out.reader.inspector.targets(pointer);
    if targets.is_empty() || targets == [Target::Of(pointer)] && out.reader.is_input(pointer) {
        return None;
    }
    let more = (targets.len() > LIST_LIMIT).then(|| words("…"));
    let title = if targets.len() == 1 { "Points into " } else { "May point into " };
    let named = targets.into_iter().take(LIST_LIMIT).map(|target| match target {
        Target::Of(base) if matches!(out.reader.terms().node(base), Node::Address(_)) => {
            code(out.object(base))
        }
        Target::Of(base) => words("the target of ").code(out.value(base)),
        Target::Unknown => words("anything that the outside can reach"),
    });
    Some(words(title).list(named.chain(more)))
}
