//! The declarations of one translation unit.

use std::sync::Arc;

use super::{Global, Image, Symbol, Target, typed};
use crate::preprocess::{Item, Problem};
use crate::source::{FileId, Name};
use crate::syntax::{ItemTree, ParseCache};

/// Shared between threads, and good for as long as [`FileScope::fits`] says.
pub struct FileScope {}

impl FileScope {
    /// `unit` is the main file. One `cache` serves all files.
    pub fn new(
        _unit: FileId,
        _target: Target,
        _items: &[Arc<Item>],
        _cache: &Arc<ParseCache>,
    ) -> Self {
        todo!()
    }

    /// Whether `items` differ from those that it was built from in function bodies at most.
    pub fn fits(&self, _items: &[Arc<Item>]) -> bool {
        todo!()
    }

    /// Parses and types the function definition `item`, the `index`th of the unit. `tree` is what
    /// the last call for this function left, or a default one. An error means that it is skipped.
    pub fn function(
        &self,
        _index: usize,
        _item: &Item,
        _tree: &mut ItemTree,
    ) -> Result<typed::Function, Problem> {
        todo!()
    }

    /// The function or object of this name, as the end of the unit sees it.
    pub fn global(&self, _name: Name) -> Option<Arc<Global>> {
        todo!()
    }

    /// The objects that the unit defines. It parses only the declarations that may define one.
    pub fn defined_objects(&self) -> Vec<Arc<Global>> {
        todo!()
    }

    /// The initial contents of an object that the unit defines outside any function. Those of
    /// static locals are in [`typed::Function::statics`].
    pub fn image(&self, _symbol: Symbol) -> Option<Arc<Image>> {
        todo!()
    }
}
