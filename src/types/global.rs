//! Functions and objects with static storage: how they are declared, and what they first hold.

use std::sync::Arc;

use super::{Symbol, Type};

/// A function, or an object with static storage, as the using function sees it declared.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Global {
    pub symbol: Symbol,
    pub ctype: Type,
    pub is_function: bool,
    /// Declared `const` and not `volatile`, so it keeps its initial contents.
    pub constant: bool,
    /// Weak, or an alias: its address may be null or equal another's.
    pub shared_address: bool,
    pub attributes: Attributes,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Attributes {
    /// gcc's `pure`: reads memory and writes none.
    pub pure: bool,
    /// gcc's `const`: touches no memory.
    pub constant: bool,
    pub malloc: bool,
    pub noreturn: bool,
    /// `setjmp` and its kin. A caller keeps all its variables in slots.
    pub returns_twice: bool,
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
