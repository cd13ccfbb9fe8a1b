//! What goes into a value whose formula cannot be shown: inputs, calls and loops.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::document::{Sentence, code, words};
use super::print::Printer;
use super::reader::{Reader, assigns};
use crate::lattice::{Node, TermId};
use crate::solver::{FrameId, OriginKind};
use crate::ssa::{Op, Site, ValueId};

/// The most subterms that are searched, items that are listed, and characters of one.
const SEARCH_LIMIT: usize = 1000;
const LIST_LIMIT: usize = 4;
const NAME_LIMIT: usize = 32;

impl<'a> Reader<'a> {
    /// Such as "`n`, `read` and the loop on line 9", the nearest first. `None` if nothing has a name.
    pub fn ingredients(&mut self, term: TermId) -> Option<Sentence> {
        let (mut items, mut seen) = (Vec::new(), FxHashSet::default());
        let mut pending = VecDeque::from([term]);
        while seen.len() < SEARCH_LIMIT
            && items.len() <= LIST_LIMIT
            && let Some(part) = pending.pop_front()
        {
            let part = self.expanded(part);
            if seen.insert(part) {
                match self.ingredient(part).filter(|_| part != term) {
                    Some(item) => items.extend((!items.contains(&item)).then_some(item)),
                    None => pending.extend(self.terms().children(part)),
                }
            }
        }
        if items.len() > LIST_LIMIT {
            items[LIST_LIMIT] = words("more");
        }
        (!items.is_empty()).then(|| Sentence::series(items, " and "))
    }

    /// The assignments whose value the read `inst` of a variable may give, in source order.
    pub fn assignments(&self, inst: ValueId) -> Vec<&'a Site> {
        let function = self.function;
        let (mut found, mut seen, mut pending) =
            (FxHashSet::default(), FxHashSet::default(), vec![inst]);
        while let Some(id) = pending.pop().filter(|_| seen.len() < SEARCH_LIMIT) {
            match &function.insts[id].op {
                _ if !seen.insert(id) || self.state(id).is_none() => {}
                Op::Assign(..) if id != inst => _ = found.insert(id),
                Op::Copy(source) => pending.push(*source),
                Op::Phi(_, sources) => pending.extend(sources),
                // A parameter's first value, or none, is no assignment's.
                Op::Param(_) | Op::Uninit => _ = found.insert(id),
                _ => {}
            }
        }
        let sites: Vec<_> = function
            .sites
            .iter()
            .filter(|site| assigns(site) && found.contains(&site.value))
            .collect();
        if sites.len() == 1 && found.len() > 1 { Vec::new() } else { sites }
    }

    fn ingredient(&mut self, part: TermId) -> Option<Sentence> {
        if let Some(callee) = self.inspector.callee_of(part) {
            return Some(code(format!("{callee}(…)")));
        }
        match *self.terms().node(part) {
            Node::Name(name) => {
                let origin = self.inspector.origin(name);
                let is_loop =
                    matches!(origin.kind, OriginKind::Loop(_)) && origin.at.frame == FrameId::ROOT;
                is_loop.then(|| words("the loop on ").line(self.line(origin.at)))
            }
            // A pointer parameter goes into nearly everything.
            Node::Arg(_) if self.terms().ty(part).is_pointer() => None,
            Node::Arg(_) | Node::Mem { .. } => {
                let mut printer = Printer::new(self, None, 16 * NAME_LIMIT);
                let (object, member) = printer.plain(part).tree.path()?;
                Some(object + &member).filter(|it| it.len() <= NAME_LIMIT).map(code)
            }
            _ => None,
        }
    }
}
