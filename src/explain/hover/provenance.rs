//! Where a value with no formula came from: the assignments that reach it, or the inputs that go in.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::topic::Topic;
use super::{LINE_LIMIT, LIST_LIMIT, numbered, short_list};
use crate::explain::document::{Sentence, code, words};
use crate::explain::print::Printer;
use crate::explain::reader::{Reader, assigns};
use crate::lattice::{Node, TermId};
use crate::solver::OriginKind;
use crate::source::cut;
use crate::ssa::{Op, Site, ValueId};

/// The most subterms, or instructions, that are searched.
const SEARCH_LIMIT: usize = 2000;
const QUOTE_LIMIT: usize = 64;

pub fn facts(reader: &mut Reader, topic: &Topic, term: TermId) -> Vec<Sentence> {
    let is_told = reader.inspector.callee_of(term).is_some()
        || matches!(reader.terms().node(term), Node::Arg(_));
    let sites =
        topic.inst.filter(|_| !is_told).map_or(Vec::new(), |inst| assignments(reader, inst));
    let line = |site: &Site| reader.subject.start(site.range).line;
    let quotes = sites.iter().map(|site| {
        let source = reader.subject.as_written(site.range)?;
        Some(code(cut(source, QUOTE_LIMIT)).words(" on ").line(line(site)))
    });
    let facts = match quotes.collect::<Option<Vec<_>>>().filter(|it| it.len() < LIST_LIMIT) {
        _ if sites.is_empty() => None,
        Some(quotes) => Some(words("set by ").then(Sentence::series(quotes, " or "))),
        None => {
            let mut lines: Vec<_> = sites.iter().map(|site| line(site)).collect();
            lines.dedup();
            let more = (lines.len() > 2 * LIST_LIMIT).then(|| words("…"));
            let title = numbered(lines.len(), "set on line ", "set on lines ");
            Some(title.list(
                lines.into_iter().take(2 * LIST_LIMIT).map(Sentence::line_number).chain(more),
            ))
        }
    };
    let inputs = inputs(reader, &[term]);
    let inputs =
        (!inputs.is_empty() && !is_told).then(|| words("depends on ").then(short_list(inputs)));
    facts.into_iter().chain(inputs).collect()
}

/// The assignments whose value the read `inst` may give, in source order.
fn assignments<'a>(reader: &Reader<'a>, inst: ValueId) -> Vec<&'a Site> {
    let function = reader.function;
    let (mut found, mut seen, mut pending) =
        (FxHashSet::default(), FxHashSet::default(), vec![inst]);
    while let Some(id) = pending.pop().filter(|_| seen.len() < SEARCH_LIMIT) {
        match &function.insts[id].op {
            _ if !seen.insert(id) || reader.state(id).is_none() => {}
            Op::Assign(..) if id != inst => _ = found.insert(id),
            Op::Copy(source) => pending.push(*source),
            Op::Phi(_, sources) => pending.extend(sources),
            _ => {}
        }
    }
    function.sites.iter().filter(|site| assigns(site) && found.contains(&site.value)).collect()
}

/// The parameters and cells, as they were on entry, that `terms` are built from. Loops and calls
/// are followed to what goes into them. Empty if a lone term is such an input itself.
fn inputs(reader: &mut Reader, terms: &[TermId]) -> Vec<String> {
    let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
    let mut pending = VecDeque::from_iter(terms.iter().copied());
    while seen.len() < SEARCH_LIMIT
        && let Some(term) = pending.pop_front()
    {
        if !seen.insert(term) {
            continue;
        }
        let is_leaf = matches!(reader.terms().node(term), Node::Arg(_) | Node::Mem { .. });
        match reader.origin(term) {
            None if is_leaf && reader.terms().is_closed(term) => found.push(term),
            None => pending.extend(reader.terms().children(term)),
            Some(OriginKind::Abbreviation(whole)) => pending.push_back(*whole),
            Some(OriginKind::Call { args, .. }) => pending.extend(args.iter().map(|arg| arg.term)),
            Some(OriginKind::Loop(loop_)) => {
                pending.extend(
                    [Some(loop_.start), loop_.next].into_iter().flatten().map(|value| value.term),
                );
            }
            Some(_) => {}
        }
    }
    if found == terms {
        return Vec::new();
    }
    found.sort_unstable();
    let named = found.into_iter().take(4 * LIST_LIMIT).filter_map(|input| {
        let mut printer = Printer::new(reader, None, LINE_LIMIT / 3);
        Some(printer.value(input, None)).filter(|_| printer.notes.is_plain())
    });
    named.collect()
}
