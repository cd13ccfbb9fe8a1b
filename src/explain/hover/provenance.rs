//! Where a value with no formula came from: the assignments that reach it, or the inputs that go in.

use super::topic::Topic;
use super::{LIST_LIMIT, numbered};
use crate::explain::document::{Sentence, code, words};
use crate::explain::reader::{Reader, assigns};
use crate::lattice::{Node, TermId, Version};
use crate::preprocess::TokenRange;
use crate::solver::{FrameId, Moment, ProgramPoint};
use crate::source::cut;
use crate::ssa::{Op, Site, SiteKind, ValueId};

/// The most characters of source in one fact.
const QUOTE_LIMIT: usize = 72;

pub fn facts(reader: &mut Reader, topic: &Topic, term: TermId) -> Vec<Sentence> {
    let is_input = matches!(
        reader.terms().node(term),
        Node::Arg(_) | Node::Mem { version: Version::ENTRY, .. }
    );
    let Some(inst) = topic.inst.filter(|_| !is_input && reader.inspector.callee_of(term).is_none())
    else {
        return Vec::new();
    };
    let set = match &reader.function.insts[inst].op {
        Op::Load(..) => last_writes(reader, inst),
        _ => listed(
            reader,
            "set ",
            reader.assignments(inst).iter().map(|it| without_declarator(it)).collect(),
        ),
    };
    let inputs = (!reader.is_numbered(term))
        .then(|| reader.ingredients(term))
        .flatten()
        .filter(|it| *it != words("").code(&topic.name));
    set.into_iter().chain(inputs.map(|it| words("computed from ").then(it))).collect()
}

/// `*p = NULL`, out of `int *p = NULL`, would read as a store.
fn without_declarator(site: &Site) -> TokenRange {
    let start =
        if site.kind == SiteKind::Initialiser { site.target.start } else { site.range.start };
    TokenRange { start, ..site.range }
}

/// The statements and calls that may have been the last to write the cell that `load` reads.
fn last_writes(reader: &mut Reader, load: ValueId) -> Option<Sentence> {
    let function = reader.function;
    let Op::Load(address, access) = &function.insts[load].op else { return None };
    let (state, address, ty) =
        (reader.state(load)?, reader.value(*address)?, function.insts[load].ty?);
    let writes = reader.inspector.last_writes(state, address, ty, access);
    let own_op = |place: ProgramPoint| match (place.frame, place.moment) {
        (FrameId::ROOT, Moment::After(inst)) => Some(&function.insts[inst].op),
        _ => None,
    };
    let source = |&place: &ProgramPoint| {
        let range = reader.inspector.source_of(place);
        let mut sites =
            function.sites.iter().filter(|it| assigns(it) && it.range.contains(range.start));
        let is_call = own_op(place).is_none_or(|op| matches!(op, Op::Call { .. }));
        sites.next_back().filter(|_| !is_call).map_or(range, without_declarator)
    };
    let is_certain = |place: &Option<ProgramPoint>| matches!(place.and_then(own_op), Some(Op::Store { address: own, .. }) if reader.value(*own).is_some_and(|it| it.term == address.term));
    let title = match () {
        () if writes.iter().all(is_certain) => "set ",
        () if writes.contains(&None) => "as on entry, unless changed ",
        () => "perhaps last changed ",
    };
    listed(reader, title, writes.iter().flatten().map(source).collect())
}

/// `title`, and then a few pieces of source, or else their lines.
fn listed(reader: &Reader, title: &str, mut ranges: Vec<TokenRange>) -> Option<Sentence> {
    let line = |range: TokenRange| reader.subject.start(range).line;
    ranges.sort_by_key(|it| it.start);
    let quote = |range: TokenRange| {
        reader
            .subject
            .as_written(range)
            .or_else(|| reader.subject.as_written(reader.expansion(range.start)))
    };
    ranges.dedup_by_key(|it| (line(*it), quote(*it)));
    let quotes = ranges.iter().map(|&range| {
        let source = quote(range).filter(|it| it.len() > 1)?;
        Some(code(cut(source, QUOTE_LIMIT / ranges.len())).words(" on ").line(line(range)))
    });
    if let Some(quotes) =
        quotes.take(LIST_LIMIT).collect::<Option<Vec<_>>>().filter(|it| it.len() <= 2)
    {
        return (!quotes.is_empty())
            .then(|| words(title).words("by ").then(Sentence::series(quotes, " or ")));
    }
    ranges.dedup_by_key(|it| line(*it));
    let more = (ranges.len() > 2 * LIST_LIMIT).then(|| words("…"));
    let lines = ranges.iter().take(2 * LIST_LIMIT).map(|&it| Sentence::line_number(line(it)));
    Some(words(title).then(numbered(ranges.len(), "on line ", "on lines ")).list(lines.chain(more)))
}
