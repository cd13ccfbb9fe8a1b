//! What a finding is.

use std::ops::Range;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub range: Range<u32>,
    pub kind: FindingKind,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FindingKind {
    /// Meant to be dimmed rather than underlined.
    Unreachable,
    ConstantCondition,
    Uninitialised,
    NullDereference,
    DivisionByZero,
}

impl FindingKind {
    /// A stable name, for a diagnostic's code.
    pub fn code(self) -> &'static str {
        match self {
            Self::Unreachable => "unreachable",
            Self::ConstantCondition => "constant-condition",
            Self::Uninitialised => "uninitialised",
            Self::NullDereference => "null-dereference",
            Self::DivisionByZero => "division-by-zero",
        }
    }
}
