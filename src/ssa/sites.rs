//! What ties SSA back to the source: variables, and the places where a value is shown.

use std::sync::Arc;

use super::{Global, SlotId, ValueId};
use crate::preprocess::TokenRange;
use crate::source::{Name, define_id};
use crate::types::Type;

define_id!(VariableId);

/// A parameter or local. Parameters come first, in order.
#[derive(Clone, Debug, Hash)]
pub struct Variable {
    pub name: Name,
    pub ctype: Type,
    pub home: Home,
    /// The token that names it in its declaration.
    pub declared: u32,
    /// Where its name is in scope, unless an inner variable shadows it.
    pub scope: TokenRange,
}

#[derive(Clone, Debug, Hash)]
pub enum Home {
    /// In SSA values: `Op::Assign` and `Op::Phi` say which.
    Register,
    Slot(SlotId),
    /// In memory at this address: a struct parameter or a variable-length array.
    At(ValueId),
    Static(Arc<Global>),
}

#[derive(Clone, Debug, Hash)]
pub struct Site {
    pub kind: SiteKind,
    /// The whole assignment, declarator, `return` statement or condition.
    pub range: TokenRange,
    /// What is assigned to. Empty if nothing is.
    pub target: TokenRange,
    /// The variable assigned to, if the target is just that.
    pub variable: Option<VariableId>,
    /// The address of a target in memory.
    pub address: Option<ValueId>,
    /// The target's new value, the returned value or the condition. For a struct or an array, its
    /// address.
    pub value: ValueId,
    /// The type of the target, or of the function's result.
    pub ctype: Type,
    /// A hint goes after this token: the `;` that ends the statement, or else the site's last.
    pub anchor: u32,
    /// The `Op::Mark` or other instruction after which all up to `anchor` has run.
    pub after: ValueId,
    /// The part of a loop's head that it stands in.
    pub clause: Option<LoopClause>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LoopClause {
    Test,
    /// The third clause of a `for`.
    Step,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SiteKind {
    Initialiser,
    /// `=` or a compound assignment.
    Assignment,
    /// `++` or `--`.
    Step,
    Return,
    /// What an `if`, a loop, `?:`, `&&` or `||` branches on.
    Condition,
    /// The end of an `if` or `switch`, where its branches meet. `value` is the mark.
    Merge,
    /// The end of a loop. `value` is the mark.
    LoopEnd,
    /// The start of a statement, which tells whether it is reached. `value` is the mark.
    Statement,
}
