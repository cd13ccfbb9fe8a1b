//! What the branches taken so far say about terms.

use super::{TermId, Terms};

/// The numbers that an integer or `Bool` term may be, and its known bits. `min` and `max` are
/// numbers, not bit patterns; an `unsigned __int128` has no range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Range {
    pub min: i128,
    pub max: i128,
    pub zeros: u128,
    pub ones: u128,
}

/// Persistent: a clone costs a pointer.
#[derive(Clone, Debug, Default)]
pub struct Facts {}

#[allow(unused_variables)]
impl Terms {
    /// `facts` and that the `Bool` term `condition` is true, or `None` if that cannot be.
    pub fn assume(&mut self, facts: &Facts, condition: TermId) -> Option<Facts> { todo!() }
    /// `facts` and that an integer term lies in `min ..= max`.
    pub fn assume_range(&mut self, facts: &Facts, term: TermId, min: i128, max: i128) -> Facts { todo!() }
    /// A term equal to `term` wherever `facts` hold, with the conditions that they decide gone.
    /// The solver calls this on every operand, so it is cheap when there is nothing to do.
    pub fn refine(&mut self, facts: &Facts, term: TermId) -> TermId { todo!() }
    pub fn range(&self, facts: &Facts, term: TermId) -> Option<Range> { todo!() }
}
