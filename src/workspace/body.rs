//! One function definition on its way from tokens to SSA.

use std::sync::{Arc, Mutex, OnceLock};

use rustc_hash::FxHashSet;

use super::cache::Answer;
use super::outline::Outline;
use super::statics::written_names;
use super::{Counters, count, isolate, lock};
use crate::preprocess::{Item, ItemKind, PlacedItem, TokenFlags};
use crate::source::{Fingerprint, Name, fingerprint};
use crate::ssa::{self, BuildDoubts, Function, Op};
use crate::syntax::ItemTree;
use crate::types::{Contents, Symbol};

/// It is shared by all versions of a unit in which the function means the same.
pub struct Body {
    item: Arc<Item>,
    doubts: BuildDoubts,
    /// The call graph's nodes that it names.
    pub mentions: Vec<u32>,
    /// Kept for a function that is likely to be edited, and handed on to its next version.
    pub tree: Option<Arc<Mutex<ItemTree>>>,
    lowered: OnceLock<Lowered>,
    written: OnceLock<FxHashSet<Name>>,
}

pub struct Lowered {
    /// The error says why it was skipped.
    pub function: Result<Arc<Function>, String>,
    pub fingerprint: Fingerprint,
    /// The initial contents of its static locals.
    pub statics: Vec<(Symbol, Contents, Option<Answer>)>,
}

impl Body {
    pub fn new(
        placed: &PlacedItem,
        doubts: BuildDoubts,
        outline: &Outline,
        tree: Option<Arc<Mutex<ItemTree>>>,
    ) -> Self {
        let item = placed.item.clone();
        let start = if let ItemKind::Function { body, .. } = item.kind { body as usize } else { 0 };
        let mentions = outline.mentions(item.tokens.get(start..).unwrap_or_default());
        Self { item, doubts, mentions, tree, lowered: OnceLock::new(), written: OnceLock::new() }
    }

    /// Whether `placed` lowers to the same, under the same outline.
    pub fn stands_for(&self, placed: &PlacedItem, doubts: BuildDoubts) -> bool {
        let is_same = Arc::ptr_eq(&self.item, &placed.item)
            || (self.item.fingerprint == placed.item.fingerprint
                && self.ignores_moved_lines(&placed.item));
        is_same && self.doubts == doubts
    }

    /// A `__LINE__` may move unless its number was folded into something, such as an array's size.
    fn ignores_moved_lines(&self, item: &Item) -> bool {
        let Some(Lowered { function: Ok(function), .. }) = self.lowered.get() else { return false };
        let pairs = (0..).zip(self.item.tokens.iter().zip(&item.tokens));
        let mut moved =
            pairs.filter(|(_, (old, new))| old.flags.has(TokenFlags::LINE) && old.text != new.text);
        moved.all(|(at, _)| {
            function.insts.values().any(|it| matches!(it.op, Op::Line(_)) && it.range.contains(at))
        })
    }

    pub fn may_write(&self, name: Name) -> bool {
        self.written.get_or_init(|| written_names(&self.item)).contains(&name)
    }

    pub fn is_lowered(&self) -> bool {
        self.lowered.get().is_some()
    }

    /// `index` is its place among the unit's items.
    pub fn lowered(&self, outline: &Outline, index: usize, counters: &Counters) -> &Lowered {
        self.lowered.get_or_init(|| {
            let name = match self.item.kind {
                ItemKind::Function { name_token, .. } => self.item.tokens[name_token as usize].text,
                ItemKind::Declaration => "a declaration".into(),
            };
            let lowered = isolate(format_args!("reading `{name}`"), || {
                let scratch = Mutex::default();
                let mut tree = lock(self.tree.as_deref().unwrap_or(&scratch));
                // A panic must not leave a half-edited tree behind.
                let mut taken = std::mem::take(&mut *tree);
                let typed = outline.scope.function(index, &self.item, &mut taken);
                count(&counters.parsed, 1);
                count(&counters.parsed_from_old_tree, taken.was_incremental().into());
                *tree = taken;
                let typed = typed.map_err(|problem| problem.message)?;
                let function = Arc::new(ssa::lower(&typed, &self.item, self.doubts));
                let statics = typed.statics.iter().map(|(symbol, contents)| {
                    (*symbol, contents.clone(), contents.image().cloned().map(Answer::image))
                });
                Ok(Lowered {
                    fingerprint: fingerprint(&function),
                    function: Ok(function),
                    statics: statics.collect(),
                })
            });
            lowered.flatten().unwrap_or_else(|why| Lowered {
                fingerprint: fingerprint(&why),
                function: Err(why),
                statics: Vec::new(),
            })
        })
    }
}
