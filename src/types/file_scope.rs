//! The declarations of one translation unit. Bodies and initialisers are read only on demand.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::check::{Checker, Declared};
use super::declarations::{Binding, Declarations};
use super::{Global, Image, Symbol, Target, typed};
use crate::preprocess::{Item, ItemKind, Problem, Token};
use crate::source::{FileId, Name};
use crate::syntax::ast::Ast;
use crate::syntax::{self, Extent, ItemTree};

/// Shared between threads, and good for as long as [`FileScope::fits`] says.
pub struct FileScope {
    items: Vec<Arc<Item>>,
    declarations: Declarations,
    /// For each object defined here, the item with its initialiser, if it has one.
    initialisers: FxHashMap<Name, Option<usize>>,
}

impl FileScope {
    /// `unit` is the main file.
    pub fn new(unit: FileId, target: Target, items: &[Arc<Item>]) -> Self {
        let mut scope = Self {
            items: items.to_vec(),
            declarations: Declarations::new(unit, target),
            initialisers: FxHashMap::default(),
        };
        for (index, item) in items.iter().enumerate() {
            if let Ok(ast) = scope.parse(index, item, Extent::Interface, &mut ItemTree::default()) {
                let declared = Checker::new(&scope.declarations, index, item, &ast).interface();
                scope.add(index, declared);
            }
        }
        scope
    }

    fn add(&mut self, index: usize, declared: Declared) {
        let Declarations { names, tags, .. } = &mut self.declarations;
        for (name, binding) in declared.names {
            // `weak` and `alias` also hold for the uses above them.
            if matches!(&binding, Binding::Global(global) if global.shared_address) {
                for earlier in names.all_mut(name) {
                    if let Binding::Global(global) = earlier {
                        Arc::make_mut(global).shared_address = true;
                    }
                }
            }
            names.add(name, index, binding);
        }
        declared.tags.into_iter().for_each(|(tag, ty)| tags.add(tag, index, ty));
        for (name, initialised) in declared.objects {
            let initialiser = self.initialisers.entry(name).or_default();
            *initialiser = initialised.then_some(index).or(*initialiser);
        }
    }

    fn parse(
        &self,
        index: usize,
        item: &Item,
        extent: Extent,
        tree: &mut ItemTree,
    ) -> Result<Ast, Problem> {
        syntax::parse(item, &|name| self.declarations.kind_of(name, index), extent, tree)
    }

    /// Whether `items` differ from those that it was built from in function bodies at most.
    pub fn fits(&self, items: &[Arc<Item>]) -> bool {
        let same = |(old, new): (&Arc<Item>, &Arc<Item>)| {
            Arc::ptr_eq(old, new) || same_interface(old, new)
        };
        self.items.len() == items.len() && self.items.iter().zip(items).all(same)
    }

    /// Parses and types the function definition `item`, the `index`th of the unit. `tree` is what
    /// the last call for this function left, or a default one. An error means that it is skipped.
    pub fn function(
        &self,
        index: usize,
        item: &Item,
        tree: &mut ItemTree,
    ) -> Result<typed::Function, Problem> {
        let ast = self.parse(index, item, Extent::Whole, tree)?;
        Checker::new(&self.declarations, index, item, &ast).function()
    }

    /// The function or object of this name, as the end of the unit sees it.
    pub fn global(&self, name: Name) -> Option<Arc<Global>> {
        self.declarations.global(name).cloned()
    }

    /// The initial contents of an object that the unit defines outside any function. Those of
    /// static locals are in [`typed::Function::statics`].
    pub fn image(&self, symbol: Symbol) -> Option<Arc<Image>> {
        let global =
            self.declarations.global(symbol.name).filter(|global| global.symbol == symbol)?;
        let image = match *self.initialisers.get(&symbol.name)? {
            None => {
                Image { size: global.ctype.size()?, chunks: Vec::new(), relocations: Vec::new() }
            }
            Some(index) => {
                let item = &self.items[index];
                let ast = self.parse(index, item, Extent::Whole, &mut ItemTree::default()).ok()?;
                Checker::new(&self.declarations, index, item, &ast).initial_contents(global)?
            }
        };
        Some(Arc::new(image))
    }
}

/// Compares spellings too, since fingerprints leave out the values of `__LINE__`.
fn same_interface(old: &Item, new: &Item) -> bool {
    let interface = |item: &Item| match item.kind {
        ItemKind::Function { body, .. } => body as usize,
        ItemKind::Declaration => item.tokens.len(),
    };
    let same_token = |(old, new): (&Token, &Token)| old.text == new.text;
    let length = interface(old);
    old.kind == new.kind
        && length == interface(new)
        && old.packing == new.packing
        && old.tokens[..length].iter().zip(&new.tokens).all(same_token)
}
