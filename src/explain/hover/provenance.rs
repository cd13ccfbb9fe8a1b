//! Where a value came from: the inputs that it depends on, and the lines that it came through.

use std::collections::{BTreeSet, VecDeque};

use rustc_hash::{FxHashMap, FxHashSet};

use super::LIST_LIMIT;
use crate::explain::document::{Sentence, code, words};
use crate::explain::print::Printer;
use crate::explain::reader::{Reader, assigns};
use crate::explain::sentences::Explainer;
use crate::lattice::{Node, TermId};
use crate::solver::OriginKind;
use crate::ssa::{Op, ValueId};

/// The most subterms, or instructions, that are searched.
const SEARCH_LIMIT: usize = 2000;
const LINE_LIMIT: usize = 12;

/// The parameters and cells, as they were on entry, that `terms` are built from. Loops and calls
/// are followed to what goes into them. Empty if a lone term is such an input itself.
pub fn inputs(out: &mut Explainer, terms: &[TermId]) -> Vec<Sentence> {
    let reader = &mut *out.reader;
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
    let more = (found.len() > LIST_LIMIT).then(|| words("…"));
    let named = found
        .into_iter()
        .take(LIST_LIMIT)
        .map(|input| code(Printer::new(reader, None, out.limit).value(input, None)));
    named.chain(more).collect()
}

/// The other lines whose assignments `inst` is computed from: the nearest few, in order.
pub fn lines(reader: &Reader, inst: ValueId) -> Vec<u32> {
    let function = reader.function;
    let term = |inst| Some(reader.value(inst)?.term);
    let sites = function.sites.iter().filter(|site| assigns(site));
    let assignments: FxHashMap<_, _> = sites.clone().map(|site| (site.value, site.range)).collect();
    let mut stores: FxHashMap<_, Vec<_>> = FxHashMap::default();
    for site in sites {
        stores.entry(site.address.and_then(term)).or_default().push(site.value);
    }

    let own = reader.subject.start(function.insts[inst].range).line;
    let (mut lines, mut seen) = (BTreeSet::new(), FxHashSet::default());
    let mut pending = VecDeque::from([inst]);
    while seen.len() < SEARCH_LIMIT
        && lines.len() < LINE_LIMIT
        && let Some(inst) = pending.pop_front()
    {
        if !seen.insert(inst) || reader.state(inst).is_none() {
            continue;
        }
        let line = assignments.get(&inst).map(|&range| reader.subject.start(range).line);
        lines.extend(line.filter(|&line| line != own));
        let op = &function.insts[inst].op;
        pending.extend(op.operands());
        // A cell's value came through an earlier store to it whose value is part of what was read.
        if let (Op::Load(address, _), Some(read)) = (op, term(inst))
            && let Some(stores) = term(*address).and_then(|address| stores.get(&Some(address)))
        {
            let parts = reader.parts([read], LINE_LIMIT);
            let reaches = |store: &&ValueId| {
                **store < inst
                    && term(**store).is_some_and(|stored| parts.contains(&reader.expanded(stored)))
            };
            pending.extend(stores.iter().rev().take(LINE_LIMIT).filter(reaches));
        }
    }
    lines.into_iter().collect()
}
