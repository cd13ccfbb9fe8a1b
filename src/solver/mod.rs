//! The worklist, the transfer function, memory, loops and summaries.

mod behavior;
mod inspect;
mod options;
mod solution;
mod summary;

pub use behavior::{Behavior, CallEvent, Extent, Written};
pub use inspect::{Inspector, Target};
pub use options::{Callees, Options};
pub use solution::*;
pub use summary::Summary;

use std::sync::Arc;

use crate::source::{Cancel, Cancelled};
use crate::ssa::Function;

/// Finds every value of `function`. The answer depends only on `function`, `options` and what
/// `callees` answered.
pub fn solve(
    _function: &Arc<Function>,
    _options: &Options,
    _callees: &dyn Callees,
    _cancel: &Cancel,
) -> Result<Solution, Cancelled> {
    todo!()
}
