//! What a function does, as seen from outside.

use super::{Place, Value};
use crate::lattice::TermId;
use crate::ssa::Access;
use crate::types::{Scalar, Type};

pub struct Behavior {
    /// `None` if it returns no scalar, or never returns. A returned struct is among the writes.
    pub returns: Option<Value>,
    /// When it returns at all, if its loops end.
    pub returns_when: Value,
    /// Writes that its caller can see, each cell once, in source order.
    pub writes: Vec<Written>,
    /// The cells that it reads and did not write first, as `Mem` terms.
    pub reads: Vec<TermId>,
    /// Calls that act outside it, in order.
    pub calls: Vec<CallEvent>,
}

pub struct Written {
    pub at: Place,
    pub address: Value,
    pub extent: Extent,
    pub when: Value,
    /// In a loop, where `address` and `when` speak of one iteration.
    pub repeated: bool,
}

pub enum Extent {
    /// One cell, and what it holds on return given `when`. If the address varies in a loop, what
    /// the iteration stores.
    Cell { ty: Scalar, access: Access, value: Value },
    /// A copy of `size` bytes, from memory as it was then.
    Copy { size: Value, from: Value, ctype: Option<Type> },
    Fill { size: Value, byte: Value },
    /// Unknown contents in `size` bytes, or else anywhere in the object.
    Bytes { size: Option<Value> },
}

#[derive(Clone, Debug)]
pub struct CallEvent {
    pub at: Place,
    /// A pointer.
    pub callee: Value,
    pub args: Vec<Value>,
    pub result: Option<Value>,
    pub when: Value,
    pub repeated: bool,
    pub never_returns: bool,
    /// It does, or may do, input or output.
    pub io: bool,
    /// It may write anything that the outside can reach.
    pub writes_anything: bool,
}
