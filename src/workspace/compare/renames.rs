//! Guesses which functions and objects were renamed or moved. The proofs then check each guess.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Units;
use crate::preprocess::ItemKind;
use crate::source::{Fingerprint, Name, fingerprint};
use crate::types::{Linkage, Symbol};
use crate::workspace::Unit;

/// What each version defines that the other's unit in the same place does not.
#[derive(Default)]
pub struct Orphans([Vec<Orphan>; 2]);

struct Orphan {
    symbol: Symbol,
    /// Which pair of files it is from.
    pair: Fingerprint,
    ctype: Fingerprint,
    words: Vec<Name>,
    /// The linker or the start-up code finds it by its name or its place.
    is_fixed: bool,
}

impl Orphans {
    pub fn add(&mut self, units: &Units) {
        let pair = fingerprint(&units.each_ref().map(|it| it.as_ref().map(|it| it.file)));
        let keys = units
            .each_ref()
            .map(|unit| unit.iter().flat_map(|it| it.defined()).map(key).collect::<FxHashSet<_>>());
        for (side, unit) in units.iter().enumerate() {
            let Some(unit) = unit else { continue };
            let alone = unit.defined().filter(|&it| !keys[1 - side].contains(&key(it)));
            self.0[side].extend(alone.filter_map(|it| Orphan::new(unit, it, pair)));
        }
    }

    /// Matches by name, then by text but for the orphans' names, and last by type within a file.
    pub fn pairs(self) -> Vec<[Symbol; 2]> {
        let [mut old, mut new] = self.0;
        // An exported name that only went to another file is the same symbol.
        let moved: FxHashSet<_> = old
            .iter()
            .map(|it| it.symbol)
            .filter(|&it| {
                it.linkage == Linkage::External && new.iter().any(|other| other.symbol == it)
            })
            .collect();
        for side in [&mut old, &mut new] {
            let mut seen = FxHashSet::default();
            side.retain(|it| !moved.contains(&it.symbol) && !it.is_fixed && seen.insert(it.symbol));
        }
        let names: FxHashSet<_> = old.iter().chain(&new).map(|it| it.symbol.name).collect();
        let text = |it: &Orphan| {
            fingerprint(&Vec::from_iter(it.words.iter().filter(|word| !names.contains(word))))
        };
        let marks: [&dyn Fn(&Orphan) -> Fingerprint; 3] =
            [&|it| fingerprint(&it.symbol.name), &text, &|it| {
                fingerprint(&(it.pair, it.ctype, key(it.symbol).1))
            }];
        let mut pairs = Vec::new();
        for mark in marks {
            let mut others: Vec<_> = new.iter().map(mark).collect();
            old.retain(|own| {
                let own_mark = mark(own);
                let at = others.iter().position(|&it| it == own_mark);
                pairs.extend(at.map(|at| {
                    others.remove(at);
                    [own.symbol, new.remove(at).symbol]
                }));
                at.is_none()
            });
        }
        pairs
    }
}

fn key(symbol: Symbol) -> (Name, bool) {
    (symbol.name, symbol.linkage == Linkage::External)
}

impl Orphan {
    fn new(unit: &Unit, symbol: Symbol, pair: Fingerprint) -> Option<Self> {
        let global = unit.scope().global(symbol.name)?;
        let item = match unit.function_named(symbol.name) {
            Some(function) => &unit.placed(function).item,
            None => &unit.source.items[unit.scope().position_of(symbol.name)?.0].item,
        };
        // That two objects start out alike is no sign that one took the other's part, unless code uses it.
        let uses = unit
            .source
            .items
            .iter()
            .filter(|it| it.item.tokens.iter().any(|it| it.text == symbol.name));
        let is_idle = !global.is_function
            && uses
                .filter(|it| {
                    it.item.kind != ItemKind::Declaration
                        || it.item.tokens.iter().any(|it| it.text == "=")
                })
                .all(|it| Arc::ptr_eq(&it.item, item));
        (!item.context.is_system && !is_idle).then(|| Self {
            symbol,
            pair,
            ctype: fingerprint(&global.ctype),
            words: item.tokens.iter().map(|it| it.text).collect(),
            is_fixed: global.linking.is_used_unseen()
                || global.shared_address
                || symbol.name == "main",
        })
    }
}
