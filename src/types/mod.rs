//! Scopes, C types, layout and targets.

pub mod arith;
mod scalar;
mod symbol;

pub use scalar::{BinOp, CmpOp, FloatKind, Scalar, UnOp};
pub use symbol::{Linkage, Symbol};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Type;
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Target;
