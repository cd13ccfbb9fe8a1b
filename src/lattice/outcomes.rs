//! The ways in which comparing two values may come out.

use std::ops::{BitAnd, BitOr, Not};

use crate::types::{CmpOp, Scalar};

/// A set of: less, equal, greater, and unordered (a NaN).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outcomes(u8);

impl Outcomes {
    pub const NONE: Self = Self(0);
    pub const LESS: Self = Self(1);
    pub const EQUAL: Self = Self(2);
    pub const GREATER: Self = Self(4);
    const UNORDERED: Self = Self(8);

    /// All that two values of this type can give.
    pub fn of_type(ty: Scalar) -> Self {
        if ty.is_float() { !Self::NONE } else { !Self::UNORDERED }
    }

    /// Those that make `op` true.
    pub fn of(op: CmpOp) -> Self {
        match op {
            CmpOp::Eq => Self::EQUAL,
            CmpOp::Ne => !Self::EQUAL,
            CmpOp::Lt => Self::LESS,
            CmpOp::Le => Self::LESS | Self::EQUAL,
            CmpOp::Gt => Self::GREATER,
            CmpOp::Ge => Self::GREATER | Self::EQUAL,
        }
    }

    /// Those of a value from `a.0 ..= a.1` against one from `b.0 ..= b.1`.
    pub fn of_intervals(a: (i128, i128), b: (i128, i128)) -> Self {
        let (less, greater) = (a.0 < b.1, a.1 > b.0);
        let equal = a.0 <= b.1 && b.0 <= a.1;
        Self(u8::from(less) | u8::from(equal) << 1 | u8::from(greater) << 2)
    }

    /// The least and greatest difference of two integers that compare so.
    pub fn difference(self) -> (i128, i128) {
        let nearest = i128::from(!self.allows(Self::EQUAL));
        let min = if self.allows(Self::LESS) { i128::MIN } else { nearest };
        (min, if self.allows(Self::GREATER) { i128::MAX } else { -nearest })
    }

    /// The operator that is true on just these, for operands of this type.
    pub fn operator(self, ty: Scalar) -> Option<CmpOp> {
        let possible = Self::of_type(ty);
        let operators = [CmpOp::Eq, CmpOp::Ne, CmpOp::Lt, CmpOp::Le, CmpOp::Gt, CmpOp::Ge];
        operators.into_iter().find(|&op| Self::of(op) & possible == self & possible)
    }

    /// With the operands swapped.
    pub fn mirrored(self) -> Self {
        Self(self.0 & 10 | (self.0 & 1) << 2 | (self.0 & 4) >> 2)
    }

    pub fn allows(self, other: Self) -> bool {
        self & other != Self::NONE
    }

    /// What `op` gives, if all of these agree.
    pub fn decide(self, op: CmpOp) -> Option<bool> {
        match (self.allows(Self::of(op)), self.allows(!Self::of(op))) {
            (true, true) => None,
            (holds, _) => Some(holds),
        }
    }
}

impl BitAnd for Outcomes {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for Outcomes {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Not for Outcomes {
    type Output = Self;

    fn not(self) -> Self {
        Self(!self.0 & 15)
    }
}
