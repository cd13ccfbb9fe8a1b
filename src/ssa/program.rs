//! What lies outside one function: other functions' bodies and the contents of globals.

use std::sync::Arc;

use super::{Function, Global};
use crate::types::Symbol;

pub trait Program {
    /// The function's body, if the build has exactly one definition of it and that is not weak.
    fn function(&self, symbol: Symbol) -> Option<Arc<Function>>;

    /// The object's initial contents, under the same condition.
    fn image(&self, symbol: Symbol) -> Option<Arc<Image>>;
}

/// The initial contents of an object with static storage.
#[derive(Clone, Debug, Hash)]
pub struct Image {
    pub size: u64,
    /// Runs of bytes by ascending offset, none overlapping. All other bytes are zero.
    pub chunks: Vec<(u64, Vec<u8>)>,
    /// Pointers by ascending offset, each with the bytes added to its target.
    pub relocations: Vec<(u64, Relocation, i64)>,
}

#[derive(Clone, Debug, Hash)]
pub enum Relocation {
    Global(Arc<Global>),
    /// A string literal's bytes, terminator included, and the size of one character.
    String(Arc<[u8]>, u8),
}
