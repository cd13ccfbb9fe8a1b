//! Lattice elements: typed, hash-consed terms in one owning table.

use std::sync::Arc;

use crate::source::define_id;
use crate::ssa::{Access, BitField, Global, Intrinsic, Spelling};
use crate::types::{BinOp, CmpOp, Scalar, UnOp};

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

impl Node {
    /// This node with each child replaced.
    pub fn map_children(&self, _map: impl FnMut(TermId) -> TermId) -> Node { todo!() }
}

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
    Mem { address: TermId, bits: Option<BitField>, version: Version },
    Name(NameId),
    Address(Object),
    /// A pure call. `version` is the state of memory that it reads, if it reads any.
    Call { callee: Arc<Global>, args: Box<[TermId]>, version: Option<Version> },
    Intrinsic(Intrinsic, TermId),
    /// The normal form of integer `+`, `-` and multiplication by a constant: each part times its
    /// factor, plus a non-zero constant. All have the sum's type, and it wraps.
    Sum { parts: Box<[(TermId, u128)]>, constant: Option<TermId> },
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
    pub parts: smallvec::SmallVec<[(TermId, u128); 2]>,
    pub constant: u128,
}

#[derive(Clone, Debug)]
pub struct Terms {}

#[allow(unused_variables)]
impl Terms {
    /// With `simplify` off, every constructor builds just the node that it is asked for.
    pub fn new(simplify: bool) -> Self { todo!() }
    pub fn node(&self, term: TermId) -> &Node { todo!() }
    pub fn ty(&self, term: TermId) -> Scalar { todo!() }
    /// The id that the next new term will get.
    pub fn next_id(&self) -> TermId { todo!() }
    pub fn children(&self, term: TermId) -> smallvec::SmallVec<[TermId; 3]> { todo!() }
    /// The number of nodes when written out as a tree, saturating. Constant time.
    pub fn size(&self, term: TermId) -> u32 { todo!() }
    /// Whether it holds `⊤` or a plain φ, and so is not equal even to itself. Constant time.
    pub fn is_set(&self, term: TermId) -> bool { todo!() }
    /// Whether it is free of names, sets, and memory other than the entry's. Constant time.
    pub fn is_closed(&self, term: TermId) -> bool { todo!() }
    /// Each distinct subterm once, children first.
    pub fn subterms(&self, term: TermId) -> Vec<TermId> { todo!() }
    pub fn as_const(&self, term: TermId) -> Option<u128> { todo!() }
    /// The same value for certain: one id or equal constants, and not a set.
    pub fn same(&self, a: TermId, b: TermId) -> bool { todo!() }
    pub fn linear(&self, term: TermId) -> Linear { todo!() }

    /// Builds `node` in normal form. The constructors below are short for this.
    pub fn make(&mut self, ty: Scalar, node: Node) -> TermId { todo!() }
    pub fn constant(&mut self, ty: Scalar, bits: u128) -> TermId { todo!() }
    pub fn truth(&mut self, value: bool) -> TermId { todo!() }
    pub fn binary(&mut self, op: BinOp, a: TermId, b: TermId) -> TermId { todo!() }
    pub fn compare(&mut self, op: CmpOp, a: TermId, b: TermId) -> TermId { todo!() }
    pub fn unary(&mut self, op: UnOp, a: TermId) -> TermId { todo!() }
    pub fn cast(&mut self, to: Scalar, a: TermId) -> TermId { todo!() }
    pub fn offset(&mut self, pointer: TermId, bytes: TermId) -> TermId { todo!() }
    pub fn not(&mut self, a: TermId) -> TermId { todo!() }
    pub fn and(&mut self, a: TermId, b: TermId) -> TermId { todo!() }
    pub fn or(&mut self, a: TermId, b: TermId) -> TermId { todo!() }
    pub fn gate(&mut self, condition: TermId, then: TermId, otherwise: TermId) -> TermId { todo!() }

    /// Rewrites `term` from the top down: a subterm for which `replace` answers is replaced, and
    /// what lies above it is built again in normal form, with its notes.
    pub fn substitute(&mut self, term: TermId, replace: &mut dyn FnMut(&mut Terms, TermId) -> Option<TermId>) -> TermId { todo!() }

    /// Remembers, for printing, how the source first read a `Mem` term.
    pub fn note_access(&mut self, cell: TermId, access: &Access) { todo!() }
    pub fn access(&self, cell: TermId) -> Option<&Access> { todo!() }

    /// The paper's `⊑`.
    pub fn below(&self, a: TermId, b: TermId) -> bool { todo!() }
    pub fn join(&mut self, a: TermId, b: TermId) -> TermId { todo!() }
    pub fn meet(&mut self, a: TermId, b: TermId) -> TermId { todo!() }
    pub fn depth(&self, term: TermId) -> u32 { todo!() }
    /// The paper's `∇ᵢ`: the join of `old` and `new`, cut to `depth` with `⊤`.
    pub fn widen(&mut self, old: TermId, new: TermId, depth: u32) -> TermId { todo!() }
}
