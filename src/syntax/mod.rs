//! From an item's tokens to our own syntax tree, through tree-sitter.
//!
//! tree-sitter-c does not know which names are types, lacks much of GNU C, and recovers from errors
//! in ways that depend on earlier edits. So it is not given the tokens as they are:
//!
//! 1. `read` walks them with a scope of typedef names. It reads declarations and type names itself,
//!    cuts out broken statements, and respells the rest as a *skeleton*: valid C that the grammar
//!    can parse in one way only.
//! 2. `skeleton` has tree-sitter parse that text, starting from the item's previous tree.
//! 3. `build` turns the tree into statements and expressions.

pub mod ast;
mod attribute_kinds;
mod build;
mod dump;
mod read;
mod scopes;
mod skeleton;
mod words;

use ast::Ast;
pub use attribute_kinds::AttributeKind;
pub use dump::dump;
pub use scopes::Scopes;
pub use skeleton::ItemTree;
pub use words::{NAME, is_assignment, is_basic_type, predeclared, word};

use crate::preprocess::{Item, Problem};
use crate::source::Name;

/// How deep statements, expressions and declarators may nest. Each operator of a chain counts.
pub const MAX_DEPTH: u32 = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NameKind {
    Type,
    Value,
}

/// What the names declared outside the item are.
pub type Outer<'a> = &'a dyn Fn(Name) -> Option<NameKind>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// Leaves out bodies, and initialisers that do not decide a type.
    Interface,
    Whole,
}

/// Broken code gives `Broken` nodes. An error means that nothing of the item can be used.
pub fn parse(
    item: &Item,
    outer: Outer,
    extent: Extent,
    tree: &mut ItemTree,
) -> Result<Ast, Problem> {
    let (mut ast, skeleton) = read::item(item, outer, extent)?;
    if !skeleton.is_empty() {
        let built =
            tree.parse(&skeleton).and_then(|tree| build::fill(&mut ast, &skeleton, tree, item));
        let message = "this could not be parsed".into();
        built.ok_or(Problem { range: Default::default(), message })?;
    }
    Ok(ast)
}

#[cfg(test)]
mod tests;
