//! From an item's tokens to our own syntax tree, through tree-sitter.

/// One function's tree-sitter tree, kept between edits so that the next parse can start from it.
#[derive(Default)]
pub struct ItemTree {
    reused: bool,
}

impl ItemTree {
    /// Whether the last parse started from an earlier tree.
    pub fn was_incremental(&self) -> bool {
        self.reused
    }
}

/// Parsed declarations by content, shared between files and edits. Its size is bounded.
#[derive(Default)]
pub struct ParseCache {}

/// The syntax tree of every item, as text.
pub fn dump(_items: &[std::sync::Arc<crate::preprocess::Item>]) -> String {
    todo!()
}
