//! Questions about a solved function.

use super::{Assumes, Assumption, Behavior, Change, Frame, FrameId, Local, Origin, Place, Solution, State, Value};
use crate::lattice::{NameId, ObjectId, TermId, Terms, Version};
use crate::preprocess::TokenRange;
use crate::ssa::{Access, VariableId};
use crate::types::Scalar;

/// Answers may add terms, so each reader has a copy of its own and the solution never changes.
pub struct Inspector<'a> {
    pub solution: &'a Solution,
}

/// What a pointer may point into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// The object that this pointer points into: an address, an allocation or an input.
    Of(TermId),
    /// Anything that the outside can reach.
    Unknown,
}

#[allow(unused_variables)]
impl Inspector<'_> {
    pub fn terms(&self) -> &Terms { todo!() }
    pub fn terms_mut(&mut self) -> &mut Terms { todo!() }
    pub fn origin(&self, name: NameId) -> &Origin { todo!() }
    pub fn version(&self, version: Version) -> (Place, Change) { todo!() }
    pub fn local(&self, object: ObjectId) -> Local { todo!() }
    pub fn frame(&self, frame: FrameId) -> &Frame { todo!() }
    /// Where a place is in the solved function's own source: for one in a callee, the call.
    pub fn source_of(&self, place: Place) -> TokenRange { todo!() }
    pub fn assumptions(&self, set: Assumes) -> &[Assumption] { todo!() }
    pub fn union(&mut self, a: Assumes, b: Assumes) -> Assumes { todo!() }

    /// What a scalar variable holds, wherever it lives. `None` if that is not known.
    pub fn variable(&mut self, state: &State, variable: VariableId) -> Option<Value> { todo!() }
    /// The address of a variable that lives in memory.
    pub fn address_of(&mut self, variable: VariableId) -> Option<Value> { todo!() }
    /// What a read would give. A `Mem` term is current where this gives that very term.
    pub fn load(&mut self, state: &State, address: Value, ty: Scalar, access: &Access) -> Value { todo!() }
    /// Whether a `Mem` term, or a pure call that reads memory, would give the same if evaluated
    /// in `state`, and under which assumptions.
    pub fn still_holds(&mut self, state: &State, term: TermId) -> Option<Assumes> { todo!() }
    /// For a `Mem` term at a loop's head: the cell before the loop, and in the next iteration.
    pub fn cell_recurrence(&mut self, cell: TermId) -> Option<(Value, Value)> { todo!() }
    pub fn targets(&mut self, pointer: TermId) -> Vec<Target> { todo!() }
    /// The paper's lattice element: loops' names replaced by their widened fixpoints, results
    /// of calls by `Node::Call`, and lost values by `⊤`.
    pub fn element(&mut self, term: TermId) -> TermId { todo!() }
    pub fn behavior(&mut self) -> Behavior { todo!() }
}
