//! A function's behaviour over its inputs, as its callers use it.

use crate::source::Fingerprint;

#[derive(Debug)]
pub struct Summary {}

impl Summary {
    /// Where a recursion's fixpoint starts: a function that never returns.
    pub fn bottom() -> Self { todo!() }

    /// The next iterate for a recursive function that had `self` and was now found to have `new`.
    /// The fixpoint is reached when no member's fingerprint changes; an earlier iterate is not true.
    pub fn widen(&self, _new: &Self) -> Self { todo!() }

    /// Equal for two summaries that no caller can tell apart.
    pub fn fingerprint(&self) -> Fingerprint { todo!() }
}
