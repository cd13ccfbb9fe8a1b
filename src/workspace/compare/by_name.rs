//! `--members-by-name`: the old code is read with the new definitions of its structs and enums.
//!
//! That is what a rebuild does to code that only names members and enumerators. Code that can see a
//! layout or a number would change its meaning on the way, so it gets an obstacle to any proof.

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::sight;
use crate::preprocess::{self, ItemKind, PlacedItem, Supposition, Token, TokenKind};
use crate::source::{Cancelled, FileId, Name};
use crate::types::{Contents, Symbol};
use crate::workspace::{FunctionId, Snapshot, Unit};

/// The new version, as the old one's snapshot knows it.
pub struct Successor {
    pub snapshot: Arc<Snapshot>,
    pub roots: [PathBuf; 2],
}

/// The definitions that a unit has taken from the new version.
#[derive(Default)]
pub struct Rebuilt {
    /// For each struct, its tag or typedef name and the words of its members.
    pub(super) structs: Vec<(Name, FxHashSet<Name>)>,
    pub(super) enumerators: FxHashSet<Name>,
}

/// A declaration with one struct or enum in braces.
struct Definition<'a> {
    name: Name,
    is_enum: bool,
    around: Vec<Name>,
    members: Vec<&'a [Token]>,
}

impl Successor {
    pub fn rebuild(
        &self,
        file: FileId,
        supposed: &Supposition,
        old: &mut preprocess::Unit,
    ) -> Result<Rebuilt, Cancelled> {
        let path = match file.path().strip_prefix(&self.roots[0]) {
            Ok(within) if within.as_os_str().is_empty() => self.roots[1].clone(),
            Ok(within) => self.roots[1].join(within),
            Err(_) => return Ok(Rebuilt::default()),
        };
        let snapshot = if supposed.is_empty() {
            self.snapshot.clone()
        } else {
            self.snapshot.supposing(supposed)
        };
        let (Ok(new), mut rebuilt) =
            (snapshot.unit(snapshot.tree().file(&path))?, Rebuilt::default())
        else {
            return Ok(Rebuilt::default());
        };
        for (index, replacement) in replacements(&old.items, &new.source.items) {
            let Some(definition) = Definition::of(replacement) else { continue };
            let words = definition.members.iter().copied().flatten().map(|it| it.text);
            match definition.is_enum {
                true => rebuilt.enumerators.extend(definition.members.iter().map(|it| it[0].text)),
                false => rebuilt.structs.push((definition.name, words.collect())),
            }
            old.items[index] = replacement.clone();
        }
        Ok(rebuilt)
    }
}

/// Each old item, by its index, that a new one only rearranges.
pub(super) fn replacements<'a>(
    old: &[PlacedItem],
    new: &'a [PlacedItem],
) -> Vec<(usize, &'a PlacedItem)> {
    let newer: FxHashMap<_, _> = new
        .iter()
        .filter_map(|it| Some((Definition::of(it)?, it)))
        .map(|it| (it.0.name, it))
        .collect();
    let replacement = |(index, placed): (usize, &PlacedItem)| {
        let own = Definition::of(placed)?;
        let (other, replacement) = newer.get(&own.name)?;
        let has_changed =
            !own.members.iter().map(|it| words(it)).eq(other.members.iter().map(|it| words(it)));
        (has_changed && own.is_rearranged_as(other)).then_some((index, *replacement))
    };
    old.iter().enumerate().filter_map(replacement).collect()
}

fn words(tokens: &[Token]) -> Vec<Name> {
    tokens.iter().map(|it| it.text).collect()
}

impl<'a> Definition<'a> {
    fn of(placed: &'a PlacedItem) -> Option<Self> {
        let tokens = &placed.item.tokens[..];
        (placed.item.kind == ItemKind::Declaration && !placed.item.context.is_system)
            .then_some(())?;
        let (open, close) = (
            tokens.iter().position(|it| it.text == "{")?,
            tokens.iter().rposition(|it| it.text == "}")?,
        );
        let (before, body, after) =
            (&tokens[..open], tokens.get(open + 1..close)?, &tokens[close + 1..]);
        let keyword =
            before.iter().rev().take(2).find(|it| it.text == "struct" || it.text == "enum")?;
        let (is_enum, mut depth) = (keyword.text == "enum", 0);
        let members = body.split(|token| {
            depth += i32::from(matches!(&*token.text, "{" | "("))
                - i32::from(matches!(&*token.text, "}" | ")"));
            depth == 0 && token.text == if is_enum { "," } else { ";" }
        });
        let members: Vec<_> = members.filter(|it| !it.is_empty()).collect();
        let tag = before.last().filter(|it| it.text != keyword.text);
        let name =
            tag.or(after.iter().find(|it| it.kind == TokenKind::Word)).or(body.first())?.text;
        let around = [words(before), words(after)].concat();
        (!around.contains(&"=".into()) && !members.is_empty()).then_some(Self {
            name,
            is_enum,
            around,
            members,
        })
    }

    /// Whether each member is as it was, or is gone.
    fn is_rearranged_as(&self, new: &Self) -> bool {
        let is_kept = |member: &[Token]| new.members.iter().any(|it| words(it) == words(member));
        let is_gone = |member: &[Token]| {
            let ends_name = |at: usize| {
                member.get(at + 1).is_none_or(|it| matches!(&*it.text, "[" | ":" | ")"))
            };
            let name =
                (0..member.len()).find(|&at| member[at].kind == TokenKind::Word && ends_name(at));
            let is_alone = member.iter().all(|it| !matches!(&*it.text, "," | "{"));
            is_alone
                && name.is_some_and(|at| {
                    new.members.iter().copied().flatten().all(|it| it.text != member[at].text)
                })
        };
        // Zeroed memory holds the first enumerator, and a stated number is meant to be seen.
        let counts_alike = || {
            is_kept(self.members[0])
                && self.members[0][0].text == new.members[0][0].text
                && [self, new].iter().all(|it| it.members[1..].iter().all(|it| it.len() == 1))
        };
        self.around == new.around
            && (!self.is_enum || counts_alike())
            && self.members.iter().all(|it| is_kept(it) || is_gone(it))
    }
}

impl Rebuilt {
    pub(super) fn is_empty(&self) -> bool {
        self.structs.is_empty() && self.enumerators.is_empty()
    }

    pub(super) fn seen_by_function(&self, unit: &Unit, function: FunctionId) -> Option<String> {
        let lowered = (!self.is_empty()).then(|| unit.lowered(function).function.as_ref())?;
        let tokens = &unit.placed(function).item.tokens;
        let sees = |it: &Arc<_>| {
            !sight::only_names_members(self, it, tokens) || !sight::only_names_enumerators(self, it)
        };
        lowered.map_or(true, sees).then(|| SEES.to_owned())
    }

    pub(super) fn seen_by_object(
        &self,
        unit: &Unit,
        symbol: Symbol,
        contents: &Contents,
    ) -> Option<String> {
        let global = unit
            .scope()
            .global(symbol.name)
            .filter(|it| it.symbol == symbol && !self.is_empty())?;
        let is_zero = contents.image().is_some_and(|it| {
            it.relocations.is_empty() && it.chunks.iter().all(|it| it.1.iter().all(|&it| it == 0))
        });
        let items = unit
            .source
            .items
            .iter()
            .map(|it| &it.item)
            .filter(|it| it.kind == ItemKind::Declaration);
        let mut initialisers = items.filter_map(|item| {
            let (declared, rest) =
                item.tokens.split_at(item.tokens.iter().position(|it| it.text == "=")?);
            item.tokens
                .iter()
                .any(|it| it.text == symbol.name)
                .then_some(rest)
                .filter(|_| !declared.is_empty())
        });
        (!is_zero && initialisers.any(|it| !sight::initialises_by_name(self, &global.ctype, it)))
            .then(|| SEES.to_owned())
    }
}

const SEES: &str = "it may see the layout of a struct, or the numbers of an enum, that changed";
