//! Why a run ended without returning.

use std::fmt::{self, Display, Formatter};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// It called `exit`.
    Exited(i32),
    /// It called `abort`, trapped on purpose, or failed an `assert`.
    Aborted,
    /// It called an outside function that is declared never to return.
    Left,
    Undefined(Undefined),
    /// Completes "it reached …, which is not modelled".
    Unmodelled(String),
    /// Names the limit that it passed.
    Budget(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Undefined {
    NullAccess,
    /// By zero, or of the least value by -1.
    Division,
    OutOfBounds,
    /// Through a pointer to no object, or to one whose life has ended.
    WildAccess,
    ConstantWritten,
    /// Arithmetic that leaves a pointer's object far behind, or the distance between two objects.
    PointerArithmetic,
    OverlappingCopy,
    Shift,
    /// A float too large for the integer type, a `_Bool` above 1, a bit scan of zero, or the least
    /// value divided by a constant -1.
    OutOfRange,
    Uninitialised,
    Unreachable,
    BadFree,
    /// Of what is no function, or with arguments of the wrong types.
    BadCall,
}

impl Undefined {
    /// Whether a compiled program reliably dies of it.
    pub fn traps(self) -> bool {
        matches!(self, Self::NullAccess | Self::Division)
    }
}

impl From<Undefined> for Stop {
    fn from(undefined: Undefined) -> Self {
        Self::Undefined(undefined)
    }
}

/// Completes "the run …".
impl Display for Stop {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exited(status) => write!(out, "exits with status {status}"),
            Self::Aborted => write!(out, "aborts"),
            Self::Left => write!(out, "makes a call that never returns"),
            Self::Undefined(what) => write!(out, "has undefined behaviour: {what}"),
            Self::Unmodelled(what) => write!(out, "reaches {what}, which is not modelled"),
            Self::Budget(limit) => write!(out, "passes the limit on {limit}"),
        }
    }
}

impl Display for Undefined {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::NullAccess => "a null dereference",
            Self::Division => "a division by zero or one that overflows",
            Self::OutOfBounds => "an access out of bounds",
            Self::WildAccess => "an access to no live object",
            Self::ConstantWritten => "a write to a constant",
            Self::PointerArithmetic => "pointer arithmetic across objects",
            Self::OverlappingCopy => "a copy between overlapping bytes",
            Self::Shift => "a shift by a negative or too large count",
            Self::OutOfRange => "a value out of range",
            Self::Uninitialised => "a use of an uninitialised value",
            Self::Unreachable => "code declared unreachable",
            Self::BadFree => "a free of what is not allocated",
            Self::BadCall => "a call that does not match its callee",
        })
    }
}
