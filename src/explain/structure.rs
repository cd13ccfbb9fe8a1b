//! A function's statements: where each starts, and the instruction after which it has run.

use rustc_hash::FxHashMap;

use crate::explain::reader::{Reader, has_value};
use crate::preprocess::TokenRange;
use crate::ssa::{Site, SiteKind, ValueId};

pub struct Structure<'a> {
    /// The marks that start statements, in source order, outer before inner.
    starts: Vec<&'a Site>,
    /// The marks that end an `if`, a `switch` or a loop, by its tokens.
    compounds: FxHashMap<TokenRange, &'a Site>,
    /// The marks that end the other statements that assign, by their last token.
    simple: FxHashMap<u32, ValueId>,
    /// In source order.
    conditions: Vec<&'a Site>,
}

impl<'a> Structure<'a> {
    pub fn new(reader: &Reader<'a>) -> Self {
        let sites = &reader.function.sites;
        let of_kind = |kind| {
            let mut found: Vec<_> = sites.iter().filter(|site| site.kind == kind).collect();
            found.sort_by_key(|site| site.range.start);
            found
        };
        let is_end = |site: &&Site| matches!(site.kind, SiteKind::Merge | SiteKind::LoopEnd);
        let assigning = sites.iter().filter(|site| has_value(site));
        Self {
            starts: of_kind(SiteKind::Statement),
            compounds: sites.iter().filter(is_end).map(|site| (site.range, site)).collect(),
            simple: assigning.map(|site| (site.anchor, site.after)).collect(),
            conditions: of_kind(SiteKind::Condition),
        }
    }

    /// The statements that start in `range`.
    pub fn within(&self, range: TokenRange) -> &[&'a Site] {
        starting_in(&self.starts, range)
    }

    pub fn conditions(&self, range: TokenRange) -> &[&'a Site] {
        starting_in(&self.conditions, range)
    }

    /// The statements that start up to `token`.
    pub fn up_to(&self, token: u32) -> &[&'a Site] {
        self.within(TokenRange { start: 0, end: token + 1 })
    }

    /// The statements that hold `token`, the outermost first.
    pub fn around(&self, token: u32) -> impl DoubleEndedIterator<Item = &'a Site> {
        self.up_to(token).iter().copied().filter(move |it| it.range.contains(token))
    }

    pub fn compound(&self, statement: &Site) -> Option<&'a Site> {
        self.compounds.get(&statement.range).copied()
    }

    /// The instruction after which all of `statement` has run, if it ends in the ordinary way.
    pub fn end(&self, reader: &Reader, statement: &Site) -> Option<ValueId> {
        let range = statement.range;
        let first = reader.subject.token(range.start)?.text;
        if ["return", "goto", "break", "continue"].contains(&first.as_str()) {
            return None;
        }
        let marked = self.compound(statement).map(|end| end.after);
        marked.or_else(|| self.simple.get(&(range.end - 1)).copied()).or_else(|| {
            let is_straight = self.conditions(range).is_empty() && self.within(range).len() == 1;
            let block = &reader.function.blocks[reader.block_of(statement.value)].insts;
            let rest = block.iter().copied().skip_while(|&inst| inst != statement.value);
            let is_own = |&inst: &ValueId| range.contains(reader.function.insts[inst].range.start);
            rest.take_while(is_own).last().filter(|_| is_straight)
        })
    }
}

fn starting_in<'s, 'a>(sites: &'s [&'a Site], range: TokenRange) -> &'s [&'a Site] {
    let from = |token| sites.partition_point(|site| site.range.start < token);
    &sites[from(range.start)..from(range.end.max(range.start))]
}
