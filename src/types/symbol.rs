//! The identity of functions and of objects with static storage.

use crate::source::{FileId, Name};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Symbol {
    pub name: Name,
    pub linkage: Linkage,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Linkage {
    External,
    /// `static` in the translation unit whose main file this is.
    Internal(FileId),
    /// A `static` local: the `index`th of its name in `function`.
    Local {
        unit: FileId,
        function: Name,
        index: u32,
    },
}
