//! Lattice elements: the shapes that a term can have.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::Fold;
use crate::source::define_id;
use crate::ssa::{BitField, Global, Intrinsic, Spelling};
use crate::types::{BinOp, CmpOp, UnOp};

define_id!(
    /// A term. Its children always have smaller ids.
    TermId
);
define_id!(
    /// A value with no formula. The solver knows its origin.
    NameId
);
define_id!(
    /// A local object. The solver knows which.
    ObjectId
);
define_id!(
    /// A state of memory. The solver knows at which point.
    Version
);

impl Version {
    pub const ENTRY: Self = Self(0);
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Bottom,
    Top,
    /// Two constants that differ only in spelling are the same value.
    Const(u128, Spelling),
    /// A parameter's value on entry, by its index in `Function::params`.
    Arg(u32),
    /// What a cell holds in a state of memory: the paper's `mem`, and its `global`.
    Mem {
        address: TermId,
        bits: Option<BitField>,
        version: Version,
    },
    Name(NameId),
    Address(Object),
    /// A pure call. `version` is the state of memory that it reads, if it reads any.
    Call {
        callee: Arc<Global>,
        args: Box<[TermId]>,
        version: Option<Version>,
    },
    Intrinsic(Intrinsic, TermId),
    /// The normal form of integer `+`, `-` and multiplication by a constant: each part times its
    /// factor, plus a non-zero constant. All have the sum's type, and it wraps.
    Sum {
        parts: Box<[(TermId, u128)]>,
        constant: Option<TermId>,
    },
    Binary(BinOp, TermId, TermId),
    Compare(CmpOp, TermId, TermId),
    Unary(UnOp, TermId),
    Cast(TermId),
    /// The same bits as another type of the same width, between an integer and a float.
    Reinterpret(TermId),
    /// A pointer plus a signed number of bytes. In normal form the pointer is no `Offset`.
    Offset(TermId, TermId),
    /// The bytes from the second pointer to the first.
    Distance(TermId, TermId),
    /// `&&` of `Bool`s, evaluated left to right.
    All(Box<[TermId]>),
    /// `||` of `Bool`s, evaluated left to right.
    Any(Box<[TermId]>),
    /// A φ that knows its branch: `condition ? then : otherwise`.
    Gate(TermId, TermId, TermId),
    /// The paper's plain φ: one of these. Like `⊤`, it stands for a set of values.
    Phi(Box<[TermId]>),
    /// The variable of a fold, or the index of a write to a range. An integer lies in `min ..= max`.
    Bound {
        id: u32,
        min: i128,
        max: i128,
    },
    Fold(Box<Fold>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Object {
    Local(ObjectId),
    Global(Arc<Global>),
    /// A string literal's bytes, terminator included, and the size of one character.
    String(Arc<[u8]>, u8),
    Errno,
}

/// An integer term as parts times factors plus a constant, all modulo its width.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Linear {
    pub parts: SmallVec<[(TermId, u128); 2]>,
    pub constant: u128,
}

impl Node {
    /// Whether facts speak of it as a whole, and say nothing of its parts.
    pub(super) fn is_atom(&self) -> bool {
        use Node::{Address, Arg, Bound, Call, Fold, Mem, Name};
        matches!(
            self,
            Arg(_) | Name(_) | Address(_) | Mem { .. } | Call { .. } | Bound { .. } | Fold(_)
        )
    }

    /// In the order of evaluation.
    pub fn children(&self) -> SmallVec<[TermId; 3]> {
        match *self {
            Self::Bottom | Self::Top | Self::Const(..) => smallvec![],
            Self::Arg(_) | Self::Name(_) | Self::Address(_) | Self::Bound { .. } => smallvec![],
            Self::Fold(ref fold) => {
                let mut children = SmallVec::new();
                fold.map(|child| {
                    children.push(child);
                    child
                });
                children
            }
            Self::Mem { address: a, .. } | Self::Intrinsic(_, a) | Self::Unary(_, a) => {
                smallvec![a]
            }
            Self::Cast(a) | Self::Reinterpret(a) => smallvec![a],
            Self::Binary(_, a, b) | Self::Compare(_, a, b) => smallvec![a, b],
            Self::Offset(a, b) | Self::Distance(a, b) => smallvec![a, b],
            Self::Gate(condition, then, otherwise) => smallvec![condition, then, otherwise],
            Self::Call { args: ref list, .. } | Self::Phi(ref list) => SmallVec::from_slice(list),
            Self::All(ref list) | Self::Any(ref list) => SmallVec::from_slice(list),
            Self::Sum { ref parts, constant } => {
                parts.iter().map(|&(part, _)| part).chain(constant).collect()
            }
        }
    }

    /// This node with each child replaced, in the order of [`Node::children`].
    pub fn map_children(&self, mut map: impl FnMut(TermId) -> TermId) -> Node {
        let mut node = self.clone();
        let mut update = |child: &mut TermId| *child = map(*child);
        match &mut node {
            Self::Bottom | Self::Top | Self::Const(..) => {}
            Self::Arg(_) | Self::Name(_) | Self::Address(_) | Self::Bound { .. } => {}
            Self::Fold(fold) => {
                **fold = fold.map(|mut child| {
                    update(&mut child);
                    child
                })
            }
            Self::Mem { address: a, .. } | Self::Intrinsic(_, a) | Self::Unary(_, a) => update(a),
            Self::Cast(a) | Self::Reinterpret(a) => update(a),
            Self::Binary(_, a, b) | Self::Compare(_, a, b) => [a, b].into_iter().for_each(update),
            Self::Offset(a, b) | Self::Distance(a, b) => [a, b].into_iter().for_each(update),
            Self::Gate(a, b, c) => [a, b, c].into_iter().for_each(update),
            Self::Call { args: list, .. } | Self::Phi(list) => list.iter_mut().for_each(update),
            Self::All(list) | Self::Any(list) => list.iter_mut().for_each(update),
            Self::Sum { parts, constant } => {
                parts.iter_mut().map(|(part, _)| part).chain(constant).for_each(update);
            }
        }
        node
    }
}
