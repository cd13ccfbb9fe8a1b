//! The limits that keep preprocessing quick on any input, and the faults that a token can carry.
//!
//! Work is counted in steps. A step is one token read or copied, or a few bytes passed over.

use std::fmt;

pub const INCLUDE_DEPTH: usize = 200;
/// Macro calls within the arguments of macro calls, and operators within an `#if`.
pub const NESTING: u32 = 1000;
/// For one macro call in a file, with all the calls that it leads to.
pub const MACRO_STEPS: u64 = 2_000_000;
/// For one `#include` in the main file, with all that it includes.
pub const INCLUDE_STEPS: u64 = 32_000_000;
pub const UNIT_STEPS: u64 = 80_000_000;

/// A token that is kept costs memory as well as time.
pub const STEPS_PER_KEPT_TOKEN: u64 = 8;
pub const STEPS_PER_ITEM: u64 = 64;
pub const STEPS_PER_DIRECTIVE: u64 = 16;
pub const STEPS_PER_INCLUDE: u64 = 256;
pub const BYTES_PER_STEP: u64 = 8;

/// Why a token is not what a compiler would have in its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Growth,
    Nesting,
    UnclosedCall,
    ArgumentCount,
    UnknownBytes,
    ByteOrder,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Growth => write!(f, "the macro grows past the limit of {MACRO_STEPS} tokens"),
            Self::Nesting => write!(f, "macro calls nest past the limit of {NESTING} levels"),
            Self::UnclosedCall => f.write_str("the macro call has no closing `)`"),
            Self::ArgumentCount => f.write_str("the macro call has the wrong number of arguments"),
            Self::UnknownBytes => {
                f.write_str("the literal's bytes depend on an encoding other than UTF-8")
            }
            Self::ByteOrder => f.write_str("`#pragma scalar_storage_order` is not modelled"),
        }
    }
}
